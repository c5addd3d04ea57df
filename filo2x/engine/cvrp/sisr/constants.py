"""This module holds the tuned constants that are the same for every CVRP.

The settings that depend on the problem are in `SisrTuning`.
"""

from typing import Final

# Batches and seeds.
SEED_WINDOW: Final = 512  # the most consecutive customers from which one batch draws its seeds
ITERATION_WORK: Final = 1000  # the work of a typical iteration, in units of `CvrpSolution.work`
# Extra customers drawn for a seed; the one with the costliest arcs wins.
SEED_RIVALS: Final = 3
RIVAL_PROBABILITY: Final = 0.55  # the chance that a seed is chosen by such a tournament
KICK_ITERATIONS: Final = 20  # one kick of the Lin-Kernighan search counts as this many iterations
SHORTEST_TOUR: Final = 20  # the fewest customers of a route for a Lin-Kernighan search

# Ruin.
MEAN_REMOVED: Final = 10.0  # the mean number of customers that one ruin removes
# The most customers that stay in the middle of a split string. A string of whole addresses has at
# most four times as many customers.
REMOVAL_REACH: Final = 128
MOST_ADDRESSES: Final = 4  # the most addresses in a string of whole addresses

# Recreate.
FEW_ROUTES: Final = 200  # with up to this many routes, every route is checked for spare capacity
SAMPLED_ROUTES: Final = 2  # with more routes, only this many random ones are
FEWEST_INSERTION_NEIGHBORS: Final = 6  # neighbours beside which a customer is always tried
MOST_INSERTION_NEIGHBORS: Final = 32  # the most neighbours tried, if they are near enough
# An insertion skips a given route, or the position before a given neighbour, once in this many
# times (SISR's blinks).
BLINK_SPAN: Final = 32

HOT_OVERLOAD_SHARE: Final = 0.2  # multiplies `overload_probability` from `cold_temperature` up

# Capacity-relaxed perturbation.
FEWEST_OVERFILL_NEIGHBORS: Final = 5  # neighbours beside which a customer is always tried
MOST_OVERFILL_NEIGHBORS: Final = 24  # the most neighbours tried, if they are near enough
NEAREST_PROBABILITY: Final = 0.3  # the chance that only the nearest served neighbour is tried
BAR_PROBABILITY: Final = 0.4  # the chance that no customer may return to its old position

# Inter-route search.
MOST_PASSES: Final = 12  # the most times that a repair passes an overload to another route
MOST_SCANS: Final = 2000  # the most customers that one improvement takes from its queue

# The positions that a relocation or a SWAP* tries.
SHORT_ROUTE: Final = 24  # in a route of up to this many customers, every position is tried
PLACE_NEIGHBORS: Final = 16  # in a longer route, those beside this many neighbours are

# Local search.
DESCENT_WIDTH: Final = 32  # the most neighbours with which 2-opt and 2-opt* are tried

# Lin-Kernighan search.
TOUR_DEPTH: Final = 20  # the most 2-opt steps in one move
TOUR_NEIGHBORS: Final = 10  # the most neighbours that each step tries
KICK_STRING: Final = 50  # the most customers in each of a kick's three strings
