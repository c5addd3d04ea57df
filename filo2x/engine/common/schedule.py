"""This module sets the annealing temperature so that the cooling fits the run's budget."""

import math
from typing import final

from mypy_extensions import i64

from filo2x.engine.common.cooling import CoolingParams


def geometric_cooling(initial: float, final_ratio: float, progress: float) -> float:
    """Return the temperature of a geometric cooling when the fraction `progress` of it is done.

    The result is `initial` at progress 0, and `initial * final_ratio` at progress 1.
    """
    return initial * math.pow(final_ratio, progress)


@final
class CoolingSchedule:
    """A `CoolingSchedule` computes the `fast` preset's temperature as the search goes on.

    Usually one geometric cooling lasts the whole run. If the search stops after `patience`
    iterations without improvement, a cooling lasts at most half that many, and then the next one
    starts from the reheat temperature.
    """

    def __init__(self, cooling: CoolingParams, patience: i64) -> None:
        """Set up the schedule. The temperature is 0 until the first call of `advance`.

        `patience` is the number of iterations without improvement after which the search stops. One
        cooling lasts at most half that many.
        """
        self.initial_temperature = cooling.initial_temperature  # of the current cooling
        self.final_temperature = cooling.final_temperature
        self.reheat_temperature = cooling.reheat_temperature
        self.full_iterations = cooling.full_iterations
        # The run covers the fraction `span` of the range of temperatures, from `span_start` on.
        self.span_start, span_end = cooling.span or (0.0, 1.0)
        self.span = max(span_end - self.span_start, 1e-9)
        self.max_iterations = float(patience) / 2  # the longest that one cooling may last
        self.start_iteration: i64 = 0  # the iteration at which the current cooling began
        self.start_progress = 0.0  # the fraction of the budget that was used by then
        self.temperature = 0.0  # the current temperature, which `advance` sets
        self.length = 0.0  # the estimated number of iterations in one whole cooling
        self.fraction_done = 0.0  # how much of the current cooling is over, from 0 to 1

    def advance(self, iterations: i64, progress: float, expected: float) -> None:
        """Update `temperature` and `fraction_done`, and start a new cooling if one is due.

        `iterations` is the number made so far, `progress` is the fraction of the budget used, and
        `expected` is the estimated number of iterations in the whole run. A cooling that has lasted
        `max_iterations`, which is half the search's patience, gives way to one from the reheat
        temperature. A cooling shorter than `full_iterations` has its temperatures lowered in
        proportion. If the initial temperature is 0, `temperature` is left as it is.
        """
        elapsed = float(iterations - self.start_iteration)
        if elapsed >= self.max_iterations:
            self.initial_temperature = self.reheat_temperature
            self.start_iteration, self.start_progress, elapsed = iterations, progress, 0.0
        budget_used = (progress - self.start_progress) / max(1.0 - self.start_progress, 1e-9)
        self.length = min(expected / self.span, self.max_iterations)
        damping = min(1.0, self.length / self.full_iterations)
        self.fraction_done = max(elapsed / self.max_iterations, budget_used)
        if self.initial_temperature > 0.0:
            fraction = self.span_start + self.span * self.fraction_done
            ratio = self.final_temperature / self.initial_temperature
            temperature = geometric_cooling(self.initial_temperature, ratio, fraction)
            self.temperature = damping * temperature
