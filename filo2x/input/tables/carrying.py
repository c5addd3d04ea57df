"""What a table's day carries, and on which vehicles."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from filo2x.input.tables import cells, vehicles
from filo2x.input.tables.loads import Loads, Measure, read_loads
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.sources import Tables
from filo2x.input.tables.vocabulary import whole_meanings
from filo2x.model.data.vehicle import Vehicle
from filo2x.model.errors import NoCapacityError
from filo2x.model.parsing.units import split_unit


def capacities(tables: Tables, arguments: dict[str, Any]) -> list[Measure]:
    """Return what each capacity is of, and leave the numbers of any given one in the arguments."""
    given = arguments.get("capacity")
    if given is None and isinstance(own := arguments.get("vehicles"), Sequence) and own:
        first = getattr(own[0], "capacity", None)
        return list(map(Measure.of, first if isinstance(first, Mapping) else [""]))
    if given is not None:
        by_name = given if isinstance(given, Mapping) else {"": given}
        named = {name: split_unit(room) for name, room in by_name.items()}
        arguments["capacity"] = [room for room, _ in named.values()]
        return [
            Measure.of(unit if unit and not name else f"{name} ({unit})" if unit else name)
            for name, (_, unit) in named.items()
        ]
    measures = vehicles.capacities(tables.fleet) if tables.fleet else []
    table = tables.stops
    load_columns = (at for role in ("demand", "pickup") for at in table.all(role))
    if not measures and any(map(table.sample, load_columns)):
        if tables.fleet is not None:
            with tables.in_fleet():
                raise tables.fleet.header.error(
                    "found no column for the capacity; name one with --column "
                    "fleet.capacity=NAME, or give --capacity"
                )
        raise NoCapacityError("a table does not say what a vehicle carries; give --capacity")
    return measures


def loads_of(nodes: Nodes, measures: list[Measure]) -> Loads:
    """A row that is marked as a collection has its load picked up."""
    table = nodes.table
    if not measures:
        return Loads(np.zeros((len(table), 1)), np.zeros((len(table), 1)), [""], [1], {})
    loads = read_loads(table, measures)
    is_blank = np.isnan(loads.delivered).all(axis=1) & np.isnan(loads.collected).all(axis=1)
    for row in set(np.flatnonzero(is_blank).tolist()) - nodes.depots:
        table.refuse(row, next(iter(loads.columns)), "is empty")
    for side in (loads.delivered, loads.collected):
        side[np.isnan(side)] = 0
    collects = np.zeros(len(table), dtype=bool)
    if (column := table.take("collects")) is not None:
        collects |= cells.flags(table, column)
    for column in table.all("type"):
        texts = set(table.texts(column))
        letters = {"P", "C"} if "D" in texts else set()
        if marks := {
            text
            for text in texts
            if text in letters or whole_meanings(text) & {"pickup", "delivery"} == {"pickup"}
        }:
            collects |= table.each(column, lambda cell: str(cell).strip() in marks, False)
            table.take("type", column)
    loads.collected[collects] += loads.delivered[collects]
    loads.delivered[collects] = 0
    return loads


def add_vehicles(
    arguments: dict[str, Any],
    tables: Tables,
    ends: dict[str, list[Any]],
    measures: list[Measure],
    loads: Loads,
    depots: list[int],
) -> None:
    """Capacities are put in the units of the loads."""
    table, fleet, given = tables.stops, tables.fleet, arguments.pop("capacity", None)
    pairs = zip(given or [1], loads.factors, strict=False)
    room: Any = [size if f == 1 else float(f"{size * f:.12g}") for size, f in pairs]
    room = room[0] if len(room) == 1 else room
    if fleet is not None:
        with tables.in_fleet():
            rooms = [room] * len(fleet)
            if given is None and measures:
                rooms = vehicles.read_rooms(fleet, measures, loads.factors)
            has_service = bool(table.all("service") or arguments.get("service_time"))
            arguments["vehicles"] = vehicles.read_vehicles(fleet, ends, rooms, has_service)
    elif "vehicles" in arguments:
        arguments |= {"capacity": given and room}
        return
    elif table.all("from_depot") and len(depots) > 1:
        arguments["vehicles"] = [Vehicle(capacity=room, start=depot) for depot in depots]
    else:
        arguments["capacity"] = room
        return
    if (fixed_cost := arguments.pop("vehicle_cost", None)) is not None:
        arguments["vehicles"] = [replace(v, fixed_cost=fixed_cost) for v in arguments["vehicles"]]
