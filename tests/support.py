"""Random problems of every kind, and plain reference computations."""

import shutil
import subprocess
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import filo2x
from filo2x.engine.cvrp.problem import CvrpProblem
from filo2x.model.instance import model_of, travel_of
from filo2x.plan.check import flatten
from filo2x.search.packing.cvrp import CvrpPacking
from filo2x.search.packing.layout import FlatRoutes, NodeLayout
from filo2x.search.runtime import COMPILED

ROOT = Path(__file__).parent.parent
COSTS = ["nearest", "exact", "up", "latlon", "symmetric", "asymmetric", "real_asymmetric"]
CONSTRAINTS = ["capacity", "real_demands", "length", "fleet", "vehicle_cost"]

needs_compiled = pytest.mark.skipif(not COMPILED, reason="too slow on the interpreted engine")


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def office(path, suffix):
    """Convert a file to another format with LibreOffice, and return the new path."""
    folder = path.parent / "office"
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    words = [program("soffice"), profile, "--headless", "--convert-to", suffix, "--outdir", folder]
    subprocess.run([*words, path], check=True, capture_output=True)
    return folder / f"{path.stem}.{suffix}"


def capacity_of(instance):
    return model_of(instance).types[0].capacity[0]


def service_times(instance):
    return model_of(instance).stops.service[:, 0]


def effort(compiled, interpreted):
    return compiled if COMPILED else interpreted


def random_instance(seed, customers, costs="nearest", constraint="capacity", capacity=20):
    """Matrices are random, so they break the triangle inequality. The depot is any node."""
    rng = np.random.default_rng(seed)
    nodes = customers + 1
    options = {"depot": int(rng.integers(nodes)), "capacity": capacity}
    if costs in ("nearest", "exact", "up"):
        options |= {"coords": rng.uniform(0, 100, (nodes, 2)), "rounding": costs}
    elif costs == "latlon":
        options["latlon"] = rng.uniform([-17, 179.5], [-16, 180.5], (nodes, 2))
    else:
        matrix = rng.uniform(1, 100, (nodes, nodes))
        matrix = matrix if costs == "real_asymmetric" else np.floor(matrix)
        options["matrix"] = np.minimum(matrix, matrix.T) if costs == "symmetric" else matrix
    real = constraint == "real_demands"
    demands = rng.uniform(0, 9, nodes) if real else rng.integers(0, 10, nodes)
    demands[options["depot"]] = 0
    unconstrained = filo2x.Instance(demands=demands, **options)
    longest = max(length(unconstrained, [node]) for node in range(nodes))
    if constraint == "length":
        service = longest // 20
        options |= {"service_time": service, "max_route_length": 1.2 * longest + service}
    if constraint == "fleet":
        options["max_vehicles"] = int(demands.sum() * 1.05 // capacity + 1)
    if constraint == "vehicle_cost":
        options["vehicle_cost"] = longest // 2 + [0, 1, 0.3][seed % 3]
    return filo2x.Instance(demands=demands, **options)


def length(instance, route):
    tour = [instance.depot, *route, instance.depot]
    travel = travel_of(instance).distances(np.array(tour[:-1]), np.array(tour[1:])).sum()
    return travel + len(route) * service_times(instance).max()


def fits(instance, route):
    limit = model_of(instance).types[0].limit("max_route_length")
    return (
        sum(instance.demands[route]) <= capacity_of(instance) + 1e-9
        and length(instance, route) <= limit + 1e-9
    )


def random_routes(instance, rng):
    """Return feasible routes, ignoring the fleet's size. Some have a single customer."""
    routes = [[]]
    for customer in rng.permutation(len(instance.demands)).tolist():
        if customer != instance.depot:
            if routes[-1] and (rng.random() < 0.12 or not fits(instance, [*routes[-1], customer])):
                routes.append([])
            routes[-1].append(customer)
    return routes


def layout_of(instance, neighbors=1500):
    return NodeLayout(model_of(instance), neighbors, 2, lambda: None)


def cvrp_packing(instance, neighbors=1500):
    return CvrpPacking(layout_of(instance, neighbors), 0.01)


def flat(instance, routes, vehicles=None):
    return FlatRoutes(*flatten(model_of(instance), routes), vehicles or [0] * len(routes))


def engine_solution(instance, routes):
    packing = cvrp_packing(instance)
    return packing, packing.solution(packing.successors(flat(instance, routes)))


def checked_routes(solution):
    """Return the routes by sentinel, after checking every cached figure by recomputing it."""
    problem, routes, cost = solution.problem, {}, 0
    pred, succ, labels, arc = (
        list(v) for v in (solution.pred, solution.succ, solution.route, solution.arc_cost)
    )
    for sentinel in range(solution.depot + 1, solution.routes_end):
        tour = [sentinel, succ[sentinel]]
        while tour[-1] != sentinel:
            assert tour[-1] < solution.depot and len(tour) <= solution.depot + 1
            tour.append(succ[tour[-1]])
        for tail, head in pairwise(tour):
            assert (pred[head], labels[head], arc[head]) == (
                tail,
                sentinel,
                problem.cost(tail, head),
            )
            cost += arc[head]
        stops = tour[1:-1]
        assert solution.size[sentinel] == len(stops)
        assert solution.load[sentinel] == sum(problem.demand[stop] for stop in stops)
        if stops:
            routes[sentinel] = stops
    assert (solution.cost, solution.num_routes) == (cost, len(routes))
    assert sorted(stop for stops in routes.values() for stop in stops) == list(
        range(solution.depot)
    )
    return routes


def is_feasible(solution):
    problem = solution.problem
    for sentinel, stops in checked_routes(solution).items():
        travel = sum(solution.arc_cost[vertex] for vertex in (*stops, sentinel))
        if solution.load[sentinel] > problem.capacity:
            return False
        if travel + len(stops) * problem.service_time > problem.length_limit:
            return False
    return True


def state(solution):
    """Return everything that an undo must restore."""
    links = [list(v) for v in (solution.pred, solution.succ, solution.route, solution.arc_cost)]
    totals = [list(v)[solution.depot :] for v in (solution.load, solution.size)]
    return links, totals, solution.cost, solution.num_routes


def problem_of(instance, neighbors=1500):
    return CvrpProblem(cvrp_packing(instance, neighbors).packed)
