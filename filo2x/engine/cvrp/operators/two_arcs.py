"""This module puts 2-opt, 2-opt* and reversed 2-opt* behind one interface."""

from typing import Final

from mypy_extensions import i64

from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.operators import two_opt, two_opt_star, two_opt_star_reversed
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.engine.cvrp.vertex_cache import VertexCache

# These are the values of `kind`, which selects the operator.
TWO_OPT: Final = 0
TWO_OPT_STAR: Final = 1
TWO_OPT_STAR_REVERSED: Final = 2


def evaluate(
    problem: CvrpProblem, solution: CvrpSolution, kind: i64, i: i64, j: i64, ij_cost: i64
) -> i64:
    """Return the change in cost of the move of operator `kind` that adds the arc (i, j).

    `kind` is TWO_OPT, TWO_OPT_STAR or TWO_OPT_STAR_REVERSED. `ij_cost` is the cost of that arc. The
    result is 0 if the operator has no such move.
    """
    if kind == TWO_OPT:
        return two_opt.evaluate(problem, solution, i, j, ij_cost)
    if kind == TWO_OPT_STAR:
        return two_opt_star.evaluate(problem, solution, i, j, ij_cost)
    return two_opt_star_reversed.evaluate(problem, solution, i, j, ij_cost)


def is_feasible(
    problem: CvrpProblem, solution: CvrpSolution, kind: i64, i: i64, j: i64, delta: i64, slack: i64
) -> bool:
    """Return whether the move of operator `kind` that adds the arc (i, j) is feasible.

    `delta` is the move's change in cost. For TWO_OPT, only the length limit is checked. For the two
    forms of 2-opt*, the loads are too, and may exceed the capacity by up to `slack`.
    """
    if kind == TWO_OPT:
        return rules.can_lengthen(problem, solution, solution.route[i], delta)
    return rules.can_reconnect(problem, solution, i, j, kind == TWO_OPT_STAR_REVERSED, delta, slack)


def apply(solution: CvrpSolution, cache: VertexCache, kind: i64, i: i64, j: i64) -> None:
    """Make the move of operator `kind` that adds the arc (i, j), and cache the moved customers.

    `kind` is TWO_OPT, TWO_OPT_STAR or TWO_OPT_STAR_REVERSED. Feasibility is not checked.
    """
    if kind == TWO_OPT:
        two_opt.apply(solution, cache, i, j)
    elif kind == TWO_OPT_STAR:
        two_opt_star.apply(solution, cache, i, j)
    else:
        two_opt_star_reversed.apply(solution, cache, i, j)
