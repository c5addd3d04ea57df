"""Windows, service times, several loads and fleets, from tables."""

import datetime
import json
import math

import openpyxl
import pytest

import filo2x
from filo2x import InstanceError
from filo2x.model.instance import model_of
from tests.input.tables.test_kinds import saved
from tests.support import ROOT, service_times

ANY = [0, math.inf]


@pytest.fixture
def read(file):
    def read(headings, *cells, **options):
        rows = "".join(
            f"s{index};{index};0;{int(index > 0)};{cell}\n"
            for index, cell in enumerate(("", *cells))
        )
        return filo2x.read(
            file(f"id;x;y;demand;{headings}\n{rows}", "a.csv"), capacity=9, **options
        )

    return read


@pytest.mark.parametrize(
    ("headings", "cell", "window"),
    [
        ("Delivery window", "08:00-12:00", [480, 720]),
        ("Slot", "2-5pm", [840, 1020]),
        ("Time", "8:30 \u2013 2 pm", [510, 840]),
        ("Zeitfenster", "8 bis 12 Uhr", [480, 720]),
        ("Créneau", "8h30 à 14h", [510, 840]),
        ("Slot", "8.30-12.15", [510, 735]),
        ("Slot", "0830-1400", [510, 840]),
        ("Slot", "22:00-02:00", [1320, 1560]),
        ("Slot", "before 10am", [0, 600]),
        ("Slot", "after 14:00", [840, math.inf]),
        ("Slot", "2026-03-01 23:00 - 2026-03-02 01:00", [1380, 1500]),
        ("From;To", "2 pm;4:30PM", [840, 990]),
        ("Earliest;Latest", "8.30;", [510, math.inf]),
        ("Ready time;Due time", "912;967", [912, 967]),
        ("Open;Close", "0.375;0.5", [540, 720]),
        ("tw_start;tw_end", "01/03/2026 08:00;01/03/2026 09:00", [480, 540]),
        ("Earliest start;Latest start", "07:30;08:30", [450, 510]),
        ("Due by", "12:00", [0, 720]),
    ],
)
def test_windows(read, caplog, headings, cell, window):
    assert read(headings, cell).time_windows.tolist() == [ANY, window] and not caplog.text


def test_bare_numbers_are_hours_where_time_is_real(read):
    assert read("From;To", "8;17", speed="40km/h").time_windows[1].tolist() == [480, 1020]
    assert read("From;To", "8;17").time_windows[1].tolist() == [8, 17]
    assert read("From (min);To (min)", "600;720", speed=1).time_windows[1].tolist() == [600, 720]


def test_on_a_night_shift_the_small_hours_are_tomorrows(file):
    text = "id,x,y,demand,window\nD,0,0,0,21:00-05:00\na,1,1,1,01:00-02:00\n"
    assert filo2x.read(file(text, "a.csv"), capacity=1).time_windows[1].tolist() == [1500, 1560]


@pytest.mark.parametrize(
    ("headings", "cell", "cause"),
    [
        ("Slot", "soonish", "not a range"),
        ("Slot", "08:00-25:70", "not a time"),
        ("Slot", "10-2", "before it starts"),
        ("From;To", "8.5;12", "ambiguous"),
    ],
)
def test_a_time_that_is_unclear_is_an_error_with_its_row(read, headings, cell, cause):
    fine = "08:00;09:00" if ";" in headings else "08:00-09:00"
    with pytest.raises(InstanceError, match=f"line 4: column .*{cause}"):
        read(headings, fine, cell)


def test_minutes_that_could_be_a_clock_are_an_error(read):
    with pytest.raises(InstanceError, match=r"line 3: .*ambiguous"):
        read("From;To", "800;1200", speed="40km/h")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Service", "90"),
        ("Dwell", "1:30"),
        ("Unloading time", "1h 30min"),
        ("Standzeit (h)", "1,5"),
    ],
)
def test_service_times(read, heading, cell):
    assert service_times(read(heading, cell)).tolist() == [0, 90]


