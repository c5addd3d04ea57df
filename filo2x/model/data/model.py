"""This module defines `Model`, the form of a problem that the rest of the package works with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from filo2x.model.caching import cached_property
from filo2x.model.data.fleet import VehicleType
from filo2x.model.data.metric import Metric, Sphere
from filo2x.model.data.promises import promises_as_windows
from filo2x.model.data.sheet import Sheet
from filo2x.model.data.stops import Stops, partners
from filo2x.model.data.travel import Travel
from filo2x.model.parsing.arrays import UniqueIds
from filo2x.model.parsing.clock import DAY
from filo2x.model.parsing.units import size_of
from filo2x.model.parsing.values import Floats, Ints, Mask, int_if_whole

Minimize: TypeAlias = Literal["cost", "vehicles", "duration"]
Spans: TypeAlias = tuple[tuple[float, float], ...]  # time windows, in order
Backhauls: TypeAlias = Literal["mixed", "last", "strict"]
_BROKEN_PROMISE_COST = 1e9  # per unit of time, in a timetable; far above any cost of waiting


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """A `Model` holds the checked and normalised data of an `Instance`, or of a subproblem."""

    stops: Stops  # the data of all nodes, depots included
    types: tuple[VehicleType, ...]  # the vehicle types, in the order of `Instance.vehicles`
    depots: tuple[int, ...]  # the positions of the nodes that are depots
    ids: Sequence[str | int]  # the user's name for each node
    max_vehicles: int | None  # the limit on the number of routes
    allow_unserved: bool  # whether a required stop may be left out if it cannot be served
    minimize: Minimize  # the objective, as `Instance` describes it
    backhauls: Backhauls  # the order of pickups and deliveries, as `Instance` describes it
    sheet: Sheet  # the user's table and units, for messages and output
    buffer: float = 0.0  # the time that has been taken off the end of each stop's windows

    @property
    def num_customers(self) -> int:
        return len(self.stops) - len(self.depots)

    @property
    def travel(self) -> Travel:
        """Return the first vehicle type's travel, by which the nearness of nodes is judged."""
        return self.types[0].travel

    @cached_property
    def travels(self) -> list[Travel]:
        """Return the distinct `Travel` objects of the vehicle types."""
        return list(dict.fromkeys(vehicle.travel for vehicle in self.types))

    @cached_property
    def reload_depots(self) -> frozenset[int]:
        """Return the depots at which at least one vehicle type may reload."""
        return frozenset(depot for v in self.types if v.max_reloads for depot in v.reload_depots)

    @cached_property
    def is_customer(self) -> Mask:
        """Return for each node whether it is a stop rather than a depot."""
        is_customer = np.ones(len(self.stops), dtype=bool)
        is_customer[list(self.depots)] = False
        return is_customer

    @cached_property
    def is_required(self) -> Mask:
        """Return for each node whether it is a stop that is to be planned and is not optional.

        A finite prize makes a stop optional, and a status ("done", "failed", "cancelled") takes it
        out of the planning. A depot is never required. Unlike `must_serve`, this is True even if
        the stop has alternatives, or if `allow_unserved` is set.
        """
        prize = self.stops.prize
        return self.is_customer & ~self.is_excluded & (True if prize is None else np.isinf(prize))

    @cached_property
    def is_excluded(self) -> Mask:
        """Return for each node whether a status, such as "done", excludes it from planning."""
        status = self.stops.status
        return np.zeros(len(self.stops), dtype=bool) if status is None else status.astype(bool)

    @property
    def is_latlon_without_times(self) -> bool:
        """Return whether some vehicle has great-circle distances but no speed or durations."""
        return any(isinstance(t.metric, Sphere) and not t.has_time_unit for t in self.travels)

    @cached_property
    def must_serve(self) -> Mask:
        """Return for each node whether every feasible plan serves it.

        That holds for a stop with no prize, no alternatives, and no status such as "cancelled".
        With `allow_unserved`, it holds for no node.
        """
        must_serve = self.is_required & (not self.allow_unserved)
        if (group := self.stops.group) is not None:
            must_serve &= (group < 0) & (group[self.partner] < 0)
        return must_serve

    @cached_property
    def partner(self) -> Ints:
        """Return for each node the other end of its shipment, or the node itself if it has none."""
        return partners(self.stops.shipment, len(self.stops))

    @cached_property
    def is_aboard(self) -> Mask:
        """Return for each node whether its goods are on a vehicle from the start of its route.

        Only the rest of a day has such stops. Each is the delivery of a shipment with no pickup.
        """
        if (loads := self.stops.shipment_load) is None:
            return np.zeros(len(self.stops), dtype=bool)
        is_aboard: Mask = (loads < 0).any(axis=1) & (self.partner == np.arange(len(loads)))
        return is_aboard

    @cached_property
    def group_of(self) -> Ints:
        """Return each node's group of alternatives, or -1. Both ends of a shipment have it."""
        if (group := self.stops.group) is None:
            return np.full(len(self.stops), -1)
        return np.maximum(group, group[self.partner])

    @cached_property
    def is_timed(self) -> bool:
        """Return whether there are time windows, or any other rule or cost that needs a clock."""
        columns = self.stops.tw_bounds, self.stops.release, self.stops.max_ride
        return any(column is not None for column in columns) or any(
            vehicle.tw_early
            or min(vehicle.tw_late, vehicle.limit("max_driving_time")) < math.inf
            or vehicle.has_duration_terms
            or vehicle.breaks
            or vehicle.drivers_hours
            or vehicle.travel.traffic
            or vehicle.spec.cost_per_driving_time
            for vehicle in self.types
        )

    @cached_property
    def counts_service(self) -> bool:
        """Return whether some rule or cost depends on the service times."""
        specs = (vehicle.spec for vehicle in self.types)
        return self.is_timed or any(s.max_route_length or s.cost_per_service_time for s in specs)

    @cached_property
    def promise_models(self) -> list["Model"]:
        """Return the two models whose windows stand for the promises: the strict one first."""
        return [
            replace(self, stops=promises_as_windows(self.stops, _BROKEN_PROMISE_COST, is_strict))
            for is_strict in (True, False)
        ]

    @cached_property
    def fleet_size(self) -> int:
        """Return the most routes that a plan can have, given the fleet and the number of stops."""
        vehicles = sum(vehicle.count for vehicle in self.types)
        visits = self.max_parts[self.is_customer].sum() if self.may_split else self.num_customers
        return int(min(vehicles, self.max_vehicles or math.inf, visits))

    @property
    def may_split(self) -> bool:
        """Return whether any order may be split."""
        return self.stops.quantity is not None

    @cached_property
    def max_parts(self) -> Floats:
        """Return for each node the most parts into which its order may be split, at least 1."""
        quantity, min_part = self.stops.quantity, self.stops.min_part
        if quantity is None or min_part is None:
            return np.ones(len(self.stops))
        parts: Floats = np.maximum(quantity // np.maximum(min_part, 1), 1)
        return parts

    def load_in_vehicles(self, stops: Mask | None = None) -> float:
        """Return how many of the largest vehicles the selected stops, by default all, would fill.

        The result is a fraction, for the load dimension and the direction (deliveries or pickups)
        that needs the most vehicles. Shipments do not count.
        """
        largest = np.max([vehicle.capacity for vehicle in self.types], axis=0)
        tables = [loads for loads in (self.stops.delivery, self.stops.pickup) if loads is not None]
        totals = [(loads if stops is None else loads[stops]).sum(axis=0) for loads in tables]
        return float((np.max(totals, axis=0) / np.where(largest > 0, largest, np.inf)).max())

    def depot_hours(self, vehicle: VehicleType) -> tuple[float, float]:
        """Return when a vehicle type's start depot last closes, and its end depot first opens.

        A route starts by the first time, and waits at its end until the second. The start depot's
        opening and the end depot's closing are in the type's `tw_early` and `tw_late`. With no
        start depot the first time is infinite, and with no end depot the second is 0.
        """
        start, end, windows_of = vehicle.start, vehicle.end, self.stops.windows_of
        closing = math.inf if start is None else windows_of(start)[-1][1]
        return closing, 0.0 if end is None else windows_of(end)[0][0]

    def depot_windows(self, vehicle: VehicleType) -> tuple[Spans, Spans]:
        """Return the time windows in which a vehicle type's routes may start, and may end."""
        always: Spans = ((0.0, math.inf),)
        starts, ends = (
            always if n is None else self.stops.windows_of(n) for n in (vehicle.start, vehicle.end)
        )
        ends = tuple(window for window in ends if window[0] <= vehicle.tw_late) or ends[:1]
        ends = (*ends[:-1], (ends[-1][0], min(ends[-1][1], vehicle.tw_late)))
        return ((0.0, starts[0][1]), *starts[1:]), ends

    def label(self, node: int) -> str:
        """Return how messages name a node, such as "customer 3 (id 'A')" or "the depot"."""
        order, part, label_of = self.order_of(node), self.stops.part, self.sheet.label_of
        name = label_of(order) if label_of else node_label(self.order_ids, self.depots, order)
        return f"part {part[node]} of {name}" if part is not None and part[node] else name

    def order_of(self, node: int) -> int:
        """Return the position that the user knows a node by: for a part, that of its order."""
        return node if self.stops.order is None else int(self.stops.order[node])

    @property
    def order_ids(self) -> Sequence[str | int]:
        """Return the id for each position that the user knows. No part has one of its own."""
        return self.ids if self.stops.part is None else self.sheet.order_ids

    def order_id(self, node: int) -> str | int:
        """Return the id that the user knows a node by: for a part, that of its order."""
        return self.order_ids[self.order_of(node)]

    @cached_property
    def has_dated_shifts(self) -> bool:
        """Whether the input has dates, and a shift starts after the first or lasts over a day."""
        shifts = [(vehicle.tw_early, vehicle.tw_late) for vehicle in self.types]
        has_several_days = any(a >= DAY or a + DAY < b < math.inf for a, b in shifts)
        return self.sheet.first_day is not None and has_several_days

    def format_time(self, time: float) -> str:
        """Format a time as "08:30" if the input had times of day, and else as a number.

        With dated shifts, it is like "2026-03-03 08:30".
        """
        if self.has_dated_shifts and math.isfinite(time):
            return self.sheet.timeline.datetime_at(round(time)).strftime("%Y-%m-%d %H:%M")
        return self.sheet.format_clock(time) if self.sheet.has_clock else f"{time:.10g}"

    def describe_travel_times(self) -> str:
        """Return a phrase that says where travel times come from: a speed, a table or the costs.

        Return "" if there is no speed, no table of durations and no rule that depends on time.
        """
        speed, unit = self.travel.speed, self.sheet.distance_unit
        if speed is not None and (metres := size_of(unit, "distance")):
            return f"speed of {speed:.4g} {unit} a minute ({speed * metres * 0.06:.3g} km/h)"
        if speed is not None:
            return f"speed of {speed:.4g} units of distance a minute"
        if self.travel.durations is not None:
            return "travel times in minutes"
        hint = ", in minutes (see `speed`)" if self.sheet.has_clock else ""
        return f"travel time = cost{hint}" if self.is_timed else ""

    def format_load(self, amounts: Floats) -> str:
        """Format an amount for each load dimension with its unit, as in "300 kg and 2 pallets"."""
        pairs = zip(amounts, self.sheet.load_units, strict=True)
        return " and ".join(f"{int_if_whole(amount)} {unit}".strip() for amount, unit in pairs)

    def submodel(self, stops: Ints, counts: Sequence[float], max_vehicles: int) -> "Model":
        """Return the subproblem that has only `stops`, and `counts[i]` vehicles of type i.

        Its nodes are renumbered from 0: first all depots, and then `stops` in their order. A plan
        for it may have at most `max_vehicles` routes. It loses the user's ids and table, and keeps
        only the units of load.
        """
        nodes, cache = np.append(self.depots, stops), dict[Metric, Any]()
        travels = {travel: travel.take(nodes, cache) for travel in self.travels}
        depots = {depot: position for position, depot in enumerate(self.depots)}
        types = []
        for vehicle, count in zip(self.types, counts, strict=True):
            start, end = (None if d is None else depots[d] for d in (vehicle.start, vehicle.end))
            reloads = tuple(depots[depot] for depot in vehicle.reload_depots)
            renumbered = replace(vehicle, start=start, end=end, reload_depots=reloads)
            types.append(replace(renumbered, count=count, travel=travels[vehicle.travel]))
        return replace(
            self,
            stops=self.stops.take(nodes),
            types=tuple(types),
            depots=tuple(depots.values()),
            ids=range(len(nodes)),
            max_vehicles=max_vehicles,
            sheet=Sheet(load_units=self.sheet.load_units),
        )


def node_label(ids: Sequence[str | int], depots: tuple[int, ...], node: int) -> str:
    """Return how messages name a node, such as "customer 3 (id 'A')" or "the depot".

    `ids` holds the user's name for each node, and `depots` the positions of the depots.
    """
    if isinstance(ids, UniqueIds):
        return f"{'depot' if node in depots else 'stop'} {ids[node]!r}"
    name = f"{'depot' if node in depots else 'customer'} {node}"
    name = "the depot" if (node,) == depots else name
    if not isinstance(ids, range):
        return f"{name} (id {ids[node]!r})"
    return name if ids[node] == node else f"{name} (node {ids[node]})"
