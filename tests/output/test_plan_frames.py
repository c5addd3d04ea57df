"""A plan's frames keep the user's labels and types, and its other tables have the same fields."""

import json

import openpyxl
import pytest

import filo2x
from filo2x import Instance, Plan, Vehicle

ORDERS = {
    "Order": [500, 17, 3, 42, 8, 99],
    "lat": [51.50, 51.51, 51.52, 51.53, 51.54, 51.55],
    "lon": [-0.1, -0.11, -0.12, -0.13, -0.14, -0.15],
    "demand": [0, 1, 2, 3, 4, 50],
    "Fragile": [False, True, False, True, False, True],
}


def solved(frame, **options):
    instance = filo2x.read(frame, capacity=6, allow_unserved=True, **options)
    return filo2x.solve(instance, iterations=10)


@pytest.mark.parametrize("index", [[10, 5, 0, 1, 2, 3], list("fedcba"), [(1, n) for n in "abcdef"]])
def test_the_result_joins_a_filtered_frame(index):
    pd = pytest.importorskip("pandas")
    orders = pd.DataFrame(ORDERS, index=pd.Index(index)).astype({"Fragile": "category"})
    today = orders[orders["Order"] != 3].copy()
    result = solved(today, columns={"id": "Order"})
    today["demand"] = -1  # A later change of the user's frame does not reach the plan.
    old, steps, left = (
        result.to_dataframe(),
        result.plan.steps_frame(),
        result.plan.unserved_frame(),
    )
    assert list(old.columns) == [
        *(name for name in result.records()[0] if name != "index"),
        "index",
    ]
    assert sorted(old["id"]) == [8, 17, 42] and list(left["id"]) == [99]
    for frame in (old, steps, left):
        rows = orders.loc[list(frame["index"])]
        assert list(rows["Order"]) == list(frame["id"]) and frame["id"].dtype == "int64"
        assert list(rows["demand"]) == list(frame["demand"])
    assert steps["Fragile"].dtype == "category" and left["reason"][0] == "capacity"
    assert steps["leg_distance"].sum() == pytest.approx(result.cost)
    assert set(result.plan.routes_frame()["start_depot"]) == {500}


def test_a_depot_without_a_row_leaves_the_types_whole():
    pd = pytest.importorskip("pandas")
    orders = pd.DataFrame(ORDERS)[1:]
    steps = solved(orders, depot="51.5,-0.1").plan.steps_frame()
    assert [str(steps[name].dtype) for name in ("id", "index", "Fragile")] == [
        "Int64",
        "Int64",
        "boolean",
    ]
    joined = steps.merge(orders, left_on="index", right_index=True)
    assert list(joined["id"]) == list(joined["Order_y"]) and len(joined) == 4


def test_an_instance_of_pandas_columns_keeps_their_index():
    pd = pytest.importorskip("pandas")
    today = pd.DataFrame(ORDERS).iloc[[0, 4, 2]]
    instance = Instance(latlon=today[["lat", "lon"]], demands=today["demand"], capacity=9)
    assert list(filo2x.assess(instance, [[1, 2]]).to_dataframe()["index"]) == [4, 2]


def test_a_column_called_index_is_kept():
    pd = pytest.importorskip("pandas")
    result = solved(pd.DataFrame(ORDERS | {"index": list("uvwxyz")}))
    for frame in (result.to_dataframe(), result.plan.steps_frame()):
        assert ["uvwxyz"[row] for row in frame["index"]] == list(frame["index (input)"])


def test_polars_stays_polars():
    pl = pytest.importorskip("polars")
    orders = pl.DataFrame(ORDERS)[1:]
    result = solved(orders, depot="51.5,-0.1")
    steps, routes = result.plan.steps_frame(), result.plan.routes_frame()
    stops = steps.filter(pl.col("type") == "stop")
    assert (stops["id"].dtype, stops["Fragile"].dtype) == (pl.Int64, pl.Boolean)
    assert orders[stops["index"].to_list()]["Order"].to_list() == stops["id"].to_list()
    assert steps["leg_distance"].sum() == pytest.approx(result.cost) == routes["cost"].sum()
    assert result.plan.unserved_frame()["id"].to_list() == [99]
    assert list(result.to_dataframe()["index"]) == stops["index"].to_list()


def test_the_workbook_and_geojson_have_the_fields_of_the_frames(tmp_path):
    instance = Instance(
        latlon=[(51.5, 0), (51.6, 0)],
        ids=["yard", "a"],
        demands={"kg": [0, 30], "pallets": [0, 2]},
        vehicles=[Vehicle(name="Van", capacity=[100, 4], shift=("08:00", "17:00"))],
        speed="30km/h",
    )
    plan = filo2x.assess(instance, [[1]]).plan
    plan.write(tmp_path / "a.geojson")
    plan.write(tmp_path / "a.xlsx")
    _, route, stop = (
        feature["properties"]
        for feature in json.loads((tmp_path / "a.geojson").read_text())["features"]
    )
    assert list(route) == list(plan.routes_frame().columns)
    assert list(stop) == [*plan.steps_frame().columns[:-1], "demand"]
    names = ["start_depot", "end_depot", "departure", "end", "load", "load pallets"]
    assert [route[name] for name in names] == ["yard", "yard", "08:00", "08:44", 30, 2]
    summary = dict(
        zip(*list(openpyxl.load_workbook(tmp_path / "a.xlsx")["Summary"].values)[:2], strict=True)
    )
    headings = ["From", "To", "Leaves", "Ends", "Load (kg)", "Load (pallets)"]
    assert [summary[heading] for heading in headings] == [route[name] for name in names]


def test_a_notebook_gets_a_short_view_with_text_as_text():
    ids = [f"<script>{number}{'x' * 500}" for number in range(400)]
    instance = Instance(
        coords=[(n, 0) for n in range(400)], demands=[0] + [2] * 399, capacity=3, ids=ids
    )
    result = filo2x.assess(instance, [[n, n + 1] for n in range(1, 200, 2)])
    html = result._repr_html_()
    assert "<script>" not in html and "&lt;script&gt;" in html and len(html) < 40_000
    assert "100 routes, 200 stops" in html and "and 80 more" in html and "and 179 more" in html
    assert html == result.plan._repr_html_() and "<table>" in Plan(instance, [])._repr_html_()
