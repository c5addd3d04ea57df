"""This module lists the operators of the local search's first tier, behind one interface."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.cvrp.filo2.operators import exchange
from filo2x.engine.cvrp.filo2.operators.exchange import Shape
from filo2x.engine.cvrp.operators import two_arcs
from filo2x.engine.cvrp.operators.two_arcs import TWO_OPT, TWO_OPT_STAR, TWO_OPT_STAR_REVERSED
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.engine.cvrp.vertex_cache import VertexCache

EXCHANGE: Final = 3  # the `kind` of a string exchange; 0 to 2 are the kinds in `two_arcs`


@final
class Operator:
    """An `Operator` is one neighbourhood: a string exchange, 2-opt, 2-opt* or reversed 2-opt*.

    Each of its moves is given by a move generator (i, j), the arc that the move adds.
    """

    def __init__(self, kind: i64, shape: Shape) -> None:
        """Define an operator. `kind` is EXCHANGE, TWO_OPT, TWO_OPT_STAR or its reversed form.

        `shape` gives the strings of an exchange. For every kind, it also tells which arcs around i
        and j a move's cost depends on.
        """
        self.kind: i64 = kind  # EXCHANGE, or one of the kinds in `two_arcs`
        self.shape = shape

    def evaluate(
        self, problem: CvrpProblem, solution: CvrpSolution, i: i64, j: i64, ij_cost: i64
    ) -> i64:
        """Return the change in cost of the move for the arc (i, j), whose cost is `ij_cost`.

        The result is 0 if there is no such move, and may be 0 for one that does not improve.
        """
        if self.kind == EXCHANGE:
            return exchange.evaluate(problem, solution, self.shape, i, j, ij_cost)
        return two_arcs.evaluate(problem, solution, self.kind, i, j, ij_cost)

    def is_feasible(
        self, problem: CvrpProblem, solution: CvrpSolution, i: i64, j: i64, delta: i64
    ) -> bool:
        """Return whether the move for the arc (i, j), which adds `delta` in cost, is feasible.

        The capacity and the length limit are checked; for a move within one route, only the length.
        """
        if self.kind == EXCHANGE:
            return exchange.is_feasible(problem, solution, self.shape, i, j, delta)
        return two_arcs.is_feasible(problem, solution, self.kind, i, j, delta, 0)

    def apply(self, solution: CvrpSolution, cache: VertexCache, i: i64, j: i64) -> None:
        """Make the move for the arc (i, j), and add the vertices that it touches to `cache`."""
        if self.kind == EXCHANGE:
            exchange.apply(solution, cache, self.shape, i, j)
        else:
            two_arcs.apply(solution, cache, self.kind, i, j)


def relocation() -> Operator:
    """Return the operator that moves the single customer i to just before j."""
    return Operator(EXCHANGE, Shape(1, 0, False, False))


def simple_operators() -> list[Operator]:
    """Return the 22 operators of the first tier: all of FILO2's but the ejection chain.

    They are 2-opt, 2-opt*, reversed 2-opt*, and 19 exchanges of strings of up to three customers.
    """
    operators = [
        Operator(TWO_OPT, Shape(0, 0, True, False)),
        Operator(TWO_OPT_STAR, Shape(0, 0, False, False)),
        Operator(TWO_OPT_STAR_REVERSED, Shape(0, 0, True, False)),
    ]
    for a_size in range(1, 4):
        for b_size in range(a_size + 1):
            operators.append(Operator(EXCHANGE, Shape(a_size, b_size, False, False)))
            if a_size >= 2:
                operators.append(Operator(EXCHANGE, Shape(a_size, b_size, True, False)))
            if b_size >= 2:
                operators.append(Operator(EXCHANGE, Shape(a_size, b_size, True, True)))
    return operators
