"""This module settles where a table's distances and travel times come from, and their units."""

from pathlib import Path
from typing import Any

import numpy as np

from filo2x.input.tables.context import option
from filo2x.input.tables.matrix import read_matrix
from filo2x.input.tables.matrix_labels import Labels
from filo2x.input.tables.nodes import Nodes, has_plain_ids
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import unit_in, words_of
from filo2x.model.data.metric import EARTH_RADIUS, Sphere
from filo2x.model.errors import InstanceError
from filo2x.model.parsing.clock import minutes_in, speed_parts
from filo2x.model.parsing.frames import Frame
from filo2x.model.parsing.units import size_of
from filo2x.model.parsing.values import Floats


def read_roads(
    nodes: Nodes, fleet: Table | None, durations: Path | Frame | None, wants_times: bool
) -> dict[str, Any]:
    """Return the places and matrices for `Instance`, and note their units in the context.

    With `wants_times`, a matrix file's own travel times are used if the user gave none. A routing
    server is not asked yet; see `fetch_roads`.
    """
    table, context = nodes.table, nodes.table.context
    options, speed = context.options, context.speed
    names = [nodes.ids] if nodes.ids else []
    if (options.matrix is not None or durations is not None) and not nodes.sources:
        names += map(table.texts, table.all("id"))
    labels = Labels(nodes.count, names, may_count=not has_plain_ids(table))
    roads: dict[str, Any] = {"latlon" if nodes.is_globe else "coords": nodes.places}
    context.has_minutes = isinstance(speed, str) or (nodes.is_globe and speed is not None)
    hints = [speed_parts(speed)[1]] if isinstance(speed, str) else []
    hints += fleet.header.groups if fleet else []
    units = (unit_in(hint, "distance") for hint in hints)
    context.road_unit = max({found.name for found in units if found} & {"km", "mi"}, default="")
    if options.osrm is not None or options.has_map_roads:
        if not nodes.is_globe or options.matrix is not None:
            source = "`osrm`" if options.osrm is not None else "`map`"
            raise InstanceError(f"{source} needs latitudes and longitudes, and no `matrix`")
        context.distance_unit, context.has_minutes = "m", True
    elif options.matrix is not None:
        roads["matrix"], unit, has_times = read_matrix(options.matrix, context, labels)
        context.distance_unit = unit or _matrix_unit(nodes, roads["matrix"])
        if wants_times and has_times and durations is None and speed is None:
            durations = options.matrix
        is_time = minutes_in(unit) and not size_of(unit, "distance")
        if is_time and isinstance(speed, str) and durations is None:
            context.ask("the matrix holds times, to which no speed applies; leave out `speed`")
    elif nodes.is_globe:
        context.distance_unit = "m"
    elif table.all("x") and not context.distance_unit:
        x_unit = table.unit(x := table.all("x")[0], "distance")
        is_easting = "easting" in words_of(table.heading(x))
        context.distance_unit = x_unit.name if x_unit else "m" if is_easting else ""
    if durations is not None:
        travel_times, unit, _ = read_matrix(durations, context, labels, of_time=True)
        roads["durations"] = travel_times * (minutes_in(unit) or 1.0)
        context.has_minutes = bool(minutes_in(unit))
        if not minutes_in(unit) and (_per_metre(nodes, travel_times) or 0) > 1 / 35:
            answers = (option(units={"durations": unit}) for unit in ("s", "min"))
            context.ask("the durations may be seconds; minutes mean under 2 km/h", *answers)
        if "matrix" not in roads and nodes.places is None:
            roads["matrix"], context.distance_unit = roads["durations"], "min"
    context.has_travel_times = nodes.is_globe or speed is not None or "durations" in roads
    metres = size_of(context.distance_unit, "distance")
    if isinstance(speed, int | float) and metres and not 200 < speed * metres < 4000:
        problem = f"the speed {speed:g} has no unit, and would be {speed * metres * 0.06:g} km/h"
        context.ask(problem, *(option(speed=f"{speed:g}{unit}") for unit in ("km/h", "mph")))
    return roads


def _matrix_unit(nodes: Nodes, matrix: Floats) -> str:
    """Return "m" if the coordinates show that a matrix is in metres, and else "".

    Beside a speed with a unit, the matrix is then taken in that unit. Ask if it is far too large.
    """
    ratio, context = _per_metre(nodes, matrix), nodes.table.context
    if ratio is not None and 0.9 < ratio < 4:
        return "m"
    costs = matrix[0][(matrix[0] > 0) & np.isfinite(matrix[0])]
    is_too_large = ratio > 0.01 if ratio else len(costs) and np.median(costs) > 1000
    if is_too_large and isinstance(context.speed, str) and context.road_unit:
        answers = (option(distance_unit=unit) for unit in ("m", context.road_unit))
        context.ask(f"the matrix has no unit, and is too large for {context.road_unit}", *answers)
    return ""


def _per_metre(nodes: Nodes, matrix: Floats) -> float | None:
    """Return the median cost from the first node per metre of straight line, if that is known."""
    if nodes.places is None or not nodes.is_globe:
        return None
    globe = Sphere.from_radians(np.radians(nodes.places), EARTH_RADIUS)
    metres = globe.unrounded(np.zeros(1, dtype=np.int64), np.arange(nodes.count))
    known = np.isfinite(matrix[0]) & (matrix[0] > 0) & (metres > 0)
    return float(np.median(matrix[0][known] / metres[known])) if known.any() else None


def fetch_roads(nodes: Nodes, url: str) -> dict[str, Any]:
    """Ask an OSRM server for the `matrix`, and for the `durations` unless there is a speed."""
    from filo2x.roads.protocols import Osrm  # noqa: PLC0415 (slow to import)

    assert nodes.places is not None
    server = Osrm(url, "driving", use_cache=bool(nodes.table.context.options.osrm_cache))
    metres, seconds = server.matrices(nodes.places, nodes.ids or range(nodes.count))
    has_speed = nodes.table.context.speed is not None
    return {"matrix": metres} if has_speed else {"matrix": metres, "durations": seconds / 60}
