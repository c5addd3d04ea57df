"""The price of a route: its cost, and its excess over the rules."""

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

HARD: Final = 1e40  # the penalty at which no excess can pay


@final
class Evaluator:
    """`price` is exact, and is the only judge of a route. The other answers are bounds that spare
    most calls of it, so a rule that they overlook costs time and never a wrong plan.

    A route's value to the search is its cost plus `penalty` times its excess.
    """

    def __init__(self, problem: Problem, slots: vec[i64]) -> None:
        self.problem = problem
        self.penalty = HARD
        self.ignores_size = False  # whether an insertion pays nothing for a size beyond the room
        self.order = Order(problem, slots)
        self.scheduler = Scheduler(problem)
        self.work: i64 = 0  # a count of effort, in about the time to try one position

    def price(self, route: Route) -> None:
        """Set a route's cost and excess, and what it knows of the way up to each position."""
        problem, vehicle = self.problem, route.vehicle
        if len(route.places) < len(route.nodes):
            _make_room(problem, route)
        self.work += 10 + 2 * route.last
        route.is_prepared = route.is_curable = False
        cost = vehicle.arc_rate * _sum_arcs(problem, vehicle, route)
        breaches = _barred_travel(problem, vehicle, route)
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
            breaches += self.order.breaches(problem, vehicle, route)
        if breaches:
            excess += problem.breach_price * float(breaches)
        if route.stops:
            route.cost = (vehicle.fixed_cost + cost + problem.cost_grain) - problem.cost_grain
            route.excess = excess
            route.room = HUGE if vehicle.max_reloads else max(0.0, vehicle.room - route.size)
            route.is_curable = excess > overload and (
                route.is_curable or problem.least_detour < 0.0
            )
        else:
            _leave_idle(problem, route)

    def value(self, route: Route) -> float:
        """Price a route, and return its value."""
        self.price(route)
        return route.cost + self.penalty * route.excess

    def prepare(self, route: Route) -> None:
        """Add what a priced route knows of the way on from each position."""
        if not route.is_prepared:
            route.is_prepared = True
            problem = self.problem
            self.work += route.last
            if problem.is_timed:
                times.backward(problem, route.vehicle, route)
            if problem.loads_vary:
                loads.prepare(problem, route)

    def least_excess_of_tails(self, head: Route, end: i64, tail: Route, start: i64) -> float:
        """Bound the excess of one route up to `end`, and then another from `start` on."""
        size = head.sizes[end] + tail.size - tail.sizes[start - 1]
        excess = self.least_excess_of_size(head.vehicle, size)
        return excess + self.least_breach_of_tails(head, end, tail, start)

    def least_breach_of_tails(self, head: Route, end: i64, tail: Route, start: i64) -> float:
        """The same, but for the size."""
        problem, vehicle, before, excess = self.problem, head.vehicle, start - 1, 0.0
        if len(problem.partner) and head.open_shipments[end] + tail.open_shipments[before]:
            return HUGE / HARD
        if problem.is_timed and start < tail.last and _travel_alike(vehicle, tail.vehicle):
            self.prepare(tail)
            arc = problem.arc(vehicle.time_table, head.places[end], tail.places[start])
            late = head.ready[end] + arc * vehicle.pace - tail.latest[start]
            excess += problem.time_price * max(0.0, late)
        if len(problem.need) and vehicle is not tail.vehicle and excess == 0.0:
            for at in range(start, tail.last):
                if is_barred(problem, vehicle, tail.nodes[at]):
                    return problem.breach_price
        return excess

    def least_excess_of_turn(self, route: Route, first: i64, last: i64) -> float:
        """Bound the excess of a route that serves the node at `last` before that at `first`."""
        problem, early, late = self.problem, route.nodes[first], route.nodes[last]
        if not problem.is_timed:
            return 0.0
        done = problem.opens[late] + problem.service[route.vehicle.service_row + late]
        return problem.time_price * max(0.0, done - problem.closes[early])

    def least_room(self, stop: i64, budget: float) -> float:
        """Return the room that a route needs for a stop, if the penalty may be up to a budget."""
        problem = self.problem
        if self.ignores_size:
            return 0.0
        return problem.size[stop] - min(budget, 1e25) / (self.penalty * problem.load_price[0])

    def size_price(self) -> float:
        """Return the excess for each unit of size beyond a vehicle's room."""
        return self.problem.load_price[0]

    def least_excess_of_size(self, vehicle: VehicleType, size: float) -> float:
        """Bound the excess of any route whose stops have this size in all."""
        if size <= vehicle.room or vehicle.max_reloads:
            return 0.0
        return (size - vehicle.room) * self.problem.load_price[0]


