"""Solve one instance with PyVRP: `pyvrp_solve.py INSTANCE SECONDS SEED OUT.sol ROUNDING`.

A script of its own, because PyVRP needs an interpreter with the GIL.
"""

import sys
from pathlib import Path

import pyvrp
from pyvrp.stop import MaxRuntime


def main(instance: str, seconds: str, seed: str, output: str, rounding: str) -> None:
    data = pyvrp.read(instance, round_func=rounding)
    best = pyvrp.solve(data, MaxRuntime(float(seconds)), seed=int(seed), display=False).best
    lines = [
        f"Route #{number}: "
        + " ".join(str(stop.idx + data.num_depots) for stop in route if stop.is_client())
        for number, route in enumerate(best.routes(), 1)
    ]
    Path(output).write_text("\n".join([*lines, f"Cost {best.distance()}\n"]))


if __name__ == "__main__":
    main(*sys.argv[1:])
