"""This module records a change on one solution, and replays it on another.

A change is the net effect of an iteration, as a list of edits: the paper's do-list. An edit is
three integers: a tail, the successor that it is expected to have, and its new successor. Edits name
customers and the depot, never a route's sentinel, so they mean the same to every solver. `(depot,
c, depot)` says that customer `c` stops being the first of a route, and `(depot, depot, c)` says
that it becomes the first of one.
"""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.batch import EDIT_WORDS, Batch
from filo2x.engine.common.buffers import Stack
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.solution import LINK_WORDS, CvrpSolution


def record_change(solution: CvrpSolution, edits: Stack) -> None:
    """Append to `edits` the net change in the solution's arcs since its last checkpoint.

    An edit is three integers: a tail, its old successor, and its new one. A customer that starts or
    stops being the first of a route gets an edit whose tail is the depot. The solution's scratch
    set `marks` is overwritten.
    """
    depot, log, seen = solution.depot, solution.link_log, solution.marks
    seen.clear()
    for offset in range(solution.link_checkpoint, solution.link_log_size, LINK_WORDS):
        tail = log[offset]
        if tail < depot and seen.add(tail):
            old, new = min(log[offset + 1], depot), min(solution.succ[tail], depot)
            if old != new:
                edits.push_three(tail, old, new)
    seen.clear()
    for offset in range(solution.link_checkpoint, solution.link_log_size, LINK_WORDS):
        head = log[offset + 2]
        if head < depot and seen.add(head):
            was_first, is_first = log[offset + 3] >= depot, solution.pred[head] >= depot
            if was_first and not is_first:
                edits.push_three(depot, head, depot)
            if is_first and not was_first:
                edits.push_three(depot, depot, head)


@final
class CvrpReplayer:
    """A `CvrpReplayer` applies changes that were made on an older solution, if they still fit.

    `apply` replays one change. To replay several with one pass over their routes, call `begin`,
    then `relink` for each change, then `finish`. If `finish` returns False, the caller must call
    the solution's `undo`, which takes all of them back.
    """

    def __init__(self, solution: CvrpSolution) -> None:
        self.solution = solution
        self.touched = Stack()  # the routes that lost an arc
        self.route_starts = Stack()  # the customers that an edit made the first of a route
        self.rebuilt = Stack()  # the routes that `finish` has put together
        self.num_routes: i64 = 0  # the number of routes after the edits so far

    def begin(self) -> None:
        """Start a replay: set a checkpoint in the solution, and forget the previous replay."""
        self.solution.checkpoint()
        self.solution.marks.clear()
        self.touched.size = 0
        self.route_starts.size = 0
        self.solution.marks.add(self.solution.depot)  # so the unserved never count as a route
        self.num_routes = self.solution.num_routes

    def apply(self, batch: Batch, start: i64, end: i64) -> bool:
        """Apply the one change in `batch.edits[start:end]`, and return whether that succeeded.

        If the change conflicts with the solution or makes it infeasible, the solution is unchanged.
        """
        self.begin()
        if self.relink(batch, start, end) and self.finish():
            return True
        self.solution.undo()
        return False

    def relink(self, batch: Batch, start: i64, end: i64) -> bool:
        """Set the arcs of the change in `batch.edits[start:end]`, and return True.

        If the solution lacks an arc that the change expects, edit nothing and return False. Loads
        and limits are not checked, and the routes are not linked up with their depots, until
        `finish` is called.
        """
        solution, seen = self.solution, self.solution.marks
        depot = solution.depot
        for offset in range(start, end, EDIT_WORDS):
            old_offset = offset + 1
            tail, old = batch.edits[offset], batch.edits[old_offset]
            if tail < depot:
                if min(solution.succ[tail], depot) != old:
                    return False
            elif old != depot and solution.pred[old] < depot:
                return False
        for offset in range(start, end, EDIT_WORDS):
            new_offset = offset + 2
            tail, new = batch.edits[offset], batch.edits[new_offset]
            if tail < depot:
                solution.link(tail, new)
                if seen.add(solution.route[tail]):
                    self.touched.push(solution.route[tail])
            elif new != depot:
                solution.link(depot, new)
                self.route_starts.push(new)
                self.num_routes += 1
            else:
                old_offset = offset + 1
                old = batch.edits[old_offset]
                if seen.add(solution.route[old]):
                    self.touched.push(solution.route[old])
                self.num_routes -= 1
        return True

    def finish(self) -> bool:
        """Make routes of the chains of customers from `relink`; return whether they are feasible.

        The result is False if there are too many routes, a subtour, or a route over its limits. The
        caller must then call the solution's `undo`.
        """
        solution, claimed, touched = self.solution, self.solution.marks, self.touched
        if self.num_routes > solution.route_limit:
            return False
        claimed.clear()
        self.rebuilt.size = 0
        claimed.add(solution.depot)
        missing: i64 = 0  # customers that no chain from the depot reaches are on a subtour
        for index in range(touched.size):
            route = touched.items[index]
            missing += solution.size[route]
        for index in range(touched.size):
            route = touched.items[index]
            first = solution.succ[route]
            if solution.pred[first] == route:
                missing -= self._close_route(first, route)
        for index in range(self.route_starts.size):
            first = self.route_starts.items[index]
            if solution.pred[first] == solution.depot:
                route = solution.route[first]
                if claimed.has(route):
                    route = solution.empty_route()
                solution.link(route, first)
                missing -= self._close_route(first, route)
        if missing:
            return False
        for index in range(touched.size):
            route = touched.items[index]
            if not claimed.has(route):
                solution.link(route, route)
                solution.update_sums(route)
        solution.link(solution.depot, solution.depot)
        for index in range(self.rebuilt.size):
            route = self.rebuilt.items[index]
            if not rules.is_feasible(solution.problem, solution, route):
                return False
        return True

    def _close_route(self, first: i64, route: i64) -> i64:
        """Make the chain that starts at `first` the customers of `route`; return their number.

        This assigns each customer to the route, and links the last one to the route's sentinel (its
        copy of the depot). The route is also marked as taken, and added to `rebuilt`.
        """
        solution = self.solution
        solution.marks.add(route)
        self.rebuilt.push(route)
        count: i64 = 0
        last = first
        while first < solution.depot:
            if solution.route[first] != route:
                solution.assign(first, route)
            count += 1
            last = first
            first = solution.succ[first]
        if first != route:
            solution.link(last, route)
        return count
