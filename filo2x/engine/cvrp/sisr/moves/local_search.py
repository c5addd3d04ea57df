"""The fast preset's local search: one heap of static move descriptors, for three operators.

2-opt, tails and split are the moves that string removal cannot imitate.
"""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.batch import EDIT_WORDS
from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.heap import Heap
from filo2x.engine.cvrp.operators import two_arcs
from filo2x.engine.cvrp.operators.two_arcs import SPLIT, TAILS, TWO_OPT
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.replay import record
from filo2x.engine.cvrp.sisr.constants import DESCENT_WIDTH
from filo2x.engine.cvrp.solution import Solution
from filo2x.engine.cvrp.vertex_cache import VertexCache

_VERTEX_BITS: Final = 28  # a descriptor packs its operator, i and j in one word
_VERTEX_MASK: Final = (1 << _VERTEX_BITS) - 1


@final
class Descent:
    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self.no_cache = VertexCache(0, 0)
        self.descriptors = Heap()
        self.edits = Stack()
        self.width: i64 = min(i64(DESCENT_WIDTH), solution.problem.degree)

    def run(self) -> None:
        """Improve around the arcs made since the checkpoint, and around those that this makes."""
        solution, problem = self.solution, self.solution.problem
        edits, descriptors = self.edits, self.descriptors
        edits.size = 0
        record(solution, edits)
        for at in range(i64(0), edits.size, EDIT_WORDS):
            third = at + 2
            tail, head = edits.items[at], edits.items[third]
            if tail < solution.depot:
                self._describe(problem, solution, tail)
            elif head != solution.depot:
                self._describe(problem, solution, solution.pred[head])
        while descriptors.size:
            solution.work += 15
            descriptor = descriptors.pop()
            kind = descriptor >> (2 * _VERTEX_BITS)
            i, j = (descriptor >> _VERTEX_BITS) & _VERTEX_MASK, descriptor & _VERTEX_MASK
            delta = two_arcs.price(problem, solution, kind, i, j, problem.cost(i, j))
            if delta >= -problem.tolerance:
                continue
            if two_arcs.fits(problem, solution, kind, i, j, delta, 0):
                a = solution.succ[i]
                b = solution.pred[j] if kind == TAILS else solution.succ[j]
                two_arcs.apply(solution, self.no_cache, kind, i, j)
                self._describe_between(problem, solution, i, j)
                self._describe_between(problem, solution, a, b)

    def _describe_between(self, problem: Problem, solution: Solution, one: i64, other: i64) -> None:
        one, other = min(one, other), min(max(one, other), solution.depot)
        if one < solution.depot:
            leads = min(solution.succ[one], solution.depot) == other
            self._describe(problem, solution, one if leads else solution.pred[one])

    def _describe(self, problem: Problem, solution: Solution, tail: i64) -> None:
        """Offer the moves that trade the arc out of `tail` for a shorter one at either end."""
        head = solution.succ[tail]
        old, route = solution.arc[head], solution.route[tail]
        solution.work += 30
        if tail < solution.depot:
            for at in range(tail * problem.degree, tail * problem.degree + self.width):
                rise = problem.neighbor_costs[at] - old
                if rise >= 0:
                    break
                other = i64(problem.neighbors[at])
                before, after = solution.pred[other], solution.succ[other]
                delta = rise + problem.cost(head, after) - solution.arc[after]
                if solution.route[other] == route:
                    self._offer(TWO_OPT, tail, other, delta)
                else:
                    self._offer(SPLIT, tail, other, delta)
                    delta = rise + problem.cost_into(head, before) - solution.arc[other]
                    self._offer(TAILS, tail, other, delta)
        if head < solution.depot:
            for at in range(head * problem.degree, head * problem.degree + self.width):
                rise = problem.neighbor_costs[at] - old
                if rise >= 0:
                    break
                other = i64(problem.neighbors[at])
                before, after = solution.pred[other], solution.succ[other]
                delta = rise + problem.cost(tail, before) - solution.arc[other]
                if solution.route[other] == route:
                    self._offer(TWO_OPT, before, tail, delta)
                else:
                    self._offer(SPLIT, tail, before, delta)
                    delta = rise + problem.cost(tail, after) - solution.arc[after]
                    self._offer(TAILS, other, head, delta)

    def _offer(self, kind: i64, i: i64, j: i64, delta: i64) -> None:
        """With asymmetric costs `delta` is only an estimate; `run` prices each move again."""
        if delta < 0:
            self.descriptors.push(delta, (kind << _VERTEX_BITS | i) << _VERTEX_BITS | j)
