"""The paper's Algorithm 1: preprocessing, construction, route minimisation, core optimisation."""

import math
import time
from dataclasses import replace

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x import runtime
from filo2x.engine.bin_packing import first_fit
from filo2x.engine.fast_search import FastSearch
from filo2x.engine.move_generators import GranularArcs
from filo2x.engine.paper_search import PaperSearch
from filo2x.engine.problem import Problem
from filo2x.engine.repair import Repair
from filo2x.engine.rng import Rng
from filo2x.engine.route_minimization import RouteMinimization
from filo2x.engine.savings import Savings
from filo2x.engine.search import Budget, Search
from filo2x.engine.solution import Solution
from filo2x.model.errors import InfeasibleError
from filo2x.model.instance import Instance
from filo2x.model.values import Ints
from filo2x.packed import NO_LIMIT
from filo2x.parallel.control import Control, Snapshot
from filo2x.parallel.solver import Solver
from filo2x.parallel.team import Schema, run_team
from filo2x.preprocess.packing import Packing
from filo2x.settings import Settings
from filo2x.tuning import Tuning, neighbor_count, tune

_REPAIR_PATIENCE = 200_000  # fruitless tries, in a run with no time limit


class Algorithm:
    """One run. `best` is the best solution that it has reported, however far it got."""

    packing: Packing
    arcs: GranularArcs  # the paper preset's
    tuning: Tuning  # the fast preset's

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        control: Control,
        initial: tuple[Ints, Ints] | None = None,
    ) -> None:
        self.instance = instance
        self.settings = settings
        self.control = control
        self.initial = initial
        self.is_paper = settings.preset == "paper"
        self.best: Snapshot | None = None
        self.history: list[tuple[float, int, int]] = []  # seconds, iteration, cost
        self.solvers: list[Solver] = []
        self._next_report = 0.0
        states = np.random.SeedSequence(settings.seed).generate_state(settings.solvers + 2, "u8")
        self._start_seed, self._shared_seed, *self._own_seeds = (states >> 2).tolist()

    def run(self) -> None:
        self.start()
        if not (self.control.is_stopped or self.control.is_late()):
            with self.control.phase("core_optimization"):
                self.solvers = run_team(self.schema(), self.search, self.observe, self.control)
            if self.solvers:
                self._keep(self._snapshot(self.solvers[0].search))

    def start(self) -> None:
        """All that comes before the core optimisation."""
        control, params = self.control, self.settings.params
        with control.phase("preprocessing"):
            neighbors = params.neighbors if self.is_paper else neighbor_count(self.instance)
            threads = self.settings.solvers
            self.packing = Packing(
                self.instance, neighbors, params.tolerance, threads, control.poll
            )
            problem = Problem(self.packing.packed)
            if self.is_paper:
                self.arcs = GranularArcs(problem, params.granular_neighbors, control.poll)
            else:
                costs = problem.price_neighbors(control.poll)
                self.packing.packed = replace(self.packing.packed, neighbor_costs=costs)
        rng = Rng(self._start_seed)
        with control.phase("construction"):
            solution = self._construct(problem, rng)
            self._keep_solution("construction", solution)
        if self.is_paper:
            with control.phase("route_minimization"):
                self._minimize_routes(solution, rng)
                self._keep_solution("route_minimization", solution)
        else:
            self.tuning = self._tune(solution)

    def _construct(self, problem: Problem, rng: Rng) -> Solution:
        control = self.control
        if self.initial is not None and len(self.initial[0]):
            successors = self.packing.successors(*self.initial)
        else:
            count = self.settings.params.savings_neighbors
            successors = Savings(problem, count, self.is_paper).run(control.poll)
        solution = Solution(problem, successors)
        patience = _REPAIR_PATIENCE if self.settings.time_limit is None else NO_LIMIT
        if not Repair(solution, rng).run(patience, control.poll, control.is_late):
            vehicles, length = self.instance.max_vehicles, self.instance.max_route_length
            limits = [f"at most {vehicles} vehicles"] if vehicles else []
            limits += [f"routes no longer than {length}"] if length else []
            raise InfeasibleError(
                f"the search found no plan with {' and '.join(limits)}; "
                "relax the limit, or allow more time"
            )
        return solution

    def _minimize_routes(self, solution: Solution, rng: Rng) -> None:
        params, control = self.settings.params, self.control
        falling = vec[i64](-np.sort(-self.packing.demands))
        estimate = first_fit(falling, self.packing.packed.capacity)
        now = time.perf_counter()
        until = now + (control.deadline - now) / 4  # leave most of a time limit to the core
        RouteMinimization(solution, self.arcs, params.cache_size, rng).run(
            estimate,
            params.routemin_iterations,
            lambda: control.is_stopped or time.perf_counter() > until,
        )

    def _tune(self, solution: Solution) -> Tuning:
        customers, packed = solution.depot, self.packing.packed
        pred, arcs = (np.asarray(memoryview(v))[:customers] for v in (solution.pred, solution.arc))
        costs = np.asarray(memoryview(packed.neighbor_costs)).reshape(customers + 1, packed.degree)
        is_warm = self.initial is not None and 2 * len(self.initial[0]) > customers
        demands = self.packing.demands[:-1]
        return tune(arcs[pred < customers], arcs[pred > customers], costs[:-1], demands, is_warm)

    def schema(self) -> Schema:
        solvers, ordered = self.settings.solvers, self.settings.deterministic
        cores = 1 if runtime.gil_enabled() else runtime.usable_cores()
        # A dispatcher thread with no core of its own wakes too late to keep changes fresh.
        threaded = self.is_paper and 1 < solvers < cores
        spin = 0.002 if solvers <= cores else 0.0
        # A repeatable run must not depend on the cores, and so not on `threaded`.
        return Schema(solvers, threaded, ordered, int(threaded and not ordered), spin)

    def search(self, number: int) -> Search:
        """A solver's own state, at the start of the trajectory."""
        assert self.best is not None
        settings, seed = self.settings, self._own_seeds[number]
        budget = Budget()
        if settings.iterations is not None:
            budget = replace(budget, iterations=settings.iterations)
        if settings.no_improvement is not None:
            budget = replace(budget, no_improvement=settings.no_improvement)
        if settings.target_cost is not None:
            budget = replace(budget, target_cost=self.packing.grid.floor(settings.target_cost))
        solution = Solution(Problem(self.packing.packed), self._start)
        if self.is_paper:
            return PaperSearch(
                solution, budget, seed, self._shared_seed, self.arcs, settings.params
            )
        return FastSearch(solution, budget, seed, number, settings.solvers, self.tuning)

    def observe(self, number: int, search: Search, now: float) -> float:
        """Keep the history and the listener up to date, from the first solver."""
        if number:
            return math.inf
        self._note(search.iterations, search.best.cost)
        interval = 0.1 + 4e-7 * self.instance.num_customers  # a snapshot copies the solution
        if self.control.has_listener and now >= self._next_report:
            self._next_report = now + interval
            self.control.publish(self._snapshot(search))
        # The history thins out with time, so that it stays short.
        pause = max(0.001, 0.01 * self.control.elapsed())
        return now + (min(pause, interval) if self.control.has_listener else pause)

    @staticmethod
    def _snapshot(search: Search) -> Snapshot:
        best, fraction = search.best, min(search.progress, 1.0)
        copy = best.successors[:]
        return Snapshot(
            "core_optimization", search.iterations, fraction, best.cost, best.routes, copy
        )

    def _keep_solution(self, phase: str, solution: Solution) -> None:
        self._start = solution.successors()
        snapshot = Snapshot(phase, 0, 0.0, solution.cost, solution.routes, self._start)
        self._keep(snapshot)
        self.control.publish(snapshot)

    def _keep(self, snapshot: Snapshot) -> None:
        self.best = snapshot
        self.history.append((self.control.elapsed(), snapshot.iteration, snapshot.cost))

    def _note(self, iteration: int, cost: int) -> None:
        seconds, (last_seconds, _, last_cost) = self.control.elapsed(), self.history[-1]
        if cost < last_cost and seconds >= 1.01 * last_seconds:
            self.history.append((seconds, iteration, cost))
