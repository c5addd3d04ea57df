"""This module works out a vehicle's state at some moment, from the plan that it was following.

A visit is fixed once the vehicle has set out for it. The goods of a trip are aboard once loading
has begun, and they stay aboard until they are delivered or the vehicle is at a depot again.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from filo2x.input.plans.stored import ABANDONED_TRIP
from filo2x.model.constraints.status import VISITED
from filo2x.model.data.fleet import rest_spec
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Floats, exceeds
from filo2x.model.routes.past import RoutePast
from filo2x.model.routes.resumed import ResumedRoute
from filo2x.model.routes.timetable import Event
from filo2x.plan.state import current_trip, driving_time, time_back_at_start, waiting_state

ROUNDING = 0.5  # the most by which a plan's file rounds a time of day, in minutes


class LoggedStep(NamedTuple):
    """A `LoggedStep` is a start, a stop, a reload, a break or an end, with its planned times."""

    kind: str  # "start", "stop", "reload", "break" or "end"
    node: int | None  # None for a break, and for a start or an end with no depot
    event: Event  # its times; the visit index means nothing
    trip: int  # the trip that it belongs to
    is_fixed: bool = False  # whether an earlier re-plan fixed it

    def at(self, arrival: float, start: float, departure: float) -> "LoggedStep":
        """Return the step with other times."""
        event = self.event._replace(arrival=arrival, start=start, departure=departure)
        return self._replace(event=event)


class LostStop(NamedTuple):
    """A `LostStop` is a stop of an earlier plan that the instance no longer has."""

    trip: int  # the trip that it belonged to
    arrival: float  # when the vehicle was to arrive
    start: float  # when its service was to start
    departure: float  # when its service was to end
    delivered: Floats  # the goods that it was to get from the depot
    collected: Floats  # what was to be loaded there; the delivery of a shipment counts negative


@dataclass(frozen=True)
class RouteLog:
    """A `RouteLog` is the route that a vehicle was told to drive, whatever was edited later."""

    type_index: int  # the vehicle type
    steps: Sequence[LoggedStep]  # from the start to the end
    past: RoutePast  # the vehicle's state when the route was planned, without nodes and events
    number: int = 0  # the route's number; 0 for a vehicle that has no route, and so no steps
    actual_times: Mapping[int, float] = field(default_factory=dict)  # as the plan's file has them
    planned_at: float = 0.0  # the `now` of the plan that has the route, or 0
    lost: Sequence[LostStop] = ()  # the stops that `steps` lacks
    is_rounded: bool = False  # whether the times are known only to the minute

    @property
    def stops(self) -> list[int]:
        """Return the route's stops, in order."""
        return [step.node for step in self.steps if step.kind == "stop" and step.node is not None]


@dataclass(frozen=True)
class Correction:
    """A `Correction` is the user's `VehicleState`, with positions for ids and numbers for times."""

    late: float = 0.0
    actual_times: Mapping[int, float] = field(default_factory=dict)
    place: int | None = None
    free_at: float | None = None
    aboard: Collection[int] | None = None
    breaks_taken: int | None = None
    driving_time: float | None = None


def advance(
    model: Model, log: RouteLog, now: float, correction: Correction | None = None
) -> RoutePast:
    """Return the state at `now` of the vehicle that follows `log`, as `correction` amends it.

    Goods that were not delivered may leave no room for what it was to collect at the stop that it
    is driving to. It then drives on to the next one.
    """
    correction, passed = correction or Correction(), set[int]()
    while True:
        past = _state_at(model, log, now, correction, passed)
        is_driving = past.nodes and not past.is_home and past.events[-1].start >= now
        if not (is_driving and log.past.was_allowed and _collects_too_much(model, log, past)):
            return past
        # A shipment that is not picked up cannot be delivered either.
        passed |= {past.nodes[-1], int(model.partner[past.nodes[-1]])}.difference(past.nodes[:-1])


