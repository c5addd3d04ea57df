"""This module gets the roads between a new place and those that a problem's matrices know."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from filo2x.model.data.sheet import Sheet
from filo2x.model.data.vehicle import Profile
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn
from filo2x.model.parsing import values
from filo2x.model.parsing.units import size_of
from filo2x.model.parsing.values import Floats, Vector
from filo2x.model.problem.growing import GrowingProblem, NewRoads, TableKey, point_of
from filo2x.model.problem.problem import Problem
from filo2x.model.problem.stops import LatLon, MatrixIndex, Stop
from filo2x.roads.router import FAR_SNAP, Router

RowAndColumn: TypeAlias = tuple[Vector, Vector]  # from a new place to each known one, and back
Routers: TypeAlias = Mapping[Profile | None, Router]  # None stands for the problem's own matrices


def stated_roads(
    day: GrowingProblem,
    own: Mapping[str, RowAndColumn | None],
    profiles: Mapping[str, Mapping[str, RowAndColumn]],
) -> NewRoads:
    """Return checked copies of the rows and columns that a user gave, or raise `InstanceError`.

    `own` holds those for the problem's matrices by field, and `profiles` those for the matrices of
    some vehicles' profiles, by the vehicle's name and then by field.
    """
    given = [((None, name), name, pair) for name, pair in own.items() if pair is not None]
    profile_of = {vehicle.name: vehicle.profile for vehicle in day.base.vehicles}
    roads: dict[TableKey, Floats] = {}
    for vehicle, pairs in profiles.items():
        if (profile := profile_of.get(vehicle)) is None:
            raise InstanceError(f"no vehicle with a profile is called {vehicle!r}", vehicle=vehicle)
        given += [((profile, n), f"{n} of {vehicle!r}", pair) for n, pair in pairs.items()]  # type: ignore[misc]
    for key, label, pair in given:
        if key not in day.tables:
            raise InstanceError(f"the problem has no {label} to extend", argument=key[1])
        entries = values.array(label, pair, values.MAX_MATRIX_NODES)
        if entries.shape not in ((2, day.size), (2, day.size + 1)):
            cause = (
                f"must be a row and a column of {day.size} numbers, not of shape {entries.shape}"
            )
            raise InstanceError(f"the new place's {label} {cause}", argument=key[1])
        roads[key] = _with_missing_roads(entries[:, : day.size])
    return roads


def completed_roads(day: GrowingProblem, stop: Stop, roads: NewRoads, routers: Routers) -> NewRoads:
    """Return a stop's roads for all matrices, with the `routers`' for any that `roads` lacks.

    Return {} if the stop needs none: there is no matrix, or its `MatrixIndex` has a row already.
    """
    if isinstance(stop.location, MatrixIndex) and stop.location.index < day.size:
        if roads:
            cause = f"has the MatrixIndex {stop.location.index}, which has its roads already"
            message = f"stop {stop.id!r} {cause}; the next new place is {day.size}"
            raise InstanceError(message, stop=stop.id, argument="location")
        return {}
    if routers and day.tables.keys() - roads.keys():
        roads = {**_fetched(day, stop, routers), **roads}
    for profile, name in day.tables.keys() - roads.keys():
        vehicle = next(
            (v.name for v in day.base.vehicles if profile and v.profile == profile), None
        )
        field, _, index = name.removesuffix("]").partition("[")
        keyword = f"{field}={{{index}: (row, column)}}" if index else f"{field}=(row, column)"
        if vehicle is not None:
            keyword = f"profiles={{{vehicle!r}: {{{name!r}: (row, column)}}}}"
        message = f"stop {stop.id!r} is at a new place; give its roads with {keyword}"
        raise InstanceError(message, stop=stop.id, argument=field)
    return roads


def padded_roads(day: GrowingProblem, roads: NewRoads) -> NewRoads:
    """Return roads that were given earlier, with no road to the places that have come since."""
    padded = {}
    for (profile, name), pair in roads.items():
        widths, blank = (
            [(0, 0), (0, day.size - pair.shape[1])],
            0 if name == "road_classes" else np.inf,
        )
        padded[profile, name] = np.pad(pair, widths, constant_values=blank)
    return padded


def routers_for(problem: Problem, sheet: Sheet, osrm: str | None) -> Routers:
    """Return the routers of the server `osrm`, or else of the server or the map in `sheet`."""
    from filo2x.maps.road_map import RoadMap  # noqa: PLC0415 (slow to import)
    from filo2x.roads.protocols import Osrm  # noqa: PLC0415 (slow to import)

    if problem.matrix is None:
        if osrm:
            raise InstanceError("`osrm` needs a problem with a matrix by road", argument="osrm")
        return {}
    if url := osrm or sheet.osrm:
        return {None: Osrm(url, "driving")}
    if not isinstance(sheet.map, RoadMap):
        return {}
    profiles = (vehicle.profile for vehicle in problem.vehicles)
    modes = dict((p, p.mode) if p and p.mode else (None, None) for p in profiles)
    routers = {profile: sheet.map.router(mode) for profile, mode in modes.items()}
    return {None: next(iter(routers.values())), **routers}


def _fetched(day: GrowingProblem, stop: Stop, routers: Routers) -> NewRoads:
    """Ask the routers for a stop's entries in the `matrix` and the `durations` of their profiles.

    A stop that is far from the roads of one router gets none, if those of another are near.
    """
    at_row = {p.location.index: p for p in day.places if isinstance(p.location, MatrixIndex)}
    places = [stop, *at_row.values()]
    points = [point for place in places if isinstance(point := point_of(place.location), LatLon)]
    if len(points) < len(places):
        message = "a router needs a LatLon for the new stop, and in each MatrixIndex"
        raise InstanceError(message, stop=stop.id, argument="location")
    latlon = np.array([(point.lat, point.lon) for point in points], dtype=np.float64)
    if not (abs(latlon[0]) <= (90, 360)).all():
        message = f"stop {stop.id!r} is at {points[0]}, which is no place on the earth"
        raise InstanceError(message, stop=stop.id, argument="location")
    names: list[object] = [place.id for place in places]
    found = {router: router.row_and_column(latlon, names) for router in set(routers.values())}
    if (nearest := min(snap for _, _, snap in found.values())) > FAR_SNAP:
        warn(f"far from any road, and moved to the nearest: {stop.id!r} ({nearest:,.0f} m)")
    unit, roads = size_of(day.base.distance_unit or "m", "distance") or 1, {}
    for profile, router in routers.items():
        metres, seconds, snap = found[router]
        for name, entries in (("matrix", metres / unit), ("durations", seconds / 60)):
            roads[profile, name] = np.full((2, day.size), np.inf)
            if not snap > FAR_SNAP >= nearest:
                roads[profile, name][:, list(at_row)] = _with_missing_roads(entries)
    return {key: pair for key, pair in roads.items() if key in day.tables}


def _with_missing_roads(entries: Floats) -> Floats:
    """Return a matrix's entries with infinity for each that is negative, NaN or huge."""
    return np.where((entries >= 0) & (entries <= values.MAX_MAGNITUDE), entries, np.inf)
