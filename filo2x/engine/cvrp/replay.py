"""Changes: the do-lists that carry an iteration's net effect from one solution to another.

An edit is three words: a tail, the head that it is expected to have, and its new head. Edits
name customers and the depot, never a route's sentinel, so they mean the same to every solver.
`(depot, c, depot)` says that `c` no longer starts a route, and `(depot, depot, c)` that it does.
"""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.batch import EDIT_WORDS, Batch
from filo2x.engine.common.buffers import Stack
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.solution import LINK_WORDS, Solution


def record(solution: Solution, edits: Stack) -> None:
    """Append the net effect of all that was done since the checkpoint."""
    depot, log, seen = solution.depot, solution.link_log, solution.marks
    seen.clear()
    for at in range(solution.checkpoint_links, solution.links, LINK_WORDS):
        tail = log[at]
        if tail < depot and seen.add(tail):
            _push(edits, tail, min(log[at + 1], depot), min(solution.succ[tail], depot))
    seen.clear()
    for at in range(solution.checkpoint_links, solution.links, LINK_WORDS):
        head = log[at + 2]
        if head < depot and seen.add(head):
            was_first, is_first = log[at + 3] >= depot, solution.pred[head] >= depot
            if was_first and not is_first:
                edits.push_three(depot, head, depot)
            if is_first and not was_first:
                edits.push_three(depot, depot, head)


def _push(edits: Stack, tail: i64, old: i64, new: i64) -> None:
    if old != new:
        edits.push_three(tail, old, new)


@final
class Replayer:
    """Applies changes that were made on an older solution, if they are still feasible.

    Call `begin`, then `relink` for one change or several, then `finish`. If any returns False,
    the caller's `undo` leaves no trace of them.
    """

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self.touched = Stack()  # routes that lost an arc
        self.starts = Stack()  # customers that were told to start a route
        self.rebuilt = Stack()
        self.routes: i64 = 0

    def begin(self) -> None:
        self.solution.checkpoint()
        self.solution.marks.clear()
        self.touched.size = 0
        self.starts.size = 0
        self.solution.marks.add(self.solution.depot)  # which labels the unserved, and is no route
        self.routes = self.solution.routes

    def apply(self, batch: Batch, start: i64, end: i64) -> bool:
        """Apply the one change in `batch.edits[start:end]`, or leave the solution as it was."""
        self.begin()
        if self.relink(batch, start, end) and self.finish():
            return True
        self.solution.undo()
        return False

    def relink(self, batch: Batch, start: i64, end: i64) -> bool:
        """Rewrite the links, if all that the change expects are there. Else nothing is edited."""
        solution, seen = self.solution, self.solution.marks
        depot = solution.depot
        for at in range(start, end, EDIT_WORDS):
            second = at + 1
            tail, old = batch.edits[at], batch.edits[second]
            if tail < depot:
                if min(solution.succ[tail], depot) != old:
                    return False
            elif old != depot and solution.pred[old] < depot:
                return False
        for at in range(start, end, EDIT_WORDS):
            third = at + 2
            tail, new = batch.edits[at], batch.edits[third]
            if tail < depot:
                solution.link(tail, new)
                if seen.add(solution.route[tail]):
                    self.touched.push(solution.route[tail])
            elif new != depot:
                solution.link(depot, new)
                self.starts.push(new)
                self.routes += 1
            else:
                second = at + 1
                old = batch.edits[second]
                if seen.add(solution.route[old]):
                    self.touched.push(solution.route[old])
                self.routes -= 1
        return True

    def finish(self) -> bool:
        """Close the relinked chains into routes; return whether the solution is feasible."""
        solution, claimed, touched = self.solution, self.solution.marks, self.touched
        if self.routes > solution.route_limit:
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
                missing -= self._close(first, route)
        for index in range(self.starts.size):
            first = self.starts.items[index]
            if solution.pred[first] == solution.depot:
                route = solution.route[first]
                if claimed.has(route):
                    route = solution.spare_route()
                solution.link(route, first)
                missing -= self._close(first, route)
        if missing:
            return False
        for index in range(touched.size):
            route = touched.items[index]
            if not claimed.has(route):
                solution.link(route, route)
                solution.measure(route)
        solution.link(solution.depot, solution.depot)
        return self._rebuilt_routes_fit()

    def _close(self, first: i64, route: i64) -> i64:
        """Give the chain from `first` to `route`; return its number of customers."""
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

    def _rebuilt_routes_fit(self) -> bool:
        solution = self.solution
        for index in range(self.rebuilt.size):
            route = self.rebuilt.items[index]
            if not rules.is_feasible(solution.problem, solution, route):
                return False
        return True
