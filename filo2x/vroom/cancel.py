"""This module lets another thread end the work on a VROOM problem early."""

from filo2x.search.run import Run


class Aborted(Exception):
    """This error ends the work on a problem whose answer is not wanted any more."""


class CancelToken:
    """A `CancelToken` passes a request to stop or abort to the thread that solves a problem."""

    def __init__(self) -> None:
        self.is_stopped = False  # whether `stop` or `abort` was called
        self._is_aborted = False
        self._run: Run | None = None  # the search in progress

    def attach(self, run: Run) -> None:
        """Make `run` the search that `stop` ends. If `stop` was already called, end it at once."""
        self._run = run
        if self.is_stopped:
            run.stop_early()

    def stop(self) -> None:
        """End the current search and any later one, so that each returns its best plan so far."""
        self.is_stopped = True
        if self._run is not None:
            self._run.stop_early()

    def abort(self) -> None:
        """End the search, and make `raise_if_aborted` raise, so that no answer is built."""
        self._is_aborted = True
        self.stop()

    def raise_if_aborted(self) -> None:
        """Raise `Aborted` if `abort` was called."""
        if self._is_aborted:
            raise Aborted
