"""This module builds the fast preset's initial solution with the rich engine."""

import math
import time
from collections.abc import Callable

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.construction import RichConstruction
from filo2x.engine.rich.feasibility import FeasibilitySearch
from filo2x.engine.rich.iteration import RichIteration
from filo2x.engine.rich.links import UNSERVED
from filo2x.engine.rich.replay import RichReplayer
from filo2x.model.constraints.times import start_bounds
from filo2x.model.data.stops import connected_components
from filo2x.model.parsing.values import Ints
from filo2x.plan.reasons import unserviceable_reasons
from filo2x.search.packing.layout import FlatRoutes
from filo2x.search.packing.rich.packing import RichPacking
from filo2x.search.settings import Settings
from filo2x.search.strategies import rich_tuning
from filo2x.search.strategies.base import no_plan_error
from filo2x.search.strategies.fleet_reduction import FleetReduction, first_patience, min_routes
from filo2x.search.threads.control import RunControl

_MAX_ROUNDS = 11  # of the search that serves all required stops, if there is no time limit
_TEMPERATURE_SCALES = (1, 3, 10, 30)  # for each round of that search; later rounds use the last
_LATE_PATIENCE = 3000  # iterations without progress that end that search after the time limit
# Work is in the units of `Evaluator.work`, of which the compiled engine does some 10^8 a second.
_LATE_WORK = 50_000_000  # work without progress that ends it then too, if iterations are slow
# Work without progress that it may do beyond an iteration limit; as much again for every 500 stops.
# A day of under 40 stops has few plans to try, and gets less.
_STALLED_WORK = 600_000_000
_INSERTION_SHARE = 0.5  # the share of the remaining time in which the stops should be inserted
_MIN_INSERTION_SECONDS = 0.4  # the time that they get for that, however short the limit is
_SERVING_SHARE = 0.3  # the largest share of the budget for serving stops that may be left out


