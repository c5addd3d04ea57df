"""Promised times: how they are made, stored, kept by re-plans, and listed when they are broken."""

import json
from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest

import filo2x
from filo2x import Instance, InstanceError, Vehicle, VehicleState
from tests.rules.days import day, some_rules
from tests.support import effort

STOPS = """Id,x,y,Window,Status
Depot,0,0,,
A,30,0,08:00-12:00,
B,60,0,,
C,90,0,,
"""
FLEET = "Vehicle,Shift\nVan 1,08:00-18:00\n"
SOLVE = "solve day.csv --fleet fleet.csv --iterations 100"
QUICK = {"iterations": effort(200, 10), "solvers": 1}


def line(xs, vehicles=None, **options):
    """Return a day whose stops lie on a line, and have their positions as ids."""
    vehicles = vehicles or [Vehicle(name="Van", count=1)]
    ids = ["yard", *map(str, xs)]
    return Instance(coords=[(x, 0) for x in (0, *xs)], ids=ids, vehicles=vehicles, **options)


def promised(instance, routes, length, **options):
    """Return the plan that has these routes, with promises."""
    plan = filo2x.assess(instance, routes, **options)
    return filo2x.solve(instance, initial=plan, frozen=plan.plan.numbers, promise=length).plan


def spans(plan):
    return {promise.id: (promise.start, promise.end) for promise in plan.promises}


@pytest.fixture
def morning(run, file):
    file(STOPS, "day.csv"), file(FLEET, "fleet.csv"), file("Route,Id\n1,A\n1,B\n1,C\n", "own.csv")
    outputs = "-o am.xlsx -o am.json -o am.csv --all-columns"
    code, _, err = run(f"{SOLVE} --initial own.csv --freeze 1 --promise 1h {outputs}")
    assert code == 0, err


def test_a_promise_lies_around_the_service_and_within_the_window():
    windows = [None, (95, 400), None, (0, 310), (390, 410)]
    plan = promised(
        line([100, 200, 300, 400], time_windows=windows), [["100", "200", "300", "400"]], 60
    )
    assert list(spans(plan).values()) == [(95, 155), (170, 230), (250, 310), (390, 410)]
    assert not plan.broken_promises


def test_a_workbook_with_promises_is_replaced_like_any_earlier_output(morning, run):
    code, _, err = run(f"{SOLVE} -o am.xlsx")
    assert code == 0, err


def test_check_names_the_promises_that_an_edit_breaks(morning, run):
    book = openpyxl.load_workbook("am.xlsx")
    next(row for row in book["Visits"].iter_rows() if row[2].value == "C")[1].value = 0.5
    book.save("am.xlsx")
    code, _, err = run("check day.csv am.xlsx --fleet fleet.csv")
    assert code == 0 and "a promise is broken: 'A'" in err


def test_the_workbook_has_a_sheet_for_customers(morning):
    rows = list(openpyxl.load_workbook("am.xlsx")["Promises"].values)
    assert rows[0][:5] == ("Id", "Promised from", "Promised until", "Expected", "Promise")
    assert rows[2][:5] == ("B", "08:30", "09:30", "09:00", "kept")


@pytest.mark.parametrize("earlier", ["am.json", "am.xlsx", "am.csv"])
def test_a_replan_keeps_the_promises_in_a_file(morning, run, file, earlier):
    file(STOPS + "New,-40,0,08:00-16:00,\n", "day.csv")
    _, out, err = run(f"{SOLVE} --initial {earlier} --promise 30 --json")
    result = json.loads(out)
    assert result["route_ids"] == [["A", "B", "C", "New"]] and "broken" not in err
    lengths = {p["id"]: p["minutes"][1] - p["minutes"][0] for p in result["promises"]}
    assert lengths == {"A": 60, "B": 60, "C": 60, "New": 30}
    assert "promises" not in json.loads(run(f"{SOLVE} --initial {earlier} --promise 0 --json")[1])


def test_each_broken_promise_is_listed(morning, run):
    code, _, err = run(f"{SOLVE} --initial am.xlsx --now 08:50 --late 'Van 1=45' -o noon.xlsx")
    assert code == 0 and "'B' was promised 08:30 to 09:30, but is served at 09:45" in err
    rows = list(openpyxl.load_workbook("noon.xlsx")["Promises"].values)
    assert [row[0] for row in rows if row[4] == "broken"] == ["A", "B", "C"]
    assert run("check day.csv noon.xlsx --fleet fleet.csv")[0] == 0


def test_a_van_waits_for_a_promise_when_a_stop_before_it_is_cancelled():
    options = {"service_time": [0, 100, 0]}
    plan = promised(line([10, 20], **options), [["10", "20"]], 20)
    later = filo2x.solve(line([10, 20], status=[None, "cancelled", None], **options), initial=plan)
    assert [(p.id, p.planned, p.is_kept) for p in later.plan.promises] == [("20", 110, True)]
    assert later.cost == 40


