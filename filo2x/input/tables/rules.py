"""This module reads the stops' columns that state rules, as keywords for `Instance`."""

from collections.abc import Mapping, Sequence
from typing import Any

from filo2x.input.tables import cells
from filo2x.input.tables.fields import STOPS
from filo2x.input.tables.matching import NAMED
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import words_of
from filo2x.input.text import quoted
from filo2x.model.data.vehicle import Vehicle
from filo2x.model.errors import InstanceError
from filo2x.model.problem.compiling import STOP_FIELDS


def read_rules(nodes: Nodes, arguments: dict[str, Any]) -> dict[str, Any]:
    """Return the keyword for each field of `Stop` that a column fills, with each node's value.

    Skills are read only if `arguments` have a fleet, and priorities only if stops may be left out.
    The arguments on splitting only fill their columns' empty cells, and then leave `arguments`.
    """
    skipped = set() if arguments.get("allow_unserved") else {"priority", "rank"}
    skipped |= set() if "vehicles" in arguments else {"skills"}
    nodes.table.settled.update(nodes.table.all(*skipped))
    rules, keywords = {}, {row.name: row.argument for row in STOP_FIELDS}
    for field in (field for field in STOPS if field.fills and field.role not in skipped):
        if values := nodes.values(lambda table, prefix: table.read(prefix + field.role), None):  # noqa: B023
            rules[keywords[field.fills]] = [value if value == value else None for value in values]
    for name in {"split", "min_part"} & rules.keys() & arguments.keys():
        default = arguments.pop(name)
        rules[name] = [default if value is None else value for value in rules[name]]
    return rules


def read_assignments(
    nodes: Nodes, vehicles: Sequence[Vehicle], labels: Sequence[Sequence[str]]
) -> dict[str, Any]:
    """Return `allowed_vehicles`, `first_stops` and `last_stops`, from columns and from the pins.

    `labels` are the fleet's columns of names, drivers and types.
    """
    table, by_name, by_depot = nodes.table, dict[str, set[int]](), dict[str, set[int]]()
    pins = table.context.options.pins or {}
    ids = nodes.all_ids() if pins or table.all("from_depot") else []
    for index, vehicle in enumerate(vehicles):
        for label in filter(None, (vehicle.name, *(column[index] for column in labels))):
            by_name.setdefault(_key(label), set()).add(index)
    for depot in nodes.depots if ids else ():
        here = {n for n, v in enumerate(vehicles) if v.start in (depot, ids[depot], None)}
        by_depot[_key(ids[depot])] = here
    allowed: list[set[int] | None] = [None] * nodes.count
    for role, known, noun in (("vehicle", by_name, "vehicle"), ("from_depot", by_depot, "depot")):
        for column in table.all(role):
            texts = table.sample(column)
            names = (name for text in texts for name in (text, *text.split(",")))
            is_known = bool(vehicles) and any(_key(name) in known for name in names)
            is_code = "pin" in words_of(table.heading(column)) and "".join(texts).isdecimal()
            has_choice = len(known) > 1 or len({*texts}) > 1
            if is_known or table.rank(role, column) == NAMED:
                table.take(role, column)
                _narrow(table, column, known, allowed, noun)
            elif known and not is_code if role == "vehicle" else has_choice:
                answer = table.read_as(column, texts[0], "NAME")
                problem = f"has {quoted(texts[0])}, but no {noun} has that name"
                table.ask(column, problem, answer, table.ignore(column))
    ends: dict[str, list[int]] = {"first": [], "last": []}
    if (position := table.take("position")) is not None:
        for row, text in enumerate(map(str.casefold, table.texts(position))):
            if text not in (*ends, ""):
                table.refuse(row, position, f"is {quoted(text)}, which is not first or last")
            ends.get(text, []).append(row)
    for id_, pin in pins.items():
        name, _, end = pin.rpartition(":") if pin.rpartition(":")[2] in ends else (pin, "", "")
        if str(id_) not in ids or (name and _key(name) not in by_name):
            lack = f"no vehicle is called {name!r}" if str(id_) in ids else "no stop has that id"
            raise InstanceError(f"cannot pin {id_!r}: {lack}")
        node = ids.index(str(id_))
        allowed[node] = by_name[_key(name)] if name else allowed[node]
        ends.get(end, []).append(node)
    rules = {f"{end}_stops": sorted({*rows} - nodes.depots) for end, rows in ends.items() if rows}
    return rules | ({"allowed_vehicles": allowed} if allowed.count(None) < len(allowed) else {})


def _narrow(
    table: Table, column: int, known: Mapping[str, set[int]], allowed: list[Any], noun: str
) -> None:
    """Limit each row's set in `allowed` to the vehicles that its cell names.

    `known` has the vehicles for each name, and `noun` says in a fault what the names are of.
    """
    rows = zip(table.texts(column), cells.names(table, column), strict=True)
    for row, (text, names) in enumerate(rows):
        keys = list(map(_key, [text] if _key(text) in known else names))
        if not known.keys() >= {*keys}:
            table.refuse(row, column, f"is {quoted(text)}, which is no {noun} that there is")
        elif keys:
            named = set[int]().union(*map(known.__getitem__, keys))
            allowed[row] = named if allowed[row] is None else named & allowed[row]


def _key(name: str) -> str:
    """Return a name without its letter case, extra spaces and leading zeros."""
    return " ".join(name.casefold().split()).lstrip("0") if name.strip("0") else name