def _collects_too_much(model: Model, log: RouteLog, past: RoutePast) -> bool:
    """Return whether the last fixed node is an open stop that raises the load over the capacity."""
    if not model.is_customer[node := past.nodes[-1]] or model.is_excluded[node]:
        return False
    route = ResumedRoute(model, past.nodes, log.type_index, past).fixed_part
    *_, before, after = route.initial_load, *route.on_board
    loads = zip(before, after, route.vehicle_type.capacity, strict=True)
    return any(new > old and exceeds(new, capacity) for old, new, capacity in loads)


def _state_at(
    model: Model, log: RouteLog, now: float, correction: Correction, passed: Collection[int]
) -> RoutePast:
    """Return what `advance` does, for a vehicle that drives past the stops in `passed`."""
    vehicle = model.types[log.type_index]
    is_broken_down = vehicle.spec.status == "out of service"
    returning = [s for s, trip in log.past.cargo.items() if trip == ABANDONED_TRIP]
    if is_broken_down or log.past.free_at + correction.late <= now:
        returning = []
    if not log.steps:
        free_at = correction.free_at or log.past.free_at + correction.late
        return waiting_state(now, free_at, returning)
    logged = _delayed(model, log, now, correction)
    steps, count = _as_marked(model, [s for s in logged if s.node not in passed], now)
    if correction.place is not None:
        steps, count = _at_place(steps, now, correction.place)
    elif is_broken_down:
        count = max(count, sum(step.event.start < now for step in steps))
    elif not count:
        count = _count_fixed(model, log, steps, now)
    if steps[-1].node is None:  # An end with no depot is no place to be.
        count = min(count, len(steps) - 1)
    if count and not any(step.kind == "stop" for step in steps):  # It left, but for nothing.
        free_at = time_back_at_start(vehicle, steps[0].event.departure, steps[-1].event.arrival)
        cargo = [stop for stop, trip in log.past.cargo.items() if trip != ABANDONED_TRIP]
        cargo += [stop for stop in passed if model.stops.delivery[stop].any()]
        return waiting_state(now, free_at, () if is_broken_down else cargo)
    if all(step.kind in ("start", "break") for step in steps[:count]):
        is_late = steps[0].event.start > log.steps[0].event.start
        free_at = steps[0].event.start if is_late else log.past.free_at
        return waiting_state(now, correction.free_at or free_at, returning)
    if vehicle.drivers_hours or vehicle.travel.traffic:  # Time between steps counts as driving.
        dropped = [s.event[2:5] for s in logged if s.kind == "stop" and s not in steps]
        dropped += [(stop.arrival, stop.start, stop.departure) for stop in log.lost]
        spans = sorted((since, until) for since, start, until in dropped if start >= now)
        fixed = _with_rests(steps[:count], spans)
        steps, count = fixed + steps[count:], len(fixed)
    past = _fixed_part(log, steps, count, now, correction)
    is_as_planned = logged == list(log.steps) and not (
        log.is_rounded and _is_late(model, steps[:count])
    )
    was_allowed = log.past.was_allowed and is_as_planned and correction.free_at is None
    past = replace(past, is_broken_down=is_broken_down, was_allowed=was_allowed)
    past = _with_goods(model, log, logged, past, now)
    return _corrected(model, log, past, correction)


def _with_rests(steps: list[LoggedStep], spans: list[tuple[float, float]]) -> list[LoggedStep]:
    """Return the steps, with a rest for each span of time that lies between two of them.

    The fixed steps keep their times, so a vehicle stands idle for as long as a dropped stop took.
    """
    filled = steps[:1]
    for before, step in pairwise(steps):
        fraction = before.event.leg_fraction if before.kind == "break" else 0.0
        for since, until in spans:
            if before.event.departure <= since < until <= step.event.arrival:
                rest = Event(0, rest_spec(until - since), since, since, until, fraction)
                filled.append(LoggedStep("break", None, rest, before.trip))
        filled.append(step)
    return filled


def recorded_past(log: RouteLog) -> RoutePast:
    """Return the state that a log's vehicle had when its route was planned."""
    fixed = [step for step in log.steps if step.is_fixed]
    if not fixed:
        return waiting_state(0.0, log.past.free_at, log.past.cargo)
    last = fixed[-1]
    # Only a visit to the end depot can be fixed without the leg that follows it.
    is_home = last.kind == "end" or (last.kind == "reload" and last.node == log.steps[-1].node)
    if is_home and last.kind == "reload":
        fixed[-1] = last.at(*[last.event.arrival] * 3)
    return _with_steps(log.past, fixed, is_home)


