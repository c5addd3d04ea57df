"""Priorities are an order, and shipments that share an end are served in trips."""

import numpy as np
import pytest

import filo2x
from filo2x import Instance, Shipment, Vehicle
from tests.support import effort, needs_compiled

seeds = pytest.mark.parametrize("seed", range(effort(5, 1)))


@needs_compiled
@pytest.mark.quality
@seeds
@pytest.mark.parametrize("priority", [1, 100])
def test_stops_with_no_priority_push_out_none_that_has_one(priority, seed):
    coords = np.random.default_rng(seed).uniform(0, 100, (53, 2))
    day = {"service_time": 10, "max_vehicles": 1}
    tour = filo2x.solve(Instance(coords=coords[:13], **day), iterations=3000)
    instance = Instance(
        coords=coords,
        priorities=[0] + [priority] * 12 + [0] * 40,
        max_route_duration=tour.cost + 12 * 10 + 8,
        **day,
    )
    (route,) = filo2x.solve(instance, iterations=20_000, seed=seed, solvers=1).routes
    assert set(range(1, 13)) <= set(route)


@pytest.mark.parametrize("initial", [None, [[1]]])
def test_the_alternative_with_the_higher_priority_is_served(initial):
    day = {"coords": [(0, 0), (1, 0), (50, 0)], "alternatives": [[1, 2]], "priorities": [0, 0, 10]}
    assert filo2x.solve(Instance(**day), initial=initial, iterations=200).routes == [[2]]
    out_of_reach = Instance(**day, max_distance=60)
    assert filo2x.solve(out_of_reach, initial=initial, iterations=200).routes == [[1]]


@needs_compiled
@seeds
@pytest.mark.parametrize("goes_to_tip", [True, False])
def test_the_first_plan_takes_full_loads_to_or_from_one_place(goes_to_tip, seed):
    count, capacity = 200, 20
    bins = np.random.default_rng(seed).uniform(0, 100, (count, 2))
    coords = np.vstack([(0, 0), bins, np.full((count, 2), 200.0)])
    ends = [(1 + n, 1 + count + n)[:: 1 if goes_to_tip else -1] for n in range(count)]
    instance = Instance(
        coords=coords,
        shipments=[Shipment(pickup=a, delivery=b, load=1) for a, b in ends],
        vehicles=[Vehicle(capacity=capacity, count=1, start=0)],
    )
    (route,) = filo2x.solve(instance, iterations=0, seed=seed).routes
    visits = np.count_nonzero(np.diff(np.array([0, *route, 0]) > count)) // 2
    assert count // capacity <= visits <= 1.5 * count / capacity
