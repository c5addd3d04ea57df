"""The dispatcher, which gives all solvers the same changes in the same order."""

import queue
import threading
import time
from collections import deque
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.batch import Batch
from filo2x.engine.common.buffers import filled

_BACKLOG: Final = 8  # most batches in a solver's queue, for each solver


@final
class Dispatcher:
    """Relays posted batches to every solver's queue. `None` in a queue is the order to stop.

    With `threaded`, batches pass through the dispatcher's own queue and thread, as published.
    Without, the posting solver relays at once, which saves waking a thread for every batch.
    With `ordered`, the solvers' batches go out in strict rotation, whenever they arrive.

    A batch waits here while any queue is full. As solvers have few batches out at a time, a
    slow solver holds the others back, and memory and staleness stay bounded.
    """

    def __init__(self, solvers: i64, threaded: bool, ordered: bool, deadline: float) -> None:
        self.threaded = threaded
        self.ordered = ordered
        self.started = time.perf_counter()
        self.seconds = max(deadline - self.started, 1e-9)
        self.queue: queue.Queue[Batch | None] = queue.Queue()
        self.inboxes: list[queue.Queue[Batch | None]] = [queue.Queue() for _ in range(solvers)]
        self.lock = threading.Lock()
        self.waiting: list[deque[Batch]] = [deque() for _ in range(solvers if ordered else 1)]
        self.sent: i64 = 0  # solvers read this without the lock, to see that mail is there
        self.taken: vec[i64] = filled(solvers, 0)  # as each solver last reported
        self.stopped = False

    def post(self, batch: Batch, taken: i64) -> None:
        """Send a batch, from a solver that has read `taken` batches of the stream."""
        self.taken[batch.solver] = taken
        if self.threaded:
            self.queue.put(batch)
        else:
            self._accept(batch)

    def report(self, solver: i64, taken: i64) -> None:
        """Tell that a solver's queue has room again, before the solver goes to sleep on it."""
        self.taken[solver] = taken
        with self.lock:
            self._relay()

    def run(self) -> None:
        """The dispatcher's thread."""
        while (batch := self.queue.get()) is not None:
            self._accept(batch)

    def stop(self) -> None:
        """End the stream, at the same point for all solvers."""
        with self.lock:
            if not self.stopped:
                self.stopped = True
                for inbox in (self.queue, *self.inboxes):
                    inbox.put(None)
                self.sent += 1

    def _accept(self, batch: Batch) -> None:
        with self.lock:
            self.waiting[batch.solver if self.ordered else 0].append(batch)
            self._relay()

    def _relay(self) -> None:
        while not self.stopped:
            line = self.waiting[self.sent % len(self.taken) if self.ordered else 0]
            if not line or self._is_backed_up():
                return
            batch = line.popleft()
            batch.clock = (time.perf_counter() - self.started) / self.seconds
            for inbox in self.inboxes:
                inbox.put(batch)
            self.sent += 1

    def _is_backed_up(self) -> bool:
        for solver in range(len(self.taken)):
            if self.sent - self.taken[solver] >= _BACKLOG * len(self.taken):
                return True
        return False
