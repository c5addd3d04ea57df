"""This module evaluates a route whose beginning has been driven already."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from filo2x.model.caching import cached_property
from filo2x.model.data.fleet import VehicleType, rest_spec
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Floats, Ints, exceeds
from filo2x.model.routes.past import RoutePast, with_deadline
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.routes.scheduling import build_timetable, cheapest_timetable, late_events
from filo2x.model.routes.timetable import Event, Timetable, TimeViolation, VisitSpec


class ResumedRoute(EvaluatedRoute):
    """A `ResumedRoute` is a whole day's route that carries on from a `RoutePast`.

    Its itinerary begins with the past's nodes, which keep their times. The rest is scheduled from
    the time at which the vehicle is free. Its loads include all goods that are physically aboard.
    """

    def __init__(
        self,
        model: Model,
        itinerary: Sequence[int],
        type_index: int,
        past: RoutePast,
        number: int = 0,
    ) -> None:
        """Make the route. One whose vehicle broke down on the road has no end depot."""
        has_end = past.is_home or not past.is_broken_down
        self.past = past
        self.num_fixed = min(past.last_visit, len(itinerary))
        super().__init__(model, itinerary, type_index, number, has_end)

    @property
    def has_collected(self) -> bool:
        """Return whether the last trip collects anything for a depot, unless it has ended already.

        The load of a stop that the problem no longer has may have been collected, so it counts.
        """
        if self.model.stops.pickup is None or (
            self.past.is_home and len(self.itinerary) == len(self.past.nodes)
        ):
            return False
        last_trip = sum(not self.model.is_customer[node] for node in self.itinerary)
        return super().has_collected or bool(np.any(self.past.surplus.get(last_trip, 0)))

    def with_itinerary(
        self, itinerary: Sequence[int], model: Model | None = None
    ) -> "ResumedRoute":
        """Return the route with another itinerary, which must begin with the past's nodes.

        A vehicle that is home gets its visit to the end depot if more stops follow, and else not.
        """
        nodes, future = list(self.past.nodes), list(itinerary[len(self.past.nodes) :])
        if self.past.is_home and (end := self.vehicle_type.end) is not None:
            future = future[1:] if future[:1] == [end] else future
            nodes += [end] if future else []
        return ResumedRoute(
            model or self.model, nodes + future, self.type_index, self.past, self.number
        )

    @property
    def fixed_part(self) -> "ResumedRoute":
        """Return the route that ends with the past, as if the vehicle broke down there."""
        past = replace(self.past, is_broken_down=True)
        return ResumedRoute(self.model, past.nodes, self.type_index, past, self.number)

    @property
    def driving_time(self) -> float:
        """Return the travel time of all legs, and any further driving that the user reported."""
        return super().driving_time + self.past.extra_driving

    @property
    def reloads(self) -> list[int]:
        """Return the depot of each reload, without the fixed returns at which nothing is loaded.

        Any vehicle that has come home may go out again for work that needs no goods from a depot.
        """
        goods = self.model.stops.delivery[self.nodes]
        return [
            int(self.nodes[trip.start])
            for trip in self.loaded_trips[1:]
            if trip.start - self.offset >= self.num_fixed or goods[trip].any()
        ]

    @cached_property
    def trip_of(self) -> Ints:
        """Return the trip of each position. The end depot belongs to the last trip."""
        starts = [trip.start for trip in self.trips[1:]]
        return np.searchsorted(starts, np.arange(len(self.nodes)), side="right")

    @cached_property
    def _carried_along(self) -> Floats:
        """Return for each trip the goods that it carries, but that none of its stops receives."""
        delivery = self.model.stops.delivery
        loads = np.zeros((len(self.trips), delivery.shape[1]))
        for trip, amounts in self.past.surplus.items():
            loads[trip : trip + 1] += amounts
        delivered_on = dict(zip(self.nodes.tolist(), self.trip_of.tolist(), strict=True))
        for stop, trip in self.past.cargo.items():
            loads[trip : delivered_on.get(stop, trip + 1)] += delivery[stop]
        return loads

    @cached_property
    def initial_load(self) -> Floats:
        """Return the load on board as the route begins, with goods that are not delivered."""
        load: Floats = super().initial_load + self._carried_along[0]
        return load

    @cached_property
    def on_board(self) -> Floats:
        """Return the load on board on leaving each position, or on arriving at the end depot.

        Goods that are not delivered stay aboard until a depot, and a failed stop changes no load.
        """
        stops, nodes = self.model.stops, self.nodes
        loads: Floats = super().on_board + self._carried_along[self.trip_of]
        for position in np.flatnonzero(self.is_stop).tolist():
            stop, trip = int(nodes[position]), self.trip_of[position]
            has_failed = stops.status is not None and stops.status[stop] == "failed"
            if has_failed:
                kept = stops.delivery[stop] - (0 if stops.pickup is None else stops.pickup[stop])
                if stops.shipment_load is not None:
                    kept -= stops.shipment_load[stop].clip(max=0)
                loads[position:][self.trip_of[position:] == trip] += kept
            if stops.shipment_load is None or self.model.partner[stop] in nodes:
                continue
            if has_failed or stops.shipment_load[stop].min() < 0:  # Nothing was picked up.
                loads[position:] -= stops.shipment_load[stop]
            else:
                last_trip = self.past.shipments.get(stop, trip)
                loads[self.trip_of > last_trip] -= stops.shipment_load[stop]
        return loads

    def _cheapest_timetable(self) -> Timetable:
        """Return the fixed times, followed by the cheapest timetable for the rest of the route."""
        past, visits = self.past, self.visits
        if not past.events:
            breaks = past.breaks_left(self.vehicle_type, visits[0].service_duration)
            tw_early = max(self.vehicle_type.tw_early, past.free_at)
            vehicle = replace(self.vehicle_type, tw_early=tw_early, breaks=breaks)
            return build_timetable(vehicle, visits, self._allows_break)
        events, violation = self._resume()
        violation = next(late_events(visits, events, len(past.events)), violation)
        return Timetable(events, self._late_cost(events), violation)

    def _resume(self) -> tuple[list[Event], TimeViolation | None]:
        """Return all the route's events, and the first violation after the fixed ones, if any."""
        past, visits, fixed = self.past, self.visits, list(self.past.events)
        last, left = past.last_visit, past.events[0].start
        if last == len(visits) - 1:
            return fixed, None
        loading_time = visits[last].service_duration if past.is_home else 0.0
        breaks = past.breaks_left(self.vehicle_type, loading_time)
        is_finished = last == len(visits) - 2 and self.vehicle_type.end is None
        is_finished = is_finished and all(spec.may_skip for spec in breaks)
        if past.is_broken_down or is_finished:
            end = fixed[-1].departure
            return [*fixed, Event(last + 1, None, end, end, end, 1.0)], None
        # One visit stands for the fixed part, so that the route's duration counts from its start.
        shift = last - 1 if past.is_home else last  # an index in `visits` minus that in `rest`
        rest = [VisitSpec(0.0, past.free_at - left, ((left, left),))]
        departures = {event.visit_index: event.departure for event in fixed if not event.break_spec}
        for visit in visits[shift + 1 :]:
            if visit.pickup_index in departures:
                rest.append(with_deadline(visit, departures[visit.pickup_index] + visit.max_ride))
            else:
                rest.append(visit._replace(pickup_index=max(visit.pickup_index - shift, -1)))
        if past.is_home:
            rest[1] = rest[1]._replace(travel_time=0.0, traffic_times=())
        vehicle = replace(self.vehicle_type, tw_early=left, breaks=breaks)
        vehicle = replace(vehicle, driver=past.driver_state(vehicle))
        if vehicle.travel.traffic and (limit := vehicle.limit("max_driving_time")) < math.inf:
            driving_left = max(0.0, limit - self.fixed_part.driving_time)
            vehicle = replace(vehicle, spec=replace(vehicle.spec, max_driving_time=driving_left))
        timetable = cheapest_timetable(
            vehicle, rest, lambda spec, i: i + shift > last and self._allows_break(spec, i + shift)
        )
        ahead = [e._replace(visit_index=e.visit_index + shift) for e in timetable.events[1:]]
        if past.is_home:
            ahead = self._leaving_late(vehicle, timetable) or ahead
            ahead[0] = ahead[0]._replace(arrival=fixed.pop().arrival)
        elif vehicle.drivers_hours or vehicle.travel.traffic:
            # Here any time between two events counts as driving, so standing idle is an event too.
            if exceeds(until := past.free_at, since := fixed[-1].departure):
                fixed.append(Event(last + 1, rest_spec(until - since), since, since, until, 0.0))
        if violation := timetable.violation:
            violation = violation._replace(visit_index=violation.visit_index + shift)
        return [*fixed, *ahead], violation

    def _leaving_late(self, vehicle: VehicleType, early: Timetable) -> list[Event]:
        """Return the events from the visit at home on, with the loading there as late as may be.

        The vehicle then waits at the depot, where it can still take new goods. `early` is the
        timetable with the earliest loading. Return [] if no other is as good and ends as soon.
        """
        last, end = self.past.last_visit, early.events[-1].departure
        visits = [
            v._replace(pickup_index=max(v.pickup_index - last, -1)) for v in self.visits[last:]
        ]
        visits[0] = visits[0]._replace(travel_time=0.0, traffic_times=())
        late = cheapest_timetable(
            replace(vehicle, tw_early=self.past.free_at),
            visits,
            lambda spec, index: self._allows_break(spec, index + last),
        )
        is_worse = exceeds(late.events[-1].departure, end) or late.late_cost > early.late_cost
        if early.violation or late.violation or is_worse:
            return []
        return [event._replace(visit_index=event.visit_index + last) for event in late.events]


def past_of(route: EvaluatedRoute) -> RoutePast | None:
    """Return what a route carries on from, or None if it was planned before its day began."""
    return route.past if isinstance(route, ResumedRoute) else None
