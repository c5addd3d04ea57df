"""This module holds the rules on the order of stops: precedences, first and last, and backhauls."""

from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from filo2x.model.constraints.arguments import InstanceArgs, checked_list
from filo2x.model.constraints.base import Constraint, ResidualLimit, RuleViolation
from filo2x.model.data.model import Model
from filo2x.model.errors import InstanceError
from filo2x.model.notices import list_briefly
from filo2x.model.parsing.values import Ints, object_array
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import UnservedReason, ViolationKind


class OrderConstraint(Constraint):
    """A route must respect precedences, first and last stops, and the rule for backhauls.

    A precedence applies only if both its stops are served. All served stops that precedences link,
    directly or through other stops, must be on one route.
    """

    def read(self, args: InstanceArgs) -> dict[str, Any]:
        """Return the fields of `Stops` for the precedences, and for the first and last stops.

        The fields of an unused rule are left out. The precedences are also appended to
        `args.precedences`. A cycle among them, an unknown stop or a depot raises `InstanceError`.
        """
        columns = _read_precedences(args)
        for argument, column in (("first_stops", "is_first"), ("last_stops", "is_last")):
            if stops := [args.stop(argument, node) for node in args.as_list(argument)]:
                columns[column] = np.isin(np.arange(args.num_nodes), stops)
        return columns

    def validate(self, model: Model) -> None:
        """Raise `InstanceError` if a shipment's delivery must be first, or its pickup last."""
        stops = model.stops
        if stops.shipment is None or stops.is_pickup is None:
            return
        is_delivery = (stops.shipment >= 0) & ~stops.is_pickup
        for column, wrong, text in (
            (stops.is_first, is_delivery, "first, but it follows its pickup"),
            (stops.is_last, stops.is_pickup, "last, but its delivery follows"),
        ):
            if column is not None and (column & wrong).any():
                raise InstanceError(f"{model.label(int((column & wrong).argmax()))} must be {text}")

    def violations(self, route: EvaluatedRoute) -> Iterator[RuleViolation]:
        """Yield a violation for each misplaced first or last stop, precedence and backhaul."""
        model, data, stops = route.model, route.model.stops, route.stops
        rules = (data.is_first, stops[1:], "first"), (data.is_last, stops[:-1], "last")
        for column, elsewhere, place in rules:
            if column is not None:
                for stop in (stop for stop in elsewhere if column[stop]):
                    text = f"does not serve {model.label(stop)} {place}"
                    yield RuleViolation(ViolationKind.FIRST_OR_LAST, text, stop)
        if data.precedence_rank is not None and data.earlier_ranks is not None:
            later = {int(data.precedence_rank[s]): s for s in stops}  # the stops ahead, by rank
            for stop in stops:
                later.pop(int(data.precedence_rank[stop]), None)
                for rank in later.keys() & data.earlier_ranks[stop]:
                    text = f"serves {model.label(stop)} before {model.label(later[rank])}"
                    yield RuleViolation(ViolationKind.PRECEDENCE, text, stop)
        if model.backhauls != "mixed":
            yield from _backhaul_violations(route)

    def plan_violations(
        self, model: Model, route_of: Ints, vehicles: Sequence[int]
    ) -> Iterator[RuleViolation]:
        """Yield a violation for each stop whose chain has a stop on another route.

        `route_of` holds the number of each node's route, or -1. `vehicles` is not used.
        """
        if (chain := model.stops.chain) is not None:
            first_of_chain, together = dict[int, int](), model.stops.together
            for stop in np.flatnonzero((chain >= 0) & (route_of >= 0)).tolist():
                linked = first_of_chain.setdefault(chain[stop], stop)
                if route_of[linked] != route_of[stop]:
                    pair = f"{model.label(linked)} and {model.label(stop)}"
                    routes = f"{route_of[linked]} and {route_of[stop]}"
                    kind, cause = ViolationKind.PRECEDENCE, f"precedences link {pair}"
                    if together is not None and "" != together[stop] == together[linked]:
                        kind, cause = ViolationKind.TOGETHER, f"{pair} belong together"
                    yield RuleViolation(kind, f"{cause}, but they are on routes {routes}", stop)

    def residual_limits(self, route: EvaluatedRoute, stops: Ints) -> Iterator[ResidualLimit]:
        """Yield the stops that must be first, or last, if the route has such a stop already."""
        data = route.model.stops
        for column, place in ((data.is_first, "first"), (data.is_last, "last")):
            if column is not None and column[route.stops].any():
                text = f"the routes that could take it have a {place} stop"
                yield ResidualLimit(column[stops], UnservedReason.FIRST_OR_LAST, text)

    def linked_groups(self, model: Model) -> Ints | None:
        """Return the labels of the chains, which precedences or `together` form, or None."""
        return model.stops.chain


