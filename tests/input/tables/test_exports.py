"""Planners' own exports, from `exports/`: each is read rightly, or refused by name."""

import json
import math
import shutil
import tomllib
from pathlib import Path

import openpyxl
import pytest

import filo2x
from filo2x.input.tables.fields import STOPS, VEHICLES
from tests.support import ROOT, service_times

EXPORTS = Path(__file__).with_name("exports")
WITHOUT_SPEED = ("depot-loading", "merged-cells", "error-cell", "from-to-times")  # with no speed
SHOP = "--capacity 200 --column demand='Total weight'"


@pytest.fixture
def solve(run, tmp_path):
    """Returns the exit code, the JSON result and stderr."""
    shutil.copytree(EXPORTS, tmp_path, dirs_exist_ok=True)

    def solve(line):
        name, _, flags = line.partition(" ")
        file = next(path.name for path in EXPORTS.iterdir() if path.stem == name)
        if (EXPORTS / f"{name}.fleet.csv").exists():
            flags += f" --fleet {name}.fleet.csv"
        elif "--capacity" not in flags and "--vehicles" not in flags and name != "depots-sheet":
            flags += " --capacity 10"
        if name not in WITHOUT_SPEED and "--speed" not in flags:
            flags += " --speed 30km/h"
        code, out, err = run(f"solve {file} {flags} --json --iterations 400")
        return code, json.loads(out or "{}"), err

    return solve


@pytest.mark.parametrize(
    ("line", "routes", "cost"),
    [
        ("tonnes-on-kg", 3, None),
        ("kg-on-pounds", 3, 16.68),
        ("degrees-as-xy", 2, 15493.9),
        ("seconds", 3, None),
        ("unix-times", 2, None),
        ("fleet-kilometre", 1, 20.21),
        ("order-depot", 2, 155673.11),
        ("depot-loading", 2, 84.72),
        ("fleet-range", 2, 80060.46),
        ("fleet-amount", 2, 80060.46),
        ("bare-max-distance", 2, 80060.46),
        (
            "from-to-times --matrix from-to-times.roads.csv --durations from-to-times.roads.csv",
            2,
            53000,
        ),
        ("empties-back", 2, None),
        ("no-depot --depot 51.45,-2.58", 2, None),
        ("no-loads --vehicles 2 --depot 'Bakery (start)'", 1, None),
        ("appointments --vehicles 2", 2, None),
        ("fleet-driver", 2, None),
        ("fleet-max-stops", 2, None),
        ("fleet-total", 3, None),
        ("fleet-tabs", 2, None),
        ("return-flag", 2, 40030.23),
        ("payload", 1, None),
        ("units-in-cells --capacity 1500kg", 2, None),
        ("no-pickups", 1, None),
        ("depots-sheet", 2, None),
        ("drivers-homes", 2, 19171.34),
    ],
)
def test_routes_and_costs(solve, line, routes, cost):
    code, result, err = solve(line)
    assert code == 0 and len(result["routes"]) == routes, err
    assert cost is None or result["cost"] == pytest.approx(cost, abs=0.01)


@pytest.mark.parametrize(
    ("line", "vehicles"),
    [
        ("two-days", {"Tuesday van": "A B"}),
        (
            "assigned-driver --ignore-column 'Vehicle type'",
            {"Driver A": "Inn Kiosk", "Driver B": "Cafe School"},
        ),
        ("several-dates --date 2026-12-23", {"": "B"}),
        ("several-dates --date Thu", {"": "C"}),
        ("weekdays --date 2026-12-22", {"": "Cafe"}),
        ("weekdays --where Day!=Mon --where Day!=wed", {"": "Cafe"}),
        (f"shop-export {SHOP} --date 22/12/2026", {"": "5012"}),
        ("shipments", {"": "A1 A2 A2 (pickup) A3"}),
    ],
)
def test_who_serves_whom(solve, line, vehicles):
    code, result, err = solve(line)
    assert code == 0, err
    stops = [" ".join(sorted(route)) for route in result["route_ids"]]
    assert dict(zip(result.get("vehicle_names", [""]), stops, strict=True)) == vehicles


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("pallets-on-kg", 2, ["'Pallets' is in pallets", "in kg"]),
        ("several-dates", 2, ["'Delivery date'", "--date 2026-12-22"]),
        ("weekdays", 2, ["'Day'", "Mon, Tue, Wed"]),
        ("weekdays --date Fri", 2, ["but not Fri"]),
        (f"shop-export {SHOP}", 2, ["'Delivery Date'"]),
        ("no-depot", 2, ["--depot LAT,LON"]),
        ("no-load-customer", 2, ["--depot LAT,LON"]),
        ("error-cell", 2, ["line 3: column 'opens'"]),
        ("fleet-numbers", 3, ["the fleet has 2"]),
        ("bare-speed --speed 30", 2, ["1.8 km/h", "--speed 30km/h"]),
        ("order-types --date 2026-12-22", 0, ['not used: "Priority"', '"Assigned to"']),
        ("window-spellings", 2, ["line 6", "write am or pm"]),
    ],
)
def test_the_exit_code_and_the_messages(solve, line, code, words):
    exit_code, _, err = solve(line)
    assert exit_code == code and [word for word in words if word not in err] == []