def test_a_workbooks_own_times(file):
    book, day = openpyxl.Workbook(), datetime.datetime(2026, 3, 1, 8)
    book.active.append(["x", "y", "demand", "From", "To", "Service"])
    book.active.append([0, 0, 0, day, day + datetime.timedelta(hours=20)])
    book.active.append(
        [1, 1, 1, datetime.time(9), datetime.time(9, 30), datetime.timedelta(minutes=5)]
    )
    instance = filo2x.read(file(saved(book), "a.xlsx"), capacity=1)
    assert (
        instance.time_windows.tolist() == [[480, 1680], [540, 570]]
        and service_times(instance)[1] == 5
    )


def test_several_capacities_find_their_columns(run, file):
    file("id,x,y,Weight,Volume (m3),Qty\nD,0,0,,,\na,1,0,100,5,1\nb,2,0,100,5,1\n", "a.csv")
    for room, routes in ((10, 1), (9, 2)):
        _, out, err = run(
            f"solve a.csv --capacity kg=1200 --capacity m3={room} --json --iterations 99"
        )
        assert len(json.loads(out)["routes"]) == routes and 'not used: "Qty"' in err
    assert (
        "no column for demand in 'pallets'"
        in run("solve a.csv --capacity kg=1 --capacity pallets=1")[2]
    )


def test_travel_times_from_a_file(read, file):
    seconds = file("seconds,s0,s1\ns0,0,600\ns1,1200,0\n", "t.csv")
    assert read("Slot", "8:00-9:00", durations=seconds).durations.tolist() == [[0, 10], [20, 0]]
    reply = file('{"distances": [[0, 7], [8, 0]], "durations": [[0, 60], [120, 0]]}', "t.json")
    instance = read("Slot", "8:00-9:00", matrix=reply)
    assert (instance.distance(0, 1), instance.durations[1, 0]) == (7, 2)


STOPS = (
    "name,lat,lon,kg,Needs\nNorth,51.7,0,0,\nSouth,51.3,0,0,\na,51.71,0,300,cold\nb,51.31,0,300,\n"
)


@pytest.mark.parametrize(
    "text",
    [
        "Vehicle,Count,Capacity (kg),Fixed cost,Cost per km,Depot,End,Shift,Max km,"
        "Max hours,Skills\n"
        "Reefer,2,500,80,0.5,North,,08:00-16:00,200,7,Cold; lift\n",
        "Fuhrpark\n\nFahrzeug;Anzahl;Kapazität kg;Fixkosten;Kosten pro km;Lager;Ziel;"
        "Schicht von;Schicht bis;Max. Strecke (km);Max. Dauer;Ausstattung\n"
        "Reefer;2;500;80;0,5;north;offen;8:00;16:00;200;7:00;lift, cold\n",
    ],
)
def test_a_fleet_table(file, text):
    instance = filo2x.read(file(STOPS, "a.csv"), fleet=file(text, "f.csv"), speed="50km/h")
    assert instance.vehicles == (
        filo2x.Vehicle(
            name="Reefer",
            count=2,
            capacity=[500],
            fixed_cost=80,
            cost_per_distance=0.0005,
            start=0,
            end=None,
            shift=("08:00", "16:00"),
            max_route_length=200_000,
            max_route_duration=420,
            skills=["cold", "lift"],
        ),
    )
    assert model_of(instance).stops.skills[2] == {"cold"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "name,capacity,depot\nv,500,West\n",
            "f.csv: line 2: column 'depot' is 'West', which is no",
        ),
        ("name,capacity\nv,much\n", "f.csv: line 2: column 'capacity' is 'much'"),
        ("name,capacity,count\nv,5,1.5\n", "f.csv: line 2: count of vehicle 'v' must be a whole"),
        ("a,b\n1,2\n", "f.csv: line 1: found no column for name, capacity"),
    ],
)
def test_a_fleets_errors(file, text, message):
    with pytest.raises(InstanceError, match=message):
        filo2x.read(file(STOPS, "a.csv"), fleet=file(text, "f.csv"))


