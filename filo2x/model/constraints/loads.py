"""This module holds the rules on capacity and on reloads."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from filo2x.model.constraints import base
from filo2x.model.constraints.arguments import InstanceArgs
from filo2x.model.constraints.base import InfeasibilityBound, ResidualLimit, RuleViolation
from filo2x.model.constraints.compatibility import needed_skills
from filo2x.model.constraints.splitting import is_untied, order_sizes
from filo2x.model.data.model import Model
from filo2x.model.errors import InstanceError
from filo2x.model.parsing import arrays, values
from filo2x.model.parsing.values import Floats, Ints, exceeds, int_if_whole, tolerance_for
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.routes.singletons import SingletonRoutes
from filo2x.model.violations import UnservedReason, ViolationKind


class LoadConstraint(base.Constraint):
    """The load of deliveries, pickups and shipments must fit the vehicle all along its route.

    At a reload, the vehicle unloads its pickups and loads the deliveries of its next trip.
    """

    def read(self, args: InstanceArgs) -> dict[str, Any]:
        """Return each node's delivery and pickup, with a column for each load dimension.

        The keys are "delivery" and "pickup"; the latter is None if no node has a pickup above 0.
        Raise `InstanceError` if the pickups do not match the demands in shape or names, or if a
        load is negative, above 1e15, or at a depot.
        """
        tables = {"demands": args["demands"].reshape(args.num_nodes, -1)}
        if args["pickups"] is not None:
            pickups, names = arrays.loads("pickups", args["pickups"])
            if len(pickups) != args.num_nodes or len(names) != len(args.load_names):
                shape = args["demands"].shape
                raise InstanceError(f"pickups has shape {pickups.shape}, but demands {shape}")
            pickups = pickups.reshape(args.num_nodes, -1)
            if all(names) and all(args.load_names):
                if set(names) != set(args.load_names):
                    raise InstanceError(f"pickups are {names}, but demands {args.load_names}")
                pickups = pickups[:, list(map(names.index, args.load_names))]
            tables["pickups"] = pickups
        for argument, table in tables.items():
            noun = argument.removesuffix("s")
            for loads in table.T:
                for wrong, rule in (
                    (~(loads >= 0), f"a {noun} must be a number, at least 0"),
                    (loads > values.MAX_MAGNITUDE, "the limit is 1e15"),
                    (args.is_depot & (loads != 0), "a depot's must be 0"),
                ):
                    args.raise_if_any(argument, wrong, loads, f"has {noun} {{}}", rule)
        has_pickups = "pickups" in tables and tables["pickups"].any()
        return {"delivery": tables["demands"], "pickup": tables["pickups"] if has_pickups else None}

    def violations(self, route: EvaluatedRoute) -> Iterator[RuleViolation]:
        """Yield a violation for each forbidden reload, and each load dimension over capacity.

        A reload is forbidden at a depot that is not among the vehicle's `reload_depots`. More
        reloads than `max_reloads` give one further violation.
        """
        model, vehicle = route.model, route.vehicle_type
        for depot in route.reloads:
            if depot not in vehicle.reload_depots:
                text = f"reloads at {model.label(depot)}, where its vehicle may not"
                yield RuleViolation(ViolationKind.RELOAD, text, depot)
        if (reloads := len(route.reloads)) > vehicle.max_reloads:
            text = f"reloads {reloads} times, over the limit of {vehicle.max_reloads}"
            yield RuleViolation(ViolationKind.RELOAD, text, amount=reloads - vehicle.max_reloads)
        for dim, (load, capacity) in enumerate(zip(route.peak_load, vehicle.capacity, strict=True)):
            if exceeds(load, capacity):
                unit, node = f" {model.sheet.load_units[dim]}".rstrip(), None
                amount, excess = f"{int_if_whole(load)}{unit}", f"{load - capacity:.6g}{unit}"
                if load > route.initial_load[dim]:
                    node = int(route.nodes[route.on_board[:, dim].argmax()])
                    amount += f" after {model.label(node)}"
                hint = "; a plan lists the depots where it reloads" if vehicle.max_reloads else ""
                text = f"carries {amount}, over the capacity of {capacity} by {excess}{hint}"
                remedy = f"that vehicle carries {excess} more"
                kind, change = ViolationKind.CAPACITY, load / (capacity or 1) - 1
                yield RuleViolation(kind, text, node, load - capacity, remedy, change)

    def infeasibility_proof(self, model: Model) -> str:
        """Return a message if the fleet cannot carry the stops that must be served, or "".

        It compares the total deliveries and pickups with the fleet's capacity, reloads included,
        and counts the stops that fill over half a vehicle. A single vehicle type that has a vehicle
        for every stop is not tested.
        """
        stops, types = model.stops, [vehicle for vehicle in model.types if vehicle.count]
        if model.fleet_size >= model.max_parts[model.is_customer].sum() and len(model.types) == 1:
            return ""
        trips = model.fleet_size * (1 + max(vehicle.max_reloads for vehicle in types))
        fleet = f"the fleet has {model.fleet_size}"
        if trips > model.fleet_size:
            fleet += f", for {trips} trips"
        for noun, table in (("demand", stops.delivery), ("pickup", stops.pickup)):
            if table is None:
                continue
            for dim, unit in enumerate(model.sheet.load_units):
                loads, largest = table[model.must_serve, dim], max(v.capacity[dim] for v in types)
                max_load, total = largest * (1 + values.TOLERANCE), int_if_whole(loads.sum())
                unit = f" {unit}" if unit else ""
                if total > trips * max_load > 0:
                    needed = f"{math.ceil(total / max_load)} vehicles of capacity {largest}"
                    return f"the total {noun} of {total}{unit} needs at least {needed}, but {fleet}"
                is_whole = model.max_parts[model.must_serve] == 1
                if (num_large := int((loads[is_whole] > max_load / 2).sum())) > trips:
                    return f"{num_large} customers each fill over half a vehicle, but {fleet}"
                carriers = [vehicle for vehicle in types if vehicle.capacity[dim]]
                capacity = sum(v.count * (1 + v.max_reloads) * v.capacity[dim] for v in carriers)
                if total > capacity * (1 + values.TOLERANCE):
                    carried = f"{int_if_whole(capacity)}{unit}"
                    return f"the vehicles carry {carried} in all, but their stops need {total}"
        return ""

    def infeasibility_bounds(self, singletons: SingletonRoutes) -> Iterator[InfeasibilityBound]:
        """Yield, for each load dimension, the capacity that each stop needs by itself."""
        model = singletons.model

        def reason(stop: int, _: float) -> str:
            """Return the message that no suitable vehicle can carry the load of a stop."""
            skills = needed_skills(model, stop)
            vehicle = f"vehicle with {skills}" if skills else "vehicle"
            if model.stops.allowed is not None and model.stops.allowed[stop] is not None:
                vehicle = f"allowed {vehicle}"
            nodes = np.array([stop])
            load = model.format_load((largest_load(model, nodes) * _part_share(model, nodes))[0])
            whose = "" if model.partner[stop] == stop else "the shipment at "
            whose = "the largest part of " if model.max_parts[stop] > 1 else whose
            own = model.stops.take(nodes)
            size = order_sizes(own, model.sheet.load_units)[0]
            could_split = not whose and is_untied(own)[0] and size >= 2
            hint = ", unless `split` shares it out" if could_split else ""
            return f"no {vehicle} carries the {load} of {whose}{model.label(stop)}{hint}"

        ends = singletons.first_stop, singletons.last_stop
        largest = np.maximum(*(largest_load(model, stops) for stops in ends))
        largest *= _part_share(model, singletons.stops)
        for loads, capacity in zip(largest.T, singletons.vehicle_type.capacity, strict=True):
            yield InfeasibilityBound(loads, capacity, UnservedReason.CAPACITY, reason)

    def residual_limits(self, route: EvaluatedRoute, stops: Ints) -> Iterator[ResidualLimit]:
        """Yield one limit that marks those of `stops` whose load fits on no trip of the route.

        Yield nothing if the vehicle may reload once more. The loads of shipments do not count.
        """
        if len(route.loaded_trips) > route.vehicle_type.max_reloads:
            capacity = np.array(route.vehicle_type.capacity)
            is_full = np.zeros(len(stops), dtype=bool)
            share = _part_share(route.model, stops, is_largest=False)
            for table in (route.model.stops.delivery, route.model.stops.pickup):
                if table is not None:
                    trip_loads = [
                        table[route.nodes[trip]].sum(axis=0) for trip in route.loaded_trips
                    ]
                    loads = np.min(trip_loads, axis=0) + table[stops] * share
                    is_full |= (loads > capacity + tolerance_for(capacity)).any(axis=1)
            text = "the vehicles that could serve it are full"
            yield ResidualLimit(is_full, UnservedReason.CAPACITY, text)


def _part_share(model: Model, stops: Ints, is_largest: bool = True) -> Floats:
    """Return, as a column, the least share of each stop's order that its largest part can have.

    Without `is_largest`, it is the least share of any part. It is 1 for an order that stays whole.
    """
    quantity, min_part, parts = model.stops.quantity, model.stops.min_part, model.max_parts[stops]
    if quantity is None or min_part is None:
        return np.ones((len(stops), 1))
    units = np.ceil(np.floor(quantity[stops]) / parts) if is_largest else min_part[stops]
    return np.where(parts > 1, units / np.maximum(quantity[stops], 1), 1.0)[:, None]


def largest_load(model: Model, stops: Ints) -> Floats:
    """Return for each of the stops the larger of what is unloaded and what is loaded there.

    Shipments count too. The array has a column for each load dimension.
    """
    data = model.stops
    unloaded = data.delivery[stops]
    loaded = np.zeros_like(unloaded) if data.pickup is None else data.pickup[stops]
    if data.shipment_load is not None:
        shipped = data.shipment_load[stops]
        unloaded, loaded = unloaded - shipped.clip(max=0), loaded + shipped.clip(min=0)
    return np.maximum(unloaded, loaded)
