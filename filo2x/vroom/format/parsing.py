"""This module parses VROOM's JSON. Unknown keys are ignored, since real files have them."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from filo2x.model.errors import InstanceError
from filo2x.model.parsing.values import MAX_MATRIX_NODES, Floats
from filo2x.vroom.format.fields import MAX_NUMBER, JsonObject
from filo2x.vroom.format.problem import (
    TaskType,
    VroomBreak,
    VroomLocation,
    VroomMatrices,
    VroomProblem,
    VroomStep,
    VroomTask,
    VroomVehicle,
)

_TasksById = Mapping[tuple[str, int], VroomTask]  # the key is a task's type and its id
_MAX_PRIORITY = 100  # VROOM's limit on a task's priority
_MAX_SPEED_FACTOR = 5  # VROOM's limit on a vehicle's speed factor


def parse(document: Mapping[str, Any]) -> VroomProblem:
    """Return the problem in a JSON document, or raise an error that names what is wrong in it."""
    root = JsonObject(document, "the problem")
    if not (vehicles := root.items("vehicles")):
        raise root.error("vehicles", "a list of one vehicle or more")
    # Every amount must have as many load dimensions as the first vehicle's capacity.
    size = len(JsonObject(vehicles[0], "each vehicle").items("capacity"))
    tasks = [_job(JsonObject(job, "each job"), size) for job in root.items("jobs")]
    for shipment in root.items("shipments"):
        tasks += _shipment(JsonObject(shipment, "each shipment"), size)
    if not tasks:
        raise InstanceError("the problem has no jobs and no shipments")
    by_id: dict[tuple[str, int], VroomTask] = {}
    for task in tasks:
        if by_id.setdefault((task.type, task.id), task) is not task:
            raise InstanceError(f"there is more than one {task.name}")
    objects = (JsonObject(vehicle, "each vehicle") for vehicle in vehicles)
    fleet = [_vehicle(fields, index, size, by_id) for index, fields in enumerate(objects)]
    matrices, profiles = _matrices(root), {vehicle.profile for vehicle in fleet}
    # openrouteservice's clients call the car "driving-car", but give its matrix as a car's.
    for name, other in (("driving-car", "car"), ("car", "driving-car")):
        if other in matrices and other not in profiles:
            matrices.setdefault(name, matrices[other])
    problem = VroomProblem(fleet, tasks, matrices)
    _check_locations(problem)
    _check_steps(fleet)
    return problem


def _location(fields: JsonObject, key: str, index_key: str) -> VroomLocation | None:
    """Return the location with coordinates at `key` and a matrix index at `index_key`.

    Either key may be absent. If both are, the result is None.
    """
    location = VroomLocation(fields.integer(index_key), fields.coordinates(key))
    return None if location == (None, None) else location


def _task(fields: JsonObject, task_type: TaskType, owner: JsonObject, **amounts: Any) -> VroomTask:
    """Return the task in a job, pickup or delivery object, with the given `amounts`.

    `owner` is the object with the skills and the priority: the job itself, or the shipment.
    `amounts` are the task's `delivery` and `pickup` loads. Raise if the task has no location, or a
    value is invalid.
    """
    task_id = fields.read_id(task_type)
    if (location := _location(fields, "location", "location_index")) is None:
        raise InstanceError(f"{fields.name} needs a 'location' or a 'location_index'")
    return VroomTask(
        type=task_type,
        id=task_id,
        description=fields.text("description"),
        location=location,
        setup=fields.integer("setup", 0),
        service=fields.integer("service", 0),
        setup_per_type=fields.by_type("setup_per_type"),
        service_per_type=fields.by_type("service_per_type"),
        windows=fields.windows("time_windows"),
        skills=frozenset(owner.integers("skills")),
        priority=owner.integer("priority", 0, _MAX_PRIORITY),
        **amounts,
    )


def _job(job: JsonObject, size: int) -> VroomTask:
    """Return the task of a job object, whose amounts must have `size` dimensions.

    The old key "amount" gives the delivery if the job has neither "delivery" nor "pickup".
    """
    job.read_id("job")
    key = "delivery" if "delivery" in job or "pickup" in job else "amount"
    return _task(job, "job", job, delivery=job.amount(key, size), pickup=job.amount("pickup", size))


def _shipment(shipment: JsonObject, size: int) -> list[VroomTask]:
    """Return the pickup and the delivery task of a shipment whose amount has `size` dimensions.

    Each is the other's `partner`, and both get the shipment's skills and priority.
    """
    pickup_fields = JsonObject(shipment.data.get("pickup"), "each shipment's pickup")
    delivery_fields = JsonObject(shipment.data.get("delivery"), "each shipment's delivery")
    shipment.name = f"the shipment of pickup {pickup_fields.read_id('pickup')}"
    amount, zeros = shipment.amount("amount", size), (0,) * size
    pickup = _task(pickup_fields, "pickup", shipment, delivery=zeros, pickup=amount)
    delivery = _task(delivery_fields, "delivery", shipment, delivery=amount, pickup=zeros)
    pickup.partner, delivery.partner = delivery, pickup
    return [pickup, delivery]


def _vehicle(fields: JsonObject, index: int, size: int, tasks: _TasksById) -> VroomVehicle:
    """Return the vehicle in the object at `index` of the input's list of vehicles.

    Its capacity must have `size` dimensions. Its steps are looked up in `tasks` by type and id. Its
    breaks are sorted by their first time window. Raise if it has neither a start nor an end, if two
    breaks share an id, or if a value is invalid.
    """
    vehicle_id = fields.read_id("vehicle")
    start, end = _location(fields, "start", "start_index"), _location(fields, "end", "end_index")
    if start is None and end is None:
        raise InstanceError(f"{fields.name} needs a start, an end, or both")
    if len(capacity := fields.integers("capacity")) != size:
        raise fields.error("capacity", f"as long as the first vehicle's, which has {size}")
    factor = fields.data.get("speed_factor", 1)
    if type(factor) not in (int, float) or not 1e-6 <= factor <= _MAX_SPEED_FACTOR:
        raise fields.error("speed_factor", f"above 0, and at most {_MAX_SPEED_FACTOR}")
    costs = JsonObject(fields.data.get("costs", {}), f"{fields.name}: 'costs'")
    breaks: dict[int, VroomBreak] = {}
    for item in fields.items("breaks"):
        break_ = _break(JsonObject(item, f"{fields.name}: each break"), fields.name, size)
        if breaks.setdefault(break_.id, break_) is not break_:
            raise InstanceError(f"{fields.name} has more than one break {break_.id}")
    steps = (JsonObject(step, f"{fields.name}: each step") for step in fields.items("steps"))
    return VroomVehicle(
        index=index,
        id=vehicle_id,
        description=fields.text("description"),
        steps=tuple(_step(step, fields.name, tasks, breaks) for step in steps),
        profile=fields.text("profile", "car") or "car",
        type=fields.text("type"),
        start=start,
        end=end,
        capacity=capacity,
        skills=frozenset(fields.integers("skills")),
        window=fields.window("time_window"),
        breaks=tuple(sorted(breaks.values(), key=lambda break_: break_.windows[0])),
        fixed=costs.integer("fixed", 0),
        per_hour=costs.integer("per_hour", 3600),
        per_task_hour=costs.integer("per_task_hour", 0),
        per_km=costs.integer("per_km", 0),
        speed_factor=float(factor),
        max_tasks=fields.integer("max_tasks"),
        max_travel_time=fields.integer("max_travel_time"),
        max_distance=fields.integer("max_distance"),
    )


def _break(fields: JsonObject, vehicle_name: str, size: int) -> VroomBreak:
    """Return the break in an object. Its `max_load` must have `size` dimensions.

    `vehicle_name` names its vehicle in errors.
    """
    return VroomBreak(
        id=fields.read_id(f"{vehicle_name}: break"),
        description=fields.text("description"),
        windows=fields.windows("time_windows"),
        service=fields.integer("service", 0),
        max_load=fields.amount("max_load", size) if "max_load" in fields else None,
    )


def _step(
    step: JsonObject, vehicle_name: str, tasks: _TasksById, breaks: Mapping[int, VroomBreak]
) -> VroomStep:
    """Return the step in an object, whose task or break is looked up in `tasks` or `breaks`.

    `vehicle_name` names its vehicle in errors. The keys "service_at", "service_after" and
    "service_before" become hard bounds on the step's start. A start or end step needs no id. Raise
    for an unknown type or id, and for bounds that contradict each other.
    """
    earliest = max(step.integer(key, -math.inf) for key in ("service_at", "service_after"))
    latest = min(step.integer(key, math.inf) for key in ("service_at", "service_before"))
    if earliest > latest:
        cause = f"must start at {earliest} or later, but also by {latest}"
        raise InstanceError(f"{vehicle_name}: the step {json.dumps(step.data)[:120]} {cause}")
    bounds = earliest, latest
    type_ = step.text("type")
    if type_ == "start" or type_ == "end":
        return VroomStep("start" if type_ == "start" else "end", *bounds)
    if type_ not in ("job", "pickup", "delivery", "break"):
        raise step.error("type", "start, job, pickup, delivery, break or end")
    id_ = step.read_id(f"{vehicle_name}: the step for {type_}")
    activity = breaks.get(id_) if type_ == "break" else tasks.get((type_, id_))
    if activity is None:
        raise InstanceError(f"{vehicle_name} has a step for {type_} {id_}, but there is none")
    return VroomStep(activity, *bounds)


def _check_steps(vehicles: list[VroomVehicle]) -> None:
    """Raise if a start step is not first, an end step is not last, or a step is repeated.

    A step is repeated if its task or break has an earlier step, in any of the vehicles.
    """
    seen: set[int] = set()
    for vehicle in vehicles:
        for position, step in enumerate(vehicle.steps):
            activity = step.activity
            if isinstance(activity, str):
                if position != (0 if activity == "start" else len(vehicle.steps) - 1):
                    raise InstanceError(f"vehicle {vehicle.id} has its {activity} among its steps")
            elif id(activity) in seen:
                name = activity.name if isinstance(activity, VroomTask) else f"break {activity.id}"
                raise InstanceError(f"vehicle {vehicle.id} has a second step for {name}")
            else:
                seen.add(id(activity))


def _matrices(root: JsonObject) -> dict[str, VroomMatrices]:
    """Return the problem's matrices by profile. The old key "matrix" holds a car's durations.

    That key is ignored if there is a key "matrices". A profile with no matrix is left out, and with
    neither key the result is empty.
    """
    if "matrices" not in root:
        return {"car": VroomMatrices(_matrix(root, "matrix"))} if "matrix" in root else {}
    profiles = JsonObject(root.data["matrices"], "'matrices'").data
    by_profile = {}
    for name, data in profiles.items():
        fields = JsonObject(data, f"the matrices of {name!r}")
        matrices = VroomMatrices(*(_matrix(fields, key) for key in VroomMatrices._fields))
        if any(matrix is not None for matrix in matrices):
            by_profile[name] = matrices
    return by_profile


def _matrix(fields: JsonObject, key: str) -> Floats | None:
    """Return the square matrix of non-negative integers at `key`, or None if the key is absent.

    The array holds floats. Raise for any other value, or more than `MAX_MATRIX_NODES` rows.
    """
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


def _check_locations(problem: VroomProblem) -> None:
    """Raise if a location's index does not fit the matrices, or the matrices are inconsistent.

    With matrices, every location needs an index within them; without, none may have one. A profile
    in use may not have distances without durations, nor a matrix of costs beside a vehicle's own
    "per_hour". Of those with durations, all or none must have distances.
    """
    used = {vehicle.profile for vehicle in problem.vehicles}
    tables = [m for name in used for m in problem.matrices.get(name, ()) if m is not None]
    size = min(map(len, tables), default=math.inf)
    for name, location in problem.locations():
        if (location.matrix_index is None) == bool(problem.matrices):
            cause = "needs an index" if problem.matrices else "has an index, but there is no matrix"
            raise InstanceError(f"{name} {cause}")
        if (index := location.matrix_index or 0) >= size:
            raise InstanceError(f"{name} has the index {index}, but a matrix has {size} rows")
    for vehicle in problem.vehicles:
        matrices = problem.matrices.get(vehicle.profile, VroomMatrices())
        if matrices.distances is not None and matrices.durations is None:
            cause = f"the matrices of {vehicle.profile!r} have distances but no durations"
            raise InstanceError(cause)
        if matrices.costs is not None and vehicle.per_hour != 3600:
            raise InstanceError(f"vehicle {vehicle.id} has a 'per_hour' beside a matrix of costs")
    supplied = [problem.matrices[name] for name in used if name in problem.matrices]
    if len({m.distances is None for m in supplied if m.durations is not None}) > 1:
        raise InstanceError("the matrices must have distances for all profiles, or for none")
