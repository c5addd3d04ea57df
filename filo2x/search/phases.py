"""The paper's Algorithm 1: preprocessing, construction, route minimisation, core optimisation."""

import math
from dataclasses import dataclass, replace

from filo2x.engine.common.search import Budget, Search
from filo2x.model.data.model import Model
from filo2x.model.data.rules import rules_in_force
from filo2x.plan.objective import Objective
from filo2x.plan.result import StopReason
from filo2x.search import runtime
from filo2x.search.packing.base import Packing, Standing
from filo2x.search.packing.layout import FlatPlan
from filo2x.search.settings import Settings
from filo2x.search.strategies.base import Preset
from filo2x.search.strategies.filo2 import Paper
from filo2x.search.strategies.rich import FastRich
from filo2x.search.strategies.sisr import FastPlain
from filo2x.search.threads.control import Control, Snapshot
from filo2x.search.threads.launch import Schema, run_team
from filo2x.search.threads.solver import Solver


@dataclass
class Tally:
    """Of the core optimisation. `Stats` explains the counts."""

    iterations: int = 0
    changes: int = 0
    discarded: int = 0
    synchronization_seconds: float = 0.0
    generation_seconds: float = 0.0
    stopped_by: StopReason | None = None


def preset_for(model: Model, settings: Settings, control: Control) -> Preset:
    if settings.preset == "paper":
        return Paper(model, settings, control)
    return (FastRich if rules_in_force(model) else FastPlain)(model, settings, control)


class Algorithm:
    """One run. `best` is the best solution that it has reported, however far it got."""

    packing: Packing  # once prepared

    def __init__(self, preset: Preset) -> None:
        self.preset = preset
        self.model = preset.model
        self.settings = preset.settings
        self.control = preset.control
        self.initial: FlatPlan | None = None
        self.best: Snapshot | None = None
        self.latest: Standing | None = None  # the same, even if it takes a missing road
        self.history: list[tuple[float, int, Objective]] = []  # with the seconds and the iteration
        self.solvers: list[Solver] = []
        self.tally = Tally()
        self._next_report = 0.0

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
            self.packing = preset.prepare()
        with control.phase("construction"):
            self._keep_start("construction", preset.construct(self.initial))
        for phase, refine in preset.refinements().items():
            with control.phase(phase):
                self._keep_start(phase, refine())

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
            "target_cost" if search.has_reached(search.target_cost) else stopped_by,
        )

    def has_reached_target(self, plan: Standing) -> bool:
        target = self.settings.target_cost
        return target is not None and plan.objective.cost <= target * (1 + 1e-11)

    def schema(self) -> Schema:
        solvers, ordered = self.settings.solvers, self.settings.deterministic
        cores = 1 if runtime.gil_enabled() else runtime.usable_cores()
        # A dispatcher thread with no core of its own wakes too late to keep changes fresh.
        threaded = self.preset.wants_dispatcher_thread and 1 < solvers < cores
        spin = 0.002 if solvers <= cores else 0.0
        # A repeatable run must not depend on the cores, and so not on `threaded`.
        return Schema(solvers, threaded, ordered, int(threaded and not ordered), spin)

    def budget(self) -> Budget:
        settings, budget = self.settings, Budget()
        if settings.target_cost is not None:
            budget = Budget(target_cost=self.packing.engine_cost(settings.target_cost))
        if settings.iterations is not None:
            budget = replace(budget, iterations=settings.iterations)
        if settings.no_improvement is not None:
            budget = replace(budget, no_improvement=settings.no_improvement)
        return budget

    def search(self, number: int) -> Search:
        """A solver's own state, at the start of the trajectory."""
        assert self.latest is not None
        return self.preset.search(self.latest.state, self.budget(), number)

    def observe(self, number: int, search: Search, now: float) -> float:
        """Keep the history and the listener up to date, from the first solver."""
        if number:
            return math.inf
        objective = self.packing.objective(search.score())
        if objective.cost == math.inf:
            return now + 0.001
        self._note(search.iterations, objective)
        interval = 0.1 + 4e-7 * self.model.num_customers  # a snapshot copies the solution
        if self.control.has_listener and now >= self._next_report:
            self._next_report = now + interval
            self.control.publish(self._snapshot(search))
        # The history thins out with time, so that it stays short.
        pause = max(0.001, 0.01 * self.control.elapsed())
        return now + (min(pause, interval) if self.control.has_listener else pause)

    def _snapshot(self, search: Search) -> Snapshot:
        plan = self.packing.standing(search.best_plan(), search.score())
        return Snapshot("core_optimization", search.iterations, min(search.progress, 1.0), plan)

    def _keep_start(self, phase: str, plan: Standing) -> None:
        self._keep(snapshot := Snapshot(phase, 0, 0.0, plan))
        if self.best is snapshot:
            self.control.publish(snapshot)

    def _keep(self, snapshot: Snapshot) -> None:
        self.latest = snapshot.plan
        if snapshot.plan.objective.cost < math.inf:
            self.best = snapshot
            point = self.control.elapsed(), snapshot.iteration, snapshot.plan.objective
            self.history.append(point)

    def _note(self, iteration: int, objective: Objective) -> None:
        seconds, last = self.control.elapsed(), self.history[-1] if self.history else None
        if last is None or (objective < last[2] and seconds >= 1.01 * last[0]):
            self.history.append((seconds, iteration, objective))
