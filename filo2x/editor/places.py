"""This module tries a stop on several vehicles, so that the page can show where it would fit."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from filo2x.editor.commands import Draft, Move, find_stop
from filo2x.editor.markup import cost_text
from filo2x.model.errors import SolutionError
from filo2x.model.instance import vehicle_names
from filo2x.output.driver_routes import DriverSheet
from filo2x.output.report import PlanReport, order_of
from filo2x.plan.plan import AnyPlan

_MAX_NEAR_ROUTES = 8  # the number of nearest routes that are tried, besides the best of all
_MAX_IDLE_VEHICLES = 3


class Place(NamedTuple):
    """A `Place` is the best position that one route has for a stop, with what it would change."""

    route: int  # the route's number
    vehicle: str | None  # the name of the vehicle, if the route would be a new one
    label: str  # what the page calls the route
    position: str = ""  # such as "no. 4 at 10:20"
    cost: str = ""  # what the move adds to the plan's cost, such as "+1.2 km"
    objection: str = ""  # a rule that the route would break, or why it cannot be made
    is_possible: bool = True


def places_for(draft: Draft, stop_id: str) -> list[Place]:
    """Return a stop's best place on the best route, the nearest routes and some idle vehicles.

    Those that break no rule come first, and the cheapest of them first of all.
    """
    plan, stop = draft.plan, find_stop(draft.plan, stop_id)
    moves = [Move(stop=stop_id, route=number) for number in _nearest_routes(plan, stop)]
    new_number = max(plan.numbers, default=0) + 1
    idle = idle_vehicles(plan)[:_MAX_IDLE_VEHICLES]
    moves += [Move(stop=stop_id, route=new_number, vehicle=name) for name in idle]
    if len(plan.numbers) > _MAX_NEAR_ROUTES:
        moves.append(Move(stop=stop_id))
    ranked = sorted((_tried(draft, stop, move) for move in moves), key=lambda each: each[0])
    places = {(place.route, place.vehicle): place for _, place in ranked if place.route}
    return list(places.values())


def idle_vehicles(plan: AnyPlan) -> list[str]:
    """Return the name of each vehicle type that is in service and has a vehicle with no route."""
    if len(plan.numbers) >= plan.model.fleet_size:
        return []
    used, names = Counter(plan.vehicle_types), vehicle_names(plan.instance)
    return [
        names[index]
        for index, vehicle in enumerate(plan.model.types)
        if used[index] < vehicle.count and vehicle.spec.status is None
    ]


def _nearest_routes(plan: AnyPlan, stop: int) -> list[int]:
    """Return the numbers of the routes that have the stops nearest to a stop, the nearest first."""
    served = np.flatnonzero(plan.is_served)
    distances = plan.model.travel.distances(served, np.full(len(served), stop))
    indexes = dict.fromkeys(plan.route_of[served[np.argsort(distances)]].tolist())
    return [plan.numbers[index] for index in list(indexes)[:_MAX_NEAR_ROUTES]]


def _tried(draft: Draft, stop: int, move: Move) -> tuple[tuple[float, float], Place]:
    """Return the rank and the `Place` of a move. If it cannot be made, the place says why."""
    before = draft.plan
    try:
        after = move.applied_to(draft).plan
    except SolutionError as error:
        cause = str(error).removeprefix(f"cannot change the stop {before.instance.ids[stop]!r}: ")
        label = move.vehicle or f"Route {move.route}"
        if move.route in before.numbers:
            old = before.evaluated_routes[before.numbers.index(move.route)]
            label = DriverSheet(PlanReport(before)).label(old)
        refused = Place(move.route or 0, move.vehicle, label, objection=cause, is_possible=False)
        return (math.inf, 0), refused
    sheet, route = DriverSheet(PlanReport(after)), after.evaluated_routes[after.route_of[stop]]
    step = next(step for step in sheet.report.steps(route) if step.node == stop)
    time = f" at {sheet.time_text(step.start)}" if sheet.report.has_times else ""
    known = {violation.text for _, violation in before.rule_violations}
    objections = [
        violation.text.removeprefix(f"route {route.number} ")
        for number, violation in after.rule_violations
        if number is not None and (violation.text not in known or number == route.number)
    ]
    is_new = route.number not in before.numbers
    vehicle = vehicle_names(after.instance)[route.type_index] if is_new else None
    added = after.cost - before.cost if math.isfinite(before.cost) else after.cost
    position, cost = (
        f"no. {order_of(route, step)}{time}",
        cost_text(sheet.report, added, is_change=True),
    )
    place = Place(
        route.number, vehicle, sheet.label(route), position, cost, "; ".join(objections[:2])
    )
    if after is before:
        place = place._replace(position=f"{position}, where it is", cost="")
    return (len(objections), added), place
