"""`without_moves` switches each move of the fast preset off, and nothing else."""

import dataclasses

import numpy as np
import pytest

import filo2x
from filo2x.engine.cvrp.sisr.tuning import SisrTuning
from filo2x.engine.rich.tuning import RichTuning
from filo2x.input.generator import generate
from filo2x.search.settings import MOVES
from filo2x.search.strategies.switches import SWITCHES
from tests.rules.days import day, some_rules
from tests.support import effort, needs_compiled, random_instance

PROBLEMS = {
    "cvrp": lambda: generate(300, route_size=10).instance,
    "tsp": lambda: random_instance(0, 300, capacity=10_000, constraint="fleet"),
    "fleet": lambda: day(1, 120, {"types", "prizes", "unserved"}),
    "windows": lambda: day(1, 120, {"windows"}),
    "small": lambda: day(1, 40, {"windows"}),
}
USERS = dict.fromkeys(("relaxed_perturbation", "swap_star", "two_opt"), ("cvrp", "fleet"))
USERS |= dict.fromkeys(("cross_exchange", "overload", "local_temperature"), ("cvrp",))
USERS |= dict.fromkeys(("route_moves", "route_trials", "vehicle_change"), ("fleet",))
USERS |= dict.fromkeys(("random_insertion", "prize_inflation"), ("fleet",))
USERS |= {"lin_kernighan": ("tsp",), "penalties": ("windows",), "genetic_search": ("small",)}


def test_each_move_has_a_switch_that_names_a_field_of_an_engine():
    fields = {f.name for tuning in (SisrTuning, RichTuning) for f in dataclasses.fields(tuning)}
    assert tuple(SWITCHES) == MOVES
    assert {name for switch in SWITCHES.values() for name in switch} <= fields


@needs_compiled
@pytest.mark.parametrize("move", MOVES)
def test_each_switch_changes_the_search_but_not_its_first_plan(move):
    for name in USERS[move]:
        options = {"solvers": 1, "iterations": 17_000 if name == "small" else 3000}
        on, off = (filo2x.solve(PROBLEMS[name](), without_moves=m, **options) for m in ((), move))
        assert on.stats.history[0].cost == off.stats.history[0].cost
        assert (on.stats.changes, on.cost) != (off.stats.changes, off.cost)
        assert off.parameters["without_moves"] == (move,)


def test_a_move_that_the_run_does_not_use_changes_nothing():
    instance, options = random_instance(0, 30), {"solvers": 1, "iterations": 200}
    unused = filo2x.solve(instance, without_moves={"penalties", "route_moves"}, **options)
    assert unused.routes == filo2x.solve(instance, **options).routes


@pytest.mark.parametrize("seed", range(effort(20, 2)))
def test_any_moves_may_be_off_on_any_day(seed):
    moves = np.array(MOVES)[np.random.default_rng(seed).random(len(MOVES)) < 0.6].tolist()
    instance = day(seed, 12, some_rules(seed) | {"unserved"})
    result = filo2x.solve(instance, without_moves=moves, iterations=effort(500, 50), solvers=1)
    assert filo2x.check(instance, result.itineraries, result.vehicles) == pytest.approx(result.cost)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"without_moves": ["2opt"]}, "no move '2opt'; the moves are relaxed_perturbation, "),
        ({"without_moves": 3}, "no move 3"),
        ({"without_moves": ["two_opt"], "preset": "paper"}, "is for the fast preset"),
    ],
)
def test_a_wrong_switch_is_refused(options, cause):
    with pytest.raises(filo2x.InstanceError, match=cause):
        filo2x.solve(random_instance(0, 5), **options)
