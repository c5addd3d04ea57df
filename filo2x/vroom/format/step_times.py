"""This module chooses the times of steps whose order is fixed, and whose windows may be missed.

All times are in hundredths of a second. filo2x's timetable gives the times. It is never early, and
takes the first window that is open, so where that leaves a violation or needless waiting, the times
are then improved for as long as the time limit allows.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from filo2x.model.context import current_call
from filo2x.model.data.fleet import VehicleType
from filo2x.model.instance import Instance, model_of
from filo2x.model.parsing.values import Floats
from filo2x.model.routes.scheduling import build_timetable
from filo2x.model.routes.timetable import VisitSpec

_MAX_STATES = 200_000_000  # the most steps times candidate times to search; they take 25 MB
_GRACE_SECONDS = 0.5  # how long the times may be improved after the time limit


class Step(NamedTuple):
    """A `Step` holds the rules for the time at which one step of a route starts."""

    gap: int  # the least time from the start of the previous step
    windows: Sequence[tuple[float, float]]  # in order; a start outside them is a violation
    earliest: float  # a hard bound
    latest: float  # a hard bound

    def violations(self, starts: Floats) -> Floats:
        """Return how far each start is from the nearest window; infinity if it is out of bounds."""
        openings, closings = np.array([(math.inf, -math.inf), *self.windows, (math.inf,) * 2]).T
        after = np.searchsorted(closings, starts)  # the first window that has not closed
        distances = np.minimum(openings[after] - starts, starts - closings[after - 1]).clip(min=0)
        return np.where((self.earliest <= starts) & (starts <= self.latest), distances, math.inf)


def choose_starts(steps: Sequence[Step]) -> list[int] | None:
    """Return each step's start, or None if the steps' hard bounds cannot hold.

    The starts minimise the total violation, then the route's duration, and then its end. If the
    current call has no time for that, they still keep the bounds. A cancel raises `Cancelled`.
    """
    if (starts := _timetable_starts(steps)) is None:
        return None
    has_violation = any(
        not any(opening <= start <= closing for opening, closing in step.windows)
        for step, start in zip(steps, starts, strict=True)
    )
    waits = starts[-1] - starts[0] > sum(step.gap for step in steps)
    if has_violation or (waits and any(len(step.windows) > 1 for step in steps)):
        return _least_violating_starts(steps) or starts
    return starts


def _timetable_starts(steps: Sequence[Step]) -> list[int] | None:
    """Return the starts that filo2x's timetable gives, or None if the bounds cannot hold.

    Each window is first moved within the bounds that the step itself and all later steps set.
    """
    deadlines = [step.latest for step in steps]
    for index in reversed(range(len(steps) - 1)):
        deadlines[index] = min(deadlines[index], deadlines[index + 1] - steps[index + 1].gap)
    visits = []
    for step, deadline in zip(steps, deadlines, strict=True):
        if deadline < (earliest := max(0, step.earliest)):
            return None
        ends = [min(max(end, earliest), deadline) for window in step.windows for end in window]
        windows = list(pairwise(ends))[::2]
        kept = [new for new, old in zip(windows, step.windows, strict=True) if _overlap(new, old)]
        visits.append(VisitSpec(step.gap, 0, kept or windows))
    timetable = build_timetable(_plain_vehicle(), visits, lambda *_: True)
    return [round(event.start) for event in timetable.events]


def _overlap(window: tuple[float, float], other: tuple[float, float]) -> bool:
    """Return whether two time windows have a moment in common."""
    return window[0] <= other[1] and other[0] <= window[1]


@cache
def _plain_vehicle() -> VehicleType:
    """Return a vehicle type that has no rules on time."""
    return model_of(Instance(matrix=np.zeros((2, 2)), demands=[0, 0], capacity=1)).types[0]


def _least_violating_starts(steps: Sequence[Step]) -> list[int] | None:
    """Return the best starts by dynamic programming, or None if that takes too long.

    A step's shift is its start less the gaps up to it, so shifts never fall along the route. In
    some best schedule, every shift is 0 or puts some step on the end of a window or on a bound.
    Those are the candidates, and each step has a state for each of them.
    """
    offsets, call = list(accumulate(step.gap for step in steps)), current_call()
    limits = [
        end - offset
        for step, offset in zip(steps, offsets, strict=True)
        for window in (*step.windows, (step.earliest, step.latest))
        for end in window
    ]
    shifts = np.unique([0.0, *(limit for limit in limits if 0 < limit < math.inf)])
    if len(shifts) * len(steps) > _MAX_STATES:
        return None
    # numpy orders complex numbers by their real part, and then by their imaginary part. The real
    # part of a cost is the violation so far, and the other is minus the first step's shift.
    cheapest = costs = -1j * shifts
    records = []  # for each step, the shifts that are cheaper than all smaller ones, as bits
    for step, offset in zip(steps, offsets, strict=True):
        call.poll()
        if call.is_over(_GRACE_SECONDS):
            return None
        costs = cheapest + step.violations(shifts + offset)
        cheapest = np.minimum.accumulate(costs)
        records.append(np.packbits(np.append(True, cheapest[1:] != cheapest[:-1])))
    chosen = [int(np.argmin(costs + 1j * shifts))]
    for bits in reversed(records[:-1]):
        chosen.append(int(np.flatnonzero(np.unpackbits(bits, count=chosen[-1] + 1))[-1]))
    return [round(shifts[i]) + offset for i, offset in zip(chosen[::-1], offsets, strict=True)]
