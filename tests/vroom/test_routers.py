"""`filo2x vroom` with routing servers that refuse, limit and misplace, as the real ones do."""

import json
import time
from itertools import pairwise

import polyline
import pytest

from filo2x.vroom import search
from filo2x.vroom.format import network
from tests.routers import flat_ors, flat_osrm, flat_valhalla, metres
from tests.support import needs_compiled
from tests.vroom.problems import line, steps, town, visited
from tests.vroom.test_command import roads

DEPOT, SWAPPED, AT_SEA, FAR_AT_SEA = [7.4246, 43.7384], [43.73, 7.42], [7.55, 43.63], [8.5, 43.2]


def valhalla(path, body):
    """Answer as Valhalla 3.9 does with its default limits, on a map of Monaco."""
    keys = ["locations"] if path.endswith("/route") else ["sources", "targets"]
    points = [[point["lon"], point["lat"]] for key in keys for point in body[key]]
    farthest = max(metres(DEPOT, point) for point in points)
    for code, message, applies in (
        (125, "No costing method found", body["costing"] != "auto"),
        (150, "Exceeded max", len(body.get("sources", ())) * len(body.get("targets", ())) > 2500),
        (154, "Path distance exceeds", max(metres(points[0], p) for p in points) > 400_000),
        (170, "Locations are in unconnected regions", farthest > 35_000),
    ):
        if applies:
            return 400, json.dumps({"error_code": code, "error": message, "status_code": 400})
    for point in (point for key in keys for point in body[key]):
        if [point["lon"], point["lat"]] == AT_SEA:
            point.update(lon=7.4866, lat=43.7505)
    return 200, json.dumps(json.loads(flat_valhalla(path, body)[1]) | body)


def ors_error(status, code, message):
    return status, json.dumps({"error": {"code": code, "message": message}, "info": {}})


def with_coordinates(problem):
    """Return a problem from `line` with a location for each index, 0.01 degrees apart."""
    for job in problem["jobs"]:
        job.setdefault("location", [DEPOT[0] - job["location_index"] / 100, DEPOT[1]])
    problem["vehicles"][0] |= {"start": DEPOT, "end": DEPOT}
    return problem


@pytest.mark.parametrize("router", ["osrm", "valhalla"])
@pytest.mark.parametrize("place", [SWAPPED, AT_SEA, FAR_AT_SEA])
def test_a_job_off_the_map_is_named(vroom, mock, request, router, place):
    url = request.getfixturevalue("monaco")()[0] if router == "osrm" else mock(valhalla)[0]
    day = town(70, 2, 50)
    day["jobs"][17]["location"] = place
    with_matrices = with_coordinates(line({}, {"id": 17, "location": place}))
    for problem in (day, with_matrices):
        reply = vroom(problem, f"-g -r {router} {roads(url)}")
        assert reply["code"] == 3 and "no road near 'job 17'" in reply["error"]


def test_places_that_are_too_far_apart_name_the_remotest(vroom, mock):
    def world(path, body):
        points = [[point["lon"], point["lat"]] for point in body["sources"] + body["targets"]]
        is_near = max(metres(points[0], point) for point in points) < 400_000
        return flat_valhalla(path, body) if is_near else valhalla(path, body)

    day = town(9, 1)
    day["jobs"][4]["location"] = SWAPPED
    error = vroom(day, f"-r valhalla {roads(mock(world)[0])}")["error"]
    assert "154: Path distance" in error and "remotest place is 'job 4'" in error


@pytest.mark.parametrize("side", ["Source", "Destination"])
def test_openrouteservice_names_a_point_out_of_bounds(vroom, mock, side):
    def bounded(path, body):
        index = [body["locations"][i] for i in body[f"{side.lower()}s"]].index(SWAPPED)
        return ors_error(404, 6010, f"{side} point(s) [{index}] out of bounds: 7.42,43.73")

    day = town(9, 1)
    day["jobs"][4]["location"] = SWAPPED
    assert "no road near 'job 4'" in vroom(day, f"-r ors {roads(mock(bounded)[0])}")["error"]


def test_a_route_over_the_servers_limit_is_drawn_in_parts(vroom, mock):
    def limited(path, body):
        if sum(metres(*leg) for leg in pairwise(body.get("coordinates", ()))) > 100_000:
            return ors_error(400, 2004, "The approximated route distance must not be greater")
        return flat_ors(path, body)

    day = town(8, 1)
    for number, job in enumerate(day["jobs"]):
        job["location"] = [7.5 + 0.3 * number, 44.0]
    (route,) = vroom(day, f"-g -r ors {roads(mock(limited)[0])}")["routes"]
    places = [step["location"] for step in route["steps"]]
    assert route["distance"] == sum(map(metres, places, places[1:]))
    assert set(map(tuple, places)) == set(polyline.decode(route["geometry"], geojson=True))


@pytest.mark.parametrize("flags", ["", "-g", "-c"])
def test_a_limit_on_distance_fetches_the_distances(vroom, mock, flags):
    problem = with_coordinates(line({}, {}, max_distance=3000))
    del problem["matrices"]["car"]["distances"]
    if flags == "-c":
        problem["vehicles"][0]["steps"] = steps("job 2")
    summary = vroom(problem, f"{flags} {roads(mock(flat_osrm)[0])}")["summary"]
    if flags == "-c":
        assert summary["violations"] == [{"cause": "max_distance"}]
    else:
        assert (summary["unassigned"], summary["duration"]) == (1, 1200)


