"""The search for a first feasible plan, where a limited fleet has left customers out."""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.core.annealing import cooled
from filo2x.engine.core.buffers import Marks, Stack
from filo2x.engine.core.packed import NEVER, REQUIRED
from filo2x.engine.core.rng import Rng
from filo2x.engine.core.solution import Solution
from filo2x.engine.fast.iteration import Iteration
from filo2x.engine.fast.tuning import Tuning

_RAISES: Final = 30  # tries after which a customer's first prize has doubled
_STAGES: Final = 200  # of an annealing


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
        self.arc = tuning.arc
        self.hot = tuning.first_temperature / 2
        self.cold = tuning.last_temperature
        self.waiting = Stack()  # holds every required customer that is unserved
        self.is_waiting = Marks(solution.depot)
        for customer in range(solution.depot):
            self._note(customer)

    def insist(self, patience: i64, give_up: Callable[[], bool]) -> bool:
        """Return whether all are served. `patience` counts iterations that serve no more."""
        solution, rng, waiting = self.solution, self.rng, self.waiting
        fewest, left = waiting.size, patience
        while self._drop_served():
            if waiting.size < fewest:
                fewest, left = waiting.size, patience
            left -= 1
            if left < 0 or (left & 63 == 0 and give_up()):
                return False
            at = rng.below(waiting.size)
            seed = waiting.items[at]
            if solution.route[seed] == solution.depot:
                prize = solution.problem.prizes[seed] + self.first_prizes[seed] // _RAISES + 1
                self._set_prize(seed, min(prize, NEVER // (4 * solution.depot)))
                self._iterate(seed if rng.coin() else rng.below(solution.depot), 4.0 * self.cold)
        return True

    def anneal(self, iterations: i64, give_up: Callable[[], bool]) -> bool:
        """Reshape the whole plan, from prizes so low that leaving some out is no barrier."""
        solution, rng = self.solution, self.rng
        for stage in range(i64(_STAGES)):
            progress = float(stage) / _STAGES
            for customer in range(solution.depot):
                if self._is_required(customer):
                    first = float(self.first_prizes[customer])
                    low = min(first, 3.0 * self.arc + 1.0)
                    self._set_prize(
                        customer, i64(int(cooled(low, first / low, progress * progress)))
                    )
            temperature = cooled(self.hot, self.cold / max(self.hot, 1e-9), progress)
            for step in range(iterations // _STAGES + 1):
                if step & 63 == 0 and give_up():
                    return False
                if not self._drop_served():
                    return True
                seed = rng.below(solution.depot)
                if rng.below(8) == 0:
                    seed = self.waiting.items[rng.below(self.waiting.size)]
                self._iterate(seed, temperature)
        return False

    def _set_prize(self, customer: i64, prize: i64) -> None:
        solution = self.solution
        if solution.route[customer] == solution.depot:
            solution.cost += prize - solution.problem.prizes[customer]
        solution.problem.prizes[customer] = prize

    def _iterate(self, seed: i64, temperature: float) -> None:
        solution = self.solution
        solution.commit()
        if self.iteration.run(seed, temperature):
            for at in range(i64(0), solution.labels, 2):
                self._note(solution.label_log[at])
        else:
            solution.undo()
        solution.commit()

    def _is_required(self, customer: i64) -> bool:
        return not len(self.own_prizes) or self.own_prizes[customer] == REQUIRED

    def _note(self, customer: i64) -> None:
        if self.solution.route[customer] == self.solution.depot and self._is_required(customer):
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
