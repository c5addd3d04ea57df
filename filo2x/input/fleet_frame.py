"""This module has the table reader read a data frame that is given as `Instance(vehicles=...)`."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

import numpy as np

from filo2x.input.tables import vehicles
from filo2x.input.tables.context import ReadContext, TableOptions
from filo2x.input.tables.fields import VEHICLES
from filo2x.input.tables.header import Wanted, headers_in
from filo2x.input.tables.loads import Measure, factor, fleet_capacities
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.opening import open_grids
from filo2x.input.tables.table import Table
from filo2x.input.text import errors_in
from filo2x.model.data.vehicle import Vehicle
from filo2x.model.errors import InstanceError
from filo2x.model.parsing import arrays, clock
from filo2x.model.parsing.frames import Frame, columns_of

_ADVICE = "; for other fields, give a list of filo2x.Vehicle"  # ends a message about a column


def read_fleet_frame(frame: Frame, arguments: Mapping[str, Any]) -> list[Vehicle]:
    """Return a `Vehicle` for each row of a frame, which has the columns of a table of vehicles.

    `arguments` are the other arguments of `Instance`, which give the ids, the kinds of load and
    the units. A column that the reader cannot use raises `InstanceError`.
    """
    ids, num_nodes = arguments["ids"], arrays.count_nodes(arguments)
    ids = list(map(str, arrays.checked_ids(ids, num_nodes, are_checked=False)))
    with errors_in("the frame of vehicles"):
        for name, series in columns_of(frame):
            if any(np.ndim(cell) or isinstance(cell, Mapping | Set) for cell in series.to_list()):
                raise InstanceError(
                    f"column {name!r} holds lists, and not texts or numbers{_ADVICE}"
                )
        wanted = Wanted(VEHICLES, {}, (), lambda _: [])
        table = Table(headers_in(open_grids(frame, None), wanted)[0], _context(arguments))
        ends = vehicles.read_ends(table, Nodes(table, ids, None, False, len(ids), set(), []))
        measures = fleet_capacities(table)
        rows = vehicles.read_capacities(table, measures)
        demands = arguments["demands"]
        names = [""] if demands is None else arrays.loads("demands", demands)[1]
        capacities = [_capacity(row, measures, names) for row in rows] or [None] * len(table)
        fleet = vehicles.read_vehicles(table, ends | {"capacity": capacities}, has_service=True)
        table.context.raise_questions()
        if unused := table.unused():
            raise InstanceError(
                f"column {table.heading(unused[0])!r} is not a known column{_ADVICE}"
            )

    def id_of(node: Any) -> Any:
        """Return a position as an id, which is never ambiguous; and None or `...` as it is."""
        return ids[node] if isinstance(node, int) else node

    return [replace(v, start=id_of(v.start), end=id_of(v.end)) for v in fleet]


def _context(arguments: Mapping[str, Any]) -> ReadContext:
    """Return the units of distance and time, as far as the arguments of `Instance` tell them."""
    speed, has_matrix = arguments["speed"], arguments["matrix"] is not None
    unit = "m" if arguments["latlon"] is not None and not has_matrix else arguments["distance_unit"]
    if isinstance(speed, str) and arguments["latlon"] is None:
        unit = unit or clock.speed_parts(speed)[1]
    has_travel_times = speed is not None or arguments["durations"] is not None
    context = ReadContext(TableOptions(), None, speed, distance_unit=unit or "")
    context.has_travel_times, context.has_minutes = has_travel_times, isinstance(speed, str)
    context.road_unit = clock.speed_parts(speed)[1] if isinstance(speed, str) else ""
    return context


def _capacity(amounts: Sequence[float], measures: Sequence[Measure], names: Sequence[str]) -> Any:
    """Return a row's capacity for the kinds of load that are called `names`, in their units.

    The row has an amount for each of `measures`. Loads with no names are in that order.
    """
    if not all(names):
        return amounts[0] if len(amounts) == 1 else amounts
    capacity = {}
    for load in map(Measure.named, names):
        fits = [i for i, m in enumerate(measures) if m.name.casefold() == load.name.casefold()]
        fits = fits or [i for i, m in enumerate(measures) if not m.is_unlike(load)]
        if len(fits) != 1:
            raise InstanceError(f"it needs one column like 'Capacity ({load.name})'")
        scale = factor(measures[fits[0]].unit, load.unit)
        capacity[load.name] = float(f"{amounts[fits[0]] * scale:.12g}")
    return capacity
