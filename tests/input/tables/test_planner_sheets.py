"""Sheets as planners keep them, from `cases/`, through the command."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import filo2x

CASES = Path(__file__).with_name("cases")


@pytest.fixture
def solve(run, tmp_path):
    """Returns the JSON result and stderr."""
    shutil.copytree(CASES, tmp_path, dirs_exist_ok=True)

    def solve(line):
        capacity = "" if "--capacity" in line or ".vrp" in line else "--capacity 10"
        code, out, err = run(f"solve {line} {capacity} --json --iterations 300")
        assert code == 0, err
        return json.loads(out), err

    return solve


def warnings(err):
    return [line for line in err.splitlines() if "warning" in line]


def visited(result):
    return sorted(sorted(route) for route in result["route_ids"])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("quantity-and-weight.csv --capacity 1000", ["Weight kg", "--column demand=Qty"]),
        ("two-depots.csv --capacity 10", ["Depot South", "--depot"]),
        ("thousands.csv --capacity 2000", ["1.200", "--decimal ,"]),
        ("failed-geocode.csv --capacity 10", ["far from", "line 3: 'A'"]),
        ("swapped-row.csv --capacity 10", ["is among them", "line 3: 'A'"]),
        ("uncalculated.xlsx --capacity 100", ["'demand'", "no stored value", "line 3"]),
    ],
)
def test_a_doubtful_table_is_refused(solve, run, line, words):
    code, _, err = run(f"solve {line}")
    assert code == 2 and [word for word in words if word not in err] == []


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("eastings.csv -o x.geojson", ["GeoJSON expects latitude and longitude"]),
        ("monday.csv --service-time 5", ["service time has no effect"]),
        ("monday.csv --all-columns", ["--all-columns has no effect"]),
        ("monday.csv --ignore-column nope", ["nope has no effect"]),
    ],
)
def test_warnings_are_shown_and_the_table_is_solved(solve, line, words):
    text = "\n".join(warnings(solve(line)[1]))
    assert [word for word in words if word not in text] == []


@pytest.mark.parametrize(
    ("line", "routes"),
    [
        ("depot-last.csv --ignore-column nothing", [["Bakery", "Chemist"]]),
        ("customer-called-total.csv --capacity 20", [["East", "North", "Total"]]),
        ("hidden-sheet.xlsx --capacity 60", [["a", "b", "c"]]),
        ("german-cp1252.csv --capacity 2000", [["Bäckerei", "Café"]]),
        ("german-cp1252.csv --capacity 1500", [["Bäckerei"], ["Café"]]),
        ("thousands.csv --capacity 2000 --decimal ,", [["A"], ["B"]]),
        ("repeated-customer.csv", [["1001", "1002"]]),
        ("quantity-and-weight.csv --ignore-column 'Weight kg'", [["A", "B"]]),
        ("collection.csv --ignore-column type", [["A", "B"]]),
    ],
)
def test_who_is_visited(solve, line, routes):
    result, err = solve(line)
    assert visited(result) == routes
    assert [warning for warning in warnings(err) if "nothing" not in warning] == []


@pytest.mark.parametrize(
    ("line", "cost"),
    [
        ("stops.csv --matrix matrix-zero-triangle.csv", 35),
        ("compound-headings.csv", 20),
        ("repeated-customer.csv", 10),
        ("two-line-address.csv", 10),
        ("stops.csv --matrix matrix-long.csv", 36),
        ("stops.csv --matrix matrix-extra-stop.csv", 36),
        ("stops.csv --matrix matrix-title-indent.csv", 36),
        ("stops.csv --matrix matrix-null.csv", 37),
        ("stops.csv --matrix matrix-osrm.json", 37),
        ("sparse-numbers.vrp", 15),
    ],
)
def test_costs(solve, line, cost):
    assert solve(line)[0]["cost"] == cost


@pytest.mark.parametrize("name", ["hemispheres.csv", "one-cell.csv"])
def test_latitude_and_longitude(name):
    latlon = filo2x.read(CASES / name, capacity=10).latlon
    assert latlon[:2].tolist() == [[51.5, -0.12], [51.51, -0.1]]


def test_one_line_says_how_the_table_was_read(solve, run):
    assert solve("quantity-and-weight.csv --column demand=Qty")[1].splitlines()[0] == (
        '2 stops, depot "depot"; id; lat, lon; demand = "Qty"; straight-line costs in metres; '
        'not used: "Weight kg"'
    )
    assert "in kg" in (err := solve("german-cp1252.csv --capacity 2000")[1]) and "cp1252" in err
    assert run("solve monday.csv --capacity 2 --iterations 1 --quiet")[2] == ""


@pytest.mark.parametrize("name", ["delivery-window.csv", "two-row-header.xlsx"])
def test_windows_are_obeyed(solve, run, name):
    assert "--speed" in run(f"solve {name} --capacity 10")[2]
    result, err = solve(f"{name} --speed 30km/h --vehicles 1")
    assert result["route_ids"] == [["A", "B"]] and result["timetables"][0]["start"][2] == "14:00"
    assert not warnings(err)


def test_service_times_are_obeyed(solve):
    result, err = solve("start-end-service.csv")
    assert visited(result) == [["a"], ["b"]] and 'service = "service_time_min"' in err


def test_an_open_quote_is_an_error_with_its_line(solve, run):
    code, _, err = run("solve open-quote.csv --capacity 20")
    assert code == 2 and "line 3: a quote is left open" in err


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_mondays_plan_starts_tuesdays(solve, run, suffix):
    solve(f"monday.csv --capacity 2 -o plan.{suffix}")
    _, out, err = run(
        f"solve tuesday.csv --capacity 2 --initial plan.{suffix} --iterations 0 --json"
    )
    assert visited(json.loads(out)) == [["A", "E"], ["C", "D"]]
    assert "3 stops kept, 1 dropped ('B'), 1 new" in err
    assert run(f"check monday.csv plan.{suffix} --capacity 2")[:2] == (0, "valid: cost 44\n")
    assert "no stop has the id 'B'" in run(f"check tuesday.csv plan.{suffix} --capacity 2")[2]


@pytest.mark.parametrize("delimiter", ",;\t")
def test_ids_stay_text_in_any_locale_and_read_back(solve, run, tmp_path, delimiter):
    solve("formula-ids.csv -o x.csv")
    lines = (tmp_path / "x.csv").read_text("utf-8-sig").splitlines()
    cells = [cell for row in csv.reader(lines, delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "\uff1d"))]
    assert run("check formula-ids.csv x.csv --capacity 10")[0] == 0


def test_a_stated_cost_is_compared_at_its_own_precision(solve, run, file):
    assert run("check one-decimal.vrp one-decimal.sol")[0] == 0
    for cost in ("282.6", "282.80"):
        file(f"Route #1: 1\nCost {cost}\n", "wrong.sol")
        assert run("check one-decimal.vrp wrong.sol")[0] == 1


@pytest.mark.parametrize("name", ["Golden_3", "Li_25"])
def test_published_costs_with_few_decimals(run, public, name):
    path = public / "classic" / name
    assert run(f"check {path}.vrp {path}.sol --rounding exact")[0] == 0


def test_a_picture_needs_no_capacity(solve, run, tmp_path):
    solve("monday.csv -o plan.json")
    assert run("plot monday.csv plan.json -o a.svg")[0] == 0
    assert "<!-- depot -->" in (svg := (tmp_path / "a.svg").read_text()) and "<!-- C -->" in svg
