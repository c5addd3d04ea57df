"""The default preset."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace

from filo2x.engine.core.problem import Problem
from filo2x.engine.core.search import Budget, Search
from filo2x.engine.core.solution import Solution
from filo2x.engine.fast.neighborhood import rank_neighbors
from filo2x.engine.fast.search import FastSearch
from filo2x.engine.start.exact import MOST_CUSTOMERS, optimum
from filo2x.engine.start.savings import Savings
from filo2x.model.feasibility import van_loads
from filo2x.model.instance import has_no_prize
from filo2x.presets.base import Preset, Start
from filo2x.presets.fast_start import Feasibility
from filo2x.presets.fast_tuning import measure, neighbor_count, tune

_FLEET_SHARE = 0.4  # of a time limit, at most, for seeking the fewest vehicles


class Fast(Preset):
    wants_dispatcher_thread = False

    def prepare(self) -> None:
        self.packing = packing = self._pack(neighbor_count(self.instance), by_address=True)
        problem = Problem(packing.packed)
        costs = rank_neighbors(problem, self.control.poll)
        packing.packed = replace(packing.packed, neighbor_costs=costs)

    def construct(self, initial: Start | None) -> Solution:
        packed, control = self.packing.packed, self.control
        customers = self.instance.num_customers
        required = int(has_no_prize(self.instance).sum())
        self._is_warm = initial is not None and 2 * len(initial.stops) > required
        is_plain = packed.rules is None
        if is_plain and customers <= MOST_CUSTOMERS and self.settings.iterations != 0:
            successors = optimum(Problem(packed), self.instance.minimize == "vehicles")
            if not len(successors):
                raise self._no_plan(is_proved=True)
            self.is_optimal = True
        elif initial is not None and len(initial.stops):
            successors = self.packing.successors(*initial)
        elif is_plain:
            count = self.settings.params.savings_neighbors
            successors = Savings(Problem(packed), count, False).run(control.poll)
        else:
            successors = self.packing.successors()
        feasibility = Feasibility(packed, self.rng, self._is_metric(), control.poll)
        rounds = 5 if self.settings.time_limit is None else math.inf
        solution = feasibility.reach(successors, rounds, control.is_late)
        if solution is None:
            raise self._no_plan(unserved=self.packing.nodes(feasibility.left_out))
        self._tune(solution)
        return solution

    def refinements(self) -> Mapping[str, Callable[[Solution], None]]:
        seeks = self.instance.minimize == "vehicles" and not self.is_optimal
        return {"route_minimization": self._minimize_routes} if seeks else {}

    def search(self, solution: Solution, budget: Budget, number: int) -> Search:
        seed, solvers = self.own_seeds[number], self.settings.solvers
        return FastSearch(solution, budget, seed, number, solvers, self.tuning)

    def _is_metric(self) -> bool:
        return self.instance.matrix is None and self.instance.durations is None

    def _tune(self, solution: Solution) -> None:
        self.features = measure(self.packing.packed, solution, self._is_metric(), self._is_warm)
        self.tuning = tune(self.features)

    def _minimize_routes(self, solution: Solution) -> None:
        """Shrink the fleet while a plan can be found. The search then keeps to the last size."""
        control, now = self.control, time.perf_counter()
        until = now + _FLEET_SHARE * (control.deadline - now)
        least = max(1, math.ceil(van_loads(self.instance, required_only=True) - 1e-9))
        step = (solution.routes - least) // 4
        while solution.routes > least and not control.is_stopped and self.settings.iterations != 0:
            packed = replace(self.packing.packed, fleet=max(least, solution.routes - max(1, step)))
            smaller = Feasibility(packed, self.rng, self._is_metric(), lambda: None).reach(
                solution.successors(),
                1 if step > 1 else 4 if until == math.inf else math.inf,
                lambda: control.is_stopped or time.perf_counter() > until,
            )
            if smaller is not None:
                solution.become(smaller.successors())
            elif step <= 1:
                break
            else:
                step //= 2
        self.packing.packed = replace(self.packing.packed, fleet=max(1, solution.routes))
        self._tune(solution)
