"""This module computes the loads along a route, and the excess from loads over the capacity.

An excess is an overload times the `load_penalty` of its dimension, summed over the dimensions.
"""

from mypy_extensions import i64

from filo2x.engine.rich.problem import HUGE, RichProblem, RichVehicleType
from filo2x.engine.rich.route import RichRoute


def load_excess(problem: RichProblem, vehicle: RichVehicleType, route: RichRoute) -> float:
    """Return a route's excess from overload, over all of its trips, and store its loads on it.

    The excess is each dimension's load above the capacity times its `load_penalty`, summed.
    """
    excess, num_loads, last = 0.0, problem.num_loads, route.last
    for dim in range(num_loads):
        if problem.loads_vary:
            overload = _trip_overloads(problem, route, dim, vehicle.capacity[dim])
        else:
            total = route.demand if dim == 0 else _sum_deliveries(problem, route, dim, 1, last)
            route.trip_delivery[dim] = total
            overload = max(0.0, total - vehicle.capacity[dim])
        excess += overload * problem.load_penalty[dim]
    return excess


def _sum_deliveries(
    problem: RichProblem, route: RichRoute, dim: i64, start: i64, end: i64
) -> float:
    """Return the sum of a route's deliveries in one dimension, over `range(start, end)`."""
    total = 0.0
    for pos in range(start, end):
        cell = route.nodes[pos] * problem.num_loads + dim
        total += problem.delivery[cell]
    return total


def _trip_overloads(problem: RichProblem, route: RichRoute, dim: i64, capacity: float) -> float:
    """Return the sum over a route's trips of the peak load above `capacity`, in one dimension.

    Also set the route's `on_board`, `trip_delivery` and `trip_pickup` in that dimension.
    """
    on_board, num_loads, last = route.on_board, problem.num_loads, route.last
    overload = shipped = 0.0
    min_delivered = min_collected = HUGE
    final_unloading = last - route.unloads
    start: i64 = 0
    while start < last:
        end = last if route.num_stops == last - 1 else trip_end(route, start)
        load = _sum_deliveries(problem, route, dim, start + 1, end)
        if start < final_unloading:
            min_delivered = min(min_delivered, load)
        peak, collected = 0.0, 0.0
        for pos in range(start, end):
            cell = route.nodes[pos] * num_loads + dim
            collected += problem.pickup[cell]
            load -= problem.delivery[cell]
            shipped += problem.shipment_load[cell]
            on_board[pos * num_loads + dim] = load + collected + shipped
            peak = max(peak, load + collected + shipped)
        if start < final_unloading:
            min_collected = min(min_collected, collected)
        overload += max(0.0, peak - capacity)
        start = end
    route.trip_delivery[dim], route.trip_pickup[dim] = min_delivered, min_collected
    return overload


def trip_end(route: RichRoute, pos: i64) -> i64:
    """Return the position of the first depot after a position, which is where that trip ends."""
    pos += 1
    while route.nodes[pos] < route.first_depot:
        pos += 1
    return pos


def ends_loaded(problem: RichProblem, route: RichRoute) -> bool:
    """Return whether the last trip of a route collects anything."""
    pos = route.last - 1
    while route.nodes[pos] < route.first_depot:
        first_cell = route.nodes[pos] * problem.num_loads
        for cell in range(first_cell, first_cell + problem.num_loads):
            if problem.pickup[cell] > 0.0:
                return True
        pos -= 1
    return False


def fill_peaks(problem: RichProblem, route: RichRoute) -> None:
    """Fill `peak_before` and `peak_after`: a trip's highest load up to and from each position."""
    on_board, num_loads = route.on_board, problem.num_loads
    before, after = route.peak_before, route.peak_after
    for dim in range(num_loads):
        peak = 0.0
        for pos in range(route.last):
            cell = pos * num_loads + dim
            is_stop = route.nodes[pos] < problem.num_stops
            before[cell] = peak = max(peak, on_board[cell]) if is_stop else on_board[cell]
        peak = 0.0
        for pos in range(route.last - 1, -1, -1):
            cell = pos * num_loads + dim
            after[cell] = peak = max(peak, on_board[cell])
            if route.nodes[pos] >= problem.num_stops:
                peak = 0.0


