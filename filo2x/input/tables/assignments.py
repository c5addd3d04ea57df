"""Which vehicles may serve each stop, and where on a route: by columns, and by the user's pins."""

from collections.abc import Mapping, Sequence
from typing import Any

from filo2x.input.tables import cells
from filo2x.input.tables.matching import NAMED
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.table import Table
from filo2x.input.text import quoted
from filo2x.model.data.vehicle import Vehicle
from filo2x.model.errors import InstanceError


def read_assignments(
    nodes: Nodes,
    vehicles: Sequence[Vehicle],
    labels: Sequence[Sequence[str]],
    pins: Mapping[str, str],
) -> dict[str, Any]:
    """`labels` are the fleet's columns of names, drivers and types."""
    table, by_name, by_depot = nodes.table, dict[str, set[int]](), dict[str, set[int]]()
    ids = nodes.ids or list(map(str, range(nodes.count))) if pins or table.all("from_depot") else []
    for at, vehicle in enumerate(vehicles):
        for label in filter(None, (vehicle.name, *(own[at] for own in labels))):
            by_name.setdefault(_key(label), set()).add(at)
        for depot in nodes.depots if ids else ():
            is_there = vehicle.start in (depot, ids[depot], None)
            by_depot.setdefault(_key(ids[depot]), set()).update([at] * is_there)
    allowed: list[set[int] | None] = [None] * nodes.count
    for role, known in (("vehicle", by_name), ("from_depot", by_depot)):
        for rank, column in table.header.candidates.get(role, ()):
            # A column that names nothing known is some other matter, and gets a warning.
            names = (name for text in table.sample(column) for name in (text, *text.split(",")))
            if rank == NAMED or any(_key(name) in known for name in names):
                table.take(role, column)
                _narrow(table, column, known, allowed, "vehicle" if role == "vehicle" else "depot")
    ends: dict[str, list[int]] = {"first": [], "last": []}
    for column in filter(None, [table.take("position")]):
        for row, text in enumerate(map(str.casefold, table.texts(column))):
            if text not in (*ends, ""):
                table.refuse(row, column, f"is {quoted(text)}, which is not first or last")
            ends.get(text, []).append(row)
    for id_, pin in pins.items():
        name, _, end = pin.rpartition(":") if pin.rpartition(":")[2] in ends else (pin, "", "")
        if str(id_) not in ids or (name and _key(name) not in by_name):
            lack = f"no vehicle is called {name!r}" if str(id_) in ids else "no stop has that id"
            raise InstanceError(f"cannot pin {id_!r}: {lack}")
        node = ids.index(str(id_))
        allowed[node] = by_name[_key(name)] if name else allowed[node]
        ends.get(end, []).append(node)
    rules: dict[str, Any] = {
        f"{end}_stops": sorted({*own} - nodes.depots) for end, own in ends.items() if own
    }
    return rules | ({"allowed_vehicles": allowed} if allowed.count(None) < len(allowed) else {})


def _narrow(
    table: Table,
    column: int,
    known: Mapping[str, set[int]],
    allowed: list[set[int] | None],
    noun: str,
) -> None:
    rows = zip(table.texts(column), cells.names(table, column), strict=True)
    for row, (text, names) in enumerate(rows):
        keys = list(map(_key, [text] if _key(text) in known else names))
        if not known.keys() >= {*keys}:
            table.refuse(row, column, f"is {quoted(text)}, which is no {noun} that there is")
        elif keys:
            own = set[int]().union(*map(known.__getitem__, keys))
            allowed[row] = own if (before := allowed[row]) is None else own & before


def _key(name: str) -> str:
    return " ".join(name.casefold().split()).lstrip("0") if name.strip("0") else name