def _backhaul_violations(route: EvaluatedRoute) -> Iterator[RuleViolation]:
    """Yield a violation for each trip that has a pickup before a delivery.

    With strict backhauls, a trip that has pickups but no delivery is a violation too.
    """
    model, data = route.model, route.model.stops
    if data.pickup is None:
        return
    for nodes in (route.nodes[trip] for trip in route.trips):
        pickups = np.flatnonzero(data.pickup[nodes].any(axis=1))
        deliveries = np.flatnonzero(data.delivery[nodes].any(axis=1))
        if len(pickups):
            text = f"picks up at {model.label(pickup := int(nodes[pickups[0]]))}"
            if len(deliveries) and pickups[0] < deliveries[-1]:
                text += f" before it delivers to {model.label(int(nodes[deliveries[-1]]))}"
                yield RuleViolation(ViolationKind.BACKHAUL, text, pickup)
            elif not len(deliveries) and model.backhauls == "strict":
                text += " on a trip with no delivery"
                yield RuleViolation(ViolationKind.BACKHAUL, text, pickup)


def _read_precedences(args: InstanceArgs) -> dict[str, Any]:
    """Return the `chain`, `precedence_rank` and `earlier_ranks` of `Stops`; {} with no precedence.

    They give each node a label that linked stops share, its rank in a topological order, and the
    ranks of the stops that must precede it. Each sequence of two or more stops is also appended to
    `args.precedences`. Raise `InstanceError` if the precedences, together with the shipments, form
    a cycle.
    """
    earlier: dict[int, set[int]] = {}  # the stops that must come before each stop
    # This is a union-find forest, which has a tree for each set of linked stops.
    parent = list(range(args.num_nodes)) if args.as_list("precedences") else []

    def root(stop: int) -> int:
        """Return the stop that represents all the stops linked to `stop` so far."""
        while parent[stop] != stop:
            parent[stop] = parent[parent[stop]]
            stop = parent[stop]
        return stop

    for row in args.as_list("precedences"):
        stops = [args.stop("precedences", node) for node in checked_list("each precedence", row)]
        if len(stops) > 1:
            args.precedences.append(stops)
            for position, stop in enumerate(stops):
                earlier.setdefault(stop, set()).update(stops[:position])
                parent[root(stop)] = root(stops[0])
    if not earlier:
        return {}
    graph = TopologicalSorter(earlier)
    if (labels := args.columns.get("shipment")) is not None:
        pickups = {labels[stop]: stop for stop in np.flatnonzero(args.columns["is_pickup"])}
        for stop in earlier:
            if labels[stop] >= 0 and pickups[labels[stop]] != stop:
                graph.add(stop, int(pickups[labels[stop]]))
    try:
        order = list(graph.static_order())
    except CycleError as error:
        cycle = list_briefly([args.label(stop) for stop in error.args[1][1:]])
        raise InstanceError(f"precedences go round in a circle: {cycle}") from None
    ranks, chains = np.full((2, args.num_nodes), -1)
    ranks[order] = np.arange(len(order))
    chains[list(earlier)] = list(map(root, earlier))
    before = [tuple(ranks[list(earlier.get(node, ()))].tolist()) for node in range(args.num_nodes)]
    return {"chain": chains, "precedence_rank": ranks, "earlier_ranks": object_array(before)}
