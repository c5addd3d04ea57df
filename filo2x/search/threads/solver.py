"""One solver: synchronisation and generation stages in turn."""

import os
import time
from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.search import Search
from filo2x.search.threads.dispatcher import Dispatcher

_give_way: Final[Callable[[], object]] = getattr(os, "sched_yield", time.perf_counter)


@final
class Solver:
    def __init__(
        self, number: i64, search: Search, dispatcher: Dispatcher, lead: i64, spin: float
    ) -> None:
        """`lead` is how many own batches may still be out when it generates the next one.

        `spin` is how many seconds it watches for mail before it sleeps.
        """
        self.number: i64 = number
        self.search = search
        self.dispatcher = dispatcher
        self.inbox = dispatcher.inboxes[number]
        self.lead: i64 = lead
        self.spin = spin
        self.taken: i64 = 0  # batches read from the stream
        self.out: i64 = 0  # own batches that have not come back
        self.synchronization_seconds = 0.0  # waiting included
        self.generation_seconds = 0.0

    def run(self, observe: Callable[[Search, float], float]) -> None:
        """`observe` sees the search between stages, and returns the time of its next look."""
        search, dispatcher = self.search, self.dispatcher
        next_look = 0.0
        generated = time.perf_counter()
        while self._synchronize(search, dispatcher):
            synchronized = time.perf_counter()
            self.synchronization_seconds += synchronized - generated
            if synchronized >= next_look:
                next_look = observe(search, synchronized)
            batch = search.generate()
            generated = time.perf_counter()
            self.generation_seconds += generated - synchronized
            batch.solver = self.number
            self.out += 1
            dispatcher.post(batch, self.taken)
        search.settle()

    def _synchronize(self, search: Search, dispatcher: Dispatcher) -> bool:
        """Absorb what has come; return whether the run goes on."""
        # What has come depends on timing, so a repeatable run reads only what it must.
        available = 0 if dispatcher.ordered else dispatcher.sent
        while not search.is_finished():
            if self.taken >= available and self.out <= self.lead:
                return True
            if self.taken >= dispatcher.sent:
                self._await_mail(dispatcher)
            batch = self.inbox.get()
            if batch is None:
                break
            self.taken += 1
            if batch.solver == self.number:
                self.out -= 1
            search.absorb(batch)
        return False

    def _await_mail(self, dispatcher: Dispatcher) -> None:
        until = time.perf_counter() + self.spin
        while self.taken >= dispatcher.sent:
            if time.perf_counter() >= until:
                dispatcher.report(self.number, self.taken)
                return
            _give_way()  # on a busy machine, the sender may be waiting for this very core
