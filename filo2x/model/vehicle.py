"""A kind of vehicle."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from types import EllipsisType
from typing import Any, TypeAlias

import numpy as np

from filo2x.model import clock, values
from filo2x.model.errors import InstanceError
from filo2x.model.values import plain

Capacity: TypeAlias = float | Sequence[float] | Mapping[str, float]
Moment: TypeAlias = float | str | None  # a number, a time of day like "08:00", or none


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """A kind of vehicle, for `Instance(vehicles=[...])`.

    Attributes:
        capacity: one number, or one for each column of the demands: in their order, or by name.
        name: for messages and route sheets.
        count: how many there are; None for as many as are needed.
        fixed_cost: of using one.
        cost_per_distance: what the cost of each arc that it drives is multiplied by.
        start: its depot, by position or, as a string, by id. By default, the instance's.
        end: the depot where it ends; by default, where it started. None makes its routes open:
            they end at their last stop.
        shift: the earliest time at which it may leave, and the latest at which it must be done.
        max_route_length: as for `Instance`, whose value is the default.
        max_route_duration: the same.
        skills: what it offers to stops that need more than room, such as "cold".
    """

    capacity: Capacity
    name: str = ""
    count: int | None = None
    fixed_cost: float = 0
    cost_per_distance: float = 1
    start: int | str | None = None
    end: int | str | EllipsisType | None = ...
    shift: tuple[Moment, Moment] | None = None
    max_route_length: float | None = None
    max_route_duration: float | None = None
    skills: Collection[str] = ()

    def __post_init__(self) -> None:
        own: dict[str, Any] = vars(self)
        of = f" of vehicle {self.name!r}" * bool(self.name)
        own["capacity"] = checked_capacity(f"capacity{of}", self.capacity)
        own["skills"] = skill_set(self.skills)
        if self.count is not None:
            own["count"] = values.whole(f"count{of}", self.count)
        for name in ("fixed_cost", "cost_per_distance"):
            own[name] = plain(values.real(name + of, own[name]))
        if self.max_route_length is not None:
            length = values.real(f"max_route_length{of}", self.max_route_length, positive=True)
            own["max_route_length"] = plain(length)
        own["max_route_duration"] = duration(f"max_route_duration{of}", self.max_route_duration)
        if self.shift is not None:
            opens, closes = clock.window(f"shift{of}", self.shift)
            if not opens <= closes or opens == math.inf:
                raise InstanceError(f"the shift{of} ends before it starts")


@dataclass(frozen=True)
class Terms:
    """A `Vehicle` as its instance sees it: depots by position, and every limit a number."""

    name: str
    count: float
    capacity: tuple[float, ...]
    fixed_cost: float
    rate: float
    start: int
    end: int | None
    opens: float  # within its depots' hours
    closes: float
    length_limit: float
    duration_limit: float
    skills: frozenset[str]

    def within(self, hours: values.Floats) -> "Terms":
        closes = math.inf if self.end is None else float(hours[self.end, 1])
        opens = max(self.opens, float(hours[self.start, 0]))
        return replace(self, opens=opens, closes=min(self.closes, closes))


def checked_capacity(name: str, capacity: Any) -> Capacity:
    if isinstance(capacity, Mapping) and capacity:
        return {str(key): plain(values.real(name, each)) for key, each in capacity.items()}
    if isinstance(capacity, list | tuple | np.ndarray) and np.ndim(capacity) and len(capacity):
        return tuple(plain(values.real(name, each)) for each in capacity)
    return plain(values.real(name, capacity, positive=True))


def duration(name: str, value: object) -> float | None:
    """A number, or a text like "8h", which is taken in minutes."""
    if isinstance(value, str):
        value = clock.duration_minutes(value) or value
    return None if value is None else plain(values.real(name, value, positive=True))


def skill_set(skills: Any) -> frozenset[str]:
    if skills is None or isinstance(skills, str | float):
        skills = [skills] if isinstance(skills, str) else []
    if not isinstance(skills, Collection):
        raise InstanceError(f"skills must be names, not {skills!r}")
    return frozenset(filter(None, (str(skill).strip().casefold() for skill in skills)))
