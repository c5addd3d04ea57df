"""Files that users have stored must open, whole, in every later release.

Each folder is named for the commit that wrote its plans and settings, and also holds their inputs.
Never edit or rewrite those files.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

import filo2x

HERE = Path(__file__).parent


@pytest.fixture
def run_in(run, tmp_path):
    """Runs a command beside copies of one commit's files, and returns what it prints."""

    def run_in(commit, line):
        shutil.copytree(HERE / commit, tmp_path, dirs_exist_ok=True)
        code, out, err = run(line)
        assert code == 0, err
        return out

    return run_in


@pytest.mark.parametrize(
    ("problem", "plan"),
    [
        ("stops.csv --capacity 3", "stops.sol"),
        ("stops.csv --capacity 3", "stops.json"),
        ("stops.csv --capacity 3", "checkpoint.json"),
        ("stops.csv --capacity 3", "visits.csv"),
        ("tiny.vrp", "tiny.sol"),
        ("tiny.vrp", "tiny.json"),
    ],
)
def test_plans_of_the_first_release(run_in, problem, plan):
    assert run_in("c6fbbab", f"check {problem} {plan}") == "valid: cost 30\n"
    solved = json.loads(run_in("c6fbbab", f"solve {problem} --initial {plan} --json"))
    assert sorted(map(sorted, solved["routes"])) == [[1, 2], [3]]


@pytest.mark.parametrize("plan", ["stops.sol", "stops.json", "tiny.sol", "tiny.json"])
def test_read_solution_opens_the_first_release(plan):
    assert sorted(map(sorted, filo2x.read_solution(HERE / "c6fbbab" / plan))) == [[1, 2], [3]]


@pytest.mark.parametrize(
    "plan", ["plan.csv", "all-columns.csv", "plan.xlsx", "plan.json", "plan.sol"]
)
def test_plans_with_a_fleet_keep_their_routes_and_vehicles(plan):
    folder = HERE / "d0831b7"
    day = filo2x.read(folder / "stops.csv", fleet=folder / "fleet.csv")
    result = filo2x.assess(day, folder / plan)
    assert result.route_ids == [["Bäcker", "007"], ["c", "d"]] and result.vehicles == [0, 1]
    assert result.cost == pytest.approx(353.851648) and not result.faults


@pytest.mark.parametrize("suffix", ["xlsx", "json", "csv", "sol"])
def test_plans_keep_their_reloads(run_in, suffix):
    line = f"orders.csv reloads.{suffix} --config firm.toml"
    assert run_in("65ec7e2", f"check {line} -o again.sol") == "valid: cost 249\n"
    assert filo2x.read_solution("again.sol") == [[1, 2, 0, 3, 4, 0, 5]]
    day = filo2x.read("orders.csv", fleet="vans.csv", speed=1)
    assert filo2x.read_solution(f"reloads.{suffix}", day) == [[1, 2, 0, 3, 4, 0, 5]]


@pytest.mark.parametrize(("orders", "plan"), [("orders", "reloads"), ("orders-later", "past")])
def test_version_1_opens_as_a_plan_and_its_keys_keep_their_values(orders, plan):
    folder = HERE / "65ec7e2"
    options = {"speed": 1, "rounding": "nearest", "allow_unserved": True, "buffer": 5}
    day = filo2x.read(folder / f"{orders}.csv", fleet=folder / "vans.csv", **options)
    text = (folder / f"{plan}.json").read_text()
    old, new = json.loads(text), json.loads(filo2x.Plan.from_json(text, day).to_json())
    keys = list(old)[list(old).index("routes") :]  # The keys before it are about the run.
    assert {key: new[key] for key in ["cost", *keys]} == {key: old[key] for key in ["cost", *keys]}


@pytest.mark.parametrize("suffix", ["xlsx", "json", "csv"])
def test_plans_keep_their_past(run_in, suffix):
    line = f"solve orders-later.csv --config firm.toml --initial past.{suffix} --now 11:00 --json"
    again = json.loads(run_in("65ec7e2", line))
    assert again["route_ids"] == [["Ash", "Birch", "Cedar", "Dogwood", "Fir", "Elm"]]
    assert again["timetables"][0]["start"][1:4] == ["08:55", "09:19", "11:15"]
    assert again["cost"] == 289


def test_a_settings_file_keeps_its_meaning(run_in):
    flags = "--fleet vans.csv --speed 1 --rounding nearest --allow-unserved --buffer 5"
    from_file, from_flags = (
        json.loads(run_in("65ec7e2", f"solve orders.csv {options} --iterations 300 --json"))
        for options in ("--config firm.toml", flags)
    )
    for key in ("cost", "rounding", "route_ids", "timetables", "reloads", "breaks", "unserved"):
        assert from_file[key] == from_flags[key]


def test_written_files_keep_their_form(tmp_path):
    folder = HERE / "c6fbbab"
    instance = filo2x.read(folder / "stops.csv", capacity=3)
    result = filo2x.solve(instance, initial=folder / "stops.sol", iterations=0)

    def new_and_old(name):
        result.write(tmp_path / name)
        return (tmp_path / name).read_text(), (folder / name).read_text()

    new, old = new_and_old("stops.sol")
    assert new == old
    new, old = map(json.loads, new_and_old("stops.json"))
    assert new.keys() >= old.keys() and new["stats"].keys() >= old["stats"].keys()
    same = ("format", "instance", "cost", "rounding", "routes", "route_ids")
    assert [new[key] for key in same] == [old[key] for key in same]
    new, old = (list(csv.reader(text.splitlines())) for text in new_and_old("visits.csv"))
    assert new == old
    new, old = map(json.loads, new_and_old("stops.geojson"))
    for ours, theirs in zip(new["features"], old["features"], strict=True):
        assert ours["geometry"] == theirs["geometry"]
        assert ours["properties"].items() >= theirs["properties"].items()
