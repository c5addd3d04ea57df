"""Moving, inserting and removing a stop of a plan."""

import os

import numpy as np
import pytest

import filo2x
from filo2x import Instance, Reload, Shipment, SolutionError, UnservedReason, Vehicle
from filo2x.model.instance import model_of, vehicle_names
from filo2x.model.routes import route as route_module
from filo2x.plan.plan import Plan
from tests.rules.days import RULES, day, some_rules
from tests.support import effort

CASES = int(os.environ.get("FILO2X_CASES", "30"))


def line(**options):
    """Return a day with the stops a to d on a line, and two vans."""
    vans = [Vehicle(name=name, capacity=3, count=1) for name in ("Van 1", "Van 2")]
    coords, ids = [(10 * x, 0) for x in range(5)], ["yard", *"abcd"]
    defaults = {"demands": [0, 1, 1, 1, 1], "vehicles": vans}
    return Instance(coords=coords, ids=ids, **defaults | options)


def stops_of(plan):
    return {route.number: "".join(visit.id for visit in route.visits) for route in plan.routes}


def test_a_stop_goes_to_a_route_a_vehicle_or_an_index():
    plan = filo2x.assess(line(), [["a"], ["b", "c", "d"]], ["Van 1", "Van 2"]).plan
    assert stops_of(plan.move("b", route=1, index=0)) == {1: "ba", 2: "cd"}
    assert stops_of(plan.move("b", vehicle="Van 1", index=1)) == {1: "ab", 2: "cd"}
    assert plan.move("a").cost == plan.cost == 100
    overloaded = plan.move("a", route=2)
    assert stops_of(overloaded) == {2: "abcd"}
    assert [(v.kind, v.route, v.amount) for v in overloaded.violations] == [("capacity", 2, 1)]
    assert stops_of(overloaded.move("a")) == {2: "bcd", 3: "a"}
    assert overloaded.move("a", route=1, vehicle="Van 1") == plan
    assert stops_of(plan) == {1: "a", 2: "bcd"}


def test_a_removed_stop_says_so_and_can_be_inserted_again():
    plan = filo2x.assess(line(), [["a"], ["b", "c", "d"]]).plan
    less = plan.remove("c").remove("b")
    assert [(stop.id, stop.reason) for stop in less.unserved] == [
        (name, UnservedReason.NOT_PLACED) for name in "bc"
    ]
    assert {stop.message for stop in less.unserved} == {"it was taken off its route"}
    whole = less.insert("c").insert("b")
    assert (whole.cost, whole.unserved, whole.violations) == (100, (), ())


@pytest.mark.parametrize(
    ("method", "stop", "options", "argument"),
    [
        ("move", "z", {}, "stop"),
        ("move", "yard", {}, "stop"),
        ("move", "d", {}, "stop"),
        ("remove", "d", {}, "stop"),
        ("insert", "a", {}, "stop"),
        ("move", "a", {"route": 7}, "route"),
        ("move", "a", {"route": "Van 1"}, "route"),
        ("move", "a", {"vehicle": "Van 9"}, "vehicle"),
        ("move", "a", {"route": 1, "vehicle": "Van 2"}, "vehicle"),
        ("move", "a", {"route": 2, "index": 3}, "index"),
        ("move", "a", {"route": 2, "index": -1}, "index"),
        ("insert", "d", {"index": 0}, "index"),
    ],
)
def test_an_impossible_edit_names_its_stop_and_argument(method, stop, options, argument):
    plan = filo2x.assess(line(), [["a"], ["b", "c"]], ["Van 1", "Van 2"]).plan
    with pytest.raises(SolutionError) as caught:
        getattr(plan, method)(stop, **options)
    assert (caught.value.stop, caught.value.argument) == (stop, argument)


def test_the_ends_of_a_shipment_go_together():
    instance = line(demands=[0] * 5, shipments=[Shipment(pickup="d", delivery="a", load=1)])
    plan = filo2x.assess(instance, [["d", "a"], ["b", "c"]]).plan
    assert stops_of(plan.move("a", route=2, index=3)) in ({2: "bcda"}, {2: "bdca"})
    assert stops_of(plan.move("d", route=2, index=0))[2][0] == "d"
    assert stops_of(plan.remove("a")) == {2: "bc"}
    with pytest.raises(SolutionError, match="no index 0"):
        plan.move("a", route=2, index=0)


def test_a_reload_comes_and_goes_with_its_stop():
    instance = line(vehicles=[Vehicle(capacity=3, count=1, max_reloads=1)])
    plan = filo2x.assess(instance, [["b", "c", "d"]]).plan.insert("a")
    assert not plan.violations and sum(isinstance(s, Reload) for s in plan.routes[0].steps) == 1
    assert len(plan.remove("a").routes[0].steps) == 3


