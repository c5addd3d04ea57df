"""Priorities are an order, and shipments that share an end are served in trips."""

from pathlib import Path

import numpy as np
import pytest

import filo2x
from filo2x import Instance, Shipment, Vehicle
from filo2x.model.instance import model_of
from filo2x.search.strategies import trip_start
from tests.rules.days import day_arguments, some_rules
from tests.support import effort, needs_compiled

CASES = Path(__file__).with_name("cases")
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


def nearest_bin_cost(start, bins, tip, capacity):
    """Return the length of a route that takes the nearest bin each time, and tips when full."""
    left, path = list(bins), [start]
    for count in range(1, len(bins) + 1):
        path.append(left.pop(np.hypot(*(np.array(left) - path[-1]).T).argmin()))
        path += [tip] * (count % capacity == 0 or not left)
    return np.hypot(*np.diff([*path, start], axis=0).T).sum()


@needs_compiled
@pytest.mark.parametrize("addresses", [100, 1500])
def test_the_first_plan_for_many_bins_beats_the_nearest_bin_each_time(addresses):
    count, start, tip = 1500, (50, 50), (70, 20)
    bins = np.resize(np.random.default_rng(0).uniform(0, 100, (addresses, 2)), (count, 2))
    instance = Instance(
        coords=np.vstack([start, bins, np.tile(tip, (count, 1))]),
        shipments=[Shipment(pickup=1 + n, delivery=1 + count + n, load=1) for n in range(count)],
        vehicles=[Vehicle(capacity=45, count=1, start=0)],
    )
    assert filo2x.solve(instance, iterations=0).cost <= nearest_bin_cost(start, bins, tip, 45)


@pytest.mark.parametrize("seed", range(effort(60, 3)))
def test_trips_from_a_hub_give_a_valid_plan_with_any_other_rules(seed, monkeypatch):
    monkeypatch.setattr(trip_start, "_MIN_SHIPMENTS", 3)
    monkeypatch.setattr(trip_start, "_ITERATIONS_PER_STOP", 1)
    rules = some_rules(seed) - {"types", "depots", "skills", "shifts", "allowed", "profiles"}
    day = day_arguments(seed, 24, rules - {"windows", "matrix"} | {"shipments", "unserved"})
    for number, shipment in enumerate(day["shipments"] if day.get("coords") is not None else ()):
        day["coords"][shipment.delivery if number % 3 else shipment.pickup] = 40, number % 3 > 0
    instance = Instance(**day)
    result = filo2x.solve(instance, iterations=effort(100, 10), seed=seed)
    assert not filo2x.assess(instance, result.plan).plan.first_violation


@needs_compiled
@pytest.mark.quality
@seeds
@pytest.mark.parametrize(("name", "vans", "urgent"), [("one-van", 1, 12), ("three-vans", 3, 30)])
def test_a_tight_day_serves_all_urgent_stops_that_can_fit(name, vans, urgent, seed):
    file = CASES / f"urgent-{name}.csv"
    instance = filo2x.read(file, rounding="up", max_vehicles=vans, allow_unserved=True)
    result = filo2x.solve(instance, solvers=1, seed=seed)
    priorities = model_of(instance).stops.priority
    assert sum(priorities[route].sum() for route in result.routes) == urgent


@needs_compiled
@pytest.mark.quality
@seeds
def test_full_vans_with_minutes_to_spare_serve_all_stops(seed):
    fleet = CASES / "open-shifts-fleet.csv"
    instance = filo2x.read(CASES / "open-shifts.csv", fleet=fleet, rounding="up")
    result = filo2x.solve(instance, solvers=1, seed=seed, target_cost=1.02 * 1087)
    assert not result.unserved
    assert result.cost < 1.02 * 1087


@needs_compiled
@pytest.mark.quality
@seeds
@pytest.mark.parametrize(
    ("name", "options", "to_beat"),
    [("trips-as-shipments", {}, 16_951), ("one-tip", {"iterations": 0}, 9379)],
)
def test_vroom_days_with_a_shared_end_beat_their_yardsticks(name, options, to_beat, seed):
    """The yardsticks are VROOM's cost, and that of the nearest bin each time."""
    instance = filo2x.read(CASES / f"{name}.json")
    result = filo2x.solve(instance, solvers=2, seed=seed, target_cost=to_beat - 1, **options)
    assert not result.unserved
    assert result.cost < to_beat
