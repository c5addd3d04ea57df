"""A planner edits a saved plan in a spreadsheet. Each edit is applied, or is refused by name."""

import csv
import os
import re
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import filo2x
from filo2x import Instance, Vehicle
from filo2x.plan import assignment
from tests.support import ROOT, office

IDS = ["yard", "a", "b", "c", "d", "007", "f", "g"]
MORNING = {1: ("Van 1", ["a", "b", "c", "d"]), 2: ("02", ["007", "f", "g"])}


def day(names=("Van 1", "02", "Van 3"), count=1, **options):
    """The stops lie on a line, at 10, 20, 30 and 40 on the first route and between on the other."""
    vans = [Vehicle(name=n, capacity=9, count=count, shift=("08:00", "18:00")) for n in names]
    places = [(x, 0) for x in (0, 10, 20, 30, 40, 15, 25, 35)]
    options = {"demands": [0, *[1] * 7], "service_time": 5} | options
    return Instance(coords=places, ids=IDS, vehicles=vans, speed=1, **options)


def morning(instance=None):
    names, routes = zip(*MORNING.values(), strict=True)
    return filo2x.assess(instance or day(), routes, names).plan


def routes_of(plan):
    return {r.number: (r.vehicle_name, [visit.id for visit in r.visits]) for r in plan.routes}


class Table:
    """The visits of a saved plan, as rows that a test edits. Headings are in lower case."""

    def __init__(self, plan, path):
        plan.write(path, all_columns=True)
        self.path, self.book = path, path.suffix == ".xlsx" and openpyxl.load_workbook(path)
        cells = (
            self.book["Visits"].values if self.book else csv.reader(path.read_text().splitlines())
        )
        self.headings, *rows = cells
        self.rows = [dict(zip(map(str.lower, self.headings), row, strict=True)) for row in rows]

    def row(self, id_):
        return next(row for row in self.rows if str(row["id"]).lstrip("'") == id_)

    def edit(self, ids, **cells):
        for id_ in ids.split():
            self.row(id_).update(cells)
        return self

    def delete(self, id_):
        self.rows.remove(row := self.row(id_))
        return row

    def save(self, delimiter=","):
        rows = [[row.get(heading.lower()) for heading in self.headings] for row in self.rows]
        if self.book:
            self.book["Visits"].delete_rows(1, self.book["Visits"].max_row)
            for row in (self.headings, *rows):
                self.book["Visits"].append(row)
            self.book.save(self.path)
        else:
            with self.path.open("w", newline="") as file:
                csv.writer(file, delimiter=delimiter).writerows([self.headings, *rows])
        return self.path

    def read(self, instance=None):
        return routes_of(filo2x.assess(instance or day(), self.save()).plan)


@pytest.fixture(params=["xlsx", "csv"])
def table(request, tmp_path):
    return Table(morning(), tmp_path / f"plan.{request.param}")


@pytest.mark.parametrize(
    ("edits", "first", "second"),
    [
        ({"b": {"vehicle": "02"}, "f": {"order": 3.5}}, "a c d", "007 b g f"),
        ({"d": {"route": 2, "order": 1}}, "a b c", "d 007 f g"),
        ({"d": {"vehicle": 2, "order": 1.5}}, "a b c", "007 d f g"),
        ({"a": {"route": None, "vehicle": "02", "order": 99}}, "b c d", "007 f g a"),
        ({"b": {"order": 3}, "c": {"order": 2}}, "a c b d", "007 f g"),
        ({"d": {"order": 2}, "007": {"order": 2}}, "a d b c", "f 007 g"),
        ({"c": {"order": 0}}, "c a b d", "007 f g"),
        (
            {"a": {"route": 2, "order": 9}, "g": {"vehicle": "VAN 1", "order": 1}},
            "g b c d",
            "007 f a",
        ),
        ({"a": {"id": "b"}, "g": {"route": None, "vehicle": None}, "c": {"id": "g"}}, None, None),
    ],
)
def test_changed_cells_are_applied(table, edits, first, second):
    for id_, cells in edits.items():
        table.edit(id_, **cells)
    if first is None:
        with pytest.raises(filo2x.SolutionError, match=r"'b'\) is visited twice"):
            table.read()
    else:
        assert table.read() == {1: ("Van 1", first.split()), 2: ("02", second.split())}


