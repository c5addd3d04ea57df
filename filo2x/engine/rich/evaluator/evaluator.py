"""This module evaluates a route: its cost, and its excess, the weighted sum of its violations."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import filled, zeros
from filo2x.engine.rich.evaluator import loads, preferences, times
from filo2x.engine.rich.evaluator.order import OrderRules, is_barred, may_join
from filo2x.engine.rich.evaluator.scheduler import RouteScheduler
from filo2x.engine.rich.evaluator.totals import duration_cost, limit_excess
from filo2x.engine.rich.problem import HUGE, NO_TABLE, NONE, RichProblem, RichVehicleType
from filo2x.engine.rich.route import RichRoute

HARD_PENALTY: Final = 1e40  # a penalty so high that no saving in cost outweighs any excess


@final
class Evaluator:
    """An `Evaluator` computes the cost and excess of routes, and bounds the excess of moves.

    `evaluate` is exact, and alone decides whether a route is feasible. The bounds only save calls
    of `evaluate`, so a rule that they overlook costs time and never gives a wrong solution.

    The search minimizes the penalised cost: a route's cost plus `penalty` times its excess.
    """

    def __init__(self, problem: RichProblem, slots: vec[i64]) -> None:
        """Start with hard rules. `slots` is the solution's live array of each stop's route."""
        self.problem = problem
        self.penalty = HARD_PENALTY  # the cost per unit of excess; the search changes it
        self.ignores_demand = False  # whether insertions pay no penalty for demand over capacity
        # Checks skills, shipments, backhauls and precedences.
        self.order_rules = OrderRules(problem, slots)
        self.scheduler = RouteScheduler(problem)  # finds exact times where one forward pass cannot
        # By node: the last arc into it that `_sum_arcs` needed. Most arcs of a changed route are
        # old ones, and this is faster than computing them or reading them from a large table.
        self.known_arcs = zeros(problem.dummy_depot + 1)
        self.known_rows = filled(
            problem.dummy_depot + 1, NO_TABLE
        )  # its table and tail, as an offset
        # The effort so far; one unit is about the time to try one insertion position.
        self.work: i64 = 0

    def evaluate(self, route: RichRoute) -> None:
        """Evaluate a route exactly: set its cost, excess and totals, and its prefix arrays.

        The route must already have its end node. Its excess is the weighted sum of its constraint
        violations. A route with no stops has no cost and no excess. The suffix arrays become out of
        date. If the vehicle must unload before its end, the route gets that visit; see `RichRoute`.
        """
        vehicle = route.vehicle
        if len(vehicle.unload_depots):
            route.nodes[route.last], route.unloads = vehicle.end, 0
            if loads.ends_loaded(self.problem, route):
                self._evaluate_with_unloading(self.problem, vehicle, route)
                return
        self._evaluate(self.problem, vehicle, route)

    def _evaluate_with_unloading(
        self, problem: RichProblem, vehicle: RichVehicleType, route: RichRoute
    ) -> None:
        """Evaluate a route with a visit to one of the vehicle's `unload_depots` before its end.

        That is the one with the cheapest arcs among those that give no time warp, if any does.
        """
        position, depots = route.last, vehicle.unload_depots
        route.insert(position, depots[0])
        route.unloads = 1
        nearest = index = _next_unload_depot(problem, vehicle, route, NONE)
        while index != NONE:
            route.nodes[position] = depots[index]
            self._evaluate(problem, vehicle, route)
            if route.warp == 0.0 or len(depots) == 1:
                break
            index = _next_unload_depot(problem, vehicle, route, index)
        if index == NONE:
            route.nodes[position] = depots[nearest]
            self._evaluate(problem, vehicle, route)
        route.last = position

    def _evaluate(self, problem: RichProblem, vehicle: RichVehicleType, route: RichRoute) -> None:
        """Do what `evaluate` does, for a route whose position `last` holds the vehicle's end."""
        if len(route.places) < len(route.nodes):
            _allocate_arrays(problem, route)
        self.work += 10 + 2 * route.last
        route.has_suffixes = route.insertion_may_reduce_excess = False
        cost = vehicle.arc_rate * _sum_arcs(self, problem, vehicle, route)
        violations = _count_travel_violations(problem, vehicle, route)
        excess = overload = loads.load_excess(problem, vehicle, route)
        if len(problem.service):
            times.sum_service(problem, vehicle, route)
            cost += vehicle.service_rate * route.service
        if problem.is_timed:
            warp = times.forward_pass(problem, vehicle, route)
            if problem.has_duration_terms:
                route.duration = times.min_duration(problem, vehicle, route)
            if vehicle.needs_scheduler or route.driving > vehicle.max_unscheduled_driving:
                if route.num_stops:
                    fixed_legs = route.duration
                    warp = self.scheduler.run(problem, vehicle, route)
                    self.work += self.scheduler.work
                    route.duration_error = (
                        route.duration - fixed_legs if vehicle.has_traffic else 0.0
                    )
            route.warp = warp
            excess += problem.tw_penalty * warp
            cost += vehicle.driving_rate * route.driving + route.late_cost
            cost += duration_cost(vehicle, route.duration)
        if vehicle.has_limits:
            route.limit_excess = limit_excess(problem, route, 0, 0.0, 0.0, 0.0, route.duration)
            excess += route.limit_excess
        if problem.has_preferences:
            cost += preferences.cost(problem, vehicle, route)
        if self.order_rules.has_rules:
            violations += self.order_rules.count_violations(problem, vehicle, route)
            self.work += self.order_rules.num_pairs >> 3
            cost += problem.part_cost * float(route.num_parts)
        if violations:
            excess += problem.violation_penalty * float(violations)
        if route.num_stops:
            route.cost = (vehicle.fixed_cost + cost + problem.cost_rounder) - problem.cost_rounder
            route.excess = excess
            residual = max(0.0, vehicle.max_demand - route.demand)
            route.residual_capacity = HUGE if vehicle.max_reloads else residual
            has_shortcuts = route.insertion_may_reduce_excess or problem.min_detour < 0.0
            route.insertion_may_reduce_excess = excess > overload and has_shortcuts
        else:
            _clear_empty_route(problem, route)

    def may_serve(self, vehicle: RichVehicleType, request: i64) -> bool:
        """Return whether skills and allowed vehicles let a vehicle type serve all of a request."""
        problem = self.problem
        if len(problem.partner) and problem.partner[request] != NONE:
            if is_barred(problem, vehicle, problem.partner[request]):
                return False
        return not is_barred(problem, vehicle, request)

    def fill_suffixes(self, route: RichRoute) -> None:
        """Fill an evaluated route's suffix arrays, such as its latest arrivals, if out of date."""
        if not route.has_suffixes:
            route.has_suffixes = True
            problem = self.problem
            self.work += route.last
            route.last += route.unloads
            if problem.is_timed:
                times.backward_pass(problem, route.vehicle, route)
            if problem.loads_vary:
                loads.fill_peaks(problem, route)
            route.last -= route.unloads

    def min_excess_of_join(self, head: RichRoute, end: i64, tail: RichRoute, start: i64) -> float:
        """Return a lower bound on the excess of a route joined from two routes, as in 2-opt*.

        The joined route has the vehicle of `head`. It visits `head` up to and including position
        `end`, and then `tail` from position `start` on. The bound covers overload, time windows,
        stops that the vehicle may not serve, and split shipments.
        """
        demand = head.cum_demand[end] + tail.demand - tail.cum_demand[start - 1]
        excess = self.min_load_excess(head.vehicle, demand)
        return excess + self.min_rule_excess_of_join(head, end, tail, start)

    def min_rule_excess_of_join(
        self, head: RichRoute, end: i64, tail: RichRoute, start: i64
    ) -> float:
        """Return a lower bound on the excess, overload aside, of a route joined from two routes.

        The joined route has the vehicle of `head`. It visits `head` up to and including position
        `end`, and then `tail` from position `start` on. The bound covers time windows and stops
        that the vehicle may not serve. It is prohibitive if a shipment is on board at either cut.
        """
        problem, vehicle, before, excess = self.problem, head.vehicle, start - 1, 0.0
        if len(problem.partner) and head.open_shipments[end] + tail.open_shipments[before]:
            return HUGE / HARD_PENALTY
        if len(problem.order_flags) and not may_join(problem, head, end, tail, start):
            return problem.violation_penalty
        if problem.is_timed and start < tail.last and _can_use_suffixes(vehicle, tail.vehicle):
            self.fill_suffixes(tail)
            departure = head.earliest_departure[end]
            arrival = times.arrival(
                problem, vehicle, head.places[end], tail.places[start], departure
            )
            excess += problem.tw_penalty * max(0.0, arrival - tail.latest_arrival[start])
        if len(problem.barred_offset) and vehicle is not tail.vehicle and excess == 0.0:
            for pos in range(start, tail.last):
                if is_barred(problem, vehicle, tail.nodes[pos]):
                    return problem.violation_penalty
        return excess

    def min_excess_of_reversal(self, route: RichRoute, first: i64, last: i64) -> float:
        """Return a lower bound on a route's excess after positions `first` to `last` are reversed.

        Excess is the weighted sum of constraint violations. The bound uses only the order of
        backhauls, and the time windows of the two nodes at those positions.
        """
        problem, first_node, last_node = self.problem, route.nodes[first], route.nodes[last]
        if route.num_stops == route.last - 1 and first <= route.last_delivery < route.first_pickup:
            if last >= route.first_pickup:
                return problem.violation_penalty
        if not problem.is_timed:
            return 0.0
        cell = route.vehicle.service_offset + last_node
        departure = problem.tw_early[last_node] + problem.service[cell]
        return problem.tw_penalty * max(0.0, departure - problem.tw_late[first_node])

    def required_capacity(self, stop: i64, budget: float) -> float:
        """Return the residual capacity that a route needs for a stop to be worth inserting.

        That is the stop's demand, less the overload whose penalty would equal the cost `budget`. It
        is 0 while insertions ignore capacity (`ignores_demand`).
        """
        problem = self.problem
        if self.ignores_demand:
            return 0.0
        return problem.demand[stop] - min(budget, 1e25) / (self.penalty * problem.load_penalty[0])

    def room_in_units(self, route: RichRoute, part: i64, on_new_trip: bool) -> i64:
        """Return the most units of an order that a part can have on a route, by its loads alone.

        That is on its emptiest trip, or with `on_new_trip` in the empty vehicle.
        """
        return loads.room_in_units(self.problem, route, part, on_new_trip)

    def min_load_excess(self, vehicle: RichVehicleType, demand: float) -> float:
        """Return a lower bound on the excess from overload of any route with this total demand.

        That is the demand above the capacity in the first load dimension, times its `load_penalty`.
        The bound is 0 for a vehicle that may reload.
        """
        if demand <= vehicle.max_demand or vehicle.max_reloads:
            return 0.0
        return (demand - vehicle.max_demand) * self.problem.load_penalty[0]


