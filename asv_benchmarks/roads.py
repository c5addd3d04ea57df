"""filo2x beside PyVRP, for the same time, on an asymmetric road-like matrix."""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import vrplib
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import filo2x
from asv_benchmarks.compare.runs import pyvrp

SIDE = 60


def write_city(path: Path, stops: int) -> None:
    """A grid of one-way streets, with a fast two-way avenue at every tenth and at the edges."""
    rng = np.random.default_rng(0)
    crossings = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    tails, heads, seconds = [], [], []
    for number, street in enumerate([*crossings, *crossings.T]):
        is_avenue = number % 10 == 0 or number % SIDE == SIDE - 1
        for way in (1, -1) if is_avenue else (1 if number % 2 else -1,):
            tails.append(street[::way][:-1])
            heads.append(street[::way][1:])
            seconds.append(
                rng.integers(8, 14, SIDE - 1) if is_avenue else rng.integers(15, 40, SIDE - 1)
            )
    roads = csr_array((np.concatenate(seconds), (np.concatenate(tails), np.concatenate(heads))))
    places = rng.choice(SIDE * SIDE, stops + 1, replace=False)
    content = {
        "NAME": "city",
        "TYPE": "CVRP",
        "DIMENSION": stops + 1,
        "CAPACITY": 100,
        "EDGE_WEIGHT_TYPE": "EXPLICIT",
        "EDGE_WEIGHT_FORMAT": "FULL_MATRIX",
        "EDGE_WEIGHT_SECTION": dijkstra(roads, indices=places)[:, places].astype(int),
        "DEMAND_SECTION": [0, *rng.integers(1, 11, stops)],
        "DEPOT_SECTION": [1, -1],
    }
    vrplib.write_instance(path, content)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pyvrp-python", type=Path, required=True)
    parser.add_argument("--stops", type=int, default=500)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        write_city(path := Path(scratch, "city.vrp"), arguments.stops)
        instance, peer = filo2x.read(path), pyvrp(arguments.pyvrp_python, arguments.seconds)
        for seed in range(arguments.seeds):
            subprocess.run(peer(path, seed, Path(scratch)), check=True)
            theirs = filo2x.check(instance, filo2x.read_solution(Path(scratch, "out.sol")))
            ours = filo2x.solve(instance, solvers=1, time_limit=arguments.seconds, seed=seed).cost
            print(f"seed {seed}, one core each: PyVRP {theirs}, filo2x {ours}")


if __name__ == "__main__":
    main()
