"""Split orders in results, files, edits and re-plans."""

import csv
import json
import pickle
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

import pytest

import filo2x
from filo2x import XY, Depot, Instance, Plan, Problem, SolutionError, Stop, Vehicle
from filo2x.cli.main import main
from filo2x.editor.commands import Draft, Pin
from filo2x.editor.improving import Improvement

QUICK = {"iterations": 300, "solvers": 1}


def day(sizes=(25, 4, 3), **changes):
    """Order A needs three vans."""
    arguments = {
        "ids": ["yard", "A", "B", "C"],
        "coords": [(0, 0), (30, 0), (30, 5), (0, 20)],
        "demands": [0, *sizes],
        "vehicles": [Vehicle(name=f"Van {n}", capacity=10, count=1) for n in range(1, 6)],
        "speed": 1,
        "service_time": 5,
        "split": True,
    }
    return Instance(**arguments | changes)


def given(instance=None):
    routes = [["A"], ["C", "A"], ["B", "A"]]
    vans = ["Van 1", "Van 2", "Van 3"]
    return filo2x.assess(instance or day(), routes, vans, quantities=[[10], [3, 7], [4, 8]]).plan


def feasible(instance=None):
    routes, quantities = [["A"], ["A"], ["B", "A"], ["C"]], [[10], [10], [4, 5], [3]]
    vans = [f"Van {n}" for n in range(1, 5)]
    return filo2x.assess(instance or day(), routes, vans, quantities=quantities).plan


def parts(plan, order="A"):
    return {v.part: v.quantity for r in plan.routes for v in r.visits if v.id == order}


def test_a_result_names_the_users_orders():
    result = filo2x.solve(instance := day(), **QUICK)
    totals = Counter()
    for route, ids, sizes in zip(result.routes, result.route_ids, result.quantities, strict=True):
        assert [instance.ids[stop] for stop in route] == ids and sum(sizes) <= 10
        totals += dict(zip(ids, sizes, strict=True))
    assert totals == {"A": 25, "B": 4, "C": 3} and result.instance is instance
    visits = [visit for route in result.plan.routes for visit in route.visits]
    assert {(v.id, v.position, v.stop.delivery) for v in visits if v.part} == {("A", 1, 25)}
    document = json.loads(result.plan.to_json())
    assert (document["routes"], document["quantities"]) == (result.routes, result.quantities)
    assert document["route_ids"] == result.route_ids
    plain = [list(route) for route in result.routes]
    for routes, sizes in (
        (result.routes, None),
        (result.route_ids, None),
        (plain, result.quantities),
    ):
        assert filo2x.check(instance, routes, result.vehicles, quantities=sizes) == result.cost
    assert pickle.loads(pickle.dumps(result)).plan == result.plan
    assert filo2x.solve(result.plan.instance, initial=result.routes, **QUICK).cost <= result.cost
    assert filo2x.solve(day((5, 4, 3)), **QUICK).quantities is None


def test_an_order_that_is_too_large_points_to_split():
    with pytest.raises(filo2x.InfeasibleError, match=r"carries the 25 of .*'A'.*`split`"):
        filo2x.solve(day(split=False), **QUICK)


def test_an_id_that_a_part_would_get_is_refused():
    with pytest.raises(filo2x.InstanceError, match=r"A \(part 2\).*rename"):
        day(ids=["yard", "A", "A (part 2)", "C"])


@pytest.mark.parametrize(
    ("sizes", "changes", "message"),
    [
        ((10, 10, 6), {}, r"has the quantity 25, but is planned with 10 \+ 10 \+ 6"),
        ((10, 9.5, 5.5), {}, "must be whole units"),
        ((10, 10, 5), {"min_part": 6}, "at least 6"),
        ((10, 10, 5), {"split": [None, False, True, True]}, "may not be split"),
        ((10, 10, 4), {}, r"part 4 of .*'A'.* is not visited"),
        ((10, 10, 4), {"prizes": [0, 900, 900, 900]}, "though other parts of it are"),
        ((10, 10, 4), {"allow_unserved": True}, "though other parts of it are"),
        ((10, 10, -5), {}, "at least 0"),
        ((10, 10, "x"), {}, "must have a number"),
        ((10, 0, 0), {}, "visited twice"),
    ],
)
def test_wrong_parts_are_refused(sizes, changes, message):
    quantities = [*([size] for size in sizes), [4, 3]]
    with pytest.raises(SolutionError, match=message):
        filo2x.check(day(**changes), [[1], [1], [1], [2, 3]], quantities=quantities)


