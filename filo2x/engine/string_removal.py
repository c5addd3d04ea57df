"""The fast preset's shaking, after Christiaens and Vanden Berghe's (2020) string removal."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.buffers import Stack
from filo2x.engine.insertion import AT_RANDOM, BY_DEMAND, FAR_FIRST, NEAR_FIRST, NOWHERE, Insertion
from filo2x.engine.knobs import knob
from filo2x.engine.problem import Problem
from filo2x.engine.rng import Rng
from filo2x.engine.solution import Solution
from filo2x.packed import NO_LIMIT


@final
class StringRemoval:
    """Removes a few strings that lie close together, and reinserts their customers greedily."""

    def __init__(self, solution: Solution, rng: Rng) -> None:
        self.solution = solution
        self.rng = rng
        self.insertion = Insertion(solution)
        self.removed = Stack()
        self.ruined = Stack()  # the routes that lost a string
        self.gaps = Stack()  # the vertices that followed a string
        mean_route = float(solution.depot) / float(solution.routes)
        longest = min(knob("LMAX", 10), mean_route)
        self.longest: i64 = int(longest + 0.5)
        self.most_strings = max(1.0, 4.0 * knob("AVG", 10) / (1.0 + longest) - 1.0)
        self.split_odds: i64 = int(knob("SPLIT", 0.5) * 1024)
        self.kept: i64 = int(knob("KEPT", 10))
        self.again_odds: i64 = int(knob("AGAIN", 0) * 1024)
        self.scan: i64 = min(int(knob("SCAN", 20)), solution.problem.degree)
        self.enough: i64 = int(knob("ENOUGH", 100))
        self.blink: i64 = int(knob("BLINK", 0.01) * 1024)
        self.use_gaps: i64 = int(knob("GAPS", 1))

    def ruin(self, seed: i64) -> None:
        solution, problem, rng = self.solution, self.solution.problem, self.rng
        self.removed.size = 0
        self.ruined.size = 0
        self.gaps.size = 0
        solution.marks.clear()
        strings = 1 + i64(int(rng.uniform() * self.most_strings))
        again = rng.below(1024) < self.again_odds
        customer = seed
        rank: i64 = 0
        while True:
            route = solution.route[customer]
            if route != solution.depot:
                fresh = solution.marks.add(route)
                if fresh:
                    self.ruined.push(route)
                if fresh or again:
                    self._remove_string(solution, rng, customer)
                    strings -= 1
            if strings == 0 or rank == problem.degree:
                return
            customer = problem.neighbor(seed, rank)
            rank += 1

    def _remove_string(self, solution: Solution, rng: Rng, customer: i64) -> None:
        route = solution.route[customer]
        size = solution.size[route]
        length = 1 + rng.below(min(size, self.longest))
        kept: i64 = 0  # a middle part that stays
        if 1 < length < size and rng.below(1024) < self.split_odds:
            kept = 1 + rng.below(min(size - length, self.kept))
        first = last = customer
        left = length + kept - 1
        back = rng.below(left + 1)
        while left > back and solution.succ[last] != route:
            last = solution.succ[last]
            left -= 1
        while left and solution.pred[first] != route:
            first = solution.pred[first]
            left -= 1
        if kept:
            ahead = 1 + rng.below(length - 1)
            first = self._remove(solution, first, ahead)
            for _ in range(kept):
                first = solution.succ[first]
            length -= ahead
        self._remove(solution, first, length)

    def _remove(self, solution: Solution, first: i64, length: i64) -> i64:
        """Remove `length` customers from `first` on; return the vertex after them."""
        last = after = first
        for _ in range(length):
            self.removed.push(after)
            last, after = after, solution.succ[after]
        solution.remove(first, last)
        self.gaps.push(after)
        return after

    def recreate(self, ceiling: i64) -> bool:
        """Reinsert all; give up, returning False, once the cost passes the ceiling."""
        solution, problem, insertion = self.solution, self.solution.problem, self.insertion
        draw = self.rng.below(11)
        if draw < 8:
            order: i64 = AT_RANDOM if draw < 4 else BY_DEMAND
        else:
            order = FAR_FIRST if draw < 10 else NEAR_FIRST
        insertion.sort(self.removed, order, self.rng)
        for index in range(self.removed.size):
            customer = self.removed.items[index]
            self._find_position(problem, solution, insertion, customer)
            insertion.offer_new_route(customer)
            if solution.cost + insertion.delta > ceiling or insertion.before == NOWHERE:
                return False
            solution.insert(customer, insertion.before)
        return solution.edited_routes_are_short()

    def _find_position(
        self, problem: Problem, solution: Solution, insertion: Insertion, customer: i64
    ) -> None:
        fullest = problem.capacity - problem.demand[customer]
        best: i64 = NOWHERE
        least: i64 = NO_LIMIT
        blinked: i64 = -1
        if self.rng.below(1024) < self.blink * 8:
            blinked = self.rng.below(4)
        left = self.enough
        for rank in range(self.scan):
            other = problem.neighbor(customer, rank)
            route = solution.route[other]
            if solution.load[route] > fullest:
                continue
            if self.enough - left == blinked:
                blinked = -1
                continue
            outward = problem.cost(customer, other)
            inward = outward if problem.symmetric else problem.cost(other, customer)
            delta = problem.cost_into(customer, solution.pred[other]) + outward - solution.arc[other]
            head = solution.succ[other]
            behind = inward + problem.cost(customer, head) - solution.arc[head]
            head = other if delta <= behind else head
            delta = min(delta, behind)
            if problem.limited and delta + problem.service > solution.spare_length(route):
                continue
            best = head if delta < least else best
            least = min(least, delta)
            left -= 1
            if left == 0:
                break
        insertion.before = best
        insertion.delta = least
        for index in range(self.ruined.size):
            route = self.ruined.items[index]
            if solution.load[route] <= fullest and solution.size[route]:
                self._offer(problem, solution, insertion, customer, route)
                self._offer(problem, solution, insertion, customer, solution.succ[route])
        if self.use_gaps:
            for index in range(self.gaps.size):
                head = self.gaps.items[index]
                route = solution.route[head]
                if solution.load[route] <= fullest and head != route:
                    self._offer(problem, solution, insertion, customer, head)

    def _offer(
        self, problem: Problem, solution: Solution, insertion: Insertion, customer: i64, head: i64
    ) -> None:
        delta = problem.cost_into(customer, solution.pred[head]) - solution.arc[head]
        delta += problem.cost(customer, head)
        if delta < insertion.delta and (
            not problem.limited
            or delta + problem.service <= solution.spare_length(solution.route[head])
        ):
            insertion.before = head
            insertion.delta = delta
