"""Two workers against one solver; and a projection to many, from the coordinator's share."""

import argparse
import json
import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import fmean, median
from typing import Any

import vrplib

import filo2x
from asv_benchmarks.markdown import table
from filo2x.input.generator import generate
from filo2x.plan.objective import Objective
from filo2x.search.decomposition.worker import Outcome, Task, solve_part
from filo2x.search.phases import Tally

ROUND_SECONDS = 30.0  # of the projected rounds


def gap(file: Path, *options: str) -> float:
    command = [sys.executable, "-m", "filo2x", "solve", str(file), "--json", "--quiet", *options]
    cost = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)["cost"]
    return float(100 * (cost / vrplib.read_solution(file.with_suffix(".sol"))["cost"] - 1))


def compare(files: list[Path]) -> None:
    """The one-core runs go two at a time."""

    def alone(file: Path) -> float:
        return gap(file, "--solvers=1", f"--time-limit={45 if file.parent.name == 'X' else 50}")

    gaps: dict[str, list[tuple[float, float]]] = {}
    for start in range(0, len(files), 2):
        with ThreadPoolExecutor(2) as pool:
            ones = list(pool.map(alone, files[start : start + 2]))
        for file, one in zip(files[start:], ones, strict=False):
            two = gap(file, "--workers=2", "--time-limit=30")
            print(f"{file.stem}: one solver {one:.3f}, two workers {two:.3f}", file=sys.stderr)
            gaps.setdefault(file.parent.name, []).append((one, two))
    rows = [
        [group, str(len(pairs)), *(f"{fmean(each):.3f}" for each in zip(*pairs, strict=True))]
        for group, pairs in gaps.items()
    ]
    print(table(["group", "instances", "one solver, 50 s (X: 45 s)", "two workers, 30 s"], rows))


class Echo(Executor):
    """Workers that take no time, so that a round's is the coordinator's, pickling included."""

    def __init__(self) -> None:
        self.times: list[float] = []
        self.bytes = 0
        self.last: Task | None = None

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        self.last = task = arguments[0]
        sent = (
            pickle.dumps(task),
            pickle.dumps(Outcome(task.routes, Objective(0, 0, 0), Tally(1), 0, 1)),
        )
        self.times.append(time.perf_counter())
        self.bytes += sum(map(len, sent))
        future: Future[Outcome] = Future()
        future.set_result(pickle.loads(sent[1]))
        return future


def project(customers: int) -> None:
    instance = generate(customers, 0, "central", "towns", "1-10", 25).instance
    start, rows = filo2x.solve(instance, iterations=0).routes, []
    for workers in (2, 8, 64, 512):
        echo = Echo()
        filo2x.solve(
            instance, initial=start, executor=echo, workers=workers, iterations=4 * workers
        )
        firsts = echo.times[::workers]
        own = median(later - first for first, later in pairwise(firsts))
        assert echo.last is not None
        task = replace(echo.last, settings=replace(echo.last.settings, iterations=0))
        set_up = solve_part(task).set_up_seconds
        searching = max(0.0, ROUND_SECONDS - own - set_up) / ROUND_SECONDS
        figures = [f"{own:.2f}", f"{100 * own / ROUND_SECONDS:.1f}", f"{set_up:.2f}"]
        sent = echo.bytes / len(firsts) / customers
        rows.append([str(workers), *figures, f"{sent:.0f}", f"{workers * searching:.1f}"])
    header = ["workers", "coordinator, s a round", f"% of a {ROUND_SECONDS:.0f} s round"]
    print(table([*header, "worker's set-up, s", "bytes a customer", "projected speed-up"], rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files", type=Path, nargs="*", help=".vrp files, with best-known .sol beside"
    )
    parser.add_argument("--project", type=int, metavar="CUSTOMERS")
    arguments = parser.parse_args()
    if arguments.files:
        compare(arguments.files)
    if arguments.project:
        project(arguments.project)


if __name__ == "__main__":
    main()
