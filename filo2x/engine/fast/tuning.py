"""The settings that the fast search reads. `presets.fast_tuning` has the rules that set them."""

from dataclasses import dataclass
from typing import Final

FEW_ROUTES: Final = 200  # beyond this many, looking at each route's load takes too long


@dataclass(frozen=True)
class Tuning:
    first_temperature: float
    last_temperature: float
    spacing_rank: int
    mean_spacing: float  # the mean cost to the neighbour of that rank
    longest_string: int
    heavy_odds: float  # of also removing one of each ruined route's customers, drawn by demand
    scan_effort: float  # positions that an insertion may always try
    descent_odds: float  # of local search after a shake
    descent_slack: int  # how far above acceptance such a shake may end
    descent_overload: int  # the load by which local search may overfill a route, for a moment
    insertion_overload: int  # the same for an insertion
    overload_odds: float  # that a shake's insertions may do so, below the cold temperature
    cold_temperature: float
    overload_toll: int  # what an overloading insertion must save
    overload_price: float  # of a unit of excess load, in an ejection chain
    batch_iterations: int
    is_warm: bool  # whether the start is the user's, and so worth keeping
