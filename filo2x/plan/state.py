"""This module defines the state of the day that a plan carries, and reads a vehicle's state."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from filo2x.input.plans.stored import ABANDONED_TRIP
from filo2x.model.data.fleet import VehicleType
from filo2x.model.data.model import Model
from filo2x.model.routes.past import RoutePast
from filo2x.model.routes.resumed import ResumedRoute, past_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.reasons import Explanation


@dataclass(frozen=True)
class DayState:
    """A `DayState` holds what only a plan that carries on from an earlier one has.

    The state of each vehicle that has a route is the `RoutePast` of that `ResumedRoute`.
    """

    now: float | None = None  # the time of the re-plan
    fixed_stops: Collection[int] = ()  # the stops that were done, under way or frozen by then
    reasons: Mapping[int, Explanation] | None = None  # why stops are left out, where that is known
    # The type of each vehicle that has no route and is not free yet, and its state.
    waiting: Sequence[tuple[int, RoutePast]] = ()

    def new_route(
        self, model: Model, itinerary: Sequence[int], type_index: int, number: int = 0
    ) -> EvaluatedRoute:
        """Return the route of a vehicle that has not left, and that cannot leave before `now`."""
        if self.now is None:
            return EvaluatedRoute(model, itinerary, type_index, number)
        return ResumedRoute(model, itinerary, type_index, RoutePast(free_at=self.now), number)

    def idle_route(self, model: Model, type_index: int, number: int = 0) -> EvaluatedRoute:
        """Return a route with no stops for an idle vehicle, which leaves once it is free."""
        if pasts := [past for index, past in self.waiting if index == type_index]:
            latest = max(pasts, key=lambda past: past.free_at)
            return ResumedRoute(model, [], type_index, latest, number)
        return self.new_route(model, [], type_index, number)


def current_trip(model: Model, past: RoutePast) -> int:
    """Return the number of the last trip that the fixed part of a route begins."""
    return sum(not model.is_customer[node] for node in past.nodes)


def goods_aboard(model: Model, past: RoutePast) -> list[int]:
    """Return the stops whose goods a vehicle carries on from the fixed part of its route."""
    if past.is_home:
        return []
    trip = current_trip(model, past)
    stops = [stop for stop, last_trip in past.cargo.items() if last_trip == trip]
    stops += [int(model.partner[p]) for p, last_trip in past.shipments.items() if last_trip == trip]
    return list(dict.fromkeys(stops))


def driving_time(model: Model, type_index: int, past: RoutePast) -> float:
    """Return how long a vehicle of the type `type_index` drives in the fixed part of its route."""
    if not past.events:
        return 0.0
    return ResumedRoute(
        model, past.nodes, type_index, replace(past, is_broken_down=True)
    ).driving_time


def future_of(model: Model, past: RoutePast, itinerary: Iterable[int]) -> list[int]:
    """Return the part of an itinerary that follows a vehicle's past.

    That is every stop that is not fixed, with the reloads between them that are still ahead.
    """
    fixed, future = set(past.nodes), list[int]()
    for node in itinerary:
        if not model.is_customer[node]:
            is_at_stop = past.nodes and not past.is_home and model.is_customer[past.nodes[-1]]
            if model.is_customer[future[-1]] if future else is_at_stop:
                future.append(node)
        elif node in fixed:
            future = [stop for stop in future if model.is_customer[stop]]
        else:
            future.append(node)
    return future[:-1] if future and not model.is_customer[future[-1]] else future


def without_stops(route: EvaluatedRoute, stops: Collection[int]) -> EvaluatedRoute:
    """Return a route without those of `stops` that are ahead; the same object if it has none."""
    ahead, past = route.itinerary[route.num_fixed :], past_of(route) or RoutePast(free_at=0.0)
    if len(kept := [node for node in ahead if node not in stops]) == len(ahead):
        return route
    return route.with_future(future_of(route.model, past, kept))


def waiting_state(now: float, free_at: float, cargo: Iterable[int]) -> RoutePast:
    """Return the state of a vehicle that has no route under way, and can start one at `free_at`.

    Until then it carries the goods of the stops in `cargo`, from a trip that it has abandoned.
    """
    if free_at <= now:
        return RoutePast(free_at=now)
    return RoutePast(free_at=free_at, cargo=dict.fromkeys(cargo, ABANDONED_TRIP))


def time_back_at_start(vehicle: VehicleType, left: float, ended: float) -> float:
    """Return when a vehicle can start anew, after a trip from the time `left` to the time `ended`.

    If no road is known from its end to its start depot, the way back takes as long as the trip.
    """
    if vehicle.start in (None, vehicle.end):
        return ended
    way_back = np.inf
    if vehicle.end is not None:
        way_back = vehicle.travel.times(np.array([vehicle.end]), np.array([vehicle.start]))[0]
    return ended + (float(way_back) if way_back < np.inf else ended - left)


def waiting_vehicles(routes: Iterable[EvaluatedRoute], now: float) -> list[tuple[int, RoutePast]]:
    """Return the `DayState.waiting` of routes: the vehicles that have no stop, but are not free."""
    waiting = []
    for route in routes:
        if not route.stops and (past := past_of(route)) is not None:
            if past.events:
                times = past.events[0].departure, route.timetable.events[-1].arrival
                free_at = time_back_at_start(route.model.types[route.type_index], *times)
                past = waiting_state(now, free_at, past.cargo)
            waiting += [(route.type_index, past)] if past.free_at > now else []
    return waiting
