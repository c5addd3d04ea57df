"""A vehicle's steps with all that follows from their order, and then their times."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from filo2x.vroom.format.fields import Window
from filo2x.vroom.format.network import Network
from filo2x.vroom.format.problem import Amount, Break, Location, Task, Vehicle

What = Task | Break | Literal["start", "end"]


@dataclass
class Visit:
    """Times are in hundredths of a second, as a speed factor makes them."""

    what: What
    location: Location | None = None
    setup: int = 0  # in seconds
    service: int = 0
    load: Amount = ()  # after it
    # The matrices' entries for the leg that ends here. A break lies on the next such leg.
    seconds: int = 0
    metres: int = 0
    cost: int = 0
    arrival: int = 0
    start: int = 0
    violations: dict[str, int | None] = field(default_factory=dict)  # a duration, by cause

    @property
    def stay(self) -> int:
        return 100 * (self.setup + self.service)

    def windows(self, vehicle: Vehicle) -> Sequence[Window]:
        return [vehicle.window] if isinstance(self.what, str) else self.what.windows


def visits(vehicle: Vehicle, steps: Sequence[Task | Break], network: Network) -> list[Visit]:
    """Return a route from its start to its end. One that it lacks is at the nearest task."""
    tasks = [step for step in steps if isinstance(step, Task)]
    jobs = [task.delivery for task in tasks if task.type == "job"]
    load = tuple(map(sum, zip((0,) * len(vehicle.capacity), *jobs, strict=True)))
    first, last = (tasks[at].location if tasks else vehicle.start or vehicle.end for at in (0, -1))
    route, place = [Visit("start", vehicle.start or first, load=load)], vehicle.start
    whats: list[What] = [*steps, "end"]
    for what in whats:
        if isinstance(what, Break):
            route.append(Visit(what, service=what.service, load=load))
            continue
        visit, there = Visit(what, vehicle.end or last, load=load), vehicle.end
        if isinstance(what, Task):
            visit.location = there = what.location
            visit.service = what.service_per_type.get(vehicle.type, what.service)
            if place is None or place.key != there.key:
                visit.setup = what.setup_per_type.get(vehicle.type, what.setup)
            sides = zip(load, what.pickup, what.delivery, strict=True)
            visit.load = load = tuple(aboard + on - off for aboard, on, off in sides)
        if place is not None and there is not None:
            cell = network.row(place), network.row(there)
            entries = (0 if m is None else int(m[cell]) for m in network.matrices[vehicle.profile])
            visit.seconds, visit.metres, visit.cost = entries
        route.append(visit)
        place = there
    return route


def set_times(vehicle: Vehicle, route: list[Visit], starts: Sequence[int]) -> None:
    """Give each visit its start. A vehicle drives on while it waits for a break."""
    legs = iter([vehicle.pace * v.seconds for v in route[1:] if not isinstance(v.what, Break)])
    now, left = starts[0], 0
    for visit, start in zip(route, starts, strict=True):
        driven = min(left, max(0, start - now))
        visit.arrival, visit.start, now = now + driven, start, start + visit.stay
        left = left - driven if isinstance(visit.what, Break) else next(legs, 0)
