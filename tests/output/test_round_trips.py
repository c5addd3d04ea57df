"""A plan comes back unchanged from its JSON and its workbook, and its frames add up to it."""

import json
import math
import os
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import filo2x
from filo2x import XY, Break, Depot, Instance, Plan, Problem, Stop, TimeWindow, Vehicle
from filo2x.model.problem.problem import as_instance, problem_of
from tests.rules.days import RULES, day, some_rules
from tests.support import effort

CASES = int(os.environ.get("FILO2X_CASES", effort(16, 4)))  # 16 cases have every rule at least once


def strictly_parsed(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def plans(seed):
    """Yield a random plan, and then a solved, an edited, a frozen and a re-planned one."""
    rules, rng = some_rules(seed) | set(RULES[seed % 16 :: 16]), np.random.default_rng(seed)

    def made(rules):
        instance, is_problem = day(seed, 7, rules), (seed + seed // 16) % 2
        return as_instance(Problem.from_instance(instance)) if is_problem else instance

    instance = made(rules)
    stops = rng.permutation(range(len(instance.depots), len(instance.ids)))[1:].tolist()
    yield Plan(instance, [stops[:3], [], stops[3:]], rng.integers(len(instance.vehicles), size=3))
    # A day whose stops may be left out always has a plan, so no search is long.
    instance, options = made(rules | {"unserved"}), {"iterations": 20, "solvers": 1}
    with suppress(filo2x.InfeasibleError):
        yield (plan := filo2x.solve(instance, **options).plan)
        if not plan.routes:
            return
        yield plan.remove(plan.routes[0].visits[0].id)
        yield filo2x.solve(instance, initial=plan, frozen=[1], **options).plan
        yield filo2x.solve(instance, initial=plan, now=rng.uniform(60, 300), **options).plan


@pytest.mark.parametrize("seed", range(CASES))
def test_a_plan_survives_its_files(seed, tmp_path):
    for number, plan in enumerate(plans(seed)):
        problem = problem_of(plan.instance) or plan.instance
        read = Plan.from_json(text := plan.to_json(), problem)
        assert read == plan and read.violations == plan.violations
        assert read.facts.now == plan.facts.now
        assert set(read.facts.fixed_stops) == set(plan.facts.fixed_stops)
        assert strictly_parsed(read.to_json())["routes"] == strictly_parsed(text)["routes"]
        if plan.facts.fixed_stops:
            assert read.unserved == plan.unserved
        check_frames(plan)
        plan.write(path := tmp_path / f"{number}.xlsx")
        read = filo2x.assess(plan.instance, path).plan
        assert (read.itineraries, read.vehicle_types) == (plan.itineraries, plan.vehicle_types)
        if plan.facts.now is None:  # Without its past, a route may leave at a better time.
            assert read.cost == pytest.approx(plan.cost)


def check_frames(plan):
    steps, routes, unserved = plan.steps_frame(), plan.routes_frame(), plan.unserved_frame()
    distance = sum(route.distance for route in plan.routes)
    assert steps["leg_distance"].sum() == pytest.approx(distance) == routes["distance"].sum()
    assert routes["cost"].sum() + unserved["cost"].sum() == pytest.approx(plan.cost)
    visits = [visit.id for route in plan.routes for visit in route.visits]
    assert [i for i, t in zip(steps["id"], steps["type"], strict=True) if t == "stop"] == visits
    assert list(unserved["id"]) == [stop.id for stop in plan.unserved]
    if "wait" in steps.columns and math.isfinite(distance):
        assert steps["wait"].sum() == pytest.approx(routes["wait"].sum())
        assert list(routes["end"]) == [route.end for route in plan.routes]


def at(hour, zone="Europe/London"):
    return datetime(2027, 3, 28, hour, tzinfo=ZoneInfo(zone))  # The clocks go forward at 01:00.


@pytest.fixture
def dated():
    stops = [
        Stop(
            id=name,
            location=XY(31.3 * number, 7),
            delivery=1,
            service=timedelta(seconds=100),
            windows=[TimeWindow(at(8), at(16))],
        )
        for number, name in enumerate("abc", 1)
    ]
    lunch = Break(duration=30, window=(at(9), at(10)), name="lunch")
    van = Vehicle(name="Van", capacity=5, count=1, shift=(at(7), at(18)), breaks=[lunch])
    return Problem(
        depots=[Depot(id="yard", location=XY(0, 0))], stops=stops, vehicles=[van], speed=1
    )


def test_the_times_of_a_problem_have_their_date(dated, tmp_path):
    result = filo2x.solve(dated, iterations=10)
    result.write(path := tmp_path / "a.json")
    document, (route,) = strictly_parsed(path.read_text()), result.plan.routes
    starts = [datetime.fromisoformat(step["start"]) for step in document["steps"][0]]
    assert starts == [route.start, *(step.start for step in route.steps), route.end]
    assert list(result.plan.steps_frame()["start"]) == starts
    assert document["timetables"][0]["start"][1] == f"{route.visits[0].start:%H:%M}"
    assert document["filo2x_version"] == filo2x.__version__ and document["parameters"]
    assert Plan.from_json(path.read_bytes(), dated) == result.plan


def test_a_plan_that_is_read_is_evaluated_anew(dated):
    document = json.loads((plan := filo2x.solve(dated, iterations=10).plan).to_json())
    document["cost"], document["steps"][0][1]["minutes"] = 1, [0, 0, 0]
    assert Plan.from_json(json.dumps(document), dated) == plan
    smaller = replace(dated, vehicles=[replace(dated.vehicles[0], capacity=2)])
    assert [v.kind for v in Plan.from_json(plan.to_json(), smaller).violations] == ["capacity"]
    with pytest.raises(filo2x.SolutionError, match="'b'"):
        Plan.from_json(plan.to_json(), dated.without_stops("b"))
    renamed = replace(dated, stops=[replace(stop, id=stop.id * 2) for stop in dated.stops])
    with pytest.raises(filo2x.SolutionError, match="no stop has the id"):
        Plan.from_json(plan.to_json(), renamed)


def test_a_route_that_a_breakdown_ended_stays_ended():
    def fleet(status):
        vans = [
            Vehicle(name="A", capacity=5, count=1, status=status),
            Vehicle(name="B", capacity=5),
        ]
        places = [(0, 0), (10, 0), (20, 0), (30, 0)]
        return Instance(coords=places, demands=[0, 1, 1, 1], vehicles=vans, speed=1)

    morning, broken = Plan(fleet(None), [[1, 2, 3]], [0]), fleet("out of service")
    plan = filo2x.solve(broken, initial=morning, now=12, iterations=10).plan
    assert plan.routes[0].end_depot is None
    assert Plan.from_json(plan.to_json(), broken) == plan


@pytest.mark.parametrize("windows", [None, [("08:00", "17:00")] * 3])
def test_a_plan_with_a_missing_road_can_be_written(windows, tmp_path):
    instance = Instance(
        coords=[(0, 0), (1, 0), (2, 0)],
        matrix=[[0, 1, 1], [1, 0, math.inf], [1, 1, 0]],
        demands=[0, 1, 1],
        capacity=2,
        time_windows=windows,
    )
    plan = filo2x.assess(instance, [[1, 2]]).plan
    document = strictly_parsed(plan.to_json())
    assert document["cost"] is None and "no_road" in [v["kind"] for v in document["violations"]]
    assert Plan.from_json(plan.to_json(), instance) == plan
    for suffix in ("xlsx", "csv", "sol"):
        plan.write(path := tmp_path / f"a.{suffix}", all_columns=True)
        assert filo2x.read_solution(path, instance) == [[1, 2]]
    plan.write(path := tmp_path / "a.geojson")
    assert strictly_parsed(path.read_text())["features"][1]["properties"]["distance"] is None


def test_a_damaged_plan_is_refused_or_evaluated(dated):
    morning = filo2x.solve(dated, iterations=10).plan
    text = filo2x.solve(dated, initial=morning, now=at(9), iterations=10).plan.to_json()
    assert Plan.from_json(text, dated).facts.now is not None

    def places(value, path=()):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        for key, item in items:
            yield (*path, key)
            if isinstance(item, dict | list):
                yield from places(item, (*path, key))

    values = [None, "x", -1, 1e308, 10**400, [], {}, [[]], math.nan]
    for number, (*parents, key) in enumerate(places(json.loads(text))):
        for value in values[number % 3 :: 3]:
            parent = document = json.loads(text)
            for step in parents:
                parent = parent[step]
            parent[key] = value
            with suppress(filo2x.InstanceError, filo2x.SolutionError):
                strictly_parsed(Plan.from_json(json.dumps(document), dated).to_json())
    for wrong in ("[]", "", 3):
        with pytest.raises(filo2x.InstanceError):
            Plan.from_json(wrong, dated)


def test_read_solution_needs_the_instance_only_for_ids(tmp_path):
    instance = Instance(
        coords=[(0, 0), (1, 0), (2, 0)], demands=[0, 1, 1], capacity=2, ids=[0, 2, 1]
    )
    Plan(instance, [[1, 2]]).write(path := tmp_path / "a.csv")
    assert filo2x.assess(instance, filo2x.read_solution(path, instance)).route_ids == [[2, 1]]
    with pytest.raises(filo2x.InstanceError, match=r"read_solution\(path, instance\)"):
        filo2x.read_solution(path)
