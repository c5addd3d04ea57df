"""Check a solution file against a EUC_2D instance, sharing no code with filo2x."""

from pathlib import Path

import numpy as np
import vrplib


def verified_cost(instance: Path, solution: Path) -> float:
    """Return the recomputed cost; raise ValueError if the solution is infeasible or misreported."""
    problem = vrplib.read_instance(instance, compute_edge_weights=False)
    if problem["edge_weight_type"] != "EUC_2D":
        raise ValueError(f"{instance}: the comparison takes EUC_2D instances only")
    stated = vrplib.read_solution(solution)
    points, demands = np.asarray(problem["node_coord"], dtype=float), problem["demand"]
    routes = stated["routes"]
    if sorted(stop for route in routes for stop in route) != list(range(1, len(demands))):
        raise ValueError(f"{solution}: customers are not each visited exactly once")
    if any(demands[route].sum() > problem["capacity"] for route in routes):
        raise ValueError(f"{solution}: a route exceeds the capacity")
    tour = [0] + [stop for route in routes for stop in (*route, 0)]
    cost = float(np.floor(np.hypot(*np.diff(points[tour], axis=0).T) + 0.5).sum())
    if abs(cost - float(stated["cost"])) > 0.5:
        raise ValueError(f"{solution}: states cost {stated['cost']}, but the routes cost {cost}")
    return cost
