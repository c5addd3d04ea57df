"""This module defines the label: a way to schedule a route so far, for a range of start times."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from filo2x.schedule.shift import HUGE, Shift

RESTED: Final = -HUGE  # as `Label.unrested`: the rest of the route needs no rest
NO_HISTORY: Final = -1
PAUSE_SHARE: Final = 1.0 - 1e-7  # a pause of this share of a rest counts, to allow for rounding
_SLOPE_TOLERANCE: Final = 1e-9


@final
class Label:
    """A `Label` is the state of a vehicle at some point of its route, as a function of its start.

    The route may start at any time from `start` to `start + span`. The fields hold the state for
    the first of those times. If the route starts one unit of time later, a field grows by its
    slope. Where the state is not linear in the start, several labels describe it piece by piece.
    """

    def __init__(self) -> None:
        self.start = 0.0
        self.span = 0.0
        self.now = 0.0  # the time
        self.now_slope = 0.0
        self.left = 0.0  # what is left of the current leg: a time, or with traffic a share
        self.left_slope = 0.0
        self.driving = 0.0  # the driving time so far
        self.driving_slope = 0.0
        self.unrested = 0.0  # the driving time since the last rest, or `RESTED`
        self.unrested_slope = 0.0
        self.pause = 0.0  # how long the driver has now been neither driving nor working
        self.has_first_part = False  # whether the first part of the next rest has been taken
        self.num_breaks: i64 = 0  # the number of breaks taken, rests aside
        self.late_cost = 0.0  # the cost of lateness so far
        self.warp = 0.0  # the time warp so far: the sum of the times by which it broke rules
        self.history: i64 = NO_HISTORY  # its last entry in the `History`, if one is kept

    def copy_from(self, other: "Label") -> None:
        """Give this label all the fields of another."""
        self.start, self.span = other.start, other.span
        self.now, self.now_slope = other.now, other.now_slope
        self.left, self.left_slope = other.left, other.left_slope
        self.driving, self.driving_slope = other.driving, other.driving_slope
        self.unrested, self.unrested_slope = other.unrested, other.unrested_slope
        self.pause, self.has_first_part = other.pause, other.has_first_part
        self.num_breaks = other.num_breaks
        self.late_cost, self.warp, self.history = other.late_cost, other.warp, other.history

    def delay(self, time: float) -> None:
        """Drop the first `time` of the range of starts."""
        self.start += time
        self.span -= time
        self.now += self.now_slope * time
        self.left += self.left_slope * time
        self.driving += self.driving_slope * time
        self.unrested += self.unrested_slope * time

    def wait_until(self, shift: Shift, time: float) -> None:
        """Wait until `time`. The starts that would wait are dropped, apart from the latest."""
        if self.now < time:
            if self.span > 0.0:
                self.delay(self.delay_to_reach(time))
            self.extend_pause(shift, time - self.now)
            self.now = time

    def delay_to_reach(self, time: float) -> float:
        """Return by how much the start must be delayed for `now` to be `time`, at most `span`."""
        if self.now_slope <= 0.0:
            return self.span
        return min(self.span, max(0.0, time - self.now) / self.now_slope)

    def restrict(self, excess: float, slope: float) -> None:
        """Keep only the starts at which an amount is at most 0, if there are any.

        The amount is `excess` at the first start, and grows by `slope` as the start is delayed.
        """
        if excess <= 0.0 and slope > _SLOPE_TOLERANCE:
            self.span = min(self.span, -excess / slope)
        elif excess > 0.0 and slope < -_SLOPE_TOLERANCE and excess <= -slope * self.span:
            self.delay(-excess / slope)

    def rest_length(self, shift: Shift) -> float:
        """Return how long a pause must last in all to complete the driver's next rest."""
        return (
            shift.rest_duration - shift.first_part if self.has_first_part else shift.rest_duration
        )

    def extend_pause(self, shift: Shift, time: float) -> None:
        """Add time to the driver's pause, and note it if that completes a rest."""
        if self.unrested > RESTED:
            self.pause += time
            if self.pause >= self.rest_length(shift) * PAUSE_SHARE:
                self.unrested, self.unrested_slope, self.has_first_part = 0.0, 0.0, False

    def end_pause(self, shift: Shift) -> None:
        """End the driver's pause, and note it if that was the first part of a rest."""
        has_driven = self.unrested > 1e-7 * shift.max_unrested or (
            self.unrested_slope > 0.0 and self.span > 0.0
        )
        if has_driven and 0.0 < shift.first_part * PAUSE_SHARE <= self.pause:
            self.has_first_part = True
        self.pause = 0.0

    def dominates(self, other: "Label", shift: Shift, tolerance: float) -> bool:
        """Return whether this label has, for each start of `other`, a state that is no worse.

        Both must be at the same position, with as many breaks. `tolerance` is a time.
        """
        if self.late_cost > other.late_cost or not self._covers(other, 0.0, shift, tolerance):
            return False
        return other.span == 0.0 or self._covers(other, other.span, shift, tolerance)

    def _covers(self, other: "Label", delay: float, shift: Shift, tolerance: float) -> bool:
        """Return whether a start of this label is as good as the start of `other` after `delay`.

        It must be no earlier, be ready no later, and leave the driver at least as rested.
        """
        own_delay = max(0.0, other.start - self.start + delay)
        if own_delay > self.span + tolerance:
            return False
        lead = other.now + other.now_slope * delay - (self.now + self.now_slope * own_delay)
        if lead < -tolerance:
            return False
        if shift.counts_driving:
            driving = other.driving + other.driving_slope * delay + tolerance
            if self.driving + self.driving_slope * own_delay > driving:
                return False
        if self.unrested <= RESTED:
            return True
        if other.unrested <= RESTED:
            return False
        unrested = other.unrested + other.unrested_slope * delay + tolerance
        if self.unrested + self.unrested_slope * own_delay <= unrested:
            if self.pause >= other.pause and (self.has_first_part or not other.has_first_part):
                return True
        return not shift.num_conditions and lead >= shift.rest_duration  # It could rest now.

    def is_continued_by(self, other: "Label", tolerance: float) -> bool:
        """Return whether `other` is the same linear function, from a start within this range."""
        delay = other.start - self.start
        if self.span == 0.0 or other.span == 0.0 or not 0.0 <= delay <= self.span + tolerance:
            return False
        gap = abs(self.now + self.now_slope * delay - other.now)
        gap += abs(self.driving + self.driving_slope * delay - other.driving)
        gap += abs(self.unrested + self.unrested_slope * delay - other.unrested)
        kink = abs(self.now_slope - other.now_slope) + abs(self.driving_slope - other.driving_slope)
        kink += abs(self.unrested_slope - other.unrested_slope)
        gap += abs(self.pause - other.pause)
        is_alike = self.late_cost == other.late_cost and self.has_first_part == other.has_first_part
        return is_alike and gap <= tolerance and kink <= _SLOPE_TOLERANCE


@final
class LabelList:
    """A `LabelList` is a list of labels that keeps its memory when it is emptied."""

    def __init__(self) -> None:
        self.items = vec[Label]()  # the entries from `size` on are not in the list
        self.size: i64 = 0

    def push(self, label: Label) -> None:
        """Append a label."""
        size = self.size
        if size == len(self.items):
            self.items = append(self.items, label)
        else:
            self.items[size] = label
        self.size = size + 1

    def pop(self) -> Label:
        """Remove the last label, and return it."""
        self.size = size = self.size - 1
        return self.items[size]

    def push_copy(self, label: Label) -> Label:
        """Append a copy of a label, and return it. It reuses an object that was in this list."""
        size = self.size
        if size == len(self.items):
            self.items = append(self.items, Label())
        self.size = size + 1
        copy = self.items[size]
        copy.copy_from(label)
        return copy
