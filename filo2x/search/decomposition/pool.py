"""Where the workers run: on local processes, or on the user's executor."""

import contextlib
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from filo2x.model.errors import InstanceError
from filo2x.search import runtime

T = TypeVar("T")

_IDLE_SECONDS = 60  # after which a process that is kept for the next run ends
_FEEDER_SECONDS = 0.5  # to wait for the thread that fed a killed process
_idle: list[Any] = []
_idle_lock = threading.Lock()


def size_of(executor: Executor) -> int:
    """How many parts an executor runs at once, as far as it tells."""
    if not hasattr(executor, "submit"):
        raise InstanceError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if (client := getattr(executor, "_client", executor)) and hasattr(client, "nthreads"):  # Dask
        return max(1, len(client.nthreads()))
    return getattr(executor, "_max_workers", None) or runtime.usable_cores()


class Pool:
    """The user's executor, whose workers are the user's to start and to end."""

    def __init__(self, executor: Executor | None) -> None:
        self._executor = executor

    def submit(self, worker: int, work: Callable[..., T], *arguments: object) -> Future[T]:
        """A refusal comes back as the future's exception."""
        try:
            return self._submit(worker, work, *arguments)
        except Exception as failure:
            future: Future[T] = Future()
            future.set_exception(failure)
            return future

    def _submit(self, worker: int, work: Callable[..., T], *arguments: object) -> Future[T]:
        assert self._executor is not None
        return self._executor.submit(work, *arguments)

    def give_up(self, worker: int, future: Future[Any]) -> None:
        """On a worker that failed or is late."""
        future.cancel()

    def close(self, keep: bool) -> None:
        pass


class LocalPool(Pool):
    """Each process has a loky executor to itself, since one death breaks a whole executor."""

    def __init__(self) -> None:
        super().__init__(None)
        self._executors: dict[int, Any] = {}

    def _submit(self, worker: int, work: Callable[..., T], *arguments: object) -> Future[T]:
        from loky import ProcessPoolExecutor  # noqa: PLC0415 (slow to import)

        if worker not in self._executors:
            with _idle_lock:
                kept = _idle.pop() if _idle else None
            self._executors[worker] = kept or ProcessPoolExecutor(
                1, timeout=_IDLE_SECONDS, env={"OPENBLAS_NUM_THREADS": "1"}
            )
        if hasattr(signal, "pthread_sigmask"):
            # A new process inherits this from the run's own thread, and so never sees a Ctrl-C.
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        future: Future[T] = self._executors[worker].submit(work, *arguments)
        return future

    def give_up(self, worker: int, future: Future[Any]) -> None:
        if (executor := self._executors.pop(worker, None)) is not None:
            feeder = getattr(getattr(executor, "_call_queue", None), "_thread", None)
            with contextlib.suppress(Exception):  # it may be broken already
                executor.shutdown(kill_workers=True)
            if feeder is not None:
                # loky leaves this daemon thread to free a semaphore. If the program ends
                # while it does, loky warns of a leak.
                feeder.join(_FEEDER_SECONDS)

    def close(self, keep: bool) -> None:
        if keep:
            with _idle_lock:
                _idle.extend(self._executors.values())
        else:
            for worker in list(self._executors):
                self.give_up(worker, Future())
