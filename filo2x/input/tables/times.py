"""This module parses the windows, times and durations in a table's cells, into minutes.

Plain numbers stay as they are where nothing says what unit of time the problem has.
"""

import datetime
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from filo2x.input.tables.cells import mostly
from filo2x.input.tables.dates import SERIAL_DAYS, from_serial, split_date, weekdays
from filo2x.input.tables.grid import Cell, Column, text_of
from filo2x.input.tables.matching import NAMED
from filo2x.input.tables.numerals import Unreadable, is_number, readings
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import UNKNOWN, meanings, whole_meanings
from filo2x.model.parsing.clock import DAY, clock_minutes, duration_minutes

Windows: TypeAlias = tuple[tuple[float, float], ...]
ALWAYS: Windows = ((0.0, math.inf),)
CLOCK_UNITS = "time of day", "Unix time"  # what `Table.units` has for minutes since midnight
_ANY_TIME = re.compile(
    r"|-|any ?(time)?|all day|24/7|none|null|n/?a|egal|ganztägig|toute la journée", re.I
)
_PARTS_OF_DAY = dict.fromkeys(("am", "morning", "vormittags", "vormittag", "matin"), "00:00-12:00")
_PARTS_OF_DAY |= dict.fromkeys(("pm", "afternoon", "nachmittags", "nachmittag"), "12:00-24:00")
_DASH = re.compile(
    r"\s*[\u2013\u2014~\u301c\uff5e]\s*|\s+(?:-|to|bis|à|a|tot|às|até|alle|until)\s+", re.I
)
_AND = re.compile(r"\s*(?:[,;|&+/\n]|\b(?:and|or|und|et|y|e|en)\b)\s*", re.I)
_HALF = re.compile(r"(?<![a-z])([ap])\.?m\b", re.I)
_OFFSET = re.compile(r"(.*\d:\d\d(?:\.\d+)?) ?(Z|UTC|[+-]\d\d:?\d\d)")
# A date with two times of day. After a T, as in 2026-07-01T11:00-07:00, the second is an offset.
_DATED_RANGE = re.compile(r"(.* \d\d?:\d\d(?=-)|.*\d:\d\d(?=/))[-/](.*\d:\d\d)")
_HHMM = re.compile(r"0|[0-2]?\d[0-5]\d")
_HHMMSS = re.compile(r"([0-2]?\d)([0-5]\d)(00|59)")
CLOCK = re.compile(r"\d\d?:\d\d")
_UNIX_TIMES = 9e8  # the smallest number that is taken for a Unix time


def is_any_time(cell: Cell) -> bool:
    """Return whether a cell is empty, or says that any time will do."""
    return bool(_ANY_TIME.fullmatch(text_of(cell)))


def split_range(cell: Cell) -> tuple[str, str] | None:
    """Return the two ends of "08:00-12:00", "before 10:00" or "AM", or None if it is no range."""
    text = text_of(cell)[:80]
    text = _PARTS_OF_DAY.get(text.casefold().replace(".", ""), text)
    word, _, rest = text.partition(" ")
    if rest and (sides := whole_meanings(word) & {"opens", "closes"}) and not word[0].isdigit():
        return split_range(rest) or (("", rest) if "closes" in sides else (rest, ""))
    ends = _DASH.split(text)
    if len(ends) == 1 and split_date(text)[0] is None:
        ends = text.split("-")
    elif len(ends) == 1 and (match := _DATED_RANGE.fullmatch(text)):
        ends = list(match.groups())
    return (ends[0].strip(), ends[1].strip()) if len(ends) == 2 and any(ends) else None


def split_ranges(cell: Cell) -> list[tuple[str, str]]:
    """Return the ends of each range in a cell like "8-12, 14-18"; none if it holds no range."""
    several = list(map(split_range, _AND.split(text_of(cell)[:200])))
    return list(filter(None, several if all(several) else [split_range(cell)]))


