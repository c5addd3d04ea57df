"""The search splits an order where it must or where that pays, and nowhere else."""

import numpy as np
import pytest

import filo2x
from filo2x import InfeasibleError, Instance, InstanceError, Vehicle
from tests.support import effort, needs_compiled

FAR = [(0, 0), (100, 0), (100, 1), (100, 2)]


def solve(instance, **options):
    return filo2x.solve(instance, iterations=effort(3000, 300), **options)


def test_three_orders_of_two_thirds_share_two_vehicles():
    result = solve(Instance(coords=FAR, demands=[0, 2, 2, 2], capacity=3, split=True))
    assert sorted(map(sorted, result.routes)) == [[1, 2], [2, 3]]


def test_an_order_stays_whole_if_a_split_saves_nothing():
    line = [(0, 0), (10, 0), (20, 0), (30, 0)]
    instance = Instance(coords=line, demands=[0, 4, 4, 4], capacity=8, split=True)
    for seed in range(effort(10, 1)):
        assert sorted(map(sorted, solve(instance, seed=seed).routes)) == [[1], [2, 3]]


@pytest.mark.parametrize(
    ("demand", "min_part", "parts"), [(21, 7, [7, 7, 7]), (19.5, 9, [9.5, 10]), (30, 1, [10] * 3)]
)
def test_a_large_order_gets_parts_of_the_least_size(demand, min_part, parts):
    day = {"coords": FAR[:2], "demands": [0, demand], "capacity": 10, "split": True}
    plan = solve(Instance(**day, min_part=min_part)).plan
    assert sorted(plan.model.stops.delivery[1:, 0]) == parts


def test_pallets_stay_whole_beside_a_smaller_volume():
    loads, capacity = {"m3": [0, 3], "pallets": [0, 5]}, {"m3": 9, "pallets": 3}
    plan = solve(Instance(coords=FAR[:2], demands=loads, capacity=capacity, split=True)).plan
    assert sorted(plan.model.stops.delivery[1:, 1]) == [2, 3]


def test_parts_that_no_vehicle_carries_are_refused():
    day = {"coords": FAR[:2], "capacity": 10, "split": True}
    with pytest.raises(InfeasibleError, match="11 of the largest part"):
        solve(Instance(**day, demands=[0, 21], min_part=8))
    with pytest.raises(InstanceError, match="over 10,000 vehicles"):
        solve(Instance(**day, demands=[0, 1e9]))


def test_one_vehicle_brings_a_large_order_in_trips():
    van = Vehicle(capacity=10, count=1, start=0, reload_depots=[0], fixed_cost=500)
    result = solve(Instance(coords=FAR[:2], demands=[0, 35], vehicles=[van], split=True))
    assert result.routes == [[1] * 4] and result.cost == 500 + 4 * 200


@needs_compiled
@pytest.mark.parametrize("solvers", [1, 3])
def test_a_fleet_with_no_spare_capacity_is_filled_exactly(solvers):
    rng = np.random.default_rng(solvers)
    demands = np.append(0, rng.integers(10, 150, 40))
    demands[-1] += -demands.sum() % 100
    day = {"coords": rng.uniform(0, 100, (41, 2)), "demands": demands, "capacity": 100}
    instance = Instance(**day, max_vehicles=int(demands.sum()) // 100, split=True)
    plan = solve(instance, solvers=solvers).plan
    loads = [plan.model.stops.delivery[route].sum() for route in plan.itineraries]
    assert set(loads) == {100} and not plan.violations
