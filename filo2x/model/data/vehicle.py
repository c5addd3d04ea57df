"""How users describe their vehicles: `Vehicle`, with its `Break`s and its `Profile`."""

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
from filo2x.model.parsing.values import Array, Table, plain

Capacity: TypeAlias = float | Sequence[float] | Mapping[str, float]
Moment: TypeAlias = float | str | None  # a number, a time of day like "08:00", or none
Windows: TypeAlias = Sequence[Moment] | Sequence[Sequence[Moment]] | None  # one pair, or several
PerNode: TypeAlias = Sequence[float | None] | Array


@dataclass(frozen=True, kw_only=True)
class Break:
    """A rest that a vehicle takes once, if it is used. It has no place, and may split a leg.

    Attributes:
        duration: a number, or a text like "45min".
        window: the earliest and the latest start; or several such pairs.
        max_load: the most that may be aboard meanwhile, in the form of a capacity.
        name: for messages and route sheets.
    """

    duration: float | str
    window: Windows = None
    max_load: Capacity | None = None
    name: str = ""

    def __post_init__(self) -> None:
        own: dict[str, Any] = vars(self)
        own["duration"] = clock.duration("the duration of a break", self.duration, positive=False)
        for opens, closes in clock.windows("the window of a break", self.window):
            if not opens <= closes or opens == math.inf:
                raise InstanceError("the window of a break ends before it starts")
        if self.window is not None:
            own["window"] = tuple(map(tuple, clock.pairs_in(self.window)))
        if self.max_load is not None:
            own["max_load"] = checked_load("max_load", self.max_load)


@dataclass(frozen=True, kw_only=True, eq=False)
class Profile:
    """How a type of vehicle travels and works. What is not given is as in the `Instance`.

    Attributes:
        matrix: its own distances.
        durations: its own travel times.
        speed: instead, its own speed.
        speed_factor: what its travel times are divided by.
        costs: what `cost_per_distance` multiplies in place of the distances, such as with tolls.
        service_time: its own: one number, or for each node a number or None.
        setup_time: the same.
    """

    matrix: Table | Frame | None = None
    durations: Table | Frame | None = None
    speed: float | str | None = None
    speed_factor: float = 1
    costs: Table | Frame | None = None
    service_time: float | str | PerNode | None = None
    setup_time: float | str | PerNode | None = None

    def __post_init__(self) -> None:
        if self.durations is not None and self.speed is not None:
            raise InstanceError("give a profile durations or speed, not both")
        values.real("speed_factor", self.speed_factor, positive=True)


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """A type of vehicle, for `Instance(vehicles=[...])`.

    A cost of time is for each unit of the instance's time. A text like "30/h" suits minutes.

    Attributes:
        capacity: one number, or one for each column of the demands: in their order, or by name.
        name: for messages and route sheets.
        count: how many there are; None for as many as are needed.
        fixed_cost: of using one.
        cost_per_distance: what the cost of each arc that it drives is multiplied by.
        start: its depot, by position or, as a string, by id. By default, the instance's. Any node
            with no load will do, such as a driver's home.
        end: the depot where it ends; by default, where it started. None makes its routes open:
            they end at their last stop.
        open_start: whether its routes begin at their first stop.
        shift: the earliest time at which it may leave, and the latest at which it must be done.
        max_route_length: as for `Instance`, whose value is the default.
        max_route_duration: the same.
        max_distance: the limit on its distance alone.
        max_driving_time: the limit on its driving alone.
        max_stops: the most stops on its route. A shipment is two.
        skills: what it offers to stops that need more than room, such as "cold".
        breaks: it takes all of them, in the order of their windows.
        reload_depots: where it may reload between trips. Each visit takes the depot's service time.
        max_reloads: how often; by default, as often as it needs. Given alone, it reloads at its
            start.
        profile: its own roads, speed or service times.
        cost_per_driving_time: of driving.
        cost_per_service_time: of setup, service and loading.
        cost_per_duration: of the whole route, with its waiting and its breaks.
        overtime_after: the duration from which `cost_per_overtime` is added.
        cost_per_overtime: on top of `cost_per_duration`.
        status: "out of service", so that it gets no more stops; or "frozen", so that it keeps its
            route of an earlier plan just as it is.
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
        own: dict[str, Any] = vars(self)
        of = f" of vehicle {self.name!r}" if self.name else ""
        for name, checked in _CHECKS.items():
            if own[name] is not None or getattr(Vehicle, name, 0) is not None:
                own[name] = checked(name + of, own[name])
        if self.shift is not None:
            opens, closes = clock.window(f"shift{of}", self.shift)
            if not opens <= closes or opens == math.inf:
                raise InstanceError(f"the shift{of} ends before it starts")
        if self.cost_per_overtime and self.overtime_after is None:
            raise InstanceError(f"cost_per_overtime{of} needs overtime_after")
        if self.status not in (None, "out of service", "frozen"):
            raise InstanceError(
                f"status{of} must be 'out of service' or 'frozen', not {self.status!r}"
            )
        if not isinstance(self.profile, Profile | None):
            raise InstanceError(f"profile{of} must be a filo2x.Profile, not {self.profile!r}")


def checked_load(name: str, load: Any, positive: bool = False) -> Capacity:
    if isinstance(load, Mapping) and load:
        return {str(key): _amount(name, each) for key, each in load.items()}
    if isinstance(load, list | tuple | np.ndarray) and np.ndim(load) and len(load):
        return tuple(_amount(name, each) for each in load)
    return _amount(name, load, positive)


def load_columns(what: str, load: Capacity, names: Sequence[str]) -> tuple[float, ...]:
    """Return a load in the order of the demands' columns. A name is empty if there is none."""
    if isinstance(load, Mapping):
        if all(names) and set(names) != load.keys():
            raise InstanceError(f"{what} is for {list(load)}, but the demands are {list(names)}")
        load = [load[name] for name in (names if all(names) else load)]
    amounts = tuple(load) if isinstance(load, Sequence) else (load,)
    if len(amounts) != len(names):
        raise InstanceError(f"the demands have {len(names)} columns, but {what} has {len(amounts)}")
    return amounts


