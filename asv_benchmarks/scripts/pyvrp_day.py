"""This program solves a generated day with PyVRP: `pyvrp_day.py SECONDS SEED < DAY`.

It is a separate program, because PyVRP needs an interpreter with the GIL.
"""

import json
import sys
from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

# PyVRP has no skills, so a vehicle's matrix adds this distance to each stop that it cannot serve.
_BARRED = 10**7
_NEVER = 10**9  # seconds; the end of a time window that never closes


def problem(day: dict[str, Any], depots: int) -> Any:
    """Return a day, whose first `depots` nodes are depots, as PyVRP's `ProblemData`."""
    matrix = np.array(day["matrix"])
    nodes = range(len(matrix))
    windows = day.get("time_windows", [[0, _NEVER]] * len(nodes))
    service = day.get("service_time", [0] * len(nodes))
    prizes = day.get("prizes", [None] * len(nodes))
    needs = day.get("skills", [[]] * len(nodes))
    clients = [
        pyvrp.Client(
            node,
            delivery=[day["demands"][node]],
            service_duration=service[node],
            tw_early=windows[node][0],
            tw_late=windows[node][1],
            prize=prizes[node] or 0,
            required=prizes[node] is None,
        )
        for node in nodes[depots:]
    ]
    fleet, distances = [], []
    for number, vehicle in enumerate(day["vehicles"]):
        is_barred = np.array([not set(need) <= set(vehicle["skills"]) for need in needs])
        distances.append(matrix + _BARRED * is_barred * (1 - np.eye(len(nodes), dtype=int)))
        fleet.append(
            pyvrp.VehicleType(
                vehicle["count"],
                [vehicle["capacity"]],
                vehicle["start"],
                vehicle["start"],
                vehicle["fixed_cost"],
                tw_late=windows[0][1],
                unit_distance_cost=vehicle["cost_per_distance"],
                profile=number,
            )
        )
    sites = [pyvrp.Depot(node, tw_late=windows[node][1]) for node in nodes[:depots]]
    places = [pyvrp.Location(0, 0) for _ in nodes]
    return pyvrp.ProblemData(places, clients, sites, fleet, distances, [matrix] * len(fleet))


def main(seconds: str, seed: str) -> None:
    """Solve the day on standard input, and print its routes and their vehicle types as JSON."""
    day = json.load(sys.stdin)
    depots = 1 + max(vehicle["start"] for vehicle in day["vehicles"])
    stop = MaxRuntime(float(seconds))
    best = pyvrp.solve(problem(day, depots), stop, seed=int(seed), display=False).best
    routes = [
        [visit.idx + depots for visit in route if visit.is_client()] for route in best.routes()
    ]
    json.dump([routes, [route.vehicle_type() for route in best.routes()]], sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
