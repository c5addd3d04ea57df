"""All that release 0.1.0 promised: its names, arguments, flags and files. Never change this module.

It pins no route that a search happens to find, and no refusal. The files beside it were written by
that release, from `stops.csv` and `tiny.vrp`.
"""

import csv
import dataclasses
import gzip
import json
import pickle
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure

import filo2x
from filo2x.plot import plot_convergence, plot_routes

HERE = Path(__file__).parent
COORDS = [(0, 0), (3, 4), (6, 8), (-5, 0)]
PARAMS = {
    "neighbors": 1500,
    "cache_size": 50,
    "savings_neighbors": 100,
    "routemin_iterations": 1000,
    "coreopt_iterations": 100_000,
    "granular_neighbors": 25,
    "gamma_base": 0.25,
    "gamma_delta": 0.5,
    "gamma_lambda": 2.0,
    "omega_base": None,
    "shaking_lower_bound": 0.375,
    "shaking_upper_bound": 0.85,
    "sa_initial_factor": 0.1,
    "sa_final_factor": 0.01,
    "tolerance": 0.01,
}
JSON_KEYS = {
    *("format", "format_version", "instance", "cost", "rounding", "routes", "seconds"),
    *("iterations", "preset", "solvers", "seed", "deterministic", "compiled", "gil_enabled"),
    "stats",
}
STATS = {
    *("seconds", "phase_seconds", "iterations", "changes", "discarded", "stopped_by", "history"),
    *("synchronization_seconds", "generation_seconds"),
}


def small(**options):
    return filo2x.Instance(coords=COORDS, demands=[0, 1.5, 1.5, 2], capacity=3, **options)


def ring():
    angles = np.arange(25) * 2.4
    coords = np.column_stack([np.cos(angles), np.sin(angles)]) * np.arange(25)[:, None]
    return filo2x.Instance(coords=coords, demands=[0] + [1] * 24, capacity=5)


@pytest.fixture
def command(tmp_path):
    """Runs the installed command beside copies of the stored files."""
    shutil.copytree(HERE, tmp_path, dirs_exist_ok=True)

    def run(line, code=0):
        words = [Path(sysconfig.get_path("scripts"), "filo2x"), *line.split()]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == code, done.stderr
        return done.stdout

    return run


def test_names_and_exceptions():
    names = {"InfeasibleError", "Instance", "InstanceError", "Interrupted", "Params", "Progress"}
    names |= {"Result", "SolutionError", "Stats", "check", "read", "read_solution", "solve"}
    assert names | {"solve_many"} <= set(filo2x.__all__) and isinstance(filo2x.__version__, str)
    assert issubclass(filo2x.InstanceError, ValueError)
    assert issubclass(filo2x.InfeasibleError, filo2x.InstanceError)
    assert issubclass(filo2x.SolutionError, filo2x.InstanceError)
    assert issubclass(filo2x.Interrupted, KeyboardInterrupt) and filo2x.Interrupted().result is None


def test_an_instance_keeps_its_arguments():
    options = {"depot": 0, "rounding": "nearest", "max_route_length": 40, "service_time": 2}
    options |= {"max_vehicles": 3, "vehicle_cost": 1, "ids": ("d", "a", "b", 7), "name": "n"}
    instance = pickle.loads(pickle.dumps(small(**options)))
    assert {name: getattr(instance, name) for name in options} == options
    assert instance.coords.tolist() == [list(point) for point in COORDS]
    assert instance.demands.tolist() == [0, 1.5, 1.5, 2] and instance.capacity == 3
    assert instance.latlon is None and instance.matrix is None and instance.num_customers == 3
    assert instance.distance(tail=0, head=1) == 5
    assert filo2x.check(instance=instance, routes=[[1, 2], [3]]) == 32
    plain = small()
    assert (plain.rounding, plain.service_time, plain.vehicle_cost) == ("exact", 0, 0)
    assert (plain.max_vehicles, plain.max_route_length, list(plain.ids)) == (
        None,
        None,
        [0, 1, 2, 3],
    )


