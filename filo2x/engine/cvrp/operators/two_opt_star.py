"""This module implements 2-opt*, in which two routes exchange their ends.

..i [a..]    ..b [j..]    becomes    ..i [j..]    ..b [a..]
"""

from mypy_extensions import i64

from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.engine.cvrp.vertex_cache import VertexCache


def evaluate(problem: CvrpProblem, solution: CvrpSolution, i: i64, j: i64, ij_cost: i64) -> i64:
    """Return the change in cost of swapping the customers after `i` with those from `j` on.

    `ij_cost` is the cost of the arc (i, j). The result is 0 unless `i` and `j` are customers of
    different routes.
    """
    if solution.route[i] == solution.route[j] or max(i, j) > solution.depot:
        return 0
    a, b = solution.succ[i], solution.pred[j]
    return ij_cost + problem.cost(b, a) - solution.arc_cost[a] - solution.arc_cost[j]


def apply(solution: CvrpSolution, cache: VertexCache, i: i64, j: i64) -> None:
    """Swap the customers after `i` with those from `j` on, and add the moved ones to `cache`."""
    a, b = solution.succ[i], solution.pred[j]
    _append(solution, cache, i, j)
    _append(solution, cache, b, a)


def _append(solution: CvrpSolution, cache: VertexCache, tail: i64, first: i64) -> None:
    """Make the customers from `first` to the end of their route follow `tail`, and end its route.

    They are added to `cache`. If `first` is a sentinel (a route's copy of the depot), the route
    ends at `tail`.
    """
    route = solution.route[tail]
    if first < solution.depot:
        solution.link(tail, first)
    while first < solution.depot:
        cache.touch(first)
        solution.assign(first, route)
        tail, first = first, solution.succ[first]
    solution.link(tail, route)
