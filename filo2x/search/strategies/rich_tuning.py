"""This module derives the rich search's parameters from the problem and its initial solution.

`measure` collects the features, and `tune` applies one rule for each parameter. `RichTuning` says
what each parameter means. An address is a group of stops at or very near one location.
"""

from dataclasses import dataclass, replace

import numpy as np

from filo2x.engine.rich.evaluator.evaluator import HARD_PENALTY
from filo2x.engine.rich.solution import RichSolution
from filo2x.engine.rich.tuning import RichTuning
from filo2x.model.data.fleet import VehicleType
from filo2x.model.data.model import Model
from filo2x.search.packing.rich.columns import robust_mean
from filo2x.search.packing.rich.packing import RichPacking
from filo2x.search.strategies.cooling import clamp, make_cooling, scaled_cooling


@dataclass(frozen=True, kw_only=True)
class RichFeatures:
    """`RichFeatures` describes a problem and its initial solution. Costs are in the user's unit."""

    num_stops: int  # served or not
    num_routes: int  # in the initial solution; at least 1
    route_addresses: float  # the mean number of addresses on a route
    route_stops: float  # the mean number of stops on a route
    load_share: float  # the share of those routes' capacity that the stops' load takes
    arc_cost: float  # the typical cost of an arc between two addresses of a route
    depot_arc_cost: float  # the typical cost of the arc from the depot to a route's first stop
    fixed_cost: float  # the largest of any vehicle type
    has_windows: bool  # whether the stops have time windows
    is_metric: bool  # whether inserting a stop (almost) never shortens a route
    has_choices: bool  # whether there are several vehicle types, prizes or fixed costs
    marginal_share: float  # the share of stops whose prize is under twice a visit's typical cost
    has_shipments: bool
    has_reloads: bool
    may_split: bool  # whether orders may be split
    minimizes_routes: bool  # whether the fewest vehicles are asked for
    has_missed_stops: bool  # whether the initial solution misses required or prioritised stops
    is_warm_start: bool = False  # whether the initial solution is mostly the user's


def measure(packing: RichPacking, solution: RichSolution) -> RichFeatures:
    """Return the features from which the search is tuned: sizes, typical costs and rules.

    They describe the packed problem and its initial `solution`.
    """
    layout, model, scales = packing.layout, packing.layout.model, packing.scales
    nodes, sizes, route_types, _ = packing.unpack_routes(solution.links)
    starts = np.cumsum(sizes) - sizes
    # `is_inner` marks the stops that directly follow a stop at another address.
    is_inner = model.is_customer[nodes] & np.roll(model.is_customer[nodes], 1)
    is_inner[starts] = False
    if len(layout.addresses):
        vertices = layout.vertices(nodes) % layout.num_stops
        addresses = np.asarray(memoryview(layout.addresses))[vertices]
        is_inner &= addresses != np.roll(addresses, 1)
    rate, num_routes = scales.cost / scales.distance, max(1, len(sizes))
    legs = model.travel.distances(np.roll(nodes, 1)[is_inner], nodes[is_inner])
    arc_cost = rate * robust_mean(legs) or scales.cost
    depots = np.array([_depot(model, vehicle) for vehicle in model.types])[np.asarray(route_types)]
    depot_arc_cost = rate * robust_mean(model.travel.distances(depots, nodes[starts])) or arc_cost
    route_stops = max(1, len(nodes)) / num_routes
    prizes, weights = packing.fields["prize"], packing.fields["weight"]
    # A visit typically costs one arc, plus its share of the route's two arcs at the depot.
    is_marginal = (weights == 0) & (prizes < 2 * (arc_cost + 2 * depot_arc_cost / route_stops))
    is_marginal &= packing.fields["request"] == np.arange(layout.num_stops)
    return RichFeatures(
        num_stops=layout.num_stops,
        num_routes=num_routes,
        route_addresses=1 + int(is_inner.sum()) / num_routes,
        route_stops=route_stops,
        load_share=model.load_in_vehicles() / num_routes,
        arc_cost=arc_cost,
        depot_arc_cost=depot_arc_cost,
        fixed_cost=scales.fixed_cost,
        has_windows=model.stops.tw_bounds is not None,
        is_metric=packing.fields["min_detour"] == 0,
        has_choices=len(model.types) > 1 or model.stops.prize is not None or scales.fixed_cost > 0,
        marginal_share=float(is_marginal.mean()),
        has_shipments=model.stops.shipment is not None,
        has_reloads=bool(model.reload_depots),
        may_split=model.may_split,
        minimizes_routes=model.minimize == "vehicles",
        has_missed_stops=solution.missed_weight > 0,
    )


