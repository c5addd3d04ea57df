"""This module holds the context of one call: its clock, its deadline and its cancelling."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, TypeAlias

from filo2x.model.notices import logger

StopReason: TypeAlias = Literal[
    "iterations",
    "time_limit",
    "no_improvement",
    "target_cost",
    "callback",
    "cancelled",
    "interrupt",
    "optimal",
    "worker_failures",
    "no_search",
]
POLL_SECONDS = 0.02  # how often a waiting thread looks whether its call is cancelled


class Cancelled(Exception):
    """This error means that a search was stopped before it had found any plan.

    `Job.cancel` stops a search, and so does an `on_progress` that returns True. The error says
    nothing about whether a plan exists.
    """

    def __init__(self, message: str = "the search was cancelled before it had any plan") -> None:
        super().__init__(message)


class CallContext:
    """A `CallContext` is shared by all phases and threads of one call, such as one of `solve`.

    A cancel ends the call at once, with its best plan so far or with `Cancelled`. The deadline does
    the same, except that a call with no plan yet goes on while it makes progress towards one. The
    context takes no lock, so any thread or signal handler may call `cancel` and `wrap_up`.
    """

    def __init__(self, time_limit: float | None = None) -> None:
        """Start the call's clock, with a deadline in `time_limit` seconds unless that is None."""
        self.started = time.perf_counter()
        self.time_limit = time_limit  # in seconds from `started`
        self.is_wrapping_up = False  # whether `wrap_up` was called
        self._cancel_reason: StopReason | None = None
        self._limit_reached: StopReason = "no_search"  # what ended the last search
        self._phases = [("preprocessing", self.started)]  # each one's name and starting time

    @property
    def deadline(self) -> float:
        """Return the `perf_counter` time at which the call's time is up; it may be infinite.

        After `wrap_up`, it is the time at which the call began.
        """
        if self.is_wrapping_up:
            return self.started
        return math.inf if self.time_limit is None else self.started + self.time_limit

    def elapsed(self) -> float:
        """Return the seconds since the call began."""
        return time.perf_counter() - self.started

    def cancel(self, reason: StopReason = "cancelled") -> None:
        """Ask all phases to end, without waiting for them. The first `reason` is kept.

        "interrupt" replaces any other, so that a Ctrl-C is never lost.
        """
        if self._cancel_reason is None or reason == "interrupt":
            self._cancel_reason = reason

    def wrap_up(self) -> None:
        """Move the deadline into the past, so that the call ends as soon as it has a plan."""
        self.is_wrapping_up = True

    @property
    def is_cancelled(self) -> bool:
        """Return whether `cancel` was called."""
        return self._cancel_reason is not None

    def is_over(self, grace: float = 0.0) -> bool:
        """Return whether the call is cancelled, or past its deadline by `grace` seconds."""
        return self.is_cancelled or time.perf_counter() >= self.deadline + grace

    def poll(self) -> None:
        """Raise `Cancelled` if the call is cancelled."""
        if self.is_cancelled:
            raise Cancelled

    def record_limit(self, limit: StopReason) -> None:
        """Record which limit has ended a search of this call."""
        self._limit_reached = limit

    @property
    def stopped_by(self) -> StopReason:
        """Return why the call stopped: the reason for a cancel, or else the last limit reached.

        That is "no_search" if there was no cancel and `record_limit` was never called.
        """
        return self._cancel_reason or self._limit_reached

    @property
    def phase(self) -> str:
        """Return the name of the phase that the call is in."""
        return self._phases[-1][0]

    def enter_phase(self, name: str) -> None:
        """End the current phase, and log that the phase `name` begins."""
        logger.info("%s", name.replace("_", " "), extra={"phase": name})
        self._phases.append((name, time.perf_counter()))

    def phase_seconds(self) -> dict[str, float]:
        """Return the seconds spent in each phase so far. They add up to the elapsed time."""
        phases, seconds = list(self._phases), dict[str, float]()
        ends = [*(began for _, began in phases[1:]), time.perf_counter()]
        for (name, began), ended in zip(phases, ends, strict=True):
            seconds[name] = seconds.get(name, 0.0) + ended - began
        return seconds

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave a `with` block's time out of the call's clock, and so out of its time limit."""
        elapsed, time_limit, self.time_limit = self.elapsed(), self.time_limit, None
        try:
            yield
        finally:
            shift = self.elapsed() - elapsed
            self._phases = [(name, began + shift) for name, began in self._phases]
            self.started += shift
            self.time_limit = time_limit

    @contextmanager
    def activate(self) -> Iterator[None]:
        """Make this the context that `current_call` returns in this thread, for a `with` block."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_current = ContextVar[CallContext | None]("filo2x_call", default=None)


def current_call() -> CallContext:
    """Return the context of the call that this thread works for, or else one that never ends."""
    return _current.get() or CallContext()
