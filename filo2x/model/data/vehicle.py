"""This module defines how users describe their fleet: `Vehicle`, `Break` and `Profile`."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from datetime import datetime, time, timedelta
from functools import cache, partial
from types import EllipsisType
from typing import Any, Literal, TypeAlias

import numpy as np

from filo2x.model.caching import cached_property
from filo2x.model.data.drivers_hours import DriversHours, checked_drivers_hours
from filo2x.model.data.mode import parse_mode
from filo2x.model.data.traffic import Period, checked_periods
from filo2x.model.errors import InstanceError, errors_about
from filo2x.model.parsing import clock, values
from filo2x.model.parsing.frames import Frame
from filo2x.model.parsing.units import size_of, split_length
from filo2x.model.parsing.values import Array, NumberTable, int_if_whole

Capacity: TypeAlias = float | Sequence[float] | Mapping[str, float]
# A number, a date with a time, a time of day like "08:00", a time since midnight, or no time.
Moment: TypeAlias = float | datetime | time | timedelta | str | None
Duration: TypeAlias = float | timedelta | str  # a number, or else minutes, as in "1h 30min"
Windows: TypeAlias = Sequence[Moment] | Sequence[Sequence[Moment]] | None  # one window, or a list
PerNode: TypeAlias = Sequence[float | None] | Array
Durations: TypeAlias = Duration | Sequence[Duration | None] | Array  # for all stops, or by node
STOP_TIMES = ("service_time", "setup_time")  # the fields of `Profile` that hold times at stops
_LENGTHS = ("max_route_length", "max_distance", "cost_per_distance")  # these may have a unit


@dataclass(frozen=True, kw_only=True)
class Break:
    """A `Break` is a pause that a vehicle takes once on its route, if it drives one.

    A break has no location: it is taken at a stop, or on the road between two stops.

    Attributes:
        duration: How long it lasts: a number, a `timedelta`, or a text like "45min".
        window: The earliest and the latest time at which it may start, such as
            `("11:30", "13:00")`, or a list of such pairs. By default it may start at any time.
        max_load: The most that may be on board during the break, in the form of
            `Vehicle.capacity`. By default there is no limit.
        name: Its name in messages and route sheets.
        skip_if_finished: Whether a route goes without it if it ends by the latest time at which the
            break may start. By default every route takes it.
    """

    duration: Duration
    window: Windows = None
    max_load: Capacity | None = None
    name: str = ""
    skip_if_finished: bool = False

    def __post_init__(self) -> None:
        fields: dict[str, Any] = vars(self)
        fields["duration"] = _time("the duration of a break", self.duration)
        pairs = clock.window_list(self.window)
        for early, late in (clock.window("the window of a break", pair) for pair in pairs):
            if not early <= late or early == math.inf:
                raise InstanceError("the window of a break ends before it starts")
            if self.skip_if_finished and late == math.inf:
                raise InstanceError("a break with skip_if_finished needs a latest start")
        fields["skip_if_finished"] = values.checked_flag("skip_if_finished", self.skip_if_finished)
        if self.window is not None:
            fields["window"] = tuple(map(tuple, pairs))
        if self.max_load is not None:
            fields["max_load"] = checked_load("max_load", self.max_load)


@dataclass(frozen=True, kw_only=True, eq=False)
class Profile:
    """A `Profile` gives some vehicles their own roads, speed or service times.

    Pass it as `Vehicle(profile=...)`. Whatever it leaves out is taken from the `Problem` or the
    `Instance`. Profiles with equal fields are equal.

    Attributes:
        mode: How the vehicles travel on the problem's `map`: "car", "bicycle", "foot" or "truck". A
            car or a truck may have a gross weight and a height, as in "truck 7.5t 3.2m".
        matrix: The distances, in the form of the instance's `matrix`.
        durations: The travel times, in the form of the instance's `matrix`.
        speed: The speed, in place of `durations`: a distance per unit of time, or a text like
            "40km/h".
        speed_factor: A number by which the travel times are divided, on top of the instance's
            `speed_factor`. With 0.5, every journey takes twice as long.
        costs: A matrix of arc costs, such as distances plus tolls. `Vehicle.cost_per_distance`
            then multiplies these in place of the distances.
        service_time: The service time: one duration for all stops, or a mapping from the ids of
            some stops to theirs. For an `Instance` it may also be a list with an entry for each
            node, where None keeps the instance's service time.
        setup_time: The setup time, in the form of `service_time`.
        traffic: The periods of slower or faster driving, in the form of the instance's `traffic`.
            With an empty list, its speed never changes.
    """

    mode: str | None = None
    matrix: NumberTable | Frame | None = None
    durations: NumberTable | Frame | None = None
    speed: float | str | None = None
    speed_factor: float = 1
    costs: NumberTable | Frame | None = None
    service_time: Durations | Mapping[str, Duration] | None = None
    setup_time: Durations | Mapping[str, Duration] | None = None
    traffic: str | Sequence[Period] | None = None

    def __post_init__(self) -> None:
        if self.durations is not None and self.speed is not None:
            raise InstanceError("give a profile durations or speed, not both")
        values.checked_real("speed_factor", self.speed_factor, positive=True)
        state: dict[str, Any] = vars(self)
        if self.mode is not None:
            state["mode"] = str(parse_mode(self.mode))
        if self.traffic is not None:
            state["traffic"] = checked_periods(self.traffic)
        for name in STOP_TIMES:
            if isinstance(times := state[name], Mapping):
                state[name] = {str(id_): _time(name, duration) for id_, duration in times.items()}
            elif isinstance(times, str | timedelta):
                state[name] = _time(name, times)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Profile):
            return NotImplemented
        names = (field.name for field in fields(self))
        return all(values.are_equal(getattr(self, name), getattr(other, name)) for name in names)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Return a hash of the speed factor and the total service and setup times, if numbers."""
        totals = []
        for times in (self.service_time, self.setup_time):
            with suppress(TypeError, ValueError):
                numbers: Any = sorted(times.values()) if isinstance(times, Mapping) else times
                totals.append(np.nansum(np.asarray(numbers, dtype=np.float64)))
        return hash((self.speed_factor, *totals))


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """A `Vehicle` describes one type of vehicle, for the `vehicles` of a `Problem` or `Instance`.

    A duration is a `timedelta`, a text like "8h", or a number in the instance's unit of time. A
    cost of time is a text like "30/h", or a number per unit of time. All but numbers are converted
    to minutes, which are a `Problem`'s unit. A length is a text like "120km", or a number in the
    unit of the distances. A limit of None means no limit.

    Attributes:
        capacity: The most that it can carry. If the demands have several columns, give a list in
            their order, or a mapping like `{"kg": 900, "pallets": 6}`. A day with no loads needs
            no capacity.
        name: Its name in messages, route sheets and `allowed_vehicles`.
        count: How many vehicles of this type there are. None means as many as are needed.
        fixed_cost: The cost of using one vehicle of this type, however far it drives.
        cost_per_distance: The cost per unit of distance driven, or a text like "0.4/km".
        start: The id of the depot where its routes start. In an `Instance` it may be a position,
            and any node with no demand will do. By default it is the problem's depot.
        end: The node where its routes end, in the form of `start`. By default they end where they
            started, unless the instance has `open_routes`. With None they end at their last stop.
        open_start: Whether its routes begin at their first stop, with no drive from a depot.
        shift: The earliest time at which it may start, and the latest at which it must be done,
            such as `("08:00", "17:00")`, or two `time`s or `datetime`s.
        max_route_length: The limit on a route's length, as `Instance` defines it. By default it is
            the instance's limit.
        max_route_duration: The limit on a route's duration, with its waiting and its breaks. By
            default it is the instance's limit.
        max_distance: The limit on the distance that a route drives.
        max_driving_time: The limit on the time that a route spends driving.
        max_stops: The limit on the number of stops on a route. A shipment counts as two.
        skills: The skills that it has, such as `["cold"]`. It can serve a stop only if it has all
            the skills that the stop needs.
        breaks: Its breaks. A route takes them in the order of their time windows.
        drivers_hours: The rule on driving without a break: "eu", "us", a `DriversHours`, or one in
            words, like "45min after 4.5h, split 15min, 9h a day". By default it is the instance's.
        reload_depots: The nodes where it may reload between two trips of one route. Each reload
            takes the service time of that depot.
        max_reloads: The limit on the number of reloads on a route. If it is given without
            `reload_depots`, the vehicle reloads at its `start`.
        end_empty: Whether it must leave what it has collected at one of its `reload_depots` before
            it ends. That visit is no reload. By default it must if its `end` is a node that the
            `depot` of an `Instance` leaves out, such as a driver's home.
        profile: A `Profile`, if its roads, speed or service times differ from the instance's.
        cost_per_driving_time: The cost per unit of time spent driving.
        cost_per_service_time: The cost per unit of time spent on setup, service and loading.
        cost_per_duration: The cost per unit of a route's whole duration, with its waiting and its
            breaks.
        overtime_after: The duration of a route after which its overtime begins.
        cost_per_overtime: The cost per unit of overtime, on top of `cost_per_duration`.
        status: "out of service" gives the vehicle no more stops. "frozen" keeps its route from the
            `initial` plan exactly as it is. None plans it as usual.
    """

    capacity: Capacity | None = None
    name: str = ""
    count: int | None = None
    fixed_cost: float = 0
    cost_per_distance: float | str = 1
    start: int | str | None = None
    end: int | str | EllipsisType | None = ...
    open_start: bool = False
    shift: tuple[Moment, Moment] | None = None
    max_route_length: float | str | None = None
    max_route_duration: Duration | None = None
    max_distance: float | str | None = None
    max_driving_time: Duration | None = None
    max_stops: int | None = None
    skills: Collection[str] = ()
    breaks: Sequence[Break] = ()
    drivers_hours: DriversHours | str | None = None
    reload_depots: Sequence[int | str] = ()
    max_reloads: int | None = None
    end_empty: bool | None = None
    profile: Profile | None = None
    cost_per_driving_time: float | str = 0
    cost_per_service_time: float | str = 0
    cost_per_duration: float | str = 0
    overtime_after: Duration | None = None
    cost_per_overtime: float | str = 0
    status: Literal["out of service", "frozen"] | None = None

    def __post_init__(self) -> None:
        fields: dict[str, Any] = vars(self)
        suffix = f" of vehicle {self.name!r}" if self.name else ""
        for name, check in _CHECKS.items():
            if fields[name] is not None or getattr(Vehicle, name, 0) is not None:
                with errors_about(vehicle=self.name, argument=name):
                    fields[name] = check(name + suffix, fields[name])
        if self.shift is not None:
            with errors_about(vehicle=self.name, argument="shift"):
                early, late = clock.window(f"shift{suffix}", self.shift)
                if not early <= late or early == math.inf:
                    raise InstanceError(f"the shift{suffix} ends before it starts")
            fields["shift"] = tuple(self.shift)
        if self.cost_per_overtime and self.overtime_after is None:
            raise InstanceError(f"cost_per_overtime{suffix} needs overtime_after")
        if self.status not in (None, "out of service", "frozen"):
            choices = "'out of service' or 'frozen'"
            raise InstanceError(f"status{suffix} must be {choices}, not {self.status!r}")
        if not isinstance(self.profile, Profile | None):
            raise InstanceError(f"profile{suffix} must be a filo2x.Profile, not {self.profile!r}")


