"""This module adds stops to a `Problem` in a time that hardly grows with its size.

Compiling a whole problem takes milliseconds. So a new stop is compiled in a problem of its own, and
its row is appended to the model's. If a rule relates it to other stops, the whole is compiled.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any, TypeAlias

import numpy as np

from filo2x.model.data.fleet import VehicleType
from filo2x.model.data.metric import Matrix
from filo2x.model.data.model import Model
from filo2x.model.data.stops import Stops, blank_column
from filo2x.model.data.travel import Travel
from filo2x.model.data.vehicle import Profile, Vehicle, with_profiles
from filo2x.model.errors import InstanceError
from filo2x.model.instance import model_of, stated_of
from filo2x.model.parsing import arrays
from filo2x.model.parsing.timeline import MINUTE
from filo2x.model.parsing.values import Floats
from filo2x.model.problem.matrices import fields_with, matrices_of
from filo2x.model.problem.problem import Problem, as_instance
from filo2x.model.problem.stops import XY, Depot, LatLon, Location, MatrixIndex, Stop

# A matrix of a problem: the profile that has it, or None; and its name, as `matrices_of` gives it.
TableKey: TypeAlias = tuple[Profile | None, str]
# For each matrix, two rows: the entries from a new place to each known one, and those back.
NewRoads: TypeAlias = Mapping[TableKey, Floats]

# The fields of `Stops` in which a stop's entry depends on no other stop, and on no vehicle.
_OWN_FIELDS = {"delivery", "pickup", "service", "skills", "prize", "priority", "is_first"}
_OWN_FIELDS |= {"is_last", "tw_bounds", "windows", "late_cost", "max_lateness", "release"}
_TRAVEL_TABLES = {"metric": "matrix", "durations": "durations", "cost_matrix": "costs"}
_SPARE = 200  # the number of spare nodes and places that the tables get when they grow


class GrowingProblem:
    """A `GrowingProblem` is a `Problem` with the stops that have been added to it since.

    Its tables have spare rows, to which `model_with` writes the place that it is asked about.
    """

    def __init__(self, problem: Problem) -> None:
        instance = as_instance(problem)
        self.base, self.model = problem, model_of(instance)
        self.places: list[Stop | Depot] = [*problem.depots, *problem.stops]  # one for each node
        self._profiles = [problem.vehicles[i].profile for i in stated_of(instance).input_indexes]
        tables: dict[TableKey, Any] = {(None, n): t for n, t in matrices_of(vars(problem)).items()}
        tables |= {(p, n): t for p in self._profiles if p for n, t in matrices_of(vars(p)).items()}
        self.size = size = min(map(len, tables.values()), default=0)  # the matrices' rows in use
        self.tables: dict[TableKey, Floats] = {
            key: arrays.square_matrix(key[1], table[:size, :size], (), np.arange(size))
            for key, table in tables.items()
        }
        self._has_closed_roads = _closes_roads(self.tables)
        self._small_fleet = self._fleet_by_service_column()
        self._make_room(0)

    def _fleet_by_service_column(self) -> list[Vehicle]:
        """Return for each column of `Stops.service` a vehicle that gives a new stop that time."""
        capacities = [vehicle.capacity for vehicle in self.base.vehicles]
        plain = Vehicle(capacity=None if any(c is None for c in capacities) else capacities[0])
        fleet = [plain] * self.model.stops.service.shape[1]
        for vehicle, profile in zip(self.model.types, self._profiles, strict=True):
            if profile is not None and not isinstance(profile.service_time, Mapping | None):
                timed = replace(plain, profile=Profile(service_time=profile.service_time))
                fleet[vehicle.service_column] = timed
        return fleet

    def _make_room(self, count: int) -> None:
        """Make new tables, and vehicle types that read them, with over `count` spare nodes."""
        size, num_nodes, spare = self.size, len(self.places), count + _SPARE
        self.tables = {key: np.pad(t[:size, :size], (0, spare)) for key, t in self.tables.items()}
        self._rows = np.pad([getattr(p.location, "index", 0) for p in self.places], (0, spare))
        self._points: Floats | None = None  # the coordinates, if distances come from those

        def with_room(travel: Travel, profile: Profile | None) -> Travel:
            """Return the travel of the vehicles that have a profile, on the new tables."""
            changes: dict[str, Any] = {}
            for field, name in _TRAVEL_TABLES.items():
                table = self.tables.get((profile, name), self.tables.get((None, name)))
                if (old := getattr(travel, field)) is not None and table is not None:
                    changes[field] = Matrix(table, self._rows)
                elif hasattr(old, "points"):
                    if self._points is None:
                        self._points = np.pad(old.points[:num_nodes], [(0, spare), (0, 0)])
                    changes[field] = replace(old, points=self._points)
            return replace(travel, **changes)

        types = self.model.types
        keys = list(zip((vehicle.travel for vehicle in types), self._profiles, strict=True))
        travels = {key: with_room(*key) for key in set(keys)}
        self._types: tuple[VehicleType, ...] = tuple(
            replace(vehicle, travel=travels[key]) for vehicle, key in zip(types, keys, strict=True)
        )

    def located(self, stop: Stop, is_new_place: bool) -> Stop:
        """Return a stop with a location of this problem's kind, or raise `InstanceError`.

        With `is_new_place`, it gets the next free `MatrixIndex`.
        """
        known, location = self.places[0].location, stop.location
        if is_new_place:
            location = MatrixIndex(self.size, point_of(location) if point_of(known) else None)
        if (type(location), type(point_of(location))) != (type(known), type(point_of(known))):
            cause = f"stop {stop.id!r} is at {stop.location}, but {self.places[0].id!r} at {known}"
            message = f"all locations must be of one kind: {cause}"
            raise InstanceError(message, stop=stop.id, argument="location")
        return replace(stop, location=location) if is_new_place else stop

    def model_with(self, stop: Stop, windows: Floats, roads: NewRoads) -> Model:
        """Return the model with a copy of a stop for each row of `windows`, or raise if it is bad.

        `stop` has the first of those windows. `roads` is empty unless it is at a new place. The
        model holds only until the next call, unless it has one copy and is passed to `add`.
        """
        if len(self.places) + len(windows) > len(self._rows):
            self._make_room(len(windows))
        for key, (row, column) in roads.items():
            table = self.tables[key]
            table[self.size, : self.size], table[: self.size, self.size] = row, column
        if (model := self._appended(stop, len(windows), roads)) is None:
            whole = model_of(as_instance(self.problem([stop], self.size + bool(roads))))
            stops = np.arange(len(whole.depots), len(self.places) + len(windows))
            counts = [vehicle.count for vehicle in whole.types]
            model = whole.submodel(stops.clip(max=len(self.places)), counts, 0)
            model = replace(model, max_vehicles=whole.max_vehicles, sheet=whole.sheet)
        # The buffer comes off the lateness that is allowed first, and then off the window.
        lateness = stop.max_lateness if stop.late_cost is not None else timedelta()
        cut = 0 if lateness is None else max(timedelta(), self.base.buffer - lateness) / MINUTE
        assert model.stops.tw_bounds is not None
        opening, closing = windows.T
        model.stops.tw_bounds[len(self.places) :].T[:] = opening, np.maximum(opening, closing - cut)
        return replace(model, ids=arrays.UniqueIds([*self.model.ids, *[stop.id] * len(windows)]))  # type: ignore[list-item]

    def _appended(self, stop: Stop, count: int, roads: NewRoads) -> Model | None:
        """Return the model with `count` copies of a stop, or None if the whole must be compiled.

        It must be if the stop is wrong too, so that the error is that of the whole problem.
        """
        old, point = self.model.stops, point_of(stop.location) or XY(0, 0)
        if old.place is not None or self._has_closed_roads or _closes_roads(roads):
            return None
        if any(name not in _TRAVEL_TABLES.values() for _, name in self.tables):  # of the traffic
            return None
        try:
            small_problem = Problem(
                depots=[Depot(id=self.places[0].id, location=point)],
                stops=[stop if stop.location is point else replace(stop, location=point)],
                vehicles=self._small_fleet,
                date=self.model.sheet.first_day,
                speed="30km/h" if isinstance(point, LatLon) else None,  # It is never used.
                buffer=self.base.buffer,
            )
        except InstanceError:
            return None
        small = model_of(as_instance(small_problem))
        new = {name: rows for name, rows in vars(small.stops).items() if rows is not None}
        if not new.keys() <= _OWN_FIELDS:
            return None
        new["service"] = small.stops.service[:, [v.service_column for v in small.types]]
        columns = {name: rows for name, rows in vars(old).items() if rows is not None}
        for name in columns.keys() | new.keys():
            old_rows = columns[name] if name in columns else blank_column(name, old.delivery)
            new_rows = new[name] if name in new else blank_column(name, new["delivery"])
            columns[name] = np.concatenate([old_rows, new_rows[1:].repeat(count, axis=0)])
        self._rows[len(old) :] = getattr(stop.location, "index", 0)
        if self._points is not None and not isinstance(metric := small.travel.metric, Matrix):
            self._points[len(old) :] = metric.points[1]
        return replace(self.model, stops=Stops(**columns), types=self._types)

    def add(self, stop: Stop, roads: NewRoads, model: Model) -> None:
        """Keep the stop for which the last call of `model_with` has returned `model`."""
        self.model, self.size = model, self.size + bool(roads)
        self.places.append(stop)
        self._has_closed_roads |= _closes_roads(roads)
        if model.types is not self._types:
            self._make_room(0)

    def problem(self, more: Sequence[Stop] = (), size: int | None = None) -> Problem:
        """Compile the problem with the added stops and `more`. Its matrices get `size` rows."""
        size = size or self.size

        def tables(profile: Profile | None) -> dict[str, Any]:
            """Return the fields that hold the matrices of a profile, or for None the problem's."""
            own = {n: t[:size, :size] for (p, n), t in self.tables.items() if p == profile}
            return fields_with(own, vars(profile or self.base))

        return replace(
            self.base,
            stops=[*(place for place in self.places if isinstance(place, Stop)), *more],
            vehicles=with_profiles(self.base.vehicles, lambda p: replace(p, **tables(p))),
            date=self.model.sheet.first_day,
            **tables(None),
        )


def point_of(location: Location) -> LatLon | XY | None:
    """Return a location's coordinates, or None for a `MatrixIndex` that has none."""
    return location.coordinates if isinstance(location, MatrixIndex) else location


def _closes_roads(tables: Mapping[TableKey, Floats]) -> bool:
    """Return whether durations or costs lack a road that the distances may have.

    Only the compiling of a whole problem takes such a road out of the distances too.
    """
    for (profile, name), table in tables.items():
        if name != "matrix" and (is_closed := np.isinf(table)).any():
            # The problem's own durations may go with the distances of any profile.
            matrices = [t for (p, n), t in tables.items() if n == "matrix" and profile in (p, None)]
            has_matrix = (profile, "matrix") in tables
            if not (has_matrix and all(np.isinf(matrix[is_closed]).all() for matrix in matrices)):
                return True
    return False
