"""This module finds which stops a re-plan may still place, and which vehicles they are tied to."""

from collections.abc import Collection, Sequence

import numpy as np

from filo2x.model.constraints.optional import has_served_alternative
from filo2x.model.data.model import Model
from filo2x.model.errors import InfeasibleError
from filo2x.model.routes.resumed import past_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import UnservedReason
from filo2x.plan.reasons import Explanation, status_reasons
from filo2x.plan.state import goods_aboard

_STRANDED = "its goods are aboard a vehicle that is out of service"


class OpenStops:
    """`OpenStops` sorts the stops that are on no fixed part of a route into open and blocked."""

    def __init__(
        self,
        model: Model,
        routes: Sequence[EvaluatedRoute],
        closed: Collection[int],
        given_up: Collection[int],
    ) -> None:
        """Sort the stops. `closed` and `given_up` are as for `ResidualProblem`.

        Raise `InfeasibleError` if a stop that must be served is blocked, unless its goods are lost
        with a vehicle that is out of service, or it is half of a shipment.
        """
        self.model = model
        self.aboard: dict[int, int] = {}  # the route that can deliver each stop's goods, by index
        self.linked: dict[int, int] = {}  # the route to which a chain ties each stop
        self.blocked = status_reasons(model)  # why each stop that no route may take is unserved
        self.is_placed = np.zeros(len(model.stops), dtype=bool)  # whether its visit is fixed
        for index, route in enumerate(routes):
            fixed = list(route.itinerary if index in closed else route.itinerary[: route.num_fixed])
            self.is_placed[fixed] = model.is_customer[fixed]
            self._add_goods(index, route, index in closed)
            self._add_precedences(index, fixed, index in closed)
        self._refuse_blocked()
        for stop in given_up:
            self.block(
                stop, UnservedReason.NOT_PLACED, "the search found no room for all its parts"
            )
        self._block_alternatives()
        self._block_half_shipments()
        self.is_open = model.is_customer & ~self.is_placed  # whether the search may place it
        self.is_open[list(self.blocked)] = False
        self.aboard = {stop: index for stop, index in self.aboard.items() if self.is_open[stop]}
        self.linked = {stop: index for stop, index in self.linked.items() if self.is_open[stop]}

    def block(self, stop: int, reason: UnservedReason, text: str) -> None:
        """Keep a stop out of the search, and give it a reason unless it has one."""
        self.blocked.setdefault(stop, Explanation(reason, text))

    def _refuse_blocked(self) -> None:
        """Raise `InfeasibleError` if a stop that must be served is blocked, and is not stranded."""
        model, is_missing = self.model, self.model.must_serve & ~self.is_placed
        if stops := [
            s for s, why in self.blocked.items() if is_missing[s] and why.text != _STRANDED
        ]:
            cause = f"{model.label(stops[0])} cannot be served: {self.blocked[stops[0]].text}"
            message = f"{model.sheet.row_prefix(stops[0])}{cause}; `allow_unserved` plans the rest"
            error = InfeasibleError(message, stop=model.ids[stops[0]])
            error.stops = tuple(model.ids[stop] for stop in stops)
            raise error

    def _add_goods(self, index: int, route: EvaluatedRoute, is_closed: bool) -> None:
        """Tie the stops whose goods a route carries to it, or block those that it cannot serve."""
        if (past := past_of(route)) is None:
            return
        vehicle = repr(route.vehicle_type.name) if route.vehicle_type.name else "a vehicle"
        deliverable = goods_aboard(self.model, past)
        for stop in (*past.cargo, *map(int, self.model.partner[list(past.shipments)])):
            if past.is_broken_down:
                text = _STRANDED
            elif stop not in deliverable:
                text = f"{vehicle} takes its goods back to a depot"
            elif is_closed:
                text = f"its goods are aboard {vehicle}, which can make no other visit"
            else:
                self.aboard[stop] = index
                continue
            self.block(stop, UnservedReason.NO_VEHICLE, text)

    def _add_precedences(self, index: int, fixed: list[int], is_closed: bool) -> None:
        """Tie the stops that must share a route with its `fixed` nodes to it, or block them."""
        stops = self.model.stops
        if stops.chain is None or stops.precedence_rank is None or stops.earlier_ranks is None:
            return
        earlier = {rank for node in fixed for rank in stops.earlier_ranks[node]}
        is_linked = np.isin(stops.chain, stops.chain[fixed]) & (stops.chain >= 0)
        for stop in np.flatnonzero(is_linked).tolist():
            if stops.precedence_rank[stop] in earlier:
                self.block(stop, UnservedReason.TIME, "it must precede a visit that is fixed")
            elif is_closed:
                text = "it belongs with a stop on a route that can make no other visit"
                self.block(stop, UnservedReason.NO_VEHICLE, text)
            else:
                self.linked[stop] = index

    def _block_alternatives(self) -> None:
        """Block the alternatives of the stops that are placed, or whose goods are aboard."""
        is_chosen = self.is_placed.copy()
        is_chosen[[stop for stop in self.aboard if stop not in self.blocked]] = True
        is_chosen |= is_chosen[self.model.partner]
        for stop in np.flatnonzero(has_served_alternative(self.model, is_chosen)).tolist():
            text = "the goods of one of its alternatives have been loaded"
            self.block(stop, UnservedReason.NOT_PLACED, text)

    def _block_half_shipments(self) -> None:
        """Block each end of a shipment that is not aboard, if its other end is not open."""
        model = self.model
        for stop in np.flatnonzero(model.partner != np.arange(len(model.stops))).tolist():
            partner = int(model.partner[stop])
            is_aboard = stop in self.aboard and self.is_placed[partner]
            if not is_aboard and (self.is_placed[partner] or partner in self.blocked):
                text = f"no vehicle can serve both it and {model.label(partner)}"
                self.block(stop, UnservedReason.NO_VEHICLE, text)
