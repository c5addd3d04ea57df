"""The order of stops on a route: precedences, first and last stops, and backhauls."""

from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from filo2x.model.constraints.arguments import Given, listed
from filo2x.model.constraints.base import Constraint, Fault, Shortage
from filo2x.model.data.model import Model
from filo2x.model.errors import InstanceError
from filo2x.model.notices import some
from filo2x.model.parsing.values import Ints, objects
from filo2x.model.routes.route import Route


class Order(Constraint):
    """A precedence binds where both of its stops are served. Linked stops share a route."""

    def read(self, given: Given) -> dict[str, Any]:
        columns = _precedences(given)
        for argument, column in (("first_stops", "is_first"), ("last_stops", "is_last")):
            if stops := [given.stop(argument, node) for node in given.items(argument)]:
                columns[column] = np.isin(np.arange(given.nodes), stops)
        return columns

    def validate(self, model: Model) -> None:
        stops = model.stops
        has_earlier, has_later = np.zeros((2, len(stops)), dtype=bool)
        if stops.shipment is not None and stops.is_pickup is not None:
            has_earlier, has_later = (stops.shipment >= 0) & ~stops.is_pickup, stops.is_pickup
        for column, wrong, fault in (
            (stops.is_first, has_earlier, "first, but it follows its pickup"),
            (stops.is_last, has_later, "last, but its delivery follows"),
        ):
            if column is not None and (column & wrong).any():
                raise InstanceError(
                    f"{model.label(int((column & wrong).argmax()))} must be {fault}"
                )

    def faults(self, route: Route) -> Iterator[Fault]:
        model, own, stops = route.model, route.model.stops, route.stops
        for column, others, place in (
            (own.is_first, stops[1:], "first"),
            (own.is_last, stops[:-1], "last"),
        ):
            for stop in (stop for stop in others if column[stop]) if column is not None else ():
                yield Fault(f"does not serve {model.label(stop)} {place}", stop)
        if own.step is not None and own.follows is not None:
            later = {int(own.step[stop]): stop for stop in stops}
            for stop in stops:
                later.pop(int(own.step[stop]), None)
                for step in later.keys() & own.follows[stop]:
                    yield Fault(
                        f"serves {model.label(stop)} before {model.label(later[step])}", stop
                    )
        if model.backhauls != "mixed":
            yield from _backhaul_faults(route)

    def plan_fault(self, model: Model, route_of: Ints, vehicles: Sequence[int]) -> str:
        if (chain := model.stops.chain) is not None:
            firsts: dict[int, int] = {}
            for stop in np.flatnonzero((chain >= 0) & (route_of >= 0)).tolist():
                if route_of[other := firsts.setdefault(chain[stop], stop)] != route_of[stop]:
                    return (
                        f"precedences link {model.label(other)} and {model.label(stop)}, but they "
                        f"are on routes {route_of[other] + 1} and {route_of[stop] + 1}"
                    )
        return ""

    def shortages(self, route: Route, stops: Ints) -> Iterator[Shortage]:
        own = route.model.stops
        for column, place in ((own.is_first, "first"), (own.is_last, "last")):
            if column is not None and column[route.stops].any():
                yield Shortage(column[stops], f"the routes that could take it have a {place} stop")

    def ties(self, model: Model) -> Ints | None:
        return model.stops.chain


def _backhaul_faults(route: Route) -> Iterator[Fault]:
    model, own = route.model, route.model.stops
    for nodes in (route.nodes[trip] for trip in route.trips if own.pickup is not None):
        assert own.pickup is not None
        pickups, deliveries = (np.flatnonzero(s[nodes].any(1)) for s in (own.pickup, own.delivery))
        for pickup in nodes[pickups[:1]].tolist():
            text = f"picks up at {model.label(pickup)}"
            if len(deliveries) and pickups[0] < deliveries[-1]:
                yield Fault(
                    f"{text} before it delivers to {model.label(int(nodes[deliveries[-1]]))}",
                    pickup,
                )
            elif not len(deliveries) and model.backhauls == "strict":
                yield Fault(f"{text} on a trip with no delivery", pickup)


def _precedences(given: Given) -> dict[str, Any]:
    earlier: dict[int, set[int]] = {}
    chain = list(range(given.nodes)) if given.items("precedences") else []

    def root(stop: int) -> int:
        while chain[stop] != stop:
            chain[stop] = chain[chain[stop]]
            stop = chain[stop]
        return stop

    for row in given.items("precedences"):
        stops = [given.stop("precedences", node) for node in listed("each precedence", row)]
        for at, stop in enumerate(stops if len(stops) > 1 else ()):
            earlier.setdefault(stop, set()).update(stops[:at])
            chain[root(stop)] = root(stops[0])
    if not earlier:
        return {}
    graph = TopologicalSorter(earlier)
    if (labels := given.columns.get("shipment")) is not None:
        pickups = {labels[stop]: stop for stop in np.flatnonzero(given.columns["is_pickup"])}
        for stop in earlier:
            if labels[stop] >= 0 and pickups[labels[stop]] != stop:
                graph.add(stop, int(pickups[labels[stop]]))
    try:
        order = list(graph.static_order())
    except CycleError as error:
        circle = some([given.label(stop) for stop in error.args[1][1:]])
        raise InstanceError(f"precedences go round in a circle: {circle}") from None
    steps, chains = np.full((2, given.nodes), -1)
    steps[order] = np.arange(len(order))
    chains[list(earlier)] = list(map(root, earlier))
    follows = [tuple(steps[list(earlier.get(node, ()))].tolist()) for node in range(given.nodes)]
    return {"chain": chains, "step": steps, "follows": objects(follows)}