@pytest.mark.parametrize("suffix", ["json", "xlsx", "csv", "all.csv", "sol"])
@pytest.mark.parametrize("ids", [None, ["yard", "007", "B", "C"]])
def test_a_plan_reads_back(suffix, ids, tmp_path):
    van = Vehicle(name="Van", capacity=10, count=2, reload_depots=[0])
    instance = day((25.125, 4, 3), ids=ids, vehicles=[van])
    routes, quantities = [[1, 0, 2, 1], [3, 0, 1]], [[10, 4, 5.125], [3, 10]]
    plan = filo2x.assess(instance, routes, quantities=quantities).plan
    plan = plan.move(plan.instance.ids[1], route=2)  # so that the parts are out of order
    for each in (plan, plan.remove(plan.instance.ids[-1])):
        each.write(path := tmp_path / f"plan.{suffix}", all_columns=suffix == "all.csv")
        read = filo2x.assess(instance, path).plan
        assert read == each and read.violations == each.violations
        lists = filo2x.read_solution(path, instance)
        assert filo2x.assess(instance, lists).cost == pytest.approx(each.cost)
        assert not filo2x.solve(instance, initial=path, iterations=0).plan.violations


def test_an_order_that_lacks_a_part_is_not_served():
    result = filo2x.assess(
        instance := day(allow_unserved=True), feasible(instance).remove("A (part 3)")
    )
    assert [(u.id, u.position, u.part, u.quantity) for u in result.plan.unserved] == [
        ("A", 1, 3, 5)
    ]
    assert result.unserved[1].startswith("part 3 (5): ")
    assert [(v.kind, v.stop) for v in result.plan.violations] == [("partly_served", "A")]
    assert json.loads(result.plan.to_json())["totals"]["stops left out"] == 1
    with pytest.raises(SolutionError, match=r"name one of its parts, like 'A \(part 1\)'"):
        result.plan.move("A", vehicle="Van 5")


def edited(plan, path, edit):
    """Write a plan as a table, let `edit` change its rows, and return what `assess` makes of it."""
    plan.write(path, all_columns=True)
    rows = list(csv.DictReader(path.read_text().splitlines()))
    edit(rows)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return filo2x.assess(plan.instance, path).plan


def test_hand_edits_of_parts(tmp_path):
    plan, path = feasible(), tmp_path / "plan.csv"  # The rows 0, 1 and 3 are the parts of A.

    def resized(*sizes):
        def edit(rows):
            for index, size in zip((0, 1, 3), sizes, strict=True):
                rows[index]["split_quantity"] = size

        return edit

    assert parts(edited(plan, path, resized(10, 9, 6))) == {1: 10, 2: 9, 3: 6}
    moved = edited(plan, path, lambda rows: rows[3].update(vehicle="Van 4"))
    assert [(v.id, v.part) for v in moved.routes[3].visits if v.part] == [("A", 3)]
    short = edited(plan, path, lambda rows: rows.pop(1))
    assert [(u.id, u.part, u.quantity) for u in short.unserved] == [("A", 2, 10)]

    def copy_a_row(rows):
        rows[3]["split_quantity"] = 2
        rows.append(rows[3] | {"split_quantity": 3, "route": 4, "vehicle": "Van 4", "order": 2})

    assert parts(edited(plan, path, copy_a_row)) == {1: 10, 2: 10, 3: 2, 4: 3}
    with pytest.raises(SolutionError, match=r"'A'.*10 \+ 10 \+ 6"):
        edited(plan, path, resized(10, 10, 6))
    with pytest.raises(filo2x.InstanceError, match="line 3: 'A' has 'ten'"):
        edited(plan, path, resized(10, "ten", 5))
    later = filo2x.solve(day(), initial=plan, now=10, **QUICK).plan
    with pytest.raises(filo2x.InstanceError, match=r"part 2.* is loaded or fixed"):
        edited(later, path, lambda rows: rows[1].update(split_quantity=9))


