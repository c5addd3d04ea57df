"""Routes as VROOM's answer."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from filo2x.vroom.format.itinerary import Visit
from filo2x.vroom.format.problem import Break, Location, Problem, Task, Vehicle

Json = dict[str, Any]
_TOTALS = ("setup", "service", "duration", "waiting_time", "priority")


def route_answer(vehicle: Vehicle, route: Sequence[Visit], shows_distance: bool, cost: int) -> Json:
    steps = _steps(vehicle, route, shows_distance)
    tasks = [visit.what for visit in route if isinstance(visit.what, Task)]
    answer: Json = {"vehicle": vehicle.id, "cost": cost}
    answer |= {"description": vehicle.description} if vehicle.description else {}
    if size := len(vehicle.capacity):
        delivery, pickup = (
            _sum((getattr(t, k) for t in tasks), size) for k in ("delivery", "pickup")
        )
        answer |= {"delivery": delivery, "amount": delivery, "pickup": pickup}
    answer |= {key: sum(step[key] for step in steps) for key in ("setup", "service")}
    answer |= {"duration": steps[-1]["duration"]}
    answer |= {"waiting_time": sum(step["waiting_time"] for step in steps)}
    answer |= {"priority": sum(task.priority for task in tasks)}
    answer |= {"distance": steps[-1]["distance"]} if shows_distance else {}
    violations = [each for step in steps for each in step["violations"]]
    if sum(isinstance(visit.what, Break) for visit in route) < len(vehicle.breaks):
        violations.append({"cause": "missing_break"})
    return answer | {"steps": steps, "violations": _merged(violations)}


def route_cost(vehicle: Vehicle, route: Sequence[Visit], has_costs: bool, is_timed: bool) -> int:
    """Round as VROOM does: from the reported seconds where it keeps times, and else down."""
    per_task = sum(visit.setup + visit.service for visit in route) * vehicle.per_task_hour // 3600
    seconds, metres = (sum(getattr(visit, key) for visit in route) for key in ("seconds", "metres"))
    if has_costs:
        travel = sum(visit.cost for visit in route)
    elif is_timed:
        seconds = sum(_driven(route))
        travel = math.floor(
            seconds * vehicle.per_hour / 3600 + metres * vehicle.per_km / 1000 + 0.5
        )
    else:
        per_second = math.floor(100 * vehicle.per_hour / vehicle.speed_factor + 0.5)
        travel = (seconds * per_second + 360 * metres * vehicle.per_km) // 360_000
    return int(vehicle.fixed + travel + per_task)


def whole_answer(
    problem: Problem, routes: Sequence[Json], reasons: Mapping[Task, str], shows_distance: bool
) -> Json:
    """The `reasons` are those of all unassigned tasks."""
    summary: Json = {"cost": sum(route["cost"] for route in routes)}
    summary |= {"routes": len(routes), "unassigned": len(reasons)}
    if size := len(problem.vehicles[0].capacity):
        keys = ("delivery", "amount", "pickup")
        summary |= {key: _sum((route[key] for route in routes), size) for key in keys}
    totals = (*_TOTALS, "distance") if shows_distance else _TOTALS
    summary |= {key: sum(route[key] for route in routes) for key in totals}
    summary["violations"] = _merged(each for route in routes for each in route["violations"])
    unassigned = [
        {"id": task.id, **_place(task.location), "type": task.type}
        | ({"description": task.description} if task.description else {})
        | {"reason": reasons[task]}
        for task in problem.tasks
        if task in reasons
    ]
    return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": list(routes)}


def _driven(route: Sequence[Visit]) -> list[int]:
    """Return the whole seconds of driving before each visit."""
    departures = [route[0].arrival, *(visit.start + visit.stay for visit in route)]
    return [v.arrival // 100 - left // 100 for v, left in zip(route, departures, strict=False)]


def _steps(vehicle: Vehicle, route: Sequence[Visit], shows_distance: bool) -> list[Json]:
    steps, driven, duration = [], _driven(route), 0
    for visit, seconds, distance in zip(route, driven, _distances(route, driven), strict=True):
        what, duration = visit.what, duration + seconds
        step: Json = {"type": what if isinstance(what, str) else getattr(what, "type", "break")}
        if not isinstance(what, str) and what.description:
            step["description"] = what.description
        step |= _place(visit.location) | ({} if isinstance(what, str) else {"id": what.id})
        step |= {"setup": visit.setup, "service": visit.service}
        step["waiting_time"] = visit.start // 100 - visit.arrival // 100
        step |= {"job": what.id} if isinstance(what, Task) else {}
        step |= {"load": list(visit.load)} if vehicle.capacity else {}
        step |= {"arrival": visit.arrival // 100, "duration": duration}
        step["violations"] = [_violation(*each) for each in visit.violations.items()]
        steps.append(step | ({"distance": distance} if shows_distance else {}))
    return steps


def _distances(route: Sequence[Visit], driven: list[int]) -> list[int]:
    """Return the running distances. A break is as far along its leg as the driving is."""
    distances: list[int] = []
    for at, visit in enumerate(route):
        if not isinstance(visit.what, Break):
            before, leg = distances[-1] if distances else 0, driven[len(distances) : at + 1]
            shares = (sum(leg[: end + 1]) / (sum(leg) or 1) for end in range(len(leg) - 1))
            distances += [before + round(share * visit.metres) for share in (*shares, 1)]
    return distances


def _place(location: Location | None) -> Json:
    if location is None:
        return {}
    place: Json = {} if location.coordinates is None else {"location": list(location.coordinates)}
    return place | ({} if location.row is None else {"location_index": location.row})


def _sum(amounts: Iterable[Sequence[int]], size: int) -> list[int]:
    return list(map(sum, zip([0] * size, *amounts, strict=True)))


def _merged(violations: Iterable[Json]) -> list[Json]:
    """Return each cause once, with its durations summed."""
    durations: dict[str, int] = {}
    for each in violations:
        durations[each["cause"]] = durations.get(each["cause"], 0) + each.get("duration", 0)
    return [_violation(cause, duration) for cause, duration in durations.items()]


def _violation(cause: str, duration: int | None) -> Json:
    return {"duration": duration, "cause": cause} if duration else {"cause": cause}
