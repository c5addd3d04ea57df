"""This module runs the workers' tasks, on local processes or on the user's executor."""

import contextlib
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from filo2x.model.errors import InstanceError
from filo2x.search import runtime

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

    def submit(self, worker: int, work: Callable[..., T], *arguments: object) -> Future[T]:
        """Schedule `work(*arguments)` for the worker with this index, and return its future.

        This never raises: an error in submitting becomes the future's exception.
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
        """Cancel the task of a worker that failed or is late."""
        future.cancel()

    def close(self, keep: bool) -> None:
        """Do nothing, since the user owns the executor. `LocalPool` releases its processes here."""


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
        from loky import ProcessPoolExecutor  # noqa: PLC0415 (slow to import)

        if worker not in self._executors:
            with _idle_lock:
                reused = _idle.pop() if _idle else None
            self._executors[worker] = reused or ProcessPoolExecutor(
                1, timeout=_IDLE_SECONDS, env={"OPENBLAS_NUM_THREADS": "1"}
            )
        if hasattr(signal, "pthread_sigmask"):
            # A new process inherits this thread's signal mask, and so never sees a Ctrl-C.
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        future: Future[T] = self._executors[worker].submit(work, *arguments)
        return future

    def abandon(self, worker: int, future: Future[Any]) -> None:
        """Kill a worker's process. Its next task gets another one."""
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
