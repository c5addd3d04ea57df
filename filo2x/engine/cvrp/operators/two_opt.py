"""2-opt, within one route:    i [a..j] b    becomes    i [j..a] b"""

from mypy_extensions import i64

from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.solution import Solution
from filo2x.engine.cvrp.vertex_cache import VertexCache


def price(problem: Problem, solution: Solution, i: i64, j: i64, ij: i64) -> i64:
    a, b = solution.succ[i], solution.succ[j]
    if solution.route[i] != solution.route[j] or a == j or b == i:
        return 0
    delta = ij + problem.cost(a, b) - solution.arc[a] - solution.arc[b]
    if problem.symmetric:
        return delta
    if not _precedes(solution, i, j):
        return 0
    return delta + solution.flip[j] - solution.flip[a]


def _precedes(solution: Solution, i: i64, j: i64) -> bool:
    solution.measure(solution.route[i])
    return i > solution.depot or (j < solution.depot and solution.size[i] < solution.size[j])


def apply(solution: Solution, cache: VertexCache, i: i64, j: i64) -> None:
    if not _precedes(solution, i, j):
        i, j = j, i
    a, b = solution.succ[i], solution.succ[j]
    solution.link(append_reversed(solution, cache, i, j, a), b)


def append_reversed(
    solution: Solution, cache: VertexCache, tail: i64, last: i64, first: i64
) -> i64:
    """Drive the string `first..last` backwards after `tail`, in its route; return the new end."""
    route = solution.route[tail]
    while tail != first:
        previous = solution.pred[last]
        cache.touch(last)
        if solution.route[last] != route:
            solution.assign(last, route)
        solution.link(tail, last)
        tail, last = last, previous
    return tail
