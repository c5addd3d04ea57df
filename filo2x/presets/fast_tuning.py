"""The fast preset's settings, each by a rule on the features of the instance and its start."""

import math
from dataclasses import dataclass, replace

import numpy as np

from filo2x.engine.core.packed import NEVER, REQUIRED, Packed
from filo2x.engine.core.solution import Solution
from filo2x.engine.fast.tuning import FEW_ROUTES, Tuning
from filo2x.model.feasibility import van_loads
from filo2x.model.instance import Instance, is_timed
from filo2x.model.values import Ints

_MOST_NEIGHBOR_ENTRIES = 24_000_000  # 12 bytes each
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
    has_heavy: bool = False  # a few customers far above the mean demand
    is_metric: bool = True  # an insertion never lowers the cost
    is_symmetric: bool = True
    is_timed: bool = False
    is_tight: bool = False  # no further route may open
    is_full: bool = False  # and two vans seldom have a swap that fits
    is_one_tour: bool = False
    only_loads_bind: bool = True  # so that trades between routes can judge their own moves
    has_choices: bool = False  # of vehicles, or of whom to serve
    doubt: float = 0.0  # the share of customers whose prize may not pay for a visit
    is_warm: bool = False


def neighbor_count(instance: Instance) -> int:
    """Enough to reach past a customer's own route into a few others, as memory allows."""
    customers = instance.num_customers
    loads = max(1.0, van_loads(instance))
    fleet = math.ceil(loads) if instance.minimize == "vehicles" else instance.max_vehicles
    # Looser than `Features.is_full`, which needs a start, and so comes after the neighbours.
    may_be_full = fleet is not None and (fleet / loads - 1) * (customers / fleet) ** 3 < 1
    wanted = 100 if is_timed(instance) or may_be_full else _within(5 * customers / loads, 40, 100)
    return max(24, int(min(wanted, _MOST_NEIGHBOR_ENTRIES / customers)))


def measure(packed: Packed, solution: Solution, is_metric: bool, is_warm: bool) -> Features:
    customers, rules = solution.depot, packed.rules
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
    rate = 1.0  # of an arc's cost to what it adds to a plan's
    if rules is not None:
        rate = float(np.mean([kind.rate + kind.time_rate for kind in rules.kinds])) or 1.0
    route_stops = max(1, int(is_served.sum())) / routes
    is_tight = solution.routes >= packed.fleet
    prizes = np.asarray(memoryview(packed.prizes))
    visit = rate * (arc + 2 * first_arc / route_stops)
    return Features(
        customers=customers,
        routes=routes,
        route_size=1 + int(is_inner.sum()) / routes,
        route_stops=route_stops,
        arc=rate * arc,
        first_arc=rate * first_arc,
        spacing_rank=rank,
        spacing=_robust_mean(spacings) or 1.0,
        mean_demand=max(1.0, float(demands.mean())),
        has_heavy=bool(demands.max() > 3 * demands.mean()),
        is_metric=is_metric,
        is_symmetric=solution.problem.symmetric,
        is_timed=solution.problem.timed,
        is_tight=is_tight,
        is_full=is_tight and _fitting_swaps(demands[is_served], routes, packed.capacity) < 0.5,
        is_one_tour=packed.fleet == 1 and not len(packed.prizes) and not len(packed.addresses),
        only_loads_bind=not len(packed.prizes)
        and (
            rules is None
            or (
                not (rules.is_timed or len(rules.more_demand) or len(rules.needs))
                and all(kind.length_limit == NEVER for kind in rules.kinds)
            )
        ),
        has_choices=rules is not None
        and (len(rules.kinds) > 1 or len(packed.prizes) > 0 or rules.kinds[0].fixed > 0),
        doubt=float(np.sum((prizes != REQUIRED) & (prizes < 2 * visit))) / len(demands),
        is_warm=is_warm,
    )


