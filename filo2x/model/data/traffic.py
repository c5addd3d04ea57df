"""This module defines travel times that depend on the time of day: `Period` and `Traffic`."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from filo2x.model.data.metric import Matrix
from filo2x.model.errors import InstanceError, errors_about, wrong_value
from filo2x.model.parsing import clock, values
from filo2x.model.parsing.timeline import Timeline
from filo2x.model.parsing.values import Floats, Ints, NumberTable

MAX_PERIODS = 2000  # the most periods in a list
MAX_ROAD_CLASS = 999
_DAYS_AHEAD = 31  # daily periods repeat until this many days after the last window opens
_MAX_DAYS = 1000  # the most days for which they repeat
_FACTORS = 0.01, 10  # the lowest and the highest speed factor
_PERIOD = re.compile(r"([^=]+?)\s?(?:-|\N{EN DASH}| to )\s?([^=]+?)\s?=\s?(\d*\.?\d+)\s?(%?)")


@dataclass(frozen=True, kw_only=True, eq=False)
class Period:
    """A `Period` is a span of time with travel times of its own, for a problem's `traffic`.

    A vehicle changes its speed when a period begins or ends, also between two stops. So one that
    leaves later never arrives earlier.

    Attributes:
        start: When it begins. A time of day, such as "07:00", makes it come every day; a
            `datetime` or a number makes it come once.
        end: When it ends, in the form of `start`.
        speed_factor: The speed as a share of the usual speed, from 0.01 to 10. With 0.5, driving
            takes twice as long.
        durations: The travel times at this period's speeds, in the form of the problem's `matrix`.
        road_class: If given, the period slows only the arcs that have this number in the problem's
            `road_classes`. For those arcs it replaces any period that has no class.
    """

    start: float | datetime | time | timedelta | str
    end: float | datetime | time | timedelta | str
    speed_factor: float = 1
    durations: NumberTable | None = None
    road_class: int | None = None

    def __post_init__(self) -> None:
        state: dict[str, Any] = vars(self)
        if clock.is_clock(self.start) != clock.is_clock(self.end):
            raise InstanceError(f"only one end of {self} is a time of day")
        early, late = clock.window("a period of traffic", (self.start, self.end))
        if not early < late or (clock.is_clock(self.start) and late > early + clock.DAY):
            raise InstanceError(f"{self} must end after it starts, and a daily one within a day")
        lowest, highest = _FACTORS
        if not lowest <= values.checked_real("speed_factor", self.speed_factor) <= highest:
            rule = f"it is a share of the usual speed, from {lowest} to {highest}"
            raise InstanceError(f"{self} has the speed factor {self.speed_factor}; {rule}")
        if self.road_class is not None:
            state["road_class"] = values.checked_int(
                "road_class", self.road_class, 0, MAX_ROAD_CLASS
            )
            if self.durations is not None:
                raise InstanceError(f"give {self} durations or a road_class, not both")
        if self.durations is not None:
            state["durations"] = values.array("durations", self.durations, values.MAX_MATRIX_NODES)
            state["durations"].flags.writeable = False

    def __str__(self) -> str:
        return f"the period from {self.start} to {self.end}"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Period):
            return NotImplemented
        return all(
            values.are_equal(getattr(self, f.name), getattr(other, f.name)) for f in fields(self)
        )

    def __hash__(self) -> int:
        return hash((self.start, self.end, self.speed_factor, self.road_class))


def checked_periods(traffic: object) -> tuple[Period, ...]:
    """Return the periods of a list, or of a text like "07:00-09:30=0.6,16:00-18:30=0.7".

    Raise an `InstanceError` about the argument `traffic` if it is anything else.
    """
    with errors_about(argument="traffic"):
        if isinstance(traffic, str):
            traffic = [
                _parse_period(part.strip()) for part in re.split("[,;]", traffic) if part.strip()
            ]
        if not isinstance(traffic, Sequence) or not all(isinstance(p, Period) for p in traffic):
            raise InstanceError(
                f"traffic must be a text or a list of filo2x.Period, not {traffic!r}"
            )
        if len(traffic) > MAX_PERIODS:
            raise InstanceError(
                f"traffic has {len(traffic):,} periods; the limit is {MAX_PERIODS:,}"
            )
        return tuple(traffic)


def _parse_period(text: str) -> Period:
    """Return the daily period in a text like "07:00-09:30=0.6" or "7am-9am=60%"."""
    match = _PERIOD.fullmatch(text[:100])
    ends = (
        [clock.clock_minutes(end, allow_bare_hour=True) for end in match.groups()[:2]]
        if match
        else []
    )
    if match is None or None in ends:
        raise wrong_value("traffic", f"must list periods like '07:00-09:30=0.6', not {text!r}")
    start, end = (
        end if clock.clock_minutes(end) is not None else f"{end}:00" for end in match.groups()[:2]
    )
    return Period(start=start, end=end, speed_factor=float(match[3]) / (100 if match[4] else 1))


@dataclass(frozen=True, eq=False)
class Traffic:
    """`Traffic` divides all time into periods, and gives each a condition.

    In a condition, an arc takes its time in that condition's table, times its road class's pace.
    """

    periods: list[tuple[float, int]]  # the end and the condition of each; the last never ends
    tables: tuple[Matrix | None, ...]  # by condition; None stands for the usual travel times
    paces: Floats  # with a row for each condition, and a column for each road class
    road_classes: Matrix | None  # the class of each arc; with None, all have class 0
    cycle: float  # the time after which the periods repeat, or infinity

    @property
    def matrices(self) -> list[Matrix]:
        """Return the tables of travel times and of road classes."""
        return [table for table in (*self.tables, self.road_classes) if table is not None]

    def with_matrices(self, change: Callable[[Matrix], Matrix]) -> "Traffic":
        """Return the traffic with `change` applied to each of its `matrices`."""
        *tables, classes = (table and change(table) for table in (*self.tables, self.road_classes))
        return replace(self, tables=tuple(tables), road_classes=classes)

    def times(self, usual: Floats, tails: Ints, heads: Ints, speed_factor: float) -> list[Floats]:
        """Return for each condition the time of each arc, given the arcs' `usual` times."""
        classes = (
            0
            if self.road_classes is None
            else self.road_classes.unrounded(tails, heads).astype(int)
        )
        return [
            (usual if table is None else table.unrounded(tails, heads) / speed_factor)
            * paces[classes]
            for table, paces in zip(self.tables, self.paces, strict=True)
        ]