def _with_steps(past: RoutePast, fixed: Sequence[LoggedStep], is_home: bool) -> RoutePast:
    """Return `past` with the nodes and the events of the `fixed` steps.

    `is_home` says that the last of them is a visit to the end depot. A break that follows the last
    visit is taken there.
    """
    visits, events, visit_index = [step for step in fixed if step.kind != "break"], [], 0
    for step in fixed:
        fraction = step.event.leg_fraction if visit_index < len(visits) else 0.0
        events.append(step.event._replace(visit_index=visit_index, leg_fraction=fraction))
        visit_index += step.kind != "break"
    nodes = [step.node for step in visits[1 : len(visits) - is_home] if step.node is not None]
    return replace(past, nodes=tuple(nodes), events=tuple(events))


def _is_late(model: Model, steps: Sequence[LoggedStep]) -> bool:
    """Return whether a stop among the steps is later than its windows and rounding allow."""
    stops = ((step.node, step.event.start) for step in steps if step.kind == "stop")
    return any(n is not None and t > model.stops.windows_of(n)[-1][1] + ROUNDING for n, t in stops)


def _delayed(model: Model, log: RouteLog, now: float, correction: Correction) -> list[LoggedStep]:
    """Return the log's steps with the user's actual times and delay, and later steps moved along.

    The delay arises at the time `now - late`, but not before the plan was made. A step never
    starts earlier than planned, unless it has an actual time.
    """
    steps, late, delay = (
        list[LoggedStep](),
        correction.late,
        0.0,
    )  # `delay` is that of the last departure.
    begins = max(now - late, log.planned_at)
    for step in log.steps:
        arrival, start, departure = step.event[2:5]
        if late and start >= begins:
            late, delay = 0.0, delay + late
        duration, arrival = departure - start, arrival + delay
        if step.kind == "stop" and step.node is not None and step.node in correction.actual_times:
            start = correction.actual_times[step.node]
            arrival = min(arrival, start)
            steps = [s.at(*(min(time, arrival) for time in s.event[2:5])) for s in steps]
        elif arrival > start:
            windows = step.event.break_spec.windows if step.event.break_spec else ()
            if step.kind == "stop" and step.node is not None:
                windows = model.stops.windows_of(step.node)
            start = max(arrival, next((early for early, end in windows if end >= arrival), 0.0))
        if late and departure >= begins:
            late, duration = 0.0, duration + late
        if (start, duration) != (step.event.start, departure - step.event.start):
            delay, departure = max(0.0, start + duration - departure), start + duration
        else:
            delay = 0.0
        steps.append(step.at(arrival, start, departure))
    return steps


def _as_marked(model: Model, steps: list[LoggedStep], now: float) -> tuple[list[LoggedStep], int]:
    """Return the steps without the cancelled stops ahead, and with those visited early moved up.

    Also return the number of steps up to the last stop that was visited early, or 0 for none.
    """
    if (status := model.stops.status) is None:
        return steps, 0

    def status_ahead(step: LoggedStep) -> str:
        """Return the status of a stop whose service has not begun by the clock, and else ""."""
        return str(status[step.node]) if step.kind == "stop" and step.event.start >= now else ""

    steps = [step for step in steps if status_ahead(step) in ("", *VISITED)]
    return _moved_up(steps, now, [index for index, step in enumerate(steps) if status_ahead(step)])


def _moved_up(
    steps: list[LoggedStep], now: float, early: Collection[int]
) -> tuple[list[LoggedStep], int]:
    """Return the steps with those at the indexes `early` done by `now`, and how many are done.

    The depots before those steps have been visited too. With no such step, the count is 0.
    """
    if not early:
        return steps, 0
    done, ahead, last = [], [], max(early)
    for index, step in enumerate(steps):
        is_passed = index < last and step.kind in ("start", "reload")
        if step.event.start < now or index in early or is_passed:
            done.append(step.at(*(min(time, now) for time in step.event[2:5])))
        else:
            ahead.append(step)
    return done + ahead, len(done)


