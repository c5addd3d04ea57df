"""This module starts the search's threads, within what the system allows."""

import mmap
import sys
from collections.abc import Callable
from concurrent.futures import Executor, Future
from queue import SimpleQueue
from threading import Thread
from typing import Any, ParamSpec, TypeVar

from filo2x.model.errors import InstanceError

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")
_THREAD_BYTES = 128 << 20  # the address space that a thread takes for its stack and its heaps


def threads_that_fit(wanted: int) -> int:
    """Return `wanted`, or fewer but at least 1 if the address space has no room for so many.

    `ulimit -v` limits that space. Python waits for ever for a thread that runs out of it while it
    starts, so trying is no way to find out.
    """
    if sys.platform != "win32":
        for count in range(wanted, 1, -1):
            try:
                mmap.mmap(-1, count * _THREAD_BYTES, flags=mmap.MAP_PRIVATE, prot=0).close()
            except (OSError, OverflowError):
                continue
            return count
        return 1
    return wanted


def start_thread(thread: Thread) -> None:
    """Start a thread, or raise `InstanceError` if the system refuses."""
    try:
        thread.start()
    except RuntimeError as error:
        cause = f"the system refuses a further thread ({error}); give fewer `solvers`"
        raise InstanceError(cause, argument="solvers") from None


class ThreadPool(Executor):
    """A `ThreadPool` runs tasks on threads. Unlike the standard one, it outlives the main thread.

    `ThreadPoolExecutor` takes no task once the main thread has ended, and cannot even be imported
    then, although the program's other threads go on.
    """

    def __init__(self, size: int, name: str) -> None:
        """Prepare for up to `size` threads, called "filo2x-" plus `name`. Tasks start them."""
        self._size, self._name = size, f"filo2x-{name}"
        self._threads: list[Thread] = []
        self._tasks = SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None]()  # None ends one

    def submit(
        self, work: Callable[Arguments, Outcome], /, *args: Arguments.args, **kw: Arguments.kwargs
    ) -> Future[Outcome]:
        """Queue a call of `work`, and return the future of its result."""
        if len(self._threads) < self._size:
            start_thread(thread := Thread(target=self._serve, name=self._name))
            self._threads.append(thread)
        future: Future[Outcome] = Future()
        self._tasks.put((future, lambda: work(*args, **kw)))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Wait until all queued tasks and the threads have ended, whatever the arguments say."""
        for _ in self._threads:
            self._tasks.put(None)
        while self._threads:
            self._threads.pop().join()

    def _serve(self) -> None:
        """Run queued tasks until `shutdown`, and store what each returns or raises."""
        for future, work in iter(self._tasks.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work())
                except BaseException as error:
                    future.set_exception(error)