@pytest.mark.parametrize(
    ("name", "windows"),
    [
        ("hours-past-24.xlsx", [[480, 1980], [720, 840]]),
        ("closes-at-24.xlsx", [[720, 1440], [720, 1440], [360, 420], [720, 1440]]),
        ("dated-midnight.xlsx", [[480, 720], [1080, 1440]]),
        ("merged-cells.xlsx", [[480, 540]] * 3),
        ("due-date.csv", [[928.62, 1071.21], [826.12, 946.98], [662.58, 766.96]]),
        ("iso-times.csv", [[0, 660], [0, 900], [0, 750]]),
        ("window-hhmm.csv", [[600, 630], [840, 960]]),
        ("window-words.csv", [[0, 720], [720, 1440], [0, math.inf], [540, 720], [0, 630]]),
        ("window-spellings.csv", [[540, 660], [660, 780], [480, 720], [780, 900], [540, 780]]),
        ("two-windows.csv", [[480, 1080], [540, 720], [600, math.inf]]),
    ],
)
def test_windows(name, windows):
    afternoon = {"Delivery window:1:00-3:00": "1-3pm"}
    instance = filo2x.read(EXPORTS / name, capacity=10**5, speed="30km/h", replace=afternoon)
    assert instance.time_windows[1:].tolist() == windows


def read(name, **options):
    fleet = EXPORTS / f"{name}.fleet.csv"
    options |= {"fleet": fleet} if fleet.exists() else {"capacity": options.get("capacity", 10)}
    return filo2x.read(EXPORTS / f"{name}.csv", speed="30km/h", **options)


def test_rules_that_costs_do_not_show():
    assert service_times(read("service-hours")).tolist() == [0, 90, 120]
    assert read("units-in-cells", capacity="1.5 t").demands.tolist() == [0, 0.35, 1.2, 0.08]
    assert read("night").time_windows[1:, 0].tolist() == [1350, 1410, 1500, 1680]
    (van,) = read("fleet-lunch").vehicles
    assert van.shift is None and van.breaks == (
        filo2x.Break(duration=30, window=("12:00",) * 2, skip_if_finished=True),
    )
    first = read("fleet-breaks").vehicles[0]
    assert (first.name, first.max_stops, first.cost_per_duration) == ("Driver A", 2, 18.5 / 60)
    assert first.breaks == (
        filo2x.Break(duration=30, window=("11:00", "12:30"), skip_if_finished=True),
    )
    collected = filo2x.assess(read("order-types", date="2026-12-22"), [[2, 1, 3]])
    assert [record["aboard"] for record in collected.records()] == [8, 5, 5]


def test_a_shop_is_not_served_while_it_is_shut(file):
    text = "id,x,y,demand,window,Closed for lunch\nD,0,0,0,12:00-18:00,\na,5,0,1,,12:00-13:00\n"
    result = filo2x.solve(filo2x.read(file(text, "a.csv"), capacity=1), iterations=1)
    assert result.records()[0]["start"] == "13:00"


@pytest.mark.parametrize(
    "heading", ["Break start", "Number of trips", "Created from", "Max height"]
)
def test_a_near_miss_takes_no_field(file, heading):
    fleet = file(f"Vehicle,Capacity,{heading}\nVan,9,2\n", "f.csv")
    stops = file(f"id,x,y,demand,{heading}\nD,0,0,0,\na,1,1,1,2\n", "a.csv")
    if heading != "Max height":
        assert filo2x.read(stops, capacity=1).time_windows is None
    if heading in ("Number of trips", "Max height"):
        with pytest.raises(filo2x.OpenQuestionsError, match=f"f.csv: column '{heading}' may"):
            filo2x.read(stops, fleet=fleet)
    elif heading == "Created from":
        (van,) = filo2x.read(stops, fleet=fleet).vehicles
        assert (van.count, van.shift, van.capacity) == (1, None, (9,))


@pytest.mark.parametrize(
    ("headings", "cells", "window"),
    [
        ("Not before,Not after", "08:00,12:00", [480, 720]),
        ("Van,Tot", "08:00,12:00", [480, 720]),
        ("Van,Service level", "2,gold", None),
        ("From,Lunch start,Lunch end", "12:00,12:00,13:00", [780, math.inf]),
    ],
)
def test_words_that_turn_the_sense(file, headings, cells, window):
    text = f"id,x,y,demand,{headings}\nD,0,0,0\na,1,1,1,{cells}\n"
    day = filo2x.read(file(text, "a.csv"), capacity=1)
    assert (day.time_windows is None) == (window is None) and not service_times(day).any()
    assert window is None or day.time_windows[1].tolist() == window


