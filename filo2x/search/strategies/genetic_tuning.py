"""When the fast preset breeds plans, and how."""

from dataclasses import dataclass

from filo2x.search.strategies.cooling import within


@dataclass(frozen=True)
class Breeding:
    """A heat is a share of the first temperature of a whole annealing. Each is drawn in a range."""

    size: int  # of the population
    founder_iterations: int
    patience: int  # iterations with no new best, after which the population has converged
    founder_heats: tuple[float, float] = (0.5, 3.0)
    child_heats: tuple[float, float] = (0.1, 0.5)
    child_iterations: int = 40  # for each arc that neither parent has
    reheat_iterations: int = 10  # for each stop, where the parents have no routes to trade
    donated_share: float = 0.9  # of the donor's routes, at most
    diversity_weight: float = 0.7  # of a plan's rank by distance, beside its rank by objective


def breeding_for(
    stops: int, routes: int, budget: float, ends_on_convergence: bool
) -> Breeding | None:
    """Return None where one annealing makes better use of so many iterations."""
    # From here on breeding wins, or later where there are few routes to trade.
    least = max(400 * stops, 4 * stops**2, stops**3 / 50) * (1 if routes > 3 else 4)
    if budget < least:
        return None
    size = int(within(6 * (budget / least) ** 0.4, 6, 12 if ends_on_convergence else 24))
    settled = max(stops, 30) ** 2  # iterations from which a founder gains little
    founder = min(0.45 * budget / size, settled * (1 if ends_on_convergence else 3))
    return Breeding(size, int(founder), int(0.7 * size * max(founder, settled)))
