"""This module holds the few insertions into one route that are worth an exact evaluation."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.buffers import filled, zeros

# The most entries that a shortlist can hold.
MAX_ENTRIES: Final = 48


@final
class Shortlist:
    """A `Shortlist` keeps the `max_size` insertions with the lowest estimates, lowest first."""

    def __init__(self) -> None:
        self.size: i64 = 0  # the number of entries
        self.max_size: i64 = MAX_ENTRIES  # the most entries to keep

        # By entry.
        self.estimates = zeros(MAX_ENTRIES)  # the estimate of what it adds to the penalised cost
        self.bounds = zeros(MAX_ENTRIES)  # a lower bound on what it adds
        self.nodes = filled(MAX_ENTRIES, 0)  # the first new node
        self.positions = filled(MAX_ENTRIES, 0)  # the position that this node goes before
        self.second_nodes = filled(MAX_ENTRIES, 0)  # the second new node, or `NONE`
        self.second_positions = filled(MAX_ENTRIES, 0)  # the position that the second goes before

    def add(
        self, estimate: float, bound: float, node: i64, pos: i64, second: i64, second_pos: i64
    ) -> None:
        """Add an insertion in the order of its estimate. If one too many, the worst is dropped.

        `bound` is a lower bound on what it adds to the penalised cost. `node` goes before position
        `pos`, and the node `second`, unless it is `NONE`, before `second_pos`.
        """
        index = min(self.size, self.max_size - 1)
        if self.size == self.max_size and estimate >= self.estimates[index]:
            return
        self.size = index + 1
        while index > 0 and self.estimates[index - 1] > estimate:
            previous = index - 1
            self.estimates[index] = self.estimates[previous]
            self.bounds[index] = self.bounds[previous]
            self.nodes[index] = self.nodes[previous]
            self.positions[index] = self.positions[previous]
            self.second_nodes[index] = self.second_nodes[previous]
            self.second_positions[index] = self.second_positions[previous]
            index = previous
        self.estimates[index], self.bounds[index] = estimate, bound
        self.nodes[index], self.positions[index] = node, pos
        self.second_nodes[index], self.second_positions[index] = second, second_pos
