"""Small problems with known answers, and wrong ones with clear errors."""

import math
import pickle

import numpy as np
import pytest

import filo2x
from filo2x import InfeasibleError, Instance, InstanceError, SolutionError, check
from tests.support import effort

LINE = {"coords": [(0, 0), (1, 0), (2, 0)], "demands": [0, 1, 1], "capacity": 10}


def solved(preset="fast", iterations=200, **options):
    result = filo2x.solve(Instance(**options), preset=preset, iterations=iterations)
    return result.cost, len(result.routes)


@pytest.mark.parametrize("preset", ["fast", "paper"])
@pytest.mark.parametrize(
    ("coords", "demands", "capacity", "cost", "routes"),
    [
        ([(5, 5)], [0], 1, 0, 0),
        ([(0, 0), (3, 4)], [0, 1], 1, 10, 1),
        ([(0, 0), (0.3, 0), (0, 0.4)], [0, 1, 1], 2, 1.2, 1),
        ([(0, 0), (3e-9, 0), (0, 4e-9)], [0, 1, 1], 2, 12e-9, 1),
        ([(0, 0), (2e9, 0), (-2e9, 0)], [0, 1, 1], 1, 8e9, 2),
        ([(0, 0), (1, 0), (1, 0)], [0, 1.9, 1.9], 3, 4, 2),
        ([(0, 0), (1, 0), (1, 0)], [0, 0.1, 0.2], 0.3, 2, 1),
        ([(0, 0), (1, 0), (1, 0)], [0, 0.1, 0.2000001], 0.3, 4, 2),
        ([(0, 0), (1, 0), (1, 0)], [0, 5e11, 5e11 + 1], 1e12, 4, 2),
        ([(0, 0), (1, 0), (2, 0)], [0, 0, 0], 0.5, 4, 1),
        ([(7, 7), (7, 7), (7, 7)], [0, 1, 1], 1, 0, 2),
    ],
)
def test_small_answers(preset, coords, demands, capacity, cost, routes):
    found = solved(preset, coords=coords, demands=demands, capacity=capacity)
    assert found == (pytest.approx(cost, rel=1e-12, abs=0), routes)


@pytest.mark.parametrize("diagonal", [0, 9999, math.nan, -1])
def test_an_asymmetric_matrix_with_any_diagonal(diagonal):
    matrix = [[diagonal, 1, 9], [9, diagonal, 1], [1, 9, diagonal]]
    result = filo2x.solve(
        Instance(matrix=matrix, demands=[1, 1, 0], capacity=2, depot=2), iterations=100
    )
    assert (result.cost, result.routes) == (3, [[0, 1]])


@pytest.mark.parametrize("preset", ["fast", "paper"])
def test_two_thousand_customers_at_one_address(preset):
    if preset == "paper" and not effort(True, False):
        pytest.skip("too slow on the interpreted engine")
    coords, demands = [(0, 0)] + [(30, 40)] * 2000, [0] + [1] * 2000
    assert solved(preset, coords=coords, demands=demands, capacity=100) == (2000, 20)


def test_great_circles_cross_the_date_line():
    instance = Instance(latlon=[(0, 179.5), (0, -179.5), (90, 0)], demands=[0, 1, 1], capacity=2)
    assert instance.distance(0, 1) == pytest.approx(111_195.08, abs=0.01)
    assert instance.distance(0, 2) == pytest.approx(90 * 111_195.08, abs=1)


def test_a_route_exactly_at_the_length_limit_is_allowed():
    coords = [(0, 0), (0.3, 0), (0, 0.4)]
    options = {"coords": coords, "demands": [0, 1, 1], "capacity": 2, "service_time": 0.1}
    assert solved(**options, max_route_length=1.4)[1] == 1
    assert solved(**options, max_route_length=1.399999)[1] == 2


def test_vehicle_cost_and_fleet_each_buy_fewer_routes():
    options = {"matrix": [[0, 1, 1], [1, 0, 9], [1, 9, 0]], "demands": [0, 1, 1], "capacity": 2}
    assert solved(**options) == (4, 2)
    assert solved(**options, vehicle_cost=6) == (16, 2)
    assert solved(**options, vehicle_cost=7.5) == (18.5, 1)
    assert solved(**options, max_vehicles=1) == (11, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"demands": [0, -1, 1]}, "customer 1 has demand -1"),
        ({"demands": [0, math.nan, 1], "ids": ["d", "Ann", "Bo"]}, r"customer 1 \(id 'Ann'\)"),
        ({"demands": [1, 1, 1]}, "the depot has demand 1"),
        ({"demands": [0, 1]}, "coords has shape"),
        ({"demands": 3}, "demands must be a list"),
        ({"demands": range(10**8)}, "the limit is 10,000,001"),
        ({"capacity": 0}, "capacity must be above 0"),
        ({"capacity": "9"}, "capacity must be a number"),
        ({"coords": [(0, 0), (1, math.nan), (2, 0)]}, r"customer 1 is at \(1, nan\)"),
        ({"coords": [(0, 0), (1,), (2, 0)]}, "rows of one length"),
        ({"coords": None}, "give coords, latlon or matrix"),
        ({"coords": None, "latlon": [(0, 0), (0, 0), (91, 0)]}, "customer 2 .* latitude"),
        ({"depot": "hub"}, "no node has the id 'hub'"),
        ({"depot": 3}, "depot must be at most 2"),
        ({"rounding": "floor"}, "rounding must be"),
        ({"max_vehicles": 1.5}, "max_vehicles must be a whole number"),
    ],
)
def test_bad_instances(change, message):
    with pytest.raises(InstanceError, match=message):
        Instance(**LINE | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"capacity": 1, "max_vehicles": 1}, "total demand of 2 needs at least 2 vehicles"),
        ({"max_route_length": 3.9}, "serves customer 2 has a length of at least 4"),
        ({"max_route_length": 4.5, "service_time": 1}, "customer 2 has a length of at least 5"),
        (
            {"coords": [(0, 0)] * 4, "demands": [0, 6, 6, 6], "max_vehicles": 2},
            "3 customers each fill over half",
        ),
        (
            {"coords": [(0, 0)] * 6, "demands": [0, 4, 4, 4, 4, 4], "max_vehicles": 2},
            "the search found no plan with at most 2 vehicles",
        ),
    ],
)
def test_infeasible_instances(change, message):
    with pytest.raises(InfeasibleError, match=message):
        filo2x.solve(Instance(**LINE | change), time_limit=0.2)


