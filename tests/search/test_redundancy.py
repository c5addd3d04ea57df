"""A rule is dropped if no route can break it, and never if one can."""

from dataclasses import replace

import numpy as np
import pytest

import filo2x
from filo2x import Instance, Vehicle
from filo2x.model.constraints import first_violation
from filo2x.model.data.rules import rules_in_force
from filo2x.model.instance import model_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.search.redundancy import without_redundant_rules
from tests.rules.days import day_arguments, some_rules
from tests.rules.test_properties import CASES, assert_optimal, random_itinerary
from tests.support import effort

COORDS = np.random.default_rng(0).uniform(0, 100, (31, 2))
DEMANDS = np.array([0] + [3, 4, 5] * 10)  # At most four of these fit in a van.
TWO_LOADS = np.column_stack([DEMANDS, 10 * DEMANDS + 5 * (DEMANDS == 3)])  # at most 140 a van


def town(van=(), **arguments):
    van = Vehicle(**{"capacity": 12} | dict(van))
    return Instance(**{"coords": COORDS, "demands": DEMANDS, "vehicles": [van]} | arguments)


# Each makes a town whose rule cannot bind with the first value, and can with the second.
RULES = {
    "second load": (lambda x: town({"capacity": [12, x]}, demands=TWO_LOADS), 141, 139),
    "first load": (lambda x: town({"capacity": [x, 12]}, demands=TWO_LOADS[:, ::-1]), 141, 139),
    "stops": (lambda x: town({"max_stops": x}), 4, 3),
    "distance": (lambda x: town({"max_distance": x}), 750, 400),
    "driving": (lambda x: town({"max_driving_time": x}, speed=2), 375, 200),
    "duration": (lambda x: town(max_route_duration=x, service_time=100), 1350, 750),
    "shift": (lambda x: town({"shift": (480, x)}), 1230, 750),
    "closing": (lambda x: town(time_windows=[(0, x)] * 31), 750, 300),
    "opening": (lambda x: town(time_windows=[(9, 9000)] + [(x, 9000)] * 30), 9, 10),
    "skills": (lambda x: town({"skills": x}, skills=[()] + ["a", "b"] * 15), ["a", "b"], ["a"]),
}


@pytest.mark.parametrize("rule", RULES)
def test_only_a_rule_that_cannot_bind_is_dropped(rule):
    make, loose, tight = RULES[rule]
    assert not rules_in_force(without_redundant_rules(model_of(make(loose))))
    assert rules_in_force(without_redundant_rules(model_of(make(tight))))


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_that_cannot_bind_gives_the_routes_of_the_cvrp(rule):
    make, loose, _ = RULES[rule]
    plain, found = (filo2x.solve(i, solvers=1, iterations=50) for i in (town(), make(loose)))
    assert found.routes == plain.routes


def loosened_day(seed, customers):
    """Return a random day whose limits lie on either side of what its routes can reach."""
    rng = np.random.default_rng([seed, 2])
    extra = rng.choice(["loads", "max_stops", "max_distance", "max_driving", "shifts", "skills"], 2)
    timed = rng.choice(["windows", "duration", "service"])
    arguments = day_arguments(seed, customers, some_rules(seed, (0.03, 0.1)) | {*extra, timed})

    def loosened(limit):
        return limit and round(limit * rng.choice([1, 1.5, 2, 3, 4, 8]))

    if "time_windows" in arguments and rng.random() < 0.8:
        window = (int(rng.choice([0, 0, 30])), loosened(400))
        arguments["time_windows"] = [window] * len(arguments["demands"])
    if "max_route_duration" in arguments:
        arguments["max_route_duration"] = loosened(300)
    for index, van in enumerate(arguments["vehicles"]):
        names = ("max_stops", "max_distance", "max_driving_time", "max_route_length")
        arguments["vehicles"][index] = replace(
            van,
            capacity=[van.capacity[0], *map(loosened, van.capacity[1:])],
            shift=van.shift and (van.shift[0], loosened(van.shift[1])),
            skills=["a", "b"] if seed % 2 else van.skills,
            **{name: loosened(getattr(van, name)) for name in names},
        )
    return Instance(**arguments)


def test_every_route_keeps_its_feasibility_and_its_cost():
    num_reduced, seeds = 0, range(max(CASES // 2, 30))
    for seed in seeds:
        model, rng = model_of(loosened_day(seed, 6)), np.random.default_rng(seed)
        reduced = without_redundant_rules(model)
        num_reduced += rules_in_force(reduced) < rules_in_force(model)
        for vehicle in rng.integers(len(model.types), size=15).tolist():
            stops = random_itinerary(rng, model, vehicle)
            whole, route = (EvaluatedRoute(m, stops, vehicle) for m in (model, reduced))
            assert bool(first_violation(whole)) == bool(first_violation(route)), (seed, stops)
            assert first_violation(whole) or route.cost == pytest.approx(whole.cost), (seed, stops)
    assert num_reduced > len(seeds) / 4


@pytest.mark.parametrize("seed", range(CASES // 15 + 2))
def test_the_search_finds_the_optimum_without_the_dropped_rules(seed):
    assert_optimal(loosened_day(seed, effort(4, 3)), seed, effort(20_000, 300))