def tune(of: Features) -> Tuning:
    arc, size, trades = of.arc, of.route_size, float(of.only_loads_bind)
    # Long routes change shape only by steps that cost many arcs, so they need more heat, and
    # the tail swaps of local search.
    heat = _within((1 - of.doubt) * size / 8, 2, 16)
    # Where only loads hold them, whole routes can melt and form anew.
    melt = _within((size / 12) ** 0.5, 1, 2.5) if trades and not of.has_choices else 1.0
    # Windows leave a customer few places, which lie far apart in cost.
    stiffness = 1.0 + of.is_timed * (1 - of.doubt)
    # Near the depot, routes part ways easily, and heat only scrambles them.
    remoteness = _within(of.first_arc / (40 * (arc or 1.0)), 0.65, 1)
    # This keeps an iteration's mean cost to the square root of its route's length.
    rarity = min(1.0, math.sqrt(_LONG_ROUTE / of.route_stops))
    # Windows keep a customer to the routes of its neighbours, however much room others have.
    scans_all = of.route_stops <= 40 and of.routes <= FEW_ROUTES
    scans_all = scans_all and not (of.is_timed and of.routes > 8)
    tour_share = 1.0 if of.is_one_tour and size > 100 else _within(size / 2000 - 0.1, 0, 0.5)
    # In the heat a route may cost more than its prizes, and one that is given up seldom returns.
    caution = 1 - 0.85 * of.doubt
    last = 0.025 * (heat * stiffness) ** 0.5 * arc
    # The shorter the routes, the more it matters who shares a van.
    overfill = 0.5 if of.is_tight else _within(1.5 / of.route_stops, 0.15, 0.3)
    tuning = Tuning(
        arc=arc,
        first_temperature=remoteness * heat * melt * stiffness * caution * arc,
        last_temperature=last * (1 - 0.6 * of.doubt),
        trial_share=0.4,
        spacing_rank=of.spacing_rank,
        mean_spacing=of.spacing,
        longest_string=int(_within(round(of.route_stops), 2, 10)),
        heavy_odds=0.25 * of.has_heavy,
        scan_effort=250.0 if scans_all else 10.0,
        patient_odds=0.0 if of.is_metric else _within(10 / of.customers, 0.03, 0.3),
        refit_odds=_within(4 / of.customers, 0.05, 0.3) * of.has_choices,
        greed=0.8 * (of.doubt > 0),
        sober_temperature=1.5 * last,
        descent_odds=_within(size / 250, 0.1 + 0.2 * of.doubt, 0.4) * rarity / stiffness,
        descent_slack=int(min(0.6 * heat * arc, 2**58)),
        descent_overload=round(trades * _within(of.route_stops / 10, 1, 3) * of.mean_demand),
        insertion_overload=round(of.mean_demand),
        overload_odds=trades * _within(size / 120, 0.3, 0.8) * rarity,
        cold_temperature=0.7 * arc,
        overfill_odds=trades * overfill / (1 + 2 * of.has_choices) * min(1.0, 20 / of.route_stops),
        overfill_size=6 if of.is_tight else 16,
        overfill_heat=2.0,
        overfill_slack=int(min(15 * arc, 2**57)),
        relief_width=24,
        trade_width=16,
        tour_share=tour_share * (of.is_symmetric and not of.is_timed),
        batch_iterations=int(_within(min(of.customers // 2, 5 * of.routes), 96, 512) / rarity),
        is_warm=of.is_warm,
    )
    return _for_full_vans(tuning) if of.is_full and of.only_loads_bind else tuning


def _for_full_vans(tuning: Tuning) -> Tuning:
    """The few trades that fit lie far apart, and plans freeze early, each in a shape of its own.

    The start is a mere packing, whose long arcs overstate the heat that is needed.
    """
    return replace(
        tuning,
        first_temperature=0.3 * tuning.first_temperature,
        last_temperature=2 * tuning.last_temperature,
        trial_share=0.75,
        overfill_odds=1.4 * tuning.overfill_odds,
        relief_width=64,
        trade_width=40,
    )


def _fitting_swaps(demands: Ints, routes: int, capacity: int) -> float:
    """About how many of the swaps between two routes keep both within capacity."""
    if routes < 2 or not demands.any():
        return math.inf
    size, shares = len(demands) / routes, np.unique_counts(demands).counts / len(demands)
    room = float(capacity) / float(demands.mean()) - size  # in mean demands
    return size**2 * (room + float(shares @ shares))


def _within(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)


def _robust_mean(costs: Ints) -> float:
    """A mean that the huge entries for "no road" do not swamp."""
    positive = costs[costs > 0]
    if not len(positive):
        return 0.0
    return float(np.minimum(costs, 300 * np.quantile(positive, 0.3, method="lower")).mean())
