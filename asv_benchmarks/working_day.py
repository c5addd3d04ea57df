"""This module declares the benchmarks of re-planning, balancing and cancelling a day."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

import filo2x
from asv_benchmarks.runner import Benchmark, Figures
from asv_benchmarks.solvers import FILO2X, run_process
from asv_benchmarks.tables import Column, percent_above, ratio

SPEED = "30km/h"
MORNING, STABLE, NOW, FREE = "morning", "--stability", "--now=11:30 --allow-unserved", "free"


def write_day(folder: Path, seed: int, stops: int) -> tuple[Path, Path]:
    """Write a table of stops, half with time windows, and a table of vans; return both paths.

    With the same seed, a larger day begins with the stops of a smaller one.
    """
    rng, lines = np.random.default_rng(seed), ["id,x (m),y (m),kg,window,service", "depot,0,0,0,,"]
    for node in range(stops):
        x, y = rng.normal(0, 5000, 2).round()
        kilos, hour = rng.integers(5, 60), rng.integers(8, 22)
        window = f"{hour}:00-{hour + 4}:00" if hour < 15 else ""
        lines.append(f"s{node},{x},{y},{kilos},{window},8")
    day, fleet = folder / f"day-{stops}.csv", folder / f"fleet-{stops // 100}.csv"
    day.write_text("\n".join(lines))
    vans = (f"Van {number},650,07:30-19:00" for number in range(2 + stops // 100 * 7))
    fleet.write_text("\n".join(["vehicle,capacity (kg),shift", *vans]))
    return day, fleet


class Replan(Benchmark):
    """Re-plan a generated day of 1,000 stops after 50 new orders.

    The times are those of whole processes. The cost with --stability is compared with that of a
    free re-plan with as many iterations.
    """

    default_seeds, variants, rows = 2, (MORNING, STABLE, NOW, FREE), "seed"
    columns = (
        Column("--stability, s", "seconds", ".1f", variant=STABLE),
        Column("--now, s", "seconds", ".1f", variant=NOW),
        Column("free: moved, %", lambda run: run.free / 10, ".1f", variant=FREE),
        Column("--stability: moved, %", lambda run: run.stable / 10, ".1f", variant=FREE),
        Column("--stability: cost, %", "extra_cost", "+.1f", variant=FREE),
    )

    def measure(self, case: str, variant: str, seed: int) -> Figures:
        """Make the morning's plan and keep it in the output folder, or re-plan from it.

        The variant "free" counts the stops that change vehicle, with stability and without.
        """
        day, fleet = write_day(self.scratch, seed, 1000 if variant == MORNING else 1050)
        morning = self.output / f"morning-{seed}.json"
        instance = filo2x.read(day, fleet=fleet, speed=SPEED)
        if variant == MORNING:
            filo2x.solve(instance, time_limit=5).write(morning)
            return {}
        if variant != FREE:
            words = ("solve", day, "-q", "--speed", SPEED, "--fleet", fleet, "--initial", morning)
            flags = ("-o", self.scratch / "out.json", *variant.split())
            return run_process(*FILO2X, *words, *flags)[0]
        stable = filo2x.solve(instance, initial=morning, stability=True)
        free = filo2x.solve(instance, initial=morning, iterations=stable.stats.iterations)
        extra_cost = percent_above(stable.cost, free.cost)
        return {"stable": len(stable.moved), "free": len(free.moved), "extra_cost": extra_cost}


class Edit(Benchmark):
    """Measure `Plan.move` on a day of 1,000 stops, until the new plan's routes have been read."""

    default_seeds, variants, rows = 2, ("best place", "given route"), "variant"
    columns = (Column("median, ms", "median", ".1f"), Column("worst, ms", "worst", ".1f"))

    def measure(self, case: str, variant: str, seed: int) -> Figures:
        """Move 20 random stops one after another, and return the milliseconds that a move takes."""
        day, fleet = write_day(self.scratch, seed, 1000)
        instance, rng = filo2x.read(day, fleet=fleet, speed=SPEED), np.random.default_rng(seed)
        plan, times = filo2x.solve(instance, iterations=2000).plan, []
        for stop in rng.integers(1000, size=20):
            route = int(rng.choice(plan.numbers)) if variant == "given route" else None
            begin = time.perf_counter()
            plan = plan.move(f"s{stop}", route=route)
            _ = plan.routes, plan.cost, plan.violations
            times.append(1000 * (time.perf_counter() - begin))
        return {"median": float(np.median(times)), "worst": max(times)}


