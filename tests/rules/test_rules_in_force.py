"""The set of rules in force picks the engine and its shortcuts. Forgetting a rule must be safe."""

from dataclasses import fields

import pytest

import filo2x
from filo2x import Instance, Vehicle
from filo2x.model.data import rules
from filo2x.model.data.model import Model
from filo2x.model.data.rules import Rule, rules_in_force
from filo2x.model.data.stops import Stops
from filo2x.model.data.travel import Travel
from filo2x.model.instance import model_of

TABLES = {
    Model: "_MODEL_FIELDS",
    Stops: "_STOP_FIELDS",
    Vehicle: "_VEHICLE_FIELDS",
    Travel: "_TRAVEL_FIELDS",
}


def on_a_line(stops, **arguments):
    return Instance(
        coords=[(x, 0) for x in range(stops + 1)], demands=[0] + [1] * stops, **arguments
    )


def test_a_cvrp_has_no_further_rule():
    cvrp = on_a_line(3, capacity=2, max_route_length=50, service_time=1, vehicle_cost=9)
    assert not rules_in_force(model_of(cvrp))


@pytest.mark.parametrize("record", TABLES)
def test_each_table_lists_just_the_fields_of_its_record(record):
    assert getattr(rules, TABLES[record]).keys() == {field.name for field in fields(record)}


@pytest.mark.parametrize("stops", [2, 120])
def test_a_rule_that_no_table_lists_is_still_kept_and_checked(monkeypatch, stops):
    monkeypatch.delitem(getattr(rules, TABLES[Vehicle]), "max_stops")
    instance = on_a_line(stops, vehicles=[Vehicle(capacity=9, max_stops=1)])
    assert rules_in_force(model_of(instance)) == {Rule.UNLISTED}
    result = filo2x.solve(instance, iterations=50)
    assert len(result.routes) == stops and not result.optimal
    with pytest.raises(filo2x.SolutionError, match="makes 2 stops"):
        filo2x.check(instance, [[stop, stop + 1] for stop in range(1, stops, 2)])
    with pytest.raises(filo2x.InstanceError, match="the paper preset does not take further rules"):
        filo2x.solve(instance, preset="paper")


def test_a_demand_above_the_capacity_is_infeasible_and_names_its_line(file):
    table = file("id,x,y,demand\ndepot,0,0,0\nA,1,0,4\nB,2,0,11\n", "stops.csv")
    with pytest.raises(filo2x.InfeasibleError, match=r"line 4: no vehicle carries the 11 of .*'B'"):
        filo2x.solve(filo2x.read(table, capacity=10))


@pytest.mark.parametrize("preset", ["fast", "paper"])
@pytest.mark.parametrize(("demand", "capacity"), [(1 + 5e-10, 1), (5, 5 - 1e-9)])
def test_a_demand_within_the_tolerance_of_the_capacity_is_served(preset, demand, capacity):
    coords = [(x, 0) for x in range(21)]
    instance = Instance(coords=coords, demands=[0] + [demand] * 20, capacity=capacity)
    assert len(filo2x.solve(instance, preset=preset, iterations=20).routes) == 20
