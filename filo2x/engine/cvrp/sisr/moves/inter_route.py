"""Moves between routes: first to remove overloads, and then to lower the cost."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.batch import EDIT_WORDS
from filo2x.engine.common.buffers import Marks, Stack
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.insertion import NOWHERE, Insertion
from filo2x.engine.cvrp.operators import two_arcs
from filo2x.engine.cvrp.replay import record
from filo2x.engine.cvrp.sisr.constants import MOST_PASSES, MOST_SCANS
from filo2x.engine.cvrp.sisr.moves.move_search import (
    IMPROVE,
    PASS_ON,
    RELOCATE,
    REPAIR,
    SWAP,
    MoveSearch,
)
from filo2x.engine.cvrp.sisr.tuning import Tuning
from filo2x.engine.cvrp.solution import Solution
from filo2x.engine.cvrp.vertex_cache import VertexCache


@final
class BetweenRoutes:
    """All customers must be served."""

    def __init__(self, solution: Solution, rng: Rng, tuning: Tuning) -> None:
        self.solution = solution
        self.rng = rng
        self.search = MoveSearch(solution)
        self.insertion = Insertion(solution)
        self.no_cache = VertexCache(0, 0)
        self.repair_width: i64 = min(i64(tuning.repair_width), solution.problem.degree)
        self.width: i64 = min(i64(tuning.move_width), solution.problem.degree)
        self.edits = Stack()
        self.queue = Stack()
        self.marks = Marks(solution.depot)  # the customers that are queued, or that were passed on

    def repair_capacity(self, ceiling: i64) -> bool:
        """Return whether all routes edited since the checkpoint came to fit, under the ceiling.

        Where no route can open and none nearby has room, an overload is passed on a few times.
        """
        solution, problem, search = self.solution, self.solution.problem, self.search
        self.marks.clear()
        passes: i64 = 0
        at = solution.checkpoint_labels
        while at < solution.labels:  # which grows, by the customers that are moved
            customer = solution.label_log[at]
            route = solution.route[customer]
            at += 2
            while rules.overload(problem, solution.load[route]) > 0:
                self._scan_route(route, REPAIR, ceiling, self.repair_width)
                if search.kind == NOWHERE and solution.routes == solution.route_limit:
                    passes += 1
                    if passes <= MOST_PASSES:
                        self._scan_route(route, REPAIR, ceiling, problem.degree)
                        if search.kind == NOWHERE:
                            self._scan_route(route, PASS_ON, ceiling, self.repair_width)
                            self.marks.add(search.i if search.kind != NOWHERE else customer)
                if search.kind == NOWHERE:
                    return False
                self._apply()
        return True

    def _scan_route(self, route: i64, aim: i64, ceiling: i64, width: i64) -> None:
        solution, problem, search = self.solution, self.solution.problem, self.search
        search.reset(aim, ceiling - solution.cost + 1)
        customer = solution.succ[route]
        while customer != route:
            if aim != PASS_ON or not self.marks.has(customer):
                search.scan(problem, solution, customer, width, self.marks)
                if problem.demand[customer] and solution.routes < solution.route_limit:
                    self._offer_new_route(customer)
            customer = solution.succ[customer]

    def _offer_new_route(self, customer: i64) -> None:
        solution, problem, insertion = self.solution, self.solution.problem, self.insertion
        after = solution.succ[customer]
        gain = solution.arc[customer] + solution.arc[after]
        gain -= problem.cost(solution.pred[customer], after)
        insertion.reset(min(self.search.bound + gain, i64(NO_LIMIT)))
        insertion.offer_new_route(customer)
        if insertion.before != NOWHERE:
            delta, demand = insertion.delta - gain, problem.demand[customer]
            self.search.offer_relocation(customer, insertion.before, delta, demand, demand)

    def improve(self) -> None:
        """Descend around the arcs made since the checkpoint, and around those that this makes."""
        solution, problem, search = self.solution, self.solution.problem, self.search
        edits, queue = self.edits, self.queue
        edits.size = 0
        queue.size = 0
        self.marks.clear()
        record(solution, edits)
        for at in range(i64(0), edits.size, EDIT_WORDS):
            third = at + 2
            self._enqueue(edits.items[at])
            self._enqueue(edits.items[third])
        self.rng.shuffle(queue.items, queue.size)
        at = 0
        while at < min(queue.size, i64(MOST_SCANS)):
            customer = queue.items[at]
            at += 1
            self.marks.discard(customer)
            search.reset(IMPROVE, -problem.tolerance)
            search.scan(problem, solution, customer, self.width, self.marks)
            if search.kind != NOWHERE:
                self._enqueue_around(search.i)
                self._enqueue_around(search.j)
                self._apply()

    def _enqueue_around(self, vertex: i64) -> None:
        self._enqueue(vertex)
        self._enqueue(self.solution.pred[vertex])
        self._enqueue(self.solution.succ[vertex])

    def _enqueue(self, vertex: i64) -> None:
        if vertex < self.solution.depot and self.marks.add(vertex):
            self.queue.push(vertex)

    def _apply(self) -> None:
        solution, search = self.solution, self.search
        i, j = search.i, search.j
        if search.kind == RELOCATE:
            solution.remove(i, i)
            solution.insert(i, j)
        elif search.kind == SWAP:
            solution.remove(i, i)
            solution.remove(j, j)
            solution.insert(i, search.i_place)
            solution.insert(j, search.j_place)
        else:
            two_arcs.apply(solution, self.no_cache, search.kind, i, j)
