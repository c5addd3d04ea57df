"""This module follows a driver's hours through a timetable, without any code of the scheduler."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from filo2x.model.data.drivers_hours import DriversHours
from filo2x.model.data.fleet import DriverState
from filo2x.model.routes.timetable import Event, time_tolerance

_SHARE = 1 - 1e-6  # a pause counts if it has this share of the length needed, to allow for rounding


class _Driver:
    """A `_Driver` counts the driving since the last break, as a tachograph would."""

    def __init__(self, hours: DriversHours, state: DriverState) -> None:
        self.hours = hours
        self.unrested, self.has_first_part = state
        self.pause = 0.0  # how long the driver has now been neither driving nor working

    def end_pause(self) -> None:
        """End the pause, and count it as a break or as its first part if it is long enough."""
        length, first_part = map(self.hours.length, ("break_duration", "first_part"))
        if self.pause >= _SHARE * (length - first_part if self.has_first_part else length):
            self.unrested, self.has_first_part = 0.0, False
        elif self.unrested and 0 < _SHARE * first_part <= self.pause:
            self.has_first_part = True
        self.pause = 0.0

    def follow(self, events: Sequence[Event], counts_waits: bool = True) -> Iterator[Event]:
        """Go through the events, and yield each on arrival, when `unrested` is at its highest."""
        departure, has_driven = events[0].departure, False
        for event in events[1:]:
            if (driving := event.arrival - departure) > time_tolerance(departure):
                self.end_pause()
                self.unrested, has_driven = self.unrested + driving, True
            yield event
            if counts_waits:
                self.pause += event.start - event.arrival
            if event.break_spec is not None or (self.hours.service_counts and has_driven):
                self.pause += event.departure - event.start
            else:
                self.end_pause()
            departure = event.departure


class Overrun(NamedTuple):
    """An `Overrun` is a drive that goes on for too long without a break."""

    visit_index: int  # the visit that the drive leads to
    driving: float  # the driving time since the last break


def first_overrun(
    hours: DriversHours, state: DriverState, events: Sequence[Event], counts_waits: bool = True
) -> Overrun | None:
    """Return the first drive that breaks the rule, for a driver who starts in `state`; or None."""
    driver = _Driver(hours, state)
    for event in driver.follow(events, counts_waits):
        if driver.unrested > hours.length("break_after") + time_tolerance(event.arrival):
            return Overrun(event.visit_index, driver.unrested)
    return None


def state_after(hours: DriversHours, events: Sequence[Event], idle_until: float) -> DriverState:
    """Return the state of a driver who has done `events`, and then stood until `idle_until`."""
    driver = _Driver(hours, DriverState())
    for _ in driver.follow(events):
        pass
    driver.pause += max(0.0, idle_until - events[-1].departure)
    driver.end_pause()
    return DriverState(driver.unrested, driver.has_first_part)
