"""Windows, moments and durations in a table's cells. They come out in minutes, or as numbers."""

import datetime
import math
import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, TypeAlias

from filo2x.input.tables.cells import mostly
from filo2x.input.tables.dates import SERIAL_DAYS, from_serial, split_date, weekdays
from filo2x.input.tables.grid import Cell, Column, text_of
from filo2x.input.tables.numerals import Unreadable, is_number, readings
from filo2x.input.tables.vocabulary import unit_in, whole_meanings
from filo2x.model.notices import warn
from filo2x.model.parsing.clock import DAY, clock_minutes, duration_minutes

if TYPE_CHECKING:
    from filo2x.input.tables.table import Table

Windows: TypeAlias = tuple[tuple[float, float], ...]
ALWAYS: Windows = ((0.0, math.inf),)
_ANY_TIME = re.compile(r"|-|any|any ?time|all day|none|n/?a|egal|ganztägig|toute la journée", re.I)
_PARTS_OF_DAY = dict.fromkeys(("am", "morning", "vormittags", "vormittag", "matin"), "00:00-12:00")
_PARTS_OF_DAY |= dict.fromkeys(("pm", "afternoon", "nachmittags", "nachmittag"), "12:00-24:00")
_DASH = re.compile(r"\s*[\u2013\u2014~]\s*|\s+(?:-|to|bis|à|a|tot|às|até|alle|until)\s+", re.I)
_AND = re.compile(r"\s*(?:[,;|&+/\n]|\b(?:and|or|und|et|y|e|en)\b)\s*", re.I)
_HALF = re.compile(r"(?<![a-z])([ap])\.?m\b", re.I)
_OFFSET = re.compile(r"(.*\d:\d\d(?:\.\d+)?) ?(Z|UTC|[+-]\d\d:?\d\d)")
_UNIX_TIMES = 9e8  # numbers from here up


def is_any_time(cell: Cell) -> bool:
    return bool(_ANY_TIME.fullmatch(text_of(cell)))


def split_range(cell: Cell) -> tuple[str, str] | None:
    """Return the two ends of 08:00-12:00, of "before 10:00", or of "AM"."""
    text = text_of(cell)[:80]
    text = _PARTS_OF_DAY.get(text.casefold().replace(".", ""), text)
    word, _, rest = text.partition(" ")
    if rest and (said := whole_meanings(word) & {"opens", "closes"}) and not word[0].isdigit():
        return split_range(rest) or (("", rest) if "closes" in said else (rest, ""))
    ends = _DASH.split(text)
    if len(ends) == 1 and split_date(text)[0] is None:
        ends = text.split("-")
    elif len(ends) == 1 and (match := re.fullmatch(r"(.*[ T]\d\d?:\d\d)[-/](.*\d:\d\d)", text)):
        ends = list(match.groups())
    return (ends[0].strip(), ends[1].strip()) if len(ends) == 2 and any(ends) else None


def split_ranges(cell: Cell) -> list[tuple[str, str]]:
    """Return each of a cell's ranges; none if it is no range."""
    several = list(map(split_range, _AND.split(text_of(cell)[:200])))
    return list(filter(None, several if all(several) else [split_range(cell)]))


def is_time(cell: Cell) -> bool:
    """Return whether a cell is a time beyond doubt, as a bare number is not."""
    day, rest = split_date(cell)
    return rest != "" if day else not is_number(cell) and clock_minutes(rest) is not None


def _fits(test: Callable[[Cell], object]) -> Callable[[Column], bool]:
    return lambda cells: mostly(test)([cell for cell in cells if not is_any_time(cell)])


are_times = _fits(is_time)
are_days = _fits(
    lambda cell: weekdays(cell) or split_date(from_serial(cell))[1] in ("", datetime.time())
)
are_durations = _fits(lambda cell: duration_minutes(split_date(cell)[1]) is not None)
are_moments = _fits(lambda cell: is_number(cell) or is_time(cell) or split_date(cell)[0])
are_ranges = _fits(
    lambda cell: any(is_number(e) or is_time(e) for r in split_ranges(cell) for e in r)
)


