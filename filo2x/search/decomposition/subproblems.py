"""This module partitions a solution into groups of neighbouring routes, and joins them again."""

from dataclasses import dataclass

import numpy as np

from filo2x.model.constraints import CONSTRAINTS
from filo2x.model.data.metric import NO_ROAD_DISTANCE, Matrix
from filo2x.model.data.model import Model
from filo2x.model.data.stops import connected_components
from filo2x.model.parsing.values import Ints
from filo2x.search.packing.layout import FlatRoutes

_MIN_ROUTES = 4  # for each subproblem, on average
_MIN_CUSTOMERS = 60  # for each subproblem, on average
_RADIAL_PROBABILITY = 0.7  # that a dividing line is chosen to point at a depot
_POLE_CHOICES = 8  # the random stops among which such a line's second pole is chosen


@dataclass(frozen=True)
class Subproblem:
    """A `Subproblem` is a share of the stops and vehicles, as a problem of its own."""

    model: Model  # has all depots, and they come first
    routes: FlatRoutes  # in the numbering of `model`
    nodes: Ints  # each node's index in the whole problem


def partition(
    model: Model,
    routes: FlatRoutes,
    max_routes: int,
    max_parts: int,
    rng: np.random.Generator,
    allows_tiny_parts: bool = False,
) -> list[Subproblem]:
    """Split a solution at random into at most `max_parts` subproblems of neighbouring routes.

    No route is split, and stops that a constraint links stay together, served or not. The unused
    vehicles are shared out, so that all subproblems together may use `max_routes` routes. A small
    solution gives one subproblem, unless `allows_tiny_parts`, with which one route may be a part. A
    group that gets no vehicle is left out, so the list may be empty.
    """
    nodes, sizes, types = routes.nodes, routes.sizes, np.asarray(routes.vehicle_types, np.int64)
    full_parts = min(len(sizes) // _MIN_ROUTES, len(nodes) // _MIN_CUSTOMERS)
    num_parts = max(1, min(max_parts, len(sizes) if allows_tiny_parts else full_parts))
    node_routes = np.repeat(np.arange(len(sizes)), sizes)
    first_stops, route_of = nodes[np.cumsum(sizes) - sizes], np.full(len(model.stops), -1)
    route_of[nodes] = np.where(model.is_customer[nodes], node_routes, -1)
    # A component is a set of stops that must stay together. A random stop gives its location.
    linked = [constraint.linked_groups(model) for constraint in CONSTRAINTS]
    labels = connected_components(len(route_of), [route_of, *linked])
    stops = np.flatnonzero(model.is_customer)
    _, component_of, weights = np.unique(labels[stops], return_inverse=True, return_counts=True)
    by_component = stops[np.argsort(component_of, kind="stable")]
    locations = by_component[np.cumsum(weights) - 1 - rng.integers(weights)]
    groups = _bisect(model, locations, weights, np.arange(len(locations)), num_parts, rng)
    component_part, part_of = np.zeros(len(locations), dtype=np.int64), np.full(len(route_of), -1)
    for index, group in enumerate(rng.permutation(len(groups)).tolist()):
        component_part[groups[group]] = index
    part_of[stops] = component_part[component_of]
    # `spare`, `used` and `share` have an entry for each vehicle type, and a last one for the total.
    counts = [vehicle_type.count for vehicle_type in model.types]
    spare = np.append(counts - np.bincount(types, minlength=len(counts)), max_routes - len(sizes))
    # The spare vehicles of each type go to the subproblems in turn, from a random first one.
    first_parts, parts = rng.integers(len(groups), size=len(spare)), []
    for index in range(len(groups)):
        members, is_inside = np.flatnonzero(part_of == index), part_of[first_stops] == index
        used = np.append(np.bincount(types[is_inside], minlength=len(counts)), is_inside.sum())
        turn = (index - first_parts) % len(groups)
        share = used + np.ceil((spare - turn) / len(groups)).clip(min=0)
        to_whole, to_part = np.append(model.depots, members), np.zeros(len(route_of), np.int64)
        to_part[to_whole] = np.arange(len(to_whole))
        local_nodes = to_part[nodes[is_inside[node_routes]]]
        units = None if routes.units is None else routes.units[is_inside[node_routes]]
        local = FlatRoutes(local_nodes, sizes[is_inside], types[is_inside], units)
        if share[-1] and share[:-1].any() and len(members):
            submodel = model.submodel(members, share[:-1].tolist(), int(share[-1]))
            parts.append(Subproblem(submodel, local, to_whole))
    return parts


def join(parts: list[Subproblem]) -> FlatRoutes:
    """Return the routes of all subproblems together, in the whole problem's numbering."""
    nodes = np.concatenate([part.nodes[part.routes.nodes] for part in parts])
    sizes = np.concatenate([part.routes.sizes for part in parts])
    types = np.concatenate([part.routes.vehicle_types for part in parts])
    units = [part.routes.units for part in parts if part.routes.units is not None]
    return FlatRoutes(nodes, sizes, types, np.concatenate(units) if units else None)


def _bisect(
    model: Model, locations: Ints, weights: Ints, group: Ints, count: int, rng: np.random.Generator
) -> list[Ints]:
    """Split `group` recursively into up to `count` compact groups of about equally many stops.

    `group` holds indices of sets of stops that must stay together. `locations` has one node of each
    set, and `weights` its number of stops. Each split sorts the sets by how much nearer they are to
    one random node than to another, and so needs no coordinates.
    """
    if count == 1 or len(group) < 2:
        return [group]
    poles = _poles(model, locations[group], rng)
    to_a, to_b = model.travel.distances(poles[:, None], locations[group]).clip(max=NO_ROAD_DISTANCE)
    # With coordinates, the difference of the squares gives a straight dividing line.
    keys = to_a - to_b if isinstance(model.travel.metric, Matrix) else to_a**2 - to_b**2
    group = group[np.argsort(keys, kind="stable")]
    total = np.cumsum(weights[group])
    split = int(np.searchsorted(total, total[-1] * (count // 2) / count).clip(1, len(group) - 1))
    left = _bisect(model, locations, weights, group[:split], count // 2, rng)
    return left + _bisect(model, locations, weights, group[split:], count - count // 2, rng)


def _poles(model: Model, locations: Ints, rng: np.random.Generator) -> Ints:
    """Return two random nodes of `locations`, between which `_bisect` draws its dividing line.

    With probability 0.7, the second is the one of eight draws that makes the line point most nearly
    at the depot closest to the first. Each side then has far and near routes, and can move its free
    capacity to the near ones, where it costs least.
    """
    drawn = rng.choice(locations, min(len(locations), 1 + _POLE_CHOICES), replace=False)
    if rng.random() >= _RADIAL_PROBABILITY:
        return drawn[:2]
    depots = np.array(model.depots)
    nearest = depots[[model.travel.distances(depots, drawn[:1]).argmin()]]
    radii = model.travel.distances(nearest, drawn).clip(max=NO_ROAD_DISTANCE)
    gaps = model.travel.distances(drawn[:1], drawn[1:]).clip(max=NO_ROAD_DISTANCE)
    slopes = np.full(len(gaps), np.inf)
    np.divide(abs(radii[1:] - radii[0]), gaps, out=slopes, where=gaps > 0)
    return drawn[[0, 1 + int(slopes.argmin())]]
