"""This module holds the tuned constants that are the same for all rich problems.

The settings that depend on the problem are in `RichTuning`.
"""

from typing import Final

# Batches and penalties.
SEED_WINDOW: Final = 512  # the most consecutive stops from which one batch draws its seeds
# The most work that one trial of a route-level move may take, in ordinary batches. The limit is
# needed because the time limit is checked only between batches.
MAX_TRIAL_BATCHES: Final = 40
# With fewer iterations than this for each stop, a cooling has fewer trials, in proportion.
TRIAL_BUDGET: Final = 100.0
SLOW_MOVE_WORK: Final = 2_000_000  # after this much work, a move ends early if the search is over
# From this fraction of a cooling on, all rules are hard as soon as the solution is feasible, so
# that the cooling ends on a feasible solution.
HARD_FROM_FRACTION: Final = 0.97
MIN_PENALTY: Final = 0.02  # the lowest adaptive penalty, in cost per unit of excess
MAX_PENALTY: Final = 1e7  # the highest adaptive penalty, in cost per unit of excess
# After this many infeasible batches in a row, plus one for every 20 stops, the search returns to
# its best solution.
MAX_INFEASIBLE_BATCHES: Final = 60

# Ruin.
SHORT_STRING: Final = 3  # the most stops in each of the one or two strings of a small ruin
MAX_PRESERVED: Final = 128  # the most stops that stay in the middle of a split string
# The most stops by which a string grows each way to cover a whole address.
MAX_ADDRESS_STOPS: Final = 256
# The most neighbours of a seed that are searched for unserved requests.
UNSERVED_NEIGHBORS: Final = 32

# Recreate.
INSERTION_NEIGHBORS: Final = 40  # the most neighbours of a stop whose routes an insertion tries
# An insertion beside a neighbour is assumed to cost at least this share of the proximity (about the
# arc cost) between the two stops.
PROXIMITY_FACTOR: Final = 0.8
NEW_ROUTE_TYPES: Final = 4  # vehicle types that are normally tried for a new route
MAX_FALLBACKS: Final = 1000  # the most routes, and vehicle types, tried if nothing else fits

# Construction. Work is in the units of `Evaluator.work`.
POLL_WORK: Final = 50_000  # the work between two looks at the clock and the stop flag
# About the most pairs of a request and a route or vehicle type that are tried if nothing else fits.
MAX_FALLBACK_PAIRS: Final = 100_000_000
# In first-fit insertion, a route is closed after this much work on failures for each of its stops.
FAILED_WORK_PER_STOP: Final = 2000
QUICK_TEST_WORK: Final = 8  # a failure within this much work, as for lack of capacity, is free
LONG_ROUTE: Final = 128  # from this many stops on, first-fit insertion appends blocks of requests

# Exact evaluation of the insertions whose quick estimate may be too low.
SHORT_ROUTE: Final = 8  # in a route of up to this many positions, all are evaluated exactly
SHORTLIST_SIZE: Final = 6  # in a longer route, this many of the most promising ones are

# Capacity-relaxed perturbation.
RELAXED_ITERATIONS: Final = 8  # one counts as this many iterations, as it takes about as long

# Local search.
TWO_OPT_NEIGHBORS: Final = 16  # neighbours of a stop with which 2-opt and 2-opt* are tried
MAX_TYPES_TRIED: Final = 8  # the most available vehicle types that are tried for a route
MAX_SCANS: Final = 500  # the most stops that one local search takes from its queue

# Inter-route search.
MAX_MOVES: Final = 200  # the most moves in one capacity repair or one improvement

# Route-level moves.
MAX_MOVED_STOPS: Final = 300  # the most stops of a route that is emptied, or made by merging
TYPE_DRAWS: Final = 6  # the most vehicle types drawn at random; the nearest of them is used

# Ejection.
EJECTION_ROUTES: Final = 24  # the most nearby routes from which a request may eject others
EJECTION_TRIES: Final = 24  # the most choices of ejected requests that are tried

# Bin packing.
REPACKED_STOPS: Final = 12  # the most stops that one move redistributes among three routes

UPHILL_PERIOD: Final = 30  # one in this many moves that increase the excess is accepted