def test_the_other_kinds_of_cost():
    globe = filo2x.Instance(latlon=[(0, 0), (0, 1)], demands=[0, 1], capacity=1, rounding="up")
    assert globe.distance(0, 1) == 111_196 and globe.latlon.shape == (2, 2)
    matrix = np.array([[0, 1, 99999], [99999, 0, 1], [1, 99999, 0]])
    roads = filo2x.Instance(matrix=matrix, demands=[1, 1, 0], capacity=2, depot=2)
    assert filo2x.solve(roads, iterations=50).routes == [[0, 1]]
    assert (roads.matrix == matrix).all() and filo2x.check(roads, [[1, 0]]) == 299_997
    data = {"edge_weight_type": "EUC_2D", "node_coord": COORDS, "demand": [0] * 4, "capacity": 1}
    assert filo2x.Instance.from_vrplib(data=data, rounding="exact").distance(1, 3) == 80**0.5


def test_errors():
    with pytest.raises(filo2x.SolutionError):
        filo2x.check(small(), [[1, 2, 3]])
    with pytest.raises(filo2x.InfeasibleError):
        filo2x.solve(small(max_vehicles=1))
    with pytest.raises(filo2x.InstanceError):
        filo2x.read(HERE / "missing.vrp")


def test_params():
    assert dataclasses.asdict(filo2x.Params()).items() >= PARAMS.items()
    params = filo2x.Params(**PARAMS | {"coreopt_iterations": 5, "routemin_iterations": 2})
    result = filo2x.solve(small(), params=params)
    assert (result.preset, result.stats.iterations, result.cost) == ("paper", 5, 30)


@pytest.mark.parametrize("preset", ["fast", "paper"])
def test_solve_and_its_result(preset):
    instance, seen = ring(), []
    result = filo2x.solve(
        instance=instance,
        solvers=2,
        iterations=20,
        time_limit=200,
        seed=3,
        preset=preset,
        params=filo2x.Params(routemin_iterations=2) if preset == "paper" else None,
        initial=[[1, 2]],
        deterministic=True,
        no_improvement=10**6,
        target_cost=1,
        on_progress=seen.append,
    )
    assert isinstance(result, filo2x.Result) and isinstance(result.stats, filo2x.Stats)
    assert result.cost == filo2x.check(instance, result.routes) and result.instance is instance
    assert all(type(route) is list and type(route[0]) is int for route in result.routes)
    assert (result.preset, result.solvers, result.seed) == (preset, 2, 3)
    assert (result.rounding, result.deterministic) == ("exact", True)
    assert type(result.compiled) is type(result.gil_enabled) is bool
    assert dataclasses.asdict(result.stats).keys() >= STATS
    assert (result.stats.iterations, result.stats.stopped_by) == (20, "iterations")
    assert {"preprocessing", "construction", "core_optimization"} <= {*result.stats.phase_seconds}
    seconds, iteration, cost = point = result.stats.history[-1]
    assert (point.seconds, point.iteration, point.cost) == (seconds, iteration, cost)
    assert pickle.loads(pickle.dumps(result)).routes == result.routes
    last = seen[-1]
    assert isinstance(last, filo2x.Progress) and isinstance(last.phase, str)
    assert last.best_cost == pytest.approx(filo2x.check(instance, last.routes()))
    assert last.num_routes == len(last.routes()) and last.iteration <= 20
    assert last.elapsed > 0 and 0 <= last.fraction <= 1


def test_results_can_be_built_by_hand():
    """As a user's own tests may do."""
    solved = filo2x.solve(small(), iterations=1)
    stats = filo2x.Stats(**{name: getattr(solved.stats, name) for name in STATS})
    names = ("cost", "routes", "instance", "rounding", "preset", "solvers", "seed")
    names += ("deterministic", "compiled", "gil_enabled")
    assert filo2x.Result(stats=stats, **{name: getattr(solved, name) for name in names}).cost == 30


