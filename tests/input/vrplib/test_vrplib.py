import gzip
import math

import numpy as np
import pytest
import vrplib

import filo2x
from filo2x import InstanceError
from filo2x.model.instance import model_of

HEAD = "NAME : tiny\nTYPE : CVRP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 10\n"
COORDS = "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 4.5 0\n"
DEMANDS = "DEMAND_SECTION\n1 0\n2 4\n3 7\n"
DEPOT = "DEPOT_SECTION\n1\n-1\n"
TINY = HEAD + COORDS + DEMANDS + DEPOT + "EOF\n"


@pytest.mark.parametrize(
    "content",
    [
        TINY,
        TINY.lower(),
        TINY.replace(" : ", " ").replace("SECTION", "SECTION:"),
        TINY.replace(" : ", ":").replace("\n", " \t\n\n  "),
        TINY.replace("\n", "\r\n"),
        TINY.replace("\n", "\r"),
        TINY.replace(" ", "\u00a0"),
        TINY.replace("2 3 4\n3 4.5 0", "3 45e-1 +0\n2 3. 4"),
        "# a remark\nCOMMENT : one: EOF\nCOMMENT : two\n" + TINY,
        DEPOT + DEMANDS + COORDS + HEAD,
        HEAD + COORDS + DEMANDS,
        HEAD + COORDS + DEMANDS + "DEPOT_SECTION 1",
        TINY.encode("utf-8-sig"),
        TINY.encode("utf-16"),
        TINY.encode("utf-16-be"),
        ("COMMENT : Sörensen\n" + TINY).encode("cp1252"),
        gzip.compress(TINY.encode(), mtime=0),
    ],
)
def test_every_spelling_reads_the_same(file, content):
    instance = filo2x.read(file(content))
    assert instance.coords.tolist() == [[0, 0], [3, 4], [4.5, 0]]
    assert (instance.demands.tolist(), instance.depot) == ([0, 4, 7], 0)
    assert model_of(instance).types[0].capacity == (10,)
    assert (instance.name, instance.rounding) == ("tiny", "nearest")


@pytest.mark.parametrize(
    ("weight_type", "rounding", "expected"),
    [
        ("EUC_2D", None, [5, 5, 4]),  # 4.5 goes up
        ("EUC_2D", "exact", [5, 4.5, math.hypot(1.5, 4)]),
        ("EXACT_2D", None, [5, 4.5, math.hypot(1.5, 4)]),
        ("CEIL_2D", None, [5, 5, 5]),
        ("ATT", None, [2, 2, 2]),
    ],
)
def test_planar_weight_types(file, weight_type, rounding, expected):
    instance = filo2x.read(file(TINY.replace("EUC_2D", weight_type)), rounding=rounding)
    assert [instance.distance(*arc) for arc in ((0, 1), (0, 2), (1, 2))] == pytest.approx(expected)


def test_half_a_unit_rounds_up_in_the_solved_cost(file):
    text = HEAD.replace("3", "2") + "NODE_COORD_SECTION\n1 0 0\n2 4.5 0\nDEMAND_SECTION\n1 0\n2 1\n"
    result = filo2x.solve(filo2x.read(file(text)), iterations=10)
    assert (result.cost, result.stats.history[-1].cost, result.rounding) == (10, 10, "nearest")


