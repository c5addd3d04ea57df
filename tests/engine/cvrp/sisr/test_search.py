"""These tests cover the SISR search's cooling schedule and moves."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from filo2x import Instance
from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.rng import Rng
from filo2x.engine.common.schedule import CoolingSchedule
from filo2x.engine.cvrp import rules
from filo2x.engine.cvrp.insertion import NOWHERE
from filo2x.engine.cvrp.packed import INFINITE_COST
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.engine.cvrp.sisr.moves.inter_route import SisrInterRouteSearch
from filo2x.engine.cvrp.sisr.moves.lin_kernighan import LinKernighan
from filo2x.engine.cvrp.sisr.moves.local_search import SisrLocalSearch
from filo2x.engine.cvrp.sisr.moves.move_search import IMPROVE, SWAP, SisrMoveSearch
from filo2x.engine.cvrp.sisr.neighborhood import sort_neighbors
from filo2x.engine.cvrp.solution import CvrpSolution
from filo2x.search.strategies.sisr_tuning import SisrFeatures, tune
from tests.support import (
    checked_routes,
    effort,
    engine_solution,
    is_feasible,
    random_instance,
    random_routes,
)


def tuning(unit=1, route_size=10, is_warm=False):
    sizes = {
        "num_routes": 100 // route_size,
        "route_addresses": route_size,
        "route_stops": route_size,
    }
    costs = {"arc_cost": 10 * unit, "depot_arc_cost": 500 * unit, "mean_spacing": 30 * unit}
    return tune(
        SisrFeatures(
            num_customers=100,
            spacing_rank=15,
            mean_demand=1,
            is_warm_start=is_warm,
            **sizes,
            **costs,
        )
    )


def follow(schedule, total):
    """The temperatures over a run of `total` iterations."""
    temperatures = []
    for done in range(total // 1000, total + 1, total // 1000):
        schedule.advance(done, done / total, float(total))
        temperatures.append(schedule.temperature)
    return temperatures


def test_temperatures_follow_the_unit_of_cost_and_the_route_size():
    assert tuning(unit=1000).cooling.initial_temperature == pytest.approx(
        1000 * tuning().cooling.initial_temperature
    )
    assert (
        tuning(route_size=100).cooling.initial_temperature
        > 2 * tuning().cooling.initial_temperature
    )


@pytest.mark.parametrize("budget", [10_000, 1_000_000])
def test_any_budget_cools_from_the_initial_temperature_to_the_final(budget):
    temperatures = follow(CoolingSchedule(tuning().cooling, NO_LIMIT), budget)
    assert temperatures == sorted(temperatures, reverse=True)
    assert temperatures[0] == pytest.approx(tuning().cooling.initial_temperature, rel=0.01)
    assert temperatures[-1] == pytest.approx(tuning().cooling.final_temperature)


def test_under_a_no_improvement_limit_coolings_repeat():
    temperatures = follow(CoolingSchedule(tuning().cooling, 20_000), 100_000)
    assert sum(after > before for before, after in pairwise(temperatures)) >= 9


def test_a_warm_start_gets_a_lower_temperature():
    temperatures = follow(CoolingSchedule(tuning(is_warm=True).cooling, NO_LIMIT), 1_000_000)
    assert temperatures[0] < tuning().cooling.initial_temperature / 2


def sisr_solution(instance, routes):
    """A solution whose problem has the neighbours' costs, as the fast preset's has."""
    packing, start = engine_solution(instance, routes)
    costs = sort_neighbors(start.problem, lambda: None)
    problem = CvrpProblem(replace(packing.packed, neighbor_costs=costs))
    return CvrpSolution(problem, start.successors())


def move_to_end(solution, customer, route):
    solution.checkpoint()
    solution.remove(customer, customer)
    solution.insert(customer, route)


@pytest.mark.parametrize("improver", ["intra_route", "inter_route"])
@pytest.mark.parametrize("costs", ["nearest", "real_asymmetric"])
@pytest.mark.parametrize("constraint", ["capacity", "length"])
def test_local_search_improves_and_stays_feasible(costs, constraint, improver):
    gain = 0
    for seed in range(5):
        instance = random_instance(seed, 30, costs, constraint, capacity=40)
        solution = sisr_solution(instance, random_routes(instance, np.random.default_rng(seed)))
        sentinel, stops = max(checked_routes(solution).items(), key=lambda route: len(route[1]))
        move_to_end(solution, stops[0], sentinel)  # new arcs, for the search to look at
        if rules.edits_are_feasible(solution.problem, solution):
            cost = solution.cost
            if improver == "intra_route":
                SisrLocalSearch(solution).run()
            else:
                SisrInterRouteSearch(solution, Rng(seed), tuning()).improve()
            assert solution.cost <= cost
            # Only a matrix can make a route longer by taking a customer off it.
            assert is_feasible(solution) or (costs, constraint) == ("real_asymmetric", "length")
            assert is_feasible(solution) == rules.edits_are_feasible(solution.problem, solution)
            gain += (cost - solution.cost) * is_feasible(solution)
    assert gain > 0


@pytest.mark.parametrize("costs", ["nearest", "real_asymmetric"])
def test_a_swap_changes_the_cost_by_its_predicted_delta(costs):
    swaps = 0
    for seed in range(effort(10, 3)):
        instance = random_instance(seed, 30, costs, capacity=25)
        solution = sisr_solution(instance, random_routes(instance, np.random.default_rng(seed)))
        search, cost = SisrMoveSearch(solution), solution.cost
        for customer in range(solution.depot):
            search.reset(IMPROVE, 0)
            search.scan_improvements(solution.problem, solution, customer, 20)
            if search.kind == SWAP:
                solution.remove(search.i, search.i)
                solution.remove(search.j, search.j)
                solution.insert(search.i, search.i_before)
                solution.insert(search.j, search.j_before)
                assert solution.cost - cost == search.bound < 0 and is_feasible(solution)
                solution.undo()
                swaps += 1
            assert search.kind != NOWHERE or search.bound == 0
    assert swaps


def overloaded_row():
    """Three vans for 3 each, side by side along a line, with 4, 3 and 2 customers."""
    coords = [(500, 1000), *((100 * place, 0) for place in range(9))]
    instance = Instance(coords=coords, demands=[0] + [1] * 9, capacity=3, max_vehicles=3)
    solution = sisr_solution(instance, [[1, 2, 3, 4], [5, 6, 7], [8, 9]])
    sentinel, stops = max(checked_routes(solution).items(), key=lambda route: len(route[1]))
    move_to_end(solution, stops[-1], sentinel)
    return solution, SisrInterRouteSearch(solution, Rng(0), tuning())


def test_an_overload_is_moved_away():
    solution, moves = overloaded_row()
    assert moves.repair_capacity(INFINITE_COST)
    assert [len(stops) for stops in checked_routes(solution).values()] == [3, 3, 3]


def test_repair_gives_up_at_the_acceptance_threshold():
    solution, moves = overloaded_row()
    assert not moves.repair_capacity(solution.cost // 2)


def test_an_overload_passes_through_a_full_route_where_nothing_else_fits():
    """The first route can swap only with the second, and only that with the third."""
    demands = [0, 50, 51, 49, 31, 20, 80, 19]
    coords = [(0, 0), *((10, place) for place in range(7))]
    instance = Instance(coords=coords, demands=demands, capacity=100, max_vehicles=3)
    solution = sisr_solution(instance, [[1, 2], [3, 4, 5], [6, 7]])
    sentinel = next(route for route in checked_routes(solution) if solution.load[route] == 101)
    move_to_end(solution, solution.pred[sentinel], sentinel)
    moves = SisrInterRouteSearch(solution, Rng(0), tuning())
    assert moves.repair_capacity(INFINITE_COST) and is_feasible(solution)


def test_lin_kernighan_finds_the_way_round_a_circle():
    angles = np.random.default_rng(0).permutation(40) * np.pi / 20
    coords = np.column_stack([np.cos(angles), np.sin(angles)])
    instance = Instance(coords=coords, demands=[0] * 40, capacity=1)
    solution = sisr_solution(instance, [list(range(1, 40))])
    LinKernighan(solution, Rng(0), True).run(solution.route[0], 100, NO_LIMIT)
    (stops,) = checked_routes(solution).values()
    steps = {
        abs(angles[solution.problem.input_index[a]] - angles[solution.problem.input_index[b]])
        for a, b in pairwise(stops)
    }
    assert {round(step * 20 / np.pi) for step in steps} <= {1, 39}
