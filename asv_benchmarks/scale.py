"""Time and memory of whole runs on a generated town-like instance. Linux only."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from asv_benchmarks.compare.verify import verified_cost
from asv_benchmarks.memory import watch

COMMAND = (sys.executable, "-m", "filo2x")
RECIPE = ("--layout=towns", "--depot=central", "--demands=1-10", "--route-size=25")


def measure(instance: Path, options: list[str], folder: Path) -> dict[str, object]:
    outputs = ("-o", folder / "out.json", "-o", folder / "out.sol")
    start = time.perf_counter()
    memory = watch([*COMMAND, "solve", instance, "--quiet", *outputs, *options])
    seconds = time.perf_counter() - start
    stats = json.loads((folder / "out.json").read_text())["stats"]
    core = stats["phase_seconds"].pop("core_optimization", 0.0)
    return {
        "cost": verified_cost(instance, folder / "out.sol"),
        "wall seconds": round(seconds, 1),
        # Counts reading, and errs on the late side by also counting writing.
        "first solution, seconds": round(seconds - stats["seconds"] + stats["history"][0][0], 1),
        "set-up seconds": round(sum(stats["phase_seconds"].values()), 2),
        "iterations/s": round(stats["iterations"] / core) if core else 0,
        "peak MB": memory.peak,
        "MB after each minute": memory.by_minute,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=f"{__doc__} Other options go to `filo2x solve`.")
    parser.add_argument("customers", type=int)
    arguments, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        instance = Path(scratch, "towns.vrp")
        size = f"--customers={arguments.customers}"
        subprocess.run([*COMMAND, "generate", size, *RECIPE, "-o", instance], check=True)
        print(json.dumps(measure(instance, options, Path(scratch))))


if __name__ == "__main__":
    main()
