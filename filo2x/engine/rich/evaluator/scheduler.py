"""The exact times of a route with breaks, soft windows, limited rides, or a choice of windows.

Labels are extended along the route. One that leaves at `t` is done at `max(ready, t + busy)`, for
any `t` up to `leave`. The rules are those of `model.routes.timetable`.
"""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import filled, zeros
from filo2x.engine.rich.evaluator.totals import duration_cost
from filo2x.engine.rich.problem import HUGE, Problem, VehicleType
from filo2x.engine.rich.route import Route

_MOST_LABELS: Final = 64
_SLACK: Final = 1e-11  # of a moment: a ride is the difference of two


@final
class Labels:
    """Those that no other beats. Of labels that break a rule, only the least faulty are kept."""

    def __init__(self) -> None:
        self.size: i64 = 0
        self.warp = HUGE
        self.breaks = filled(_MOST_LABELS, 0)  # taken
        self.ready = zeros(_MOST_LABELS)
        self.busy = zeros(_MOST_LABELS)
        self.leave = zeros(_MOST_LABELS)
        self.late_cost = zeros(_MOST_LABELS)

    def earliest(self) -> float:
        ready = HUGE
        for at in range(self.size):
            ready = min(ready, self.ready[at])
        return ready

    def offer(
        self, warp: float, breaks: i64, ready: float, busy: float, leave: float, late_cost: float
    ) -> None:
        if warp > self.warp:
            return
        if warp < self.warp:
            self.warp, self.size = warp, 0
        free = self.size
        for at in range(self.size):
            if self.breaks[at] == breaks:
                was_ready, was_leave, was_cost = self.ready[at], self.leave[at], self.late_cost[at]
                if was_ready <= ready and was_leave >= leave and was_cost <= late_cost:
                    return
                if ready <= was_ready and leave >= was_leave and late_cost <= was_cost:
                    free = at
        if free < _MOST_LABELS:
            self.size = max(self.size, free + 1)
            self.breaks[free], self.ready[free], self.busy[free] = breaks, ready, busy
            self.leave[free], self.late_cost[free] = leave, late_cost


