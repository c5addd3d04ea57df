"""This module checks a plan against its model, and computes its cost. It uses no engine code."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TypeAlias

import numpy as np

from filo2x.model.constraints import CONSTRAINTS, first_violation, route_violations
from filo2x.model.constraints.base import RuleViolation
from filo2x.model.data.model import Model
from filo2x.model.data.rules import rules_in_force
from filo2x.model.errors import SolutionError
from filo2x.model.parsing.values import Floats, Ints, Mask, int_if_whole
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.assignment import assign_vehicles
from filo2x.plan.objective import Objective, objective

Routes: TypeAlias = Iterable[Sequence[int]]
# A CVRP plan with more routes than this is checked in arrays, and any other plan route by route.
_QUICK_CHECK_ROUTES = 50


def evaluate(model: Model, routes: Routes, vehicles: Sequence[int] | None = None) -> Objective:
    """Check a plan and return its objective, or raise `SolutionError` for its first violation.

    Each route lists its stops, and the depots where it reloads. `vehicles` holds each route's
    vehicle type; if it is None, `assign_vehicles` picks the types.
    """
    routes = list(routes) if isinstance(routes, Iterable) else routes
    nodes, sizes = flatten(model, routes)
    route_of = np.full(len(model.stops), -1)
    route_of[nodes] = np.repeat(np.arange(len(sizes)), sizes)
    route_of[list(model.depots)] = -1
    vehicles = assign_vehicles(model, routes, vehicles)
    used = [vehicle for vehicle, size in zip(vehicles, sizes, strict=True) if size]
    for constraint in reversed(CONSTRAINTS):
        if message := constraint.plan_violation(model, route_of, used):
            raise SolutionError(message)
    if len(used) > _QUICK_CHECK_ROUTES and not rules_in_force(model):
        distances, is_feasible = _quick_check(model, nodes, sizes[sizes > 0])
        if is_feasible:
            cost = distances.sum() + len(used) * model.types[0].spec.fixed_cost
            return objective(model, route_of >= 0, len(used), int_if_whole(cost))
    costs = []
    for number, (itinerary, vehicle) in enumerate(zip(routes, vehicles, strict=True), 1):
        if len(itinerary):
            route = EvaluatedRoute(model, list(itinerary), vehicle)
            if message := first_violation(route):
                raise SolutionError(f"route {number} {message}")
            costs.append(route.cost)
    return objective(model, route_of >= 0, len(used), _with_prizes(model, costs, route_of >= 0))


def total_cost(model: Model, routes: Iterable[EvaluatedRoute], is_served: Mask) -> float:
    """Return the routes' cost plus the prizes of the unserved stops, with no check of any rule."""
    return _with_prizes(model, [route.cost for route in routes], is_served)


def _with_prizes(model: Model, costs: list[float], is_served: Mask) -> float:
    """Return the sum of the routes' `costs` and the prizes of the unserved stops with no status."""
    if (prizes := model.stops.prize) is not None:
        is_forgone = model.is_customer & ~model.is_excluded & ~is_served & np.isfinite(prizes)
        costs += prizes[is_forgone].tolist()
    total = math.fsum(costs)
    # DIMACS distances are tenths, which floats do not add up exactly.
    return int_if_whole(float(f"{total:.13g}") if model.travel.rounding == "dimacs" else total)


def all_violations(
    model: Model, routes: Sequence[EvaluatedRoute]
) -> list[tuple[int | None, RuleViolation]]:
    """Return every violation of a plan, each with the number of its route.

    The number is None for a violation of the plan as a whole, such as a missing stop.
    """
    route_of = np.full(len(model.stops), -1)
    for route in routes:
        route_of[route.stops] = route.number - 1
    vehicles = [route.type_index for route in routes]
    texts = (rule.plan_violation(model, route_of, vehicles) for rule in reversed(CONSTRAINTS))
    violations: list[tuple[int | None, RuleViolation]] = [
        (None, RuleViolation(text)) for text in texts if text
    ]
    for route in routes:
        for violation in route_violations(route):
            text = f"route {route.number} {violation.text}"
            violations.append((route.number, violation._replace(text=text)))
    return violations