@pytest.mark.parametrize(
    ("change", "routes", "message"),
    [
        ({}, [[1]], "customer 2 is not visited"),
        ({}, [[1, 2], [1]], "customer 1 is visited twice, in routes 1 and 2"),
        ({}, [[0, 1, 2]], "route 1 lists 0, which is the depot"),
        ({}, [[1], [], [2, 3]], "route 3 lists 3, which is not a customer"),
        ({}, [[1, -1]], "lists -1"),
        ({}, [1, 2], "routes must be lists"),
        ({}, [[1.5, 2]], "routes must be lists"),
        ({"capacity": 1}, [[], [1, 2]], "route 2 carries 2, over the capacity of 1"),
        ({"max_vehicles": 1}, [[1], [2]], "2 routes for 1 vehicles"),
        ({"max_route_length": 5, "service_time": 1}, [[1, 2]], "route 1 has length 6"),
    ],
)
def test_check_names_the_violation(change, routes, message):
    with pytest.raises(SolutionError, match=message):
        check(Instance(**LINE | change), routes)


def test_rounding_that_flattens_distances_warns(caplog):
    Instance(**LINE, rounding="nearest")
    assert not caplog.text
    Instance(**LINE | {"coords": [(45.1, 9.1), (45.2, 9.3), (45.3, 9.2)]}, rounding="nearest")
    assert "use exact rounding" in caplog.text


def test_an_instance_is_immutable_and_keeps_its_own_arrays():
    coords = np.array(LINE["coords"], dtype=float)
    instance = Instance(**LINE | {"coords": coords})
    coords[2] = 50
    for copy in (instance, pickle.loads(pickle.dumps(instance))):
        assert check(copy, [[1, 2]]) == 4
        with pytest.raises(ValueError, match="read-only"):
            copy.demands[1] = 5
        with pytest.raises(AttributeError):
            copy.capacity = 1


def test_narrow_floats_add_up_as_they_were_written():
    demands = np.array([0, 0.1, 0.2], dtype=np.float32)
    for capacity in (0.3, np.float32(0.3)):
        assert solved(**LINE | {"demands": demands, "capacity": capacity}) == (4, 1)


@pytest.mark.parametrize("nodes", [3, 2100])
def test_two_stops_at_one_place_are_no_way_apart_when_rounding_up(nodes):
    latlon, demands = [(50, 8)] + [(50, 8.01)] * (nodes - 1), [0] * nodes
    instance = Instance(latlon=latlon, demands=demands, capacity=1, rounding="up")
    assert instance.distance(1, 2) == 0
    assert filo2x.solve(instance, iterations=0).stats.history[0].cost == 2 * 715


@pytest.mark.parametrize("preset", ["fast", "paper"])
@pytest.mark.parametrize("no_road", [None, math.inf, math.nan, -1])
def test_a_plan_never_takes_a_missing_road(preset, no_road):
    """The only tour is a ring, though each of its arcs is long."""
    matrix = [[900 if (j - i) % 15 == 4 else no_road for j in range(15)] for i in range(15)]
    instance, seen = Instance(matrix=matrix, demands=[0] * 15, capacity=1), []
    result = filo2x.solve(instance, preset=preset, iterations=50, on_progress=seen.append)
    assert result.cost == 15 * 900 == max(progress.best_cost for progress in seen)
    with pytest.raises(SolutionError, match="from the depot to customer 1, with no road"):
        check(instance, [list(range(1, 15))])


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0, 1, -1], [1, 0, -1], [1, 1, 0]], r"no road reaches customer 2 \(id 'b'\)"),
        ([[0, 1, 1], [1, 0, 1], [-1, -1, 0]], "no road leads from customer 2"),
        ([[0, 1, -1], [-1, 0, 1], [1, -1, 0]], "found no plan with the roads"),
    ],
)
def test_stops_that_no_plan_can_reach(matrix, message):
    instance = Instance(matrix=matrix, demands=[0, 1, 1], capacity=1, ids=["d", "a", "b"])
    with pytest.raises(InfeasibleError, match=message):
        filo2x.solve(instance, iterations=50)


def test_a_stop_behind_huge_entries_is_named(caplog):
    big = 2147483647
    solved(matrix=[[0, 1, big], [1, 0, big], [1, 1, 0]], demands=[0, 1, 1], capacity=2)
    assert "no road reaches customer 2" in caplog.text


def test_edited_vrplib_weights_are_used():
    coords = np.array([(0, 0), (3, 4.4), (6, 8)])
    weights = np.linalg.norm(coords[:, None] - coords, axis=2)
    data = {"edge_weight_type": "EUC_2D", "node_coord": coords, "edge_weight": weights}
    data |= {"demand": [0, 1, 1], "capacity": 2}
    assert Instance.from_vrplib(data).distance(0, 1) == 5
    weights[0, 1] = 77
    assert Instance.from_vrplib(data).distance(0, 1) == 77
