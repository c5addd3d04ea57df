"""A saved plan is read back as the same plan, and starts a re-plan, whatever its ids and format."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import filo2x

CASES = Path(__file__).parent / "cases" / "stored"
QUICK = "--speed 30km/h --iterations 30"


@pytest.fixture
def command(run, tmp_path):
    """Runs a command that must succeed beside copies of the cases, and returns its stdout."""
    shutil.copytree(CASES, tmp_path, dirs_exist_ok=True)

    def command(words):
        code, out, err = run(words)
        assert code == 0, err
        return out

    return command


@pytest.mark.parametrize("suffix", ["json", "xlsx", "csv"])
@pytest.mark.parametrize("name", ["dup", "noid"])
def test_a_made_up_id_is_no_identity(command, name, suffix):
    command(f"solve {name}.csv --capacity 10 {QUICK} --all-columns -o p.{suffix}")
    words = f"solve {name}2.csv --capacity 10 {QUICK} --initial p.{suffix} --now 09:30 --json"
    later = json.loads(command(words))
    assert later["routes"] == [[1, 2]] and later["timetables"][0]["start"][1:3] == [
        "10:00",
        "15:00",
    ]


def test_a_new_order_above_a_served_one_does_not_take_its_id(command, run, file):
    header, depot, *rows = (CASES / "dup.csv").read_text().splitlines()
    file("\n".join([header, depot, *rows[:2]]), "early.csv")
    file("\n".join([header, depot, *reversed(rows)]), "late.csv")
    command(f"solve early.csv --capacity 10 {QUICK} -o p.json")
    words = f"solve late.csv --capacity 10 {QUICK} --initial p.json --now 09:30 --json"
    assert json.loads(command(words))["route_ids"] == [["Grocer (2)", "Baker"], ["Grocer"]]
    file("\n".join([header, depot, *reversed(rows)]).replace(",1,08:00", ",2,08:00"), "late.csv")
    code, _, err = run(words)
    assert code == 2 and "cannot tell whether" in err and "Grocer" in err


@pytest.mark.parametrize("suffix", ["xlsx", "csv"])
@pytest.mark.parametrize(
    "problem",
    [
        "own-vehicle.csv --capacity 2 --ignore-column Vehicle",
        "sparse.csv --capacity 4",
        "van-01.csv --fleet van-01.fleet.csv --speed 1",
    ],
)
def test_the_user_s_columns_and_names_are_no_edits(command, problem, suffix):
    first = json.loads(
        command(f"solve {problem} --iterations 30 --all-columns -o p.{suffix} --json")
    )
    assert command(f"check {problem} p.{suffix}") == f"valid: cost {first['cost']}\n"
    again = json.loads(
        command(f"solve {problem} --initial p.{suffix} --freeze 1 --freeze 2 --json")
    )
    for key in ("route_ids", "vehicle_names"):
        assert again.get(key) == first.get(key)


@pytest.mark.parametrize("now", ["2026-03-03 11:00", "11:00 +1d"])
@pytest.mark.parametrize("suffix", ["json", "xlsx", "csv"])
def test_now_may_name_a_later_day(command, now, suffix):
    words = f"solve days.csv --fleet days-van.csv {QUICK}"
    command(f"{words} --all-columns -o p.{suffix}")
    past = json.loads(command(f"{words} --initial p.{suffix} --now '{now}' --json"))["past"]
    assert past["now"] == 35 * 60 and past["fixed_stops"][:2] == ["Ash", "Birch"]


@pytest.fixture
def week(file):
    """Returns the command for a driver who works on Monday and Tuesday, with a stop on Tuesday."""
    rows = (f"Ann,52.99,-1.12,2027-01-0{day} 07:30,2027-01-0{day} 16:30\n" for day in (4, 5))
    file("Driver,Home lat,Home lon,Shift start,Shift end\n" + "".join(rows), "f.csv")
    file("id,lat,lon,From\nB,52.97,-1.14,2027-01-05 09:00\n", "w.csv")
    return f"solve w.csv --fleet f.csv {QUICK}"


def test_dated_shifts_show_dates_and_plain_names(command, week):
    plan = json.loads(command(f"{week} --json"))
    assert plan["vehicle_names"] == ["Ann (Tue)"]
    assert plan["timetables"][0]["start"][1] == "2027-01-05 09:00"


@pytest.mark.parametrize(("now", "done"), [("2027-01-04 12:00", []), ("2027-01-05 12:00", ["B"])])
def test_a_plan_that_starts_on_a_later_day_keeps_its_dates(command, week, tmp_path, now, done):
    command(f"{week} --all-columns -o p.csv")
    text = (tmp_path / "p.csv").read_text().replace("Ann (Tue)", "Ann at Ann (start) (2)")
    (tmp_path / "p.csv").write_text(text)  # This is the name that version 0.3 gave her.
    later = json.loads(command(f"{week} --initial p.csv --now '{now}' --json"))
    assert later["past"]["fixed_stops"] == done and later["vehicle_names"] == ["Ann (Tue)"]


def test_a_time_of_day_needs_hours_to_count_from(command, run, file):
    file("id,lat,lon,service\nDepot,52,1,0\nAsh,52.1,1,5\n", "a.csv")
    command(f"solve a.csv {QUICK} -o p.json")
    code, _, err = run(f"solve a.csv {QUICK} --initial p.json --now 08:05")
    assert code == 2 and "give a shift, or the depot's hours" in err


def test_prices_are_written_as_numbers(command, tmp_path):
    command(f"solve prices.csv --depot 52.49,-1.8 --capacity 90 {QUICK} --all-columns -o p.csv")
    rows = csv.DictReader((tmp_path / "p.csv").read_text().splitlines())
    assert {(r["service_min"], r["price"]) for r in rows} == {("2.0", "9.50"), ("3.5", "7.25")}


RELEASED = Path(__file__).parent.parent / "released"


@pytest.mark.parametrize(
    ("folder", "stops", "fleet", "plans"),
    [
        ("d0831b7", "stops.csv", "fleet.csv", "plan.* all-columns.csv"),
        ("65ec7e2", "orders.csv", "vans.csv", "reloads.*"),
    ],
)
def test_every_released_format_serves_as_the_initial_plan(folder, stops, fleet, plans):
    folder = RELEASED / folder
    day = filo2x.read(folder / stops, fleet=folder / fleet, speed=1)
    paths = [path for pattern in plans.split() for path in folder.glob(pattern)]
    wanted = filo2x.assess(day, next(path for path in paths if path.suffix == ".json"))
    assert len(paths) >= 4
    for path in paths:
        for options in ({}, {"now": "09:05"}):
            result = filo2x.solve(day, initial=path, iterations=0, **options)
            assert (result.route_ids, result.vehicles) == (wanted.route_ids, wanted.vehicles), path
