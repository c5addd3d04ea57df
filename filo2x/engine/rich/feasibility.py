"""The search for a plan that serves all that is due: with the whole fleet, or with fewer routes."""

import math
from collections.abc import Callable
from typing import final

from mypy_extensions import i64

from filo2x.engine.common.batch import EDIT_WORDS
from filo2x.engine.common.buffers import Pool, Stack, zeros
from filo2x.engine.rich.constants import UPHILL_SPAN
from filo2x.engine.rich.construction import Start
from filo2x.engine.rich.evaluator.evaluator import HARD
from filo2x.engine.rich.iteration import Iteration
from filo2x.engine.rich.moves.bin_packing import Repack
from filo2x.engine.rich.moves.recreate import ANY
from filo2x.engine.rich.problem import NONE
from filo2x.engine.rich.replay import Replayer
from filo2x.engine.rich.tuning import Tuning


@final
class Feasibility:
    """Ordinary iterations, in which each missed request has a price and prizes count for nothing.

    A request's price rises while it is left out, like the absence counts of Christiaens and Vanden
    Berghe (2020). So the hard ones get in, and push out others that fit elsewhere. The cost still
    counts, which shortens routes and so makes room.

    Rules are hard at first. Then they give way, at a penalty that rises until they are hard again.
    """

    def __init__(self, iteration: Iteration, start: Start, tuning: Tuning) -> None:
        self.plan = plan = iteration.plan
        self.rng = iteration.rng
        self.iteration = iteration
        self.start = start
        self.replayer = Replayer(plan)
        self.repack = Repack(plan, self.rng, iteration.ruin, iteration.recreate)
        self.first_price = tuning.visit
        self.growth = tuning.absence_growth
        self.temperature = tuning.feasibility_temperature
        self.edits = Stack()
        self.waiting = Pool(plan.problem.stops)  # holds every missed request that has any hope
        self.best = plan.links[:]
        self.best_missed: i64 = 0
        self.best_count: i64 = 0
        self.prices = zeros(plan.problem.stops)
        self.iterations: i64 = 0
        self.improved_at: i64 = 0

    def begin(self) -> None:
        """Take the plan, which keeps all rules, for the best so far."""
        plan, problem = self.plan, self.plan.problem
        plan.absence, plan.prize_share = self.prices, 0.0
        self._note_best()
        self._reset_prices()
        for request in range(problem.stops):
            self._note(request)

    def end(self) -> None:
        """Go back to the best plan."""
        plan = self.plan
        plan.absence, plan.prize_share, plan.evaluator.penalty = zeros(0), 1.0, HARD
        plan.max_routes = plan.problem.max_routes
        self.replayer.become(self.best)

    def is_done(self) -> bool:
        """Return whether the plan keeps all rules and serves as much as is sought."""
        plan = self.plan
        if plan.max_routes < self.best_count:
            return not plan.faulty and plan.missed <= self.best_missed
        return not plan.faulty and not self._drop_served()

    def drop_route(self) -> None:
        """Seek a plan with one route fewer than this one. Give up the route that is easiest."""
        plan, ruin = self.plan, self.iteration.ruin
        lightest = plan.routes[plan.active.items[0]]
        self._note_best()
        least = ANY
        for index in range(plan.active.size):
            route = plan.routes[plan.active.items[index]]
            price = 0.0
            for at in range(i64(1), route.last):
                price += (
                    self.prices[route.nodes[at]] if route.nodes[at] < route.first_depot else 0.0
                )
            if price < least:
                lightest, least = route, price
        ruin.begin()
        ruin.remove_range(lightest, 1, lightest.last)
        ruin.purge()
        self._keep()
        plan.max_routes = plan.count

    def run(self, patience: i64, give_up: Callable[[], bool]) -> bool:
        """Make one round, hard and then soft; return whether it is done.

        The hard part ends after `patience` iterations that miss no less than those before.
        """
        plan, evaluator = self.plan, self.plan.evaluator
        fewest, left = plan.missed, patience
        while left and not self.is_done():
            if plan.missed < fewest:
                fewest, left = plan.missed, patience
            left -= 1
            if left & 15 == 0 and give_up():
                return False
            self._iterate()
        for step in range(patience):
            if self.is_done() or (step & 15 == 0 and give_up()):
                break
            evaluator.penalty = 0.3 * math.pow(1e4, float(step) / float(patience))
            self._iterate()
        if plan.problem.only_sizes_bind and plan.count > 2:
            self._pack(4 * patience, give_up)
        evaluator.penalty = HARD
        if plan.faulty:
            self.start.mend()
            for request in range(plan.problem.stops):
                self._note(request)
        return self.is_done()

    def _iterate(self) -> None:
        plan, problem, rng = self.plan, self.plan.problem, self.rng
        self.iterations += 1
        seed = rng.below(problem.stops)
        if self._drop_served():
            request = self.waiting.items[rng.below(self.waiting.size)]
            if plan.is_wanted(request):
                self._raise_price(request)
                if rng.coin():
                    seed = request if rng.coin() else problem.tied[request]
                else:
                    self.iteration.extra = request
        if plan.faulty and rng.coin():
            seed = plan.stop_of_faulty_route(rng)
        if self.iteration.run(seed, self.temperature * rng.exponential()):
            self._keep()
        else:
            plan.undo()

    def _pack(self, steps: i64, give_up: Callable[[], bool]) -> None:
        """Serve all, and work the overload down with no regard for the cost."""
        plan, rng, recreate = self.plan, self.rng, self.iteration.recreate
        plan.evaluator.penalty = 1e9
        for request in range(plan.problem.stops):
            if plan.problem.weight[request] and plan.is_wanted(request):
                recreate.insertion.reset(ANY)
                recreate.offer(plan.problem, request, True, True)
                if recreate.insertion.request != NONE:
                    recreate.insert()
                    self._keep()
        for step in range(steps):
            if not plan.faulty or (step & 15 == 0 and give_up()):
                return
            self.iteration.ruin.begin()
            self.repack.run(plan.route_of(plan.stop_of_faulty_route(rng)))
            is_whole = plan.missed <= plan.kept_missed
            if is_whole and (
                plan.excess_rise() <= 1e-9 * self.first_price or rng.below(UPHILL_SPAN) == 0
            ):
                self._keep()
            else:
                plan.undo()

    def _keep(self) -> None:
        plan, edits = self.plan, self.edits
        plan.keep(edits)
        for at in range(i64(0), edits.size, EDIT_WORDS):
            self._note(edits.items[at])
        edits.size = 0
        is_fewer = plan.missed == self.best_missed and plan.count < self.best_count
        if not plan.faulty and (
            plan.missed < self.best_missed or (is_fewer and plan.problem.counts_routes)
        ):
            self._note_best()

    def _note_best(self) -> None:
        plan = self.plan
        self.best, self.best_missed, self.best_count = plan.links[:], plan.missed, plan.count
        self.improved_at = self.iterations

    def _note(self, stop: i64) -> None:
        problem = self.plan.problem
        if problem.request[stop] == stop and problem.weight[stop] and self.plan.is_wanted(stop):
            self.waiting.add(stop)

    def _drop_served(self) -> bool:
        """Return whether any request may be waiting. A long list is thinned a little at a time."""
        plan, waiting = self.plan, self.waiting
        start = self.rng.below(waiting.size) if waiting.size > 8 else i64(0)
        for at in range(min(start + 8, waiting.size) - 1, start - 1, -1):
            if not plan.is_wanted(waiting.items[at]):
                waiting.discard(waiting.items[at])
        return waiting.size > 0

    def _reset_prices(self) -> None:
        """Price requests in the order of their weights, though not that far apart."""
        problem = self.plan.problem
        for request in range(problem.stops):
            weight = float(problem.weight[request])
            if weight > float(problem.stops):
                weight = 2.0 + 4.0 * weight / float(problem.stops)
            self.prices[request] = (
                self.first_price * weight if problem.request[request] == request else 0.0
            )

    def _raise_price(self, request: i64) -> None:
        rival, price = request, self.prices[request] + self.growth * self.first_price
        while self.prices[rival] != price:
            self.prices[rival] = price
            rival = self.plan.problem.rival[rival]
