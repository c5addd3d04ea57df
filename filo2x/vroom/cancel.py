"""Ending an answer early, from another thread."""

from filo2x.search.run import Run


class Abandoned(Exception):
    """Nobody waits for the answer any more."""


class Halt:
    def __init__(self) -> None:
        self.is_hurried = False
        self._is_abandoned = False
        self._run: Run | None = None

    def watch(self, run: Run) -> None:
        self._run = run
        if self.is_hurried:
            run.hurry()

    def hurry(self) -> None:
        """Ask for the best plan so far."""
        self.is_hurried = True
        if self._run is not None:
            self._run.hurry()

    def abandon(self) -> None:
        self._is_abandoned = True
        self.hurry()

    def poll(self) -> None:
        if self._is_abandoned:
            raise Abandoned