def test_a_promise_gives_way_if_the_day_is_otherwise_infeasible():
    plan = promised(line([10, 20], service_time=[0, 100, 0]), [["10", "20"]], 20)
    short_day = line([10, 20], [Vehicle(name="Van", count=1, shift=(0, 60))])
    for instance in (short_day, line([10, 20], short_day.vehicles, allow_unserved=True)):
        later = filo2x.solve(instance, initial=plan, **QUICK).plan
        assert [p.id for p in later.broken_promises] == ["20"]
        assert not later.violations and not later.unserved


def test_a_promised_stop_is_not_given_up_for_new_ones():
    van = [Vehicle(name="Van", count=1, capacity=2)]
    plan = promised(line([50], van, demands=[0, 2]), [["50"]], 60)
    busy = line([50, 1, 2], van, demands=[0, 2, 1, 1], allow_unserved=True)
    assert filo2x.solve(busy, initial=plan, **QUICK).route_ids == [["50"]]
    assert len(filo2x.solve(busy, initial=plan, promise=0, **QUICK).route_ids[0]) == 2


def test_a_second_van_keeps_the_promise_that_a_late_one_would_break():
    vans = [Vehicle(name=name, count=1) for name in ("Van 1", "Van 2")]
    instance = line([10, 20], vans, service_time=[0, 40, 0], time_windows=[(0, 500)] * 3)
    plan = promised(instance, [["10", "20"]], 20, vehicles=["Van 1"])
    late = [VehicleState(vehicle="Van 1", late=25)]
    later = filo2x.solve(instance, initial=plan, now=28, states=late, **QUICK)
    assert later.route_ids == [["10"], ["20"]]
    assert [promise.id for promise in later.plan.broken_promises] == ["10"]
    assert later.cost == 60  # The broken promise adds nothing.


def test_promises_of_an_earlier_day_are_dropped():
    def on(date):
        windows = [filo2x.TimeWindow(*(date.replace(hour=hour) for hour in (8, 12)))]
        stop = filo2x.Stop(id="a", location=filo2x.XY(5, 0), windows=windows)
        return filo2x.Problem(depots=[filo2x.Depot(id="d", location=filo2x.XY(0, 0))], stops=[stop])

    monday = filo2x.solve(on(datetime(2026, 3, 2)), promise=60, **QUICK).plan
    assert spans(monday) == {"a": (datetime(2026, 3, 2, 8), datetime(2026, 3, 2, 9))}
    assert filo2x.Plan.from_json(monday.to_json(), on(datetime(2026, 3, 2))).promises
    assert not filo2x.solve(on(datetime(2026, 3, 3)), initial=monday, **QUICK).plan.promises


@pytest.mark.parametrize("seed", range(effort(20, 4)))
def test_promises_change_no_time_and_a_quiet_replan_breaks_none(seed):
    instance = day(seed, 8, some_rules(seed) | {"unserved"})
    plain = filo2x.solve(instance, **QUICK).plan
    plan = filo2x.solve(instance, promise=25, **QUICK).plan
    assert plan == plain and len(plan.promises) == plan.is_served.sum()
    later = filo2x.solve(instance, initial=plan, now=[None, 90][seed % 2], seed=1, **QUICK).plan
    assert spans(later) == spans(plan) and not later.violations
    assert not later.broken_promises or later.objective[0] < plan.objective[0]


def test_bad_promises_are_refused(morning, run, file):
    assert "promise must be" in run(f"{SOLVE} --promise soon")[2]
    with pytest.raises(InstanceError, match="`promise` needs travel times"):
        filo2x.solve(Instance(latlon=[(51, 0), (51.1, 0)]), promise=60)
    with open("am.json") as text:
        document = json.load(text)
    file(json.dumps(document | {"promises": [{"id": "A", "minutes": [9, 8]}]}), "bad.json")
    assert "'promises' does not have the form" in run(f"{SOLVE} --initial bad.json")[2]


def test_an_order_that_can_only_be_late_is_served_late_at_a_cost(run, file):
    (
        file(STOPS + "Far,300,0,08:00-09:00,\n", "day.csv"),
        file(FLEET.replace("18", "22"), "fleet.csv"),
    )
    assert run(SOLVE)[0] == run(f"{SOLVE} --late-cost 30/h --max-lateness 1h")[0] == 3
    result = json.loads(run(f"{SOLVE} --late-cost 30/h --json")[1])
    assert result["cost"] == 600 + 240 / 2 and len(result["routes"][0]) == 4
    assert "needs a unit, like 30/h" in run(f"{SOLVE} --late-cost 30")[2]


def test_promises_belong_to_a_plan_and_its_edits():
    instance = line([10, 20])
    plan = filo2x.solve(instance, promise=20, **QUICK).plan
    assert not filo2x.solve(plan.instance, **QUICK).plan.promises
    assert plan.remove("20").broken_promises == (
        replace(plan.promises[1], planned=None, is_kept=False),
    )


def test_the_page_marks_a_broken_promise(morning, run, tmp_path):
    run(f"{SOLVE} --initial am.json --now 08:50 --late 'Van 1=45' -o noon.html")
    assert "broken promise: 08:30 to 09:30" in (tmp_path / "noon.html").read_text()
