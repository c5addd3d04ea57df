"""Split, between two routes:    ..i [a..]    [..j] b..    becomes    ..i [j..]    [..a] b..

The two strings in brackets change route and direction.
"""

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.operators.two_opt import append_reversed
from filo2x.engine.problem import Problem
from filo2x.engine.solution import Solution
from filo2x.engine.vertex_cache import VertexCache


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


def fits(problem: Problem, solution: Solution, i: i64, j: i64, delta: i64) -> bool:
    i_route, j_route = solution.route[i], solution.route[j]
    solution.measure(i_route)
    solution.measure(j_route)
    load = _up_to(solution, solution.load, i) + _up_to(solution, solution.load, j)
    if max(load, solution.load[i_route] + solution.load[j_route] - load) > problem.capacity:
        return False
    if not problem.limited:
        return True
    length = _up_to(solution, solution.length, i) + _up_to(solution, solution.length, j)
    length += problem.cost(i, j)
    if not problem.symmetric:
        length += _up_to(solution, solution.flip, j)
    other = solution.length[i_route] + solution.length[j_route] + delta - length
    return max(length, other) <= problem.length_limit


def apply(solution: Solution, cache: VertexCache, i: i64, j: i64) -> None:
    i_route, j_route = solution.route[i], solution.route[j]
    a, b = solution.succ[i], solution.succ[j]
    i_last, j_first = solution.pred[i_route], solution.succ[j_route]
    end = i if j == j_route else append_reversed(solution, cache, i, j, j_first)
    solution.link(end, i_route)
    end = j_route if a == i_route else append_reversed(solution, cache, j_route, i_last, a)
    solution.link(end, b)
