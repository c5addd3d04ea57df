"""Traffic, drivers' hours, together and apart, and tips, from tables to the files of a plan."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest

import filo2x

QUICK = "--iterations 200 --solvers 1"
ORDERS = """Order,Customer,x (km),y (km),Weight,Goods
Depot,,0,0,,
1,Ann,10,0,6,food
2,Ann,10,0,3,
3,Bob,11,0,4,Food
4,Bob,11,0,2,food
5,Cy,12,0,1,bleach
"""
BINS = """Id,Type,x (km),y (km),Pickup (kg),Window
Yard,depot,0,0,,
Tip,{tip},20,10,,"08:00-08:30, 10:00-16:00"
A,,30,0,6,
B,,40,0,6,
"""


def read(file, stops, fleet=None, **options):
    fleet = fleet and file(fleet, "fleet.csv")
    return filo2x.read(file(stops, "day.csv"), fleet=fleet, **options)


def solved(instance):
    return filo2x.solve(instance, iterations=200, solvers=1).plan


def places(route):
    return [getattr(step, "id", getattr(step, "depot", "break")) for step in route.steps]


def test_a_column_keeps_orders_together_or_apart_and_the_settings_file_repeats_that(run, file):
    file(ORDERS, "day.csv")
    options = "--capacity 10 --together Customer --apart Goods"
    code, out, _ = run(f"inspect day.csv {options} -o firm.toml")
    assert code == 0 and "together" in out and "apart" in out
    for words in (options, "--config firm.toml", f"{options} --ignore-column Goods"):
        out = run(f"solve day.csv {words} {QUICK} --json")[1]
        assert sorted(map(sorted, json.loads(out)["route_ids"])) == [["1", "2"], ["3", "4"], ["5"]]
    code, _, err = run("solve day.csv --capacity 10 --together Client")
    assert code == 2 and "Client" in err and "The headings are" in err


def test_the_column_of_the_ids_can_keep_stops_together_too(file):
    stops = "Customer,x,y,Weight\nDepot,0,0,\nAnn,9,0,6\nAnn,9,0,3\nBob,9,1,4\nBob,9,1,5\n"
    plan = solved(read(file, stops, capacity=10, together="Customer"))
    assert sorted(map(sorted, map(places, plan.routes))) == [["Ann", "Ann (2)"], ["Bob", "Bob (2)"]]


def test_traffic_slows_the_legs_within_its_periods(run, file):
    file("Id,x (km),y (km),Window\nDepot,0,0,08:00-18:00\nA,60,0,by 09:45\n", "day.csv")
    options = "--speed 60km/h --traffic 07:00-09:00=0.5"
    assert "traffic 07:00-09:00 at 50%" in run(f"inspect day.csv {options} -o firm.toml")[2]
    times = json.loads(run(f"solve day.csv --config firm.toml {QUICK} --json")[1])["timetables"][0]
    assert times["arrival"] == ["08:30", "09:45", "10:45"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"traffic": "7-9=0.5", "speed": "50km/h"}, "nothing says when the routes may leave"),
        ({"traffic": "rush", "speed": "50km/h"}, "periods like"),
        ({"drivers_hours": "eu"}, "drivers' hours need travel times"),
        ({"drivers_hours": "uk", "speed": "50km/h"}, "must be 'eu', 'us'"),
    ],
)
def test_a_rule_on_driving_that_cannot_hold_is_refused(file, options, cause):
    with pytest.raises(filo2x.InstanceError, match=cause):
        read(file, ORDERS, capacity=10, **options)


@pytest.mark.parametrize("heading", ["Drivers hours", "Drivers' hours", "HOS"])
def test_the_fleet_s_own_drivers_hours_go_before_the_option(file, heading):
    fleet = f'Vehicle,{heading}\nA,EU\nB,"20min after 2h, 8h a day"\nC,\n'
    stops = "Id,x (km),y (km)\nDepot,0,0\nA,1,0\n"
    instance = read(file, stops, fleet, speed="60km/h", drivers_hours="us")
    rests = [filo2x.Problem.from_instance(instance).vehicles[n].drivers_hours for n in range(3)]
    assert [(rule.break_after, rule.break_duration) for rule in rests] == [
        (270, 45),
        (120, 20),
        (480, 30),
    ]


@pytest.mark.parametrize(
    ("tip", "fleet"),
    [
        ("", "Vehicle,Capacity (kg),Depot,Unload at\nTruck,10,Yard,Tip\n"),
        ("", "Vehicle,Capacity (kg),Depot,Reload at,End empty\nTruck,10,Yard,Tip,yes\n"),
        ("landfill", "Vehicle,Capacity (kg)\nTruck,10\n"),
    ],
)
def test_a_truck_unloads_at_the_tip_in_its_hours_and_goes_home_empty(file, tip, fleet):
    fleet = fleet.replace("Vehicle,", "Vehicle,Shift,").replace("Truck,", "Truck,08:00-17:00,")
    (route,) = solved(read(file, BINS.format(tip=tip), fleet, speed="60km/h")).routes
    assert places(route)[1::2] == ["Tip", "Tip"] and route.end_depot == "Yard"
    assert [step.is_final for step in route.steps[1::2]] == [False, True]
    assert route.steps[1].start >= 600 and route.steps[-1].load == (0,)


def test_a_tip_needs_no_fleet_and_a_cell_may_name_several(file):
    plan = solved(read(file, BINS.format(tip="tip"), capacity=20, speed="60km/h"))
    assert places(plan.routes[0])[-1] == "Tip"
    stops = BINS.format(tip="") + "Far,,90,90,,\n"
    fleet = 'Vehicle,Capacity (kg),Unload at\nTruck,20,"Far, Tip"\n'
    assert places(solved(read(file, stops, fleet, speed="60km/h")).routes[0])[-1] == "Tip"


def test_nothing_that_is_collected_goes_to_a_driver_s_home(file):
    stops = "Id,x,y,Pickup (kg)\nDepot,0,0,\nA,30,0,6\n"
    (route,) = solved(
        read(file, stops, "Vehicle,Capacity (kg),Start x,Start y\nVan,9,31,0\n")
    ).routes
    assert places(route) == ["A", "Depot"] and route.end_depot == "Van (start)"


def test_no_delivery_is_loaded_at_a_tip(file):
    fleet = "Vehicle,Capacity (kg),Unload at\nTruck,10,Tip\n"
    with pytest.raises(filo2x.InstanceError, match=r"has loads to deliver.*pickup"):
        read(file, BINS.format(tip="").replace("Pickup", "Weight"), fleet, speed="60km/h")
    mixed = "Id,x,y,Weight (kg),Pickup (kg)\nDepot,0,0,,\nTip,5,5,,\nA,9,0,4,\nB,9,1,,4\n"
    with pytest.raises(filo2x.InstanceError, match="cannot load at a tip"):
        read(file, mixed, fleet)
    one_trip = fleet.replace("at\n", "at,Max trips\n").replace("Tip\n", "Tip,1\n")
    assert places(solved(read(file, mixed, one_trip)).routes[0])[2:] == ["Tip"]


@pytest.mark.parametrize(("distance", "steps"), [(30, ["A"]), (200, ["A", "break"])])
def test_a_route_that_ends_before_lunch_goes_without(file, distance, steps):
    stops = f"Id,x (km),y (km)\nDepot,0,0\nA,{distance},0\n"
    fleet = "Vehicle,Shift,Break,Break (min)\nVan,08:00-18:00,12:00-14:00,30\n"
    assert sorted(places(solved(read(file, stops, fleet, speed="60km/h")).routes[0])) == steps


@pytest.fixture
def long_day(run, file):
    """Plans a day with a rest, a lunch and a tip; returns the options that read it."""
    file("Id,x (km),y (km),Pickup (kg)\nYard,0,0,\nTip,10,0,\nA,100,0,5\nB,200,0,5\n", "day.csv")
    headings = "Vehicle,Capacity (kg),Depot,Unload at,Shift,Break"
    file(f"{headings}\nTruck,20,Yard,Tip,06:00-20:00,12:30-12:40\n", "fleet.csv")
    options = "day.csv --fleet fleet.csv --speed 60km/h --drivers-hours eu"
    files = " ".join(
        f"-o plan.{suffix}" for suffix in ["json", "csv", "xlsx", "html", "geojson", "sol"]
    )
    assert run(f"solve {options} {QUICK} --all-columns {files}")[0] == 0
    return options


def test_each_file_shows_the_rest_and_the_tip(long_day):
    types = [step["type"] for step in json.loads(Path("plan.json").read_text())["steps"][0]]
    assert sorted(types) == ["break", "end", "rest", "start", "stop", "stop", "unload"]
    rows = csv.DictReader(Path("plan.csv").read_text().splitlines())
    assert [row["type"] for row in rows] == types[1:-1]
    book = openpyxl.load_workbook("plan.xlsx")
    assert [row[4] for row in book["Visits"].values][1:] == types
    cells = {cell for sheet in book for row in sheet.values for cell in row}
    assert cells >= {"Rest from driving", "Unload: Tip"}
    page = Path("plan.html").read_text()
    assert all(text in page for text in ("Rest", "from driving", "Unload", "unload 10 kg"))
    features = json.loads(Path("plan.geojson").read_text())["features"]
    (line,) = (f["properties"] for f in features if f["geometry"]["type"] == "LineString")
    assert (line["unload_depot"], line["driving"], line["breaks"]) == ("Tip", 400, 55)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_a_re_plan_from_a_file_keeps_the_rest_the_lunch_and_the_tip(long_day, run, suffix):
    def steps(document):
        return [(s["type"], pytest.approx(s["start"])) for s in document["steps"][0]]

    planned = steps(json.loads(Path("plan.json").read_text()))
    assert run(f"check {long_day.replace(' ', f' plan.{suffix} ', 1)}")[0] == 0
    for now in ("09:00", "11:30", "13:25"):
        out = run(f"solve {long_day} {QUICK} --initial plan.{suffix} --now {now} --json")[1]
        assert steps(json.loads(out)) == planned
