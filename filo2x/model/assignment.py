"""Which kind of vehicle drives each route, where a plan does not say."""

import math
from collections.abc import Sequence
from itertools import chain, islice, repeat

import numpy as np

from filo2x.model.errors import SolutionError
from filo2x.model.instance import Instance, terms_of
from filo2x.model.trip import Trip
from filo2x.model.values import Floats


def assign_vehicles(
    instance: Instance, routes: Sequence[Sequence[int]], vehicles: Sequence[int] | None = None
) -> list[int]:
    """By the rules that `check` gives."""
    kinds = len(instance.vehicles)
    if vehicles is not None:
        if len(vehicles) != len(routes) or not all(each in range(kinds) for each in vehicles):
            raise SolutionError(f"vehicles must give each route a kind, from 0 to {kinds - 1}")
        return list(map(int, vehicles))
    if kinds == 1 or not routes:
        return [0] * len(routes)
    if not all(map(len, routes)) and (in_turn := vehicles_in_turn(instance, len(routes))):
        return in_turn
    return cheapest_vehicles(instance, routes)


def vehicles_in_turn(instance: Instance, count: int) -> list[int] | None:
    """The kinds of the first so many vehicles; None if the fleet cannot be numbered so far."""
    counts = [kind.count for kind in terms_of(instance)]
    if math.inf in counts or count > sum(counts):
        return None
    return list(islice(chain(*(repeat(kind, int(n)) for kind, n in enumerate(counts))), count))


def cheapest_vehicles(instance: Instance, routes: Sequence[Sequence[int]]) -> list[int]:
    """As many routes as possible get a vehicle that can drive them."""
    terms = terms_of(instance)
    costs, is_faulty = (
        np.zeros((len(routes), len(terms))),
        np.zeros((len(routes), len(terms)), bool),
    )
    for at, route in enumerate(routes):
        for kind in range(len(terms) if len(route) else 0):
            trip = Trip(instance, list(route), kind)
            is_faulty[at, kind] = bool(trip.fault())
            costs[at, kind] = 0 if is_faulty[at, kind] else trip.cost
    costs = costs / (costs.max() or 1.0) + is_faulty * (len(routes) + 1)
    used = np.flatnonzero(list(map(len, routes)))
    counts, kinds = np.array([kind.count for kind in terms]), costs.argmin(axis=1)
    if (np.bincount(kinds[used], minlength=len(terms)) > counts).any() and len(
        used
    ) <= counts.sum():
        kinds[used] = _transport(costs[used], np.minimum(counts, len(used)))
    return list(map(int, kinds))


def _transport(costs: Floats, counts: Floats) -> Floats:
    from scipy import optimize, sparse  # noqa: PLC0415 (slow to import)

    routes, kinds = costs.shape
    solved = optimize.linprog(
        costs.ravel(),
        A_ub=sparse.kron(np.ones((1, routes)), sparse.eye(kinds)),
        b_ub=counts,
        A_eq=sparse.kron(sparse.eye(routes), np.ones((1, kinds))),
        b_eq=np.ones(routes),
        method="highs-ds",  # which ends on a vertex, and so on whole numbers
    )
    chosen: Floats = solved.x.reshape(routes, kinds).argmax(axis=1)
    return chosen
