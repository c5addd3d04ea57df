"""This module declares the benchmark that counts how the tries of each move end under each rule."""

from asv_benchmarks.runner import Benchmark, Figures, Filter, Option
from asv_benchmarks.tables import Column, Run, table
from asv_benchmarks.time_limits import day_with
from filo2x import Instance
from filo2x.engine.common.move_counts import MOVES, STAGES
from filo2x.input.generator import generate
from filo2x.model.instance import model_of
from filo2x.model.params import Params
from filo2x.search.run import Run as Search
from filo2x.search.settings import Settings
from filo2x.search.threads.control import RunControl

# The days, each named by its rules. The first is a CVRP.
DAYS = (
    *("none", "windows", "slots", "soft", "breaks", "rests", "traffic", "hourly", "limits"),
    *("shipments", "shipments+rides", "shipments+windows", "pickups", "backhauls", "reloads"),
    *("reloads+releases", "fleet", "fleet+skills", "depots", "prizes", "priorities+overbooked"),
    *("together", "apart", "alternatives", "precedences", "split", "fewest+windows"),
)


def _instance(day: str, stops: int, seed: int) -> Instance:
    """Return the generated day that has these rules."""
    plain = generate(stops, seed, route_size=15).instance
    if day == "backhauls":
        is_pickup = [node % 3 == 1 for node in range(stops + 1)]
        pickups, capacity = plain.demands * is_pickup, model_of(plain).types[0].capacity[0]
        loads = {"demands": plain.demands - pickups, "pickups": pickups, "capacity": capacity}
        return Instance(coords=plain.coords, backhauls="strict", **loads)  # type: ignore[arg-type]
    return plain if day == "none" else day_with(day.split("+"), stops, seed)


class Moves(Benchmark):
    """Count how many tries of each move are completed, accepted and improving, under each rule.

    A try is completed if it is not aborted, and accepted if it changes the solution. A move that
    never succeeds under some rule has a bug there, or wastes time.
    """

    options = (
        Filter("--days", "the rules of each day, joined by +", list(DAYS), nargs="+"),
        Option("--stops", "of each day", 300),
        Option("--iterations", "of each run", 100_000),
    )

    def set_up(self) -> None:
        """Make the days the cases."""
        self.cases = self.args.days

    def measure(self, day: str, _: str, seed: int) -> Figures:
        """Anneal a day once, on one solver, and return each move's tries that reach each stage."""
        settings = Settings(
            preset="fast",
            params=Params(),
            without_moves=("genetic_search",),
            solvers=1,
            workers=1,
            seed=seed,
            deterministic=True,
            iterations=self.args.iterations,
            has_default_iterations=False,
            has_iteration_limit=True,
            time_limit=None,
            no_improvement=None,
            target_cost=None,
        )
        search = Search(
            _instance(day, self.args.stops, seed), settings, RunControl(None, False), None
        )
        search.execute(lambda _report: None)
        counts, stages = search.algorithm.solvers[0].search.move_counts, range(len(STAGES))
        rows = ([counts.reached(move, stage) for stage in stages] for move in range(len(MOVES)))
        return {"counts": dict(zip(MOVES, rows, strict=True))}

    def report(self, runs: list[Run]) -> str:
        """Return a row for each day and each move that was tried on it."""
        rows = [
            Run(rules=run.case, move=move, **dict(zip(STAGES, counts, strict=True)))
            for run in runs
            for move, counts in run.counts.items()
            if counts[0]
        ]
        return table(rows, "rules move", [Column(stage, stage, ",d", sum) for stage in STAGES])