def test_routes_keep_their_numbers(table):
    assert table.edit("a b c d", vehicle="Van 3").read() == MORNING | {1: ("Van 3", list("abcd"))}
    swapped = table.edit("a b c d", vehicle="02").edit("007 f g", vehicle="Van 1").read()
    assert swapped == {1: ("02", MORNING[1][1]), 2: ("Van 1", MORNING[2][1])}
    merged = table.edit("007 f g", vehicle="02").read()
    assert list(merged) == [2] and sorted(merged[2][1]) == sorted(IDS[1:])
    assert table.edit("a", vehicle="Van 3").read()[3] == ("Van 3", ["a"])
    later = filo2x.solve(day(), initial=table.path, now="07:00", frozen=[2, 3], iterations=0)
    assert routes_of(later.plan) == table.read()


def test_a_route_takes_a_spare_vehicle_of_a_name_that_several_have(tmp_path):
    table = Table(morning(pools := day(count=2)), tmp_path / "plan.xlsx")
    assert table.edit("a b c d", vehicle="02").read(pools) == MORNING | {1: ("02", list("abcd"))}


def test_rows_are_inserted_and_deleted(tmp_path):
    table = Table(morning().remove("c").remove("g"), tmp_path / "plan.xlsx")
    table.rows.insert(2, {"id": "g", "route": 1})
    table.rows.append({"id": "c", "vehicle": "02"})
    table.delete("f")
    routes = table.read()
    assert routes[1] == ("Van 1", ["a", "g", "b", "d"]) and sorted(routes[2][1]) == ["007", "c"]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (
            {"route": 2, "vehicle": "Van 3"},
            "'b' has the vehicle 'Van 3', but '02' drives its route",
        ),
        ({"vehicle": "Van 9"}, "no vehicle is called 'Van 9'"),
        ({"vehicle": None}, "'b' has lost its vehicle"),
        ({"route": "Van 3"}, "'b' has the route 'Van 3'"),
        ({"order": "last"}, "'b' has the order 'last'"),
    ],
)
def test_an_edit_with_no_meaning_is_refused(table, cells, words):
    path = table.edit("b", **cells).save()
    for read in (filo2x.assess, lambda day, path: filo2x.solve(day, initial=path, iterations=0)):
        with pytest.raises(filo2x.InstanceError, match=words):
            read(day(), path)


def test_a_status_must_stand_in_the_table_of_stops(table):
    table.headings = [*table.headings, "Status"]
    with pytest.raises(filo2x.InstanceError, match="'b' is marked as 'Cancelled' in the plan"):
        table.edit("b", status="Cancelled").read()
    cancelled = day(status=[None, None, "cancelled", *[None] * 5])
    assert filo2x.solve(cancelled, initial=table.path, iterations=0).unserved.keys() == {2}


def test_an_actual_time_that_lies_ahead_is_named(table, caplog):
    table.headings = [*table.headings, "Actual time"]
    path = table.edit("d", **{"actual time": "16:00"}).save()
    filo2x.solve(day(), initial=path, now="08:05", iterations=0)
    assert "the times entered for 'd' lie after" in caplog.text


def test_edits_in_the_wrong_place_are_refused(tmp_path):
    for index in (1, 7):
        table = Table(morning(), tmp_path / "plan.xlsx")
        table.rows.insert(index, table.delete("c"))
        with pytest.raises(filo2x.InstanceError, match=r"'c' .* not only the place of its row"):
            table.read()
    table = Table(morning(), tmp_path / "plan.xlsx")
    with pytest.raises(filo2x.InstanceError, match="line 2: route 1 has the vehicle 'Van 3'"):
        table.edit("yard", vehicle="Van 3").read()
    table.headings = [*table.headings, "Actual time"]
    with pytest.raises(filo2x.InstanceError, match="line 2: 'yard' is a depot"):
        table.edit("yard", vehicle="Van 1", **{"actual time": "08:20"}).read()
    table.edit("a", **{"actual time": "08:30"}).book["Summary"]["B2"] = "Van 3"
    with pytest.raises(filo2x.InstanceError, match="line 2 of the Summary"):
        table.read()


@pytest.mark.parametrize("seed", range(int(os.environ.get("FILO2X_CASES", "8"))))
def test_any_edits_in_any_order_of_the_rows(table, seed):
    rng, vans, wanted = np.random.default_rng(seed), ["Van 1", "02"], {}
    for number, (_, ids) in MORNING.items():
        for order, id_ in enumerate(ids, 1):
            target = number if order == 1 or rng.random() < 0.5 else 3 - number
            cells = {"route": target, "vehicle": vans[target - 1]}
            table.edit(id_, **{key: cells[key] for key in rng.choice(list(cells), 2)})
            new_order = round(rng.uniform(0, 5), 3) if rng.random() < 0.4 else order
            table.edit(id_, order=new_order)
            wanted[id_] = target, None if (target, new_order) == (3 - number, order) else new_order
    key = list(table.rows[0])[rng.integers(len(table.headings))]
    table.rows.sort(key=lambda row: str(row[key]), reverse=bool(seed % 2))
    routes = routes_of(filo2x.assess(day(), table.save(";")).plan)
    assert sum(len(ids) for _, ids in routes.values()) == len(wanted)
    for number, (van, ids) in routes.items():
        orders = [wanted[id_][1] for id_ in ids if wanted[id_][1] is not None]
        assert van == vans[number - 1] and {wanted[id_][0] for id_ in ids} == {number}
        assert orders == sorted(orders)


