"""The workbook, and plans that come back edited."""

import csv
import subprocess
from xml.etree import ElementTree

import openpyxl
import pytest

import filo2x
from tests.support import ROOT, office, program

TABLE = """Stop,lat,lon,Weight (kg),Zip,Floor,Note
Depot,51.5,-0.12,0,,,
=1+1,51.51,-0.1,3,01067,2,=SUM(A1:A9)
</script>,51.52,-0.11,4.004,80331,10,bell\x07
007,51.49,-0.15,8,,,
<b>x</b>&amp;,51.48,-0.14,1,,,
"""


@pytest.fixture
def result(file):
    instance = filo2x.read(file(TABLE, "<i>day.csv"), capacity=10)
    return filo2x.solve(instance, initial=[[1, 2], [3, 4]], iterations=0)


@pytest.mark.parametrize("resaved", [False, True])
def test_the_workbook(result, tmp_path, resaved):
    result.write(path := tmp_path / "routes.xlsx")
    book = openpyxl.load_workbook(office(path, "xlsx") if resaved else path, data_only=resaved)
    summary, visits = (list(book[name].values) for name in ("Summary", "Visits"))
    assert summary[0][:4] == ("Route", "From", "To", "Stops")
    assert summary[0][4:] == ("Load (kg)", "Share of capacity", "Distance (km)")
    assert summary[1] == (
        1,
        "Depot",
        "Depot",
        2,
        7,
        0.7,
        round(result.route_distances[0] / 1000, 2),
    )
    assert summary[3][:6] == ("Total", None, None, 4, 16, 0.8)
    assert visits[0][6:] == ("Stop", "lat", "lon", "Weight (kg)", "Zip", "Floor", "Note")
    assert [row[2] for row in visits[1:7]] == [
        "Depot",
        "=1+1",
        "</script>",
        "Depot",
        "Depot",
        "007",
    ]
    assert visits[2][6:] == ("=1+1", 51.51, -0.1, 3, "01067", 2, "=SUM(A1:A9)")
    assert not [cell for row in book["Visits"] for cell in row if cell.data_type == "f"]


def test_all_columns_come_after_the_five(result, tmp_path):
    result.write(path := tmp_path / "a.csv", all_columns=True)
    header, first, *_ = csv.reader(path.read_text("utf-8-sig").splitlines())
    assert header[:7] == ["route", "order", "id", "load", "distance", "Stop", "lat"]
    assert first[5:] == ["'=1+1", "51.51", "-0.1", "3", "'01067", "2", "'=SUM(A1:A9)"]


def test_an_edited_workbook_starts_the_next_run(result, tmp_path):
    result.write(path := tmp_path / "routes.xlsx")
    book = openpyxl.load_workbook(path)
    visits = book["Visits"]
    visits["A8"], visits["B8"] = 1, 1.5  # the last stop goes between the first route's two
    visits["C7"] = 7  # retyped, it lost its zeros
    book.save(path)
    assert filo2x.solve(result.instance, initial=path, iterations=0).routes == [[1, 4, 2], [3]]


def test_an_edited_csv_starts_the_next_run(result, file):
    plan = file("Id;Route;Order\n'007;Van A;\ngone;Van A;\n'=1+1;B;1\n</script>;B;1\n", "p.csv")
    routes = filo2x.solve(result.instance, initial=plan, iterations=0).routes
    assert sorted(routes) in ([[1, 2], [3, 4]], [[1, 2], [4, 3]])


def test_a_result_is_carried_over_by_id(result):
    old = result.instance
    order = [4, 3, 0, 2, 1]
    new = filo2x.Instance(
        latlon=old.latlon[order],
        demands=old.demands[order],
        capacity=10,
        depot=2,
        ids=[old.ids[node] for node in order],
    )
    assert filo2x.solve(new, initial=result, iterations=0).route_ids == result.route_ids


@pytest.mark.parametrize("id_", ["A_x0041_1", "<r>a&b</r>", "{=1+1}"])
def test_an_id_that_looks_like_markup_comes_back(file, tmp_path, id_):
    instance = filo2x.read(file(f"id,x,y,demand\nD,0,0,0\n{id_},1,1,1\n", "a.csv"), capacity=1)
    filo2x.solve(instance).write(tmp_path / "a.xlsx")
    assert filo2x.assess(instance, tmp_path / "a.xlsx").routes == [[1]]


def test_each_driver_gets_a_page_that_can_be_read(tmp_path):
    instance = filo2x.read(ROOT / "instances" / "fleet-day.xlsx", speed="35km/h")
    (result := filo2x.solve(instance, iterations=20)).write(path := tmp_path / "a.xlsx")
    command = [program("pdftohtml"), "-xml", "-zoom", "1", "-stdout", office(path, "pdf")]
    printed = ElementTree.fromstring(
        subprocess.run(command, capture_output=True, check=True).stdout
    )
    assert min(int(font.get("size")) for font in printed.iter("fontspec")) >= 9
    pages = [" ".join(page.itertext()) for page in printed.iter("page")][-len(result.routes) :]
    for number, (page, ids) in enumerate(zip(pages, result.route_ids, strict=True), 1):
        assert f"Route {number} " in page and "Note" in page and all(id_ in page for id_ in ids)
