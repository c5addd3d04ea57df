"""What guides the moves, and how the evaluator weighs one kind of excess against another."""

import math

import numpy as np
from librt.vecs import extend, vec
from mypy_extensions import i32

from filo2x.model.constraints.loads import largest_load
from filo2x.model.constraints.times import deadlines
from filo2x.model.data.fleet import VehicleType
from filo2x.model.data.metric import FARTHEST, Matrix, longest_distance
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Floats, Ints
from filo2x.search.packing.costs import longest_arc
from filo2x.search.packing.layout import Layout
from filo2x.search.packing.neighbors import row_chunks
from filo2x.search.packing.rich.columns import Fields, usual

_SPACING_RANK = 15  # the neighbour whose distance stands for the local density
_SAMPLE = 2000


class Scales:
    """The usual sizes of things, from a sample of arcs between near stops."""

    def __init__(self, layout: Layout) -> None:
        model, rng = layout.model, np.random.default_rng(0)
        rows = rng.integers(layout.stops, size=_SAMPLE)
        tails, heads = layout.order[rows], rng.choice(model.depots, _SAMPLE)
        if layout.degree:
            ranks = rng.integers(min(layout.degree, 6), size=_SAMPLE)
            near = layout.order[
                np.asarray(memoryview(layout.neighbors))[rows * layout.degree + ranks]
            ]
            if usual(model.travel.distances(tails, near)):
                heads = near
        arcs = {
            travel: [usual(of(tails, heads)) for of in (travel.costs, travel.times)]
            for travel in model.travels
        }
        costs = [
            own.given.cost_per_distance * arcs[own.travel][0]
            + (own.rate("cost_per_driving_time") + own.rate("cost_per_duration"))
            * arcs[own.travel][1]
            for own in model.types
        ]
        self.distance = usual(model.travel.distances(tails, heads)) or 1.0
        self.time = float(np.mean([time for _, time in arcs.values()])) or 1.0
        self.fixed_cost = float(max(own.given.fixed_cost for own in model.types))
        self.cost = float(np.mean(costs)) or 0.01 * self.fixed_cost or 1.0


def pack_prices(layout: Layout, scales: Scales) -> Fields:
    model = layout.model
    loads = largest_load(model, layout.order[: layout.stops]).mean(axis=0)
    return {
        "load_price": scales.cost / np.where(loads > 0, loads, 1.0),
        "time_price": 0.3 * scales.cost / scales.time,
        "distance_price": 0.3 * scales.cost / scales.distance,
        "breach_price": 4 * scales.cost,
        "cost_grain": 3.0 * 2.0 ** math.ceil(math.log2(_dearest_plan(model, scales))),
    }


def _dearest_plan(model: Model, scales: Scales) -> float:
    """Return about the most that a plan costs. Dearer ones are only summed less exactly."""
    metric, stops = model.travel.metric, model.stops
    longest = longest_arc(metric) if isinstance(metric, Matrix) else longest_distance(metric)
    route = 16 * scales.cost * (1 + longest / scales.distance) + scales.fixed_cost
    prizes = 0.0 if stops.prize is None else float(stops.prize.sum(where=np.isfinite(stops.prize)))
    return len(stops) * route + prizes


def pack_guidance(layout: Layout, scales: Scales, prizes: Floats, weights: Ints) -> Fields:
    model, stops = layout.model, layout.order[: layout.stops]
    neighbors, proximity = _ranked_neighbors(layout, scales)
    spacing = np.ones(layout.stops)
    if degree := layout.degree:
        spacing = np.asarray(memoryview(proximity))[min(_SPACING_RANK, degree - 1) :: degree]
    depots = np.array(model.depots)[:: 1 + len(model.depots) // 16]
    away = np.min(
        [model.travel.distances(depots[[at]], stops) for at in range(len(depots))], axis=0
    )
    loads = largest_load(model, stops)
    bulk = (loads / np.maximum(loads.mean(axis=0), 1e-300)).sum(axis=1)
    orders = [-bulk, -bulk, -away, away]
    if model.stops.hours is not None:
        opens, closes = deadlines(model, stops)
        orders += [closes - opens, opens, -closes]
    orders += [-key for key in (prizes, weights) if np.ptp(key)]
    return {
        "neighbors": neighbors,
        "proximity": proximity,
        "least_alone": _least_alone(model, stops),
        "degree": layout.degree,
        "address": layout.addresses,
        "heat": np.sqrt((spacing / (usual(spacing) or 1.0)).clip(0.05, 16)),
        "orders": np.concatenate(orders).clip(-FARTHEST, FARTHEST),
        "may_reverse": model.stops.hours is None and model.stops.shipment is None,
    }


def _ranked_neighbors(layout: Layout, scales: Scales) -> tuple[vec[i32], vec[float]]:
    """Sort each list by how well its stops follow each other; return that measure too."""
    model, degree, order = layout.model, layout.degree, layout.order
    lists = np.asarray(memoryview(layout.neighbors)).reshape(layout.stops + 1, degree)
    ranked = vec[i32](capacity=layout.stops * degree)
    proximity = vec[float](capacity=layout.stops * degree)
    for rows in row_chunks(layout.stops, max(1, degree)):
        layout.poll()
        here, there = order[rows, None], order[lists[rows]]
        near = np.minimum(*(_proximity(model, scales, *e) for e in ((here, there), (there, here))))
        ranks = np.argsort(near, axis=1, kind="stable")
        ranked = extend(ranked, np.take_along_axis(lists[rows], ranks, axis=1).ravel())
        proximity = extend(proximity, np.take_along_axis(near, ranks, axis=1).ravel())
    return ranked, proximity


def _least_alone(model: Model, stops: Ints) -> Floats:
    """Bound the cost of a route for each stop alone, if the fleet has few distinct starts."""
    least = np.full(len(stops), np.inf)
    ways: dict[tuple[object, ...], list[VehicleType]] = {}
    for own in model.types:
        ways.setdefault((own.travel, own.start, own.end), []).append(own)
    if len(ways) * len(stops) > 20_000_000:
        return np.full(len(stops), float(min(own.given.fixed_cost for own in model.types)))
    for alike in ways.values():
        own, arcs = alike[0], np.zeros(len(stops))
        arcs += 0 if own.start is None else own.travel.costs(np.array([own.start]), stops)
        arcs += 0 if own.end is None else own.travel.costs(stops, np.array([own.end]))
        fixed = min(each.given.fixed_cost for each in alike)
        rate = min(each.given.cost_per_distance for each in alike)
        least = np.minimum(least, fixed + rate * np.nan_to_num(arcs, posinf=0))
    is_single: Floats = least * (model.partner[stops] == stops)
    return is_single


def _proximity(model: Model, scales: Scales, tails: Ints, heads: Ints) -> Floats:
    """Return the arc, a fifth of the least wait, and the least lateness (Vidal et al. 2013)."""
    near = model.travel.distances(tails, heads).clip(max=FARTHEST) / scales.distance
    if model.stops.hours is not None:
        (first, last), (opens, closes) = deadlines(model, tails), deadlines(model, heads)
        step = model.stops.service[tails, 0] + model.travel.times(tails, heads).clip(max=FARTHEST)
        wait, lateness = (opens - step - last).clip(min=0), (first + step - closes).clip(min=0)
        near += (0.2 * wait + lateness) / scales.time
    return near * scales.cost
