"""This module defines the message in which a solver sends its changes to the other solvers."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

EDIT_WORDS: Final = 3  # the number of integers that encode one edit


@final
class Batch:
    """A `Batch` holds the changes that one solver made in one or more consecutive iterations.

    A change is the net effect of an iteration, written as a list of edits. The dispatcher sends
    every batch to all solvers, in the same order.
    """

    def __init__(self, edits: vec[i64], metadata: vec[i64], iterations: i64) -> None:
        """Wrap the `edits` of `iterations` iterations, without copying them.

        `metadata` holds whatever else a receiver needs, in a layout that each search defines.
        """
        self.edits = edits  # the edits of all changes in a row, `EDIT_WORDS` integers each
        self.metadata = metadata
        self.iterations: i64 = iterations  # the number of iterations that the batch covers
        self.solver: i64 = 0  # the index of the solver that made the batch
        self.time_used = 0.0  # the fraction of the time limit used; the dispatcher sets it
