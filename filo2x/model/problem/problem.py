"""This module defines `Problem`, and links a problem with the `Instance` that it compiles to."""

import datetime
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import numpy as np

from filo2x.model.constraints.arguments import checked_list
from filo2x.model.constraints.shipments import Shipment
from filo2x.model.data.metric import Rounding
from filo2x.model.data.model import Backhauls, Minimize
from filo2x.model.data.traffic import Period, checked_periods
from filo2x.model.data.vehicle import STOP_TIMES, Vehicle, with_profiles, with_tables
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, model_of, sheet_of, stated_of
from filo2x.model.parsing import values
from filo2x.model.parsing.frames import is_frame
from filo2x.model.parsing.values import Floats, NumberTable
from filo2x.model.parts import whole_orders
from filo2x.model.problem.compiling import compiled
from filo2x.model.problem.reading_back import InstanceReader
from filo2x.model.problem.stops import Depot, Stop


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Problem:
    """A `Problem` is a vehicle routing problem, made of values that refer to each other by id.

    It never changes, and is checked when it is made. Problems with equal fields are equal. Make a
    changed copy with `with_stops`, `without_stops` or `dataclasses.replace`.

    Its unit of time is the minute, and its plans have `datetime`s. Either all its `datetime`s have
    a time zone, or none has; a plan's times are in the zone of the earliest. A time of day, as in
    `Vehicle(shift=("08:00", "17:00"))`, is on the problem's first day.

    Attributes:
        depots: The places where vehicles start, end or reload.
        stops: The stops to plan.
        vehicles: The types of vehicle. By default there are as many vehicles as are needed, and
            they carry no load. Their `start`, `end` and `reload_depots` are ids of depots.
        shipments: The loads that go from one stop to another, which they name by id.
        alternatives: Groups of ids of stops. Exactly one stop of each group is served; or at most
            one, if all stops of the group have prizes. To serve none then costs the highest.
        precedences: Sequences of ids of stops. The stops of a sequence that are served must be on
            one route, in that order. Other stops may come between them.
        name: The name of the problem.
        date: The first day. By default it is the earliest date of a window, a shift or a break. If
            the problem names no date at all, a plan's times are on 1 January 1970.
        matrix: The distance or cost from each `MatrixIndex` (row) to each (column). None, infinity
            or a negative number means that there is no road.
        durations: The travel times in minutes, in the form of `matrix`.
        map: An OpenStreetMap extract, like "town.osm.pbf", which gives the distances and travel
            times by road between `LatLon`s. Vehicles are cars, unless their `Profile` has a `mode`.
        kerb_side: Whether cars and trucks on the map arrive with each stop on their own side.
        distance_unit: The unit of `matrix` or of `XY` locations: "m", "km" or "mi". A speed or a
            length with a unit needs it. Distances between `LatLon`s are in metres.
        speed: The speed, in place of `durations`: a text like "40km/h", or a distance per minute.
            Between `LatLon`s it must be such a text.
            With neither of the two, a unit of distance takes one minute; but if that unit is
            known, as between `LatLon`s, a plan has no times, and a rule on time is refused.
        speed_factor: A number by which all travel times are divided. To allow for traffic, 0.8
            makes every journey take 25% longer.
        traffic: The times at which driving is slower or faster: a list of `Period`s, or a text like
            "07:00-09:30=0.6,16:00-18:30=0.7", which gives shares of the usual speed.
        road_classes: A whole number for each arc, in the form of `matrix`, for the `Period`s that
            have a `road_class`.
        rounding: How the cost of each arc is rounded, as for `Instance`.
        open_routes: Whether routes end at their last stop, unless their vehicle has an `end`.
        max_vehicles: The limit on the number of routes.
        allow_unserved: Whether to leave out required stops that cannot be served, instead of
            raising `InfeasibleError`.
        minimize: The objective: "cost", "vehicles" or "duration", as for `Instance`.
        backhauls: The order of pickups and deliveries: "mixed", "last" or "strict", as for
            `Instance`.
        buffer: A safety margin: each service must start this long before its window closes.

    Raises:
        InstanceError: A field is wrong, or two contradict each other. The error names the stop.
    """

    depots: Sequence[Depot]
    stops: Sequence[Stop]
    vehicles: Sequence[Vehicle] = (Vehicle(),)
    shipments: Sequence[Shipment] = ()
    alternatives: Sequence[Collection[str]] = ()
    precedences: Sequence[Sequence[str]] = ()
    name: str = ""
    date: datetime.date | None = None
    matrix: NumberTable | None = None
    durations: NumberTable | None = None
    map: str | os.PathLike[str] | None = None
    kerb_side: bool = False
    distance_unit: Literal["m", "km", "mi"] | None = None
    speed: float | str | None = None
    speed_factor: float = 1
    traffic: str | Sequence[Period] = ()
    road_classes: NumberTable | None = None
    rounding: Rounding = "exact"
    open_routes: bool = False
    max_vehicles: int | None = None
    allow_unserved: bool = False
    minimize: Minimize = "cost"
    backhauls: Backhauls = "mixed"
    buffer: datetime.timedelta = datetime.timedelta()

    def __post_init__(self) -> None:
        state: dict[str, Any] = vars(self)
        state |= _frozen_fields(state)
        instance = state["_instance"] = compiled(fields_of(self), {})
        vars(instance)["_problem"] = self

    @classmethod
    def from_instance(
        cls,
        instance: Instance,
        *,
        date: datetime.date | None = None,
        time_unit: datetime.timedelta | None = None,
    ) -> "Problem":
        """Return the problem that has all the rules of an `Instance`, such as one from `read`.

        Ids become strings, and must differ. A status that `Stop` lacks becomes "cancelled".

        Args:
            instance: The instance.
            date: The day from whose midnight the instance's times count. By default it is the
                instance's own first day, or else 1 January 1970.
            time_unit: How long one of the instance's units of time lasts. By default it is a
                second for VROOM's JSON, and else a minute.
        """
        if not isinstance(instance, Instance):
            message = f"from_instance takes an Instance, not a {type(instance).__name__}"
            raise InstanceError(message, argument="instance")
        problem, instance = problem_of(instance), whole_orders(instance)
        if problem is not None and date is None and time_unit is None:
            return problem
        return cls(**InstanceReader(instance, date, time_unit).fields())

    @classmethod
    def from_json(cls, text: str | bytes) -> "Problem":
        """Return the problem in a JSON text, as `to_json` writes it.

        Raises:
            InstanceError: The text is no such problem. The message names the place of the fault.
        """
        from filo2x.model.problem import json_format  # noqa: PLC0415 (slow to import)

        return cls(**json_format.parse(cls, text))

    def to_json(self) -> str:
        """Return the problem as a JSON text, which `from_json`, `read` and the command take."""
        from filo2x.model.problem import json_format  # noqa: PLC0415 (slow to import)

        return json_format.write(self)

    @classmethod
    def json_schema(cls) -> dict[str, object]:
        """Return the JSON Schema of the text that `to_json` writes."""
        from filo2x.model.problem import json_format  # noqa: PLC0415 (slow to import)

        return json_format.schema(cls)

    def with_stops(self, *stops: Stop) -> "Problem":
        """Return a copy with these stops. Each replaces the stop with its id, or comes last.

        The copy keeps the first day, unless every stop is replaced or a window closes before it.
        """
        by_id = {stop.id: stop for stop in self.stops}
        new = _tuple_of("stops", stops, Stop)
        if len({stop.id for stop in new}) < len(new):  # The constructor names the repeated id.
            return replace(self, stops=new)
        added = {stop.id: stop for stop in new}
        copy = replace(self, stops=list((by_id | added).values()))
        return copy if by_id.keys() <= added.keys() else _on_first_day_of(self, copy)

    def without_stops(self, *ids: str) -> "Problem":
        """Return a copy without the stops that have these ids.

        They also leave the alternatives, the precedences and the profiles. To remove a shipment,
        name both of its ends. The copy keeps the first day, unless no stop is left.

        Raises:
            InstanceError: No stop has one of the ids, or only one end of a shipment is named.
        """
        known = {stop.id for stop in self.stops}
        if unknown := [id_ for id_ in ids if not isinstance(id_, str) or id_ not in known]:
            raise InstanceError(f"no stop has the id {unknown[0]!r}", stop=unknown[0])
        gone: set[object] = set(ids)
        for shipment in self.shipments:
            if (shipment.pickup in gone) != (shipment.delivery in gone):
                ends = f"{shipment.pickup!r} and {shipment.delivery!r} are the ends of a shipment"
                raise InstanceError(f"{ends}; remove both, or neither", stop=shipment.pickup)

        def kept(groups: Iterable[Iterable[str]]) -> list[list[str]]:
            """Return the groups of ids without the stops to remove, and without empty groups."""
            return list(filter(None, ([id_ for id_ in g if id_ not in gone] for g in groups)))

        def kept_times(profile: Any) -> Any:
            """Return a profile without the service and setup times of the stops to remove."""
            times = {n: t for n in STOP_TIMES if isinstance(t := getattr(profile, n), Mapping)}
            changes = {n: {i: t[i] for i in t if i not in gone} for n, t in times.items()}
            return replace(profile, **changes)

        copy = replace(
            self,
            stops=[stop for stop in self.stops if stop.id not in gone],
            vehicles=with_profiles(self.vehicles, kept_times),
            shipments=[shipment for shipment in self.shipments if shipment.pickup not in gone],
            alternatives=kept(self.alternatives),
            precedences=kept(self.precedences),
        )
        return _on_first_day_of(self, copy) if copy.stops else copy

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return NotImplemented
        pairs = zip(fields_of(self).values(), fields_of(other).values(), strict=True)
        return self is other or all(values.are_equal(*pair) for pair in pairs)

    def __hash__(self) -> int:
        return hash((self.name, self.depots, self.stops))

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {len(self.stops)} stops>"