def build_traffic(
    periods: Sequence[Period],
    tables: Sequence[Matrix | None],
    road_classes: Matrix | None,
    timeline: Timeline,
    last_opening: float,
) -> Traffic:
    """Return the `Traffic` of some periods, or raise `InstanceError` if two of them overlap.

    `tables` holds each period's checked durations. `last_opening` is the latest time at which a
    window or a shift opens, which says for how long daily periods must repeat.
    """
    num_classes = 1 + max(period.road_class or 0 for period in periods)
    if road_classes is not None:
        num_classes = max(num_classes, 1 + int(road_classes.costs.max()))
    elif classed := [period for period in periods if period.road_class is not None]:
        raise InstanceError(f"{classed[0]} has a road_class, but there are no road_classes")
    spans = sorted(_spans(periods, timeline, last_opening), reverse=True)
    times = sorted({0.0, math.inf, *(max(0.0, end) for span in spans for end in span[:2])})
    conditions: dict[tuple[Matrix | None, tuple[float, ...]], int] = {}
    divided: list[tuple[float, int]] = []
    active: list[tuple[float, float, int]] = []
    for start, end in pairwise(times):
        while spans and spans[-1][0] <= start:
            active.append(spans.pop())
        active = [span for span in active if span[1] > start]
        condition = _condition([(periods[i], tables[i]) for _, _, i in active], num_classes)
        number = conditions.setdefault(condition, len(conditions))
        if divided and divided[-1][1] == number:
            divided.pop()
        divided.append((end, number))
    is_daily = all(clock.is_clock(period.start) for period in periods)
    paces = np.array([paces for _, paces in conditions])
    cycle = clock.DAY if is_daily else math.inf
    return Traffic(divided, tuple(table for table, _ in conditions), paces, road_classes, cycle)


def _spans(
    periods: Sequence[Period], timeline: Timeline, last_opening: float
) -> list[tuple[float, float, int]]:
    """Return the start, the end and the index of the period, for each time that a period comes."""
    spans = []
    for index, period in enumerate(periods):
        start, end = clock.window("a period of traffic", (period.start, period.end), timeline)
        if not clock.is_clock(period.start):
            spans.append((start, end, index))
        elif (num_days := int(last_opening // clock.DAY) + _DAYS_AHEAD) > _MAX_DAYS:
            raise InstanceError(
                f"{period} comes daily, but the problem spans over {_MAX_DAYS} days"
            )
        else:
            days = clock.DAY * np.arange(-2, num_days)
            spans += [
                (timeline.from_clock(start + d), timeline.from_clock(end + d), index)
                for d in days.tolist()
            ]
    return spans


def _condition(
    active: Sequence[tuple[Period, Matrix | None]], num_classes: int
) -> tuple[Matrix | None, tuple[float, ...]]:
    """Return the table and the pace of each road class, while these periods are in force."""
    by_class: dict[int | None, tuple[Period, Matrix | None]] = {}
    for period, table in active:
        if period.road_class in by_class:
            raise InstanceError(f"{by_class[period.road_class][0]} overlaps {period}")
        by_class[period.road_class] = period, table
    factors = {road_class: period.speed_factor for road_class, (period, _) in by_class.items()}
    paces = (1 / factors.get(number, factors.get(None, 1)) for number in range(num_classes))
    return by_class[None][1] if None in by_class else None, tuple(paces)
