"""Windows, fleets and optional stops: their results, their messages, and their files."""

import gc
import tracemalloc

import numpy as np
import pytest

import filo2x
from filo2x import InfeasibleError, Instance, InstanceError, SolutionError, Vehicle
from filo2x.plan.check import evaluate
from tests.rules.days import day, slowness, some_rules
from tests.support import needs_compiled


@needs_compiled
@pytest.mark.parametrize("seed", range(20))
def test_larger_mixed_instances_repeat_and_carry_on(seed):
    rng, instance = np.random.default_rng(seed), day(seed, 90, some_rules(seed) | {"unserved"})
    if slowness(instance) > 1:
        instance = day(seed, 20, some_rules(seed) | {"unserved"})
    first, again = (filo2x.solve(instance, solvers=3, iterations=5000) for _ in range(2))
    assert (first.itineraries, first.vehicles) == (again.itineraries, again.vehicles)

    def objective(result):
        return evaluate(result.plan.model, result.plan.itineraries, result.vehicles)

    # With no iterations, a start's routes keep their vehicles and their order.
    kept = filo2x.solve(instance, initial=first, iterations=0)
    served = set().union(*first.routes)
    kept_routes = [[stop for stop in route if stop in served] for route in kept.routes]
    # Only a newly served stop may take those that must share its route to a new one.
    if kept.plan.model.stops.chain is None or served == set().union(*kept.routes):
        assert sorted(zip(first.routes, first.vehicles, strict=True)) == sorted(
            pair for pair in zip(kept_routes, kept.vehicles, strict=True) if pair[0]
        )
    jumbled = [rng.permutation(route).tolist() for route in first.routes]
    start = [[stop for route in jumbled[:2] for stop in route], *jumbled[2:]]
    last_route = {stop: index for index, route in enumerate(start) for stop in route}
    start = [[s for s in dict.fromkeys(r) if last_route[s] == i] for i, r in enumerate(start)]
    # From a jumbled start, the search gets about as far as it did from none.
    # Runs this short differ by 5% between seeds, so the better of two counts.
    runs = (filo2x.solve(instance, initial=start, iterations=5000, seed=seed) for seed in (0, 1))
    repaired = min(map(objective, runs))
    unserved_weight, vehicles, cost = objective(first)
    assert repaired <= (1.01 * unserved_weight, vehicles, 1.05 * cost)
    assert repaired.unserved_weight < unserved_weight or repaired[1:] <= (vehicles, 1.05 * cost)


def test_a_warm_start_takes_in_only_the_stops_that_pay():
    coords = [(0, 0), (10, 0), (11, 0), (500, 0)]
    instance = Instance(coords=coords, demands=[0, 1, 1, 1], capacity=9, prizes=[0, 50, 50, 50])
    result = filo2x.solve(instance, initial=[[1]], iterations=0)
    assert (sorted(result.routes[0]), result.cost) == ([1, 2], 22 + 50)


LINE = {"coords": [(0, 0), (10, 0), (20, 0)], "demands": [0, 1, 1], "ids": ["hub", "A", "B"]}


def test_a_route_leaves_as_late_as_saves_waiting():
    windows = [("07:00", "18:00"), ("08:00", "08:30"), ("10:00", None)]
    instance = Instance(**LINE, capacity=2, time_windows=windows, service_time=5, max_vehicles=1)
    result = filo2x.solve(instance, iterations=100)
    times = [
        [row[key] for key in ("arrival", "start", "wait", "departure")] for row in result.records()
    ]
    assert times == [["08:30", "08:30", 0, "08:35"], ["08:45", "10:00", 75, "10:05"]]
    assert result.route_durations == [125]
    with pytest.raises(
        SolutionError, match=r"at customer 1 \(id 'A'\) at 10:15, but must be by 08:30"
    ):
        filo2x.check(instance, [[2, 1]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"time_windows": [None, (0, 9), (0, 19)]},
            "'A'.* before 10.*'B'.* closes at 19.*`allow_unserved`",
        ),
        ({"time_windows": [(0, 39), None, None]}, "'B'.* ends at 40 or later"),
        ({"max_route_duration": 30}, "'B'.* takes at least 40"),
        ({"skills": [None, None, "cold"]}, "no vehicle has the skill 'cold'"),
        (
            {
                "capacity": None,
                "demands": {"kg": [0, 1, 900]},
                "skills": [None, None, ["Cold"]],
                "vehicles": [Vehicle(capacity=999), Vehicle(capacity=800, skills=["cold"])],
            },
            r"no vehicle with the skill 'cold' carries the 900 kg of customer 2 \(id 'B'\)",
        ),
        (
            {
                "capacity": None,
                "skills": [None, "cold", "cold"],
                "vehicles": [Vehicle(capacity=9), Vehicle(capacity=1, count=1, skills=["cold"])],
            },
            "with the skill 'cold' carry 1 in all, but their stops need 2",
        ),
    ],
)
def test_what_cannot_be_done_is_reported_at_once_or_left_out(change, message):
    arguments = LINE | {"capacity": 2} | change
    with pytest.raises(InfeasibleError, match=message):
        filo2x.solve(Instance(**arguments), time_limit=200)
    unserved = filo2x.solve(Instance(**arguments, allow_unserved=True), iterations=100).unserved
    assert 2 in unserved and len(unserved[2]) > 20


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time_windows": [None, (5, 4), None]}, "customer 1 .* window"),
        ({"time_windows": [None, ("soon", 4), None]}, "'soon'"),
        ({"service_time": [0, -1, 0]}, "service time -1"),
        ({"prizes": [0, 1]}, "prizes has shape"),
        ({"speed": "fast"}, "40km/h"),
        ({"capacity": [1, 2]}, "1 columns"),
        ({"vehicles": [Vehicle(capacity=1)]}, "give capacity, or else vehicles"),
        ({"capacity": None, "vehicles": [Vehicle(capacity=1, start="yard")]}, "'yard'"),
        ({"coords": None, "latlon": LINE["coords"], "max_route_duration": "8h"}, "`speed`"),
    ],
)
def test_bad_rules(change, message):
    with pytest.raises(InstanceError, match=message):
        Instance(**LINE | {"capacity": 2} | change)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"time_windows": [None] * 3}, "time windows"),
        ({"prizes": [0, 1, 1]}, "optional stops"),
        ({"open_routes": True}, "open routes"),
        ({"minimize": "vehicles"}, "vehicles"),
    ],
)
def test_paper_refuses_by_name(change, name):
    with pytest.raises(InstanceError, match=f"paper preset does not take .*{name}"):
        filo2x.solve(Instance(**LINE, capacity=2, **change), preset="paper")


