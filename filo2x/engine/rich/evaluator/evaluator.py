"""This module evaluates a route: its cost, and its excess, the weighted sum of its violations."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import filled, zeros
from filo2x.engine.rich.evaluator import loads, preferences, times
from filo2x.engine.rich.evaluator.order import Order, is_barred
from filo2x.engine.rich.evaluator.scheduler import Scheduler
from filo2x.engine.rich.evaluator.totals import duration_cost, over_limits
from filo2x.engine.rich.problem import HUGE, Problem, VehicleType
from filo2x.engine.rich.route import Route

HARD: Final = 1e40  # a penalty so high that no saving in cost outweighs any excess


@final
class Evaluator:
    """An `Evaluator` computes the cost and excess of routes, and lower bounds on the excess of
    moves.

    `evaluate` is exact, and alone decides whether a route is feasible. The bounds only save calls
    of `evaluate`, so a rule that they overlook costs time and never gives a wrong solution.

    The search minimizes the penalised cost: a route's cost plus `penalty` times its excess.
    """

    def __init__(self, problem: Problem, slots: vec[i64]) -> None:
        self.problem = problem
        self.penalty = HARD  # the cost per unit of excess; the search changes it
        self.ignores_size = False  # whether insertions pay no penalty for demand over capacity
        # Checks skills, shipments, backhauls and precedences.
        self.order = Order(problem, slots)
        self.scheduler = Scheduler(problem)  # finds exact times where one forward pass cannot
        # The effort so far; one unit is about the time to try one insertion position.
        self.work: i64 = 0

    def price(self, route: Route) -> None:
        """Evaluate a closed route exactly: set its cost, excess and totals, and its prefix arrays.

        A route with no stops has no cost and no excess. The suffix arrays become out of date.
        """
        problem, vehicle = self.problem, route.vehicle
        if len(route.places) < len(route.nodes):
            _allocate_arrays(problem, route)
        self.work += 10 + 2 * route.last
        route.is_prepared = route.is_curable = False
        cost = vehicle.arc_rate * _sum_arcs(problem, vehicle, route)
        violations = _count_travel_violations(problem, vehicle, route)
        excess = overload = loads.overload(problem, vehicle, route)
        if len(problem.service):
            times.sum_stays(problem, vehicle, route)
            cost += vehicle.service_rate * route.service
        if problem.is_timed:
            warp = times.forward(problem, vehicle, route)
            if problem.minds_duration:
                route.duration = times.least_duration(problem, vehicle, route)
            if problem.needs_scheduler and route.stops:
                warp = self.scheduler.run(problem, vehicle, route)
                self.work += 12 * route.last
            excess += problem.time_price * warp
            cost += vehicle.driving_rate * route.driving + route.late_cost
            cost += duration_cost(vehicle, route.duration)
        if vehicle.has_limits:
            route.over_limits = over_limits(
                problem,
                vehicle,
                route.stops,
                route.distance,
                route.service,
                route.driving,
                route.duration,
            )
            excess += route.over_limits
        if problem.has_preferences:
            cost += preferences.cost(problem, vehicle, route)
        if self.order.is_on:
            violations += self.order.breaches(problem, vehicle, route)
        if violations:
            excess += problem.breach_price * float(violations)
        if route.stops:
            route.cost = (vehicle.fixed_cost + cost + problem.cost_grain) - problem.cost_grain
            route.excess = excess
            route.room = HUGE if vehicle.max_reloads else max(0.0, vehicle.room - route.size)
            route.is_curable = excess > overload and (
                route.is_curable or problem.least_detour < 0.0
            )
        else:
            _clear_empty_route(problem, route)

    def value(self, route: Route) -> float:
        """Evaluate a route, and return its cost plus the penalty on its excess."""
        self.price(route)
        return route.cost + self.penalty * route.excess

    def prepare(self, route: Route) -> None:
        """Fill an evaluated route's suffix arrays, such as its latest arrivals, if out of date."""
        if not route.is_prepared:
            route.is_prepared = True
            problem = self.problem
            self.work += route.last
            if problem.is_timed:
                times.backward(problem, route.vehicle, route)
            if problem.loads_vary:
                loads.prepare(problem, route)

    def least_excess_of_tails(self, head: Route, end: i64, tail: Route, start: i64) -> float:
        """Return a lower bound on the excess of a route that joins parts of two routes, as in
        2-opt*.

        The joined route has the vehicle of `head`. It visits `head` up to and including position
        `end`, and then `tail` from position `start` on.
        """
        demand = head.sizes[end] + tail.size - tail.sizes[start - 1]
        excess = self.least_excess_of_size(head.vehicle, demand)
        return excess + self.least_breach_of_tails(head, end, tail, start)

    def least_breach_of_tails(self, head: Route, end: i64, tail: Route, start: i64) -> float:
        """Return a lower bound on the excess, overload aside, of a route joined from two routes.

        The joined route has the vehicle of `head`. It visits `head` up to and including position
        `end`, and then `tail` from position `start` on. The bound covers time windows and stops
        that the vehicle may not serve. It is prohibitive if a shipment is on board at either cut.
        """
        problem, vehicle, before, excess = self.problem, head.vehicle, start - 1, 0.0
        if len(problem.partner) and head.open_shipments[end] + tail.open_shipments[before]:
            return HUGE / HARD
        if problem.is_timed and start < tail.last and _can_use_suffixes(vehicle, tail.vehicle):
            self.prepare(tail)
            arc = problem.arc(vehicle.time_table, head.places[end], tail.places[start])
            late = head.ready[end] + arc * vehicle.pace - tail.latest[start]
            excess += problem.time_price * max(0.0, late)
        if len(problem.need) and vehicle is not tail.vehicle and excess == 0.0:
            for pos in range(start, tail.last):
                if is_barred(problem, vehicle, tail.nodes[pos]):
                    return problem.breach_price
        return excess

    def least_excess_of_turn(self, route: Route, first: i64, last: i64) -> float:
        """Return a lower bound on a route's excess after positions `first` to `last` are reversed.

        The bound uses only the time windows of the two nodes at those positions.
        """
        problem, first_node, last_node = self.problem, route.nodes[first], route.nodes[last]
        if not problem.is_timed:
            return 0.0
        departure = (
            problem.opens[last_node] + problem.service[route.vehicle.service_row + last_node]
        )
        return problem.time_price * max(0.0, departure - problem.closes[first_node])

    def least_room(self, stop: i64, budget: float) -> float:
        """Return the residual capacity that a route needs for a stop to be worth inserting.

        That is the stop's demand, less the overload whose penalty would equal the cost `budget`. It
        is 0 while `ignores_demand` is set.
        """
        problem = self.problem
        if self.ignores_size:
            return 0.0
        return problem.size[stop] - min(budget, 1e25) / (self.penalty * problem.load_price[0])

    def size_price(self) -> float:
        """Return the excess per unit of demand over a vehicle's capacity."""
        return self.problem.load_price[0]

    def least_excess_of_size(self, vehicle: VehicleType, demand: float) -> float:
        """Return a lower bound on the excess from overload of any route with this total demand.

        The bound is 0 for a vehicle that may reload.
        """
        if demand <= vehicle.room or vehicle.max_reloads:
            return 0.0
        return (demand - vehicle.room) * self.problem.load_price[0]


