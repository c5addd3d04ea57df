"""Random instances, by the recipe of Uchoa et al. (2017), with a town-like layout added."""

import math
from typing import NamedTuple

import numpy as np

from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance
from filo2x.model.parsing import values
from filo2x.model.parsing.values import Floats, Ints

DEPOTS = ("central", "corner", "random")
LAYOUTS = ("uniform", "clustered", "mixed", "towns")
_RANGES = {"unit": (1, 1), "1-10": (1, 10), "5-10": (5, 10), "1-100": (1, 100), "50-100": (50, 100)}
DEMANDS = (*_RANGES, "quadrant", "many-small")
_CLUSTER_DECAY = 40  # on the recipe's grid of 1,000


class Generated(NamedTuple):
    instance: Instance
    recipe: str  # the choices that were given or drawn


def generate(
    customers: int,
    seed: int = 0,
    depot: str | None = None,
    layout: str | None = None,
    demands: str | None = None,
    route_size: float | None = None,
) -> Generated:
    """Make an instance with distinct whole coordinates. The seed draws each choice left open."""
    customers = values.whole("customers", customers, 1, values.MAX_CUSTOMERS)
    rng = np.random.default_rng(values.whole("seed", seed, most=2**128))
    drawn = [str(rng.choice(options)) for options in (DEPOTS, LAYOUTS[:3], DEMANDS)]
    depot, layout, demands = depot or drawn[0], layout or drawn[1], demands or drawn[2]
    for choice, options in ((depot, DEPOTS), (layout, LAYOUTS), (demands, DEMANDS)):
        if choice not in options:
            raise InstanceError(f"{choice!r} is not one of {', '.join(options)}")
    drawn_size = round(rng.triangular(3, 6, 25), 1)
    size = values.real(
        "route_size", drawn_size if route_size is None else route_size, positive=True
    )

    # The recipe's grid is for up to 1,000 customers. A larger one keeps that density.
    side = round(1000 * math.sqrt(max(customers, 1000) / 1000)) * (10 if layout == "towns" else 1)
    centre = {
        "central": [side // 2] * 2,
        "corner": [0, 0],
        "random": rng.integers(side + 1, size=2),
    }
    points = _places(rng, np.array([centre[depot]]), customers, side, layout)
    loads = _demands(rng, points[1:], side, demands)
    capacity = max(math.ceil(size * loads.sum() / customers), int(loads.max()))
    instance = Instance(
        coords=points,
        demands=np.append(0, loads),
        capacity=capacity,
        rounding="nearest",
        name=f"G-n{customers + 1}-k{math.ceil(loads.sum() / capacity)}",
    )
    recipe = f"--depot {depot} --layout {layout} --demands {demands} --route-size {size:g}"
    return Generated(instance, f"filo2x generate --customers {customers} --seed {seed} {recipe}")


def _places(rng: np.random.Generator, depot: Ints, customers: int, side: int, layout: str) -> Ints:
    def fill(points: Ints, total: int, centres: Floats, decay: Floats, weights: Floats) -> Ints:
        """Add points whose density falls exponentially with the distance from each centre."""
        while (missing := total - len(points)) > 0:
            count = missing + missing // 4 + 8
            if len(centres):
                near = rng.choice(len(centres), size=count, p=weights / weights.sum())
                angle = rng.uniform(0, 2 * np.pi, count)
                offset = rng.gamma(2, decay[near]) * np.array([np.cos(angle), np.sin(angle)])
                new = np.rint(centres[near] + offset.T).astype(np.int64)
            else:
                new = rng.integers(side + 1, size=(count, 2))
            points = np.vstack([points, new[((new >= 0) & (new <= side)).all(axis=1)]])
            firsts = np.unique(points @ np.array([side + 1, 1]), return_index=True)[1]
            points = points[np.sort(firsts)][:total]
        return points

    none = np.empty(0)
    if layout == "towns":  # sizes by Zipf's law, and a tenth of the customers in the country
        towns = 3 + customers // 1000
        weights = 1 / np.arange(2.0, towns + 2)
        centres = rng.uniform(0, side, size=(towns, 2))
        decay = 10 * np.sqrt(customers * weights / weights.sum())
        scattered = customers // 10
    else:
        seeds = int(rng.integers(3, 9))
        centres = rng.integers(side + 1, size=(seeds, 2)).astype(np.float64)
        weights, decay = np.ones(seeds), np.full(seeds, _CLUSTER_DECAY * side / 1000)
        scattered = {"uniform": customers, "mixed": customers // 2, "clustered": 0}[layout]
    points = fill(depot, 1 + scattered, none, none, none)
    points = fill(points, 1 + customers, centres, decay, weights)
    rng.shuffle(points[1:])
    return points


def _demands(rng: np.random.Generator, points: Ints, side: int, kind: str) -> Ints:
    count = len(points)
    if kind == "quadrant":
        is_large = (points[:, 0] < side / 2) == (points[:, 1] < side / 2)
        return rng.integers(1, 51, count) + np.where(is_large, 50, 0)
    if kind == "many-small":
        is_small = rng.random(count) < rng.uniform(0.7, 0.95)
        return np.where(is_small, rng.integers(1, 11, count), rng.integers(50, 101, count))
    low, high = _RANGES[kind]
    return rng.integers(low, high + 1, count)
