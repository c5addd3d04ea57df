"""This module moves, inserts and removes one stop of a plan. `Plan`'s methods call it."""

from collections import Counter
from dataclasses import replace
from numbers import Integral

import numpy as np

from filo2x.model.constraints.splitting import part_id
from filo2x.model.errors import SolutionError
from filo2x.model.instance import Instance, vehicle_names
from filo2x.model.notices import list_briefly
from filo2x.model.parsing.values import Mask
from filo2x.model.routes.resumed import past_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import UnservedReason
from filo2x.plan.check import CheckedRoutes, with_valid_reloads
from filo2x.plan.insertion import TargetRoute, best_insertion
from filo2x.plan.reasons import Explanation, status_reasons
from filo2x.plan.route_lists import positions_by_id
from filo2x.plan.state import DayState, future_of, goods_aboard, waiting_vehicles

_REMOVED = Explanation(UnservedReason.NOT_PLACED, "it was taken off its route")


class PlanEdit:
    """A `PlanEdit` changes where one stop or shipment is, in a copy of a plan's list of routes.

    Its methods raise `SolutionError` for an edit that cannot be made. The routes that it does not
    touch are kept, with all that has been computed for them.
    """

    def __init__(self, instance: Instance, plan: CheckedRoutes, stop_id: str | int) -> None:
        """Prepare to edit the stop with the id `stop_id`, and the other end of its shipment.

        Raise `SolutionError` if no stop has that id, or if an end is done, under way or frozen.
        """
        self.plan, self.model, self.stop_id = plan, plan.model, stop_id
        self.names = vehicle_names(instance)  # the name of each vehicle type
        self.routes = {route.number: route for route in plan.evaluated_routes}  # as edited so far
        model, stop = plan.model, positions_by_id(instance).get(stop_id)
        if stop is None and (first := part_id(stop_id, 1)) in instance.ids:
            raise self._error(f"it is split, so name one of its parts, like {first!r}")
        if stop is None or not model.is_customer[stop]:
            raise SolutionError(f"no stop has the id {stop_id!r}", stop=stop_id, argument="stop")
        self.stop = stop
        self.ends = list(dict.fromkeys([stop, int(model.partner[stop])]))  # the pickup first
        if model.stops.is_pickup is not None and not model.stops.is_pickup[stop]:
            self.ends.reverse()
        for end in self.ends:
            if end in plan.facts.fixed_stops:
                raise self._error(f"{model.label(end)} is done, under way or frozen")

    def _error(self, cause: str, argument: str = "stop") -> SolutionError:
        """Return the error that refuses the edit. `argument` is the keyword that is at fault."""
        message = f"cannot change the stop {self.stop_id!r}: {cause}"
        return SolutionError(message, stop=self.stop_id, argument=argument)

    def expect_served(self, is_served: bool) -> None:
        """Raise `SolutionError` unless `is_served` matches whether the plan serves the stop."""
        if is_served != self.plan.is_served[self.stop]:
            cause = "no route visits it; use insert" if is_served else "it has a route; use move"
            raise self._error(cause)

    def take_off(self) -> None:
        """Remove the stop, or both ends of its shipment, from `routes`, with any needless reload.

        Raise `SolutionError` if its vehicle is already driving to it. If its goods are already
        aboard, record the route, as `put_on` may then use no other.
        """
        for index in set(self.plan.route_of[self.ends].tolist()) - {-1}:
            route = self.plan.evaluated_routes[index]
            kept = [node for node in route.itinerary if node not in self.ends]
            if (past := past_of(route)) is None:
                self.routes[route.number] = route.with_itinerary(
                    with_valid_reloads(self.model, kept)
                )
            else:
                self.routes[route.number] = route.with_future(future_of(self.model, past, kept))

    def put_on(self, number: int | None, vehicle: str | None, index: int | None) -> None:
        """Insert the stop, or both ends of its shipment, at the best position in `routes`.

        They must be on no route. The route's `number`, the `vehicle`'s name and the stop's `index`
        among the route's stops (from 0) each narrow the choice, if not None. The new route may
        break rules. Raise `SolutionError` for a bad argument, if a status such as "cancelled" keeps
        the stop out of the plan, or if no position is allowed.
        """
        if why := status_reasons(self.model).get(self.stop):
            raise self._error(why.text)
        for argument, value, least in (("route", number, 1), ("index", index, 0)):
            if value is not None and not (isinstance(value, Integral) and least <= value < 1e6):
                cause = f"{argument} must be a whole number from {least} to 999,999, not {value!r}"
                raise self._error(cause, argument)
        routes = self._candidates(number, vehicle)
        if index is not None and number is None:
            routes = [route for route in routes if route.itinerary] or routes
            if len(routes) != 1:
                raise self._error("an index needs a route, or a vehicle that has only one", "index")
        targets = [TargetRoute(route, self._open_gaps(route, index)) for route in routes]
        if (best := best_insertion(targets, self.ends)) is not None:
            self.routes[best.number] = best
        elif not routes:
            raise self._error("no vehicle is left in service")
        elif index is not None and not self.plan.facts.fixed_stops:
            raise self._error(f"route {routes[0].number} has no index {index} for it", "index")
        else:
            raise self._error("what the vehicles have done or loaded leaves it no such place")

    def _candidates(self, number: int | None, vehicle: str | None) -> list[EvaluatedRoute]:
        """Return the routes that have the `number` and the `vehicle`, each of which may be None.

        An idle vehicle gets an empty route. Without a number, a stop that precedences link with
        some of those routes is kept to them. An unused `number` with a `vehicle` gives a new, empty
        route. With neither, frozen vehicles and those out of service are skipped. Raise
        `SolutionError` for an unknown vehicle, a route that has another vehicle, or an unused
        number with no vehicle.
        """
        model, routes = self.model, list(self.routes.values())
        if vehicle is not None and vehicle not in self.names:
            known = list_briefly(list(map(repr, self.names)))
            error = self._error(f"no vehicle is called {vehicle!r}; there are {known}", "vehicle")
            error.vehicle = vehicle
            raise error
        types = range(len(self.names)) if vehicle is None else [self.names.index(vehicle)]
        if number in self.routes:
            if self.routes[number].type_index not in types:
                raise self._error(f"route {number} is not driven by {vehicle!r}", "vehicle")
            return [self.routes[number]]
        if number is not None:
            if vehicle is None:
                raise self._error(f"there is no route {number}; a vehicle would open it", "route")
            return [self.plan.facts.idle_route(model, types[0], number)]
        used = Counter(route.type_index for route in routes)
        has_room = sum(bool(route.itinerary) for route in routes) < model.fleet_size
        idle = [index for index in types if has_room and used[index] < model.types[index].count]
        routes = [route for route in routes if route.type_index in types]
        if vehicle is None:
            routes = [route for route in routes if route.vehicle_type.spec.status is None]
            idle = [index for index in idle if model.types[index].spec.status is None]
        elif not routes:
            idle = list(types)
        if (chain := model.stops.chain) is not None:
            chains = set(chain[self.ends].tolist()) - {-1}
            if linked := [route for route in routes if chains.intersection(chain[route.nodes])]:
                return linked
        free_number = max(self.routes, default=0) + 1
        return routes + [self.plan.facts.idle_route(model, index, free_number) for index in idle]

    def _loading_gap(self, route: EvaluatedRoute) -> int:
        """Return a route's first gap for whose stops the vehicle has not loaded yet."""
        itinerary, past = route.itinerary, past_of(route)
        if past is None or not past.events or past.is_home:
            return 0
        later = range(route.num_fixed, len(itinerary))
        reloads = (index for index in later if not self.model.is_customer[itinerary[index]])
        return next(reloads, len(itinerary)) + 1

    def _open_gaps(self, route: EvaluatedRoute, index: int | None) -> list[Mask]:
        """Return for each of the stop's ends which gaps of a route it may take.

        No gap lies in the past or on a frozen route. Goods that are aboard stay on their vehicle,
        and other goods need a trip that is still to be loaded. With an `index`, the stop gets that
        place among the stops.
        Gap i lies before entry i of the itinerary, and the last gap after them all.
        """
        gaps, past = np.arange(len(route.itinerary) + 1), past_of(route)
        is_frozen = any(
            n in self.plan.facts.fixed_stops for n in route.itinerary[route.num_fixed :]
        )
        is_closed = is_frozen or (past is not None and past.is_broken_down)
        is_open = (gaps >= route.num_fixed) & (not is_closed)
        for end in self.ends:
            if end in self.plan.carriers:
                is_open &= past is not None and end in goods_aboard(self.model, past)
            elif self.model.stops.delivery[end].any():
                is_open &= gaps >= self._loading_gap(route)
        if index is None:
            return [is_open] * len(self.ends)
        stops_before = np.append(0, self.model.is_customer[list(route.itinerary)].cumsum())
        has_index = stops_before + self.ends.index(self.stop) == index
        return [is_open & has_index if end == self.stop else is_open for end in self.ends]

    def edited_routes(self) -> list[EvaluatedRoute]:
        """Return a route for each number from 1 on. That of an unused number is empty."""
        empty = EvaluatedRoute(self.model, [], 0)
        return [self.routes.get(index + 1, empty) for index in range(max(self.routes, default=0))]

    def edited_facts(self) -> DayState:
        """Return the plan's facts, with the reasons that still hold and the vehicles that wait."""
        facts = self.plan.facts
        reasons = {
            stop: why._replace(remedy=None)
            for stop, why in (facts.reasons or {}).items()
            if stop not in self.ends and (facts.now is not None or why == _REMOVED)
        }
        if not any(self.stop in route.itinerary for route in self.routes.values()):
            reasons |= dict.fromkeys(self.ends, _REMOVED)
        pasts = [past_of(route) for route in self.routes.values()]
        waiting = [each for each in facts.waiting if not any(each[1] is past for past in pasts)]
        waiting += waiting_vehicles(self.routes.values(), facts.now or 0.0)
        return replace(facts, reasons=reasons or None, waiting=waiting)
