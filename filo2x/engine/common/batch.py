"""The message in which a solver sends its changes to the other solvers."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

EDIT_WORDS: Final = 3


@final
class Batch:
    """What a solver sends to the dispatcher: the changes from a run of iterations."""

    def __init__(self, edits: vec[i64], notes: vec[i64], iterations: i64) -> None:
        self.edits = edits
        self.notes = notes  # what else the preset needs, to simulate the iterations
        self.iterations: i64 = iterations
        self.solver: i64 = 0
        self.clock = 0.0  # share of the time limit used, stamped by the dispatcher
