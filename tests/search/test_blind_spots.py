"""Problems on which a search can freeze: shared addresses, missing roads, full vans."""

from pathlib import Path

import numpy as np
import pytest

import filo2x
from tests.support import needs_compiled

pytestmark = [needs_compiled, pytest.mark.quality]
CASES = Path(__file__).with_name("cases")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("addresses-one-van", 3075),
        ("addresses-three-vans", 3814),
        ("no-road-5", 216),
        ("no-road-7", 232),
        ("exact-packing", 24221),
    ],
)
def test_known_cases(name, cost, seed):
    assert filo2x.solve(filo2x.read(CASES / f"{name}.vrp"), seed=seed).cost <= cost


@pytest.mark.parametrize("form", ["same", "near", "matrix"])
@pytest.mark.parametrize("seed", range(3))
def test_parcels_cost_no_more_than_their_addresses(seed, form):
    """The addresses alone are few enough to solve exactly."""
    rng = np.random.default_rng(seed)
    places, parcels = rng.uniform(0, 10_000, (11, 2)), rng.integers(10, 25, 10)
    capacity = int(parcels.sum()) if seed % 2 else 70
    whole = filo2x.solve(filo2x.Instance(coords=places, demands=[0, *parcels], capacity=capacity))
    coords = np.repeat(places, [1, *parcels], axis=0)
    coords += rng.uniform(0, 3, coords.shape) * (form == "near")
    costs = (
        {"matrix": np.linalg.norm(coords[:, None] - coords, axis=2)}
        if form == "matrix"
        else {"coords": coords}
    )
    instance = filo2x.Instance(**costs, demands=[0] + [1] * parcels.sum(), capacity=capacity)
    assert whole.optimal and filo2x.solve(instance).cost <= whole.cost + 1e-6 + 200 * (
        form == "near"
    )


def roads(seed, nodes, no_road):
    rng = np.random.default_rng(seed)
    matrix = np.where(
        rng.random((nodes, nodes)) < 0.5, no_road, rng.integers(10, 100, (nodes, nodes))
    )
    ring = rng.permutation(nodes)
    matrix[ring, np.roll(ring, 1)] = 99  # so that there is a plan
    demands = [0, *rng.integers(1, 6, nodes - 1)]
    return filo2x.Instance(
        matrix=matrix, demands=demands, capacity=sum(demands) if seed % 2 else 15
    )


def test_the_search_nearly_always_finds_what_dynamic_programming_does(monkeypatch):
    instances = [roads(seed, 13, 99999 if seed % 4 != 1 else np.inf) for seed in range(30)]
    optima = list(map(filo2x.solve, instances))
    assert {(exact.optimal, exact.stats.stopped_by) for exact in optima} == {(True, "optimal")}
    monkeypatch.setattr("filo2x.search.strategies.sisr.MAX_EXACT_CUSTOMERS", 0)
    ratios = []
    for instance, exact in zip(instances, optima, strict=True):
        for seed in range(2):
            searched = filo2x.solve(instance, seed=seed)
            assert not searched.optimal
            ratios.append(searched.cost / exact.cost)
    assert min(ratios) == 1 and max(ratios) <= 1.02
    assert sum(ratio > 1 for ratio in ratios) <= 2  # of 60 runs


@pytest.mark.parametrize("per_van", [3, 4, 8])
@pytest.mark.parametrize("seed", range(4))
def test_vans_that_must_be_exactly_full(seed, per_van):
    rng = np.random.default_rng(seed)
    cuts = np.sort(rng.integers(1, 1000, (12, per_van - 1)), axis=1)
    demands = np.diff(cuts, prepend=0, append=1000, axis=1).ravel()
    coords = rng.uniform(0, 1000, (len(demands) + 1, 2))
    instance = filo2x.Instance(coords=coords, demands=[0, *demands], capacity=1000, max_vehicles=12)
    assert len(filo2x.solve(instance, iterations=2000).routes) == 12


def test_fewest_vehicles_come_before_cost():
    """Pairs that fill a van lie far apart, so that more vans would drive less."""
    coords = [(0, 0)] + [(100, y) for y in range(10)] + [(-100, y) for y in range(10)]
    options = {"coords": coords, "demands": [0] + [6] * 10 + [4] * 10, "capacity": 10}
    cheap, few = (
        filo2x.solve(filo2x.Instance(**options, minimize=goal)) for goal in ("cost", "vehicles")
    )
    assert (len(cheap.routes), len(few.routes)) == (15, 10) and cheap.cost < few.cost
    tiny = filo2x.Instance(
        coords=coords[8:14], demands=[0, 6, 6, 4, 4, 0], capacity=10, minimize="vehicles"
    )
    assert len(filo2x.solve(tiny).routes) == 2


def test_a_fleet_with_three_units_to_spare(public):
    instance = filo2x.read(public / "X" / "X-n101-k25.vrp", max_vehicles=25)
    assert filo2x.solve(instance, solvers=2).cost <= 1.01 * 29_451  # the best that we have seen


def test_a_tight_limit_on_length(public):
    instance = filo2x.read(public / "classic" / "Li_25.vrp", rounding="exact", max_vehicles=19)
    assert len(filo2x.solve(instance, iterations=1000).routes) <= 19
