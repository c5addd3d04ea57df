"""One route, driven by one kind of vehicle: its legs, its timetable, its cost and its faults."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from filo2x.model import clock
from filo2x.model.instance import (
    Instance,
    arc_costs,
    arc_times,
    has_own_time,
    is_timed,
    label_of,
    loads_of,
    sheet_of,
    terms_of,
)
from filo2x.model.values import TOLERANCE, Floats, all_whole, plain


class Timetable(NamedTuple):
    """At each of a trip's nodes."""

    arrival: Floats
    start: Floats  # of service
    departure: Floats


class Trip:
    def __init__(
        self, instance: Instance, stops: Sequence[int], vehicle: int, number: int = 0
    ) -> None:
        self.instance = instance
        self.stops = stops
        self.vehicle = vehicle
        self.number = number
        self.terms = terms = terms_of(instance)[vehicle]
        self.nodes = np.array([terms.start, *stops, *([] if terms.end is None else [terms.end])])

    @cached_property
    def legs(self) -> Floats:
        """The cost of the arc that enters each node; 0 at the first."""
        return np.append(0.0, arc_costs(self.instance, self.nodes[:-1], self.nodes[1:]))

    @cached_property
    def distances(self) -> Floats:
        """Driven up to each node."""
        return np.cumsum(self.legs)

    @cached_property
    def loads(self) -> Floats:
        """Delivered up to and including each node, with a column for each load."""
        return np.cumsum(loads_of(self.instance)[self.nodes], axis=0)

    @property
    def distance(self) -> float:
        return float(self.distances[-1])

    @cached_property
    def timetable(self) -> Timetable:
        """From the earliest departure that makes the route as short as it can be."""
        stays, (opens, closes) = self.instance.service_times[self.nodes], self._windows
        travel = arc_times(self.instance, self.nodes[:-1], self.nodes[1:])
        busy = np.append(0.0, np.cumsum(stays[:-1] + travel))  # up to each arrival
        opens[0] = max(opens[0], min((closes - busy).min(), (opens - busy).max()))
        start = busy + np.maximum.accumulate(opens - busy)
        return Timetable(np.append(start[0], (start + stays)[:-1] + travel), start, start + stays)

    @property
    def duration(self) -> float:
        return float(self.timetable.departure[-1] - self.timetable.departure[0])

    @property
    def cost(self) -> float:
        if self.instance.minimize == "duration":
            return self.terms.fixed_cost + self.duration
        return self.terms.fixed_cost + self.terms.rate * self.distance

    @property
    def _windows(self) -> Floats:
        windows = np.tile((0.0, math.inf), (len(self.nodes), 1))
        if self.instance.time_windows is not None:
            windows = self.instance.time_windows[self.nodes]
        windows[0] = self.terms.opens, math.inf
        if self.terms.end is not None:
            windows[-1] = 0, self.terms.closes
        elif self.stops:
            last_start = self.terms.closes - self.instance.service_times[self.stops[-1]]
            windows[-1, 1] = min(windows[-1, 1], last_start)
        return windows.T

    def fault(self) -> str:
        """The first rule that the route breaks, in words that follow its name; or nothing."""
        instance, terms, nodes = self.instance, self.terms, self.nodes
        is_missing = np.isinf(self.legs[1:])
        if is_timed(instance):
            is_missing |= np.isinf(arc_times(instance, nodes[:-1], nodes[1:]))
        if is_missing.any():
            leg = int(is_missing.argmax())
            tail, head = (label_of(instance, int(node)) for node in nodes[leg : leg + 2])
            return f"goes from {tail} to {head}, with no road"
        units = sheet_of(instance).load_units
        for load, capacity, unit in zip(self.loads[-1], terms.capacity, units, strict=True):
            if exceeds(load, capacity):
                amount = f"{plain(load)} {unit}".strip()
                return f"carries {amount}, over the capacity of {capacity}"
        for stop in self.stops if instance.skills else ():
            if instance.skills and (lacking := instance.skills[stop] - terms.skills):
                return f"serves {label_of(instance, stop)} without the skill {min(lacking)!r}"
        length = self.distance + instance.service_times[nodes].sum() * (not has_own_time(instance))
        if exceeds(length, terms.length_limit):
            return f"has length {plain(length)}, over the limit of {terms.length_limit}"
        return self._time_fault() if is_timed(instance) else ""

    def _time_fault(self) -> str:
        start, closes = self.timetable.start, self._windows[1]
        if (late := start > closes + TOLERANCE * start[-1]).any():
            at = int(late.argmax())
            place = label_of(self.instance, int(self.nodes[at]))
            times = (shown_time(self.instance, each[at]) for each in (start, closes))
            return "is at {} at {}, but must be by {}".format(place, *times)
        if self.duration > self.terms.duration_limit + TOLERANCE * self.timetable.departure[-1]:
            return f"takes {self.duration:.10g}, over the limit of {self.terms.duration_limit}"
        return ""


def exceeds(total: float, limit: float) -> bool:
    """Real numbers may pass their limit by a hair, but whole ones not at all."""
    return total > limit * (1 + TOLERANCE) or (
        total > limit and all_whole(total) and all_whole(limit)
    )


def shown_time(instance: Instance, time: float) -> str:
    return clock.shown(time) if sheet_of(instance).has_clock else f"{time:.10g}"
