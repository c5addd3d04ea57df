"""What the threads of one run share with the caller: stops, failures, phases and snapshots."""

import logging
import math
import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from filo2x.search.packing.base import Standing

logger = logging.getLogger("filo2x")


class Stopped(Exception):
    """Unwinds the set-up when the run is stopped before it has a solution."""


@dataclass(frozen=True)
class Snapshot:
    """The best plan at one moment."""

    phase: str
    iteration: int
    fraction: float
    plan: Standing


class Control:
    def __init__(self, time_limit: float | None, has_listener: bool) -> None:
        self.started = time.perf_counter()
        self.deadline = math.inf if time_limit is None else self.started + time_limit
        self.has_listener = has_listener
        self.phase_seconds: dict[str, float] = {}
        self.is_stopped = False
        self.on_stop: Callable[[], None] = lambda: None
        self._failures: list[BaseException] = []
        self._events: queue.SimpleQueue[Snapshot | None] = queue.SimpleQueue()

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def is_late(self) -> bool:
        return time.perf_counter() >= self.deadline

    def stop(self) -> None:
        self.is_stopped = True
        self.on_stop()

    def poll(self) -> None:
        if self.is_stopped:
            raise Stopped

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        logger.info("%s", name.replace("_", " "), extra={"phase": name})
        start = time.perf_counter()
        try:
            yield
        finally:
            self.phase_seconds[name] = time.perf_counter() - start

    def publish(self, snapshot: Snapshot) -> None:
        """Hand a snapshot to the listener, unless it is still behind with earlier ones."""
        if self.has_listener and self._events.qsize() < 2:
            self._events.put(snapshot)

    def thread(self, name: str, work: Callable[[], None]) -> threading.Thread:
        """A thread, not yet started, whose failure stops the run and reaches the caller."""

        def guarded() -> None:
            try:
                work()
            except Stopped:
                pass
            except BaseException as failure:
                self._failures.append(failure)
                self.stop()

        return threading.Thread(target=guarded, name=f"filo2x-{name}")

    def supervise(self, work: Callable[[], None], listener: Callable[[Snapshot], None]) -> None:
        """Run `work` in a thread, keeping the calling thread free for signals and the listener.

        However this ends, no thread of the run is left.
        """
        finished = threading.Event()

        def work_then_wake() -> None:
            try:
                work()
            finally:
                finished.set()
                self._events.put(None)

        thread = self.thread("main", work_then_wake)
        try:
            thread.start()
            while (snapshot := self._next_event()) is not None:
                if not self.is_stopped:
                    listener(snapshot)
        finally:
            while thread.ident is not None and (thread.is_alive() or not finished.is_set()):
                with suppress(KeyboardInterrupt):  # a second Ctrl-C must not orphan the threads
                    self.stop()
                    thread.join()
            self.stop()
        if self._failures:
            raise self._failures[0]

    def _next_event(self) -> Snapshot | None:
        while True:
            with suppress(queue.Empty):  # waking lets through a signal that another thread took
                return self._events.get(timeout=0.2)