def _can_use_suffixes(vehicle: VehicleType, owner: VehicleType) -> bool:
    """Return whether the latest arrivals computed for `owner` are upper bounds for `vehicle` too.

    They are if both end at one depot with the same time and service tables, and `vehicle` is no
    faster and must be back no later.
    """
    return vehicle.number == owner.number or (
        vehicle.end == owner.end
        and vehicle.closes <= owner.closes
        and vehicle.time_table == owner.time_table
        and vehicle.pace >= owner.pace
        and vehicle.service_row == owner.service_row
    )


def _sum_arcs(problem: Problem, vehicle: VehicleType, route: Route) -> float:
    """Return the sum of the cost table's entries along a route.

    Also set the route's number of stops, demand and distance, and its prefix arrays of places, arcs
    and demand.
    """
    places, arcs, cum_demand, table = route.places, route.arcs, route.sizes, vehicle.cost_table
    start, cum_arcs = vehicle.start, route.driven
    places[0] = tail = problem.place[start]
    total = demand = 0.0
    num_stops: i64 = 0
    for pos in range(i64(1), route.last + 1):
        node = route.nodes[pos]
        places[pos] = head = problem.place[node]
        arcs[pos] = arc = problem.arc(table, tail, head)
        cum_demand[pos] = demand = demand + problem.size[node]
        num_stops += i64(node < problem.stops)
        cum_arcs[pos] = total = total + arc
        tail = head
    route.stops, route.size, route.distance = num_stops, demand, total
    if vehicle.has_limits and vehicle.distance_table != table:
        route.distance = 0.0
        for pos in range(route.last):
            route.distance += problem.arc(vehicle.distance_table, places[pos], places[pos + 1])
    return total


def _count_travel_violations(problem: Problem, vehicle: VehicleType, route: Route) -> i64:
    """Count a route's arcs with no road, reloads over the limit, and reloads at forbidden depots.

    An arc with no road also sets `insertion_may_reduce_excess`, as a new stop may bridge it.
    """
    count: i64 = 0
    if vehicle.has_gaps:
        for pos in range(route.last):
            arc = problem.arc(vehicle.distance_table, route.places[pos], route.places[pos + 1])
            count += i64(arc >= problem.no_road)
        route.is_curable = count > 0
    reloads = route.last - 1 - route.stops
    if reloads:
        count += max(i64(0), reloads - vehicle.max_reloads)
        for pos in range(i64(1), route.last):
            node = route.nodes[pos]
            count += i64(node >= problem.stops and node not in vehicle.reload_depots)
    return count


def _clear_empty_route(problem: Problem, route: Route) -> None:
    """Set the cost, excess and totals of a route with no stops to 0."""
    route.cost = route.excess = route.over_limits = route.late_cost = 0.0
    route.distance = route.driving = route.duration = route.arcs[1] = 0.0
    if problem.is_timed:
        route.drives[1] = 0.0


def _allocate_arrays(problem: Problem, route: Route) -> None:
    """Allocate those prefix and suffix arrays of a route that the problem's rules need."""
    length: i64 = len(route.nodes)
    route.places, route.arcs, route.sizes = filled(length, 0), zeros(length), zeros(length)
    route.driven = zeros(length)
    route.delivered, route.collected = zeros(problem.loads), zeros(problem.loads)
    if len(problem.service):
        route.stays = zeros(length)
    if problem.is_timed:
        route.drives, route.ready, route.latest = zeros(length), zeros(length), zeros(length)
    if problem.minds_duration:
        route.busy, route.leave = zeros(length), zeros(length)
        route.remaining, route.finish = zeros(length), zeros(length)
    if len(problem.release):
        route.releases = zeros(length)
    if len(problem.late_cost):
        route.punctual = zeros(length)
    if len(problem.partner):
        route.open_shipments = filled(length, 0)
    if problem.loads_vary:
        cells = length * problem.loads
        route.aboard, route.peak_before, route.peak_after = zeros(cells), zeros(cells), zeros(cells)
