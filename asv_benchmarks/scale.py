"""Time and memory of whole runs on a generated town-like instance. Linux only."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from asv_benchmarks.compare.verify import verified_cost
from asv_benchmarks.memory import watch
from filo2x.input.generator import generate

COMMAND = (sys.executable, "-m", "filo2x")
RECIPE = ("--layout=towns", "--depot=central", "--demands=1-10", "--route-size=25")


def write_day(path: Path, customers: int, depots: int) -> list[str | Path]:
    """A table of stops in metres, and the options that solve it.

    With one depot it is a town with two-hour windows. With more it is a country, with three kinds
    of vehicle at each depot.
    """
    rng = np.random.default_rng(0)
    towns = generate(customers + depots - 1, 0, "central", "towns", "1-10", 25).instance
    assert towns.coords is not None
    coords = towns.coords * (20_000 if depots == 1 else 500_000) / towns.coords.max()
    lines = ["id,x (m),y (m),demand,depot" + ",window,service" * (depots == 1)]
    for node, ((x, y), hour) in enumerate(
        zip(coords, rng.integers(8, 17, len(coords)), strict=True)
    ):
        is_depot = node < depots
        lines.append(
            f"{node},{x:.0f},{y:.0f},{towns.demands[node] * (not is_depot):.0f},{is_depot}"
        )
        if depots == 1:
            lines[-1] += ",07:00-20:00,0" if is_depot else f",{hour}:00-{hour + 2}:00,5"
    path.write_text("\n".join(lines))
    if depots == 1:
        return ["--capacity=140", "--speed=30km/h"]
    kinds = [("van", 80, 120, 0.5), ("lorry", 160, 200, 0.8), ("truck", 320, 330, 1.2)]
    rows = [
        f"{name},{customers // (15 * depots)},{capacity},{fixed},{rate},{depot}"
        for depot in range(depots)
        for name, capacity, fixed, rate in kinds
    ]
    fleet = path.with_name("fleet.csv")
    fleet.write_text("\n".join(["name,count,capacity,fixed cost,cost per km,depot", *rows]))
    return ["--fleet", fleet]


def write_shipments(path: Path, stops: int) -> list[str | Path]:
    """A town's shipments of up to 3 km each way, with windows at both ends; and vans with lunch."""
    rng, count = np.random.default_rng(0), stops // 2
    towns = generate(count, 0, "central", "towns", "1-10", 25).instance
    assert towns.coords is not None
    origins = towns.coords * 20_000 / towns.coords.max()
    places = np.hstack([origins + rng.uniform(-3000, 3000, origins.shape), origins]).round()
    places[0, :2] = places[0, 2:]
    lines = ["id,x (m),y (m),pickup x,pickup y,demand,pickup window,window,service,pickup service"]
    for node, hour in enumerate(rng.integers(8, 15, len(places))):
        times = f"{hour}:00-{hour + 2}:00,{hour}:00-{hour + 4}:00,4,4" if node else ",,,"
        lines.append(f"{node},{','.join(map(str, places[node]))},{towns.demands[node]},{times}")
    path.write_text("\n".join(lines))
    fleet = path.with_name("fleet.csv")
    fleet.write_text("count,capacity,shift,break,break (min)\n,40,07:00-20:00,11:30-14:00,30")
    return ["--fleet", fleet, "--speed=30km/h"]


def measure(instance: Path, options: list[str | Path], folder: Path) -> dict[str, object]:
    outputs = ("-o", folder / "out.json", "-o", folder / "out.sol")
    start = time.perf_counter()
    memory = watch([*COMMAND, "solve", instance, "--quiet", *outputs, *options])
    seconds = time.perf_counter() - start
    result = json.loads((folder / "out.json").read_text())
    stats, is_plain = result["stats"], instance.suffix == ".vrp"
    core = stats["phase_seconds"].pop("core_optimization", 0.0)
    return {
        "cost": verified_cost(instance, folder / "out.sol") if is_plain else result["cost"],
        "first cost": stats["history"][0][2],
        "routes": len(result["routes"]),
        "wall seconds": round(seconds, 1),
        # Counts reading, and errs on the late side by also counting writing.
        "first solution, seconds": round(seconds - stats["seconds"] + stats["history"][0][0], 1),
        "set-up seconds": round(sum(stats["phase_seconds"].values()), 2),
        "iterations/s": round(stats["iterations"] / core) if core else 0,
        "peak MB": memory.peak,
        "MB after each minute": memory.by_minute,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        allow_abbrev=False, description=f"{__doc__} Other options go to `filo2x solve`."
    )
    parser.add_argument("customers", type=int)
    parser.add_argument(
        "--kind", choices=("plain", "windows", "fleet", "shipments"), default="plain"
    )
    arguments, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        own: list[str | Path] = []
        if arguments.kind == "plain":
            instance, size = Path(scratch, "towns.vrp"), f"--customers={arguments.customers}"
            subprocess.run([*COMMAND, "generate", size, *RECIPE, "-o", instance], check=True)
        elif arguments.kind == "shipments":
            own = write_shipments(instance := Path(scratch, "stops.csv"), arguments.customers)
        else:
            instance = Path(scratch, "stops.csv")
            own = write_day(instance, arguments.customers, 20 if arguments.kind == "fleet" else 1)
        print(json.dumps(measure(instance, [*own, *options], Path(scratch))))


if __name__ == "__main__":
    main()