def tables_of(profile: Profile | None) -> dict[str, Any]:
    """Return the matrices that a profile has, by the name of the field; or {} for no profile."""
    tables = {name: getattr(profile, name, None) for name in ("matrix", "durations", "costs")}
    return {name: table for name, table in tables.items() if table is not None}


def with_profiles(
    vehicles: Iterable[Vehicle], change: Callable[[Profile], Profile]
) -> list[Vehicle]:
    """Return the vehicles with `change` applied to their profiles, once for each distinct one."""
    changed = cache(change)
    return [replace(v, profile=changed(v.profile)) if v.profile else v for v in vehicles]


def with_tables(vehicles: Iterable[Vehicle], change: Callable[[str, Any], Any]) -> list[Vehicle]:
    """Return the vehicles with `change(field, matrix)` for each matrix of their profiles."""
    return with_profiles(
        vehicles, lambda p: replace(p, **{n: change(n, t) for n, t in tables_of(p).items()})
    )


def all_periods(traffic: object, vehicles: Iterable[Vehicle]) -> list[Period]:
    """Return the periods of a problem's `traffic`, and those of its vehicles' profiles."""
    lists = [traffic, *(vehicle.profile.traffic for vehicle in vehicles if vehicle.profile)]
    return [period for periods in lists if periods for period in checked_periods(periods)]