def test_the_ways_to_stop():
    def stopped_by(**options):
        return filo2x.solve(ring(), **{"iterations": 10**12} | options).stats.stopped_by

    def interrupt(progress):
        raise KeyboardInterrupt

    assert stopped_by(time_limit=0.05) == "time_limit"
    assert stopped_by(no_improvement=50) == "no_improvement"
    assert stopped_by(target_cost=10**6) == "target_cost"
    assert stopped_by(on_progress=lambda progress: True) == "callback"
    with pytest.raises(filo2x.Interrupted) as caught:
        stopped_by(on_progress=interrupt)
    assert caught.value.result.stats.stopped_by == "interrupt"


def test_solve_many():
    options = {"solvers": 1, "iterations": 20, "time_limit": 200, "preset": "fast", "params": None}
    with ThreadPoolExecutor(2) as executor:
        outcomes = filo2x.solve_many(
            instances=[small(), small(max_vehicles=1)],
            seeds=[1, 2],
            executor=executor,
            deterministic=False,
            no_improvement=100,
            **options,
        )
    assert [(result.seed, result.cost) for result in outcomes[:2]] == [(1, 30), (2, 30)]
    assert [type(outcome) for outcome in outcomes[2:]] == [filo2x.InfeasibleError] * 2


def test_read(tmp_path):
    limits = {"rounding": "up", "capacity": 9, "max_route_length": 99, "service_time": 1}
    limits |= {"max_vehicles": 2, "vehicle_cost": 3}
    (tmp_path / "a.vrp.gz").write_bytes(gzip.compress((HERE / "tiny.vrp").read_bytes()))
    instance = filo2x.read(path=str(tmp_path / "a.vrp.gz"), **limits)
    assert {name: getattr(instance, name) for name in limits} == limits
    assert list(instance.ids) == [1, 2, 3, 4]

    (tmp_path / "a.csv").write_bytes("k;e;n;kg\nä;3;4;1,5\nhub;0;0;0\n".encode("cp850"))
    (tmp_path / "m.csv").write_text("0;7\n8;0\n")
    columns = {"id": "k", "x": "e", "y": "n", "demand": "kg"}
    options = {"encoding": "cp850", "columns": columns, "depot": "hub", "decimal": ","}
    table = filo2x.read(tmp_path / "a.csv", capacity=2, matrix=tmp_path / "m.csv", **options)
    assert (list(table.ids), table.depot, table.demands[0]) == (["ä", "hub"], 1, 1.5)
    assert table.distance(1, 0) == 8 and table.name == "a"

    book = openpyxl.Workbook()
    sheet = book.create_sheet("Monday")
    for row in (["lat", "lon", "demand", "depot"], [1, 1, 1, "no"], [0, 0, 0, "yes"]):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert filo2x.read(tmp_path / "a.xlsx", capacity=1, sheet="Monday").depot == 1


@pytest.mark.parametrize("name", ["stops.sol", "stops.json", "checkpoint.json"])
def test_stored_results_open(name, command):
    instance, routes = (
        filo2x.read(HERE / "stops.csv", capacity=3),
        filo2x.read_solution(HERE / name),
    )
    assert sorted(map(sorted, routes)) == [[1, 2], [3]] and filo2x.check(instance, routes) == 30
    assert filo2x.solve(instance, initial=routes, iterations=0).cost == 30
    assert command(f"check stops.csv {name} --capacity 3") == "valid: cost 30\n"
    assert command(f"solve stops.csv --capacity 3 --initial {name} --iterations 0").endswith("30\n")


@pytest.mark.parametrize("name", ["tiny.sol", "tiny.json"])
def test_stored_vrplib_results_open(name, command):
    assert (
        filo2x.check(filo2x.read(HERE / "tiny.vrp"), filo2x.read_solution(path=HERE / name)) == 30
    )
    assert command(f"check tiny.vrp {name}") == "valid: cost 30\n"


