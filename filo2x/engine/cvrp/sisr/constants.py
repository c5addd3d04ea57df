"""This module holds the tuned constants that are the same for every CVRP.

The settings that depend on the problem are in `SisrTuning`.
"""

from typing import Final

# Batches and seeds.
SEED_WINDOW: Final = 512  # the most consecutive customers from which one batch draws its seeds
ITERATION_WORK: Final = 1000  # the work of a typical iteration, in units of `CvrpSolution.work`
# Extra customers drawn for a seed; the one with the costliest arcs wins.
TOURNAMENT_DRAWS: Final = 3
TOURNAMENT_PROBABILITY: Final = 0.55  # the chance that a seed is chosen by such a tournament
KICK_ITERATIONS: Final = 20  # one kick of the Lin-Kernighan search counts as this many iterations
LK_MIN_CUSTOMERS: Final = 20  # the fewest customers of a route for a Lin-Kernighan search

# Ruin.
MEAN_REMOVED: Final = 10.0  # the mean number of customers that one ruin removes
# The most customers that stay in the middle of a split string. A string of whole addresses has at
# most four times as many customers.
REMOVAL_REACH: Final = 128
MAX_ADDRESSES: Final = 4  # the most addresses in a string of whole addresses

# Recreate.
FEW_ROUTES: Final = 200  # with up to this many routes, every route is checked for spare capacity
SAMPLED_ROUTES: Final = 2  # with more routes, only this many are checked
MIN_INSERTION_NEIGHBORS: Final = 6  # neighbours beside which a customer is always tried
MAX_INSERTION_NEIGHBORS: Final = 32  # the most neighbours tried, if they are near enough
# An insertion skips a given route, or the position before a given neighbour, once in this many
# times (SISR's blinks).
BLINK_PERIOD: Final = 32

HOT_OVERLOAD_FACTOR: Final = 0.2  # multiplies `overload_probability` from `cold_temperature` up

# Capacity-relaxed perturbation.
MIN_RELAXED_NEIGHBORS: Final = 5  # neighbours beside which a customer is always tried
MAX_RELAXED_NEIGHBORS: Final = 24  # the most neighbours tried, if they are near enough

# CROSS-exchange.
CROSS_NEIGHBORS: Final = 12  # the neighbours of a seed with which tails may be swapped

# Inter-route search.
MIN_REPAIR_SHARE: Final = 0.3  # the least share of a route's overload that one move must remove
MAX_TRANSFERS: Final = 12  # the most times that a repair passes an overload to another route
MAX_SCANS: Final = 2000  # the most customers that one improvement takes from its queue

# The positions that a relocation or a SWAP* tries.
SHORT_ROUTE: Final = 24  # in a route of up to this many customers, every position is tried
# In a longer route, only the positions beside the depot and this many neighbours are tried.
POSITION_NEIGHBORS: Final = 16

# Local search.
TWO_OPT_NEIGHBORS: Final = 32  # the most neighbours with which 2-opt and 2-opt* are tried

# Lin-Kernighan search.
LK_MAX_DEPTH: Final = 20  # the most 2-opt steps in one move
LK_NEIGHBORS: Final = 10  # the most neighbours that each step tries
MAX_KICK_STRING: Final = 50  # the most customers in each of a kick's three strings