def _at_place(steps: list[LoggedStep], now: float, place: int) -> tuple[list[LoggedStep], int]:
    """Return the steps, and how many are fixed if the vehicle is at `place` or on its way there.

    Of several visits to a depot, the one nearest to `now` is meant. If the vehicle is ahead of its
    plan, the steps before that visit are given times no later than `now`.
    """
    visits = [index for index, step in enumerate(steps) if step.node == place]
    index = min(visits, key=lambda index: abs(steps[index].event.start - now))
    if index and steps[index - 1].event.departure > now:
        steps = _moved_up(steps, now, range(index + 1))[0]
    return steps, index + 1


def _count_fixed(model: Model, log: RouteLog, steps: list[LoggedStep], now: float) -> int:
    """Return how many of the steps a vehicle that keeps to their times has done or set out for.

    The last of them is a stop, a break at a stop, or a visit to the end depot with nothing to
    carry on. From any other depot, the vehicle's trip is fixed up to its first stop.
    """
    count = max((index + 1 for index, step in enumerate(steps) if step.is_fixed), default=0)
    if not count and steps[0].event.start >= now:
        return 0
    count, end = max(count, 1), model.types[log.type_index].end
    while count < len(steps):
        step, following = steps[count - 1], steps[count]
        place = next(s for s in reversed(steps[:count]) if s.kind != "break")
        is_at_stop = place.kind == "stop" and (step is place or not step.event.leg_fraction)
        is_open_end = following.kind == "end" and following.node is None
        is_free = is_at_stop and not _completes_rest(model, log, step, following)
        if (is_free and step.event.departure >= now) or is_open_end:
            break
        if step.kind == "reload" and step.node == end and step.event.start >= now:
            before, after = ({s.node for s in part} for part in (steps[:count], steps[count:]))
            loaded = {stop for stop, trip in log.past.cargo.items() if trip < step.trip}
            loaded |= {
                int(model.partner[s]) for s in before if s is not None and model.is_customer[s]
            }
            if not loaded & after:
                break
        count += 1
    return count


def _completes_rest(model: Model, log: RouteLog, step: LoggedStep, following: LoggedStep) -> bool:
    """Return whether a step counts towards the driver's rest, which the `following` one completes.

    The two are fixed together, since a re-plan could not add to a pause that lies in its past.
    """
    hours, spec = model.types[log.type_index].drivers_hours, following.event.break_spec
    if not hours or spec is None or following.event.leg_fraction:
        return False
    if not spec.is_rest and exceeds(following.event.start, step.event.departure):
        return False  # The vehicle would only wait for that break.
    return step.kind == "break" or hours.service_counts


def _fixed_part(
    log: RouteLog, steps: list[LoggedStep], count: int, now: float, correction: Correction
) -> RoutePast:
    """Return a state that has the first `count` steps as its fixed part, but no goods.

    A break that can no longer start within its windows is taken at once, and is fixed too.
    """
    fixed, last = steps[:count], steps[count - 1]
    is_home = last.kind == "end" or (
        last.kind == "reload" and last.node == steps[-1].node and last.event.start >= now
    )
    arrival, start, departure = last.event[2:5]
    if correction.free_at is not None and not is_home:
        departure = correction.free_at
        arrival, start = min(arrival, departure), min(start, departure)
    elif is_home and (last.kind == "reload" or correction.free_at is not None):
        arrival = start = departure = min(arrival, correction.free_at or arrival)
    fixed[-1] = last.at(arrival, start, departure)
    for step in steps[count:]:
        spec, free_at = step.event.break_spec, max(now, fixed[-1].event.departure)
        if (
            spec
            and not is_home
            and exceeds(free_at - ROUNDING * log.is_rounded, spec.windows[-1][1])
        ):
            fixed.append(step.at(free_at, free_at, free_at + spec.duration))
    free_at = fixed[-1].event.departure
    if correction.free_at is not None:
        free_at = max(free_at, correction.free_at)
    elif len(fixed) == count and log.is_rounded:
        free_at -= ROUNDING
    elif len(fixed) == count and [last] == [step for step in log.steps if step.is_fixed][-1:]:
        free_at = log.past.free_at
    return _with_steps(RoutePast(free_at=max(now, free_at)), fixed, is_home)


