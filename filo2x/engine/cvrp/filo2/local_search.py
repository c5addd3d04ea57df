"""The paper's local search: static move descriptors, in a two-tier randomised descent."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, Stack
from filo2x.engine.common.heap import Heap
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp.filo2.candidates import Candidates
from filo2x.engine.cvrp.filo2.move_generators import MoveGenerators
from filo2x.engine.cvrp.filo2.operators.catalog import Operator, relocation, simple_operators
from filo2x.engine.cvrp.filo2.operators.ejection_chain import EjectionChain
from filo2x.engine.cvrp.filo2.operators.screen import verdict_bit
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.solution import LINK_WORDS, Solution
from filo2x.engine.cvrp.vertex_cache import VertexCache

_LOW_HALF: Final = (1 << 32) - 1  # an arc is packed as i << 32 | j


@final
class LocalSearch:
    def __init__(
        self, solution: Solution, generators: MoveGenerators, cache: VertexCache, rng: Rng
    ) -> None:
        self.solution = solution
        self.generators = generators
        self.cache = cache
        self.rng = rng
        self.operators = simple_operators()
        self.order = vec[i64](range(len(self.operators)))
        self.relocation = relocation()
        self.chain = EjectionChain(solution, generators)
        self.descriptors = Heap()  # the improving moves, by delta
        self.candidates = Candidates(solution, generators, cache)
        self.is_stale = True  # whether the solution has changed since the candidates were listed
        self.others = Stack()
        self.tails = Stack()  # affected vertices, in the role of i
        self.heads = Stack()  # and in the role of j
        self.is_tail = Marks(solution.depot + 1)
        self.is_head = Marks(solution.depot + 1)

    def run(self) -> None:
        self.simple_tier()
        while self._descend(self.relocation, True):
            self.simple_tier()

    def simple_tier(self) -> None:
        self.is_stale = True
        self.rng.shuffle(self.order, len(self.order))
        for index in self.order:
            self._descend(self.operators[index], False)

    def _descend(self, operator: Operator, chained: bool) -> bool:
        """Apply one operator until it finds nothing; return whether it found anything."""
        if self.is_stale:
            self.is_stale = False
            self.candidates.refresh()
        if chained:
            self.chain.refresh()
        solution, problem = self.solution, self.solution.problem
        self.descriptors.size = 0
        words, bit = self.candidates.arcs.items, verdict_bit(operator)
        for at in range(i64(0), self.candidates.arcs.size, 2):
            if words[at + 1] & bit:
                self._describe(problem, solution, operator, words[at])
        improved = False
        while True:
            links = solution.links
            if not self._apply_first_feasible(operator, chained):
                return improved
            improved = True
            self.is_stale = True
            self._mark_affected(operator, links)
            self._drop_affected()
            for at in range(self.tails.size):
                self._describe_at(operator, self.tails.items[at], True)
            for at in range(self.heads.size):
                self._describe_at(operator, self.heads.items[at], False)

    def _describe_at(self, operator: Operator, vertex: i64, outward: bool) -> None:
        """Price the active arcs out of an affected vertex, or else the others into it."""
        solution, others, is_tail = self.solution, self.others, self.is_tail
        problem, depot = solution.problem, solution.depot
        if vertex != depot and solution.route[vertex] == depot:
            return
        self.generators.list_active(vertex, others)
        for index in range(others.size):
            other = others.items[index]
            if solution.route[other] == depot and other != depot:
                continue
            if outward:
                self._describe(problem, solution, operator, vertex << 32 | other)
            elif not is_tail.has(other):
                self._describe(problem, solution, operator, other << 32 | vertex)

    def _describe(self, problem: Problem, solution: Solution, operator: Operator, arc: i64) -> None:
        """Keep the operator's move on this arc, if it improves."""
        i, j = _tail(solution, arc), _head(solution, arc)
        delta = operator.price(problem, solution, i, j, problem.cost(i, j))
        if delta < -problem.tolerance:
            self.descriptors.push(delta, arc)

    def _apply_first_feasible(self, operator: Operator, chained: bool) -> bool:
        """Scan the heap's array from the front: roughly, the best moves first."""
        solution, problem, descriptors = self.solution, self.solution.problem, self.descriptors
        for index in range(descriptors.size):
            arc = descriptors.items[index]
            i, j = _tail(solution, arc), _head(solution, arc)
            # A far move can outdate a descriptor, by merging or reversing routes.
            delta = operator.price(problem, solution, i, j, problem.cost(i, j))
            if delta >= -problem.tolerance:
                continue
            if chained:
                node = self.chain.find(i, j, delta)
                if node >= 0:
                    self.chain.apply(node, self.cache)
                    return True
            elif operator.fits(problem, solution, i, j, delta):
                operator.apply(solution, self.cache, i, j)
                return True
        return False

    def _mark_affected(self, operator: Operator, first_link: i64) -> None:
        """Find the vertices whose prices read an arc that the last move made."""
        solution, shape = self.solution, operator.shape
        self.is_tail.clear()
        self.is_head.clear()
        self.tails.size = 0
        self.heads.size = 0
        for at in range(first_link, solution.links, LINK_WORDS):
            tail = solution.link_log[at]
            self._mark(self.is_tail, self.tails, tail, 1 + shape.a_size, True)
            if shape.a_reversed:
                self._mark(self.is_head, self.heads, tail, 1 + shape.b_size, False)
            else:
                self._mark(self.is_head, self.heads, solution.succ[tail], 1 + shape.b_size, True)

    def _mark(self, marks: Marks, vertices: Stack, vertex: i64, count: i64, forward: bool) -> None:
        solution = self.solution
        for step in range(count):
            if step and vertex > solution.depot:
                break
            if marks.add(min(vertex, solution.depot)):
                vertices.push(min(vertex, solution.depot))
            vertex = solution.succ[vertex] if forward else solution.pred[vertex]

    def _drop_affected(self) -> None:
        descriptors, is_tail, is_head = self.descriptors, self.is_tail, self.is_head
        count = descriptors.size
        descriptors.size = 0  # refilled in place: a push never writes past the entry being read
        for index in range(count):
            arc = descriptors.items[index]
            if not is_tail.has(arc >> 32) and not is_head.has(arc & _LOW_HALF):
                descriptors.push(descriptors.keys[index], arc)


def _tail(solution: Solution, arc: i64) -> i64:
    """The depot stands for the sentinel of the other end's route."""
    tail, head = arc >> 32, arc & _LOW_HALF
    return solution.route[head] if tail == solution.depot else tail


def _head(solution: Solution, arc: i64) -> i64:
    tail, head = arc >> 32, arc & _LOW_HALF
    return solution.route[tail] if head == solution.depot else head
