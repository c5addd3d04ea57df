"""Cutting a plan into groups of neighbouring routes, each a small problem of its own."""

from dataclasses import dataclass

import numpy as np

from filo2x.model.constraints import CONSTRAINTS, bundles
from filo2x.model.data.metric import FARTHEST, Matrix
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Ints
from filo2x.search.packing.layout import FlatPlan

_FEWEST_ROUTES = 4  # of a part
_FEWEST_CUSTOMERS = 60
_RADIAL_PROBABILITY = 0.7
_POLE_CHOICES = 8


@dataclass(frozen=True)
class Part:
    model: Model  # its depots come first
    routes: FlatPlan
    nodes: Ints  # where its nodes are in the whole


def cut(
    model: Model, plan: FlatPlan, fleet: int, most: int, rng: np.random.Generator
) -> list[Part]:
    """Return at most `most` parts; just one if the plan is too small.

    `fleet` bounds all their routes. A part has whole routes, and keeps with each unserved stop all
    that a constraint ties it to.
    """
    nodes, sizes, types = plan.nodes, plan.sizes, np.asarray(plan.vehicles, dtype=np.int64)
    count = max(1, min(most, len(sizes) // _FEWEST_ROUTES, len(nodes) // _FEWEST_CUSTOMERS))
    routes, firsts = np.repeat(np.arange(len(sizes)), sizes), nodes[np.cumsum(sizes) - sizes]
    route_of = np.full(len(model.stops), -1)
    route_of[nodes] = np.where(model.is_customer[nodes], routes, -1)
    labels = bundles(len(route_of), [route_of, *(each.ties(model) for each in CONSTRAINTS)])
    stops = np.flatnonzero(model.is_customer)
    _, bundle_of, weights = np.unique(labels[stops], return_inverse=True, return_counts=True)
    # A bundle is where one of its stops is.
    by_bundle = stops[np.argsort(bundle_of, kind="stable")]
    places = by_bundle[np.cumsum(weights) - 1 - rng.integers(weights)]
    groups = _bisect(model, places, weights, np.arange(len(places)), count, rng)
    group_of_bundle, group_of = np.zeros(len(places), dtype=np.int64), np.full(len(route_of), -1)
    for number, group in enumerate(rng.permutation(len(groups)).tolist()):
        group_of_bundle[groups[group]] = number
    group_of[stops] = group_of_bundle[bundle_of]
    counts = [own.count for own in model.types]
    spare = np.append(counts - np.bincount(types, minlength=len(counts)), fleet - len(sizes))
    # Each spare vehicle of a type is dealt to the next part, from a random first one.
    firsts_dealt, parts = rng.integers(len(groups), size=len(spare)), []
    for number in range(len(groups)):
        own, is_own = np.flatnonzero(group_of == number), group_of[firsts] == number
        used = np.append(np.bincount(types[is_own], minlength=len(counts)), is_own.sum())
        turn = (number - firsts_dealt) % len(groups)
        share = used + np.ceil((spare - turn) / len(groups)).clip(min=0)
        whole, local = np.append(model.depots, own), np.zeros(len(route_of), dtype=np.int64)
        local[whole] = np.arange(len(whole))
        part = FlatPlan(local[nodes[is_own[routes]]], sizes[is_own], types[is_own])
        if share[-1] and share[:-1].any() and len(own):
            parts.append(Part(model.part(own, share[:-1].tolist(), int(share[-1])), part, whole))
    return parts


def join(parts: list[Part]) -> FlatPlan:
    nodes = np.concatenate([part.nodes[part.routes.nodes] for part in parts])
    sizes = np.concatenate([part.routes.sizes for part in parts])
    return FlatPlan(nodes, sizes, np.concatenate([part.routes.vehicles for part in parts]))


def _bisect(
    model: Model,
    places: Ints,
    weights: Ints,
    group: Ints,
    count: int,
    rng: np.random.Generator,
) -> list[Ints]:
    """Halve by which of two random places is nearer. That needs costs only, and no map."""
    if count == 1 or len(group) < 2:
        return [group]
    poles = _poles(model, places[group], rng)
    near, far = model.travel.distances(poles[:, None], places[group]).clip(max=FARTHEST)
    is_map = not isinstance(model.travel.metric, Matrix)
    group = group[np.argsort(near**2 - far**2 if is_map else near - far, kind="stable")]
    total = np.cumsum(weights[group])
    at = int(np.searchsorted(total, total[-1] * (count // 2) / count).clip(1, len(group) - 1))
    first = _bisect(model, places, weights, group[:at], count // 2, rng)
    return first + _bisect(model, places, weights, group[at:], count - count // 2, rng)


def _poles(model: Model, places: Ints, rng: np.random.Generator) -> Ints:
    """Return two; mostly two about as far from a near depot, so that the cut points at it.

    Far routes can then hand their spare room to near ones, where it costs least.
    """
    drawn = rng.choice(places, min(len(places), 1 + _POLE_CHOICES), replace=False)
    if rng.random() >= _RADIAL_PROBABILITY:
        return drawn[:2]
    depots = np.array(model.depots)
    nearest = depots[[model.travel.distances(depots, drawn[:1]).argmin()]]
    out = model.travel.distances(nearest, drawn).clip(max=FARTHEST)
    apart = model.travel.distances(drawn[:1], drawn[1:]).clip(max=FARTHEST)
    slant = np.divide(
        abs(out[1:] - out[0]), apart, out=np.full(len(apart), np.inf), where=apart > 0
    )
    return drawn[[0, 1 + int(slant.argmin())]]