def _travel_alike(one: VehicleType, other: VehicleType) -> bool:
    """Return whether the latest times of a route hold for either vehicle."""
    return one.number == other.number or (
        one.end == other.end
        and one.closes <= other.closes
        and one.time_table == other.time_table
        and one.pace >= other.pace
        and one.service_row == other.service_row
    )


def _sum_arcs(problem: Problem, vehicle: VehicleType, route: Route) -> float:
    places, arcs, sizes, table = route.places, route.arcs, route.sizes, vehicle.cost_table
    start, driven = vehicle.start, route.driven
    places[0] = tail = problem.place[start]
    total = size = 0.0
    stops: i64 = 0
    for at in range(i64(1), route.last + 1):
        node = route.nodes[at]
        places[at] = head = problem.place[node]
        arcs[at] = arc = problem.arc(table, tail, head)
        sizes[at] = size = size + problem.size[node]
        stops += i64(node < problem.stops)
        driven[at] = total = total + arc
        tail = head
    route.stops, route.size, route.distance = stops, size, total
    if vehicle.has_limits and vehicle.distance_table != table:
        route.distance = 0.0
        for at in range(route.last):
            route.distance += problem.arc(vehicle.distance_table, places[at], places[at + 1])
    return total


def _barred_travel(problem: Problem, vehicle: VehicleType, route: Route) -> i64:
    """Count the arcs that have no road, and the reloads that the vehicle may not make."""
    count: i64 = 0
    if vehicle.has_gaps:
        for at in range(route.last):
            arc = problem.arc(vehicle.distance_table, route.places[at], route.places[at + 1])
            count += i64(arc >= problem.no_road)
        route.is_curable = count > 0
    reloads = route.last - 1 - route.stops
    if reloads:
        count += max(i64(0), reloads - vehicle.max_reloads)
        for at in range(i64(1), route.last):
            node = route.nodes[at]
            count += i64(node >= problem.stops and node not in vehicle.reload_depots)
    return count


def _leave_idle(problem: Problem, route: Route) -> None:
    """A vehicle with no stop stays where it is."""
    route.cost = route.excess = route.over_limits = route.late_cost = 0.0
    route.distance = route.driving = route.duration = route.arcs[1] = 0.0
    if problem.is_timed:
        route.drives[1] = 0.0


def _make_room(problem: Problem, route: Route) -> None:
    room: i64 = len(route.nodes)
    route.places, route.arcs, route.sizes = filled(room, 0), zeros(room), zeros(room)
    route.driven = zeros(room)
    route.delivered, route.collected = zeros(problem.loads), zeros(problem.loads)
    if len(problem.service):
        route.stays = zeros(room)
    if problem.is_timed:
        route.drives, route.ready, route.latest = zeros(room), zeros(room), zeros(room)
    if problem.minds_duration:
        route.busy, route.leave = zeros(room), zeros(room)
        route.remaining, route.finish = zeros(room), zeros(room)
    if len(problem.release):
        route.releases = zeros(room)
    if len(problem.late_cost):
        route.punctual = zeros(room)
    if len(problem.partner):
        route.open_shipments = filled(room, 0)
    if problem.loads_vary:
        cells = room * problem.loads
        route.aboard, route.peak_before, route.peak_after = zeros(cells), zeros(cells), zeros(cells)
