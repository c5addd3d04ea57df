"""A `Problem` with any mix of rules. FILO2X_CASES sets how many random days are drawn."""

import os
import pickle
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

import filo2x
from filo2x import Problem
from tests.rules.days import RULES, day, some_rules
from tests.support import effort, needs_compiled

CASES = int(os.environ.get("FILO2X_CASES", effort(15, 3)))
DAYS = [pytest.param(seed, {rule}, id=rule) for seed, rule in enumerate(RULES)][:: effort(1, 8)]
DAYS += [
    pytest.param(seed, some_rules(seed, (0.15, 0.3, 0.5)), id=f"{seed}") for seed in range(CASES)
]


def outcome(problem, seed):
    """Return the cost, the ids and the types of a short run's plan; or None if it finds none."""
    try:
        result = filo2x.solve(problem, iterations=effort(30, 5), seed=seed, solvers=1)
    except filo2x.InfeasibleError:
        return None, None
    routes = [[str(visit.id) for visit in route.visits] for route in result.plan.routes]
    return result.plan, (pytest.approx(result.cost), routes, result.vehicles)


@pytest.mark.parametrize(("seed", "rules"), DAYS)
def test_a_problem_survives_json_and_gives_the_plan_of_its_instance(seed, rules):
    instance = day(seed, 9, rules)
    problem = Problem.from_instance(instance)
    copy = Problem.from_json(problem.to_json())
    assert copy == problem and hash(copy) == hash(problem)
    assert copy.to_json() == problem.to_json()
    assert pickle.loads(pickle.dumps(problem)) == problem
    (expected_plan, expected), (plan, found) = outcome(instance, seed), outcome(copy, seed)
    assert found == expected
    for route, twin in zip(*(p.routes if p else () for p in (plan, expected_plan)), strict=True):
        assert (route.end - datetime(1970, 1, 1)) / timedelta(minutes=1) == pytest.approx(twin.end)
        assert [visit.stop.id for visit in route.visits] == [v.stop.id for v in twin.visits]


def disguised(problem, rng):
    """Return the problem with its stops shuffled and all ids renamed, and the new id of each."""
    old = [place.id for place in (*problem.depots, *problem.stops)]
    new = dict(zip(old, rng.permutation(old).tolist(), strict=True))

    def profile(old_profile):
        times = {name: getattr(old_profile, name) for name in ("service_time", "setup_time")}
        renamed = {n: {new[id_]: t for id_, t in ts.items()} for n, ts in times.items() if ts}
        return replace(old_profile, **renamed)

    vehicles = [
        replace(
            vehicle,
            start=new[vehicle.start],
            end=new.get(vehicle.end),
            reload_depots=[new[id_] for id_ in vehicle.reload_depots],
            profile=vehicle.profile and profile(vehicle.profile),
        )
        for vehicle in problem.vehicles
    ]
    stops = [problem.stops[index] for index in rng.permutation(len(problem.stops))]
    return replace(
        problem,
        depots=[replace(depot, id=new[depot.id]) for depot in problem.depots],
        stops=[replace(stop, id=new[stop.id]) for stop in stops],
        vehicles=vehicles,
        shipments=[
            replace(s, pickup=new[s.pickup], delivery=new[s.delivery]) for s in problem.shipments
        ],
        alternatives=[[new[id_] for id_ in group] for group in problem.alternatives],
        precedences=[[new[id_] for id_ in group] for group in problem.precedences],
    ), new


@needs_compiled
@pytest.mark.parametrize(("seed", "rules"), DAYS)
def test_a_plan_keeps_its_cost_and_validity_when_stops_are_shuffled_and_renamed(seed, rules):
    rng, instance = np.random.default_rng(seed), day(seed, 7, rules)
    problem = Problem.from_instance(instance)
    shuffled, new = disguised(problem, rng)
    ids = rng.permutation([stop.id for stop in problem.stops]).tolist()
    plans = [([ids[:3], ids[3:6]], rng.integers(len(problem.vehicles), size=2).tolist(), None)]
    if (solved := outcome(problem, seed)[0]) is not None:
        result = filo2x.assess(problem, solved)
        itineraries = [list(map(str, nodes)) for nodes in result.itineraries]
        plans.append((itineraries, result.vehicles, result.quantities))

    def verdict(subject, routes, types, sizes, name):
        plan = filo2x.assess(subject, routes, vehicles=types, quantities=sizes).plan
        kinds = {(violation.kind, violation.route) for violation in plan.violations}
        return pytest.approx(plan.cost), kinds, {name(entry.stop.id) for entry in plan.unserved}

    for routes, types, sizes in plans:
        expected = verdict(instance, [list(map(int, ids)) for ids in routes], types, sizes, new.get)
        assert verdict(problem, routes, types, sizes, new.get) == expected
        renamed = [[new[id_] for id_ in ids] for ids in routes]
        assert verdict(shuffled, renamed, types, sizes, str) == expected
