"""This module picks a vehicle type for each route of a plan that does not name its vehicles."""

import math
from collections.abc import Callable, Sequence
from itertools import chain, islice, repeat

import numpy as np

from filo2x.model.constraints import first_violation
from filo2x.model.constraints.compatibility import is_compatible
from filo2x.model.constraints.times import start_bounds
from filo2x.model.data.model import Model
from filo2x.model.data.travel import Travel
from filo2x.model.errors import SolutionError
from filo2x.model.parsing.values import Floats, Ints, Mask
from filo2x.model.routes.route import EvaluatedRoute

# The largest table of routes by single vehicles that is solved as an assignment problem, in cells.
_MAX_ASSIGNMENT_CELLS = 4_000_000
_FEW_ROUTES = 150  # up to this many, importing scipy takes longer than assigning them without it
_MARGIN = 1.000001  # a bound must pass a limit by this factor, which allows for rounding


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
    and it is solved again, until all its pairs are exact. Once `is_out_of_time` returns True, the
    best assignment that has been evaluated is returned.
    """
    costs = _lower_bounds(model, routes)
    is_exact, rows = np.isinf(costs), np.arange(len(routes))
    counts = np.array([vehicle.count for vehicle in model.types])
    batch = 1  # the number of vehicle types that a round evaluates for a route
    evaluated: list[tuple[int, float, list[int]]] = []  # infeasible routes, cost, and assignment
    while True:
        # Finite costs are scaled to at most 1, so that one infeasible pair outweighs them all.
        finite = np.where(np.isinf(costs), 0, costs)
        chosen = _match(finite / (finite.max() or 1.0) + np.isinf(costs) * (len(rows) + 1), counts)
        if is_exact[rows, chosen].all():
            return list(map(int, chosen))
        for row in np.flatnonzero(~is_exact[rows, chosen]):
            promising = np.argsort(np.where(is_exact[row], np.inf, costs[row]))[: batch - 1]
            for type_index in {chosen[row], *promising[~is_exact[row, promising]]}:
                route = EvaluatedRoute(model, routes[row], int(type_index))
                cost = math.inf if first_violation(route) else route.cost
                # A rounding error must not make all the untried types with that bound look cheaper.
                if not math.isclose(cost, costs[row, type_index], rel_tol=1e-12):
                    costs[row, type_index] = cost
                is_exact[row, type_index] = True
        exact = costs[rows, chosen]
        evaluated.append((np.isinf(exact).sum(), exact[exact < np.inf].sum(), chosen.tolist()))
        if is_out_of_time():
            return min(evaluated)[2]
        batch *= 2


def _lower_bounds(model: Model, routes: list[list[int]]) -> Floats:
    """Return a lower bound on the cost of each route (row) with each vehicle type (column).

    It is the fixed cost plus the cost of the arcs. It is infinite if the type has no vehicle, if a
    road is missing, if the route has no reload and its deliveries exceed the capacity, or if the
    vehicle's skills, shift or limit on stops rule the route out.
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
    num_stops = np.add.reduceat(model.is_customer[nodes].astype(np.int64), starts)
    is_ruled_out = _is_incompatible(model, routes) | _misses_shift(model, nodes, starts)
    bounds = np.zeros((len(routes), len(model.types)))
    for type_index, vehicle in enumerate(model.types):
        travel, spec = vehicle.travel, vehicle.spec
        arcs = inner_costs[travel].copy()
        arcs += 0 if vehicle.start is None else travel.costs(np.array([vehicle.start]), firsts)
        arcs += 0 if vehicle.end is None else travel.costs(lasts, np.array([vehicle.end]))
        infeasible = np.isinf(arcs) | (loads > np.array(vehicle.capacity) * _MARGIN).any(axis=1)
        infeasible |= is_ruled_out[:, type_index] | (num_stops > vehicle.limit("max_stops"))
        cost = spec.fixed_cost + float(spec.cost_per_distance) * np.where(infeasible, 0, arcs)
        bounds[:, type_index] = np.where(infeasible | (vehicle.count == 0), np.inf, cost)
    return bounds


