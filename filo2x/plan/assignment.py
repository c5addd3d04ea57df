"""Which type of vehicle drives each route, where a plan does not say."""

import math
from collections.abc import Callable, Sequence
from itertools import chain, islice, repeat

import numpy as np

from filo2x.model.constraints import route_fault
from filo2x.model.data.model import Model
from filo2x.model.errors import SolutionError
from filo2x.model.parsing.values import Floats, Ints
from filo2x.model.routes.route import Route

_MOST_PAIRINGS = 4_000_000  # of routes with single vehicles, in one table


def assign_vehicles(
    model: Model,
    routes: Sequence[Sequence[int]],
    vehicles: Sequence[int] | None = None,
    is_late: Callable[[], bool] = lambda: False,
) -> list[int]:
    """Follow the rules that `check` gives. Once `is_late`, settle for the best found so far."""
    types = len(model.types)
    if vehicles is not None:
        if len(vehicles) != len(routes) or not all(each in range(types) for each in vehicles):
            raise SolutionError(f"vehicles must give each route a kind, from 0 to {types - 1}")
        return list(map(int, vehicles))
    if types == 1 or not any(map(len, routes)):
        return [0] * len(routes)
    if not all(map(len, routes)) and (in_turn := vehicles_in_turn(model, len(routes))):
        return in_turn
    chosen = iter(_cheapest(model, [list(route) for route in routes if len(route)], is_late))
    return [next(chosen) if len(route) else 0 for route in routes]


def vehicles_in_turn(model: Model, count: int) -> list[int] | None:
    """Return the types of the first so many vehicles; None if the fleet cannot be numbered."""
    counts = [math.inf if own.given.count is None else own.given.count for own in model.types]
    if math.inf in counts or count > sum(counts):
        return None
    return list(islice(chain(*(repeat(own, int(n)) for own, n in enumerate(counts))), count))


def _cheapest(model: Model, routes: list[list[int]], is_late: Callable[[], bool]) -> list[int]:
    """Give as many routes as possible a vehicle that can drive them, at the least cost.

    The assignment is made on lower bounds, and made again until all that it uses are exact.
    """
    costs = _lower_bounds(model, routes)
    is_exact, rows = np.isinf(costs), np.arange(len(routes))
    counts, tries = np.array([own.count for own in model.types]), 1
    while True:
        finite = np.where(np.isinf(costs), 0, costs)
        chosen = _match(finite / (finite.max() or 1.0) + np.isinf(costs) * (len(rows) + 1), counts)
        if is_exact[rows, chosen].all() or (tries > 1 and is_late()):
            return list(map(int, chosen))
        for row in np.flatnonzero(~is_exact[rows, chosen]):
            others = np.argsort(np.where(is_exact[row], np.inf, costs[row]))[: tries - 1]
            for vehicle in {chosen[row], *others[~is_exact[row, others]]}:
                route = Route(model, routes[row], int(vehicle))
                costs[row, vehicle] = math.inf if route_fault(route) else route.cost
                is_exact[row, vehicle] = True
        tries *= 2


def _lower_bounds(model: Model, routes: list[list[int]]) -> Floats:
    """Return each route's cost of driving, by type; infinity where its first trip is too heavy."""
    nodes, sizes = np.concatenate(routes), np.array(list(map(len, routes)))
    starts = np.cumsum(sizes) - sizes
    firsts, lasts, inner = nodes[starts], nodes[starts + sizes - 1], {}
    for travel in model.travels:
        legs = np.append(0.0, travel.costs(nodes[:-1], nodes[1:]))
        legs[starts] = 0
        inner[travel] = np.add.reduceat(legs, starts)
    loads = np.add.reduceat(model.stops.delivery[nodes], starts)
    loads[np.add.reduceat(~model.is_customer[nodes], starts) > 0] = 0
    bounds = np.zeros((len(routes), len(model.types)))
    for at, own in enumerate(model.types):
        arcs = inner[own.travel].copy()
        arcs += 0 if own.start is None else own.travel.costs(np.array([own.start]), firsts)
        arcs += 0 if own.end is None else own.travel.costs(lasts, np.array([own.end]))
        is_barred = np.isinf(arcs) | (loads > np.array(own.capacity) * 1.000001).any(axis=1)
        cost = own.given.fixed_cost + own.given.cost_per_distance * np.where(is_barred, 0, arcs)
        bounds[:, at] = np.where(is_barred | (own.count == 0), np.inf, cost)
    return bounds


def _match(costs: Floats, counts: Floats) -> Ints:
    """Solve the transportation problem; if the fleet is too small, give each route its best."""
    routes, types = costs.shape
    best: Ints = costs.argmin(axis=1)
    if (np.bincount(best, minlength=types) <= counts).all() or routes > counts.sum():
        return best
    from scipy import optimize, sparse  # noqa: PLC0415 (slow to import)

    supply = np.minimum(counts, routes).astype(np.int64)
    if routes * supply.sum() <= _MOST_PAIRINGS:
        columns = np.repeat(np.arange(types), supply)
        chosen: Ints = columns[optimize.linear_sum_assignment(costs[:, columns])[1]]
        return chosen
    solved = optimize.linprog(
        costs.ravel(),
        A_ub=sparse.kron(np.ones((1, routes)), sparse.eye(types)),
        b_ub=supply,
        A_eq=sparse.kron(sparse.eye(routes), np.ones((1, types))),
        b_eq=np.ones(routes),
        method="highs-ds",  # which ends on a vertex, and so on whole numbers
    )
    chosen = solved.x.reshape(routes, types).argmax(axis=1)
    return chosen
