"""This module builds a feasible initial solution, which may leave requests unserved."""

from collections.abc import Callable
from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Boxed, Stack, unboxed
from filo2x.engine.common.heap import Heap
from filo2x.engine.rich.iteration import RichIteration
from filo2x.engine.rich.moves.recreate import ANY_COST
from filo2x.engine.rich.problem import NONE
from filo2x.engine.rich.route import RichRoute


@final
class RichConstruction:
    """A `RichConstruction` makes a solution feasible by removing stops, and inserts requests.

    It calls `poll` regularly, so that the caller can interrupt a long construction.
    """

    def __init__(self, iteration: RichIteration, poll: Callable[[], None]) -> None:
        """Prepare to build `iteration.solution`.

        `poll` is called regularly during long work, so that the caller can interrupt it by raising.
        """
        self.solution = solution = iteration.solution
        self.ruin = iteration.ruin
        self.recreate = iteration.recreate
        self.poll = poll
        self.edits = Stack()  # scratch space for the edits of one kept change
        # The route being trimmed, as it was before.
        self.original = RichRoute(solution.problem.vehicle_types[0], solution.problem.num_stops)
        # A part of that route, under evaluation.
        self.draft = RichRoute(solution.problem.vehicle_types[0], solution.problem.num_stops)

    def _keep(self) -> None:
        """Accept the solution's pending changes for good, and discard the list of their edits."""
        self.solution.keep(self.edits)
        self.edits.size = 0

    def repair(self) -> None:
        """Make the solution feasible by leaving stops unserved, and keep the result.

        First, stops are removed from each infeasible route. Then, while a vehicle type or the whole
        solution has too many routes, those of them with the fewest stops are emptied.
        """
        solution, by_stops = self.solution, Heap()
        for slot in range(len(solution.routes)):
            if solution.routes[slot].excess > 0.0:
                self._trim(slot)
            if solution.routes[slot].num_stops:
                by_stops.push(solution.routes[slot].num_stops, slot)
        while by_stops.size:
            route = solution.routes[by_stops.pop()]
            is_overused = solution.num_used[route.vehicle.index] > route.vehicle.num_available
            if is_overused or solution.num_routes > solution.max_routes:
                self.ruin.begin()
                self.ruin.empty_route(route)
        self._keep()

    def _trim(self, slot: i64) -> None:
        """Make the route in `slot` feasible by leaving some of its requests unserved.

        The requests are taken in route order. Each stays if it is feasible together with those that
        stayed before it.
        """
        solution, problem, original = self.solution, self.solution.problem, self.original
        route, kept = solution.routes[slot], Stack()
        original.begin_from(route, route.last)
        original.close()
        for position in range(i64(1), original.last):
            if original.nodes[position] < problem.num_stops:
                solution.unserve(original.nodes[position])
        for position in range(i64(1), original.last):
            self.poll()
            node, previous = original.nodes[position], kept.copy()
            if node < problem.num_stops and problem.request[node] != node:
                continue
            _insert_sorted(kept, position)
            if len(problem.partner) and problem.partner[node] != NONE:
                _insert_sorted(kept, solution.positions[problem.partner[node]])
            if self._evaluate_part(kept).excess > 0.0:
                kept.size = 0
                for kept_position in previous:
                    kept.push(kept_position)
        for index in range(kept.size):
            node = original.nodes[kept.items[index]]
            if node < problem.num_stops:
                solution.serve(node, slot)
        solution.replace(slot, self._evaluate_part(kept))

    def _evaluate_part(self, positions: Stack) -> RichRoute:
        """Return an evaluated draft that has only the given positions of the route `original`.

        The draft is a scratch route, which the next call overwrites. `original` is the saved copy
        of the route that is being made feasible.
        """
        draft = self.draft
        draft.begin(self.original.vehicle)
        for index in range(positions.size):
            draft.add(self.original.nodes[positions.items[index]])
        draft.close()
        self.solution.evaluator.evaluate(draft)
        return draft

    def insert_requests(self, ordered_requests: Boxed) -> None:
        """Insert the requests in their order, each at the best feasible position found, if any.

        If the solution already has routes, an optional request is inserted only for less than its
        prize. An empty solution takes optional requests at any cost, since the first stop of a
        route hardly ever pays for the route.

        Each insertion is kept at once, and `poll` is called regularly. This resets three settings
        of `recreate`: `forced_type` to `NONE`, `prize_factor` to 1 and `favors_capacity` to True. A
        request is skipped if it or an alternative is served, or if no solution can serve it.
        """
        solution, problem, recreate = self.solution, self.solution.problem, self.recreate
        has_routes, insertion = solution.num_routes > 0, self.recreate.insertion
        recreate.forced_type, recreate.prize_factor, recreate.favors_capacity = NONE, 1.0, True
        requests = unboxed(ordered_requests)
        for index in range(len(requests)):
            if index & 15 == 0:
                self.poll()
            request = requests[index]
            if solution.is_insertable(request):
                is_required = problem.weight[request] > 0
                insertion.reset(0.0 if has_routes and not is_required else ANY_COST)
                recreate.offer(problem, request, is_required, is_required)
                if insertion.request != NONE:
                    recreate.insert()
                    self._keep()


def _insert_sorted(items: Stack, item: i64) -> None:
    """Insert an item into an ascending stack, so that it stays sorted."""
    index = items.size
    items.push(item)
    while index > 0 and items.items[index - 1] > item:
        items.items[index] = items.items[index - 1]
        index -= 1
    items.items[index] = item
