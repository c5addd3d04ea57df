"""This module packs the heuristic data that guides the moves, and the penalties of violations."""

import math

import numpy as np
from librt.vecs import extend, vec
from mypy_extensions import i32

from filo2x.model.constraints.loads import largest_load
from filo2x.model.constraints.times import start_bounds
from filo2x.model.data.fleet import VehicleType
from filo2x.model.data.metric import NO_ROAD_DISTANCE, Matrix, longest_distance
from filo2x.model.data.model import Model
from filo2x.model.data.travel import Travel
from filo2x.model.parsing.values import Floats, Ints
from filo2x.plan.objective import request_prizes
from filo2x.search.packing.costs import longest_arc
from filo2x.search.packing.layout import NodeLayout
from filo2x.search.packing.neighbors import row_chunks
from filo2x.search.packing.rich.columns import FieldValues, robust_mean

_SPACING_RANK = 15  # the proximity of the neighbour of this rank measures how sparse an area is
_SAMPLE = 2000  # the arcs from which the typical scales are estimated


class TypicalScales:
    """`TypicalScales` holds the typical distance, time and cost of an arc between near stops.

    They come from a fixed random sample, are in the user's units, and are never 0.
    """

    def __init__(self, layout: NodeLayout) -> None:
        model, rng = layout.model, np.random.default_rng(0)
        rows = rng.integers(layout.num_stops, size=_SAMPLE)
        # The arcs lead to a near neighbour; or to a depot, if all neighbours are at distance 0.
        tails, heads = layout.order[rows], rng.choice(model.depots, _SAMPLE)
        if count := layout.num_neighbors:
            cells = rows * count + rng.integers(min(count, 6), size=_SAMPLE)
            neighbors = layout.order[np.asarray(memoryview(layout.neighbors))[cells]]
            if robust_mean(model.travel.distances(tails, neighbors)):
                heads = neighbors
        arcs = {travel: robust_mean(travel.costs(tails, heads)) for travel in model.travels}
        times = {travel: robust_mean(travel.times(tails, heads)) for travel in model.travels}
        costs = []
        for vehicle in model.types:
            distance_cost = vehicle.rate("cost_per_distance") * arcs[vehicle.travel]
            time_rate = vehicle.rate("cost_per_driving_time") + vehicle.rate("cost_per_duration")
            costs.append(distance_cost + time_rate * times[vehicle.travel])
        self.distance = robust_mean(model.travel.distances(tails, heads)) or 1.0
        self.time = float(np.mean(list(times.values()))) or 1.0
        # This is the largest of any vehicle type, and may be 0.
        self.fixed_cost = float(max(vehicle.spec.fixed_cost for vehicle in model.types))
        self.cost = float(np.mean(costs)) or 0.01 * self.fixed_cost or 1.0


def pack_penalties(layout: NodeLayout, scales: TypicalScales) -> FieldValues:
    """Return the penalty for a unit of each kind of violation, and the constant that rounds costs.

    An excess of one mean stop's load costs one typical arc. An excess of one typical arc's time or
    distance costs 0.3 arcs, and a violation of a yes-or-no rule costs 4.
    """
    model = layout.model
    loads = largest_load(model, layout.order[: layout.num_stops]).mean(axis=0)
    return {
        "load_penalty": scales.cost / np.where(loads > 0, loads, 1.0),
        "tw_penalty": 0.3 * scales.cost / scales.time,
        "distance_penalty": 0.3 * scales.cost / scales.distance,
        "violation_penalty": 4 * scales.cost,
        "cost_rounder": 3.0 * 2.0 ** math.ceil(math.log2(_max_solution_cost(model, scales))),
    }


def _max_solution_cost(model: Model, scales: TypicalScales) -> float:
    """Return a rough upper bound on a solution's cost. Higher costs are summed less exactly."""
    metric, stops = model.travel.metric, model.stops
    longest = longest_arc(metric) if isinstance(metric, Matrix) else longest_distance(metric)
    route_cost = 16 * scales.cost * (1 + longest / scales.distance) + scales.fixed_cost
    prizes = float(request_prizes(model).sum())
    return len(stops) * route_cost + prizes


