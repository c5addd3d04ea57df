"""This module defines how users describe their fleet: `Vehicle`, `Break` and `Profile`."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from types import EllipsisType
from typing import Any, Literal, TypeAlias

import numpy as np

from filo2x.model.errors import InstanceError
from filo2x.model.parsing import clock, values
from filo2x.model.parsing.frames import Frame
from filo2x.model.parsing.values import Array, NumberTable, int_if_whole

Capacity: TypeAlias = float | Sequence[float] | Mapping[str, float]
Moment: TypeAlias = float | str | None  # a number, a time of day like "08:00", or no time
Windows: TypeAlias = Sequence[Moment] | Sequence[Sequence[Moment]] | None  # one window, or a list
PerNode: TypeAlias = Sequence[float | None] | Array


@dataclass(frozen=True, kw_only=True)
class Break:
    """A `Break` is a pause that a vehicle takes once on its route, if it drives one.

    A break has no location: it is taken at a stop, or on the road between two stops.

    Attributes:
        duration: How long it lasts: a number, or a text like "45min".
        window: The earliest and the latest time at which it may start, such as
            `("11:30", "13:00")`, or a list of such pairs. By default it may start at any time.
        max_load: The most that may be on board during the break, in the form of
            `Vehicle.capacity`. By default there is no limit.
        name: Its name in messages and route sheets.
    """

    duration: float | str
    window: Windows = None
    max_load: Capacity | None = None
    name: str = ""

    def __post_init__(self) -> None:
        fields: dict[str, Any] = vars(self)
        fields["duration"] = _time("the duration of a break", self.duration)
        for early, late in clock.windows("the window of a break", self.window):
            if not early <= late or early == math.inf:
                raise InstanceError("the window of a break ends before it starts")
        if self.window is not None:
            fields["window"] = tuple(map(tuple, clock.window_list(self.window)))
        if self.max_load is not None:
            fields["max_load"] = checked_load("max_load", self.max_load)


@dataclass(frozen=True, kw_only=True, eq=False)
class Profile:
    """A `Profile` gives some vehicles their own roads, speed or service times.

    Pass it as `Vehicle(profile=...)`. Whatever it leaves out is taken from the `Instance`.

    Attributes:
        matrix: The distances, in the form of the instance's `matrix`.
        durations: The travel times, in the form of the instance's `matrix`.
        speed: The speed, in place of `durations`: a distance per unit of time, or a text like
            "40km/h".
        speed_factor: A number by which the travel times are divided, on top of the instance's
            `speed_factor`. With 0.5, every journey takes twice as long.
        costs: A matrix of arc costs, such as distances plus tolls. `Vehicle.cost_per_distance`
            then multiplies these in place of the distances.
        service_time: The service time: one value for all stops, or a list with a number for each
            node. None in that list keeps the instance's service time for the node.
        setup_time: The setup time, in the form of `service_time`.
    """

    matrix: NumberTable | Frame | None = None
    durations: NumberTable | Frame | None = None
    speed: float | str | None = None
    speed_factor: float = 1
    costs: NumberTable | Frame | None = None
    service_time: float | str | PerNode | None = None
    setup_time: float | str | PerNode | None = None

    def __post_init__(self) -> None:
        if self.durations is not None and self.speed is not None:
            raise InstanceError("give a profile durations or speed, not both")
        values.checked_real("speed_factor", self.speed_factor, positive=True)


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """A `Vehicle` describes one type of vehicle, for `Instance(vehicles=[...])`.

    A duration is a number in the instance's unit of time, or a text like "8h". A cost of time is
    a number per unit of time, or a text like "30/h". Such texts are converted to minutes, so use
    them only if the instance's times are in minutes. A limit of None means no limit.

    Attributes:
        capacity: The most that it can carry. If the demands have several columns, give a list in
            their order, or a mapping like `{"kg": 900, "pallets": 6}`.
        name: Its name in messages, route sheets and `allowed_vehicles`.
        count: How many vehicles of this type there are. None means as many as are needed.
        fixed_cost: The cost of using one vehicle of this type, however far it drives.
        cost_per_distance: The cost per unit of distance driven.
        start: The node where its routes start: a position, or an id as a string. Any node with no
            demand will do, such as a driver's home. By default it is the instance's depot.
        end: The node where its routes end, in the form of `start`. By default they end where they
            started, unless the instance has `open_routes`. With None they end at their last stop.
        open_start: Whether its routes begin at their first stop, with no drive from a depot.
        shift: The earliest time at which it may start, and the latest at which it must be done,
            such as `("08:00", "17:00")`.
        max_route_length: The limit on a route's length, as `Instance` defines it. By default it is
            the instance's limit.
        max_route_duration: The limit on a route's duration, with its waiting and its breaks. By
            default it is the instance's limit.
        max_distance: The limit on the distance that a route drives.
        max_driving_time: The limit on the time that a route spends driving.
        max_stops: The limit on the number of stops on a route. A shipment counts as two.
        skills: The skills that it has, such as `["cold"]`. It can serve a stop only if it has all
            the skills that the stop needs.
        breaks: Its breaks. A route takes all of them, in the order of their time windows.
        reload_depots: The nodes where it may reload between two trips of one route. Each reload
            takes the service time of that depot.
        max_reloads: The limit on the number of reloads on a route. If it is given without
            `reload_depots`, the vehicle reloads at its `start`.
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

    capacity: Capacity
    name: str = ""
    count: int | None = None
    fixed_cost: float = 0
    cost_per_distance: float = 1
    start: int | str | None = None
    end: int | str | EllipsisType | None = ...
    open_start: bool = False
    shift: tuple[Moment, Moment] | None = None
    max_route_length: float | None = None
    max_route_duration: float | None = None
    max_distance: float | None = None
    max_driving_time: float | str | None = None
    max_stops: int | None = None
    skills: Collection[str] = ()
    breaks: Sequence[Break] = ()
    reload_depots: Sequence[int | str] = ()
    max_reloads: int | None = None
    profile: Profile | None = None
    cost_per_driving_time: float | str = 0
    cost_per_service_time: float | str = 0
    cost_per_duration: float | str = 0
    overtime_after: float | str | None = None
    cost_per_overtime: float | str = 0
    status: Literal["out of service", "frozen"] | None = None

    def __post_init__(self) -> None:
        fields: dict[str, Any] = vars(self)
        suffix = f" of vehicle {self.name!r}" if self.name else ""
        for name, check in _CHECKS.items():
            if fields[name] is not None or getattr(Vehicle, name, 0) is not None:
                fields[name] = check(name + suffix, fields[name])
        if self.shift is not None:
            early, late = clock.window(f"shift{suffix}", self.shift)
            if not early <= late or early == math.inf:
                raise InstanceError(f"the shift{suffix} ends before it starts")
        if self.cost_per_overtime and self.overtime_after is None:
            raise InstanceError(f"cost_per_overtime{suffix} needs overtime_after")
        if self.status not in (None, "out of service", "frozen"):
            choices = "'out of service' or 'frozen'"
            raise InstanceError(f"status{suffix} must be {choices}, not {self.status!r}")
        if not isinstance(self.profile, Profile | None):
            raise InstanceError(f"profile{suffix} must be a filo2x.Profile, not {self.profile!r}")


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
    """Return one skill or a collection of skills as a set of trimmed, lower-case names."""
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
    "cost_per_distance": checked_amount,
    "max_route_length": partial(checked_amount, positive=True),
    "max_route_duration": clock.duration,
    "max_distance": checked_amount,
    "max_driving_time": _time,
    "max_stops": values.checked_int,
    "skills": lambda _, skills: skill_set(skills),
    "breaks": _breaks,
    "reload_depots": _nodes,
    "max_reloads": values.checked_int,
    "cost_per_driving_time": clock.rate,
    "cost_per_service_time": clock.rate,
    "cost_per_duration": clock.rate,
    "overtime_after": _time,
    "cost_per_overtime": clock.rate,
}