def test_written_files_keep_their_form(tmp_path):
    instance = filo2x.read(HERE / "stops.csv", capacity=3)
    result = filo2x.solve(instance, initial=filo2x.read_solution(HERE / "stops.sol"), iterations=0)
    for suffix in ("sol", "json", "csv", "geojson"):
        result.write(path=tmp_path / f"a.{suffix}")
    assert (tmp_path / "a.sol").read_text() == (HERE / "stops.sol").read_text()
    new, old = (json.loads(path.read_text()) for path in (tmp_path / "a.json", HERE / "stops.json"))
    assert new.keys() >= JSON_KEYS and new["stats"].keys() >= STATS
    same = ("format", "format_version", "instance", "cost", "rounding", "routes", "route_ids")
    assert [new[key] for key in same] == [old[key] for key in same]
    new, old = (path.read_text().splitlines() for path in (tmp_path / "a.csv", HERE / "visits.csv"))
    assert list(csv.reader(new)) == list(csv.reader(old))
    new, old = (json.loads(p.read_text()) for p in (tmp_path / "a.geojson", HERE / "stops.geojson"))
    for ours, theirs in zip(new["features"], old["features"], strict=True):
        assert ours["geometry"] == theirs["geometry"]
        assert ours["properties"].items() >= theirs["properties"].items()


def test_plots():
    result = filo2x.solve(small(), iterations=5)
    left, right = Figure().subplots(1, 2)
    assert plot_routes(instance=result.instance, routes=result.routes, ax=left) is left
    assert plot_convergence(result=result, ax=right) is right


def test_the_solve_command(command, tmp_path):
    problem = "--capacity 3 --vehicles 2 --vehicle-cost 1 --max-route-length 99 --service-time 1"
    table = "--rounding exact --depot hub --column id=id --decimal . --encoding utf-8"
    search = "--time-limit 99 --iterations 30 --no-improvement 99 --target-cost 1 --solvers 2"
    search += " --seed 4 --preset fast --initial stops.sol --deterministic"
    output = "-o a.sol --output a.json -o a.csv -o a.geojson --checkpoint 5 --json -q"
    result = json.loads(command(f"solve stops.csv {problem} {table} {search} {output}"))
    assert result.keys() >= JSON_KEYS and (result["cost"], result["seed"]) == (32, 4)
    assert len(list(tmp_path.glob("a.*"))) == 4
    piped = command("solve tiny.vrp --iterations 9 --no-deterministic --quiet").splitlines()
    assert [line.partition(":")[0] for line in piped] == ["Route #1", "Route #2", "Cost 30"]


def test_a_workbook_and_a_matrix_on_the_command_line(command, tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "demand"], ["d", 0], ["a", 1]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    (tmp_path / "m.csv").write_text("0,2\n3,0\n")
    line = "solve a.xlsx --sheet Sheet --matrix m.csv --capacity 1 --iterations 1"
    assert command(line) == "Route #1: 1\nCost 5\n"


def test_filo2s_options(command, tmp_path):
    line = "solve tiny.vrp --json --outpath out --coreopt-iterations 3 --routemin-iterations 2"
    line += " --neighbors-num 9 --granular-neighbors 9 --granular-gamma-base 0.5 --granular-delta 1"
    line += " --cache 9 --tolerance 0.1 --shaking-lower-bound 0.3 --shaking-upper-bound 0.9"
    result = json.loads(command(f"{line} --sa-initial-factor 0.2 --sa-final-factor 0.1"))
    assert (result["preset"], result["iterations"]) == ("paper", 3)
    assert (tmp_path / "out/tiny.vrp_seed-0.out").read_text().startswith("30\t")
    assert filo2x.read_solution(tmp_path / "out/tiny.vrp_seed-0.vrp.sol") == result["routes"]


def test_the_other_commands_and_the_exit_codes(command, tmp_path):
    recipe = "--customers 3 --seed 1 --depot corner --layout towns --demands 1-10 --route-size 2"
    command(f"generate {recipe} --output g.vrp")
    assert command(f"generate {recipe}") == (HERE / "generated.vrp").read_text()
    assert filo2x.read(tmp_path / "g.vrp").num_customers == 3
    command("plot stops.csv stops.json --capacity 3 -o a.svg")
    assert "<svg" in (tmp_path / "a.svg").read_text()
    assert command("--version").startswith(f"filo2x {filo2x.__version__}")
    subprocess.run([sys.executable, "-m", "filo2x", "--help"], check=True, capture_output=True)
    command("check tiny.vrp tiny.sol --capacity 2", code=1)
    command("solve missing.vrp", code=2)
    command("solve tiny.vrp --vehicles 1", code=3)
