"""The settings that the fast search reads. `presets.plain_tuning` has the rules that set them."""

from dataclasses import dataclass

from filo2x.engine.common.cooling import Cooling


@dataclass(frozen=True)
class Tuning:
    cooling: Cooling
    arc: float  # the usual cost of an arc between two addresses
    spacing_rank: int
    mean_spacing: float  # the mean cost to the neighbour of that rank
    longest_string: int
    scan_effort: float  # positions that an insertion may always try
    patient_probability: float  # that a shake goes on however dear its first insertions are
    descent_probability: float  # of local search after a shake
    descent_slack: int  # how far above acceptance such a shake may end
    insertion_overload: int  # the load by which an insertion may overfill a route, for a moment
    overload_probability: float  # that a shake's insertions may do so, below the cold temperature
    cold_temperature: float
    overfill_probability: float  # that an iteration ignores capacity, and then repairs overloads
    overfill_size: int  # the most customers that it removes around its seed
    overfill_slack: int  # how far above acceptance it may be, before it descends
    repair_width: int  # neighbours at which a move is sought, to repair an overload
    move_width: int  # the same, to lower the cost
    tour_share: float  # of the batches, which go to Lin-Kernighan search within one route
    batch_iterations: int
