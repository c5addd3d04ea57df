"""Starting the solvers and the dispatcher, and seeing them all end."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from filo2x.engine.common.search import Search
from filo2x.search.threads.control import Control
from filo2x.search.threads.dispatcher import Dispatcher
from filo2x.search.threads.solver import Solver

# Sees a solver's search between stages, at a given time; returns the time of its next look.
Observer = Callable[[int, Search, float], float]


@dataclass(frozen=True)
class Schema:
    """How the solvers cooperate. `Dispatcher` and `Solver` explain the fields."""

    solvers: int
    threaded: bool
    ordered: bool
    lead: int
    spin: float


def run_team(
    schema: Schema, make_search: Callable[[int], Search], observe: Observer, control: Control
) -> list[Solver]:
    """Run the core optimisation; return the solvers, all at the trajectory's end."""
    dispatcher = Dispatcher(schema.solvers, schema.threaded, schema.ordered, control.deadline)
    control.on_stop = dispatcher.stop
    if control.is_stopped:
        dispatcher.stop()
    solvers: dict[int, Solver] = {}

    def work(number: int) -> None:
        # A solver's state must be made by its own thread, for cheap reference counts.
        solver = Solver(number, make_search(number), dispatcher, schema.lead, schema.spin)
        solvers[number] = solver
        solver.run(partial(observe, number))
        dispatcher.stop()

    threads = [control.thread(f"solver-{n}", partial(work, n)) for n in range(schema.solvers)]
    if schema.threaded:
        threads.append(control.thread("dispatcher", dispatcher.run))
    try:
        for thread in threads:
            thread.start()
    except BaseException:
        control.stop()
        raise
    finally:
        for thread in threads:
            if thread.ident is not None:
                thread.join()
    return [solvers[number] for number in sorted(solvers)]