def durations(table: "Table", column: int, bare: float = 1.0) -> list[float]:
    """A bare number is in the heading's unit, or else so many minutes."""
    unit = unit_in(table.heading(column), "duration")

    def read(cell: Cell) -> float:
        minutes = duration_minutes(split_date(cell)[1], unit.size if unit else bare)
        if minutes is None and not is_any_time(cell):
            raise Unreadable.of(cell, "is not a duration like 15 or 1:30")
        return math.nan if minutes is None else minutes

    table.units[column] = unit.name if unit else "min" if bare == 1 else "h"
    return table.each(column, read, math.nan)


def hours(table: "Table", column: int) -> list[float]:
    """No working day is limited to a few minutes, so small bare numbers are hours."""
    numbers = [min(readings(text_of(cell)).values(), default=0) for cell in table.sample(column)]
    are_hours = table.scales.has_minutes and max(numbers, default=0) <= 24
    return durations(table, column, 60 if are_hours else 1)


def moments(table: "Table", column: int) -> list[float]:
    reader = _Moments(table, column, set(table.columns[column]))
    return table.each(column, lambda cell: reader.moment(cell, math.nan), math.nan)


def windows(
    table: "Table", both: int | None, opens: int | None, closes: int | None
) -> list[Windows]:
    """Read one column of ranges, or one for each end."""
    if both is not None:
        ranges = {cell: split_ranges(cell) for cell in set(table.columns[both])}
        reader = _Moments(table, both, {end for own in ranges.values() for r in own for end in r})

        def read(cell: Cell) -> Windows:
            if not ranges[cell] and not is_any_time(cell):
                raise Unreadable.of(cell, "is not a range like 08:00-12:00")
            return tuple(reader.window(*each) for each in ranges[cell]) or ALWAYS

        return table.each(both, read, ALWAYS)
    first, last = ([at for at in (opens, closes) if at is not None] * 2)[:2]
    ends = [[""] * len(table) if at is None else table.columns[at] for at in (opens, closes)]
    reader = _Moments(table, first, {*ends[0], *ends[1]})
    # The first column is read alone, so that an error names the right column.
    table.each(first, lambda cell: reader.moment(cell, 0.0), 0.0)
    pairs = list(zip(*ends, strict=True))
    return table.each(last, lambda pair: (reader.window(*pair),), ALWAYS, pairs)


