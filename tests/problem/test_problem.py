"""`Problem` as a user meets it: its values, its dates, its JSON and its errors."""

import json
import runpy
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import filo2x
from filo2x import (
    XY,
    Break,
    Depot,
    Instance,
    InstanceError,
    LatLon,
    MatrixIndex,
    Problem,
    Profile,
    Shipment,
    Stop,
    TimeWindow,
    Vehicle,
)
from filo2x.cli.main import main
from tests.support import ROOT, needs_compiled

LONDON = ZoneInfo("Europe/London")
HOUR = timedelta(hours=1)


def at(hour, minute=0):
    return datetime(2027, 3, 1, hour, minute)


def stop(id_="a", x=60, **fields):
    return Stop(id=id_, location=XY(x, 0), **fields)


def line(*stops, **fields):
    """Return a problem on a line, where a unit of distance takes a minute."""
    return Problem(**{"depots": [Depot(id="yard", location=XY(0, 0))]} | fields, stops=stops)


def only_route(problem):
    (route,) = filo2x.assess(problem, [[stop.id for stop in problem.stops]]).plan.routes
    return route


@needs_compiled
def test_the_typed_program_runs():
    runpy.run_path(str(ROOT / "tests" / "typed_user.py"), run_name="__main__")


def test_a_plan_holds_the_users_own_stops_and_vehicles():
    van = Vehicle(name="van", capacity={"kg": 5, "pallets": 1}, count=1, start="yard")
    stops = stop("a", delivery={"kg": 5}), stop("b", delivery={"pallets": 2})
    plan = filo2x.solve(line(*stops, vehicles=[van], allow_unserved=True), iterations=5).plan
    assert plan.routes[0].visits[0].stop is stops[0] and plan.unserved[0].stop is stops[1]
    assert plan.routes[0].vehicle == van and plan.routes[0].start_load == (5, 0)


def test_an_instance_builds_a_stop_when_asked():
    instance = Instance(coords=[(0, 0), (3, 4)], ids=["yard", 7], service_time=[0, "10min"])
    visit = filo2x.assess(instance, [["7"]]).plan.routes[0].visits[0]
    assert visit.stop == Stop(id="7", location=XY(3, 4), service=timedelta(minutes=10))
    assert visit.departure == 15


def test_stops_are_added_replaced_and_removed_with_their_links():
    slow = Vehicle(profile=Profile(service_time={"a": HOUR, "b": "5min"}))
    links = {"precedences": [["a", "b"]], "alternatives": [["a"]], "vehicles": [slow]}
    shipment = Shipment(pickup="c", delivery="d")
    problem = line(*map(stop, "abcd"), shipments=[shipment], **links)
    changed = problem.with_stops(stop("e"), stop("b", 5)).without_stops("a", "c", "d")
    rest = [Vehicle(profile=Profile(service_time={"b": 5}))]
    assert changed == line(stop("b", 5), stop("e"), precedences=[["b"]], vehicles=rest)
    with pytest.raises(InstanceError, match="ends of a shipment; remove both"):
        problem.without_stops("c")
    with pytest.raises(InstanceError, match="no stop has the id 'yard'"):
        problem.without_stops("yard")
    assert filo2x.solve(changed.without_stops("b", "e"), iterations=5).plan.routes == ()


def test_matrices_are_copied_compared_by_value_and_follow_their_stops():
    def problem(table):
        return Problem(
            depots=[Depot(id="yard", location=MatrixIndex(2))],
            stops=[Stop(id=id_, location=MatrixIndex(row)) for row, id_ in enumerate("ab")],
            vehicles=[Vehicle(profile=Profile(durations=table))],
            matrix=table,
        )

    rows = [[0, None, 1], [4, 0, 2], [8, 16, 0]]
    array = np.array(rows, dtype=float)
    first = problem(array)
    array[0, 2] = 99
    assert first == problem(rows) == Problem.from_json(first.to_json()) != problem(array)
    assert first != replace(first, vehicles=problem(array).vehicles)
    assert only_route(first.without_stops("a")).distance == 18


def test_times_count_from_the_first_day_or_else_a_placeholder():
    van = Vehicle(shift=("08:00", time(17)))
    assert only_route(line(stop(), vehicles=[van])).end == datetime(1970, 1, 1, 10)
    assert only_route(line(stop(), vehicles=[van], date=date(2027, 3, 1))).end == at(10)
    late = stop(windows=[TimeWindow(start=at(12))], release=at(0) - 100 * HOUR)
    assert only_route(line(late, vehicles=[van])).end == at(13)


def test_a_changed_problem_keeps_its_day():
    day = timedelta(days=1)
    today = stop("a", windows=[TimeWindow(at(9), at(10))])
    problem = line(today, stop("b"), vehicles=[Vehicle(shift=("08:00", "17:00"))])
    waiting = stop("c", windows=[TimeWindow(at(9) - day, at(12))])
    assert only_route(problem.with_stops(waiting)).end == at(10)
    assert only_route(problem.without_stops("a")).end == at(10)
    tomorrow = stop("d", windows=[TimeWindow(at(9) + day, at(10) + day)])
    assert only_route(problem.without_stops("a", "b").with_stops(tomorrow)).end == at(10) + day


