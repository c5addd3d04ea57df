"""Each kind of unclear table in `samples/` is refused, and a clear one like it is solved."""

import datetime
import json
import shutil
from collections.abc import Collection
from dataclasses import dataclass, make_dataclass
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import filo2x
from filo2x.input.tables.context import ReadContext, TableOptions
from filo2x.input.tables.fields import columns_for
from filo2x.input.tables.header import Wanted, headers_in
from filo2x.input.tables.opening import open_grids
from filo2x.input.tables.table import Table
from filo2x.model.instance import sheet_of
from tests.input.tables.test_kinds import saved
from tests.support import service_times

SAMPLES = Path(__file__).with_name("samples")
SPEED = "--speed 30km/h"


@pytest.fixture
def solve(run, tmp_path):
    """Returns the exit code, the JSON result and stderr."""
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)

    def solve(line):
        code, out, err = run(f"solve {line} --json --iterations 30 --solvers 1")
        return code, json.loads(out or "{}"), err

    return solve


def served(result):
    """Return a result's routes as one text, like "Ash Birch | Cedar"."""
    return " | ".join(sorted(" ".join(sorted(route)) for route in result["route_ids"]))


# A command, words of its error, and what makes it clear: more options, or an edit of its last file.
# fmt: off
UNCLEAR = [
    ("to-be-delivered.csv", "--where 'Status!=Picking done'", ("Picking done", "New")),
    ("on-hold.csv", "--where 'Status!=On hold'", "--where 'Status!=On hold'"),
    ("windows.csv", "--speed", SPEED),
    ("blank-load.csv --capacity 20", "--depot", "--depot Birch"),
    ("home-depot.csv", "--depot", ("Our place", "Depot")),
    ("two-depots.csv --capacity 20", "--depot", "--depot 'Depot North' --depot 'Depot South'"),
    ("first-row.csv", "--depot LAT,LON", "--depot 53.8,-1.5"),
    (f"first-row-window.csv {SPEED}", "--depot", "--depot 53.8,-1.5"),
    ("depot-order.csv --capacity 20", "--depot X,Y", "--depot=-8.61,41.15"),
    ("stops.csv --fleet fleet-repair.csv --replace 'status:In repair=Lent'", "'Lent'",
     "--replace 'status:In repair=Sold'"),
    ("thousands.csv --capacity 2000", "--decimal", ("800", "0.400")),
    (f"goods-in.csv {SPEED}", "--column window='Goods in'", "--column window='Goods in'"),
    ("round.csv", "--column date=Round", ("Tue", "Mon")),
    ("vehicle.csv --fleet two-vans.csv", "--ignore-column Vehicle", ("Van ", "V")),
    ("stops.csv --fleet fleet-drops.csv", "--ignore-column", ("Drops per run", "Year")),
    ("service.csv --speed 50", "--speed 50mph", "--speed 50mph"),
    ("zero-zero.csv", "line 5: 'Cedar' is at 0,0", ("0,0", "51.47,-2.62")),
    ("metres-stops.csv --capacity 9 --durations seconds.csv", "seconds", "--unit durations=s"),
    (f"matrix-stops.csv --capacity 9 {SPEED} --matrix far.csv", "too large", "--distance-unit m"),
    (f"km-grid.csv {SPEED}", "--column lat=y", ("id,x,y", "id,x (km),y (km)")),
    ("degrees.csv", "--speed", SPEED),
    (f"{SPEED} swapped-window.csv", "line 3", ("16:00,14:00", "22:00,06:00")),
    (f"{SPEED} two-to-four.csv", "am or pm", ("2-4", "2-4pm")),
    ("filter.xlsx --capacity 30", "--hidden-rows skip", "--hidden-rows skip"),
    ("hidden-sheet.xlsx --capacity 30", "--sheet Old", "--sheet Old"),
    ("priority.csv --capacity 10 --vehicles 1 --allow-unserved", "--column rank=", "--vehicles 3"),
    ("stops.csv --fleet fleet-range.csv", "--unit range=mi", "--unit range=mi"),
    ("--capacity 1ton pounds.csv", "lb or t", ("(lb)", "(g)")),
    ("dates.csv --capacity 9 --date 2026-03-04", "such as 2026-03-04", ("04/03", "03/13")),
    (f"{SPEED} picking-window.csv", "--ignore-column", ("Picking", "Delivery")),
    ("matrix-stops.csv --capacity 9 --matrix rows-sorted.csv", "off the diagonal",
     "--matrix triangle-sorted.csv"),
    (f"{SPEED} hours-9999.csv", "'to' is '9999'", ("9999", "18")),
    (f"{SPEED} minutes-99999.csv", "'to' is '99999'", "--unit from=min"),
    ("--depot 52,5 stop-first-row.csv", "line 2: column 'Lat' is empty", (",,,", ",52,5.1,")),
    ("--capacity 100kg open-quote.csv", "line 3: a quote", ('"back door', '"back door"')),
]
# fmt: on


