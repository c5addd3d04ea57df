"""This module is the local search, with the moves that string removal cannot imitate.

Those are 2-opt, 2-opt* and reversed 2-opt*. Each move is given by its operator and the arc (i, j)
that it adds.
"""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.batch import EDIT_WORDS
from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.heap import Heap
from filo2x.engine.cvrp.operators import two_arcs
from filo2x.engine.cvrp.operators.two_arcs import TWO_OPT, TWO_OPT_STAR, TWO_OPT_STAR_REVERSED
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.replay import record_change
from filo2x.engine.cvrp.sisr.constants import TWO_OPT_NEIGHBORS
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.engine.cvrp.vertex_cache import VertexCache

_VERTEX_BITS: Final = 28  # a move descriptor packs its operator, i and j into one word
_VERTEX_MASK: Final = (1 << _VERTEX_BITS) - 1


@final
class SisrLocalSearch:
    """A `SisrLocalSearch` applies improving moves, best first, from a heap of move descriptors.

    These are static move descriptors, as in FILO2, but all three operators share one heap.
    """

    def __init__(self, solution: CvrpSolution) -> None:
        self.solution = solution
        self.no_cache = VertexCache(0, 0)  # the operators need a cache; this one records nothing
        self.descriptors = Heap()  # the candidate moves, keyed by their change in cost
        self.edits = Stack()  # scratch space for the edits since the checkpoint
        # This many neighbours are tried at each end of an arc.
        self.num_neighbors: i64 = min(i64(TWO_OPT_NEIGHBORS), solution.problem.num_neighbors)

    def run(self) -> None:
        """Apply improving moves around each arc added since the checkpoint or by these moves.

        The moves are feasible 2-opt, 2-opt* and reversed 2-opt* moves, and the best goes first.
        """
        solution, problem = self.solution, self.solution.problem
        edits, descriptors = self.edits, self.descriptors
        edits.size = 0
        record_change(solution, edits)
        for offset in range(i64(0), edits.size, EDIT_WORDS):
            head_offset = offset + 2
            tail, head = edits.items[offset], edits.items[head_offset]
            if tail < solution.depot:
                self._push_moves(problem, solution, tail)
            elif head != solution.depot:
                self._push_moves(problem, solution, solution.pred[head])
        while descriptors.size:
            solution.work += 15
            descriptor = descriptors.pop()
            operator = descriptor >> (2 * _VERTEX_BITS)
            i, j = (descriptor >> _VERTEX_BITS) & _VERTEX_MASK, descriptor & _VERTEX_MASK
            delta = two_arcs.evaluate(problem, solution, operator, i, j, problem.cost(i, j))
            if delta >= -problem.tolerance:
                continue
            if two_arcs.is_feasible(problem, solution, operator, i, j, delta, 0):
                a = solution.succ[i]
                b = solution.pred[j] if operator == TWO_OPT_STAR else solution.succ[j]
                two_arcs.apply(solution, self.no_cache, operator, i, j)
                self._push_arc_moves(problem, solution, i, j)
                self._push_arc_moves(problem, solution, a, b)

    def _push_arc_moves(self, problem: CvrpProblem, solution: CvrpSolution, i: i64, j: i64) -> None:
        """Push the moves that replace the arc between `i` and `j`, whichever way it runs.

        They are the improving 2-opt and 2-opt* moves, and go onto the heap `descriptors`. Nothing
        is pushed if both vertices are depots.
        """
        low, high = min(i, j), min(max(i, j), solution.depot)
        if low < solution.depot:
            is_forward = min(solution.succ[low], solution.depot) == high
            self._push_moves(problem, solution, low if is_forward else solution.pred[low])

    def _push_moves(self, problem: CvrpProblem, solution: CvrpSolution, tail: i64) -> None:
        """Push the improving moves that replace the arc out of `tail` with a cheaper arc.

        The cheaper arc joins either end of the old arc to one of that end's neighbours. The moves
        are 2-opt, 2-opt* and reversed 2-opt*, and go onto the heap `descriptors`.
        """
        head = solution.succ[tail]
        old_cost, route = solution.arc_cost[head], solution.route[tail]
        solution.work += 30
        if tail < solution.depot:
            row = tail * problem.num_neighbors
            for entry in range(row, row + self.num_neighbors):
                increase = problem.neighbor_costs[entry] - old_cost
                if increase >= 0:
                    break
                neighbor = i64(problem.neighbors[entry])
                before, after = solution.pred[neighbor], solution.succ[neighbor]
                delta = increase + problem.cost(head, after) - solution.arc_cost[after]
                if solution.route[neighbor] == route:
                    self._push(TWO_OPT, tail, neighbor, delta)
                else:
                    self._push(TWO_OPT_STAR_REVERSED, tail, neighbor, delta)
                    delta = increase + problem.cost_into(head, before) - solution.arc_cost[neighbor]
                    self._push(TWO_OPT_STAR, tail, neighbor, delta)
        if head < solution.depot:
            row = head * problem.num_neighbors
            for entry in range(row, row + self.num_neighbors):
                increase = problem.neighbor_costs[entry] - old_cost
                if increase >= 0:
                    break
                neighbor = i64(problem.neighbors[entry])
                before, after = solution.pred[neighbor], solution.succ[neighbor]
                delta = increase + problem.cost(tail, before) - solution.arc_cost[neighbor]
                if solution.route[neighbor] == route:
                    self._push(TWO_OPT, before, tail, delta)
                else:
                    self._push(TWO_OPT_STAR_REVERSED, tail, before, delta)
                    delta = increase + problem.cost(tail, after) - solution.arc_cost[after]
                    self._push(TWO_OPT_STAR, neighbor, head, delta)

    def _push(self, operator: i64, i: i64, j: i64, delta: i64) -> None:
        """Push the move of `operator` that adds the arc (i, j) onto the heap, if `delta` < 0.

        `operator` is TWO_OPT, TWO_OPT_STAR or TWO_OPT_STAR_REVERSED, and `delta` is the change in
        cost. With asymmetric costs that is only an estimate, so `run` evaluates each move again.
        """
        if delta < 0:
            self.descriptors.push(delta, (operator << _VERTEX_BITS | i) << _VERTEX_BITS | j)