def test_one_vehicle_type_gives_one_model_however_it_is_stated():
    short = Instance(**LINE, capacity=1, vehicle_cost=3, max_vehicles=2)
    long = Instance(**LINE, vehicles=[Vehicle(capacity=1, fixed_cost=3, count=2)])
    assert {
        filo2x.solve(instance, preset="paper", iterations=5).cost for instance in (short, long)
    } == {66}


@pytest.mark.parametrize("count", [2, None])
@pytest.mark.parametrize("suffix", ["sol", "json", "xlsx"])
def test_a_plans_vehicles_are_stored(tmp_path, suffix, count):
    fleet = [
        Vehicle(name="bike", capacity=1, count=count, fixed_cost=50),
        Vehicle(name="van", capacity=2, count=1),
    ]
    instance = Instance(**LINE, vehicles=fleet)
    result = filo2x.solve(instance, iterations=500)
    result.write(path := tmp_path / f"a.{suffix}")
    assert (result.vehicles, result.route_costs) == ([1], [40])
    assert filo2x.solve(instance, initial=path, iterations=0).vehicles == [1]
    if (suffix, count) == ("sol", 2):
        assert path.read_text().startswith("Route #1:\nRoute #2:\nRoute #3: ")
        with pytest.raises(SolutionError, match="route 2 carries 2"):
            filo2x.check(instance, [[], [1, 2]])


@pytest.mark.parametrize(
    ("group", "rounding"),
    [
        *((group, "dimacs") for group in ("VRPTW", "PCVRPTW", "MTVRPTWR")),
        *((group, "exact") for group in ("MDVRPTW", "HFVRP", "SDVRPTW")),
        ("VRPB", "nearest"),
    ],
)
def test_published_solutions_check(public, run, group, rounding):
    paths = sorted(public.glob(f"{group}/*.vrp"))
    assert paths
    for path in paths:
        code, _, err = run(f"check {path} {path.with_suffix('.sol')} --rounding {rounding}")
        assert code == 0, err
        assert ("times 10" in err or "times 1,000" in err) == (group in ("MTVRPTWR", "SDVRPTW"))


@needs_compiled
def test_a_solve_frees_its_tables():
    coords = np.random.default_rng(0).random((500, 2)) * 1000
    instance = Instance(coords=coords, demands=[0] * 500, capacity=1, time_windows=[(0, 1e5)] * 500)
    filo2x.solve(instance, solvers=2, iterations=10)
    tracemalloc.start()
    try:
        filo2x.solve(instance, solvers=2, iterations=10)
        gc.collect()
        held, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert held < 200_000 and peak > 2_000_000


def test_stops_that_go_together_and_are_kept_apart_need_two_trips():
    rules = LINE | {"together": [None, "Ann", "Ann"], "apart": [None, "food", "bleach"]}
    with pytest.raises(InfeasibleError, match="'food' and 'bleach' are kept `apart`"):
        filo2x.solve(Instance(**rules, capacity=2))
    van = Vehicle(capacity=2, reload_depots=["hub"])
    assert len(filo2x.solve(Instance(**rules, vehicles=[van]), iterations=100).routes) == 1
