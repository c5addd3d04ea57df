"""`Instance` and `read` take dates and units, and refuse what could be meant in two ways."""

from datetime import datetime, time, timedelta

import numpy as np
import pytest

import filo2x
from filo2x import Instance, InstanceError, LatLon, Vehicle

LINE = {"coords": [(0, 0), (10, 0), (20, 0)]}
TOWN = {"latlon": [(51.45, -2.59), (51.47, -2.59)]}  # These are 2,224 m apart.


def route_of(instance, stops=(1,)):
    return filo2x.assess(instance, [list(stops)]).plan.routes[0]


def test_an_instance_takes_datetimes_times_and_timedeltas():
    noon, hour = datetime(2027, 3, 2, 12), timedelta(hours=1)
    van = Vehicle(shift=(noon - 13 * hour, None), max_route_duration=8 * hour)
    windows = [None, (noon, noon + hour), (time(23), "47:00")]
    stays = [0, hour, "10min"]
    route = route_of(
        Instance(**LINE, vehicles=[van], time_windows=windows, service_time=stays), (1, 2)
    )
    assert [visit.departure for visit in route.visits] == [1440 + 780, 1440 + 800]
    windows = np.array([[None, None], [noon, noon], [noon, None]], dtype="datetime64[ns]")
    stays = np.array([0, hour, 0 * hour], dtype="timedelta64[ns]")
    assert route_of(Instance(**LINE, time_windows=windows, service_time=stays)).end == 790


def test_lengths_take_units():
    van = Vehicle(max_distance="3mi", cost_per_distance="2/km")
    instance = Instance(**TOWN, vehicles=[van])
    assert instance.vehicles[0].max_distance == 4828.032
    assert route_of(instance).cost == pytest.approx(8.896, abs=1e-3)
    short = Instance(**LINE, distance_unit="km", max_distance="39000 m")
    assert [v.amount for v in filo2x.assess(short, [[1, 2]]).plan.violations] == [1]


@pytest.mark.parametrize(("length", "unit"), [(3000, None), (3, None), (3000, "m"), (3, "km")])
def test_a_matrix_beside_latitudes_is_in_the_right_unit(length, unit):
    matrix = [[0, length], [length, 0]]
    instance = Instance(**TOWN, matrix=matrix, speed="30km/h", distance_unit=unit)
    assert route_of(instance).duration == pytest.approx(12)


def test_an_int_that_is_only_an_id_or_only_a_position_is_taken():
    instance = Instance(**LINE, ids=[7, 8, 9], depot=0, first_stops=[9], status=[None, "Open", ""])
    assert filo2x.solve(instance, iterations=5).routes == [[2, 1]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (LINE | {"status": [None, "pending", "open"]}, "customer 1 has the status 'pending'"),
        (LINE | {"ids": [1, 2, 3], "first_stops": [2]}, "could be an id or a position"),
        (LINE | {"ids": [1, 2, 3], "vehicles": [Vehicle(start=1)]}, "an id or a position"),
        (LINE | {"time_windows": [None, ("12:00", "10:00"), None]}, "customer 1: .*write '34:00'"),
        (LINE | {"time_windows": [None, ("8:00", datetime(2027, 3, 1, 9)), None]}, "both a date"),
        (LINE | {"service_time": [0, "soon", 0]}, "service_time of customer 1"),
        (LINE | {"demands": [0, 1, 1]}, "give capacity"),
        (LINE | {"max_distance": "5km"}, "unit of the distances is unknown"),
        (LINE | {"max_distance": "5/km"}, "like '120km'"),
        (
            LINE | {"max_route_length": 50, "service_time": 5, "speed": 1},
            "max_distance.* or .*max_route_duration",
        ),
        (TOWN | {"matrix": [[0, 300], [300, 0]], "speed": "30km/h"}, "distance_unit"),
        (TOWN | {"distance_unit": "km"}, "are in metres"),
    ],
)
def test_what_is_unclear_is_refused(arguments, message):
    with pytest.raises(InstanceError, match=message):
        Instance(**arguments)


@pytest.mark.parametrize(
    "depot", [(51.45, -2.59), [51.45, -2.59], LatLon(51.45, -2.59), [(51.45, -2.59)]]
)
def test_a_pair_is_a_place_for_read(tmp_path, depot):
    (path := tmp_path / "stops.csv").write_text("id,lat,lon\n51,51.47,-2.59\n2,51.48,-2.59\n")
    instance = filo2x.read(path, depot=depot)
    assert instance.latlon[instance.depot].tolist() == [51.45, -2.59]
    with pytest.raises(InstanceError, match="could be a place or two ids"):
        filo2x.read(path, depot=(51, 2))


def test_a_frame_of_vehicles_is_read_as_a_table():
    frame = pytest.importorskip("pandas").DataFrame
    columns = {"Vehicle": ["a", "b"], "Capacity (pallets)": [2, 3], "Capacity (t)": [1.5, 2]}
    columns |= {"Depot": [1, 2], "Shift": "08:00-17:00"}
    demands = {"kg": [0, 0, 9], "pallets": [0, 0, 1]}
    instance = Instance(**LINE, ids=[1, 2, 3], demands=demands, vehicles=frame(columns))
    capacity, shift = {"kg": 1500, "pallets": 2}, ("08:00", "17:00")
    expected = Vehicle(name="a", capacity=capacity, count=1, start=0, end=0, shift=shift)
    assert instance.vehicles[0] == expected and instance.vehicles[1].start == 1
    for column, message in (
        ({"profile": True}, "not a known"),
        ({"skills": [["a"], []]}, "lists"),
    ):
        with pytest.raises(InstanceError, match=message):
            Instance(**LINE, ids=[1, 2, 3], demands=demands, vehicles=frame(columns | column))


@pytest.mark.parametrize(
    ("depots", "number"), [({"start": 1}, 1), ({"end": 2}, 2), ({"reload_depots": [1]}, 1)]
)
def test_read_refuses_a_vehicles_depot_that_could_be_an_id_or_a_position(tmp_path, depots, number):
    path = tmp_path / "stops.csv"
    path.write_text("id,x,y,demand\n1,0,0,0\n2,1,1,0\n3,2,2,0\n4,5,2,1\n")
    with pytest.raises(InstanceError, match=f"{number}, given for .* could be an id or a position"):
        filo2x.read(path, depot="1", vehicles=[Vehicle(capacity=3, **depots)])
    for start in ("1", 0):  # No node has the id 0.
        instance = filo2x.read(path, depot="1", vehicles=[Vehicle(capacity=3, start=start)])
        assert instance.vehicles[0].start == 0


def test_read_refuses_a_vehicles_route_length_that_adds_times_to_distances(tmp_path):
    path = tmp_path / "stops.csv"
    path.write_text("id,x,y,demand,service\nyard,0,0,0,0\nmill,3,4,1,5\n")
    vans = [Vehicle(name="van", capacity=3, max_route_length=30)]
    assert filo2x.read(path, vehicles=vans).vehicles[0].max_route_length == 30
    with pytest.raises(InstanceError, match="max_distance") as caught:
        filo2x.read(path, vehicles=vans, speed=2)
    assert (caught.value.vehicle, caught.value.argument) == ("van", "max_route_length")
