"""Tails, between two routes:    ..i [a..]    ..b [j..]    becomes    ..i [j..]    ..b [a..]"""

from mypy_extensions import i64

from filo2x.engine.problem import Problem
from filo2x.engine.solution import Solution
from filo2x.engine.vertex_cache import VertexCache


def price(problem: Problem, solution: Solution, i: i64, j: i64, ij: i64) -> i64:
    if solution.route[i] == solution.route[j] or max(i, j) > solution.depot:
        return 0
    a, b = solution.succ[i], solution.pred[j]
    return ij + problem.cost(b, a) - solution.arc[a] - solution.arc[j]


def fits(problem: Problem, solution: Solution, i: i64, j: i64, delta: i64) -> bool:
    i_route, j_route = solution.route[i], solution.route[j]
    solution.measure(i_route)
    solution.measure(j_route)
    load = solution.load[i] + solution.load[j_route] - solution.load[j] + problem.demand[j]
    if max(load, solution.load[i_route] + solution.load[j_route] - load) > problem.capacity:
        return False
    if not problem.limited:
        return True
    length = solution.length[i] + problem.cost(i, j) + problem.service
    length += solution.length[j_route] - solution.length[j]
    other = solution.length[i_route] + solution.length[j_route] + delta - length
    return max(length, other) <= problem.length_limit


def apply(solution: Solution, cache: VertexCache, i: i64, j: i64) -> None:
    a, b = solution.succ[i], solution.pred[j]
    _append(solution, cache, i, j)
    _append(solution, cache, b, a)


def _append(solution: Solution, cache: VertexCache, tail: i64, first: i64) -> None:
    """End the route of `tail` with the customers from `first` on."""
    route = solution.route[tail]
    if first < solution.depot:
        solution.link(tail, first)
    while first < solution.depot:
        cache.touch(first)
        solution.assign(first, route)
        tail, first = first, solution.succ[first]
    solution.link(tail, route)
