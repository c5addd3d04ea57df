"""The settings of the search for problems with rules, each by a rule on the problem's features."""

from dataclasses import dataclass, replace

import numpy as np

from filo2x.engine.rich.evaluator.evaluator import HARD
from filo2x.engine.rich.solution import Plan
from filo2x.engine.rich.tuning import Tuning
from filo2x.model.data.fleet import VehicleType
from filo2x.model.data.model import Model
from filo2x.search.packing.rich.columns import usual
from filo2x.search.packing.rich.packing import RichPacking
from filo2x.search.strategies.cooling import at_heat, cooling, within


@dataclass(frozen=True, kw_only=True)
class Features:
    """Of a problem and its start. Costs are in the user's units."""

    stops: int
    routes: int
    route_size: float  # in addresses
    route_stops: float
    arc: float  # between two addresses of a route
    first_arc: float  # from the depot
    fixed_cost: float
    has_windows: bool
    is_metric: bool  # an insertion never lowers the cost
    has_choices: bool  # of vehicles, or of whom to serve
    marginal_share: float  # of the stops, whose prize may not pay for a visit
    has_shipments: bool
    has_reloads: bool
    has_least_fleet: bool  # as the fewest vehicles are asked for
    is_overbooked: bool  # some stops that are due may not fit
    is_warm: bool = False


def measure(packing: RichPacking, plan: Plan, is_warm: bool = False) -> Features:
    layout, model, scales = packing.layout, packing.layout.model, packing.scales
    nodes, sizes, vehicles = packing.flat(plan.links)
    firsts = np.cumsum(sizes) - sizes
    is_inner = model.is_customer[nodes] & np.roll(model.is_customer[nodes], 1)
    is_inner[firsts] = False
    if len(layout.addresses):
        addresses = np.asarray(memoryview(layout.addresses))[layout.vertices(nodes) % layout.stops]
        is_inner &= addresses != np.roll(addresses, 1)
    rate, routes = scales.cost / scales.distance, max(1, len(sizes))
    legs = model.travel.distances(np.roll(nodes, 1)[is_inner], nodes[is_inner])
    arc = rate * usual(legs) or scales.cost
    homes = np.array([_home(model, own) for own in model.types])[np.asarray(vehicles)]
    first_arc = rate * usual(model.travel.distances(homes, nodes[firsts])) or arc
    route_stops = max(1, len(nodes)) / routes
    prizes, weights = packing.fields["prize"], packing.fields["weight"]
    is_marginal = (weights == 0) & (prizes < 2 * (arc + 2 * first_arc / route_stops))
    is_marginal &= packing.fields["request"] == np.arange(layout.stops)
    return Features(
        stops=layout.stops,
        routes=routes,
        route_size=1 + int(is_inner.sum()) / routes,
        route_stops=route_stops,
        arc=arc,
        first_arc=first_arc,
        fixed_cost=scales.fixed_cost,
        has_windows=model.stops.hours is not None,
        is_metric=packing.fields["least_detour"] == 0,
        has_choices=len(model.types) > 1 or model.stops.prize is not None or scales.fixed_cost > 0,
        marginal_share=float(is_marginal.mean()),
        has_shipments=model.stops.shipment is not None,
        has_reloads=bool(model.reload_depots),
        has_least_fleet=model.minimize == "vehicles",
        is_overbooked=plan.missed > 0,
        is_warm=is_warm,
    )


def tune(of: Features, is_for_fleet: bool = False) -> Tuning:
    """`is_for_fleet`: for the search that drops routes, which gains from small, hasty steps."""
    arc, size, visit = of.arc, of.route_size, 4 * of.first_arc + 20 * of.arc + of.fixed_cost
    # The first temperature, in arcs. Long routes and windows need more to change their shape;
    # where stops are barely worth their prizes, heat would only drop them. Reloads make
    # iterations too slow to cool down from so high.
    heat = within((1 - of.marginal_share) * size / 8, 2, 2 if of.has_reloads else 16)
    stiffness = 1.0 + of.has_windows * (1 - of.marginal_share)
    remoteness = within(of.first_arc / (40 * arc), 0.65, 1)
    caution = 1 - 0.85 * of.marginal_share
    removed = 6 if of.has_reloads or is_for_fleet else 16 if of.has_shipments else 10
    has_plain_loads = not (of.has_shipments or of.has_reloads)  # a route's load is its stops' sum
    # Where not all fits, breaking a rule would always pay; with the least fleet of short routes,
    # there is seldom a way back from it. With no windows, repairs do better than penalties.
    is_hard = of.is_overbooked or (of.has_least_fleet and size < 30)
    is_hard = is_hard or (has_plain_loads and not of.has_windows)
    hottest = remoteness * heat * stiffness * caution * arc
    coldest = 0.025 * (heat * stiffness) ** 0.5 * (1 - 0.6 * of.marginal_share) * arc
    return Tuning(
        cooling=cooling(hottest, coldest, of.stops, of.is_warm),
        arc=arc,
        visit=visit,
        mean_removed=float(removed),
        longest_string=int(within(round(of.route_stops), 2, removed)),
        nearby_routes=8,
        far_routes=0 if of.routes > 6 else 10,  # of a few routes, all are tried
        blink_span=min(100, 3 * of.stops),
        wild_probability=within(2 / of.stops, 0.0 if of.is_metric else 0.03, 0.3),
        descent_probability=within(size / 83, 0.3, 1.2) / stiffness,
        descent_slack=0.6 * heat * arc,
        overfill_probability=0.1 * min(1.0, 30 / of.route_stops) * has_plain_loads,
        overfill_size=10,
        overfill_slack=15 * arc,
        repair_width=16,
        move_width=16,
        regroup_probability=within(4 / of.stops, 0.03, 0.3) * (1 if of.has_choices else 0.1),
        trial_share=0.2 if of.has_choices else 0.1,
        trial_iterations=3.0,
        prize_inflation=0.8 * (of.marginal_share > 0),
        first_penalty=HARD if is_hard else 10.0,
        penalty_step=1.05,
        relief_step=1.15,
        refit_probability=0.3,
        refit_slack=0.1 * visit,
        absence_growth=0.1 if is_for_fleet else 0.03,
        feasibility_temperature=0.3 * arc,
        batch_work=int(1000 * within(min(of.stops // 2, 5 * of.routes), 48, 512)),
    )


def vary(tuning: Tuning, of: Features, heat: float, rng: np.random.Generator) -> Tuning:
    """For one of many short searches. They differ in their leanings, so that their plans do."""
    is_soft = rng.random() < 0.5 and not (of.is_overbooked or of.has_least_fleet)
    return replace(
        tuning,
        cooling=at_heat(tuning.cooling, heat),
        prize_inflation=tuning.prize_inflation * min(1.0, heat**2) * rng.random(),
        first_penalty=30.0 if is_soft else HARD,
    )


def _home(model: Model, vehicle: VehicleType) -> int:
    return next(node for node in (vehicle.start, vehicle.end, *model.depots) if node is not None)