@pytest.mark.parametrize(("line", "words", "remedy"), UNCLEAR, ids=[row[0] for row in UNCLEAR])
def test_an_unclear_table_is_refused_and_a_clear_one_solved(solve, file, line, words, remedy):
    file("0\n4000,0\n5000,4000,0\n6000,5000,4000,0\n", "far.csv")
    code, _, err = solve(line)
    assert code == 2 and words in err, err
    if isinstance(remedy, str):
        line += f" {remedy}"
    else:
        name = next(word for word in reversed(line.split()) if word.endswith(".csv"))
        file((SAMPLES / name).read_text().replace(*remedy), name)
    code, result, err = solve(line)
    assert code == 0 and not result.get("unserved"), err


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("formulas.xlsx --capacity 10", 2, "open the workbook and save it"),
        ("fleet-formula.xlsx", 2, "'max stops' has formulas"),
        ("no-depot.csv --depot=-2.60,51.45", 2, "--depot 51.45,-2.6"),
        ("addresses.csv --capacity 100kg", 2, "addresses are not enough"),
        (f"open-until.csv {SPEED}", 3, "closes at 08:10"),
        (f"us-offset.csv --fleet us-van.csv {SPEED}", 3, "closes at 11:00"),
    ],
)
def test_other_refusals(solve, line, code, words):
    exit_code, _, err = solve(line)
    assert exit_code == code and words in err, err


def test_a_depot_beside_x_and_y_in_degrees_may_be_given_in_either_order(solve):
    plans = [solve(f"depot-order.csv --capacity 20 --depot={p}") for p in ("41,-8.6", "-8.6,41")]
    assert plans[0][1]["cost"] == plans[1][1]["cost"] < 1


def test_check_asks_for_a_speed_too(solve, run):
    code, _, err = run("check windows.csv plan.csv")
    assert code == 2 and "--speed" in err


