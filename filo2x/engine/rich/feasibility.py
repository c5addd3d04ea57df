"""This module searches for a solution that serves all required requests.

The search uses either the whole fleet, or one route fewer than a known solution has.
"""

import math
from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.common.batch import EDIT_WORDS
from filo2x.engine.common.buffers import Boxed, SparseSet, Stack, zeros
from filo2x.engine.common.schedule import geometric_cooling
from filo2x.engine.rich.constants import POLL_WORK, UPHILL_PERIOD
from filo2x.engine.rich.construction import RichConstruction
from filo2x.engine.rich.evaluator.best_insertion import ANY_COST
from filo2x.engine.rich.evaluator.evaluator import HARD_PENALTY
from filo2x.engine.rich.iteration import RichIteration
from filo2x.engine.rich.links import UNSERVED
from filo2x.engine.rich.moves.bin_packing import BinPackingMove
from filo2x.engine.rich.moves.ejection import Ejection
from filo2x.engine.rich.problem import HUGE, NONE
from filo2x.engine.rich.replay import RichReplayer
from filo2x.engine.rich.tuning import RichTuning

_PRIORITY_FACTOR: Final = 30.0  # the absence cost of the lowest priority, against that of none
_ROUTE_MOVE_PROBABILITY: Final = 0.2  # the least for a mixed fleet, while rules may be violated


