"""One route, driven by one type of vehicle."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from filo2x.model.data.fleet import Rest
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Floats, Ints, slack
from filo2x.model.routes.timetable import Call, Event, Timetable, duration_cost, timetable

_ALWAYS: tuple[tuple[float, float], ...] = ((0.0, math.inf),)


class Step(NamedTuple):
    """A line of a route sheet."""

    kind: Literal["start", "stop", "reload", "break", "end"]
    at: int  # in `Route.nodes`; for a break, the node before it, or -1
    node: int | None  # a break has none
    distance: float  # driven so far
    arrival: float
    start: float
    departure: float
    rest: Rest | None = None


class Route:
    """Its arrays have a row for each of its `nodes`: the start, the itinerary and the end."""

    def __init__(
        self,
        model: Model,
        itinerary: Sequence[int],
        vehicle: int,
        number: int = 0,
        has_end: bool = True,
    ) -> None:
        """The itinerary lists the stops and, between trips, the depots where it reloads."""
        self.model = model
        self.itinerary = itinerary
        self.vehicle = vehicle
        self.number = number
        self.type = own = (
            model.types[vehicle] if has_end else replace(model.types[vehicle], end=None)
        )
        starts, ends = ([] if node is None else [node] for node in (own.start, own.end))
        self.first = len(starts)  # the row at which the itinerary begins
        self.nodes: Ints = np.array([*starts, *itinerary, *ends], dtype=np.int64)
        self.is_stop = model.is_customer[self.nodes]

    def at_times(self, events: Sequence[Event]) -> "Route":
        """Return it with a timetable that is given, as that of the past is."""
        route, calls = (
            Route(self.model, self.itinerary, self.vehicle, self.number, self.type.end is not None),
            self.calls,
        )
        late = (
            calls[e.call].late_cost * max(0.0, e.start - calls[e.call].windows[-1][1])
            for e in events
            if not e.rest
        )
        route.timetable = Timetable(list(events), sum(late), None)
        return route

    def on(self, vehicle: int, number: int | None = None) -> "Route":
        """Return it on a type that drives it alike, or under another number."""
        route = copy(self)
        route.vehicle, route.number = vehicle, self.number if number is None else number
        route.type = replace(self.model.types[vehicle], end=self.type.end)
        return route

    @cached_property
    def stops(self) -> list[int]:
        stops: list[int] = self.nodes[self.is_stop].tolist()
        return stops

    @cached_property
    def trips(self) -> list[slice]:
        """The rows of each trip, from the depot where it loads. The end is in none."""
        end = self.first + len(self.itinerary)
        reloads = self.first + np.flatnonzero(~self.is_stop[self.first : end])
        return [slice(*rows) for rows in pairwise([0, *reloads.tolist(), end])]

    def _entering(self, figure: Floats) -> Floats:
        return np.append(0.0, figure)[: len(self.nodes)]

    @cached_property
    def legs(self) -> Floats:
        """The distance of the arc that enters each node; 0 at the first."""
        return self._entering(self.type.travel.distances(self.nodes[:-1], self.nodes[1:]))

    @cached_property
    def drives(self) -> Floats:
        """The same, in time."""
        return self._entering(self.type.travel.times(self.nodes[:-1], self.nodes[1:]))

    @cached_property
    def distances(self) -> Floats:
        """Driven up to each node."""
        return np.cumsum(self.legs)

    @property
    def distance(self) -> float:
        return float(self.distances[-1]) if len(self.nodes) else 0.0

    @cached_property
    def setups(self) -> Floats:
        stops = self.model.stops
        if stops.setup is None or stops.place is None:
            return np.zeros(len(self.nodes))
        has_moved = np.diff(stops.place[self.nodes], prepend=-1) != 0
        setups: Floats = stops.setup[self.nodes, self.type.service_column] * has_moved
        return setups * self.is_stop

    @cached_property
    def stays(self) -> Floats:
        """Setup and service at a stop, and loading where a trip begins."""
        stays: Floats = self.model.stops.service[self.nodes, self.type.service_column] + self.setups
        stays[self.trips[-1].stop :] = 0
        return stays

    @cached_property
    def delivered(self) -> Floats:
        """Up to and including each node, with a column for each load."""
        stops = self.model.stops
        amounts = stops.delivery[self.nodes]
        if stops.shipment_load is not None:
            amounts = amounts - stops.shipment_load[self.nodes].clip(max=0)
        return np.cumsum(amounts, axis=0)

    @cached_property
    def aboard(self) -> Floats:
        """On leaving each node, or on arriving at the end; with a column for each load."""
        stops, nodes = self.model.stops, self.nodes
        aboard = np.zeros((len(nodes), stops.delivery.shape[1]))
        for trip in (*self.trips[:-1], slice(self.trips[-1].start, None)):
            aboard[trip][:-1] = np.cumsum(stops.delivery[nodes[trip][:0:-1]], axis=0)[::-1]
            if stops.pickup is not None:
                aboard[trip] += np.cumsum(stops.pickup[nodes[trip]], axis=0)
        if stops.shipment_load is not None:
            aboard += np.cumsum(stops.shipment_load[nodes], axis=0)
        return aboard

    @cached_property
    def first_load(self) -> Floats:
        """What is aboard as the route begins, even if it has no start."""
        load: Floats = self.model.stops.delivery[self.nodes[self.trips[0]]].sum(axis=0)
        return load

    @cached_property
    def peak(self) -> Floats:
        """The most that is ever aboard, of each load."""
        peak: Floats = np.maximum(self.first_load, self.aboard.max(axis=0, initial=0))
        return peak

    @cached_property
    def calls(self) -> list[Call]:
        """The itinerary for the timetable, with a start and an end even where there is none."""
        stops, own, nodes = self.model.stops, self.type, self.nodes
        windows = [_ALWAYS] * len(nodes)
        if stops.hours is not None:
            windows = list(map(stops.windows_of, nodes.tolist()))
        calls = list(map(Call, self.drives.tolist(), self.stays.tolist(), windows))
        if stops.late_cost is not None and stops.max_lateness is not None:
            terms = zip(stops.late_cost[nodes].tolist(), stops.max_lateness[nodes], strict=True)
            calls = [Call(*call[:3], *each) for call, each in zip(calls, terms, strict=True)]
        calls = [Call(0.0, 0.0, _ALWAYS)] * (own.start is None) + calls
        calls += [Call(0.0, 0.0, _ALWAYS)] * (own.end is None)
        calls[0] = Call(0.0, calls[0].stay, _ALWAYS)
        calls[-1] = Call(calls[-1].drive, 0.0, ((0.0, own.closes),))
        shift = 1 - self.first  # from a row to its call
        for trip in self.trips if stops.release is not None else ():
            assert stops.release is not None
            at = trip.start and trip.start + shift
            ((opens, closes),) = calls[at].windows
            released = float(stops.release[nodes[trip]].max(initial=opens))
            calls[at] = calls[at]._replace(windows=((released, closes),))
        if stops.max_ride is not None:
            seen: dict[int, int] = {}
            for at, node in enumerate(nodes.tolist(), shift):
                pickup, seen[node] = seen.get(self.model.partner[node], -1), at
                if stops.max_ride[node] < math.inf:
                    calls[at] = calls[at]._replace(picked_up=pickup, max_ride=stops.max_ride[node])
        return calls

    def aboard_after(self, step: Step) -> Floats:
        load: Floats = self.aboard[step.at] if step.at >= 0 else self.first_load
        return load

    def node_of(self, call: int) -> int:
        """Return a call's node; for a start or an end that has no place, the nearest."""
        return int(self.nodes[min(max(call - 1 + self.first, 0), len(self.nodes) - 1)])

    @cached_property
    def timetable(self) -> Timetable:
        def may_rest(rest: Rest, call: int) -> bool:
            if rest.max_load is None:
                return True
            row = call - 2 + self.first
            load = self.aboard[row] if row >= 0 else self.first_load
            return bool((load <= rest.max_load + slack(np.array(self.type.capacity))).all())

        return timetable(self.type, self.calls, may_rest)

    @property
    def duration(self) -> float:
        return self.timetable.duration

    @cached_property
    def cost(self) -> float:
        own, travel = self.type, self.type.travel
        arcs = self.distance
        if travel.tolls is not None:
            arcs = float(travel.costs(self.nodes[:-1], self.nodes[1:]).sum())
        cost = own.given.fixed_cost + own.given.cost_per_distance * arcs
        if rate := own.rate("cost_per_driving_time"):
            cost += rate * float(self.drives.sum())
        if rate := own.rate("cost_per_service_time"):
            cost += rate * float(self.stays.sum())
        if own.minds_duration or self.model.stops.late_cost is not None:
            cost += self.timetable.late_cost + duration_cost(own, self.duration)
        stops = self.model.stops
        if stops.change_cost is not None:
            assert stops.usual_vehicle is not None
            cost += float(
                stops.change_cost[self.nodes] @ (stops.usual_vehicle[self.nodes] != self.vehicle)
            )
        if stops.burden is not None:
            cost += own.burden_balance.cost(float(stops.burden[self.nodes].sum()))
        return cost

    @property
    def waiting(self) -> float:
        return sum(event.start - event.arrival for event in self.timetable.events)

    def steps(self, with_times: bool = True) -> Iterator[Step]:
        """Yield all that the vehicle does, in order. Without times, it takes no breaks."""
        nodes, distances = self.nodes.tolist(), self.distances.tolist()
        kinds: list[Literal["start", "stop", "reload", "end"]]
        kinds = ["stop" if is_stop else "reload" for is_stop in self.is_stop.tolist()]
        if self.type.start is not None:
            kinds[0] = "start"
        if self.type.end is not None:
            kinds[-1] = "end"
        if not with_times:
            for at, node in enumerate(nodes):
                yield Step(kinds[at], at, node, distances[at], 0.0, 0.0, 0.0)
            return
        for call, rest, arrival, start, departure, driven in self.timetable.events:
            at = call - 1 + self.first
            if rest is not None:
                before, after = distances[max(at - 1, 0)], distances[min(at, len(nodes) - 1)]
                distance = before + driven * (after - before)
                yield Step("break", at - 1, None, distance, arrival, start, departure, rest)
            elif 0 <= at < len(nodes):
                yield Step(kinds[at], at, nodes[at], distances[at], arrival, start, departure)
