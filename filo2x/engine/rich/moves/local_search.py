"""This module is the local search, with the moves that string removal cannot imitate.

Each of the three main moves adds the arc from i to j:

    2-opt:            ..i [a..j] b..             becomes   ..i [j..a] b..
    2-opt*:           ..i [a..]    ..b [j..]     becomes   ..i [j..]    ..b [a..]
    reversed 2-opt*:  ..i [a..]    [..j] b..     becomes   ..i [j..]    [..a] b..

Two further moves change a route's vehicle type and its reloads.
"""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, Stack
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.constants import MAX_SCANS, MAX_TYPES_TRIED, TWO_OPT_NEIGHBORS
from filo2x.engine.rich.evaluator.evaluator import Evaluator
from filo2x.engine.rich.problem import NONE, RichProblem, RichVehicleType
from filo2x.engine.rich.route import RichRoute
from filo2x.engine.rich.solution import RichSolution


@final
class RichLocalSearch:
    """A `RichLocalSearch` applies the first move that it finds to lower the penalised cost.

    A move is first estimated from its arcs, and is evaluated exactly only if it looks promising.
    """

    def __init__(self, solution: RichSolution, rng: Rng, typical_arc_cost: float) -> None:
        """Prepare the search. A move must gain over 1e-7 times `typical_arc_cost` to count."""
        problem = solution.problem
        self.solution = solution
        self.rng = rng
        self.evaluator = solution.evaluator
        self.tolerance = 1e-7 * typical_arc_cost  # the least gain in cost that counts
        self.queue = Stack()  # the stops that are to be scanned
        self.is_queued = Marks(problem.num_stops)
        # The routes of the move under evaluation.
        self.draft_a = RichRoute(problem.vehicle_types[0], problem.num_stops)
        self.draft_b = RichRoute(problem.vehicle_types[0], problem.num_stops)

    def run(self, stops: Stack) -> None:
        """Apply improving 2-opt and 2-opt* moves around `stops`, and then around the new arcs.

        Unserved stops are skipped. The search ends after `MAX_SCANS` stops.
        """
        solution, problem, queue = self.solution, self.solution.problem, self.queue
        queue.size = 0
        self.is_queued.clear()
        for index in range(stops.size):
            self._enqueue(stops.items[index])
        num_scans, work_before = i64(0), self.evaluator.work
        while num_scans < min(queue.size, i64(MAX_SCANS)) and not solution.must_abort(work_before):
            stop = queue.items[num_scans]
            num_scans += 1
            self.is_queued.discard(stop)
            if solution.slots[stop] != NONE and self._scan(solution, problem, self.evaluator, stop):
                self._enqueue(stop)

    def _enqueue(self, node: i64) -> None:
        """Queue a node for scanning, unless it is a depot or is queued already."""
        if node < self.solution.problem.num_stops and self.is_queued.add(node):
            self.queue.push(node)

    def _scan(
        self, solution: RichSolution, problem: RichProblem, evaluator: Evaluator, stop: i64
    ) -> bool:
        """Apply the first improving move that joins a stop to a neighbour; return whether one did.

        The move is 2-opt within a route, and 2-opt* between routes, also reversed if the problem
        allows that. A move is tried only if its new arc out of or into the stop is cheaper than the
        arc that it replaces, or if the stop's route is infeasible.
        """
        route, i = solution.route_of(stop), solution.positions[stop]
        table, place, after = route.vehicle.cost_table, route.places[i], i + 1
        row, is_infeasible = stop * problem.num_neighbors, route.excess > 0.0
        evaluator.work += 2 * TWO_OPT_NEIGHBORS
        for entry in range(row, row + min(i64(TWO_OPT_NEIGHBORS), problem.num_neighbors)):
            neighbor = i64(problem.neighbors[entry])
            slot, j = solution.slots[neighbor], solution.positions[neighbor]
            if slot == NONE:
                continue
            neighbor_place = problem.place[neighbor]
            try_out = is_infeasible or problem.arc(table, place, neighbor_place) < route.arcs[after]
            try_in = is_infeasible or problem.arc(table, neighbor_place, place) < route.arcs[i]
            if not (try_out or try_in):
                continue
            if slot == route.slot:
                if try_out and self._try_two_opt(problem, route, min(i, j) + 1, max(i, j) + 1):
                    return True
                if try_in and self._try_two_opt(problem, route, min(i, j), max(i, j)):
                    return True
                continue
            route_b = solution.routes[slot]
            if try_out and self._try_tail_swap(problem, route, i, route_b, j):
                return True
            if try_in and self._try_tail_swap(problem, route_b, j, route, i):
                return True
            if problem.may_reverse:
                if try_out and self._try_reversed_star(problem, route, i, route_b, j):
                    return True
                if try_in and self._try_reversed_star(problem, route, i - 1, route_b, j - 1):
                    return True
        return False

    def _try_two_opt(self, problem: RichProblem, route: RichRoute, start: i64, end: i64) -> bool:
        """Reverse a route from position `start` to `end - 1` if that lowers the penalised cost.

        Return whether the route was changed. If so, the stops beside the cuts are queued for
        scanning.
        """
        table, places, last = route.vehicle.cost_table, route.places, end - 1
        arcs = problem.arc(table, places[start - 1], places[last]) - route.arcs[start]
        arcs += problem.arc(table, places[start], places[end]) - route.arcs[end]
        gain = self.evaluator.penalty * route.excess - route.vehicle.arc_rate * arcs
        if start >= last or gain <= self.tolerance:
            return False
        excess = self.evaluator.min_excess_of_reversal(route, start, last)
        if gain <= self.evaluator.penalty * excess:
            return False
        draft = self.draft_a
        draft.begin_from(route, start)
        draft.extend_reversed(route, start, end)
        draft.extend(route, end, route.last)
        if not self._improves(route, draft):
            return False
        self._enqueue_arc(route, start)
        self._enqueue_arc(route, end)
        self.solution.replace(route.slot, draft)
        return True

    def _try_tail_swap(
        self, problem: RichProblem, route: RichRoute, i: i64, route_b: RichRoute, j: i64
    ) -> bool:
        """Swap the part of `route` after position `i` with `route_b`'s from `j` on (2-opt*).

        The move is applied only if it lowers the penalised cost. Return whether it was. An applied
        move queues the stops beside its cuts for scanning.
        """
        evaluator, a, b = self.evaluator, i + 1, j - 1
        table, rate = route.vehicle.cost_table, route.vehicle.arc_rate
        gain = rate * (route.arcs[a] - problem.arc(table, route.places[i], route_b.places[j]))
        head = route_b.places[route_b.last] if a == route.last else route.places[a]
        if a == route.last and b == 0:
            gain += route_b.vehicle.fixed_cost
        else:
            arc = problem.arc(route_b.vehicle.cost_table, route_b.places[b], head)
            gain -= route_b.vehicle.arc_rate * arc
        gain += route_b.vehicle.arc_rate * route_b.arcs[j]
        gain += evaluator.penalty * (route.excess + route_b.excess) - self.tolerance
        if gain > 0.0:
            gain -= evaluator.penalty * evaluator.min_excess_of_join(route, i, route_b, j)
        if gain > 0.0:
            gain -= evaluator.penalty * evaluator.min_excess_of_join(route_b, b, route, a)
        if gain <= 0.0:
            return False
        self.draft_a.begin_from(route, a)
        self.draft_a.extend(route_b, j, route_b.last)
        self.draft_b.begin_from(route_b, j)
        self.draft_b.extend(route, a, route.last)
        return self._try_drafts(route, a, route_b, j)

    def _try_reversed_star(
        self, problem: RichProblem, route: RichRoute, i: i64, route_b: RichRoute, j: i64
    ) -> bool:
        """Apply the reversed 2-opt* that joins position `i` of `route` to `j` of `route_b`.

        `route` goes on from `j` back to the first stop of `route_b`, and `route_b` starts with the
        rest of `route`, reversed. The move is applied only if it lowers the penalised cost. Return
        whether it was. An applied move queues the stops beside its cuts for scanning.
        """
        evaluator, a, b, table = self.evaluator, i + 1, j + 1, route.vehicle.cost_table
        arcs = problem.arc(table, route.places[i], route_b.places[j]) - route.arcs[a]
        arcs += problem.arc(table, route.places[a], route_b.places[b]) - route_b.arcs[b]
        demand = route.cum_demand[i] + route_b.cum_demand[j]
        excess = evaluator.min_load_excess(route.vehicle, demand) - route.excess - route_b.excess
        excess += evaluator.min_load_excess(route_b.vehicle, route.demand + route_b.demand - demand)
        if route.vehicle.arc_rate * arcs + evaluator.penalty * excess >= -self.tolerance:
            return False
        self.draft_a.begin_from(route, a)
        self.draft_a.extend_reversed(route_b, 1, b)
        self.draft_b.begin(route_b.vehicle)
        self.draft_b.extend_reversed(route, a, route.last)
        self.draft_b.extend(route_b, b, route_b.last)
        return self._try_drafts(route, a, route_b, b)

    def _try_drafts(self, route: RichRoute, cut: i64, route_b: RichRoute, cut_b: i64) -> bool:
        """Replace two routes with the two drafts if that lowers the penalised cost.

        The drafts, `draft_a` and `draft_b`, are the new routes that the caller has written. Return
        whether they were replaced. The move cut the routes before the positions `cut` and `cut_b`,
        and the stops beside those cuts are queued.
        """
        evaluator, draft_a, draft_b = self.evaluator, self.draft_a, self.draft_b
        draft_a.close()
        draft_b.close()
        evaluator.evaluate(draft_a)
        evaluator.evaluate(draft_b)
        excess = (draft_a.excess - route.excess) + (draft_b.excess - route_b.excess)
        cost = draft_a.cost + draft_b.cost - route.cost - route_b.cost
        if cost + evaluator.penalty * excess >= -self.tolerance:
            return False
        self._enqueue_arc(route, cut)
        self._enqueue_arc(route_b, cut_b)
        self.solution.replace(route.slot, draft_a)
        self.solution.replace(route_b.slot, draft_b)
        return True

    def _improves(self, route: RichRoute, draft: RichRoute) -> bool:
        """Give `draft` its end node, evaluate it, and return whether it is better than `route`.

        Its penalised cost must be lower by more than `tolerance`.
        """
        draft.close()
        self.evaluator.evaluate(draft)
        excess = self.evaluator.penalty * (draft.excess - route.excess)
        return draft.cost - route.cost + excess < -self.tolerance

    def _enqueue_arc(self, route: RichRoute, position: i64) -> None:
        """Queue the stops at both ends of the arc that enters `position` of a route."""
        self._enqueue(route.nodes[position - 1])
        self._enqueue(route.nodes[position])

    def improve_vehicle_type(self, slot: i64) -> None:
        """Give the route in `slot` another vehicle type, if that lowers its penalised cost.

        A few of the available types are estimated, and only the best of them is evaluated exactly.
        If all vehicles are in use, an infeasible route may swap vehicles with another.
        """
        solution, problem, evaluator = self.solution, self.solution.problem, self.evaluator
        available = solution.available_types
        route = solution.routes[slot]
        if not route.num_stops:
            return
        if not available.size:
            self._swap_vehicles(solution, route)
            return
        best, last = route.vehicle, route.last - 1
        inner = route.cum_arcs[last] - route.cum_arcs[1]
        min_cost = evaluator.penalty * route.excess
        min_cost += self._estimate_cost(problem, best, route, inner)
        index = self.rng.below(available.size)
        for _step in range(min(available.size, i64(MAX_TYPES_TRIED))):
            index = index + 1 if index + 1 < available.size else i64(0)
            vehicle = problem.vehicle_types[available.items[index]]
            cost = evaluator.penalty * evaluator.min_load_excess(vehicle, route.demand)
            cost += self._estimate_cost(problem, vehicle, route, inner)
            if cost < min_cost - self.tolerance:
                best, min_cost = vehicle, cost
        if best is not route.vehicle:
            self.draft_a.begin(best)
            self.draft_a.extend(route, 1, route.last)
            if self._improves(route, self.draft_a):
                solution.replace(slot, self.draft_a)

    def _swap_vehicles(self, solution: RichSolution, route: RichRoute) -> None:
        """Swap an infeasible route's vehicle with the first of a few others, if that pays."""
        active, draft_a, draft_b = solution.active_slots, self.draft_a, self.draft_b
        index = self.rng.below(active.size)
        for _step in range(min(active.size, i64(MAX_TYPES_TRIED)) * i64(route.excess > 0.0)):
            index = index + 1 if index + 1 < active.size else i64(0)
            route_b = solution.routes[active.items[index]]
            if route_b.num_stops and route_b.vehicle is not route.vehicle:
                draft_a.begin(route_b.vehicle)
                draft_a.extend(route, 1, route.last)
                draft_b.begin(route.vehicle)
                draft_b.extend(route_b, 1, route_b.last)
                if self._try_drafts(route, 1, route_b, 1):
                    return

    @staticmethod
    def _estimate_cost(
        problem: RichProblem, vehicle: RichVehicleType, route: RichRoute, arcs: float
    ) -> float:
        """Estimate the fixed and arc costs of a route if `vehicle` drove it.

        `arcs` is the sum of the cost table's entries from the route's first stop to its last.
        """
        arcs += problem.arc(vehicle.cost_table, problem.place[vehicle.start], route.places[1])
        last = route.places[route.last - 1]
        arcs += problem.arc(vehicle.cost_table, last, problem.place[vehicle.end])
        return vehicle.fixed_cost + vehicle.arc_rate * arcs

    def _may_skip(self, route: RichRoute, position: i64) -> bool:
        """Return False if the overload from skipping a reload costs more than the visit to it."""
        problem, start, end = self.solution.problem, position - 1, position + 1
        while route.nodes[start] < route.first_depot:
            start -= 1
        while route.nodes[end] < route.first_depot:
            end += 1
        demand = route.cum_demand[end] - route.cum_demand[start]
        excess = (demand - route.vehicle.max_demand) * problem.load_penalty[0] - route.excess
        if excess <= 0.0:
            return True
        arcs = route.arcs[position] + route.arcs[position + 1]
        return self.evaluator.penalty * excess < route.vehicle.arc_rate * arcs

    def improve_reloads(self, slot: i64) -> None:
        """Remove each reload of the route in `slot` whose removal lowers the penalised cost.

        Then try to add one reload at a random position: always if the route is infeasible, and
        otherwise one time in eight. It is kept only if it lowers the penalised cost. None is added
        to a route with a single stop, or whose vehicle cannot reload.
        """
        solution, draft = self.solution, self.draft_a
        route = solution.routes[slot]
        for position in range(route.last - 2, 1, -1):
            if route.nodes[position] >= route.first_depot and self._may_skip(route, position):
                draft.begin_from(route, position)
                draft.extend(route, position + 1, route.last)
                if self._improves(route, draft):
                    solution.replace(slot, draft)
                    route = solution.routes[slot]
        depots = route.vehicle.reload_depots
        if route.num_stops > 1 and len(depots) and (route.excess > 0.0 or self.rng.below(8) == 0):
            position = 2 + self.rng.below(route.last - 2)
            draft.begin_from(route, position)
            draft.add(depots[self.rng.below(len(depots))])
            draft.extend(route, position, route.last)
            if self._improves(route, draft):
                solution.replace(slot, draft)
