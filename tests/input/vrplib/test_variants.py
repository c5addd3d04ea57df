"""PyVRP's and LKH-3's files, and the layouts of other public collections."""

import csv
from pathlib import Path

import pytest
import vrplib

import filo2x
from filo2x import Instance, InstanceError
from filo2x.model.instance import model_of

CASES = Path(__file__).with_name("cases")
READERS = {
    "read": filo2x.read,
    "dict": lambda path: Instance.from_vrplib(vrplib.read_instance(path)),
}
both_readers = pytest.mark.parametrize("read", READERS.values(), ids=READERS)
LINE = """NAME: t
TYPE: {}
DIMENSION: 4
CAPACITY: 10
EDGE_WEIGHT_TYPE: EUC_2D
{}NODE_COORD_SECTION
1 0 0
2 10 0
3 20 0
4 30 0
{}DEPOT_SECTION
1
-1
EOF
"""
DEMANDS = "DEMAND_SECTION\n1 0\n2 6\n3 6\n4 1\n"


@both_readers
@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("prize-zero", 40),
        ("max-distance", 40),
        ("scalar-fixed-cost", 47),
        ("scalar-unit-cost", 280),
        ("depots-unassigned", 40),
        ("depots-unassigned-capacities", 40),
    ],
)
def test_files_mean_what_they_do_to_pyvrp(read, name, cost, caplog):
    assert filo2x.solve(read(CASES / f"{name}.vrp"), iterations=300).cost == cost
    assert ("start at its first depot" in caplog.text) == name.startswith("depots")


@both_readers
@pytest.mark.parametrize(
    ("problem_type", "keys", "sections", "cost"),
    [
        ("GVRP", "", DEMANDS + "MUTUALLY_EXCLUSIVE_GROUP_SECTION\n1 3 4\n", 60),
        ("MTVRP", "VEHICLES: 1\n", DEMANDS + "VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n", 80),
        ("SDVRP", "VEHICLES: 2\n", DEMANDS + "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2 4\n2 3\n", 100),
        (
            "VRPB",
            "",
            "DEMAND_SECTION\n1 0\n2 6\n3 0\n4 0\nBACKHAUL_SECTION\n1 0\n2 0\n3 5\n4 5\n",
            60,
        ),
        (
            "VRPSPD",
            "DISTANCE: 0\n",
            "PICKUP_AND_DELIVERY_SECTION\n1 0 0 10000000 0 0 0\n2 0 0 10000000 0 9 1\n"
            "3 0 0 10000000 0 2 1\n4 0 0 10000000 0 0 1\n",
            80,
        ),
    ],
)
def test_sections(read, file, problem_type, keys, sections, cost):
    instance = read(file(LINE.format(problem_type, keys, sections)))
    assert filo2x.solve(instance, iterations=500).cost == cost


def test_lkh_shipments(file):
    rows = "1 0 0 99 0 0 0\n2 -4 0 99 1 4 0\n3 0 0 99 1 0 0\n4 4 0 99 1 0 2\n"
    instance = filo2x.read(file(LINE.format("PDPTW", "", "PICKUP_AND_DELIVERY_SECTION\n" + rows)))
    assert filo2x.check(instance, [[3, 2, 1]]) == 60
    with pytest.raises(filo2x.SolutionError, match="before the pickup"):
        filo2x.check(instance, [[1, 2, 3]])


SOLOMON = """C101

VEHICLE
NUMBER     CAPACITY
  25         200

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      40         50          0          0       1236          0
    1      43         54         10        912        967         90
"""
LI_LIM = (
    "2\t9\t1\n0\t0\t0\t0\t0\t99\t0\t0\t0\n1\t3\t4\t-5\t0\t99\t1\t2\t0\n2\t6\t8\t5\t0\t99\t1\t0\t1\n"
)


@pytest.mark.parametrize("name", ["a.txt", "a.vrp", "a"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_layouts_are_known_by_their_content(file, name, line_end):
    instance = filo2x.read(file(SOLOMON.replace("\n", line_end), name), capacity=2000)
    assert (instance.demands[1], *instance.time_windows[1]) == (10, 912, 967)
    assert model_of(instance).types[0].capacity == (2000,)
    instance = filo2x.read(file(LI_LIM.replace("\n", line_end), name))
    assert filo2x.solve(instance, iterations=50).routes == [[2, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SOLOMON.replace("   90\n", "\n"), "line 11: it has 6 numbers"),
        (SOLOMON.replace("912", "999"), "line 11: .* window"),
        (SOLOMON.replace("    1   ", "    2   "), "line 11: expected node 1"),
        (SOLOMON.replace("43", "4x"), "line 11: .* only numbers"),
        (LI_LIM.replace("-5", "-4"), "line 3: node 2 must name this node"),
        (LI_LIM.replace("1\t2\t0\n", "1\t7\t0\n"), "line 3: it must name"),
    ],
)
def test_a_broken_layout_is_refused_with_its_line(file, text, message):
    with pytest.raises(InstanceError, match=message):
        filo2x.read(file(text, "a.txt"))


@pytest.mark.parametrize("group", ["LiLim", "Sartori"])
def test_records_check(public, group):
    with (public / group / "best.csv").open() as records:
        rows = list(csv.DictReader(records))
        assert rows
    for row in rows:
        path = public / group / f"{row['instance']}.txt"
        routes = filo2x.read_solution(path.with_suffix(".sol"))
        cost = filo2x.check(filo2x.read(path), routes)
        assert (len(routes), cost) == (int(row["vehicles"]), pytest.approx(float(row["cost"])))


def test_other_public_files(public):
    original, converted = (
        filo2x.read(public / "Solomon" / f"C101.{end}") for end in ("txt", "vrp")
    )
    assert (original.time_windows == converted.time_windows).all()
    assert model_of(original).types[0].capacity == (200,)
    mixed = public / "VRPSPD" / "CMT3X.vrpspd"
    routes = filo2x.read_solution(mixed.with_suffix(".sol"))
    assert filo2x.check(filo2x.read(mixed), routes) == pytest.approx(721.40, abs=0.005)
    for path in (public / "Belhaiza").glob("*.txt"):
        assert filo2x.read(path).num_customers == 100
