"""The problem as the rest of the package sees it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from filo2x.model.data.fleet import VehicleType
from filo2x.model.data.metric import Metric, Sphere
from filo2x.model.data.sheet import Sheet
from filo2x.model.data.stops import Stops, partners
from filo2x.model.data.travel import Travel
from filo2x.model.parsing import clock
from filo2x.model.parsing.units import size_of
from filo2x.model.parsing.values import Floats, Ints, Mask, plain

Minimize: TypeAlias = Literal["cost", "vehicles", "duration"]
Backhauls: TypeAlias = Literal["mixed", "last", "strict"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """An `Instance`'s arguments, checked and in one form; or a part of them, for a worker."""

    stops: Stops
    types: tuple[VehicleType, ...]
    depots: tuple[int, ...]
    ids: Sequence[str | int]
    max_vehicles: int | None
    allow_unserved: bool
    minimize: Minimize
    backhauls: Backhauls
    sheet: Sheet
    buffer: float = 0.0  # by which the stops' windows have been shortened

    @property
    def num_customers(self) -> int:
        return len(self.stops) - len(self.depots)

    @property
    def travel(self) -> Travel:
        """The first vehicle type's, which tells what is near to what."""
        return self.types[0].travel

    @cached_property
    def travels(self) -> list[Travel]:
        return list(dict.fromkeys(vehicle.travel for vehicle in self.types))

    @cached_property
    def reload_depots(self) -> frozenset[int]:
        """Where any vehicle may reload."""
        return frozenset(d for own in self.types if own.max_reloads for d in own.reload_depots)

    @cached_property
    def is_customer(self) -> Mask:
        is_customer = np.ones(len(self.stops), dtype=bool)
        is_customer[list(self.depots)] = False
        return is_customer

    @cached_property
    def is_due(self) -> Mask:
        """The customers that have no prize: each, or one of its alternatives, should be served."""
        prize = self.stops.prize
        return self.is_customer & ~self.is_held & (True if prize is None else np.isinf(prize))

    @cached_property
    def is_held(self) -> Mask:
        """The stops that have a status, and so are not to be planned."""
        status = self.stops.status
        return np.zeros(len(self.stops), dtype=bool) if status is None else status.astype(bool)

    @property
    def is_on_globe_without_times(self) -> bool:
        return any(isinstance(own.metric, Sphere) and not own.has_own_time for own in self.travels)

    @cached_property
    def must_serve(self) -> Mask:
        """The customers that every valid plan serves."""
        must = self.is_due & (not self.allow_unserved)
        if (group := self.stops.group) is not None:
            must &= (group < 0) & (group[self.partner] < 0)
        return must

    @cached_property
    def partner(self) -> Ints:
        """The other end of each node's shipment; or the node itself."""
        return partners(self.stops.shipment, len(self.stops))

    @cached_property
    def is_timed(self) -> bool:
        """Whether any rule or cost depends on the time."""
        stops = self.stops
        return any(
            rule is not None for rule in (stops.hours, stops.release, stops.max_ride)
        ) or any(
            vehicle.opens
            or min(vehicle.closes, vehicle.limit("max_driving_time")) < math.inf
            or vehicle.minds_duration
            or vehicle.breaks
            or vehicle.given.cost_per_driving_time
            for vehicle in self.types
        )

    @cached_property
    def fleet_size(self) -> int:
        """The most routes that a plan can have."""
        vehicles = sum(vehicle.count for vehicle in self.types)
        return int(min(vehicles, self.max_vehicles or math.inf, self.num_customers))

    def vehicle_loads(self, stops: Mask | None = None) -> float:
        """Return the load of all stops, or of some, in units of the largest vehicles."""
        largest = np.max([vehicle.capacity for vehicle in self.types], axis=0)
        sides = [side for side in (self.stops.delivery, self.stops.pickup) if side is not None]
        totals = [(side if stops is None else side[stops]).sum(axis=0) for side in sides]
        return float((np.max(totals, axis=0) / np.where(largest > 0, largest, np.inf)).max())

    def label(self, node: int) -> str:
        return label(self.ids, self.depots, node)

    def shown_time(self, time: float) -> str:
        return clock.shown(time) if self.sheet.has_clock else f"{time:.10g}"

    def shown_pace(self) -> str:
        """Return where travel times come from, in words; or nothing, if none matter."""
        travel, unit = self.travel, self.sheet.distance_unit
        if travel.speed is not None and (metres := size_of(unit, "distance")):
            return (
                f"speed of {travel.speed:.4g} {unit} a minute ({travel.speed * metres * 0.06:.3g} "
                "km/h)"
            )
        if travel.speed is not None:
            return f"speed of {travel.speed:.4g} units of distance a minute"
        if travel.durations is not None:
            return "travel times in minutes"
        return (
            "travel time = cost" + ", in minutes (see `speed`)" * self.sheet.has_clock
        ) * self.is_timed

    def shown_load(self, amounts: Floats) -> str:
        pairs = zip(amounts, self.sheet.load_units, strict=True)
        return " and ".join(f"{plain(amount)} {unit}".strip() for amount, unit in pairs)

    def part(self, stops: Ints, counts: Sequence[float], max_vehicles: int) -> "Model":
        """Return the problem of some stops and vehicles. Its nodes are the depots, then those."""
        nodes, taken = np.append(self.depots, stops), dict[Metric, Any]()
        travels = {travel: travel.take(nodes, taken) for travel in self.travels}
        depots = {depot: at for at, depot in enumerate(self.depots)}
        types = tuple(
            replace(
                vehicle,
                count=count,
                start=None if vehicle.start is None else depots[vehicle.start],
                end=None if vehicle.end is None else depots[vehicle.end],
                reload_depots=tuple(depots[depot] for depot in vehicle.reload_depots),
                travel=travels[vehicle.travel],
            )
            for vehicle, count in zip(self.types, counts, strict=True)
        )
        return replace(
            self,
            stops=self.stops.take(nodes),
            types=types,
            depots=tuple(depots.values()),
            ids=range(len(nodes)),
            max_vehicles=max_vehicles,
            sheet=Sheet(load_units=self.sheet.load_units),
        )


def label(ids: Sequence[str | int], depots: tuple[int, ...], node: int) -> str:
    """Return how messages name a node."""
    name = f"{'depot' if node in depots else 'customer'} {node}"
    name = "the depot" if (node,) == depots else name
    if not isinstance(ids, range):
        return f"{name} (id {ids[node]!r})"
    return name if ids[node] == node else f"{name} (node {ids[node]})"
