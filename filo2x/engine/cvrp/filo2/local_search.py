"""This module implements FILO2's local search, with static move descriptors (SMD)."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, Stack
from filo2x.engine.common.heap import Heap
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp.filo2.candidates import CandidateArcs
from filo2x.engine.cvrp.filo2.move_generators import MoveGenerators
from filo2x.engine.cvrp.filo2.operators.catalog import Operator, relocation, simple_operators
from filo2x.engine.cvrp.filo2.operators.ejection_chain import EjectionChain
from filo2x.engine.cvrp.filo2.operators.prefilter import operator_bit
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.solution import LINK_WORDS, CvrpSolution
from filo2x.engine.cvrp.vertex_cache import VertexCache

_LOW_HALF: Final = (1 << 32) - 1  # extracts j from an arc that is packed as i << 32 | j


@final
class Filo2LocalSearch:
    """A `Filo2LocalSearch` improves a solution around the vertices in the selective vertex cache.

    Its first tier has 22 simple operators, and its second tier is the ejection chain. Each operator
    keeps its improving moves in a heap, as static move descriptors. After a move, only the moves at
    the affected vertices are evaluated again.
    """

    def __init__(
        self, solution: CvrpSolution, generators: MoveGenerators, cache: VertexCache, rng: Rng
    ) -> None:
        self.solution = solution
        self.generators = generators
        self.cache = cache
        self.rng = rng
        self.operators = simple_operators()  # the first tier
        self.order = vec[i64](range(len(self.operators)))  # the order in which to run them
        self.relocation = relocation()  # gives the first move of an ejection chain
        self.chain = EjectionChain(solution, generators)
        self.descriptors = Heap()  # the packed arcs of the improving moves, by change in cost
        self.candidates = CandidateArcs(solution, generators, cache)
        self.is_stale = True  # whether the solution has changed since `candidates` was refreshed
        self.neighbors = Stack()  # scratch space for one vertex's active neighbours
        self.tails = Stack()  # the vertices i whose moves (i, j) the last move affected
        self.heads = Stack()  # the vertices j whose moves (i, j) the last move affected
        self.is_tail = Marks(solution.depot + 1)  # `tails` as a set
        self.is_head = Marks(solution.depot + 1)  # `heads` as a set

    def run(self) -> None:
        """Alternate the first tier and the ejection chain, until the chain finds nothing.

        The first tier is the 22 simple operators. They improve the solution in place, around the
        vertices in the cache.
        """
        self.run_first_tier()
        while self._run_operator(self.relocation, True):
            self.run_first_tier()

    def run_first_tier(self) -> None:
        """Run each of the 22 simple operators to its local optimum, once, in a random order.

        They are 2-opt, two forms of 2-opt*, and string exchanges. They improve the solution in
        place, around the recently touched vertices in the cache.
        """
        self.is_stale = True
        self.rng.shuffle(self.order, len(self.order))
        for index in self.order:
            self._run_operator(self.operators[index], False)

    def _run_operator(self, operator: Operator, chained: bool) -> bool:
        """Apply an operator's improving moves until none is feasible; return whether any was made.

        With `chained`, each move is tried as the first relocation of an ejection chain. Only arcs
        at cached vertices are tried at first, and after each move those that it affected.
        """
        if self.is_stale:
            self.is_stale = False
            self.candidates.refresh()
        if chained:
            self.chain.clear_relocations()
        solution, problem = self.solution, self.solution.problem
        self.descriptors.size = 0
        words, bit = self.candidates.arcs.items, operator_bit(operator)
        for index in range(i64(0), self.candidates.arcs.size, 2):
            if words[index + 1] & bit:
                self._push_move(problem, solution, operator, words[index])
        improved = False
        while True:
            log_start = solution.link_log_size
            if not self._apply_first_feasible(operator, chained):
                return improved
            improved = True
            self.is_stale = True
            self._mark_affected(operator, log_start)
            self._drop_affected()
            for index in range(self.tails.size):
                self._push_moves_at(operator, self.tails.items[index], True)
            for index in range(self.heads.size):
                self._push_moves_at(operator, self.heads.items[index], False)

    def _push_moves_at(self, operator: Operator, vertex: i64, outward: bool) -> None:
        """Push the operator's improving moves on the active arcs at `vertex` onto the heap.

        With `outward`, these are the arcs out of `vertex`. Otherwise they are the arcs into it,
        apart from those that start in `tails`, the vertices whose outward arcs have been pushed
        already. An active arc is a short one that the granular search may add. Arcs at unserved
        customers are skipped.
        """
        solution, neighbors, is_tail = self.solution, self.neighbors, self.is_tail
        problem, depot = solution.problem, solution.depot
        if vertex != depot and solution.route[vertex] == depot:
            return
        self.generators.list_active(vertex, neighbors)
        for index in range(neighbors.size):
            neighbor = neighbors.items[index]
            if solution.route[neighbor] == depot and neighbor != depot:
                continue
            if outward:
                self._push_move(problem, solution, operator, vertex << 32 | neighbor)
            elif not is_tail.has(neighbor):
                self._push_move(problem, solution, operator, neighbor << 32 | vertex)

    def _push_move(
        self, problem: CvrpProblem, solution: CvrpSolution, operator: Operator, arc: i64
    ) -> None:
        """Push the operator's move on the packed `arc` onto the heap, if it lowers the cost.

        `arc` is `i << 32 | j`. The gain must exceed the problem's tolerance. Feasibility is not
        checked.
        """
        i, j = _tail(solution, arc), _head(solution, arc)
        delta = operator.evaluate(problem, solution, i, j, problem.cost(i, j))
        if delta < -problem.tolerance:
            self.descriptors.push(delta, arc)

    def _apply_first_feasible(self, operator: Operator, chained: bool) -> bool:
        """Apply the first move in the heap that is improving and feasible; return whether one was.

        The heap's array is scanned from the front, which tries roughly the best moves first. With
        `chained`, a move counts as feasible if it starts a feasible ejection chain.
        """
        solution, problem, descriptors = self.solution, self.solution.problem, self.descriptors
        for index in range(descriptors.size):
            arc = descriptors.items[index]
            i, j = _tail(solution, arc), _head(solution, arc)
            # Evaluate again: a distant move that merges or reverses routes can outdate a
            # descriptor.
            delta = operator.evaluate(problem, solution, i, j, problem.cost(i, j))
            if delta >= -problem.tolerance:
                continue
            if chained:
                node = self.chain.find(i, j, delta)
                if node >= 0:
                    self.chain.apply(node, self.cache)
                    return True
            elif operator.is_feasible(problem, solution, i, j, delta):
                operator.apply(solution, self.cache, i, j)
                return True
        return False

    def _mark_affected(self, operator: Operator, log_start: i64) -> None:
        """Fill `tails` and `heads` with the vertices whose moves must be evaluated again.

        These are the vertices at which the operator reads an arc that the last move added. That
        move's entries in the solution's `link_log` begin at `log_start`.
        """
        solution, shape = self.solution, operator.shape
        self.is_tail.clear()
        self.is_head.clear()
        self.tails.size = 0
        self.heads.size = 0
        for offset in range(log_start, solution.link_log_size, LINK_WORDS):
            tail = solution.link_log[offset]
            self._mark(self.is_tail, self.tails, tail, 1 + shape.a_size, True)
            if shape.a_reversed:
                self._mark(self.is_head, self.heads, tail, 1 + shape.b_size, False)
            else:
                self._mark(self.is_head, self.heads, solution.succ[tail], 1 + shape.b_size, True)

    def _mark(self, marks: Marks, vertices: Stack, vertex: i64, count: i64, forward: bool) -> None:
        """Add up to `count` consecutive vertices, from `vertex` on, to `marks` and `vertices`.

        The walk follows the route forward or backward, and stops when it comes to the depot. A
        vertex that is marked already is not added again.
        """
        solution = self.solution
        for step in range(count):
            if step and vertex > solution.depot:
                break
            if marks.add(min(vertex, solution.depot)):
                vertices.push(min(vertex, solution.depot))
            vertex = solution.succ[vertex] if forward else solution.pred[vertex]

    def _drop_affected(self) -> None:
        """Remove from the heap each move (i, j) whose i is in `tails` or whose j is in `heads`.

        Those two lists hold the vertices whose moves the last applied move has put out of date.
        """
        descriptors, is_tail, is_head = self.descriptors, self.is_tail, self.is_head
        count = descriptors.size
        descriptors.size = 0  # refilled in place: a push never writes past the entry being read
        for index in range(count):
            arc = descriptors.items[index]
            if not is_tail.has(arc >> 32) and not is_head.has(arc & _LOW_HALF):
                descriptors.push(descriptors.keys[index], arc)


def _tail(solution: CvrpSolution, arc: i64) -> i64:
    """Return i of the packed arc (i, j), or the sentinel of j's route if i is the depot.

    `arc` is `i << 32 | j`, and a sentinel is a route's own copy of the depot.
    """
    tail, head = arc >> 32, arc & _LOW_HALF
    return solution.route[head] if tail == solution.depot else tail


def _head(solution: CvrpSolution, arc: i64) -> i64:
    """Return j of the packed arc (i, j), or the sentinel of i's route if j is the depot.

    `arc` is `i << 32 | j`, and a sentinel is a route's own copy of the depot.
    """
    tail, head = arc >> 32, arc & _LOW_HALF
    return solution.route[tail] if head == solution.depot else head
