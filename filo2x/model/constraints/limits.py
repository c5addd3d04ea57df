"""This module holds the limits on a route's length, distance, driving time and number of stops."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from filo2x.model.constraints import base
from filo2x.model.constraints.base import InfeasibilityBound, ResidualLimit, RuleViolation
from filo2x.model.data.fleet import VehicleType
from filo2x.model.data.model import Model
from filo2x.model.parsing import values
from filo2x.model.parsing.values import Floats, Ints, exceeds, int_if_whole, tolerance_for
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.routes.singletons import SingletonRoutes
from filo2x.model.violations import UnservedReason, ViolationKind

Amount = TypeVar("Amount", float, Floats)


class RouteLimit(NamedTuple):
    """A `RouteLimit` says how to measure one of the totals that a `Vehicle` can limit."""

    field: str  # the field of `Vehicle` that sets the limit, and the value of its `ViolationKind`
    template: str  # the words for a route's total in a message, with {} for the number
    total: Callable[[EvaluatedRoute], float]  # returns a route's total
    # This returns, for each of some stops, the least total of a route that serves it.
    lower_bound: Callable[[SingletonRoutes], Floats]
    # This returns, for each of some stops, the least that it adds to a route's total.
    min_increase: Callable[[EvaluatedRoute, Ints], Floats]


def _length(vehicle: VehicleType, distance: Amount, service: Amount) -> Amount:
    """Return the distance plus the service time, or the distance if time has a unit of its own."""
    return distance if vehicle.travel.has_time_unit else distance + service


def _detours(route: EvaluatedRoute, stops: Ints, arcs: Callable[[Ints, Ints], Floats]) -> Floats:
    """Return for each of the stops its smallest detour, over all positions in the route.

    `arcs(tails, heads)` gives the distances or the times in which the detour is measured. On a
    route with no start depot or no end depot, the stop may also go first or last.
    """
    nodes, stops = route.nodes[None, :], stops[:, None]
    with np.errstate(invalid="ignore"):
        inward, outward = arcs(nodes, stops), arcs(stops, nodes)
        detours = [inward[:, :-1] + outward[:, 1:] - arcs(nodes[:, :-1], nodes[:, 1:])]
    if route.vehicle_type.start is None:
        detours.append(outward[:, :1])
    if route.vehicle_type.end is None:
        detours.append(inward[:, -1:])
    smallest: Floats = np.hstack(detours).min(axis=1)
    return smallest


def _min_length(routes: SingletonRoutes) -> Floats:
    """Return for each stop a lower bound on the length of a route that serves it.

    The length is the distance, plus loading and service unless time has a unit of its own.
    """
    return _length(routes.vehicle_type, routes.total("distances"), routes.total_service())


def _min_added_length(route: EvaluatedRoute, stops: Ints) -> Floats:
    """Return for each of the stops the least that serving it adds to the route's length.

    That is its smallest detour, plus its service time unless time has a unit of its own.
    """
    vehicle = route.vehicle_type
    service = route.model.stops.service[stops, vehicle.service_column]
    return _length(vehicle, _detours(route, stops, vehicle.travel.distances), service)


LIMITS = (
    RouteLimit(
        "max_route_length",
        "has length {}",
        lambda route: _length(route.vehicle_type, route.distance, route.service_durations.sum()),
        _min_length,
        _min_added_length,
    ),
    RouteLimit(
        "max_distance",
        "drives a distance of {}",
        lambda route: route.distance,
        lambda routes: routes.total("distances"),
        lambda route, stops: _detours(route, stops, route.vehicle_type.travel.distances),
    ),
    RouteLimit(
        "max_driving_time",
        "drives for {}",
        lambda route: route.driving_time,
        lambda routes: routes.total("times"),
        lambda route, stops: _detours(route, stops, route.vehicle_type.travel.times),
    ),
    RouteLimit(
        "max_stops",
        "makes {} stops",
        lambda route: len(route.stops),
        lambda routes: 1.0 + routes.is_shipment,
        lambda route, stops: 1.0 + (route.model.partner[stops] != stops),
    ),
)


class LimitConstraint(base.Constraint):
    """A route must keep to each of the `LIMITS` that its vehicle sets."""

    def violations(self, route: EvaluatedRoute) -> Iterator[RuleViolation]:
        """Yield a violation for each limit that the route exceeds.

        The limits are on length, distance, driving time and stops. An infinite total, which means a
        missing road, is not reported here.
        """
        for limit, maximum in _limits_of(route.vehicle_type):
            total = float(limit.total(route))
            if exceeds(total, maximum) and total < math.inf:  # `RoadConstraint` reports infinity.
                excess = f"over the limit of {maximum} by {total - maximum:.6g}"
                text = f"{limit.template.format(int_if_whole(total))}, {excess}"
                remedy = f"its {limit.field} is {math.ceil(total):,}"
                kind, change = ViolationKind(limit.field), total / (maximum or 1) - 1
                yield RuleViolation(kind, text, None, total - maximum, remedy, change)

    def infeasibility_proof(self, model: Model) -> str:
        """Return a message if the service times alone exceed the fleet's route lengths, or "".

        Return "" untested if a speed or durations give time a unit other than that of distance.
        """
        if any(travel.has_time_unit for travel in model.travels):
            return ""
        service = model.stops.service[model.must_serve].min(axis=1).sum()
        routes, length = model.fleet_size, max(v.limit("max_route_length") for v in model.types)
        if service > routes * length * (1 + values.TOLERANCE):
            available = f"{routes} routes of length {length}"
            return f"service alone takes {int_if_whole(service)}, more than {available}"
        return ""

    def infeasibility_bounds(self, singletons: SingletonRoutes) -> Iterator[InfeasibilityBound]:
        """Yield, for each limit of the vehicle type, the least total of a route to each stop."""

        def reason(template: str, maximum: float, stop: int, bound: float) -> str:
            """Return the message that a stop needs a total of `bound`, which is over `maximum`."""
            need = template.format(f"at least {bound:.10g}").replace("length", "a length of")
            label = singletons.model.label(stop)
            return f"a route that serves {label} {need}, over the limit of {maximum}"

        for limit, maximum in _limits_of(singletons.vehicle_type):
            bounds, explain = (
                limit.lower_bound(singletons),
                partial(reason, limit.template, maximum),
            )
            yield InfeasibilityBound(bounds, maximum, UnservedReason.ROUTE_LIMIT, explain)

    def residual_limits(self, route: EvaluatedRoute, stops: Ints) -> Iterator[ResidualLimit]:
        """Yield, for each limit of the vehicle, the stops that would take the route over it."""
        for limit, maximum in _limits_of(route.vehicle_type):
            with np.errstate(invalid="ignore"):  # The route may have a leg with no road.
                totals = limit.total(route) + limit.min_increase(route, stops)
            is_over = totals > maximum + tolerance_for(maximum)
            text = f"the vehicles that could serve it would pass {limit.field}"
            yield ResidualLimit(is_over, UnservedReason.ROUTE_LIMIT, text)


def _limits_of(vehicle: VehicleType) -> Iterator[tuple[RouteLimit, float]]:
    """Yield each limit on length, distance, driving time or stops that is set, with its value."""
    pairs = ((limit, vehicle.limit(limit.field)) for limit in LIMITS)
    return ((limit, maximum) for limit, maximum in pairs if maximum < math.inf)
