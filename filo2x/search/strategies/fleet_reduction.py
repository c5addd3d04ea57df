"""This module searches for a plan with fewer vehicles, on all solver threads at once."""

import math
import threading
import time

from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.construction import RichConstruction
from filo2x.engine.rich.feasibility import FeasibilitySearch
from filo2x.engine.rich.iteration import RichIteration
from filo2x.engine.rich.solution import RichSolution
from filo2x.engine.rich.tuning import RichTuning
from filo2x.model.data.model import Model
from filo2x.search.packing.rich.packing import RichPacking
from filo2x.search.settings import Settings
from filo2x.search.strategies.rich_tuning import measure, tune
from filo2x.search.thread_pool import ThreadPool
from filo2x.search.threads.control import RunControl

_MAX_SHARE = 0.6  # the largest share of the budget for using fewer vehicles
# The share of the budget after which a try ends, unless it has come close to serving all requests.
_TRY_SHARE = 0.2
_CLOSE = 2  # the most unserved requests, none with a priority, that count as close


def min_routes(model: Model) -> int:
    """Return a lower bound, at least 1, on the routes needed to carry the required stops' load.

    It is 1 if vehicles may reload.
    """
    loads = 0.0 if model.reload_depots else model.load_in_vehicles(model.must_serve)
    return max(1, math.ceil(loads - 1e-9))


def first_patience(packing: RichPacking) -> int:
    """Return the iterations without progress that end a feasibility search's first round."""
    return 500 + 10 * min(packing.layout.num_stops, 2000)


def begin_search(solution: RichSolution, rng: Rng, tuning: RichTuning) -> FeasibilitySearch:
    """Return a new feasibility search that starts from `solution`."""
    iteration = RichIteration(solution, rng, tuning)
    search = FeasibilitySearch(iteration, RichConstruction(iteration, lambda: None), tuning)
    search.begin()
    return search


class FleetReduction:
    """A `FleetReduction` drops one route after another, and serves their stops elsewhere.

    Each solver makes its own try. The first to succeed restarts those that are still trying from
    its solution. A deterministic run uses one solver, since which is first depends on timing.
    """

    def __init__(
        self, packing: RichPacking, solution: RichSolution, settings: Settings, control: RunControl
    ) -> None:
        """Prepare to reduce the fleet of `solution`, which is not changed. The clock starts."""
        self.packing = packing
        self.settings = settings
        self.control = control
        self.tuning = tune(measure(packing, solution), reduces_fleet=True)
        self.best = packing.snapshot(solution)  # with the fewest routes so far
        self._lock = threading.Lock()  # guards `best`
        self._started = time.perf_counter()
        self._iterations = [0] * (1 if settings.deterministic else settings.solvers)  # by solver

    def run(self, rng: Rng, lower_bound: int) -> bool:
        """Search until `best` has `lower_bound` routes or all give up; say whether it changed."""
        first, solvers = self.best, range(len(self._iterations))
        with ThreadPool(len(solvers), "solver") as pool:
            tasks = [pool.submit(self._work, i, rng.bits(), lower_bound) for i in solvers]
            for task in tasks:
                task.result()
        return self.best is not first

    def _work(self, solver: int, seed: int, lower_bound: int) -> None:
        """Make one try after another on this solver's thread, until one fails."""
        start, rng = self.best, Rng(seed)
        search = begin_search(self.packing.solution(start.state), rng, self.tuning)
        while self.best.num_routes > lower_bound and not self._is_over():
            if self.best is not start:
                start = self.best
                search.restart(start.state)
            has_succeeded = self._try(solver, search, start.num_routes)
            result = self.packing.snapshot(search.solution)
            with self._lock:
                if has_succeeded and result.objective[:2] < self.best.objective[:2]:
                    self.best = start = result
                elif self.best is start:
                    return

    def _try(self, solver: int, search: FeasibilitySearch, num_routes: int) -> bool:
        """Drop one of the search's `num_routes` routes; return whether its stops fit elsewhere."""
        began, first_iteration = self._budget_used(), int(search.iterations)
        max_iterations = self.settings.no_improvement or math.inf

        def give_up() -> bool:
            """Return whether this try is to end, because it is slow or another has succeeded."""
            self._iterations[solver] = iterations = int(search.iterations)
            is_close = search.min_missed - search.best_missed <= _CLOSE
            is_slow = self._budget_used() - began > _TRY_SHARE and not is_close
            has_stalled = iterations - first_iteration >= max_iterations
            return is_slow or has_stalled or self.best.num_routes < num_routes or self._is_over()

        search.solution.is_search_over = give_up
        search.drop_route()
        patience = first_patience(self.packing)
        while not search.run(patience, give_up):
            if give_up():
                return False
            patience = min(2 * patience, 1 << 40)
        return True

    def _budget_used(self) -> float:
        """Return the share that is used of the time or of the iterations, whichever is larger."""
        seconds = max(self.control.deadline - self._started, 1e-9)
        iterations = self.settings.iterations
        by_count = 0.0 if iterations is None else (sum(self._iterations) + 1) / (iterations + 1)
        return max(by_count, (time.perf_counter() - self._started) / seconds)

    def _is_over(self) -> bool:
        """Return whether the run is over, or the fleet's share of its budget is used."""
        return self.control.is_over() or self._budget_used() >= _MAX_SHARE
