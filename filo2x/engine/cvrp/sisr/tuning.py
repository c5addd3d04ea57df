"""This module defines the settings of the SISR search that depend on the problem."""

from dataclasses import dataclass

from filo2x.engine.common.cooling import CoolingParams


@dataclass(frozen=True)
class SisrTuning:
    """A `SisrTuning` holds the SISR search's settings, which `search.strategies.sisr_tuning` sets.

    Costs are in the engine's integer units. A slack is an amount of cost by which a solution may
    exceed the acceptance threshold part-way through an iteration, because a later step may win it
    back.
    """

    cooling: CoolingParams  # the temperatures of the annealing
    typical_arc_cost: float  # the usual cost of an arc between two addresses
    # The rank of the neighbour whose cost measures how sparse the customers around a seed are.
    # Sparse areas get a higher temperature; -1 turns that off.
    spacing_rank: int
    mean_spacing: float  # the mean cost from a customer to its neighbour of that rank
    max_string_length: int  # the most customers in one removed string
    # An insertion always scans whole routes if they have at most this many positions in all.
    scan_positions: float
    no_early_abort_probability: float  # the chance that a recreate never aborts early
    local_search_probability: float  # the chance of a local search after a recreate
    local_search_slack: int  # the slack of a recreate that a local search follows
    insertion_overload: int  # the load by which an insertion may exceed capacity, before a repair
    overload_probability: float  # the chance that a recreate allows such insertions
    cold_temperature: float  # from this temperature up, that chance is reduced
    relaxed_probability: float  # the chance that an iteration is a capacity-relaxed perturbation
    relaxed_size: int  # the most customers that such a perturbation removes around its seed
    cross_probability: float  # the chance that an iteration is a CROSS-exchange
    cross_slack: int  # the slack of its first 2-opt*
    repair_slack: int  # the slack of the capacity repair after either of these two moves
    repair_neighbors: int  # a customer's neighbours searched for a move that repairs capacity
    improve_neighbors: int  # a customer's neighbours searched for a move that lowers the cost
    lin_kernighan_share: float  # the share of batches that run Lin-Kernighan on one route
    batch_iterations: int  # the work of one batch, in typical iterations
