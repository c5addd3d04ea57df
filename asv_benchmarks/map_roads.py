"""This module declares the benchmark of the roads that filo2x takes from a map."""

import os
import random
import time
from pathlib import Path

import filo2x
from asv_benchmarks.addresses import houses_in
from asv_benchmarks.runner import FILES, Benchmark, Figures, Option
from asv_benchmarks.tables import Column


class MapRoads(Benchmark):
    """Time `read` with a map, on houses that are drawn from it and given by their coordinates.

    The first `read` builds the graph, and has one stop. The second starts the router anew, and has
    no cached answers. The third has them.
    """

    options = (FILES, Option("--stops", "how many houses to draw", 1000))
    default_seeds, variants, rows = 3, ("car", "truck", "bicycle", "foot"), "case variant"
    columns = (
        Column("first build, s", "build", ".1f"),
        Column("matrix, s", "matrix", ".2f"),
        Column("cached matrix, s", "cached", ".2f"),
    )

    def measure(self, case: Path, mode: str, seed: int) -> Figures:
        """Read a table three times with a new cache, and return the seconds of each."""
        from filo2x.maps.graph import stop_servers  # noqa: PLC0415 (needs the extra `map`)

        os.environ["XDG_CACHE_HOME"] = str(self.scratch / f"{case.name}-{mode}-{seed}")
        houses = sorted({house.position for house in houses_in(case)})
        places = random.Random(seed).sample(houses, min(self.args.stops, len(houses)))
        rows = ["id,lat,lon", *(f"s{n},{lat},{lon}" for n, (lat, lon) in enumerate(places))]
        path, seconds = self.scratch / "stops.csv", {}
        for name, table in (("build", rows[:3]), ("matrix", rows), ("cached", rows)):
            path.write_text("\n".join(table))
            started = time.perf_counter()
            filo2x.read(path, map=case, mode=mode, depot="s0")
            seconds[name] = time.perf_counter() - started
            stop_servers()
        return seconds
