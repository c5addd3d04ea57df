"""This module finds a route's exact times where one forward pass is not enough.

That is the case with breaks, soft time windows, ride time limits, or several time windows together
with a cost or limit on duration. The rules are those of `filo2x.model.routes.timetable`.

The method is label setting. A label is one way to schedule the route up to some position:

    num_breaks  the number of breaks taken
    departure   the earliest time at which the vehicle can leave the position
    duration    the travel, service and break time so far, without waiting
    start_late  the latest start of the route that adds no lateness
    late_cost   the cost of lateness so far

If the route starts at any time `t` up to `start_late`, the vehicle leaves the position at
`max(departure, t + duration)`.
"""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import filled, zeros
from filo2x.engine.rich.evaluator.totals import duration_cost
from filo2x.engine.rich.problem import HUGE, RichProblem, RichVehicleType
from filo2x.engine.rich.route import RichRoute

# The most labels that are kept at one position. Further ones are dropped.
_MAX_LABELS: Final = 64
# A ride time may exceed its limit by this share of the clock time, to allow for rounding.
_RIDE_TOLERANCE: Final = 1e-11


@final
class LabelSet:
    """A `LabelSet` holds the non-dominated labels at one position that have the least time warp."""

    def __init__(self) -> None:
        self.size: i64 = 0  # the number of labels
        self.warp = HUGE  # the time warp of each label in the last segment; `HUGE` resets the set

        # By label. The module's docstring explains these fields.
        self.num_breaks = filled(_MAX_LABELS, 0)
        self.departure = zeros(_MAX_LABELS)
        self.duration = zeros(_MAX_LABELS)
        self.start_late = zeros(_MAX_LABELS)
        self.late_cost = zeros(_MAX_LABELS)

    def earliest_departure(self) -> float:
        """Return the earliest departure of any label (partial schedule), or `HUGE` if none."""
        departure = HUGE
        for index in range(self.size):
            departure = min(departure, self.departure[index])
        return departure

    def offer(
        self,
        warp: float,
        taken: i64,
        departure: float,
        duration: float,
        start_late: float,
        late_cost: float,
    ) -> None:
        """Add a label, unless it has more time warp than the others or one of them dominates it.

        `taken` is its number of breaks. A label with less time warp replaces all others. Otherwise
        it takes the place of one label that it dominates, or is appended if there is space. A label
        dominates another with as many breaks if it is no worse in `departure`, `start_late` and
        `late_cost`.

        A label is a partial schedule: `departure` is its earliest departure, `duration` its time so
        far without waiting, `start_late` the latest start of the route that adds no lateness, and
        `late_cost` its cost of lateness.
        """
        if warp > self.warp:
            return
        if warp < self.warp:
            self.warp, self.size = warp, 0
        row = self.size
        for index in range(self.size):
            if self.num_breaks[index] == taken:
                old_end, old_start = self.departure[index], self.start_late[index]
                old_cost = self.late_cost[index]
                if old_end <= departure and old_start >= start_late and old_cost <= late_cost:
                    return
                if departure <= old_end and start_late >= old_start and late_cost <= old_cost:
                    row = index
        if row < _MAX_LABELS:
            self.size = max(self.size, row + 1)
            self.num_breaks[row] = taken
            self.departure[row], self.duration[row] = departure, duration
            self.start_late[row], self.late_cost[row] = start_late, late_cost

    def drop_longer(self, num_breaks: i64, last_opening: float) -> None:
        """Drop each label that another beats in departure, duration with waiting, and late cost.

        That is safe only where no waiting lies ahead. So the better label must have all
        `num_breaks` breaks, and leave no earlier than `last_opening`, when the last window opens.
        """
        for row in range(self.size - 1, -1, -1):
            for index in range(self.size):
                if (
                    last_opening <= self.departure[index] <= self.departure[row]
                    and index != row
                    and self.num_breaks[index] == num_breaks
                    and self.num_breaks[row] == num_breaks
                    and self.late_cost[index] <= self.late_cost[row]
                    and self._elapsed(index) <= self._elapsed(row)
                ):
                    self.size = last = self.size - 1
                    self.num_breaks[row] = self.num_breaks[last]
                    self.departure[row] = self.departure[last]
                    self.duration[row] = self.duration[last]
                    self.start_late[row] = self.start_late[last]
                    self.late_cost[row] = self.late_cost[last]
                    break

    def _elapsed(self, index: i64) -> float:
        """Return a label's shortest duration so far, with the waiting that it cannot avoid."""
        return max(self.duration[index], self.departure[index] - self.start_late[index])


