"""This module parses VROOM's JSON. Unknown keys are ignored, since real files have them."""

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

_MAX_PRIORITY = 100  # VROOM's limit on a task's priority
_MAX_SPEED_FACTOR = 5  # VROOM's limit on a vehicle's speed factor


def parse(document: Mapping[str, Any]) -> Problem:
    """Return the problem in a JSON document, or raise an error that names what is wrong in it."""
    root = Fields(document, "the problem")
    if not (vehicles := root.items("vehicles")):
        raise root.error("vehicles", "a list of one vehicle or more")
    # Every amount must have as many load dimensions as the first vehicle's capacity.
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
    fleet = [_vehicle(Fields(v, "each vehicle"), i, size, by_id) for i, v in enumerate(vehicles)]
    problem = Problem(fleet, tasks, _matrices(root))
    _check_locations(problem)
    _check_steps(fleet)
    return problem


def _location(fields: Fields, key: str, index_key: str) -> Location | None:
    """Return the location with coordinates at `key` and an index at `index_key`, or None."""
    location = Location(fields.whole(index_key), fields.coordinates(key))
    return None if location == (None, None) else location


def _task(fields: Fields, task_type: TaskType, owner: Fields, **amounts: Any) -> Task:
    """Return the task in a job, pickup or delivery object, with the given `amounts`.

    `owner` is the object with the skills and the priority: the job itself, or the shipment.
    """
    task_id = fields.take_id(task_type)
    if (location := _location(fields, "location", "location_index")) is None:
        raise InstanceError(f"{fields.name} needs a 'location' or a 'location_index'")
    return Task(
        type=task_type,
        id=task_id,
        description=fields.text("description"),
        location=location,
        setup=fields.whole("setup", 0),
        service=fields.whole("service", 0),
        setup_per_type=fields.by_type("setup_per_type"),
        service_per_type=fields.by_type("service_per_type"),
        windows=fields.windows("time_windows"),
        skills=frozenset(owner.wholes("skills")),
        priority=owner.whole("priority", 0, _MAX_PRIORITY),
        **amounts,
    )


def _job(job: Fields, size: int) -> Task:
    """Return the task of a job object, whose amounts must have `size` dimensions."""
    job.take_id("job")
    key = "delivery" if "delivery" in job or "pickup" in job else "amount"
    return _task(job, "job", job, delivery=job.amount(key, size), pickup=job.amount("pickup", size))


def _shipment(shipment: Fields, size: int) -> list[Task]:
    """Return the pickup and the delivery task of a shipment whose amount has `size` dimensions."""
    pickup_fields = Fields(shipment.given.get("pickup"), "each shipment's pickup")
    delivery_fields = Fields(shipment.given.get("delivery"), "each shipment's delivery")
    shipment.name = f"the shipment of pickup {pickup_fields.take_id('pickup')}"
    amount, zeros = shipment.amount("amount", size), (0,) * size
    pickup = _task(pickup_fields, "pickup", shipment, delivery=zeros, pickup=amount)
    delivery = _task(delivery_fields, "delivery", shipment, delivery=amount, pickup=zeros)
    pickup.partner, delivery.partner = delivery, pickup
    return [pickup, delivery]


def _vehicle(
    fields: Fields, index: int, size: int, tasks: Mapping[tuple[str, int], Task]
) -> Vehicle:
    """Return the vehicle in the object at `index` of the input's list of vehicles.

    Its capacity must have `size` dimensions. Its steps are looked up in `tasks` by type and id.
    """
    vehicle_id = fields.take_id("vehicle")
    start, end = _location(fields, "start", "start_index"), _location(fields, "end", "end_index")
    if start is None and end is None:
        raise InstanceError(f"{fields.name} needs a start, an end, or both")
    if len(capacity := fields.wholes("capacity")) != size:
        raise fields.error("capacity", f"as long as the first vehicle's, which has {size}")
    factor = fields.given.get("speed_factor", 1)
    if type(factor) not in (int, float) or not 1e-6 <= factor <= _MAX_SPEED_FACTOR:
        raise fields.error("speed_factor", f"above 0, and at most {_MAX_SPEED_FACTOR}")
    costs = Fields(fields.given.get("costs", {}), f"{fields.name}: 'costs'")
    breaks: dict[int, Break] = {}
    for item in fields.items("breaks"):
        break_ = _break(Fields(item, f"{fields.name}: each break"), fields.name, size)
        if breaks.setdefault(break_.id, break_) is not break_:
            raise InstanceError(f"{fields.name} has more than one break {break_.id}")
    steps = (Fields(step, f"{fields.name}: each step") for step in fields.items("steps"))
    return Vehicle(
        number=index,
        id=vehicle_id,
        description=fields.text("description"),
        steps=tuple(_step(step, fields.name, tasks, breaks) for step in steps),
        profile=fields.text("profile", "car") or "car",
        type=fields.text("type"),
        start=start,
        end=end,
        capacity=capacity,
        skills=frozenset(fields.wholes("skills")),
        window=fields.window("time_window"),
        breaks=tuple(sorted(breaks.values(), key=lambda break_: break_.windows[0])),
        fixed=costs.whole("fixed", 0),
        per_hour=costs.whole("per_hour", 3600),
        per_task_hour=costs.whole("per_task_hour", 0),
        per_km=costs.whole("per_km", 0),
        speed_factor=float(factor),
        max_tasks=fields.whole("max_tasks"),
        max_travel_time=fields.whole("max_travel_time"),
        max_distance=fields.whole("max_distance"),
    )


