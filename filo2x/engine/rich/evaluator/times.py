"""This module computes the earliest and latest times along a route, with time warp.

A vehicle that arrives after a time window has closed goes back in time to the closing, and the
difference is time warp (Vidal et al. 2013). The times are exact for hard time windows. With breaks,
soft windows or ride time limits they are only bounds, and the `Scheduler` finds the exact times.
"""

from typing import Final

from mypy_extensions import i64

from filo2x.engine.rich.evaluator import traffic
from filo2x.engine.rich.evaluator.loads import trip_end
from filo2x.engine.rich.problem import HUGE, RichProblem, RichVehicleType
from filo2x.engine.rich.route import RichRoute

UNKNOWN: Final = -1.0  # as the entry of an arc in the cost table


def sum_service(problem: RichProblem, vehicle: RichVehicleType, route: RichRoute) -> None:
    """Set the service time at each position of a route, setup included, and the route's total."""
    service_times, offset, total = route.service_times, vehicle.service_offset, 0.0
    for pos in range(route.last):
        cell = offset + route.nodes[pos]
        service_times[pos] = service = problem.service[cell]
        total += service
    if len(problem.setup):
        for pos in range(i64(1), route.last):
            setup = setup_after(problem, vehicle, route.nodes[pos - 1], route.nodes[pos])
            service_times[pos] += setup
            total += setup
    service_times[route.last] = 0.0
    route.service = total


def setup_after(problem: RichProblem, vehicle: RichVehicleType, previous: i64, node: i64) -> float:
    """Return the setup time at `node` after the node `previous`; it is 0 if they share a site."""
    cell = vehicle.service_offset + node
    return 0.0 if problem.site[previous] == problem.site[node] else problem.setup[cell]


def travel_time(
    problem: RichProblem, vehicle: RichVehicleType, tail: i64, head: i64, arc: float, now: float
) -> float:
    """Return the travel time from place `tail` to place `head`, for a departure at the time `now`.

    `arc` is the cost table's entry for them, which saves a lookup if that is also the time table;
    or it is `UNKNOWN`.
    """
    if vehicle.has_traffic:
        return traffic.travel_time(problem, vehicle, tail, head, now)
    if vehicle.time_table != vehicle.cost_table or arc < 0.0:
        arc = problem.arc(vehicle.time_table, tail, head)
    return arc * vehicle.time_per_unit


def arrival(
    problem: RichProblem, vehicle: RichVehicleType, tail: i64, head: i64, departure: float
) -> float:
    """Return when a vehicle that leaves place `tail` at `departure` arrives at place `head`."""
    return departure + travel_time(problem, vehicle, tail, head, UNKNOWN, departure)


def forward_pass(problem: RichProblem, vehicle: RichVehicleType, route: RichRoute) -> float:
    """Fill a route's earliest departures and travel times, and return its total time warp.

    Also set its total travel time `driving`, and its trips' release times. Breaks are ignored.
    With traffic, the travel times are those of the earliest departures.
    """
    departures, travel_times, last = route.earliest_departure, route.travel_times, route.last
    has_release = len(problem.release) > 0
    times_are_arcs = vehicle.time_table == vehicle.cost_table and not vehicle.has_traffic
    now, warp, driving = vehicle.tw_early, 0.0, 0.0
    if has_release:
        now = max(now, _trip_release(problem, route, 0))
    departures[0] = now = now + route.service_times[0]
    tail = route.places[0]
    for pos in range(i64(1), last + 1):
        node, head = route.nodes[pos], route.places[pos]
        if times_are_arcs:
            travel_times[pos] = leg = route.arcs[pos] * vehicle.time_per_unit
        else:
            travel_times[pos] = leg = travel_time(problem, vehicle, tail, head, UNKNOWN, now)
        driving += leg
        now += leg
        tw_late = vehicle.tw_late
        if pos < last:
            if has_release and node >= problem.num_stops:
                now = max(now, _trip_release(problem, route, pos))
            now, tw_late = problem.earliest_start(node, now), problem.tw_late[node]
        if now > tw_late:
            warp, now = warp + now - tw_late, tw_late
        departures[pos] = now = now + route.service_times[pos]
        tail = head
    route.driving = driving
    return warp


