"""This module defines the parameters of the `fast` preset's simulated annealing."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CoolingParams:
    """`CoolingParams` holds the temperatures of a run, in the engine's units of cost."""

    initial_temperature: float  # at the start of the first cooling
    final_temperature: float  # at the end of each cooling
    reheat_temperature: float  # starts each later cooling; low enough to keep the overall shape
    # A cooling of fewer iterations than this has all its temperatures lowered in proportion.
    full_iterations: float
    # If this run is one round of a longer run, `span` is the part of the long run's cooling that it
    # covers, as two fractions from 0 to 1.
    span: tuple[float, float] | None = None
    # The batch counter starts here. It decides which stops serve as seeds first, which matters
    # because a round may end before its seeds have passed over all stops.
    first_batch: int = 0
