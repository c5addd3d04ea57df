"""The costs along the neighbour lists, which the fast preset reads in rising order."""

from collections.abc import Callable

from librt.vecs import vec
from mypy_extensions import i32, i64

from filo2x.engine.core.buffers import filled
from filo2x.engine.core.packed import NEVER
from filo2x.engine.core.problem import Problem


def rank_neighbors(problem: Problem, poll: Callable[[], None]) -> vec[i64]:
    """Sort each list by how well its vertices follow each other; return those costs."""
    neighbors, costs = problem.neighbors, filled(len(problem.neighbors), 0)
    for vertex in range(problem.depot + 1):
        if vertex & 4095 == 0:
            poll()
        row = vertex * problem.degree
        for end in range(row, row + problem.degree):
            other = i64(neighbors[end])
            cost = _proximity(problem, vertex, other)
            if problem.timed or not problem.symmetric:
                cost = min(cost, _proximity(problem, other, vertex))
            at = end
            while at > row and costs[at - 1] > cost:
                costs[at], neighbors[at] = costs[at - 1], neighbors[at - 1]
                at -= 1
            costs[at], neighbors[at] = cost, i32(other)
    return costs


def _proximity(problem: Problem, tail: i64, head: i64) -> i64:
    """The arc's cost, a fifth of the least wait, and the least lateness (Vidal et al. 2013)."""
    cost = problem.cost(tail, head)
    if not problem.timed or max(tail, head) >= problem.depot:
        return cost
    step = problem.stay(tail) + problem.travel_time(tail, head, cost)
    wait = max(i64(0), problem.opens(head) - step - problem.closes(tail))
    lateness = max(i64(0), problem.opens(tail) + step - problem.closes(head))
    return min(cost + wait // 5 + lateness, i64(NEVER))