def datetimes_of_vehicles(vehicles: Iterable[Vehicle]) -> list[datetime]:
    """Return all `datetime`s in the vehicles' shifts and in the windows of their breaks."""
    windows = (w for v in vehicles for w in (v.shift, *(break_.window for break_ in v.breaks)))
    return [moment for w in windows if w for moment in clock.datetimes_in("a break", w)]


def with_plain_lengths(vehicle: Vehicle, unit: str) -> Vehicle:
    """Return a vehicle whose lengths like "120km", and its cost like "0.4/km", are numbers.

    `unit` is that of the distances. If it is needed but unknown, raise `InstanceError`.
    """
    changes: dict[str, Any] = {}
    for name in _LENGTHS:
        if isinstance(text := getattr(vehicle, name), str) and (parts := split_length(text)):
            if (metres := size_of(unit, "distance")) is None:
                cause = "but the unit of the distances is unknown; give a number, or distance_unit"
                raise InstanceError(f"{name} is {text!r}, {cause}", argument=name)
            number, size = parts
            amount = number * metres / size if "/" in text else number * size / metres
            changes[name] = float(f"{amount:.15g}")
    return replace(vehicle, **changes) if changes else vehicle


def checked_length(name: str, value: object, positive: bool = False) -> float | str:
    """Return a length: a checked number, or a text like "120km" as it is.

    If `name` starts with "cost", the text must be like "0.4/km". With `positive`, 0 is refused.
    Bad input raises an `InstanceError` that calls the value `name`.
    """
    if not isinstance(value, str):
        return checked_amount(name, value, positive)
    is_cost = name.startswith("cost")
    if (parts := split_length(value)) is None or ("/" in value) != is_cost:
        example = "0.4/km" if is_cost else "120km"
        raise InstanceError(f"{name} must be a number, or like {example!r}, not {value!r}")
    checked_amount(name, parts[0], positive)
    return value


