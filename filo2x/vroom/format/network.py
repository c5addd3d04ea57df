"""The matrices between a problem's places: the user's own, or a routing server's."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from filo2x.model.errors import InstanceError, RoutingError
from filo2x.model.parsing.values import Floats
from filo2x.vroom.format.problem import Location, Matrices, Problem

if TYPE_CHECKING:
    from filo2x.roads.router import Router

Routers = Callable[[str], "Router"]  # gives a profile's, or raises `InstanceError`


@dataclass(frozen=True)
class Network:
    """It has a row for each place that is used. With no matrices, vehicles go as the crow flies."""

    rows: dict[object, int]  # by `Location.key`
    latlon: Floats | None  # if every place has coordinates
    matrices: dict[str, Matrices]  # by profile
    speeds: dict[str, float]  # metres a second, for the profiles that have no matrices

    def row(self, location: Location) -> int:
        return self.rows[location.key]


def places_of(problem: Problem) -> tuple[dict[object, int], list[str], Floats | None]:
    """Return each place's row, a name for each, and their latitudes and longitudes if all have."""
    named: dict[object, tuple[str, Location]] = {}
    for name, location in problem.locations():
        if location.key not in named or named[location.key][1].coordinates is None:
            named[location.key] = name, location
    points = [location.coordinates for _, location in named.values()]
    latlon = None if None in points else np.array(points)[:, ::-1]
    if latlon is not None and not (abs(latlon) <= (90, 360)).all():
        if not problem.matrices:
            name = [name for name, _ in named.values()][(abs(latlon) > (90, 360)).any(1).argmax()]
            raise InstanceError(f"{name} is not at [longitude, latitude]")
        latlon = None
    return {key: at for at, key in enumerate(named)}, [name for name, _ in named.values()], latlon


def network(problem: Problem, routers: Routers) -> Network:
    rows, names, latlon = places_of(problem)
    matrices = {}
    for profile in dict.fromkeys(vehicle.profile for vehicle in problem.vehicles):
        own = problem.matrices.get(profile, Matrices())
        if problem.matrices:
            cells = np.ix_(*[np.array(list(rows))] * 2)
            own = Matrices(*(None if each is None else each[cells] for each in own))
        pays_distance = any(v.per_km for v in problem.vehicles if v.profile == profile)
        if own.durations is None or (own.distances is None and pays_distance and own.costs is None):
            if latlon is None:
                lack = "durations" if own.durations is None else "distances, which 'per_km' needs"
                raise InstanceError(
                    f"the profile {profile!r} has no matrix of {lack}, and not every place has "
                    "coordinates to ask a routing server for"
                )
            metres, seconds = (
                np.floor(each + 0.5) for each in routers(profile).tables(latlon, names)
            )
            if (is_cut := np.isnan(seconds) | np.isnan(metres)).any():
                worst = (is_cut.sum(axis=0) + is_cut.sum(axis=1)).argmax()
                raise RoutingError(f"the routing server finds no way to or from {names[worst]}")
            own = Matrices(seconds if own.durations is None else own.durations, metres, own.costs)
        matrices[profile] = own
    return Network(rows, latlon, matrices, {})


def crow_flies(problem: Problem, speeds: dict[str, float]) -> Network:
    rows, _, latlon = places_of(problem)
    return Network(rows, latlon, {}, speeds)