class InitialSolutionBuilder:
    """An `InitialSolutionBuilder` makes the solution from which the annealing starts.

    Call `build`, and then `serve_more` and `use_fewer_vehicles` as needed. After each call,
    `solution` violates no constraint, but it may leave stops unserved.
    """

    def __init__(
        self, packing: RichPacking, rng: Rng, settings: Settings, control: RunControl
    ) -> None:
        """Start with an empty `solution`, and set up the moves that `build` uses to fill it."""
        self.packing = packing
        self.model = packing.layout.model
        self.rng = rng
        self.settings = settings
        self.control = control
        self.solution = packing.solution()  # has no routes until `build` is called
        self._min_deadline = time.perf_counter() + _MIN_INSERTION_SECONDS  # of the insertions
        self._tune()

    def _tune(self) -> None:
        """Tune the moves to the current solution, in new iteration and construction objects."""
        self._tuning = rich_tuning.tune(rich_tuning.measure(self.packing, self.solution))
        self._iteration = RichIteration(self.solution, self.rng, self._tuning)
        self._construction = RichConstruction(self._iteration, self.control.poll)

    def build(self, initial: FlatRoutes | None) -> None:
        """Make `solution` by repairing the `initial` routes, if any, and inserting the other stops.

        If there are time windows and a required or prioritised stop is missed, try again in the
        order of the deadlines, and keep the better result; but not if the time is up and stops may
        be left out. If required stops are still missed and `allow_unserved` is off, search until
        all are served, even past the time limit, or raise `InfeasibleError`.
        """
        solution, replayer = self.solution, RichReplayer(self.solution)
        if initial is not None:
            replayer.load_solution(self.packing.encode(initial))
            self._construction.repair()
        repaired = solution.links[:]
        self._insert_unserved()
        self._mark_unserviceable()
        has_time = time.perf_counter() < max(self.control.deadline, self._min_deadline)
        may_retry = has_time or not self.model.allow_unserved
        if may_retry and self.model.stops.tw_bounds is not None and self.has_missed_stops():
            first_try, missed_weight = solution.links[:], solution.missed_weight
            replayer.load_solution(repaired)
            self._insert_unserved(by_deadline=True)
            if solution.missed_weight > missed_weight:
                replayer.load_solution(first_try)
        self._tune()
        if not self.model.allow_unserved and solution.missed_weight:
            self._serve_all()

    def _insert_unserved(self, by_deadline: bool = False) -> None:
        """Insert into `solution` each unserved request that fits, the most important first.

        Ties go in the engine's numbering, which follows the map. With `by_deadline`, they go by the
        earliest end of the time window instead. While the insertions are too slow to end within
        half of the remaining time, each request takes the first place that fits, not the best.
        """
        layout, keys = self.packing.layout, [-self.packing.fields["weight"]]
        if by_deadline:
            keys.insert(0, start_bounds(self.model, layout.order[: layout.num_stops])[1])
        order = np.lexsort(keys)
        is_request = self.packing.fields["request"][order] == order
        requests = self._linked_together(order[is_request & np.isin(order, self._unserved())])
        started = time.perf_counter()
        seconds = _INSERTION_SHARE * (self.control.deadline - started)
        seconds = max(seconds, self._min_deadline - started)

        def is_late(share_done: float) -> bool:
            """Return whether the insertions are behind time. They get half of it in advance."""
            return time.perf_counter() - started > seconds * (1 + share_done) / 2

        self._construction.insert_requests(vec[i64](requests), is_late)

    def _linked_together(self, requests: Ints) -> Ints:
        """Return `requests` with those that must share a route moved up to the first of them.

        They are then inserted before other stops fill that route, and in an order that keeps their
        precedences. None passes a more important request.
        """
        stops = self.model.stops
        if stops.chain is None:
            return requests
        groups = connected_components(len(stops), [stops.shipment, stops.chain])
        nodes, weights = (
            self.packing.layout.order[requests],
            self.packing.fields["weight"][requests],
        )
        _, firsts, group_of = np.unique(groups[nodes], return_index=True, return_inverse=True)
        ranks = [] if stops.precedence_rank is None else [stops.precedence_rank[nodes]]
        return requests[np.lexsort([*ranks, firsts[group_of], -weights])]

    def _unserved(self) -> Ints:
        """Return the stops that are on no route, in the engine's numbering."""
        return np.flatnonzero(np.asarray(memoryview(self.solution.links)) == UNSERVED)

    def has_missed_stops(self) -> bool:
        """Return whether a required or prioritised request is unserved, and might yet be served."""
        weights, stops = self.packing.fields["max_weight"], self._unserved()
        return any(self.solution.is_insertable(stop) for stop in stops[weights[stops] > 0].tolist())

    def _mark_unserviceable(self) -> None:
        """Flag the unserved prioritised stops that may be left out and that no route can serve.

        This sets `is_unserviceable` in the packing and the problem, so that searches skip them.
        """
        layout, fields = self.packing.layout, self.packing.fields
        stops = self._unserved()
        stops = stops[(fields["weight"][stops] > 0) & ~self.model.must_serve[layout.order[stops]]]
        if unserviceable := unserviceable_reasons(self.model, layout.order[stops]):
            fields["is_unserviceable"][layout.vertices(np.array(list(unserviceable)))] = True
            for stop in np.flatnonzero(fields["is_unserviceable"]).tolist():
                self.solution.problem.is_unserviceable[stop] = 1

    def _serve_all(self) -> None:
        """Search until all required stops are served, or raise `InfeasibleError`.

        Without a time limit, it gives up after eleven rounds. It runs past a limit
        on time or iterations while it makes progress, since there is no plan yet. A stop raises
        `Stopped`. On success, any other requests that fit are inserted too.
        """
        search, control = self._begin_search(), self.control
        control.is_seeking_plan = True
        limits = (self.settings.iterations, self.settings.no_improvement)
        max_iterations = min((limit for limit in limits if limit is not None), default=math.inf)
        stops = self.model.num_customers
        max_work = _STALLED_WORK * (min(1.0, stops / 40) ** 2 + stops / 500)

        def give_up() -> bool:
            """Return whether the search has stalled for too long after reaching a limit.

            Raise `Stopped` if the run has been asked to stop.
            """
            control.poll()
            iterations = int(search.iterations - search.improved_at)
            work = int(search.stalled_work())
            if control.is_past_deadline():
                return iterations > _LATE_PATIENCE or work > _LATE_WORK
            return iterations > max_iterations and work > max_work

        max_rounds = _MAX_ROUNDS if self.settings.time_limit is None else math.inf
        self._run_rounds(search, give_up, max_rounds, _TEMPERATURE_SCALES)
        search.end()
        if self.solution.missed_weight:
            left_out = self.packing.layout.order[self._unserved()]
            required = np.sort(left_out[self.model.is_required[left_out]])
            best_try = self.packing.unpack_routes(self.packing.snapshot(self.solution).state)
            raise no_plan_error(self.model, best_try, required)
        self._insert_unserved()

    def serve_more(self) -> None:
        """Spend up to 30% of the budget on serving more of the required or prioritised stops.

        `solution` becomes the best one found, which may still leave some of them unserved.
        """
        share = _SERVING_SHARE
        if self._secure_priorities(share / 2):
            share /= 2
        search = self._begin_search()
        self._run_rounds(search, self._budget_check(search, share))
        self._end_search(search)

    def _secure_priorities(self, share: float) -> bool:
        """Search for a solution of just the requests that have a priority, if one is unserved.

        Other requests would take their room, so those are inserted only afterwards. The search may
        use this share of the budget. Return whether it was made.
        """
        solution, weights = self.solution, self.packing.fields["max_weight"]
        is_minor = weights[self.packing.fields["request"]] <= len(weights)
        missed = [stop for stop in self._unserved().tolist() if not is_minor[stop]]
        if not (weights[is_minor].any() and any(map(solution.is_insertable, missed))):
            return False
        before, missed_weight = solution.links[:], solution.missed_weight
        self._construction.remove_requests(vec[i64](np.flatnonzero(is_minor)))
        hidden = np.flatnonzero(is_minor & ~self.packing.fields["is_unserviceable"]).tolist()
        for stop in hidden:
            solution.problem.is_unserviceable[stop] = 1
        search = self._begin_search()
        self._run_rounds(search, self._budget_check(search, share))
        search.end()
        for stop in hidden:
            solution.problem.is_unserviceable[stop] = 0
        if not self.control.is_stopped:
            self._insert_unserved()
        if solution.missed_weight > missed_weight:
            RichReplayer(solution).load_solution(before)
        return True

    def use_fewer_vehicles(self) -> None:
        """Drop one route of `solution` after another, while their stops fit elsewhere."""
        lower_bound = min_routes(self.model) if self._serves_any_weight() else 0
        reduction = FleetReduction(self.packing, self.solution, self.settings, self.control)
        if reduction.run(self.rng, lower_bound):
            RichReplayer(self.solution).load_solution(reduction.best.state)
            if not self.control.is_stopped:
                self._insert_unserved()

    def _serves_any_weight(self) -> bool:
        """Return whether the solution serves at least one required or prioritised request."""
        weights = self.packing.fields["weight"]
        return bool(weights.sum() > weights[self._unserved()].sum())

    def _begin_search(self) -> FeasibilitySearch:
        """Return a new feasibility search that starts from the current solution."""
        search = FeasibilitySearch(self._iteration, self._construction, self._tuning)
        search.begin()
        return search

    def _end_search(self, search: FeasibilitySearch) -> None:
        """End a feasibility search, and make its best solution the builder's `solution`.

        Then insert each unserved request that fits, unless the run is stopped or the search has not
        changed anything.
        """
        search.end()
        if search.improved_at and not self.control.is_stopped:
            self._insert_unserved()

    def _run_rounds(
        self,
        search: FeasibilitySearch,
        give_up: Callable[[], bool],
        max_rounds: float = math.inf,
        temperature_scales: tuple[float, ...] = (1,),
    ) -> bool:
        """Run rounds of a feasibility search, and return whether it reached its goal.

        The goal is to serve the required or prioritised requests that wait for a route. It fails
        after `max_rounds` rounds, or once `give_up` returns True. Each of the first five rounds
        allows twice as many iterations without progress as the one before. Round `n` sets the
        search's temperature to the usual one times `temperature_scales[n]`, or the last of them.
        """
        patience, rounds = first_patience(self.packing), 0
        self.solution.is_search_over = give_up
        while not search.is_done():
            if rounds >= max_rounds or give_up():
                return False
            scale = temperature_scales[min(rounds, len(temperature_scales) - 1)]
            search.temperature = scale * self._tuning.feasibility_temperature
            search.run(patience << min(rounds, 4), give_up)
            rounds += 1
        return True

    def _budget_check(self, search: FeasibilitySearch, share: float) -> Callable[[], bool]:
        """Return a function that tells whether `search` should end.

        That is when it has used `share` of the iteration limit or `share` of the time that is left
        now, when it reaches the no-improvement limit, or when the run is stopped.
        """
        control, now = self.control, time.perf_counter()
        deadline = now + share * (control.deadline - now)
        iterations = self.settings.iterations
        max_iterations = math.inf if iterations is None else share * iterations
        patience = self.settings.no_improvement or math.inf
        return lambda: (
            control.is_over()
            or int(search.iterations) >= max_iterations
            or int(search.iterations - search.improved_at) >= patience
            or time.perf_counter() > deadline
        )
