"""This module defines a route's timetable, and the visits from which it is computed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from filo2x.model.data.fleet import BreakSpec, VehicleType
from filo2x.model.parsing.values import TOLERANCE


class VisitSpec(NamedTuple):
    """A `VisitSpec` holds the times and limits of a route's visit to one node."""

    travel_time: float  # the travel time from the previous visit; with traffic, the least
    service_duration: float  # the time of setup and service, or of loading
    windows: Sequence[tuple[float, float]]  # the time windows for the start of service, in order
    late_cost: float = 0.0  # the cost per unit of time that service starts after the window
    max_lateness: float = 0.0  # the lateness that is allowed
    pickup_index: int = -1  # for a delivery with a limit on its ride, its pickup's visit index
    max_ride: float = math.inf  # the limit on the time from the end of that pickup
    traffic_times: Sequence[float] = ()  # the travel time in each condition of traffic, if any


class Event(NamedTuple):
    """An `Event` gives the times of one visit, or of a break on the way to a visit."""

    visit_index: int  # the index of the visit
    break_spec: BreakSpec | None  # the break, or None if the event is the visit itself
    arrival: float  # the time at which the vehicle arrives
    start: float  # the time at which the service or the break starts
    departure: float  # the time at which the service or the break ends
    leg_fraction: float  # the share of the leg to the visit that has been driven, from 0 to 1


class TimeViolation(NamedTuple):
    """A `TimeViolation` says which rule a timetable breaks, and where."""

    rule: str  # "window", "ride", "break", "break load" or "rest"
    visit_index: int  # the index of the visit at or next to which the rule is broken
    amount: float  # the start, ride or driving time that is too high; 0 for "break load"
    limit: float  # the most that the amount may be


@dataclass(frozen=True)
class Timetable:
    """A `Timetable` holds the times of a route's visits and breaks."""

    events: list[Event]  # in the order of time
    late_cost: float  # the total cost of lateness
    violation: TimeViolation | None  # the first one; the events still cover the whole route

    @property
    def duration(self) -> float:
        """Return the time from the start of the first event to the end of the last."""
        return self.events[-1].departure - self.events[0].start

    @property
    def driving(self) -> float:
        """Return the total time between each departure and the next arrival."""
        return sum(later.arrival - event.departure for event, later in pairwise(self.events))


def duration_cost(vehicle: VehicleType, duration: float) -> float:
    """Return what a route's duration costs, with its overtime and any balance penalty."""
    overtime = max(0.0, duration - vehicle.limit("overtime_after"))
    cost = vehicle.rate("cost_per_duration") * duration + vehicle.duration_balance.cost(duration)
    return cost + vehicle.rate("cost_per_overtime") * overtime


def time_tolerance(end: float) -> float:
    """Return the amount by which a span of time that ends at `end` may exceed its limit.

    A span is the difference of two times, so its rounding error grows with those times.
    """
    return min(TOLERANCE * end, 0.5)