def test_geo_matches_tsplibs_published_distances(file):
    coords = "NODE_COORD_SECTION\n1 16.47 96.10\n2 16.47 94.44\n3 20.09 92.54\n"  # from burma14
    instance = filo2x.read(file(TINY.replace("EUC_2D", "GEO").replace(COORDS, coords)))
    assert [instance.distance(*arc) for arc in ((0, 1), (0, 2), (1, 2))] == [153, 510, 422]


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("LOWER_ROW", "1 2 3 4 5 6"),
        ("UPPER_COL", "1\n2 3\n4 5 6"),
        ("UPPER_ROW", "1 2\n4 3 5\n6"),
        ("LOWER_COL", "1 2 4 3 5 6"),
        ("LOWER_DIAG_ROW", "9 1 9 2 3 9 4 5 6 9"),
        ("UPPER_DIAG_COL", "0 1 0 2 3 0 4 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 4 0 3 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 4 0 3 5 0 6 0"),
        ("FULL_MATRIX", "0 1 2 4 1 0 3\n5 2 3 0 6 4 5 6 0"),
    ],
)
def test_matrix_layouts(file, layout, numbers):
    text = (
        f"DIMENSION 4\nCAPACITY 1\nEDGE_WEIGHT_TYPE EXPLICIT\nEDGE_WEIGHT_FORMAT {layout}\n"
        f"EDGE_WEIGHT_SECTION\n{numbers}\nDEMAND_SECTION\n1 1 2 1 3 0 4 1\nDEPOT_SECTION\n3\n"
    )
    instance = filo2x.read(file(text))
    assert instance.matrix.tolist() == [[0, 1, 2, 4], [1, 0, 3, 5], [2, 3, 0, 6], [4, 5, 6, 0]]
    assert instance.depot == 2
    with pytest.raises(InstanceError, match=f"but {layout} with DIMENSION 4 needs"):
        filo2x.read(file(text.replace(numbers, numbers[:-2])))


def test_limits_are_read_and_can_be_replaced(file):
    path = file("DISTANCE : 99.5\nSERVICE_TIME : 2\nVEHICLES : 3\n" + TINY)
    model = model_of(filo2x.read(path))
    assert (model.types[0].limit("max_route_length"), model.max_vehicles) == (99.5, 3)
    assert model.stops.service[1:, 0].tolist() == [2, 2]
    assert model_of(filo2x.read(path, max_vehicles=2)).max_vehicles == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 4.5 0", "4 4.5 0", "line 9: node number 4 is not"),
        ("3 4.5 0", "2 4.5 0", "line 9: node number 2 is in NODE_COORD_SECTION twice"),
        ("2 3 4", "2 3", "line 8: NODE_COORD_SECTION needs a node number and 2 values"),
        ("4.5", "4,5", "line 9: '4,5' in NODE_COORD_SECTION is not a number"),
        ("4.5", "4_5", "line 9: '4_5'"),
        ("4.5", "NaN", r"line 9: customer 2 \(node 3\) is at \(nan"),
        ("2 4", "2 -4", "line 12: customer 1"),
        ("CAPACITY : 10", "CAPACITY : 0", "line 5: CAPACITY must be above 0"),
        ("CAPACITY : 10", "CAPACITY : 10\n20", "line 6: '20' is in no section"),
        ("CAPACITY : 10", "", "CAPACITY is missing"),
        ("EOF", "CAPACITY : 5", "line 17: CAPACITY was already given on line 5"),
        ("DIMENSION : 3", "DIMENSION : 9000000", "has 3 nodes, but DIMENSION is 9000000"),
        ("DIMENSION : 3", "DIMENSION : 99999999999", "line 3: .* over the limit"),
        ("EUC_2D", "MAN_2D", "line 4: EDGE_WEIGHT_TYPE 'MAN_2D'"),
        ("CVRP", "CVRPTW", "TIME_WINDOW_SECTION is missing"),
        ("CVRP", "VRPB", "needs a BACKHAUL_SECTION"),
        ("EOF", "TIME_WINDOW_SECTION\n1 0 9\n2 5 4\n3 0 9", "line 19: customer 1 .* window"),
        ("EOF", "CAPACITY_SECTION\n1 9\n3 9", "line 17: .* a line for each vehicle"),
        ("EOF", "PICKUP_AND_DELIVERY_SECTION", "line 17: .* cut off"),
        ("EOF", "FIXED_EDGES_SECTION", "FIXED_EDGES_SECTION is not supported"),
        ("1\n-1", "1\n2\n-1", "line 12: depot 1 .* has demand 4"),
        ("1\n-1", "7\n-1", "line 14: the depot's node number 7 is not one of"),
        ("EOF\n", "EOF\n" + TINY, "goes on after EOF"),
    ],
)
def test_errors_name_the_file_the_line_and_the_cause(file, old, new, message):
    with pytest.raises(InstanceError, match=f"a.vrp: .*{message}"):
        filo2x.read(file(TINY.replace(old, new)))


