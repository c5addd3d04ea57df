"""What the checker says of a plan, and the forms in which it takes one."""

import math
from datetime import datetime

import pytest

import filo2x
from filo2x import Break, Instance, SolutionError, UnservedReason, Vehicle, ViolationKind
from tests.support import effort

LINE = [(0, 0), (10, 0), (20, 0), (30, 0)]
SEARCH = {"iterations": effort(2000, 50)}


def named(**options):
    van = Vehicle(name="Van", **{"capacity": 9} | options.pop("van", {}))
    defaults = {"ids": ["yard", *"abc"], "demands": [0, 2, 2, 2], "vehicles": [van]}
    return Instance(coords=LINE, **defaults | options)


@pytest.mark.parametrize(
    ("options", "kind", "stop", "amount"),
    [
        ({"van": {"capacity": 5}}, "capacity", None, 1),
        ({"van": {"max_stops": 1}}, "max_stops", None, 2),
        ({"van": {"max_distance": 50}}, "max_distance", None, 10),
        ({"van": {"max_driving_time": 55}}, "max_driving_time", None, 5),
        ({"van": {"max_route_duration": 40}}, "max_route_duration", None, 20),
        ({"van": {"shift": (0, 57)}}, "shift", "yard", 3),
        ({"time_windows": [None, None, (0, 13), None]}, "time_window", "b", 7),
        ({"skills": [(), (), (), "cold"]}, "skills", "c", None),
        ({"last_stops": ["a"]}, "first_or_last", "a", None),
        ({"precedences": [["b", "a"]]}, "precedence", "a", None),
    ],
)
def test_a_violation_has_its_kind_place_and_amount(options, kind, stop, amount):
    instance = named(**options)
    (found,) = filo2x.assess(instance, [[], ["a", "b", "c"]]).plan.violations
    assert (found.kind, found.stop, found.amount) == (ViolationKind(kind), stop, amount)
    assert (found.route, found.vehicle) == (2, "Van")
    with pytest.raises(SolutionError) as caught:
        filo2x.check(instance, [[], ["a", "b", "c"]])
    assert (caught.value.violation, caught.value.stop, caught.value.vehicle) == (found, stop, "Van")


def test_each_missing_stop_is_a_violation_but_they_share_a_message():
    result = filo2x.assess(named(van={"count": 1, "capacity": 1}), [["b"]])
    found = [(violation.kind, violation.stop) for violation in result.plan.violations]
    assert found == [("missing_stop", "a"), ("missing_stop", "c"), ("capacity", None)]
    assert len(result.faults) == 2 and "nor are 1 others" in result.faults[0]


def test_violations_of_the_whole_plan_name_vehicles_and_route_numbers():
    instance = named(van={"count": 1}, precedences=[["a", "c"]])
    link, fleet = filo2x.assess(instance, [["a", "b"], [], ["c"]]).plan.violations
    assert (link.kind, link.stop) == ("precedence", "c") and "routes 1 and 3" in link.message
    assert (fleet.kind, fleet.route, fleet.vehicle, fleet.amount) == ("fleet_size", None, "Van", 1)


@pytest.mark.parametrize(
    ("options", "reason", "remedy"),
    [
        ({"van": {"capacity": 5, "count": 1}}, "capacity", "carries 1 more"),
        ({"van": {"max_distance": 50}}, "route_limit", "max_distance is 60"),
        ({"time_windows": [None, None, None, (0, 25)]}, "time", "may arrive by 30"),
        ({"skills": [(), (), (), "cold"]}, "skills", "has the skill 'cold'"),
        ({"prizes": [0, 99, 99, 1]}, "prize", None),
        ({"alternatives": [["a", "c"]]}, "alternative_served", None),
        ({"status": [None, None, None, "cancelled"]}, "status", None),
    ],
)
def test_an_unserved_stop_has_a_reason_and_a_remedy(options, reason, remedy):
    result = filo2x.assess(named(allow_unserved=True, **options), [["a", "b"]])
    (stop,) = result.plan.unserved
    assert (stop.id, stop.reason) == ("c", UnservedReason(reason))
    assert stop.remedy.endswith(remedy) if remedy else stop.remedy is None
    assert result.unserved == {3: "; ".join(filter(None, (stop.message, stop.remedy)))}


@pytest.mark.parametrize("ids", [["yard", *"abc"], [7, 3, 1, 2], [1, 2, 3, 4], None])
def test_a_results_own_routes_are_always_understood(ids):
    instance = named(ids=ids, van={"capacity": 4})
    result = filo2x.solve(instance, **SEARCH)
    texts = [list(map(str, route)) for route in result.route_ids]
    for routes in (result.routes, result.route_ids, texts, result.plan, result):
        assert filo2x.check(instance, routes) == 80
        assert filo2x.assess(instance, routes).routes == result.routes
        assert not filo2x.solve(instance, initial=routes, stability=99, iterations=0).moved


def test_integers_that_could_be_ids_or_positions_are_refused():
    for call in (filo2x.check, filo2x.assess, lambda i, routes: filo2x.solve(i, initial=routes)):
        with pytest.raises(SolutionError, match="could hold ids or positions"):
            call(named(ids=[7, 3, 1, 2]), [[1, 2, 3]])
    for routes in ([[1, 2, 3]], [[2, 3, 4]]):
        assert filo2x.assess(named(ids=[1, 2, 3, 4]), routes).routes == [[1, 2, 3]]
    with pytest.raises(SolutionError, match="no stop has the id 'z'") as caught:
        filo2x.check(named(), [["a", "z"]])
    assert caught.value.stop == "z"


