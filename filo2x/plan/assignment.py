"""This module picks a vehicle type for each route of a plan that does not name its vehicles."""

import math
from collections.abc import Callable, Sequence
from itertools import chain, islice, repeat

import numpy as np

from filo2x.model.constraints import first_violation
from filo2x.model.data.model import Model
from filo2x.model.errors import SolutionError
from filo2x.model.parsing.values import Floats, Ints
from filo2x.model.routes.route import EvaluatedRoute

# The largest table of routes by single vehicles that is solved as an assignment problem, in cells.
_MAX_ASSIGNMENT_CELLS = 4_000_000


def assign_vehicles(
    model: Model,
    routes: Sequence[Sequence[int]],
    vehicles: Sequence[int] | None = None,
    is_out_of_time: Callable[[], bool] = lambda: False,
) -> list[int]:
    """Return the vehicle type of each route, as an index in `model.types`.

    If `vehicles` is given, it is checked and returned, or `SolutionError` is raised. If some routes
    are empty, and the fleet is finite and large enough, route i gets vehicle i of the fleet, as in
    a `.sol` file. Otherwise the routes get the cheapest feasible assignment, or the best so far
    once `is_out_of_time` returns True. In that assignment an empty route gets type 0, and a route
    may get an infeasible type if nothing better is left. With one type, or only empty routes, all
    get type 0.
    """
    num_types = len(model.types)
    if vehicles is not None:
        if len(vehicles) != len(routes) or not all(index in range(num_types) for index in vehicles):
            message = f"vehicles must give each route a type, from 0 to {num_types - 1}"
            raise SolutionError(message, argument="vehicles")
        return list(map(int, vehicles))
    if num_types == 1 or not any(map(len, routes)):
        return [0] * len(routes)
    if not all(map(len, routes)) and (in_order := vehicles_in_fleet_order(model, len(routes))):
        return in_order
    used = [list(route) for route in routes if len(route)]
    chosen = iter(_cheapest_types(model, used, is_out_of_time))
    return [next(chosen) if len(route) else 0 for route in routes]


def vehicles_in_fleet_order(model: Model, count: int) -> list[int] | None:
    """Return the types of the fleet's first `count` vehicles, which are numbered type by type.

    With two vans and a truck, the first three are [0, 0, 1]. Return None if some type has no limit
    on its number, or if the fleet has fewer than `count` vehicles.
    """
    counts = [math.inf if v.spec.count is None else v.spec.count for v in model.types]
    if math.inf in counts or count > sum(counts):
        return None
    return list(islice(chain(*(repeat(index, int(n)) for index, n in enumerate(counts))), count))


def _cheapest_types(
    model: Model, routes: list[list[int]], is_out_of_time: Callable[[], bool]
) -> list[int]:
    """Return a vehicle type for each route, so that the most routes are feasible at least cost.

    The assignment is solved on lower bounds. The pairs that it picks are then evaluated exactly,
    and it is solved again, until all its pairs are exact or `is_out_of_time` returns True.
    """
    costs = _lower_bounds(model, routes)
    is_exact, rows = np.isinf(costs), np.arange(len(routes))
    counts = np.array([vehicle.count for vehicle in model.types])
    batch = 1  # the number of vehicle types that a round evaluates for a route
    while True:
        # Finite costs are scaled to at most 1, so that one infeasible pair outweighs them all.
        finite = np.where(np.isinf(costs), 0, costs)
        chosen = _match(finite / (finite.max() or 1.0) + np.isinf(costs) * (len(rows) + 1), counts)
        if is_exact[rows, chosen].all() or (batch > 1 and is_out_of_time()):
            return list(map(int, chosen))
        for row in np.flatnonzero(~is_exact[rows, chosen]):
            promising = np.argsort(np.where(is_exact[row], np.inf, costs[row]))[: batch - 1]
            for type_index in {chosen[row], *promising[~is_exact[row, promising]]}:
                route = EvaluatedRoute(model, routes[row], int(type_index))
                costs[row, type_index] = math.inf if first_violation(route) else route.cost
                is_exact[row, type_index] = True
        batch *= 2


def _lower_bounds(model: Model, routes: list[list[int]]) -> Floats:
    """Return a lower bound on the cost of each route (row) with each vehicle type (column).

    It is the fixed cost plus the cost of the arcs. It is infinite if the type has no vehicle, if a
    road is missing, or if the route has no reload and its deliveries exceed the capacity.
    """
    nodes, sizes = np.concatenate(routes), np.array(list(map(len, routes)))
    starts = np.cumsum(sizes) - sizes
    firsts, lasts, inner_costs = nodes[starts], nodes[starts + sizes - 1], {}
    for travel in model.travels:
        legs = np.append(0.0, travel.costs(nodes[:-1], nodes[1:]))
        legs[starts] = 0
        inner_costs[travel] = np.add.reduceat(legs, starts)
    loads = np.add.reduceat(model.stops.delivery[nodes], starts)
    loads[np.add.reduceat(~model.is_customer[nodes], starts) > 0] = 0
    bounds = np.zeros((len(routes), len(model.types)))
    for type_index, vehicle in enumerate(model.types):
        travel, spec = vehicle.travel, vehicle.spec
        arcs = inner_costs[travel].copy()
        arcs += 0 if vehicle.start is None else travel.costs(np.array([vehicle.start]), firsts)
        arcs += 0 if vehicle.end is None else travel.costs(lasts, np.array([vehicle.end]))
        infeasible = np.isinf(arcs) | (loads > np.array(vehicle.capacity) * 1.000001).any(axis=1)
        cost = spec.fixed_cost + float(spec.cost_per_distance) * np.where(infeasible, 0, arcs)
        bounds[:, type_index] = np.where(infeasible | (vehicle.count == 0), np.inf, cost)
    return bounds


def _match(costs: Floats, counts: Floats) -> Ints:
    """Return a type (column) for each route (row) at least total cost, within the types' `counts`.

    If there are fewer vehicles than routes, each route gets its cheapest type, whatever the counts.
    """
    routes, types = costs.shape
    best: Ints = costs.argmin(axis=1)
    if (np.bincount(best, minlength=types) <= counts).all() or routes > counts.sum():
        return best
    from scipy import optimize, sparse  # noqa: PLC0415 (slow to import)

    supply = np.minimum(counts, routes).astype(np.int64)
    if routes * supply.sum() <= _MAX_ASSIGNMENT_CELLS:
        columns = np.repeat(np.arange(types), supply)
        chosen: Ints = columns[optimize.linear_sum_assignment(costs[:, columns])[1]]
        return chosen
    solved = optimize.linprog(
        costs.ravel(),
        A_ub=sparse.kron(np.ones((1, routes)), sparse.eye(types)),
        b_ub=supply,
        A_eq=sparse.kron(sparse.eye(routes), np.ones((1, types))),
        b_eq=np.ones(routes),
        method="highs-ds",  # The simplex method ends on a vertex, which has whole numbers.
    )
    chosen = solved.x.reshape(routes, types).argmax(axis=1)
    return chosen