def _can_use_suffixes(vehicle: RichVehicleType, owner: RichVehicleType) -> bool:
    """Return whether the latest arrivals computed for `owner` are upper bounds for `vehicle` too.

    They are if the types are the same, or if both end at one depot with the same time and service
    tables, and `vehicle` is no faster and must be back no later.
    """
    return vehicle.index == owner.index or (
        vehicle.end == owner.end
        and not (vehicle.has_traffic or owner.has_traffic or len(owner.unload_depots))
        and vehicle.tw_late <= owner.tw_late
        and vehicle.time_table == owner.time_table
        and vehicle.time_per_unit >= owner.time_per_unit
        and vehicle.service_offset == owner.service_offset
    )


def _next_unload_depot(
    problem: RichProblem, vehicle: RichVehicleType, route: RichRoute, previous: i64
) -> i64:
    """Return the index in `unload_depots` that follows `previous` by cost, or `NONE` at the end.

    The cost is that of the arcs between the route's last stop and its end. The first index follows
    `NONE`.
    """
    floor = -1.0 if previous == NONE else _unloading_arcs(problem, vehicle, route, previous)
    best, min_cost = i64(NONE), HUGE
    for index in range(len(vehicle.unload_depots)):
        cost = _unloading_arcs(problem, vehicle, route, index)
        if cost < min_cost and (cost > floor or (cost == floor and index > previous)):
            best, min_cost = index, cost
    return best


