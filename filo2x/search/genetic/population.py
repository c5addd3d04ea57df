"""The plans that breed. They are kept for being good, and for being unlike the others."""

import numpy as np

from filo2x.model.parsing.values import Floats
from filo2x.search.genetic.individual import Individual
from filo2x.search.strategies.genetic_tuning import Breeding


class Population:
    """A plan's fitness is its rank by objective, plus its rank by distance from its two closest
    (Vidal et al. 2012). The best few always stay.
    """

    def __init__(self, breeding: Breeding) -> None:
        self.size = breeding.size
        self.diversity_weight = breeding.diversity_weight
        self.members: list[Individual] = []  # the best first
        self._distances = np.zeros((0, 0))

    def add(self, new: Individual) -> None:
        members = self.members
        apart = self._distances_from(new)
        place = sum(own.standing.objective <= new.standing.objective for own in members)
        if any(
            own.standing.objective == new.standing.objective or not distance
            for own, distance in zip(members[:place], apart, strict=False)
        ):
            return
        members.insert(place, new)
        distances = np.insert(self._distances, place, apart, axis=0)
        self._distances = np.insert(distances, place, np.insert(apart, place, np.inf), axis=1)
        if len(members) > self.size:
            worst = 1 + int(self._fitness()[1:].argmax())
            del members[worst]
            self._distances = np.delete(np.delete(self._distances, worst, 0), worst, 1)

    def keep_only_best(self) -> None:
        del self.members[1:]
        self._distances = self._distances[:1, :1]

    def parents(self, rng: np.random.Generator) -> tuple[Individual, Individual]:
        """Draw two, each by a binary tournament. They are the same only if there is but one."""
        fitness, drawn = self._fitness(), rng.permutation(len(self.members)).tolist()
        first = min(drawn[:2], key=fitness.__getitem__)
        second = min(drawn[2:4] or drawn[:2], key=lambda at: (at == first, fitness[at]))
        return self.members[first], self.members[second]

    def _distances_from(self, new: Individual) -> Floats:
        if not self.members:
            return np.zeros(0)
        rows = np.array([(own.before, own.after, own.vehicle) for own in self.members])
        before, after, vehicle = rows.transpose(1, 0, 2)
        broken = sum((end != before) & (end != after) for end in (new.before, new.after))
        distances: Floats = np.sum(broken + (vehicle != new.vehicle), axis=1, dtype=float)
        return distances

    def _fitness(self) -> Floats:
        """The lower, the fitter."""
        closest = np.sort(self._distances, axis=1)[:, :2].sum(axis=1)
        by_distance = np.argsort(np.argsort(-closest, kind="stable"))
        fitness: Floats = np.arange(len(closest)) + self.diversity_weight * by_distance
        return fitness
