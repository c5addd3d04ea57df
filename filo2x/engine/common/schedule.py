"""The fast preset's annealing: a cooling that fits whatever the budget is."""

import math
from typing import final

from mypy_extensions import i64

from filo2x.engine.common.cooling import Cooling


def cooled(first: float, last_over_first: float, progress: float) -> float:
    """Geometric cooling, over a run that goes from progress 0 to 1."""
    return first * math.pow(last_over_first, progress)


@final
class Schedule:
    """Under a no-improvement limit, coolings repeat, each short enough to end before that does."""

    def __init__(self, cooling: Cooling, patience: i64) -> None:
        self.first = cooling.first_temperature
        self.last = cooling.last_temperature
        self.reheat = cooling.reheat_temperature
        self.full_heat_budget = cooling.full_heat_budget
        self.span_start, span_end = cooling.span or (0.0, 1.0)
        self.span = max(span_end - self.span_start, 1e-9)
        self.length = float(patience) / 2  # the most iterations of one cooling
        self.start_iteration: i64 = 0
        self.start_progress = 0.0
        self.temperature = 0.0
        self.done = 0.0  # the share of the current cooling

    def advance(self, iterations: i64, progress: float, expected: float) -> None:
        """Set the temperature. `expected` is the estimated length of the whole run."""
        done = float(iterations - self.start_iteration)
        if done >= self.length:
            self.first = self.reheat
            self.start_iteration, self.start_progress, done = iterations, progress, 0.0
        rest = (progress - self.start_progress) / max(1.0 - self.start_progress, 1e-9)
        damping = min(1.0, min(expected / self.span, self.length) / self.full_heat_budget)
        self.done = max(done / self.length, rest)
        if self.first > 0.0:
            fraction = self.span_start + self.span * self.done
            self.temperature = damping * cooled(self.first, self.last / self.first, fraction)
