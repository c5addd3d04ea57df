"""This module holds the rules on which stops go together, and which goods are kept apart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from filo2x.model.constraints.arguments import InstanceArgs, is_blank
from filo2x.model.constraints.base import Constraint, ResidualLimit, RuleViolation
from filo2x.model.constraints.service import place_labels
from filo2x.model.data.model import Model, Spans
from filo2x.model.data.stops import Stops, blank_column, connected_components, partners
from filo2x.model.data.vehicle import load_columns
from filo2x.model.parsing.values import Ints, Objects, int_if_whole, object_array
from filo2x.model.routes.resumed import past_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import UnservedReason, ViolationKind


class GroupingConstraint(Constraint):
    """Stops that are `together` share a route, and a trip carries goods of one `apart` value.

    Stops that are together join one chain, which `OrderConstraint` keeps on one route. Those at one
    place whose windows overlap also form a *call*, whose stops must follow each other directly.
    """

    def read(self, args: InstanceArgs) -> dict[str, Any]:
        """Return the fields "together", "call", "chain" and "apart", where they are in use.

        A value at one end of a shipment holds for both. Two different ones raise `NodeError`.
        """
        columns: dict[str, Any] = {name: _values(args, name) for name in ("together", "apart")}
        if (together := columns["together"]) is not None:
            chain = connected_components(
                args.num_nodes, [args.columns.get("chain"), value_labels(together)]
            )
            columns["chain"] = np.where(np.bincount(chain)[chain] > 1, chain, -1)
            columns["call"] = _calls(args, together)
            for name in {"precedence_rank", "earlier_ranks"} - args.columns.keys():
                columns[name] = blank_column(name, args.columns["delivery"])
        return columns

    def violations(self, route: EvaluatedRoute) -> Iterator[RuleViolation]:
        """Yield a violation for each interrupted call, and for goods that are wrongly mixed."""
        yield from _interrupted_calls(route)
        yield from _mixed_goods(route)

    def infeasibility_proof(self, model: Model) -> str:
        """Return a message if two required stops must share a route but not a trip, or else ""."""
        together, apart = model.stops.together, model.stops.apart
        if together is None or apart is None or model.reload_depots:
            return ""
        first_of = dict[str, int]()
        for stop in np.flatnonzero(model.must_serve & (together != "") & (apart != "")).tolist():
            if apart[first := first_of.setdefault(together[stop], stop)] != apart[stop]:
                both = f"{model.label(first)} and {model.label(stop)}"
                goods = f"{apart[first]!r} and {apart[stop]!r} are kept `apart`"
                return f"{both} go `together`, but {goods}, and no vehicle makes a second trip"
        return ""

    def residual_limits(self, route: EvaluatedRoute, stops: Ints) -> Iterator[ResidualLimit]:
        """Yield the stops whose goods may join no trip of a route that cannot make another."""
        apart = route.model.stops.apart
        if apart is not None and len(route.loaded_trips) > route.vehicle_type.max_reloads:
            by_trip = [set(apart[route.nodes[trip]]) - {""} for trip in route.loaded_trips]
            is_blocked = [bool(v) and all(others - {v} for others in by_trip) for v in apart[stops]]
            text = "the vehicles that could serve it carry goods that it must be kept apart from"
            yield ResidualLimit(np.array(is_blocked, dtype=bool), UnservedReason.APART, text)


def value_labels(values: Objects) -> Ints:
    """Return for each text a number from 0 that equal texts share, or -1 if it is empty."""
    numbers = {"": -1}
    return np.array([numbers.setdefault(value, len(numbers) - 1) for value in values])


def _values(args: InstanceArgs, argument: str) -> Objects | None:
    """Return each stop's value in an argument as a text, with "" for none; None if none has one.

    Values that differ only in case and spacing all get the first of their spellings.
    """
    if args[argument] is None:
        return None
    spellings, texts = dict[str, str](), []
    for node, value in enumerate(args.by_node(argument)):
        value = "" if is_blank(value) or node in args.depots else value
        text = " ".join(str(int_if_whole(value) if isinstance(value, float) else value).split())
        texts.append(spellings.setdefault(text.casefold(), text))
    for node, partner in enumerate(partners(args.columns.get("shipment"), args.num_nodes).tolist()):
        texts[node] = texts[node] or texts[partner]
        if argument == "apart" and texts[partner] not in ("", texts[node]):
            cause = f"is {texts[node]!r}, but the other end of its shipment is {texts[partner]!r}"
            raise args.node_error(node, argument, f"the `apart` of {args.label(node)} {cause}")
    return object_array(texts) if any(texts) else None


def _calls(args: InstanceArgs, together: Objects) -> Ints | None:
    """Return a label that the stops of one call share, or -1; or None if there is no call.

    A call has stops that are together, are at one place, and have a time in common. A stop with a
    rule on its position joins none. If vehicles reload, a call's goods must also be released at
    one time, and fit each such vehicle.
    """
    stops, places = Stops(**args.columns), place_labels(args)
    is_free = together.astype(bool)
    for labels in (stops.shipment, stops.precedence_rank):
        is_free &= True if labels is None else labels < 0
    for mask in (stops.is_first, stops.is_last):
        is_free &= True if mask is None else ~mask
    reloading = [v.capacity for v in args.vehicles if v.reload_depots and v.capacity is not None]
    room = np.min(
        [load_columns("a capacity", c, args.load_names) for c in reloading] or [(np.inf,)], axis=0
    )
    loads = stops.delivery if stops.pickup is None else stops.delivery + stops.pickup
    groups = defaultdict(list)
    for node in np.flatnonzero(is_free).tolist():
        release = stops.release[node] if reloading and stops.release is not None else 0
        groups[together[node], places[node], release].append(node)
    calls = np.full(args.num_nodes, -1)
    for members in groups.values():
        first, common, load = -1, list[tuple[float, float]](), 0 * loads[0]
        for node in sorted(members, key=lambda node: stops.windows_of(node)[-1][1]):
            common, load = _overlap(common, stops.windows_of(node)), load + loads[node]
            if common and (load <= room).all():
                calls[[first, node]] = first
            else:
                first, common, load = node, list(stops.windows_of(node)), loads[node]
    return calls if calls.max() >= 0 else None


def _overlap(spans: Sequence[tuple[float, float]], others: Spans) -> list[tuple[float, float]]:
    """Return the spans of time that two lists of them have in common."""
    pairs = ((max(a[0], b[0]), min(a[1], b[1])) for a in spans for b in others)
    return [(early, late) for early, late in pairs if early <= late]


def _interrupted_calls(route: EvaluatedRoute) -> Iterator[RuleViolation]:
    """Yield a violation for each stop that does not directly follow the others of its call.

    A vehicle that has left its depot is excused: it may have set out before an order came in.
    """
    calls, past, label = route.model.stops.call, past_of(route), route.model.label
    if calls is None or (past is not None and past.events):
        return
    first_of_call, previous = dict[int, int](), -1
    for node, call in zip(route.itinerary, calls[list(route.itinerary)].tolist(), strict=True):
        if call not in (-1, previous) and (first := first_of_call.setdefault(call, node)) != node:
            text = f"serves {label(first)} and {label(node)} in two calls, but they belong together"
            yield RuleViolation(ViolationKind.TOGETHER, text, node)
        previous = call


def _mixed_goods(route: EvaluatedRoute) -> Iterator[RuleViolation]:
    """Yield a violation for each stop whose goods share a trip with those of another value.

    Goods that stay aboard at a reload are on each trip that carries them. Those that were loaded
    for a stop that is no longer on the route count too.
    """
    model, past, apart = route.model, past_of(route), route.model.stops.apart
    if apart is None:
        return
    trip_of = {n: i for i, trip in enumerate(route.trips) for n in route.nodes[trip].tolist()}
    undelivered = () if past is None else (*past.cargo.items(), *past.shipments.items())
    first_on_trip = {trip: stop for stop, trip in undelivered if apart[stop]}
    for stop in (stop for stop in route.stops if apart[stop]):
        loaded_on = trip_of.get(int(model.partner[stop]), trip_of[stop])
        if past is not None:
            loaded_on = past.cargo.get(stop, loaded_on)
        elif model.is_aboard[stop]:
            loaded_on = 0
        for trip in range(min(loaded_on, trip_of[stop]), trip_of[stop] + 1):
            other = first_on_trip.setdefault(trip, stop)
            if apart[other] != apart[stop]:
                goods = (f"{apart[node]!r} for {model.label(node)}" for node in (other, stop))
                text = f"carries {' and '.join(goods)} on one trip"
                yield RuleViolation(ViolationKind.APART, text, stop)
                break
