"""The default preset, on a problem with rules beyond the classic one's."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.rng import Rng
from filo2x.engine.common.search import Budget, Search
from filo2x.engine.rich.construction import Start
from filo2x.engine.rich.feasibility import Feasibility
from filo2x.engine.rich.iteration import Iteration
from filo2x.engine.rich.search import RichSearch
from filo2x.search.packing.base import Packing, Standing
from filo2x.search.packing.layout import FlatPlan
from filo2x.search.packing.rich.packing import RichPacking
from filo2x.search.strategies.fast import Fast, Round
from filo2x.search.strategies.initial_solution import FirstPlan, least_routes
from filo2x.search.strategies.rich_tuning import Features, measure, tune, vary

_DROPPING_PATIENCE = 2500  # iterations


class FastRich(Fast):
    packing: RichPacking
    features: Features

    def prepare(self) -> Packing:
        self.packing = RichPacking(self._layout())
        return self.packing

    def construct(self, initial: FlatPlan | None) -> Standing:
        self._is_warm = initial is not None and 2 * len(initial.nodes) > int(
            self.model.is_due.sum()
        )
        self._first = FirstPlan(self.packing, self.rng, self.settings, self.control)
        self._first.build(initial)
        return self._take_stock()

    def resume(self, part: FlatPlan, round_: Round) -> Standing:
        stops, routes = self.model.num_customers, max(1, len(part.sizes))
        tuning = tune(replace(round_.features, stops=stops, routes=routes))
        self.tuning = replace(tuning, cooling=self._within_round(tuning.cooling, round_))
        return self.packing.standing_of(part)

    def refinements(self) -> Mapping[str, Callable[[], Standing]]:
        phases = {"feasibility_search": self._serve_more} if self._first.has_missed() else {}
        if self.model.minimize == "vehicles":
            phases["route_minimization"] = self._minimize_routes
        return phases

    def search(self, start: vec[i64], budget: Budget, number: int) -> Search:
        seed, solvers = self.own_seeds[number], self.settings.solvers
        return RichSearch(self.packing.plan(start), budget, seed, number, solvers, self.tuning)

    def lone_search(
        self, start: vec[i64], budget: Budget, heat: float, rng: np.random.Generator
    ) -> Search:
        tuning = vary(self.tuning, self.features, heat, rng)
        return RichSearch(self.packing.plan(start), budget, int(rng.integers(2**62)), 0, 1, tuning)

    def may_save_a_vehicle(self) -> bool:
        of = self.features
        return of.fixed_cost > 0 and self.model.is_timed and not of.is_overbooked

    def leaner_search(
        self, start: vec[i64], budget: Budget, heat: float, rng: np.random.Generator
    ) -> Search | None:
        plan, seed = self.packing.plan(start), int(rng.integers(2**62))
        if plan.count <= least_routes(self.model):
            return None
        tuning = replace(tune(self.features, is_for_fleet=True), overfill_probability=0.0)
        iteration = Iteration(plan, Rng(seed), tuning)
        search = Feasibility(iteration, Start(iteration, lambda: None), tuning)
        search.begin()
        search.drop_route()
        if not search.run(_DROPPING_PATIENCE, self.control.is_late):
            return None
        plan = self.packing.plan(plan.links)
        plan.max_routes = plan.count
        return RichSearch(plan, budget, seed, 0, 1, vary(self.tuning, self.features, heat, rng))

    def _serve_more(self) -> Standing:
        self._first.serve_more()
        return self._take_stock()

    def _minimize_routes(self) -> Standing:
        self._first.use_fewer_vehicles()
        return self._take_stock()

    def _take_stock(self) -> Standing:
        plan, is_overbooked = self._first.plan, self._first.has_missed()
        self.features = replace(
            measure(self.packing, plan), is_warm=self._is_warm, is_overbooked=is_overbooked
        )
        self.tuning = tune(self.features)
        keeps_count = self.model.minimize == "vehicles" and not is_overbooked
        self.max_routes = plan.count if keeps_count else self.model.fleet_size
        return self.packing.at_rest(plan)
