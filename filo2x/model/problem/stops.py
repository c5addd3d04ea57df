"""This module defines the stops and depots of a `Problem`, with their locations and windows."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from numbers import Real
from typing import Any, Literal, NoReturn, TypeAlias, get_args

from filo2x.model.data.vehicle import Capacity, checked_load
from filo2x.model.errors import InstanceError
from filo2x.model.parsing import values

StopStatus: TypeAlias = Literal["open", "done", "failed", "cancelled"]
_STATUSES = get_args(StopStatus)
_NO_TIME = timedelta()
_set = object.__setattr__  # sets a field of a frozen dataclass


@dataclass(frozen=True, slots=True)
class LatLon:
    """A `LatLon` is a place on the earth. Distances between such places are great circles.

    Attributes:
        lat: The latitude, in degrees.
        lon: The longitude, in degrees.
    """

    lat: float
    lon: float


@dataclass(frozen=True, slots=True)
class XY:
    """An `XY` is a place on a plane. Distances between such places are straight lines.

    Attributes:
        x: The first coordinate, in the problem's `distance_unit`.
        y: The second coordinate, in the problem's `distance_unit`.
    """

    x: float
    y: float


@dataclass(frozen=True, slots=True)
class MatrixIndex:
    """A `MatrixIndex` is a place that has a row and a column in each of the problem's matrices.

    Several stops may share one. The matrices may have rows that no stop uses.

    Attributes:
        index: The number of the row and of the column, from 0.
        coordinates: Where the place is, for maps, and for distances if the problem has no `matrix`.
    """

    index: int
    coordinates: LatLon | XY | None = None

    def __post_init__(self) -> None:
        _set(self, "index", values.checked_int("the index of a MatrixIndex", self.index))
        if not isinstance(self.coordinates, LatLon | XY | None):
            raise InstanceError(f"coordinates must be a LatLon or an XY, not {self.coordinates!r}")


Location: TypeAlias = LatLon | XY | MatrixIndex


@dataclass(frozen=True, slots=True)
class TimeWindow:
    """A `TimeWindow` is a span of time. Both of its ends have a time zone, or neither has.

    Attributes:
        start: When it opens. The default, `datetime.min`, means that it is open from the start.
        end: When it closes. The default, `datetime.max`, means that it never closes.
    """

    start: datetime = datetime.min
    end: datetime = datetime.max

    def __post_init__(self) -> None:
        start, end = self.start, self.end
        if not (isinstance(start, datetime) and isinstance(end, datetime)):
            raise InstanceError(f"a TimeWindow needs two datetimes, not {start!r} and {end!r}")
        if start.tzinfo is not None or end.tzinfo is not None:
            # An open end gets a zone too, so that it can be compared with the other end.
            if start == datetime.min:
                _set(self, "start", start := start.replace(tzinfo=UTC))
            if end == datetime.max:
                _set(self, "end", end := end.replace(tzinfo=UTC))
            if start.tzinfo is None or end.tzinfo is None:
                raise InstanceError(f"only one end of the window {start} to {end} has a time zone")
        # In one zone, Python compares the clocks, which show an hour twice when summer time ends.
        is_folded = start.tzinfo is not None and (start.fold or end.fold)
        if not (start.timestamp() <= end.timestamp() if is_folded else start <= end):
            raise InstanceError(f"the window {start} to {end} ends before it starts")


@dataclass(frozen=True, kw_only=True, slots=True)
class Depot:
    """A `Depot` is a place where vehicles start, end or reload, such as a yard or a driver's home.

    Attributes:
        id: Its name, which no other depot or stop of the problem has.
        location: Where it is.
        hours: When it is open. By default it is always open.
        service: The time that it takes to load a vehicle there.
    """

    id: str
    location: Location
    hours: TimeWindow | None = None
    service: timedelta = _NO_TIME

    def __post_init__(self) -> None:
        _check_place(self)
        if not isinstance(self.hours, TimeWindow | None):
            _refuse(self, "hours", "a TimeWindow")


@dataclass(frozen=True, kw_only=True, slots=True)
class Stop:
    """A `Stop` is a visit that is to be planned. Change one with `dataclasses.replace`.

    Attributes:
        id: Its name, which no other stop or depot of the problem has.
        location: Where it is.
        delivery: The load to bring from a depot. For several kinds of load, give a mapping like
            `{"kg": 120, "pallets": 1}`, in which a kind that is left out is 0; or a list.
        pickup: The load to collect and take to a depot, in the form of `delivery`.
        service: The time spent at the stop.
        setup: A further time that is spent only once for consecutive stops at one place, as for
            parking.
        windows: The time windows, in one of which service must start. With none, any time will do.
        late_cost: The cost of each minute by which service starts after the last window, or a text
            like "30/h". By default service cannot start late.
        max_lateness: The limit on the lateness, if there is a `late_cost`.
        release: The time from which its goods can be loaded at a depot.
        skills: The skills that its vehicle must have.
        allowed_vehicles: The names of the vehicles that may serve it. None allows all.
        prize: The cost of leaving it unserved. By default it is required.
        priority: A whole number from 0 to 1,000. If some stop has a priority above 0, stops may be
            left out, and the plan serves the highest sum of priorities that it can.
        first: Whether it must be the first stop of its route.
        last: Whether it must be the last stop of its route.
        status: "open" if it is to be planned; "done" or "failed" if it has been visited; or
            "cancelled" to leave it out.
    """

    id: str
    location: Location
    delivery: Capacity = field(default=0, hash=False)
    pickup: Capacity = field(default=0, hash=False)
    service: timedelta = _NO_TIME
    setup: timedelta = _NO_TIME
    windows: Sequence[TimeWindow] = ()
    late_cost: float | str | None = None
    max_lateness: timedelta | None = None
    release: datetime | None = None
    skills: Collection[str] = frozenset()
    allowed_vehicles: Collection[str] | None = None
    prize: float | None = None
    priority: int = 0
    first: bool = False
    last: bool = False
    status: StopStatus = "open"

    def __post_init__(self) -> None:
        # Only types are checked here, and cheaply. The constraints check the values of all stops.
        _check_place(self)
        for name in ("delivery", "pickup"):
            if type(load := getattr(self, name)) not in (int, float):
                _set(self, name, checked_load(f"the {name} of stop {self.id!r}", load))
        if type(self.windows) is not tuple:
            _set(self, "windows", tuple(_collection(self, "windows", TimeWindow)))
        elif self.windows:
            _collection(self, "windows", TimeWindow)
        if self.skills or type(self.skills) is not frozenset:
            _set(self, "skills", frozenset(_collection(self, "skills", str)))
        if self.allowed_vehicles is not None:
            _set(self, "allowed_vehicles", frozenset(_collection(self, "allowed_vehicles", str)))
        if not isinstance(self.setup, timedelta):
            _refuse(self, "setup", "a timedelta")
        if self.max_lateness is not None and not isinstance(self.max_lateness, timedelta):
            _refuse(self, "max_lateness", "a timedelta")
        if self.release is not None and not isinstance(self.release, datetime):
            _refuse(self, "release", "a datetime")
        if self.status not in _STATUSES:
            _refuse(self, "status", f"one of {', '.join(map(repr, _STATUSES))}")
        if self.prize is not None and not isinstance(self.prize, Real):
            _refuse(self, "prize", "a number")
        if type(self.priority) is not int and not isinstance(self.priority, Real):
            _refuse(self, "priority", "a whole number")
        if self.prize is not None or self.late_cost is not None:
            for name in ("prize", "late_cost"):
                if (cost := getattr(self, name)) == math.inf or cost != cost:
                    _set(self, name, None)


def _check_place(place: Stop | Depot) -> None:
    """Raise `InstanceError` if the id, the location or the service time has a wrong type."""
    if not isinstance(place.id, str) or not place.id:
        _refuse(place, "id", "a string that is not empty")
    if not isinstance(place.location, (LatLon, XY, MatrixIndex)):  # noqa: UP038, RUF100 (quicker)
        _refuse(place, "location", "a LatLon, an XY or a MatrixIndex")
    if not isinstance(place.service, timedelta):
        _refuse(place, "service", "a timedelta")


def _collection(stop: Stop, name: str, item_type: type) -> Collection[Any]:
    """Return the stop's field `name`, or raise unless it is a collection of `item_type`."""
    items = getattr(stop, name)
    if type(items) is list or (
        isinstance(items, Collection) and not isinstance(items, str | Mapping)
    ):
        for item in items:
            if not isinstance(item, item_type):
                break
        else:
            return items
    _refuse(stop, name, f"a list of {item_type.__name__}")


def _refuse(place: Stop | Depot, name: str, expected: str) -> NoReturn:
    """Raise an `InstanceError` which says that the field `name` of a place must be `expected`."""
    subject = f"the {name} of {type(place).__name__.lower()} {place.id!r}"
    message = f"{subject} must be {expected}, not {getattr(place, name)!r}"
    raise InstanceError(message, stop=place.id, argument=name)
