"""A plan as a file or a result has it, before it is matched with an instance."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from filo2x.model.parsing import clock

JSON_VERSION = 1  # of the `.json` result
BREAK = None  # in place of an id
DEPOT = ""  # the same, for a start or an end whose id is not stated


class StoredStep(NamedTuple):
    """A line of a route's timetable."""

    id: str | None
    arrival: float
    start: float
    departure: float


class StoredPlan(NamedTuple):
    """A plan by position, by id, or both."""

    routes: list[list[int]] | None
    ids: list[list[str]] | None
    cost: float | None = None  # as the file states it
    decimals: int = 2  # to which that cost is given; published ones have two unless they show more
    vehicle_names: list[str] | None = None
    kinds: list[int] | None = None
    numbers: list[int] | None = None  # of a `.sol` file's routes
    timetables: Sequence[Sequence[StoredStep]] = ()
    id_column: str = ""  # the heading that the ids came from
    other_names: Mapping[str, Mapping[str, str]] = {}  # by heading, and then by id
    loose: Collection[str] = ()  # the stops that a planner has put on a route, but at no position


def entry(id_: str | None, *times: object) -> StoredStep | None:
    """Return a line from times as a plan's files show them; None if one cannot be read."""
    minutes = []
    for time in times:
        text, _, days = str(time).removesuffix("d").partition(" +")
        own = time if isinstance(time, int | float) else clock.clock_minutes(text if days else time)
        if own is None or not (days or "0").isdecimal():
            return None
        minutes.append(float(own) + clock.DAY * int(days[:9] or 0))
    return StoredStep(id_, *minutes)


def whole(entries: Sequence[StoredStep | None]) -> list[StoredStep]:
    """Return a timetable, or none if a line is missing."""
    return list(filter(None, entries)) if all(entries) else []
