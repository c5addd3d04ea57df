"""The subcommands work from end to end, and report errors in one line."""

import json

import pytest

import filo2x
from tests.input.vrplib.test_vrplib import TINY


@pytest.fixture(autouse=True)
def tiny(file):
    file(TINY)


def test_solve_prints_routes_and_keeps_progress_on_stderr(run):
    code, out, err = run("solve a.vrp --iterations 50")
    assert code == 0 and out.startswith("Route #1") and out.endswith("Cost 20\n")
    assert "tiny: cost 20 with 2 routes" in err and "\x1b" not in err


def test_json_is_one_object(run):
    code, out, err = run(
        "solve a.vrp --iterations 50 --json --quiet --rounding exact --vehicle-cost 1"
    )
    result = json.loads(out)
    assert (code, err, result["cost"], result["iterations"]) == (0, "", 21, 50)
    assert {"routes", "seconds", "solvers", "compiled", "gil_enabled"} <= result.keys()


def test_generate_solve_check_plot_and_resume(run, tmp_path):
    assert run("generate --customers 30 --seed 1 -o g.vrp")[0] == 0
    assert run("solve g.vrp --iterations 200 -o g.sol -o g.json")[:2] == (0, "")
    cost = json.loads((tmp_path / "g.json").read_text())["cost"]
    assert run("check g.vrp g.sol") == run("check g.vrp g.json") == (0, f"valid: cost {cost}\n", "")
    assert run("solve g.vrp --initial g.sol --iterations 0")[1].endswith(f"Cost {cost}\n")
    assert run("plot g.vrp g.sol -o g.png")[0] == 0
    assert (tmp_path / "g.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("solution", "violation"),
    [
        ("Route #1: 1 2\n", "over the capacity"),
        ("Route #1: 1\nRoute #2: 2\nCost 5\n", "states cost 5"),
    ],
)
def test_check_names_the_violation(run, file, solution, violation):
    file(solution, "a.sol")
    code, _, err = run("check a.vrp a.sol")
    assert code == 1 and violation in err


def test_a_table_in_and_out(run, file, tmp_path):
    file("Shop;x;y;Kisten\nA;3;4;1\nHub;0;0;0\n", "s.csv")
    line = "solve s.csv --capacity 2 --depot Hub --column id=Shop --column demand=Kisten"
    assert run(f"{line} --iterations 5 -o r.csv")[0] == 0
    assert (tmp_path / "r.csv").read_text().splitlines()[1] == "1,1,A,1,5"
    assert "one of the input files" in run(f"{line} -o s.csv")[2]


def test_filo2_options_and_files(run, tmp_path):
    line = "solve a.vrp --coreopt-iterations 7 --cache 10 --seed 3 --json --outpath out/new"
    result = json.loads(run(line)[1])
    assert (result["preset"], result["iterations"]) == ("paper", 7)
    assert len(filo2x.read_solution(tmp_path / "out/new/a.vrp_seed-3.vrp.sol")) == 2
    cost, seconds = (tmp_path / "out/new/a.vrp_seed-3.out").read_text().split("\t")
    assert cost == "20" and float(seconds) > 0
    assert json.loads(run(f"{line} --preset fast")[1])["preset"] == "fast"


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("solve missing.vrp", 2, "missing.vrp: cannot read"),
        ("solve .", 2, "cannot read"),
        ("solve a.vrp --solvers 0", 2, "solvers must be at least 1"),
        ("solve a.vrp --time-limit -1", 2, "--time-limit must be"),
        ("solve a.vrp --seed x", 2, "invalid int"),
        ("solve a.vrp --time-limit 999 -o no/a.sol", 2, "cannot write no/a.sol"),
        ("solve a.vrp --checkpoint 1", 2, "--checkpoint needs"),
        ("solve a.vrp --matrix a.vrp", 2, "for tables"),
        ("solve a.vrp --initial a.vrp", 2, "a.vrp: line 7"),
        ("solve a.vrp --vehicles 1", 3, "needs at least 2 vehicles"),
        ("generate --customers 0", 2, "customers must be at least 1"),
        ("template a.xlsx", 2, "unrecognized arguments"),
        ("", 2, "required"),
    ],
)
def test_errors_are_one_line(run, line, code, message):
    status, out, err = run(line)
    (error,) = (line for line in err.splitlines() if "warning: rounding" not in line)
    assert (status, out) == (code, "") and message in error


def test_a_result_that_cannot_be_written_goes_to_stdout(run, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", disk_full)
    code, out, err = run("solve a.vrp --iterations 5 -o a.sol")
    assert code == 2 and out.endswith("Cost 20\n") and "on stdout instead" in err


@pytest.mark.parametrize(
    "command",
    ["", "solve", "check", "compare", "inspect", "template", "generate", "plot", "vroom", "serve"],
)
def test_every_help_has_an_example(run, command):
    code, out, _ = run(f"{command} --help")
    assert code == 0 and "example" in out


def test_version(run):
    assert all(word in run("--version")[1] for word in (filo2x.__version__, "engine", "GIL"))
