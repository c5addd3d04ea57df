"""This module sorts the neighbour lists by cost, so that the SISR search can stop reading early."""

from collections.abc import Callable

from librt.vecs import vec
from mypy_extensions import i32, i64

from filo2x.engine.common.buffers import filled
from filo2x.engine.cvrp.problem import CvrpProblem


def sort_neighbors(problem: CvrpProblem, poll: Callable[[], None]) -> vec[i64]:
    """Sort each vertex's neighbours in place by rising cost, and return the costs in that layout.

    With asymmetric costs, the cheaper direction counts. `poll` is called regularly, so that the
    caller can interrupt the work.
    """
    neighbors, costs = problem.neighbors, filled(len(problem.neighbors), 0)
    for vertex in range(problem.depot + 1):
        if vertex & 4095 == 0:
            poll()
        row = vertex * problem.num_neighbors
        for end in range(row, row + problem.num_neighbors):
            neighbor = i64(neighbors[end])
            cost = problem.cost(vertex, neighbor)
            if not problem.symmetric:
                cost = min(cost, problem.cost(neighbor, vertex))
            entry = end
            while entry > row and costs[entry - 1] > cost:
                costs[entry], neighbors[entry] = costs[entry - 1], neighbors[entry - 1]
                entry -= 1
            costs[entry], neighbors[entry] = cost, i32(neighbor)
    return costs
