"""Time and memory of whole runs on a generated town-like instance. Linux only."""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from asv_benchmarks.compare.verify import verified_cost

COMMAND = (sys.executable, "-m", "filo2x")
RECIPE = ("--layout=towns", "--depot=central", "--demands=1-10", "--route-size=25")


def memory_mb(process: int) -> dict[str, int]:
    status = Path(f"/proc/{process}/status").read_text()
    return {name: int(kb) // 1024 for name, kb in re.findall(r"Vm(HWM|RSS):\s+(\d+)", status)}


def measure(instance: Path, options: list[str], folder: Path) -> dict[str, object]:
    outputs = ("-o", folder / "out.json", "-o", folder / "out.sol")
    start, peak, by_minute = time.perf_counter(), 0, list[int]()
    with subprocess.Popen([*COMMAND, "solve", instance, "--quiet", *outputs, *options]) as process:
        while process.poll() is None:
            memory = memory_mb(process.pid)
            peak = memory.get("HWM", peak)
            if time.perf_counter() - start >= 60 * (len(by_minute) + 1) and memory:
                by_minute.append(memory["RSS"])
            time.sleep(0.1)
    seconds = time.perf_counter() - start
    if process.returncode:
        sys.exit(process.returncode)
    stats = json.loads((folder / "out.json").read_text())["stats"]
    core = stats["phase_seconds"].pop("core_optimization", 0.0)
    return {
        "cost": verified_cost(instance, folder / "out.sol"),
        "wall seconds": round(seconds, 1),
        # Counts reading, and errs on the late side by also counting writing.
        "first solution, seconds": round(seconds - stats["seconds"] + stats["history"][0][0], 1),
        "set-up seconds": round(sum(stats["phase_seconds"].values()), 2),
        "iterations/s": round(stats["iterations"] / core) if core else 0,
        "peak MB": peak,
        "MB after each minute": by_minute,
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