def checked_load(name: str, load: Any, positive: bool = False) -> Capacity:
    """Return a load or capacity as a number, a tuple or a dict, or raise `InstanceError`.

    No amount may be negative. With `positive`, a load that is a single number must be above 0.
    """
    if isinstance(load, Mapping) and load:
        return {str(key): checked_amount(name, amount) for key, amount in load.items()}
    if isinstance(load, list | tuple | np.ndarray) and np.ndim(load) and len(load):
        return tuple(checked_amount(name, amount) for amount in load)
    return checked_amount(name, load, positive)


def load_columns(subject: str, load: Capacity, names: Sequence[str]) -> tuple[float, ...]:
    """Return a load or capacity as a tuple with an amount for each load dimension.

    `names` are the names of the dimensions, in order, with "" for an unnamed one. If the load does
    not match them, raise `InstanceError` with a message that calls the load `subject`.
    """
    if isinstance(load, Mapping):
        if all(names) and set(names) != load.keys():
            raise InstanceError(f"{subject} is for {list(load)}, but the demands are {list(names)}")
        load = [load[name] for name in (names if all(names) else load)]
    amounts = tuple(load) if isinstance(load, Sequence) else (load,)
    if (count := len(amounts)) != len(names):
        raise InstanceError(f"the demands have {len(names)} columns, but {subject} has {count}")
    return amounts


def skill_set(skills: Any) -> frozenset[str]:
    """Return one skill or a collection of skills as a set of trimmed, lower-case names.

    None or a float, such as NaN, gives the empty set. Any other value raises `InstanceError`.
    """
    if skills is None or isinstance(skills, str | float):
        skills = [skills] if isinstance(skills, str) else []
    if not isinstance(skills, Collection):
        raise InstanceError(f"skills must be names, not {skills!r}")
    return frozenset(filter(None, (str(skill).strip().casefold() for skill in skills)))


def checked_amount(name: str, value: object, positive: bool = False) -> float:
    """Return a number from 0 up (above 0 if `positive`), as an int if it is whole, or raise.

    The error is an `InstanceError`, and its message calls the value `name`.
    """
    return int_if_whole(values.checked_real(name, value, positive=positive))


def _breaks(name: str, breaks: object) -> tuple[Break, ...]:
    """Return a list of `Break`s as a tuple, or raise `InstanceError` if it is anything else."""
    if not isinstance(breaks, Sequence) or not all(isinstance(item, Break) for item in breaks):
        raise InstanceError(f"{name} must be a list of filo2x.Break, not {breaks!r}")
    return tuple(breaks)


def _nodes(name: str, nodes: Any) -> tuple[int | str, ...]:
    """Return one node or a list of nodes as a tuple. `name` is not used."""
    return tuple(nodes) if isinstance(nodes, list | tuple | range | np.ndarray) else (nodes,)


_time = partial(clock.duration, positive=False)  # checks a duration that may be 0
# The function that checks and normalises each field of a `Vehicle`, given the field's name and
# value. A field whose default is None is not checked while it is None.
_CHECKS: dict[str, Callable[[str, Any], object]] = {
    "capacity": partial(checked_load, positive=True),
    "count": values.checked_int,
    "fixed_cost": checked_amount,
    "cost_per_distance": checked_length,
    "open_start": values.checked_flag,
    "max_route_length": partial(checked_length, positive=True),
    "max_route_duration": clock.duration,
    "max_distance": checked_length,
    "max_driving_time": _time,
    "max_stops": values.checked_int,
    "skills": lambda _, skills: skill_set(skills),
    "breaks": _breaks,
    "drivers_hours": checked_drivers_hours,
    "end_empty": values.checked_flag,
    "reload_depots": _nodes,
    "max_reloads": values.checked_int,
    "cost_per_driving_time": clock.rate,
    "cost_per_service_time": clock.rate,
    "cost_per_duration": clock.rate,
    "overtime_after": _time,
    "cost_per_overtime": clock.rate,
}
