"""This module schedules a route: it picks the departure time, the time windows and the breaks.

It is a labelling algorithm. A label is a timetable for the first visits of the route. Labels are
extended visit by visit, and dominated ones are dropped. A label that starts at time `t` is done at
`max(earliest_end, t + duration)`, for any `t` up to `start_late` (Vidal et al. 2013).

Two choices are fixed. A route never starts later to save waiting if that adds lateness. And no
break is taken during the ride of a shipment that has a limit on its ride time.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

from filo2x.model.data.fleet import BreakSpec, VehicleType
from filo2x.model.parsing.values import TOLERANCE, exceeds

_CLOSING = itemgetter(1)  # of a time window


class VisitSpec(NamedTuple):
    """A `VisitSpec` holds the times and limits of a route's visit to one node."""

    travel_time: float  # the travel time from the previous visit
    service_duration: float  # the time of setup and service, or of loading
    windows: Sequence[tuple[float, float]]  # the time windows for the start of service, in order
    late_cost: float = 0.0  # the cost per unit of time that service starts after the window
    max_lateness: float = 0.0  # the lateness that is allowed
    pickup_index: int = -1  # for a delivery with a limit on its ride, its pickup's visit index
    max_ride: float = math.inf  # the limit on the time from the end of that pickup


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

    rule: str  # "window", "ride", "break" or "break load"
    visit_index: int  # the index of the visit at or next to which the rule is broken
    amount: float  # the start time or the ride time that is too high; 0 for "break load"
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


class _Label(NamedTuple):
    """A `_Label` is a timetable for the first part of a route, with its start time still open."""

    num_breaks: int  # the number of breaks taken
    earliest_end: float  # the earliest time at which this part can be done
    duration: float  # the time of its driving, service and breaks, without waiting
    start_late: float  # the latest start of the route that adds no lateness to this part
    late_cost: float  # the cost of its lateness
    violation: TimeViolation | None  # its first violation
    # Its last event: the visit's index, the break, the earliest start, and `duration` until then.
    event: tuple[int, BreakSpec | None, float, float]
    parent: "_Label | None"  # the label of the event before that one


# This says whether the load on the way to the visit with some index allows a break.
BreakTest = Callable[[BreakSpec, int], bool]


def build_timetable(
    vehicle: VehicleType, visits: Sequence[VisitSpec], allows_break: BreakTest
) -> Timetable:
    """Return the cheapest timetable for the visits, or one with a violation if none is feasible.

    Of equally cheap timetables, the one that ends first and then starts last is chosen. The first
    visit is the route's start and the last is its end. `allows_break(break_spec, index)` says
    whether the load on the way to a visit allows that break. A timetable within
    `max_route_duration` is preferred; if there is none, the shortest is returned, and its excess is
    not recorded as a violation.
    """
    extender = _LabelExtender(vehicle, visits, allows_break)
    labels = [_Label(0, vehicle.tw_early, 0.0, math.inf, 0.0, None, (0, None, 0.0, 0.0), None)]
    first = 0
    while first < len(visits):
        last = extender.block_ends[first]
        arrivals = [arrival for label in labels for arrival in extender.drive(label, first)]
        served = [new for old in arrivals for new in extender.serve(old, first, last)]
        labels = _non_dominated(served, len(vehicle.breaks), extender.last_opening)
        first = last + 1

    def rank(label: _Label) -> tuple[bool, float, float, float]:
        """Return a sort key: within the limit on duration first, then cheap, early and short."""
        end = label.earliest_end
        duration = max(label.duration, end - label.start_late)
        is_too_long = duration > vehicle.limit("max_route_duration") + time_tolerance(end)
        cost = duration if is_too_long else label.late_cost + duration_cost(vehicle, duration)
        return is_too_long, cost, end, duration

    best = min(labels, key=rank)
    route_start = max(vehicle.tw_early, min(best.start_late, best.earliest_end - best.duration))
    return Timetable(list(_events(best, visits, route_start)), best.late_cost, best.violation)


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


