"""The settings that the fast search reads. `presets.fast_tuning` has the rules that set them."""

from dataclasses import dataclass
from typing import Final

FEW_ROUTES: Final = 200  # beyond this many, looking at each route's load takes too long


@dataclass(frozen=True)
class Tuning:
    arc: float  # the usual cost of an arc between two addresses
    first_temperature: float
    last_temperature: float
    trial_share: float  # of the budget, at most, for short trials from the start
    spacing_rank: int
    mean_spacing: float  # the mean cost to the neighbour of that rank
    longest_string: int
    heavy_odds: float  # of also removing one of each ruined route's customers, drawn by demand
    scan_effort: float  # positions that an insertion may always try
    patient_odds: float  # that a shake goes on however dear its first insertions are
    refit_odds: float  # that a shake changes vehicles too
    greed: float  # by which share prizes seem larger at first, so that routes do not die of heat
    sober_temperature: float  # from here down, prizes seem what they are
    descent_odds: float  # of local search after a shake
    descent_slack: int  # how far above acceptance such a shake may end
    descent_overload: int  # the load by which local search may overfill a route, for a moment
    insertion_overload: int  # the same for an insertion
    overload_odds: float  # that a shake's insertions may do so, below the cold temperature
    cold_temperature: float
    overfill_odds: float  # that an iteration ignores capacity, and then trades its way back
    overfill_size: int  # the most customers that it removes around its seed
    overfill_heat: float  # its temperature, over that of the others
    overfill_slack: int  # how far above acceptance it may be, before it descends
    relief_width: int  # neighbours at which a trade is sought, to relieve a route
    trade_width: int  # the same, to lower the cost
    tour_share: float  # of the batches, which go to Lin-Kernighan search within one route
    batch_iterations: int
    is_warm: bool  # whether the start is the user's, and so worth keeping
    span: tuple[float, float] | None = None  # of a longer run's cooling, if this run is one round