def test_the_past_does_not_change():
    instance = line(demands=[0, 1, 1, 0, 0], allow_unserved=True)
    initial = filo2x.assess(instance, [["a", "b", "c", "d"]])
    plan = filo2x.solve(instance, initial=initial, now=5, iterations=0).plan
    for edit in (plan.move, plan.remove):
        with pytest.raises(SolutionError, match="done, under way or frozen"):
            edit("a")
    for stop, options in (("c", {"route": 1, "index": 0}), ("b", {"vehicle": "Van 2"})):
        with pytest.raises(SolutionError, match="done or loaded"):
            plan.move(stop, **options)
    moved = plan.move("c", vehicle="Van 2").move("b", route=1, index=2)
    assert stops_of(moved) == {1: "adb", 2: "c"}
    assert [[visit.start for visit in route.visits] for route in moved.routes] == [
        [10, 40, 60],
        [35],
    ]


def test_an_edit_times_only_the_routes_that_it_touches(monkeypatch):
    instance = line(vehicles=[Vehicle(capacity=3, cost_per_duration=1)])
    plan = filo2x.assess(instance, [["a"], ["b"], ["c"], ["d"]]).plan
    assert len(plan.routes) == 4
    timed, build = [], route_module.build_timetable
    monkeypatch.setattr(route_module, "build_timetable", lambda *a: timed.append(a) or build(*a))
    moved = plan.move("a", route=2, index=0)
    assert (len(moved.routes), moved.cost, moved.violations, len(timed)) == (3, 360, (), 1)


def assert_random_edits_are_right(instance, seed):
    """Begin with no route at all, and compare each edited plan with one that is evaluated anew."""
    model, rng, names = model_of(instance), np.random.default_rng(seed), vehicle_names(instance)
    plan, stops = Plan(instance, []), np.flatnonzero(model.is_customer)
    for stop in map(int, [*rng.permutation(stops), *rng.choice(stops, effort(8, 4))]):
        ends, choice, options = {stop, int(model.partner[stop])}, rng.random(), {}
        is_removed = plan.is_served[stop] and choice > 0.8
        if choice < 0.2:
            options = {"vehicle": names[rng.integers(len(names))]}
        elif choice < 0.4 and plan.numbers:
            route = plan.routes[rng.integers(len(plan.numbers))]
            index = rng.integers(1 + sum(visit.position not in ends for visit in route.visits))
            is_delivery = len(ends) == 2 and not model.stops.is_pickup[stop]
            options = {"route": route.number, "index": int(index) + is_delivery}
        edit = plan.move if plan.is_served[stop] else plan.insert
        edited = plan.remove(stop) if is_removed else edit(stop, **options)

        by_number = dict(zip(edited.numbers, edited.evaluated_routes, strict=True))
        rows = [by_number.get(number + 1) for number in range(max(by_number, default=0))]
        itineraries = [route.itinerary if route else [] for route in rows]
        anew = Plan(instance, itineraries, [route.type_index if route else 0 for route in rows])
        assert (edited.routes, edited.cost) == (anew.routes, anew.cost)
        assert edited.violations == anew.violations
        assert other_stops(edited, ends) == other_stops(plan, ends)
        assert edited.is_served[list(ends)].tolist() == [not is_removed] * len(ends)
        assert not {v.kind for v in edited.violations} & {"shipment", "reload"}
        if options:
            route = edited.routes[edited.route_of[stop]]
            index = [visit.position for visit in route.visits].index(stop)
            found = {"route": route.number, "vehicle": route.vehicle_name, "index": index}
            assert options.items() <= found.items()
        elif plan.is_served[stop] and not is_removed and not model.reload_depots:
            if all(violation.kind == "missing_stop" for violation in plan.violations):
                assert edited.cost <= plan.cost + 1e-9
        plan = edited
    left_out = Plan(instance, [route[:1] for route in plan.itineraries], plan.vehicle_types)
    assert len(left_out.unserved) == len(stops) - len(left_out.routes)


def other_stops(plan, ends):
    """Return, by route number, the vehicle and the order of the stops that are not in `ends`."""
    routes = ((r, [stop for stop in r.stops if stop not in ends]) for r in plan.evaluated_routes)
    return {route.number: (route.type_index, stops) for route, stops in routes if stops}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(len(RULES) + CASES))
def test_random_edits_with_each_rule_and_mixed_rules(seed):
    rules = {RULES[seed]} if seed < len(RULES) else some_rules(seed)
    assert_random_edits_are_right(day(seed, 6, rules), seed)