def test_the_users_columns_show_each_parts_share(tmp_path):
    pandas = pytest.importorskip("pandas")
    columns = {"id": [0, 17, 18], "x": [0, 9, 9], "y": [0, 0, 1], "type": ["depot", "", ""]}
    columns |= {"kg": [0, 1500, 200], "pallets": [0, 15, 2], "split": ["", "yes", "no"]}
    frame = pandas.DataFrame(columns, index=["d", "a", "b"])
    result = filo2x.solve(filo2x.read(frame, capacity={"kg": 2000, "pallets": 10}), **QUICK)
    steps = result.plan.steps_frame()
    for table in (steps[steps["type"] == "stop"], result.to_dataframe()):
        assert table.groupby("id")["kg"].sum().to_dict() == {17: 1500, 18: 200}
        split = table[table["id"] == 17]
        assert list(split["pallets"]) == list(split["split_quantity"]) and len(split) == 2
        assert set(split["index"]) == {"a"}
    result.write(page := tmp_path / "plan.html")
    assert "17 (part 2)" in page.read_text()
    result.write(path := tmp_path / "plan.geojson")
    points = [feature["properties"] for feature in json.loads(path.read_text())["features"]]
    assert sum(point["split_quantity"] for point in points if point.get("id") == "17") == 15


def test_a_replan_keeps_the_parts_that_are_aboard_and_splits_new_orders():
    arguments = {"ids": ["yard", "A", "B", "C", "D"], "demands": [0, 25, 4, 3, 14]}
    arguments["coords"] = [(0, 0), (30, 0), (30, 5), (0, 20), (5, 5)]
    arguments["vehicles"] = [Vehicle(name=f"Van {n}", capacity=10, count=1) for n in range(1, 8)]
    result = filo2x.solve(day(**arguments), initial=feasible(), now=10, **QUICK)
    assert parts(result.plan) == {1: 10, 2: 10, 3: 5} and not result.moved
    assert sum(parts(result.plan, "D").values()) == 14 and not result.plan.violations
    assert Plan.from_json(result.plan.to_json(), result.instance) == result.plan


@pytest.mark.parametrize(
    ("size", "expected"),
    [(28, {1: 10, 2: 10, 3: 5, 4: 3}), (22, {1: 10, 2: 10, 3: 2}), (10, {None: None})],
)
def test_an_order_may_change_its_size(size, expected):
    plan = filo2x.solve(day((size, 4, 3)), initial=feasible(), now=10, **QUICK).plan
    assert parts(plan) == expected and not plan.violations
    assert not filo2x.solve(day((size, 4, 3)), initial=feasible(), **QUICK).plan.violations


@pytest.mark.parametrize("options", [{"now": 0}, {"stability": 0.01}])
def test_parts_that_come_to_share_a_trip_are_joined(options):
    vans = [Vehicle(name=f"Van {n}", capacity=20, count=1) for n in range(1, 5)]
    plan = filo2x.solve(day(vehicles=vans), initial=feasible(), **options, **QUICK).plan
    assert len(parts(plan)) == len(plan.routes) == 2 and sum(parts(plan).values()) == 25
    assert Plan.from_json(plan.to_json(), day(vehicles=vans)) == plan


def test_a_part_that_has_left_cannot_grow():
    with pytest.raises(SolutionError, match=r"'A'.* cannot be made larger"):
        filo2x.solve(day((26, 4, 3), min_part=2), initial=feasible(), now=10, **QUICK)


def test_a_replan_serves_an_optional_order_whole_or_not_at_all():
    vans = [Vehicle(name=f"Van {n}", capacity=10, count=1) for n in range(1, 5)]
    vans[:2] = (replace(van, status="out of service") for van in vans[:2])
    instance = day(vehicles=vans, allow_unserved=True)
    result = filo2x.solve(instance, initial=feasible(), stability=True, **QUICK)
    assert not parts(result.plan) and list(result.unserved) == [1] and not result.faults


@pytest.mark.parametrize("options", [{"balance": "load"}, {"stability": True}, {"promise": 20}])
def test_the_options_of_the_working_day(options):
    first = filo2x.solve(day(), initial=feasible(), **QUICK, **options).plan
    second = filo2x.solve(day(), initial=first, frozen=[1], **QUICK, **options).plan
    assert sum(parts(second).values()) == 25 and not second.violations + second.broken_promises
    assert len(second.promises) == len(first.promises)


def test_the_editor_improves_a_plan_with_parts():
    draft = Pin(stop="C").applied_to(Draft(given()))
    with pytest.raises(SolutionError, match="its order is split"):
        Pin(stop="A (part 1)").applied_to(draft)
    plan = Improvement(draft, QUICK).result()
    assert draft.plan.violations and not plan.violations and sum(parts(plan).values()) == 25
    assert "C" in [v.id for r in plan.routes if r.vehicle_name == "Van 2" for v in r.visits]


