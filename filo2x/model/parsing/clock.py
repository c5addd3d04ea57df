"""This module parses times of day, time windows, durations and speeds as people write them.

A text is converted to minutes. A function that takes the argument's `name` uses it in the message
of the `InstanceError` that it raises for bad input.
"""

import datetime
import math
import re
from contextlib import suppress
from typing import Any, NamedTuple

from filo2x.model.errors import InstanceError, wrong_value
from filo2x.model.parsing.timeline import MINUTE, Timeline
from filo2x.model.parsing.units import size_of
from filo2x.model.parsing.values import Floats, checked_real, int_if_whole

DAY = 1440  # minutes
# The most minutes that a window like ("22:00", "06:00") may last. A longer one is likely a slip.
_LONGEST_NIGHT = 16 * 60
# A time of day, such as "8:30", "8h30", "2 pm" or "14 Uhr".
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:\s?[:.hu]\s?(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d{1,9})?))?)?"
    r"\s?(?:(?P<half>[ap])\.?m?\.?|(?P<word>uhr|uur|hrs?|h))?"
)
# One number and its unit in a duration. "1h 30min" has two of these terms.
_TERM = re.compile(r"(\d{1,9}(?:[.,]\d{1,9})?)\s?([a-z]*)\.?\s?")
# A speed, such as "40 km/h".
_SPEED = re.compile(r"(\d{1,9}(?:[.,]\d{1,30})?)\s?(km|mi|miles|m)\s?/\s?(h|min|s)")


class WindowTable(NamedTuple):
    """A `WindowTable` holds the time windows of all nodes as numbers, which need no parsing."""

    bounds: Floats  # for each node, the start and the end of its window
    several: dict[int, list[tuple[float, float]]]  # the windows of each node that has several


def clock_minutes(value: object, allow_bare_hour: bool = False) -> float | None:
    """Return the minutes since midnight of a time like "08:00", "8.30" or "2 pm", or else None.

    With `allow_bare_hour`, a number such as 8 is read as 08:00. Hours up to 47 are allowed, for the
    next day. A `time`, a `timedelta` and an ISO duration like "PT8H" are read too.
    """
    if isinstance(value, datetime.time):
        return 60 * value.hour + value.minute + round(value.second + value.microsecond / 1e6) / 60
    if isinstance(value, datetime.timedelta):
        return round(value.total_seconds()) / 60
    text = str(value)[:40].strip().lower()
    if text.startswith("pt"):  # `.ods` files store a time of day as an ISO duration.
        return duration_minutes(text)
    text = {"noon": "12:00", "midday": "12:00", "midnight": "24:00"}.get(text, text)
    match = _CLOCK.fullmatch(text)
    if match is None or not (allow_bare_hour or match["minute"] or match["half"] or match["word"]):
        return None
    hour = int(match["hour"])
    if hour > 47 or (match["half"] and not 1 <= hour <= 12):
        return None
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    return 60 * hour + int(match["minute"] or 0) + float(match["second"] or 0) / 60


def duration_minutes(value: object, unit: float = 1.0) -> float | None:
    """Return the minutes in a duration like "1:30", "1h 30min" or "45 s", or else None.

    A bare number, such as 90, is multiplied by `unit`, which is a number of minutes.
    """
    text = str(value)[:40].strip().lower().removeprefix("pt")
    if isinstance(value, datetime.time | datetime.timedelta) or ":" in text:
        return clock_minutes(value)
    terms = _TERM.findall(text)
    if not terms or _TERM.sub("", text) or any(word and not minutes_in(word) for _, word in terms):
        return None
    default = unit if len(terms) == 1 else 1.0  # The 30 of "1h 30" is always minutes.
    if any(not word for _, word in terms[:-1]):
        return None
    return sum(float(n.replace(",", ".")) * (minutes_in(word) or default) for n, word in terms)


def minutes_in(unit: str) -> float | None:
    """Return the minutes in a unit of time, such as 60 for "h", or None if the unit is unknown."""
    return size_of(unit, "duration")


def speed_per_minute(text: str, distance_unit: str) -> float:
    """Return a speed like "40km/h" in `distance_unit` per minute, or raise `InstanceError`.

    If `distance_unit` is empty or unknown, the unit of distance in `text` is used.
    """
    number, length_unit, time_unit = speed_parts(text)
    metres = size_of(length_unit, "distance") or 1.0
    distance = number * metres / (size_of(distance_unit, "distance") or metres)
    return distance / (minutes_in(time_unit) or 1.0)


def speed_parts(text: str) -> tuple[float, str, str]:
    """Split a speed like "40km/h" into (40, "km", "h"), or raise `InstanceError`."""
    spelt = text.strip().lower().replace("mph", "mi/h")
    if (match := _SPEED.fullmatch(spelt.replace("kph", "km/h").replace("kmh", "km/h"))) is None:
        raise InstanceError(f"speed must be a number, or like '40km/h' or '25mph', not {text!r}")
    return float(match[1].replace(",", ".")), match[2], match[3]


def parse_time(name: str, value: object, default: float, timeline: Timeline | None = None) -> float:
    """Return a point in time: a number as it is, or a time of day in minutes since midnight.

    A `timedelta` is the time since midnight. A `datetime` is placed on `timeline`, which by default
    starts on its own date; one before that start gives 0. Return `default` for None, NaN or "".
    Raise for a negative number, an unreadable text, or a time of day that has a zone.
    """
    if value is None or value == "" or value != value:
        return default
    if isinstance(value, datetime.datetime):
        return max((timeline or Timeline.of([value])).minutes_at(value, name), 0.0)
    if isinstance(value, datetime.time) and value.tzinfo is not None:
        raise wrong_value(name, f"has a time of day with a zone; give a datetime, not {value}")
    value = value / MINUTE if isinstance(value, datetime.timedelta) else value
    minutes = clock_minutes(value) if isinstance(value, str | datetime.time) else value
    with suppress(TypeError, ValueError, OverflowError):
        if float(minutes) >= 0:  # type: ignore[arg-type]
            return float(minutes)  # type: ignore[arg-type]
    raise wrong_value(name, f"must be a number from 0 up, or a time like '08:00', not {value!r}")


