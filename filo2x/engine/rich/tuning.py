"""This module defines the settings of the rich search that depend on the problem."""

from dataclasses import dataclass

from filo2x.engine.common.cooling import CoolingParams


@dataclass(frozen=True)
class RichTuning:
    """A `RichTuning` holds the rich search's settings, which `search.strategies.rich_tuning` sets.

    Costs are in the user's units. A slack is an amount of cost by which a solution may exceed the
    acceptance threshold part-way through an iteration, because a later step may win it back.
    """

    cooling: CoolingParams  # the temperatures of the annealing
    typical_arc_cost: float  # the usual cost of an arc between two addresses
    max_visit_cost: float  # a rough upper bound on the cost of serving one request
    mean_removed: float  # the mean number of stops that one ruin removes
    max_string_length: int  # the most stops in one removed string
    small_ruin_share: float  # the share of ruins that remove only one or two short strings
    nearby_routes: int  # the most routes of a stop's neighbours that an insertion tries
    random_routes: int  # further routes, drawn at random, that an insertion tries
    blink_period: int  # an insertion skips about one in this many positions (SISR's blinks)
    # The chance that a recreate starts with random insertions and never aborts early.
    random_insertion_probability: float
    fill_share: float  # the share of recreates that split orders to fill vehicles up
    local_search_probability: float  # the chance of a local search after a recreate
    local_search_slack: float  # the slack of a recreate that a local search follows
    relaxed_probability: float  # the chance that an iteration is a capacity-relaxed perturbation
    relaxed_size: int  # the most stops that such a perturbation removes around its seed
    relaxed_slack: float  # its slack after the capacity repair; it is doubled during the repair
    repair_neighbors: int  # neighbours of a stop that are searched for a move that repairs capacity
    improve_neighbors: int  # neighbours of a stop that are searched for a move that lowers the cost
    route_move_probability: float  # the chance that an iteration starts with a route-level move
    # The share of batches that start with a trial: a route-level move that is accepted or rejected
    # only after further iterations.
    trial_share: float
    trial_iterations: float  # those further iterations, for each stop of the changed routes
    route_surcharge: float  # an extra cost of each route, as a multiple of the temperature
    prize_inflation: float  # the share by which prizes are inflated at the highest temperature
    initial_penalty: float  # the cost per unit of excess at the start; `HARD_PENALTY` forbids any
    penalty_increase: float  # the penalty's factor after a batch that ends infeasible
    penalty_decrease: float  # the penalty's divisor after a batch that ends feasible
    # The chance that the routes changed by a recreate try other vehicle types.
    vehicle_change_probability: float
    vehicle_change_slack: float  # the slack of a recreate after which they do
    # In the feasibility search, the increase in an unserved request's absence cost each time that
    # it is drawn, as a share of `max_visit_cost`.
    absence_growth: float
    ejection_probability: float  # the chance that such a request ejects others to get a place
    feasibility_breaks_rules: bool  # whether that search also tries violations at a penalty
    feasibility_temperature: float  # the annealing temperature of the feasibility search
    batch_work: int  # the work of one batch, in the units of `Evaluator.work`
