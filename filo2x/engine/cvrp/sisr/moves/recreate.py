"""The fast preset's recreate: greedy insertion that gives up as soon as it cannot be accepted."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Stack
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.insertion import (
    AT_RANDOM,
    BY_DEMAND,
    FAR_FIRST,
    NEAR_FIRST,
    NOWHERE,
    Insertion,
)
from filo2x.engine.cvrp.packed import NEVER
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.sisr.constants import (
    BLINK_SPAN,
    FEW_ROUTES,
    FEWEST_INSERTION_NEIGHBORS,
    MOST_INSERTION_NEIGHBORS,
    SAMPLED_ROUTES,
)
from filo2x.engine.cvrp.sisr.moves.ruin import StringRemoval
from filo2x.engine.cvrp.sisr.tuning import Tuning
from filo2x.engine.cvrp.solution import Solution


@final
class Reinsertion:
    """Where vehicles are nearly full, few routes have room, and all their positions are tried.

    Where that would take too long, only the likely positions are: beside the customer's
    neighbours, in the gaps that the ruin left, and on the ruined routes' legs to the depot.
    """

    def __init__(self, solution: Solution, rng: Rng, tuning: Tuning) -> None:
        self.solution = solution
        self.rng = rng
        self.insertion = Insertion(solution)
        self.candidates = Stack()  # the ruined routes, then others that may have room
        self.fitting = Stack()
        self.overload: i64 = tuning.insertion_overload
        self.overload_penalty: i64 = int(0.5 * tuning.arc)
        self.effort = tuning.scan_effort
        self.width: i64 = min(i64(MOST_INSERTION_NEIGHBORS), solution.problem.degree)

    def run(self, ruin: StringRemoval, ceiling: i64, may_overload: bool) -> bool:
        """Reinsert the removed customers; return False if the cost would pass the ceiling.

        With a ceiling of `NEVER`, the first may go anywhere: where arcs are missing or one-way,
        the places that make a good route together can each be a bad one alone.
        """
        solution, problem, insertion = self.solution, self.solution.problem, self.insertion
        rng, removed = self.rng, ruin.removed
        draw = rng.below(11)
        if draw < 8:
            order: i64 = AT_RANDOM if draw < 4 else BY_DEMAND
        else:
            order = FAR_FIRST if draw < 10 else NEAR_FIRST
        insertion.sort(removed, order, rng)
        sees_all = solution.routes <= FEW_ROUTES
        self._list_candidates(problem, solution, ruin, sees_all)
        effort = i64(int(self.effort / rng.uniform()))  # now and then, far more
        previous: i64 = NOWHERE
        for index in range(removed.size):
            customer = removed.items[index]
            insertion.reset(ceiling - solution.cost + 1)
            if ceiling >= NEVER and index == 0 and rng.coin():
                self._offer_any_place(problem, solution, customer)
            if insertion.before == NOWHERE:
                self._offer_places(problem, solution, ruin, customer, effort, sees_all)
            if len(problem.addresses) and previous != NOWHERE:
                if solution.load[solution.route[previous]] <= rules.fullest_for(problem, customer):
                    insertion.offer(problem, solution, customer, previous)
            if may_overload:
                self._offer_full_routes(problem, solution, customer)
            before = insertion.before
            if before == NOWHERE:
                return False
            if solution.succ[before] == before and solution.marks.add(before):  # a new route
                self.candidates.push(before)
            solution.insert(customer, before)
            previous = customer
        return True

    def _offer_places(
        self,
        problem: Problem,
        solution: Solution,
        ruin: StringRemoval,
        customer: i64,
        effort: i64,
        sees_all: bool,
    ) -> None:
        insertion, rank = self.insertion, self.rng.below(BLINK_SPAN)
        insertion.barred = NOWHERE
        if rank < problem.degree:
            insertion.barred = problem.neighbor(customer, rank)
        insertion.offer_new_route(customer)
        scanned = self._offer_whole_routes(problem, solution, customer, effort)
        if not scanned:
            self._offer_gaps_and_legs(problem, solution, ruin, customer)
        if not (scanned and sees_all):
            self._offer_beside_neighbors(problem, solution, customer, 0)

    def _offer_any_place(self, problem: Problem, solution: Solution, customer: i64) -> None:
        head = problem.neighbor(customer, self.rng.below(self.width)) if self.width else customer
        if solution.route[head] == solution.depot or self.rng.below(8) == 0:
            self.insertion.offer_new_route(customer)
        elif solution.load[solution.route[head]] <= rules.fullest_for(problem, customer):
            head = head if self.rng.coin() else solution.succ[head]
            self.insertion.offer(problem, solution, customer, head)

    def _list_candidates(
        self, problem: Problem, solution: Solution, ruin: StringRemoval, sees_all: bool
    ) -> None:
        candidates, is_ruined = self.candidates, solution.marks
        candidates.size = 0
        for index in range(ruin.routes.size):
            candidates.push(ruin.routes.items[index])
        fullest: i64 = 0
        for index in range(ruin.removed.size):
            customer = ruin.removed.items[index]
            fullest = max(fullest, rules.fullest_for(problem, customer))
        slots = solution.slots_end - solution.depot - 1
        route = solution.depot + 1 + self.rng.below(slots)
        for _step in range(slots if sees_all else min(slots, i64(SAMPLED_ROUTES))):
            route += 1
            if route == solution.slots_end:
                route -= slots
            if (
                solution.load[route] <= fullest
                and solution.size[route]
                and not is_ruined.has(route)
            ):
                candidates.push(route)

    def _offer_whole_routes(
        self, problem: Problem, solution: Solution, customer: i64, effort: i64
    ) -> bool:
        """Offer the candidates with room, unless they have more than `effort` positions."""
        candidates, insertion = self.candidates, self.insertion
        fullest = rules.fullest_for(problem, customer)
        fitting = self.fitting.reserve(candidates.size)
        count: i64 = 0
        positions: i64 = 0
        for index in range(candidates.size):
            route = candidates.items[index]
            fitting[count] = route
            size = solution.size[route] * i64(solution.load[route] <= fullest)
            positions += size
            count += min(size, i64(1))
        if positions > effort:
            return False
        solution.work += positions + 4 * count
        skipped = self.rng.below(BLINK_SPAN)
        for index in range(count):
            if index != skipped:
                insertion.offer_route(problem, solution, customer, fitting[index])
        return True

    def _offer_gaps_and_legs(
        self, problem: Problem, solution: Solution, ruin: StringRemoval, customer: i64
    ) -> None:
        insertion, fullest = self.insertion, rules.fullest_for(problem, customer)
        for index in range(min(self.candidates.size, ruin.routes.size + SAMPLED_ROUTES)):
            route = self.candidates.items[index]
            if solution.load[route] <= fullest and solution.size[route]:
                insertion.offer(problem, solution, customer, route)
                insertion.offer(problem, solution, customer, solution.succ[route])
        for index in range(ruin.gaps.size):
            head = ruin.gaps.items[index]
            route = solution.route[head]
            if solution.load[route] <= fullest and head != route:
                insertion.offer(problem, solution, customer, head)

    def _offer_full_routes(self, problem: Problem, solution: Solution, customer: i64) -> None:
        """An overload must beat the best position with room by the penalty."""
        insertion = self.insertion
        insertion.delta -= self.overload_penalty * i64(insertion.before != NOWHERE)
        self._offer_beside_neighbors(problem, solution, customer, self.overload)

    def _offer_beside_neighbors(
        self, problem: Problem, solution: Solution, customer: i64, overload: i64
    ) -> None:
        insertion, fullest = self.insertion, rules.fullest_for(problem, customer) + overload
        row = customer * problem.degree
        solution.work += 60
        for at in range(row, row + self.width):
            distance = problem.neighbor_costs[at]
            if (
                at >= row + FEWEST_INSERTION_NEIGHBORS
                and distance - (distance >> 2) > insertion.delta
            ):
                break
            other = i64(problem.neighbors[at])
            route = solution.route[other]
            if solution.load[route] > fullest:
                continue
            # An arc's other end is no nearer than this one, or it was already offered.
            bound = 2 * distance - insertion.delta
            if solution.arc[other] > bound:
                insertion.offer(problem, solution, customer, other)
            head = solution.succ[other]
            if solution.arc[head] > bound:
                insertion.offer(problem, solution, customer, head)
