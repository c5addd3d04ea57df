"""This module declares the benchmark of the memory that a map takes, as the map grows."""

import csv
import os
import random
import re
import string
import subprocess
import sys
from pathlib import Path

from asv_benchmarks.addresses import MIXED, houses_in, retyped
from asv_benchmarks.runner import FILES, Benchmark, Figures, Option
from asv_benchmarks.solvers import FILO2X
from asv_benchmarks.tables import Column

# This runs a command, and prints the peak kB of its largest process. The benchmark cannot ask for
# that itself, since a child's peak starts from its parent's.
_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def convert(source: Path, target: Path) -> None:
    """Write an extract in the format that the target's name has."""
    import osmium  # noqa: PLC0415 (needs the extra `map`)

    with osmium.SimpleWriter(str(target), overwrite=True) as writer:
        osmium.apply(str(source), writer)


def tile(source: Path, target: Path, copies: int) -> None:
    """Write copies of an extract side by side. Each has names of its own for streets and towns."""
    convert(source, text_file := target.with_suffix(".opl"))  # OPL has a line for each object.
    # In each id and each reference to one, a NUL stands for the number of the copy.
    ids = re.compile(r"(?m)(?:^|(?<=[,NM]))([nwr])(\d+)(?=[ ,@]|$)")
    lines = ids.sub(lambda id_: f"{id_[1]}\0{id_[2]:0>11}", text_file.read_text()).splitlines(True)

    def copy_of(text: str, number: int) -> str:
        """Return some lines with new ids and names, and moved east by `number` degrees."""
        prefix = f"Q{string.ascii_lowercase[number % 26]}x%20%" if number else ""
        text = re.sub(r"(?<=[T,])(name|addr:street|addr:city)=", rf"\g<0>{prefix}", text)
        text = re.sub(r" x([-\d.]+)", lambda lon: f" x{float(lon[1]) + number:.7f}", text)
        return text.replace("\0", str(number))

    with text_file.open("w") as file:
        for kind in "nwr":
            text = "".join(line for line in lines if line[0] == kind)
            file.writelines(copy_of(text, number) for number in range(copies))
    convert(text_file, target)


class MapMemory(Benchmark):
    """Measure the peak memory for 1,000 retyped addresses, on a map and on many copies of it.

    `filo2x geocode` runs first, and then `filo2x solve` with a page. Each runs twice, so that the
    second run finds the map in the cache. The largest process counts, which may be one of OSRM's.
    """

    options = (FILES, Option("--copies", "how many copies make the large map", 10))
    rows = "case variant"
    columns = (
        Column("file, MB", "file", ".1f"),
        Column("geocode, first run", "first_geocode", ".0f"),
        Column("geocode, cached", "cached_geocode", ".0f"),
        Column("solve, first run", "first_solve", ".0f"),
        Column("solve, cached", "cached_solve", ".0f"),
    )

    def set_up(self) -> None:
        """Make the variants the numbers of copies."""
        self.variants = sorted({1, self.args.copies})

    def measure(self, case: Path, copies: int, seed: int) -> Figures:
        """Run both commands twice on a new cache, and return the megabytes of each run."""
        os.environ["XDG_CACHE_HOME"] = str(self.scratch / f"{case.name}-{copies}-{seed}")
        rng, orders = random.Random(seed), self.scratch / "orders.csv"
        houses = rng.choices(houses_in(case), k=1000)
        with orders.open("w", newline="", encoding="utf-8") as file:
            texts = (retyped(house, MIXED, rng) for house in houses)
            csv.writer(file).writerows([("id", "address"), *enumerate(texts)])
        tile(case, extract := self.scratch / "copies.osm.pbf", copies)
        depot = "--depot={},{}".format(*houses[0].position)
        options = {
            "geocode": "-o located.csv",
            "solve": f"-o plan.html {depot} --allow-unserved --iterations 100 --solvers 1",
        }
        figures = {"file": extract.stat().st_size / 2**20}
        for name, flags in options.items():
            command = [*FILO2X, name, orders, "--map", extract, "--force", *flags.split()]
            for run in ("first", "cached"):
                words = [sys.executable, "-c", _PEAK, *map(str, command)]
                peak = subprocess.check_output(words, cwd=self.scratch)
                figures[f"{run}_{name}"] = int(peak) / 1024
        return figures
