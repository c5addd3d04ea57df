"""A shake that ignores capacity, after Máximo, Cordeau and Nascimento's (2024) AILS-II."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp.insertion import NOWHERE, Insertion, detour
from filo2x.engine.cvrp.problem import Problem
from filo2x.engine.cvrp.sisr.constants import (
    BAR_PROBABILITY,
    FEWEST_OVERFILL_NEIGHBORS,
    MOST_OVERFILL_NEIGHBORS,
    NEAREST_PROBABILITY,
)
from filo2x.engine.cvrp.sisr.moves.ruin import StringRemoval
from filo2x.engine.cvrp.sisr.tuning import Tuning
from filo2x.engine.cvrp.solution import Solution


@final
class Overfill:
    """Removes strings, or a disc around the seed, and puts each customer back nearby."""

    def __init__(self, solution: Solution, rng: Rng, tuning: Tuning, ruin: StringRemoval) -> None:
        self.solution = solution
        self.rng = rng
        self.ruin = ruin
        self.insertion = Insertion(solution)
        self.most: i64 = min(i64(tuning.overfill_size), solution.problem.degree + 1)

    def run(self, seed: i64) -> bool:
        """Return whether every customer found a place."""
        solution, problem, rng = self.solution, self.solution.problem, self.rng
        removed = self.ruin.removed
        if rng.coin():
            self.ruin.run(seed)
        else:
            removed.size = 0
            for rank in range(i64(-1), rng.below(self.most)):
                customer = seed if rank < 0 else problem.neighbor(seed, rank)
                if solution.route[customer] != solution.depot:
                    removed.push(customer)
                    solution.remove(customer, customer)
        return self.reinsert(rng.uniform() < BAR_PROBABILITY, rng.uniform() < NEAREST_PROBABILITY)

    def reinsert(self, bars: bool, nearest: bool) -> bool:
        """Put back what the ruin has removed."""
        solution, problem, removed = self.solution, self.solution.problem, self.ruin.removed
        self.rng.shuffle(removed.items, removed.size)
        for index in range(removed.size):
            customer = removed.items[index]
            barred = solution.succ[customer] if bars else i64(NOWHERE)  # a stale link
            if not self._insert(problem, solution, customer, barred, nearest):
                return False
        return True

    def _insert(
        self, problem: Problem, solution: Solution, customer: i64, barred: i64, nearest: bool
    ) -> bool:
        least: i64 = NO_LIMIT
        best: i64 = NOWHERE
        seen: i64 = 0
        for at in range(customer * problem.degree, (customer + 1) * problem.degree):
            head = i64(problem.neighbors[at])
            if solution.route[head] == solution.depot:
                continue
            is_far = seen >= FEWEST_OVERFILL_NEIGHBORS and problem.neighbor_costs[at] > 2 * least
            if best != NOWHERE and (nearest or is_far or seen == MOST_OVERFILL_NEIGHBORS):
                break
            seen += 1
            for _side in range(i64(2)):
                delta = detour(problem, solution, customer, head)
                if delta < least and head != barred:
                    least, best = delta, head
                head = solution.succ[head]
        solution.work += 6 * seen
        insertion = self.insertion
        insertion.reset(least)
        insertion.offer_new_route(customer)
        best = best if insertion.before == NOWHERE else insertion.before
        if best != NOWHERE:
            solution.insert(customer, best)
        return best != NOWHERE
