"""This module holds an instance's nodes: a table's rows, and the places that are added to them."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from filo2x.input.tables.matching import BY_WORDS
from filo2x.input.tables.places import read_stop_places
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import meanings
from filo2x.input.text import quoted
from filo2x.model.notices import list_briefly, warn
from filo2x.model.parsing.values import Floats


@dataclass
class Nodes:
    """`Nodes` holds the id and the place of each row of the stops, and of each node added later."""

    table: Table
    ids: list[str] | None
    places: Floats | None
    is_globe: bool  # whether the places are latitudes and longitudes
    count: int
    depots: set[int]
    # For each group of added nodes: the table with its values, its roles' prefix, and its rows.
    sources: list[tuple[Table | None, str, Sequence[int]]]

    def add(
        self, ids: list[str], places: Floats, source: tuple[Table, str, list[int]] | None = None
    ) -> range:
        """Add nodes and return their positions. An id that is taken gets an apostrophe.

        `source` is their entry in `sources`, if a table holds their times.
        """
        assert self.places is not None
        self.ids = self.all_ids()[:]
        taken = set(self.ids)
        for id_ in ids:
            while id_ in taken:
                id_ += "'"
            self.ids.append(id_)
        self.places, self.count = np.vstack([self.places, places]), len(self.ids)
        self.sources.append(source or (None, "", range(len(ids))))
        return range(self.count - len(ids), self.count)

    def all_ids(self) -> list[str]:
        """Return each node's id, or its position as a text if the table has no ids."""
        return self.ids or list(map(str, range(self.count)))

    def values(self, read: Callable[[Table, str], Sequence[Any] | None], blank: Any) -> Any:
        """Return a value for each node, or None if `read` finds none in any of their tables.

        `read` takes a table and a prefix of roles, and returns a value for each row, or None. The
        nodes of a table that has none get `blank`.
        """
        sources = [(self.table, "", range(len(self.table))), *self.sources]
        found = [(read(table, prefix) if table else None, rows) for table, prefix, rows in sources]
        if all(values is None for values, _ in found):
            return None
        return [blank if values is None else values[row] for values, rows in found for row in rows]

    def padded(self, loads: Floats) -> Floats:
        """Return the rows' loads, followed by zeros for the added nodes."""
        return np.pad(loads, [(0, self.count - len(loads)), (0, 0)])


def read_nodes(table: Table, needs_places: bool) -> Nodes:
    """Read the stops' ids and places. Without `needs_places`, the table may lack coordinates."""
    places, is_globe = read_stop_places(table, needs_places)
    return Nodes(table, _read_ids(table, places), places, is_globe, len(table), table.depots, [])


def has_plain_ids(table: Table) -> bool:
    """Return whether the user named a column of ids, or its heading is as plain as `id`."""
    return bool(table.all("id")) and table.header.rank("id") < BY_WORDS


def _read_ids(table: Table, places: Floats | None) -> list[str] | None:
    """Return the texts of the surest column of ids that differs in every row.

    If none does, number the repeats of a plain column, or else return None. A key, such as a
    customer number, must have the same place in all its rows.
    """
    for column in table.all("id")[: 1 if table.is_named("id") else None]:
        ids = table.texts(column)
        if len(distinct := set(ids)) == len(ids) and "" not in distinct:
            table.take("id", column)
            return ids
    if not has_plain_ids(table):
        return None
    table.take("id", column := table.all("id")[0])
    ids, is_key = table.texts(column), "key" in meanings(table.headings[column])
    taken, repeats, first_rows = set(ids), Counter[str](), dict[str, int]()
    for row, id_ in enumerate(ids):
        first = first_rows.setdefault(id_, row)
        has_moved = is_key and places is not None and (abs(places[row] - places[first]) > 0).any()
        if (not id_ or has_moved) and column not in table.settled:
            problem = f"id {quoted(id_)} is also on {table.place(first)}, at another place"
            table.settled.add(column)
            problem = problem if id_ else "the id is empty"
            table.context.ask(f"{table.place(row)}: {problem}", table.ignore(column))
        while first != row and ids[row] in taken:
            repeats[id_] += 1
            ids[row] = f"{id_} ({repeats[id_] + 1})"
        taken.add(ids[row])
    if column not in table.settled:
        warn(
            f"several rows have the id {list_briefly([quoted(id_) for id_ in repeats])}; each is "
            "an order of its own, and the later ones are numbered (2), (3) and so on"
        )
    return ids
