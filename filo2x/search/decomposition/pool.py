"""This module runs the workers' tasks, on local processes or on the user's executor."""

import contextlib
import os
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any, TypeVar

from filo2x.model.errors import InstanceError
from filo2x.search import runtime
from filo2x.search.background import cancel_calls_before_executors_exit
from filo2x.search.thread_pool import ThreadPool

T = TypeVar("T")

_IDLE_SECONDS = 60  # a process that is kept for the next run ends after being idle this long
_FEEDER_SECONDS = 0.5  # the longest wait for the thread that sent tasks to a killed process
_WATCH_SECONDS = 0.2  # between a worker's looks at whether its parent is alive
_idle: list[Any] = []  # the loky executors that earlier runs left for reuse
if hasattr(os, "register_at_fork"):  # A child process lacks the threads that serve them.
    os.register_at_fork(after_in_child=_idle.clear)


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
        if self._is_standard():
            for future in futures:
                self.has_withdrawn |= future.cancel()

    def _is_standard(self) -> bool:
        """Return whether the executor is the standard library's thread pool or process pool."""
        # Naming those classes imports them, which fails once the main thread has ended.
        bases = (base for base in type(self._executor).__mro__ if base is not Executor)
        return any(base.__module__.startswith("concurrent.futures.") for base in bases)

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
    """A `LocalPool` runs each worker in a process on this machine, if it may start one.

    Each process has its own loky executor, since one process that dies breaks a whole executor. A
    daemonic process, such as a worker of `multiprocessing.Pool`, may start none, and nor may one
    whose main thread has ended. The workers are then threads of this process.
    """

    def __init__(self, workers: int) -> None:
        super().__init__(None)
        self._workers = workers
        self._executors: dict[int, Any] = {}  # by worker

    def _submit(self, worker: int, work: Callable[..., T], *arguments: object) -> Future[T]:
        """Send `work(*arguments)` to a worker's process, or else to a thread."""
        import multiprocessing  # noqa: PLC0415 (slow to import)

        if self._executor is None and not multiprocessing.current_process().daemon:
            try:
                return self._submit_to_process(worker, work, *arguments)
            except BrokenExecutor:
                raise
            except RuntimeError:  # loky refuses to work once the main thread has ended.
                pass
        self._executor = self._executor or ThreadPool(self._workers, "worker")
        return super()._submit(worker, work, *arguments)

    def _submit_to_process(self, worker: int, work: Callable[..., T], *args: object) -> Future[T]:
        """Send `work(*args)` to a worker's process, which is reused or started if needed.

        This also blocks SIGINT in the calling thread, so that a new process never sees a Ctrl-C.
        """
        import loky  # noqa: PLC0415 (slow to import)

        is_new = False
        if worker not in self._executors:
            try:
                self._executors[worker] = _idle.pop()
            except IndexError:
                is_new = True
                self._executors[worker] = loky.ProcessPoolExecutor(
                    1,
                    timeout=_IDLE_SECONDS,
                    initializer=_end_with_parent,
                    initargs=(os.getpid(),),
                    env={"OPENBLAS_NUM_THREADS": "1"},
                )
        if hasattr(signal, "pthread_sigmask"):
            # A new process inherits this thread's signal mask, and so never sees a Ctrl-C.
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        future: Future[T] = self._executors[worker].submit(work, *args)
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
        """End any threads. Leave the processes idle for a later run if `keep` is set, or kill them.

        A child of `multiprocessing` keeps none, since its exit would wait for them.
        """
        import multiprocessing  # noqa: PLC0415 (slow to import)

        if self._executor is not None:
            self.end_tasks()
            self._executor.shutdown()
        if keep and self._executor is None and multiprocessing.parent_process() is None:
            _idle.extend(self._executors.values())
        else:
            for worker in list(self._executors):
                self.abandon(worker, Future())


def _end_with_parent(parent: int) -> None:
    """Make this worker process end as soon as the process `parent` has ended, even by SIGKILL."""

    def watch() -> None:
        """Wait until this process has been given to another parent, and exit."""
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    if os.name == "posix":  # On Windows, a process keeps the id of its dead parent.
        threading.Thread(target=watch, name="filo2x-watch", daemon=True).start()
