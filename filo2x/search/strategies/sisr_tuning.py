"""The fast preset's settings for a classic problem, each by a rule on its features."""

import math
from dataclasses import dataclass, replace

import numpy as np

from filo2x.engine.cvrp.sisr.constants import FEW_ROUTES
from filo2x.engine.cvrp.sisr.tuning import Tuning
from filo2x.engine.cvrp.solution import Solution
from filo2x.model.data.metric import Matrix
from filo2x.model.parsing.values import Ints
from filo2x.search.packing.cvrp import PlainPacking
from filo2x.search.strategies.cooling import cooling, within

_SPACING_RANK = 15  # the neighbour whose distance stands for the local density
_LONG_ROUTE = 250  # from here on, the steps that walk a whole route grow rarer


@dataclass(frozen=True, kw_only=True)
class Features:
    """Of an instance and its start. Costs are in the engine's steps."""

    customers: int
    routes: int
    route_size: float  # in addresses
    route_stops: float
    arc: float  # between two addresses of a route
    first_arc: float  # from the depot
    spacing_rank: int
    spacing: float
    mean_demand: float
    scale: float = 1.0  # steps in a unit of cost
    is_metric: bool = True  # an insertion never lowers the cost
    is_symmetric: bool = True
    is_tight: bool = False  # no further route may open
    is_full: bool = False  # and two vans seldom have a swap that fits
    is_one_tour: bool = False
    is_warm: bool = False


def measure(packing: PlainPacking, solution: Solution, is_full: bool, is_warm: bool) -> Features:
    customers, packed = solution.depot, packing.packed
    pred, arcs, labels = (
        np.asarray(memoryview(v))[:customers] for v in (solution.pred, solution.arc, solution.route)
    )
    demands = np.asarray(memoryview(packed.demand))[:-1]
    is_served = labels > customers
    is_inner = is_served & (pred < customers)
    if len(packed.addresses):
        addresses = np.asarray(memoryview(packed.addresses))
        is_inner &= addresses != addresses[np.where(is_inner, pred, 0)]
    routes, rank = max(1, solution.routes), min(_SPACING_RANK, packed.degree - 1)
    spacings = np.ones(1, dtype=np.int64)
    if packed.degree:
        spacings = np.asarray(memoryview(packed.neighbor_costs))[rank :: packed.degree]
    first_arc = _robust_mean(arcs[is_served & (pred > customers)])
    arc = _robust_mean(arcs[is_inner]) or _robust_mean(spacings)
    route_stops = max(1, int(is_served.sum())) / routes
    is_tight = solution.routes >= packed.fleet
    return Features(
        customers=customers,
        routes=routes,
        route_size=1 + int(is_inner.sum()) / routes,
        route_stops=route_stops,
        arc=arc,
        first_arc=first_arc,
        spacing_rank=rank,
        spacing=_robust_mean(spacings) or 1.0,
        mean_demand=max(1.0, float(demands.mean())),
        scale=packing.grid.scale,
        is_metric=not isinstance(packing.layout.model.travel.metric, Matrix),
        is_symmetric=solution.problem.symmetric,
        is_tight=is_tight,
        is_full=is_tight and is_full,
        is_one_tour=packed.fleet == 1 and not len(packed.addresses),
        is_warm=is_warm,
    )


def for_part(whole: Features, packing: PlainPacking, solution: Solution) -> Features:
    """Return a whole problem's features, in the steps and the size of one of its parts."""
    stretch, packed = packing.grid.scale / whole.scale, packing.packed
    return replace(
        whole,
        customers=solution.depot,
        routes=max(1, solution.routes),
        arc=whole.arc * stretch,
        first_arc=whole.first_arc * stretch,
        spacing=whole.spacing * stretch,
        spacing_rank=min(whole.spacing_rank, packed.degree - 1),
        mean_demand=max(1.0, float(np.asarray(memoryview(packed.demand)).mean())),
    )


def tune(of: Features) -> Tuning:
    arc, size = of.arc, of.route_size
    # Long routes change shape only by steps that cost many arcs, so they need more heat, and
    # the tail swaps of local search.
    heat = within(size / 8, 2, 16)
    # They can even melt and form anew.
    melt = within((size / 12) ** 0.5, 1, 2.5)
    # Near the depot, routes part ways easily, and heat only scrambles them.
    remoteness = within(of.first_arc / (40 * (arc or 1.0)), 0.65, 1)
    # This keeps an iteration's mean cost to the square root of its route's length.
    rarity = min(1.0, math.sqrt(_LONG_ROUTE / of.route_stops))
    scans_all = of.route_stops <= 40 and of.routes <= FEW_ROUTES
    tour_share = 1.0 if of.is_one_tour and size > 100 else within(size / 2000 - 0.1, 0, 0.5)
    # The shorter the routes, the more it matters who shares a van.
    overfill = 0.5 if of.is_tight else within(1.5 / of.route_stops, 0.15, 0.3)
    hottest, coldest = remoteness * heat * melt * arc, 0.025 * heat**0.5 * arc
    if of.is_full:  # the start is a mere packing, whose long arcs overstate the heat that is needed
        hottest, coldest = 0.3 * hottest, 2 * coldest
    tuning = Tuning(
        cooling=cooling(hottest, coldest, of.customers, of.is_warm),
        arc=arc,
        spacing_rank=of.spacing_rank,
        mean_spacing=of.spacing,
        longest_string=int(within(round(of.route_stops), 2, 10)),
        scan_effort=250.0 if scans_all else 10.0,
        patient_probability=0.0 if of.is_metric else within(10 / of.customers, 0.03, 0.3),
        descent_probability=within(size / 250, 0.1, 0.4) * rarity,
        descent_slack=int(min(0.4 * heat * arc, 2**58)),
        insertion_overload=round(of.mean_demand),
        overload_probability=within(size / 120, 0.3, 0.8) * rarity,
        cold_temperature=0.7 * arc,
        overfill_probability=overfill * min(1.0, 20 / of.route_stops),
        overfill_size=6 if of.is_tight else 10,
        overfill_slack=int(min((15 if of.is_tight else 8) * arc, 2**57)),
        repair_width=24 if of.is_tight else 16,
        move_width=12,
        tour_share=tour_share * of.is_symmetric,
        batch_iterations=int(within(min(of.customers // 2, 5 * of.routes), 96, 512) / rarity),
    )
    return _for_full_vans(tuning) if of.is_full else tuning


def _for_full_vans(tuning: Tuning) -> Tuning:
    """The few moves that fit lie far apart."""
    return replace(
        tuning,
        overfill_probability=1.4 * tuning.overfill_probability,
        repair_width=64,
        move_width=40,
    )


def _robust_mean(costs: Ints) -> float:
    """A mean that the huge entries for "no road" do not swamp."""
    positive = costs[costs > 0]
    if not len(positive):
        return 0.0
    return float(np.minimum(costs, 300 * np.quantile(positive, 0.3, method="lower")).mean())