def window(name: str, pair: Any, timeline: Timeline | None = None) -> tuple[float, float]:
    """Return a time window as two numbers. A missing start is 0, and a missing end is infinity.

    In a window like ("22:00", "06:00"), the end is on the next day; such a window may last up to
    16 hours. Times of day become minutes since midnight, and `datetime`s minutes on `timeline`,
    which by default starts on the window's date. Bad input raises an `InstanceError` that names
    the argument `name`.
    """
    try:
        start, end = (None, None) if pair is None else pair
    except (TypeError, ValueError):
        raise wrong_value(name, f"must be a pair of times, not {pair!r}") from None
    timeline = timeline or Timeline.of(datetimes_in(name, [(start, end)]))
    early, late = parse_time(name, start, 0.0, timeline), parse_time(name, end, math.inf, timeline)
    if late >= early or not is_clock(end):
        return early, late
    if late + DAY - early > _LONGEST_NIGHT:
        next_day = f"{24 + late // 60:.0f}:{late % 60:02.0f}"
        advice = f"if it ends on the next day, write {next_day!r}"
        raise wrong_value(name, f"from {start} to {end} ends before it starts; {advice}")
    return early, late + DAY


def datetimes_in(name: str, value: Any) -> list[datetime.datetime]:
    """Return the `datetime`s among the ends of one time window or a list of them.

    If there are times of day too, raise an `InstanceError` that names the argument `name`.
    """
    pairs = (pair for pair in window_list(value) if hasattr(pair, "__iter__"))
    found = [t for pair in pairs for t in pair if isinstance(t, datetime.datetime) and t == t]
    if found and has_clock(value):
        raise wrong_value(name, f"has both a date ({found[0]}) and a time of day with no date")
    return found


def windows(
    name: str, value: Any, timeline: Timeline | None = None
) -> tuple[tuple[float, float], ...]:
    """Parse one time window or a list of them. Return them sorted, with overlaps merged.

    Times of day become minutes since midnight, `datetime`s minutes on `timeline`, and None becomes
    (0, infinity). Bad input raises an `InstanceError` that names the argument `name`.
    """
    merged: list[tuple[float, float]] = []
    for early, late in sorted(window(name, pair, timeline) for pair in window_list(value)):
        if merged and merged[-1][0] <= early <= min(merged[-1][1], late):
            merged[-1] = merged[-1][0], max(merged[-1][1], late)
        else:
            merged.append((early, late))
    return tuple(merged)


def window_list(value: Any) -> Any:
    """Return a list of time windows as it is, and a single window or None as a list of one."""
    is_list = hasattr(value, "__len__") and not isinstance(value, str) and len(value) > 0
    entry = next(iter(value)) if is_list else None
    return value if hasattr(entry, "__len__") and not isinstance(entry, str) else [value]


def has_clock(value: Any) -> bool:
    """Return whether a time window, or any in a list of them, has a time of day as an end."""
    return any(is_clock(end) for pair in window_list(value) if pair is not None for end in pair)


def roll_overnight(
    time_windows: tuple[tuple[float, float], ...], shift: tuple[float, float], timeline: Timeline
) -> tuple[tuple[float, float], ...]:
    """Return the time windows, sorted, after moving some to the next day for a night shift.

    A window moves if it closes before the shift starts, and would open before the shift ends on the
    next day. With a shift of 22:00-06:00, the window 02:00-03:00 moves. The windows hold what the
    clocks show; `shift` and the result hold minutes on `timeline`. Windows that then overlap are
    merged.
    """
    start, end = map(timeline.to_clock, shift)
    moved = []
    for early, late in time_windows:
        is_next_day = late < start and early + DAY <= end < math.inf
        moved.append((early + DAY, late + DAY) if is_next_day else (early, late))
    return windows("", [sorted(map(timeline.from_clock, pair)) for pair in moved], timeline)


def rate(name: str, value: object) -> float:
    """Return a cost per unit of time: a number as it is, or a text like "30/h" per minute.

    Raise an `InstanceError` that names the argument `name` if it is unreadable or negative.
    """
    if isinstance(value, str):
        number, _, unit = value.partition("/")
        with suppress(ValueError, ZeroDivisionError):
            value = float(number) / (minutes_in(unit) or 0)
    return int_if_whole(checked_real(name, value))


def duration(name: str, value: object, positive: bool = True) -> float:
    """Return a duration: a number as it is, or a `timedelta` or a text like "8h" in minutes.

    Raise if it is negative or, with `positive`, if it is 0.
    """
    if isinstance(value, str) and (minutes := duration_minutes(value)) is not None:
        value = minutes
    elif isinstance(value, str):
        raise wrong_value(name, f"must be a number from 0 up, or like 1h30, not {value[:40]!r}")
    value = value / MINUTE if isinstance(value, datetime.timedelta) else value
    return int_if_whole(checked_real(name, value, positive=positive))


def is_clock(value: object) -> bool:
    """Return whether a time is given as a `datetime.time` or a non-empty text, not as a number."""
    return isinstance(value, str | datetime.time) and value != ""


def format_clock(minutes: float) -> str:
    """Format minutes since midnight as "08:30", or as "08:30 +1d" on the next day."""
    days, minute = divmod(round(minutes), DAY)
    return f"{minute // 60:02}:{minute % 60:02}" + (f" +{days}d" if days > 0 else "")
