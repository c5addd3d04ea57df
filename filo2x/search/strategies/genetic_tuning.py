"""This module decides whether the fast preset runs its genetic algorithm, and sizes it."""

from dataclasses import dataclass

from filo2x.search.strategies.cooling import clamp


@dataclass(frozen=True)
class GeneticParams:
    """`GeneticParams` holds the settings of the genetic algorithm.

    Each new individual is annealed from a multiple of the usual initial temperature. That
    temperature scale is drawn log-uniformly from one of the two ranges below.
    """

    population_size: int  # the largest number of individuals in the population
    initial_iterations: int  # annealing iterations for each initial individual
    patience: int  # iterations without a new best, after which the population has converged
    initial_scales: tuple[float, float] = (0.5, 3.0)  # temperature scales of initial individuals
    child_scales: tuple[float, float] = (0.1, 0.5)  # temperature scales of children
    child_iterations: int = 40  # a child's iterations, for each arc that neither parent has
    reheat_iterations: int = 10  # a child's iterations for each stop, if no routes were exchanged
    max_exchange_share: float = 0.9  # the largest share of parent B's routes that a child takes
    diversity_weight: float = 0.7  # in the fitness, where the rank by objective has weight 1


def tune_genetic(
    num_stops: int, num_routes: int, budget: float, ends_on_convergence: bool
) -> GeneticParams | None:
    """Return the genetic algorithm's settings for a `budget` of iterations.

    Return None if one long annealing makes better use of so small a budget, given `num_stops` and
    the initial solution's `num_routes`. `ends_on_convergence` says that the run ends once the
    population converges; it gives a smaller population and shorter initial annealings.
    """
    # The genetic algorithm wins from this budget on: 40,000 iterations for 100 stops, and 20
    # million for 1,000. With up to three routes, crossover has little to exchange and wins later.
    threshold = max(400 * num_stops, 4 * num_stops**2, num_stops**3 / 50)
    if num_routes <= 3:
        threshold *= 4
    if budget < threshold:
        return None
    # A larger budget affords a larger population. A run that ends on convergence keeps it small,
    # so as to end sooner.
    size = int(clamp(6 * (budget / threshold) ** 0.4, 6, 12 if ends_on_convergence else 24))
    # One annealing gains little beyond this many iterations.
    sufficient = max(num_stops, 30) ** 2
    # The initial individuals share at most 45% of the budget, and leave the rest to crossover.
    iterations = min(0.45 * budget / size, sufficient * (1 if ends_on_convergence else 3))
    return GeneticParams(size, int(iterations), int(0.7 * size * max(iterations, sufficient)))
