"""The flags of `filo2x vroom`, its routing servers, and VROOM's JSON in the other commands."""

import json
import subprocess
import sys

import openpyxl
import polyline
import pytest

from filo2x.vroom import search
from tests.routers import flat_ors, flat_osrm, flat_valhalla, metres
from tests.support import needs_compiled
from tests.vroom.problems import line, shipment, town, visited


def roads(url):
    return f"-a car:127.0.0.1 -p car:{url.rpartition(':')[2]}"


def test_the_problem_may_be_piped_or_an_argument(run, tmp_path):
    text = json.dumps(line({}))
    command = [sys.executable, "-m", "filo2x", "vroom", "-t", "2", "-l", "1.5"]
    piped = subprocess.run(command, input=text, capture_output=True, text=True, check=True)
    assert run(f"vroom '{text}' -o out.json") == (0, "", "")
    written = json.loads((tmp_path / "out.json").read_text())
    assert written["routes"] == json.loads(piped.stdout)["routes"]


@pytest.mark.parametrize(
    "flags",
    [
        "-x many",
        "-l -1",
        "-p car:0",
        "-r libosrm",
        "-a localhost:5000",
        "-a car:http://localhost",
        "--what",
    ],
)
def test_bad_flags_have_code_2(vroom, flags):
    assert vroom(line({}), flags)["code"] == 2


def test_no_time_at_all_still_gives_a_plan(vroom):
    assert vroom(line({}, {}), "-l 0")["summary"]["unassigned"] == 0


@pytest.mark.parametrize(
    ("router", "reply"), [("osrm", flat_osrm), ("ors", flat_ors), ("valhalla", flat_valhalla)]
)
def test_each_router_gives_times_distances_and_geometry(vroom, mock, router, reply):
    answer = vroom(town(30, 1, 30), f"-g -r {router} {roads(mock(reply)[0])}")
    (route,) = answer["routes"]
    places = [step["location"] for step in route["steps"]]
    length = sum(map(metres, places, places[1:]))
    assert route["distance"] == length and route["duration"] == pytest.approx(length / 10, abs=16)
    drawn = polyline.decode(route["geometry"], geojson=True)
    assert all(any(metres(place, point) <= 1 for point in drawn) for place in places)


def test_each_profile_asks_its_own_server(vroom, mock):
    (cars, asked_cars), (bikes, asked_bikes), day = mock(flat_osrm), mock(flat_osrm), town(4, 2, 2)
    day["vehicles"][1]["profile"] = "bike"
    flags = f"{roads(cars)} {roads(bikes).replace('car:', 'bike:').replace('.1 ', '.1/maps ')}"
    assert vroom(day, flags)["summary"]["routes"] == 2
    assert asked_cars[0].path.startswith("/table/v1/car/")
    assert asked_bikes[0].path.startswith("/maps/table/v1/bike/")


def test_a_failing_router_has_code_3(vroom, mock):
    assert vroom(town(3, 1), roads(mock((500, ""))[0]))["code"] == 3


@needs_compiled
def test_a_large_day_asks_only_for_the_roads_within_regions(vroom, mock, monkeypatch):
    monkeypatch.setattr(search, "MAX_MATRIX_LOCATIONS", 100)
    monkeypatch.setattr(search, "_REGION_TASKS", 60)
    (url, asked), day = mock(flat_osrm), town(300, 33)
    answer = vroom(day, f"-l 20 {roads(url)}")
    routes = answer["routes"]
    assert sorted(name for r in routes for name in visited(r)) == sorted(
        f"job {i}" for i in range(300)
    )
    assert len({route["vehicle"] for route in routes}) == len(routes)
    assert max(route["delivery"][0] for route in routes) == 10
    assert sum((request.path.split("?")[0].count(";") / 2) ** 2 for request in asked) < 300**2 / 3


@needs_compiled
def test_solve_and_check_take_the_json(run, file, tmp_path):
    lunch = [{"id": 1, "service": 600, "time_windows": [[900, 2000]]}]
    day = line({"description": "Ann"}, shipments=[shipment(3, 2)], breaks=lunch)
    file(json.dumps(day), "day.json")
    assert run("solve day.json -o plan.xlsx -o plan.json")[0] == 0
    cells = [c for s in openpyxl.load_workbook(tmp_path / "plan.xlsx") for r in s.values for c in r]
    assert {"Ann", "job 1", "pickup 9"} <= set(cells)
    for plan in ("plan.xlsx", "plan.json"):
        status, out, _ = run(f"check day.json {plan}")
        assert status == 0 and "3600" in out.replace(",", "")
