"""This module defines what a plan's file holds, before it is matched with an instance."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from filo2x.input.tables.dates import split_date
from filo2x.model.parsing import clock

JSON_VERSION = 2  # the version of the `.json` plans that are written; older ones are read too
BREAK = None  # the id of a step that is a break
DEPOT = ""  # the id of a route's start or end, if it has no depot or the file does not name it
REST = -1  # the index of a break that the driver's hours call for, and that is no `Break`
ABANDONED_TRIP = -1  # the number of a trip whose stops were all cancelled, and that is on no route


class StoredStep(NamedTuple):
    """A `StoredStep` is one line of a route's timetable. Its times are in the instance's unit."""

    id: str | None  # the id of the stop or the depot; or `BREAK`, or `DEPOT`
    arrival: float  # when the vehicle arrives
    start: float  # when the service or the break starts
    departure: float  # when the vehicle leaves
    break_index: int | None = None  # which of the vehicle's breaks, or `REST`; None for the next
    leg_fraction: float = 1.0  # for a break, the share of the leg that has been driven before it
    delivered: Sequence[float] = ()  # the goods from a depot that are unloaded, if the file says
    collected: Sequence[float] = ()  # what is loaded; the delivery of a shipment counts negative

    def shifted(self, shift: float) -> "StoredStep":
        """Return the step with times that are later by `shift`."""
        arrival, start, departure = (time + shift for time in self[1:4])
        return self._replace(arrival=arrival, start=start, departure=departure)


class StoredState(NamedTuple):
    """A `StoredState` is a vehicle's `RoutePast`, with ids for stops. That explains the fields."""

    free_at: float
    fixed_steps: int  # the number of lines of the route's timetable that are fixed
    cargo: Sequence[tuple[str, int, Sequence[float]]]  # each stop's id, trip and amounts
    shipments: Sequence[tuple[str, int]]  # each pickup's id, and its trip
    surplus: Sequence[tuple[int, Sequence[float]]]  # each trip, and its amounts
    extra_breaks: int
    extra_driving: float
    is_broken_down: bool
    was_allowed: bool


class StoredPast(NamedTuple):
    """A `StoredPast` holds what a file says of a plan that carried on from an earlier one."""

    now: float | None  # the time of the re-plan, if it had one
    fixed_stops: Sequence[str]  # the ids of the stops that were done, under way or frozen
    states: Sequence[StoredState] = ()  # one for each route; a file of version 1 has none
    # Each vehicle with no route, when it is free, and the stops whose goods it carries until then.
    waiting: Sequence[tuple[str, float, Sequence[str]]] = ()
    reasons: Mapping[str, Mapping[str, object]] = {}  # the entry for each unserved stop, by id


class StoredPart(NamedTuple):
    """A `StoredPart` is what one visit has of an order."""

    order: str  # the order's id
    number: int  # 0 if it is the order's only visit, and may be all of it
    quantity: float


class StoredPlan(NamedTuple):
    """A `StoredPlan` holds a plan's routes by position, by id or both, as its file has them.

    Each route lists its stops and the depots where it reloads. A table's routes may also list the
    depots at their start and end. Every other list has an entry for each route. A part of a split
    order has that order's position, but an id of its own.
    """

    routes: list[list[int]] | None  # the routes by position, if the file has positions
    ids: list[list[str]] | None  # the routes by id, if the file has ids
    cost: float | None = None  # the cost that the file states
    decimals: int = 2  # how many decimals of that cost the file shows; 2 if it shows none
    vehicle_names: list[str] | None = None  # the name of each route's vehicle
    vehicle_types: list[int] | None = None  # the types on the "Kinds" line of a `.sol` file
    vehicle_numbers: list[int] | None = None  # the k of each "Route #k" in a `.sol` file
    route_numbers: list[int] | None = None  # the routes' numbers, ascending
    timetables: Sequence[Sequence[StoredStep]] = ()  # a route with no readable times has []
    is_exact: bool = False  # whether those have unrounded times, and each route's start and end
    shown_starts: Mapping[str, float] = {}  # the starts of service as a table shows them, by id
    actual_times: Mapping[str, float] = {}  # when the services really started, by id
    faulty_routes: Collection[int | None] = ()  # the numbers of the routes that broke a rule
    record: "StoredPlan | None" = None  # the plan as it was written, if a table records that
    date: datetime.date | None = None  # the day from whose midnight the times count
    past: StoredPast | None = None  # what was fixed, if the plan is a re-plan
    id_column: str = ""  # the heading of the column that the ids came from
    other_names: Mapping[str, Mapping[str, str]] = {}  # other columns' cells, by heading and id
    places: Mapping[str, tuple[float, ...]] = {}  # the coordinates of the stops, by id
    promises: Mapping[str, tuple[float, float]] = {}  # the span that each was promised, by id
    totals: Mapping[str, float] = {}  # sums like "distance (km)", as people read them
    depot_ids: Collection[str] = ()  # the ids of the problem's depots, if the file lists them
    row_keys: Mapping[str, str] = {}  # by id, a hash of what each row of the input table held
    # The stops that a planner gave no position, each with the numbers of the routes it may take.
    unplaced: Mapping[str, Sequence[int]] = {}
    reassigned: Collection[int] = ()  # the routes that a planner gave another vehicle, by number
    parts: Mapping[str, StoredPart] = {}  # by id, the visits that have a quantity, served or not
    is_by_position: bool = False  # whether the ids only spell the positions, to tell parts apart
    nodes: dict[str, int] | None = None  # each id's node, once the instance has got those parts

    @property
    def shown_ids(self) -> list[list[str]]:
        """Return the routes as a table shows them: by id, or else by position."""
        return self.ids or [list(map(str, route)) for route in self.routes or ()]

    @property
    def numbers(self) -> Sequence[int]:
        """Return the number of each route."""
        return self.route_numbers or range(1, len(self.ids or self.routes or ()) + 1)


def parse_step(
    id_: str | None, *times: Any, first_day: datetime.date | None = None, month_first: bool = False
) -> StoredStep | None:
    """Return a step from its arrival, start and departure, or None if one cannot be read.

    Each time is a number, or like "08:30", "08:30 +1d" or "2026-03-03 08:30". Dates count from
    `first_day`, and `month_first` says whether 03/04/2026 is in March.
    """
    parsed = []
    for cell in times:
        date, time = split_date(cell, month_first)
        later = (date - first_day).days if date and first_day else 0
        text, _, days = str(time).removesuffix("d").partition(" +")
        is_number = isinstance(time, int | float)
        minutes = time if is_number else clock.clock_minutes(text if days else time)
        if not isinstance(minutes, int | float) or not (days or "0").isdecimal():
            return None
        parsed.append(float(minutes) + clock.DAY * (int(days[:9] or 0) + later))
    arrival, start, departure = parsed
    return StoredStep(id_, arrival, start, departure)


def complete_timetable(steps: Sequence[StoredStep | None]) -> list[StoredStep]:
    """Return the steps as a list, or [] if any of them is None because it could not be read."""
    return list(filter(None, steps)) if all(steps) else []
