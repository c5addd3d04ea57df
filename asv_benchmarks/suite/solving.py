"""This module has asv track the time of each phase, throughput, speed-up, gap and memory."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, ParamSpec, get_args

import numpy as np

import filo2x

Preset = Literal["fast", "paper"]
PRESETS: tuple[Preset, ...] = get_args(Preset)
P = ParamSpec("P")
ITERATIONS = {"fast": 200_000, "paper": 5000}  # of each run, by preset


def unit(name: str) -> Callable[[Callable[P, float]], Callable[P, float]]:
    """Return a decorator that tells asv the unit of a benchmark's result."""

    def label(benchmark: Callable[P, float]) -> Callable[P, float]:
        """Set the benchmark's `unit` attribute, and return the benchmark."""
        vars(benchmark)["unit"] = name
        return benchmark

    return label


def towns(customers: int) -> filo2x.Instance:
    """Return a CVRP instance with customers in towns, and 20 customers a route."""
    rng = np.random.default_rng(0)
    centres = rng.uniform(0, 100_000, (20, 2))
    coords = centres[rng.integers(20, size=customers + 1)] + rng.normal(0, 3000, (customers + 1, 2))
    demands = np.append(0, rng.integers(1, 11, customers))
    return filo2x.Instance(coords=coords.round(), demands=demands, capacity=110)


def rate(instance: filo2x.Instance, preset: Preset, solvers: int, ordered: bool = False) -> float:
    """Return the iterations a second of core optimisation. `ordered` asks for determinism."""
    stats = filo2x.solve(
        instance,
        preset=preset,
        solvers=solvers,
        iterations=ITERATIONS[preset],
        deterministic=ordered,
    ).stats
    return stats.iterations / stats.phase_seconds["core_optimization"]


class Phases:
    """These benchmarks time each phase of a run with two solvers on 20,000 customers."""

    params = (PRESETS, ("preprocessing", "construction", "route_minimization", "core_optimization"))
    param_names = ("preset", "phase")

    def setup_cache(self) -> dict[Preset, dict[str, float]]:
        """Solve once with each preset, and return the seconds by preset and phase."""
        instance = towns(20_000)
        return {
            preset: filo2x.solve(
                instance, preset=preset, solvers=2, iterations=ITERATIONS[preset]
            ).stats.phase_seconds
            for preset in PRESETS
        }

    @unit("seconds")
    def track_phase(self, seconds: dict[str, dict[str, float]], preset: str, phase: str) -> float:
        """Return the seconds of one phase, or 0 if the preset has no such phase."""
        return seconds[preset].get(phase, 0.0)


class Throughput:
    """These benchmarks measure the speed and memory of each preset on generated towns."""

    params = (PRESETS, (500, 20_000))
    param_names = ("preset", "customers")
    timeout = 300

    def setup(self, preset: Preset, customers: int) -> None:
        """Generate the instance."""
        self.instance = towns(customers)

    @unit("iterations/s")
    def track_one_solver(self, preset: Preset, customers: int) -> float:
        """Return the iterations a second of one solver."""
        return rate(self.instance, preset, 1)

    @unit("ratio")
    def track_two_solver_speedup(self, preset: Preset, customers: int) -> float:
        """Return the speed of two solvers over the speed of one."""
        return rate(self.instance, preset, 2) / rate(self.instance, preset, 1)

    @unit("ratio")
    def track_deterministic_speed(self, preset: Preset, customers: int) -> float:
        """Return the speed of two deterministic solvers over the speed of two free-running ones."""
        return rate(self.instance, preset, 2, ordered=True) / rate(self.instance, preset, 2)

    def peakmem_solve(self, preset: Preset, customers: int) -> None:
        """Solve with two solvers, while asv measures the peak memory."""
        rate(self.instance, preset, 2)


class Gap:
    """This benchmark measures the gap on public instances in the folder FILO2X_INSTANCES."""

    params = (PRESETS, ("X/X-n251-k28", "X/X-n1001-k43", "B/Leuven1"))
    param_names = ("preset", "instance")
    timeout = 300

    def setup(self, preset: Preset, name: str) -> None:
        """Read the instance and its best-known cost, or skip the benchmark if it is missing."""
        path = Path(os.environ.get("FILO2X_INSTANCES", ""), f"{name}.vrp")
        if not path.exists():
            raise NotImplementedError  # asv's way to skip
        self.instance = filo2x.read(path)
        self.best_known = filo2x.check(
            self.instance, filo2x.read_solution(path.with_suffix(".sol"))
        )

    @unit("%")
    def track_gap(self, preset: Preset, name: str) -> float:
        """Return the mean gap in percent of three deterministic runs with two solvers."""
        options: dict[str, Any] = {
            "solvers": 2,
            "iterations": ITERATIONS[preset],
            "deterministic": True,
        }
        costs = [
            filo2x.solve(self.instance, preset=preset, seed=seed, **options).cost
            for seed in range(3)
        ]
        return 100 * (sum(costs) / len(costs) / self.best_known - 1)
