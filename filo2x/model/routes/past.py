"""This module defines what a vehicle has done of its route by some moment of the day.

A vehicle's trips are numbered from 0. Each visit to a depot after the start begins the next one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from filo2x.model.data.fleet import BreakSpec, DriverState, VehicleType
from filo2x.model.parsing.values import Floats, exceeds
from filo2x.model.routes.rests import state_after
from filo2x.model.routes.timetable import Event, VisitSpec


@dataclass(frozen=True, kw_only=True)
class RoutePast:
    """A `RoutePast` is the state of one vehicle: the fixed part of its route, and what it carries.

    The fixed part holds what is done, and the visit that the vehicle is on its way to. If that is
    its end depot, it `is_home`: the visit is in `events` but not in `nodes`, because it becomes
    part of the itinerary only if the vehicle goes out again.
    """

    free_at: float  # the earliest time at which the vehicle can go on from the fixed part
    nodes: tuple[int, ...] = ()  # the fixed beginning of the itinerary
    events: tuple[Event, ...] = ()  # the fixed times; none if the vehicle has not left
    # The stops after the fixed part whose goods are aboard, each with the trip that carries them.
    cargo: Mapping[int, int] = field(default_factory=dict)
    # The pickups of the shipments that are not delivered, each with the last trip that carries it.
    shipments: Mapping[int, int] = field(default_factory=dict)
    # By trip, the load that took room all along it, but that none of its stops accounts for.
    surplus: Mapping[int, Floats] = field(default_factory=dict)
    extra_breaks: int = 0  # the number of breaks that were taken, but are not in `events`
    extra_driving: float = 0.0  # the driving time beyond that of the fixed legs
    is_broken_down: bool = False  # whether the route ends with the fixed part, wherever that is
    was_allowed: bool = False  # whether the fixed part kept all rules when it was planned

    @property
    def last_visit(self) -> int:
        """Return the visit index of the last fixed visit: 0 for the start, or if there is none."""
        return next((e.visit_index for e in reversed(self.events) if e.break_spec is None), 0)

    @property
    def is_home(self) -> bool:
        """Return whether the vehicle is at its end depot, or is on its way there."""
        return self.last_visit > len(self.nodes)

    @property
    def breaks(self) -> list[Event]:
        """Return the events of the vehicle's own breaks, so without the rests from driving."""
        return [event for event in self.events if event.break_spec and not event.break_spec.is_rest]

    def driver_state(self, vehicle: VehicleType) -> DriverState:
        """Return how far the driver is from the next break that the hours call for, once free.

        Further driving that the user has reported counts as driving since the last break. At home
        the driver may go on standing, so the first part of a break is not carried over.
        """
        if not self.events or (hours := vehicle.drivers_hours) is None:
            return DriverState()
        unrested, has_first_part = state_after(hours, self.events, self.free_at)
        unrested = min(unrested + max(0.0, self.extra_driving), hours.length("break_after"))
        return DriverState(unrested, has_first_part and not self.is_home)

    def breaks_left(self, vehicle: VehicleType, loading_time: float) -> tuple[BreakSpec, ...]:
        """Return the breaks that the vehicle must still take if it does any more work.

        `loading_time` is the time that it must spend at a depot before it can take a break. A break
        whose last window closes before then is not owed: the vehicle was idle during that window.
        """
        breaks = list(vehicle.breaks)
        for event in self.events:
            if event.break_spec in breaks:
                breaks.remove(event.break_spec)
        ready = self.free_at + loading_time
        return tuple(b for b in breaks[self.extra_breaks :] if not exceeds(ready, b.windows[-1][1]))


def with_deadline(visit: VisitSpec, deadline: float) -> VisitSpec:
    """Return a visit whose service must also start by `deadline`, and that has no ride limit.

    If all its windows open after the deadline, its one window closes before it opens.
    """
    windows = [window for window in visit.windows if window[0] <= deadline] or visit.windows[:1]
    lateness = min(visit.max_lateness, max(0.0, deadline - visit.windows[-1][1]))
    windows = [(early, min(late, deadline)) for early, late in windows]
    return visit._replace(
        windows=tuple(windows), max_lateness=lateness, pickup_index=-1, max_ride=math.inf
    )