class _LabelExtender:
    """A `_LabelExtender` extends the labels of one route by its legs, breaks and visits."""

    def __init__(
        self, vehicle: VehicleType, visits: Sequence[VisitSpec], allows_break: BreakTest
    ) -> None:
        """Prepare to schedule the `visits` of one route, with the breaks of `vehicle`.

        `allows_break(break_spec, index)` says whether the load on the way to a visit allows that
        break. Visits from a pickup to a delivery with a ride limit form a block with no break.
        """
        self.visits = visits
        self.breaks = vehicle.breaks
        self.allows_break = allows_break
        # A later time window can only be better than the earliest if it shortens the duration.
        self.tries_later_windows = vehicle.has_duration_terms
        # From this time on, only a break can make the vehicle wait.
        self.last_opening = max([visit.windows[-1][0] for visit in visits])
        # The index of the last visit in each visit's block. The visits from a pickup to a delivery
        # with a limit on its ride are in one block, and any other visit is a block by itself.
        self.block_ends = list(range(len(visits)))
        block_start = len(visits)
        for index in reversed(range(len(visits))):
            if block_start <= index:
                self.block_ends[index] = self.block_ends[index + 1]
            if visits[index].pickup_index >= 0:
                block_start = min(block_start, visits[index].pickup_index)

    def drive(self, label: _Label, index: int, arrival: float = -1.0) -> Iterator[_Label]:
        """Yield a label that arrives at the visit `index` for each choice of breaks on the way.

        All breaks must be taken before the end of the route. Only the recursion passes `arrival`:
        the time of arrival after the breaks so far, if none of them needs waiting. A label is a
        partial timetable. A break that is too late or has too much load aboard gives it a
        violation. No break is taken before the first visit.
        """
        travel_time = self.visits[index].travel_time
        taken, now, duration, start_late, late_cost, violation = label[:6]
        arrival = now + travel_time if arrival < 0 else arrival
        if index < len(self.visits) - 1 or taken == len(self.breaks):
            yield _Label(taken, max(now, arrival), duration + travel_time, *label[3:])
        if index == 0 or taken == len(self.breaks):
            return
        break_spec = self.breaks[taken]
        if not self.allows_break(break_spec, index):
            violation = violation or TimeViolation("break load", index, 0.0, 0.0)
        for early, late in self._windows_to_try(break_spec.windows, now):
            start = max(now, early)
            if exceeds(start, late):
                violation = violation or TimeViolation("break", index, start, late)
            end, total = start + break_spec.duration, duration + break_spec.duration
            latest = min(start_late, max(late, start) - duration)
            event = index, break_spec, start, duration
            after_break = _Label(taken + 1, end, total, latest, late_cost, violation, event, label)
            yield from self.drive(after_break, index, arrival + break_spec.duration)

    def _windows_to_try(
        self, windows: Sequence[tuple[float, float]], now: float
    ) -> Sequence[tuple[float, float]]:
        """Return the time windows that have not closed by `now`, or the last one if all have.

        If the route's duration has neither a limit nor a cost, return only the first of those.
        """
        if len(windows) == 1:
            return windows
        first = _first_open(windows, now)
        return windows[first:] if self.tries_later_windows else windows[first : first + 1]

    def serve(self, arrived: _Label, first: int, last: int) -> Iterator[_Label]:
        """Extend a label that has arrived at the visit `first` by the visits up to `last`.

        Yield one label for each time window that is tried at `first`. Later windows are tried only
        while they let the route start later. If a shipment's ride is too long, its pickup is
        postponed; and if that does not help, the label has a violation.
        """
        for early, _ in self._windows_to_try(self.visits[first].windows, arrived.earliest_end):
            not_before = {first: early}
            label, long_ride = self._serve_once(arrived, first, last, not_before)
            if long_ride is not None:
                infeasible = label._replace(violation=label.violation or long_ride)
                for _ in range(sum(len(visit.windows) for visit in self.visits[first : last + 1])):
                    if long_ride is not None and label.violation is None:
                        label, long_ride = self._serve_once(arrived, first, last, not_before)
                label = label if long_ride is None and label.violation is None else infeasible
            yield label
            if label.start_late >= arrived.start_late:
                return

    def _serve_once(
        self, label: _Label, first: int, last: int, not_before: dict[int, float]
    ) -> tuple[_Label, TimeViolation | None]:
        """Extend a label by the visits from `first` to `last`, each served as early as it can be.

        Return the new label, and the first ride that is too long, if any. `not_before` holds an
        earliest start by visit index. Its entry for the pickup of each ride that is too long is
        moved later, in place. The label gets a violation for a missed window, or if the next break
        can no longer start in time.
        """
        taken, now, duration, start_late, late_cost, violation, _, _ = label
        starts, long_ride = {}, None
        for index in range(first, last + 1):
            visit = self.visits[index]
            if index > first:
                now, duration = now + visit.travel_time, duration + visit.travel_time
            now = max(now, not_before.get(index, 0.0))
            early, late = visit.windows[_first_open(visit.windows, now)]
            starts[index] = start = max(now, early)
            if start > late:
                late_cost += visit.late_cost * (start - late)
                if exceeds(start, deadline := late + visit.max_lateness):
                    violation = violation or TimeViolation("window", index, start, deadline)
            if (pickup := visit.pickup_index) >= 0:
                ride = start - starts[pickup] - self.visits[pickup].service_duration
                if ride > visit.max_ride + time_tolerance(start):
                    not_before[pickup] = starts[pickup] + ride - visit.max_ride
                    long_ride = long_ride or TimeViolation("ride", index, ride, visit.max_ride)
            start_late = min(start_late, max(late, start) - duration)
            event = index, None, start, duration
            now, duration = start + visit.service_duration, duration + visit.service_duration
            label = _Label(taken, now, duration, start_late, late_cost, violation, event, label)
        if violation is None and taken < len(self.breaks):
            if exceeds(now, deadline := self.breaks[taken].windows[-1][1]):
                label = label._replace(violation=TimeViolation("break", last, now, deadline))
        return label, long_ride


