"""pandas and Polars frames, as tables and as matrices."""

import numpy as np
import pytest

import filo2x

STOPS = {"id": ["a", "hub", "b"], "x": [3, 0, 6], "y": [4, 0, 8], "Qty": [0.1, None, 0.2]}
COSTS = {"b": [0, 6, 5], "hub": [4, 0, 3], "a": [2, 1, 0]}  # by column; the rows are b, hub, a
BY_ID = [[0, 3, 5], [1, 0, 6], [2, 4, 0]]


@pytest.fixture(params=["pandas", "polars"])
def frame(request):
    return pytest.importorskip(request.param).DataFrame


@pytest.fixture
def pandas():
    return pytest.importorskip("pandas")


def test_a_frame_is_a_table_and_the_records_are_a_frame(frame):
    instance = filo2x.read(frame(STOPS | {"Note": ["x", None, "y"]}), capacity=0.3, depot="hub")
    result = filo2x.solve(instance, initial=[[0, 2]], iterations=0)
    assert (result.route_ids, result.route_distances) == ([["a", "b"]], [20])
    assert result.route_loads == [pytest.approx(0.3)]
    visits = frame(result.records())
    assert list(visits.columns) == [
        "route",
        "order",
        "id",
        "load",
        "distance",
        "x",
        "y",
        "Qty",
        "Note",
    ]
    assert list(visits["Note"]) == ["x", "y"] and list(visits["distance"]) == [5, 10]


def test_errors_name_the_frames_row(frame):
    with pytest.raises(filo2x.InstanceError, match="the frame: row 2: column 'x' is empty"):
        filo2x.read(frame(STOPS | {"x": [3.0, 0.0, None]}), capacity=1)


def test_a_matrix_with_its_labels_in_a_column(frame):
    matrix = frame({"from": list(COSTS)} | COSTS)
    assert filo2x.read(frame(STOPS), capacity=1, matrix=matrix).matrix.tolist() == BY_ID


def test_a_from_to_frame(frame):
    pairs = frame({"from": ["a", "a", "b"], "to": ["b", "hub", "hub"], "km": [1, 2, 3]})
    assert filo2x.read(frame(STOPS), capacity=1, matrix=pairs).matrix[1].tolist() == [2, 0, 3]


def test_a_matrix_is_matched_by_label(pandas):
    options = {"demands": [1, 0, 1], "capacity": 2, "depot": "hub"}
    matrix = pandas.DataFrame(COSTS, index=list(COSTS))
    for shuffled in (matrix, matrix[["a", "b", "hub"]]):
        instance = filo2x.Instance(matrix=shuffled, ids=STOPS["id"], **options)
        assert instance.matrix.tolist() == BY_ID and instance.depot == 1
    with pytest.raises(filo2x.InstanceError, match="no row and column for 'c'"):
        filo2x.Instance(matrix=matrix, ids=["a", "hub", "c"], **options)


def test_a_matrix_without_labels_goes_by_position(frame):
    instance = filo2x.Instance(
        matrix=frame(np.array(BY_ID)), demands=[0] * 3, capacity=1, ids=[2, 1, 0]
    )
    assert instance.matrix.tolist() == BY_ID


def test_an_index_gives_the_ids_and_narrow_floats_keep_their_decimals(pandas):
    stops = pandas.DataFrame(STOPS).set_index("id").astype("float32")
    instance = filo2x.read(stops, capacity=0.3)
    assert instance.ids == ("a", "hub", "b") and instance.demands.tolist() == [0.1, 0, 0.2]


def test_ids_that_turned_into_floats(pandas, caplog):
    ids = pandas.Series([1000, 1001, 1001, None]).dropna()
    instance = filo2x.Instance(coords=[(0, 0)] * 3, demands=[0] * 3, capacity=1, ids=ids)
    assert repr(instance.ids) == "(1000, 1001, 1001)" and "the id 1001;" in caplog.text


def test_vehicles_may_be_a_frame_and_a_result_gives_one(frame):
    vans = frame({"name": ["small", "large"], "capacity": [0.1, 0.3], "count": [1, 1]})
    instance = filo2x.read(frame(STOPS), vehicles=vans)
    direct = filo2x.Instance(
        coords=instance.coords, demands=instance.demands, depot=1, vehicles=vans
    )
    for built in (instance, direct):
        assert list(filo2x.solve(built, iterations=99).to_dataframe()["vehicle"]) == ["large"] * 2
