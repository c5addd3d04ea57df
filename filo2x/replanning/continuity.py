"""This module keeps routes with the vehicles that had them, and says what a new plan changes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from filo2x.model.data.model import Model
from filo2x.model.notices import list_briefly, pluralize
from filo2x.model.parsing.values import Ints
from filo2x.model.parts import orders_of
from filo2x.plan.check import CheckedRoutes


def follow(earlier: CheckedRoutes, plan: CheckedRoutes, pinned: int) -> tuple[list[int], list[int]]:
    """Return for each of a plan's routes the earlier route that it continues, or -1; and its type.

    Of vehicles that differ only in name, a route gets the one that had most of its stops. The first
    `pinned` routes keep their vehicle types.
    """
    classes, types = _interchangeable_classes(plan.model), list(plan.vehicle_types)
    stops, old_routes = _earlier_routes(earlier, plan)
    pairs = zip(plan.route_of[stops].tolist(), old_routes.tolist(), strict=True)
    shared = Counter(pairs)  # the number of stops that a new and an old route have in common
    origins, followed = [-1] * len(types), set[int]()
    spare = [vehicle.count for vehicle in plan.model.types]
    for type_index in types[:pinned]:
        spare[type_index] -= 1
    for new, old in sorted(shared, key=lambda pair: (pair[0] >= pinned, -shared[pair])):
        old_type = earlier.vehicle_types[old]
        if new < pinned:
            fits = old_type == types[new]
        else:
            fits = classes[old_type] == classes[types[new]] and spare[old_type] > 0
        if fits and origins[new] < 0 and old not in followed:
            origins[new], types[new] = old, old_type
            spare[old_type] -= new >= pinned
            followed.add(old)
    for new in (index for index in range(pinned, len(types)) if origins[index] < 0):
        alike = (index for index, number in enumerate(classes) if number == classes[types[new]])
        if spare[types[new]] <= 0:
            types[new] = next(index for index in alike if spare[index] > 0)
        spare[types[new]] -= 1
    return origins, types


def _earlier_routes(earlier: CheckedRoutes, plan: CheckedRoutes) -> tuple[Ints, Ints]:
    """Return the stops of `plan` that `earlier` served too, and the index of each one's old route.

    The plans may split an order in different ways. So a stop is listed once for each earlier visit.
    """
    old_stops, stops = np.flatnonzero(earlier.is_served), np.flatnonzero(plan.is_served)
    old_orders, orders = orders_of(earlier.model)[old_stops], orders_of(plan.model)[stops]
    by_order = np.argsort(old_orders, kind="stable")
    ends = np.searchsorted(old_orders[by_order], orders, side="right")
    counts = ends - np.searchsorted(old_orders[by_order], orders)
    visits = np.repeat(ends - counts.cumsum(), counts) + np.arange(counts.sum())
    return np.repeat(stops, counts), earlier.route_of[old_stops[by_order[visits]]]


def in_earlier_order(earlier: CheckedRoutes, origins: Sequence[int], has_gaps: bool) -> list[int]:
    """Return the routes' indexes in an order that lets as many as possible keep their numbers.

    `origins` holds the index of the earlier route that each continues, or -1. With `has_gaps`, all
    those keep their numbers, and a number that no route takes has -1.
    """
    kept = {earlier.numbers[old]: new for new, old in enumerate(origins) if old >= 0}
    last = max([len(origins), *kept]) if has_gaps else len(origins)
    keepers = {new for number, new in kept.items() if number <= last}
    others = (new for new in range(len(origins)) if new not in keepers)
    return [kept[number] if number in kept else next(others, -1) for number in range(1, last + 1)]


def moved_stops(
    earlier: CheckedRoutes, plan: CheckedRoutes, types: Sequence[int], origins: Sequence[int]
) -> list[int]:
    """Return the stops that `plan` gives to another vehicle than `earlier` did.

    `origins` and `types` are what `follow` returns. The only vehicle of a type is known by that
    type, and any other by the earlier route that it continues.
    """
    stops, before = _earlier_routes(earlier, plan)
    after = plan.route_of[stops]
    old_types, new_types = np.array([*earlier.vehicle_types, -1]), np.array([*types, -1])
    is_only = np.array([vehicle.count == 1 for vehicle in plan.model.types])[new_types[after]]
    keeps_type = old_types[before] == new_types[after]
    stays = np.where(is_only, keeps_type, np.array([*origins, -1])[after] == before)
    moved: list[int] = np.unique(orders_of(plan.model)[np.setdiff1d(stops, stops[stays])]).tolist()
    return moved


def describe_changes(earlier: CheckedRoutes, plan: CheckedRoutes, moved: Sequence[int]) -> str:
    """Return a line that counts the stops that have stayed, `moved`, come and gone."""
    ids = plan.model.order_ids
    was_served, is_served = (
        np.bincount(orders_of(each.model), each.is_served) > 0 for each in (earlier, plan)
    )

    def listed(stops: Sequence[int], words: str) -> str:
        """Return the number of some stops, followed by `words` and by the first of their ids."""
        names = f" ({list_briefly([repr(ids[stop]) for stop in stops])})" if stops else ""
        return f"{len(stops):,} {words}{names}"

    kept = pluralize(int((was_served & is_served).sum()) - len(moved), "stop")
    parts = [f"{kept} on the same vehicle", listed(moved, "on another")]
    for stops, words in (
        (is_served & ~was_served, "new"),
        (was_served & ~is_served, "no longer served"),
    ):
        if stops.any():
            parts.append(listed(np.flatnonzero(stops).tolist(), words))
    return f"against the earlier plan: {', '.join(parts)}"


def _interchangeable_classes(model: Model) -> list[int]:
    """Return a number for each vehicle type. Types that differ only in name and count share one."""
    allowed_sets = (
        [] if model.stops.allowed is None else list(filter(None, set(model.stops.allowed)))
    )
    numbers: dict[str, int] = {}
    classes = []
    for index, vehicle in enumerate(model.types):
        spec = replace(vehicle.spec, name="", count=None)
        is_allowed = [index in allowed for allowed in allowed_sets]
        key = repr((spec, id(vehicle.travel), vehicle.service_column, is_allowed))
        classes.append(numbers.setdefault(key, len(numbers)))
    return classes