def test_a_problem_with_a_split_order_takes_bookings():
    stop = Stop(id="A", location=XY(9, 0), delivery=15, split=True, min_part=6)
    problem = Problem(
        depots=[Depot(id="yard", location=XY(0, 0))],
        stops=[replace(stop, service=timedelta(minutes=5))],
        vehicles=[Vehicle(capacity=10)],
        speed=1,
    )
    assert Problem.from_json(problem.to_json()) == problem
    assert Problem.from_instance(day(min_part=2)).stops[0].min_part == 2
    plan = filo2x.solve(problem, **QUICK).plan
    assert min(parts(plan).values()) >= 6 and plan.routes[0].visits[0].stop is problem.stops[0]
    live = filo2x.LivePlan(problem, plan)
    for name in "BC":
        live.book(live.slots(Stop(id=name, location=XY(9, 1), delivery=1), [(0, 60)])[0])
    assert parts(live.plan) == parts(plan) and live.problem.stops[0] is problem.stops[0]
    assert [p.id for p in live.plan.promises] == ["B", "C"]
    assert Plan.from_json(live.plan.to_json(), live.problem) == live.plan
    assert filo2x.check(live.problem, live.plan) == live.plan.cost


def test_the_command_splits_unless_a_row_says_no(tmp_path, capsys):
    rows = ["id,x,y,pallets,May split,Min part", "depot,0,0,0,,", "A,9,0,13,,", "B,0,9,12,yes,6"]
    (orders := tmp_path / "orders.csv").write_text("\n".join([*rows, "C,5,5,4,no,"]))
    options = [str(orders), "--capacity", "10", "--split", "--min-part", "5"]
    settings = tmp_path / "firm.toml"
    assert main(["inspect", *options, "-o", str(settings)]) == 0
    options = [str(orders), "--config", str(settings)]
    assert main(["solve", *options, "--iterations", "300", "-o", str(tmp_path / "plan.xlsx")]) == 0
    assert "for 3 customers in 5 visits" in capsys.readouterr().err
    assert main(["check", *options, str(tmp_path / "plan.xlsx")]) == 0
    assert "B (part 2: 6)" in capsys.readouterr().err
    instance = filo2x.read(orders, capacity=10, split=True, min_part=2)
    stops = Problem.from_instance(instance).stops
    assert [(stop.split, stop.min_part) for stop in stops[:2]] == [(True, 2), (True, 6)]
    assert not stops[2].split


def test_a_least_part_must_be_in_the_unit_of_the_parts(file):
    table = "id,x,y,Weight (kg),Min part ({})\ndepot,0,0,0,\nA,9,0,1300,2"
    with pytest.raises(filo2x.OpenQuestionsError, match=r"'Min part \(t\)' is in t"):
        filo2x.read(file(table.format("t"), "orders.csv"), capacity=1000, split=True)
    instance = filo2x.read(file(table.format("kg"), "orders.csv"), capacity=1000, split=True)
    assert Problem.from_instance(instance).stops[0].min_part == 2


@pytest.mark.parametrize("key", ["quantities", "parts", "unserved", "steps", "promises"])
def test_damaged_parts_are_refused_or_evaluated(key):
    plan = filo2x.solve(instance := day(), initial=feasible(), promise=20, **QUICK).plan
    text = plan.remove("A (part 2)").to_json()
    for value in (None, "x", -1, 0, 1, 2.5, 1e308, 10**400, [], {}, float("nan")):
        document = json.loads(text)
        entry = document[key][0]
        if key in ("quantities", "parts"):
            entry[0] = value
        else:
            (entry[1] if key == "steps" else entry).update(part=value, quantity=value)
        with suppress(filo2x.InstanceError):
            read = Plan.from_json(json.dumps(document), instance)
            assert sum(parts(read).values()) + sum(u.quantity or 0 for u in read.unserved) == 25


def test_a_part_that_is_done_does_not_shrink():
    morning = filo2x.solve(day(), **QUICK)
    noon = filo2x.solve(day(), initial=morning, now=200, **QUICK)
    with pytest.raises(SolutionError, match="more of it is done or under way"):
        filo2x.solve(day((20, 4, 3)), initial=noon, now=210, **QUICK)
