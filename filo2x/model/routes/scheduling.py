"""This module gives a route its timetable. The package `schedule` proposes the times.

They are then verified here, by code that the search does not use.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter

from filo2x.model.data.fleet import BreakSpec, VehicleType, rest_spec
from filo2x.model.parsing.values import TOLERANCE, exceeds
from filo2x.model.routes.rests import first_overrun
from filo2x.model.routes.timetable import (
    Event,
    Timetable,
    TimeViolation,
    VisitSpec,
    duration_cost,
    time_tolerance,
)
from filo2x.schedule import single_route
from filo2x.schedule.history import REST, VISIT
from filo2x.schedule.scheduler import Scheduler
from filo2x.schedule.shift import HUGE, Shift

# This says whether the load on the way to the visit with some index allows a break.
BreakTest = Callable[[BreakSpec, int], bool]
# The scheduler's tolerance lies between the engine's, which is lower, and that of `exceeds`.
_TOLERANCE = 0.1 * TOLERANCE


def shift_of(vehicle: VehicleType) -> Shift:
    """Return a vehicle type's rules on time in the form that the scheduler reads."""
    traffic, hours = vehicle.travel.traffic, vehicle.drivers_hours
    breaks = [(float(spec.duration), _floats(spec.windows)) for spec in vehicle.breaks]
    shift = Shift(breaks, traffic.periods if traffic else [])
    shift.tw_early, shift.tw_late = float(vehicle.tw_early), min(float(vehicle.tw_late), HUGE)
    shift.max_duration = min(float(vehicle.limit("max_route_duration")), HUGE)
    shift.max_driving = min(float(vehicle.limit("max_driving_time")), HUGE)
    shift.tries_later_windows = vehicle.gains_by_later_start
    shift.min_breaks = vehicle.min_breaks
    if traffic:
        shift.cycle, shift.counts_driving = min(float(traffic.cycle), HUGE), vehicle.counts_driving
    if hours:
        shift.max_unrested, shift.first_part = map(hours.length, ("break_after", "first_part"))
        shift.rest_duration = hours.length("break_duration")
        shift.service_is_rest = hours.service_counts
        shift.initial_unrested = min(float(vehicle.driver.unrested), shift.max_unrested)
        shift.has_initial_first_part = vehicle.driver.has_first_part
    return shift


