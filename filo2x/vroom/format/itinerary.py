"""This module works out the loads, the legs and the times along one vehicle's route."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from filo2x.vroom.format.fields import Window
from filo2x.vroom.format.network import VroomNetwork
from filo2x.vroom.format.problem import Amount, VroomBreak, VroomLocation, VroomTask, VroomVehicle

Activity = VroomTask | VroomBreak | Literal["start", "end"]  # what a vehicle does at one step


@dataclass
class VroomVisit:
    """A `VroomVisit` is one step of a route in the answer: its start, a task, a break or its end.

    `seconds`, `metres` and `cost` are the matrix entries of the leg that ends here. They are 0 for
    a break, which is taken on the leg that ends at the next visit with a location.
    """

    activity: Activity  # what the vehicle does
    location: VroomLocation | None = None  # None for a break
    setup: int = 0  # seconds
    service: int = 0  # seconds
    load: Amount = ()  # what is on board after the visit
    seconds: int = 0  # the leg's duration, before the vehicle's speed factor
    metres: int = 0  # the leg's distance
    cost: int = 0  # the leg's entry in the matrix of costs
    arrival: int = 0  # in hundredths of a second, since a speed factor gives fractions
    start: int = 0  # when the setup or the service starts, in hundredths of a second
    violations: dict[str, int | None] = field(default_factory=dict)  # seconds or None, by cause

    @property
    def service_duration(self) -> int:
        """Return the duration of the setup and the service, in hundredths of a second."""
        return 100 * (self.setup + self.service)

    def windows(self, vehicle: VroomVehicle) -> Sequence[Window]:
        """Return the time windows of the task or break; for a start or an end, the vehicle's."""
        return [vehicle.window] if isinstance(self.activity, str) else self.activity.windows


def build_visits(
    vehicle: VroomVehicle, steps: Sequence[VroomTask | VroomBreak], network: VroomNetwork
) -> list[VroomVisit]:
    """Return the visits of a route through `steps`, from its start to its end, without times.

    If the vehicle has no start or no end, that visit is at the location of the first or last task.
    Each visit has its setup and service, the load on board after it, and the matrix entries of the
    leg that ends there. A task has no setup if the vehicle is at its location already. A break has
    no location and no leg. The load at the start is the sum of the jobs' deliveries.
    """
    tasks = [step for step in steps if isinstance(step, VroomTask)]
    deliveries = [task.delivery for task in tasks if task.type == "job"]
    load = tuple(map(sum, zip((0,) * len(vehicle.capacity), *deliveries, strict=True)))
    depot = vehicle.start or vehicle.end
    first_task, last_task = (tasks[i].location if tasks else depot for i in (0, -1))
    route, origin = [VroomVisit("start", vehicle.start or first_task, load=load)], vehicle.start
    activities: list[Activity] = [*steps, "end"]
    for activity in activities:
        if isinstance(activity, VroomBreak):
            route.append(VroomVisit(activity, service=activity.service, load=load))
            continue
        visit, destination = VroomVisit(activity, vehicle.end or last_task, load=load), vehicle.end
        if isinstance(activity, VroomTask):
            visit.location = destination = activity.location
            visit.service = activity.service_per_type.get(vehicle.type, activity.service)
            if origin is None or origin.key != destination.key:
                visit.setup = activity.setup_per_type.get(vehicle.type, activity.setup)
            amounts = zip(load, activity.pickup, activity.delivery, strict=True)
            load = tuple(aboard + pickup - delivery for aboard, pickup, delivery in amounts)
            visit.load = load
        if origin is not None and destination is not None:
            cell = network.row(origin), network.row(destination)
            entries = (0 if m is None else int(m[cell]) for m in network.matrices[vehicle.profile])
            visit.seconds, visit.metres, visit.cost = entries
        route.append(visit)
        origin = destination
    return route


def set_times(vehicle: VroomVehicle, route: list[VroomVisit], starts: Sequence[int]) -> None:
    """Set each visit's start to its entry in `starts`, and work out its arrival.

    Times are in hundredths of a second. A vehicle drives on along its leg until a break starts.
    """
    located = [visit for visit in route[1:] if not isinstance(visit.activity, VroomBreak)]
    legs = (vehicle.duration_factor * visit.seconds for visit in located)
    now, leg_left = starts[0], 0
    for visit, start in zip(route, starts, strict=True):
        driven = min(leg_left, max(0, start - now))
        visit.arrival, visit.start, now = now + driven, start, start + visit.service_duration
        leg_left = leg_left - driven if isinstance(visit.activity, VroomBreak) else next(legs, 0)
