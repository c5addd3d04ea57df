"""This module derives the SISR search's parameters from a CVRP and its initial solution.

`measure` collects the features, and `tune` applies one rule for each parameter. `SisrTuning` says
what each parameter means. An address is a group of customers at or very near one location.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from filo2x.engine.cvrp.sisr.constants import FEW_ROUTES
from filo2x.engine.cvrp.sisr.tuning import SisrTuning
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.model.data.metric import Matrix
from filo2x.search.packing.cvrp import CvrpPacking
from filo2x.search.packing.rich.columns import robust_mean
from filo2x.search.strategies.cooling import clamp, make_cooling
from filo2x.search.strategies.fast import has_full_vehicles

_SPACING_RANK = 15  # the cost to the neighbour of this rank measures how sparse an area is
_LONG_ROUTE = 250  # customers; on longer routes, the steps that walk a whole route are made rarer


@dataclass(frozen=True, kw_only=True)
class SisrFeatures:
    """`SisrFeatures` describes a CVRP and its initial solution. Costs are in `CostGrid` steps."""

    num_customers: int
    num_routes: int  # in the initial solution; at least 1
    route_addresses: float  # the mean number of addresses on a route
    route_stops: float  # the mean number of customers on a route
    arc_cost: float  # the typical cost of an arc between two addresses of a route
    depot_arc_cost: float  # the typical cost of the arc from the depot to a route's first customer
    spacing_rank: int  # `_SPACING_RANK`, or the last rank of shorter neighbour lists
    mean_spacing: float  # the typical cost from a customer to its neighbour of that rank
    mean_demand: float  # in the engine's integer loads; at least 1
    scale: float = 1.0  # the grid steps in one unit of the user's cost
    is_metric: bool = True  # whether costs come from coordinates, so that no detour is a shortcut
    is_symmetric: bool = True  # whether every arc costs the same in both directions
    is_fleet_tight: bool = False  # whether all vehicles are in use, so that no route can be opened
    has_full_vehicles: bool = False  # whether, besides, two routes can seldom swap customers
    is_tsp: bool = False  # whether there is one vehicle, and no shared addresses
    is_warm_start: bool = False  # whether the initial solution is mostly the user's


def measure(packing: CvrpPacking, solution: CvrpSolution, is_warm_start: bool) -> SisrFeatures:
    """Return the features from which the search is tuned: a CVRP's sizes and typical costs.

    They are measured on the initial `solution`. `is_warm_start` says that this is mostly the user's
    own routes, and is copied into the result.
    """
    customers, packed = solution.depot, packing.packed
    columns = solution.pred, solution.arc_cost, solution.route
    pred, arcs, route_of = (np.asarray(memoryview(column))[:customers] for column in columns)
    demands = np.asarray(memoryview(packed.demand))[:-1]
    is_served = route_of > customers
    # `is_inner` marks the customers that directly follow a customer at another address.
    is_inner = is_served & (pred < customers)
    if len(packed.addresses):
        addresses = np.asarray(memoryview(packed.addresses))
        is_inner &= addresses != addresses[np.where(is_inner, pred, 0)]
    routes, rank = max(1, solution.num_routes), min(_SPACING_RANK, packed.num_neighbors - 1)
    spacings = np.ones(1, dtype=np.int64)
    if packed.num_neighbors:
        spacings = np.asarray(memoryview(packed.neighbor_costs))[rank :: packed.num_neighbors]
    is_fleet_tight = solution.num_routes >= packed.max_routes
    return SisrFeatures(
        num_customers=customers,
        num_routes=routes,
        route_addresses=1 + int(is_inner.sum()) / routes,
        route_stops=max(1, int(is_served.sum())) / routes,
        arc_cost=robust_mean(arcs[is_inner]) or robust_mean(spacings),
        depot_arc_cost=robust_mean(arcs[is_served & (pred > customers)]),
        spacing_rank=rank,
        mean_spacing=robust_mean(spacings) or 1.0,
        mean_demand=max(1.0, float(demands.mean())),
        scale=packing.grid.scale,
        is_metric=not isinstance(packing.layout.model.travel.metric, Matrix),
        is_symmetric=solution.problem.symmetric,
        is_fleet_tight=is_fleet_tight,
        has_full_vehicles=is_fleet_tight and has_full_vehicles(packing.layout.model),
        is_tsp=packed.max_routes == 1 and not len(packed.addresses),
        is_warm_start=is_warm_start,
    )


def subproblem_features(
    whole: SisrFeatures, packing: CvrpPacking, solution: CvrpSolution
) -> SisrFeatures:
    """Return the features of the `whole` problem, adapted to one of its subproblems.

    The sizes and the mean demand become the subproblem's. The typical costs stay those of the
    whole, converted to the subproblem's cost grid, so that all workers use the same temperatures.
    """
    grid_ratio, packed = packing.grid.scale / whole.scale, packing.packed
    return replace(
        whole,
        num_customers=solution.depot,
        num_routes=max(1, solution.num_routes),
        arc_cost=whole.arc_cost * grid_ratio,
        depot_arc_cost=whole.depot_arc_cost * grid_ratio,
        mean_spacing=whole.mean_spacing * grid_ratio,
        spacing_rank=min(whole.spacing_rank, packed.num_neighbors - 1),
        mean_demand=max(1.0, float(np.asarray(memoryview(packed.demand)).mean())),
    )


def tune(features: SisrFeatures) -> SisrTuning:
    """Return the SISR search's parameters for a CVRP with these features."""
    arc, addresses, route_stops = features.arc_cost, features.route_addresses, features.route_stops
    customers, routes = features.num_customers, features.num_routes
    is_tight = features.is_fleet_tight

    # The initial temperature is the typical arc cost times the three factors below.
    # Long routes change shape only through moves that cost many arcs, so they start hotter.
    temperature_scale = clamp(addresses / 8, 2, 16)
    # Routes of over 12 addresses get up to 2.5 times that temperature, so that the search can
    # restructure them entirely.
    long_route_factor = clamp((addresses / 12) ** 0.5, 1, 2.5)
    # Routes near the depot exchange customers easily, and a high temperature only scrambles them.
    depot_factor = clamp(features.depot_arc_cost / (40 * (arc or 1.0)), 0.65, 1)
    initial = 1.3 * depot_factor * temperature_scale * long_route_factor * arc
    # The final temperature is a few percent of an arc, and grows more slowly than the initial one.
    final = 0.025 * temperature_scale**0.5 * arc

    # The local search and the repair of an excess load walk whole routes. Their probabilities are
    # multiplied by this, so that an iteration's mean time grows with the square root of the length.
    walk_factor = min(1.0, math.sqrt(_LONG_ROUTE / route_stops))
    # Lin-Kernighan search orders a long route better than SISR does. It gets all batches of a TSP
    # with over 100 addresses, and otherwise up to half, on routes of over 200.
    is_large_tsp = features.is_tsp and addresses > 100
    lin_kernighan_share = 1.0 if is_large_tsp else clamp(addresses / 2000 - 0.1, 0, 0.5)
    # The capacity-relaxed perturbation changes which customers share a vehicle. That matters most
    # where routes are short, or where no further route can be opened.
    relaxed_probability = 0.5 if is_tight else clamp(1 / route_stops, 0.1, 0.2)
    relaxed_probability *= min(1.0, 20 / route_stops)
    # A repair scans whole routes, so on long ones it looks at fewer neighbours. Where no route can
    # be opened it is harder, so below, the perturbation is smaller and may cost more.
    repair_neighbors = int(clamp(800 / route_stops, 24 if is_tight else 10, 32))
    improve_neighbors = 12
    if features.has_full_vehicles:
        # The initial solution is then a mere bin packing, whose long arcs overstate the temperature
        # that is needed. The few moves that fit are between customers that lie far apart.
        initial, final = 0.25 * initial, 2 * final
        relaxed_probability *= 1.4
        repair_neighbors, improve_neighbors = 64, 40
    return SisrTuning(
        cooling=make_cooling(initial, final, customers, features.is_warm_start),
        typical_arc_cost=arc,
        spacing_rank=features.spacing_rank,
        mean_spacing=features.mean_spacing,
        # A removed string is no longer than a typical route, or than SISR's 10 customers.
        max_string_length=int(clamp(round(route_stops), 2, 10)),
        # With a few short routes, an insertion can afford to try every position.
        scan_positions=250.0 if route_stops <= 40 and routes <= FEW_ROUTES else 10.0,
        # A matrix may have shortcuts, so that an expensive insertion makes a later one cheap. Some
        # iterations therefore finish their insertions whatever the first ones cost.
        no_early_abort_probability=0.0 if features.is_metric else clamp(10 / customers, 0.03, 0.3),
        # Long routes need the local search's 2-opt* more, and it can win back more on them.
        local_search_probability=clamp(addresses / 250, 0.1, 0.3) * walk_factor,
        local_search_slack=int(min(0.25 * temperature_scale * arc, 2**58)),
        # An insertion may exceed the capacity by two typical customers, until a repair. This moves
        # free capacity between routes, which the search otherwise seldom does.
        insertion_overload=round(features.mean_demand * 2),
        overload_probability=0.7 * walk_factor,
        cold_temperature=0.7 * arc,
        relaxed_probability=relaxed_probability,
        relaxed_size=6 if is_tight else 10,
        # A CROSS-exchange moves a good part of two routes, so its time grows with their length.
        cross_probability=0.07 * walk_factor**2,
        cross_slack=int(min(2 * arc, 2**57)),
        repair_slack=int(min((30 if is_tight else 7) * arc, 2**57)),
        repair_neighbors=repair_neighbors,
        improve_neighbors=improve_neighbors,
        # Lin-Kernighan moves reverse parts of a route, so they need symmetric costs.
        lin_kernighan_share=lin_kernighan_share if features.is_symmetric else 0.0,
        # Long batches save synchronisation, but on a small problem the solvers' changes collide.
        batch_iterations=int(clamp(min(customers // 2, 5 * routes), 96, 512) / walk_factor),
    )
