"""The material ledger in the log. Each entry holds the rows that it adds and the keys whose rows it ends."""

import sqlite3
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal

from config.calendar import DAY, Span
from daq.ledger import Formulations, Key, Material, Usage
from daq.ledger.changes import Change, Held, R, grouped
from store import log
from store.record import Record, now

Book = Literal["materials", "usage"]


def _material(values: list[Any]) -> Material:
    row = Material(*values)
    return row._replace(compounds=tuple((name, share) for name, share in row.compounds))


def _head(db: sqlite3.Connection) -> int | None:
    query = "SELECT max(seq) FROM log WHERE kind IN ('ledger_materials', 'ledger_usage', 'withdrawal')"
    head: int | None = db.execute(query).fetchone()[0]
    return head


class Ledger:
    """The rows that stand, as of one transaction."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._head = _head(db)
        self._entries = {book: log.standing(db, f"ledger_{book}") for book in ("materials", "usage")}

    def entry_of(self, book: Book, sha256: str) -> int | None:
        """The entry that imported a file with this digest."""
        return next((each.seq for each in self._entries[book] if f'"sha256": "{sha256}"' in each.text), None)

    def _replayed(self, book: Book, row_of: Callable[[list[Any]], R]) -> dict[Key, Held[R]]:
        standing: dict[Key, Held[R]] = {}
        for entry in self._entries[book]:
            body = entry.body
            try:
                for key in body["content"]["dropped"]:
                    standing.pop(tuple(key), None)
                for key, rows in grouped(map(row_of, body["content"]["rows"])).items():
                    standing[key] = Held(rows, entry.seq, body.get("file"))
            except (KeyError, TypeError, ValueError):
                raise log.Damaged(f"the ledger rows of log entry {entry.seq} cannot be read") from None
        return standing

    @cached_property
    def materials(self) -> dict[Key, Held[Material]]:
        return self._replayed("materials", _material)

    @cached_property
    def usage(self) -> dict[Key, Held[Usage]]:
        return self._replayed("usage", Usage._make)

    @cached_property
    def formulations(self) -> Formulations:
        return Formulations([row for held in self.materials.values() for row in held.rows])

    @cached_property
    def usage_rows(self) -> list[Usage]:
        return [row for held in self.usage.values() for row in held.rows]

    def log(self, record: Record, book: Book, change: Change[Any], author: str, about: dict[str, Any]) -> int | None:
        """Gives the new entry's number, or None if another entry came first and the change must be worked out again."""
        made, span = now(), None
        if book == "usage":
            touched = [*change.rows, *(self.usage[key].rows[0] for key in change.dropped)]
            end = min(max(row.end for row in touched), made + 365 * DAY)  # no later one could be withdrawn
            span = Span(min(end - 1, *(row.start for row in touched)), end)
        columns = (Usage if book == "usage" else Material)._fields
        body = about | {"rows": len(change.rows), "superseded": change.superseded}
        body["content"] = {"columns": columns, "rows": change.rows, "dropped": change.dropped}
        with record.writing() as db:
            if _head(db) != self._head:
                return None
            return log.append(db, f"ledger_{book}", author, made, span=span or Span(made, made + 1), body=body)
