"""The search for a first feasible plan, where a limited fleet has left customers out."""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.core.buffers import Marks, Stack
from filo2x.engine.core.packed import NEVER, REQUIRED
from filo2x.engine.core.rng import Rng
from filo2x.engine.core.solution import Solution
from filo2x.engine.fast.iteration import Iteration
from filo2x.engine.fast.tuning import Tuning

_RAISES: Final = 30  # tries after which a customer's first prize has doubled
_CYCLE: Final = 40  # iterations for each customer, from the heat down to the cold


@final
class Fitting:
    """Ordinary iterations, on a problem in which every customer has a prize.

    A required customer's prize rises while it is left out, like the absence counts of Christiaens
    and Vanden Berghe (2020). So the hard ones get in, and push out others that fit elsewhere. The
    cost still counts, which shortens routes and so makes room under limits on length and time.
    """

    def __init__(self, solution: Solution, own_prizes: vec[i64], rng: Rng, tuning: Tuning) -> None:
        """`own_prizes` are the instance's, if it has any."""
        self.solution = solution
        self.own_prizes = own_prizes
        self.first_prizes = solution.problem.prizes[:]
        self.rng = rng
        self.iteration = Iteration(solution, rng, tuning)
        self.hot = tuning.first_temperature / 4
        self.cold = tuning.last_temperature
        self.steps: i64 = 0
        self.waiting = Stack()  # holds every required customer that is unserved
        self.is_waiting = Marks(solution.depot)
        for customer in range(solution.depot):
            self._note(customer)

    def run(self, patience: i64, give_up: Callable[[], bool]) -> bool:
        """Return whether all are served. `patience` counts iterations that serve no more."""
        solution, rng, waiting = self.solution, self.rng, self.waiting
        fewest, left = waiting.size, patience
        cycle = _CYCLE * solution.depot
        while self._drop_served():
            if waiting.size < fewest:
                fewest, left = waiting.size, patience
            left -= 1
            self.steps += 1
            if left < 0 or (self.steps & 63 == 0 and give_up()):
                return False
            at = rng.below(waiting.size)
            seed = waiting.items[at]
            if solution.route[seed] != solution.depot:
                continue
            if rng.coin():
                seed = rng.below(solution.depot)
            elif solution.problem.prizes[seed] < NEVER // (4 * solution.depot):
                step = self.first_prizes[seed] // _RAISES + 1
                solution.problem.prizes[seed] += step
                solution.cost += step
            solution.commit()
            left_share = 1.0 - float(self.steps % cycle) / float(cycle)
            if self.iteration.run(seed, self.cold + self.hot * left_share * left_share):
                for at in range(i64(0), solution.labels, 2):
                    self._note(solution.label_log[at])
            else:
                solution.undo()
            solution.commit()
        return True

    def _note(self, customer: i64) -> None:
        if self.solution.route[customer] == self.solution.depot:
            if not len(self.own_prizes) or self.own_prizes[customer] == REQUIRED:
                if self.is_waiting.add(customer):
                    self.waiting.push(customer)

    def _drop_served(self) -> bool:
        """Return whether any may be waiting. A long list is thinned a little at a time."""
        solution, waiting = self.solution, self.waiting
        start = self.rng.below(waiting.size) if waiting.size > 32 else i64(0)
        for at in range(min(start + 32, waiting.size) - 1, start - 1, -1):
            customer = waiting.items[at]
            if solution.route[customer] != solution.depot:
                self.is_waiting.discard(customer)
                waiting.items[at] = waiting.items[waiting.size - 1]
                waiting.size -= 1
        return waiting.size > 0
