"""This module holds the classes of a VROOM problem that is checked and has all defaults set.

Times are in seconds, and distances in metres. Most fields have the name of their key in VROOM's
API.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from filo2x.model.parsing.values import Floats
from filo2x.vroom.format.fields import ALWAYS, Window

Amount = tuple[int, ...]  # a quantity in each load dimension
TaskType = Literal["job", "pickup", "delivery"]


class VroomLocation(NamedTuple):
    """A `VroomLocation` holds a matrix index, coordinates, or both."""

    matrix_index: int | None  # its row and column in the problem's matrices
    coordinates: tuple[float, float] | None  # longitude and latitude

    @property
    def key(self) -> object:
        """Return what identifies the location: its matrix index, or else its coordinates."""
        return self.coordinates if self.matrix_index is None else self.matrix_index

    def as_json(self) -> dict[str, object]:
        """Return the answer's keys "location" and "location_index", without one that is missing."""
        coordinates = None if self.coordinates is None else list(self.coordinates)
        keys = {"location": coordinates, "location_index": self.matrix_index}
        return {key: value for key, value in keys.items() if value is not None}


@dataclass(eq=False, kw_only=True)
class VroomTask:
    """A `VroomTask` is a job, or the pickup or the delivery of a shipment."""

    type: TaskType  # "job", "pickup" or "delivery"
    id: int  # unique among the tasks of its type
    description: str  # the user's text, which the answer repeats
    location: VroomLocation  # where the task is served
    setup: int  # added to the service, unless the previous task was at the same location
    service: int  # how long the task takes
    setup_per_type: Mapping[str, int]  # replaces `setup` for vehicles of these types
    service_per_type: Mapping[str, int]  # replaces `service` for vehicles of these types
    windows: tuple[Window, ...]  # when the service may start, in order
    delivery: Amount  # unloaded here; for a shipment's delivery, the shipment's amount
    pickup: Amount  # loaded here; for a shipment's pickup, the shipment's amount
    skills: frozenset[int]  # the vehicle must have all of these
    priority: int  # from 0 to 100; the sum over the served tasks is maximised first
    partner: "VroomTask | None" = None  # the other end of the shipment

    @property
    def name(self) -> str:
        """Return the task's name for messages, such as "job 7"."""
        return f"{self.type} {self.id}"


@dataclass(frozen=True, kw_only=True)
class VroomBreak:
    """A `VroomBreak` is a driver's break. Equality ignores the id and the description."""

    id: int = field(compare=False)  # unique among its vehicle's breaks
    description: str = field(compare=False)  # the user's text, which the answer repeats
    windows: tuple[Window, ...]  # when the break may start, in order
    service: int  # how long the break lasts
    max_load: Amount | None  # the most that may be on board during the break


class VroomStep(NamedTuple):
    """A `VroomStep` is one of the steps that the user gave a vehicle."""

    activity: VroomTask | VroomBreak | Literal["start", "end"]  # what the vehicle does
    earliest: float = -math.inf  # in plan mode, a hard lower bound on the start of service
    latest: float = math.inf  # in plan mode, a hard upper bound on the start of service


@dataclass(frozen=True, kw_only=True)
class VroomVehicle:
    """A `VroomVehicle` is one vehicle. Two are equal if their rules and costs are the same."""

    index: int = field(compare=False)  # its index in the input; vehicles may share an id
    id: int = field(compare=False)  # the user's number, which the answer repeats
    description: str = field(compare=False)  # the user's text, which the answer repeats
    steps: tuple[VroomStep, ...] = field(compare=False)  # an initial route; in plan mode, the route
    profile: str  # names its matrices or its routing server
    type: str  # picks a task's `setup_per_type` and `service_per_type`
    start: VroomLocation | None  # None if the route starts at its first task
    end: VroomLocation | None  # None if the route ends at its last task
    capacity: Amount  # the most that may be on board
    skills: frozenset[int]  # it may serve the tasks that need no other skills
    window: Window  # its working time
    breaks: tuple[VroomBreak, ...]  # in the order of their first windows
    fixed: int  # the cost of using the vehicle
    per_hour: int  # the cost of an hour of travel
    per_task_hour: int  # the cost of an hour of setup and service
    per_km: int  # the cost of a kilometre
    speed_factor: float  # the matrix's durations are divided by this
    max_tasks: int | None  # the most tasks in its route
    max_travel_time: int | None  # the most seconds of travel in its route
    max_distance: int | None  # the most metres in its route

    @property
    def duration_factor(self) -> int:
        """Return how many hundredths of a second the vehicle takes for a second in the matrix."""
        return max(1, math.floor(100 / self.speed_factor + 0.5))

    @property
    def step_tasks(self) -> list[VroomTask]:
        """Return the tasks among the vehicle's given steps, in order."""
        return [step.activity for step in self.steps if isinstance(step.activity, VroomTask)]


class VroomMatrices(NamedTuple):
    """A `VroomMatrices` holds the square matrices of one profile. Any of them may be missing."""

    durations: Floats | None = None  # seconds
    distances: Floats | None = None  # metres
    costs: Floats | None = None  # replaces the cost per hour of travel and per kilometre


@dataclass(frozen=True)
class VroomProblem:
    """A `VroomProblem` holds the vehicles, the tasks and the matrices of one request."""

    vehicles: list[VroomVehicle]  # in the order of the input
    tasks: list[VroomTask]  # a shipment's delivery comes right after its pickup
    matrices: Mapping[str, VroomMatrices]  # the user's matrices by profile; empty if there are none

    @property
    def has_windows(self) -> bool:
        """Return whether any task or vehicle has a time window, or any vehicle has a break."""
        is_bounded = any(v.window != ALWAYS[0] or v.breaks for v in self.vehicles)
        return is_bounded or any(task.windows != ALWAYS for task in self.tasks)

    def locations(self) -> Iterator[tuple[str, VroomLocation]]:
        """Yield a name for messages and the location of each vehicle start, end and task."""
        for vehicle in self.vehicles:
            for name, end in (("start", vehicle.start), ("end", vehicle.end)):
                if end is not None:
                    yield f"the {name} of vehicle {vehicle.id}", end
        yield from ((task.name, task.location) for task in self.tasks)
