"""Routes at rest: each customer's successor, as the constructor of `Solution` describes them."""

from librt.vecs import vec
from mypy_extensions import i64, u8

from filo2x.engine.common.buffers import Boxed, Stack, unboxed


def first_customers(successors: vec[i64]) -> vec[i64]:
    """The served customers that follow no other, one for each route."""
    depot: i64 = len(successors)
    follows = vec[u8]([0] * (depot + 1))
    for successor in successors:
        follows[min(successor, depot)] = 1  # -1 lands on the depot's entry
    firsts = Stack()
    for customer in range(depot):
        if successors[customer] >= 0 and not follows[customer]:
            firsts.push(customer)
    return firsts.copy()


def giant_tour(state: Boxed) -> vec[i64]:
    """All routes in a row, each closed by -1."""
    tour, successors = Stack(), unboxed(state)
    for first in first_customers(successors):
        vertex = first
        while vertex < len(successors):
            tour.push(vertex)
            vertex = successors[vertex]
        tour.push(-1)
    return tour.copy()
