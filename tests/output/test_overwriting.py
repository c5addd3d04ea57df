"""An output replaces an earlier output or an empty file, and nothing else unless it is forced."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import filo2x
from filo2x.output.files import SUFFIXES
from filo2x.output.overwriting import is_plan
from tests.rules.days import day, some_rules
from tests.support import effort

STOPS = "id,lat,lon,kg\nDepot,51.45,-2.60,0\nAsh,51.46,-2.58,8\nBirch,51.48,-2.56,8\n"
SOLVE = "solve stops.csv --capacity 30 --iterations 1"
DAY = {
    "vehicles": [{"id": 1, "start_index": 0}],
    "jobs": [{"id": 7, "location_index": 1}],
    "matrices": {"car": {"durations": [[0, 6], [6, 0]]}},
}
RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture(autouse=True)
def inputs(file):
    file(STOPS, "stops.csv")
    file(json.dumps(DAY), "day.json")


def command(line, folder, **streams):
    """Run the command as a process in a folder, and return how it ended."""
    words = [sys.executable, "-m", "filo2x", *line.split()]
    environment = os.environ | {"PYTHONPATH": str(Path(filo2x.__file__).parents[1])}
    return subprocess.run(words, cwd=folder, env=environment, check=False, **streams)


@pytest.mark.parametrize(
    ("line", "name", "replaces_its_output"),
    [
        *((SOLVE, f"out{suffix}", True) for suffix in SUFFIXES),
        ("check stops.csv p.sol --capacity 30", "out.xlsx", True),
        ("plot stops.csv p.sol", "out.png", True),
        ("plot stops.csv p.sol", "out.jpg", True),
        ("plot stops.csv p.sol", "out.pdf", True),
        ("plot stops.csv p.sol", "out.svg", True),
        ("vroom -i day.json -x 0", "out.json", True),
        ("generate --customers 3", "out.vrp", True),
        ("inspect stops.csv", "out.toml", False),
        ("template", "out.xlsx", False),
    ],
)
def test_each_command_keeps_other_files(run, file, line, name, replaces_its_output):
    if line.startswith("plot"):
        pytest.importorskip("matplotlib")
    file("Route #1: 1 2\n", "p.sol")
    path, line = file("", name), f"{line} -o {name}"
    assert run(line)[0] == 0 and path.read_bytes()
    assert run(line)[0] == (0 if replaces_its_output else 2)
    path.write_text(STOPS)
    code, _, err = run(line)
    assert code == 2 and "--force" in err and path.read_text() == STOPS
    assert run(f"{line} --force")[0] == 0 and path.read_bytes() != STOPS.encode()


def test_the_plans_of_earlier_releases_are_plans_and_their_inputs_are_not():
    tables = {"orders.csv", "orders-later.csv", "vans.csv", "stops.csv", "fleet.csv"}
    paths = [path for path in RELEASED.glob("*/*.*") if path.suffix != ".pyc"]
    assert len(paths) > 20
    for path in paths:
        assert is_plan(path) == (path.suffix in SUFFIXES and path.name not in tables), path


@pytest.mark.parametrize("seed", range(int(os.environ.get("FILO2X_CASES", effort(20, 3)))))
def test_a_plan_under_any_rules_is_known_as_a_plan(seed, tmp_path):
    instance = day(seed, 5, some_rules(seed))
    stops = [node for node in range(len(instance.ids)) if node not in instance.depots]
    result = filo2x.assess(instance, [stops] if seed % 5 else [])
    has_places = instance.coords is not None or instance.latlon is not None
    for suffix in SUFFIXES if has_places else (".xlsx", ".sol", ".json", ".csv"):
        result.write(path := tmp_path / f"p{suffix}", all_columns=bool(seed % 2))
        assert is_plan(path), suffix


def test_a_planners_own_sheets_are_no_plans(file, tmp_path):
    assert not is_plan(file("Route,Order,Id,Lat,Lon\n1,1,Ash,51.46,-2.58\n", "round.csv"))
    assert not is_plan(file('{"routes": [[1, 2]], "jobs": []}', "routes.json"))
    book = openpyxl.Workbook()
    book.active.title = "Summary"
    book.create_sheet("Visits").append(["Route", "Order", "Id"])
    book.save(tmp_path / "round.xlsx")
    assert not is_plan(tmp_path / "round.xlsx")
    path = shutil.copy(RELEASED / "65ec7e2" / "past.xlsx", tmp_path / "past.xlsx")
    book = openpyxl.load_workbook(path)
    book["Visits"]["A3"] = 2
    book.save(path)
    assert is_plan(path)
    book.create_sheet("2 March").append(["Ash", 8])
    book.save(path)
    assert not is_plan(path)


def test_an_input_is_never_replaced(run, file, tmp_path):
    file("capacity = 30\n", "firm.toml")
    file("route,id\n1,Ash\n1,Birch\n", "round.csv")
    (tmp_path / "link.csv").symlink_to("stops.csv")
    for line in (
        f"{SOLVE} -o link.csv",
        f"{SOLVE} --initial round.csv -o round.csv",
        "inspect stops.csv -o stops.csv",
        "inspect stops.csv --config firm.toml -o firm.toml",
        "vroom -i day.json -o day.json",
    ):
        code, _, err = run(f"{line} --force")
        assert code == 2 and "one of the input files" in err, line
    assert run(f"{SOLVE} -o p.json")[0] == run(f"{SOLVE} --initial p.json -o p.json")[0] == 0
    with (tmp_path / "stops.csv").open() as stdin:
        line = "solve - --capacity 30 -o stops.csv --force"
        assert command(line, tmp_path, stdin=stdin).returncode == 2
    assert (tmp_path / "stops.csv").read_text() == STOPS


def test_python_has_the_same_rules(file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = filo2x.solve(filo2x.read("stops.csv", capacity=30), iterations=1)
    monkeypatch.chdir(tmp_path.parent)
    for writer in (result, result.plan):
        with pytest.raises(filo2x.InstanceError, match="one of the input files"):
            writer.write(tmp_path / "stops.csv", force=True)
        with pytest.raises(filo2x.InstanceError, match="`force`"):
            writer.write(path := file(STOPS, "tuesday.csv"))
        assert path.read_text() == STOPS
        writer.write(path, force=True)
        writer.write(path)
        assert path.read_text().startswith("route,")


def test_check_leaves_the_output_of_the_settings_file_alone(run, file, tmp_path):
    file('capacity = 30\noutput = "today.sol"\n', "firm.toml")
    today = file("Route #1: 2 1\n", "today.sol")
    file("Route #1: 1\nRoute #2: 2\n", "other.sol")
    for name in ("other.sol", "today.sol"):
        assert run(f"check stops.csv {name} --config firm.toml")[0] == 0
    assert today.read_text() == "Route #1: 2 1\n"


@pytest.mark.parametrize("may_chown", [True, False])
def test_the_owner_and_the_mode_stay(run, file, monkeypatch, may_chown):
    path = file("", "p.sol")
    groups = [54321] if os.geteuid() == 0 else sorted(set(os.getgroups()) - {path.stat().st_gid})
    if groups:
        os.chown(path, 54321 if os.geteuid() == 0 else -1, groups[0])
    path.chmod(0o640)
    before = path.stat()

    def refuse(*_):
        raise PermissionError

    if not may_chown:
        monkeypatch.setattr(os, "chown", refuse)
    assert run(f"{SOLVE} -o p.sol")[0] == 0 and path.read_text().startswith("Route")
    after = path.stat()
    for name in ("st_uid", "st_gid", "st_mode"):
        assert getattr(after, name) == getattr(before, name)


def test_standard_output_is_appended_to_or_piped(file, tmp_path):
    with file("earlier\n", "log.txt").open("a") as log:
        assert command(f"{SOLVE} -o /dev/stdout", tmp_path, stdout=log).returncode == 0
    assert (tmp_path / "log.txt").read_text().startswith("earlier\nRoute #1:")
    piped = command("vroom -i day.json -x 0 -o /dev/stdout", tmp_path, stdout=subprocess.PIPE)
    assert piped.returncode == json.loads(piped.stdout)["code"] == 0
