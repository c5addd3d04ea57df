"""Windows, fleets and optional stops, alone and mixed, against brute force."""

import math
from functools import cache
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest

import filo2x
from filo2x import InfeasibleError, Instance, InstanceError, SolutionError, Vehicle
from tests.support import RULES, effort, needs_compiled, ruled_instance


def route_cost(instance, vehicle, order):
    """By driving it from each start that can matter. Infinite if it breaks a rule."""
    nodes = [vehicle.start, *order, *([] if vehicle.end is None else [vehicle.end])]
    legs = [instance.distance(*arc) for arc in pairwise(nodes)]
    times = [leg / (instance.speed or 1) for leg in legs]
    if instance.durations is not None:
        times = [instance.durations[arc] for arc in pairwise(nodes)]
    stays = instance.service_times[nodes]
    windows = (
        [(0, math.inf)] * len(nodes)
        if instance.time_windows is None
        else instance.time_windows[nodes]
    )
    first, last = vehicle.shift or (0, math.inf)
    first = max(first, windows[0][0])

    def duration(leave):
        now = leave
        for at in range(1, len(nodes)):
            now = max(now + times[at - 1], windows[at][0] * (nodes[at] in order))
            if now > windows[at][1] + 1e-7:
                return math.inf
            now += stays[at]
        return now - leave if now <= last + 1e-7 else math.inf

    busy = np.cumsum([0, *(stays[:-1] + times)])
    starts = {
        first,
        *(edge - spent for window, spent in zip(windows, busy, strict=True) for edge in window),
    }
    least = min(duration(leave) for leave in starts if first <= leave < math.inf)
    length = sum(legs) + stays.sum() * (instance.speed is None and instance.durations is None)
    breaks = [
        least == math.inf
        or least > (vehicle.max_route_duration or instance.max_route_duration or math.inf) + 1e-7,
        length > (vehicle.max_route_length or instance.max_route_length or math.inf) + 1e-7,
        np.any(instance.demands[list(order)].sum(axis=0) > np.array(vehicle.capacity)),
        instance.skills and any(instance.skills[stop] - vehicle.skills for stop in order),
    ]
    variable = least if instance.minimize == "duration" else vehicle.cost_per_distance * sum(legs)
    return math.inf if any(breaks) else vehicle.fixed_cost + variable


def optimum(instance):
    """The stops left out that should be served, and the cost."""

    @cache
    def route(kind, stops):
        return min(
            route_cost(instance, instance.vehicles[kind], order) for order in permutations(stops)
        )

    @cache
    def best(left, counts):
        if not left:
            return 0, 0
        first, *rest = left
        missed, cost = best(tuple(rest), counts)
        prize = math.inf if instance.prizes is None else instance.prizes[first]
        options = [(missed, cost + prize) if prize < math.inf else (missed + 1, cost)]
        for more in (more for size in range(len(left)) for more in combinations(rest, size)):
            for kind in (kind for kind, count in enumerate(counts) if count):
                if (own := route(kind, (first, *more))) < math.inf:
                    others = tuple(count - (at == kind) for at, count in enumerate(counts))
                    missed, cost = best(tuple(stop for stop in rest if stop not in more), others)
                    options.append((missed, cost + own))
        return min(options)

    customers = tuple(sorted(set(range(len(instance.demands))) - set(instance.depots)))
    return best(customers, tuple(9 if v.count is None else v.count for v in instance.vehicles))


def assert_optimal(instance, solvers):
    missed, cost = optimum(instance)
    options = {"solvers": solvers, "iterations": effort(20_000, 2000)}
    if missed and not instance.allow_unserved:
        with pytest.raises(InfeasibleError):
            filo2x.solve(instance, **options)
        return
    seen = []
    result = filo2x.solve(instance, **options, on_progress=seen.append)
    due = [
        stop
        for stop in result.unserved
        if instance.prizes is None or instance.prizes[stop] == math.inf
    ]
    assert (len(due), result.cost) == (missed, pytest.approx(cost, rel=1e-9))
    assert seen[-1].best_cost == pytest.approx(cost, rel=1e-7, abs=1e-6)
    assert filo2x.check(instance, result.routes) == pytest.approx(cost, rel=1e-9)


@pytest.mark.parametrize("solvers", [1, 2])
@pytest.mark.parametrize("rule", RULES)
def test_each_rule_alone(rule, solvers):
    for seed in range(effort(3, 1)):
        assert_optimal(ruled_instance(seed + 10 * solvers, effort(5, 4), {rule}), solvers)


@needs_compiled
@pytest.mark.quality
@pytest.mark.parametrize("seed", range(120))
def test_mixed_rules(seed):
    rng = np.random.default_rng(seed)
    rules = {rule for rule in RULES if rng.random() < (0.3 if seed % 3 else 0.8)}
    assert_optimal(ruled_instance(seed, 5, rules), 1 + seed % 2)


@needs_compiled
@pytest.mark.parametrize("seed", range(20))
def test_larger_mixed_instances_repeat_and_carry_on(seed):
    rng = np.random.default_rng(seed)
    rules = {rule for rule in RULES if rng.random() < 0.5} | {"unserved"}
    instance = ruled_instance(seed, 90, rules)
    first, again = (filo2x.solve(instance, solvers=3, iterations=5000) for _ in range(2))
    assert (first.routes, first.vehicles) == (again.routes, again.vehicles)
    kept = filo2x.solve(instance, initial=first, iterations=0)
    assert (
        (kept.routes, kept.cost) == (first.routes, first.cost)
        or len(kept.unserved) < len(first.unserved)
        or kept.cost < first.cost
    )
    jumbled = [rng.permutation(route).tolist() for route in first.routes]
    mended = filo2x.solve(
        instance,
        initial=[[stop for route in jumbled[:2] for stop in route], *jumbled[2:]],
        iterations=100,
    )
    assert filo2x.check(instance, mended.routes, mended.vehicles) == mended.cost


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
            "'A'.* before 10.*'B'.* closes at 19.*--allow-unserved",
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
def test_what_cannot_be_done_is_said_at_once_or_left_out(change, message):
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
        ({"coords": None, "latlon": LINE["coords"], "max_route_duration": "8h"}, "--speed"),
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


def test_one_kind_is_one_model_however_it_is_said():
    short = Instance(**LINE, capacity=1, vehicle_cost=3, max_vehicles=2)
    long = Instance(**LINE, vehicles=[Vehicle(capacity=1, fixed_cost=3, count=2)])
    assert {filo2x.solve(each, preset="paper", iterations=5).cost for each in (short, long)} == {66}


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
    [("VRPTW", "dimacs"), ("PCVRPTW", "dimacs"), ("MDVRPTW", "exact"), ("HFVRP", "exact")],
)
def test_published_solutions_check(public, run, group, rounding):
    for path in sorted(public.glob(f"{group}/*.vrp")):
        code, _, err = run(f"check {path} {path.with_suffix('.sol')} --rounding {rounding}")
        assert code == 0, err
