"""Breeding: the crossover, the population, and whole runs."""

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

BREEDING = GeneticParams(population_size=4, initial_iterations=30, patience=0)


def mixed_day(seed, stops=30):
    rng = np.random.default_rng(seed)
    opens = rng.integers(0, 400, stops).tolist()
    return filo2x.Instance(
        coords=rng.integers(0, 100, (stops + 1, 2)),
        demands=[0, *rng.integers(1, 10, stops)],
        time_windows=[None, *((start, start + 200) for start in opens)],
        prizes=[0, *rng.integers(20, 200, stops)],
        vehicles=[filo2x.Vehicle(capacity=20, count=stops), filo2x.Vehicle(capacity=45, count=2)],
    )


def founders(instance, count):
    """A breeder, and plans that differ, as each has had only a few iterations."""
    model = model_of(instance)
    preset = strategy_for(
        model, resolve_settings(model, solvers=1), RunControl(math.inf, has_listener=False)
    )
    algorithm = Algorithm(preset)
    algorithm.build_initial()
    breeder = OffspringBuilder(preset, BREEDING, algorithm.budget())
    start = Individual(preset.packing, algorithm.incumbent)
    births = (breeder.build(OffspringTask(seed, start, None)) for seed in range(count))
    return breeder, [birth.individual for birth in births if birth.individual is not None]


@pytest.mark.parametrize("kind", [*CONSTRAINTS, "rules"])
def test_a_graft_gives_a_plan_that_passes_the_check_at_its_stated_cost(kind):
    grafts = 0
    for seed in range(effort(8, 2)):
        instance = mixed_day(seed) if kind == "rules" else random_instance(seed, 40, "exact", kind)
        breeder, plans = founders(instance, 4)
        rng, packing = np.random.default_rng(seed), breeder.packing
        for host, donor in zip(plans, reversed(plans), strict=True):
            routes = select_routes(host, donor, 3, rng)
            search = breeder.preset.independent_search(
                host.standing.state, breeder.budget, 0.3, rng
            )
            given = list(map(donor.itinerary, routes)), donor.vehicles[routes].tolist()
            if routes and search.exchange_routes(*given) and search.score()[0] != NO_SOLUTION:
                standing = packing.standing(search.best_solution(), search.score())
                cost = filo2x.check(instance, *packing.flat(standing.state).routes())
                assert cost == pytest.approx(standing.objective.cost, rel=1e-5)
                grafts += 1
    assert grafts


@needs_compiled
def test_a_leaner_founder_has_a_route_fewer_even_where_that_costs_more():
    """One van must cross the town twice to keep the windows; two need not."""
    instance = filo2x.Instance(
        coords=[(0, 0), (50, 0), (-50, 0), (51, 0), (-51, 0)],
        demands=[0, 1, 1, 1, 1],
        time_windows=[None, *((start, start + 60) for start in (0, 200, 400, 600))],
        vehicles=[filo2x.Vehicle(capacity=9, count=2, fixed_cost=1)],
    )
    breeder, (host, *_) = founders(instance, 1)
    leaner = breeder.build(OffspringTask(0, host, None, reduces_fleet=True)).plan
    assert (len(host.vehicles), len(leaner.vehicles)) == (2, 1)
    assert breeder.build(OffspringTask(0, leaner, None, reduces_fleet=True)).plan is None


def test_a_plan_has_nothing_to_give_to_its_copy():
    _, (plan, *_) = founders(random_instance(0, 40), 1)
    assert select_routes(plan, plan, 5, np.random.default_rng(0)) == []


def test_a_population_keeps_its_best_and_no_copies():
    _, plans = founders(random_instance(0, 60), 12)
    population = Population(BREEDING)
    for plan in plans + plans:
        population.add(plan)
    costs = [member.solution.objective.cost for member in population.members]
    assert len(set(costs)) == BREEDING.population_size and costs == sorted(costs)
    assert costs[0] == min(plan.standing.objective.cost for plan in plans)


def test_a_budget_must_grow_faster_than_the_problem_to_breed():
    assert tune_genetic(100, 10, 200_000, False) is not None
    assert tune_genetic(1000, 100, 2_000_000, False) is None


@needs_compiled
@pytest.mark.parametrize("instance", [random_instance(1, 50), mixed_day(1)], ids=["plain", "rules"])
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
def test_a_run_that_breeds_keeps_to_each_limit(limit, reason):
    result = filo2x.solve(mixed_day(2), **limit)
    assert result.stats.stopped_by == reason
    assert result.stats.iterations == limit.get("iterations", result.stats.iterations)