def is_time(cell: Cell) -> bool:
    """Return whether a cell is a time of day beyond doubt, as a bare number or a date is not."""
    day, rest = split_date(cell)
    return rest != "" if day else not is_number(cell) and clock_minutes(rest) is not None


def _is_range(cell: Cell) -> bool:
    """Return whether a cell holds a range with a time at one end, or with numbers alone."""
    ends = [end for ends in split_ranges(cell) for end in ends if end]
    return any(map(is_time, ends)) or (bool(ends) and all(map(is_number, ends)))


def _mostly_stated(test: Callable[[Cell], object]) -> Callable[[Column], bool]:
    """Return a test of whether half of the cells pass `test`, leaving out those for any time."""
    return lambda cells: mostly(test)([cell for cell in cells if not is_any_time(cell)])


are_times = _mostly_stated(is_time)
are_dates = _mostly_stated(lambda cell: split_date(from_serial(cell))[1] in ("", datetime.time()))
are_days = _mostly_stated(lambda cell: weekdays(cell) or are_dates([cell]))
are_durations = _mostly_stated(
    lambda cell: is_number(cell) or duration_minutes(split_date(cell)[1]) is not None
)
are_ranges = _mostly_stated(_is_range)


def are_moments(cells: Column) -> bool:
    """Return whether cells are times or numbers. Dates count, unless no cell has a time of day."""
    fits = _mostly_stated(lambda cell: is_number(cell) or is_time(cell) or split_date(cell)[0])
    dated = (split_date(cell) for cell in cells if not is_any_time(cell))
    return fits(cells) and any(rest not in ("", datetime.time()) for _, rest in dated)


def _number(cell: Cell) -> float:
    """Return the value of a cell that is a number. A point or a comma in it marks decimals."""
    return min(readings(text_of(cell)).values(), default=-1)


