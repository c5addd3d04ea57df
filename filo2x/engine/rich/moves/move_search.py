"""This module finds the best move between routes: relocate, SWAP* (Vidal 2022) or 2-opt*."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks
from filo2x.engine.rich.evaluator.insertion_bound import InsertionBound, InsertionCache
from filo2x.engine.rich.moves.best_move import NEW_ROUTE, BestMove
from filo2x.engine.rich.problem import HUGE, NONE, RichProblem, RichVehicleType
from filo2x.engine.rich.route import RichRoute
from filo2x.engine.rich.solution import RichSolution


@final
class RichMoveSearch:
    """A `RichMoveSearch` scans the moves around stops, and keeps the best one in `best`.

    In all methods, the stop `u` is at position `i` of `route`, and its neighbour `v` is at position
    `j` of `route_b`. A move's `shift` is the net demand that it moves from `route` to `route_b`,
    and `gain` is the cost saved by removing `u`. Moves are filtered by their shift, then by their
    arc costs, and only then evaluated exactly.
    """

    def __init__(self, solution: RichSolution) -> None:
        self.solution = solution
        self.evaluator = solution.evaluator
        self.best = BestMove(solution)
        self.insertion_bound = InsertionBound(solution.evaluator)
        self.demand_penalty = solution.problem.load_penalty[0]  # the excess per unit of overload
        self.overload = 0.0  # the demand of u's route minus its capacity; negative if it has room
        self.residual = 0.0  # the residual capacity of v's route
        # By stop v, its cheapest insertion into u's route.
        self.v_insertions = InsertionCache(self.insertion_bound, solution.problem.num_stops)
        # By slot, the cheapest insertion of u into that route.
        self.u_insertions = InsertionCache(self.insertion_bound, 0)
        self.is_seen = Marks(0)  # the slots into which a relocation of u has been tried

    def reset(self, is_repair: bool, bound: float) -> None:
        """Start a new search for a move that costs less than `bound`.

        With `is_repair`, the move must reduce the excess (the weighted constraint violations), and
        the lowest cost per unit of excess removed wins. Otherwise the lowest change in penalised
        cost wins. Until the next reset, all stops that are scanned must be in one route.
        """
        self.best.reset(is_repair, bound)
        self.v_insertions.is_known.clear()
        self.is_seen.reserve(len(self.solution.routes))
        self.u_insertions.reserve(len(self.solution.routes))

    def scan(
        self,
        solution: RichSolution,
        problem: RichProblem,
        route: RichRoute,
        i: i64,
        num_neighbors: i64,
    ) -> None:
        """Offer to `best` the moves between the stop at position `i` and its neighbours' routes.

        The moves are relocate, SWAP* and 2-opt*; in a capacity repair they must reduce the route's
        overload, and the stop is also tried alone or, if optional, dropped. A stop that a shipment
        or a precedence ties to another moves only by 2-opt*. Other routes are skipped in a repair
        if they are full. Only the nearest `num_neighbors` neighbours are tried. The solution is not
        changed.
        """
        u, is_repair = route.nodes[i], self.best.is_repair
        demand, gain = problem.demand[u], _removal_gain(problem, route, i)
        is_unlinked = problem.next_linked[u] == u
        self.overload = overload = route.demand - route.vehicle.max_demand
        self.is_seen.clear()
        self.u_insertions.is_known.clear()
        self.evaluator.work += 2 * num_neighbors
        if is_unlinked and is_repair and demand > 0.0:
            self._scan_drop_or_new_route(solution, problem, route, i, gain)
        for entry in range(u * problem.num_neighbors, u * problem.num_neighbors + num_neighbors):
            v = i64(problem.neighbors[entry])
            slot = solution.slots[v]
            if slot == route.slot or solution.residual_capacities[slot] < 0.0:
                continue
            self.residual = residual = solution.residual_capacities[slot]
            low, high = min(overload, 0.0), residual  # the range of useful shifts
            if is_repair:
                if residual == 0.0:
                    continue
                low, high = 1e-9 * overload, (1.0 - 1e-9) * (overload + residual)
            route_b, j = solution.routes[slot], solution.positions[v]
            if is_unlinked and demand <= high and self.is_seen.add(slot):
                self._scan_relocation(problem, route, i, route_b, gain)
            # Find the shifts if u is followed by v and the rest of v's route, forwards or
            # backwards.
            tail_demand, pair = route.demand - route.cum_demand[i], demand + problem.demand[v]
            shift = tail_demand - (route_b.demand - route_b.cum_demand[j] + problem.demand[v])
            if low <= shift <= high:
                self._scan_tail_swap(problem, route, i, route_b, j, shift)
            if low <= shift + pair <= high:
                self._scan_tail_swap(problem, route, i - 1, route_b, j + 1, shift + pair)
            shift = tail_demand - route_b.cum_demand[j]
            if problem.may_reverse and low <= shift <= high:
                self._scan_reversed_star(problem, route, i, route_b, j, shift)
            if problem.may_reverse and low <= shift + pair <= high:
                self._scan_reversed_star(problem, route, i - 1, route_b, j - 1, shift + pair)
            shift = demand - problem.demand[v]
            if low <= shift <= high and is_unlinked and problem.next_linked[v] == v:
                self._scan_swap(problem, route, i, route_b, j, gain)

    def scan_vehicle_type(
        self, problem: RichProblem, route: RichRoute, vehicle: RichVehicleType
    ) -> None:
        """Offer to `best` the move that gives a whole route to an available vehicle type.

        It is offered only if its estimate is promising. The solution is not changed.
        """
        self.overload, self.residual = route.demand - route.vehicle.max_demand, HUGE
        cost = _joined_cost(problem, vehicle, route, 1, route.last - 1, route, 0, 0)
        cost -= _base_cost(route)
        if cost < self._cost_limit(max(0.0, vehicle.max_demand - route.vehicle.max_demand)):
            self.best.draft_a.begin(vehicle)
            self.best.draft_a.extend(route, 1, route.last)
            self.best.offer(route, NONE, NONE)

    def _cost_limit(self, shift: float) -> float:
        """Return the cost that a move with this shift of demand must stay below to be the best.

        `shift` is the net demand that leaves the scanned route. It matters only in a capacity
        repair, where the limit depends on the overload that the move removes.
        """
        best = self.best
        if not best.is_repair:
            return best.bound
        removed = min(shift, self.overload) - max(0.0, shift - self.residual)
        return min(best.bound, best.ratio * self.demand_penalty * removed)

    def _scan_drop_or_new_route(
        self, solution: RichSolution, problem: RichProblem, route: RichRoute, i: i64, gain: float
    ) -> None:
        """Offer to serve the stop at position `i` alone, or to drop it if it is optional.

        The moves are offered to `best`. `gain` is the cost saved by removing the stop from `route`.
        Only promising moves are offered. A new route has the same vehicle type, and is not tried if
        none is available or routes are minimised.
        """
        u, best = route.nodes[i], self.best
        self.residual = HUGE
        limit = self._cost_limit(problem.demand[u]) + gain
        may_drop = not (problem.max_weight[u] or problem.is_split(u))
        if may_drop and solution.prize_scale * problem.prize[u] < limit:
            _copy_without(best.draft_a, route, i)
            best.offer(route, NONE, u)
        is_promising = not problem.minimizes_routes and problem.min_singleton_cost[u] < limit
        if is_promising and solution.may_open(route.vehicle):
            if _joined_cost(problem, route.vehicle, route, i, i, route, 0, 0) < limit:
                _copy_without(best.draft_a, route, i)
                best.draft_b.begin(route.vehicle)
                best.draft_b.add(u)
                best.offer(route, NEW_ROUTE, NONE)

    def _scan_relocation(
        self, problem: RichProblem, route: RichRoute, i: i64, route_b: RichRoute, gain: float
    ) -> None:
        """Offer the move of the stop at position `i` to its cheapest position in `route_b`.

        It is offered to `best` only if its estimate is promising. `gain` is the cost saved by
        removing the stop from `route`.
        """
        u, best, slot = route.nodes[i], self.best, route_b.slot
        limit = self._cost_limit(problem.demand[u]) + gain
        if limit > 0.0 and self.u_insertions.cheapest(problem, route_b, u, slot) < limit:
            _copy_without(best.draft_a, route, i)
            _copy_with(best.draft_b, route_b, NONE, u, self.u_insertions.positions[slot])
            best.offer(route, slot, NONE)

    def _scan_swap(
        self,
        problem: RichProblem,
        route: RichRoute,
        i: i64,
        route_b: RichRoute,
        j: i64,
        gain: float,
    ) -> None:
        """Offer the SWAP* of the stops at position `i` of `route` and position `j` of `route_b`.

        Each stop takes the other's position, or its cheapest position elsewhere in that route. The
        move is offered to `best` only if its estimate is promising. `gain` is the cost saved by
        removing the stop at `i` from `route`.
        """
        u, v, best, slot = route.nodes[i], route_b.nodes[j], self.best, route_b.slot
        v_gain = _removal_gain(problem, route_b, j)
        limit = self._cost_limit(problem.demand[u] - problem.demand[v])
        if limit + gain + v_gain <= 0.0:
            return
        u_cost = self.insertion_bound.replacement_cost(problem, route_b, j, u, limit + gain)
        u_position = j
        cost = self.u_insertions.cheapest(problem, route_b, u, slot) - v_gain
        if cost < u_cost and not j <= self.u_insertions.positions[slot] <= j + 1:
            u_cost, u_position = cost, self.u_insertions.positions[slot]
        if u_cost >= limit + gain:
            return
        v_cost = self.insertion_bound.replacement_cost(problem, route, i, v, limit - u_cost)
        v_position = i
        cost = self.v_insertions.cheapest(problem, route, v, v) - gain
        if cost < v_cost and not i <= self.v_insertions.positions[v] <= i + 1:
            v_cost, v_position = cost, self.v_insertions.positions[v]
        if u_cost + v_cost < limit:
            _copy_with(best.draft_a, route, i, v, v_position)
            _copy_with(best.draft_b, route_b, j, u, u_position)
            best.offer(route, slot, NONE)

    def _scan_tail_swap(
        self,
        problem: RichProblem,
        route: RichRoute,
        i: i64,
        route_b: RichRoute,
        j: i64,
        shift: float,
    ) -> None:
        """Offer the 2-opt* that swaps the tails of two routes.

        Those are the part of `route` after position `i`, and the part of `route_b` from `j` on. The
        move is offered to `best` only if its estimate is promising. `shift` is the net demand that
        it moves from `route` to `route_b`.
        """
        evaluator, best, limit = self.evaluator, self.best, self._cost_limit(shift)
        a, b = i + 1, j - 1
        cost = _joined_cost(problem, route.vehicle, route, 1, i, route_b, j, route_b.last - 1)
        cost += _joined_cost(problem, route_b.vehicle, route_b, 1, b, route, a, route.last - 1)
        cost -= _base_cost(route) + _base_cost(route_b)
        if cost < limit and not problem.only_demand_binds:
            cost += evaluator.penalty * evaluator.min_rule_excess_of_join(route, i, route_b, j)
            if cost < limit:
                cost += evaluator.penalty * evaluator.min_rule_excess_of_join(route_b, b, route, a)
        if cost < limit:
            best.draft_a.begin_from(route, i + 1)
            best.draft_a.extend(route_b, j, route_b.last)
            best.draft_b.begin_from(route_b, j)
            best.draft_b.extend(route, i + 1, route.last)
            best.offer(route, route_b.slot, NONE)

    def _scan_reversed_star(
        self,
        problem: RichProblem,
        route: RichRoute,
        i: i64,
        route_b: RichRoute,
        j: i64,
        shift: float,
    ) -> None:
        """Offer the reversed 2-opt* that joins position `i` of `route` to `j` of `route_b`.

        `route` goes on from `j` back to the first stop of `route_b`, and `route_b` starts with the
        rest of `route`, reversed. The move is offered to `best` only if its estimate is promising.
        `shift` is the net demand that it moves from `route` to `route_b`.
        """
        best, last, last_b = self.best, route.last - 1, route_b.last - 1
        cost = _joined_cost(problem, route.vehicle, route, 1, i, route_b, j, 1)
        cost += _joined_cost(problem, route_b.vehicle, route, last, i + 1, route_b, j + 1, last_b)
        if cost - _base_cost(route) - _base_cost(route_b) < self._cost_limit(shift):
            best.draft_a.begin_from(route, i + 1)
            best.draft_a.extend_reversed(route_b, 1, j + 1)
            best.draft_b.begin(route_b.vehicle)
            best.draft_b.extend_reversed(route, i + 1, route.last)
            best.draft_b.extend(route_b, j + 1, route_b.last)
            best.offer(route, route_b.slot, NONE)


def _base_cost(route: RichRoute) -> float:
    """Return the fixed cost of a route's vehicle plus the cost of its arcs."""
    return route.vehicle.fixed_cost + route.vehicle.arc_rate * route.cum_arcs[route.last]


