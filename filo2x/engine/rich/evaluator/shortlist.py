"""The few insertions into one route that are worth pricing in full."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import filled, zeros

LONGEST: Final = 48


@final
class Shortlist:
    """It keeps the `room` entries with the least estimates, in that order."""

    def __init__(self) -> None:
        self.size: i64 = 0
        self.room: i64 = LONGEST
        self.estimates = zeros(LONGEST)
        self.bounds = zeros(LONGEST)  # at most what each adds
        self.nodes = filled(LONGEST, 0)
        self.positions = filled(LONGEST, 0)
        self.seconds = filled(LONGEST, 0)
        self.second_positions = filled(LONGEST, 0)

    def add(
        self, estimate: float, bound: float, node: i64, at: i64, second: i64, second_at: i64
    ) -> None:
        place = min(self.size, self.room - 1)
        if self.size == self.room and estimate >= self.estimates[place]:
            return
        self.size = place + 1
        while place > 0 and self.estimates[place - 1] > estimate:
            before = place - 1
            self.estimates[place], self.bounds[place] = self.estimates[before], self.bounds[before]
            self.nodes[place], self.positions[place] = self.nodes[before], self.positions[before]
            self.seconds[place] = self.seconds[before]
            self.second_positions[place] = self.second_positions[before]
            place = before
        self.estimates[place], self.bounds[place] = estimate, bound
        self.nodes[place], self.positions[place] = node, at
        self.seconds[place], self.second_positions[place] = second, second_at
