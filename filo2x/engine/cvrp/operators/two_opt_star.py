"""Tails, between two routes:    ..i [a..]    ..b [j..]    becomes    ..i [j..]    ..b [a..]"""

from mypy_extensions import i64

from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.solution import Solution
from filo2x.engine.cvrp.vertex_cache import VertexCache


def price(problem: Problem, solution: Solution, i: i64, j: i64, ij: i64) -> i64:
    if solution.route[i] == solution.route[j] or max(i, j) > solution.depot:
        return 0
    a, b = solution.succ[i], solution.pred[j]
    return ij + problem.cost(b, a) - solution.arc[a] - solution.arc[j]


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
