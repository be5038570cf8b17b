"""What a file or an edit changes in the ledger. Rows are never doubled, and never dropped on a guess."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from daq.ledger import Key, Material, Usage

R = TypeVar("R", Material, Usage)


class Held(NamedTuple, Generic[R]):
    """The rows that stand under one key, and where they came from."""

    rows: list[R]
    entry: int
    file: str | None


@dataclass
class Change(Generic[R]):
    rows: list[R] = field(default_factory=list)  # they take the place of any with their keys
    dropped: list[Key] = field(default_factory=list)
    superseded: int = 0  # how many standing rows it ends
    unchanged: int = 0
    beside: int = 0  # standing rows of the same lines and times that it leaves


class Overlap(Exception):
    """A new row covers part of a standing one, so it may be either its correction or more usage."""

    def __init__(self, new: int, old: Held[Usage]) -> None:
        self.new, self.old = new, old


def grouped(rows: Iterable[R]) -> dict[Key, list[R]]:
    groups: dict[Key, list[R]] = {}
    for row in rows:
        groups.setdefault(row.key, []).append(row)
    return groups


def _change(standing: Mapping[Key, Held[R]], groups: dict[Key, list[R]], dropped: list[Key]) -> Change[R]:
    change = Change[R](dropped=dropped, superseded=sum(len(standing[key].rows) for key in dropped))
    for key, rows in groups.items():
        old = standing[key].rows if key in standing else []
        if old and (old == rows or Counter(old) == Counter(rows)):
            change.unchanged += len(rows)
        else:
            change.rows += rows
            change.superseded += len(old)
    return change


def of_edit(standing: Mapping[Key, Held[R]], old: R | None, new: R | None) -> Change[R]:
    """Takes one standing row out, puts one in, or both."""
    groups = {row.key: list(standing[row.key].rows) if row.key in standing else [] for row in (old, new) if row}
    if old:
        groups[old.key].remove(old)
    if new:
        groups[new.key].append(new)
    dropped = [key for key, rows in groups.items() if not rows]
    return _change(standing, {key: rows for key, rows in groups.items() if rows}, dropped)


def of_materials(standing: Mapping[Key, Held[Material]], rows: list[Material], replace: bool) -> Change[Material]:
    """With `replace`, the materials that the file names have no formulation but the file's."""
    groups, names = grouped(rows), {row.material for row in rows}
    others = [key for key, held in standing.items() if key not in groups and held.rows[0].material in names]
    return _change(standing, groups, others if replace else [])


class _Times:
    """The time that some rows cover."""

    def __init__(self, rows: list[Usage]) -> None:
        table = np.array(sorted((row.start, row.end) for row in rows), np.int64)
        reach = np.maximum.accumulate(table[:, 1])
        gap = table[1:, 0] > reach[:-1]
        self._starts, self._ends = table[np.append(True, gap), 0], reach[np.append(gap, True)]

    def overlap(self, row: Usage) -> bool:
        at = int(self._ends.searchsorted(row.start, side="right"))
        return at < len(self._ends) and bool(self._starts[at] < row.end)

    def hold(self, row: Usage) -> bool:
        at = int(self._ends.searchsorted(row.end))
        return at < len(self._ends) and bool(self._starts[at] <= row.start)


def _is_same_use(new: Usage, old: Usage) -> bool:
    """A row that names no station may be any station's."""
    same_station = new.station == old.station or not (new.station and old.station)
    return same_station and (new.record, new.line, new.material) == (old.record, old.line, old.material)


def of_usage(standing: Mapping[Key, Held[Usage]], rows: list[Usage], file: str, replace: bool) -> Change[Usage]:
    """A standing row ends when the file's rows for its line and material cover its span.

    A file that has the name of an earlier one, and speaks of some of the same use, is its corrected edition: within
    its span, the rows that it no longer has end too. With `replace`, so does every row of its lines in that span.
    """
    groups = grouped(rows)
    uses: dict[tuple[str, str, str], list[Usage]] = {}
    for row in rows:
        uses.setdefault((row.record, row.line, row.material), []).append(row)
    times: dict[Key, _Times | None] = {}

    def times_for(old: Usage) -> _Times | None:
        use = old.record, old.line, old.material
        if (key := (*use, old.station)) not in times:
            same = [new for new in uses.get(use, ()) if _is_same_use(new, old)]
            times[key] = _Times(same) if same else None
        return times[key]

    start, end = min(row.start for row in rows), max(row.end for row in rows)
    near = {key: held for key, held in standing.items() if held.rows[0].start < end and held.rows[0].end > start}
    met = {key: each for key, held in near.items() if (each := times_for(held.rows[0])) and each.overlap(held.rows[0])}
    is_edition = any(near[key].file == file for key in met)
    lines, dropped, beside = {(row.record, row.line) for row in rows}, [], 0
    for key, held in near.items():
        old = held.rows[0]
        if key in groups:
            continue
        is_its_own = (is_edition and held.file == file) or (replace and (old.record, old.line) in lines)
        if (
            key in met
            and not met[key].hold(old)
            and not replace
            and not (is_its_own and start <= old.start < old.end <= end)
        ):
            new = next(at for at, new in enumerate(rows) if _is_same_use(new, old) and _Times([new]).overlap(old))
            raise Overlap(new, held)
        if key in met or (is_its_own and start <= old.start and old.end <= end):
            dropped.append(key)
        elif (old.record, old.line) in lines:
            beside += len(held.rows)
    change = _change(standing, groups, dropped)
    change.beside = beside
    return change
