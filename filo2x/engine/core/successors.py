"""Routes at rest: each customer's successor, as the constructor of `Solution` describes them."""

from librt.vecs import vec
from mypy_extensions import i64, u8

from filo2x.engine.core.buffers import Stack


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


def kind_of(successors: vec[i64], customer: i64) -> i64:
    """Of the vehicle that serves a customer."""
    while customer < len(successors):
        customer = successors[customer]
    return customer - len(successors)


def giant_tour(successors: vec[i64]) -> vec[i64]:
    """All routes in a row, each closed by the depot plus its kind of vehicle."""
    tour = Stack()
    for first in first_customers(successors):
        vertex = first
        tour.push(vertex)
        while vertex < len(successors):
            vertex = successors[vertex]
            tour.push(vertex)
    return tour.copy()
