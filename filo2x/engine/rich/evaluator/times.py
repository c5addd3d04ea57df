"""This module computes the earliest and latest times along a route, with time warp.

A vehicle that arrives after a time window has closed goes back in time to the closing, and the
difference is time warp (Vidal et al. 2013). The times are exact for hard time windows. With breaks,
soft windows or ride time limits they are only bounds, and the `Scheduler` finds the exact times.
"""

from mypy_extensions import i64

from filo2x.engine.rich.evaluator.loads import trip_end
from filo2x.engine.rich.problem import HUGE, Problem, VehicleType
from filo2x.engine.rich.route import Route


def sum_stays(problem: Problem, vehicle: VehicleType, route: Route) -> None:
    """Set the service time at each position of a route, setup included, and the route's total."""
    service_times, offset, total = route.stays, vehicle.service_row, 0.0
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


def setup_after(problem: Problem, vehicle: VehicleType, previous: i64, node: i64) -> float:
    """Return the setup time at `node` after the node `previous`; it is 0 if they share a site."""
    cell = vehicle.service_row + node
    return 0.0 if problem.site[previous] == problem.site[node] else problem.setup[cell]


def drive(problem: Problem, vehicle: VehicleType, tail: i64, head: i64, arc: float) -> float:
    """Return the travel time from place `tail` to place `head`.

    `arc` is the cost table's entry for them, which saves a lookup if that is also the time table.
    """
    if vehicle.time_table != vehicle.cost_table:
        arc = problem.arc(vehicle.time_table, tail, head)
    return arc * vehicle.pace


def forward(problem: Problem, vehicle: VehicleType, route: Route) -> float:
    """Fill a route's earliest departures and travel times, and return its total time warp."""
    departures, travel_times, last = route.ready, route.drives, route.last
    has_release = len(problem.release) > 0
    now, warp, driving = vehicle.opens, 0.0, 0.0
    if has_release:
        now = max(now, _trip_release(problem, route, 0))
    departures[0] = now = now + route.stays[0]
    tail = route.places[0]
    for pos in range(i64(1), last + 1):
        node, head = route.nodes[pos], route.places[pos]
        travel_times[pos] = leg = drive(problem, vehicle, tail, head, route.arcs[pos])
        driving += leg
        now += leg
        tw_late = vehicle.closes
        if pos < last:
            if has_release and node >= problem.stops:
                now = max(now, _trip_release(problem, route, pos))
            now, tw_late = problem.start_from(node, now), problem.closes[node]
        if now > tw_late:
            warp, now = warp + now - tw_late, tw_late
        departures[pos] = now = now + route.stays[pos]
        tail = head
    route.driving = driving
    return warp


def _trip_release(problem: Problem, route: Route, start: i64) -> float:
    """Store and return the latest release time of the stops on the trip from position `start`."""
    release = 0.0
    for pos in range(start + 1, trip_end(route, start)):
        node = route.nodes[pos]
        release = max(release, problem.release[node])
    route.releases[start] = release
    return release


def least_duration(problem: Problem, vehicle: VehicleType, route: Route) -> float:
    """Return a route's shortest duration, without breaks, if it starts as late as its windows
    allow.

    Also fill the route's `cum_duration` and `start_late`. `forward_pass` must have run first.
    """
    cum_duration, starts_late, last = route.busy, route.leave, route.last
    duration, start_late = route.stays[0], HUGE
    cum_duration[0], starts_late[0] = duration, start_late
    for pos in range(i64(1), last):
        node = route.nodes[pos]
        duration += route.drives[pos]
        start_late = min(start_late, problem.closes[node] - duration)
        duration += route.stays[pos]
        cum_duration[pos], starts_late[pos] = duration, start_late
    duration += route.drives[last]
    return max(
        duration, route.ready[last] - max(vehicle.opens, min(start_late, vehicle.closes - duration))
    )


