"""Keeping routes with the vehicles that had them, and saying what has changed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from filo2x.model.data.model import Model
from filo2x.model.notices import list_briefly, pluralize
from filo2x.model.parsing.values import Ints
from filo2x.plan.plan import AnyPlan


def route_of(model: Model, itineraries: Sequence[Sequence[int]]) -> Ints:
    """Return each stop's route, or -1."""
    routes = np.full(len(model.stops), -1)
    for at, nodes in enumerate(itineraries):
        routes[list(nodes)] = at
    routes[list(model.depots)] = -1
    return routes


def follow(
    model: Model,
    earlier: AnyPlan,
    itineraries: Sequence[Sequence[int]],
    vehicles: Sequence[int],
    fixed: int = 0,
) -> tuple[list[int], list[int]]:
    """Return which earlier route each carries on, or -1; and its vehicle type.

    Of vehicles that differ only in name, a route gets the one that had most of its stops. The
    `fixed` first routes keep theirs.
    """
    before = route_of(model, earlier.itineraries)
    after = route_of(model, itineraries)
    classes = _classes(model)
    is_kept = (before >= 0) & (after >= 0)
    pairs = Counter(zip(after[is_kept].tolist(), before[is_kept].tolist(), strict=True))
    origins, types, taken = [-1] * len(itineraries), list(vehicles), set[int]()
    spare = [own.count for own in model.types]
    for kind in types[:fixed]:
        spare[kind] -= 1
    for (new, old), _ in sorted(pairs.items(), key=lambda each: (each[0][0] >= fixed, -each[1])):
        kind = earlier.vehicle_types[old]
        fits = (
            kind == types[new]
            if new < fixed
            else classes[kind] == classes[types[new]] and spare[kind] > 0
        )
        if fits and origins[new] < 0 and old not in taken:
            origins[new], types[new] = old, kind
            spare[kind] -= new >= fixed
            taken.add(old)
    for new in (at for at in range(fixed, len(types)) if origins[at] < 0):
        alike = (kind for kind, own in enumerate(classes) if own == classes[types[new]])
        types[new] = (
            next(kind for kind in (types[new], *alike) if spare[kind] > 0)
            if spare[types[new]] <= 0
            else types[new]
        )
        spare[types[new]] -= 1
    return origins, types


def in_earlier_order(origins: Sequence[int]) -> list[int]:
    """Return the routes in an order that lets as many as possible keep their numbers."""
    places = {old: new for new, old in enumerate(origins) if 0 <= old < len(origins)}
    others = (new for new, old in enumerate(origins) if not 0 <= old < len(origins))
    return [places[at] if at in places else next(others) for at in range(len(origins))]


def moved_stops(
    model: Model,
    earlier: AnyPlan,
    itineraries: Sequence[Sequence[int]],
    vehicles: Sequence[int],
    origins: Sequence[int],
) -> list[int]:
    """Return the stops that have changed vehicle. One of a kind is known by its type."""
    before, after = route_of(model, earlier.itineraries), route_of(model, itineraries)
    old, new = (np.array([*each, -1]) for each in (earlier.vehicle_types, vehicles))
    is_single = np.array([own.count == 1 for own in model.types])[new[after]]
    stays = np.where(
        is_single, old[before] == new[after], np.array([*origins, -1])[after] == before
    )
    moved: list[int] = np.flatnonzero((before >= 0) & (after >= 0) & ~stays).tolist()
    return moved


def changes(
    model: Model,
    earlier: AnyPlan,
    itineraries: Sequence[Sequence[int]],
    moved: Sequence[int],
) -> str:
    was, stands = (route_of(model, each) >= 0 for each in (earlier.itineraries, itineraries))

    def listed(stops: Sequence[int], what: str) -> str:
        return (
            f"{len(stops):,} {what}"
            + f" ({list_briefly([repr(model.ids[s]) for s in stops])})" * bool(len(stops))
        )

    parts = [
        f"{pluralize(int((was & stands).sum()) - len(moved), 'stop')} on the same vehicle",
        listed(moved, "on another"),
    ]
    for stops, what in ((stands & ~was, "new"), (was & ~stands, "no longer served")):
        parts += [listed(np.flatnonzero(stops).tolist(), what)] if stops.any() else []
    return f"against the earlier plan: {', '.join(parts)}"


def _classes(model: Model) -> list[int]:
    """Return a number for each type, which those share that can drive the same routes alike."""
    allowed = [
        each for each in set(() if model.stops.allowed is None else model.stops.allowed) if each
    ]
    numbers: dict[str, int] = {}
    keys = (
        repr(
            (
                replace(own.spec, name="", count=None),
                id(own.travel),
                own.service_column,
                [kind in each for each in allowed],
            )
        )
        for kind, own in enumerate(model.types)
    )
    return [numbers.setdefault(key, len(numbers)) for key in keys]