def _is_incompatible(model: Model, routes: list[list[int]]) -> Mask:
    """Return whether each route (row) has a stop that a vehicle type (column) may not serve."""
    is_incompatible = np.zeros((len(routes), len(model.types)), dtype=bool)
    columns = [needs for needs in (model.stops.skills, model.stops.allowed) if needs is not None]
    barred: dict[tuple[object, ...], list[bool]] = {}  # by a stop's skills and allowed vehicles
    for row, route in enumerate(routes if columns else ()):
        for needs, stop in {tuple(c[stop] for c in columns): stop for stop in route}.items():
            if needs not in barred:
                barred[needs] = [not is_compatible(model, t, stop) for t in range(len(model.types))]
            is_incompatible[row] |= barred[needs]
    return is_incompatible


def _misses_shift(model: Model, nodes: Ints, starts: Ints) -> Mask:
    """Return whether the shift of a vehicle type (column) is sure to rule out each route (row).

    `nodes` holds the routes end to end, and `starts` where each begins. Only travel, service and
    the outer ends of the time windows count.
    """
    is_missed = np.zeros((len(starts), len(model.types)), dtype=bool)
    ends, (early, late) = np.append(starts[1:], len(nodes)) - 1, start_bounds(model, nodes)
    spans: dict[tuple[Travel, int], tuple[Floats, Floats, Floats]] = {}
    for type_index, vehicle in enumerate(model.types if model.is_timed else ()):
        travel, column = vehicle.travel, vehicle.service_column
        if (travel, column) not in spans:
            service = model.stops.service[nodes, column]
            legs = np.nan_to_num(travel.times(nodes[:-1], nodes[1:]), posinf=0)
            clock = np.append(0.0, np.cumsum(legs + service[:-1]))
            clock -= np.repeat(clock[starts], ends + 1 - starts)  # from each route's first stop
            spans[travel, column] = (
                np.maximum.reduceat(early - clock, starts),
                np.minimum.reduceat(late - clock, starts),
                clock[ends] + service[ends],
            )
        no_wait_from, latest_arrival, duration = spans[travel, column]
        arrival = np.full(len(starts), float(vehicle.tw_early))
        if vehicle.start is not None:
            arrival += travel.times(np.array([vehicle.start]), nodes[starts])
        finish = np.maximum(arrival, no_wait_from) + duration
        if vehicle.end is not None:
            finish += travel.times(nodes[ends], np.array([vehicle.end]))
        is_missed[:, type_index] = arrival / _MARGIN > latest_arrival + (_MARGIN - 1) * duration
        is_missed[:, type_index] |= finish / _MARGIN > vehicle.tw_late
    return is_missed


def _match(costs: Floats, counts: Floats) -> Ints:
    """Return a type (column) for each route (row) at least total cost, within the types' `counts`.

    If there are fewer vehicles than routes, each route gets its cheapest type, whatever the counts.
    """
    routes, types = costs.shape
    best: Ints = costs.argmin(axis=1)
    if (np.bincount(best, minlength=types) <= counts).all() or routes > counts.sum():
        return best
    supply = np.minimum(counts, routes).astype(np.int64)
    columns = np.repeat(np.arange(types), supply)
    if routes <= _FEW_ROUTES and routes * len(columns) <= _MAX_ASSIGNMENT_CELLS:
        return columns[_hungarian(costs[:, columns])]
    from scipy import optimize, sparse  # noqa: PLC0415 (slow to import)

    if routes * len(columns) <= _MAX_ASSIGNMENT_CELLS:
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


def _hungarian(costs: Floats) -> Ints:
    """Return a different column for each row at least total cost, by shortest augmenting paths."""
    num_rows, num_columns = costs.shape
    prices, row_of = np.zeros(num_columns), np.full(num_columns, -1)
    for row in range(num_rows):
        distances, previous = costs[row] - prices, np.full(num_columns, -1)
        is_open = np.ones(num_columns, dtype=bool)
        while row_of[column := np.where(is_open, distances, np.inf).argmin()] >= 0:
            is_open[column] = False
            reduced = costs[row_of[column]] - prices
            reduced += distances[column] - reduced[column]
            is_closer = is_open & (reduced < distances)
            distances[is_closer], previous[is_closer] = reduced[is_closer], column
        prices[~is_open] += distances[~is_open] - distances[column]
        while previous[column] >= 0:
            row_of[column], column = row_of[previous[column]], previous[column]
        row_of[column] = row
    return np.argsort(row_of)[num_columns - num_rows :]