class Cancel(Benchmark):
    """Measure the seconds from `Job.cancel` to the job's end, on days of 1,000 stops.

    Each variant keeps the search in another phase. Each further seed cancels 0.4 seconds later.
    """

    default_seeds, rows = 6, "variant"
    variants = ("plain", "fewest vehicles", "overbooked", "balanced", "re-planned")
    columns = (Column("seconds, mean", "seconds", ".3f"), Column("worst", "seconds", ".3f", max))

    def measure(self, case: str, variant: str, seed: int) -> Figures:
        """Start a job of ten minutes, cancel it soon, and wait for its result."""
        day, fleet = write_day(self.scratch, seed, 1000)
        if variant == "overbooked":
            fleet = write_day(self.scratch, seed, 300)[1]
        instance = filo2x.read(
            day,
            fleet=fleet,
            speed=SPEED,
            allow_unserved=variant in ("overbooked", "re-planned"),
            minimize="vehicles" if variant == "fewest vehicles" else None,
        )
        options = filo2x.SolveOptions(balance="duration" if variant == "balanced" else None)
        if variant == "re-planned":
            options |= {"initial": filo2x.solve(instance, iterations=0), "now": "11:30"}
        options["time_limit"] = 600
        job = filo2x.start(instance, **options)
        time.sleep(0.05 + 0.4 * seed)
        cancelled_at = time.perf_counter()
        job.cancel()
        with suppress(filo2x.Cancelled):
            job.result()
        return {"seconds": time.perf_counter() - cancelled_at}


class Balance(Benchmark):
    """Measure how far `balance="duration"` evens out the routes of small days, and what it costs.

    The spread is the difference in duration between the longest and the shortest route.
    """

    default_seeds, variants = 10, ("unbalanced", "balanced")
    columns = (
        Column("spread left, mean", ratio("spread")),
        Column("worst", ratio("spread"), ".2f", max),
        Column("cost, %", lambda run: percent_above(run.cost, run.baseline.cost), "+.1f"),
    )

    def measure(self, case: str, variant: str, seed: int) -> Figures:
        """Solve a day of 100 + 5 * seed stops with the default budget; return cost and spread."""
        day, fleet = write_day(self.scratch, seed, 100 + 5 * seed)
        instance = filo2x.read(day, fleet=fleet, speed=SPEED)
        result = filo2x.solve(instance, balance="duration" if variant == "balanced" else None)
        return {"cost": result.cost, "spread": float(np.ptp(result.route_durations))}


class Slots(Benchmark):
    """Measure `LivePlan` on a day of 1,000 stops, and a re-plan with 50 new orders.

    Each of 50 new customers asks for 12 slots of an hour, and books the cheapest. The times are
    medians, inside the process. The re-plan fits the same 50 orders into the first plan at 09:00.
    """

    default_seeds, rows = 2, "variant"
    variants = ("coordinates", "matrix", "promises", "hourly costs and breaks")
    columns = (
        Column("12 slots, ms", "slots", ".1f"),
        Column("booking, ms", "booking", ".1f"),
        Column("reading the plan, ms", "plan", ".0f"),
        Column("re-plan, s", "replan", ".2f"),
    )

    def measure(self, case: str, variant: str, seed: int) -> Figures:
        """Plan the first 1,000 stops of a day of 1,050, and add the others in both ways."""
        whole = _problem_with(variant, *write_day(self.scratch, seed, 1050))
        new, problem = whole.stops[1000:], replace(whole, stops=whole.stops[:1000])
        if (matrix := None if whole.matrix is None else np.asarray(whole.matrix)) is not None:
            problem = replace(problem, matrix=matrix[:1001, :1001])
        promise = 60 if variant == "promises" else None
        plan = filo2x.solve(problem, iterations=5000, promise=promise).plan
        live, rows = filo2x.LivePlan(problem, plan), list(range(1001))
        windows = [(f"{hour}:00", f"{hour + 1}:00") for hour in range(7, 19)]
        seconds: dict[str, list[float]] = {"slots": [], "booking": [], "plan": []}
        for row, stop in enumerate(new, 1001):
            roads = None if matrix is None else (matrix[row, rows], matrix[rows, row])
            with _timed(seconds["slots"]):
                offers = live.slots(replace(stop, windows=()), windows, matrix=roads)
            if offers:
                rows.append(row)
                with _timed(seconds["booking"]):
                    live.book(min(offers, key=lambda offer: offer.added_cost))
        with _timed(seconds["plan"]):
            _ = live.plan
        replanned = filo2x.solve(replace(whole, allow_unserved=True), initial=plan, now="09:00")
        medians = {name: 1000 * float(np.median(times)) for name, times in seconds.items()}
        return medians | {"replan": replanned.stats.seconds}


def _problem_with(variant: str, day: Path, fleet: Path) -> filo2x.Problem:
    """Return the problem in two tables, changed as a variant of the benchmark `Slots` says."""
    instance = filo2x.read(day, fleet=fleet, speed=SPEED)
    problem, points = filo2x.Problem.from_instance(instance), np.asarray(instance.coords)
    if variant == "hourly costs and breaks":
        lunch = [filo2x.Break(duration=30, window=("11:30", "13:30"))]
        vans = [replace(van, cost_per_duration=300, breaks=lunch) for van in problem.vehicles]
        return replace(problem, vehicles=vans)
    if variant != "matrix":
        return problem
    depots = [replace(problem.depots[0], location=filo2x.MatrixIndex(0))]
    stops = [replace(s, location=filo2x.MatrixIndex(n)) for n, s in enumerate(problem.stops, 1)]
    matrix = np.linalg.norm(points[:, None] - points, axis=2)
    return replace(problem, depots=depots, stops=stops, matrix=matrix)


@contextmanager
def _timed(seconds: list[float]) -> Iterator[None]:
    """Append the seconds that the block takes to a list."""
    begin = time.perf_counter()
    yield
    seconds.append(time.perf_counter() - begin)
