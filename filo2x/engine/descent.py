"""The fast preset's local search: one heap of static move descriptors for all operators."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.buffers import Stack
from filo2x.engine.change import EDIT_WORDS, record
from filo2x.engine.heap import Heap
from filo2x.engine.knobs import knob
from filo2x.engine.operators import exchange
from filo2x.engine.operators.catalog import EXCHANGE, SPLIT, TAILS, TWO_OPT, Operator
from filo2x.engine.operators.exchange import Shape
from filo2x.engine.problem import Problem
from filo2x.engine.solution import LINK_WORDS, Solution
from filo2x.engine.vertex_cache import VertexCache

_VERTEX_BITS: Final = 26  # a descriptor packs its operator, i and j in one word
_VERTEX_MASK: Final = (1 << _VERTEX_BITS) - 1
_TWO_OPT: Final = 0
_TAILS: Final = 1
_SPLIT: Final = 2
_FIRST_EXCHANGE: Final = 3


@final
class Descent:
    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self.cache = VertexCache(0, 0)
        self.descriptors = Heap()
        self.edits = Stack()
        self.width: i64 = min(int(knob("WIDTH", 10)), solution.problem.degree)
        self.operators = [
            Operator(TWO_OPT, Shape(0, 0, True, False)),
            Operator(TAILS, Shape(0, 0, False, False)),
            Operator(SPLIT, Shape(0, 0, True, False)),
        ]
        self.price: i64 = 0

    def run(self) -> None:
        """Improve around the arcs made since the checkpoint."""
        solution, problem, edits = self.solution, self.solution.problem, self.edits
        descriptors = self.descriptors
        edits.size = 0
        record(solution, edits)
        for at in range(i64(0), edits.size, EDIT_WORDS):
            third = at + 2
            tail, head = edits.items[at], edits.items[third]
            if tail != solution.depot:
                self._describe(problem, solution, tail)
            elif head != solution.depot:
                self._describe(problem, solution, solution.pred[head])
        while descriptors.size:
            descriptor = descriptors.pop()
            operator = self.operators[descriptor >> (2 * _VERTEX_BITS)]
            i, j = (descriptor >> _VERTEX_BITS) & _VERTEX_MASK, descriptor & _VERTEX_MASK
            delta = operator.price(problem, solution, i, j, problem.cost(i, j))
            if delta < -problem.tolerance and operator.fits(problem, solution, i, j, delta):
                a, b = solution.succ[i], solution.succ[j]
                if operator.kind == TAILS:
                    b = solution.pred[j]
                operator.apply(solution, self.cache, i, j)
                self._describe(problem, solution, i if solution.succ[i] == j else j)
                if solution.succ[a] == b or solution.pred[a] == b:
                    self._describe(problem, solution, a if solution.succ[a] == b else b)

    def _describe(self, problem: Problem, solution: Solution, tail: i64) -> None:
        """Price the moves that trade the arc out of `tail` for a shorter one at either end."""
        head = solution.succ[tail]
        old = solution.arc[head]
        route = solution.route[tail]
        if tail < solution.depot:
            for rank in range(self.width):
                at = tail * problem.degree + rank
                new = problem.neighbor_costs[at]
                if new >= old:
                    break
                other = i64(problem.neighbors[at])
                after = solution.succ[other]
                same = solution.route[other] == route
                delta = new - old + problem.cost(head, after) - solution.arc[after]
                self._offer(_TWO_OPT if same else _SPLIT, tail, other, delta)
                if not same:
                    delta = new - old + problem.cost(solution.pred[other], head)
                    self._offer(_TAILS, tail, other, delta - solution.arc[other])
        if head < solution.depot:
            for rank in range(self.width):
                at = head * problem.degree + rank
                new = problem.neighbor_costs[at]
                if new >= old:
                    break
                other = i64(problem.neighbors[at])
                before, after = solution.pred[other], solution.succ[other]
                same = solution.route[other] == route
                delta = new - old + problem.cost(tail, before) - solution.arc[other]
                self._offer(_TWO_OPT if same else _SPLIT, tail, before, delta)
                if not same:
                    delta = new - old + problem.cost(tail, after) - solution.arc[after]
                    self._offer(_TAILS, other, head, delta)

    def _offer(self, operator: i64, i: i64, j: i64, delta: i64) -> None:
        if delta < 0:
            self.descriptors.push(delta, (operator << _VERTEX_BITS | i) << _VERTEX_BITS | j)
