"""Cutting a plan into groups of neighbouring routes, each a small instance of its own."""

import math
from dataclasses import dataclass, replace

import numpy as np

from filo2x.model.instance import Instance, altered, arc_costs, customer_mask, metric_of, terms_of
from filo2x.model.metric import FARTHEST, Matrix
from filo2x.model.values import Floats, Ints
from filo2x.presets.base import Start

_FEWEST_ROUTES = 4  # of a part
_FEWEST_CUSTOMERS = 60
_RADIAL_ODDS = 0.7
_POLE_CHOICES = 8


@dataclass(frozen=True)
class Part:
    instance: Instance  # its depots come first
    routes: Start
    nodes: Ints  # where its nodes are in the whole


def cut(
    instance: Instance, plan: Start, fleet: int, most: int, rng: np.random.Generator
) -> list[Part]:
    """At most `most` parts; just one if the plan is too small. `fleet` bounds all their routes."""
    stops, sizes, kinds = plan.stops, plan.sizes, np.asarray(plan.vehicles)
    count = max(1, min(most, len(sizes) // _FEWEST_ROUTES, len(stops) // _FEWEST_CUSTOMERS))
    is_left = customer_mask(instance)
    is_left[stops] = False
    unserved = np.flatnonzero(is_left)
    # A route is where one of its stops is, and a stop that is left out is a group of its own.
    places = np.append(stops[np.cumsum(sizes) - 1 - rng.integers(sizes)], unserved)
    weights = np.append(sizes, np.ones_like(unserved))
    groups = _bisect(instance, places, weights, np.arange(len(places)), count, rng)
    counts = [kind.count for kind in terms_of(instance)]
    spare = np.append(counts - np.bincount(kinds, minlength=len(counts)), fleet - len(sizes))
    starts, parts = np.cumsum(sizes) - sizes, []
    for number, group in enumerate(rng.permutation(len(groups)).tolist()):
        routes, lone = (
            groups[group][groups[group] < len(sizes)],
            groups[group][groups[group] >= len(sizes)],
        )
        own_sizes = sizes[routes]
        offsets = np.repeat(starts[routes] - (np.cumsum(own_sizes) - own_sizes), own_sizes)
        served = stops[offsets + np.arange(len(offsets))]
        nodes = np.concatenate([instance.depots, served, places[lone]])
        used = np.append(np.bincount(kinds[routes], minlength=len(counts)), len(routes))
        share = used + np.ceil((spare - number) / len(groups)).clip(min=0)
        own = Start(len(instance.depots) + np.arange(len(served)), own_sizes, kinds[routes])
        if share[-1] and len(nodes) > len(instance.depots):
            parts.append(Part(_restricted(instance, nodes, share), own, nodes))
    return parts


def join(parts: list[Part]) -> Start:
    stops = np.concatenate([part.nodes[part.routes.stops] for part in parts])
    sizes = np.concatenate([part.routes.sizes for part in parts])
    return Start(stops, sizes, np.concatenate([part.routes.vehicles for part in parts]))


def _bisect(
    instance: Instance,
    places: Ints,
    weights: Ints,
    group: Ints,
    count: int,
    rng: np.random.Generator,
) -> list[Ints]:
    """Halve by which of two random places is nearer. That needs costs only, and no map."""
    if count == 1 or len(group) < 2:
        return [group]
    poles = _poles(instance, places[group], rng)
    near, far = arc_costs(instance, poles[:, None], places[group]).clip(max=FARTHEST)
    is_map = not isinstance(metric_of(instance), Matrix)
    group = group[np.argsort(near**2 - far**2 if is_map else near - far, kind="stable")]
    total = np.cumsum(weights[group])
    at = int(np.searchsorted(total, total[-1] * (count // 2) / count).clip(1, len(group) - 1))
    first = _bisect(instance, places, weights, group[:at], count // 2, rng)
    return first + _bisect(instance, places, weights, group[at:], count - count // 2, rng)


def _poles(instance: Instance, places: Ints, rng: np.random.Generator) -> Ints:
    """Mostly two that are about as far from the depot, so that the cut points towards it.

    Far routes can then hand their spare room to near ones, where it costs least.
    """
    drawn = rng.choice(places, min(len(places), 1 + _POLE_CHOICES), replace=False)
    if rng.random() >= _RADIAL_ODDS:
        return drawn[:2]
    out = arc_costs(instance, np.array([instance.depot]), drawn).clip(max=FARTHEST)
    apart = arc_costs(instance, drawn[:1], drawn[1:]).clip(max=FARTHEST)
    slant = np.divide(
        abs(out[1:] - out[0]), apart, out=np.full(len(apart), np.inf), where=apart > 0
    )
    return drawn[[0, 1 + int(slant.argmin())]]


def _restricted(instance: Instance, nodes: Ints, share: Floats) -> Instance:
    """`share` has the vehicles of each kind, and lastly of all."""
    metric, pairs = metric_of(instance), np.ix_(nodes, nodes)
    if isinstance(metric, Matrix):
        metric = Matrix(metric.costs[pairs])
    else:
        metric = replace(metric, points=metric.points[nodes])
    depots = {depot: at for at, depot in enumerate(instance.depots)}
    terms = tuple(
        replace(
            kind,
            count=count,
            start=depots[kind.start],
            end=None if kind.end is None else depots[kind.end],
        )
        for kind, count in zip(terms_of(instance), share[:-1].tolist(), strict=True)
    )
    by_node = ("demands", "service_times", "time_windows", "prizes")
    return altered(
        instance,
        metric,
        terms,
        **{
            name: getattr(instance, name)[nodes]
            for name in by_node
            if getattr(instance, name) is not None
        },
        coords=None,
        latlon=None,
        matrix=metric.costs if isinstance(metric, Matrix) else None,
        durations=None if instance.durations is None else instance.durations[pairs],
        skills=instance.skills and tuple(instance.skills[node] for node in nodes.tolist()),
        ids=range(len(nodes)),
        depot=0,
        depots=tuple(depots.values()),
        max_vehicles=None if share[-1] == math.inf else int(share[-1]),
        minimize="cost" if instance.minimize == "vehicles" else instance.minimize,
    )
