"""This module defines `DriversHours`, the rule on how long a driver may drive without a break."""

import re
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from filo2x.model.errors import InstanceError, wrong_value
from filo2x.model.parsing import clock, values

_LAWS = {
    "eu": "45min after 4.5h, split 15min, 9h a day",
    "us": "30min after 8h, 11h a day, within 14h, service counts",
}
# The clauses of a rule in words. Each group is named after the field that it sets.
_CLAUSES = (
    r"(?P<break_duration>.+) after (?P<break_after>.+)",
    r"split (?P<first_part>.+)",
    r"(?P<max_driving_time>.+) a day",
    r"within (?P<max_route_duration>.+)",
    r"(?P<service_counts>service counts)",
)
DURATION_FIELDS = (
    *("break_after", "break_duration", "first_part", "max_driving_time", "max_route_duration"),
)


@dataclass(frozen=True, kw_only=True)
class DriversHours:
    """`DriversHours` says how long a driver may drive, for `Vehicle.drivers_hours`.

    Any pause that is long enough counts as the break, be it a wait or one of the vehicle's
    `breaks`. Otherwise the break is added, on the road if need be. A route that drives no longer
    than `break_after` takes none. Durations are given as for `Vehicle`.

    Attributes:
        break_after: The most driving between two breaks, and before the first.
        break_duration: How long the break lasts.
        first_part: If given, the break may be taken in two parts: first one of at least this
            length, and later one of at least the remainder.
        service_counts: Whether the time of service and loading counts as a pause.
        max_driving_time: The limit on a route's total driving time.
        max_route_duration: The limit on the time from a route's start to its end.
    """

    break_after: float | timedelta | str
    break_duration: float | timedelta | str
    first_part: float | timedelta | str | None = None
    service_counts: bool = False
    max_driving_time: float | timedelta | str | None = None
    max_route_duration: float | timedelta | str | None = None

    def __post_init__(self) -> None:
        fields: dict[str, Any] = vars(self)
        for name in DURATION_FIELDS:
            if fields[name] is not None or name.startswith("break"):
                fields[name] = clock.duration(name, fields[name])
        fields["service_counts"] = values.checked_flag("service_counts", self.service_counts)
        if (fields["first_part"] or 0) >= fields["break_duration"]:
            raise InstanceError("the first part of a driver's break must be shorter than the break")
        if fields["break_after"] < fields["break_duration"] / 10:
            raise InstanceError("a driver's break may last at most ten times the driving before it")

    def __str__(self) -> str:
        """Return the rule in words, with its durations as minutes."""
        texts = {name: f"{self.length(name):g}min" for name in DURATION_FIELDS}
        clauses = {
            "break_after": "{break_duration} after {break_after}",
            "first_part": "split {first_part}",
            "max_driving_time": "{max_driving_time} a day",
            "max_route_duration": "within {max_route_duration}",
            "service_counts": "service counts",
        }
        return ", ".join(c.format(**texts) for name, c in clauses.items() if getattr(self, name))

    def length(self, field: str) -> float:
        """Return one of the durations as a number, or 0 if it is not set."""
        return float(getattr(self, field) or 0)


def checked_drivers_hours(name: str, value: object) -> DriversHours:
    """Return the rule that a `DriversHours` or a text states, or raise an error about `name`."""
    if isinstance(value, DriversHours):
        return value
    text, fields = " ".join(str(value).lower().split())[:200], dict[str, Any]()
    for clause in re.split(r"[,;] |;", _LAWS.get(text, text)):
        match = next(filter(None, (re.fullmatch(pattern, clause) for pattern in _CLAUSES)), None)
        if match is None or fields.keys() & match.groupdict().keys():
            fields.clear()
            break
        fields |= match.groupdict()
    lengths = [fields[field] for field in DURATION_FIELDS if field in fields]
    has_units = all(re.search("[a-z:]", length) for length in lengths)
    if "break_after" not in fields or not has_units or None in map(clock.duration_minutes, lengths):
        example = "'45min after 4.5h, split 15min, 9h a day, within 13h, service counts'"
        raise wrong_value(name, f"must be 'eu', 'us', or a rule like {example}, not {value!r}")
    return DriversHours(**fields | {"service_counts": "service_counts" in fields})
