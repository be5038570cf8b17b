"""The questions that only reports put to the record."""

import sqlite3

from store import log

_NO_BEARING = ("alarm", "attachment", "clock", "report", "restore", "start", "stop", "user", *log.BULK_KINDS[1:])


def of_kind(db: sqlite3.Connection, kind: str) -> list[log.Entry]:
    """Oldest first, withdrawn or not, with a span or not."""
    return [
        log.Entry(*row) for row in db.execute(f"SELECT {log.COLUMNS} FROM log WHERE kind = ? ORDER BY seq", (kind,))
    ]


def spoken_of_since(db: sqlite3.Connection, seq: int, before: int) -> bool:
    """Whether an entry after this one can have changed what the record says of the time before an instant."""
    query = f"""SELECT 1 FROM log NOT INDEXED WHERE seq > ?
                AND (coalesce(start < ?, 1) OR kind IN ('ledger_materials', 'withdrawal'))
                AND kind NOT IN ({", ".join("?" * len(_NO_BEARING))}) LIMIT 1"""
    return db.execute(query, (seq, before, *_NO_BEARING)).fetchone() is not None
