"""Limits on a route's totals. Each is one row of `LIMITS`."""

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
    field: str  # of `Vehicle`
    verb: str  # that says what a route has of it, with a gap for the figure
    total: Callable[[Route], float]
    least: Callable[[Alone], Floats]  # of a route that serves each of some stops
    growth: Callable[[Route, Ints], Floats]  # the least that each of some stops adds to a route


def _service_share(vehicle: VehicleType) -> bool:
    """A route's length includes its service, unless time has a unit of its own."""
    return not vehicle.travel.has_own_time


def _detours(route: Route, stops: Ints, arcs: Callable[[Ints, Ints], Floats]) -> Floats:
    own, nodes, stops = route.type, route.nodes[None, :], stops[:, None]
    with np.errstate(invalid="ignore"):
        inward, outward = arcs(nodes, stops), arcs(stops, nodes)
        ways = [inward[:, :-1] + outward[:, 1:] - arcs(nodes[:, :-1], nodes[:, 1:])]
    ways += [outward[:, :1]] if own.start is None else []
    ways += [inward[:, -1:]] if own.end is None else []
    least: Floats = np.hstack(ways).min(axis=1)
    return least


LIMITS = (
    Limit(
        "max_route_length",
        "has length {}",
        lambda route: route.distance + float(route.stays.sum()) * _service_share(route.type),
        lambda alone: alone.total("distances") + alone.service() * _service_share(alone.type),
        lambda route, stops: (
            _detours(route, stops, route.type.travel.distances)
            + route.model.stops.service[stops, route.type.service_column]
            * _service_share(route.type)
        ),
    ),
    Limit(
        "max_distance",
        "drives a distance of {}",
        lambda route: route.distance,
        lambda alone: alone.total("distances"),
        lambda route, stops: _detours(route, stops, route.type.travel.distances),
    ),
    Limit(
        "max_driving_time",
        "drives for {}",
        lambda route: float(route.drives.sum()),
        lambda alone: alone.total("times"),
        lambda route, stops: _detours(route, stops, route.type.travel.times),
    ),
    Limit(
        "max_stops",
        "makes {} stops",
        lambda route: len(route.stops),
        lambda alone: 1.0 + alone.is_pair,
        lambda route, stops: 1.0 + (route.model.partner[stops] != stops),
    ),
)


class Limits(Constraint):
    def faults(self, route: Route) -> Iterator[Fault]:
        for limit, most in _in_force(route.type):
            if exceeds(total := limit.total(route), most) and total < math.inf:  # else no road
                text = (
                    f"{limit.verb.format(plain(total))}, over the limit of {most} by "
                    f"{total - most:.6g}"
                )
                yield Fault(
                    text,
                    None,
                    f"its {limit.field} is {math.ceil(total):,}",
                    total / (most or 1) - 1,
                )

    def proof(self, model: Model) -> str:
        if not all(map(_service_share, model.types)):
            return ""
        service = model.stops.service[model.must_serve].min(axis=1).sum()
        routes, most = model.fleet_size, max(own.limit("max_route_length") for own in model.types)
        if service > routes * most * (1 + TOLERANCE):
            return (
                f"service alone takes {plain(service)}, more than {routes} routes of length {most}"
            )
        return ""

    def obstacles(self, alone: Alone) -> Iterator[Obstacle]:
        for limit, most in _in_force(alone.type):

            def reason(stop: int, least: float, verb: str = limit.verb, most: float = most) -> str:
                need = verb.format(f"at least {least:.10g}").replace("length", "a length of")
                label = alone.model.label(stop)
                return f"a route that serves {label} {need}, over the limit of {most}"

            yield Obstacle(limit.least(alone), most, reason)

    def shortages(self, route: Route, stops: Ints) -> Iterator[Shortage]:
        for limit, most in _in_force(route.type):
            is_over = limit.total(route) + limit.growth(route, stops) > most + slack(most)
            yield Shortage(is_over, f"the vehicles that could serve it would pass {limit.field}")


def _in_force(vehicle: VehicleType) -> Iterator[tuple[Limit, float]]:
    return ((limit, most) for limit in LIMITS if (most := vehicle.limit(limit.field)) < math.inf)
