"""This module applies moves between routes, to remove overloads or to lower the cost."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, Stack
from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.constants import MAX_MOVES, MAX_TYPES_TRIED
from filo2x.engine.rich.links import END
from filo2x.engine.rich.moves.move_search import RichMoveSearch
from filo2x.engine.rich.problem import NONE
from filo2x.engine.rich.route import RichRoute
from filo2x.engine.rich.solution import RichSolution
from filo2x.engine.rich.tuning import RichTuning


@final
class RichInterRouteSearch:
    """A `RichInterRouteSearch` repeatedly applies the best move that `RichMoveSearch` finds."""

    def __init__(self, solution: RichSolution, rng: Rng, tuning: RichTuning) -> None:
        problem = solution.problem
        self.solution = solution
        self.rng = rng
        self.search = RichMoveSearch(solution)
        # Searched at each stop by `repair_capacity`.
        self.repair_neighbors: i64 = min(i64(tuning.repair_neighbors), problem.num_neighbors)
        # Searched at each stop by `improve`.
        self.improve_neighbors: i64 = min(i64(tuning.improve_neighbors), problem.num_neighbors)
        self.tolerance = 1e-7 * tuning.typical_arc_cost  # the least gain in cost that counts
        self.queue = Stack()  # the stops that `improve` is to scan
        self.is_queued = Marks(problem.num_stops)

    def repair_capacity(self, threshold: float) -> bool:
        """Apply moves that remove the overloads caused since the solution was last kept.

        Up to `MAX_MOVES` moves are made, between routes or to a larger vehicle; one may also open a
        route or drop an optional stop. Return False, and stop, if an overload has no repair and its
        penalty takes the increase in penalised cost above `threshold`. After True, a penalised
        overload may still remain.
        """
        solution, problem, search = self.solution, self.solution.problem, self.search
        penalty, index, num_moves = solution.evaluator.penalty, i64(0), i64(0)
        while index < solution.touched_slots.size and num_moves < MAX_MOVES:
            slot = solution.touched_slots.items[index]
            route = solution.routes[slot]
            index += 1
            old_excess = solution.originals[slot].excess
            if route.demand <= route.vehicle.max_demand or route.excess <= old_excess:
                continue
            bound = threshold - (solution.penalised_delta() - penalty * solution.excess_delta())
            search.reset(True, bound)
            self._scan_larger_vehicles(route)
            for position in range(i64(1), route.last):
                search.scan(solution, problem, route, position, self.repair_neighbors)
            if search.best.slot_a != NONE:
                search.best.apply()
                index, num_moves = 0, num_moves + 1
            elif penalty * (route.excess - old_excess) > bound:
                return False
        return True

    def improve(self) -> None:
        """Apply improving moves between routes, around the arcs made since the solution was kept.

        The arcs that these moves make are searched in turn, for up to `MAX_MOVES` moves.
        """
        solution, problem = self.solution, self.solution.problem
        search, queue = self.search, self.queue
        queue.size = 0
        self.is_queued.clear()
        for index in range(solution.touched_slots.size):
            route = solution.routes[solution.touched_slots.items[index]]
            for cursor in range(i64(1), route.last):
                next_stop = route.nodes[cursor + 1] if cursor + 1 < route.last else i64(END)
                if solution.links[route.nodes[cursor]] & END != next_stop:
                    self._enqueue_arc(route, cursor + 1)
        self.rng.shuffle(queue.items, queue.size)
        cursor, num_moves = i64(0), i64(0)
        while cursor < queue.size and num_moves < MAX_MOVES:
            stop = queue.items[cursor]
            cursor += 1
            self.is_queued.discard(stop)
            if solution.slots[stop] != NONE:
                route, position = solution.route_of(stop), solution.positions[stop]
                search.reset(False, -self.tolerance)
                search.scan(solution, problem, route, position, self.improve_neighbors)
                if search.best.slot_a != NONE:
                    self._enqueue_new_arcs(search.best.best_a)
                    self._enqueue_new_arcs(search.best.best_b)
                    search.best.apply()
                    num_moves += 1

    def _scan_larger_vehicles(self, route: RichRoute) -> None:
        """Offer the moves that give a route a larger vehicle, of a few of the available types.

        They are offered to `search.best`, which remembers the best move. None is applied.
        """
        problem, available = self.solution.problem, self.solution.available_types
        index = self.rng.below(available.size)
        for _step in range(min(available.size, i64(MAX_TYPES_TRIED))):
            index = index + 1 if index + 1 < available.size else i64(0)
            vehicle = problem.vehicle_types[available.items[index]]
            if vehicle.max_demand > route.vehicle.max_demand:
                self.search.scan_vehicle_type(problem, route, vehicle)

    def _enqueue_new_arcs(self, draft: RichRoute) -> None:
        """Queue both ends of each arc of `draft` whose stops are not adjacent in the solution."""
        solution = self.solution
        for position in range(i64(2), draft.last):
            tail, head = draft.nodes[position - 1], draft.nodes[position]
            offset = solution.positions[tail] - solution.positions[head]
            if solution.slots[tail] != solution.slots[head] or offset * offset != 1:
                self._enqueue_arc(draft, position)

    def _enqueue_arc(self, route: RichRoute, position: i64) -> None:
        """Queue the stops at both ends of the arc that enters `position` of a route."""
        for index in range(position - 1, position + 1):
            node = route.nodes[index]
            if node < route.first_depot and self.is_queued.add(node):
                self.queue.push(node)
