"""What if: a looser problem never comes out dearer, and `filo2x compare` shows the difference."""

import re
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import filo2x
from filo2x import Instance
from tests.rules.days import day_arguments, some_rules
from tests.support import effort


def wider_windows(arguments):
    windows = (np.reshape(each, (-1, 2)) for each in arguments.get("time_windows", ()))
    wider = [[(max(0, early - 20), late + 30) for early, late in each] for each in windows]
    return {"time_windows": wider or None}


def with_each_vehicle(change):
    return lambda arguments: {"vehicles": [replace(v, **change(v)) for v in arguments["vehicles"]]}


LOOSER = {
    "wider windows": wider_windows,
    "more vans": with_each_vehicle(lambda van: {"count": van.count and van.count + 1}),
    "larger vans": with_each_vehicle(lambda van: {"capacity": np.add(van.capacity, 3)}),
    "longer shifts": with_each_vehicle(lambda van: {"shift": None, "max_stops": None}),
    "fewer rules": lambda _: dict.fromkeys(["skills", "precedences", "release_times"]),
}


@pytest.mark.parametrize("seed", [*range(effort(40, 5)), 191])
def test_from_the_base_plan_a_looser_problem_never_comes_out_dearer(seed, tmp_path):
    arguments = day_arguments(seed, effort(25, 6), some_rules(seed) | {"unserved"})
    base = filo2x.solve(Instance(**arguments), iterations=effort(400, 5), solvers=1)
    base.write(path := tmp_path / "base.json")
    looser = Instance(**arguments | list(LOOSER.values())[seed % len(LOOSER)](arguments))
    options = {"iterations": 5, "solvers": 1, "seed": 1, "stability": seed % 4 == 3}
    result = filo2x.solve(looser, initial=[base, path][seed % 2], **options)
    (*rank, cost), (*base_rank, base_cost) = result.plan.objective, base.plan.objective
    assert (rank, cost) <= (base_rank, base_cost + 1e-6)


STOPS = "Id,x (km),y (km),Window\nDepot,0,0,\nA,30,0,08:00-09:00\nB,-30,0,08:00-09:00\nC,40,0,\n"
FLEET = "Vehicle,Shift,Fixed cost\nVan 1,08:00-18:00,50\nVan 2,08:00-18:00,50\n"
OPTIONS = "--fleet fleet.csv --speed 60km/h"


@pytest.fixture
def compare(run, file):
    """Plans a day with two vans and with one; returns `compare`'s cells by row, and its text."""
    file(STOPS, "day.csv"), file(FLEET, "fleet.csv"), file(STOPS.replace("09:", "12:"), "wide.csv")
    run(f"solve day.csv {OPTIONS} --iterations 20 -o a.xlsx -o a.json -o a.sol -o a.csv")
    run(f"solve wide.csv {OPTIONS} --iterations 50 --initial a.xlsx -o b.xlsx -o b.json -o b.sol")

    def compare(words):
        code, out, err = run(f"compare {words}")
        assert code == 0, err
        rows = (re.split(r" {3,}", line.strip()) for line in out.splitlines())
        return {name: cells for name, *cells in rows}, out + err

    return compare


@pytest.mark.parametrize("words", ["a.xlsx b.xlsx", "a.json b.xlsx"])
def test_compare_shows_the_totals_and_the_moved_stops(compare, words):
    rows, text = compare(words)
    assert rows["vehicles"] == ["2", "1", "-1 (-50.0%)"]
    assert rows["distance (km)"] == ["140", "140"] and rows["hours"] == ["2.33", "2.33"]
    assert rows["cost"] == ["240", "190", "-50 (-20.8%)"]
    assert re.search(r"[12] stops? on another vehicle: '", text) and "unknown" not in text


def test_compare_invents_no_total(compare, run):
    rows, text = compare("a.sol b.sol")
    assert rows["cost"][:2] == ["240", "190"] and "a.sol does not record them" in text
    book = openpyxl.load_workbook("a.xlsx")
    book["Visits"].delete_rows(next(r[0].row for r in book["Visits"] if r[2].value == "C"))
    book.save("edited.xlsx")
    rows, text = compare("a.xlsx edited.xlsx")
    assert rows["cost"] == ["240", "?"] and rows["stops served"][:2] == ["3", "2"]
    assert "edited.xlsx has been edited" in text and "only in the first plan: 'C'" in text
    assert run("compare a.xlsx none.json")[0] == 2
