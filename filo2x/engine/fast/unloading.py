"""The fast preset's ejection chain, which relieves routes that an iteration has overloaded."""

from typing import Final, final

from mypy_extensions import i64

from filo2x.engine.core import rules
from filo2x.engine.core.buffers import Stack
from filo2x.engine.core.insertion import NOWHERE, detour
from filo2x.engine.core.packed import NO_LIMIT
from filo2x.engine.core.problem import Problem
from filo2x.engine.core.solution import Solution
from filo2x.engine.fast.tuning import Tuning

_MOST_STEPS: Final = 6
_MOST_NEIGHBORS: Final = 12
_REACH: Final = 256  # most customers of a route that one step looks at


@final
class Unloading:
    """A full route can take customers in one place only if it gives some up in another.

    Each step moves a customer from anywhere on an overloaded route to beside a neighbour on
    another route, which may become overloaded in its turn. Route lengths are the caller's to check.
    """

    def __init__(self, solution: Solution, tuning: Tuning) -> None:
        self.solution = solution
        self.suspects = Stack()  # a customer, at least, of each route that may be overloaded
        self.width: i64 = min(i64(_MOST_NEIGHBORS), solution.problem.degree)
        self.price = tuning.overload_price
        self.budget: i64 = 0  # the most that the next step may add to the cost
        self.customer: i64 = NOWHERE  # the best step so far
        self.before: i64 = NOWHERE
        self.score = 0.0

    def clear(self) -> None:
        self.suspects.size = 0

    def suspect(self, customer: i64) -> None:
        """Have the next `run` look at this customer's route."""
        if customer < self.solution.depot:
            self.suspects.push(customer)

    def run(self, ceiling: i64) -> bool:
        """Return whether every route came to fit, without the cost ever passing the ceiling."""
        solution, problem, suspects = self.solution, self.solution.problem, self.suspects
        if not suspects.size:
            return True
        settled = solution.marks  # these stay, so that the chain cannot simply take itself back
        settled.clear()
        for index in range(suspects.size):
            settled.add(suspects.items[index])
        steps: i64 = 0
        while suspects.size:
            top = suspects.size - 1
            suspect = suspects.items[top]
            if rules.overload(problem, solution.load[solution.route[suspect]]) <= 0:
                suspects.size = top
                continue
            self.budget = ceiling - solution.cost
            if steps == _MOST_STEPS or not self._choose(problem, solution, suspect):
                return False
            steps += 1
            solution.remove(self.customer, self.customer)
            solution.insert(self.customer, self.before)
            settled.add(self.customer)
            suspects.push(self.customer)
        return True

    def _choose(self, problem: Problem, solution: Solution, customer: i64) -> bool:
        """Find the best step out of this customer's route; return whether there is one."""
        route = solution.route[customer]
        reach = min(solution.size[route], i64(_REACH))
        solution.work += 10 * reach
        self.customer = NOWHERE
        self.score = float(NO_LIMIT)
        for _step in range(reach):
            customer = solution.succ[customer]
            if customer != route and not solution.marks.has(customer):
                self._offer_exits(problem, solution, customer, route)
        return self.customer != NOWHERE

    def _offer_exits(self, problem: Problem, solution: Solution, customer: i64, route: i64) -> None:
        demand, excess = problem.demand[customer], rules.overload(problem, solution.load[route])
        relief = min(demand, excess)
        gain: i64 = NO_LIMIT  # of taking the customer out; most have no exit, and never need it
        row = customer * problem.degree
        for at in range(row, row + self.width):
            other = i64(problem.neighbors[at])
            target = solution.route[other]
            if target == route:
                continue
            burden = min(
                demand, max(i64(0), rules.overload(problem, solution.load[target] + demand))
            )
            if burden > relief + (relief >> 1) + 1:
                continue
            if gain == NO_LIMIT:
                after = solution.succ[customer]
                gain = solution.arc[customer] + solution.arc[after]
                gain -= problem.cost(solution.pred[customer], after)
            ends_it = i64(burden == 0 and relief == excess)  # such relief counts twice
            toll = self.price * float(burden - relief - ends_it * relief)
            bound = 2 * problem.neighbor_costs[at] - gain - self.budget
            if solution.arc[other] >= bound:
                self._offer(customer, other, gain, toll)
            head = solution.succ[other]
            if solution.arc[head] >= bound:
                self._offer(customer, head, gain, toll)

    def _offer(self, customer: i64, head: i64, gain: i64, toll: float) -> None:
        delta = detour(self.solution.problem, self.solution, customer, head) - gain
        if delta <= self.budget and float(delta) + toll < self.score:
            self.score = float(delta) + toll
            self.customer, self.before = customer, head