def test_a_limit_on_distance_is_refused_if_nothing_gives_distances(vroom):
    problem = line({}, max_distance=3000)
    del problem["matrices"]["car"]["distances"]
    reply = vroom(problem)
    assert reply["code"] == 2 and "'max_distance'" in reply["error"]


def test_driving_car_is_the_car(vroom, mock, request):
    problem = line({}, profile="driving-car")
    old_style = problem | {"matrix": problem.pop("matrices")["car"]["durations"]}
    assert vroom(old_style, roads(mock((500, ""))[0]))["summary"]["duration"] == 1200
    day = town(3, 1)
    day["vehicles"][0]["profile"] = "driving-car"
    assert vroom(day, f"-g -r valhalla {roads(mock(valhalla)[0])}")["code"] == 0
    assert vroom(day, f"-g {roads(request.getfixturevalue('monaco')()[0])}")["code"] == 0


@pytest.mark.parametrize("name", ["Authorization", "X-Api-Key"])
def test_a_key_goes_to_the_router_and_nowhere_else(run, mock, monkeypatch, name):
    monkeypatch.setenv("FILO2X_ROUTER_HEADER", f"{name}: Bearer s3cret")
    (other, redirected), day = mock(flat_ors), json.dumps(town(2, 1))
    moved = 307, "", ("Location", f"{other}/matrix/driving-car")
    for reply, code in ((flat_ors, 0), (moved, 0), ((403, '{"error": "no key s3cret"}'), 3)):
        url, asked = mock(reply)
        status, out, err = run(f"vroom '{day}' -x 0 -r ors {roads(url)}")
        assert status == code and "s3cret" not in out + err
        assert asked[0].headers[name] == "Bearer s3cret"
    assert name not in redirected[0].headers
    monkeypatch.setenv("FILO2X_ROUTER_HEADER", "s3cret")
    status, out, err = run(f"vroom '{day}' -r ors {roads(url)}")
    assert status == 2 and "s3cret" not in out + err


def slow_valhalla(path, body):
    status, text = valhalla(path, body)
    time.sleep(0.2 if status == 200 else 0)
    return status, text


@needs_compiled
@pytest.mark.parametrize("vehicles", [7, 30])
def test_a_slow_router_is_asked_only_for_the_roads_within_regions(vroom, mock, vehicles):
    url, asked = mock(slow_valhalla)
    routes = vroom(town(300, vehicles, -(-300 // vehicles)), f"-l 2 -r valhalla {roads(url)}")[
        "routes"
    ]
    assert len({name for route in routes for name in visited(route)}) == 300
    for route in routes:
        places = [step["location"] for step in route["steps"]]
        assert route["duration"] == sum(int(metres(*leg) / 10 + 0.5) for leg in pairwise(places))
    assert len(asked) < 30  # The full matrix takes 49.


def test_a_matrix_that_cannot_be_in_time_is_refused_early(vroom, mock, monkeypatch):
    monkeypatch.setattr(network, "_LATE_SECONDS", 1)
    url, asked = mock(slow_valhalla)
    reply = vroom(town(300, 1, 300), f"-l 1 -r valhalla {roads(url)}")
    assert reply["code"] == 3 and "allow more time" in reply["error"] and len(asked) < 10


@pytest.mark.parametrize("rule", ["capacity", "max_travel_time", "half a shipment", "none"])
def test_given_steps_are_judged_on_roads_also_when_planning_by_regions(
    vroom, mock, monkeypatch, rule
):
    day, url = town(12, 3), mock(flat_osrm)[0]
    ends = {"pickup": {"id": 1, "location": DEPOT}, "delivery": {"id": 1, "location": DEPOT}}
    day["shipments"] = [ends | {"amount": [1]}]
    last = ["delivery 1"] if rule == "half a shipment" else ["pickup 1", "delivery 1"]
    day["vehicles"][1]["steps"] = steps("job 1", "job 2", *last)
    day["vehicles"][1] |= {rule: {"capacity": [1], "max_travel_time": 10}.get(rule)}
    whole = vroom(day, f"-x 0 {roads(url)}")
    monkeypatch.setattr(search, "MAX_MATRIX_LOCATIONS", 5)
    by_regions = vroom(day, f"-x 0 {roads(url)}")
    assert by_regions["code"] == whole["code"] == (0 if rule == "none" else 2)
    assert rule == "none" or "steps of vehicle 1" in by_regions["error"]


def test_the_search_leaves_time_for_the_geometry(vroom, mock, monkeypatch):
    limits, resolve = [], search.settings.resolve_settings

    def recording(model, **options):
        limits.append(options["time_limit"])
        return resolve(model, **options | {"iterations": 1})

    monkeypatch.setattr(search.settings, "resolve_settings", recording)
    for flags in ("", "-g"):
        assert vroom(town(3, 1), f"-l 1000 {flags} {roads(mock(flat_osrm)[0])}")["code"] == 0
    assert limits[1] <= 800 < limits[0]