def _break(fields: Fields, vehicle_name: str, size: int) -> Break:
    """Return the break in an object. Its `max_load` must have `size` dimensions."""
    return Break(
        id=fields.take_id(f"{vehicle_name}: break"),
        description=fields.text("description"),
        windows=fields.windows("time_windows"),
        service=fields.whole("service", 0),
        max_load=fields.amount("max_load", size) if "max_load" in fields else None,
    )


def _step(
    step: Fields,
    vehicle_name: str,
    tasks: Mapping[tuple[str, int], Task],
    breaks: Mapping[int, Break],
) -> Step:
    """Return the step in an object, whose task or break is looked up in `tasks` or `breaks`."""
    fixed_time = step.whole("service_at")
    bounds = step.whole("service_after", -math.inf), step.whole("service_before", math.inf)
    bounds = bounds if fixed_time is None else (fixed_time, fixed_time)
    type_ = step.text("type")
    if type_ == "start" or type_ == "end":
        return Step("start" if type_ == "start" else "end", *bounds)
    if type_ not in ("job", "pickup", "delivery", "break"):
        raise step.error("type", "start, job, pickup, delivery, break or end")
    id_ = step.take_id(f"{vehicle_name}: the step for {type_}")
    activity = breaks.get(id_) if type_ == "break" else tasks.get((type_, id_))
    if activity is None:
        raise InstanceError(f"{vehicle_name} has a step for {type_} {id_}, but there is none")
    return Step(activity, *bounds)


def _check_steps(vehicles: list[Vehicle]) -> None:
    """Raise if a start step is not first, an end step is not last, or a step is repeated."""
    seen: set[int] = set()
    for vehicle in vehicles:
        for position, step in enumerate(vehicle.steps):
            activity = step.what
            if isinstance(activity, str):
                if position != (0 if activity == "start" else len(vehicle.steps) - 1):
                    raise InstanceError(f"vehicle {vehicle.id} has its {activity} among its steps")
            elif id(activity) in seen:
                name = activity.name if isinstance(activity, Task) else f"break {activity.id}"
                raise InstanceError(f"vehicle {vehicle.id} has a second step for {name}")
            else:
                seen.add(id(activity))


def _matrices(root: Fields) -> dict[str, Matrices]:
    """Return the problem's matrices by profile. The old key "matrix" holds a car's durations."""
    if "matrices" not in root:
        return {"car": Matrices(_matrix(root, "matrix"))} if "matrix" in root else {}
    profiles = Fields(root.given["matrices"], "'matrices'").given
    by_profile = {}
    for name, data in profiles.items():
        fields = Fields(data, f"the matrices of {name!r}")
        matrices = Matrices(*(_matrix(fields, key) for key in Matrices._fields))
        if any(matrix is not None for matrix in matrices):
            by_profile[name] = matrices
    return by_profile


def _matrix(fields: Fields, key: str) -> Floats | None:
    """Return the square matrix of non-negative integers at `key`, or None if there is none."""
    if key not in fields:
        return None
    rows, name = fields.items(key), f"{fields.name}: '{key}'"
    if len(rows) > MAX_MATRIX_NODES:
        raise InstanceError(f"{name} may have at most {MAX_MATRIX_NODES:,} rows")
    for index, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != len(rows):
            raise InstanceError(f"{name} must be square, but row {index} has another length")
        if set(map(type, row)) != {int} or min(row) < 0 or max(row) > MAX_NUMBER:
            raise InstanceError(f"{name} must hold whole numbers from 0 up, unlike its row {index}")
    return np.array(rows, dtype=np.float64).reshape(len(rows), len(rows))


def _check_locations(problem: Problem) -> None:
    """Raise if a location's index does not fit the matrices, or the matrices are inconsistent."""
    used = {vehicle.profile for vehicle in problem.vehicles}
    tables = [m for name in used for m in problem.matrices.get(name, ()) if m is not None]
    size = min(map(len, tables), default=math.inf)
    for name, location in problem.locations():
        if (location.row is None) == bool(problem.matrices):
            cause = "needs an index" if problem.matrices else "has an index, but there is no matrix"
            raise InstanceError(f"{name} {cause}")
        if (location.row or 0) >= size:
            raise InstanceError(
                f"{name} has the index {location.row}, but a matrix has {size} rows"
            )
    for vehicle in problem.vehicles:
        matrices = problem.matrices.get(vehicle.profile, Matrices())
        if matrices.distances is not None and matrices.durations is None:
            raise InstanceError(
                f"the matrices of {vehicle.profile!r} have distances but no durations"
            )
        if matrices.costs is not None and vehicle.per_hour != 3600:
            raise InstanceError(f"vehicle {vehicle.id} has a 'per_hour' beside a matrix of costs")
    supplied = [problem.matrices[name] for name in used if name in problem.matrices]
    if (
        len({matrices.distances is None for matrices in supplied if matrices.durations is not None})
        > 1
    ):
        raise InstanceError("the matrices must have distances for all profiles, or for none")
