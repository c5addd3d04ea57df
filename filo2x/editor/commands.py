"""This module defines the edits of a plan, as the page sends them and as the journal keeps them.

An edit holds no rule. It calls `Plan`, which refuses what cannot be done and lists what it breaks.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

from filo2x.model.errors import SolutionError
from filo2x.model.parts import part_at
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.output.driver_routes import DriverSheet
from filo2x.output.report import PlanReport
from filo2x.plan.plan import AnyPlan, Plan, plan_in


class Draft(NamedTuple):
    """A `Draft` is the state of the editor after an edit. Its frozen routes are in its plan."""

    plan: AnyPlan
    pins: frozenset[int] = frozenset()  # the stops that a search must leave on their routes
    label: str = ""  # what the edit did, such as "Moved 1042 to Van 2"


@dataclass(frozen=True, kw_only=True)
class Move:
    """A `Move` puts a stop, served or not, on a route. With no `route`, it takes the best one."""

    op: Literal["move"] = "move"
    stop: str  # its id
    route: int | None = None  # the route's number
    vehicle: str | None = None  # the name of the vehicle that opens the route, if it is a new one
    # The stop goes before the one with this id, or last for "", or to its best place for None.
    before: str | None = None

    def applied_to(self, draft: Draft) -> Draft:
        """Return the draft with the stop in its new place. A pinned stop stays pinned."""
        plan, stop = draft.plan, find_stop(draft.plan, self.stop)
        target = find_route(plan, self.route) if self.route and self.route in plan.numbers else None
        if target is not None and is_frozen(plan, target):
            raise SolutionError(f"{_label(plan, target)} is frozen")
        edit = plan.move if plan.is_served[stop] else plan.insert
        index = self._index(plan, stop)
        moved = edit(plan.instance.ids[stop], route=self.route, vehicle=self.vehicle, index=index)
        route = moved.evaluated_routes[moved.route_of[stop]]
        label = f"Moved {self.stop} to {_label(moved, route)}"
        if plan.is_served[stop] and plan.numbers[plan.route_of[stop]] == route.number:
            label = f"Moved {self.stop} within {_label(moved, route)}"
            if plan.itineraries == moved.itineraries:
                return draft
        return Draft(moved, draft.pins, label)

    def _index(self, plan: AnyPlan, stop: int) -> int | None:
        """Return the place among its new route's stops that `before` gives the stop, or None."""
        if self.before is None or self.route not in plan.numbers:
            return None
        stops = find_route(plan, self.route).stops
        following = find_stop(plan, self.before) if self.before else None
        if following is not None and following not in stops:
            raise SolutionError(f"route {self.route} has no stop {self.before!r}")
        ends, is_pickup = {stop, int(plan.model.partner[stop])}, plan.model.stops.is_pickup
        earlier = set(stops if following is None else stops[: stops.index(following)]) - ends
        follows_pickup = len(ends) > 1 and is_pickup is not None and not is_pickup[stop]
        return len(earlier) + int(follows_pickup)


@dataclass(frozen=True, kw_only=True)
class Remove:
    """A `Remove` leaves out a stop, or its whole shipment."""

    op: Literal["remove"] = "remove"
    stop: str  # its id

    def applied_to(self, draft: Draft) -> Draft:
        """Return the draft without the stop and its pin."""
        plan = draft.plan.remove(draft.plan.instance.ids[find_stop(draft.plan, self.stop)])
        pins = frozenset(stop for stop in draft.pins if plan.is_served[stop])
        return Draft(plan, pins, f"Left out {self.stop}")


@dataclass(frozen=True, kw_only=True)
class Pin:
    """A `Pin` ties a stop to the route that it is on, for later searches; or it unties it."""

    op: Literal["pin"] = "pin"
    stop: str  # its id
    is_on: bool = True

    def applied_to(self, draft: Draft) -> Draft:
        """Return the draft with or without the pin."""
        stop = find_stop(draft.plan, self.stop)
        if not self.is_on:
            return Draft(draft.plan, draft.pins - {stop}, f"Unpinned {self.stop}")
        if not draft.plan.is_served[stop]:
            raise SolutionError(f"cannot pin the stop {self.stop!r}: no route visits it")
        if part_at(draft.plan.model, stop)[0]:
            raise SolutionError(
                f"cannot pin {self.stop!r}, as its order is split; freeze its route"
            )
        return Draft(draft.plan, draft.pins | {stop}, f"Pinned {self.stop}")


@dataclass(frozen=True, kw_only=True)
class Freeze:
    """A `Freeze` keeps a route from all further edits and searches; or it releases the route."""

    op: Literal["freeze"] = "freeze"
    route: int  # its number
    is_on: bool = True

    def applied_to(self, draft: Draft) -> Draft:
        """Return the draft in whose plan the stops that the route has ahead are fixed, or free."""
        plan, route = draft.plan, find_route(draft.plan, self.route)
        ahead, fixed = _stops_ahead(route), frozenset(plan.facts.fixed_stops)
        if not ahead:
            raise SolutionError(f"{_label(plan, route)} has no stop ahead that could be frozen")
        facts = replace(plan.facts, fixed_stops=fixed | ahead if self.is_on else fixed - ahead)
        label = f"{'Froze' if self.is_on else 'Unfroze'} {_label(plan, route)}"
        return Draft(plan_in(plan.instance, plan.evaluated_routes, facts), draft.pins, label)


@dataclass(frozen=True, kw_only=True)
class Replace:
    """A `Replace` puts the result of a search in the plan's place. The page cannot send one."""

    op: Literal["replace"] = "replace"
    plan: str  # the new plan's JSON
    label: str

    def applied_to(self, draft: Draft) -> Draft:
        """Return the draft with the new plan, and the same pins."""
        return Draft(Plan.from_json(self.plan, draft.plan.instance), draft.pins, self.label)


@dataclass(frozen=True, kw_only=True)
class Step:
    """A `Step` goes one edit back or forward in the history."""

    op: Literal["undo", "redo"]


@dataclass(frozen=True, kw_only=True)
class Saved:
    """A `Saved` records in the journal that the plan's files were written."""

    op: Literal["saved"] = "saved"
    digest: str  # of the plan's file, as it was afterwards


Edit: TypeAlias = Move | Remove | Pin | Freeze
Entry: TypeAlias = Edit | Replace | Step | Saved  # a line of the journal


def find_stop(plan: AnyPlan, stop_id: str) -> int:
    """Return the position of the stop whose id is this as a text, or raise `SolutionError`."""
    ids = list(map(str, plan.instance.ids))
    if stop_id not in ids:
        raise SolutionError(f"no stop has the id {stop_id!r}")
    return ids.index(stop_id)


def find_route(plan: AnyPlan, number: int) -> EvaluatedRoute:
    """Return the route that has a number, or raise `SolutionError`."""
    if number not in plan.numbers:
        raise SolutionError(f"there is no route {number}")
    return plan.evaluated_routes[plan.numbers.index(number)]


def is_frozen(plan: AnyPlan, route: EvaluatedRoute) -> bool:
    """Return whether a route has a fixed stop that its vehicle has not set out for."""
    return not _stops_ahead(route).isdisjoint(plan.facts.fixed_stops)


def _stops_ahead(route: EvaluatedRoute) -> frozenset[int]:
    """Return the stops of a route that do not lie in its past."""
    return frozenset(route.stops).difference(route.itinerary[: route.num_fixed])


def _label(plan: AnyPlan, route: EvaluatedRoute) -> str:
    """Return what the page calls a route, such as "Van 2" or "Route 3"."""
    return DriverSheet(PlanReport(plan)).label(route)
