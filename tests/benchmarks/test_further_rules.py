"""The benchmarks of traffic and split orders state the published problems."""

import json

import pytest

import filo2x
from asv_benchmarks.further_rules import (
    RuleSpeed,
    day_with_rule,
    read_split_deliveries,
    read_time_dependent,
)
from filo2x.model.data.rules import rules_in_force
from filo2x.model.instance import model_of


def test_the_published_plans_in_traffic_have_their_published_durations(public):
    folder = public / "TDVRPTW"
    solutions = json.loads((folder / "solutions.json").read_text())
    assert solutions
    for solution in solutions:
        instance = read_time_dependent(folder / f"{solution['instance_name']}.json")
        routes = [route["path"][1:-1] for route in solution["routes"]]
        assert filo2x.check(instance, routes) == pytest.approx(solution["value"], rel=1e-6)


def test_split_deliveries_are_read(file):
    instance = read_split_deliveries(file("2 10\r\n15 4\r\n0 0\r\n3 4\r\n-0 7\r\n", "a.sd"))
    assert instance.demands.tolist() == [0, 15, 4] and instance.distance(1, 2) == 4
    assert model_of(instance).may_split


@pytest.mark.parametrize("rule", RuleSpeed.variants[1:])
def test_each_day_adds_a_rule(rule):
    plain, day = (rules_in_force(model_of(day_with_rule(r, 30, 0))) for r in ("none", rule))
    assert day > plain
