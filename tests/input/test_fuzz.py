"""Any bytes give a result or an InstanceError, with a message of one line."""

import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import filo2x
from filo2x.input.plans.files import read_stored
from filo2x.plan.matching import as_initial
from tests.input.tables.test_planner_sheets import CASES
from tests.input.tables.test_tables import CLEAN, GERMAN, STOPS
from tests.input.vrplib.test_vrplib import TINY

EXPLICIT = TINY.replace(
    "EUC_2D", "EXPLICIT\nEDGE_WEIGHT_FORMAT LOWER_ROW\nEDGE_WEIGHT_SECTION\n1 2 3"
)
PIECES = [
    *b'0 -1 1e999 nan inf . , ; : " \x00 \xff \xff\xfe \x1f\x8b EOF depot [ { #'.split(),
    b"\n",
    b" ",
    b"9" * 400,
]


def workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (["x", "y", "demand"], [0, 0, 0], [1, 1, 1]):
        book.active.append(row)
    book.save(data)
    return data.getvalue()


@st.composite
def damaged(draw, samples):
    data = draw(st.sampled_from(samples))
    data = data if isinstance(data, bytes) else data.encode()
    for _ in range(draw(st.integers(1, 3))):
        position = draw(st.integers(0, 9999)) % (len(data) + 1)
        piece = draw(st.sampled_from(PIECES) | st.binary(max_size=3))
        data = data[:position] + piece + data[position + draw(st.integers(0, 6)) :]
    return data


ABC = filo2x.Instance(coords=[(0, 0)] * 3, demands=[0] * 3, capacity=1, ids=["a", "b", "c"])
READERS = {
    "vrplib": (
        [TINY, EXPLICIT, TINY.replace("EUC_2D", "GEO")],
        lambda file, data: filo2x.read(file(data)),
    ),
    "table": (
        [
            CLEAN,
            GERMAN,
            workbook(),
            *(path.read_bytes() for path in sorted(CASES.glob("[!m]*.csv"))),
        ],
        lambda file, data: filo2x.read(file(data, "a.csv"), capacity=9),
    ),
    "matrix": (
        [
            "0,1,2\n3,0,4\n5,6,0\n",
            ";a;b;c\na;0;1,5;2\nb;3;0;4\nc;5;6;0\n",
            "from,to,km\na,b,1\na,c,2\nb,c,3\n",
            '{"distances": [[0,1,2],[3,0,null],[5,6,0]]}',
            "T\n,,a,b,c\n,a\n,b,1\n,c,2,3\n",
        ],
        lambda file, data: filo2x.read(
            file(STOPS, "a.csv"), capacity=9, matrix=file(data, "m.csv")
        ),
    ),
    "times": (
        [
            "x;y;demand;window;service\n0;0;0;7.30-18.00;\n1;1;1;2026-03-01 8:00 - 2 pm;1h 5\n",
            "x,y,demand,from,to\n0,0,0,0800,1700\n1,1,1,0.4,8\n",
        ],
        lambda file, data: filo2x.read(file(data, "a.csv"), capacity=9, speed="30km/h"),
    ),
    "fleet": (
        [
            "name,count,capacity,cost per km,depot,end,shift,max hours,skills\n"
            "v,2,5,0.5,Hub,,8:00-9:00,3,a\n"
        ],
        lambda file, data: filo2x.read(file(CLEAN, "a.csv"), fleet=file(data, "f.csv")),
    ),
    "plan": (
        ["route,order,id\n1,1,b\n1,2,c\n", '{"routes": [[1, 2]], "route_ids": [["b", "c"]]}'],
        lambda file, data: as_initial(
            read_stored(file(data, "p.csv" if b"," in data[:9] else "p")), ABC, True, lambda: False
        ),
    ),
    "solution": (
        ["Route #1: 1 2\nCost 3\n", '{"cost": 3, "routes": [[1, 2]]}'],
        lambda file, data: filo2x.read_solution(file(data)),
    ),
}


@pytest.mark.parametrize("window", ["1e999,8", "8,1e999", "1e999,1e999"])
def test_a_time_beyond_any_clock(file, window):
    with pytest.raises(filo2x.InstanceError, match="is not a time"):
        READERS["times"][1](file, f"x,y,demand,from,to\n0,0,0,,\n1,1,1,{window}\n")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("reader", READERS)
@settings(max_examples=600)
@given(st.data())
def test_readers(file, reader, data):
    samples, read = READERS[reader]
    try:
        outcome = read(file, data.draw(damaged(samples) | damaged(samples) | st.binary()))
    except filo2x.InstanceError as error:
        questions = getattr(error, "questions", ())  # Each of several has a line of its own.
        assert str(error).count("\n") == (len(questions) if len(questions) > 1 else 0)
    else:
        expected = {"solution": list, "plan": filo2x.Plan}.get(reader, filo2x.Instance)
        assert isinstance(outcome, expected)
