"""This module finds a route's exact times with `schedule`, where one forward pass is not enough."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import zeros
from filo2x.engine.rich.evaluator import single_break, traffic
from filo2x.engine.rich.evaluator.totals import duration_cost
from filo2x.engine.rich.problem import HUGE, RichProblem, RichVehicleType
from filo2x.engine.rich.route import RichRoute
from filo2x.schedule.scheduler import Scheduler
from filo2x.schedule.visits import Visits

_TOLERANCE: Final = 1e-12  # the share of the clock time by which a time may pass its limit


@final
class RouteScheduler:
    """A `RouteScheduler` passes routes to the `Scheduler`, and picks the cheapest schedule."""

    def __init__(self, problem: RichProblem) -> None:
        self.visits = visits = Visits()
        visits.first_window, visits.first_depot = problem.first_window, problem.num_stops
        visits.window_early, visits.window_late = problem.window_early, problem.window_late
        visits.due_time, visits.late_cost = problem.due_time, problem.late_cost
        visits.max_ride, visits.pickup = problem.max_ride, problem.request
        self.scheduler = Scheduler(visits, _TOLERANCE, False)
        # With this, a schedule takes the earliest windows, and in traffic the earliest start if
        # that is feasible. It may not be the cheapest, and may pass a limit on its duration.
        self.takes_first_fit = False
        self.work: i64 = 0  # the effort of the last `run`, in the units of `Evaluator.work`

    def run(self, problem: RichProblem, vehicle: RichVehicleType, route: RichRoute) -> float:
        """Find a route's cheapest schedule, and return its time warp.

        Set the route's `duration`, `late_cost` and, with traffic, `driving`. `times.forward_pass`
        must have run first. This also tightens the route's earliest departures, up to the first
        time warp. Time warp is minimised before cost. It includes ride times and loads at breaks
        that are over their limits.
        """
        if vehicle.has_single_break:
            self.work, route.late_cost = route.last, 0.0
            return single_break.schedule(problem, vehicle.shift, route, _TOLERANCE)
        visits, shift = self.visits, vehicle.shift
        visits.last, visits.nodes, visits.releases = route.last, route.nodes, route.releases
        visits.travel_times, visits.service_times = route.travel_times, route.service_times
        visits.departures = route.earliest_departure
        if vehicle.has_traffic:
            self._fill_traffic_times(problem, vehicle, route)
        if len(vehicle.break_max_loads) or len(visits.break_overloads):
            self._fill_break_overloads(problem, vehicle, route)
        shift.tries_later_windows = vehicle.tries_later_windows and not self.takes_first_fit
        self.work = 0
        if self.takes_first_fit and vehicle.has_traffic and vehicle.chooses_start:
            warp = self._schedule(vehicle, route, False)
            is_short = route.duration <= vehicle.max_duration
            if warp == 0.0 and is_short and route.driving <= vehicle.max_driving:
                return warp
        return self._schedule(vehicle, route, vehicle.chooses_start)

    def _schedule(self, vehicle: RichVehicleType, route: RichRoute, chooses_start: bool) -> float:
        """Schedule the visits, store the cheapest result in the route, and return its time warp."""
        scheduler = self.scheduler
        warp, min_cost = scheduler.run(vehicle.shift, chooses_start), HUGE
        self.work += scheduler.work
        for index in range(scheduler.labels.size):
            label = scheduler.labels.items[index]
            duration = label.now - label.start + warp
            driving = label.driving if vehicle.has_traffic else route.driving
            excess = max(0.0, duration - vehicle.max_duration)
            excess += max(0.0, driving - vehicle.max_driving)
            cost = label.late_cost + duration_cost(vehicle, duration)
            cost += vehicle.driving_rate * driving + 1e100 * excess
            if cost < min_cost:
                min_cost, route.late_cost = cost, label.late_cost
                route.duration, route.driving = duration, driving
        return warp

    def _fill_traffic_times(
        self, problem: RichProblem, vehicle: RichVehicleType, route: RichRoute
    ) -> None:
        """Fill the `traffic_times` of the visits for a route."""
        visits, count = self.visits, len(vehicle.traffic_tables)
        if len(visits.traffic_times) < (route.last + 1) * count:
            visits.traffic_times = zeros(2 * (route.last + 1) * count)
        times = visits.traffic_times
        for condition in range(count):
            times[condition] = 0.0
            for pos in range(i64(1), route.last + 1):
                tail, head = route.places[pos - 1], route.places[pos]
                time = traffic.time_in(problem, vehicle, tail, head, condition)
                times[pos * count + condition] = time

    def _fill_break_overloads(
        self, problem: RichProblem, vehicle: RichVehicleType, route: RichRoute
    ) -> None:
        """Fill the `break_overloads` of the visits for a route.

        The loads above a break's limits are weighted by `load_penalty` and divided by `tw_penalty`,
        so that this much time warp has the same penalty.
        """
        visits, count, limits = self.visits, vehicle.shift.num_breaks, vehicle.break_max_loads
        if len(visits.break_overloads) < (route.last + 1) * count:
            visits.break_overloads = zeros(2 * (route.last + 1) * count)
        for pos in range(route.last):
            for index in range(count):
                excess = 0.0
                for dim in range(problem.num_loads * i64(len(limits) > 0)):
                    load = route.on_board[pos * problem.num_loads + dim]
                    overload = load - limits[index * problem.num_loads + dim]
                    excess += max(0.0, overload) * problem.load_penalty[dim]
                visits.break_overloads[(pos + 1) * count + index] = excess / problem.tw_penalty
