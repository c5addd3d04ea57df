"""The settings that the search for problems with rules reads. `presets.rich_tuning` sets them."""

from dataclasses import dataclass

from filo2x.engine.common.cooling import Cooling


@dataclass(frozen=True)
class Tuning:
    cooling: Cooling
    arc: float  # the usual cost of an arc between two addresses
    visit: float  # what serving a request costs at most, as a rule
    mean_removed: float  # stops in one ruin
    longest_string: int
    nearby_routes: int  # that an insertion tries
    far_routes: int  # drawn at random, that it tries too
    blink_span: int  # one in so many positions is overlooked
    wild_probability: float  # that an iteration begins with a random insertion, and never gives up
    descent_probability: float  # of local search after the insertions
    descent_slack: float  # how far above acceptance they may then end
    overfill_probability: float  # that an iteration overloads routes, and then repairs them
    overfill_size: int  # the most stops that it removes around its seed
    overfill_slack: float  # how far above acceptance it may be, before it descends
    repair_width: int  # neighbours at which a move is sought, to repair an overload
    move_width: int  # the same, to lower the cost
    regroup_probability: float  # that an iteration moves a whole group
    trial_share: float  # of the batches, which move a group and judge it after further iterations
    trial_iterations: float  # for each stop that was moved
    prize_inflation: float  # by which share prizes seem larger at first
    first_penalty: float  # for a unit of excess
    penalty_step: float  # by which it rises after a batch that ends with a faulty route
    relief_step: float  # by which it falls after any other
    refit_probability: float  # that the changed routes then look for a better vehicle
    refit_slack: float  # how far above acceptance the insertions may then end
    absence_growth: float  # of `visit`: how a missed request's price rises each time it is drawn
    feasibility_temperature: float
    batch_work: int
