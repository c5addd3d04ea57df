"""This module defines the settings of the SISR search that depend on the problem."""

from dataclasses import dataclass

from filo2x.engine.common.cooling import Cooling


@dataclass(frozen=True)
class Tuning:
    """A `SisrTuning` holds the SISR search's settings, which `search.strategies.sisr_tuning` sets.

    Costs are in the engine's integer units. A slack is an amount of cost by which a solution may
    exceed the acceptance threshold part-way through an iteration, because a later step may win it
    back.
    """

    cooling: Cooling  # the temperatures of the annealing
    arc: float  # the usual cost of an arc between two addresses
    # The rank of the neighbour whose cost measures how sparse the customers around a seed are.
    # Sparse areas get a higher temperature; -1 turns that off.
    spacing_rank: int
    mean_spacing: float  # the mean cost from a customer to its neighbour of that rank
    longest_string: int  # the most customers in one removed string
    # An insertion always scans whole routes if they have at most this many positions in all.
    scan_effort: float
    patient_probability: float  # the chance that a recreate never aborts early
    descent_probability: float  # the chance of a local search after a recreate
    descent_slack: int  # the slack of a recreate that a local search follows
    insertion_overload: int  # the load by which an insertion may exceed capacity, before a repair
    overload_probability: float  # the chance that a recreate allows such insertions
    cold_temperature: float  # from this temperature up, that chance is reduced
    overfill_probability: float  # the chance that an iteration is a capacity-relaxed perturbation
    overfill_size: int  # the most customers that such a perturbation removes around its seed
    overfill_slack: int  # its slack after the capacity repair; it is doubled during the repair
    repair_width: int  # a customer's neighbours searched for a move that repairs capacity
    move_width: int  # a customer's neighbours searched for a move that lowers the cost
    tour_share: float  # the share of batches that run Lin-Kernighan on one route
    batch_iterations: int  # the work of one batch, in typical iterations
