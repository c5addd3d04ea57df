"""Checking routes against a problem, with nothing from the engine."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TypeAlias

import numpy as np

from filo2x.model.constraints import CONSTRAINTS, route_fault, route_faults
from filo2x.model.constraints.base import Fault
from filo2x.model.data.model import Model
from filo2x.model.data.rules import rules_in_force
from filo2x.model.errors import SolutionError
from filo2x.model.parsing.values import Floats, Ints, Mask, plain
from filo2x.model.routes.route import Route
from filo2x.plan.assignment import assign_vehicles
from filo2x.plan.objective import Objective, objective

Routes: TypeAlias = Iterable[Sequence[int]]
# A CVRP plan with more routes than this is checked in arrays, and any other plan route by route.
_SCREENED_ROUTES = 50


def evaluate(model: Model, routes: Routes, vehicles: Sequence[int] | None = None) -> Objective:
    """Return a plan's objective, or raise `SolutionError`. `filo2x.check` has the details."""
    routes = list(routes) if isinstance(routes, Iterable) else routes
    nodes, sizes = flatten(model, routes)
    route_of = np.full(len(model.stops), -1)
    route_of[nodes] = np.repeat(np.arange(len(sizes)), sizes)
    route_of[list(model.depots)] = -1
    vehicles = assign_vehicles(model, routes, vehicles)
    used = [vehicle for vehicle, size in zip(vehicles, sizes, strict=True) if size]
    for constraint in reversed(CONSTRAINTS):
        if fault := constraint.plan_fault(model, route_of, used):
            raise SolutionError(fault)
    if len(used) > _SCREENED_ROUTES and not rules_in_force(model):
        distances, is_clear = _screen(model, nodes, sizes[sizes > 0])
        if is_clear:
            cost = distances.sum() + len(used) * model.types[0].given.fixed_cost
            return objective(model, route_of >= 0, len(used), plain(cost))
    driven = []
    for number, (itinerary, vehicle) in enumerate(zip(routes, vehicles, strict=True), 1):
        if len(itinerary):
            route = Route(model, list(itinerary), vehicle)
            if fault := route_fault(route):
                raise SolutionError(f"route {number} {fault}")
            driven.append(route.cost)
    return objective(model, route_of >= 0, len(used), _with_prizes(model, driven, route_of >= 0))


def total_cost(model: Model, routes: Iterable[Route], is_served: Mask) -> float:
    """Return what routes cost, with the prizes that they forgo, whatever rules they break."""
    return _with_prizes(model, [route.cost for route in routes], is_served)


def _with_prizes(model: Model, costs: list[float], is_served: Mask) -> float:
    if (prizes := model.stops.prize) is not None:
        costs += prizes[
            model.is_customer & ~model.is_held & ~is_served & np.isfinite(prizes)
        ].tolist()
    return plain(_tidy(model, math.fsum(costs)))


def all_faults(model: Model, routes: Sequence[Route]) -> list[tuple[int | None, Fault]]:
    """Return every rule that a plan breaks, each with its route's number if it has one."""
    route_of = np.full(len(model.stops), -1)
    for route in routes:
        route_of[route.stops] = route.number - 1
    texts = (
        each.plan_fault(model, route_of, [r.vehicle for r in routes])
        for each in reversed(CONSTRAINTS)
    )
    faults: list[tuple[int | None, Fault]] = [(None, Fault(text)) for text in texts if text]
    for route in routes:
        faults += [
            (route.number, f._replace(text=f"route {route.number} {f.text}"))
            for f in route_faults(route)
        ]
    return faults


def _screen(model: Model, stops: Ints, sizes: Ints) -> tuple[Floats, bool]:
    """Return the distances of all routes of a classic problem, and whether all surely hold."""
    own, ends, depot = model.types[0], np.cumsum(sizes), np.array(model.depots)
    starts, previous = ends - sizes, np.roll(stops, 1)
    previous[starts] = depot
    distances = np.add.reduceat(own.travel.distances(previous, stops), starts)
    distances += own.travel.distances(stops[ends - 1], depot)
    lengths = distances + np.add.reduceat(model.stops.service[stops, own.service_column], starts)
    fits = np.add.reduceat(model.stops.delivery[stops, 0], starts).max() <= own.capacity[0]
    is_short = lengths.max() <= own.limit("max_route_length") and lengths.max() < math.inf
    return distances, bool(fits and is_short and own.travel.rounding != "dimacs")


def _tidy(model: Model, cost: float) -> float:
    """Tenths do not add up exactly."""
    return float(f"{cost:.13g}") if model.travel.rounding == "dimacs" else cost


def without_reloads(model: Model, itineraries: list[list[int]]) -> list[list[int]]:
    if not model.reload_depots:
        return itineraries
    return [[node for node in each if model.is_customer[node]] for each in itineraries]


def with_sound_reloads(model: Model, nodes: Iterable[int]) -> list[int]:
    """Keep a depot only between two stops, and only if vehicles may reload there."""
    kept: list[int] = []
    for node in nodes:
        may_reload = bool(kept) and model.is_customer[kept[-1]] and node in model.reload_depots
        if model.is_customer[node] or may_reload:
            kept.append(node)
    return kept if not kept or model.is_customer[kept[-1]] else kept[:-1]


def flatten(model: Model, routes: Routes) -> tuple[Ints, Ints]:
    """Return all nodes in a row, and each route's size.

    No stop repeats, and a depot stands only between two stops, where vehicles reload.
    """
    try:
        routes = list(routes)
        sizes = np.array([len(route) for route in routes], dtype=np.int64)
        nodes = np.array(list(chain.from_iterable(routes)))
        if len(nodes) and (nodes.ndim != 1 or nodes.dtype.kind not in "iu"):
            raise TypeError
    except (TypeError, ValueError):
        raise SolutionError("routes must be lists of customers' positions") from None

    def route_of(index: int) -> int:
        return int(np.searchsorted(np.cumsum(sizes), index, side="right")) + 1

    is_depot = np.isin(nodes, model.depots)
    foreign = (nodes < 0) | (nodes >= len(model.stops)) | is_depot
    if is_depot.any() and model.reload_depots:
        is_inner = ~np.roll(is_depot, 1)
        ends = np.cumsum(sizes[sizes > 0])
        is_inner[ends - 1] = is_inner[ends - sizes[sizes > 0]] = False
        foreign &= ~(is_depot & is_inner)
    if foreign.any():
        index = int(foreign.argmax())
        node = int(nodes[index])
        what = model.label(node) if node in model.depots else "not a customer of this instance"
        raise SolutionError(f"route {route_of(index)} lists {node}, which is {what}")
    nodes = nodes.astype(np.int64)
    if len(nodes) and (visits := np.bincount(nodes[~is_depot])).max() > 1:
        customer = int(visits.argmax())
        first, second = map(route_of, np.flatnonzero(nodes == customer)[:2])
        label = model.label(customer)
        raise SolutionError(f"{label} is visited twice, in routes {first} and {second}")
    return nodes, sizes