@pytest.mark.parametrize(
    ("line", "routes", "vehicles", "cost"),
    [
        ("service.csv", "Ash Birch Cedar", None, None),
        ("stops.csv --fleet fleet-repair.csv", "Ash Birch Cedar", ["Van 2"], None),
        (f"metres-stops.csv --matrix metres.csv --capacity 9 {SPEED}", "Ash Birch", None, 13000),
        ("list-stops.csv --matrix list.csv --capacity 9", "Ash | Birch", None, 20),
        ("fleet-sheet.xlsx --capacity 30", "Ash | Birch | Cedar", None, None),
        ("filter.xlsx --capacity 30 --hidden-rows skip", "Ash Cedar", None, None),
        ("stops.csv --fleet fleet-range.csv --speed 20mph", "Ash Birch Cedar", None, None),
        ("matrix-stops.csv --matrix triangle-sorted.csv --capacity 9", None, None, 75),
        ("far-farm.csv --fleet fleet-speed.csv", "Far Farm", ["Van"], None),
        ("own-id.csv --depot 50.1,14.42", "BN-001 BN-002 BN-003", None, None),
        ("mill-stops.csv --fleet fleet-available.csv", None, ["Fourgon A"], None),
        ("mill-stops.csv --fleet fleet-first-row.csv", None, ["Van 1"], None),
        ("mill-stops.csv --fleet fleet-parked.csv", None, ["Van 1"], None),
        ("mill-stops.csv --fleet fleet-start-cell.csv", None, None, 46560),
        ("mill-stops.csv --fleet fleet-plurals.csv", "Lavoir | Moulin", None, None),
        ("plane-stops.csv --fleet fleet-start-xy.csv", "Near", None, 6),
        ("dst.csv", None, None, 11359),
        ("two-loads.csv --fleet two-loads-fleet.csv", "A1 | A2", None, None),
        (f"tonnes-format.xlsx --capacity 1500kg {SPEED}", "Ash | Birch", None, None),
        ("stray.xlsx --sheet Orders --capacity 90", "O2 O3 O4 O5", None, None),
    ],
)
def test_a_clear_table_is_read_as_meant(solve, line, routes, vehicles, cost):
    code, result, err = solve(line)
    assert code == 0, err
    assert routes in (None, served(result)) and vehicles in (None, result.get("vehicle_names"))
    assert cost in (None, round(result["cost"]))


@pytest.mark.parametrize(("role", "stop"), [("rank", "Ash"), ("priority", "Cedar")])
def test_the_role_gives_the_order_of_priorities(solve, role, stop):
    line = f"priority.csv --capacity 10 --vehicles 1 --allow-unserved --column {role}=Priority"
    assert served(solve(line)[1]) == stop


@pytest.mark.parametrize(
    ("name", "windows"),
    [
        ("digit-stamps.csv", [[540, 660], [780, 960]]),
        ("midnight-z.csv", [[60, 300], [120, 300]]),
        ("mac1904.xlsx", [[540, 1440]]),
    ],
)
def test_windows(name, windows):
    day = filo2x.read(SAMPLES / name, speed="30km/h")
    assert day.time_windows[1:].tolist() == windows


