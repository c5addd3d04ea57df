"""Planning on the roads of a map, with the real OSRM."""

import json
import math
import pickle
import random
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

import filo2x
from filo2x import Depot, InstanceError, LatLon, Problem, Profile, Stop, TimeWindow, Vehicle
from filo2x.maps import base_map, graph, router
from filo2x.maps.road_map import RoadMap
from filo2x.model.data.mode import parse_mode
from tests.maps import invented
from tests.support import ROOT

# The streets of a ladder. Each is 222 m long, and has a detour of 700 m beside it.
RUNGS = {
    "open": {},
    "no trucks": {"hgv": "no"},
    "weak": {"maxweight": "12"},
    "weak for trucks": {"maxweightrating:hgv": "5"},
    "low": {"maxheight": "3.5"},
    "low arch": {},
    "feet": {"maxheight": "11'6&quot;"},
    "pounds": {"maxweight": "20000 lbs"},
    "short tons": {"maxweight": "8 st"},
    "footway": {"highway": "footway", "bicycle": "no"},
    "cycleway": {"highway": "cycleway", "foot": "no"},
}
CORNERS = np.array([(0.0, 0.002 * n) for n in range(len(RUNGS) + 1)])
HUT = (-0.005, 0.0)  # only a footway leads there


@pytest.fixture
def ladder(town, tmp_path):
    nodes = {n + 1: (*corner, {}) for n, corner in enumerate(CORNERS.tolist())} | {99: (*HUT, {})}
    ways = [([1, 99], {"highway": "footway"})]
    for n, (name, tags) in enumerate(RUNGS.items(), 1):
        nodes[100 + n] = 0, 0.002 * n - 0.001, {"maxheight": "3"} if name == "low arch" else {}
        nodes[200 + n] = 0.003, 0.002 * n - 0.001, {}
        ways += [([n, 100 + n, n + 1], tags), ([n, 200 + n, n + 1], {})]

    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    text = '<osm version="0.6">'
    for id_, (lat, lon, tags) in sorted(nodes.items()):
        text += f'<node id="{id_}" lat="{lat}" lon="{lon:.4f}">{tagged(tags)}</node>'
    for id_, (refs, tags) in enumerate(ways, 1):
        text += f'<way id="{id_}">' + "".join(f'<nd ref="{ref}"/>' for ref in refs)
        text += tagged({"highway": "residential"} | tags) + "</way>"
    (tmp_path / "ladder").write_text(text + "</osm>")
    return tmp_path / "ladder"


def in_town(count, seed=0):
    rng = random.Random(seed)
    return [(rng.uniform(55.305, 55.315), rng.uniform(-2.37, -2.35)) for _ in range(count)]


def table(places):
    rows = (f"{f's{n}' if n else 'depot'},{a},{b},{min(n, 1)}" for n, (a, b) in enumerate(places))
    return "\n".join(["id,lat,lon,demand", *rows])


@pytest.mark.parametrize(
    ("mode", "avoided"),
    [
        ("car", {"footway", "cycleway"}),
        ("truck", RUNGS.keys() - {"open"}),
        (
            "truck 7.5t 3.2m",
            {
                "no trucks",
                "weak for trucks",
                "short tons",
                "low arch",
                "footway",
                "cycleway",
            },
        ),
        ("bicycle", {"footway"}),
        ("foot", {"cycleway"}),
    ],
)
def test_each_mode_keeps_to_its_own_roads(ladder, mode, avoided):
    metres, _ = RoadMap.open(ladder).router(mode).matrices(CORNERS, range(len(CORNERS)))
    assert {name for name, m in zip(RUNGS, metres.diagonal(1), strict=True) if m > 300} == avoided


def test_modes_are_read_as_people_write_them():
    texts = "Cargo bike", "driving-hgv", "LKW 7,5 t", "truck 7,500kg 12ft", "van 2.8m", "van 5t"
    modes = "bicycle, truck, truck 7.5t 4m, truck 7.5t 3.66m, car 2t 2.8m, truck 5t 4m"
    assert [str(parse_mode(text)) for text in texts] == modes.split(", ")
    for text in ("boat", "", 3, "truck 7.5", "truck 7500t", "truck 3m 4m", "truck 9km", "car bike"):
        with pytest.raises(InstanceError, match="mode must be car, bicycle, foot or truck"):
            Profile(mode=text)


def test_a_fleet_gives_each_vehicle_its_mode(ladder, file):
    fleet = "Vehicle,Profile,GVW (kg),Height,Capacity\nA,,,,9\nTruck 1,,,,9\nB,,7 500,3.2,9\n"
    stops = file(table(CORNERS), "a.csv")
    day = filo2x.read(stops, map=ladder, fleet=file(fleet + "Truck 2,bike,,,9", "f.csv"))
    modes = [vehicle.profile and vehicle.profile.mode for vehicle in day.vehicles]
    assert modes == [None, "truck", "truck 7.5t 3.2m", "bicycle"]
    assert day.matrix[1, 2] < 300 < day.vehicles[1].profile.matrix[1, 2]
    with pytest.raises(InstanceError, match=r"line 5: mode must be .* not 'boat'"):
        filo2x.read(stops, map=ladder, fleet=file(fleet + "C,boat,,,9", "f.csv"))
    with pytest.raises(InstanceError, match="line 5: column 'Height' is 'tall'"):
        filo2x.read(stops, map=ladder, fleet=file(fleet + "C,,,tall,9", "f.csv"))


