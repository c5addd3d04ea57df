"""A planner's day through the command: late orders, pins, edits, slack and fair routes."""

import json

import numpy as np
import openpyxl
import pytest

import filo2x
from filo2x import Instance, Vehicle
from tests.support import effort, needs_compiled

FLEET = """Vehicle,Driver,Capacity (kg),Shift,Status
Van 1,A,10,08:00-18:00,
Van 2,B,10,08:00-18:00,
Van 3,C,10,08:00-18:00,
"""
STOPS = """Customer,Order,x,y,kg,Window,Status
Depot,D,0,0,0,,
East,1,30,0,3,08:00-09:00,
Far east,2,60,0,3,,
Farthest,3,90,0,3,,
West,4,-30,0,4,08:00-09:00,
Far west,5,-60,0,4,,
"""
DAY = "day.csv --fleet fleet.csv"


@pytest.fixture
def plan(run, file):
    """Solves the day, and returns each vehicle's stops, the JSON and stderr."""

    def plan(flags="", stops=STOPS, fleet=FLEET):
        file(stops, "day.csv"), file(fleet, "fleet.csv")
        code, out, err = run(f"solve {DAY} --iterations 300 --json {flags}")
        assert code == 0, err
        result = json.loads(out)
        return dict(zip(result["vehicle_names"], result["route_ids"], strict=True)), result, err

    return plan


MORNING = {"Van 2": ["East", "Far east", "Farthest"], "Van 1": ["West", "Far west"]}


@pytest.fixture
def morning(plan, file):
    rows = "".join(f"{van},{stop}\n" for van, stops in MORNING.items() for stop in stops)
    file(f"Vehicle,Id\n{rows}", "manual.csv")
    assert plan("--initial manual.csv -o am.json -o am.xlsx")[0] == MORNING


@pytest.mark.parametrize("earlier", ["am.json", "am.xlsx"])
def test_a_late_order_goes_on_a_van_that_has_not_left(morning, plan, earlier):
    stops = STOPS + "Late,6,61,0,1,,\n"
    routes, _, err = plan(f"--initial {earlier}", stops)
    assert "Late" in routes["Van 2"] and "5 stops on the same vehicle, 0 on another, 1 new" in err
    routes, result, _ = plan(f"--initial {earlier} --now 08:45", stops)
    assert (
        routes == MORNING | {"Van 3": ["Late"]} and result["timetables"][2]["start"][0] == "08:45"
    )


@pytest.mark.parametrize("earlier", ["am.json", "am.xlsx"])
def test_a_second_order_of_a_customer_does_not_lose_the_plan(morning, plan, earlier):
    stops = STOPS.replace("West,4", "West,9,-30,0,1,,\nWest,4")
    routes = plan(f"--initial {earlier} --now 08:10", stops)[0]
    assert routes == {"Van 2": ["1", "2", "3"], "Van 1": ["4", "5"], "Van 3": ["9"]}


def test_a_start_that_matches_few_stops_says_why(morning, plan):
    err = plan("--initial am.json", STOPS.replace("est,", "est2,").replace("ast,", "ast2,"))[2]
    assert "warning: only 0 of the initial plan's 5 stops" in err


def test_a_broken_van_keeps_what_it_has_done(morning, plan):
    fleet = FLEET.replace("B,10,08:00-18:00,", "B,10,08:00-18:00,broken")
    routes = plan("--initial am.json --now 08:45", fleet=fleet)[0]
    assert routes["Van 2"] == ["East"] and sorted(routes["Van 3"]) == ["Far east", "Farthest"]


def test_marks_outrank_the_clock(morning, plan):
    stops = STOPS.replace("90,0,3,,", "90,0,3,,done").replace("-60,0,4,,", "-60,0,4,,cancelled")
    routes, result, _ = plan("--initial am.json --now 08:45", stops)
    assert routes == {"Van 2": ["East", "Farthest", "Far east"], "Van 1": ["West"]}
    assert result["timetables"][0]["start"][2:4] == ["08:45", "09:15"]
    assert result["unserved"][0]["reason"] == "it is marked as cancelled"


def test_pins_and_frozen_routes(morning, plan, run):
    routes = plan("--pin 'Far west=Van 3' --pin Farthest=last")[0]
    assert "Far west" in routes["Van 3"] and any(
        stops[-1] == "Farthest" for stops in routes.values()
    )
    routes = plan("--initial am.json --freeze 'van 2'", STOPS + "Late,6,61,0,1,,\n")[0]
    assert routes["Van 2"] == MORNING["Van 2"] and any("Late" in stops for stops in routes.values())
    for flags, words in (
        ("--now 9:00", "--initial"),
        ("--initial am.json --freeze 7", "'7'"),
        ("--pin East=Bus", "'Bus'"),
    ):
        code, _, err = run(f"solve {DAY} {flags}")
        assert code == 2 and words in err


@pytest.mark.parametrize(("column", "value"), [("Vehicle", "van 1"), ("Route", 2)])
@pytest.mark.parametrize("stop", ["East", "Farthest"])
def test_one_changed_cell_moves_a_stop(morning, run, tmp_path, column, value, stop):
    book = openpyxl.load_workbook(tmp_path / "am.xlsx")
    header, *rows = book["Visits"].rows
    next(row for row in rows if row[2].value == stop)[
        [c.value for c in header].index(column)
    ].value = value
    book.save(tmp_path / "am.xlsx")
    code, _, err = run(f"check {DAY} am.xlsx -o marked.xlsx -o marked.html -o marked.json")
    assert code == 1 and "carries 11 kg, over the capacity of 10 by 1 kg" in err
    assert ("min late" in err) == (stop == "East")
    checked = json.loads((tmp_path / "marked.json").read_text())
    assert stop in dict(zip(checked["vehicle_names"], checked["route_ids"], strict=True))["Van 1"]
    violations = list(openpyxl.load_workbook(tmp_path / "marked.xlsx")["Broken rules"].values)[1:]
    assert len(violations) == 1 + (stop == "East")


