"""This module implements reversed 2-opt*, which swaps one route's end with another's start.

    ..i [a..]    [..j] b..    becomes    ..i [j..]    [..a] b..

The two strings of customers in brackets change both route and direction.
"""

from mypy_extensions import i64

from filo2x.engine.cvrp.operators.two_opt import append_reversed
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.engine.cvrp.vertex_cache import VertexCache


def evaluate(problem: CvrpProblem, solution: CvrpSolution, i: i64, j: i64, ij_cost: i64) -> i64:
    """Return the change in cost of swapping the customers after `i` with those up to `j`.

    Both strings are reversed, so the move adds the arc (i, j), whose cost is `ij_cost`. The result
    is 0 if `i` and `j` are in the same route.
    """
    i_route, j_route = solution.route[i], solution.route[j]
    if i_route == j_route:
        return 0
    a, b = solution.succ[i], solution.succ[j]
    delta = ij_cost + problem.cost(a, b) - solution.arc_cost[a] - solution.arc_cost[b]
    if problem.symmetric:
        return delta
    solution.update_sums(i_route)
    solution.update_sums(j_route)
    # If `j` is a sentinel, it stands for the start of its route, and nothing before it is reversed.
    delta += solution.reversal_cost[j] * i64(j < solution.depot)
    return delta + solution.reversal_cost[i_route] - solution.reversal_cost[a]


def apply(solution: CvrpSolution, cache: VertexCache, i: i64, j: i64) -> None:
    """Swap the customers after `i` with those up to `j` in another route, reversing both strings.

    The moved customers are added to `cache`.
    """
    i_route, j_route = solution.route[i], solution.route[j]
    a, b = solution.succ[i], solution.succ[j]
    i_last, j_first = solution.pred[i_route], solution.succ[j_route]
    end = i if j == j_route else append_reversed(solution, cache, i, j, j_first)
    solution.link(end, i_route)
    end = j_route if a == i_route else append_reversed(solution, cache, j_route, i_last, a)
    solution.link(end, b)
