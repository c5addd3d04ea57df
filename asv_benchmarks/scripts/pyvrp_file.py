"""This program solves a file with PyVRP: `pyvrp_file.py INSTANCE SECONDS SEED OUT.sol ROUNDING`.

It is a separate program, because PyVRP needs an interpreter with the GIL.
"""

import sys
from pathlib import Path

import pyvrp
from pyvrp.stop import MaxRuntime


def main(instance: str, seconds: str, seed: str, output: str, rounding: str) -> None:
    """Solve a VRPLIB instance, and write the best solution to `output` as a `.sol` file."""
    data = pyvrp.read(instance, round_func=rounding)
    best = pyvrp.solve(data, MaxRuntime(float(seconds)), seed=int(seed), display=False).best
    # In the file, vehicle k drives "Route #k", and a depot within a route is a reload. PyVRP lists
    # the numbers of a vehicle type's vehicles in the type's name.
    idle = [[int(k) for k in reversed(type_.name.split(","))] for type_ in data.vehicle_types()]
    stops = {
        idle[route.vehicle_type()].pop(): [
            visit.idx + data.num_depots * visit.is_client() for visit in list(route)[1:-1]
        ]
        for route in best.routes()
    }
    lines = [
        " ".join(map(str, [f"Route #{k + 1}:", *stops.get(k, [])])) for k in range(max(stops) + 1)
    ]
    Path(output).write_text("\n".join([*lines, f"Cost {best.distance()}\n"]))


if __name__ == "__main__":
    main(*sys.argv[1:])