def test_a_replan_keeps_its_past_if_the_problem_starts_on_an_earlier_day():
    stops = [
        stop(id_, windows=[TimeWindow(at(hour), at(hour))]) for id_, hour in (("a", 9), ("b", 13))
    ]
    plan = filo2x.solve(line(*stops), iterations=5).plan
    earlier = line(*stops, date=date(2027, 2, 27))
    replan = filo2x.solve(earlier, initial=plan, now=at(11), iterations=5).plan
    assert [visit.start for visit in replan.routes[0].visits] == [at(9), at(13)]


@pytest.mark.parametrize("day", [date(2027, 3, 27), date(2027, 10, 30), date(2027, 6, 1)])
@pytest.mark.parametrize("is_dated", [True, False])
def test_a_night_is_right_when_summer_time_changes(day, is_dated):
    start = datetime.combine(day, time(23), LONDON)
    end = datetime.combine(day + timedelta(days=1), time(8), LONDON)
    rest = Break(duration=HOUR, window=("05:00", "05:00"))
    van = Vehicle(shift=(start, end) if is_dated else ("23:00", "08:00"), breaks=[rest])
    problem = line(stop("a", 30, windows=[TimeWindow(start, start + HOUR / 2)]), vehicles=[van])
    problem = problem.with_stops(stop("b", 30, windows=[TimeWindow(end - HOUR / 2, end)]))
    assert Problem.from_json(problem.to_json()) == problem
    route = only_route(Problem.from_json(problem.to_json()))
    assert (route.start, route.end, route.end.tzinfo) == (start, end, LONDON)
    assert route.duration == (end.timestamp() - start.timestamp()) / 60
    assert route.steps[1].start.time() == time(5)
    assert not filo2x.assess(problem, [["a", "b"]]).plan.violations
    violations = filo2x.assess(problem, [["b", "a"]]).plan.violations
    assert any("at 07:30 +1d, but must be by 23:30" in v.message for v in violations)


def test_the_hour_that_clocks_show_twice_survives():
    first = datetime(2027, 10, 31, 1, 30, tzinfo=LONDON)
    window = TimeWindow(first.replace(minute=10, fold=1), first.replace(fold=1))
    problem = Problem.from_json(line(stop(windows=[window])).to_json())
    assert only_route(problem).visits[0].start.astimezone(UTC).time() == time(1, 10)
    assert TimeWindow(first, window.start).end.fold == 1


def test_json_keeps_every_form_of_a_time():
    rest = Break(duration="5min", window=[(time(9), "10:00"), (700, 12 * HOUR)])
    vehicles = [
        Vehicle(shift=[time(8), None], breaks=[rest], end=None, max_distance="90km"),
        Vehicle(shift=(at(7), at(17)), max_route_duration=8 * HOUR, cost_per_distance="2/km"),
    ]
    windows = [TimeWindow(end=at(9)), TimeWindow(at(11) + timedelta(microseconds=1))]
    stops = stop(windows=windows, late_cost="30/h", max_lateness=400 * 24 * HOUR), stop("\"'é")
    problem = line(*stops, vehicles=vehicles, speed="30km/h", distance_unit="km", buffer=HOUR)
    assert Problem.from_json(problem.to_json()) == problem
    assert Problem.json_schema()["required"] == ["format", "version", "depots", "stops"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2 of the format.*upgrade filo2x"),
        ({"format": "other", "stops": 1}, "^format: "),
        ({"depots": None}, "^depots: it should be a valid array"),
        ({"vehicles": [{"profile": 0}]}, "'profiles' has no such entry"),
        ({"vehicles": [{"shift": ["8", "9"]}]}, "shift must be"),
        ({"service": 10}, r"^stops\[0\].service \(id 'a'\): it should be a valid string"),
        ({"service": "10min"}, "a duration like 'PT10M'"),
        ({"servce": "PT1M"}, r"stops\[0\].servce \(id 'a'\): there is no such key"),
        ({"location": {"lat": 1}}, "the key 'lon' is missing"),
        ({"location": {"x": "1", "y": 2}}, r"location.x \(id 'a'\): it should be a valid number"),
        ({"release": "2027-03-01T08:00[Nowhere/Else]"}, "time zone 'Nowhere/Else' is unknown"),
        ({"release": "2027-13-01T08:00"}, "month must be in"),
        ({"delivery": -1}, "stop 'a' has delivery -1"),
    ],
)
def test_bad_json_is_refused_with_its_place(change, message):
    document = json.loads(line(stop()).to_json())
    is_top = change.keys() & {"version", "format", "depots", "vehicles"}
    (document if is_top else document["stops"][0]).update(change)
    with pytest.raises(InstanceError, match=message):
        Problem.from_json(json.dumps(document))


