"""This module writes timed routes as the JSON of VROOM's answer."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from filo2x.vroom.format.itinerary import VroomVisit
from filo2x.vroom.format.problem import VroomBreak, VroomProblem, VroomTask, VroomVehicle

Json = dict[str, Any]
# The keys of a route that the summary adds up.
_TOTALS = ("setup", "service", "duration", "waiting_time", "priority")


def route_answer(
    vehicle: VroomVehicle, route: Sequence[VroomVisit], shows_distance: bool, cost: int
) -> Json:
    """Return the JSON object of one route, with its totals, its steps and its violations.

    `cost` is the route's total cost, and is reported as given. If `shows_distance`, the route and
    each step get a "distance" in metres. The load totals are left out if the vehicle has no
    capacity. The violations are merged by cause, and include "missing_break" if the route lacks one
    of the vehicle's breaks.
    """
    steps = _steps_json(vehicle, route, shows_distance)
    tasks = [visit.activity for visit in route if isinstance(visit.activity, VroomTask)]
    answer: Json = {"vehicle": vehicle.id, "cost": cost}
    answer |= {"description": vehicle.description} if vehicle.description else {}
    if size := len(vehicle.capacity):
        delivery = _sum((task.delivery for task in tasks), size)
        pickup = _sum((task.pickup for task in tasks), size)
        answer |= {"delivery": delivery, "amount": delivery, "pickup": pickup}
    answer |= {key: sum(step[key] for step in steps) for key in ("setup", "service")}
    answer |= {"duration": steps[-1]["duration"]}
    answer |= {"waiting_time": sum(step["waiting_time"] for step in steps)}
    answer |= {"priority": sum(task.priority for task in tasks)}
    answer |= {"distance": steps[-1]["distance"]} if shows_distance else {}
    violations = [violation for step in steps for violation in step["violations"]]
    if sum(isinstance(visit.activity, VroomBreak) for visit in route) < len(vehicle.breaks):
        violations.append({"cause": "missing_break"})
    return answer | {"steps": steps, "violations": _merge_by_cause(violations)}


def route_cost(
    vehicle: VroomVehicle, route: Sequence[VroomVisit], has_costs: bool, is_timed: bool
) -> int:
    """Return a route's cost, rounded as VROOM rounds it: fixed, travel and task costs.

    If `has_costs`, travel is taken from the profile's matrix of costs. Otherwise it is the cost of
    the driving time plus that of the distance. If `is_timed` (with time windows, or in plan mode),
    that uses the seconds that the answer reports, and is rounded to the nearest. If not, it uses
    the matrix's seconds and the speed factor, and is rounded down.
    """
    task_cost = sum(visit.setup + visit.service for visit in route) * vehicle.per_task_hour // 3600
    seconds, metres = sum(v.seconds for v in route), sum(v.metres for v in route)
    if has_costs:
        travel = sum(visit.cost for visit in route)
    elif is_timed:
        time_cost = sum(_driving_seconds(route)) * vehicle.per_hour / 3600
        travel = math.floor(time_cost + metres * vehicle.per_km / 1000 + 0.5)
    else:
        per_second = math.floor(100 * vehicle.per_hour / vehicle.speed_factor + 0.5)
        travel = (seconds * per_second + 360 * metres * vehicle.per_km) // 360_000
    return int(vehicle.fixed + travel + task_cost)


def full_answer(
    problem: VroomProblem,
    routes: Sequence[Json],
    reasons: Mapping[VroomTask, str],
    shows_distance: bool,
) -> Json:
    """Return VROOM's complete answer, given the JSON of each route.

    `reasons` has every unassigned task, with the reason why it is not served. If `shows_distance`,
    the summary also adds up the routes' distances. It has load totals only if the vehicles have a
    capacity.
    """
    summary: Json = {"cost": sum(route["cost"] for route in routes)}
    summary |= {"routes": len(routes), "unassigned": len(reasons)}
    if size := len(problem.vehicles[0].capacity):
        keys = ("delivery", "amount", "pickup")
        summary |= {key: _sum((route[key] for route in routes), size) for key in keys}
    totals = (*_TOTALS, "distance") if shows_distance else _TOTALS
    summary |= {key: sum(route[key] for route in routes) for key in totals}
    summary["violations"] = _merge_by_cause(v for route in routes for v in route["violations"])
    unassigned = [
        {"id": task.id, **task.location.as_json(), "type": task.type}
        | ({"description": task.description} if task.description else {})
        | {"reason": reasons[task]}
        for task in problem.tasks
        if task in reasons
    ]
    return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": list(routes)}


def _driving_seconds(route: Sequence[VroomVisit]) -> list[int]:
    """Return, for each visit, the whole seconds of driving since the visit before it."""
    departures = [route[0].arrival, *(visit.start + visit.service_duration for visit in route)]
    pairs = zip(route, departures, strict=False)
    return [visit.arrival // 100 - departure // 100 for visit, departure in pairs]


def _steps_json(
    vehicle: VroomVehicle, route: Sequence[VroomVisit], shows_distance: bool
) -> list[Json]:
    """Return the JSON object of each visit of a route, as VROOM's answer lists its steps.

    A step's "duration" is the seconds driven since the route's start. If `shows_distance`, it also
    has the metres driven since then, as "distance". It has a "load" only if the vehicle has a
    capacity, and a break has no location.
    """
    steps, driving, duration = [], _driving_seconds(route), 0
    for visit, seconds, distance in zip(route, driving, _distances(route, driving), strict=True):
        activity, duration = visit.activity, duration + seconds
        type_ = activity if isinstance(activity, str) else getattr(activity, "type", "break")
        step: Json = {"type": type_}
        if not isinstance(activity, str) and activity.description:
            step["description"] = activity.description
        step |= {} if visit.location is None else visit.location.as_json()
        step |= {} if isinstance(activity, str) else {"id": activity.id}
        step |= {"setup": visit.setup, "service": visit.service}
        step["waiting_time"] = visit.start // 100 - visit.arrival // 100
        step |= {"job": activity.id} if isinstance(activity, VroomTask) else {}
        step |= {"load": list(visit.load)} if vehicle.capacity else {}
        step |= {"arrival": visit.arrival // 100, "duration": duration}
        step["violations"] = [_violation(*item) for item in visit.violations.items()]
        steps.append(step | ({"distance": distance} if shows_distance else {}))
    return steps


def _distances(route: Sequence[VroomVisit], driving: list[int]) -> list[int]:
    """Return the metres from the route's start to each visit.

    `driving` has the seconds driven before each visit. A break lies as far along its leg as the
    share of the leg's driving time that comes before it.
    """
    distances: list[int] = []
    for index, visit in enumerate(route):
        if not isinstance(visit.activity, VroomBreak):
            before, leg = distances[-1] if distances else 0, driving[len(distances) : index + 1]
            shares = (sum(leg[: end + 1]) / (sum(leg) or 1) for end in range(len(leg) - 1))
            distances += [before + round(share * visit.metres) for share in (*shares, 1)]
    return distances


def _sum(amounts: Iterable[Sequence[int]], size: int) -> list[int]:
    """Return the sum of the amounts in each of their `size` dimensions."""
    return list(map(sum, zip([0] * size, *amounts, strict=True)))


def _merge_by_cause(violations: Iterable[Json]) -> list[Json]:
    """Return one JSON violation for each cause, with the sum of that cause's durations."""
    durations: dict[str, int] = {}
    for violation in violations:
        cause = violation["cause"]
        durations[cause] = durations.get(cause, 0) + violation.get("duration", 0)
    return [_violation(cause, duration) for cause, duration in durations.items()]


def _violation(cause: str, duration: int | None) -> Json:
    """Return the JSON object of a violation. A duration of 0 or None is left out."""
    return {"duration": duration, "cause": cause} if duration else {"cause": cause}
