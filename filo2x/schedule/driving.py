"""This module drives a label along a leg, at a speed that may change on the way.

The speed is a step function of the clock (Ichoua, Gendreau and Potvin 2003), so a vehicle that
leaves later never arrives earlier.
"""

from typing import final

from mypy_extensions import i64

from filo2x.schedule.label import RESTED, Label, LabelList
from filo2x.schedule.shift import HUGE, Shift
from filo2x.schedule.visits import Visits


@final
class Driving:
    """`Driving` moves labels along legs, and splits a label where its state stops being linear."""

    def __init__(self, pool: LabelList) -> None:
        """Prepare to drive. New labels come from `pool`."""
        self.pool = pool
        self.split_off = LabelList()  # the later pieces of labels, which the caller must drive on
        self.tolerance = 0.0  # two times that differ by less count as equal; set by the caller

    def drive(
        self, label: Label, shift: Shift, visits: Visits, position: i64, until: float
    ) -> None:
        """Drive towards a position until the leg ends, the time is `until`, or a rest is due.

        If that is not the same for all of the label's starts, it keeps the first of them, and the
        others go to `split_off`.
        """
        if not shift.num_conditions and until >= HUGE and label.unrested <= RESTED:
            _advance(label, label.left, label.left_slope)
            label.left = label.left_slope = 0.0
            return
        while label.now < until - self.tolerance:
            deadline, pace = until, 1.0
            if shift.num_conditions:
                period = shift.period_at(label.now + self.tolerance)
                cell = position * shift.num_conditions + shift.conditions[period]
                deadline, pace = min(until, shift.period_ends[period]), visits.traffic_times[cell]
            if not self._drive_at_pace(label, shift, pace, deadline):
                return

    def _drive_at_pace(self, label: Label, shift: Shift, pace: float, deadline: float) -> bool:
        """Drive until the leg ends, a rest is due or the time is `deadline`.

        `pace` is the time for one unit of `label.left`. Return whether the deadline came first.
        """
        to_end, end_slope = label.left * pace, label.left_slope * pace
        to_rest, rest_slope = shift.max_unrested - label.unrested, -label.unrested_slope
        to_deadline, deadline_slope = deadline - label.now, -label.now_slope
        time, slope, arrives, is_cut_short = to_end, end_slope, True, False
        if pace > 0.0 and self._is_less(label, to_rest - time, rest_slope - slope):
            time, slope, arrives = to_rest, rest_slope, False
        if pace > 0.0 and self._is_less(label, to_deadline - time, deadline_slope - slope):
            time, slope, arrives, is_cut_short = to_deadline, deadline_slope, False, True
        has_rule = label.unrested > RESTED
        if has_rule and label.span > 0.0:
            is_just_in_time = abs(to_rest - to_end) <= self.tolerance and rest_slope < end_slope
            is_short = slope > 1e-9 and time < 0.5 * _min_drive(label, shift) + self.tolerance
            if is_just_in_time or is_short:  # The first start differs from those just after it.
                first = self.pool.push_copy(label)
                first.span = 0.0
                self.split_off.push(first)
            if is_short and _min_drive(label, shift) > 4.0 * self.tolerance:
                label.delay(min(label.span, (_min_drive(label, shift) - time) / slope))
                return True
        if label.span > 0.0:
            span = min(label.span, _zero_of(to_deadline, deadline_slope))
            span = min(span, _zero_of(to_end - time, end_slope - slope))
            span = min(span, _zero_of(to_rest - time, rest_slope - slope))
            span = min(span, _zero_of(to_deadline - time, deadline_slope - slope))
            if label.now_slope + slope < -1e-9:
                self._split_at_ends(label, span)
            elif span < label.span:
                self._split(label, span)
            if has_rule and slope < -1e-9:
                self._drop_starts(label, max(0.0, time - _min_drive(label, shift)) / -slope)
        if has_rule and self._is_less(label, -time, -slope):
            label.end_pause(shift)
        time = max(time, 0.0)
        _advance(label, time, slope)
        if arrives:
            label.left = label.left_slope = 0.0
        else:
            label.left, label.left_slope = label.left - time / pace, label.left_slope - slope / pace
        return is_cut_short

    def _is_less(self, label: Label, difference: float, slope: float) -> bool:
        """Return whether a difference of times is negative at, or just after, the first start."""
        if difference < -self.tolerance:
            return True
        return difference <= self.tolerance and slope < -1e-9 and label.span > 0.0

    def _split(self, label: Label, span: float) -> None:
        """Cut a label's range of starts to `span`, and put the later starts in `split_off`."""
        later = self.pool.push_copy(label)
        later.delay(span)
        label.span = span
        self.split_off.push(later)

    def _drop_starts(self, label: Label, span: float) -> None:
        """Cut a label's range of starts to `span`, and put only its last start in `split_off`."""
        if span < label.span:
            self._split(label, label.span)
            label.span = span

    def _split_at_ends(self, label: Label, span: float) -> None:
        """Keep only a label's first start, and put its starts from `span` on in `split_off`.

        This is for a range in which a later start means an earlier rest. The other code needs a
        time that never falls as the start is delayed.
        """
        self._split(label, span)
        label.span = 0.0


def _min_drive(label: Label, shift: Shift) -> float:
    """Return the shortest drive that the choice of a start may put directly after a pause.

    Two pauses with no drive between them are one, and cannot be the two parts of a rest. So a
    range of starts must not end at a drive of no length.
    """
    follows_pause = label.pause > 0.0 or label.unrested <= 0.0
    return 0.02 * shift.rest_duration if follows_pause and shift.first_part > 0.0 else 0.0


def _zero_of(value: float, slope: float) -> float:
    """Return the delay after which a positive value that changes by `slope` is 0, or `HUGE`."""
    return value / -slope if slope < -1e-9 and 0.0 < value < 1e100 else HUGE


def _advance(label: Label, time: float, slope: float) -> None:
    """Add a driving time, which grows by `slope` as the start is delayed, to a label's times."""
    label.now += time
    label.now_slope += slope
    label.driving += time
    label.driving_slope += slope
    if label.unrested > RESTED:
        label.unrested += time
        label.unrested_slope += slope