def min_added(problem: RichProblem, vehicle: RichVehicleType, route: RichRoute, stop: i64) -> float:
    """Return a lower bound on the load excess that a stop adds at any position of a route.

    Load excess is overload times `load_penalty`, summed over the dimensions. The bound is exact
    unless the load can rise along a route (`problem.loads_vary`).
    """
    excess = 0.0
    for dim in range(problem.num_loads):
        cell, capacity = stop * problem.num_loads + dim, vehicle.capacity[dim]
        delivery = problem.delivery[cell]
        overload = min(delivery, route.trip_delivery[dim] + delivery - capacity)
        if problem.loads_vary:
            pickup = problem.pickup[cell]
            overload = max(overload, min(pickup, route.trip_pickup[dim] + pickup - capacity))
        if overload > 0.0:
            excess += overload * problem.load_penalty[dim]
    return max(0.0, excess - route.excess) if problem.loads_vary else excess


def room_in_units(problem: RichProblem, route: RichRoute, part: i64, on_new_trip: bool) -> i64:
    """Return the most units that a part can have on a route's emptiest trip, or on a new one.

    With pickups and deliveries on one trip, it is only an upper bound.
    """
    room, share = float(problem.order_units[part]) + problem.odd_units[part], float(not on_new_trip)
    for dim in range(problem.num_loads):
        cell, capacity = part * problem.num_loads + dim, route.vehicle.capacity[dim]
        if problem.unit_delivery[cell] > 0.0:
            free = capacity - share * route.trip_delivery[dim]
            room = min(room, free / problem.unit_delivery[cell])
        if problem.loads_vary and problem.unit_pickup[cell] > 0.0:
            free = capacity - share * route.trip_pickup[dim]
            room = min(room, free / problem.unit_pickup[cell])
    return i64(int(max(0.0, room - problem.odd_units[part]) * (1.0 + 1e-14)))


def added_after(
    problem: RichProblem, vehicle: RichVehicleType, route: RichRoute, stop: i64, pos: i64
) -> float:
    """Return the load excess that a stop adds if it is inserted after a position.

    Load excess is overload times `load_penalty`, summed over the dimensions. The route's peak loads
    must be filled, which they are only if `problem.loads_vary` is set.
    """
    excess = 0.0
    for dim in range(problem.num_loads):
        cell, route_cell = stop * problem.num_loads + dim, pos * problem.num_loads + dim
        before, after = route.peak_before[route_cell], route.peak_after[route_cell]
        peak = max(before + problem.delivery[cell], after + problem.pickup[cell])
        overload = peak - max(vehicle.capacity[dim], max(before, after))
        if overload > 0.0:
            excess += overload * problem.load_penalty[dim]
    return excess


def added_by_shipment(
    problem: RichProblem, vehicle: RichVehicleType, route: RichRoute, pickup: i64, pos: i64
) -> float:
    """Return a lower bound on the load excess that a shipment adds if on board after a position.

    `pickup` is the shipment's pickup stop. Load excess is overload times `load_penalty`, summed
    over the dimensions. Only the overload beyond the trip's present peak overload counts.
    """
    excess = 0.0
    for dim in range(problem.num_loads):
        cell, route_cell = pickup * problem.num_loads + dim, pos * problem.num_loads + dim
        overload = route.on_board[route_cell] + problem.shipment_load[cell] - vehicle.capacity[dim]
        if overload > 0.0:
            peak = max(route.peak_before[route_cell], route.peak_after[route_cell])
            old_overload = peak - vehicle.capacity[dim]
            excess += max(0.0, overload - max(0.0, old_overload)) * problem.load_penalty[dim]
    return excess
