"""This module finds the ways to schedule a route, by extending labels from its start to its end.

A *break* has time windows. A *rest* is a pause that the limit on driving calls for. A rest is taken
when the limit is reached, or earlier where a wait, a break or perhaps a service covers part of it.

These choices are fixed:

- A route never starts later if that adds lateness.
- A vehicle never waits, and a break is never moved, just to sit out heavy traffic.
- During a ride with a time limit no break is taken, and a rest only when it is due. With traffic,
  a route starts no later than the first pickup of such a ride needs.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.schedule.driving import Driving
from filo2x.schedule.history import REST, VISIT, History
from filo2x.schedule.label import RESTED, Label, LabelList
from filo2x.schedule.shift import HUGE, Shift
from filo2x.schedule.visits import Visits

# The most labels that are kept at one position. Further ones, which start later, are dropped.
MAX_LABELS: Final = 256
_NO_BREAK: Final = -1  # as a break's window: the vehicle is driving to the next visit


@final
class Scheduler:
    """A `Scheduler` finds the schedules of a route that have the least time warp.

    Fill `visits`, call `run`, and choose among `labels`. Each method that takes a label may change
    it, and passes it on towards `_offer`.
    """

    def __init__(self, visits: Visits, tolerance: float, keeps_history: bool) -> None:
        """Prepare to schedule routes over the nodes of `visits`.

        A time may pass its limit by the share `tolerance`. With `keeps_history`, the activities are
        recorded, and a late vehicle stays late. Otherwise it goes back in time (Vidal et al. 2013).
        """
        self.visits = visits
        self.shift = Shift([], [])
        self.relative_tolerance = tolerance
        self.tolerance = 0.0  # as a time, at the current position
        self.keeps_history = keeps_history
        self.history = History()
        self.blank = Label()
        self.pool = LabelList()  # owns every label of one run
        self.driving = Driving(self.pool)
        self.labels = LabelList()  # those after the current position
        self.previous = LabelList()  # those before it
        self.warp = 0.0  # the time warp of each of `labels`
        self.may_overlap = False  # whether one of `labels` may dominate or continue another
        self.is_crowded = False  # whether pruning has left so many labels that it is not repeated
        self.position: i64 = 0  # the position that the labels are being extended to
        self.ride_end: i64 = 0  # the last position that rides with time limits connect with it
        self.work: i64 = 0  # of the last run: about one unit for each label and comparison
        self.driving_ahead = 0.0  # an upper bound on the driving time after `ride_end`
        # By pickup of a ride with a time limit: when its service starts and ends, the waiting
        # until then, and the time until which it is put off to shorten the ride.
        self.picked_up = vec[float]([0.0] * len(visits.max_ride))
        self.ride_start = vec[float]([0.0] * len(visits.max_ride))
        self.waited = vec[float]([0.0] * len(visits.max_ride))
        self.not_before = vec[float]([0.0] * len(visits.max_ride))
        self.rides_may_fit = True  # False once a ride is too long even without its waiting

    def run(self, shift: Shift, chooses_start: bool) -> float:
        """Fill `labels` with the best ways to drive the whole route, and return their time warp.

        Each has a single start. Without `chooses_start`, that is the earliest. The limits on
        duration and driving only guide the choice of starts, and give no time warp.
        """
        visits, self.shift = self.visits, shift
        self.pool.size = self.position = self.ride_end = self.work = 0
        label = self.pool.push_copy(self.blank)
        label.start = label.now = shift.tw_early
        label.now_slope, label.unrested = 1.0, RESTED
        if chooses_start:
            label.span = max(0.0, self._last_start() - label.start)
        if shift.max_unrested < HUGE:
            label.unrested = shift.initial_unrested
            label.has_first_part = shift.has_initial_first_part
            self.driving_ahead = self._max_driving(1, visits.last)
        self._begin_position(label.now)
        self._arrive(label)
        while self._end_position() < visits.last:
            previous = self.labels
            self.labels, self.previous = self.previous, previous
            self.position = self.ride_end = position = self.ride_end + 1
            if len(visits.max_ride):
                self.ride_end = visits.ride_end(position)
            if shift.max_unrested < HUGE:
                self.driving_ahead -= self._max_driving(position, self.ride_end)
            self._begin_position(previous.items[0].now + visits.travel_times[position])
            left = 1.0 if shift.num_conditions else visits.travel_times[position]
            for index in range(previous.size):
                label = previous.items[index]
                label.left = left
                self._travel(label, shift)
        self._choose_starts()
        return self.warp

    def _last_start(self) -> float:
        """Return a time after which no start is useful, or `HUGE` if there is no traffic.

        With traffic, the number of labels grows with the range of starts. So the range ends where
        the highest speeds would miss a window, or one cycle of traffic after the last one opens.
        """
        visits, shift, count = self.visits, self.shift, self.shift.num_conditions
        if not count:
            return HUGE
        last_start, last_opening, elapsed = HUGE, shift.tw_early, 0.0
        for position in range(visits.last + 1):
            fastest = HUGE if position else 0.0
            for cell in range(position * count, (position + 1) * count):
                fastest = min(fastest, visits.traffic_times[cell])
            last_window = visits.first_window[visits.nodes[position] + 1] - 1
            opening = max(visits.window_early[last_window], visits.release_at(position))
            closing = min(visits.window_late[last_window], shift.tw_late)
            last_opening = max(last_opening, opening)
            last_start = min(last_start, closing - elapsed - fastest)
            elapsed += fastest + visits.service_times[position]
        return min(last_start, last_opening + shift.cycle)

    def _max_driving(self, first: i64, last: i64) -> float:
        """Return the most that the legs into the positions from `first` to `last` can take."""
        visits, count, total = self.visits, self.shift.num_conditions, 0.0
        for position in range(first, last + 1):
            slowest = 0.0 if count else visits.travel_times[position]
            for cell in range(position * count, (position + 1) * count):
                slowest = max(slowest, visits.traffic_times[cell])
            total += slowest
        return total

    def _begin_position(self, time: float) -> None:
        """Empty `labels`, and set the tolerance for times of about this size."""
        self.labels.size, self.warp = 0, HUGE
        self.may_overlap = self.is_crowded = False
        self.tolerance = self.driving.tolerance = min(self.relative_tolerance * (time + 1.0), 0.25)

    def _end_position(self) -> i64:
        """Drop the needless labels, note the earliest departure, and return the position."""
        labels, position = self.labels, self.ride_end
        self.work += 8 * labels.size
        if labels.size > 1 and self.may_overlap:
            self._prune(labels, self.shift)
        if self.warp == 0.0 and len(self.visits.departures):
            departure = HUGE
            for index in range(labels.size):
                departure = min(departure, labels.items[index].now)
            self.visits.departures[position] = departure
        return position

    def _travel(self, label: Label, shift: Shift) -> None:
        """Take a label from anywhere on the current leg to its end, with each choice of breaks.

        The first of equally good labels is kept. So a break comes on the last leg that suits it.
        """
        if label.num_breaks == shift.num_breaks:
            self._drive(label, shift, HUGE, _NO_BREAK)
        else:
            self._drive(self.pool.push_copy(label), shift, HUGE, _NO_BREAK)
            self._drive_to_break(label, shift)

    def _drive_to_break(self, label: Label, shift: Shift) -> None:
        """Take copies of a label to their next break, on the current leg, in each useful window.

        The break starts as early as it can. If it can count as a rest, it is also tried as late as
        it can, and in every window.
        """
        self.may_overlap = True
        last_window = shift.first_window[label.num_breaks + 1] - 1
        for window in range(shift.first_window[label.num_breaks], last_window + 1):
            late = shift.window_late[window]
            if label.now <= late + self.tolerance or window == last_window:
                self._drive(self.pool.push_copy(label), shift, shift.window_early[window], window)
                if label.unrested > RESTED:
                    self._drive(self.pool.push_copy(label), shift, late, window)
                elif not self._needs_later_window(label, late):
                    return

    def _needs_later_window(self, label: Label, late: float) -> bool:
        """Return whether a label has starts, worth trying, that miss a window closing at `late`."""
        latest = label.now + label.now_slope * label.span
        return self.shift.tries_later_windows and latest > late * (1.0 + 1e-9)

    def _drive(self, label: Label, shift: Shift, until: float, window: i64) -> None:
        """Drive a label up to the time `until`, and go on with its next break in `window`.

        With `_NO_BREAK`, go on with the visit at the end of the leg, or with a rest that is due.
        """
        split_off = self.driving.split_off
        num_others = split_off.size
        while True:
            self.driving.drive(label, shift, self.visits, self.position, until)
            if window != _NO_BREAK:
                early, late = shift.window_early[window], shift.window_late[window]
                self._try_rests(label, shift, label.num_breaks, early, late)
            elif label.left == 0.0 and label.left_slope == 0.0:
                self._arrive(label)
            else:
                self._take_due_rest(label, self.position)
                self._travel(label, shift)
            if split_off.size == num_others:
                return
            label = split_off.pop()

    def _take_due_rest(self, label: Label, position: i64) -> None:
        """Complete the driver's rest, on the leg into a position."""
        self.may_overlap = True
        self._spend(label, position, REST, label.rest_length(self.shift) - label.pause)

    def _spend(self, label: Label, position: i64, kind: i64, duration: float) -> None:
        """Let a label spend time on an activity, at a position or on the leg into it."""
        if self.keeps_history:
            self.history.add(label, position, kind, duration)
        label.now += duration
        if label.unrested > RESTED:
            if self._is_pause(label, kind):
                label.extend_pause(self.shift, duration)
            else:
                label.end_pause(self.shift)

    def _is_pause(self, label: Label, kind: i64) -> bool:
        """Return whether an activity counts towards a rest.

        A visit before the route's first drive never does: on a route that carries on from an
        earlier plan, its time stands for all of the past.
        """
        return kind != VISIT or (self.shift.service_is_rest and label.driving > 0.0)

    def _arrive(self, label: Label) -> None:
        """Go on with the visit at the current position, in each useful time window."""
        visits, shift, position = self.visits, self.shift, self.position
        node, release = visits.nodes[position], visits.release_at(position)
        window = visits.first_open_window(node, max(label.now, release) - self.tolerance)
        next_node = node + 1
        last_window = visits.first_window[next_node] - 1
        if position == visits.last and label.num_breaks < shift.min_breaks:
            return
        while True:
            early, late = max(release, visits.window_early[window]), visits.window_late[window]
            is_last_try = window == last_window or not self._needs_later_window(label, late)
            option = label if is_last_try else self.pool.push_copy(label)
            if position == visits.last:
                late = min(late, shift.tw_late)
            self._try_rests(option, shift, VISIT, early, late)
            if is_last_try:
                return
            window, self.may_overlap = window + 1, True

    def _try_rests(self, label: Label, shift: Shift, kind: i64, early: float, late: float) -> None:
        """Go on with a visit or a break in a time window, without a rest and with each useful one.

        A rest is useful if it overlaps the wait for the window, or an activity that counts as rest.
        """
        if label.unrested <= RESTED:
            self._perform(label, shift, kind, early, late, 0.0)
            return
        self._perform(self.pool.push_copy(label), shift, kind, early, late, 0.0)
        if self.position > 0 and label.unrested + label.unrested_slope > 0.0:
            self._rest_around(label, kind, early, late, label.rest_length(shift))
            if shift.first_part > 0.0 and not label.has_first_part:
                self._rest_around(label, kind, early, late, shift.first_part)

    def _rest_around(
        self, original: Label, kind: i64, early: float, late: float, length: float
    ) -> None:
        """Go on with a visit or a break, on a copy of a label whose pause is made `length` long.

        The rest comes first, unless the activity counts towards it. Then only as much comes first
        as the wait covers, and the remainder follows the activity. For later starts, all follows.
        Before a ride with a time limit, a rest is tried even if it overlaps nothing.
        """
        position, wait = self.position, max(0.0, early - original.now)
        begins_ride = kind == VISIT and self.ride_end > position
        before, after = length - original.pause, 0.0
        counts = self._is_pause(original, kind) and not begins_ride
        if counts:
            visits, shift = self.visits, self.shift
            duration = (
                visits.service_times[position] if kind == VISIT else shift.break_durations[kind]
            )
            after = max(0.0, before - duration - wait)
            before = min(wait, before - duration)
        overlaps = wait > 0.0 or before + after < length
        covered = wait if original.span == 0.0 else 0.0  # A later start would not wait.
        is_in_time = original.now + before <= late + self.tolerance
        if (overlaps or begins_ride) and before + after > covered and is_in_time:
            label, self.may_overlap = self.pool.push_copy(original), True
            if counts and before > 0.0 and label.span > 0.0:
                later = self.pool.push_copy(original)
                self._perform(later, self.shift, kind, early, late, before + after)
            if before > 0.0:
                self._spend(label, position, REST, before)
            self._perform(label, self.shift, kind, early, late, after)

    def _perform(
        self, label: Label, shift: Shift, kind: i64, early: float, late: float, rest_after: float
    ) -> None:
        """Wait for a time window, do the visit or the break and then rest, and go on from there."""
        position = self.position
        if kind == VISIT and self.ride_end > position:
            self._serve_rides(label, early)
            return
        if label.now < early:
            self.may_overlap = True
            drives_less = label.unrested_slope > 0.0 or (
                shift.counts_driving and label.driving_slope > 0.0
            )
            if drives_less and label.span > 0.0:  # The first start waits longest, but drives less.
                first = self.pool.push_copy(label)
                first.span = 0.0
                self._perform(first, shift, kind, early, late, rest_after)
            label.wait_until(shift, early)
        if kind == VISIT:
            self._serve(label, position, late)
            if rest_after > 0.0:
                label.left = HUGE  # The rest is at the beginning of the next leg.
                self._spend(label, position + 1, REST, rest_after)
            self._offer(label, shift)
            return
        self._keep_deadline(label, late)
        if len(self.visits.break_overloads):
            label.warp += self.visits.break_overloads[position * shift.num_breaks + kind]
        self._spend(label, position, kind, shift.break_durations[kind])
        label.num_breaks += 1
        if rest_after > 0.0:
            self._spend(label, position, REST, rest_after)
        self._travel(label, shift)

    def _keep_deadline(self, label: Label, deadline: float) -> None:
        """Drop the starts that take a label past `deadline`. If all do, it gets time warp."""
        if label.now > deadline + self.tolerance:
            label.warp, label.span = label.warp + label.now - deadline, 0.0
            if not self.keeps_history:
                label.now = deadline
        elif label.span > 0.0 and deadline < 1e100:
            label.span = label.delay_to_reach(deadline)

    def _serve(self, label: Label, position: i64, late: float) -> None:
        """Serve the visit at a position now, in a time window that closes at `late`."""
        visits = self.visits
        self._keep_deadline(label, late)
        if len(visits.late_cost):
            node = visits.nodes[position]
            due_time = visits.due_time[node]
            label.late_cost += visits.late_cost[node] * max(0.0, label.now - due_time)
            self._keep_deadline(label, max(label.now, due_time))
        self._spend(label, position, VISIT, visits.service_times[position])

    def _serve_rides(self, label: Label, early: float) -> None:
        """Serve all positions up to `ride_end`, the first of them from the time `early` on.

        While a ride is too long, they are served again with that pickup put off. If that fails, the
        overrun of the first try counts as time warp.
        """
        visits, self.may_overlap, self.rides_may_fit = self.visits, True, True
        num_windows: i64 = 0
        for position in range(self.position, self.ride_end + 1):
            node = visits.nodes[position]
            num_windows += visits.first_window[node + 1] - visits.first_window[node]
            self.not_before[node] = early if position == self.position else 0.0
        if label.unrested_slope != 0.0:
            label.span = 0.0
        first_try = self.pool.push_copy(label)
        overrun = self._serve_rides_once(first_try)
        may_succeed = overrun > 0.0 and first_try.warp == label.warp and self.rides_may_fit
        first_try.warp += overrun
        for _try in range(num_windows * i64(may_succeed)):
            next_try = self.pool.push_copy(label)
            overrun = self._serve_rides_once(next_try)
            if next_try.warp > label.warp:
                break
            if overrun == 0.0:
                self._offer(next_try, self.shift)
                return
        self._offer(first_try, self.shift)

    def _serve_rides_once(self, label: Label) -> float:
        """Serve all positions up to `ride_end`, and return the total time by which rides overrun.

        No service starts before its `not_before`. That time is moved later at the pickup of each
        ride that overruns.
        """
        visits, shift, total, waited = self.visits, self.shift, 0.0, 0.0
        self.work += 8 * (self.ride_end - self.position)
        for position in range(self.position, self.ride_end + 1):
            node, service = visits.nodes[position], visits.service_times[position]
            if position > self.position:
                label.left = 1.0 if shift.num_conditions else visits.travel_times[position]
                self.driving.drive(label, shift, visits, position, HUGE)
                while label.left > 0.0:
                    self._take_due_rest(label, position)
                    self.driving.drive(label, shift, visits, position, HUGE)
            ready = max(label.now, max(self.not_before[node], visits.release_at(position)))
            window = visits.first_open_window(node, ready - self.tolerance)
            start = max(ready, visits.window_early[window])
            waited += start - label.now
            label.wait_until(shift, start)
            if shift.num_conditions or label.span == 0.0:
                label.span = label.now_slope = label.driving_slope = label.unrested_slope = 0.0
            self._serve(label, position, visits.window_late[window])
            if not visits.has_ride_limit(node):
                continue
            pickup, start = visits.pickup[node], label.now - service
            if pickup == node:
                self.picked_up[node], self.ride_start[node] = start, label.now
                self.waited[node] = waited
                continue
            overrun = start - self.ride_start[pickup] - visits.max_ride[node]
            tolerance = min(self.relative_tolerance * start, 0.25)
            if overrun > tolerance:
                self.not_before[pickup] = self.picked_up[pickup] + overrun
                total += overrun
                if overrun > waited - self.waited[pickup] + tolerance:
                    self.rides_may_fit = False
        return total

    def _offer(self, label: Label, shift: Shift) -> None:
        """Add a label to `labels`, unless it has more time warp than they have.

        A label whose next break can no longer start in time gets time warp for that.
        """
        label.left = label.left_slope = 0.0
        if label.num_breaks < shift.num_breaks:
            self._keep_deadline(label, shift.break_deadlines[label.num_breaks])
        if label.unrested > RESTED:
            most = label.unrested + max(0.0, label.unrested_slope) * label.span
            if most + self.driving_ahead <= shift.max_unrested:
                label.unrested, label.unrested_slope, label.pause = RESTED, 0.0, 0.0
                label.has_first_part, self.may_overlap = False, True
        if label.warp < self.warp or not self.labels.size:
            self.warp, self.labels.size = label.warp, 0
        if self.labels.size == MAX_LABELS and not self.is_crowded:
            self._prune(self.labels, shift)
            self.is_crowded = 2 * self.labels.size > MAX_LABELS
        if not label.warp > self.warp and self.labels.size < MAX_LABELS:
            self.labels.push(label)

    def _prune(self, labels: LabelList, shift: Shift) -> None:
        """Remove each label that another dominates, and join the labels that form one line."""
        num_kept, tolerance = i64(0), self.tolerance
        self.work += labels.size * labels.size >> 1
        for index in range(labels.size):
            label, is_needed, size = labels.items[index], True, i64(0)
            for cursor in range(num_kept):
                kept = labels.items[cursor]
                if is_needed and kept.num_breaks == label.num_breaks:
                    if kept.dominates(label, shift, tolerance):
                        is_needed = False
                    elif label.dominates(kept, shift, tolerance):
                        continue
                    elif kept.is_continued_by(label, tolerance):
                        self._join(kept, label)
                        is_needed = False
                    elif label.is_continued_by(kept, tolerance):
                        self._join(label, kept)
                        continue
                if size != cursor:
                    labels.items[size] = kept
                size += 1
            if is_needed:
                labels.items[size] = label
            num_kept = size + i64(is_needed)
        labels.size = num_kept

    def _join(self, label: Label, later: Label) -> None:
        """Extend a label's range of starts by those of a label that continues its line."""
        if self.keeps_history:
            self.history.join(label, later)
        label.span = max(label.span, later.start - label.start + later.span)

    def _choose_starts(self) -> None:
        """Replace each of `labels` by its first and its last start that keep to the limits."""
        labels, shift = self.labels, self.shift
        for index in range(labels.size):
            label = labels.items[index]
            if label.span > 0.0:
                label.restrict(label.now - label.start - shift.max_duration, label.now_slope - 1.0)
                label.restrict(label.driving - shift.max_driving, label.driving_slope)
                if 0.0 < label.span < 1e100:
                    latest = self.pool.push_copy(label)
                    latest.delay(label.span)
                    labels.push(latest)
                label.span = 0.0