@final
class FeasibilitySearch:
    """A `FeasibilitySearch` runs ordinary iterations that aim to serve every required request.

    Prizes are ignored. Instead, each unserved required request has an absence cost, which grows
    while the request stays unserved, like the absence counters of Christiaens and Vanden Berghe
    (2020). So requests that are hard to place are inserted, and displace others that fit elsewhere.
    Route costs still count, because shorter routes leave more room.

    Call `begin`, then `run` until it returns True, and then `end`. To reduce the fleet, call
    `drop_route` before `run`.
    """

    def __init__(
        self, iteration: RichIteration, construction: RichConstruction, tuning: RichTuning
    ) -> None:
        self.solution = solution = iteration.solution
        self.rng = iteration.rng
        self.iteration = iteration
        self.construction = construction
        self.replayer = RichReplayer(solution)
        self.bin_packing = BinPackingMove(solution, self.rng, iteration.ruin, iteration.recreate)
        self.ejection = Ejection(self.rng, iteration.ruin, iteration.recreate)
        self.ejection_probability = tuning.ejection_probability
        self.base_cost = tuning.max_visit_cost  # the initial absence cost of a request of weight 1
        # The step of an absence cost, as a share of `base_cost`.
        self.absence_growth = tuning.absence_growth
        self.temperature = tuning.feasibility_temperature  # the caller may change it between rounds
        self.final_temperature = 0.3 * self.temperature  # of an annealing with penalties
        self.relaxed_probability, iteration.relaxed_probability = (
            2.0 * tuning.relaxed_probability,
            0.0,
        )
        self.breaks_rules = tuning.feasibility_breaks_rules
        self.edits = Stack()  # scratch space for the edits of one kept change
        # Every unserved required request that may be serviceable, and some that have since been
        # served.
        self.waiting = SparseSet(solution.problem.num_stops)
        self.best_links = solution.links[:]  # the best feasible solution so far
        self.best_missed: i64 = 0  # the weight of the requests that it leaves unserved
        self.best_num_routes: i64 = 0  # its number of routes
        # By request, the cost of not serving it.
        self.absence_costs = zeros(solution.problem.num_stops)
        self.iterations: i64 = 0  # made so far
        self.improved_at: i64 = 0  # the iteration that found the best solution
        self.work_at_best: i64 = 0  # the evaluator's `work` at that time
        self.has_dropped_route = False  # whether the goal is to do with a route fewer
        self.min_missed: i64 = 0  # the least weight left unserved since `drop_route`
        self.next_poll: i64 = 0  # the evaluator's `work` at which `give_up` is due to be called

    def stalled_work(self) -> i64:
        """Return the evaluator's work since the best solution was found."""
        return self.solution.evaluator.work - self.work_at_best

    def begin(self) -> None:
        """Start the search from the current solution, which must be feasible.

        This saves the solution as the best so far, replaces its prizes with absence costs (growing
        costs for leaving required requests unserved), and lists the unserved required requests in
        `waiting`.
        """
        solution, problem = self.solution, self.solution.problem
        solution.absence_costs, solution.prize_scale = self.absence_costs, 0.0
        self._save_best()
        self._reset_absence_costs()
        for request in range(problem.num_stops):
            self._add_if_missed(request)

    def restart(self, links: Boxed) -> None:
        """Go on from another feasible solution, given by its links, with the same absence costs."""
        solution = self.solution
        solution.evaluator.penalty, solution.max_routes = HARD_PENALTY, solution.problem.max_routes
        self.replayer.load_solution(links)
        for request in range(solution.problem.num_stops):
            self._add_if_missed(request)

    def end(self) -> None:
        """Load the best solution found, and restore its prizes, hard rules and route limit."""
        solution = self.solution
        solution.absence_costs, solution.prize_scale = zeros(0), 1.0
        solution.evaluator.penalty = HARD_PENALTY
        solution.max_routes = solution.problem.max_routes
        self.replayer.load_solution(self.best_links)

    def is_done(self) -> bool:
        """Return whether the solution is feasible and no serviceable required request is unserved.

        The check also prunes served requests from the list `waiting`. After `drop_route` there is
        no pruning, and it is enough that the solution is feasible and that its unserved requests
        have no more total importance than those of the best solution.
        """
        solution = self.solution
        if self.has_dropped_route:
            return not solution.num_infeasible_routes and solution.missed_weight <= self.best_missed
        return not solution.num_infeasible_routes and not self._prune_waiting()

    def drop_route(self) -> None:
        """Save the solution as the best, empty one route, and lower the route limit to match.

        The route is the one whose stops have the lowest sum of absence costs (which grow while a
        request stays unserved), as those should be the easiest to serve elsewhere.
        """
        solution, ruin = self.solution, self.iteration.ruin
        easiest = solution.routes[solution.active_slots.items[0]]
        self._save_best()
        min_cost = ANY_COST
        for index in range(solution.active_slots.size):
            route = solution.routes[solution.active_slots.items[index]]
            cost = 0.0
            for pos in range(i64(1), route.last):
                if route.nodes[pos] < route.first_depot:
                    cost += self.absence_costs[route.nodes[pos]]
            if cost < min_cost:
                easiest, min_cost = route, cost
        ruin.begin()
        ruin.empty_route(easiest)
        self.has_dropped_route = True
        self._keep()
        solution.max_routes, self.min_missed = solution.num_routes, solution.missed_weight

    def run(self, patience: i64, give_up: Callable[[], bool]) -> bool:
        """Run one round of the search for a feasible solution, and return whether it succeeded.

        Success means that all serviceable required requests are served or, after `drop_route`, that
        no more importance is unserved than before it. First the rules are hard, until `patience`
        iterations in a row fail to lower the total importance of the unserved requests. With
        `breaks_rules`, as many more iterations may violate rules at a rising penalty. Bin packing
        follows if only capacity constrains the routes and there are over two of them. Finally,
        stops are removed from any route that is still infeasible. The round ends early once
        `give_up()` returns True.
        """
        solution, evaluator = self.solution, self.solution.evaluator
        min_missed, remaining = solution.missed_weight, patience
        while remaining and not self.is_done():
            if solution.missed_weight < min_missed:
                min_missed, remaining = solution.missed_weight, patience
            remaining -= 1
            if self._gives_up(remaining, give_up):
                return False
            self._iterate()
        if self.breaks_rules and not self.is_done():
            self._run_with_penalty(patience, give_up)
        if solution.problem.only_demand_binds and solution.num_routes > 2:
            self._run_bin_packing(4 * patience, give_up)
        evaluator.penalty = HARD_PENALTY
        if solution.num_infeasible_routes:
            self.construction.repair()
            for request in range(solution.problem.num_stops):
                self._add_if_missed(request)
        return self.is_done()

    def _run_with_penalty(self, steps: i64, give_up: Callable[[], bool]) -> None:
        """Anneal for up to `steps` iterations, in which rules may be violated at a rising penalty.

        All requests can be served then, so this also uses the capacity-relaxed perturbation, whose
        repair cannot leave a stop out. A mixed fleet gets more moves that change vehicles.
        """
        iteration, temperature = self.iteration, self.temperature
        route_move_probability = iteration.route_move_probability
        iteration.relaxed_probability = self.relaxed_probability
        if iteration.has_mixed_fleet:
            iteration.route_move_probability = max(route_move_probability, _ROUTE_MOVE_PROBABILITY)
        for step in range(steps):
            if self.is_done() or self._gives_up(step, give_up):
                break
            progress = float(step) / float(steps)
            self.solution.evaluator.penalty = 0.3 * math.pow(1e4, progress)
            self.temperature = geometric_cooling(
                temperature, self.final_temperature / temperature, progress
            )
            self._iterate()
        self.temperature, iteration.relaxed_probability = temperature, 0.0
        iteration.route_move_probability = route_move_probability

    def _gives_up(self, step: i64, give_up: Callable[[], bool]) -> bool:
        """Return `give_up()` at every sixteenth step, or sooner if steps are slow; else False."""
        work = self.solution.evaluator.work
        if step & 15 and work < self.next_poll:
            return False
        self.next_poll = work + POLL_WORK
        return give_up()

    def _iterate(self) -> None:
        """Run one iteration, and keep its result if the annealing accepts it.

        If required requests are unserved, it draws one, raises the cost of leaving it unserved, and
        tries to insert it. Otherwise it works around a random stop. If some routes are infeasible,
        half of the iterations are seeded in one of them.
        """
        solution, problem, rng = self.solution, self.solution.problem, self.rng
        self.iterations += 1
        seed = rng.below(problem.num_stops)
        if self._prune_waiting():
            request = self.waiting.items[rng.below(self.waiting.size)]
            if solution.is_insertable(request):
                self._raise_absence_cost(request)
                if rng.uniform() < self.ejection_probability and self._eject_for(request):
                    return
                if rng.coin():
                    seed = request if rng.coin() else problem.next_linked[request]
                else:
                    self.iteration.extra_request = request
        if solution.num_infeasible_routes and rng.coin():
            seed = solution.stop_of_infeasible_route(rng)
        if self.iteration.run(seed, self.temperature * rng.exponential()):
            self._keep()
        else:
            solution.undo()

    def _eject_for(self, request: i64) -> bool:
        """Insert a request in place of others, at any cost, and keep that; say whether it worked.

        The ejected requests are inserted elsewhere if they fit. Nothing is tried unless the rules
        are hard.
        """
        solution = self.solution
        if solution.evaluator.penalty < HARD_PENALTY or not self.ejection.run(request):
            return False
        self.iteration.recreate.run(self.iteration.ruin.pending, ANY_COST)
        if solution.num_infeasible_routes:
            solution.undo()
            return False
        self._keep()
        return True

    def _run_bin_packing(self, steps: i64, give_up: Callable[[], bool]) -> None:
        """Insert all required requests despite overloads, then try to pack the overloads away.

        This makes up to `steps` bin-packing moves, which are judged by overload and not by cost; a
        few that add overload are accepted too. It ends early once all routes are feasible or
        `give_up()` returns True. The evaluator's penalty is set to 1e9, and the caller must restore
        it.
        """
        solution, rng, recreate = self.solution, self.rng, self.iteration.recreate
        solution.evaluator.penalty = 1e9
        for request in range(solution.problem.num_stops):
            if solution.problem.weight[request] and solution.is_insertable(request):
                recreate.insertion.reset(ANY_COST)
                recreate.offer(solution.problem, request, True, True)
                if recreate.insertion.request != NONE:
                    recreate.insert()
                    self._keep()
        for step in range(steps):
            if not solution.num_infeasible_routes or self._gives_up(step, give_up):
                return
            self.iteration.ruin.begin()
            self.bin_packing.run(solution.route_of(solution.stop_of_infeasible_route(rng)))
            none_lost = solution.missed_weight <= solution.kept_missed_weight
            is_no_worse = solution.excess_delta() <= 1e-9 * self.base_cost
            if none_lost and (is_no_worse or rng.below(UPHILL_PERIOD) == 0):
                self._keep()
            else:
                solution.undo()

    def _keep(self) -> None:
        """Keep the pending changes, and add newly unserved required requests to `waiting`.

        A feasible solution is saved as the best if its unserved requests have less total importance
        than the best's, or as much with fewer routes where routes are minimised.
        """
        solution, edits = self.solution, self.edits
        solution.keep(edits)
        for offset in range(i64(0), edits.size, EDIT_WORDS):
            if edits.items[offset + 2] == UNSERVED:
                self._add_if_missed(edits.items[offset])
        edits.size, self.min_missed = 0, min(self.min_missed, solution.missed_weight)
        is_better = solution.missed_weight < self.best_missed
        if solution.missed_weight == self.best_missed and solution.problem.minimizes_routes:
            is_better = solution.num_routes < self.best_num_routes
        if is_better and not solution.num_infeasible_routes:
            self._save_best()

    def _save_best(self) -> None:
        """Save the current solution as the best so far, and note the iteration that found it."""
        solution = self.solution
        self.best_links, self.improved_at = solution.links[:], self.iterations
        self.best_missed, self.best_num_routes = solution.missed_weight, solution.num_routes
        self.work_at_best = solution.evaluator.work

    def _add_if_missed(self, stop: i64) -> None:
        """Add a stop to `waiting` if it is a required request that is unserved and insertable.

        Insertable means that it is not known to be unserviceable, and that no alternative to it is
        served. A shipment is added only by its pickup.
        """
        problem = self.solution.problem
        is_required = problem.request[stop] == stop and problem.max_weight[stop] != 0
        if is_required and self.solution.is_insertable(stop):
            self.waiting.add(stop)

    def _prune_waiting(self) -> bool:
        """Remove served requests from `waiting`, and return whether any entry is left.

        `waiting` lists the required requests to insert. A request with a served alternative counts
        as served. One call checks at most eight entries, so a long list may still hold served
        requests.
        """
        solution, waiting = self.solution, self.waiting
        start = self.rng.below(waiting.size) if waiting.size > 8 else i64(0)
        for index in range(min(start + 8, waiting.size) - 1, start - 1, -1):
            if not solution.is_insertable(waiting.items[index]):
                waiting.discard(waiting.items[index])
        return waiting.size > 0

    def _reset_absence_costs(self) -> None:
        """Set each request's cost of being unserved to its initial value.

        That is `base_cost` for a request with no priority. With one, it is `_PRIORITY_FACTOR` times
        as much for each multiple of the lowest priority, so the priorities' scale does not matter.
        """
        problem, lowest = self.solution.problem, HUGE
        for request in range(problem.num_stops):
            if problem.weight[request] > problem.num_stops:
                lowest = min(lowest, float(problem.weight[request]))
        for request in range(problem.num_stops):
            weight = float(problem.weight[request])
            if weight > float(problem.num_stops):
                weight *= _PRIORITY_FACTOR / lowest
            is_request = problem.request[request] == request
            self.absence_costs[request] = self.base_cost * weight if is_request else 0.0

    def _raise_absence_cost(self, request: i64) -> None:
        """Raise the cost of leaving a request, or any of its alternatives, unserved by one step.

        A step is `absence_growth` times `base_cost`, and more for a request that has a priority.
        """
        problem, member = self.solution.problem, request
        while True:
            factor = _PRIORITY_FACTOR if problem.weight[member] > problem.num_stops else 1.0
            self.absence_costs[member] += factor * self.absence_growth * self.base_cost
            member = problem.next_in_group[member]
            if member == request:
                return