def test_a_stop_far_from_a_road_is_named_and_left_to_who_can_reach_it(ladder, caplog):
    stops = [Stop(id="hut", location=LatLon(*HUT))]
    day = {"depots": [Depot(id="yard", location=LatLon(0, 0))], "stops": stops, "map": ladder}
    Problem(**day)
    assert "far from any road (car), and moved to the nearest: 'hut' (553 m)" in caplog.text
    walker = Vehicle(name="Jo", profile=Profile(mode="foot"), fixed_cost=1000)
    (route,) = filo2x.solve(Problem(**day, vehicles=[Vehicle(), walker]), iterations=5).plan.routes
    assert route.vehicle.name == "Jo" and route.distance == pytest.approx(1106, abs=5)
    assert "(car), and left to the other vehicles: 'hut'" in caplog.text


def test_a_map_of_another_town_is_refused(ladder, file, run):
    file(table(in_town(3)), "a.csv")
    code, _, err = run(f"solve a.csv --capacity 9 --map {ladder}")
    assert code == 2 and "the map does not cover the stops" in err and "'s1' (" in err


def test_options_that_need_a_map_say_so(file, town):
    stops = file(table(in_town(3)), "a.csv")
    for options in (
        {"mode": "foot"},
        {"kerb_side": True},
        {"mode": "foot", "map": town, "osrm": "x"},
    ):
        with pytest.raises(InstanceError, match="needs a `map`"):
            filo2x.read(stops, capacity=9, **options)
    with pytest.raises(InstanceError, match="the mode 'foot' needs a `map`"):
        filo2x.read(stops, vehicles=[Vehicle(capacity=9, profile=Profile(mode="foot"))])
    with pytest.raises(InstanceError, match="`map` needs latitudes"):
        filo2x.read(file("x,y\n0,0\n500,900", "b.csv"), depot="1,1", map=town)


def test_the_kerb_side_lengthens_the_drive(town, file):
    stops = file(table(in_town(20)), "a.csv")
    free, kerb = (filo2x.read(stops, capacity=9, map=town, kerb_side=k) for k in (False, True))
    assert kerb.durations.sum() > 1.03 * free.durations.sum()


@pytest.mark.parametrize(("lon", "keeps_left"), [(-2, True), (10, False)])
def test_the_kerb_is_on_the_left_in_britain(town, tmp_path, monkeypatch, lon, keeps_left):
    monkeypatch.setattr(invented, "LAT", 52)
    monkeypatch.setattr(invented, "LON", lon)
    ring = invented.InventedMap()
    corners = [ring.node(x, y) for x, y in ((0, 0), (400, 0), (400, 400), (0, 400))]
    for ends in zip(corners, [*corners[1:], corners[0]], strict=True):
        ring.way(ends, {"highway": "residential"})
    # Both are north of the ring's southern side, and so on the left of a car that drives east.
    stops = np.array([invented.position(x, 10) for x in (100, 300)])
    router = RoadMap.open(ring.write(tmp_path / "a.osm.pbf"), kerb_side=True).router("car")
    metres, _ = router.matrices(stops, "ab")
    assert (metres[0, 1] < 210, metres[1, 0] < 210) == (keeps_left, not keeps_left)


def test_answers_come_past_a_proxy_and_then_from_the_cache(town, file, mock, monkeypatch):
    proxy, asked = mock((502, "no"))
    monkeypatch.setenv("http_proxy", proxy)
    monkeypatch.delenv("no_proxy")
    stops = file(table(in_town(9, seed=7)), "a.csv")
    first = filo2x.read(stops, capacity=9, map=town)
    assert not asked
    copy, answers = file(town.read_bytes(), "copy.pbf"), RoadMap.open(town).extract.folder
    with monkeypatch.context() as patch:
        patch.setattr(router, "server_for", None)
        again = filo2x.read(stops, capacity=9, map=copy)
    assert (first.matrix == again.matrix).all() and (first.durations == again.durations).all()
    for damaged in answers.glob("*/answers/*"):
        damaged.write_bytes(damaged.read_bytes()[:200])
    assert (filo2x.read(stops, capacity=9, map=town).matrix == first.matrix).all()
    monkeypatch.setattr(router, "_MAX_CACHE_FILES", 1)
    filo2x.read(file(table(in_town(2)), "b.csv"), capacity=9, map=town)
    assert len(list(answers.glob("car-*/answers/*"))) == 1


