"""This module runs filo2x and its peers as whole processes, and checks their solutions.

It needs Linux. Each `run_` function for a solver returns the figures of `run_process`, and `cost`.
"""

import json
import math
import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import vrplib

import filo2x
from asv_benchmarks.runner import Figures
from asv_benchmarks.tables import Run, percent_above

FILO2X = (sys.executable, "-m", "filo2x")  # the command
CHECKOUT = Path(filo2x.__file__).parent.parent  # this one
SCRIPTS = Path(__file__).with_name("scripts")
# How distances are rounded in the best-known costs of the public sets with rules, by folder.
ROUNDINGS: dict[str, Any] = dict.fromkeys(("VRPTW", "PCVRPTW", "MTVRPTWR"), "dimacs")
ROUNDINGS |= {"MDVRPTW": "exact", "HFVRP": "exact", "SDVRPTW": "exact", "VRPB": "nearest"}

CostFunction = Callable[[Path, Path], float]  # takes an instance file and a solution file


def stated_cost(file: Path) -> float:
    """Return the cost stated in a `.sol` file, or in the `.sol` file beside an instance file."""
    return float(vrplib.read_solution(file.with_suffix(".sol"))["cost"])


def gap(run: Run, cost: float | None = None) -> float:
    """Return by how many percent a run's cost, or else `cost`, is above its case's best known.

    The best known is in the `.sol` file beside the case, or else is the cheapest run on the case.
    """
    has_record = isinstance(run.case, Path) and run.case.with_suffix(".sol").exists()
    best = stated_cost(run.case) if has_record else min(other.cost for other in run.case_runs)
    return percent_above(run.cost if cost is None else cost, best)


def checked_cost(instance: Path, solution: Path) -> float:
    """Return a solution's cost as `filo2x.check` computes it, or infinity if it breaks a rule."""
    problem = filo2x.read(instance, rounding=ROUNDINGS.get(instance.parent.name))
    try:
        return filo2x.check(problem, filo2x.read_solution(solution))
    except filo2x.SolutionError:
        return math.inf


def verified_cost(instance: Path, solution: Path) -> float:
    """Return the cost of a solution to a EUC_2D CVRP instance, computed without filo2x's code.

    Raises:
        ValueError: if the solution is infeasible, or states a wrong cost.
    """
    problem = vrplib.read_instance(instance, compute_edge_weights=False)
    if problem["edge_weight_type"] != "EUC_2D":
        raise ValueError(f"{instance}: the comparison takes EUC_2D instances only")
    stated = vrplib.read_solution(solution)
    points, demands = np.asarray(problem["node_coord"], dtype=float), problem["demand"]
    routes = stated["routes"]
    if sorted(stop for route in routes for stop in route) != list(range(1, len(demands))):
        raise ValueError(f"{solution}: customers are not each visited exactly once")
    if any(demands[route].sum() > problem["capacity"] for route in routes):
        raise ValueError(f"{solution}: a route exceeds the capacity")
    tour = [0] + [stop for route in routes for stop in (*route, 0)]
    cost = float(np.floor(np.hypot(*np.diff(points[tour], axis=0).T) + 0.5).sum())
    if abs(cost - float(stated["cost"])) > 0.5:
        raise ValueError(f"{solution}: states cost {stated['cost']}, but the routes cost {cost}")
    return cost


