"""This module spreads the preprocessing of a large problem over several threads."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future
from typing import TypeVar

from filo2x.search.thread_pool import ThreadPool

T = TypeVar("T")
R = TypeVar("R")


def map_in_threads(
    work: Callable[[T], R], items: Iterable[T], threads: int
) -> Generator[R, None, None]:
    """Yield `work(item)` for each item in order, computed on a pool of `threads` threads.

    Only a few items are started ahead, so that memory stays low and a stop takes effect quickly.
    """
    pending: deque[Future[R]] = deque()
    with ThreadPool(threads, "set-up") as pool:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
