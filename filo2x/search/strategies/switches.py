"""This module switches moves of the fast preset off, for the argument `without_moves`."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, TypeVar

from filo2x.engine.cvrp.sisr.tuning import SisrTuning
from filo2x.engine.rich.evaluator.evaluator import HARD_PENALTY
from filo2x.engine.rich.tuning import RichTuning
from filo2x.plan.parameters import Move

Tuning = TypeVar("Tuning", SisrTuning, RichTuning)

# Each move, with the fields of the engines' tunings and the values that switch it off.
SWITCHES: dict[Move, dict[str, Any]] = {
    "relaxed_perturbation": {"relaxed_probability": 0.0},
    "cross_exchange": {"cross_probability": 0.0},
    "swap_star": {"improve_neighbors": 0},
    "two_opt": {"local_search_probability": 0.0},
    "overload": {"overload_probability": 0.0},
    "local_temperature": {"spacing_rank": -1},
    "lin_kernighan": {"lin_kernighan_share": 0.0},
    "route_moves": {"route_move_probability": 0.0},
    "route_trials": {"trial_share": 0.0},
    "vehicle_change": {"vehicle_change_probability": 0.0},
    "random_insertion": {"random_insertion_probability": 0.0},
    "prize_inflation": {"prize_inflation": 0.0},
    "penalties": {"initial_penalty": HARD_PENALTY},
    "genetic_search": {},  # `GeneticAlgorithm` anneals once instead
}


def switched_off(tuning: Tuning, moves: Collection[Move]) -> Tuning:
    """Return an engine's tuning without these moves. Those of the other engine are skipped."""
    settings = (setting for move in moves for setting in SWITCHES[move].items())
    return replace(tuning, **{name: value for name, value in settings if hasattr(tuning, name)})
