"""This module starts an exchange of long strings between two routes (CROSS-exchange).

Full routes can swap their tails only where the tails' loads are equal, which is rare. So this move
swaps them whatever the loads are. The capacity repair then swaps tails again where the routes meet
elsewhere, and evens out what is left with single customers.
"""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks
from filo2x.engine.cvrp.insertion import NOWHERE
from filo2x.engine.cvrp.operators import two_arcs
from filo2x.engine.cvrp.operators.two_arcs import TWO_OPT_STAR, TWO_OPT_STAR_REVERSED
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.sisr.constants import CROSS_NEIGHBORS
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.engine.cvrp.vertex_cache import VertexCache


@final
class CrossExchange:
    """A `CrossExchange` makes the cheapest 2-opt* at a customer, even if it overloads a route."""

    def __init__(self, solution: CvrpSolution, fixed: Marks) -> None:
        """Prepare the move. `fixed` is the set of vertices at which the repair makes no move."""
        self.solution = solution
        self.fixed = fixed
        self.no_cache = VertexCache(0, 0)  # the operators need a cache; this one records nothing
        # The best move so far: its operator, the arc (i, j) that it adds, and its change in cost.
        self.kind: i64 = NOWHERE
        self.i: i64 = 0
        self.j: i64 = 0
        self.delta: i64 = 0

    def run(self, seed: i64, bound: i64) -> bool:
        """Join `seed` to a neighbour in another route, if that adds less cost than `bound`.

        Return whether a move was made. It may overload a route by half its capacity, which the
        caller must repair. The ends of its arcs are fixed, so that the repair does not undo it.
        """
        solution, problem = self.solution, self.solution.problem
        self.kind, self.delta = NOWHERE, bound
        for rank in range(min(i64(CROSS_NEIGHBORS), problem.num_neighbors)):
            other = problem.neighbor(seed, rank)
            if solution.route[other] != solution.route[seed]:
                self._offer(problem, solution, TWO_OPT_STAR, seed, other)
                self._offer(problem, solution, TWO_OPT_STAR, other, seed)
                self._offer(problem, solution, TWO_OPT_STAR_REVERSED, seed, other)
                before, other_before = solution.pred[seed], solution.pred[other]
                self._offer(problem, solution, TWO_OPT_STAR_REVERSED, before, other_before)
        if self.kind == NOWHERE:
            return False
        i, j = self.i, self.j
        self.fixed.add(i)
        self.fixed.add(j)
        self.fixed.add(solution.succ[i])
        self.fixed.add(solution.pred[j] if self.kind == TWO_OPT_STAR else solution.succ[j])
        two_arcs.apply(solution, self.no_cache, self.kind, i, j)
        return True

    def _offer(
        self, problem: CvrpProblem, solution: CvrpSolution, kind: i64, i: i64, j: i64
    ) -> None:
        """Record the move of operator `kind` that adds the arc (i, j), if it is the best so far."""
        solution.work += 4
        delta = two_arcs.evaluate(problem, solution, kind, i, j, problem.cost(i, j))
        if delta < self.delta:
            if two_arcs.is_feasible(problem, solution, kind, i, j, delta, problem.capacity // 2):
                self.kind, self.i, self.j, self.delta = kind, i, j, delta
