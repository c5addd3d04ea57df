"""The tuned figures that are the same for every classic problem. `Tuning` has those that vary."""

from typing import Final

# Batches and seeds.
SEED_WINDOW: Final = 512  # most customers that one batch draws its seeds from
ITERATION_WORK: Final = 1000  # of a typical iteration, in the units of `Solution.work`
SEED_RIVALS: Final = 3  # other customers that a seed must beat by the length of its arcs
RIVAL_PROBABILITY: Final = 0.55  # that it must
KICK_ITERATIONS: Final = 20  # that a kick of the search within a route counts as
SHORTEST_TOUR: Final = 20  # customers of a route, for that search

# String removal.
MEAN_REMOVED: Final = 10.0  # customers in one ruin
REMOVAL_REACH: Final = 128  # most customers of a route that one removal walks over
MOST_ADDRESSES: Final = 4  # in a string of whole addresses

# Reinsertion.
FEW_ROUTES: Final = 200  # beyond this many, looking at each route's load takes too long
SAMPLED_ROUTES: Final = 2  # of many routes, these, drawn at random, stand in for the far ones
FEWEST_INSERTION_NEIGHBORS: Final = 6  # beside which a customer is tried, however far they are
MOST_INSERTION_NEIGHBORS: Final = 32  # the same, if they are near
BLINK_SPAN: Final = 32  # a route, or the place before a neighbour, is overlooked once in so many

# Insertions that overload a route.
HOT_OVERLOAD_SHARE: Final = 0.2  # of their probability, above the cold temperature

# Overfill.
FEWEST_OVERFILL_NEIGHBORS: Final = 5  # as for an insertion
MOST_OVERFILL_NEIGHBORS: Final = 24  # as for an insertion
NEAREST_PROBABILITY: Final = 0.3  # that each customer goes beside its nearest, at any cost
BAR_PROBABILITY: Final = 0.4  # that none may go back where it was

# Repair and descent between routes.
MOST_PASSES: Final = 12  # of an overload from one full route to the next
MOST_SCANS: Final = 2000  # of a customer, in one descent

# The places that a relocation or a SWAP* tries.
SHORT_ROUTE: Final = 24  # customers; on such a route, every place
PLACE_NEIGHBORS: Final = 16  # on a longer one, those beside so many neighbours

# 2-opt, tails and split.
DESCENT_WIDTH: Final = 32  # most move generators at a vertex

# Lin-Kernighan search.
TOUR_DEPTH: Final = 20  # most 2-opt steps in one move
TOUR_NEIGHBORS: Final = 10  # that each step tries
KICK_STRING: Final = 50  # most customers in each of a kick's three strings
