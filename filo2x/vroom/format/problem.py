"""A VROOM problem, checked, with every default filled in."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from filo2x.model.parsing.values import Floats
from filo2x.vroom.format.fields import ALWAYS, Window

Amount = tuple[int, ...]
TaskType = Literal["job", "pickup", "delivery"]


class Location(NamedTuple):
    row: int | None  # of the user's matrices
    coordinates: tuple[float, float] | None  # longitude and latitude

    @property
    def key(self) -> object:
        """What tells it from other places."""
        return self.coordinates if self.row is None else self.row


@dataclass(eq=False, kw_only=True)
class Task:
    """A job, or one end of a shipment."""

    type: TaskType
    id: int
    description: str
    location: Location
    setup: int
    service: int
    setup_per_type: Mapping[str, int]
    service_per_type: Mapping[str, int]
    windows: tuple[Window, ...]
    delivery: Amount  # a shipment's amount is the pickup at one end, and the delivery at the other
    pickup: Amount
    skills: frozenset[int]
    priority: int
    partner: "Task | None" = None

    @property
    def name(self) -> str:
        return f"{self.type} {self.id}"


@dataclass(frozen=True, kw_only=True)
class Break:
    """Two are equal if they ask the same of a vehicle."""

    id: int = field(compare=False)
    description: str = field(compare=False)
    windows: tuple[Window, ...]
    service: int
    max_load: Amount | None


class Step(NamedTuple):
    """One of a vehicle's given steps, with hard bounds on its time."""

    what: Task | Break | Literal["start", "end"]
    earliest: float = -math.inf
    latest: float = math.inf


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """Two are equal if either can drive the other's route, at the same cost."""

    number: int = field(compare=False)  # its place in the input; vehicles may share an id
    id: int = field(compare=False)
    description: str = field(compare=False)
    steps: tuple[Step, ...] = field(compare=False)
    profile: str
    type: str
    start: Location | None
    end: Location | None
    capacity: Amount
    skills: frozenset[int]
    window: Window
    breaks: tuple[Break, ...]  # in the order of their first windows
    fixed: int
    per_hour: int
    per_task_hour: int
    per_km: int
    speed_factor: float
    max_tasks: int | None
    max_travel_time: int | None
    max_distance: int | None

    @property
    def pace(self) -> int:
        """The hundredths of a second that it takes for a second of the matrix."""
        return max(1, math.floor(100 / self.speed_factor + 0.5))


class Matrices(NamedTuple):
    durations: Floats | None = None
    distances: Floats | None = None
    costs: Floats | None = None


@dataclass(frozen=True)
class Problem:
    vehicles: list[Vehicle]
    tasks: list[Task]  # a delivery follows its pickup
    matrices: Mapping[str, Matrices]  # the user's own, by profile

    @property
    def has_windows(self) -> bool:
        is_bounded = any(own.window != ALWAYS[0] or own.breaks for own in self.vehicles)
        return is_bounded or any(task.windows != ALWAYS for task in self.tasks)

    def locations(self) -> Iterator[tuple[str, Location]]:
        """Yield every use of a place, with a name for messages."""
        for vehicle in self.vehicles:
            for name, end in (("start", vehicle.start), ("end", vehicle.end)):
                if end is not None:
                    yield f"the {name} of vehicle {vehicle.id}", end
        yield from ((task.name, task.location) for task in self.tasks)
