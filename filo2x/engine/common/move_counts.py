"""This module counts how the tries of each move end, to show a move that never succeeds."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import filled

# The moves, under their names in `without_moves`. An iteration counts under one of them.
MOVES: Final = (
    *("ruin_and_recreate", "two_opt", "overload", "relaxed_perturbation", "cross_exchange"),
    *("route_moves", "route_trials", "vehicle_change", "random_insertion"),
)
RUIN_AND_RECREATE: Final = 0  # with none of the others
TWO_OPT: Final = 1
OVERLOAD: Final = 2
RELAXED_PERTURBATION: Final = 3
CROSS_EXCHANGE: Final = 4
ROUTE_MOVES: Final = 5
ROUTE_TRIALS: Final = 6
VEHICLE_CHANGE: Final = 7
RANDOM_INSERTION: Final = 8

# How far a try gets. It is completed if it is not aborted, and accepted if its result is kept and
# differs from its start.
STAGES: Final = ("tried", "completed", "accepted", "improving")


@final
class MoveCounts:
    """`MoveCounts` counts a search's tries by their move, and by the last stage that they reach."""

    def __init__(self) -> None:
        self.counts = filled(len(MOVES) * len(STAGES), 0)
        self.move: i64 = RUIN_AND_RECREATE  # of the current try; the iteration sets it
        self.is_complete = False  # whether that try was not aborted; the iteration sets it too

    def add(self, is_accepted: bool, is_improving: bool) -> None:
        """Count the current try."""
        stage = 2 + i64(is_improving) if is_accepted else i64(self.is_complete)
        self.counts[4 * self.move + stage] += 1

    def reached(self, move: i64, stage: i64) -> i64:
        """Return how many tries of a move have reached a stage, or a later one."""
        return sum(self.counts[4 * move + later] for later in range(stage, 4))
