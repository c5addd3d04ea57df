"""This module evaluates one route, as one vehicle type drives it."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import pairwise, takewhile
from typing import Literal, NamedTuple

import numpy as np

from filo2x.model.caching import cached_property
from filo2x.model.data.fleet import BreakSpec
from filo2x.model.data.model import Model
from filo2x.model.data.promises import missed_by
from filo2x.model.parsing.values import Floats, Ints, tolerance_for
from filo2x.model.routes.scheduling import build_timetable
from filo2x.model.routes.timetable import (
    Event,
    Timetable,
    VisitSpec,
    duration_cost,
    time_tolerance,
)

_ANY_TIME: tuple[tuple[float, float], ...] = ((0.0, math.inf),)  # a window that is always open


class RouteStep(NamedTuple):
    """A `RouteStep` is one thing that a vehicle does on a route: one line of a route sheet."""

    kind: Literal["start", "stop", "reload", "break", "end"]  # what the vehicle does
    # This is the index in the route's `nodes`; for a break, that of the node before it, or -1.
    position: int
    node: int | None  # the node; None for a break
    distance: float  # the distance driven so far
    arrival: float  # the time at which the vehicle arrives
    start: float  # the time at which the service or the break starts
    departure: float  # the time at which the service or the break ends
    break_spec: BreakSpec | None = None  # the break, if this step is one
    is_unloading: bool = False  # whether it is the visit to a depot by which the vehicle ends empty

    @property
    def type(self) -> str:
        """Return the `kind` as tables name it. They tell a "rest" and an "unload" apart."""
        is_rest = self.break_spec is not None and self.break_spec.is_rest
        return "rest" if is_rest else "unload" if self.is_unloading else self.kind


class EvaluatedRoute:
    """An `EvaluatedRoute` computes a route's distances, loads, timetable and cost on demand.

    The `itinerary` lists the stops and, between two trips, the depot where the vehicle reloads.
    `nodes` adds the start and the end depot, if the vehicle has them, and the depot where it
    unloads if it must end empty. A position is an index in `nodes`, and the route's arrays have a
    row for each position. The route need not be feasible.
    """

    num_fixed = 0  # how many entries of the itinerary lie in the past; see `ResumedRoute`

    def __init__(
        self,
        model: Model,
        itinerary: Sequence[int],
        type_index: int,
        number: int = 0,
        has_end: bool = True,
    ) -> None:
        """Make the route that the vehicle type `model.types[type_index]` drives.

        `itinerary` lists its stops and reload depots in order, without the start and end depot.
        `number` is its number in the plan, from 1, or 0 for none. With `has_end=False`, the route
        ends at the last node of the itinerary.
        """
        self.model = model
        self.itinerary = itinerary
        self.type_index = type_index  # the index of the vehicle type in `model.types`
        self.number = number  # the route's number in its plan, from 1; 0 if it has none
        vehicle = model.types[type_index]
        self.vehicle_type = vehicle = vehicle if has_end else replace(vehicle, end=None)
        starts, ends = ([] if node is None else [node] for node in (vehicle.start, vehicle.end))
        self.offset = len(starts)  # the position at which the itinerary begins: 0 or 1
        self.nodes: Ints = np.array([*starts, *itinerary, *ends], dtype=np.int64)
        self.is_stop = model.is_customer[self.nodes]  # False at the positions of depots
        self.trips_end = self.offset + len(itinerary)  # the position after the last trip
        if has_end and vehicle.unload_depots and self.has_collected:
            vars(self).update(vars(self._with_final_unloading()))

    @property
    def has_collected(self) -> bool:
        """Return whether the last trip of the itinerary collects anything for a depot."""
        pickups = self.model.stops.pickup
        last_trip = takewhile(self.model.is_customer.__getitem__, reversed(self.itinerary))
        return pickups is not None and bool(pickups[list(last_trip)].any())

    def _with_final_unloading(self) -> "EvaluatedRoute":
        """Return the route with a visit before its end to one of the vehicle's `unload_depots`.

        That is the one with the cheapest arcs among those that the rules on time allow, if any.
        A depot with no road comes last, whatever a cost matrix says.
        """
        vehicle, position = self.vehicle_type, self.trips_end
        depots = np.array(vehicle.unload_depots)
        legs = [(self.nodes[position - 1 : position], depots)]
        legs += [] if vehicle.end is None else [(depots, self.nodes[position:])]
        costs = np.sum([vehicle.travel.costs(*leg) for leg in legs], axis=0)
        lacks_road = np.isinf([vehicle.travel.distances(*leg) for leg in legs]).any(axis=0)
        options = []
        for depot in depots[np.lexsort((costs, lacks_road))]:
            options.append(option := copy(self))
            option.nodes, option.trips_end = np.insert(self.nodes, position, depot), position + 1
            option.is_stop = self.model.is_customer[option.nodes]
            if len(depots) == 1 or not self.model.is_timed or not option.timetable.violation:
                return option
        for option in options if self.num_fixed else ():  # The past may be what is late.
            closing = self.model.stops.windows_of(int(option.nodes[position]))[-1][1]
            if option.service_starts(option.timetable)[position] <= closing:
                return option
        return options[0]

    def with_itinerary(
        self, itinerary: Sequence[int], model: Model | None = None
    ) -> "EvaluatedRoute":
        """Return the route of the same vehicle and number that has another itinerary.

        It may belong to another `model`, which must number its nodes and vehicle types alike.
        """
        return EvaluatedRoute(model or self.model, itinerary, self.type_index, self.number)

    def with_future(self, future: Sequence[int]) -> "EvaluatedRoute":
        """Return the route whose itinerary has the nodes of `future` after its fixed entries."""
        return self.with_itinerary([*self.itinerary[: self.num_fixed], *future])

    def with_vehicle(self, type_index: int, number: int | None = None) -> "EvaluatedRoute":
        """Return a copy of the route with the vehicle type `type_index`, and `number` if given.

        Nothing is computed again, so the new type must drive the route just as the old one does.
        """
        route = copy(self)
        route.type_index, route.number = type_index, self.number if number is None else number
        route.vehicle_type = replace(self.model.types[type_index], end=self.vehicle_type.end)
        return route

    @cached_property
    def stops(self) -> list[int]:
        """Return the route's stops in order, without any depot."""
        stops: list[int] = self.nodes[self.is_stop].tolist()
        return stops

    @cached_property
    def trips(self) -> list[slice]:
        """Return a slice of `nodes` for each trip, from its loading depot to its last stop.

        A route that unloads before its end has a last trip that holds only that depot.
        """
        end = self.trips_end
        reloads = self.offset + np.flatnonzero(~self.is_stop[self.offset : end])
        return [slice(*bounds) for bounds in pairwise([0, *reloads.tolist(), end])]

    @property
    def loaded_trips(self) -> list[slice]:
        """Return the `trips`, without the empty drive from a final unloading to the end."""
        return [trip for trip in self.trips if trip.start not in self.unloadings]

    @cached_property
    def unloadings(self) -> list[int]:
        """Return the position of each depot where the vehicle unloads, and begins no trip.

        There is at most one, unless the vehicle has come home and gone out again.
        """
        empty = (trip.start for trip in self.trips[1:] if trip.stop - trip.start == 1)
        return [start for start in empty if self.nodes[start] in self.vehicle_type.unload_depots]

    @property
    def reloads(self) -> list[int]:
        """Return the depot of each reload, in order. A final unloading is no reload."""
        return [int(self.nodes[trip.start]) for trip in self.loaded_trips[1:]]

    def _by_position(self, arc_values: Floats) -> Floats:
        """Return `arc_values` with a 0 in front, so that entry i is the arc into `nodes[i]`."""
        return np.append(0.0, arc_values)[: len(self.nodes)]

    @cached_property
    def leg_distances(self) -> Floats:
        """Return the distance of the arc that enters each position, with 0 for the first."""
        return self._by_position(
            self.vehicle_type.travel.distances(self.nodes[:-1], self.nodes[1:])
        )

    @cached_property
    def leg_times(self) -> Floats:
        """Return the travel time of the arc that enters each position, with 0 for the first.

        With traffic, it is the least that the arc can take. An arc with no road takes no time, so
        that the route still has a timetable to show.
        """
        times = self.vehicle_type.travel.times(self.nodes[:-1], self.nodes[1:])
        return self._by_position(np.where(np.isinf(times), 0.0, times))

    @property
    def driving_time(self) -> float:
        """Return the travel time of all legs."""
        return self._planned_driving

    @property
    def _planned_driving(self) -> float:
        """Return the travel time of all legs, as the timetable has it."""
        return (
            self.timetable.driving
            if self.vehicle_type.travel.traffic
            else float(self.leg_times.sum())
        )

    @cached_property
    def cumulative_distances(self) -> Floats:
        """Return the distance driven from the start up to each position."""
        return np.cumsum(self.leg_distances)

    @property
    def distance(self) -> float:
        """Return the distance of the whole route."""
        return float(self.cumulative_distances[-1]) if len(self.nodes) else 0.0

    @cached_property
    def setup_times(self) -> Floats:
        """Return the setup time at each position: 0 at a depot, or if the place has not changed."""
        stops = self.model.stops
        if stops.setup is None or stops.place is None:
            return np.zeros(len(self.nodes))
        has_moved = np.diff(stops.place[self.nodes], prepend=-1) != 0
        setups: Floats = stops.setup[self.nodes, self.vehicle_type.service_column] * has_moved
        return setups * self.is_stop

    @cached_property
    def service_durations(self) -> Floats:
        """Return the time spent at each position, waiting aside.

        That is setup plus service at a stop, loading at a depot where a trip begins, and 0 at the
        end depot.
        """
        times: Floats = (
            self.model.stops.service[self.nodes, self.vehicle_type.service_column]
            + self.setup_times
        )
        times[self.trips[-1].stop :] = 0
        return times

    @cached_property
    def delivered(self) -> Floats:
        """Return the load delivered up to and including each position, shipments included.

        The array has a column for each load dimension.
        """
        stops = self.model.stops
        amounts = stops.delivery[self.nodes]
        if stops.shipment_load is not None:
            amounts = amounts - stops.shipment_load[self.nodes].clip(max=0)
        return np.cumsum(amounts, axis=0)

    @property
    def total_load(self) -> Floats:
        """Return all that the route delivers or collects, by dimension. A shipment counts once."""
        loads: Floats = self.delivered[-1]
        pickups = self.model.stops.pickup
        return loads if pickups is None else loads + pickups[self.nodes].sum(axis=0)

    @cached_property
    def on_board(self) -> Floats:
        """Return the load on board on leaving each position, or on arriving at the end depot.

        The array has a column for each load dimension.
        """
        stops, nodes = self.model.stops, self.nodes
        loads = np.zeros((len(nodes), stops.delivery.shape[1]))
        for trip in (*self.trips[:-1], slice(self.trips[-1].start, None)):
            # The deliveries on board are those of the later stops of the trip.
            loads[trip][:-1] = np.cumsum(stops.delivery[nodes[trip][:0:-1]], axis=0)[::-1]
            if stops.pickup is not None:
                loads[trip] += np.cumsum(stops.pickup[nodes[trip]], axis=0)
        if stops.shipment_load is not None:
            loads += np.cumsum(stops.shipment_load[nodes], axis=0)
        return loads

    @cached_property
    def initial_load(self) -> Floats:
        """Return the load on board as the route begins: the deliveries of its first trip."""
        load: Floats = self.model.stops.delivery[self.nodes[self.trips[0]]].sum(axis=0)
        return load

    @cached_property
    def peak_load(self) -> Floats:
        """Return the largest load that is ever on board, for each load dimension."""
        peak: Floats = np.maximum(self.initial_load, self.on_board.max(axis=0, initial=0))
        return peak

    @cached_property
    def visits(self) -> list[VisitSpec]:
        """Return the `VisitSpec` of each position, from which the timetable is computed.

        The list always begins with a start and closes with an end. If the vehicle has no start
        depot or no end depot, a dummy visit that takes no time stands in for it.
        """
        stops, nodes = self.model.stops, self.nodes
        windows = [_ANY_TIME] * len(nodes)
        if stops.tw_bounds is not None:
            windows = list(map(stops.windows_of, nodes.tolist()))
        visits = list(
            map(VisitSpec, self.leg_times.tolist(), self.service_durations.tolist(), windows)
        )
        if stops.late_cost is not None and stops.max_lateness is not None:
            terms = zip(stops.late_cost[nodes].tolist(), stops.max_lateness[nodes], strict=True)
            visits = [
                VisitSpec(*visit[:3], *soft) for visit, soft in zip(visits, terms, strict=True)
            ]
        if self.vehicle_type.start is None:
            visits.insert(0, VisitSpec(0.0, 0.0, _ANY_TIME))
        if self.vehicle_type.end is None:
            visits.append(VisitSpec(0.0, 0.0, _ANY_TIME))
        starts, ends = self.model.depot_windows(self.vehicle_type)
        visits[0] = VisitSpec(0.0, visits[0].service_duration, starts)
        visits[-1] = VisitSpec(visits[-1].travel_time, 0.0, ends)
        shift = 1 - self.offset  # the index of a visit minus its position
        if stops.release is not None:  # A trip cannot load before all its goods are released.
            for trip in self.trips:
                index = trip.start + shift if trip.start else 0
                released, hours = (
                    float(stops.release[nodes[trip]].max(initial=0)),
                    visits[index].windows,
                )
                hours = [window for window in hours if window[1] >= released] or hours[-1:]
                hours = [(max(early, released), late) for early, late in hours]
                visits[index] = visits[index]._replace(windows=tuple(hours))
        if stops.max_ride is not None:
            index_of: dict[int, int] = {}
            for index, node in enumerate(nodes.tolist(), shift):
                pickup, index_of[node] = index_of.get(self.model.partner[node], -1), index
                if stops.max_ride[node] < math.inf:
                    visits[index] = VisitSpec(*visits[index][:5], pickup, stops.max_ride[node])
        if self.vehicle_type.travel.traffic:
            times = np.transpose(self.vehicle_type.travel.traffic_times(nodes[:-1], nodes[1:]))
            for index, leg in enumerate(np.where(np.isinf(times), 0.0, times).tolist(), shift + 1):
                visits[index] = visits[index]._replace(traffic_times=leg)
        return visits

    def load_after(self, step: RouteStep) -> Floats:
        """Return the load on board after a step, for each load dimension."""
        load: Floats = self.on_board[step.position] if step.position >= 0 else self.initial_load
        return load

    def node_of(self, visit_index: int) -> int:
        """Return the node of `visits[visit_index]`.

        The dummy start or end of a route that lacks that depot gets the first or the last node.
        """
        return int(self.nodes[min(max(visit_index - 1 + self.offset, 0), len(self.nodes) - 1)])

    @cached_property
    def timetable(self) -> Timetable:
        """Return the route's cheapest timetable, with its first violation if none is feasible.

        A dearer one is chosen if it keeps more promises and is no less feasible.
        """
        cheapest = self._cheapest_timetable()
        if self.model.stops.promise is None or not self.missed_promises(cheapest).any():
            return cheapest

        def rank(timetable: Timetable) -> tuple[int, float]:
            """Return how many promises a timetable breaks, and by how much in all."""
            missed = self.missed_promises(timetable)
            return int(np.count_nonzero(missed)), float(missed.sum())

        twins = (self.with_itinerary(self.itinerary, model) for model in self.model.promise_models)
        others = [twin.timetable for twin in twins]
        others = [other for other in others if self._is_as_feasible(other, cheapest)]
        events = min([cheapest, *others], key=rank).events
        return Timetable(events, self._late_cost(events), cheapest.violation)

    def service_starts(self, timetable: Timetable) -> Floats:
        """Return when the service starts at each position, in one of this route's timetables."""
        starts = [event.start for event in timetable.events if event.break_spec is None]
        return np.array(starts[1 - self.offset :][: len(self.nodes)])

    def missed_promises(self, timetable: Timetable) -> Floats:
        """Return by how much a timetable misses the promise at each position, or 0."""
        if (promises := self.model.stops.promise) is None:
            return np.zeros(len(self.nodes))
        return missed_by(promises[self.nodes], self.service_starts(timetable))

    def _is_as_feasible(self, timetable: Timetable, other: Timetable) -> bool:
        """Return whether a timetable has the violation of the `other`, and is not too long."""
        tolerance = time_tolerance(timetable.events[-1].departure)
        for field, total in (("max_route_duration", "duration"), ("max_driving_time", "driving")):
            limit = max(self.vehicle_type.limit(field), getattr(other, total))
            if getattr(timetable, total) > limit + tolerance:
                return False
        violations = [each.violation and each.violation[:3] for each in (timetable, other)]
        return violations[0] == violations[1]

    def _late_cost(self, events: Sequence[Event]) -> float:
        """Return the cost of the lateness at the visits among `events`."""
        return sum(
            visit.late_cost * max(0.0, event.start - visit.windows[-1][1])
            for event in events
            if event.break_spec is None and (visit := self.visits[event.visit_index]).late_cost
        )

    def _cheapest_timetable(self) -> Timetable:
        """Return the route's cheapest timetable, whatever promises it breaks."""
        return build_timetable(self.vehicle_type, self.visits, self._allows_break)

    def _allows_break(self, break_spec: BreakSpec, visit_index: int) -> bool:
        """Return whether the load on the way to a visit is within the break's `max_load`."""
        if break_spec.max_load is None:
            return True
        previous = visit_index - 2 + self.offset
        load = self.on_board[previous] if previous >= 0 else self.initial_load
        tolerance = tolerance_for(np.array(self.vehicle_type.capacity))
        return bool((load <= break_spec.max_load + tolerance).all())

    @property
    def duration(self) -> float:
        """Return the time from the route's start to its end, with its waiting and its breaks."""
        return self.timetable.duration

    @cached_property
    def cost(self) -> float:
        """Return the route's cost: its fixed cost, and those of its distance, time and lateness.

        If the model has penalties for stability or balance, they are included. Prizes are not. The
        cost is infinite if a road is missing.
        """
        vehicle, stops, arc_cost = self.vehicle_type, self.model.stops, self.distance
        if vehicle.travel.cost_matrix is not None:
            arc_cost = float(vehicle.travel.costs(self.nodes[:-1], self.nodes[1:]).sum())
        if math.inf in (arc_cost, self.distance):
            return math.inf
        cost = vehicle.spec.fixed_cost + vehicle.rate("cost_per_distance") * arc_cost
        if rate := vehicle.rate("cost_per_driving_time"):
            cost += rate * self._planned_driving
        if rate := vehicle.rate("cost_per_service_time"):
            cost += rate * float(self.service_durations.sum())
        if vehicle.has_duration_terms or stops.late_cost is not None:
            cost += self.timetable.late_cost + duration_cost(vehicle, self.duration)
        if stops.change_cost is not None:
            assert stops.usual_vehicle is not None
            has_moved = stops.usual_vehicle[self.nodes] != self.type_index
            cost += float(stops.change_cost[self.nodes] @ has_moved)
        if stops.workload is not None:
            cost += vehicle.workload_balance.cost(float(stops.workload[self.nodes].sum()))
        return cost

    @property
    def wait_duration(self) -> float:
        """Return the total time that the vehicle waits for time windows to open."""
        return sum(event.start - event.arrival for event in self.timetable.events)

    def steps(self, with_times: bool = True) -> Iterator[RouteStep]:
        """Yield the route's start, stops, reloads, breaks and end, in order.

        If `with_times` is False, no timetable is computed: all times are 0, and there is no break.
        """
        nodes, distances = self.nodes.tolist(), self.cumulative_distances.tolist()
        kinds: list[Literal["start", "stop", "reload", "end"]]
        kinds = ["stop" if is_stop else "reload" for is_stop in self.is_stop.tolist()]
        if self.vehicle_type.start is not None:
            kinds[0] = "start"
        if self.vehicle_type.end is not None:
            kinds[-1] = "end"
        unloadings = self.unloadings if self.vehicle_type.unload_depots else ()

        def visit(position: int, arrival: float, start: float, departure: float) -> RouteStep:
            """Return the step at a position."""
            place = kinds[position], position, nodes[position], distances[position]
            return RouteStep(*place, arrival, start, departure, None, position in unloadings)

        if not with_times:
            for position in range(len(nodes)):
                yield visit(position, 0.0, 0.0, 0.0)
            return
        for visit_index, break_spec, arrival, start, departure, fraction in self.timetable.events:
            position, times = visit_index - 1 + self.offset, (arrival, start, departure)
            if break_spec is not None:
                distance = distances[max(position - 1, 0)]
                if fraction and position < len(nodes):
                    distance += fraction * float(self.leg_distances[position])
                yield RouteStep("break", position - 1, None, distance, *times, break_spec)
            elif 0 <= position < len(nodes):
                yield visit(position, *times)