def fields_of(problem: Problem) -> dict[str, Any]:
    """Return the value of each of a problem's fields, by name."""
    return {field.name: getattr(problem, field.name) for field in fields(problem)}


def as_instance(problem: Problem | Instance) -> Instance:
    """Return an `Instance` as it is, and for a `Problem` the instance that it has compiled to."""
    instance: Instance = vars(problem)["_instance"] if isinstance(problem, Problem) else problem
    return instance


def problem_of(instance: Instance) -> Problem | None:
    """Return the `Problem` that compiled to this instance, or None if none did."""
    problem: Problem | None = vars(instance).get("_problem")
    return problem


def has_travel_times(instance: Instance) -> bool:
    """Return whether travel times are known: False if real distances have no speed or durations.

    Distances are real between latitudes and longitudes, and in a `Problem` with a `distance_unit`.
    """
    model, problem = model_of(instance), problem_of(instance)
    if problem is not None and problem.distance_unit:
        return all(travel.has_time_unit for travel in model.travels)
    return not model.is_latlon_without_times


def require_travel_times(instance: Instance, argument: str) -> None:
    """Raise an `InstanceError` that says that `argument` needs travel times, if there are none."""
    if not has_travel_times(instance):
        cause = f"`{argument}` needs travel times: give `speed`, such as 40km/h, or `durations`"
        raise InstanceError(cause, argument=argument)


