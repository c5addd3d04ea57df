"""This module is the capacity-relaxed perturbation.

It follows AILS-II (Máximo, Cordeau and Nascimento 2024).
"""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.rng import Rng
from filo2x.engine.cvrp.insertion import NOWHERE, CvrpInsertion, detour
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.sisr import constants
from filo2x.engine.cvrp.sisr.moves.ruin import SisrRuin
from filo2x.engine.cvrp.sisr.tuning import SisrTuning
from filo2x.engine.cvrp.solution import CvrpSolution


@final
class RelaxedPerturbation:
    """A `RelaxedPerturbation` removes customers and reinserts them nearby, ignoring capacity.

    Its caller must repair the overloaded routes.
    """

    def __init__(
        self, solution: CvrpSolution, rng: Rng, tuning: SisrTuning, ruin: SisrRuin
    ) -> None:
        self.solution = solution
        self.rng = rng
        self.ruin = ruin
        self.insertion = CvrpInsertion(solution)
        # The most customers removed around a seed.
        self.max_removed: i64 = min(i64(tuning.relaxed_size), solution.problem.num_neighbors + 1)

    def run(self, seed: i64) -> bool:
        """Remove `seed` and a few of its nearest neighbours, and reinsert them ignoring capacity.

        Return whether every customer was inserted. The caller must repair any overloads.
        """
        solution, problem, removed = self.solution, self.solution.problem, self.ruin.removed
        removed.size = 0
        for rank in range(i64(-1), self.rng.below(self.max_removed)):
            customer = seed if rank < 0 else problem.neighbor(seed, rank)
            if solution.route[customer] != solution.depot:
                removed.push(customer)
                solution.remove(customer, customer)
        return self.reinsert()

    def reinsert(self) -> bool:
        """Insert the ruin's removed customers, ignoring capacity; return whether all were inserted.

        They go in random order, each to the cheapest position tried, and the first failure ends the
        work.
        """
        solution, problem, removed = self.solution, self.solution.problem, self.ruin.removed
        self.rng.shuffle(removed.items, removed.size)
        for index in range(removed.size):
            if not self._insert(problem, solution, removed.items[index]):
                return False
        return True

    def _insert(self, problem: CvrpProblem, solution: CvrpSolution, customer: i64) -> bool:
        """Insert a customer at the cheapest position beside a neighbour, or in a new route.

        Capacity is ignored. Only a new route is checked against the length limit. Return whether
        there was a position.
        """
        min_delta: i64 = NO_LIMIT
        best: i64 = NOWHERE
        tried: i64 = 0
        insertion, row = self.insertion, customer * problem.num_neighbors
        for entry in range(row, row + problem.num_neighbors):
            head = i64(problem.neighbors[entry])
            if solution.route[head] == solution.depot:
                continue
            if best != NOWHERE:
                if tried == constants.MAX_RELAXED_NEIGHBORS:
                    break
                if tried >= constants.MIN_RELAXED_NEIGHBORS:
                    if problem.neighbor_costs[entry] > 2 * min_delta:
                        break
            tried += 1
            for _side in range(i64(2)):
                delta = detour(problem, solution, customer, head)
                if delta < min_delta:
                    min_delta, best = delta, head
                head = solution.succ[head]
        solution.work += 6 * tried
        insertion.reset(min_delta)
        insertion.offer_new_route(customer)
        best = best if insertion.before == NOWHERE else insertion.before
        if best != NOWHERE:
            solution.insert(customer, best)
        return best != NOWHERE