def _joined_cost(
    problem: RichProblem,
    vehicle: RichVehicleType,
    front: RichRoute,
    a: i64,
    b: i64,
    back: RichRoute,
    c: i64,
    d: i64,
) -> float:
    """Estimate the fixed and arc costs of a route for `vehicle` that is made of two segments.

    The segments are positions `a` to `b` of `front`, and then `c` to `d` of `back`. Both ends are
    included, and a segment may run backwards. A segment that includes its route's start or end
    counts as empty. If both are empty, the cost is 0.
    """
    table, place, length = vehicle.cost_table, problem.place[vehicle.start], 0.0
    has_front = min(a, b) > 0 and max(a, b) < front.last
    if has_front:
        length = problem.arc(table, place, front.places[a])
        length += abs(front.cum_arcs[b] - front.cum_arcs[a])
        place = front.places[b]
    if min(c, d) > 0 and max(c, d) < back.last:
        inner = abs(back.cum_arcs[d] - back.cum_arcs[c])
        length += problem.arc(table, place, back.places[c]) + inner
        place = back.places[d]
    elif not has_front:
        return 0.0
    length += problem.arc_into(vehicle, place, problem.place[vehicle.end])
    return vehicle.fixed_cost + vehicle.arc_rate * length


def _removal_gain(problem: RichProblem, route: RichRoute, position: i64) -> float:
    """Return the arc cost saved by removing the stop at `position` from a route.

    For a route's only stop, this includes the vehicle's fixed cost.
    """
    if route.num_stops == 1:
        return _base_cost(route)
    vehicle, before, after = route.vehicle, position - 1, position + 1
    bridge = problem.arc(vehicle.cost_table, route.places[before], route.places[after])
    return vehicle.arc_rate * (route.arcs[position] + route.arcs[after] - bridge)


def _copy_without(draft: RichRoute, route: RichRoute, position: i64) -> None:
    """Write into `draft` a copy of `route` without the node at `position`.

    The caller must add the end node, by `close`.
    """
    draft.begin_from(route, position)
    draft.extend(route, position + 1, route.last)


def _copy_with(draft: RichRoute, route: RichRoute, skipped: i64, stop: i64, before: i64) -> None:
    """Write into `draft` a copy of `route` with `stop` inserted before the position `before`.

    The node at the position `skipped` is left out, unless that is `NONE`. The caller must add the
    end node, by `close`.
    """
    draft.begin(route.vehicle)
    for position in range(i64(1), route.last + 1):
        if position == before:
            draft.add(stop)
        if position != skipped and position < route.last:
            draft.add(route.nodes[position])