def durations(table: Table, column: int) -> list[float]:
    """Return the minutes that stops or breaks take. Ask if the unit is in doubt."""
    minutes, heading = _durations(table, column, 1), table.heading(column)
    stated, unit = table.context.stated_unit(heading), table.unit(column, "duration")
    clocks = [duration_minutes(text) or 0 for text in table.sample(column) if ":" in text]
    if re.search(r"(?<![h:])\bmm?:ss", stated or heading, re.I):
        pairs = zip(minutes, table.texts(column), strict=True)  # 00:05:00 is right as it is.
        minutes = [n / 60 if text.count(":") == 1 or n >= 60 else n for n, text in pairs]
        table.values[column] = minutes[:10]
    elif not table.context.has_minutes or stated or (unit and unit.name == "h"):
        return minutes
    elif clocks and (max(clocks) >= 7 * 60 or min(clocks) >= 3 * 60):
        answers = *table.in_units(column, "h", "mm:ss"), table.ignore(column)
        table.ask(column, "has times of day, or durations of many hours", *answers)
    elif not unit:
        numbers = sorted(map(_number, set(table.columns[column])))
        if numbers[-1] <= 4 and any(number % 1 for number in numbers):
            table.ask(column, "may be in hours or in minutes", *table.in_units(column, "h", "min"))
        elif numbers[len(numbers) // 2] >= 300:
            table.ask(column, "may be in minutes or seconds", *table.in_units(column, "min", "s"))
    return minutes


def _durations(table: Table, column: int, bare: float) -> list[float]:
    """Return a column's durations, with NaN for none.

    A number with no unit is in the column's unit, or else it counts `bare` minutes.
    """
    unit = table.unit(column, "duration")
    size = unit.size if unit else bare

    def read(cell: Cell) -> float:
        """Return one cell's minutes."""
        if is_any_time(cell):
            return math.nan
        rest = split_date(cell)[1]
        minutes = _number(cell) * size if is_number(cell) else duration_minutes(rest, size)
        if minutes is None or minutes < 0:
            raise Unreadable.of(cell, "is not a duration like 15 or 1:30")
        return minutes

    minutes = table.each(column, read, math.nan)
    table.units[column] = unit.name if unit else "min" if bare == 1 else "h"
    table.values[column] = [round(value / size, 9) for value in minutes[:10]]
    return minutes


def hours(table: Table, column: int) -> list[float]:
    """Return a column's limits on a working day. Bare numbers are hours if none is above 24."""
    are_small = {_number(cell) <= 24 for cell in table.columns[column] if _number(cell) > 0}
    if table.context.has_minutes and len(are_small) > 1 and not table.unit(column, "duration"):
        table.ask(column, "may be in hours or in minutes", *table.in_units(column, "h", "min"))
    return _durations(table, column, 60 if table.context.has_minutes and all(are_small) else 1)


def moments(table: Table, column: int) -> list[float]:
    """Return a column's points in time, with NaN for none."""
    reader = _TimeReader(table, [column], set(table.columns[column]))
    return table.each(column, lambda cell: reader.moment(cell, math.nan), math.nan)


def ranges(table: Table, column: int) -> list[Windows]:
    """Return each row's windows, from a column whose cells are like "08:00-12:00".

    If the user named the column, two times may stand among any words that all its cells share.
    """
    ends = {cell: split_ranges(cell) for cell in set(table.columns[column])}
    pairs = {cell: found for cell in ends if len(found := CLOCK.findall(text_of(cell))) == 2}
    wordings = {CLOCK.sub("", text_of(cell)) for cell in pairs}
    is_named = table.rank(table.roles.get(column, ""), column) == NAMED
    if is_named and len(wordings) == 1 and not meanings(min(wordings)) - UNKNOWN - {"filler"}:
        ends |= {cell: ends[cell] or [(first, last)] for cell, (first, last) in pairs.items()}
    reader = _TimeReader(table, [column], {end for c in ends.values() for r in c for end in r})

    def read(cell: Cell) -> Windows:
        """Return one cell's windows."""
        if not ends[cell] and not is_any_time(cell):
            answer = table.read_as(column, text_of(cell), "any")
            advice = (
                "" if re.search(r"\d", text_of(cell)) else f"; if any time will do, give {answer}"
            )
            raise Unreadable.of(cell, f"is not a range like 08:00-12:00{advice}")
        return tuple(reader.window(*pair) for pair in ends[cell]) or ALWAYS

    return table.each(column, read, ALWAYS)


def between(table: Table, opens: int | None, closes: int | None) -> list[Windows]:
    """Return each row's window, from a column for its start and one for its end, or from either."""
    columns = [column for column in (opens, closes) if column is not None]
    ends = [[""] * len(table) if at is None else table.columns[at] for at in (opens, closes)]
    reader = _TimeReader(table, columns, {*ends[0], *ends[1]})
    # Each column is read alone first, so that a fault names the right one.
    alone = {at: table.each(at, lambda cell: reader.moment(cell, math.nan), 0.0) for at in columns}
    pairs = list(zip(*ends, strict=True))
    windows = table.each(columns[-1], lambda pair: (reader.window(*pair),), ALWAYS, pairs)
    table.values |= alone
    return windows


class _TimeReader:
    """A `_TimeReader` reads the times of one column, or of the two columns of a window.

    It first settles what their plain numbers mean, from the unit that is stated or else from the
    size of most of the distinct `cells`. A number that is too large for that unit is unreadable.
    """

    def __init__(self, table: Table, columns: Sequence[int], cells: Iterable[Cell]) -> None:
        self.context = context = table.context
        self.unit_advice = ", or ".join(table.in_units(columns[0], "min", "s"))
        heading = table.heading(columns[0])
        cells = [cell for cell in cells if not is_any_time(cell)]
        texts = [text_of(cell) for cell in cells if is_number(cell) and not split_date(cell)[0]]
        unit = table.unit(columns[0], "duration")
        # In "Opening hours", the word is no unit.
        is_stated = context.stated_unit(heading) or (context.has_travel_times and "(" in heading)
        unit = unit if unit and (is_stated or unit.size < 1) else None
        is_clock = any(map(is_time, cells))
        is_open = context.has_minutes and not unit and not is_clock
        self.limit = _size_limit(texts) if is_open else math.inf
        texts = [text for text in texts if _number(text) <= self.limit]
        numbers = list(map(_number, texts))
        low, high = min(filter(None, numbers), default=0), max(numbers, default=0)
        is_hhmm = all(map(_HHMM.fullmatch, texts)) and 500 <= high <= 2400
        is_padded = "hhmm" in heading.lower() or any(len(t) == 4 and t[0] == "0" for t in texts)
        is_serial = SERIAL_DAYS[0] <= low and high <= SERIAL_DAYS[1] and context.has_travel_times
        # Whether some cell shows that hours run to 24, as 14:00 and 08:00 do.
        self.has_24_hours = any(re.match(r"0\d|1[3-9]|2\d", text_of(cell)) for cell in cells)
        self.has_24_hours &= not any(_HALF.search(text_of(cell)) for cell in cells)
        self.are_dots_minutes = all(round(n % 1, 2) in (0, 0.15, 0.3, 0.45) for n in numbers)
        self.style, self.scale = "number", unit.size if unit and context.has_travel_times else 1.0
        are_hhmmss = all(map(_HHMMSS.fullmatch, filter(_number, texts))) and high > 9999
        if is_clock or (are_hhmmss and any(t[0] == "0" and len(t) == 6 for t in texts)):
            self.style = "clock"
        elif are_hhmmss and not unit and context.has_minutes and any(n % 60 for n in numbers):
            self.style = "ambiguous"
        elif any(number % 1 for number in numbers) and (high <= 1 or is_serial):
            self.style, self.scale = "scaled", DAY
        elif is_hhmm and (is_padded or (context.has_minutes and not unit and high > DAY)):
            self.style = "clock"
        elif context.has_minutes and (self.scale < 1 or (not unit and high > 7 * DAY)):
            self.style, self.scale = "scaled", 1 / (60_000 if high > 1000 * _UNIX_TIMES else 60)
        elif high <= 24 and not unit:
            has_dots = any(re.fullmatch(r"\d\d?\.[0-5]\d", text) for text in texts)
            self.style = "clock" if context.has_travel_times or has_dots else "number"
        elif is_hhmm and context.has_travel_times and not unit:
            self.style = "ambiguous"
        self.origin = 0.0  # the minute from which day numbers and Unix times are counted
        if self.style == "scaled" and low * self.scale > 1e6:
            self.origin = context.origins.setdefault(self.scale, low * self.scale // DAY * DAY)
        context.has_clock |= self.style != "number" and bool(cells)
        clock_unit = CLOCK_UNITS[bool(self.origin) and self.scale < 1]
        table.units |= dict.fromkeys(columns, "number" if self.style == "number" else clock_unit)

    def window(self, start: Cell, end: Cell) -> tuple[float, float]:
        """Return a window's ends in minutes. An end before the start is on the next day."""
        opens, closes = self.moment(start, 0.0), self.moment(end, math.inf)
        if self.style != "clock" or split_date(end)[0]:
            is_next_day = self.style == "scaled" and closes < opens and not self.origin
            return opens, closes + DAY if is_next_day else closes
        if split_date(start)[0]:
            closes += opens // DAY * DAY
        is_start_bare, is_end_bare = map(_lacks_half_of_day, (start, end))
        first, last = opens if start != "" else closes, closes if end != "" else opens
        are_early = is_start_bare and is_end_bare and 60 <= first <= last <= 420
        if are_early and not (self.has_24_hours and (first >= 240 or ":" in f"{start}{end}")):
            raise Unreadable("may be in the night or the afternoon; write am or pm, or like 14:00")
        if is_start_bare and start != "" and _HALF.search(text_of(end)) and opens + 720 < closes:
            opens += 720  # as in 2-5pm
        is_same_half = is_end_bare and opens < min(780, closes + 720)  # as in 10-2
        if closes < opens and (is_same_half or (closes > 0 and closes + DAY - opens > 16 * 60)):
            raise Unreadable(
                f"ends at {text_of(end)!r}, before it starts; write the afternoon like 14:00, or "
                "the next morning like 30:00"
            )
        is_next_day = closes < opens or (closes == 0 == opens and start != end)
        return opens, closes + DAY if is_next_day else closes

    def moment(self, cell: Cell, blank: float) -> float:
        """Return a cell's minutes since midnight of the first day, or `blank` for any time."""
        if is_any_time(cell):
            return blank
        day, rest = split_date(cell, self.context.is_month_first)
        if day is None and is_number(cell):
            minutes = self._from_number(text_of(cell))
        else:
            minutes = self._time_of_day(rest) if day else clock_minutes(rest)
        if day is not None and minutes is not None:
            minutes = max(0, minutes + DAY * (day - (self.context.first_day or day)).days)
        if minutes is None or minutes < 0:
            raise Unreadable.of(cell, "is not a time like 08:00")
        return minutes

    def _time_of_day(self, time: Cell) -> float | None:
        """Return the minutes of a time that follows a date, in the first zone that was read."""
        if not (zoned := _OFFSET.fullmatch(text_of(time))):
            return clock_minutes(time or "00:00")
        digits = re.sub(r"\D", "", zoned[2]) or "0000"
        offset = (60 * int(digits[:2]) + int(digits[2:])) * (-1 if zoned[2][0] == "-" else 1)
        if self.context.utc_offset is None:
            self.context.utc_offset = offset
        minutes = clock_minutes(zoned[1])
        return None if minutes is None else minutes - offset + self.context.utc_offset

    def _from_number(self, text: str) -> float | None:
        """Return the minutes that a plain number stands for, or None if it is no time."""
        number = _number(text)
        if self.style == "ambiguous" or self.limit < number < math.inf:
            cause = "is far above the other times" if number > self.limit else "is ambiguous"
            raise Unreadable.of(text, f"{cause}; write it like 08:00, or give {self.unit_advice}")
        if self.style == "number" or number == math.inf:
            return number * self.scale if number < math.inf else None
        if self.style == "scaled" or (0 < number < 1 and len(text) > 5):
            scale = self.scale if self.style == "scaled" else DAY
            seconds = 60 * max(number * scale - self.origin, min(number, 0))
            return round(seconds) / 60 if math.isfinite(seconds) else None
        if len(text) == 6 and (match := _HHMMSS.fullmatch(text)):
            return clock_minutes(":".join(match.groups()))
        if _HHMM.fullmatch(text):
            return number // 100 * 60 + number % 100
        if number % 1 and not re.fullmatch(r"\d+\.[0-5]\d", text):
            if not self.are_dots_minutes:
                raise Unreadable.of(text, "is ambiguous; write it like 08:30")
            text = f"{number:.2f}"
        return clock_minutes(text, allow_bare_hour=True)


def _size_limit(texts: Sequence[str]) -> float:
    """Return the largest time that can be in the unit which the median of these numbers suggests.

    The units are hours, times like 0830, minutes in a week, seconds, and Unix times.
    """
    numbers = sorted(filter(None, map(_number, texts))) or [0]
    median, small = numbers[(len(numbers) - 1) // 2], [t for t in texts if _number(t) <= 2400]
    if 500 <= median <= 2400 and all(map(_HHMM.fullmatch, small)):
        return 2400
    return next((limit for limit in (24, 7 * DAY, _UNIX_TIMES) if median <= limit), math.inf)


def _lacks_half_of_day(cell: Cell) -> bool:
    """Return whether a time could be am or pm, as 2 and 2:30 could, but not 02:30 or 2:30:00."""
    is_written = isinstance(cell, str | int | float)
    return is_written and not re.search("[ap]|^0|:.*:", text_of(cell), re.I)
