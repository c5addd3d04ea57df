"""The workbook, the page, and plans that come back edited."""

import csv
import html
import json
import os
import re
import subprocess

import numpy as np
import openpyxl
import pytest

import filo2x
from tests.support import office, program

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
    summary, visits = (list(sheet.values) for sheet in book)
    assert summary[0] == ("Route", "Stops", "Load (kg)", "Share of capacity", "Distance (km)")
    assert summary[1] == (1, 2, 7, 0.7, round(result.route_distances[0] / 1000, 2))
    assert summary[3][:4] == ("Total", 4, 16, 0.8)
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


PROBE = """<script>
const errors = [];
addEventListener("error", (event) => errors.push(event.message));
const points = () => map.data.flatMap((t) => t.hovertext).filter(Boolean);
(async () => {
  const map = document.getElementById("map"), facts = {};
  await draw();
  facts.title = document.querySelector("h1").textContent;
  facts.summary = document.getElementById("summary").textContent;
  facts.rows = document.querySelectorAll("tbody tr").length;
  facts.traces = map.data.length;
  facts.points = points().length;
  facts.labels = [...map.querySelectorAll(".textpoint")].map((label) => label.textContent);
  if (map.data[0].type === "scatter") {
    Plotly.Fx.hover(map, [{ curveNumber: map.data.findIndex((t) => t.hovertext), pointNumber: 1 }]);
    facts.hover = map.querySelector(".hovertext").textContent;
  }
  document.querySelector("tbody input").click();
  facts.afterHiding = points().length;
  document.getElementById("none").click();
  facts.afterHidingAll = points().length;
  facts.loaded = performance.getEntriesByType("resource").length;
  document.getElementById("streets").checked = true;
  facts.streets = [traces()[0].type, layout().map.style];
  document.title = JSON.stringify({ ...facts, errors });
})();
</script></body>"""


def in_browser(result, path):
    """What the page shows when it is used, with no network."""
    result.write(path)
    start, _, end = path.read_text().rpartition("</body>")
    path.write_text(start + PROBE + end)
    flags = ["--headless", "--no-first-run", "--disable-background-networking", "--disable-sync"]
    flags += ["--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"--user-data-dir={path.parent / 'profile'}", "--virtual-time-budget=20000"]
    flags += ["--enable-unsafe-swiftshader"] + ["--no-sandbox"] * (os.geteuid() == 0)
    command = [program("chromium"), *flags, "--dump-dom", path.as_uri()]
    page = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", page)[1]))


def test_the_page(result, tmp_path):
    facts = in_browser(result, tmp_path / "routes.html")
    assert (facts["errors"], facts["loaded"], facts["title"]) == ([], 0, "<i>day")
    assert "2 routes · 4 stops" in facts["summary"] and "km" in facts["summary"]
    assert sorted(facts["labels"]) == sorted(result.instance.ids)
    assert facts["hover"].startswith("</script>route 1, stop 2 of 2load 4 kg")
    assert [facts[key] for key in ("rows", "points", "afterHiding", "afterHidingAll")] == [
        2,
        5,
        3,
        1,
    ]
    assert facts["streets"] == ["scattermap", "open-street-map"]


def test_a_page_with_twenty_thousand_stops_has_few_traces(tmp_path):
    latlon = np.random.default_rng(0).uniform((50, 8), (51, 9), (20_001, 2))
    instance = filo2x.Instance(latlon=latlon, demands=[0] + [1] * 20_000, capacity=25)
    result = filo2x.solve(instance, initial=np.arange(1, 20_001).reshape(-1, 25), iterations=0)
    facts = in_browser(result, tmp_path / "routes.html")
    assert (facts["errors"], facts["rows"], facts["points"]) == ([], 800, 20_001)
    assert facts["traces"] < 50 and facts["afterHiding"] == 19_976
