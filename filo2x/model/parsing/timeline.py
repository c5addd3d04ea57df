"""This module converts between dates with times and the minutes that a model counts."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from filo2x.model.caching import cached_property
from filo2x.model.errors import InstanceError

PLACEHOLDER_DATE = date(1970, 1, 1)  # the first day of a problem that names no date
MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class Timeline:
    """A `Timeline` counts the minutes that have passed since midnight of a problem's first day.

    These are the minutes that a clock shows, except in a time zone whose clocks change that day.
    """

    first_day: date | None = None  # None if the problem names no date
    zone: tzinfo | None = None  # None if the problem's times are naive

    @classmethod
    def of(cls, moments: Collection[datetime], first_day: date | None = None) -> "Timeline":
        """Return the timeline that has the zone of the earliest of `moments`.

        It starts on `first_day`, or by default on that moment's date. Raise `InstanceError` if only
        some of the moments have a time zone. With no moments, the timeline has no zone, and only
        `first_day`, which may be None.
        """
        if not moments:
            return cls(first_day)
        try:
            earliest = min(moments)
        except TypeError:
            naive = next(moment for moment in moments if moment.tzinfo is None)
            message = f"the time {naive} has no time zone, but other times have one"
            raise InstanceError(f"{message}; give a zone to all times, or to none") from None
        ties = {id(m.tzinfo): m for m in moments if m == earliest}.values()
        earliest = min(ties, key=lambda moment: str(moment.tzinfo))
        return cls(first_day or earliest.date(), _whole_zone(earliest.tzinfo))

    @cached_property
    def _midnight(self) -> datetime:
        """Return the start of the first day, in the timeline's zone."""
        return datetime.combine(self.first_day or PLACEHOLDER_DATE, time(), self.zone)

    @cached_property
    def origin(self) -> datetime:
        """Return the start of the first day, in UTC if there is a zone, where sums are exact."""
        return self._midnight if self.zone is None else self._midnight.astimezone(UTC)

    def minutes_at(self, moment: datetime, name: str = "a time") -> float:
        """Return the minutes from the first midnight to `moment`; negative if that is earlier.

        Raise an `InstanceError` that calls the moment `name` if only one of it and the timeline
        has a zone, or if it has a real date while the timeline has only the placeholder.
        """
        if self.first_day is None and moment.year != PLACEHOLDER_DATE.year:
            cause = "has a date, but the problem names none; give a time of day"
            raise InstanceError(f"{name} ({moment}) {cause}")
        if (moment.tzinfo is None) != (self.zone is None):
            has, have = ("no", "one") if self.zone else ("a", "none")
            cause = f"has {has} time zone, but the problem's times have {have}"
            raise InstanceError(f"{name} ({moment}) {cause}")
        return (moment - self.origin) / MINUTE

    def minutes_until(self, day: date | None) -> float:
        """Return the minutes from the first midnight to that of `day`; 0 if either has no date."""
        if day is None or self.first_day is None:
            return 0
        return self.minutes_at(datetime.combine(day, time(), self.zone))

    def datetime_at(self, minutes: float) -> datetime:
        """Return the moment that is `minutes` after the first midnight, in the timeline's zone.

        A time past the end of the calendar, such as infinity, becomes `datetime.max`.
        """
        try:
            moment = self.origin + timedelta(minutes=minutes)
            return moment if self.zone is None else moment.astimezone(self.zone)
        except (OverflowError, ValueError):
            return datetime.max.replace(tzinfo=self.zone and UTC)

    def to_clock(self, minutes: float) -> float:
        """Return what the clocks show, in minutes since the first midnight, after `minutes`."""
        return minutes + self._clock_change(self.datetime_at(minutes)) if self.zone else minutes

    def from_clock(self, minutes: float) -> float:
        """Return the minutes that have passed when the clocks show `minutes` since midnight."""
        if self.zone is None or minutes > 1e9:
            return minutes
        return minutes - self._clock_change(self._midnight + timedelta(minutes=minutes))

    def _clock_change(self, moment: datetime) -> float:
        """Return the minutes by which the clocks go forward from the first midnight to `moment`."""
        before, after = (m.utcoffset() or timedelta() for m in (self._midnight, moment))
        return (after - before) / MINUTE


def zone_name(zone: tzinfo | None) -> str | None:
    """Return the name of a zone of `zoneinfo` or pytz, such as "Europe/London", or else None."""
    name: str | None = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return name


def _whole_zone(zone: tzinfo | None) -> tzinfo | None:
    """Return a named pytz zone, which has one fixed offset, as a `ZoneInfo`; any other as it is."""
    if hasattr(zone, "localize") and (name := zone_name(zone)):
        from zoneinfo import ZoneInfo  # noqa: PLC0415 (slow to import)

        return ZoneInfo(name)
    return zone
