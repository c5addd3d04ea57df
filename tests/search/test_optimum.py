"""Tiny instances match brute force, and published ones match their best known costs."""

from functools import cache
from itertools import combinations, permutations

import numpy as np
import pytest

import filo2x
from filo2x.model.instance import model_of
from tests.support import (
    CONSTRAINTS,
    COSTS,
    capacity_of,
    effort,
    needs_compiled,
    random_instance,
    service_times,
)


def optimum(instance):
    nodes = range(len(instance.demands))
    distance = [[instance.distance(i, j) for j in nodes] for i in nodes]
    customers, depot = frozenset(nodes) - {instance.depot}, instance.depot

    @cache
    def route(stops):
        if sum(instance.demands[list(stops)]) > capacity_of(instance) + 1e-9:
            return np.inf
        travel = min(
            sum(distance[a][b] for a, b in zip((depot, *order), (*order, depot), strict=True))
            for order in permutations(stops)
        )
        if (
            travel + len(stops) * service_times(instance).max()
            > (model_of(instance).types[0].limit("max_route_length")) + 1e-9
        ):
            return np.inf
        return travel + instance.vehicles[0].fixed_cost

    @cache
    def best(left, vehicles):
        if not left or not vehicles:
            return np.inf if left else 0
        first, *rest = left
        subsets = (
            frozenset((first, *more)) for n in range(len(left)) for more in combinations(rest, n)
        )
        return min(route(stops) + best(left - stops, vehicles - 1) for stops in subsets)

    return best(customers, model_of(instance).max_vehicles or len(customers))


@pytest.mark.parametrize("solvers", [1, 2])
@pytest.mark.parametrize("constraint", CONSTRAINTS)
@pytest.mark.parametrize("costs", COSTS)
def test_fast_finds_the_optimum(costs, constraint, solvers, monkeypatch):
    for seed in range(effort(6, 1)):
        instance = random_instance(seed, effort(7, 5), costs, constraint, capacity=15)
        if (expected := optimum(instance)) < np.inf:
            assert filo2x.solve(instance).cost == pytest.approx(expected, rel=1e-9), seed
            with monkeypatch.context() as patch:  # and by the search alone
                patch.setattr("filo2x.search.strategies.sisr.MAX_EXACT_CUSTOMERS", 0)
                result = filo2x.solve(instance, solvers=solvers, iterations=effort(6000, 500))
            assert result.cost == pytest.approx(expected, rel=1e-9), seed
            assert result.stats.history[-1].cost == pytest.approx(result.cost, rel=1e-9)


@needs_compiled
@pytest.mark.parametrize("solvers", [1, 2])
@pytest.mark.parametrize("constraint", CONSTRAINTS)
@pytest.mark.parametrize("costs", COSTS)
def test_paper_finds_the_optimum(costs, constraint, solvers):
    for seed in range(3):
        instance = random_instance(seed, 6, costs, constraint, capacity=15)
        if (expected := optimum(instance)) < np.inf:
            options = {"solvers": solvers, "iterations": 1000, "deterministic": True}
            result = filo2x.solve(instance, preset="paper", **options)
            assert result.cost == pytest.approx(expected, rel=1e-9), seed


@needs_compiled
@pytest.mark.parametrize("seed", range(40))
def test_tight_limits_give_the_optimum_or_are_infeasible(seed):
    """Some customers are in reach only by a detour, and the fleet is small."""
    rng = np.random.default_rng(seed)
    instance = filo2x.Instance(
        matrix=rng.integers(1, 100, (7, 7)),
        demands=[0, *rng.integers(1, 10, 6)],
        capacity=20,
        max_route_length=130,
        max_vehicles=3,
    )
    if (expected := optimum(instance)) == np.inf:
        with pytest.raises(filo2x.InfeasibleError):
            filo2x.solve(instance)
    else:
        assert filo2x.solve(instance).cost == expected


@needs_compiled
@pytest.mark.parametrize(
    ("name", "rounding", "best_known", "gap"),
    [
        ("A-n32-k5", None, 784, 0),
        ("E-n13-k4", None, 247, 0),
        ("CMT1", None, 524.61, 0),
        ("CMT6", "exact", 555.43, 0),
        ("ORTEC-n242-k12", None, 123750, 0.007),
        ("Golden_1", "exact", 5623.47, 0.007),
    ],
)
def test_published_instances(public, name, rounding, best_known, gap):
    instance = filo2x.read(public / "classic" / f"{name}.vrp", rounding=rounding)
    result = filo2x.solve(instance, solvers=2, iterations=800_000 if gap else 150_000)
    assert best_known <= round(result.cost, 2) <= best_known * (1 + gap)


@needs_compiled
@pytest.mark.parametrize(("preset", "iterations"), [("fast", 100_000), ("paper", 5000)])
def test_both_presets_come_within_two_percent_on_a_public_instance(public, preset, iterations):
    instance = filo2x.read(public / "X" / "X-n251-k28.vrp")
    result = filo2x.solve(instance, solvers=2, preset=preset, iterations=iterations)
    assert result.cost <= 38684 * 1.02
