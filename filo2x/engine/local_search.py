"""The paper's local search: static move descriptors, in a two-tier randomised descent."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.buffers import Marks, Stack
from filo2x.engine.heap import Heap
from filo2x.engine.move_generators import MoveGenerators
from filo2x.engine.operators import exchange
from filo2x.engine.operators.catalog import EXCHANGE, Operator, relocation, simple_operators
from filo2x.engine.operators.ejection_chain import EjectionChain
from filo2x.engine.rng import Rng
from filo2x.engine.solution import LINK_WORDS, Solution
from filo2x.engine.vertex_cache import VertexCache

_LOW_HALF: Final = (1 << 32) - 1  # a descriptor packs its arc as i << 32 | j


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
        self.cached_arcs = Stack()  # i, j and cost of the active arcs with an end in the cache
        self.cached_version: i64 = -1
        self.arcs = Stack()  # the same for the arcs that a move affected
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
        self.rng.shuffle(self.order, len(self.order))
        for index in self.order:
            self._descend(self.operators[index], False)

    def _descend(self, operator: Operator, chained: bool) -> bool:
        """Apply one operator until it finds nothing; return whether it found anything."""
        if self.cached_version != self.cache.version:
            self._list_cached_arcs()
        self.descriptors.size = 0
        self._describe(operator, self.cached_arcs)
        improved = False
        while True:
            links = self.solution.links
            if not self._apply_first_feasible(operator, chained):
                return improved
            improved = True
            self._mark_affected(operator, links)
            self._drop_affected()
            self._list_arcs(self.arcs, self.tails, self.heads)
            self._describe(operator, self.arcs)

    def _list_cached_arcs(self) -> None:
        cache = self.cache
        self.cached_version = cache.version
        self.is_tail.clear()
        self.tails.size = 0
        cache.append_to(self.tails)
        for at in range(self.tails.size):
            self.is_tail.add(self.tails.items[at])
        self._list_arcs(self.cached_arcs, self.tails, self.tails)

    def _list_arcs(self, arcs: Stack, tails: Stack, heads: Stack) -> None:
        """List, once each, the active arcs out of `tails` or into `heads`."""
        arcs.size = 0
        for at in range(tails.size):
            self._list_arcs_at(arcs, tails.items[at], True)
        for at in range(heads.size):
            self._list_arcs_at(arcs, heads.items[at], False)

    def _list_arcs_at(self, arcs: Stack, vertex: i64, outward: bool) -> None:
        solution, problem, is_tail = self.solution, self.solution.problem, self.is_tail
        depot, others = solution.depot, self.others
        if vertex != depot and solution.route[vertex] == depot:
            return
        self.generators.list_active(vertex, others)
        words, size = arcs.reserve(3 * others.size), arcs.size
        for index in range(others.size):
            other = others.items[index]
            if solution.route[other] == depot and other != depot:
                continue
            if outward:
                words[size], words[size + 1] = vertex, other
                words[size + 2] = problem.cost(vertex, other)
            elif is_tail.has(other):
                continue
            else:
                words[size], words[size + 1] = other, vertex
                words[size + 2] = problem.cost_into(vertex, other)
            size += 3
        arcs.size = size

    def _describe(self, operator: Operator, arcs: Stack) -> None:
        """Price the arcs, and keep the improving moves."""
        solution, problem, shape = self.solution, self.solution.problem, operator.shape
        words, depot = arcs.items, solution.depot
        for at in range(i64(0), arcs.size, 3):
            tail, head = words[at], words[at + 1]
            # The depot stands for the sentinel of the other end's route.
            i = solution.route[head] if tail == depot else tail
            j = solution.route[tail] if head == depot else head
            if operator.kind == EXCHANGE:
                delta = exchange.price(problem, solution, shape, i, j, words[at + 2])
            else:
                delta = operator.price(problem, solution, i, j, words[at + 2])
            if delta < -problem.tolerance:
                self.descriptors.push(delta, tail << 32 | head)

    def _apply_first_feasible(self, operator: Operator, chained: bool) -> bool:
        """Scan the heap's array from the front: roughly, the best moves first."""
        solution, problem, descriptors = self.solution, self.solution.problem, self.descriptors
        for index in range(descriptors.size):
            tail, head = descriptors.items[index] >> 32, descriptors.items[index] & _LOW_HALF
            i = solution.route[head] if tail == solution.depot else tail
            j = solution.route[tail] if head == solution.depot else head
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
