"""This module runs the workers' tasks, on local processes or on the user's executor."""

import contextlib
import os
import signal
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any, TypeVar

from filo2x.model.errors import InstanceError
from filo2x.search import runtime
from filo2x.search.background import cancel_calls_before_executors_exit

T = TypeVar("T")

_IDLE_SECONDS = 60  # a process that is kept for the next run ends after being idle this long
_FEEDER_SECONDS = 0.5  # the longest wait for the thread that sent tasks to a killed process
_idle: list[Any] = []  # the loky executors that earlier runs left for reuse
_idle_lock = threading.Lock()


def executor_size(executor: Executor) -> int:
    """Return an executor's number of workers, or this machine's usable cores if that is unknown.

    Raise `InstanceError` if the object is not an executor.
    """
    if not hasattr(executor, "submit"):
        raise InstanceError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    client = getattr(executor, "_client", executor)
    if client and hasattr(client, "nthreads"):  # Dask
        return max(1, len(client.nthreads()))
    return getattr(executor, "_max_workers", None) or runtime.usable_cores()


class ExecutorPool:
    """An `ExecutorPool` sends tasks to the user's executor. The user starts and ends that."""

    def __init__(self, executor: Executor | None) -> None:
        self._executor = executor
        self._marker: str | None = None  # the path that `marker` returns, once the file is made
        self.has_withdrawn = False  # whether `end_tasks` has cancelled a task that had not begun

    def marker(self) -> str | None:
        """Return the path of an empty temporary file, which the first call creates.

        An executor cannot end a running task, so each task watches this file, and ends once
        `end_tasks` deletes it. Return None for local processes, which are killed instead, and if no
        file can be made.
        """
        if self._marker is None and self._executor is not None:
            with contextlib.suppress(OSError):
                descriptor, self._marker = tempfile.mkstemp(prefix="filo2x-running-")
                os.close(descriptor)
        return self._marker

    def end_tasks(self, futures: Sequence[Future[Any]] = ()) -> None:
        """Ask the running tasks to return now; cancel those of `futures` that have not begun.

        Asking means deleting the marker file that the tasks watch; local processes have none, and
        go on. Only the standard library's thread and process pools get tasks cancelled.
        `has_withdrawn` is set if any is.
        """
        if self._marker is not None:
            with contextlib.suppress(OSError):
                os.unlink(self._marker)
        # Other executors, such as Dask's, would also cancel a running task and lose its work.
        if isinstance(self._executor, ThreadPoolExecutor | ProcessPoolExecutor):
            for future in futures:
                self.has_withdrawn |= future.cancel()

    def submit(self, worker: int, work: Callable[..., T], *arguments: object) -> Future[T]:
        """Schedule `work(*arguments)` for the worker with this index, and return its future.

        This never raises: an error in submitting becomes the future's exception. Only a `LocalPool`
        heeds `worker`; the user's executor chooses a worker itself.
        """
        try:
            return self._submit(worker, work, *arguments)
        except Exception as failure:
            future: Future[T] = Future()
            future.set_exception(failure)
            return future

    def _submit(self, worker: int, work: Callable[..., T], *arguments: object) -> Future[T]:
        """Hand `work(*arguments)` to the executor, which chooses a worker itself."""
        assert self._executor is not None
        return self._executor.submit(work, *arguments)

    def abandon(self, worker: int, future: Future[Any]) -> None:
        """Try to cancel the `future` of a worker that failed or is late; `worker` is not used.

        A task that has begun may run on, since most executors cannot cancel it.
        """
        future.cancel()

    def close(self, keep: bool) -> None:
        """Ask the running tasks to end, by deleting the marker file that they watch.

        `keep` is ignored: the executor is the user's, and is never shut down.
        """
        self.end_tasks()


class LocalPool(ExecutorPool):
    """A `LocalPool` runs each worker in a process on this machine.

    Each process has its own loky executor, since one process that dies breaks a whole executor.
    """

    def __init__(self) -> None:
        super().__init__(None)
        self._executors: dict[int, Any] = {}  # by worker

    def _submit(self, worker: int, work: Callable[..., T], *arguments: object) -> Future[T]:
        """Send `work(*arguments)` to a worker's process, which is reused or started if needed.

        This also blocks SIGINT in the calling thread, so that a new process never sees a Ctrl-C.
        """
        import loky  # noqa: PLC0415 (slow to import)

        is_new = False
        if worker not in self._executors:
            with _idle_lock:
                reused = _idle.pop() if _idle else None
            is_new = reused is None
            self._executors[worker] = reused or loky.ProcessPoolExecutor(
                1, timeout=_IDLE_SECONDS, env={"OPENBLAS_NUM_THREADS": "1"}
            )
        if hasattr(signal, "pthread_sigmask"):
            # A new process inherits this thread's signal mask, and so never sees a Ctrl-C.
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        future: Future[T] = self._executors[worker].submit(work, *arguments)
        if is_new:  # loky sets an exit hook at the first task of each executor
            cancel_calls_before_executors_exit()
        return future

    def abandon(self, worker: int, future: Future[Any]) -> None:
        """Kill a worker's process, if any; its next task gets another. `future` is unused."""
        if (executor := self._executors.pop(worker, None)) is not None:
            feeder = getattr(getattr(executor, "_call_queue", None), "_thread", None)
            with contextlib.suppress(Exception):  # the executor may be broken already
                executor.shutdown(kill_workers=True)
            if feeder is not None:
                # loky leaves this daemon thread to free a semaphore. If the program ends
                # while it does, loky warns of a leak.
                feeder.join(_FEEDER_SECONDS)

    def close(self, keep: bool) -> None:
        """Leave the processes idle for a later run if `keep` is set; otherwise kill them."""
        if keep:
            with _idle_lock:
                _idle.extend(self._executors.values())
        else:
            for worker in list(self._executors):
                self.abandon(worker, Future())