@pytest.mark.parametrize("text", ["", "[]", "{", "[" * 10_000, b"\xff", "\ud800", None])
def test_text_that_is_no_problem_is_refused(text):
    with pytest.raises(InstanceError):
        Problem.from_json(text)


def test_the_command_and_read_take_the_json(tmp_path):
    path, plan = tmp_path / "day.json", tmp_path / "plan.json"
    path.write_text(line(stop(windows=[TimeWindow(at(9), at(10))])).to_json())
    assert main(["solve", str(path), "--iterations", "5", "-q", "-o", str(plan)]) == 0
    assert json.loads(plan.read_text())["cost"] == 120
    assert filo2x.assess(filo2x.read(path), plan).plan.routes[0].visits[0].start == 540
    assert filo2x.assess(filo2x.read(path, max_distance=100), plan).plan.violations


AWARE = datetime(2027, 3, 1, 9, tzinfo=UTC)


@pytest.mark.parametrize(
    ("build", "message", "argument"),
    [
        (lambda: line(stop(status="pending")), "status of stop 'a' must be one of", "status"),
        (lambda: line(stop(3)), "id of stop 3 must be a string", "id"),
        (lambda: line(stop(service=10)), "must be a timedelta", "service"),
        (lambda: line(stop(skills="cold")), "must be a list of str", "skills"),
        (lambda: line(stop(windows=[("8:00", "9:00")])), "list of TimeWindow", "windows"),
        (lambda: line(stop("demand", prize=-1)), "^stop 'demand' has prize -1", "prize"),
        (lambda: line(stop(service=-HOUR)), "^stop 'a' has service time -60", "service"),
        (lambda: line(stop(priority=0.5)), "^stop 'a' has priority", "priority"),
        (lambda: line(stop(prize="high")), "stop 'a'", "prize"),
        (lambda: line(stop(allowed_vehicles=["Bo"])), "^stop 'a' allows", "allowed_vehicles"),
        (lambda: line(stop(x="1")), "location of 'a' must hold numbers", "location"),
        (lambda: line(stop(x=np.nan)), "^stop 'a' is at", "location"),
        (lambda: line(stop(delivery=1)), "has no capacity", "capacity"),
        (lambda: line(stop(delivery={"kg": 1})), "no vehicle has a capacity", "delivery"),
        (lambda: line(stop(), stop()), "several stops or depots have the id 'a'", None),
        (lambda: line(stop(), vehicles=[Vehicle(start=0)]), "id of a depot", "start"),
        (lambda: line(stop(), vehicles=[Vehicle(end="a")]), "id of a depot", "end"),
        (lambda: line(stop(), precedences=[["a", 1]]), "by their ids, not 1", "precedences"),
        (lambda: line(Stop(id="a", location=LatLon(1, 2))), "of one kind", "location"),
        (lambda: line(stop(), matrix=[[0, 1], [1, 0]]), "must be a MatrixIndex", None),
        (lambda: line(stop(), speed="30km/h"), "give distance_unit", "distance_unit"),
        (lambda: line(stop(release=at(9)), distance_unit="m"), "need a travel time", None),
        (lambda: TimeWindow(at(12), at(10)), "ends before it starts", None),
        (lambda: TimeWindow(at(8), AWARE), "only one end", None),
        (
            lambda: line(
                stop(windows=[TimeWindow(AWARE)]), vehicles=[Vehicle(shift=(at(8), None))]
            ),
            "has no time zone, but other times have one",
            None,
        ),
    ],
)
def test_bad_input_is_refused_in_the_problems_own_words(build, message, argument):
    with pytest.raises(InstanceError, match=message) as caught:
        build()
    assert argument in (None, caught.value.argument)


def test_from_instance_keeps_a_tables_dates_and_vrooms_seconds(tmp_path):
    options = {"fleet": ROOT / "instances/vans.csv", "speed": "30km/h", "date": "2026-03-02"}
    instance = filo2x.read(ROOT / "instances/orders.csv", **options)
    problem = Problem.from_instance(instance)
    routes = [[stop.id for stop in problem.stops[:5]]]
    ours, theirs = (filo2x.assess(p, routes, [0]).plan for p in (problem, instance))
    assert ours.cost == pytest.approx(theirs.cost) and ours.routes[0].end.date() == date(2026, 3, 2)

    job = {"id": 1, "location_index": 1, "service": 300, "time_windows": [[3600, 7200]]}
    vehicle = {"id": 1, "start_index": 0, "end_index": 0}
    matrices = {"car": {"durations": [[0, 600], [600, 0]]}}
    path = tmp_path / "vroom.json"
    path.write_text(json.dumps({"jobs": [job], "vehicles": [vehicle], "matrices": matrices}))
    route = only_route(Problem.from_instance(filo2x.read(path)))
    assert (route.end.time(), route.cost) == (time(1, 15), pytest.approx(1200))
