"""This module holds the loop that each solver thread runs."""

import os
import time
from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.search import CoreSearch
from filo2x.search.threads.dispatcher import Dispatcher

# This lets another thread use the core. Where the system has no such call, a cheap one stands in.
_yield_core: Final[Callable[[], object]] = getattr(os, "sched_yield", time.perf_counter)


@final
class Solver:
    """A `Solver` alternates the paper's two stages on one search.

    Synchronisation applies the batches of changes in its inbox, and generation makes a new batch.
    """

    def __init__(
        self, index: i64, search: CoreSearch, dispatcher: Dispatcher, max_pending: i64, spin: float
    ) -> None:
        """Set up solver number `index`, which exchanges batches of changes through `dispatcher`.

        It generates a new batch only while at most `max_pending` of its own have yet to come back.
        On an empty inbox, it busy-waits for `spin` seconds before it blocks.
        """
        self.index: i64 = index
        self.search = search
        self.dispatcher = dispatcher
        self.inbox = dispatcher.inboxes[index]
        self.max_pending: i64 = max_pending  # with more pending batches, it waits to generate
        self.spin_seconds = spin  # seconds for which it polls for a batch before it blocks
        self.num_read: i64 = 0  # the batches that it has read from its inbox
        self.num_pending: i64 = 0  # the batches that it has posted and not yet read back
        self.synchronization_seconds = 0.0  # waiting included
        self.generation_seconds = 0.0

    def run(self, observe: Callable[[CoreSearch, float], float]) -> None:
        """Synchronise and generate in turn, until the search finishes or the dispatcher stops.

        `observe` is called between the stages with the search and the `perf_counter` time. It
        returns the time at which it wants to be called again. Synchronising applies the changes in
        the inbox, and generating makes and posts a new batch of changes. At the end, changes that
        were generated but not yet applied are discarded.
        """
        search, dispatcher = self.search, self.dispatcher
        observe_at = 0.0
        generated_at = time.perf_counter()
        while self._synchronize(search, dispatcher):
            synchronized_at = time.perf_counter()
            self.synchronization_seconds += synchronized_at - generated_at
            if synchronized_at >= observe_at:
                observe_at = observe(search, synchronized_at)
            batch = search.generate()
            generated_at = time.perf_counter()
            self.generation_seconds += generated_at - synchronized_at
            batch.solver = self.index
            self.num_pending += 1
            dispatcher.post(batch, self.num_read)
        search.discard_pending()

    def _synchronize(self, search: CoreSearch, dispatcher: Dispatcher) -> bool:
        """Apply batches from the inbox to the search, and return whether the run goes on.

        It applies those that have arrived, and waits for more while over `max_pending` of its own
        have yet to come back. A deterministic run reads no more than that wait requires. Return
        False once the search is finished or the dispatcher has stopped.
        """
        # What has arrived depends on timing, so a deterministic run reads only what it must.
        available = 0 if dispatcher.ordered else dispatcher.num_sent
        while not search.is_finished():
            if self.num_read >= available and self.num_pending <= self.max_pending:
                return True
            if self.num_read >= dispatcher.num_sent:
                self._poll_for_batch(dispatcher)
            batch = self.inbox.get()
            if batch is None:
                break
            self.num_read += 1
            if batch.solver == self.index:
                self.num_pending -= 1
            search.synchronize(batch)
        return False

    def _poll_for_batch(self, dispatcher: Dispatcher) -> None:
        """Busy-wait up to `spin_seconds` for a batch; if none comes, report the inbox as empty.

        The report tells the dispatcher how many batches this solver has read, so that it can relay
        any that it held back. No batch is read here.
        """
        deadline = time.perf_counter() + self.spin_seconds
        while self.num_read >= dispatcher.num_sent:
            if time.perf_counter() >= deadline:
                dispatcher.report(self.index, self.num_read)
                return
            _yield_core()  # on a busy machine, the sender may be waiting for this very core
