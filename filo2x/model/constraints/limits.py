"""This module holds the limits on a route's length, distance, driving time and number of stops."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from filo2x.model.constraints.base import Constraint, Fault, Obstacle, Shortage
from filo2x.model.data.fleet import VehicleType
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import TOLERANCE, Floats, Ints, exceeds, plain, slack
from filo2x.model.routes.route import Route
from filo2x.model.routes.singletons import Alone


class Limit(NamedTuple):
    """A `RouteLimit` says how to measure one of the totals that a `Vehicle` can limit."""

    field: str  # the field of `Vehicle` that sets the limit
    verb: str  # the words for a route's total in a message, with {} for the number
    total: Callable[[Route], float]  # returns a route's total
    least: Callable[[Alone], Floats]  # returns the least total of a route that serves each stop
    growth: Callable[[Route, Ints], Floats]  # returns the least that each stop adds to a route


def _service_weight(vehicle: VehicleType) -> int:
    """Return 1 if service counts towards a route's length, or 0 if time has a unit of its own."""
    return 0 if vehicle.travel.has_own_time else 1


def _detours(route: Route, stops: Ints, arcs: Callable[[Ints, Ints], Floats]) -> Floats:
    """Return for each of the stops its smallest detour, over all positions in the route.

    `arcs(tails, heads)` gives the distances or the times in which the detour is measured.
    """
    nodes, stops = route.nodes[None, :], stops[:, None]
    with np.errstate(invalid="ignore"):
        inward, outward = arcs(nodes, stops), arcs(stops, nodes)
        detours = [inward[:, :-1] + outward[:, 1:] - arcs(nodes[:, :-1], nodes[:, 1:])]
    if route.type.start is None:
        detours.append(outward[:, :1])
    if route.type.end is None:
        detours.append(inward[:, -1:])
    smallest: Floats = np.hstack(detours).min(axis=1)
    return smallest


LIMITS = (
    Limit(
        "max_route_length",
        "has length {}",
        lambda route: route.distance + float(route.stays.sum()) * _service_weight(route.type),
        lambda routes: routes.total("distances") + routes.service() * _service_weight(routes.type),
        lambda route, stops: (
            _detours(route, stops, route.type.travel.distances)
            + route.model.stops.service[stops, route.type.service_column]
            * _service_weight(route.type)
        ),
    ),
    Limit(
        "max_distance",
        "drives a distance of {}",
        lambda route: route.distance,
        lambda routes: routes.total("distances"),
        lambda route, stops: _detours(route, stops, route.type.travel.distances),
    ),
    Limit(
        "max_driving_time",
        "drives for {}",
        lambda route: float(route.drives.sum()),
        lambda routes: routes.total("times"),
        lambda route, stops: _detours(route, stops, route.type.travel.times),
    ),
    Limit(
        "max_stops",
        "makes {} stops",
        lambda route: len(route.stops),
        lambda routes: 1.0 + routes.is_pair,
        lambda route, stops: 1.0 + (route.model.partner[stops] != stops),
    ),
)


class Limits(Constraint):
    """A route must keep to each of the `LIMITS` that its vehicle sets."""

    def faults(self, route: Route) -> Iterator[Fault]:
        """Yield a violation for each limit that the route exceeds."""
        for limit, maximum in _limits_of(route.type):
            total = limit.total(route)
            if exceeds(total, maximum) and total < math.inf:  # `RoadConstraint` reports infinity.
                excess = f"over the limit of {maximum} by {total - maximum:.6g}"
                text = f"{limit.verb.format(plain(total))}, {excess}"
                remedy = f"its {limit.field} is {math.ceil(total):,}"
                yield Fault(text, None, remedy, total / (maximum or 1) - 1)

    def proof(self, model: Model) -> str:
        """Return a message if the service times alone exceed the fleet's route lengths, or ""."""
        if not all(map(_service_weight, model.types)):
            return ""
        service = model.stops.service[model.must_serve].min(axis=1).sum()
        routes, length = model.fleet_size, max(v.limit("max_route_length") for v in model.types)
        if service > routes * length * (1 + TOLERANCE):
            available = f"{routes} routes of length {length}"
            return f"service alone takes {plain(service)}, more than {available}"
        return ""

    def obstacles(self, singletons: Alone) -> Iterator[Obstacle]:
        """Yield, for each limit of the vehicle type, the least total of a route to each stop."""
        for limit, maximum in _limits_of(singletons.type):

            def reason(
                stop: int, bound: float, words: str = limit.verb, cap: float = maximum
            ) -> str:
                """Return the message for a stop that needs `bound`, over the limit `cap`."""
                need = words.format(f"at least {bound:.10g}").replace("length", "a length of")
                label = singletons.model.label(stop)
                return f"a route that serves {label} {need}, over the limit of {cap}"

            yield Obstacle(limit.least(singletons), maximum, reason)

    def shortages(self, route: Route, stops: Ints) -> Iterator[Shortage]:
        """Yield, for each limit of the vehicle, the stops that would take the route over it."""
        for limit, maximum in _limits_of(route.type):
            is_over = limit.total(route) + limit.growth(route, stops) > maximum + slack(maximum)
            yield Shortage(is_over, f"the vehicles that could serve it would pass {limit.field}")


def _limits_of(vehicle: VehicleType) -> Iterator[tuple[Limit, float]]:
    """Yield each of the `LIMITS` that a vehicle type sets, with its value."""
    pairs = ((limit, vehicle.limit(limit.field)) for limit in LIMITS)
    return ((limit, maximum) for limit, maximum in pairs if maximum < math.inf)