def backward(problem: Problem, vehicle: VehicleType, route: Route) -> None:
    """Fill a route's latest arrivals, and the other suffix arrays of times that the problem needs.

    A position's latest arrival leaves out its own setup time, which a new stop before it may save.
    """
    latest_arrival, last, has_setup = route.latest, route.last, len(problem.setup) > 0
    latest_arrival[last] = deadline = vehicle.closes
    for pos in range(last - 1, 0, -1):
        node, after = route.nodes[pos], pos + 1
        departure = deadline - route.drives[after]
        deadline = max(problem.start_by(node, departure - route.stays[pos]), problem.opens[node])
        latest_arrival[pos] = deadline
        if has_setup:
            cell = vehicle.service_row + node
            latest_arrival[pos] = max(
                deadline, problem.start_by(node, departure - problem.service[cell])
            )
    latest_arrival[0] = deadline - route.drives[1] - route.stays[0]
    if len(vehicle.breaks) and route.excess == 0.0 and route.stops:
        _tighten_for_last_break(problem, vehicle, route)
    if problem.minds_duration:
        _sum_remaining(problem, vehicle, route)
    if len(problem.late_cost):
        _fill_latest_on_time(problem, vehicle, route)


def _tighten_for_last_break(problem: Problem, vehicle: VehicleType, route: Route) -> None:
    """Lower the latest arrivals of a feasible route so that they leave time for its last break.

    This affects the positions that must be reached before that break can have ended.
    """
    last_break = len(vehicle.breaks) - 1
    break_node, length = vehicle.breaks[last_break], vehicle.break_durations[last_break]
    break_end = problem.opens[break_node] + length
    # The latest arrivals at the next position, if the break is taken before it and if not.
    latest_if_taken, latest_if_pending = route.latest[route.last], -HUGE
    for pos in range(route.last - 1, 0, -1):
        stop, after = route.nodes[pos], pos + 1
        departure = latest_if_pending - route.drives[after]
        if latest_if_taken >= break_end:
            departure = max(
                departure,
                min(problem.closes[break_node], latest_if_taken - length - route.drives[after]),
            )
        cell = vehicle.service_row + stop
        latest_if_taken, latest_if_pending = (
            route.latest[pos],
            min(route.latest[pos], departure - problem.service[cell]),
        )
        if latest_if_taken < break_end:
            route.latest[pos] = latest_if_pending


def _sum_remaining(problem: Problem, vehicle: VehicleType, route: Route) -> None:
    """Fill a route's suffix arrays `remaining_time` and `earliest_end`."""
    remaining, earliest_ends = route.remaining, route.finish
    time_left = earliest_end = 0.0
    remaining[route.last] = earliest_ends[route.last] = 0.0
    for pos in range(route.last - 1, 0, -1):
        node, after = route.nodes[pos], pos + 1
        cell = vehicle.service_row + node
        time_left += route.drives[after] + problem.service[cell]
        remaining[pos] = time_left
        earliest_ends[pos] = earliest_end = max(earliest_end, problem.opens[node] + time_left)


def _fill_latest_on_time(problem: Problem, vehicle: VehicleType, route: Route) -> None:
    """Fill `latest_on_time`: the latest arrival at each position that adds no cost of lateness."""
    latest_on_time, deadline = route.punctual, HUGE
    latest_on_time[route.last] = deadline
    for pos in range(route.last - 1, 0, -1):
        node, after = route.nodes[pos], pos + 1
        cell = vehicle.service_row + node
        deadline -= route.drives[after] + problem.service[cell]
        latest_on_time[pos] = deadline = min(
            deadline, max(problem.due[node], route.ready[pos] - route.stays[pos])
        )


def duration_with(
    route: Route, pos: i64, inward: float, start: float, tw_late: float, onward: float
) -> float:
    """Return the shortest duration of a route if a stop is inserted before a position.

    `inward` is the travel time to the stop, `start` the earliest start of its service, and
    `tw_late` the latest. `onward` is the time from the start of its service to the arrival at the
    next node.
    """
    before = pos - 1
    duration = route.busy[before] + inward
    start_late = min(route.leave[before], min(tw_late, route.latest[pos] - onward) - duration)
    end = max(route.finish[pos], start + onward + route.remaining[pos])
    return max(duration + onward + route.remaining[pos] + route.vehicle.rest, end - start_late)