def skill_set(skills: Any) -> frozenset[str]:
    if skills is None or isinstance(skills, str | float):
        skills = [skills] if isinstance(skills, str) else []
    if not isinstance(skills, Collection):
        raise InstanceError(f"skills must be names, not {skills!r}")
    return frozenset(filter(None, (str(skill).strip().casefold() for skill in skills)))


def _amount(name: str, value: object, positive: bool = False) -> float:
    return plain(values.real(name, value, positive=positive))


def _breaks(name: str, breaks: object) -> tuple[Break, ...]:
    if not isinstance(breaks, Sequence) or not all(isinstance(each, Break) for each in breaks):
        raise InstanceError(f"{name} must be a list of filo2x.Break, not {breaks!r}")
    return tuple(breaks)


def _nodes(name: str, nodes: Any) -> tuple[int | str, ...]:
    return tuple(nodes) if isinstance(nodes, list | tuple | range | np.ndarray) else (nodes,)


_time = partial(clock.duration, positive=False)
# How each field of a `Vehicle` is checked and tidied. One whose default is None may stay None.
_CHECKS: dict[str, Callable[[str, Any], object]] = {
    "capacity": partial(checked_load, positive=True),
    "count": values.whole,
    "fixed_cost": _amount,
    "cost_per_distance": _amount,
    "max_route_length": partial(_amount, positive=True),
    "max_route_duration": clock.duration,
    "max_distance": _amount,
    "max_driving_time": _time,
    "max_stops": values.whole,
    "skills": lambda _, skills: skill_set(skills),
    "breaks": _breaks,
    "reload_depots": _nodes,
    "max_reloads": values.whole,
    "cost_per_driving_time": clock.rate,
    "cost_per_service_time": clock.rate,
    "cost_per_duration": clock.rate,
    "overtime_after": _time,
    "cost_per_overtime": clock.rate,
}