def test_assess_lists_every_violation():
    day = Instance(
        coords=[(0, 0), (9, 0), (9, 9), (0, 9)],
        demands=[0, 2, 2, 2],
        capacity=3,
        time_windows=[None, (0, 5), (0, 10), None],
    )
    result = filo2x.assess(day, [[1, 2]])
    assert result.cost == pytest.approx(18 + 162**0.5) and len(result.faults) == 4
    assert "customer 3 is not visited" in result.faults[0] and "(8 late)" in result.faults[3]
    assert (
        filo2x.assess(
            Instance(coords=day.coords, demands=day.demands, capacity=6), [[1, 2, 3]]
        ).faults
        == []
    )


def test_a_buffer_and_a_speed_factor(plan, run):
    starts = [t["start"][1] for t in plan("--buffer 10 --speed-factor 0.75")[1]["timetables"]]
    assert starts == ["08:40", "08:40"]
    for flags in ("--buffer 31", "--buffer 21 --speed-factor 0.75"):
        code, _, message = run(f"solve {DAY} {flags}")
        assert code == 3 and "East" in message


def test_waiting_is_shown_with_its_remedy(plan):
    stops = STOPS.replace("-60,0,4,,", "-60,0,4,15:00-16:00,")
    assert "--minimize duration" in plan("", stops)[2].split("\nwaiting ")[1]
    assert "--minimize duration" not in plan("--minimize duration", stops)[2]


@pytest.mark.parametrize(
    ("row", "remedy"),
    [
        ("Far,6,70,0,1,08:00-09:00,", "if it may arrive by 09:10"),
        ("Big,6,1,0,12,,", "fits on Van 3 if that vehicle carries 2 kg more"),
    ],
)
def test_an_unserved_stop_gets_the_smallest_change_that_serves_it(morning, plan, row, remedy):
    (left_out,) = plan("--initial am.json --allow-unserved", f"{STOPS}{row}\n")[1]["unserved"]
    assert left_out["reason"].endswith(remedy)


def town(seed, stops):
    rng = np.random.default_rng(seed)
    vans = [Vehicle(name=f"Van {index}", capacity=60, count=1) for index in range(16)]
    places, demands = rng.uniform(0, 50, (200, 2)), [0, *rng.integers(1, 9, 199)]
    return Instance(
        coords=places[: stops + 1],
        demands=demands[: stops + 1],
        vehicles=vans,
        service_time=8,
        speed=1,
        ids=[f"s{n}" for n in range(stops + 1)],
    )


@needs_compiled
def test_stability_keeps_stops_with_their_drivers():
    first = filo2x.solve(town(0, 120), iterations=5000)
    free, kept = (
        filo2x.solve(town(0, 130), initial=first, iterations=20_000, stability=stability)
        for stability in (0, True)
    )
    assert len(kept.moved) < min(10, len(free.moved)) and kept.cost < 1.1 * free.cost
    assert kept.cost == pytest.approx(filo2x.check(kept.instance, kept.routes, kept.vehicles))


@pytest.mark.quality
@pytest.mark.parametrize("measure", ["duration", "stops", "load"])
def test_balance_evens_out_routes(measure, caplog):
    caplog.set_level("INFO")
    results = [
        filo2x.solve(town(1, 70), iterations=effort(30_000, 50), balance=b) for b in (None, measure)
    ]
    totals = (
        {"duration": r.route_durations, "stops": list(map(len, r.routes)), "load": r.route_loads}
        for r in results
    )
    unbalanced, balanced = (np.ptp(total[measure]) for total in totals)
    assert (
        balanced < 0.6 * unbalanced
        and results[1].cost < 1.1 * results[0].cost
        and "% in cost" in caplog.text
    )
    assert results[1].cost == pytest.approx(filo2x.check(results[1].instance, results[1].routes))


@pytest.mark.quality
@pytest.mark.parametrize("seed", range(3))
def test_routes_become_equal_if_that_is_worth_its_cost(seed):
    """Two far villages fill a van each, and four stops lie beside the depot."""
    centres = np.repeat([(0, 0), (100, 0), (-100, 0), (0, 5)], [1, 23, 23, 4], axis=0)
    coords = centres + np.random.default_rng(seed).uniform(-4, 4, centres.shape)
    instance = filo2x.Instance(coords=coords, demands=[0] + [1] * 50, capacity=23)
    options = {"balance": "stops", "iterations": 20_000, "solvers": 1}
    usual, even = (filo2x.solve(instance, balance_worth=w, **options) for w in (None, 2))
    assert sorted(map(len, usual.routes)) == [4, 23, 23]
    assert sorted(map(len, even.routes)) == [16, 17, 17] and even.cost < 2.1 * usual.cost


@pytest.mark.parametrize(
    ("balance", "worth"), [(None, 1), ("stops", 0), ("stops", 30), ("load", "x")]
)
def test_a_wrong_worth_of_balance_is_refused(balance, worth):
    with pytest.raises(filo2x.InstanceError, match="balance_worth"):
        filo2x.solve(town(1, 5), balance=balance, balance_worth=worth)
