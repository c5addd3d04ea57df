"""This module gets the matrices between a problem's locations, from the input or a server."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from filo2x.model.context import current_call
from filo2x.model.errors import InstanceError, RoutingError
from filo2x.model.parsing.values import Floats
from filo2x.vroom.format.problem import VroomLocation, VroomMatrices, VroomProblem

if TYPE_CHECKING:
    from filo2x.roads.router import Router

_LATE_SECONDS = 5.0  # how long a matrix that cannot be done without may take past the time limit
Routers = Callable[[str], "Router"]  # returns a profile's router, or raises `InstanceError`


@dataclass(frozen=True)
class VroomNetwork:
    """A `VroomNetwork` holds the travel data between the distinct locations of a problem.

    It has either matrices or speeds. With speeds, vehicles drive in straight lines.
    """

    rows: dict[object, int]  # each location's row in the arrays here, by `VroomLocation.key`
    latlon: Floats | None  # each row's latitude and longitude, if all locations have them
    matrices: dict[str, VroomMatrices]  # by profile; cut down to the locations in use
    speeds: dict[str, float]  # metres a second, for the profiles that have no matrices
    modes: Mapping[str, str] = field(default_factory=dict)  # of the profiles that travel on a map

    def row(self, location: VroomLocation) -> int:
        """Return a location's row, which is also its column, in the matrices."""
        return self.rows[location.key]


def distinct_locations(problem: VroomProblem) -> tuple[dict[object, int], list[str], Floats | None]:
    """Number the problem's distinct locations, and return three things about them.

    These are the row of each location key, a name for each row, and each row's latitude and
    longitude. The last is None unless all locations have valid coordinates. If all have coordinates
    but some are out of range, a problem with matrices gets None, and one without raises
    `InstanceError`.
    """
    named: dict[object, tuple[str, VroomLocation]] = {}
    for name, location in problem.locations():
        if location.key not in named or named[location.key][1].coordinates is None:
            named[location.key] = name, location
    points = [location.coordinates for _, location in named.values()]
    names = [name for name, _ in named.values()]
    latlon = None if None in points else np.array(points)[:, ::-1]
    if latlon is not None and not (abs(latlon) <= (90, 360)).all():
        if not problem.matrices:
            name = names[(abs(latlon) > (90, 360)).any(1).argmax()]
            raise InstanceError(f"{name} is not at [longitude, latitude]")
        latlon = None
    return {key: row for row, key in enumerate(named)}, names, latlon


def matrix_network(
    problem: VroomProblem, routers: Routers, allowed_seconds: float | None = None
) -> VroomNetwork:
    """Return the matrices of each profile in use, between the problem's distinct locations.

    The profile's routing server, from `routers`, supplies missing durations, and missing distances
    that a cost per km or a limit on distance needs. Raise `RoutingError` if it finds no way between
    two locations, `InstanceError` if it is needed but a location has no coordinates, and
    `RoadsTooSlow` if the servers together would take over `allowed_seconds`. By default they have
    until the current call's deadline, or `_LATE_SECONDS` if that is longer.
    """
    if allowed_seconds is None:
        allowed_seconds = max(_LATE_SECONDS, current_call().deadline - time.perf_counter())
    rows, names, latlon = distinct_locations(problem)
    by_profile = {}
    profiles = dict.fromkeys(vehicle.profile for vehicle in problem.vehicles)
    for profile in profiles:
        matrices = problem.matrices.get(profile, VroomMatrices())
        if problem.matrices:
            indices = np.array(list(rows))
            cells = np.ix_(indices, indices)
            matrices = VroomMatrices(*(None if m is None else m[cells] for m in matrices))
        if missing := _missing_matrix(matrices, problem, profile):
            if latlon is None:
                raise InstanceError(
                    f"the profile {profile!r} has no matrix of {missing}, and not every place has "
                    "coordinates to ask a routing server for"
                )
            fetched = routers(profile).matrices(latlon, names, allowed_seconds / len(profiles))
            metres, seconds = (np.floor(matrix + 0.5) for matrix in fetched)
            has_no_road = np.isnan(seconds) | np.isnan(metres)
            if has_no_road.any():
                counts = has_no_road.sum(axis=0) + has_no_road.sum(axis=1)
                worst = np.flatnonzero(counts == counts.max())[-1]  # rather a task than a depot
                raise RoutingError(f"the routing server finds no way to or from {names[worst]}")
            durations = seconds if matrices.durations is None else matrices.durations
            matrices = VroomMatrices(durations, metres, matrices.costs)
        by_profile[profile] = matrices
    return VroomNetwork(rows, latlon, by_profile, {})


def _missing_matrix(matrices: VroomMatrices, problem: VroomProblem, profile: str) -> str | None:
    """Return the name of a matrix that a profile's vehicles need and lack, or None."""
    vehicles = [vehicle for vehicle in problem.vehicles if vehicle.profile == profile]
    if matrices.durations is None:
        return "durations"
    if matrices.distances is None:
        if matrices.costs is None and any(vehicle.per_km for vehicle in vehicles):
            return "distances for 'per_km'"
        if any(vehicle.max_distance is not None for vehicle in vehicles):
            return "distances for 'max_distance'"
    return None


def straight_line_network(problem: VroomProblem, speeds: dict[str, float]) -> VroomNetwork:
    """Return a network in which each profile drives in straight lines, at its `speeds` in m/s."""
    rows, _, latlon = distinct_locations(problem)
    return VroomNetwork(rows, latlon, {}, speeds)