class _Moments:
    """A bare number means what the heading, the other cells and the travel times allow."""

    def __init__(self, table: "Table", column: int, cells: Iterable[Cell]) -> None:
        self.scales, self.heading = scales, heading = table.scales, table.heading(column)
        cells = [cell for cell in cells if not is_any_time(cell)]
        texts = [text_of(cell) for cell in cells if is_number(cell)]
        numbers = [min(readings(text).values(), default=0) for text in texts]
        least, most = min(numbers, default=0), max(numbers, default=0)
        unit = unit_in(heading, "duration") if scales.has_own_time and "(" in heading else None
        unit = unit or (own if (own := unit_in(heading, "duration")) and own.size < 1 else None)
        is_hhmm = all(re.fullmatch(r"0|[0-2]?\d[0-5]\d", t) for t in texts) and 500 <= most <= 2400
        is_padded = "hhmm" in heading.lower() or any(len(t) == 4 and t[0] == "0" for t in texts)
        self.has_halves = any(_HALF.search(text_of(cell)) for cell in cells)
        self.are_dots_minutes = all(round(n % 1, 2) in (0, 0.15, 0.3, 0.45) for n in numbers)
        self.style, self.scale = "number", unit.size if unit and scales.has_own_time else 1.0
        is_serial = SERIAL_DAYS[0] <= least and most <= SERIAL_DAYS[1] and scales.has_own_time
        if any(map(is_time, cells)):
            self.style = "clock"
        elif any(number % 1 for number in numbers) and (most <= 1 or is_serial):
            self.style, self.scale = "scaled", DAY
        elif is_hhmm and (is_padded or (scales.has_minutes and not unit and most > DAY)):
            self.style = "clock"
        elif scales.has_minutes and (self.scale < 1 or (not unit and most > 7 * DAY)):
            self.style, self.scale = "scaled", 1 / (60_000 if most > 1000 * _UNIX_TIMES else 60)
            is_unix = most > _UNIX_TIMES
            what = "Unix times, and shown in UTC" if is_unix else "seconds since midnight"
            if not unit:
                warn(f"column {heading!r} is read as {what}; if it is minutes, put (min) in it")
        elif most <= 24 and not unit:
            has_dots = any(re.fullmatch(r"\d\d?\.[0-5]\d", text) for text in texts)
            self.style = "clock" if scales.has_own_time or has_dots else "number"
        elif is_hhmm and scales.has_own_time and not unit:
            self.style = "ambiguous"
        # Serial days and Unix times count from long ago.
        self.zero = (
            least * self.scale // DAY * DAY * (self.style == "scaled" and least * self.scale > 1e6)
        )
        if self.zero:
            self.zero = scales.zeros.setdefault(self.scale, self.zero)
        scales.has_clock |= self.style != "number" and bool(cells)
        table.units[column] = "number" if self.style == "number" else "time of day"

    def window(self, first: Cell, second: Cell) -> tuple[float, float]:
        opens, closes = self.moment(first, 0.0), self.moment(second, math.inf)
        if self.style == "number" or split_date(second)[0]:
            return opens, closes
        if split_date(first)[0]:
            closes += opens // DAY * DAY
        early, late = (
            isinstance(e, str | int | float) and not re.search("[ap]|^0", text_of(e), re.I)
            for e in (first, second)
        )
        if early and first != "" and _HALF.search(text_of(second)) and opens + 720 < closes:
            opens += 720  # 2-5pm
        elif early and first != "" and late and 60 <= opens < closes < 420 and self.has_halves:
            warn(f"in column {self.heading!r}, {first}-{second} is read as afternoon; add am or pm")
            opens, closes = opens + 720, closes + 720
        elif late and closes < opens < min(780, closes + 720):
            raise Unreadable(f"ends at {text_of(second)!r}, before it starts; write it like 14:00")
        return opens, closes + DAY * (closes < opens or (closes == 0 == opens and first != second))

    def moment(self, cell: Cell, blank: float) -> float:
        if is_any_time(cell):
            return blank
        day, rest = split_date(cell, self.scales.is_month_first)
        minutes: float | None
        if day is not None:
            minutes = self._time_of_day(rest)
            days = (day - (self.scales.first_day or day)).days
            minutes = minutes if minutes is None else max(0, minutes + DAY * days)
        else:
            minutes = self._of_number(text_of(cell)) if is_number(cell) else clock_minutes(rest)
        if minutes is None or minutes < 0:
            raise Unreadable.of(cell, "is not a time like 08:00")
        return minutes

    def _time_of_day(self, rest: Cell) -> float | None:
        """Times in several zones are all put in the first one met."""
        if not (zoned := _OFFSET.fullmatch(text_of(rest))):
            return clock_minutes(rest or "00:00")
        digits = re.sub(r"\D", "", zoned[2]) or "0000"
        offset = (60 * int(digits[:2]) + int(digits[2:])) * (-1 if zoned[2][0] == "-" else 1)
        minutes = clock_minutes(zoned[1])
        return minutes and minutes - offset + self.scales.zeros.setdefault(0, offset)

    def _of_number(self, text: str) -> float | None:
        number = min(readings(text).values(), default=-1)
        if self.style == "ambiguous":
            raise Unreadable.of(
                text, "is ambiguous: write it like 08:00, or put (min) in the heading"
            )
        if self.style == "number":
            return number * self.scale
        if self.style == "scaled" or (0 < number < 1 and len(text) > 5):
            scale = self.scale if self.style == "scaled" else DAY
            seconds = 60 * max(number * scale - self.zero, min(number, 0))
            return round(seconds) / 60 if math.isfinite(seconds) else None
        if re.fullmatch(r"[0-2]?\d[0-5]\d", text):
            return number // 100 * 60 + number % 100
        if number % 1 and not re.fullmatch(r"\d+\.[0-5]\d", text):
            if not self.are_dots_minutes:
                raise Unreadable.of(text, "is ambiguous; write it like 08:30")
            text = f"{number:.2f}"
        return clock_minutes(text, allow_bare_hour=True)
