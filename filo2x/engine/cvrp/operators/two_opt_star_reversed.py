"""Split, between two routes:    ..i [a..]    [..j] b..    becomes    ..i [j..]    [..a] b..

The two strings in brackets change route and direction.
"""

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.cvrp.operators.two_opt import append_reversed
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.solution import Solution
from filo2x.engine.cvrp.vertex_cache import VertexCache


def price(problem: Problem, solution: Solution, i: i64, j: i64, ij: i64) -> i64:
    i_route, j_route = solution.route[i], solution.route[j]
    if i_route == j_route:
        return 0
    a, b = solution.succ[i], solution.succ[j]
    delta = ij + problem.cost(a, b) - solution.arc[a] - solution.arc[b]
    if problem.symmetric:
        return delta
    solution.measure(i_route)
    solution.measure(j_route)
    return delta + _up_to(solution, solution.flip, j) + solution.flip[i_route] - solution.flip[a]


def _up_to(solution: Solution, sums: vec[i64], vertex: i64) -> i64:
    """Here a sentinel is its route's start, where nothing has been summed yet."""
    return sums[vertex] * i64(vertex < solution.depot)


def apply(solution: Solution, cache: VertexCache, i: i64, j: i64) -> None:
    i_route, j_route = solution.route[i], solution.route[j]
    a, b = solution.succ[i], solution.succ[j]
    i_last, j_first = solution.pred[i_route], solution.succ[j_route]
    end = i if j == j_route else append_reversed(solution, cache, i, j, j_first)
    solution.link(end, i_route)
    end = j_route if a == i_route else append_reversed(solution, cache, j_route, i_last, a)
    solution.link(end, b)
