"""From VROOM's JSON to a `Problem`. Unknown keys are ignored, as real files rely on."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from filo2x.model.errors import InstanceError
from filo2x.model.parsing.values import MAX_MATRIX_NODES, Floats
from filo2x.vroom.format.fields import MAX_NUMBER, Fields
from filo2x.vroom.format.problem import (
    Break,
    Location,
    Matrices,
    Problem,
    Step,
    Task,
    TaskType,
    Vehicle,
)

_MAX_PRIORITY = 100
_MAX_SPEED_FACTOR = 5


def parse(document: Mapping[str, Any]) -> Problem:
    root = Fields(document, "the problem")
    if not (vehicles := root.items("vehicles")):
        raise root.error("vehicles", "a list of one vehicle or more")
    size = len(Fields(vehicles[0], "each vehicle").items("capacity"))
    tasks = [_job(Fields(job, "each job"), size) for job in root.items("jobs")]
    for shipment in root.items("shipments"):
        tasks += _shipment(Fields(shipment, "each shipment"), size)
    if not tasks:
        raise InstanceError("the problem has no jobs and no shipments")
    by_id: dict[tuple[str, int], Task] = {}
    for task in tasks:
        if by_id.setdefault((task.type, task.id), task) is not task:
            raise InstanceError(f"there is more than one {task.name}")
    fleet = [_vehicle(Fields(v, "each vehicle"), at, size, by_id) for at, v in enumerate(vehicles)]
    problem = Problem(fleet, tasks, _matrices(root))
    _check_locations(problem)
    _check_steps(fleet)
    return problem


def _location(own: Fields, key: str, index_key: str) -> Location | None:
    location = Location(own.whole(index_key), own.coordinates(key))
    return None if location == (None, None) else location


def _task(own: Fields, kind: TaskType, terms: Fields, **amounts: Any) -> Task:
    """`terms` has the skills and the priority, which a shipment states once."""
    number = own.take_id(kind)
    if (location := _location(own, "location", "location_index")) is None:
        raise InstanceError(f"{own.name} needs a 'location' or a 'location_index'")
    return Task(
        type=kind,
        id=number,
        description=own.text("description"),
        location=location,
        setup=own.whole("setup", 0),
        service=own.whole("service", 0),
        setup_per_type=own.by_type("setup_per_type"),
        service_per_type=own.by_type("service_per_type"),
        windows=own.windows("time_windows"),
        skills=frozenset(terms.wholes("skills")),
        priority=terms.whole("priority", 0, _MAX_PRIORITY),
        **amounts,
    )


def _job(own: Fields, size: int) -> Task:
    own.take_id("job")
    key = "delivery" if "delivery" in own or "pickup" in own else "amount"
    return _task(own, "job", own, delivery=own.amount(key, size), pickup=own.amount("pickup", size))


def _shipment(own: Fields, size: int) -> list[Task]:
    first, second = (
        Fields(own.given.get(k), f"each shipment's {k}") for k in ("pickup", "delivery")
    )
    own.name = f"the shipment of pickup {first.take_id('pickup')}"
    amount, nothing = own.amount("amount", size), (0,) * size
    pickup = _task(first, "pickup", own, delivery=nothing, pickup=amount)
    delivery = _task(second, "delivery", own, delivery=amount, pickup=nothing)
    pickup.partner, delivery.partner = delivery, pickup
    return [pickup, delivery]


def _vehicle(own: Fields, place: int, size: int, tasks: Mapping[tuple[str, int], Task]) -> Vehicle:
    number = own.take_id("vehicle")
    start, end = _location(own, "start", "start_index"), _location(own, "end", "end_index")
    if start is None and end is None:
        raise InstanceError(f"{own.name} needs a start, an end, or both")
    if len(capacity := own.wholes("capacity")) != size:
        raise own.error("capacity", f"as long as the first vehicle's, which has {size}")
    factor = own.given.get("speed_factor", 1)
    if type(factor) not in (int, float) or not 1e-6 <= factor <= _MAX_SPEED_FACTOR:
        raise own.error("speed_factor", f"above 0, and at most {_MAX_SPEED_FACTOR}")
    costs = Fields(own.given.get("costs", {}), f"{own.name}: 'costs'")
    breaks: dict[int, Break] = {}
    for given in own.items("breaks"):
        rest = _break(Fields(given, f"{own.name}: each break"), own.name, size)
        if breaks.setdefault(rest.id, rest) is not rest:
            raise InstanceError(f"{own.name} has more than one break {rest.id}")
    steps = (Fields(step, f"{own.name}: each step") for step in own.items("steps"))
    return Vehicle(
        number=place,
        id=number,
        description=own.text("description"),
        steps=tuple(_step(step, own.name, tasks, breaks) for step in steps),
        profile=own.text("profile", "car") or "car",
        type=own.text("type"),
        start=start,
        end=end,
        capacity=capacity,
        skills=frozenset(own.wholes("skills")),
        window=own.window("time_window"),
        breaks=tuple(sorted(breaks.values(), key=lambda rest: rest.windows[0])),
        fixed=costs.whole("fixed", 0),
        per_hour=costs.whole("per_hour", 3600),
        per_task_hour=costs.whole("per_task_hour", 0),
        per_km=costs.whole("per_km", 0),
        speed_factor=float(factor),
        max_tasks=own.whole("max_tasks"),
        max_travel_time=own.whole("max_travel_time"),
        max_distance=own.whole("max_distance"),
    )


def _break(own: Fields, vehicle: str, size: int) -> Break:
    return Break(
        id=own.take_id(f"{vehicle}: break"),
        description=own.text("description"),
        windows=own.windows("time_windows"),
        service=own.whole("service", 0),
        max_load=own.amount("max_load", size) if "max_load" in own else None,
    )


def _step(
    own: Fields, vehicle: str, tasks: Mapping[tuple[str, int], Task], breaks: Mapping[int, Break]
) -> Step:
    at = own.whole("service_at")
    bounds = own.whole("service_after", -math.inf), own.whole("service_before", math.inf)
    bounds = bounds if at is None else (at, at)
    kind = own.text("type")
    if kind == "start" or kind == "end":
        return Step("start" if kind == "start" else "end", *bounds)
    if kind not in ("job", "pickup", "delivery", "break"):
        raise own.error("type", "start, job, pickup, delivery, break or end")
    number = own.take_id(f"{vehicle}: the step for {kind}")
    what = breaks.get(number) if kind == "break" else tasks.get((kind, number))
    if what is None:
        raise InstanceError(f"{vehicle} has a step for {kind} {number}, but there is none")
    return Step(what, *bounds)


def _check_steps(vehicles: list[Vehicle]) -> None:
    seen: set[int] = set()
    for vehicle in vehicles:
        for at, step in enumerate(vehicle.steps):
            what = step.what
            if isinstance(what, str):
                if at != (0 if what == "start" else len(vehicle.steps) - 1):
                    raise InstanceError(f"vehicle {vehicle.id} has its {what} among its steps")
            elif id(what) in seen:
                name = what.name if isinstance(what, Task) else f"break {what.id}"
                raise InstanceError(f"vehicle {vehicle.id} has a second step for {name}")
            else:
                seen.add(id(what))


def _matrices(root: Fields) -> dict[str, Matrices]:
    if "matrices" not in root:
        return {"car": Matrices(_matrix(root, "matrix"))} if "matrix" in root else {}
    profiles = Fields(root.given["matrices"], "'matrices'").given
    owners = {name: Fields(own, f"the matrices of {name!r}") for name, own in profiles.items()}
    found = {
        name: Matrices(*(_matrix(own, k) for k in Matrices._fields)) for name, own in owners.items()
    }
    return {name: own for name, own in found.items() if any(each is not None for each in own)}


def _matrix(own: Fields, key: str) -> Floats | None:
    if key not in own:
        return None
    rows = own.items(key)
    if len(rows) > MAX_MATRIX_NODES:
        raise InstanceError(f"{own.name}: '{key}' may have at most {MAX_MATRIX_NODES:,} rows")
    for at, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != len(rows):
            raise InstanceError(f"{own.name}: '{key}' must be square, but row {at} is not as long")
        if set(map(type, row)) != {int} or min(row) < 0 or max(row) > MAX_NUMBER:
            raise InstanceError(f"{own.name}: row {at} of '{key}' must be whole numbers from 0 up")
    return np.array(rows, dtype=np.float64).reshape(len(rows), len(rows))


def _check_locations(problem: Problem) -> None:
    used = {vehicle.profile for vehicle in problem.vehicles}
    tables = [each for name in used for each in problem.matrices.get(name, ()) if each is not None]
    size = min(map(len, tables), default=math.inf)
    for name, location in problem.locations():
        if (location.row is None) == bool(problem.matrices):
            need = "needs an index" if problem.matrices else "has an index, but there is no matrix"
            raise InstanceError(f"{name} {need}")
        if (location.row or 0) >= size:
            raise InstanceError(
                f"{name} has the index {location.row}, but a matrix has {size} rows"
            )
    for vehicle in problem.vehicles:
        own = problem.matrices.get(vehicle.profile, Matrices())
        if own.distances is not None and own.durations is None:
            raise InstanceError(
                f"the matrices of {vehicle.profile!r} have distances but no durations"
            )
        if own.costs is not None and vehicle.per_hour != 3600:
            raise InstanceError(f"vehicle {vehicle.id} has a 'per_hour' beside a matrix of costs")
    given = [problem.matrices[name] for name in used if name in problem.matrices]
    if len({own.distances is None for own in given if own.durations is not None}) > 1:
        raise InstanceError("the matrices must have distances for all profiles, or for none")
