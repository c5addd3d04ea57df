"""Loads: deliveries, pickups and shipments fit at every point, and a reload empties a vehicle."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from filo2x.model.constraints.arguments import Given
from filo2x.model.constraints.base import Constraint, Fault, Obstacle, Shortage
from filo2x.model.constraints.compatibility import needed_skills
from filo2x.model.data.model import Model
from filo2x.model.errors import InstanceError
from filo2x.model.parsing import arrays
from filo2x.model.parsing.values import (
    MAX_MAGNITUDE,
    TOLERANCE,
    Floats,
    Ints,
    exceeds,
    plain,
    slack,
)
from filo2x.model.routes.route import Route
from filo2x.model.routes.singletons import Alone


class Loads(Constraint):
    def read(self, given: Given) -> dict[str, Any]:
        sides = {"demands": given["demands"].reshape(given.nodes, -1)}
        if given["pickups"] is not None:
            pickups, names = arrays.loads("pickups", given["pickups"])
            if len(pickups) != given.nodes or len(names) != len(given.load_names):
                raise InstanceError(
                    f"pickups has shape {pickups.shape}, but demands {given['demands'].shape}"
                )
            pickups = pickups.reshape(given.nodes, -1)
            if all(names) and all(given.load_names):
                if set(names) != set(given.load_names):
                    raise InstanceError(f"pickups are {names}, but demands {given.load_names}")
                pickups = pickups[:, list(map(names.index, given.load_names))]
            sides["pickups"] = pickups
        for argument, table in sides.items():
            noun = argument.removesuffix("s")
            for loads in table.T:
                for wrong, cause in (
                    (~(loads >= 0), f"a {noun} must be a number, at least 0"),
                    (loads > MAX_MAGNITUDE, "the limit is 1e15"),
                    (given.is_depot & (loads != 0), "a depot's must be 0"),
                ):
                    given.refuse(argument, wrong, loads, f"has {noun} {{}}", cause)
        has_pickups = "pickups" in sides and sides["pickups"].any()
        return {"delivery": sides["demands"], "pickup": sides["pickups"] if has_pickups else None}

    def faults(self, route: Route) -> Iterator[Fault]:
        model, own = route.model, route.type
        for trip in route.trips[1:]:
            if (depot := int(route.nodes[trip.start])) not in own.reload_depots:
                yield Fault(f"reloads at {model.label(depot)}, where its vehicle may not", depot)
        if (reloads := len(route.trips) - 1) > own.max_reloads:
            yield Fault(f"reloads {reloads} times, over the limit of {own.max_reloads}")
        for at, (load, capacity) in enumerate(zip(route.peak, own.capacity, strict=True)):
            if exceeds(load, capacity):
                unit, node = f" {model.sheet.load_units[at]}".rstrip(), None
                amount, over = f"{plain(load)}{unit}", f"{load - capacity:.6g}{unit}"
                if load > route.first_load[at]:
                    node = int(route.nodes[route.aboard[:, at].argmax()])
                    amount += f" after {model.label(node)}"
                hint = "; a plan lists the depots where it reloads" if own.max_reloads else ""
                text = f"carries {amount}, over the capacity of {capacity} by {over}{hint}"
                yield Fault(
                    text, node, f"that vehicle carries {over} more", load / (capacity or 1) - 1
                )

    def proof(self, model: Model) -> str:
        stops, types = model.stops, [own for own in model.types if own.count]
        if model.fleet_size >= model.num_customers and len(model.types) == 1:
            return ""
        trips = model.fleet_size * (1 + max(own.max_reloads for own in types))
        sides = {"demand": stops.delivery, "pickup": stops.pickup}
        for noun, side in ((noun, side) for noun, side in sides.items() if side is not None):
            for at, unit in enumerate(model.sheet.load_units):
                loads, largest = side[model.must_serve, at], max(own.capacity[at] for own in types)
                room, total = largest * (1 + TOLERANCE), plain(loads.sum())
                unit = f" {unit}" if unit else ""
                if total > trips * room > 0:
                    return (
                        f"the total {noun} of {total}{unit} needs at least "
                        f"{math.ceil(total / room)} vehicles of capacity {largest}, but the fleet "
                        f"has {_fleet(model, trips)}"
                    )
                if (large := int((loads > room / 2).sum())) > trips:
                    return (
                        f"{large} customers each fill over half a vehicle, but the fleet has "
                        f"{_fleet(model, trips)}"
                    )
                carriers = [own for own in types if own.capacity[at]]
                room = sum(own.count * (1 + own.max_reloads) * own.capacity[at] for own in carriers)
                if total > room * (1 + TOLERANCE):
                    carried = f"{plain(room)}{unit}"
                    return f"the vehicles carry {carried} in all, but their stops need {total}"
        return ""

    def obstacles(self, alone: Alone) -> Iterator[Obstacle]:
        model = alone.model

        def reason(stop: int, _: float) -> str:
            skills = needed_skills(model, stop)
            vehicle = f"vehicle with {skills}" if skills else "vehicle"
            if model.stops.allowed is not None and model.stops.allowed[stop] is not None:
                vehicle = f"allowed {vehicle}"
            load = model.shown_load(largest_load(model, np.array([stop]))[0])
            of = "of" if model.partner[stop] == stop else "of the shipment at"
            return f"no {vehicle} carries the {load} {of} {model.label(stop)}"

        needs = np.maximum(largest_load(model, alone.first), largest_load(model, alone.last))
        for loads, capacity in zip(needs.T, alone.type.capacity, strict=True):
            yield Obstacle(loads, capacity, reason)

    def shortages(self, route: Route, stops: Ints) -> Iterator[Shortage]:
        if len(route.trips) > route.type.max_reloads:
            own, capacity = route.model.stops, np.array(route.type.capacity)
            is_full = np.zeros(len(stops), dtype=bool)
            for side in (own.delivery, own.pickup):
                if side is not None:
                    least = np.min([side[route.nodes[trip]].sum(0) for trip in route.trips], axis=0)
                    is_full |= (least + side[stops] > capacity + slack(capacity)).any(axis=1)
            yield Shortage(is_full, "the vehicles that could serve it are full")


def largest_load(model: Model, stops: Ints) -> Floats:
    """Return the most that is aboard for each of some stops, just before it or just after."""
    own = model.stops
    before = own.delivery[stops]
    after = np.zeros_like(before) if own.pickup is None else own.pickup[stops]
    if own.shipment_load is not None:
        shipped = own.shipment_load[stops]
        before, after = before - shipped.clip(max=0), after + shipped.clip(min=0)
    return np.maximum(before, after)


def _fleet(model: Model, trips: float) -> str:
    return f"{model.fleet_size}" + (f", for {trips} trips" if trips > model.fleet_size else "")
