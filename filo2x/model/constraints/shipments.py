"""This module defines `Shipment`, and the rule that pairs each pickup with its delivery."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from filo2x.model.constraints.arguments import InstanceArgs
from filo2x.model.constraints.base import Constraint, RuleViolation
from filo2x.model.data.model import Model
from filo2x.model.data.vehicle import Capacity, Duration, checked_load, load_columns
from filo2x.model.errors import InstanceError
from filo2x.model.parsing import clock
from filo2x.model.parsing.values import Ints
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import ViolationKind


@dataclass(frozen=True, kw_only=True)
class Shipment:
    """A `Shipment` is a load that goes from one stop to another, for the `shipments` of a problem.

    One vehicle serves both stops, the pickup first, or else neither is served. A stop can be an
    end of only one shipment.

    Attributes:
        pickup: The stop where the load is collected: its id or, in an `Instance`, its position.
        delivery: The stop where the load is delivered, in the form of `pickup`.
        load: The amount that is carried, in the form of `Vehicle.capacity`. By default it is 0.
        max_ride_time: The limit on the time from the end of service at the pickup to the start of
            service at the delivery: a duration, as for `Vehicle`. By default there is none.
    """

    pickup: int | str
    delivery: int | str
    load: Capacity | None = None
    max_ride_time: Duration | None = None

    def __post_init__(self) -> None:
        fields: dict[str, Any] = vars(self)
        if self.load is not None:
            fields["load"] = checked_load("the load of a shipment", self.load)
        if self.max_ride_time is not None:
            fields["max_ride_time"] = clock.duration("max_ride_time", self.max_ride_time, False)


class ShipmentConstraint(Constraint):
    """A route that serves one end of a shipment must serve both, the pickup first.

    `LoadConstraint` counts the shipments' loads, and `TimeConstraint` checks their ride times.
    """

    def read(self, args: InstanceArgs) -> dict[str, Any]:
        """Return each node's shipment label, whether it is the pickup, its load and ride limit.

        Return {} with no shipments, and no "max_ride" if none has a limit. The load is negative at
        the delivery. A stop that is named twice, or other bad input, raises `InstanceError`.
        """
        if not (shipments := args.as_list("shipments")):
            return {}
        labels, is_pickup = np.full(args.num_nodes, -1), np.zeros(args.num_nodes, dtype=bool)
        loads = np.zeros((args.num_nodes, len(args.load_names)))
        rides = np.full(args.num_nodes, np.inf)
        for number, shipment in enumerate(shipments):
            if not isinstance(shipment, Shipment):
                message = f"shipments must be a list of filo2x.Shipment, not {shipment!r}"
                raise InstanceError(message)
            ends = [args.stop("shipments", end) for end in (shipment.pickup, shipment.delivery)]
            for end in ends:
                if labels[end] >= 0:
                    advice = "give each end a node of its own"
                    raise InstanceError(f"{args.label(end)} is in shipments twice; {advice}")
                labels[end] = number
            is_pickup[ends[0]] = True
            if shipment.load is not None:
                subject = f"the load of the shipment from {args.label(ends[0])}"
                loads[ends[0]] = load_columns(subject, shipment.load, args.load_names)
                loads[ends[1]] = -loads[ends[0]]
            if shipment.max_ride_time is not None:
                rides[ends] = shipment.max_ride_time
        columns = {"shipment": labels, "is_pickup": is_pickup, "shipment_load": loads}
        return columns | ({"max_ride": rides} if rides.min() < math.inf else {})

    def violations(self, route: EvaluatedRoute) -> Iterator[RuleViolation]:
        """Yield a violation for each delivery with no pickup before it, and each lone pickup.

        A pickup that lies in the past needs no delivery if that has a status, such as "cancelled".
        """
        model, is_pickup = route.model, route.model.stops.is_pickup
        if is_pickup is None:
            return
        on_board, label = {}, model.label
        for stop, partner in zip(route.stops, model.partner[route.stops].tolist(), strict=True):
            if is_pickup[stop]:
                on_board[stop] = partner
            elif partner != stop and on_board.pop(partner, None) is None:
                text = f"delivers to {label(stop)} before the pickup at {label(partner)}"
                yield RuleViolation(ViolationKind.SHIPMENT, text, stop)
        for pickup, delivery in on_board.items():
            is_called_off = (
                model.is_excluded[delivery] and pickup in route.itinerary[: route.num_fixed]
            )
            if delivery not in route.stops and not is_called_off:
                text = f"picks up at {label(pickup)}, but never goes to {label(delivery)}"
                yield RuleViolation(ViolationKind.SHIPMENT, text, pickup)

    def linked_groups(self, model: Model) -> Ints | None:
        """Return the labels that link the two ends of each shipment, or None if there are none."""
        return model.stops.shipment
