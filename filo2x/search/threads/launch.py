"""This module starts the solver and dispatcher threads, and waits for them to end."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from filo2x.engine.common.search import CoreSearch
from filo2x.search.thread_pool import start_thread
from filo2x.search.threads.control import RunControl
from filo2x.search.threads.dispatcher import Dispatcher
from filo2x.search.threads.solver import Solver

# An observer gets a solver's index, its search between two stages, and the `perf_counter` time. It
# returns the time at which it wants to be called again.
Observer = Callable[[int, CoreSearch, float], float]
SearchFactory = Callable[[int], CoreSearch]  # returns a new search, given a solver's index


@dataclass(frozen=True)
class ThreadConfig:
    """A `ThreadConfig` says how many solver threads there are, and how they cooperate."""

    solvers: int
    threaded: bool  # whether the dispatcher has a thread of its own
    ordered: bool  # whether the solvers' batches are relayed in strict rotation
    max_pending: int  # how many of a solver's batches may be under way while it generates another
    spin_seconds: float  # seconds for which a solver polls for a batch before it blocks


def run_solvers(
    config: ThreadConfig, make_search: SearchFactory, observe: Observer, control: RunControl
) -> list[Solver]:
    """Run the core optimisation on threads, and return the solvers once all have ended.

    `make_search` returns the search for a solver's index. All end with the same solution. Between
    iterations each calls `observe` with its index, its search and the time, and gets back the time
    of its next call. This sets `control.on_stop`, so that a stop ends the solvers.
    """
    dispatcher = Dispatcher(config.solvers, config.threaded, config.ordered, control.deadline)
    control.on_stop = dispatcher.stop
    if control.is_stopped:
        dispatcher.stop()
    solvers: dict[int, Solver] = {}

    def work(index: int) -> None:
        """Create and run the solver with this index, and then stop the others."""
        # Without the GIL, reference counts are cheap only in the thread that created the object.
        search = make_search(index)
        solvers[index] = Solver(index, search, dispatcher, config.max_pending, config.spin_seconds)
        solvers[index].run(partial(observe, index))
        dispatcher.stop()

    threads = [control.thread(f"solver-{i}", partial(work, i)) for i in range(config.solvers)]
    if config.threaded:
        threads.append(control.thread("dispatcher", dispatcher.run))
    try:
        for thread in threads:
            start_thread(thread)
    except BaseException:
        control.stop()
        raise
    finally:
        for thread in threads:
            if thread.ident is not None:
                thread.join()
    return [solvers[index] for index in sorted(solvers)]
