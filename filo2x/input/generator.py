"""This module generates random CVRP instances as Uchoa et al. (2017) do, or with towns."""

import math
from typing import NamedTuple

import numpy as np

from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance
from filo2x.model.parsing import values
from filo2x.model.parsing.values import Floats, Ints

DEPOTS = ("central", "corner", "random")  # where the depot may lie
LAYOUTS = ("uniform", "clustered", "mixed", "towns")  # how the customers may be spread
# The smallest and the largest demand of each uniform distribution.
_RANGES = {"unit": (1, 1), "1-10": (1, 10), "5-10": (5, 10), "1-100": (1, 100), "50-100": (50, 100)}
DEMANDS = (*_RANGES, "quadrant", "many-small")  # the names of all demand distributions
_CLUSTER_DECAY = 40  # on a grid 1,000 wide, a cluster's density falls by e over this distance


class GeneratedInstance(NamedTuple):
    """A `GeneratedInstance` holds a random instance, and the command that makes it again."""

    instance: Instance
    command: str  # the `filo2x generate` command, with every choice that was given or drawn


def generate(
    customers: int,
    seed: int = 0,
    depot: str | None = None,
    layout: str | None = None,
    demands: str | None = None,
    route_size: float | None = None,
) -> GeneratedInstance:
    """Return a random CVRP instance whose nodes have distinct integer coordinates.

    `depot`, `layout` and `demands` are among `DEPOTS`, `LAYOUTS` and `DEMANDS`. `route_size` is the
    mean number of customers that fill a vehicle. Each that is None is drawn from the seed, though
    the layout "towns" is never drawn. The result also has the command that makes the same instance
    again. Raise `InstanceError` for an unknown choice or a number out of range.
    """
    customers = values.checked_int("customers", customers, 1, values.MAX_CUSTOMERS)
    rng = np.random.default_rng(values.checked_int("seed", seed, maximum=2**128))
    drawn = [str(rng.choice(options)) for options in (DEPOTS, LAYOUTS[:3], DEMANDS)]
    depot, layout, demands = depot or drawn[0], layout or drawn[1], demands or drawn[2]
    for choice, options in ((depot, DEPOTS), (layout, LAYOUTS), (demands, DEMANDS)):
        if choice not in options:
            raise InstanceError(f"{choice!r} is not one of {', '.join(options)}")
    drawn_size = round(rng.triangular(3, 6, 25), 1)
    size = drawn_size if route_size is None else route_size
    size = values.checked_real("route_size", size, positive=True)

    # The paper's grid is for up to 1,000 customers. For more, it grows to keep that density.
    side = round(1000 * math.sqrt(max(customers, 1000) / 1000)) * (10 if layout == "towns" else 1)
    random_point = rng.integers(side + 1, size=2)
    depot_coords = {"central": [side // 2] * 2, "corner": [0, 0], "random": random_point}
    points = _random_coords(rng, np.array([depot_coords[depot]]), customers, side, layout)
    loads = _random_demands(rng, points[1:], side, demands)
    capacity = max(math.ceil(size * loads.sum() / customers), int(loads.max()))
    name = f"G-n{customers + 1}-k{math.ceil(loads.sum() / capacity)}"
    loads = np.append(0, loads)  # the depot has no demand
    instance = Instance(
        coords=points, demands=loads, capacity=capacity, rounding="nearest", name=name
    )
    flags = f"--depot {depot} --layout {layout} --demands {demands} --route-size {size:g}"
    command = f"filo2x generate --customers {customers} --seed {seed} {flags}"
    return GeneratedInstance(instance, command)


def _random_coords(
    rng: np.random.Generator, depot: Ints, customers: int, side: int, layout: str
) -> Ints:
    """Return distinct points on a grid from 0 to `side`: the depot, and then the customers.

    `layout` says how the customers are spread: "uniform", "clustered", "mixed" (half of each) or
    "towns".
    """

    def fill(points: Ints, total: int, centres: Floats, decay: Floats, weights: Floats) -> Ints:
        """Return `points` with new, distinct grid points added until there are `total`.

        Each new point lies around one of the `centres`, which is drawn by `weights`. The density
        falls by e over that centre's `decay` distance. With no centres, it is uniform.
        """
        while (missing := total - len(points)) > 0:
            count = missing + missing // 4 + 8
            if len(centres):
                cluster = rng.choice(len(centres), size=count, p=weights / weights.sum())
                angle = rng.uniform(0, 2 * np.pi, count)
                offset = rng.gamma(2, decay[cluster]) * np.array([np.cos(angle), np.sin(angle)])
                drawn = np.rint(centres[cluster] + offset.T).astype(np.int64)
            else:
                drawn = rng.integers(side + 1, size=(count, 2))
            points = np.vstack([points, drawn[((drawn >= 0) & (drawn <= side)).all(axis=1)]])
            first_indices = np.unique(points @ np.array([side + 1, 1]), return_index=True)[1]
            points = points[np.sort(first_indices)][:total]
        return points

    empty = np.empty(0)
    if layout == "towns":  # their sizes follow Zipf's law; a tenth of the customers are rural
        num_towns = 3 + customers // 1000
        weights = 1 / np.arange(2.0, num_towns + 2)
        centres = rng.uniform(0, side, size=(num_towns, 2))
        decay = 10 * np.sqrt(customers * weights / weights.sum())
        num_uniform = customers // 10
    else:
        num_clusters = int(rng.integers(3, 9))
        centres = rng.integers(side + 1, size=(num_clusters, 2)).astype(np.float64)
        weights, decay = np.ones(num_clusters), np.full(num_clusters, _CLUSTER_DECAY * side / 1000)
        num_uniform = {"uniform": customers, "mixed": customers // 2, "clustered": 0}[layout]
    points = fill(depot, 1 + num_uniform, empty, empty, empty)
    points = fill(points, 1 + customers, centres, decay, weights)
    rng.shuffle(points[1:])
    return points


def _random_demands(rng: np.random.Generator, points: Ints, side: int, distribution: str) -> Ints:
    """Return a random demand for each point, from the `distribution` named in `DEMANDS`.

    `side` is the width of the square grid, whose quarters decide the demands for "quadrant".
    """
    count = len(points)
    if distribution == "quadrant":
        is_large = (points[:, 0] < side / 2) == (points[:, 1] < side / 2)
        return rng.integers(1, 51, count) + np.where(is_large, 50, 0)
    if distribution == "many-small":
        is_small = rng.random(count) < rng.uniform(0.7, 0.95)
        return np.where(is_small, rng.integers(1, 11, count), rng.integers(50, 101, count))
    low, high = _RANGES[distribution]
    return rng.integers(low, high + 1, count)
