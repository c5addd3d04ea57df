"""This module builds a feasible initial solution, which may leave requests unserved."""

from collections.abc import Callable
from typing import final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import Boxed, Stack, unboxed
from filo2x.engine.common.heap import Heap
from filo2x.engine.rich import constants
from filo2x.engine.rich.evaluator.best_insertion import ANY_COST
from filo2x.engine.rich.iteration import RichIteration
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
        self.requests = vec[i64]()  # those that `insert_requests` is working through
        self.takes_optional = False  # whether it inserts optional requests at any cost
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
        while self._remove_split_orders():
            self.poll()
        for slot in range(len(solution.routes)):
            if solution.routes[slot].excess > 0.0:
                self._trim(slot)
            if solution.routes[slot].num_stops:
                by_stops.push(solution.routes[slot].num_stops, slot)
        while by_stops.size:
            route = solution.routes[by_stops.pop()]
            is_overused = solution.num_used[route.vehicle.index] > route.vehicle.num_available
            if route.num_stops and (is_overused or solution.num_routes > solution.max_routes):
                self.ruin.begin()
                self.ruin.empty_route(route)
        self._keep()
        if solution.num_infeasible_routes:  # A route has lost a part that was a shortcut.
            self.repair()

    def remove_requests(self, requests: Boxed) -> None:
        """Leave some requests unserved, with all that is linked to them; then `repair`."""
        self.ruin.begin()
        for request in unboxed(requests):
            self.ruin.remove(request)
        self.ruin.update_routes()
        self.repair()

    def _remove_split_orders(self) -> bool:
        """Remove the split orders that have a part on an infeasible route; say if there was one."""
        solution, problem = self.solution, self.solution.problem
        self.ruin.begin()
        for stop in range(len(problem.next_part)):
            if problem.is_split(stop) and solution.route_of(stop).excess > 0.0:
                self.ruin.remove(stop)
        self.ruin.update_routes()
        return self.ruin.pending.size > 0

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
        start, step = i64(1), i64(1)
        while start < original.last:  # The steps double, so a long route needs few evaluations.
            self.poll()
            previous, end = kept.copy(), min(start + step, original.last)
            for position in range(start, end):
                node = original.nodes[position]
                if node >= problem.num_stops or problem.request[node] == node:
                    _insert_sorted(kept, position)
                    if len(problem.partner) and problem.partner[node] != NONE:
                        _insert_sorted(kept, solution.positions[problem.partner[node]])
            if self._evaluate_part(kept).excess == 0.0:
                start, step = end, 2 * step
            else:
                start, step, kept.size = start + i64(step == 1), i64(1), i64(0)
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

    def insert_requests(self, ordered_requests: Boxed, is_late: Callable[[float], bool]) -> None:
        """Insert the requests in their order, each at the best feasible position found, if any.

        If the solution already has routes, an optional request is inserted only for less than its
        prize. An empty solution takes optional requests at any cost, since the first stop of a
        route hardly ever pays for the route. A request is skipped if it or an alternative is
        served, or if no solution can serve it.

        `is_late` is called regularly with the share of the requests that are done. While it returns
        True, insertion is first-fit: a request goes to the first route that takes it, a route on
        which much work has failed is closed, and a long route gets blocks of requests appended.

        Each insertion is kept at once, and `poll` is called regularly. This resets three settings
        of `recreate`: `forced_type` to `NONE`, `prize_factor` to 1 and `favors_capacity` to True.
        """
        solution, problem, recreate = self.solution, self.solution.problem, self.recreate
        recreate.forced_type, recreate.prize_factor, recreate.favors_capacity = NONE, 1.0, True
        self.requests, self.takes_optional = unboxed(ordered_requests), solution.num_routes == 0
        recreate.failed_work.size = 0
        max_fallbacks = constants.MAX_FALLBACK_PAIRS // problem.num_stops
        recreate.max_fallbacks = max(max_fallbacks, i64(constants.MAX_FALLBACKS))
        next_poll, next_block, was_late = solution.evaluator.work, i64(0), False
        for index in range(len(self.requests)):
            if solution.evaluator.work >= next_poll:
                self.poll()
                next_poll = solution.evaluator.work + constants.POLL_WORK
                self._set_first_fit(is_late(float(index) / float(len(self.requests))))
                was_late = was_late or recreate.insertion.takes_first_fit
            slot = self._insert(index)
            if slot != NONE and recreate.insertion.takes_first_fit and index >= next_block:
                next_block = self._append_blocks(slot, index + 1)
        recreate.max_fallbacks = constants.MAX_FALLBACKS
        self._set_first_fit(False)
        if was_late and len(problem.first_window):
            for index in range(solution.active_slots.size):  # Find the cheapest schedules.
                solution.update(solution.edit(solution.active_slots.items[index]))
            self._keep()
            self.repair()

    def _set_first_fit(self, is_on: bool) -> None:
        """Turn on or off first-fit insertion, which takes any feasible position and schedule."""
        self.recreate.insertion.takes_first_fit = is_on
        self.solution.evaluator.scheduler.takes_first_fit = is_on

    def _insert(self, index: i64) -> i64:
        """Insert `requests[index]` if it fits anywhere, and return its route's slot or `NONE`."""
        solution, problem, recreate = self.solution, self.solution.problem, self.recreate
        request = self.requests[index]
        if not solution.is_insertable(request):
            return NONE
        is_required = problem.max_weight[request] > 0
        recreate.insertion.reset(ANY_COST if is_required or self.takes_optional else 0.0)
        recreate.offer(problem, request, is_required, is_required)
        if recreate.insertion.request != NONE:
            slot = recreate.insert()
            self._keep()
            return slot
        if not is_required:
            return NONE
        # Perhaps only the cheapest positions were tried. A route's end disturbs other stops least.
        linked = solution.served_linked(request)
        if linked != NONE:
            slot = solution.slots[linked]
            return (
                slot if self._append(slot, index, index + 1) else self._move_linked(index, linked)
            )
        if problem.estimates_are_exact:
            return NONE
        active = solution.active_slots
        for rank in range(min(active.size, recreate.nearby_routes)):
            slot = active.items[active.size - 1 - rank]
            if self._is_open(slot) and self._append(slot, index, index + 1):
                return slot
        return NONE

    def _is_open(self, slot: i64) -> bool:
        """Return whether the route in `slot` is tried, which first-fit insertion may have ended."""
        recreate = self.recreate
        is_first_fit = recreate.insertion.takes_first_fit
        return not (is_first_fit and recreate.is_closed(self.solution.routes[slot]))

    def _move_linked(self, index: i64, linked: i64) -> i64:
        """Move the served stops that must share a route with `requests[index]` to a new route.

        `linked` is one of them. Insert the request there too, and return the route's slot. If that
        does not fit, change nothing and return `NONE`.
        """
        solution, request, stops = self.solution, self.requests[index], Stack()
        old = solution.route_of(linked)
        old_slot, was_suitable = old.slot, solution.evaluator.may_serve(old.vehicle, request)
        self.ruin.begin()
        self.ruin.remove(linked)
        for position in range(i64(1), old.last):
            node = old.nodes[position]
            if node < solution.problem.num_stops and solution.slots[node] == NONE:
                stops.push(node)
        self.ruin.update_routes()
        vehicle = solution.problem.vehicle_types[self._largest_type(request, stops)]
        # If they had a suitable vehicle to themselves, a new route is no better.
        may_help = solution.routes[old_slot].num_stops > 0 or not was_suitable
        if may_help and solution.may_open(vehicle) and not solution.num_infeasible_routes:
            route = solution.open_route(vehicle)
            slot = route.slot
            for rank in range(stops.size):
                route.add(stops.items[rank])
                solution.serve(stops.items[rank], slot)
            route.close()
            solution.update(route)
            if not self.recreate.insert_into(route, request):
                return slot if self._append(slot, index, index + 1) else i64(NONE)
            if not solution.num_infeasible_routes:
                self._keep()
                return slot
        solution.undo()
        return NONE

    def _largest_type(self, request: i64, others: Stack) -> i64:
        """Return the largest free vehicle type that may serve all these stops, or else type 0."""
        solution, best, max_demand = self.solution, i64(0), -1.0
        for rank in range(solution.available_types.size):
            vehicle = solution.problem.vehicle_types[solution.available_types.items[rank]]
            suits = vehicle.max_demand > max_demand
            suits = suits and solution.evaluator.may_serve(vehicle, request)
            for index in range(others.size):
                suits = suits and solution.evaluator.may_serve(vehicle, others.items[index])
            if suits:
                best, max_demand = vehicle.index, vehicle.max_demand
        return best

    def _append_blocks(self, slot: i64, start: i64) -> i64:
        """Append a block of `requests` from `start` on to a route if that is long, and if it fits.

        A block grows with the route, so that evaluating the route costs the same for each request.
        It is halved until it fits. Return the index from which another block may be tried.
        """
        num_stops = self.solution.routes[slot].num_stops
        if num_stops < constants.LONG_ROUTE or not self._is_open(slot):
            return start
        full_size = size = min(num_stops >> 2, len(self.requests) - start)
        while size and not self._append(slot, start, start + size):
            size >>= 1
        return start + (size if size else full_size)

    def _append(self, slot: i64, start: i64, end: i64) -> bool:
        """Append `requests[start:end]` to a route if it stays feasible; return whether it grew.

        A request is passed over if the vehicle may not serve it, or if it must earn its cost. All
        pending changes are kept if the route grew, and undone if not.
        """
        solution, problem, evaluator = self.solution, self.solution.problem, self.solution.evaluator
        route, work_before = solution.edit(slot), evaluator.work
        old_last = route.last
        for index in range(start, end):
            request = self.requests[index]
            partner = problem.partner[request] if len(problem.partner) else i64(NONE)
            is_wanted = self.takes_optional or problem.weight[request] > 0
            may_go = solution.is_insertable(request) and evaluator.may_serve(route.vehicle, request)
            if is_wanted and may_go:
                route.insert(route.last, request)
                solution.serve(request, slot)
                if partner != NONE:
                    route.insert(route.last, partner)
                    solution.serve(partner, slot)
        if route.last > old_last:
            solution.update(route)
            if route.excess == 0.0:
                self._keep()
                return True
        if end == start + 1:
            self.recreate.count_failure(route, evaluator.work - work_before)
        solution.undo()
        return False


def _insert_sorted(items: Stack, item: i64) -> None:
    """Insert an item into an ascending stack, so that it stays sorted."""
    index = items.size
    items.push(item)
    while index > 0 and items.items[index - 1] > item:
        items.items[index] = items.items[index - 1]
        index -= 1
    items.items[index] = item
