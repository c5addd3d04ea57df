"""This module holds the rules on time that belong to a vehicle, in the form that is compiled."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

HUGE: Final = 1e200  # means "no limit"; unlike infinity, HUGE - HUGE is 0


@final
class Shift:
    """A `Shift` holds a vehicle's hours, its breaks, its driver's limits and its traffic periods.

    One thread may use it at a time.
    """

    def __init__(
        self,
        breaks: list[tuple[float, list[tuple[float, float]]]],
        periods: list[tuple[float, int]],
    ) -> None:
        """Create a shift whose other fields have defaults, for the caller to overwrite.

        `breaks` holds the duration and the time windows of each break, in order. `periods` holds
        the end and the traffic condition of each period, in order; it is empty with no traffic.
        """
        self.tw_early = 0.0  # the earliest start of a route
        self.tw_late = HUGE  # the latest end of a route
        self.max_duration = HUGE  # of the time from a route's start to its end
        self.max_driving = HUGE  # of a route's total driving time
        self.tries_later_windows = False  # whether they are tried where they allow a later start
        self.counts_driving = False  # whether a cost or a limit needs a driving time that can vary

        # The breaks that have time windows.
        self.num_breaks: i64 = len(breaks)
        # How many of them, from the first, every route takes. A route goes without any of the
        # others if it ends before that break's last window closes.
        self.min_breaks: i64 = len(breaks)
        self.break_durations = vec[float]([duration for duration, _ in breaks])
        firsts = [0]
        for _, windows in breaks:
            firsts.append(firsts[-1] + len(windows))
        # A break's windows are `range(first_window[index], first_window[index + 1])`.
        self.first_window = vec[i64](firsts)
        self.window_early = vec[float]([early for _, pairs in breaks for early, _ in pairs])
        self.window_late = vec[float]([min(late, HUGE) for _, pairs in breaks for _, late in pairs])
        closings = [min(pairs[-1][1], HUGE) for _, pairs in breaks] + [HUGE]
        # By number of breaks taken: the time by which the next one must start.
        self.break_deadlines = vec[float]([min(closings[i:]) for i in range(len(closings))])

        # The driver's rests, which are the breaks that a limit on driving calls for.
        self.max_unrested = HUGE  # the most driving between two rests
        self.rest_duration = 0.0
        self.first_part = 0.0  # the length of the first of a rest's two parts; 0 if it is not split
        self.service_is_rest = False  # whether time at a stop counts towards a rest
        self.initial_unrested = 0.0  # the driving since the last rest, as a route starts
        self.has_initial_first_part = False  # whether a first part has been taken by then

        # Traffic. In a period, each arc has the travel time of that period's condition.
        self.num_conditions: i64 = max([condition + 1 for _, condition in periods], default=0)
        self.period_ends = vec[float]([min(end, HUGE) for end, _ in periods])
        self.conditions = vec[i64]([condition for _, condition in periods])
        self.cycle = HUGE  # the time after which the periods repeat
        self.period: i64 = 0  # the last result of `period_at`, from which the next call looks

    def period_at(self, time: float) -> i64:
        """Return the traffic period that contains a time. A period does not contain its end."""
        period = self.period
        while period > 0:
            previous = period - 1
            if self.period_ends[previous] <= time:
                break
            period = previous
        while self.period_ends[period] <= time and period + 1 < len(self.period_ends):
            period += 1
        self.period = period
        return period
