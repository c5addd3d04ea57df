"""This module holds the dispatcher, which gives all solvers the same changes in the same order."""

import queue
import threading
import time
from collections import deque
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.batch import Batch
from filo2x.engine.common.buffers import filled

_BACKLOG: Final = 8  # an inbox is full at this many unread batches times the number of solvers


@final
class Dispatcher:
    """A `Dispatcher` copies each posted batch to every solver's inbox. `None` there means stop.

    With `threaded`, batches pass through the dispatcher's own queue and thread, as in the paper.
    Without it, the posting solver relays them at once, which saves waking a thread for each batch.
    With `ordered`, the solvers' batches go out in strict rotation, whenever they arrive.

    A batch waits here while any inbox is full. Each solver has few batches pending at a time, so a
    slow solver holds the others back. That bounds the memory, and how stale a change can be.
    """

    def __init__(self, solvers: i64, threaded: bool, ordered: bool, deadline: float) -> None:
        """Create an empty inbox for each of `solvers` solvers.

        With `threaded`, posted batches wait for a thread that calls `run`; otherwise the sender
        relays them. With `ordered`, the solvers' batches go out in strict rotation. `deadline` is
        the `perf_counter` time at which the run's time is up, and may be infinite.
        """
        self.threaded = threaded
        self.ordered = ordered
        self.started = time.perf_counter()
        self.time_limit = max(deadline - self.started, 1e-9)  # seconds, counted from `started`
        self.queue: queue.Queue[Batch | None] = queue.Queue()  # posted batches, with `threaded`
        self.inboxes: list[queue.Queue[Batch | None]] = [queue.Queue() for _ in range(solvers)]
        self.lock = threading.Lock()
        # The batches that are not yet relayed: a queue for each solver with `ordered`, or else one.
        self.waiting: list[deque[Batch]] = [deque() for _ in range(solvers if ordered else 1)]
        self.num_sent: i64 = 0  # the items put in each inbox; solvers read this without the lock
        self.num_read: vec[i64] = filled(solvers, 0)  # the batches each solver has reported read
        self.stopped = False

    def post(self, batch: Batch, num_read: i64) -> None:
        """Submit a batch of changes for all solvers' inboxes, its sender's included.

        It is held back while an inbox is full, and in an `ordered` run until it is the sender's
        turn. This also records that the sender has read `num_read` batches from its inbox.
        """
        self.num_read[batch.solver] = num_read
        if self.threaded:
            self.queue.put(batch)
        else:
            self._accept(batch)

    def report(self, solver: i64, num_read: i64) -> None:
        """Record that a solver has read `num_read` batches, and relay any that now have room.

        A solver calls this before it blocks on its empty inbox.
        """
        self.num_read[solver] = num_read
        with self.lock:
            self._relay()

    def run(self) -> None:
        """Relay the posted batches until `stop` is called. The dispatcher's thread runs this."""
        while (batch := self.queue.get()) is not None:
            self._accept(batch)

    def stop(self) -> None:
        """Tell all solvers to stop, each after the same batch. Later batches are not relayed."""
        with self.lock:
            if not self.stopped:
                self.stopped = True
                for inbox in (self.queue, *self.inboxes):
                    inbox.put(None)
                self.num_sent += 1

    def _accept(self, batch: Batch) -> None:
        """Add a batch to the waiting ones, and relay all that may go out.

        Relaying copies a batch to every solver's inbox. A batch waits while an inbox is full, and
        in an `ordered` run until it is its sender's turn. After `stop`, none is relayed.
        """
        with self.lock:
            self.waiting[batch.solver if self.ordered else 0].append(batch)
            self._relay()

    def _relay(self) -> None:
        """Copy waiting batches to all inboxes, until the next one is missing or an inbox is full.

        In an `ordered` run, the next batch must come from the solver whose turn it is. After
        `stop`, nothing is copied. Each batch is stamped with the share of the time limit that is
        used. The caller holds the lock.
        """
        while not self.stopped:
            waiting = self.waiting[self.num_sent % len(self.num_read) if self.ordered else 0]
            if not waiting or self._has_full_inbox():
                return
            batch = waiting.popleft()
            batch.time_used = (time.perf_counter() - self.started) / self.time_limit
            for inbox in self.inboxes:
                inbox.put(batch)
            self.num_sent += 1

    def _has_full_inbox(self) -> bool:
        """Return whether any solver has so many unread batches that no more may be relayed."""
        for solver in range(len(self.num_read)):
            if self.num_sent - self.num_read[solver] >= _BACKLOG * len(self.num_read):
                return True
        return False
