"""Days on which a search can hang, find no plan, or miss that a whole group pays.

A file has the arguments of `Instance`, and the cost of the best plan that is known.
"""

import json
import signal
import threading
from pathlib import Path

import numpy as np
import pytest

import filo2x
from filo2x import Instance, Vehicle
from filo2x.plan import assignment
from tests.support import effort, needs_compiled

CASES = Path(__file__).with_name("cases")
seeds = pytest.mark.parametrize("seed", range(effort(5, 1)))


def load(name):
    case = json.loads((CASES / f"{name}.json").read_text())
    fleet = [Vehicle(**vehicle) for vehicle in case["instance"]["vehicles"]]
    return Instance(**case["instance"] | {"vehicles": fleet}), case


@needs_compiled
@pytest.mark.quality
@seeds
@pytest.mark.parametrize(
    ("name", "share"),
    [
        *((f"ring-{kind}", 0) for kind in ("long-arcs", "no-roads")),
        *((f"long-arcs-{kind}", 0) for kind in ("no-plan", "dearer")),
        *((f"van-does-not-pay-{stops}", 0.01) for stops in (40, 80)),
        *((name, 0.01) for name in ("truck-does-not-pay", "far-prizes", "one-truck")),
    ],
)
def test_the_best_known_plan_is_found(name, share, seed):
    instance, case = load(name)
    result = filo2x.solve(instance, seed=seed, solvers=1 + seed % 2)
    assert result.cost <= case["cost"] * (1 + share) + 1e-9
    assert len(result.unserved) == 0 or instance.prizes is not None


@needs_compiled
@pytest.mark.quality
@seeds
@pytest.mark.parametrize("name", ["tight-day", "idle-shifts"])
def test_all_are_served(name, seed):
    assert not filo2x.solve(load(name)[0], seed=seed, iterations=20_000).unserved


@needs_compiled
def test_bare_routes_get_their_vehicles_without_trying_every_pair(monkeypatch):
    (instance, case), tried, route = load("slow-start"), [], assignment.EvaluatedRoute
    monkeypatch.setattr(assignment, "EvaluatedRoute", lambda *args: tried.append(0) or route(*args))
    start = case["solve"]["initial"]
    result = filo2x.solve(instance, initial=start, iterations=5000)
    assert len(tried) < 10 * len(start) and result.cost < filo2x.check(instance, start)


LINE = {"coords": [(0, 0), (10, 0), (20, 0)], "demands": [0, 1, 1], "capacity": 2}
NO_STOP_FITS = Instance(**LINE, time_windows=[None, (0, 9), (0, 19)], allow_unserved=True)


@seeds
@pytest.mark.parametrize("budget", [{"time_limit": 0.1}, {"iterations": 100}])
def test_a_day_on_which_no_stop_fits(budget, seed):
    result = filo2x.solve(NO_STOP_FITS, seed=seed, solvers=1 + seed % 2, **budget)
    assert result.routes == [] and all(
        "cannot be reached" in why for why in result.unserved.values()
    )
    assert len(result.unserved) == 2


@pytest.mark.parametrize("allow_unserved", [True, False])
def test_ctrl_c_ends_a_search_that_gets_nowhere(allow_unserved):
    """Two stops at one moment, and one van."""
    windows = [None, (20, 20), (20, 20)]
    instance = Instance(**LINE, time_windows=windows, max_vehicles=1, allow_unserved=allow_unserved)
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        filo2x.solve(instance, time_limit=10_000)


@needs_compiled
@seeds
def test_one_long_route_from_the_second_depot(seed):
    coords = [(500, 500), (5000, 5000), *np.random.default_rng(seed).uniform(0, 1000, (600, 2))]
    fleet = [Vehicle(start=0, capacity=1), Vehicle(start=1, capacity=2000, count=1)]
    instance = Instance(coords=coords, demands=[0, 0] + [2] * 600, vehicles=fleet)
    result = filo2x.solve(instance, seed=seed, iterations=10_000)
    assert result.vehicles == [1] and result.cost < 31_500


@seeds
def test_serving_all_comes_before_the_fewest_vehicles(seed):
    instance = Instance(
        coords=[(x, x * x) for x in range(5)],
        demands=[0, 1, 1, 1, 1],
        capacity=1,
        allow_unserved=True,
        minimize="vehicles",
    )
    assert len(filo2x.solve(instance, seed=seed, iterations=200).routes) == 4


