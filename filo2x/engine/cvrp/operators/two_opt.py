"""This module implements 2-opt, which reverses a part of one route.

i [a..j] b    becomes    i [j..a] b
"""

from mypy_extensions import i64

from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.engine.cvrp.vertex_cache import VertexCache


def evaluate(problem: CvrpProblem, solution: CvrpSolution, i: i64, j: i64, ij_cost: i64) -> i64:
    """Return the change in cost of reversing the customers from the successor of `i` to `j`.

    `ij_cost` is the cost of the arc (i, j). The result is 0 if `i` and `j` are adjacent or in
    different routes, or if costs are asymmetric and `j` comes before `i`.
    """
    a, b = solution.succ[i], solution.succ[j]
    if solution.route[i] != solution.route[j] or a == j or b == i:
        return 0
    delta = ij_cost + problem.cost(a, b) - solution.arc_cost[a] - solution.arc_cost[b]
    if problem.symmetric:
        return delta
    if not _precedes(solution, i, j):
        return 0
    return delta + solution.reversal_cost[j] - solution.reversal_cost[a]


def _precedes(solution: CvrpSolution, i: i64, j: i64) -> bool:
    """Return whether `i` comes before `j` in their common route, whose depot counts as first.

    The route's prefix sums are brought up to date.
    """
    solution.update_sums(solution.route[i])
    return i > solution.depot or (j < solution.depot and solution.size[i] < solution.size[j])


def apply(solution: CvrpSolution, cache: VertexCache, i: i64, j: i64) -> None:
    """Reverse the customers after the earlier of `i` and `j`, up to and including the later.

    `i` and `j` become adjacent, and the reversed customers are added to `cache`.
    """
    if not _precedes(solution, i, j):
        i, j = j, i
    a, b = solution.succ[i], solution.succ[j]
    solution.link(append_reversed(solution, cache, i, j, a), b)


def append_reversed(
    solution: CvrpSolution, cache: VertexCache, tail: i64, last: i64, first: i64
) -> i64:
    """Link the customers `first` to `last` after `tail`, in reverse order, and return `first`.

    The customers join the route of `tail`, and are added to `cache`. The caller must give the
    returned customer its successor.
    """
    route = solution.route[tail]
    while tail != first:
        previous = solution.pred[last]
        cache.touch(last)
        if solution.route[last] != route:
            solution.assign(last, route)
        solution.link(tail, last)
        tail, last = last, previous
    return tail