def test_a_problem_is_assessed_by_ids():
    problem = filo2x.Problem.from_instance(named(van={"shift": ("08:00", "17:00")}))
    plan = filo2x.assess(problem, [["a", "b", "c"]], vehicles=["Van"]).plan
    assert isinstance(plan.move("a", route=1, index=2).routes[0].start, datetime)
    assert filo2x.check(problem, plan) == 60
    with pytest.raises(SolutionError, match="ids, which are texts"):
        filo2x.assess(problem, [[1, 2, 3]])
    with pytest.raises(SolutionError, match="no vehicle is called 'Bus'"):
        filo2x.assess(problem, [["a"]], vehicles=["Bus"])


@pytest.mark.parametrize("rate", [0, 1])
def test_a_route_loads_before_its_depot_closes(rate):
    options = {"coords": [(0, 0), (30, 0)], "demands": [0, 1], "service_time": [15, 0]}
    options["time_windows"] = [("07:00", "08:00"), ("14:00", "15:00")]
    options["vehicles"] = [Vehicle(capacity=1, end=None, cost_per_duration=rate)]
    result = filo2x.solve(Instance(**options), **SEARCH)
    assert (result.plan.routes[0].start, result.cost) == (480, 30 + 360 * rate)
    assert result.stats.history[-1].cost == pytest.approx(result.cost)
    late = Instance(**options, release_times=[None, "08:10"])
    (violation,) = filo2x.assess(late, [[1]]).plan.violations
    assert (violation.kind, violation.amount) == (ViolationKind.DEPOT_HOURS, 10)
    with pytest.raises(filo2x.InfeasibleError, match="its depot closes at 08:00"):
        filo2x.solve(late, **SEARCH)


@pytest.mark.parametrize("rate", [0, 1])
def test_a_route_waits_for_its_end_depot_to_open(rate):
    van = Vehicle(capacity=1, start=0, end=2, cost_per_duration=rate)
    windows = [None, ("12:00", "12:50"), ("16:00", "18:00")]
    instance = Instance(coords=LINE[:3], demands=[0, 1, 0], time_windows=windows, vehicles=[van])
    result = filo2x.solve(instance, **SEARCH)
    assert (result.plan.routes[0].end, result.cost) == (960, 20 + 200 * rate)
    assert result.stats.history[-1].cost == pytest.approx(result.cost)


@pytest.mark.parametrize(
    ("closing", "max_lateness", "cost", "late", "is_feasible"),
    [(20, None, 20, 0, True), (6, 30, 24, 4, True), (6, 18, 24, 4, False), (20, 5, 20, 0, True)],
)
def test_a_buffer_is_not_lateness(closing, max_lateness, cost, late, is_feasible):
    options = {"buffer": 15, "late_cost": 1, "max_lateness": max_lateness, "capacity": 1}
    windows = [None, (0, closing)]
    instance = Instance(coords=LINE[:2], demands=[0, 1], time_windows=windows, **options)
    plan = filo2x.assess(instance, [[1]]).plan
    assert (plan.cost, plan.routes[0].visits[0].late) == (cost, late)
    assert is_feasible == (not plan.violations)
    again = filo2x.Problem.from_instance(instance)
    assert filo2x.assess(again, [["1"]]).cost == cost
    if is_feasible:
        assert filo2x.solve(instance, **SEARCH).stats.history[-1].cost == pytest.approx(cost)


@pytest.mark.parametrize(("prizes", "cost"), [((100, 100), 20), ((5, 30), 20), ((5, 15), 15)])
def test_alternatives_pay_one_prize_and_only_if_none_is_served(prizes, cost):
    options = {"prizes": [0, *prizes], "alternatives": [[1, 2]], "capacity": 1}
    instance = Instance(coords=LINE[:3], demands=[0, 1, 1], **options)
    result = filo2x.solve(instance, **SEARCH)
    assert result.cost == result.stats.history[-1].cost == cost
    assert (filo2x.check(instance, []), filo2x.check(instance, [[2]])) == (max(prizes), 40)
    assert filo2x.solve(instance, target_cost=cost, **SEARCH).stats.stopped_by == "target_cost"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("has_durations", [False, True])
def test_a_missing_road_gives_no_nan(has_durations):
    matrix = [[0 if a == b else 5 for a in range(4)] for b in range(4)]
    durations = [row[:] for row in matrix] if has_durations else None
    matrix[0][1] = matrix[1][2] = matrix[0][3] = matrix[1][3] = matrix[2][3] = math.inf
    van = Vehicle(
        capacity=9,
        count=1,
        max_distance=99,
        cost_per_distance=0,
        cost_per_duration=1,
        breaks=[Break(duration=1, window=(0, 50)), Break(duration=1, window=(7, 50))],
    )
    options = {"time_windows": [None, *[(0, 40)] * 3], "late_cost": 1, "allow_unserved": True}
    instance = Instance(matrix=matrix, durations=durations, vehicles=[van], **options)
    plan = filo2x.assess(instance, [[1, 2]]).plan
    assert [violation.kind for violation in plan.violations] == ["no_road"] * 2
    assert plan.cost == math.inf and "nan" not in repr((plan.routes, plan.unserved))
    assert [stop.reason for stop in plan.unserved] == ["no_road"]
