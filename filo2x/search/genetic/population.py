"""This module keeps the genetic algorithm's population, and selects parents from it."""

import numpy as np

from filo2x.model.parsing.values import Floats
from filo2x.search.genetic.individual import Individual
from filo2x.search.strategies.genetic_tuning import GeneticParams


class Population:
    """A `Population` keeps individuals for their objective and for their diversity.

    It uses the biased fitness of HGS (Vidal et al. 2012). The best individual always stays.
    """

    def __init__(self, params: GeneticParams) -> None:
        self.size = params.population_size  # the largest number of members
        self.diversity_weight = params.diversity_weight
        self.members: list[Individual] = []  # sorted by objective, the best first
        self._distances = np.zeros((0, 0))  # between members; infinite on the diagonal

    def add(self, individual: Individual) -> None:
        """Add an individual, and remove the least fit member if there are then too many.

        The individual is refused if any member has the same objective, or if a better member has
        the same routes. Fitness combines objective and diversity, and the best member is never
        removed.
        """
        members, objective = self.members, individual.solution.objective
        row = self._distances_from(individual)
        rank = sum(member.solution.objective <= objective for member in members)
        is_tied = rank > 0 and members[rank - 1].solution.objective == objective
        if is_tied or not row[:rank].all():
            return
        members.insert(rank, individual)
        distances = np.insert(self._distances, rank, row, axis=0)
        self._distances = np.insert(distances, rank, np.insert(row, rank, np.inf), axis=1)
        if len(members) > self.size:
            worst = 1 + int(self._fitness()[1:].argmax())
            del members[worst]
            self._distances = np.delete(np.delete(self._distances, worst, 0), worst, 1)

    def keep_only_best(self) -> None:
        """Remove all members but the one with the best objective."""
        del self.members[1:]
        self._distances = self._distances[:1, :1]

    def parents(self, rng: np.random.Generator) -> tuple[Individual, Individual]:
        """Return two members as parents, each by a binary tournament on the biased fitness.

        They are different members, unless the population has only one.
        """
        fitness, drawn = self._fitness(), rng.permutation(len(self.members)).tolist()
        index_a = min(drawn[:2], key=fitness.__getitem__)
        index_b = min(drawn[2:4] or drawn[:2], key=lambda index: (index == index_a, fitness[index]))
        return self.members[index_a], self.members[index_b]

    def _distances_from(self, individual: Individual) -> Floats:
        """Return the broken-pairs distance from an individual to each member.

        It counts each arc of a stop that the member lacks, and each stop on another vehicle type.
        """
        if not self.members:
            return np.zeros(0)
        rows = np.array([(m.predecessor, m.successor, m.vehicle_type) for m in self.members])
        predecessors, successors, types = rows.transpose(1, 0, 2)
        adjacent = individual.predecessor, individual.successor
        broken = sum((nodes != predecessors) & (nodes != successors) for nodes in adjacent)
        distances: Floats = np.sum(broken + (types != individual.vehicle_type), axis=1, dtype=float)
        return distances

    def _fitness(self) -> Floats:
        """Return each member's biased fitness, where lower is better.

        It is the rank by objective, plus a weighted rank by distance to the two closest members.
        """
        closest = np.sort(self._distances, axis=1)[:, :2].sum(axis=1)
        diversity_rank = np.argsort(np.argsort(-closest, kind="stable"))
        fitness: Floats = np.arange(len(closest)) + self.diversity_weight * diversity_rank
        return fitness
