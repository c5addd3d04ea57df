"""This module lets the caller stop a run's threads, and receive their progress and errors."""

import math
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from filo2x.model.context import POLL_SECONDS, CallContext
from filo2x.search.packing.base import PackedSolution
from filo2x.search.thread_pool import start_thread


class Stopped(Exception):
    """`RunControl.poll` raises this to leave the phases before the core optimisation on a stop."""


@dataclass(frozen=True)
class ProgressReport:
    """A `ProgressReport` holds the best solution at one moment, and how far the run has got."""

    phase: str  # a key of `Stats.phase_seconds`
    iteration: int  # of the core optimisation
    fraction: float  # the share of the budget that is used
    solution: PackedSolution


Listener = Callable[[ProgressReport | None], None]  # gets None when there is no new report


class RunControl:
    """A `RunControl` holds the deadline, the stop flag and the reports that a run's threads share.

    A run is one search of a call. It ends with the call at the latest, but may end before it.
    """

    def __init__(
        self,
        time_limit: float | None,
        has_listener: bool,
        call: CallContext | None = None,
        phase: str | None = None,
    ) -> None:
        """Set the deadline to `time_limit` seconds from now, or to the call's if that is earlier.

        A `time_limit` of None sets no limit of the run's own. Without `has_listener`, progress
        reports are dropped. Without a `call`, the run is a call by itself. With a `phase`, all
        phases of the run count as that one phase of the call.
        """
        self.call = call or CallContext()
        self.has_listener = has_listener  # whether anyone wants progress reports
        self.is_seeking_plan = False  # whether a search of unknown length for a first plan began
        self.on_stop: Callable[[], None] = lambda: None  # `stop` calls this to wake the solvers
        self._deadline = math.inf if time_limit is None else time.perf_counter() + time_limit
        self._phase = phase
        self._is_stopped = False
        self._failures: list[BaseException] = []  # raised in the run's threads
        self._reports = queue.SimpleQueue[ProgressReport | None]()  # None marks their end

    @property
    def deadline(self) -> float:
        """Return the `perf_counter` time at which the run's time is up; it may be infinite."""
        return min(self._deadline, self.call.deadline)

    @property
    def is_stopped(self) -> bool:
        """Return whether the run was asked to stop, or its call is cancelled."""
        return self._is_stopped or self.call.is_cancelled

    def is_past_deadline(self) -> bool:
        """Return whether the time limit has passed."""
        return time.perf_counter() >= self.deadline

    def is_over(self) -> bool:
        """Return whether the run is stopped, or past its deadline."""
        return self.is_stopped or self.is_past_deadline()

    def stop(self) -> None:
        """Ask all threads of the run to end, without waiting for them. Any thread may call this."""
        self._is_stopped = True
        self.on_stop()

    def poll(self) -> None:
        """Raise `Stopped` if the run has been asked to stop."""
        if self.is_stopped:
            raise Stopped

    def enter_phase(self, name: str) -> None:
        """Tell the call that the run's phase `name` begins.

        If the run was created with a fixed `phase`, the call is told that name instead.
        """
        self.call.enter_phase(self._phase or name)

    def publish(self, report: ProgressReport) -> None:
        """Queue a progress report for the listener.

        The report is dropped if the run has no listener, or if two reports are still unread.
        """
        if self.has_listener and self._reports.qsize() < 2:
            self._reports.put(report)

    def thread(self, name: str, work: Callable[[], None]) -> threading.Thread:
        """Return an unstarted thread, called "filo2x-" plus `name`, that runs `work`.

        An error in `work` stops the run, and `supervise` raises it in the caller's thread.
        `Stopped` is no error: it only ends the thread.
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

    def supervise(self, work: Callable[[], None], listener: Listener) -> None:
        """Run `work` in a new thread, and pass its reports to `listener` until it ends.

        The calling thread runs the listener, also with None when there is no report for a moment.
        It stays free for signals such as Ctrl-C, and stops the run if the call is cancelled.
        However this ends, the run is then marked as stopped and none of its threads is left. The
        first error of any thread is raised here.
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
            start_thread(thread)
            self._listen(listener)
        finally:
            while thread.ident is not None and (thread.is_alive() or not finished.is_set()):
                with suppress(KeyboardInterrupt):  # a second Ctrl-C must not leave threads running
                    self.stop()
                    thread.join()
            self.stop()
        if self._failures:
            raise self._failures[0]

    def _listen(self, listener: Listener) -> None:
        """Pass each report to `listener`, and None between them, until the run ends or stops."""
        while not self.is_stopped:
            try:
                # The timeout also lets Python handle a signal that went to another thread.
                report = self._reports.get(timeout=POLL_SECONDS)
                if report is None:
                    return
            except queue.Empty:
                report = None
            listener(report)