def _unloading_arcs(
    problem: RichProblem, vehicle: RichVehicleType, route: RichRoute, index: i64
) -> float:
    """Return the length of the way from a route's last stop, by an unloading depot, to its end."""
    stop, depot = route.nodes[route.last - 2], problem.place[vehicle.unload_depots[index]]
    inward = problem.arc(vehicle.unload_table, problem.place[stop], depot)
    return inward + problem.arc(vehicle.unload_table, depot, problem.place[vehicle.end])


def _sum_arcs(
    evaluator: Evaluator, problem: RichProblem, vehicle: RichVehicleType, route: RichRoute
) -> float:
    """Return the sum of the cost table's entries along a route.

    Also set the route's number of stops, demand and distance, and its prefix arrays of places, arcs
    and demand.
    """
    places, arcs, cum_demand, table = route.places, route.arcs, route.cum_demand, vehicle.cost_table
    start, cum_arcs = vehicle.start, route.cum_arcs
    places[0] = tail = problem.place[start]
    total = demand = 0.0
    num_stops: i64 = 0
    for pos in range(i64(1), route.last + 1):
        node = route.nodes[pos]
        places[pos] = head = problem.place[node]
        row = table + tail * problem.num_places
        if evaluator.known_rows[node] != row:
            evaluator.known_rows[node] = row
            evaluator.known_arcs[node] = problem.arc(table, tail, head)
        arcs[pos] = arc = evaluator.known_arcs[node]
        cum_demand[pos] = demand = demand + problem.demand[node]
        num_stops += i64(node < problem.num_stops)
        cum_arcs[pos] = total = total + arc
        tail = head
    route.num_stops, route.demand, route.distance = num_stops, demand, total
    if vehicle.has_limits and vehicle.distance_table != table:
        route.distance = 0.0
        for pos in range(route.last):
            route.distance += problem.arc(vehicle.distance_table, places[pos], places[pos + 1])
    return total


