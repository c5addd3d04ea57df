import csv
import json

import pytest
import vrplib

import filo2x
from filo2x import InstanceError
from filo2x.output.files import write_text


def solved(ids=("hub", "a", "b"), **places):
    places = places or {"coords": [(0, 0), (3, 0), (3, 4)]}
    instance = filo2x.Instance(**places, demands=[0, 1, 2.5], capacity=5, ids=ids)
    return filo2x.solve(instance, initial=[[1, 2]], iterations=0)


def test_vrplib_reads_a_sol_file(tmp_path):
    solved().write(path := tmp_path / "a.sol")
    assert vrplib.read_solution(path) == {"routes": [[1, 2]], "cost": 12}
    assert filo2x.read_solution(path) == [[1, 2]]


def test_json(tmp_path):
    solved().write(path := tmp_path / "a.JSON")
    expected = {"format_version": 2, "cost": 12, "rounding": "exact", "route_ids": [["a", "b"]]}
    assert json.loads(path.read_text()).items() >= expected.items()
    assert filo2x.read_solution(path) == [[1, 2]]


@pytest.mark.parametrize(
    "stored",
    [
        "Route #1: 2 1\nRoute #2: 3\nCost 12.5\n",
        "route 1:\t2 1\r\n\r\nROUTE #2 : 3\r\nCost: 12.5\r\nTime 3".encode("utf-16"),
        '{"format": "filo2x-result", "format_version": 1, "cost": 12.5, "routes": [[2, 1], [3]]}',
    ],
)
def test_version_one_files_stay_readable(file, stored):
    assert filo2x.read_solution(file(stored)) == [[2, 1], [3]]


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ("Route #1: 1\nRoute #2: 2 x\n", "line 2: 'x'"),
        ("Route #1: 1\n2 3\n", "line 2"),
        ("Route #1: 1\nRoute #2 2\n", "line 2"),
        ("hello\n", "no line like"),
        ('{"format_version": 3, "routes": []}', "format version 3"),
        ('{"routes": [1]}', "'routes' must be"),
        ('{"routes": [[1', "not valid JSON"),
    ],
)
def test_bad_solution_files(file, stored, message):
    with pytest.raises(InstanceError, match=message):
        filo2x.read_solution(file(stored))


def csv_rows(result, path):
    result.write(path)
    return list(csv.reader(path.read_text("utf-8-sig").splitlines()))


def test_csv(tmp_path):
    assert csv_rows(solved(["hub", "Müller, Ann", 17]), tmp_path / "a.csv") == [
        ["route", "order", "id", "load", "distance"],
        ["1", "1", "Müller, Ann", "1", "3"],
        ["1", "2", "17", "3.5", "7"],
    ]


@pytest.mark.parametrize(
    "id_", ["=1+1", "007", "+49 30", "-A1", "@x", "1e5", "3/4", "Mar-5", "TRUE", "1" * 16]
)
def test_csv_ids_stay_text(tmp_path, id_):
    rows = csv_rows(solved(["hub", id_, "A-7"]), tmp_path / "a.csv")
    assert (rows[1][2], rows[2][2]) == (f"'{id_}", "A-7")


def test_geojson_is_lon_lat_and_cut_at_the_date_line(tmp_path):
    solved(latlon=[(10, 179), (12, -179), (14, -179)]).write(path := tmp_path / "a.geojson")
    depot, route, first, _ = json.loads(path.read_text())["features"]
    assert depot["geometry"] == {"type": "Point", "coordinates": [179, 10]}
    assert route["geometry"]["coordinates"] == [
        [[179, 10], [180, 11]],
        [[-180, 11], [-179, 12], [-179, 14], [-180, 12]],
        [[180, 12], [179, 10]],
    ]
    assert first["properties"].items() >= {"id": "a", "route": 1, "order": 1, "demand": 1}.items()


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.txt", "extension"), ("no/a.sol", "No such"), ("a.geojson", "no coord")],
)
def test_unwritable_outputs(tmp_path, name, message):
    with pytest.raises(InstanceError, match=message):
        solved(matrix=[[1] * 3] * 3).write(tmp_path / name)


def test_a_failed_write_keeps_the_old_file(file):
    def pieces():
        yield "new"
        raise OSError(28, "No space left on device")

    path = file("old", "a.sol")
    with pytest.raises(InstanceError, match="No space"):
        write_text(path, pieces())
    assert path.read_text() == "old" and list(path.parent.iterdir()) == [path]


def test_a_write_keeps_links_and_permissions(file):
    path = file("old", "a.sol")
    path.chmod(0o600)
    (link := path.with_name("link.sol")).symlink_to(path)
    solved().write(link, force=True)
    assert link.is_symlink() and "Cost" in path.read_text() and path.stat().st_mode & 0o777 == 0o600
