"""The costs along the neighbour lists, which the fast preset reads in rising order."""

from collections.abc import Callable

from librt.vecs import vec
from mypy_extensions import i32, i64

from filo2x.engine.common.buffers import filled
from filo2x.engine.cvrp.problem import Problem


def rank_neighbors(problem: Problem, poll: Callable[[], None]) -> vec[i64]:
    """Sort each list by the cheaper of the two arcs; return those costs."""
    neighbors, costs = problem.neighbors, filled(len(problem.neighbors), 0)
    for vertex in range(problem.depot + 1):
        if vertex & 4095 == 0:
            poll()
        row = vertex * problem.degree
        for end in range(row, row + problem.degree):
            other = i64(neighbors[end])
            cost = problem.cost(vertex, other)
            if not problem.symmetric:
                cost = min(cost, problem.cost(other, vertex))
            at = end
            while at > row and costs[at - 1] > cost:
                costs[at], neighbors[at] = costs[at - 1], neighbors[at - 1]
                at -= 1
            costs[at], neighbors[at] = cost, i32(other)
    return costs
