"""Tomorrow's plan follows today's, though the order numbers are new."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest

import filo2x
from filo2x import Instance, Vehicle
from tests.support import needs_compiled

WEEK = Path(__file__).parent / "cases" / "week"
VANS = [Vehicle(name=f"Van {n}", count=1, capacity=3, skills=["cold"][: n - 1]) for n in (1, 2)]


def orders(places, **options):
    """Return a day with an order of one unit at each place on a line, by id."""
    coords = [(x, 0) for x in (0, *places.values())]
    demands = [0] + [1] * len(places)
    return Instance(coords=coords, ids=["yard", *places], demands=demands, vehicles=VANS, **options)


def rounds(result):
    return {route.vehicle_name: {v.id for v in route.visits} for route in result.plan.routes}


@pytest.fixture
def monday():
    day = orders({"m1": 10, "m2": 11, "m3": -10, "m4": 10})
    return filo2x.assess(day, [["m1", "m3"], ["m2", "m4"]], vehicles=["Van 1", "Van 2"])


@pytest.mark.parametrize("suffix", [None, "json", "xlsx"])
def test_new_ids_are_matched_by_place(monday, tmp_path, caplog, suffix):
    if suffix:
        monday.write(path := tmp_path / f"monday.{suffix}")
        monday = path
    tuesday = orders(
        {"t1": -10, "t2": 11, "t3": 10, "t4": -10}, skills=[None, None, None, ["cold"], None]
    )
    caplog.set_level("INFO", "filo2x")
    result = filo2x.solve(tuesday, initial=monday, stability=1000, iterations=20)
    assert rounds(result) == {"Van 1": {"t1", "t4"}, "Van 2": {"t2", "t3"}}
    assert "matched 4 stops by place" in caplog.text and "another day" not in caplog.text


def test_without_stability_new_ids_are_new_stops(monday, caplog):
    filo2x.solve(orders({"t1": -10, "t2": 11}), initial=monday, iterations=20)
    assert "matched" not in caplog.text and "another day" in caplog.text


@needs_compiled
def test_repeat_customers_keep_their_van(run):
    words = f"solve {WEEK}/tue.csv --config {WEEK}/firm.toml --initial {WEEK}/mon.xlsx --stability"
    _, out, err = run(f"{words} --iterations 3000 --solvers 1 --json")
    assert "the initial plan has other ids; matched 163 stops by customer" in err
    headings, *rows = openpyxl.load_workbook(WEEK / "mon.xlsx", read_only=True)["Visits"].values
    customer, vehicle = headings.index("Customer No"), headings.index("Vehicle")
    monday = {(row[customer], row[vehicle]) for row in rows}
    with (WEEK / "tue.csv").open() as table:
        customers = {row["Order No"]: row["Customer No"] for row in csv.DictReader(table)}
    routes = zip(*map(json.loads(out).get, ("vehicle_names", "route_ids")), strict=True)
    tuesday = {(customers[id_], van) for van, ids in routes for id_ in ids}
    assert len({customer for customer, _ in monday & tuesday}) >= 105  # of 136, in a short search
