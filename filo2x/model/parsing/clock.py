"""Times of day, durations and speeds as people write them. All come out in minutes."""

import datetime
import math
import re
from contextlib import suppress
from typing import Any

from filo2x.model.errors import InstanceError
from filo2x.model.parsing.units import size_of
from filo2x.model.parsing.values import plain, real

DAY = 1440
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:\s?[:.hu]\s?(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d{1,9})?))?)?"
    r"\s?(?:(?P<half>[ap])\.?m?\.?|(?P<word>uhr|uur|hrs?|h))?"
)
_PIECE = re.compile(r"(\d{1,9}(?:[.,]\d{1,9})?)\s?([a-z]*)\.?\s?")
_SPEED = re.compile(r"(\d{1,9}(?:[.,]\d{1,9})?)\s?(km|mi|miles|m)\s?/\s?(h|min|s)")


def clock_minutes(value: object, is_hour: bool = False) -> float | None:
    """Since midnight, of 08:00, 8.30, 8h30 or 2 pm; with `is_hour`, of a bare 8 too. Else None."""
    if isinstance(value, datetime.time):
        return 60 * value.hour + value.minute + round(value.second + value.microsecond / 1e6) / 60
    if isinstance(value, datetime.timedelta):
        return round(value.total_seconds()) / 60
    text = str(value)[:40].strip().lower()
    if text.startswith("pt"):  # an ISO duration, as in `.ods` files
        return duration_minutes(text)
    text = {"noon": "12:00", "midday": "12:00", "midnight": "24:00"}.get(text, text)
    match = _CLOCK.fullmatch(text)
    if match is None or not (is_hour or match["minute"] or match["half"] or match["word"]):
        return None
    hour = int(match["hour"])
    if hour > 47 or (match["half"] and not 1 <= hour <= 12):
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    return 60 * hour + int(match["minute"] or 0) + float(match["second"] or 0) / 60


def duration_minutes(value: object, unit: float = 1.0) -> float | None:
    """Of 90, 1:30, 1h 30min or 45 s. A bare number is so many times `unit` minutes."""
    text = str(value)[:40].strip().lower().removeprefix("pt")
    if isinstance(value, datetime.time | datetime.timedelta) or ":" in text:
        return clock_minutes(value)
    pieces = _PIECE.findall(text)
    if not pieces or _PIECE.sub("", text) or any(w and not minutes_in(w) for _, w in pieces):
        return None
    bare = unit if len(pieces) == 1 else 1.0
    if any(not word for _, word in pieces[:-1]):
        return None
    return sum(
        float(number.replace(",", ".")) * (minutes_in(word) or bare) for number, word in pieces
    )


def minutes_in(unit: str) -> float | None:
    return size_of(unit, "duration")


def speed_per_minute(text: str, distance_unit: str) -> float:
    """Distances in no known unit are taken to be in the speed's own."""
    spelt = (
        text.strip().lower().replace("mph", "mi/h").replace("kph", "km/h").replace("kmh", "km/h")
    )
    if (match := _SPEED.fullmatch(spelt)) is None:
        raise InstanceError(f"speed must be a number, or like '40km/h' or '25mph', not {text!r}")
    metres = size_of(match[2], "distance") or 1.0
    distance = (
        float(match[1].replace(",", ".")) * metres / (size_of(distance_unit, "distance") or metres)
    )
    return distance / (minutes_in(match[3]) or 1.0)


def moment(name: str, value: object, default: float) -> float:
    """One end of a window, as a number or a time of day."""
    if value is None or value == "" or value != value:
        return default
    minutes = clock_minutes(value) if isinstance(value, str | datetime.time) else value
    try:
        if float(minutes) >= 0:  # type: ignore[arg-type]
            return float(minutes)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        pass
    raise InstanceError(f"{name} must be a number from 0 up, or a time like '08:00', not {value!r}")


def window(name: str, pair: Any) -> tuple[float, float]:
    """Times of day may run past midnight."""
    try:
        first, second = (None, None) if pair is None else pair
    except (TypeError, ValueError):
        raise InstanceError(f"{name} must be a pair of times, not {pair!r}") from None
    opens, closes = moment(name, first, 0.0), moment(name, second, math.inf)
    return opens, closes + DAY * (closes < opens and is_clock(second))


def windows(name: str, given: Any) -> tuple[tuple[float, float], ...]:
    """Return one window or several, in order, with those that overlap joined."""
    joined: list[tuple[float, float]] = []
    for opens, closes in sorted(window(name, pair) for pair in pairs_in(given)):
        if joined and joined[-1][0] <= opens <= min(joined[-1][1], closes):
            joined[-1] = joined[-1][0], max(joined[-1][1], closes)
        else:
            joined.append((opens, closes))
    return tuple(joined)


def pairs_in(given: Any) -> Any:
    """Return a list of windows as it is, and a single window as a list of one."""
    is_list = hasattr(given, "__len__") and not isinstance(given, str) and len(given) > 0
    first = next(iter(given)) if is_list else None
    return given if hasattr(first, "__len__") and not isinstance(first, str) else [given]


def has_clock(given: Any) -> bool:
    """Return whether a window, or any of several, is written as times of day."""
    return any(is_clock(end) for pair in pairs_in(given) if pair is not None for end in pair)


def overnight(
    given: tuple[tuple[float, float], ...], hours: tuple[float, float]
) -> tuple[tuple[float, float], ...]:
    """Move to the next day the windows that working hours reach only after midnight."""
    first, last = hours
    moved = (
        (opens + DAY, closes + DAY)
        if closes < first and opens + DAY <= last < math.inf
        else (opens, closes)
        for opens, closes in given
    )
    return windows("", list(moved))


def rate(name: str, value: object) -> float:
    """Return a cost for each unit of time. A text like "30/h" is taken for each minute."""
    if isinstance(value, str):
        number, _, unit = value.partition("/")
        with suppress(ValueError, ZeroDivisionError):
            value = float(number) / (minutes_in(unit) or 0)
    return plain(real(name, value))


def duration(name: str, value: object, positive: bool = True) -> float:
    """Return a number, or the minutes of a text like "8h"."""
    if isinstance(value, str) and (minutes := duration_minutes(value)) is not None:
        value = minutes
    return plain(real(name, value, positive=positive))


def is_clock(value: object) -> bool:
    return isinstance(value, str | datetime.time) and value != ""


def shown(minutes: float) -> str:
    days, minute = divmod(round(minutes), DAY)
    return f"{minute // 60:02}:{minute % 60:02}" + f" +{days}d" * (days > 0)
