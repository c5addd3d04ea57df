"""This module is VROOM's plan mode: it times the given steps, and lists their violations."""

import math
from itertools import accumulate

import numpy as np

from filo2x.model.errors import InstanceError
from filo2x.vroom.format.itinerary import VroomVisit, build_visits, set_times
from filo2x.vroom.format.network import VroomNetwork
from filo2x.vroom.format.problem import VroomBreak, VroomStep, VroomTask, VroomVehicle
from filo2x.vroom.format.step_times import Step, choose_starts


def schedule_steps(vehicle: VroomVehicle, network: VroomNetwork) -> list[VroomVisit]:
    """Return the visits of a vehicle's steps in their given order, with times and violations.

    The times minimise earliness plus lateness, and then the route's duration. Raise if the steps'
    hard bounds, such as "service_at", cannot hold.
    """
    steps = [step for step in vehicle.steps if not isinstance(step.activity, str)]
    ends = {step.activity: step for step in vehicle.steps if isinstance(step.activity, str)}
    activities = [step.activity for step in steps if not isinstance(step.activity, str)]
    route = build_visits(vehicle, activities, network)
    bounds = [ends.get("start", VroomStep("start")), *steps, ends.get("end", VroomStep("end"))]
    legs = _legs(vehicle, route)
    starts = choose_starts(_step_rules(vehicle, route, bounds, legs))
    if starts is None or not _place_breaks(route, bounds, legs, starts):
        raise InstanceError(f"Infeasible route for vehicle {vehicle.id}.")
    set_times(vehicle, route, starts)
    _set_violations(vehicle, route)
    return route


def _legs(vehicle: VroomVehicle, route: list[VroomVisit]) -> list[int]:
    """Return the driving time of the leg that ends at each visit, or on which a break lies."""
    legs = [vehicle.duration_factor * visit.seconds for visit in route]
    for index in reversed(range(len(route))):
        if isinstance(route[index].activity, VroomBreak):
            legs[index] = legs[index + 1]
    return legs


def _step_rules(
    vehicle: VroomVehicle, route: list[VroomVisit], bounds: list[VroomStep], legs: list[int]
) -> list[Step]:
    """Return the rules for each visit's start, in hundredths of a second.

    A break may split its leg. Here it comes before all of that leg's driving, and may in return be
    early by as much; `_place_breaks` then moves it along the leg.
    """
    rules = []
    for index, (visit, bound, leg) in enumerate(zip(route, bounds, legs, strict=True)):
        driven, ahead = (0, leg) if isinstance(visit.activity, VroomBreak) else (leg, 0)
        gap = route[index - 1].service_duration + driven if index else 0
        windows: list[tuple[float, float]] = [
            (100 * opening - ahead, 100 * closing) for opening, closing in visit.windows(vehicle)
        ]
        if visit.activity == "start":  # It is never late.
            windows = [(windows[0][0], math.inf)]
        if visit.activity == "end":  # It is never early.
            windows = [(0, windows[0][1])]
        rules.append(Step(gap, windows, 100 * bound.earliest - ahead, 100 * bound.latest))
    return rules


def _place_breaks(
    route: list[VroomVisit], bounds: list[VroomStep], legs: list[int], starts: list[int]
) -> bool:
    """Delay each break in `starts` along its leg, until it is as near to a window as it can be.

    Return whether all breaks keep their hard bounds.
    """
    latest = [math.inf] * len(route)
    breaks = [(i, v.activity) for i, v in enumerate(route) if isinstance(v.activity, VroomBreak)]
    for index, _ in reversed(breaks):
        before_next = latest[index + 1] - route[index].service_duration
        latest[index] = min(starts[index] + legs[index], 100 * bounds[index].latest, before_next)
    for index, break_ in breaks:
        previous_end = starts[index - 1] + route[index - 1].service_duration
        earliest = max(starts[index], previous_end, 100 * bounds[index].earliest)
        if earliest > latest[index]:
            return False
        windows = 100.0 * np.array(break_.windows)
        choices = windows[:, 0].clip(earliest, latest[index])
        misses = np.maximum(windows[:, 0] - choices, choices - windows[:, 1]).clip(min=0)
        starts[index] = round(choices[misses.argmin()])
    return True


def _set_violations(vehicle: VroomVehicle, route: list[VroomVisit]) -> None:
    """Fill in the `violations` of each visit of a timed route, under VROOM's names for them.

    The causes are "lead_time" and "delay", each with its seconds, and "load", "max_load",
    "max_travel_time", "max_distance", "max_tasks", "skills" and "precedence", each with None. Times
    are judged by the nearest window. The start is never late, nor the end early.
    """
    positions = {visit.activity: index for index, visit in enumerate(route)}
    task_counts = accumulate(isinstance(visit.activity, VroomTask) for visit in route)
    driven = metres = 0
    for index, (visit, count) in enumerate(zip(route, task_counts, strict=True)):
        activity, violations = visit.activity, visit.violations
        early, late = min(
            visit.windows(vehicle),
            key=lambda window: max(100 * window[0] - visit.start, visit.start - 100 * window[1]),
        )
        if visit.start < 100 * early and activity != "end":
            violations["lead_time"] = early - visit.start // 100
        if visit.start // 100 > late and activity != "start":
            violations["delay"] = visit.start // 100 - late
        if index:
            driven += visit.arrival - route[index - 1].start - route[index - 1].service_duration
        metres += visit.metres
        causes = {
            "load": _is_overloaded(visit.load, vehicle.capacity),
            "max_travel_time": _exceeds(driven / 100, vehicle.max_travel_time),
            "max_distance": _exceeds(metres, vehicle.max_distance),
        }
        if isinstance(activity, VroomBreak):
            causes["max_load"] = _is_overloaded(visit.load, activity.max_load)
        if isinstance(activity, VroomTask):
            partner = positions.get(activity.partner) if activity.partner else index
            causes["skills"] = not activity.skills <= vehicle.skills
            causes["max_tasks"] = _exceeds(count, vehicle.max_tasks)
            is_delivery = activity.type == "delivery"
            causes["precedence"] = partner is None or (partner < index) != is_delivery
        violations |= dict.fromkeys(cause for cause, holds in causes.items() if holds)


def _is_overloaded(load: tuple[int, ...], limit: tuple[int, ...] | None) -> bool:
    """Return whether a load is over `limit` in any dimension. None is no limit."""
    return limit is not None and any(x > cap for x, cap in zip(load, limit, strict=True))


def _exceeds(total: float, limit: int | None) -> bool:
    """Return whether a total is over `limit`. None is no limit."""
    return limit is not None and total > limit
