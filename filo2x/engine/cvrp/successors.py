"""This module reads snapshots of CVRP solutions.

A snapshot is a vector of each customer's successor: a customer, the depot at the end of a route, or
-1 for an unserved customer. The depot's number is the length of the vector.
"""

from librt.vecs import vec
from mypy_extensions import i64, u8

from filo2x.engine.common.buffers import Boxed, Stack, unboxed


def first_customers(successors: vec[i64]) -> vec[i64]:
    """Return the first customer of each route, given each customer's successor.

    A successor of -1 marks an unserved customer, which is in no route.
    """
    depot: i64 = len(successors)
    has_predecessor = vec[u8]([0] * (depot + 1))
    for successor in successors:
        has_predecessor[min(successor, depot)] = 1  # -1 indexes the last entry, the depot's
    firsts = Stack()
    for customer in range(depot):
        if successors[customer] >= 0 and not has_predecessor[customer]:
            firsts.push(customer)
    return firsts.copy()


def giant_tour(state: Boxed) -> vec[i64]:
    """Return the customers of all routes in visiting order, with -1 after each route.

    `state` holds each customer's successor, or -1 for an unserved customer, which is left out.
    """
    tour, successors = Stack(), unboxed(state)
    for first in first_customers(successors):
        vertex = first
        while vertex < len(successors):
            tour.push(vertex)
            vertex = successors[vertex]
        tour.push(-1)
    return tour.copy()
