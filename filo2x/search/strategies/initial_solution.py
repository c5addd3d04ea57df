"""From any routes, or none, to the plan that the fast preset's annealing starts from."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.construction import Start
from filo2x.engine.rich.feasibility import Feasibility
from filo2x.engine.rich.iteration import Iteration
from filo2x.engine.rich.links import UNSERVED
from filo2x.engine.rich.replay import Replayer
from filo2x.model.constraints.times import deadlines
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Ints
from filo2x.plan.reasons import impossible
from filo2x.search.packing.layout import FlatPlan
from filo2x.search.packing.rich.packing import RichPacking
from filo2x.search.settings import Settings
from filo2x.search.strategies import rich_tuning
from filo2x.search.strategies.base import no_plan
from filo2x.search.threads.control import Control

_ROUNDS = 7  # of the feasibility search with no time limit, each twice as patient as the last
_HEATS = (1, 3, 10, 30)  # of its rounds where all must be served; then the last stays
_LATE_PATIENCE = 3000  # iterations with no progress, once the time is up and there is no plan yet
_SERVING_SHARE = 0.3  # of the budget, at most, for serving more where stops may be left out
_FLEET_SHARE = 0.5  # the same, for using fewer vehicles


def least_routes(model: Model) -> int:
    """Bound the routes of a plan that serves anything, by the loads that must be carried."""
    loads = 0.0 if model.reload_depots else model.vehicle_loads(model.must_serve)
    return max(1, math.ceil(loads - 1e-9))


class FirstPlan:
    """Its `plan` always keeps every rule, but it may leave stops out."""

    def __init__(
        self, packing: RichPacking, rng: Rng, settings: Settings, control: Control
    ) -> None:
        self.packing = packing
        self.model = packing.layout.model
        self.rng = rng
        self.settings = settings
        self.control = control
        self.plan = packing.plan()
        self._tune()

    def _tune(self, is_for_fleet: bool = False) -> None:
        tuning = rich_tuning.tune(rich_tuning.measure(self.packing, self.plan), is_for_fleet)
        self._tuning = replace(tuning, overfill_probability=0.0)  # its repair leaves no stop out
        self._iteration = Iteration(self.plan, self.rng, self._tuning)
        self._start = Start(self._iteration, self.control.poll)

    def build(self, initial: FlatPlan | None) -> None:
        """Mend the routes, and insert what they lack. Raise if what must be served cannot be."""
        plan, replayer = self.plan, Replayer(self.plan)
        if initial is not None:
            replayer.become(self.packing.links(initial))
            self._start.mend()
        mended = plan.links[:]
        self._fill()
        self._rule_out_hopeless()
        if self._missed().any() and self.model.stops.hours is not None:
            along_map, missed = plan.links[:], plan.missed
            replayer.become(mended)
            self._fill(by_deadline=True)
            if plan.missed > missed:
                replayer.become(along_map)
        self._tune()
        if not self.model.allow_unserved and plan.missed:
            self._serve_all()

    def _fill(self, by_deadline: bool = False) -> None:
        """Insert the weightiest first; then along the map, or by when their windows close."""
        layout, keys = self.packing.layout, [-self.packing.fields["weight"]]
        if by_deadline:
            keys.insert(0, deadlines(self.model, layout.order[: layout.stops])[1])
        order = np.lexsort(keys)
        self._start.fill(vec[i64](order[self.packing.fields["request"][order] == order]))

    def _unserved(self) -> Ints:
        return np.flatnonzero(np.asarray(memoryview(self.plan.links)) == UNSERVED)

    def _missed(self) -> np.ndarray:
        """Return, for each unserved stop, whether it should be served and perhaps can be."""
        weights, stops = self.packing.fields["weight"], self._unserved()
        return np.array([self.plan.is_wanted(stop) for stop in stops[weights[stops] > 0].tolist()])

    def _rule_out_hopeless(self) -> None:
        layout, fields = self.packing.layout, self.packing.fields
        stops = self._unserved()
        stops = stops[(fields["weight"][stops] > 0) & ~self.model.must_serve[layout.order[stops]]]
        if hopeless := impossible(self.model, layout.order[stops]):
            fields["is_hopeless"][layout.vertices(np.array(list(hopeless)))] = True
            for stop in np.flatnonzero(fields["is_hopeless"]).tolist():
                self.plan.problem.is_hopeless[stop] = 1

    def _serve_all(self) -> None:
        search, control = self._feasibility(), self.control

        def give_up() -> bool:
            control.poll()
            return control.is_late() and search.iterations - search.improved_at > _LATE_PATIENCE

        rounds = _ROUNDS if self.settings.time_limit is None else math.inf
        self._rounds(search, rounds, give_up, _HEATS)
        search.end()
        if self.plan.missed:
            left_out = self.packing.layout.order[self._unserved()]
            raise no_plan(self.model, unserved=np.sort(left_out[self.model.is_due[left_out]]))
        self._fill()

    def has_missed(self) -> bool:
        return bool(self._missed().any())

    def serve_more(self) -> None:
        """Where stops may be left out, spend a share of the budget on those that are due."""
        search = self._feasibility()
        self._rounds(search, math.inf, self._after_share(search, _SERVING_SHARE))
        self._finish(search)

    def use_fewer_vehicles(self) -> None:
        """Shrink the fleet while a plan can be found, for a share of the budget."""
        self._tune(is_for_fleet=True)
        search, least = self._feasibility(), least_routes(self.model) if self._has_due() else 0
        give_up = self._after_share(search, _FLEET_SHARE)
        while self.plan.count > least and not give_up():
            search.drop_route()
            if not self._rounds(search, math.inf, give_up):
                break
        self._finish(search)

    def _has_due(self) -> bool:
        weights = self.packing.fields["weight"]
        return bool(weights.sum() > weights[self._unserved()].sum())

    def _finish(self, search: Feasibility) -> None:
        search.end()
        if not self.control.is_stopped:
            self._fill()

    def _feasibility(self) -> Feasibility:
        search = Feasibility(self._iteration, self._start, self._tuning)
        search.begin()
        return search

    def _rounds(
        self,
        search: Feasibility,
        rounds: float,
        give_up: Callable[[], bool],
        heats: tuple[float, ...] = (1,),
    ) -> bool:
        patience, done = 500 + 10 * min(self.packing.layout.stops, 2000), 0
        while not (is_done := search.is_done()) and done < rounds and not give_up():
            heat = heats[min(done, len(heats) - 1)]
            search.temperature = heat * self._tuning.feasibility_temperature
            search.run(patience, give_up)
            patience, done = min(2 * patience, 1 << 40), done + 1
        return is_done

    def _after_share(self, search: Feasibility, share: float) -> Callable[[], bool]:
        control, now = self.control, time.perf_counter()
        until = now + share * (control.deadline - now)
        iterations = self.settings.iterations
        most = math.inf if iterations is None else share * iterations
        patience = self.settings.no_improvement or math.inf
        return lambda: (
            control.is_stopped
            or int(search.iterations) >= most
            or int(search.iterations - search.improved_at) >= patience
            or time.perf_counter() > until
        )