def pack_guidance(
    layout: NodeLayout, scales: TypicalScales, prizes: Floats, weights: Ints
) -> FieldValues:
    """Return the fields that guide the moves: neighbours, local temperatures and insertion orders.

    `prizes` has each request's prize, and `weights` its importance, which ranks required and
    prioritised requests and is not a load. Both are in the engine's numbering.
    """
    model, stops = layout.model, layout.order[: layout.num_stops]
    neighbors, proximity = _ranked_neighbors(layout, scales)
    spacing = np.ones(layout.num_stops)
    if count := layout.num_neighbors:
        spacing = np.asarray(memoryview(proximity))[min(_SPACING_RANK, count - 1) :: count]
    depots = np.array(model.depots)[:: 1 + len(model.depots) // 16]
    to_depot = np.min([model.travel.distances(depot, stops) for depot in depots[:, None]], axis=0)
    loads = largest_load(model, stops)
    demand = (loads / np.maximum(loads.mean(axis=0), 1e-300)).sum(axis=1)
    # SISR's insertion orders: largest demand first (twice as likely), farthest, and nearest.
    sort_keys = [-demand, -demand, -to_depot, to_depot]
    if model.stops.tw_bounds is not None:
        tw_early, tw_late = start_bounds(model, stops)
        sort_keys += [tw_late - tw_early, tw_early, -tw_late]
    sort_keys += [-key for key in (prizes, weights) if np.ptp(key)]
    if model.backhauls == "strict" and model.stops.pickup is not None:  # Deliveries come first.
        is_backhaul = ~model.stops.delivery[stops].any(axis=1)
        sort_keys = [np.argsort(np.lexsort((key, is_backhaul))) * 1.0 for key in sort_keys]
    return {
        "neighbors": neighbors,
        "proximity": proximity,
        "min_singleton_cost": _min_singleton_costs(model, stops),
        "num_neighbors": layout.num_neighbors,
        "address": layout.addresses,
        "temperature_scale": np.sqrt((spacing / (robust_mean(spacing) or 1.0)).clip(0.05, 16)),
        "sort_keys": np.concatenate(sort_keys).clip(-NO_ROAD_DISTANCE, NO_ROAD_DISTANCE),
        "may_reverse": model.stops.tw_bounds is None and model.stops.shipment is None,
    }


def _ranked_neighbors(layout: NodeLayout, scales: TypicalScales) -> tuple[vec[i32], vec[float]]:
    """Return each stop's neighbours sorted by proximity, and those proximities, as flat arrays.

    Proximity is a cost for the distance, waiting and lateness between two stops; the lowest comes
    first. Of the two directions, the one with the lower proximity counts.
    """
    model, count, order = layout.model, layout.num_neighbors, layout.order
    lists = np.asarray(memoryview(layout.neighbors)).reshape(layout.num_stops + 1, count)
    ranked = vec[i32](capacity=layout.num_stops * count)
    proximity = vec[float](capacity=layout.num_stops * count)
    for rows in row_chunks(layout.num_stops, max(1, count)):
        layout.poll()
        stops, neighbors = order[rows, None], order[lists[rows]]
        outward = _proximity(model, scales, stops, neighbors)
        costs = np.minimum(outward, _proximity(model, scales, neighbors, stops))
        ranks = np.argsort(costs, axis=1, kind="stable")
        ranked = extend(ranked, np.take_along_axis(lists[rows], ranks, axis=1).ravel())
        proximity = extend(proximity, np.take_along_axis(costs, ranks, axis=1).ravel())
    return ranked, proximity


def _min_singleton_costs(model: Model, stops: Ints) -> Floats:
    """Return for each stop a lower bound on the cost of a route that serves only that stop.

    It counts the fixed cost and the distance cost, and is 0 for the stops of a shipment. But if the
    fleet has too many different starts and ends to compute all their arcs, every stop gets the
    lowest fixed cost.
    """
    bounds = np.full(len(stops), np.inf)
    groups: dict[tuple[Travel, int | None, int | None], list[VehicleType]] = {}
    for vehicle in model.types:
        groups.setdefault((vehicle.travel, vehicle.start, vehicle.end), []).append(vehicle)
    if len(groups) * len(stops) > 20_000_000:
        return np.full(len(stops), float(min(vehicle.spec.fixed_cost for vehicle in model.types)))
    for (travel, start, end), group in groups.items():
        arcs = np.zeros(len(stops))
        arcs += 0 if start is None else travel.costs(np.array([start]), stops)
        arcs += 0 if end is None else travel.costs(stops, np.array([end]))
        fixed_cost = min(vehicle.spec.fixed_cost for vehicle in group)
        rate = min(vehicle.rate("cost_per_distance") for vehicle in group)
        bounds = np.minimum(bounds, fixed_cost + rate * np.nan_to_num(arcs, posinf=0))
    return np.where(model.partner[stops] == stops, bounds, 0.0)


def _proximity(model: Model, scales: TypicalScales, tails: Ints, heads: Ints) -> Floats:
    """Return how badly each head suits as the next stop after its tail, in units of cost.

    It adds the distance, a fifth of the minimum wait, and the minimum lateness (Vidal et al. 2013).
    """
    proximity = model.travel.distances(tails, heads).clip(max=NO_ROAD_DISTANCE) / scales.distance
    if model.stops.tw_bounds is not None:
        tail_early, tail_late = start_bounds(model, tails)
        head_early, head_late = start_bounds(model, heads)
        driving = model.travel.times(tails, heads).clip(max=NO_ROAD_DISTANCE)
        time = model.stops.service[tails, 0] + driving
        wait = (head_early - time - tail_late).clip(min=0)
        lateness = (tail_early + time - head_late).clip(min=0)
        proximity += (0.2 * wait + lateness) / scales.time
    return proximity * scales.cost
