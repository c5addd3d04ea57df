"""This module drops the rules that no route can break, so that the search need not test them.

Each step keeps the feasible routes and their costs exactly as they are: it drops a rule only if a
bound proves that the remaining rules imply it. What remains may be a CVRP, which has the quicker
engine. The search's plan is still checked against the whole model.
"""

import math
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from filo2x.model.data.fleet import VehicleType
from filo2x.model.data.metric import longest_distance
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Floats

_MARGIN = 1 + 1e-9  # widens each bound by more than the rounding errors that the check tolerates
_LIMITS = (
    "max_stops",
    "max_distance",
    "max_route_length",
    "max_driving_time",
    "max_route_duration",
)


class RouteBounds(NamedTuple):
    """`RouteBounds` holds upper bounds on the totals of any route of one vehicle type."""

    stops: float
    distance: float
    service: float  # with setup and loading
    driving: float
    duration: float  # if it waits for no time window


def without_redundant_rules(model: Model) -> Model:
    """Return a model with the same plans and costs, less the rules that are proved not to bind."""
    model = _without_loads(_without_compatibility(model))
    has_limits = any(v.limit(name) < math.inf for v in model.types for name in _LIMITS)
    if not (has_limits or model.is_timed):
        return model
    bounds = _route_bounds(model)
    model = _without_windows(model, bounds)
    types = (_without_limits(model, v, bound) for v, bound in zip(model.types, bounds, strict=True))
    return replace(model, types=tuple(types))


def _without_compatibility(model: Model) -> Model:
    """Drop the skills if every vehicle has them all, and the allowed vehicles if they are all."""
    stops = model.stops
    if stops.skills is not None:
        needed = frozenset[str]().union(*set(stops.skills))
        if all(needed.issubset(vehicle.spec.skills) for vehicle in model.types):
            stops = replace(stops, skills=None)
    if stops.allowed is not None:
        if all(types is None or len(types) == len(model.types) for types in stops.allowed):
            stops = replace(stops, allowed=None)
    return model if stops is model.stops else replace(model, stops=stops)


def _without_loads(model: Model) -> Model:
    """Drop each load dimension that no vehicle can fill before it has filled another."""
    stops, num_loads = model.stops, model.stops.delivery.shape[1]
    limits_breaks = any(spec.max_load for vehicle in model.types for spec in vehicle.breaks)
    if num_loads == 1 or limits_breaks or model.may_split:
        return model
    names = ("delivery", "pickup", "shipment_load")
    tables = {name: table for name in names if (table := getattr(stops, name)) is not None}
    # What is on board at any time is some of these rows. A shipment has two, which is safe.
    goods = np.abs(np.concatenate(list(tables.values())))
    capacities = np.array([vehicle.capacity for vehicle in model.types], dtype=np.float64)
    kept = list(range(num_loads))
    for load in reversed(range(num_loads)):
        others = [other for other in kept if other != load]
        bounds = [
            _knapsack(goods[:, load], goods[:, k], capacities[:, k] * _MARGIN) for k in others
        ]
        if others and (np.min(bounds, axis=0) * _MARGIN <= capacities[:, load]).all():
            kept = others
    if len(kept) == num_loads:
        return model
    return replace(
        model,
        stops=replace(stops, **{name: table[:, kept] for name, table in tables.items()}),
        types=tuple(replace(v, capacity=tuple(v.capacity[k] for k in kept)) for v in model.types),
        sheet=replace(model.sheet, load_units=tuple(model.sheet.load_units[k] for k in kept)),
    )


def _knapsack(values: Floats, sizes: Floats, capacities: Floats) -> Floats:
    """Return for each capacity an upper bound on the total value of items whose sizes fit in it.

    This is Dantzig's bound: it takes the items by falling value per size, and a share of the last.
    """
    is_free = sizes == 0
    free, values, sizes = values[is_free].sum(), values[~is_free], sizes[~is_free]
    order = np.argsort(-values / sizes)
    filled, gained = (np.append(0.0, np.cumsum(column[order])) for column in (sizes, values))
    bounds: Floats = free + np.interp(capacities, filled, gained)
    return bounds


def _route_bounds(model: Model) -> list[RouteBounds]:
    """Return each vehicle type's bounds, from the most stops that fit and the longest arc.

    A bound is infinite where reloads, breaks, traffic or release times would have to be counted.
    """
    stops, longest = model.stops, cache(longest_distance)
    demands = stops.delivery[model.is_customer] * (not model.may_split)
    capacities = np.array([vehicle.capacity for vehicle in model.types], dtype=np.float64) * _MARGIN
    ones = np.ones(len(demands))
    fitting = [_knapsack(ones, *pair) for pair in zip(demands.T, capacities.T, strict=True)]
    longest_visit = stops.service.max() + (0 if stops.setup is None else stops.setup.max())
    bounds = []
    for vehicle, count in zip(model.types, np.floor(np.min(fitting, axis=0)).tolist(), strict=True):
        if vehicle.reload_depots:
            bounds.append(RouteBounds(model.num_customers, *[math.inf] * 4))
            continue
        travel, legs = vehicle.travel, (count + 1) * _MARGIN
        arc = longest(travel.metric) + (travel.rounding != "exact")  # rounding may add up to 1
        arc_time = longest(travel.durations) if travel.durations else arc / (travel.speed or 1.0)
        driving = math.inf if travel.traffic else legs * arc_time / travel.speed_factor
        service = (legs + 1) * longest_visit
        may_pause = vehicle.breaks or vehicle.drivers_hours or stops.release is not None
        duration = math.inf if may_pause else driving + service
        bounds.append(RouteBounds(count, legs * arc, service, driving, duration))
    return bounds


def _without_windows(model: Model, bounds: list[RouteBounds]) -> Model:
    """Drop the time windows if all nodes are open from the first start to the last end of a route.

    No route then waits, so none gains by starting after its shift does.
    """
    stops = model.stops
    if stops.tw_bounds is None or stops.windows is not None or stops.promise is not None:
        return model
    opening, closing = stops.tw_bounds[:, 0].max(), stops.tw_bounds[:, 1].min()
    for vehicle, bound in zip(model.types, bounds, strict=True):
        last_end = min(vehicle.tw_late, vehicle.tw_early + bound.duration)
        if opening > vehicle.tw_early or closing < last_end:
            return model
    return replace(model, stops=replace(stops, tw_bounds=None, late_cost=None, max_lateness=None))


def _without_limits(model: Model, vehicle: VehicleType, bound: RouteBounds) -> VehicleType:
    """Return a vehicle type without the limits, and the shift, that its routes cannot reach."""
    duration = bound.duration if model.stops.tw_bounds is None else math.inf
    shift = math.inf if vehicle.drivers_hours else vehicle.tw_late - vehicle.tw_early
    totals = (
        bound.stops,
        bound.distance,
        bound.distance + bound.service,
        min(bound.driving, shift),
        min(duration, shift),
    )
    pairs = zip(_LIMITS, totals, strict=True)
    dropped: dict[str, Any] = {
        n: None for n, total in pairs if total <= vehicle.limit(n) < math.inf
    }
    if dropped:
        vehicle = replace(vehicle, spec=replace(vehicle.spec, **dropped))
    if duration <= shift and duration < math.inf and model.stops.promise is None:
        vehicle = replace(vehicle, tw_early=0.0, tw_late=math.inf)
    return vehicle