def _trip_release(problem: RichProblem, route: RichRoute, start: i64) -> float:
    """Store and return the latest release time of the stops on the trip from position `start`."""
    release = 0.0
    for pos in range(start + 1, trip_end(route, start)):
        node = route.nodes[pos]
        release = max(release, problem.release[node])
    route.releases[start] = release
    return release


def min_duration(problem: RichProblem, vehicle: RichVehicleType, route: RichRoute) -> float:
    """Return a route's shortest duration, without breaks, if it starts as late as it can.

    Also fill the route's `cum_duration` and `start_late`. `forward_pass` must have run first.
    """
    cum_duration, starts_late, last = route.cum_duration, route.start_late, route.last
    duration, start_late = route.service_times[0], HUGE
    cum_duration[0], starts_late[0] = duration, start_late
    for pos in range(i64(1), last):
        node = route.nodes[pos]
        duration += route.travel_times[pos]
        start_late = min(start_late, problem.tw_late[node] - duration)
        duration += route.service_times[pos]
        cum_duration[pos], starts_late[pos] = duration, start_late
    duration += route.travel_times[last]
    start = max(vehicle.tw_early, min(start_late, vehicle.tw_late - duration))
    return max(duration, route.earliest_departure[last] - start)


def backward_pass(problem: RichProblem, vehicle: RichVehicleType, route: RichRoute) -> None:
    """Fill a route's latest arrivals, and the other suffix arrays of times that the problem needs.

    A position's latest arrival leaves out its own setup time, which a new stop before it may save.
    In a feasible route, the latest arrivals also leave time for the vehicle's last break.
    """
    latest_arrival, last, has_setup = route.latest_arrival, route.last, len(problem.setup) > 0
    latest_arrival[last] = deadline = vehicle.tw_late
    is_plain = not (has_setup or vehicle.has_traffic or problem.has_several_windows)
    for pos in range(last - 1, 0, -1):
        node, after = route.nodes[pos], pos + 1
        if is_plain:
            start = deadline - route.travel_times[after] - route.service_times[pos]
            deadline = max(min(start, problem.tw_late[node]), problem.tw_early[node])
            latest_arrival[pos] = deadline
        else:
            deadline = _set_latest_arrival(problem, vehicle, route, pos, deadline)
    departure = _latest_departure(problem, vehicle, route, 1, deadline)
    latest_arrival[0] = departure - route.service_times[0]
    if (
        vehicle.shift.num_breaks
        and route.excess == 0.0
        and route.num_stops
        and not vehicle.has_traffic
    ):
        _tighten_for_last_break(problem, vehicle, route)
    if problem.has_duration_terms:
        _sum_remaining(problem, vehicle, route)
    if len(problem.late_cost):
        _fill_latest_on_time(problem, vehicle, route)


def _set_latest_arrival(
    problem: RichProblem, vehicle: RichVehicleType, route: RichRoute, pos: i64, deadline: float
) -> float:
    """Set the latest arrival at a position, given the `deadline` for arriving at the next.

    Return the deadline for arriving at this one, which allows for its setup time.
    """
    node, departure = (
        route.nodes[pos],
        _latest_departure(problem, vehicle, route, pos + 1, deadline),
    )
    start = problem.latest_start(node, departure - route.service_times[pos])
    route.latest_arrival[pos] = deadline = max(start, problem.tw_early[node])
    if len(problem.setup):
        start = problem.latest_start(
            node, departure - problem.service[vehicle.service_offset + node]
        )
        route.latest_arrival[pos] = max(deadline, start)
    return deadline


def _latest_departure(
    problem: RichProblem, vehicle: RichVehicleType, route: RichRoute, pos: i64, deadline: float
) -> float:
    """Return the latest time to set out for a position of a route, and arrive by `deadline`."""
    if vehicle.has_traffic:
        tail, head = route.places[pos - 1], route.places[pos]
        return traffic.latest_departure(problem, vehicle, tail, head, deadline)
    return deadline - route.travel_times[pos]


