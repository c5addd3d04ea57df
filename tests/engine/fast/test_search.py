"""The parts that only the fast preset has."""

from dataclasses import replace

import numpy as np
import pytest

from filo2x import Instance
from filo2x.engine.core import rules
from filo2x.engine.core.insertion import NOWHERE
from filo2x.engine.core.packed import NO_LIMIT
from filo2x.engine.core.problem import Problem
from filo2x.engine.core.solution import Solution
from filo2x.engine.fast.descent import Descent
from filo2x.engine.fast.schedule import BACK_TO_BEST, BACK_TO_START, GO_ON, Schedule
from filo2x.engine.fast.unloading import Unloading
from filo2x.presets.fast_tuning import tune
from tests.support import engine_solution, is_feasible, random_instance, random_routes, rings


def tuning(unit=1, route_size=10, is_warm=False):
    inner, first = np.full(100, 10 * unit), np.full(100 // route_size, 500 * unit)
    return tune(inner, first, np.full((100, 20), 30 * unit), np.ones(100), is_warm)


def follow(schedule, total):
    """The steps and temperatures over a run of `total` iterations."""
    return [
        (schedule.advance(done, done / total, float(total)), schedule.temperature)
        for done in range(total // 1000, total + 1, total // 1000)
    ]


def test_temperatures_follow_the_unit_of_cost_and_the_route_size():
    assert tuning(unit=1000).first_temperature == pytest.approx(1000 * tuning().first_temperature)
    assert tuning(route_size=100).first_temperature > 2 * tuning().first_temperature


def test_a_small_budget_is_one_round_from_the_first_temperature_to_the_last():
    steps, heat = zip(*follow(Schedule(tuning(), 100, NO_LIMIT), 10_000), strict=True)
    assert set(steps) == {GO_ON} and list(heat) == sorted(heat, reverse=True)
    assert heat[0] == pytest.approx(tuning().first_temperature, rel=0.01)
    assert heat[-1] == pytest.approx(tuning().last_temperature)


def test_a_large_budget_buys_trials_and_then_anneals_the_best():
    steps, heat = zip(*follow(Schedule(tuning(), 100, NO_LIMIT), 1_000_000), strict=True)
    *trials, last = (step for step in steps if step != GO_ON)
    assert len(trials) >= 3 and set(trials) == {BACK_TO_START} and last == BACK_TO_BEST
    assert steps.index(BACK_TO_BEST) <= 400
    assert heat[-1] == pytest.approx(tuning().last_temperature)


def test_the_users_start_gets_less_heat_and_no_trials():
    schedule = Schedule(tuning(is_warm=True), 100, NO_LIMIT)
    steps, heat = zip(*follow(schedule, 1_000_000), strict=True)
    assert set(steps) == {GO_ON} and heat[0] < tuning().first_temperature / 2


def priced_solution(instance, routes):
    """A solution whose problem has the neighbours' costs, as the fast preset's has."""
    packing, start = engine_solution(instance, routes)
    priced = start.problem.price_neighbors(lambda: None)
    return Solution(Problem(replace(packing.packed, neighbor_costs=priced)), start.successors())


@pytest.mark.parametrize("overload", [0, 8])
@pytest.mark.parametrize("costs", ["nearest", "real_asymmetric"])
@pytest.mark.parametrize("constraint", ["capacity", "length"])
def test_the_descent_improves_and_stays_feasible(costs, constraint, overload):
    gain = 0
    for seed in range(5):
        instance = random_instance(seed, 30, costs, constraint, capacity=40)
        solution = priced_solution(instance, random_routes(instance, np.random.default_rng(seed)))
        for sentinel, stops in rings(solution).items():  # new arcs, for the descent to look at
            solution.checkpoint()
            solution.remove(stops[0], stops[0])
            solution.insert(stops[0], sentinel)
            if not rules.edited_routes_hold(solution.problem, solution):
                solution.undo()
            cost = solution.cost
            if not Descent(solution, Unloading(solution, tuning())).run(overload, cost):
                assert overload
                solution.undo()
                continue
            assert solution.cost <= cost and is_feasible(solution)
            gain += cost - solution.cost
            if solution.cost < cost:
                break
    assert gain > 0


def test_a_tail_swap_that_overloads_stands_only_if_a_chain_relieves_it():
    """Two routes cross. Uncrossed, the upper has four stops, and must give one to the third."""
    upper = [(100, 50), (200, 50), (300, 50), (400, 50)]
    lower = [(100, -50), (300, -50)]
    coords = [(0, 0), *upper, *lower, (100, 60)]
    instance = Instance(coords=coords, demands=[0] + [1] * 7, capacity=3)
    chained = []
    for overload in (0, 1):
        solution = priced_solution(instance, [[1, 2, 6], [5, 3, 4], [7]])
        crossing = list(solution.problem.origin).index(6)
        route = solution.route[crossing]
        solution.remove(crossing, crossing)
        solution.commit()
        solution.insert(crossing, route)
        unloading = Unloading(solution, replace(tuning(), overload_price=0.0))
        assert Descent(solution, unloading).run(overload, NO_LIMIT) and is_feasible(solution)
        chained.append(unloading.customer != NOWHERE)
    assert chained == [False, True]


def overloaded_row():
    """Routes of 3 at most, side by side along a line, with 4, 3 and 2 customers."""
    coords = [(500, 1000), *((100 * place, 0) for place in range(9))]
    instance = Instance(coords=coords, demands=[0] + [1] * 9, capacity=3)
    solution = priced_solution(instance, [[1, 2, 3, 4], [5, 6, 7], [8, 9]])
    unloading = Unloading(solution, replace(tuning(), overload_price=0.0))
    unloading.suspect(max(rings(solution).values(), key=len)[0])
    return solution, unloading


def test_the_ejection_chain_passes_a_load_on_until_a_route_has_room():
    solution, unloading = overloaded_row()
    assert unloading.run(NO_LIMIT)
    assert [len(stops) for stops in rings(solution).values()] == [3, 3, 3]


def test_the_ejection_chain_gives_up_at_the_ceiling():
    solution, unloading = overloaded_row()
    assert not unloading.run(solution.cost // 2)
