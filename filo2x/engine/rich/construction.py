"""A first plan that keeps every rule, though it may leave stops out."""

from collections.abc import Callable
from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Boxed, Stack, unboxed
from filo2x.engine.common.heap import Heap
from filo2x.engine.rich.iteration import Iteration
from filo2x.engine.rich.moves.recreate import ANY
from filo2x.engine.rich.problem import NONE
from filo2x.engine.rich.route import Route


@final
class Start:
    def __init__(self, iteration: Iteration, poll: Callable[[], None]) -> None:
        self.plan = plan = iteration.plan
        self.ruin = iteration.ruin
        self.recreate = iteration.recreate
        self.poll = poll
        self.edits = Stack()
        self.old = Route(plan.problem.vehicles[0], plan.problem.stops)
        self.draft = Route(plan.problem.vehicles[0], plan.problem.stops)

    def _keep(self) -> None:
        self.plan.keep(self.edits)
        self.edits.size = 0

    def mend(self) -> None:
        """Take stops off each route until it holds; then the shortest routes beyond the fleet."""
        plan, by_stops = self.plan, Heap()
        for slot in range(len(plan.routes)):
            if plan.routes[slot].excess > 0.0:
                self._trim(slot)
            if plan.routes[slot].stops:
                by_stops.push(plan.routes[slot].stops, slot)
        while by_stops.size:
            route = plan.routes[by_stops.pop()]
            if (
                plan.count > plan.max_routes
                or plan.used[route.vehicle.number] > route.vehicle.count
            ):
                self.ruin.begin()
                self.ruin.remove_range(route, 1, route.last)
                self.ruin.purge()
        self._keep()

    def _trim(self, slot: i64) -> None:
        """Keep, in their order, the requests that fit beside those before them."""
        plan, problem, old, kept = self.plan, self.plan.problem, self.old, Stack()
        route = plan.routes[slot]
        old.begin(route.vehicle)
        old.copy(route, 1, route.last)
        old.close()
        for at in range(i64(1), old.last):
            if old.nodes[at] < problem.stops:
                plan.unserve(old.nodes[at])
        for at in range(i64(1), old.last):
            self.poll()
            node, before = old.nodes[at], kept.copy()
            if node < problem.stops and problem.request[node] != node:
                continue
            _add_in_order(kept, at)
            if len(problem.partner) and problem.partner[node] != NONE:
                _add_in_order(kept, plan.positions[problem.partner[node]])
            if self._write(kept).excess > 0.0:
                kept.size = 0
                for position in before:
                    kept.push(position)
        for index in range(kept.size):
            node = old.nodes[kept.items[index]]
            if node < problem.stops:
                plan.serve(node, slot)
        plan.replace(slot, self._write(kept))

    def _write(self, positions: Stack) -> Route:
        draft = self.draft
        draft.begin(self.old.vehicle)
        for index in range(positions.size):
            draft.add(self.old.nodes[positions.items[index]])
        draft.close()
        self.plan.evaluator.price(draft)
        return draft

    def fill(self, in_order: Boxed) -> None:
        """Serve, in their order, those of these requests that fit.

        A plan that has routes takes an optional one only for less than its prize. An empty one
        takes all, since no route pays with its first.
        """
        plan, problem, recreate = self.plan, self.plan.problem, self.recreate
        is_choosy, insertion = plan.count > 0, self.recreate.insertion
        recreate.vehicle, recreate.prize_factor, recreate.favors_size = NONE, 1.0, True
        requests = unboxed(in_order)
        for index in range(len(requests)):
            if index & 15 == 0:
                self.poll()
            request = requests[index]
            if plan.is_wanted(request):
                is_due = problem.weight[request] > 0
                insertion.reset(0.0 if is_choosy and not is_due else ANY)
                recreate.offer(problem, request, is_due, is_due)
                if insertion.request != NONE:
                    recreate.insert()
                    self._keep()


def _add_in_order(items: Stack, item: i64) -> None:
    at = items.size
    items.push(item)
    while at > 0 and items.items[at - 1] > item:
        items.items[at] = items.items[at - 1]
        at -= 1
    items.items[at] = item