@final
class Scheduler:
    def __init__(self, problem: Problem) -> None:
        self.done = Labels()
        self.next = Labels()
        # The positions that the labels are being extended over. Limited rides tie several.
        self.first: i64 = 0
        self.last: i64 = 0
        # By stop, for those of limited rides.
        rides = problem.stops * i64(len(problem.max_ride) > 0)
        self.not_before = zeros(rides)
        self.picked_up = zeros(rides)  # when its service ends
        self.started = zeros(rides)

    def run(self, problem: Problem, vehicle: VehicleType, route: Route) -> float:
        """Set the route's duration and its cost of lateness, and return its time warp."""
        warp, labels = 0.0, self.next
        labels.warp, self.last = HUGE, 0
        labels.offer(0.0, 0, route.ready[0], route.stays[0], self._any_start(vehicle), 0.0)
        while self.last < route.last:
            self.done, self.next = labels, self.done
            self.next.warp, self.first = HUGE, self.last + 1
            self.last = self._ride_end(problem, route) if len(problem.max_ride) else self.first
            first = self.first
            for at in range(labels.size):
                ready = labels.ready[at]
                self._drive(
                    problem,
                    route,
                    0.0,
                    labels.breaks[at],
                    ready,
                    labels.busy[at],
                    labels.leave[at],
                    labels.late_cost[at],
                    ready + route.drives[first],
                )
            labels = self.next
            warp += labels.warp
            if warp == 0.0:  # a tighter bound for insertions
                route.ready[self.last] = labels.earliest()
        least = HUGE
        for at in range(labels.size):
            duration = max(labels.busy[at], labels.ready[at] - max(labels.leave[at], vehicle.opens))
            cost = labels.late_cost[at] + duration_cost(vehicle, duration)
            if duration > vehicle.max_duration:
                cost = 1e100 * duration
            if cost < least:
                least, route.duration, route.late_cost = cost, duration, labels.late_cost[at]
        return warp

    @staticmethod
    def _any_start(vehicle: VehicleType) -> float:
        """Where the duration is free, all labels get the same `leave`, and so few survive."""
        return HUGE if vehicle.minds_duration else -HUGE

    def _ride_end(self, problem: Problem, route: Route) -> i64:
        """Return the first position from `first` on after which no limited ride is under way."""
        rides: i64 = 0
        for at in range(self.first, route.last):
            node = route.nodes[at]
            if node < problem.stops and problem.max_ride[node] < HUGE:
                rides += 2 * i64(problem.request[node] == node) - 1
            if rides <= 0:
                return at
        return max(self.first, route.last - 1)

    def _drive(
        self,
        problem: Problem,
        route: Route,
        warp: float,
        breaks: i64,
        ready: float,
        busy: float,
        leave: float,
        late_cost: float,
        arrival: float,
    ) -> None:
        """Go on to `first`, and again after each further break. `arrival` is with no waiting."""
        vehicle, first = route.vehicle, self.first
        there, is_rested = busy + route.drives[first], breaks == len(vehicle.breaks)
        if first < route.last:
            self._serve(problem, route, warp, breaks, max(ready, arrival), there, leave, late_cost)
        elif is_rested:
            end = max(ready, arrival)
            warp += max(0.0, end - vehicle.closes)
            leave = min(leave, vehicle.closes - there)
            self.next.offer(warp, breaks, min(end, vehicle.closes), there, leave, late_cost)
        if is_rested:
            return
        if len(vehicle.break_loads):
            warp += _over_break_load(problem, route, breaks, first - 1)
        node, length = vehicle.breaks[breaks], vehicle.break_durations[breaks]
        final = problem.first_window[node + 1] - 1
        for window in range(problem.first_window[node], final + 1):
            closes = problem.window_closes[window]
            if closes >= ready or window == final:
                start = max(ready, problem.window_opens[window])
                late = max(0.0, start - closes)
                self._drive(
                    problem,
                    route,
                    warp + late,
                    breaks + 1,
                    start - late + length,
                    busy + length,
                    min(leave, closes - busy),
                    late_cost,
                    arrival - late + length,
                )
                if not vehicle.minds_duration:
                    return

    def _serve(
        self,
        problem: Problem,
        route: Route,
        warp: float,
        breaks: i64,
        arrival: float,
        busy: float,
        leave: float,
        late_cost: float,
    ) -> None:
        """Serve `first` in each window that may be the best."""
        first = self.first
        node = route.nodes[first]
        if node >= problem.stops and len(problem.release):
            arrival = max(arrival, route.releases[first])
        after = node + 1
        final = problem.first_window[after] - 1
        for window in range(problem.first_window[node], final + 1):
            if problem.window_closes[window] >= arrival or window == final:
                start = max(arrival, problem.window_opens[window])
                self._visit(problem, route, warp, breaks, start, busy, leave, late_cost)
                if not route.vehicle.minds_duration:
                    return

    def _visit(
        self,
        problem: Problem,
        route: Route,
        first_warp: float,
        breaks: i64,
        arrival: float,
        first_busy: float,
        first_leave: float,
        first_cost: float,
    ) -> None:
        """Pass from `first` to `last`; and again, with later pickups, while a ride is too long."""
        first, last = self.first, self.last
        passes: i64 = 0
        first_overrun = 0.0
        while True:
            warp, now, busy, leave, cost = first_warp, arrival, first_busy, first_leave, first_cost
            overrun = 0.0
            windows: i64 = 0
            for at in range(first, last + 1):
                node = route.nodes[at]
                if at > first:
                    now, busy = now + route.drives[at], busy + route.drives[at]
                    if node >= problem.stops and len(problem.release):
                        now = max(now, route.releases[at])
                if passes and node < problem.stops:
                    now = max(now, self.not_before[node])
                after = node + 1
                window, final = problem.first_window[node], problem.first_window[after] - 1
                windows += final + 1 - window
                while window < final and problem.window_closes[window] < now:
                    window += 1
                now, closes = max(now, problem.window_opens[window]), problem.window_closes[window]
                if now > closes:
                    warp, now = warp + now - closes, closes
                if window == final and len(problem.late_cost):
                    cost += problem.late_cost[node] * max(0.0, now - problem.due[node])
                    closes = min(closes, max(now, problem.due[node]))
                if last > first and node < problem.stops and problem.max_ride[node] < HUGE:
                    overrun += self._ride(problem, node, now, route.stays[at], passes == 0)
                leave = min(leave, closes - busy)
                now, busy = now + route.stays[at], busy + route.stays[at]
            if passes == 0:
                first_overrun = overrun + warp - first_warp
            if overrun == 0.0 or warp > first_warp or passes == windows:
                break
            passes += 1
        if overrun > 0.0 or warp > first_warp:
            warp = first_warp + first_overrun
        vehicle = route.vehicle
        if breaks < len(vehicle.breaks):
            node = vehicle.breaks[breaks]
            if now > problem.closes[node]:
                warp, now = warp + now - problem.closes[node], problem.closes[node]
        self.next.offer(warp, breaks, now, busy, leave, cost)

    def _ride(self, problem: Problem, stop: i64, start: float, stay: float, is_new: bool) -> float:
        """Note a visit; return by how much a ride that ends there is too long."""
        pickup = problem.request[stop]
        if pickup == stop:
            self.started[stop], self.picked_up[stop] = start, start + stay
            if is_new:
                self.not_before[stop] = 0.0
            return 0.0
        overrun = start - self.picked_up[pickup] - problem.max_ride[stop]
        if overrun <= min(_SLACK * start, 0.25):
            return 0.0
        self.not_before[pickup] = self.started[pickup] + overrun
        return overrun


def _over_break_load(problem: Problem, route: Route, rest: i64, at: i64) -> float:
    """Return the load that is too much for a break after a position, as a time warp."""
    excess, limits = 0.0, route.vehicle.break_loads
    for unit in range(problem.loads):
        over = route.aboard[at * problem.loads + unit] - limits[rest * problem.loads + unit]
        excess += max(0.0, over) * problem.load_price[unit]
    return excess / problem.time_price
