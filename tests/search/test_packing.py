"""The engine's numbers equal the user's, with a table or without."""

import numpy as np
import pytest

import filo2x
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.search.packing import costs, neighbors
from tests.support import (
    COSTS,
    cvrp_packing,
    needs_compiled,
    random_instance,
)


def pack(instance, num_neighbors=8):
    packing = cvrp_packing(instance, num_neighbors)
    return packing.grid.scale, CvrpProblem(packing.packed)


def assert_same_costs(instance):
    scale, problem = pack(instance)
    for i in range(problem.depot + 1):
        for j in range(problem.depot + 1):
            expected = instance.distance(problem.input_index[i], problem.input_index[j])
            expected += (
                instance.vehicles[0].fixed_cost / 2 * ((i == problem.depot) != (j == problem.depot))
            )
            assert problem.cost(i, j) / scale == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("table_nodes", [0, 1000])
@pytest.mark.parametrize("kind", COSTS)
@pytest.mark.parametrize(
    ("seed", "constraint"), [(0, "capacity"), (1, "vehicle_cost"), (2, "vehicle_cost")]
)
def test_costs(monkeypatch, table_nodes, kind, seed, constraint):
    monkeypatch.setattr(costs, "TABLE_NODES", table_nodes)
    assert_same_costs(random_instance(seed, 12, kind, constraint))


@pytest.mark.parametrize("rounding", [None, "exact", "nearest"])
@pytest.mark.parametrize("kind", ["ATT", "GEO", "CEIL_2D"])
def test_computed_tsplib_costs(monkeypatch, kind, rounding):
    monkeypatch.setattr(costs, "TABLE_NODES", 0)
    coords = [(0, 0), (3, 1), (3, 4), (3, 4), (-50.3, 120.1), (8.2, -7.5), (60, -170)]
    data = {"edge_weight_type": kind, "node_coord": coords, "demand": [0] * 7, "capacity": 1}
    assert_same_costs(filo2x.Instance.from_vrplib(data, rounding=rounding))


@pytest.mark.parametrize("brute_force_nodes", [0, 1000])
@pytest.mark.parametrize("kind", ["exact", "latlon"])
def test_neighbors_are_the_nearest_customers_in_order(monkeypatch, brute_force_nodes, kind):
    monkeypatch.setattr(neighbors, "BRUTE_FORCE_NODES", brute_force_nodes)
    _, problem = pack(random_instance(0, 80, kind))
    for i in range(problem.depot + 1):
        nearest = sorted(set(range(problem.depot)) - {i}, key=lambda j: problem.cost(i, j))
        assert [problem.neighbor(i, rank) for rank in range(8)] == nearest[:8]


def test_the_numbering_follows_the_map():
    grid = [(x, y) for x in range(16) for y in range(16)]
    _, problem = pack(
        filo2x.Instance(coords=[(0, 0), *grid], demands=[0] * 257, capacity=1, rounding="up")
    )
    assert {problem.cost(i, i + 1) for i in range(255)} == {1}


@needs_compiled
def test_many_customers_at_one_address():
    instance = filo2x.Instance(
        coords=[(0, 0)] + [(3, 4)] * 50_000, demands=[0] + [1] * 50_000, capacity=50
    )
    assert filo2x.solve(instance, iterations=1000).cost == 10_000


def test_huge_matrix_entries_do_not_blur_the_small_ones():
    matrix = np.full((5, 5), 1e15)
    matrix[[0, 1, 2, 3, 4, 1, 3, 2], [1, 2, 3, 4, 0, 3, 2, 4]] = [1, 1, 1, 1, 1, 1, 1, 0.9999]
    instance = filo2x.Instance(matrix=matrix, demands=[0] * 5, capacity=1)
    assert filo2x.solve(instance, iterations=2000).routes == [[1, 3, 2, 4]]
