"""This module runs a call in a thread of its own, where it can be cancelled and awaited."""

import atexit
import os
import threading
from collections.abc import Callable, Generator
from concurrent.futures import Future, wait
from contextlib import suppress
from datetime import timedelta
from functools import cache
from typing import Generic, TypeVar

from filo2x.model.context import CallContext

Outcome_co = TypeVar("Outcome_co", covariant=True)  # what the call returns
_EXIT_SECONDS = 5.0  # the longest that the interpreter's exit waits for a cancelled call to end
_running: "set[BackgroundCall[object]]" = set()  # the calls that have not ended
if hasattr(os, "register_at_fork"):  # A child process has none of their threads.
    os.register_at_fork(after_in_child=_running.clear)


class BackgroundCall(Generic[Outcome_co]):
    """A `BackgroundCall` is a call that runs in its own thread. It is the base class of `Job`."""

    def __init__(self, call: CallContext, work: Callable[[], Outcome_co]) -> None:
        """Start `work` in a new thread, with `call` as that thread's `current_call`."""
        self._call = call
        self._future: Future[Outcome_co] = Future()
        self._future.set_running_or_notify_cancel()  # From here on, only `call` can end the work.
        _set_exit_hooks()
        _running.add(self)
        self._thread = threading.Thread(None, self._run, "filo2x-job", (work,), daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        """Ask the search to end now, and return without waiting for it. Any thread may call this.

        `result` then gives the best plan so far. After the search has ended, this does nothing.
        """
        self._call.cancel()

    def done(self) -> bool:
        """Return whether the search has ended, so that `result` will not wait."""
        return self._future.done()

    def result(self, timeout: float | timedelta | None = None) -> Outcome_co:
        """Wait for the search to end, and return its result or raise its error.

        Args:
            timeout: the longest wait, in seconds or as a `timedelta`. By default there is no limit.

        Raises:
            TimeoutError: the search has not ended in time. It goes on, so you can ask again.
            Cancelled: the search was cancelled before it had any plan.
        """
        seconds = timeout.total_seconds() if isinstance(timeout, timedelta) else timeout
        if not wait([self._future], seconds).done:
            raise TimeoutError(f"the search is still running after a wait of {seconds:g} s")
        self._thread.join()
        return self._future.result()

    def __await__(self) -> Generator[object, None, Outcome_co]:
        """Await the result or error of the search. Cancelling the awaiting task cancels it too."""
        import asyncio  # noqa: PLC0415 (slow to import)

        try:
            return (yield from asyncio.wrap_future(self._future).__await__())
        except asyncio.CancelledError:
            self.cancel()
            raise
        finally:
            if self.done():
                self._thread.join()

    def _run(self, work: Callable[[], Outcome_co]) -> None:
        """Call `work` as the current call, and store what it returns or raises for `result`.

        The call then leaves the set of running calls, which the interpreter cancels at exit.
        """
        try:
            with self._call.activate():
                self._future.set_result(work())
        except BaseException as error:
            self._future.set_exception(error)
        finally:
            _running.discard(self)


@cache
def _set_exit_hooks() -> None:
    """Arrange, once in a process, that its exit cancels the running calls."""
    atexit.register(_cancel_all)
    cancel_calls_before_executors_exit()


def cancel_calls_before_executors_exit() -> None:
    """Make the process's exit cancel the running calls before it waits for executors' tasks.

    Executors wait in hooks that run before `atexit`, the last one first. So call this again after
    each executor that sets a hook of its own.
    """
    with suppress(AttributeError, RuntimeError):
        threading._register_atexit(_cancel_all)  # type: ignore[attr-defined]  # noqa: SLF001


def _cancel_all() -> None:
    """Cancel every running call, and wait a little for their threads to leave the engine."""
    calls = list(_running)
    for call in calls:
        call.cancel()
    for call in calls:
        with suppress(Exception):  # Nobody is left to hear of an error or a timeout.
            call.result(_EXIT_SECONDS)