def _first_open(windows: Sequence[tuple[float, float]], now: float) -> int:
    """Return the index of the first time window that has not closed by `now`, or of the last."""
    if len(windows) == 1:
        return 0
    index = bisect_left(windows, now, hi=len(windows) - 1, key=_CLOSING)
    while index and not exceeds(now, windows[index - 1][1]):
        index -= 1
    return index


def _non_dominated(labels: list[_Label], all_breaks: int, last_opening: float) -> list[_Label]:
    """Return the feasible labels that no other dominates, or one label if none is feasible.

    A label dominates another with as many breaks if it ends no later, may start at least as late,
    and has no higher cost of lateness. No waiting lies ahead of a label that has `all_breaks` and
    ends after `last_opening`, so it need only be as short as the other, and not start as late. Of
    infeasible labels, the one with the fewest breaks and then the earliest end is returned.
    """
    if len(labels) == 1:
        return labels
    feasible = [label for label in labels if label.violation is None]
    if not feasible:  # An infeasible route needs times too.
        return [min(labels, key=lambda label: (label.num_breaks, label.earliest_end))]
    kept: list[_Label] = []
    feasible.sort(key=lambda label: (label.earliest_end, -label.start_late, label.late_cost))
    rivals: dict[int, list[tuple[float, float, float]]] = {}  # of the kept labels, by their breaks
    for label in feasible:
        taken, end, duration, start_late, late_cost, _, _, _ = label
        duration = max(duration, end - start_late)
        earlier = rivals.setdefault(taken, [])
        for other_start, other_duration, other_cost in earlier:
            if other_cost <= late_cost and (
                other_start >= start_late or other_duration <= duration
            ):
                break
        else:
            kept.append(label)
            never_waits = taken == all_breaks and end >= last_opening
            if earlier and late_cost <= earlier[-1][2] and earlier[-1][1] == math.inf:
                earlier.pop()  # This label dominates every later one that the last would.
            earlier.append((start_late, duration if never_waits else math.inf, late_cost))
    return kept


def _events(label: _Label, visits: Sequence[VisitSpec], route_start: float) -> Iterator[Event]:
    """Yield in order the events of a complete label, for a route that starts at `route_start`."""
    backwards = []
    while label.parent is not None:
        backwards.append(label.event)
        label = label.parent
    now, driven = -1.0, 0.0  # `driven` is the time spent driving on the current leg.
    for index, break_spec, earliest, duration in reversed(backwards):
        start, leg = max(earliest, route_start + duration), visits[index].travel_time
        now = start if now < 0 else now
        driving = leg - driven if break_spec is None else min(leg - driven, start - now)
        arrival, driven = min(now + driving, start), driven + driving
        now = start + (break_spec.duration if break_spec else visits[index].service_duration)
        fraction = driven / leg if 0 < leg < math.inf else 1.0
        yield Event(index, break_spec, arrival, start, now, fraction)
        if break_spec is None:
            driven = 0.0