def test_a_weight_for_each_item_is_no_load(file):
    with pytest.raises(filo2x.InstanceError, match="no column for demand"):
        filo2x.read(file("x,y,Unit weight (kg)\n0,0,0\n1,1,8\n", "a.csv"), capacity="9kg")


def test_bad_rows_are_all_named_or_left_unserved(run, file):
    file("id,lat,lon,kg\nD,51,0,0\na,,,1\nb,51.1,0,2\nc,51.2,0,much\n", "a.csv")
    code, _, err = run("solve a.csv --capacity 9")
    assert code == 2 and "line 3: column 'lat' is empty" in err and "line 5: column 'kg'" in err
    result = json.loads(run("solve a.csv --capacity 9 --allow-unserved --json --iterations 9")[1])
    assert result["route_ids"] == [["b"]]
    assert [(u["id"], u["reason"][:6]) for u in result["unserved"]] == [
        ("a", "line 3"),
        ("c", "line 5"),
    ]


def test_too_many_columns_are_refused_briefly(run, file):
    file("x,y,demand," + ",".join(f"From {n}" for n in range(16_000)) + "\n0,0,0\n", "a.csv")
    code, _, err = run("solve a.csv --capacity 1")
    assert code == 2 and "over 1,000 columns" in err and len(err) < 200


def test_inspect_shows_the_reading_and_keeps_it(solve, run, tmp_path):
    line = "tonnes-on-kg.csv --fleet tonnes-on-kg.fleet.csv --speed 30km/h"
    code, out, _ = run(f"inspect {line} -o firm.toml")
    assert code == 0 and ["Weight", "(t)", "demand", "t", "0"] in [
        r.split()[:5] for r in out.split("\n")
    ]
    assert (
        tomllib.loads((tmp_path / "firm.toml").read_text())["columns"]["fleet"]["count"] == "Count"
    )
    kept = json.loads(run("solve tonnes-on-kg.csv --config firm.toml --json --iterations 99")[1])
    assert kept["cost"] == solve("tonnes-on-kg")[1]["cost"]
    assert run(f"inspect {line} -o firm.toml")[0] == 2  # it would be overwritten
    code, out, err = run("inspect weekdays.csv")
    assert code == 2 and " date " in out and "--date" in err


def test_a_given_option_replaces_the_configured_one(run, file):
    file("id,x,y,n\nD,0,0,0\na,1,0,2\nb,1,0,2\n", "a.csv")
    file('capacity = 2\niterations = 9\njson = true\n[columns]\ndemand = "n"\n', "c.toml")
    for flags, routes in (("", 2), ("--capacity 4", 1)):
        assert len(json.loads(run(f"solve a.csv --config c.toml {flags}")[1])["routes"]) == routes
    file("capacty = 2", "c.toml")
    assert "c.toml: 'capacty' is no option" in run("solve a.csv --config c.toml")[2]


def test_each_heading_of_the_template_takes_its_own_field(run, tmp_path, caplog):
    assert run("template -o t.xlsx")[0] == 0
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    place = {"Lat": 51.5, "Lon": 0}
    order = {"Id": "a", "Weight (kg)": 2, "Pickup (kg)": 1, "Window": "9:00-17:00", "Date": "Mon"}
    order |= {"Service (min)": 5, "Release time": "8:00", "Vehicle": "Van", "Position": "last"}
    order |= {"Skills": "cold", "Priority": "high", "Prize": 9999, "Type": "delivery"}
    shipment = {
        "Id": "b",
        "Weight (kg)": 1,
        "Pickup lat": 51.4,
        "Pickup lon": 0.1,
        "Status": "done",
    }
    shipment |= {"Pickup window": "8:00-9:00", "Pickup service (min)": 3}
    van = dict.fromkeys((f.heading for f in VEHICLES if f.heading), 9) | {"Depot": "D"}
    van |= {"Vehicle": "Van", "Driver": "Ann", "Shift": "7:00-19:00", "Break": "12:00-13:00"}
    van |= {"Skills": "cold", "Status": "active"}
    rows = {"Stops": [place | {"Id": "D", "Type": "depot"}, place | order, place | shipment]}
    for name, sheet_rows in (rows | {"Vehicles": [van]}).items():
        for row in sheet_rows:
            book[name].append([row.get(cell.value) for cell in book[name][1]])
    book.save(tmp_path / "t.xlsx")
    code, out, err = run("inspect t.xlsx --speed 30km/h --allow-unserved")
    assert code == 0, err
    for field in (field for field in (*STOPS, *VEHICLES) if field.heading):
        assert f" {field.heading} {field.role} " in " ".join(out.split()) + " ", field.heading


def test_the_manual_names_every_role():
    manual = (ROOT / "docs" / "tables.md").read_text()
    assert [f.role for f in (*STOPS, *VEHICLES) if f"`{f.role}`" not in manual] == []