@final
class Scheduler:
    """A `Scheduler` finds the cheapest schedule of a route by extending labels, segment by segment.

    A segment is one position, or all positions that overlapping rides with time limits connect. No
    break is taken within a segment.
    """

    def __init__(self, problem: RichProblem) -> None:
        self.current = LabelSet()  # the labels before the current segment
        self.next = LabelSet()  # the labels after the current segment
        self.first: i64 = 0  # the first position of the current segment
        self.last: i64 = 0  # the last position of the current segment
        self.work: i64 = 0  # the effort of the last `run`, in the units of `Evaluator.work`
        # Without this, a schedule takes the earliest windows. It is then feasible if any is, apart
        # from a limit on its duration, but it may not be the cheapest.
        self.tries_later_windows = True

        # By pickup of a shipment with a ride time limit.
        rides = problem.num_stops * i64(len(problem.max_ride) > 0)
        self.not_before = zeros(rides)  # service is put off until then, to shorten the ride
        self.picked_up = zeros(rides)  # when its service ends
        self.started = zeros(rides)  # when its service starts
        self.busy_until = zeros(rides)  # the label's `duration` when its service ends

    def run(self, problem: RichProblem, vehicle: RichVehicleType, route: RichRoute) -> float:
        """Find a route's cheapest schedule, and return its time warp.

        Set the route's `duration` and `late_cost`. `times.forward_pass` must have run first. This
        also tightens the route's earliest departures, up to the first time warp. Time warp is
        minimised before cost. It includes ride times and loads at breaks that are over their
        limits.
        """
        warp, labels = 0.0, self.next
        labels.warp, self.last, self.work = HUGE, 0, 0
        last_opening = _last_opening(problem, route) if vehicle.has_duration_terms else HUGE
        # Without duration terms all labels get the same `start_late`, so more are dominated.
        start_late = HUGE if vehicle.has_duration_terms else -HUGE
        labels.offer(0.0, 0, route.earliest_departure[0], route.service_times[0], start_late, 0.0)
        while self.last < route.last:
            self.current, self.next = labels, self.current
            self.next.warp, self.first = HUGE, self.last + 1
            self.last = self._segment_end(problem, route) if len(problem.max_ride) else self.first
            first = self.first
            for index in range(labels.size):
                taken, late_cost = labels.num_breaks[index], labels.late_cost[index]
                departure, duration = labels.departure[index], labels.duration[index]
                start_late = labels.start_late[index]
                arrival = departure + route.travel_times[first]
                self._extend_label(
                    problem, route, 0.0, taken, departure, duration, start_late, late_cost, arrival
                )
            labels = self.next
            warp += labels.warp
            if labels.size > 1 and labels.departure[0] >= last_opening:
                labels.drop_longer(len(vehicle.break_nodes), last_opening)
            if warp == 0.0:  # This gives insertions a tighter bound.
                route.earliest_departure[self.last] = labels.earliest_departure()
        min_cost = HUGE
        for index in range(labels.size):
            start = max(labels.start_late[index], vehicle.tw_early)
            duration = max(labels.duration[index], labels.departure[index] - start)
            cost = labels.late_cost[index] + duration_cost(vehicle, duration)
            if duration > vehicle.max_duration:
                cost = 1e100 * duration
            if cost < min_cost:
                min_cost, route.duration, route.late_cost = cost, duration, labels.late_cost[index]
        return warp

    def _segment_end(self, problem: RichProblem, route: RichRoute) -> i64:
        """Return the last position of the segment that begins at `self.first`.

        That is the first position after which no shipment with a ride time limit is on board. So a
        segment is a single position, unless such a ride begins there.
        """
        open_rides: i64 = 0
        for pos in range(self.first, route.last):
            node = route.nodes[pos]
            if node < problem.num_stops and problem.max_ride[node] < HUGE:
                open_rides += 2 * i64(problem.request[node] == node) - 1
            if open_rides <= 0:
                return pos
        return max(self.first, route.last - 1)

    def _extend_label(
        self,
        problem: RichProblem,
        route: RichRoute,
        warp: float,
        taken: i64,
        departure: float,
        duration: float,
        start_late: float,
        late_cost: float,
        arrival: float,
    ) -> None:
        """Extend a label over the current segment, and offer the resulting labels to `self.next`.

        A segment is one position, or all that rides with time limits connect. `taken` is the number
        of breaks that the label has taken. This tries each number of further breaks on the way to
        the segment. At the route's end, all breaks must have been taken. `arrival` is the time of
        arrival at the segment if the vehicle never waits for a break to begin.

        A label is a partial schedule: `warp` is its time warp in this segment, `departure` its
        earliest departure, `duration` its time so far without waiting, `start_late` the latest
        start of the route that adds no lateness, and `late_cost` its cost of lateness.
        """
        vehicle, first = route.vehicle, self.first
        elapsed, took_all = duration + route.travel_times[first], taken == len(vehicle.break_nodes)
        end = max(departure, arrival)
        if first < route.last:
            self._try_windows(problem, route, warp, taken, end, elapsed, start_late, late_cost)
        elif took_all:
            warp += max(0.0, end - vehicle.tw_late)
            start_late = min(start_late, vehicle.tw_late - elapsed)
            self.next.offer(warp, taken, min(end, vehicle.tw_late), elapsed, start_late, late_cost)
        if took_all:
            return
        if len(vehicle.break_max_loads):
            warp += _break_load_warp(problem, route, taken, first - 1)
        node, length = vehicle.break_nodes[taken], vehicle.break_durations[taken]
        last_window = problem.first_window[node + 1] - 1
        for window in range(problem.first_window[node], last_window + 1):
            tw_late = problem.window_late[window]
            if tw_late >= departure or window == last_window:
                start = max(departure, problem.window_early[window])
                late = max(0.0, start - tw_late)
                end, delayed = start - late + length, arrival - late + length
                elapsed, latest = duration + length, min(start_late, tw_late - duration)
                self._extend_label(
                    problem, route, warp + late, taken + 1, end, elapsed, latest, late_cost, delayed
                )
                if not vehicle.has_duration_terms:
                    return

    def _try_windows(
        self,
        problem: RichProblem,
        route: RichRoute,
        warp: float,
        taken: i64,
        arrival: float,
        duration: float,
        start_late: float,
        late_cost: float,
    ) -> None:
        """Extend a label that arrives at the current segment, once for each useful time window.

        A segment is one position, or all that rides with time limits connect. If no cost or limit
        depends on the route's duration, only the first node's earliest window that is still open is
        tried. Otherwise later ones are tried for as long as they let the route start later.

        The results are offered to `self.next`. A label is a partial schedule: `warp` is its time
        warp in this segment, `taken` its number of breaks, `arrival` its time of arrival,
        `duration` its time so far without waiting, `start_late` the latest start of the route that
        adds no lateness, and `late_cost` its cost of lateness.
        """
        first = self.first
        node = route.nodes[first]
        if node >= problem.num_stops and len(problem.release):
            arrival = max(arrival, route.releases[first])
        next_node = node + 1
        last_window = problem.first_window[next_node] - 1
        for window in range(problem.first_window[node], last_window + 1):
            if problem.window_late[window] >= arrival or window == last_window:
                start = max(arrival, problem.window_early[window])
                new_start_late = self._serve_segment(
                    problem, route, warp, taken, start, duration, start_late, late_cost
                )
                if new_start_late >= start_late or not self.tries_later_windows:
                    return

    def _serve_segment(
        self,
        problem: RichProblem,
        route: RichRoute,
        warp_in: float,
        taken: i64,
        arrival: float,
        duration_in: float,
        start_in: float,
        cost_in: float,
    ) -> float:
        """Serve the nodes of the current segment from `arrival` on, and offer the new label.

        A segment is one position, or all that rides with time limits connect. The label, a partial
        schedule, goes to `self.next`. On arrival it has `taken` breaks, time warp `warp_in`,
        duration without waiting `duration_in`, latest route start `start_in`, and cost of lateness
        `cost_in`. While a ride is too long, the segment is served again with that pickup put off.
        If that fails, the overrun of the first pass counts as time warp. So does any time by which
        the next break can no longer start in its window. Return the new label's `start_late`.
        """
        first, last = self.first, self.last
        passes: i64 = 0
        first_overrun, may_fit = 0.0, True
        while True:
            warp, now, duration, start_late, cost = warp_in, arrival, duration_in, start_in, cost_in
            overrun = 0.0
            num_windows: i64 = 0
            self.work += 12 * (last + 1 - first) + self.next.size
            for pos in range(first, last + 1):
                node = route.nodes[pos]
                if pos > first:
                    now += route.travel_times[pos]
                    duration += route.travel_times[pos]
                    if node >= problem.num_stops and len(problem.release):
                        now = max(now, route.releases[pos])
                if passes and node < problem.num_stops:
                    now = max(now, self.not_before[node])
                next_node = node + 1
                window = problem.first_window[node]
                last_window = problem.first_window[next_node] - 1
                num_windows += last_window + 1 - window
                while window < last_window and problem.window_late[window] < now:
                    window += 1
                now, tw_late = max(now, problem.window_early[window]), problem.window_late[window]
                if now > tw_late:
                    warp, now = warp + now - tw_late, tw_late
                if window == last_window and len(problem.late_cost):
                    cost += problem.late_cost[node] * max(0.0, now - problem.due_time[node])
                    tw_late = min(tw_late, max(now, problem.due_time[node]))
                service = route.service_times[pos]
                if last > first and node < problem.num_stops and problem.max_ride[node] < HUGE:
                    overrun += self._ride_overrun(problem, node, now, service, passes == 0)
                    may_fit = self._ride_may_fit(problem, node, now, duration, service) and may_fit
                start_late = min(start_late, tw_late - duration)
                now, duration = now + service, duration + service
            if passes == 0:
                first_overrun = overrun + warp - warp_in
            if overrun == 0.0 or warp > warp_in or passes == num_windows or not may_fit:
                break
            passes += 1
        if overrun > 0.0 or warp > warp_in:
            warp = warp_in + first_overrun
        vehicle = route.vehicle
        if taken < len(vehicle.break_nodes):
            node = vehicle.break_nodes[taken]
            if now > problem.tw_late[node]:
                warp, now = warp + now - problem.tw_late[node], problem.tw_late[node]
        self.next.offer(warp, taken, now, duration, start_late, cost)
        return start_late

    def _ride_may_fit(
        self, problem: RichProblem, stop: i64, start: float, duration: float, service: float
    ) -> bool:
        """Record a visit to a shipment's stop; return False if its ride is too long with no wait.

        No postponement can mend such a ride. `start` is when service starts, `duration` the route's
        time until then without waiting, and `service` the length of the service.
        """
        pickup = problem.request[stop]
        if pickup == stop:
            self.busy_until[stop] = duration + service
            return True
        overrun = duration - self.busy_until[pickup] - problem.max_ride[stop]
        return overrun <= 2.0 * _RIDE_TOLERANCE * start

    def _ride_overrun(
        self, problem: RichProblem, stop: i64, start: float, service: float, is_first_pass: bool
    ) -> float:
        """Record a visit to a shipment's stop, and return by how much time its ride is too long.

        `start` is when service starts, and `service` is its length. A pickup returns 0, and with
        `is_first_pass` it clears any earlier postponement. A delivery whose ride is too long puts
        off the pickup by that much for the next pass.
        """
        pickup = problem.request[stop]
        if pickup == stop:
            self.started[stop], self.picked_up[stop] = start, start + service
            if is_first_pass:
                self.not_before[stop] = 0.0
            return 0.0
        overrun = start - self.picked_up[pickup] - problem.max_ride[stop]
        if overrun <= min(_RIDE_TOLERANCE * start, 0.25):
            return 0.0
        self.not_before[pickup] = self.started[pickup] + overrun
        return overrun


def _last_opening(problem: RichProblem, route: RichRoute) -> float:
    """Return the time after which nothing but a break can make a route's vehicle wait."""
    opening = 0.0
    for pos in range(i64(1), route.last):
        node = route.nodes[pos]
        next_node = node + 1
        last_window = problem.first_window[next_node] - 1
        opening = max(opening, problem.window_early[last_window])
        if len(problem.release) and node < problem.num_stops:
            opening = max(opening, problem.release[node])
    return opening


def _break_load_warp(problem: RichProblem, route: RichRoute, index: i64, pos: i64) -> float:
    """Return the excess from the load above a break's limit after a position, as a time warp.

    `index` is the break's index among the vehicle's breaks. The overloads are weighted by
    `load_penalty` and divided by `tw_penalty`, so that this much time warp has the same penalty.
    """
    excess, limits = 0.0, route.vehicle.break_max_loads
    for dim in range(problem.num_loads):
        load = route.on_board[pos * problem.num_loads + dim]
        overload = load - limits[index * problem.num_loads + dim]
        excess += max(0.0, overload) * problem.load_penalty[dim]
    return excess / problem.tw_penalty