def test_a_demand_above_the_capacity_is_infeasible(file):
    with pytest.raises(filo2x.InfeasibleError, match=r"customer 2 \(node 3\)"):
        filo2x.solve(filo2x.read(file(TINY.replace("3 7", "3 11"))), iterations=1)


def test_a_file_cut_off_in_its_data_is_refused(file):
    text = HEAD + COORDS + "DEMAND_SECTION\n1 0\n2 4\n3 10"
    for end in range(len(text) + 1):
        with pytest.raises(InstanceError):
            filo2x.read(file(text[:end]))
    with pytest.raises(InstanceError, match="cut off"):
        filo2x.read(file(gzip.compress(TINY.encode())[:-20]))


def test_published_solutions_have_their_stated_costs(public):
    groups = ("X", "B", "I", "roads", "classic")
    for path in sorted(path for group in groups for path in public.glob(f"{group}/*.sol")):
        rounding = "exact" if path.stem.startswith(("CMT", "Golden", "Li")) else None
        instance = filo2x.read(path.with_suffix(".vrp"), rounding=rounding)
        cost = filo2x.check(instance, filo2x.read_solution(path))
        assert cost == pytest.approx(vrplib.read_solution(path)["cost"], abs=0.051)


def test_lkhs_time_window_file_has_dimacs_rounding(public):
    instance = filo2x.read(public / "classic" / "C101.25.3.vrptw")
    assert filo2x.solve(instance, iterations=3000).cost == 191.3


def test_an_open_route_file(file):
    assert filo2x.solve(filo2x.read(file(TINY.replace("CVRP", "OVRP"))), iterations=99).cost == 10


@pytest.mark.parametrize(
    "name",
    [
        *(f"classic/{name}" for name in ("A-n32-k5", "CMT1", "CMT6", "E-n13-k4", "ORTEC-n242-k12")),
        *("PCVRPTW/R2_10_1", "MDVRPTW/PR11A", "HFVRP/X115-HVRP"),
    ],
)
def test_from_vrplib_equals_read(public, name):
    path = public / f"{name}.vrp"
    ours, theirs = filo2x.read(path), filo2x.Instance.from_vrplib(vrplib.read_instance(path))
    for field in filo2x.Instance.__annotations__.keys() - {"_model", "_travel", "_stated"}:
        assert np.array_equal(getattr(ours, field), getattr(theirs, field)), field


@pytest.mark.parametrize("line", ["AUTHOR : someone", "BEST_KNOWN_COST : 20", "DEMAND_UNIT : kg"])
def test_harmless_keywords(file, line):
    assert filo2x.read(file(f"{line}\n{TINY}")).demands.tolist() == [0, 4, 7]


def test_a_unit_cost_is_no_harmless_unit(file):
    with pytest.raises(InstanceError, match="not supported"):
        filo2x.read(file(f"VEHICLES_UNIT_PRICE : 3\n{TINY}"))


def test_nodes_may_count_from_zero(file):
    text = HEAD + "NODE_COORD_SECTION\n0 3 4\n1 0 0\n2 6 8\nDEMAND_SECTION\n2 1\n1 0\n0 2\n"
    instance = filo2x.read(file(text + "DEPOT_SECTION\n1\n"))
    assert (list(instance.ids), instance.depot, instance.demands[0]) == ([0, 1, 2], 1, 2)


def test_a_tsp_file_is_one_route(file):
    coords = "NODE_COORD_SECTION\n1 0 0\n2 9 0\n3 -9 0\nEOF\n"
    path = file("TYPE : TSP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\n" + coords, "a.tsp")
    for instance in (filo2x.read(path), filo2x.Instance.from_vrplib(vrplib.read_instance(path))):
        result = filo2x.solve(instance, iterations=10)
        assert (len(result.routes), result.cost) == (1, 36)


def test_public_tours_have_their_stated_costs(public):
    for path in public.glob("TSP/*.sol"):
        cost = filo2x.check(filo2x.read(path.with_suffix(".vrp")), filo2x.read_solution(path))
        assert cost == vrplib.read_solution(path)["cost"]