def user_time(instance: Instance, time: float) -> datetime.datetime | float:
    """Return a time of the model as users see it: a `datetime` for a `Problem`, else the number."""
    return time if problem_of(instance) is None else sheet_of(instance).timeline.datetime_at(time)


def stop_at(instance: Instance, node: int) -> Stop:
    """Return the `Stop` at a position: the user's own for a `Problem`, and else a new one."""
    instance = whole_orders(instance)
    if (problem := problem_of(instance)) is not None:
        return problem.stops[node - len(problem.depots)]
    if "_reader" not in vars(instance):
        vars(instance)["_reader"] = InstanceReader(instance)
    reader: InstanceReader = vars(instance)["_reader"]
    return reader.stop(node)


def vehicle_at(instance: Instance, type_index: int) -> Vehicle:
    """Return the `Vehicle` of a vehicle type: for a `Problem`, the one that the user gave."""
    if (problem := problem_of(instance)) is None:
        return instance.vehicles[type_index]
    return problem.vehicles[stated_of(instance).input_indexes[type_index]]


def _on_first_day_of(original: Problem, copy: Problem) -> Problem:
    """Return a changed copy with the original's first day, so that its times of day stay on it.

    Return the copy as it is if the original names no date, or if a window closes before that day.
    """
    day, new_day = (sheet_of(as_instance(problem)).first_day for problem in (original, copy))
    if day is None or day == new_day:
        return copy
    is_earlier = any(window.end.date() < day for stop in copy.stops for window in stop.windows)
    return copy if is_earlier else replace(copy, date=day)