def _floats(windows: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return time windows as a list of pairs of plain floats."""
    return [(float(early), float(late)) for early, late in windows]


def build_timetable(
    vehicle: VehicleType, visits: Sequence[VisitSpec], allows_break: BreakTest
) -> Timetable:
    """Return the `cheapest_timetable` of a whole route, with no break before its first stop.

    A break comes first only if the route would otherwise be infeasible, longer or dearer.
    """
    cheapest = cheapest_timetable(vehicle, visits, allows_break)
    first = cheapest.events[1].break_spec
    if first is None or first.is_rest or cheapest.violation:
        return cheapest
    other = cheapest_timetable(vehicle, visits, lambda spec, at: at > 1 and allows_break(spec, at))
    noise = 1e-12 * cheapest.events[-1].departure
    is_longer = max(other.duration - cheapest.duration, other.driving - cheapest.driving) > noise
    is_dearer = other.late_cost > cheapest.late_cost
    return cheapest if other.violation or is_longer or is_dearer else other


def cheapest_timetable(
    vehicle: VehicleType, visits: Sequence[VisitSpec], allows_break: BreakTest
) -> Timetable:
    """Return the cheapest timetable for the visits, or one with a violation if none is feasible.

    Of equally cheap timetables, the one that ends first and then starts last is chosen; but with
    traffic, the shortest. The first visit is the route's start and the last is its end.
    `allows_break(break_spec, index)` says whether the load on the way to a visit allows that break.
    A timetable within the limits on duration and driving is preferred; if there is none, the
    nearest is returned, and its excess is not recorded as a violation.
    """
    scheduler = _scheduler(vehicle, visits, allows_break)
    schedules = single_route.schedules(scheduler, shift_of(vehicle))
    best = _best(vehicle, schedules)
    events = list(_events(vehicle, visits, single_route.activities(scheduler, best)))
    violations = _violations(vehicle, visits, events, allows_break)
    violation = min(violations, key=lambda found: found.visit_index, default=None)
    return Timetable(_with_rests_shown(vehicle, events), schedules[best][3], violation)


def _scheduler(
    vehicle: VehicleType, visits: Sequence[VisitSpec], allows_break: BreakTest
) -> Scheduler:
    """Return a scheduler that holds the visits, and keeps a history."""
    windows = [_floats(visit.windows) for visit in visits]
    columns = {
        "travel_times": [float(visit.travel_time) for visit in visits],
        "service_times": [float(visit.service_duration) for visit in visits],
    }
    if traffic := vehicle.travel.traffic:
        no_leg = [0.0] * len(traffic.tables)
        columns["traffic_times"] = [t for visit in visits for t in visit.traffic_times or no_leg]
    if any(visit.late_cost or visit.max_lateness for visit in visits):
        columns["late_cost"] = [float(visit.late_cost) for visit in visits]
        columns["due_time"] = [pairs[-1][1] for pairs in windows]
        for pairs, visit in zip(windows, visits, strict=True):
            pairs[-1] = pairs[-1][0], pairs[-1][1] + float(visit.max_lateness)
    pairs_to_test = ((spec, index) for index in range(len(visits)) for spec in vehicle.breaks)
    if any(barred := [float(not allows_break(*pair)) for pair in pairs_to_test]):
        columns["break_overloads"] = barred
    pickups = [0] * len(visits)
    for index, visit in enumerate(visits):
        if (pickup := visit.pickup_index) >= 0:
            limits = columns.setdefault("max_ride", [math.inf] * len(visits))
            limits[index] = limits[pickup] = float(visit.max_ride)
            pickups[index] = pickups[pickup] = pickup
    return Scheduler(single_route.visits_of(windows, pickups, columns), _TOLERANCE, True)


def _best(vehicle: VehicleType, schedules: Sequence[tuple[float, float, float, float]]) -> int:
    """Return the index of the best of the schedules that `single_route.schedules` returns."""
    if len(schedules) == 1:
        return 0
    max_duration, max_driving = map(vehicle.limit, ("max_route_duration", "max_driving_time"))
    ranks = {}
    for index, (start, end, driving, late_cost) in enumerate(schedules):
        duration = end - start
        excess = max(0.0, duration - max_duration) + max(0.0, driving - max_driving)
        cost = late_cost + duration_cost(vehicle, duration)
        cost += vehicle.rate("cost_per_driving_time") * driving
        ranks[index] = (
            excess,
            cost,
            *((duration, end) if vehicle.travel.traffic else (end, duration)),
        )
    noise = 1e-12 * max(end for _, end, _, _ in schedules)
    for key in range(4):
        least = min(rank[key] for rank in ranks.values())
        ranks = {i: rank for i, rank in ranks.items() if rank[key] <= least * (1 + 1e-12) + noise}
    return next(iter(ranks))


def _events(
    vehicle: VehicleType,
    visits: Sequence[VisitSpec],
    activities: Sequence[tuple[int, int, float, float, float, float]],
) -> Iterator[Event]:
    """Yield an event for each of the scheduler's activities, without its rounding errors."""
    departure, driven = activities[0][2], 0.0
    for index, kind, start, duration, driving, left in activities:
        spec = (
            None if kind == VISIT else rest_spec(duration) if kind == REST else vehicle.breaks[kind]
        )
        arrival, noise = departure + (driving - driven), 1e-12 * start
        if start <= arrival + noise:
            start = arrival
        windows = (spec or visits[index]).windows
        opening = windows[bisect_right(windows, start + noise, key=itemgetter(0)) - 1][0]
        if abs(start - opening) <= noise:
            arrival, start = opening if arrival == start else arrival, float(opening)
        whole_leg = 1.0 if vehicle.travel.traffic else visits[index].travel_time
        fraction = min(max(1 - left / whole_leg, 0.0), 1.0) if whole_leg else 1.0
        departure, driven = start + duration, driving
        yield Event(index, spec, arrival, start, departure, fraction)


def _with_rests_shown(vehicle: VehicleType, events: list[Event]) -> list[Event]:
    """Return the events, with each long wait as a rest if the driver's hours depend on waits."""
    hours = vehicle.drivers_hours
    if not hours or not first_overrun(hours, vehicle.driver, events, counts_waits=False):
        return events
    shortest, shown = hours.length("first_part") or hours.length("break_duration"), []
    for event in events:
        if (wait := event.start - event.arrival) >= shortest:
            shown.append(
                event._replace(
                    break_spec=rest_spec(wait), start=event.arrival, departure=event.start
                )
            )
            event = event._replace(arrival=event.start)
        shown.append(event)
    return shown


def _violations(
    vehicle: VehicleType,
    visits: Sequence[VisitSpec],
    events: Sequence[Event],
    allows_break: BreakTest,
) -> Iterator[TimeViolation]:
    """Yield each way in which the events break a rule on time, the limits on totals aside."""
    breaks = [event for event in events if event.break_spec and not event.break_spec.is_rest]
    for event in breaks:
        if event.break_spec and not allows_break(event.break_spec, event.visit_index):
            yield TimeViolation("break load", event.visit_index, 0.0, 0.0)
    yield from late_events(visits, events)
    for skipped in vehicle.breaks[len(breaks) :]:
        if exceeds(events[-1].start, deadline := skipped.windows[-1][1]):
            yield TimeViolation("break", len(visits) - 1, events[-1].start, deadline)
    if (hours := vehicle.drivers_hours) and (
        overrun := first_overrun(hours, vehicle.driver, events)
    ):
        yield TimeViolation("rest", *overrun, hours.length("break_after"))


def late_events(
    visits: Sequence[VisitSpec], events: Sequence[Event], first: int = 0
) -> Iterator[TimeViolation]:
    """Yield each ride that is too long and each late event, beginning at `events[first]`.

    The events before that one come last.
    """
    departures = {event.visit_index: event.departure for event in events if not event.break_spec}
    for index, break_spec, _, start, _, _ in (*events[first:], *events[:first]):
        visit = visits[index]
        if break_spec is not None:
            if exceeds(start, deadline := break_spec.windows[-1][1]):
                yield TimeViolation("break", index, start, deadline)
            continue
        if visit.pickup_index >= 0:
            ride = start - departures[visit.pickup_index]
            if ride > visit.max_ride + time_tolerance(start):
                yield TimeViolation("ride", index, ride, visit.max_ride)
        if exceeds(start, deadline := visit.windows[-1][1] + visit.max_lateness):
            yield TimeViolation("window", index, start, deadline)
