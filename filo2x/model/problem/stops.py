"""This module defines the stops and depots of a `Problem`, with their locations and windows."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial, wraps
from itertools import repeat
from numbers import Real
from types import NoneType
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from filo2x.model.data.vehicle import Capacity, checked_load
from filo2x.model.errors import InstanceError
from filo2x.model.parsing import values

StopStatus: TypeAlias = Literal["open", "done", "failed", "cancelled"]
_STATUSES = get_args(StopStatus)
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
        # pandas' NaT passes for a datetime, but is not equal to itself.
        is_known = isinstance(start, datetime) and isinstance(end, datetime)
        if not (is_known and start == start and end == end):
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


@dataclass(frozen=True, kw_only=True)
class Depot:
    """A `Depot` is a place where vehicles start, end or reload, such as a yard or a driver's home.

    Attributes:
        id: Its name, which no other depot or stop of the problem has.
        location: Where it is.
        hours: When it is open: a time window, or a list of them. By default it is always open.
        service: The time that it takes to load a vehicle there.
    """

    id: str
    location: Location
    hours: TimeWindow | Sequence[TimeWindow] | None = None
    service: timedelta = timedelta()


@dataclass(frozen=True, kw_only=True)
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
        together: A text such as its customer. The stops that have one text are served by one
            vehicle. Those at one place are also served one after the other, if their windows
            overlap.
        apart: The kind of its goods, such as "food". A trip never carries two different kinds.
        split: Whether its load may be shared between routes, as `Instance` describes.
        min_part: The fewest units that a part may then have.
    """

    id: str
    location: Location
    delivery: Capacity = field(default=0, hash=False)
    pickup: Capacity = field(default=0, hash=False)
    service: timedelta = timedelta()
    setup: timedelta = timedelta()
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
    together: str | None = None
    apart: str | None = None
    split: bool = False
    min_part: float | None = None


def _collection(item_type: type, container: type) -> Callable[[Any], object]:
    """Return a function that copies a collection of `item_type` to a `container`, or gives None."""

    def copy(items: Any) -> object:
        """Return `items` in the container, or None unless they are a collection of the type."""
        if type(items) not in (list, tuple) and (
            not isinstance(items, Collection) or isinstance(items, str | Mapping)
        ):
            return None
        return container(items) if all(map(isinstance, items, repeat(item_type))) else None

    return copy


class _FieldType(NamedTuple):
    """A `_FieldType` says what a field of `Stop` or `Depot` may hold. Constraints check values."""

    expected: str  # how messages describe it
    types: tuple[type, ...] = ()  # the types of the values that are kept as they are
    # This returns the stored form of a value of another type, or None to refuse it.
    convert: Callable[[Any], object] = lambda _: None


_LOAD = _FieldType("a load", (int, float), partial(checked_load, "a load"))
_DURATION = _FieldType("a timedelta", (timedelta,))
_FLAG = _FieldType("True or False", (bool, np.bool_))
_FIELD_TYPES = {
    "id": _FieldType("a string", (str,)),
    "location": _FieldType("a LatLon, an XY or a MatrixIndex", (LatLon, XY, MatrixIndex)),
    "hours": _FieldType(
        "a TimeWindow or a list of them", (TimeWindow, NoneType), _collection(TimeWindow, tuple)
    ),
    "delivery": _LOAD,
    "pickup": _LOAD,
    "service": _DURATION,
    "setup": _DURATION,
    "windows": _FieldType("a list of TimeWindow", (), _collection(TimeWindow, tuple)),
    "late_cost": _FieldType("a number, or like '30/h'", (NoneType, str, Real)),
    "max_lateness": _FieldType("a timedelta", (NoneType, timedelta)),
    "release": _FieldType("a datetime", (NoneType, datetime)),
    "skills": _FieldType("a list of str", (), _collection(str, frozenset)),
    "allowed_vehicles": _FieldType("a list of str", (NoneType,), _collection(str, frozenset)),
    "prize": _FieldType("a number", (NoneType, Real)),
    "priority": _FieldType("a whole number", (int, Real)),
    "together": _FieldType("a string", (NoneType, str)),
    "apart": _FieldType("a string", (NoneType, str)),
    "split": _FLAG,
    "min_part": _FieldType("a number", (NoneType, Real)),
    "first": _FLAG,
    "last": _FLAG,
    "status": _FieldType(
        f"one of {', '.join(map(repr, _STATUSES))}",
        convert=lambda text: text if isinstance(text, str) and text in _STATUSES else None,
    ),
}


def _converted(place: Stop | Depot, name: str, value: object) -> object:
    """Return the stored form of a value of the field `name`, or raise `InstanceError`."""
    try:
        if (stored := _FIELD_TYPES[name].convert(value)) is not None:
            return stored
        subject = f"the {name} of {type(place).__name__.lower()} {place.id!r}"
        cause = f"{subject} must be {_FIELD_TYPES[name].expected}, not {value!r}"
    except InstanceError as error:
        cause = f"stop {place.id!r}: {error}"
    raise InstanceError(cause, stop=place.id, argument=name)


def _add_type_checks(cls: Any) -> None:
    """Give a frozen dataclass a constructor that checks its arguments against `_FIELD_TYPES`.

    It checks and stores only the fields that are given, which makes it about twice as quick as the
    generated one. The other fields are read from the class, which holds their defaults.
    """
    generated, names = cls.__init__, frozenset(cls.__annotations__)

    @wraps(generated)
    def initialize(self: Any, **fields: Any) -> None:
        """Check and store the fields. An infinite or NaN cost, or a NaT, is stored as None."""
        if not ("id" in fields and "location" in fields and names.issuperset(fields)):
            generated(self, **fields)  # raises the usual TypeError
        state = self.__dict__
        state.update(fields)
        for name, value in fields.items():
            if not isinstance(value, _FIELD_TYPES[name].types):
                state[name] = _converted(self, name, value)
            elif name in ("prize", "late_cost", "release") and (
                value == math.inf or value != value
            ):
                state[name] = None

    cls.__init__ = initialize


_add_type_checks(Depot)
_add_type_checks(Stop)
