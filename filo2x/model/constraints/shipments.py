"""Shipments: a pickup and its delivery ride one vehicle, in that order, or neither is served."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from filo2x.model.constraints.arguments import Given
from filo2x.model.constraints.base import Constraint, Fault
from filo2x.model.data.model import Model
from filo2x.model.data.vehicle import Capacity, checked_load, load_columns
from filo2x.model.errors import InstanceError
from filo2x.model.parsing import clock
from filo2x.model.parsing.values import Ints
from filo2x.model.routes.route import Route


@dataclass(frozen=True, kw_only=True)
class Shipment:
    """Goods that go from one stop to another, for `Instance(shipments=[...])`.

    Attributes:
        pickup: a stop, by position or, as a string, by id. It is in no other shipment.
        delivery: the same.
        load: in the form of a capacity. By default, nothing.
        max_ride_time: from the end of service at the pickup to its start at the delivery.
    """

    pickup: int | str
    delivery: int | str
    load: Capacity | None = None
    max_ride_time: float | str | None = None

    def __post_init__(self) -> None:
        own: dict[str, Any] = vars(self)
        if self.load is not None:
            own["load"] = checked_load("the load of a shipment", self.load)
        if self.max_ride_time is not None:
            own["max_ride_time"] = clock.duration("max_ride_time", self.max_ride_time, False)


class Shipments(Constraint):
    """`Loads` counts their goods, and `Times` their rides."""

    def read(self, given: Given) -> dict[str, Any]:
        if not (shipments := given.items("shipments")):
            return {}
        labels, is_pickup = np.full(given.nodes, -1), np.zeros(given.nodes, dtype=bool)
        loads, rides = np.zeros((given.nodes, len(given.load_names))), np.full(given.nodes, np.inf)
        for number, shipment in enumerate(shipments):
            if not isinstance(shipment, Shipment):
                raise InstanceError(
                    f"shipments must be a list of filo2x.Shipment, not {shipment!r}"
                )
            ends = [given.stop("shipments", end) for end in (shipment.pickup, shipment.delivery)]
            for end in ends:
                if labels[end] >= 0:
                    raise InstanceError(
                        f"{given.label(end)} is in shipments twice; give each end a node of its own"
                    )
                labels[end] = number
            is_pickup[ends[0]] = True
            if shipment.load is not None:
                what = f"the load of the shipment from {given.label(ends[0])}"
                loads[ends[0]] = load_columns(what, shipment.load, given.load_names)
                loads[ends[1]] = -loads[ends[0]]
            if shipment.max_ride_time is not None:
                rides[ends] = shipment.max_ride_time
        return {
            "shipment": labels,
            "is_pickup": is_pickup,
            "shipment_load": loads,
            "max_ride": rides if rides.min() < math.inf else None,
        }

    def faults(self, route: Route) -> Iterator[Fault]:
        model, is_pickup = route.model, route.model.stops.is_pickup
        if is_pickup is None:
            return
        aboard, label = {}, model.label
        for stop, partner in zip(route.stops, model.partner[route.stops].tolist(), strict=True):
            if is_pickup[stop]:
                aboard[stop] = partner
            elif partner != stop and aboard.pop(partner, None) is None:
                yield Fault(
                    f"delivers to {label(stop)} before the pickup at {label(partner)}", stop
                )
        for pickup, delivery in aboard.items():
            if delivery not in route.stops:
                yield Fault(
                    f"picks up at {label(pickup)}, but never goes to {label(delivery)}", pickup
                )

    def ties(self, model: Model) -> Ints | None:
        return model.stops.shipment
