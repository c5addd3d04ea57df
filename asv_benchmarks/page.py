"""This module declares the benchmarks of the plan's web page and of its editor."""

import re
import subprocess
import time

import numpy as np
import urllib3

import filo2x
from asv_benchmarks.runner import Benchmark, Figures
from asv_benchmarks.solvers import FILO2X
from asv_benchmarks.tables import Column
from asv_benchmarks.working_day import SPEED, write_day


class Page(Benchmark):
    """Measure the writing of the web page for 10,000 stops with windows, addresses and phones."""

    default_seeds, rows = 3, "seed"
    columns = (Column("seconds", "seconds", ".2f"), Column("MB", "megabytes", ".1f"))

    def measure(self, case: str, variant: str, seed: int) -> Figures:
        """Write the page of 400 routes whose timetables have not been computed yet."""
        lines = ["Order,Customer,Address,Phone,Lat,Lon,Weight (kg),Window,Service (min)"]
        lines.append("Depot,,1 Yard Road,,51.5,-2.5,,06:00-22:00,")
        places = np.random.default_rng(seed).uniform((51.4, -2.6), (51.6, -2.4), (10_000, 2))
        for n, (lat, lon) in enumerate(places):
            texts = f"A{n},Shop {n},{n} High Street,0117 496 {n:04}"
            lines.append(f"{texts},{lat:.5f},{lon:.5f},{1 + n % 40},07:00-21:00,5")
        (day := self.scratch / "day.csv").write_text("\n".join(lines))
        instance = filo2x.read(day, capacity=1000, speed="50km/h")
        result = filo2x.assess(instance, np.arange(1, 10_001).reshape(-1, 25).tolist())
        begin = time.perf_counter()
        result.write(page := self.scratch / "day.html")
        return {"seconds": time.perf_counter() - begin, "megabytes": page.stat().st_size / 1e6}


class Editor(Benchmark):
    """Measure how long `filo2x edit` takes to answer a move over HTTP, on a day of 1,000 stops.

    The answer holds all that the page shows anew, and the move is in the journal by then.
    """

    default_seeds, rows = 2, "variant"
    variants = ("given place", "best place on a route", "given place, 20 stops left out")
    columns = (Column("median, ms", "median", ".0f"), Column("worst, ms", "worst", ".0f", max))

    def measure(self, case: str, variant: str, seed: int) -> Figures:
        """Start the editor, move 50 random stops to random routes, and time each answer."""
        day, fleet = write_day(self.scratch, seed, 1000)
        plan = filo2x.solve(filo2x.read(day, fleet=fleet, speed=SPEED), iterations=2000).plan
        plan.write(path := self.scratch / "plan.json")
        path.with_name("plan.json.edits").unlink(missing_ok=True)
        words = [*FILO2X, "edit", day, path, "--fleet", fleet, "--speed", SPEED, "--no-browser"]
        with subprocess.Popen(list(map(str, words)), stderr=subprocess.PIPE, text=True) as editor:
            try:
                assert editor.stderr is not None
                found = (re.search(r"http://\S+", line) for line in editor.stderr)
                client = _Client(next(filter(None, found))[0])
                times = _timed_moves(client, variant, np.random.default_rng(seed))
            finally:
                editor.terminate()
                editor.communicate()
        return {"median": float(np.median(times)), "worst": max(times)}


class _Client:
    """A `_Client` sends commands to an editor, and keeps its routes, as the page does."""

    def __init__(self, address: str) -> None:
        self.address, self.pool, self.version = f"{address}state", urllib3.PoolManager(), -1
        self.routes: dict[str, Figures] = {}  # by key
        self.send(None)

    def send(self, command: dict[str, object] | None) -> float:
        """Send a command that must succeed, and return the milliseconds until its whole answer."""
        question = {"version": self.version, "known": list(self.routes), "command": command}
        begin = time.perf_counter()
        reply = self.pool.request("POST", self.address, json=question, timeout=60).json()
        milliseconds = 1000 * (time.perf_counter() - begin)
        if "error" in reply:
            raise RuntimeError(reply["error"])
        if "view" in reply:
            self.routes = {r["key"]: self.routes.get(r["key"], r) for r in reply["view"]["routes"]}
        self.version = reply["version"]
        return milliseconds


def _timed_moves(client: _Client, variant: str, rng: np.random.Generator) -> list[float]:
    """Make a variant's moves, and return the milliseconds of each. Stop "s0" is node 1."""
    stops, times = rng.permutation(1000).tolist(), []
    for stop in stops[50:70] if "left out" in variant else ():
        client.send({"op": "remove", "stop": f"s{stop}"})
    for stop in stops[:50]:
        route = list(client.routes.values())[rng.integers(len(client.routes))]
        nodes = [step[1] for step in route["steps"] if step[0] == "stop"]
        before = f"s{rng.choice(nodes) - 1}" if variant.startswith("given") else None
        move = {"op": "move", "stop": f"s{stop}", "route": route["number"], "before": before}
        times.append(client.send(move))
    return times