@pytest.mark.parametrize(
    "text",
    [
        "name,count,capacity\nvan,2,500\ntruck,1,900\nTotal,3,1400\n",
        'name,count,capacity\n"van; small\tone",2,500\ntruck,1,900\n',
    ],
)
def test_a_messy_fleet_table(file, text):
    vehicles = filo2x.read(file(STOPS, "a.csv"), fleet=file(text, "f.csv"), depot="North").vehicles
    assert [(vehicle.count, vehicle.capacity) for vehicle in vehicles] == [(2, (500,)), (1, (900,))]


def test_times_on_the_globe_wait_for_a_speed(run, file):
    path = file("id,lat,lon,demand,Window\nD,48,11,0,\na,48.1,11,1,08:00-09:00\n", "a.csv")
    code, _, err = run("solve a.csv --capacity 1")
    assert code == 2 and "--speed 30km/h" in err and "column 'Window'" in err
    with pytest.raises(InstanceError, match="`speed="):
        filo2x.read(path, capacity=1, columns={"window": "Window"})
    assert filo2x.read(path, capacity=1, speed="40km/h").time_windows[1].tolist() == [480, 540]


def test_an_endless_fixed_cost_is_not_free(file):
    with pytest.raises(InstanceError, match="line 2"):
        filo2x.read(file(STOPS, "a.csv"), fleet=file("capacity,fixed cost\n500,inf\n", "f.csv"))


def test_marked_rows_are_depots_and_routes_may_be_open(run, file):
    file(
        "id,x,y,demand,type\nN,0,90,0,depot\nS,0,0,0,depot\na,0,93,1,shop\nb,0,4,1,shop\n", "a.csv"
    )
    costs = [
        json.loads(run(f"solve a.csv --capacity 2 --json --iterations 99 {o}")[1])["cost"]
        for o in ("", "--open")
    ]
    assert costs == [14, 7]


def test_a_workbook_with_a_fleet_goes_to_route_sheets(run, tmp_path):
    line = f"{ROOT}/instances/fleet-day.xlsx --speed 35km/h"
    code, _, err = run(f"solve {line} --iterations 500 -o r.xlsx -o r.html -o r.geojson -o r.sol")
    assert code == 0 and "warning" not in err, err
    summary, visits = (
        list(s.values) for s in openpyxl.load_workbook(tmp_path / "r.xlsx").worksheets[:2]
    )
    assert {"Vehicle", "From", "Leaves", "Cost", "Load (kg)", "Load (m3)"} <= set(summary[0])
    assert {"Arrival", "Start of service", "Waiting (min)", "Departure"} <= set(visits[0])
    assert run(f"check {ROOT}/instances/fleet-day.xlsx r.xlsx --speed 35km/h")[0] == 0
    assert run(f"check {ROOT}/instances/fleet-day.xlsx r.sol --speed 35km/h")[0] == 0


def test_stops_left_out_are_listed(run, file, tmp_path):
    file(
        "id,x,y,demand,window\nD,0,0,0,08:00-18:00\nnear,9,0,1,\nfar,90,0,1,08:00-09:00\n", "a.csv"
    )
    code, _, err = run("solve a.csv --capacity 5")
    assert code == 3 and "'far'" in err and "before 09:30" in err
    err = run("solve a.csv --capacity 5 --allow-unserved --iterations 9 -o r.xlsx -o r.json")[2]
    assert "'far' is left out" in err
    assert json.loads((tmp_path / "r.json").read_text())["unserved"][0]["id"] == "far"
    assert openpyxl.load_workbook(tmp_path / "r.xlsx")["Unserved"]["A2"].value == "far"