def _with_goods(
    model: Model, log: RouteLog, logged: list[LoggedStep], past: RoutePast, now: float
) -> RoutePast:
    """Return `past` with the goods that its vehicle has loaded and not delivered.

    `logged` holds the steps in their planned order, with the stops that have been cancelled since.
    """
    stops, trip_of, trip = model.stops, dict[int, int](), 0  # `trip_of` is for the fixed stops.
    for node in past.nodes:
        trip += not model.is_customer[node]
        trip_of[node] = trip
    depots = [step.event for step in logged if step.kind in ("start", "reload", "end")]
    planned = {step.node for step in logged if step.kind == "stop"}
    last_fixed = max((s.trip for s in logged if s.is_fixed and s.kind == "stop"), default=-1)
    surplus = {t: amounts for t, amounts in log.past.surplus.items() if t <= trip}

    def add_surplus(trips: range, amounts: Floats) -> None:
        """Note that these trips carried `amounts` from their start to their end."""
        for number in trips:
            surplus[number] = surplus.get(number, 0.0) + amounts

    loaded = {stop: t for stop, t in log.past.cargo.items() if ABANDONED_TRIP < t <= trip}
    for step in logged:
        if step.kind == "stop" and step.node is not None and stops.delivery[step.node].any():
            is_loaded = depots[step.trip].start < now or not model.is_excluded[step.node]
            if step.trip <= trip and (step.is_fixed or step.trip > last_fixed) and is_loaded:
                loaded.setdefault(step.node, step.trip)
    cargo = {}
    for stop, first_trip in loaded.items():
        last_trip = trip_of.get(stop, trip if stop in planned else first_trip)
        add_surplus(range(first_trip, last_trip), stops.delivery[stop])
        has_ended = last_trip < trip or past.is_home
        if stop in trip_of:
            continue
        if past.is_broken_down or (has_ended and depots[last_trip + 1].arrival <= now):
            add_surplus(range(last_trip, last_trip + 1), stops.delivery[stop])
        else:
            cargo[stop] = last_trip
    for number in {stop.trip for stop in log.lost if stop.trip <= trip}:
        lost = [stop for stop in log.lost if stop.trip == number]
        nothing = 0 * stops.delivery[0]
        delivered = sum((stop.delivered for stop in lost if stop.start >= now), nothing)
        collected = sum((stop.collected for stop in lost if stop.start < now), nothing)
        add_surplus(range(number, number + 1), delivered + collected.clip(min=0))
    shipments = {}
    for stop in trip_of:
        delivery = int(model.partner[stop])
        is_pickup = stops.is_pickup is not None and stops.is_pickup[stop]
        has_failed = stops.status is not None and stops.status[stop] == "failed"
        if is_pickup and delivery not in trip_of and not has_failed:
            earlier = log.past.shipments.get(stop, trip_of[stop])
            shipments[stop] = trip if delivery in planned else min(earlier, trip)
    return replace(past, cargo=cargo, shipments=shipments, surplus=surplus)


def _corrected(model: Model, log: RouteLog, past: RoutePast, correction: Correction) -> RoutePast:
    """Return `past` with the goods, the breaks and the driving time that the user has stated."""
    past = replace(past, extra_breaks=log.past.extra_breaks, extra_driving=log.past.extra_driving)
    if correction.aboard is not None:
        trip = current_trip(model, past)
        goods = model.stops.delivery
        stops = [stop for stop in correction.aboard if goods[stop].any() and stop not in past.nodes]
        past = replace(past, cargo={stop: past.cargo.get(stop, trip) for stop in stops})
    if correction.breaks_taken is not None:
        untaken = past.breaks[correction.breaks_taken :]
        events = tuple(event for event in past.events if event not in untaken)
        extra_breaks = max(0, correction.breaks_taken - len(past.breaks))
        past = replace(past, events=events, extra_breaks=extra_breaks)
    if correction.driving_time is not None:
        planned = driving_time(model, log.type_index, replace(past, extra_driving=0.0))
        past = replace(past, extra_driving=correction.driving_time - planned)
    return past