def _tighten_for_last_break(
    problem: RichProblem, vehicle: RichVehicleType, route: RichRoute
) -> None:
    """Lower the latest arrivals of a feasible route so that they leave time for its last break.

    This affects the positions that must be reached before that break can have ended.
    """
    shift = vehicle.shift
    last_break = shift.num_breaks - 1
    length, closing = shift.break_durations[last_break], shift.break_deadlines[last_break]
    break_end = shift.window_early[shift.first_window[last_break]] + length
    closing += 1e-11 * closing
    # The latest arrivals at the next position, if the break is taken before it and if not.
    latest_if_taken = route.latest_arrival[route.last]
    latest_if_pending = min(latest_if_taken, closing) if shift.min_breaks <= last_break else -HUGE
    for pos in range(route.last - 1, 0, -1):
        stop, after = route.nodes[pos], pos + 1
        departure = latest_if_pending - route.travel_times[after]
        if latest_if_taken >= break_end:
            break_start = latest_if_taken - length - route.travel_times[after]
            departure = max(departure, min(closing, break_start))
        cell = vehicle.service_offset + stop
        latest_if_taken = route.latest_arrival[pos]
        latest_if_pending = min(latest_if_taken, departure - problem.service[cell])
        if latest_if_taken < break_end:
            route.latest_arrival[pos] = latest_if_pending


def _sum_remaining(problem: RichProblem, vehicle: RichVehicleType, route: RichRoute) -> None:
    """Fill a route's suffix arrays `remaining_time` and `earliest_end`.

    From each position on, they hold the travel and service time that is left, without setups, and
    the earliest end of the route that the time windows allow.
    """
    remaining, earliest_ends = route.remaining_time, route.earliest_end
    time_left = earliest_end = 0.0
    remaining[route.last] = earliest_ends[route.last] = 0.0
    for pos in range(route.last - 1, 0, -1):
        node, after = route.nodes[pos], pos + 1
        cell = vehicle.service_offset + node
        time_left += route.travel_times[after] + problem.service[cell]
        remaining[pos] = time_left
        earliest_ends[pos] = earliest_end = max(earliest_end, problem.tw_early[node] + time_left)


def _fill_latest_on_time(problem: RichProblem, vehicle: RichVehicleType, route: RichRoute) -> None:
    """Fill `latest_on_time`: the latest arrival at each position that adds no cost of lateness."""
    latest_on_time, deadline = route.latest_on_time, HUGE
    latest_on_time[route.last] = deadline
    for pos in range(route.last - 1, 0, -1):
        node, after = route.nodes[pos], pos + 1
        cell = vehicle.service_offset + node
        deadline -= route.travel_times[after] + problem.service[cell]
        start = route.earliest_departure[pos] - route.service_times[pos]
        latest_on_time[pos] = deadline = min(deadline, max(problem.due_time[node], start))


def duration_with(
    route: RichRoute, pos: i64, inward: float, start: float, tw_late: float, onward: float
) -> float:
    """Return the shortest duration of a route if a stop is inserted before a position.

    `inward` is the travel time to the stop, `start` the earliest start of its service, and
    `tw_late` the latest. `onward` is the time from the start of its service to the arrival at the
    next node. The result includes the breaks that every route takes. Feasibility is not checked.
    With traffic it is only an estimate, since the other legs are taken to keep their times.
    """
    before = pos - 1
    duration = route.cum_duration[before] + inward
    deadline = min(tw_late, route.latest_arrival[pos] - onward)
    start_late = min(route.start_late[before], deadline - duration)
    end = max(route.earliest_end[pos], start + onward + route.remaining_time[pos])
    duration = duration + onward + route.remaining_time[pos] + route.vehicle.total_break_time
    return max(duration, end - start_late) + route.duration_error


def first_position_in_time(route: RichRoute, departure: float) -> i64:
    """Return the first position whose latest arrival is not before `departure`, or else the last.

    A stop whose service ends at `departure` cannot go before an earlier position in time.
    """
    pos: i64 = 1
    while pos < route.last and route.latest_arrival[pos] < departure:
        pos += 1
    return pos


def last_position_in_time(route: RichRoute, first: i64, tw_late: float) -> i64:
    """Return the last position before which a stop can be inserted and reached by `tw_late`.

    Travel time is ignored. The scan starts at `first`, and returns `first - 1` if that is too late.
    """
    pos = first - 1
    while pos < route.last and route.earliest_departure[pos] <= tw_late:
        pos += 1
    return pos