@pytest.mark.parametrize(
    ("name", "days"), [("dates", [0, 1]), ("daily", [0, 1]), ("break", [0, 2])]
)
def test_undated_hours_hold_on_each_day_of_dated_shifts(name, days):
    fleet = SAMPLES / f"week-{name}-fleet.csv"
    week = filo2x.read(SAMPLES / f"week-{name}.csv", fleet=fleet, speed="30km/h")
    routes = filo2x.solve(week, iterations=30, solvers=1).plan.routes
    found = {visit.id: visit.start // 1440 for route in routes for visit in route.visits}
    assert sorted(found.values()) == days and (name == "daily" or found["A"] == 0)


def test_one_error_lists_all_questions(file):
    text = "id,lat,lon,Status,Goods in\nAsh,51.4,-2.5,Held,8:00-9:00\nElm,51.5,,New,\n"
    with pytest.raises(filo2x.OpenQuestionsError) as caught:
        filo2x.read(file(text, "a.csv"))
    topics = ["depot", "'Held'", "'Goods in'", "line 3"]
    questions = caught.value.questions
    assert len(questions) == 4 and all(sum(t in q for q in questions) == 1 for t in topics), (
        questions
    )


def test_a_row_of_known_words_does_not_join_the_header(file):
    fleet = file("Vehicle,Shift,Status\nSpare,off,sold\nVan,08:00-12:00,\n", "f.csv")
    with pytest.raises(filo2x.InstanceError, match="line 2: column 'Shift' is 'off'"):
        filo2x.read(SAMPLES / "service.csv", fleet=fleet, speed="30km/h")


@pytest.mark.parametrize(
    ("headings", "cells", "words"),
    [
        ("Closing day", "Mon", None),
        ("Open from,Open until", "1998-03-01,", None),
        ("Opening hours", "24/7", None),
        ("Pickup lat,Pickup lon,Ready at", "51.2,0,09:00", "the pickup or the delivery"),
        ("Ship-to", "2001", None),
        ("No-entry window", "08:00-11:00", "`columns={'closed': 'No-entry window'}`"),
        ("Access", "before 10", "'Access' may state a rule"),
    ],
)
def test_a_column_gets_no_role_that_it_only_resembles(file, headings, cells, words):
    path = file(f"id,lat,lon,{headings}\nDepot,51,0\na,51.1,0,{cells}\n", "a.csv")
    if words:
        with pytest.raises(filo2x.OpenQuestionsError, match=words):
            filo2x.read(path, speed="30km/h")
    else:
        day = filo2x.read(path, speed="30km/h")
        assert day.time_windows is None and day.num_customers == 1


def test_a_depot_has_a_name_hours_and_a_loading_time():
    depot = "Yard=51.45,-2.60 07:00-18:00 20min"
    day = filo2x.read(SAMPLES / "no-depot.csv", depot=depot, speed="30km/h")
    assert (day.ids[day.depot], service_times(day)[day.depot]) == ("Yard", 20)
    assert day.time_windows[day.depot].tolist() == [420, 1080]


def test_a_repeated_column_adds_a_load(solve, file):
    file("Vehicle,A,B\nVan 1,1000,4\nVan 2,1000,4\n", "f.csv")
    columns = "--column fleet.capacity=A --column fleet.capacity=B"
    columns += " --column 'demand=Weight (kg)' --column demand=Pallets"
    assert served(solve(f"two-loads.csv --fleet f.csv {columns}")[1]) == "A1 | A2"


ORDERS = [["Order id", "Customer no", "kg"], ["A1", 2, 5], ["A2", 1, 6]]
PLACES = [["Customer no", "Name", "lat", "lon"], [1, "Ash", 51.1, 0], [2, "Elm", 51.2, 0]]
PLACES += [[3, "Oak", 51.3, 0], [9, "Depot", 51, 0]]


def test_orders_may_point_to_places(file):
    book = openpyxl.Workbook()
    for name, rows in (("Orders", ORDERS), ("Customers", PLACES)):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    orders, places = ("\n".join(",".join(map(str, row)) for row in t) for t in (ORDERS, PLACES))
    for day in (
        filo2x.read(file(saved(book), "a.xlsx"), capacity=20),
        filo2x.read(file(orders, "o.csv"), places=file(places, "p.csv"), capacity=20),
    ):
        assert day.ids[:2] == ("A1", "A2") and day.depot == 2
        assert day.latlon[:, 0].tolist() == [51.2, 51.1, 51]
    with pytest.raises(filo2x.InstanceError, match="line 4: column 'Customer no' is '7'"):
        filo2x.read(file(orders + "\nA3,7,1", "o.csv"), places=file(places, "p.csv"), capacity=20)


def test_folded_rows_are_planned_and_hidden_columns_are_not_shown(file):
    book = openpyxl.load_workbook(SAMPLES / "hidden-column.xlsx")
    book.active.row_dimensions.group(3, 4, hidden=True)
    day = filo2x.read(file(saved(book), "a.xlsx"), capacity=30)
    assert day.num_customers == 3 and sheet_of(day).headings == ["id", "lat", "lon", "kg"]


def test_inspect_shows_the_users_units(run, file):
    file("id,x,y,From,To\nDepot,0,0,,\na,1,1,13:00,15:00\n", "a.csv")
    file("Vehicle,Max trips,Max hours\nVan,2,8\n", "f.csv")
    lines = [line.split() for line in run(f"inspect a.csv --fleet f.csv {SPEED}")[1].splitlines()]
    last = {" ".join(line[:2]): line[-1] for line in lines if line}
    shown = [last[column] for column in ("From opens", "To closes", "Max trips", "Max hours")]
    assert shown == ["13:00", "15:00", "2", "8"]


def test_a_parquet_file_is_told_how_to_come_in(file):
    with pytest.raises(filo2x.InstanceError, match="read_parquet"):
        filo2x.read(file(b"PAR1\0\0PAR1", "a.parquet"))


def test_a_triangle_in_python_mirrors_the_other():
    day = filo2x.Instance(matrix=[[0, 4, 6], [0, 0, 3], [0, 0, 0]], demands=[0, 1, 1], capacity=9)
    assert day.matrix.tolist() == [[0, 4, 6], [4, 0, 3], [6, 3, 0]]


def test_a_frames_cells_keep_their_types():
    pandas = pytest.importorskip("pandas")

    def read(fleet=None, index=("id",), **columns):
        stops = {"id": ["depot", "Ash"], "lat": [52.5, 52.51], "lon": [13.4, 13.4]} | columns
        frame = pandas.DataFrame(stops).set_index(list(index))
        return filo2x.read(frame, fleet=fleet and pandas.DataFrame(fleet), speed="30km/h")

    def at(time, zone):
        return pandas.to_datetime([None, f"2026-07-02 {time}"]).tz_localize(zone)

    van = {"vehicle": ["A"], "shift start": at("08:30", "UTC")[1:]}
    assert read(van, opens=at("09:00", "Europe/Berlin")).vehicles[0].shift == ("10:30", None)
    assert read(opens=pandas.to_datetime([None, "09:00"], format="%H:%M")).time_windows[1, 0] == 540
    dated = read(index=("id", "date"), date=[None, "2026-07-02"])
    assert (dated.ids[1], sheet_of(dated).first_day) == ("Ash", datetime.date(2026, 7, 2))
    large = read(tracking=pandas.array([None, 2**60 + 1], dtype="Int64"), tags=[np.ones(2)] * 2)
    assert sheet_of(large).columns[-2][1] == 2**60 + 1
    assert read({"vehicle": ["A"], "skills": [["a/c", "lift"]]}).vehicles[0].skills == {
        "a/c",
        "lift",
    }
    assert service_times(read(service=[0, 50 / 3]))[1] == 50 / 3


def test_many_decimals_are_a_duration():
    day = filo2x.read(SAMPLES / "service-thirds.csv", capacity=9, speed="30km/h")
    assert service_times(day)[1] == pytest.approx(50 / 3)


def test_a_new_field_has_a_column_with_no_row():
    @dataclass
    class Van:
        max_idle_time: datetime.timedelta | None = None
        ready: datetime.datetime | None = None
        max_pallet_lifts: int | None = None
        may_tow: bool = True
        zones: Collection[str] = ()
        crew: str | None = None

    text = b"Max idle time (h),READY,max_pallet_lifts,MayTow,Zones,Crew\n0.5,8:30,3,,N/E,red\n"
    text += b"1,9:00,4,no,S,blue\n"
    columns = columns_for(Van)
    header = headers_in(open_grids(text, None), Wanted(columns, {}, (), lambda _: []))[0]
    table = Table(header, ReadContext(TableOptions(), None, None))
    values = [table.read(column.role)[0] for column in columns]
    assert values == [30, 510, 3, True, ["N", "E"], "red"]


def test_a_new_field_whose_type_does_not_tell_its_unit_needs_a_row():
    with pytest.raises(TypeError, match=r"Van\.toll needs a row"):
        columns_for(make_dataclass("Van", [("toll", float | str)]))


def test_the_rarer_rules_are_read(file):
    stops = "id,x,y,Window,Late cost per hour,Max lateness\nDepot,0,0,,,\nTip,9,0,,,\n"
    stops += "a,1,1,8:00-9:00,30,15\n"
    fleet = "Vehicle,Reload depot,Open start,Cost per driving hour,Cost per service hour\n"
    day = filo2x.read(file(stops, "a.csv"), fleet=file(fleet + "Van,Tip,no,60,30\n", "f.csv"))
    (van,), (stop,) = day.vehicles, filo2x.Problem.from_instance(day).stops
    assert (van.reload_depots, van.open_start) == ((1,), False)
    assert (van.cost_per_driving_time, van.cost_per_service_time) == (1, 0.5)
    assert (stop.late_cost, stop.max_lateness) == (0.5, datetime.timedelta(minutes=15))