def tune(features: RichFeatures, reduces_fleet: bool = False) -> RichTuning:
    """Return the rich search's parameters for a problem with these features.

    With `reduces_fleet` they are for the search that drops routes. That search gains from many
    quick iterations, so it removes fewer stops, tries fewer routes, and has no local search.
    """
    arc, addresses, stops = features.arc_cost, features.route_addresses, features.num_stops
    marginal, has_choices = features.marginal_share, features.has_choices
    # This is more than serving a request normally costs, even with a route of its own.
    visit_cost = 4 * features.depot_arc_cost + 20 * arc + features.fixed_cost

    # The initial temperature is the typical arc cost times the factors below.
    # Long routes change shape only through moves that cost many arcs, so they start hotter. With
    # reloads, iterations are too slow for the search to cool down from a high temperature.
    temperature_scale = clamp((1 - marginal) * addresses / 8, 2, 2 if features.has_reloads else 16)
    # Time windows make routes harder to change, so they up to double the temperature.
    window_factor = 1.0 + (1 - marginal) if features.has_windows else 1.0
    # Routes near the depot exchange stops easily, and a high temperature only scrambles them.
    depot_factor = clamp(features.depot_arc_cost / (40 * arc), 0.65, 1)
    # A high temperature only drops the stops that are barely worth their prizes. So such stops
    # lower it, here and in the first two factors.
    prize_factor = 1 - 0.85 * marginal
    # Splitting matters where a few orders fill a vehicle. It makes routes easy to change.
    splitting = min(1.0, 3 / features.route_stops) if features.may_split else 0.0
    initial = depot_factor * temperature_scale * window_factor * prize_factor * arc
    initial *= (1 - 0.65 * splitting) * (0.7 if features.has_reloads else 1.0)
    # The final temperature is a few percent of an arc, and grows more slowly than the initial one.
    final = 0.025 * (temperature_scale * window_factor) ** 0.5 * (1 - 0.6 * marginal) * arc
    final *= 1.0 if features.has_windows or has_choices else 0.6

    # A shipment is two stops, so a ruin removes more. With reloads, each insertion is slow.
    removed = 12 if features.has_shipments else 10
    if features.has_reloads or reduces_fleet:
        removed = 6
    # The capacity-relaxed perturbation needs a route's load to be the sum of its stops' demands.
    # It is rarer on routes of over 30 stops, where it matters less which stops share a vehicle.
    has_simple_loads = not (features.has_shipments or features.has_reloads)
    relaxed_probability = 0.1 * min(1.0, 30 / features.route_stops) if has_simple_loads else 0.0
    relaxed_probability *= 1.5 if features.has_windows else 1.0
    relaxed_probability *= splitting < 0.3  # Its repair cannot split an order.
    # The search may violate constraints at a penalty, except in four cases:
    # - Where stops are missed, a violation that serves one more would always pay.
    # - With the fewest vehicles and short routes, it seldom gets back to a feasible solution.
    # - With simple loads and no time windows, the relaxed perturbation does better than penalties.
    # - With reloads, penalties make too many insertions worth an exact evaluation.
    is_hard = features.has_missed_stops or (features.minimizes_routes and addresses < 30)
    is_hard = is_hard or (has_simple_loads and not features.has_windows) or features.has_reloads
    # A high temperature opens routes, and with windows, short and full ones are seldom closed.
    keeps_extra_routes = features.has_windows and features.load_share > 0.8 and not has_choices
    # Long routes need the local search's 2-opt and 2-opt* more. Time windows rule many out.
    local_search_probability = clamp(addresses / 83, 0.3 - 0.2 * splitting, 1.2) / window_factor
    return RichTuning(
        cooling=make_cooling(initial, final, stops, features.is_warm_start),
        typical_arc_cost=arc,
        max_visit_cost=visit_cost,
        mean_removed=float(removed),
        # A removed string is no longer than a typical route, or than a typical ruin.
        # A ruin also takes the other parts of split orders, so it needs fewer and longer strings.
        max_string_length=int(clamp(round(features.route_stops + 4 * splitting), 2, removed)),
        # Shipments and reloads make insertions slow, and most of their gains need only a few.
        small_ruin_share=0.0 if has_simple_loads or reduces_fleet else 0.6,
        nearby_routes=4 if reduces_fleet or features.has_reloads else 8,
        # With up to six routes, an insertion can afford to try the distant ones too.
        random_routes=0 if features.num_routes > 6 else 10,
        # SISR skips 1% of the positions. A tiny problem skips more, so that its insertions vary.
        blink_period=min(100, 3 * stops),
        # Random insertions reach solutions that greedy ones never do. That matters on small
        # problems, and wherever an expensive insertion can make a later one cheap.
        random_insertion_probability=clamp(2 / stops, 0.0 if features.is_metric else 0.03, 0.3),
        fill_share=0.3 * splitting,
        local_search_probability=0.0 if reduces_fleet else local_search_probability,
        # The local search can win back more on long routes, so the insertions may end higher.
        local_search_slack=0.6 * temperature_scale * arc,
        relaxed_probability=relaxed_probability,
        relaxed_size=10,
        relaxed_slack=15 * arc,
        repair_neighbors=16 if features.has_windows or has_choices else 28,
        improve_neighbors=16,
        # Route-level moves mainly change vehicles and which stops are served, so they and their
        # trials are rarer without such choices. One route counts for more in a small problem.
        route_move_probability=clamp(4 / stops, 0.03, 0.3) * (1 if has_choices else 0.1),
        trial_share=0.2 if has_choices else 0.1,
        trial_iterations=3.0,
        route_surcharge=clamp(20 - addresses, 0, 6) if keeps_extra_routes else 0.0,
        # Prizes are inflated at high temperature, so that routes are not dropped early.
        prize_inflation=0.8 if marginal > 0 else 0.0,
        initial_penalty=HARD_PENALTY if is_hard else 10.0,
        penalty_increase=1.05,
        penalty_decrease=1.15,
        vehicle_change_probability=0.3,
        vehicle_change_slack=0.1 * visit_cost,
        absence_growth=0.02 if reduces_fleet else 0.03,
        ejection_probability=0.1,
        # With windows, the violations that are left cost more stops than the violations gain.
        feasibility_breaks_rules=not (reduces_fleet and features.has_windows),
        # The last vehicle is saved at the price of much distance, so that counts for less.
        feasibility_temperature=(1.5 if reduces_fleet else 0.3) * arc,
        # Long batches save synchronisation, but on a small problem the solvers' changes collide.
        batch_work=int(1000 * clamp(min(stops // 2, 5 * features.num_routes), 48, 512)),
    )


def randomize(
    tuning: RichTuning, features: RichFeatures, temperature_scale: float, rng: np.random.Generator
) -> RichTuning:
    """Return `tuning` varied at random for one individual, to keep the population diverse.

    The initial temperature is multiplied by `temperature_scale`, the inflation of prizes at high
    temperature is lowered at random, and the share of recreates that fill vehicles up is drawn.
    With probability 0.5, constraints may be violated at a penalty; otherwise they are hard. They
    are always hard with reloads, if required or prioritised stops are missed, or if the fewest
    vehicles are asked for.
    """
    is_hard = features.has_missed_stops or features.minimizes_routes or features.has_reloads
    is_soft = rng.random() < 0.5 and not is_hard
    return replace(
        tuning,
        cooling=scaled_cooling(tuning.cooling, temperature_scale),
        prize_inflation=tuning.prize_inflation * min(1.0, temperature_scale**2) * rng.random(),
        initial_penalty=30.0 if is_soft else HARD_PENALTY,
        fill_share=tuning.fill_share and tuning.fill_share * 3 * rng.random(),
    )


def _depot(model: Model, vehicle: VehicleType) -> int:
    """Return a vehicle type's start node, or else its end node, or else the first depot."""
    return next(node for node in (vehicle.start, vehicle.end, *model.depots) if node is not None)