def _count_travel_violations(
    problem: RichProblem, vehicle: RichVehicleType, route: RichRoute
) -> i64:
    """Count a route's arcs with no road, reloads over the limit, and reloads at forbidden depots.

    An arc with no road also sets `insertion_may_reduce_excess`, as a new stop may bridge it.
    """
    count: i64 = 0
    if vehicle.has_missing_arcs:
        for pos in range(route.last):
            arc = problem.arc(vehicle.distance_table, route.places[pos], route.places[pos + 1])
            count += i64(arc >= problem.no_road)
        route.insertion_may_reduce_excess = count > 0
    reloads = route.last - 1 - route.num_stops - route.unloads
    if reloads:
        count += max(i64(0), reloads - vehicle.max_reloads)
        for pos in range(i64(1), route.last):
            node = route.nodes[pos]
            count += i64(node >= problem.num_stops and node not in vehicle.reload_depots)
    return count


def _clear_empty_route(problem: RichProblem, route: RichRoute) -> None:
    """Set the cost, excess and totals of a route with no stops to 0, and also its only arc."""
    route.cost = route.excess = route.limit_excess = route.late_cost = route.duration_error = 0.0
    route.distance = route.driving = route.duration = route.arcs[1] = 0.0
    if problem.is_timed:
        route.travel_times[1] = 0.0


def _allocate_arrays(problem: RichProblem, route: RichRoute) -> None:
    """Allocate those prefix and suffix arrays of a route that the problem's rules need."""
    length: i64 = len(route.nodes)
    route.places, route.arcs, route.cum_demand = filled(length, 0), zeros(length), zeros(length)
    route.cum_arcs = zeros(length)
    route.trip_delivery, route.trip_pickup = zeros(problem.num_loads), zeros(problem.num_loads)
    if len(problem.service):
        route.service_times = zeros(length)
    if problem.is_timed:
        route.travel_times = zeros(length)
        route.earliest_departure, route.latest_arrival = zeros(length), zeros(length)
    if problem.has_duration_terms:
        route.cum_duration, route.start_late = zeros(length), zeros(length)
        route.remaining_time, route.earliest_end = zeros(length), zeros(length)
    if len(problem.release):
        route.releases = zeros(length)
    if len(problem.late_cost):
        route.latest_on_time = zeros(length)
    if len(problem.partner):
        route.open_shipments = filled(length, 0)
    if len(problem.goods_kind):
        route.goods_kinds = filled(length, 0)
    if problem.loads_vary:
        cells = length * problem.num_loads
        route.on_board = zeros(cells)
        route.peak_before, route.peak_after = zeros(cells), zeros(cells)
