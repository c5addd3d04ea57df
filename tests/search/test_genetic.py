"""These tests cover the genetic algorithm: the crossover, the population, and whole runs."""

import math

import numpy as np
import pytest

import filo2x
from filo2x.engine.common.search import NO_SOLUTION
from filo2x.model.instance import model_of
from filo2x.search.genetic.crossover import select_routes
from filo2x.search.genetic.individual import Individual
from filo2x.search.genetic.offspring import OffspringBuilder, OffspringTask
from filo2x.search.genetic.population import Population
from filo2x.search.phases import Algorithm, strategy_for
from filo2x.search.settings import resolve_settings
from filo2x.search.strategies.genetic_tuning import GeneticParams, tune_genetic
from filo2x.search.threads.control import RunControl
from tests.support import CONSTRAINTS, effort, needs_compiled, random_instance

PARAMS = GeneticParams(population_size=4, initial_iterations=30, patience=0)


def mixed_day(seed, stops=30):
    rng = np.random.default_rng(seed)
    tw_early = rng.integers(0, 400, stops).tolist()
    return filo2x.Instance(
        coords=rng.integers(0, 100, (stops + 1, 2)),
        demands=[0, *rng.integers(1, 10, stops)],
        time_windows=[None, *((start, start + 200) for start in tw_early)],
        prizes=[0, *rng.integers(20, 200, stops)],
        vehicles=[filo2x.Vehicle(capacity=20, count=stops), filo2x.Vehicle(capacity=45, count=2)],
    )


def initial_individuals(instance, count):
    """Return an offspring builder, and individuals that differ, as each had few iterations."""
    model = model_of(instance)
    strategy = strategy_for(
        model, resolve_settings(model, solvers=1), RunControl(math.inf, has_listener=False)
    )
    algorithm = Algorithm(strategy)
    algorithm.build_initial()
    builder = OffspringBuilder(strategy, PARAMS, algorithm.budget())
    start = Individual(strategy.packing, algorithm.incumbent)
    results = (builder.build(OffspringTask(seed, start, None)) for seed in range(count))
    return builder, [result.individual for result in results if result.individual is not None]


@pytest.mark.parametrize("case", [*CONSTRAINTS, "rich"])
def test_a_route_exchange_gives_a_plan_that_passes_the_check_at_its_stated_cost(case):
    exchanges = 0
    for seed in range(effort(8, 2)):
        instance = mixed_day(seed) if case == "rich" else random_instance(seed, 40, "exact", case)
        builder, individuals = initial_individuals(instance, 4)
        rng, packing = np.random.default_rng(seed), builder.packing
        for parent_a, parent_b in zip(individuals, reversed(individuals), strict=True):
            routes = select_routes(parent_a, parent_b, 3, rng)
            search = builder.strategy.independent_search(
                parent_a.solution.state, builder.budget, 0.3, rng
            )
            exchanged = list(map(parent_b.itinerary, routes)), parent_b.route_types[routes].tolist()
            if routes and search.exchange_routes(*exchanged) and search.score()[0] != NO_SOLUTION:
                solution = packing.with_score(search.best_solution(), search.score())
                cost = filo2x.check(instance, *packing.unpack_routes(solution.state).as_lists())
                assert cost == pytest.approx(solution.objective.cost, rel=1e-5)
                exchanges += 1
    assert exchanges


@needs_compiled
def test_fleet_reduction_saves_a_route_even_where_that_costs_more():
    """One van must cross the town twice to keep the windows; two need not."""
    instance = filo2x.Instance(
        coords=[(0, 0), (50, 0), (-50, 0), (51, 0), (-51, 0)],
        demands=[0, 1, 1, 1, 1],
        time_windows=[None, *((start, start + 60) for start in (0, 200, 400, 600))],
        vehicles=[filo2x.Vehicle(capacity=9, count=2, fixed_cost=1)],
    )
    builder, (parent, *_) = initial_individuals(instance, 1)
    reduced = builder.build(OffspringTask(0, parent, None, reduces_fleet=True)).individual
    assert (len(parent.route_types), len(reduced.route_types)) == (2, 1)
    assert builder.build(OffspringTask(0, reduced, None, reduces_fleet=True)).individual is None


def test_no_routes_are_exchanged_between_equal_parents():
    _, (individual, *_) = initial_individuals(random_instance(0, 40), 1)
    assert select_routes(individual, individual, 5, np.random.default_rng(0)) == []


def test_a_population_keeps_its_best_and_no_copies():
    _, individuals = initial_individuals(random_instance(0, 60), 12)
    population = Population(PARAMS)
    for individual in individuals + individuals:
        population.add(individual)
    costs = [member.solution.objective.cost for member in population.members]
    assert len(set(costs)) == PARAMS.population_size and costs == sorted(costs)
    assert costs[0] == min(individual.solution.objective.cost for individual in individuals)


def test_the_genetic_algorithm_needs_a_budget_that_grows_faster_than_the_problem():
    assert tune_genetic(100, 10, 200_000, False) is not None
    assert tune_genetic(1000, 100, 2_000_000, False) is None


@needs_compiled
@pytest.mark.parametrize("instance", [random_instance(1, 50), mixed_day(1)], ids=["cvrp", "rich"])
def test_the_default_budget_ends_on_convergence_and_repeats(instance):
    one, two = (filo2x.solve(instance, solvers=solvers) for solvers in (1, 2))
    assert one.stats.stopped_by == "no_improvement"
    assert (one.routes, one.stats.iterations) == (two.routes, two.stats.iterations)


@needs_compiled
@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"iterations": 70_001}, "iterations"),
        ({"time_limit": 1}, "time_limit"),
        ({"time_limit": 600, "no_improvement": 30_000}, "no_improvement"),
        ({"time_limit": 600, "target_cost": 10**6}, "target_cost"),
        ({"time_limit": 600, "on_progress": lambda now: now.iteration > 5000}, "callback"),
    ],
)
def test_a_genetic_run_keeps_to_each_limit(limit, reason):
    result = filo2x.solve(mixed_day(2), **limit)
    assert result.stats.stopped_by == reason
    assert result.stats.iterations == limit.get("iterations", result.stats.iterations)
