"""An instance's nodes: a table's rows, and the places that its columns and other tables add."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from filo2x.input.tables import times
from filo2x.input.tables.matching import UNSURE
from filo2x.input.tables.table import Table
from filo2x.model.parsing.clock import DAY
from filo2x.model.parsing.values import Floats


class Nodes:
    def __init__(
        self, table: Table, ids: list[str] | None, places: Floats | None, is_globe: bool
    ) -> None:
        self.table = table
        self.ids = ids
        self.places = places
        self.is_globe = is_globe
        self.count = len(table)
        self.depots: set[int] = set()
        # Where the added ones have their values: a table or none, a prefix of its roles, its rows.
        self.sources: list[tuple[Table | None, str, Sequence[int]]] = []

    def add(
        self,
        ids: Sequence[str],
        places: Floats,
        table: Table | None = None,
        prefix: str = "",
        rows: Sequence[int] = (),
    ) -> range:
        assert self.places is not None
        self.ids = list(map(str, range(self.count))) if self.ids is None else self.ids[:]
        taken = set(self.ids)
        for id_ in ids:
            while id_ in taken:
                id_ += "'"
            self.ids.append(id_)
        self.places, self.count = np.vstack([self.places, places]), len(self.ids)
        self.sources.append((table, prefix, rows if table else range(len(ids))))
        return range(self.count - len(ids), self.count)

    def values(self, read: Callable[[Table, str], Sequence[Any] | None], blank: Any) -> Any:
        """Return a value for each node, from each table that has the role; None if none has."""
        own = read(self.table, "")
        others = [read(table, prefix) if table else None for table, prefix, _ in self.sources]
        if not self.sources or (own is None and all(each is None for each in others)):
            return own
        values = [blank] * len(self.table) if own is None else list(own)
        for (_, _, rows), each in zip(self.sources, others, strict=True):
            values += [blank if each is None else each[row] for row in rows]
        return values

    def padded(self, rows: Floats) -> Floats:
        return np.pad(rows, [(0, self.count - len(rows))] + [(0, 0)] * (rows.ndim - 1))


def read_windows(table: Table, prefix: str) -> list[times.Windows] | None:
    """Columns whose headings have different numbers, like `From 1` and `From 2`, give several."""
    numbered: dict[str, dict[str, int]] = {}
    for role in ("window", "opens", "closes", "appointment"):
        for column in table.all(prefix + role):
            number = "".join(re.findall(r"(?<![\d:])[2-9](?![\d:])", table.heading(column))[:1])
            first = numbered.setdefault(number, {}).setdefault(role, column)
            if first != column and table.header.rank(prefix + role) >= UNSURE:
                table.find(prefix + role)  # which refuses two that are as unsure
    found: list[list[times.Windows]] = []
    for own in numbered.values():
        has_named_end = table.is_named(prefix + "opens") or table.is_named(prefix + "closes")
        if "window" in own and not has_named_end:
            window_column = table.take(prefix + "window", own["window"])
            found.append(times.windows(table, window_column, None, None))
        else:
            roles = [
                role if role in own or "appointment" not in own else "appointment"
                for role in ("opens", "closes")
            ]
            ends = [table.take(prefix + role, own[role]) if role in own else None for role in roles]
            found.append(times.windows(table, None, *ends))
    windows = found[0] if found else None
    if len(found) > 1:
        windows = [
            sum((w for w in row if w != times.ALWAYS), ()) or times.ALWAYS
            for row in zip(*found, strict=True)
        ]
    shut = [
        (at, times.windows(table, table.take("closed", at), None, None))
        for at in table.all(prefix + "closed")
    ]
    if table.all(prefix + "closed_start") and table.all(prefix + "closed_end"):
        start, end = table.take("closed_start"), table.take("closed_end")
        shut.append((table.all("closed_start")[0], times.windows(table, None, start, end)))
    for column, closed in shut:
        windows = list(map(_without, windows or [times.ALWAYS] * len(table), closed))
        for row in (row for row, own in enumerate(windows) if not own):
            table.refuse(row, column, "leaves no time to serve it")
            windows[row] = times.ALWAYS
    return windows


def _without(windows: times.Windows, closed: times.Windows) -> times.Windows:
    for start, end in () if closed == times.ALWAYS else closed:
        halves = (((a, min(b, start - 1)), (max(a, end), b)) for a, b in windows)
        windows = tuple((a, b) for pair in halves for a, b in pair if a <= b < math.inf or a < b)
    return windows


def overnight(windows: list[times.Windows], first: float, last: float) -> Any:
    """Return windows for `Instance`. On a night shift, the small hours are tomorrow's."""
    if DAY < last < math.inf:
        windows = [
            tuple((a + DAY, b + DAY) if b < first and a + DAY <= last else (a, b) for a, b in own)
            for own in windows
        ]
    return windows if max(map(len, windows)) > 1 else np.array([own[0] for own in windows])
