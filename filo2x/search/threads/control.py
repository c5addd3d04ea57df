"""This module lets the caller stop a run's threads, and receive their progress and errors."""

import math
import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from filo2x.model.notices import logger
from filo2x.search.packing.base import PackedSolution


class Stopped(Exception):
    """`RunControl.poll` raises this to leave the phases before the core optimisation on a stop."""


@dataclass(frozen=True)
class ProgressReport:
    """A `ProgressReport` holds the best solution at one moment, and how far the run has got."""

    phase: str  # a key of `Stats.phase_seconds`
    iteration: int  # of the core optimisation
    fraction: float  # the share of the budget that is used
    solution: PackedSolution


class RunControl:
    """A `RunControl` holds the clock, the stop flag and the reports that a run's threads share."""

    def __init__(self, time_limit: float | None, has_listener: bool) -> None:
        """Start the run's clock, with a deadline in `time_limit` seconds, or none if that is None.

        Without `has_listener`, progress reports are dropped.
        """
        self.started = time.perf_counter()
        self.deadline = math.inf if time_limit is None else self.started + time_limit
        self.has_listener = has_listener  # whether anyone wants progress reports
        self.phase_seconds: dict[str, float] = {}
        self.is_stopped = False
        self.on_stop: Callable[[], None] = lambda: None  # `stop` calls this to wake the solvers
        self._failures: list[BaseException] = []  # raised in the run's threads
        self._reports = queue.SimpleQueue[ProgressReport | None]()  # None marks their end

    def elapsed(self) -> float:
        """Return the seconds since the run began."""
        return time.perf_counter() - self.started

    def is_past_deadline(self) -> bool:
        """Return whether the time limit has passed."""
        return time.perf_counter() >= self.deadline

    def stop(self) -> None:
        """Ask all threads of the run to end, without waiting for them. Any thread may call this."""
        self.is_stopped = True
        self.on_stop()

    def poll(self) -> None:
        """Raise `Stopped` if the run has been asked to stop."""
        if self.is_stopped:
            raise Stopped

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Log that a phase begins, and record the `with` block's duration in `phase_seconds`."""
        logger.info("%s", name.replace("_", " "), extra={"phase": name})
        start = time.perf_counter()
        try:
            yield
        finally:
            self.phase_seconds[name] = time.perf_counter() - start

    def publish(self, report: ProgressReport) -> None:
        """Queue a report for the listener; drop it if there is none, or two are still waiting."""
        if self.has_listener and self._reports.qsize() < 2:
            self._reports.put(report)

    def thread(self, name: str, work: Callable[[], None]) -> threading.Thread:
        """Return an unstarted thread for `work`. An error in it stops the run.

        `supervise` then raises the error in the caller's thread.
        """

        def guarded() -> None:
            """Call `work`; on any error but `Stopped`, record it and stop the run."""
            try:
                work()
            except Stopped:
                pass
            except BaseException as failure:
                self._failures.append(failure)
                self.stop()

        return threading.Thread(target=guarded, name=f"filo2x-{name}")

    def supervise(
        self, work: Callable[[], None], listener: Callable[[ProgressReport], None]
    ) -> None:
        """Run `work` in a new thread, and pass its reports to `listener` until it ends.

        The calling thread runs the listener and stays free for signals such as Ctrl-C. However this
        ends, no thread of the run is left. The first error of any of them is raised here.
        """
        finished = threading.Event()

        def work_then_wake() -> None:
            """Call `work`, and then tell the calling thread that no more reports will come."""
            try:
                work()
            finally:
                finished.set()
                self._reports.put(None)

        thread = self.thread("main", work_then_wake)
        try:
            thread.start()
            while (report := self._next_report()) is not None:
                if not self.is_stopped:
                    listener(report)
        finally:
            while thread.ident is not None and (thread.is_alive() or not finished.is_set()):
                with suppress(KeyboardInterrupt):  # a second Ctrl-C must not leave threads running
                    self.stop()
                    thread.join()
            self.stop()
        if self._failures:
            raise self._failures[0]

    def _next_report(self) -> ProgressReport | None:
        """Wait for the next progress report and return it, or None once the work has ended."""
        while True:
            # The timeout lets Python handle a signal that the system delivered to another thread.
            with suppress(queue.Empty):
                return self._reports.get(timeout=0.2)