def test_the_past_survives_edits_and_a_renamed_van(table, caplog):
    table.edit("a b c d", vehicle="Blue").edit("b", order=0.5).delete("a")
    renamed = day(["Blue", "02", "Van 3"])
    plan = filo2x.solve(renamed, initial=table.save(), now="08:32", iterations=20).plan
    assert [(v.id, v.start) for v in plan.routes[0].visits[:2]] == [("a", 490), ("b", 505)]
    assert plan.routes[0].vehicle_name == "Blue" and "Blue has served or set out" in caplog.text


@pytest.mark.parametrize("suffix", ["xlsx", "csv"])
def test_a_stop_is_moved_into_the_future_of_a_re_plan(suffix, tmp_path):
    empty = day(demands=[0] * 8)
    noon = filo2x.solve(empty, initial=morning(empty), now="08:32", frozen=[1, 2]).plan
    noon = filo2x.solve(empty, initial=noon, now="08:32", iterations=0).plan
    table = Table(noon, tmp_path / f"plan.{suffix}")
    assert table.edit("g", vehicle="Van 1").read(empty)[1][1][:3] == ["a", "b", "c"]
    table.delete("b")
    with pytest.raises(filo2x.SolutionError, match=r"'b'\) was done or under way"):
        table.read(empty)


def test_a_csv_that_a_spreadsheet_has_saved(tmp_path):
    path = Table(morning(), tmp_path / "plan.csv").edit("b", vehicle="02", order=1.5).save()
    resaved = office(office(path, "xlsx"), "csv")
    plan = filo2x.solve(day(), initial=resaved, now="07:00", frozen=[1, 2]).plan
    assert routes_of(plan) == {1: ("Van 1", list("acd")), 2: ("02", ["007", "b", "f", "g"])}


def test_a_plain_csv_names_its_vehicles(tmp_path, monkeypatch):
    morning().write(path := tmp_path / "plan.csv")
    monkeypatch.delattr(assignment, "_cheapest_types")  # It takes more than linear time.
    assert routes_of(filo2x.assess(day(), path).plan) == MORNING
    path.write_text(path.read_text().replace("1,2,b,", "2,2,b,"))
    with pytest.raises(filo2x.InstanceError, match=r"line 3: 'b' .* make the two cells agree"):
        filo2x.assess(day(), path)


def test_a_workbook_with_no_record_is_compared_with_its_summary(tmp_path):
    table = Table(morning(), tmp_path / "plan.xlsx")
    del table.book["filo2x record"]
    table.edit("b", vehicle="02").edit("f", order=3.5).edit("007", route=1, order=4.5)
    routes = table.read()
    assert routes[1][1] == ["a", "c", "d", "007"] and sorted(routes[2][1]) == ["b", "f", "g"]
    table.rows.reverse()
    with pytest.raises(filo2x.InstanceError, match="make the two cells agree"):
        table.read()


def test_check_says_what_the_edits_changed(run, tmp_path):
    for name in ("orders.csv", "vans.csv"):
        shutil.copy(ROOT / "instances" / name, tmp_path)
    options = "--fleet vans.csv --speed 30km/h --date 2026-03-02"
    instance = filo2x.read(Path("orders.csv"), fleet="vans.csv", speed="30km/h", date="2026-03-02")
    table = Table(filo2x.solve(instance, iterations=300).plan, tmp_path / "morning.xlsx")
    assert "The edits" not in run(f"check orders.csv morning.xlsx {options}")[2]
    van = next(row["vehicle"] for row in table.rows if row["route"] != table.row("Bakery")["route"])
    table.edit("Bakery", vehicle=van).edit("Kiosk", order=4.5).save()
    err = run(f"check orders.csv morning.xlsx {options}")[2]
    assert re.search(rf"'Bakery' \(1001\) moves from .* at \d+:\d+ to {van} ", err)
    assert "The edits change the cost from" in err and "later by up to" in err
    assert "times entered" not in err
    table.edit("Kiosk", vehicle=van, order=98).edit("Chemist", vehicle=van, order=99).save()
    code, _, err = run(f"check orders.csv morning.xlsx {options}")
    assert code == 1 and re.search(rf"now broken: {van}: route .* late", err)