def run_process(*words: object, timeout: float = math.inf) -> tuple[Figures, str]:
    """Run a command, kill it after `timeout` seconds, and return its figures and standard output.

    The figures are the wall time `seconds`, the peak memory `peak_mb`, and `mb_by_minute`, which
    lists the memory in use after each minute. The memory is polled, because the peak that `wait4`
    reports starts from the parent's peak.

    Raises:
        CalledProcessError: if the command fails before the timeout.
    """
    command, peak_mb, mb_by_minute = list(map(str, words)), 0, list[int]()
    start, stdout = time.perf_counter(), None
    with subprocess.Popen(command, stdout=subprocess.PIPE, errors="replace") as process:
        while stdout is None:
            seconds = time.perf_counter() - start
            status = Path(f"/proc/{process.pid}/status").read_text()
            if found := re.search(r"VmHWM:\s+(\d+).*VmRSS:\s+(\d+)", status, re.DOTALL):
                peak_mb = int(found[1]) // 1024
                if seconds >= 60 * (len(mb_by_minute) + 1):
                    mb_by_minute.append(int(found[2]) // 1024)
            try:
                stdout = process.communicate(timeout=0.05)[0]
            except subprocess.TimeoutExpired:
                if seconds > timeout:
                    process.kill()
                    stdout = process.communicate()[0]
    seconds = time.perf_counter() - start
    if process.returncode and seconds <= timeout:
        raise subprocess.CalledProcessError(process.returncode, command)
    return {"seconds": seconds, "peak_mb": peak_mb, "mb_by_minute": mb_by_minute}, stdout


def run_filo2x(file: Path, seed: int, flags: str, cost_of: CostFunction = verified_cost) -> Figures:
    """Run `filo2x solve` with space-separated flags. `stats` holds the numbers of its `Stats`."""
    with TemporaryDirectory() as folder:
        solution = Path(folder, "out.sol")
        words = ("solve", file, "--seed", seed, "--quiet", "--json", "-o", solution)
        figures, stdout = run_process(*FILO2X, *words, *flags.split())
        stats = json.loads(stdout)["stats"]
        numbers = {name: value for name, value in stats.items() if isinstance(value, int | float)}
        return figures | {"cost": cost_of(file, solution), "stats": numbers}


def run_filo2(executable: Path, file: Path, seed: int, iterations: int) -> Figures:
    """Run the authors' FILO2 for so many iterations of core optimisation."""
    with TemporaryDirectory() as folder:
        words = ("--seed", seed, "--coreopt-iterations", iterations, "--outpath", f"{folder}/")
        figures, _ = run_process(executable, file, *words)
        return figures | {"cost": verified_cost(file, next(Path(folder).glob("*.sol")))}


def run_ails(jar: Path, file: Path, seconds: float) -> Figures:
    """Run AILS-II with a time limit. The cost is the lowest that it prints, or else infinity.

    AILS-II takes no seed and writes no solution. It ignores the limit while it builds its initial
    solution, which can take many minutes, so it is killed at 1.5 times the limit.
    """
    words = ("java", "-XX:+UseSerialGC", "-jar", jar, "-file", file, "-rounded", "true")
    limit = ("-stoppingCriterion", "Time", "-limit", f"{seconds:.0f}")
    figures, stdout = run_process(*words, *limit, timeout=1.5 * seconds)
    costs = map(float, re.findall(r"solution quality: ([\d.E]+)", stdout))
    return figures | {"cost": min(costs, default=math.inf)}


def run_pyvrp(python: Path, file: Path, seed: int, seconds: float, verify: bool) -> Figures:
    """Run PyVRP with a time limit.

    With `verify`, the cost is `verified_cost`. Otherwise it is `checked_cost`, and a run that
    takes 30 s over its limit is killed and costs infinity.
    """
    rounding = ROUNDINGS.get(file.parent.name, "nearest").replace("nearest", "round")
    cost_of, timeout = (verified_cost, math.inf) if verify else (checked_cost, seconds + 30)
    with TemporaryDirectory() as folder:
        solution = Path(folder, "out.sol")
        words = (python, SCRIPTS / "pyvrp_file.py", file, seconds, seed, solution, rounding)
        figures, _ = run_process(*words, timeout=timeout)
        was_killed = figures["seconds"] > timeout
        return figures | {"cost": math.inf if was_killed else cost_of(file, solution)}


def run_script(python: Path | str, name: str, request: object, *words: object) -> Any:
    """Run a program of `scripts` with `request` as JSON on its input, and return its JSON output.

    The interpreter is isolated (-I), so PYTHONPATH cannot replace the packages that it has.
    """
    command = list(map(str, (python, "-I", SCRIPTS / name, *words)))
    return json.loads(subprocess.check_output(command, input=json.dumps(request), text=True))