@needs_compiled
@seeds
def test_one_type_of_many_may_drive_every_route(seed):
    skills = [["cold"] if index == 7 else [] for index in range(20)]
    fleet = [Vehicle(capacity=5, fixed_cost=index, skills=skills[index]) for index in range(20)]
    coords = np.random.default_rng(seed).uniform(0, 100, (1001, 2))
    needs = {"demands": [0] + [5] * 1000, "skills": [None] + ["cold"] * 1000}
    result = filo2x.solve(Instance(coords=coords, vehicles=fleet, **needs), iterations=1000)
    assert result.vehicles == [7] * 1000


@needs_compiled
@seeds
@pytest.mark.parametrize("initial", [None, [list(range(2, 102))]], ids=["cold", "warm"])
def test_a_required_stop_comes_before_any_prizes(initial, seed):
    instance = Instance(
        coords=np.random.default_rng(seed).uniform(0, 100, (102, 2)),
        demands=[0, 100] + [1] * 100,
        prizes=[None, None] + [1000] * 100,
        capacity=100,
        max_vehicles=1,
        allow_unserved=True,
    )
    result = filo2x.solve(instance, initial=initial, seed=seed, iterations=10_000)
    assert result.routes == [[1]]
    assert set(result.unserved.values()) == {"the vehicles that could serve it are full"}


@needs_compiled
@seeds
def test_an_initial_solution_is_built_though_the_time_is_up(seed):
    coords = np.random.default_rng(seed).uniform(0, 1000, (2001, 2))
    arrivals = np.append(0, np.cumsum(np.linalg.norm(np.diff(coords, axis=0), axis=1)))
    windows = [None, *np.column_stack([(arrivals - 3000).clip(0), arrivals + 3000])[1:]]
    instance = Instance(
        coords=coords, demands=[0] * 2001, capacity=1, max_vehicles=1, time_windows=windows
    )
    assert len(filo2x.solve(instance, seed=seed, time_limit=0).routes[0]) == 2000


def test_a_window_after_midnight_is_in_that_night():
    windows = [("22:00", "06:00"), ("22:30", "23:30"), ("01:00", "02:00")]
    result = filo2x.solve(Instance(**LINE, time_windows=windows), iterations=100)
    assert [row["start"] for row in result.records()] == ["23:30", "01:00 +1d"]


@pytest.mark.parametrize("preset", ["fast", "paper"])
def test_an_arc_with_no_duration_is_not_driven(preset, tmp_path):
    instance = Instance(
        matrix=[[0, 1, 9], [9, 0, 1], [1, 9, 0]],
        durations=[[0, None, 9], [9, 0, 1], [1, 9, 0]],
        demands=[0, 1, 1],
        capacity=2,
    )
    result = filo2x.solve(instance, preset=preset, iterations=50)
    result.write(path := tmp_path / "a.json")
    assert (result.routes, result.cost) == ([[2, 1]], 27)
    json.loads(path.read_text(), parse_constant=pytest.fail)


def test_a_vehicle_unloads_where_a_road_leads_whatever_the_costs_say():
    matrix, costs = np.full((3, 3), 10.0), np.full((3, 3), 10.0)
    matrix[2, 1], costs[2, 1] = np.inf, 1
    profile = filo2x.Profile(costs=costs)
    van = Vehicle(
        capacity=1, start=0, end=None, reload_depots=[0, 1], end_empty=True, profile=profile
    )
    instance = Instance(
        matrix=matrix, depot=[0, 1], demands=[0, 0, 0], pickups=[0, 0, 1], vehicles=[van]
    )
    plan = filo2x.assess(instance, [[2]]).plan
    assert (plan.cost, len(plan.violations)) == (20, 0)


@needs_compiled
@seeds
def test_a_ring_of_roads_is_found(seed):
    """A stop fits only between two others, all the way round."""
    ring = np.random.default_rng(seed).permutation(30)
    matrix = np.full((30, 30), np.inf)
    matrix[ring, np.roll(ring, 1)] = 10
    fleet = [Vehicle(capacity=1, count=1, shift=(0, 500))]
    instance = Instance(matrix=matrix, demands=[0] * 30, vehicles=fleet)
    assert filo2x.solve(instance, seed=seed, iterations=100).cost == 300


@pytest.mark.parametrize("solvers", [1, 2])
def test_one_objective_serves_the_history_and_the_target(solvers):
    instance = Instance(**LINE | {"capacity": 1}, max_vehicles=1, allow_unserved=True)
    result = filo2x.solve(instance, solvers=solvers, target_cost=20, iterations=effort(10**6, 3000))
    assert (result.cost, result.stats.stopped_by) == (20, "target_cost")
    assert {point.cost for point in result.stats.history} <= {20, 40}