def _quick_check(model: Model, stops: Ints, sizes: Ints) -> tuple[Floats, bool]:
    """Return each route's distance in a CVRP plan, and whether all routes are surely feasible.

    `stops` holds the routes end to end, and `sizes` the number of stops on each. This test uses no
    tolerance, so False only means that the routes must be checked one by one.
    """
    vehicle, ends, depot = model.types[0], np.cumsum(sizes), np.array(model.depots)
    starts, previous = ends - sizes, np.roll(stops, 1)
    previous[starts] = depot
    distances = np.add.reduceat(vehicle.travel.distances(previous, stops), starts)
    distances += vehicle.travel.distances(stops[ends - 1], depot)
    service = np.add.reduceat(model.stops.service[stops, vehicle.service_column], starts)
    longest = (distances + service).max()
    fits = np.add.reduceat(model.stops.delivery[stops, 0], starts).max() <= vehicle.capacity[0]
    is_short = longest <= vehicle.limit("max_route_length") and longest < math.inf
    return distances, bool(fits and is_short and vehicle.travel.rounding != "dimacs")


def without_reloads(model: Model, itineraries: list[list[int]]) -> list[list[int]]:
    """Return the itineraries without the depots where they reload, so with only their stops."""
    if not model.reload_depots:
        return itineraries
    return [[node for node in nodes if model.is_customer[node]] for nodes in itineraries]


def with_valid_reloads(model: Model, nodes: Iterable[int]) -> list[int]:
    """Return `nodes` with a depot kept only if it is a reload depot between two stops."""
    kept: list[int] = []
    for node in nodes:
        may_reload = bool(kept) and model.is_customer[kept[-1]] and node in model.reload_depots
        if model.is_customer[node] or may_reload:
            kept.append(node)
    return kept if not kept or model.is_customer[kept[-1]] else kept[:-1]


def flatten(model: Model, routes: Routes) -> tuple[Ints, Ints]:
    """Return the nodes of all routes end to end, and the number of nodes on each route.

    Raise `SolutionError` if a node is unknown or a stop is visited twice. A depot may be listed
    only between two stops, and only if some vehicle may reload.
    """
    try:
        routes = list(routes)
        sizes = np.array([len(route) for route in routes], dtype=np.int64)
        nodes = np.array(list(chain.from_iterable(routes)))
        if len(nodes) and (nodes.ndim != 1 or nodes.dtype.kind not in "iu"):
            raise TypeError
    except (TypeError, ValueError):
        raise SolutionError("routes must be lists of customers' positions") from None

    def route_number(index: int) -> int:
        """Return the number, from 1, of the route that holds `nodes[index]`."""
        return int(np.searchsorted(np.cumsum(sizes), index, side="right")) + 1

    is_depot = np.isin(nodes, model.depots)
    is_invalid = (nodes < 0) | (nodes >= len(model.stops)) | is_depot
    if is_depot.any() and model.reload_depots:
        is_inner = ~np.roll(is_depot, 1)
        ends = np.cumsum(sizes[sizes > 0])
        is_inner[ends - 1] = is_inner[ends - sizes[sizes > 0]] = False
        is_invalid &= ~(is_depot & is_inner)
    if is_invalid.any():
        index = int(is_invalid.argmax())
        node = int(nodes[index])
        name = model.label(node) if node in model.depots else "not a customer of this instance"
        raise SolutionError(f"route {route_number(index)} lists {node}, which is {name}")
    nodes = nodes.astype(np.int64)
    if len(nodes) and (visits := np.bincount(nodes[~is_depot])).max() > 1:
        customer = int(visits.argmax())
        first, second = map(route_number, np.flatnonzero(nodes == customer)[:2])
        label = model.label(customer)
        raise SolutionError(f"{label} is visited twice, in routes {first} and {second}")
    return nodes, sizes
