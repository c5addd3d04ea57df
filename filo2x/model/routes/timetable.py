"""When a route does what: its departure, its choice of windows, and where it takes its breaks.

The search for a timetable extends partial ones, stop by stop, and keeps those that no other beats.
A partial timetable that leaves at `t` is done at `max(ready, t + busy)`, for any `t` up to `leave`
(Vidal et al. 2013). Service is as early as it can be, so a route never leaves later, to save
waiting, at the price of more lateness. No break is taken during a ride that has a limit.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from filo2x.model.data.fleet import Rest, VehicleType
from filo2x.model.parsing.values import TOLERANCE, exceeds


class Call(NamedTuple):
    """A route's call at one node."""

    drive: float  # to get there
    stay: float
    windows: Sequence[tuple[float, float]]
    late_cost: float = 0.0
    max_lateness: float = 0.0
    picked_up: int = -1  # the call at which a ride with a limit began, if it ends here
    max_ride: float = math.inf


class Event(NamedTuple):
    """A call, or a break on the way to one."""

    call: int
    rest: Rest | None
    arrival: float
    start: float
    departure: float
    driven: float  # the share of the leg to the call that lies behind


class Fault(NamedTuple):
    rule: str  # "window", "ride", "break" or "break load"
    call: int
    amount: float
    limit: float


@dataclass(frozen=True)
class Timetable:
    events: list[Event]
    late_cost: float
    fault: Fault | None  # the first; the times go on from there as best they can

    @property
    def duration(self) -> float:
        return self.events[-1].departure - self.events[0].start


class _Partial(NamedTuple):
    breaks: int  # taken
    ready: float
    busy: float
    leave: float
    late_cost: float
    fault: Fault | None
    # The last event: its call, its break, its earliest start, and `busy` at that start.
    last: tuple[int, Rest | None, float, float]
    before: "_Partial | None"


def timetable(
    vehicle: VehicleType, calls: Sequence[Call], may_rest: Callable[[Rest, int], bool]
) -> Timetable:
    """Return the cheapest timetable; of those, one that ends first and then leaves last.

    The first call is the start and the last is the end, even if they have no place. `may_rest`
    says whether the load allows a break on the way to a call.
    """
    planner = _Planner(vehicle, calls, may_rest)
    partials = [_Partial(0, vehicle.opens, 0.0, math.inf, 0.0, None, (0, None, 0.0, 0.0), None)]
    first = 0
    while first < len(calls):
        last = planner.ride_ends[first]
        arrivals = [each for partial in partials for each in planner.drive(partial, first)]
        partials = _unbeaten([e for each in arrivals for e in planner.serve(each, first, last)])
        first = last + 1

    def rank(partial: _Partial) -> tuple[bool, float, float, float]:
        duration = max(partial.busy, partial.ready - partial.leave)
        is_long = duration > vehicle.limit("max_route_duration") + time_slack(partial.ready)
        cost = duration if is_long else partial.late_cost + duration_cost(vehicle, duration)
        return is_long, cost, partial.ready, duration

    best = min(partials, key=rank)
    leaves = max(vehicle.opens, min(best.leave, best.ready - best.busy))
    return Timetable(list(_events(best, calls, leaves)), best.late_cost, best.fault)


def duration_cost(vehicle: VehicleType, duration: float) -> float:
    overtime = max(0.0, duration - vehicle.limit("overtime_after"))
    cost = vehicle.rate("cost_per_duration") * duration + vehicle.duration_balance.cost(duration)
    return cost + vehicle.rate("cost_per_overtime") * overtime


def time_slack(now: float) -> float:
    """Return by how much a span of time may pass its limit: it is a difference of two times."""
    return min(TOLERANCE * now, 0.5)


