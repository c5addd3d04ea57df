"""This module finds the times of a route with one break, far sooner than the `Scheduler` does.

It covers the usual lunch break: one time window for the break and for each visit, and no other rule
or cost that needs the `Scheduler`. Two of its labels are then enough, one for a driver who has yet
to take the break and one for a driver who has taken it. The result is the same as its own.
"""

from filo2x.engine.rich.problem import HUGE, RichProblem
from filo2x.engine.rich.route import RichRoute
from filo2x.schedule.shift import Shift


def schedule(problem: RichProblem, shift: Shift, route: RichRoute, tolerance: float) -> float:
    """Return a route's time warp, and set its duration and its earliest departures.

    `times.forward_pass` must have run first. A time may pass its limit by the share `tolerance`.
    """
    opening, closing, length = shift.window_early[0], shift.window_late[0], shift.break_durations[0]
    departures, last = route.earliest_departure, route.last
    # The clocks of the two labels, or `HUGE` for one that has more time warp than the other.
    pending, taken, warp = shift.tw_early, HUGE, 0.0
    for pos in range(last + 1):
        node, leg = route.nodes[pos], route.travel_times[pos] if pos else 0.0
        early, late, service = (
            problem.tw_early[node],
            problem.tw_late[node],
            route.service_times[pos],
        )
        if pos == last:
            late = min(late, shift.tw_late)
        slack = min(tolerance * (min(pending, taken) + leg + 1.0), 0.25)
        if pos:
            taken = min(taken + leg, max(pending + leg, opening) + length)
        pending, taken = max(pending + leg, early), max(taken, early)
        pending_warp = taken_warp = 0.0
        if pending > late + slack and pending < HUGE:
            pending_warp, pending = pending - late, late
        if taken > late + slack and taken < HUGE:
            taken_warp, taken = taken - late, late
        pending, taken = pending + service, taken + service
        if pending >= HUGE or (pos == last and shift.min_breaks):
            pending_warp = HUGE
        elif pending > closing + slack:
            pending_warp, pending = pending_warp + pending - closing, closing
        if taken >= HUGE or taken_warp > pending_warp:
            taken, warp = HUGE, warp + pending_warp
        else:
            pending, warp = HUGE if pending_warp > taken_warp else pending, warp + taken_warp
        if warp == 0.0:
            departures[pos] = min(pending, taken)
    route.duration = min(pending, taken) - shift.tw_early + warp
    return warp
