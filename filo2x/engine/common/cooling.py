"""How a run of the fast preset cools."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cooling:
    first_temperature: float
    last_temperature: float
    reheat_temperature: float  # it keeps a plan's overall shape
    full_heat_budget: float  # iterations; with fewer, all temperatures are lower in proportion
    # If this run is one round of a longer one: its span of that run's cooling, and how many
    # batches its seeds start from, since a round may end before they have passed all stops.
    span: tuple[float, float] | None = None
    first_batch: int = 0