def test_a_later_write_draws_the_streets_though_the_router_has_ended(town, file, tmp_path):
    instance = filo2x.read(file(table(in_town(8)), "a.csv"), capacity=99, map=town)
    result = filo2x.solve(pickle.loads(pickle.dumps(instance)), iterations=5)
    graph.stop_servers()
    result.write(tmp_path / "a.geojson")
    shapes = [f["geometry"] for f in json.loads((tmp_path / "a.geojson").read_text())["features"]]
    (line,) = (shape["coordinates"] for shape in shapes if shape["type"] == "LineString")
    length = sum(math.hypot((a[0] - b[0]) * 0.569, a[1] - b[1]) for a, b in pairwise(line))
    assert 111_300 * length == pytest.approx(result.cost, rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_random_days_drive_the_roads_of_each_vehicles_mode(town, seed):
    rng, opens = random.Random(seed), datetime(2027, 3, 1, 8)
    (home, *places), kerb_side = in_town(9, seed), seed % 2 == 1
    stops = []
    for number, place in enumerate(places):
        start = opens + timedelta(minutes=rng.randrange(120))
        windows = rng.choice([[], [TimeWindow(start, start + timedelta(hours=2))]])
        stops.append(Stop(id=f"s{number}", location=LatLon(*place), delivery=1, windows=windows))
    profiles = None, Profile(mode="bicycle"), Profile(mode="bicycle", speed="9km/h")
    problem = Problem(
        depots=[Depot(id="yard", location=LatLon(*home))],
        stops=stops[1:],
        vehicles=[Vehicle(capacity=3, count=1, profile=profile) for profile in profiles],
        map=town,
        kerb_side=kerb_side,
    ).with_stops(stops[0])
    assert Problem.from_json(problem.to_json()) == problem
    routes = filo2x.solve(problem, iterations=20, seed=seed).plan.routes
    assert len(routes) == 3
    for route in routes:
        visited = [(v.stop.location.lat, v.stop.location.lon) for v in route.visits]
        mode = route.vehicle.profile and route.vehicle.profile.mode
        roads = RoadMap.open(town, mode, kerb_side).router(None)
        legs = roads.geometry(np.array([home, *visited, home])).legs
        assert route.distance == pytest.approx(sum(legs), rel=0.01)


def test_vroom_and_a_settings_file_take_the_map(town, file, run):
    home, *places = ([lon, lat] for lat, lon in in_town(4))
    jobs = [{"id": id_, "location": place} for id_, place in enumerate(places)]
    seconds = {}
    for profile in ("car", "cycling-regular", "boat"):
        vehicles = [{"id": 1, "start": home, "profile": profile}]
        file(json.dumps({"jobs": jobs, "vehicles": vehicles}), f"{profile}.json")
        answer = json.loads(run(f"vroom -i {profile}.json -g -x 0 --map {town}")[1])
        seconds[profile] = answer.get("summary", {}).get("duration")
    assert seconds["car"] < seconds["cycling-regular"] and "must be car" in answer["error"]
    file(town.read_bytes(), "my.pbf")
    file('map = "my.pbf"', "a.toml")
    code, out, _ = run("solve cycling-regular.json --config a.toml --iterations 20 --json -o a.csv")
    assert code == 0 and json.loads(out)["cost"] == seconds["cycling-regular"]
    assert run("check cycling-regular.json a.csv --config a.toml")[0] == 0
    assert "input" in run("vroom -i car.json --map my.pbf -o my.pbf --force")[2]


def test_the_base_map_keeps_what_is_near_the_stops_within_its_limit(town, monkeypatch):
    def names(layers):
        return {feature[0] for layer in ("street", "main") for feature in layers[layer]}

    road_map, stops = RoadMap.open(town), np.array([(55.31, -2.36)])
    whole = road_map.base_map(stops)["layers"]
    assert whole["water"] and whole["green"] and whole["river"][0][0] == "River Otter"
    monkeypatch.setattr(base_map, "MAX_POINTS", 1500)
    part = road_map.base_map(stops)["layers"]
    shapes = [shape for layer in part.values() for feature in layer for shape in feature[1:]]
    assert 500 < sum(map(len, shapes)) / 2 <= 1500
    assert {"High Street"} < names(part) < names(whole)
    assert not any(road_map.base_map(np.array([(0.0, 0.0)]))["layers"].values())


def test_the_page_draws_the_town_and_credits_it(town, file, run, browser, tmp_path):
    file(table(in_town(8)), "a.csv")
    assert run(f"solve a.csv --capacity 4 --map {town} --iterations 5 -o a.html")[0] == 0
    browser.open(tmp_path / "a.html")
    assert browser.each("#base-credit a", "e.href") == ["https://www.openstreetmap.org/copyright"]
    pixels = "e.getContext('2d').getImageData(0, 0, e.width, e.height).data.buffer"
    water = f"new Uint32Array({pixels}).filter((colour) => colour === 0xffead9bc).length"
    assert browser.each("#map canvas", water)[0] > 1000
    browser.run(
        "window.written = []; CanvasRenderingContext2D.prototype.fillText = (t) => written.push(t)"
    )
    browser.tap("#zoom-in")
    assert "High Street" in browser.run("return written") and not browser.errors()


def test_the_sample_town_is_what_its_script_writes(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    pytest.importorskip("sample_town").main(tmp_path)
    for name in ("town-orders.csv", "town-vans.csv"):
        assert (tmp_path / name).read_text() == (ROOT / "instances" / name).read_text()