def _frozen_fields(state: Mapping[str, Any]) -> dict[str, Any]:
    """Return copies, which cannot change, of the lists and matrices among a problem's fields.

    Equal matrices become one array. Raise `InstanceError` for a field of a wrong type.
    """
    classes = {"depots": Depot, "stops": Stop, "vehicles": Vehicle, "shipments": Shipment}
    frozen: dict[str, Any] = {n: _tuple_of(n, state[n], cls) for n, cls in classes.items()}
    if isinstance(state["map"], os.PathLike):
        frozen["map"] = os.fspath(state["map"])
    if not frozen["depots"]:
        raise InstanceError("a problem needs at least one depot", argument="depots")
    if type(state["date"]) not in (datetime.date, type(None)):
        raise InstanceError(f"date must be a datetime.date, not {state['date']!r}", argument="date")
    if not isinstance(state["buffer"], datetime.timedelta):
        message = f"buffer must be a timedelta, not {state['buffer']!r}"
        raise InstanceError(message, argument="buffer")
    for name in ("alternatives", "precedences"):
        groups = checked_list(name, state[name])
        groups = [sorted(g, key=str) if isinstance(g, set | frozenset) else g for g in groups]
        frozen[name] = tuple(tuple(checked_list(f"each of the {name}", g)) for g in groups)
    copies: list[Floats] = []

    def frozen_table(name: str, table: Any) -> Floats:
        """Return a read-only copy of the matrix `name`, with infinity where there is no road."""
        if is_frame(table):
            raise InstanceError(f"{name} must be an array by MatrixIndex, not a data frame")
        copy = values.array(name, table, values.MAX_MATRIX_NODES)
        if copy.shape != (len(copy), len(copy)):
            raise InstanceError(f"{name} has shape {copy.shape}; it must be square", argument=name)
        copy[~((copy >= 0) & (copy <= values.MAX_MAGNITUDE))] = np.inf
        copy.flags.writeable = False
        if (equal := next((c for c in copies if np.array_equal(c, copy)), None)) is None:
            copies.append(equal := copy)
        return equal

    frozen["traffic"] = checked_periods(state["traffic"])
    for name in ("matrix", "durations", "road_classes"):
        frozen[name] = None if state[name] is None else frozen_table(name, state[name])
    for profile in (vehicle.profile for vehicle in frozen["vehicles"] if vehicle.profile):
        for name in (name for name in STOP_TIMES if np.ndim(getattr(profile, name))):
            message = f"the {name} of a profile must be one duration, or a mapping by id"
            raise InstanceError(message, argument=name)
    return frozen | {"vehicles": tuple(with_tables(frozen["vehicles"], frozen_table))}


def _tuple_of(name: str, items: object, item_type: type) -> tuple[Any, ...]:
    """Return the field `name` as a tuple, or raise unless all its `items` are of `item_type`."""
    checked = tuple(checked_list(name, items))
    for item in (item for item in checked if not isinstance(item, item_type)):
        message = f"{name} must be a list of filo2x.{item_type.__name__}, not of {item!r}"
        raise InstanceError(message, argument=name)
    return checked