class _Planner:
    def __init__(
        self, vehicle: VehicleType, calls: Sequence[Call], may_rest: Callable[[Rest, int], bool]
    ) -> None:
        self.calls = calls
        self.breaks = vehicle.breaks
        self.may_rest = may_rest
        self.tries_later_windows = vehicle.minds_duration
        # For each call, the last of the calls that overlapping limited rides tie it to.
        self.ride_ends = list(range(len(calls)))
        reach = len(calls)
        for at in reversed(range(len(calls))):
            if reach <= at:
                self.ride_ends[at] = self.ride_ends[at + 1]
            if calls[at].picked_up >= 0:
                reach = min(reach, calls[at].picked_up)

    def drive(self, partial: _Partial, to: int, arrival: float = -1.0) -> Iterator[_Partial]:
        """Yield the arrivals at a call, with each number of breaks on the way."""
        drive = self.calls[to].drive
        taken, ready, busy, leave, late_cost, fault, last, before = partial
        arrival = ready + drive if arrival < 0 else arrival  # with no waiting for a break
        if to < len(self.calls) - 1 or taken == len(self.breaks):
            ready_there = max(ready, arrival)
            yield _Partial(taken, ready_there, busy + drive, leave, late_cost, fault, last, before)
        if to == 0 or taken == len(self.breaks):
            return
        rest = self.breaks[taken]
        if not self.may_rest(rest, to):
            fault = fault or Fault("break load", to, 0.0, 0.0)
        for opens, closes in self._open_windows(rest.windows, ready):
            start = max(ready, opens)
            if exceeds(start, closes):
                fault = fault or Fault("break", to, start, closes)
            rested = _Partial(
                taken + 1,
                start + rest.duration,
                busy + rest.duration,
                min(leave, max(closes, start) - busy),
                late_cost,
                fault,
                (to, rest, start, busy),
                partial,
            )
            yield from self.drive(rested, to, arrival + rest.duration)

    def _open_windows(
        self, windows: Sequence[tuple[float, float]], now: float
    ) -> Sequence[tuple[float, float]]:
        if len(windows) == 1:
            return windows
        left = [window for window in windows if not exceeds(now, window[1])] or windows[-1:]
        return left if self.tries_later_windows else left[:1]

    def serve(self, arrived: _Partial, first: int, last: int) -> Iterator[_Partial]:
        """Yield the ways to make some calls. A pickup is put off until its ride is short enough."""
        for opens, _ in self._open_windows(self.calls[first].windows, arrived.ready):
            not_before = {first: opens}
            done, long_ride = self._pass(arrived, first, last, not_before)
            if long_ride is not None:
                faulty = done._replace(fault=done.fault or long_ride)
                for _ in range(sum(len(call.windows) for call in self.calls[first : last + 1])):
                    if long_ride is not None and done.fault is None:
                        done, long_ride = self._pass(arrived, first, last, not_before)
                done = done if long_ride is None and done.fault is None else faulty
            yield done

    def _pass(
        self, partial: _Partial, first: int, last: int, not_before: dict[int, float]
    ) -> tuple[_Partial, Fault | None]:
        """Make the calls once. Return the first ride that is too long, and put off its pickup."""
        taken, ready, busy, leave, late_cost, fault, _, _ = partial
        starts, long_ride = {}, None
        for at in range(first, last + 1):
            call = self.calls[at]
            if at > first:
                ready, busy = ready + call.drive, busy + call.drive
            ready = max(ready, not_before.get(at, 0.0))
            opens, closes = self._open_windows(call.windows, ready)[0]
            starts[at] = start = max(ready, opens)
            if start > closes:
                late_cost += call.late_cost * (start - closes)
                if exceeds(start, closes + call.max_lateness):
                    fault = fault or Fault("window", at, start, closes + call.max_lateness)
            if (pickup := call.picked_up) >= 0:
                ride = start - starts[pickup] - self.calls[pickup].stay
                if ride > call.max_ride + time_slack(start):
                    not_before[pickup] = starts[pickup] + ride - call.max_ride
                    long_ride = long_ride or Fault("ride", at, ride, call.max_ride)
            leave, event = min(leave, max(closes, start) - busy), (at, None, start, busy)
            ready, busy = start + call.stay, busy + call.stay
            partial = _Partial(taken, ready, busy, leave, late_cost, fault, event, partial)
        if fault is None and taken < len(self.breaks):
            if exceeds(ready, closes := self.breaks[taken].windows[-1][1]):
                partial = partial._replace(fault=Fault("break", last, ready, closes))
        return partial, long_ride


def _unbeaten(partials: list[_Partial]) -> list[_Partial]:
    if len(partials) == 1:
        return partials
    sound = [partial for partial in partials if partial.fault is None]
    if not sound:  # go on with one, for its times
        return [min(partials, key=lambda each: (each.breaks, each.ready))]
    kept: list[_Partial] = []
    for partial in sorted(sound, key=lambda each: (each.ready, -each.leave, each.late_cost)):
        if not any(
            other.breaks == partial.breaks
            and other.leave >= partial.leave
            and other.late_cost <= partial.late_cost
            for other in kept
        ):
            kept.append(partial)
    return kept


def _events(partial: _Partial, calls: Sequence[Call], leaves: float) -> Iterator[Event]:
    backwards = []
    while partial.before is not None:
        backwards.append(partial.last)
        partial = partial.before
    now, driven = -1.0, 0.0  # the time spent on the current leg's driving
    for at, rest, earliest, busy in reversed(backwards):
        start, drive = max(earliest, leaves + busy), calls[at].drive
        now = start if now < 0 else now
        step = drive - driven if rest is None else min(drive - driven, start - now)
        arrival, driven = min(now + step, start), driven + step
        now = start + (calls[at].stay if rest is None else rest.duration)
        yield Event(at, rest, arrival, start, now, driven / drive if 0 < drive < math.inf else 1.0)
        driven *= rest is not None
