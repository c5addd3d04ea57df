"""The paper's Algorithm 1: preprocessing, construction, route minimisation, core optimisation."""

import math
from dataclasses import dataclass, replace

from filo2x import runtime
from filo2x.engine.core.problem import Problem
from filo2x.engine.core.search import Budget, Search
from filo2x.engine.core.solution import Solution
from filo2x.model.instance import Instance
from filo2x.parallel.control import Control, Snapshot
from filo2x.parallel.solver import Solver
from filo2x.parallel.team import Schema, run_team
from filo2x.preprocess.packing import Packing
from filo2x.presets.base import Preset, Start
from filo2x.presets.fast import Fast
from filo2x.presets.paper import Paper
from filo2x.settings import Settings, StopReason

_PRESETS: dict[str, type[Preset]] = {"fast": Fast, "paper": Paper}


@dataclass
class Tally:
    """Of the core optimisation. `Stats` explains the counts."""

    iterations: int = 0
    changes: int = 0
    discarded: int = 0
    synchronization_seconds: float = 0.0
    generation_seconds: float = 0.0
    stopped_by: StopReason | None = None


class Algorithm:
    """One run. `best` is the best solution that it has reported, however far it got."""

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        control: Control,
        initial: Start | None = None,
    ) -> None:
        self.instance = instance
        self.settings = settings
        self.control = control
        self.initial = initial
        self.preset = _PRESETS[settings.preset](instance, settings, control)
        self.best: Snapshot | None = None
        self.latest: Snapshot | None = None
        self.history: list[tuple[float, int, int]] = []  # seconds, iteration, cost
        self.solvers: list[Solver] = []
        self.tally = Tally()
        self._next_report = 0.0

    @property
    def packing(self) -> Packing:
        return self.preset.packing

    def run(self) -> None:
        self.start()
        is_done = self.preset.is_optimal and not self.settings.counts_iterations
        if not (is_done or self.control.is_stopped or self.control.is_late()):
            with self.control.phase("core_optimization"):
                self.optimize()

    def start(self) -> None:
        """All that comes before the core optimisation."""
        control, preset = self.control, self.preset
        with control.phase("preprocessing"):
            preset.prepare()
        with control.phase("construction"):
            solution = preset.construct(self.initial)
            self._keep_solution("construction", solution)
        for phase, refine in preset.refinements().items():
            with control.phase(phase):
                refine(solution)
                self._keep_solution(phase, solution)

    def optimize(self) -> None:
        self.solvers = solvers = run_team(self.schema(), self.search, self.observe, self.control)
        if not solvers:
            return
        search = solvers[0].search
        self._keep(self._snapshot(search))
        stopped_by: StopReason = "time_limit" if search.progress >= 1 else "no_improvement"
        if search.iterations >= search.iteration_limit:
            stopped_by = "iterations"
        self.tally = Tally(
            search.iterations,
            search.changes,
            search.discarded,
            sum(solver.synchronization_seconds for solver in solvers) / len(solvers),
            sum(solver.generation_seconds for solver in solvers) / len(solvers),
            "target_cost" if search.best.cost <= search.target_cost else stopped_by,
        )

    def target(self) -> int:
        """The cost at which the run stops, in the engine's steps."""
        target, grid = self.settings.target_cost, self.packing.grid
        return -1 if target is None else int(grid.floor(target, grid.cost_scale))

    def schema(self) -> Schema:
        solvers, ordered = self.settings.solvers, self.settings.deterministic
        cores = 1 if runtime.gil_enabled() else runtime.usable_cores()
        # A dispatcher thread with no core of its own wakes too late to keep changes fresh.
        threaded = self.preset.wants_dispatcher_thread and 1 < solvers < cores
        spin = 0.002 if solvers <= cores else 0.0
        # A repeatable run must not depend on the cores, and so not on `threaded`.
        return Schema(solvers, threaded, ordered, int(threaded and not ordered), spin)

    def search(self, number: int) -> Search:
        """A solver's own state, at the start of the trajectory."""
        settings = self.settings
        budget = Budget(target_cost=self.target())
        if settings.iterations is not None:
            budget = replace(budget, iterations=settings.iterations)
        if settings.no_improvement is not None:
            budget = replace(budget, no_improvement=settings.no_improvement)
        solution = Solution(Problem(self.packing.packed), self._start)
        return self.preset.search(solution, budget, number)

    def observe(self, number: int, search: Search, now: float) -> float:
        """Keep the history and the listener up to date, from the first solver."""
        if number:
            return math.inf
        if search.best.cost >= self.packing.grid.no_road:
            return now + 0.001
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
        if self.best is snapshot:
            self.control.publish(snapshot)

    def _keep(self, snapshot: Snapshot) -> None:
        """A solution that takes a missing road is a step on the way, and no result."""
        self.latest = snapshot
        if snapshot.cost >= self.packing.grid.no_road:
            return
        self.best = snapshot
        self.history.append((self.control.elapsed(), snapshot.iteration, snapshot.cost))

    def _note(self, iteration: int, cost: int) -> None:
        seconds = self.control.elapsed()
        last_seconds, _, last_cost = self.history[-1] if self.history else (0.0, 0, math.inf)
        if cost < last_cost and seconds >= 1.01 * last_seconds:
            self.history.append((seconds, iteration, cost))
