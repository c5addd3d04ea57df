"""This module tries a stop or a shipment at the positions of evaluated routes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from filo2x.model.constraints import route_violations
from filo2x.model.parsing.values import Floats, Mask
from filo2x.model.routes.past import RoutePast
from filo2x.model.routes.resumed import past_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.state import future_of

# The work after which the search for the best position ends, if it has found a feasible one, and
# if it has not. See `work_of`.
_WORK_IF_FEASIBLE, _MAX_WORK = 2_500, 100_000
_FAR = 1e300  # stands for the length of a missing road, so that detours can be subtracted


class TargetRoute(NamedTuple):
    """A `TargetRoute` is a route that may take a stop or a shipment, with the gaps open to it.

    Gap i lies before entry i of the route's itinerary, and the last gap lies after them all.
    """

    route: EvaluatedRoute  # its itinerary is empty for an idle vehicle
    open_gaps: Sequence[Mask] | None = None  # a mask for each stop to insert; None for all ahead


def work_of(route: EvaluatedRoute) -> int:
    """Return the work of evaluating a route, in visits. To set it up takes as long as 5 visits."""
    return 5 + len(route.nodes)


def with_best_positions(
    routes: Sequence[EvaluatedRoute], choices: Mapping[int, Sequence[int]]
) -> list[EvaluatedRoute]:
    """Return the routes with each stop in `choices` at its best position that is still ahead.

    `choices` holds for each stop the numbers of the routes that it may take. Route k must be
    `routes[k - 1]`. A stop that is fixed stays where it is. The new routes may be infeasible.
    """
    routes, lifted = list(routes), dict[int, None]()
    for index, route in enumerate(routes):
        ahead = route.itinerary[route.num_fixed :]
        if stops := [node for node in ahead if node in choices]:
            lifted |= dict.fromkeys(stops)
            kept, past = (n for n in ahead if n not in choices), past_of(route)
            future = future_of(route.model, past or RoutePast(free_at=0.0), kept)
            routes[index] = route.with_future(future)
    for stop in lifted:
        model, ends = routes[0].model, [stop]
        partner, is_pickup = int(model.partner[stop]), model.stops.is_pickup
        if partner != stop and partner in lifted and choices[partner] == choices[stop]:
            if is_pickup is None or not is_pickup[stop]:
                continue  # It is placed together with its pickup.
            ends.append(partner)
        best = best_insertion([TargetRoute(routes[number - 1]) for number in choices[stop]], ends)
        assert best is not None
        routes[best.number - 1] = best
    return routes


def best_insertion(targets: Sequence[TargetRoute], stops: Sequence[int]) -> EvaluatedRoute | None:
    """Return one of the routes with `stops` inserted in order, or None if they may go nowhere.

    `stops` is a single stop, or a shipment's two ends. Only the positions that each target's
    `open_gaps` allow are tried; in a large plan, only those with the shortest detours. The result
    may be infeasible: it has the fewest violations, then the smallest, and then adds the least
    cost.
    """
    best, best_rank, work = None, (math.inf, math.inf, math.inf), 0
    for old, trial in insertions(targets, stops):
        added_cost = trial.cost - (old.cost if old.itinerary and old.cost < math.inf else 0)
        if (0, 0, added_cost) < best_rank:
            limit = None if best is None else int(best_rank[0]) + 1
            changes = [each.relative_change for each in islice(route_violations(trial), limit)]
            if (rank := (len(changes), sum(changes), added_cost)) < best_rank:
                best, best_rank = trial, rank
        work += work_of(trial)
        if work > (_MAX_WORK if best_rank[0] else _WORK_IF_FEASIBLE):
            break
    return best


def insertions(
    targets: Sequence[TargetRoute], stops: Sequence[int]
) -> Iterator[tuple[EvaluatedRoute, EvaluatedRoute]]:
    """Yield (old route, new route) for each way to insert `stops`, the shortest detour first.

    `stops` is a single stop, or a shipment's pickup and delivery. A vehicle that may reload once
    more is also tried with a new trip for them. An empty route counts as having no detour.
    """
    if not targets:
        return
    tables = [_ways_to_insert(target, stops) for target in targets]
    target_of = np.repeat(np.arange(len(targets)), list(map(len, tables)))
    ways = np.vstack(tables)
    for row in np.argsort(ways[:, 0], kind="stable"):
        target, (first_gap, last_gap, depot) = targets[target_of[row]], map(int, ways[row, 1:])
        itinerary = list(target.route.itinerary)
        if depot >= 0:
            itinerary[first_gap:first_gap] = [depot, *stops] if first_gap else [*stops, depot]
        else:
            itinerary[last_gap:last_gap] = stops[1:]
            itinerary.insert(first_gap, stops[0])
        yield target.route, target.route.with_itinerary(itinerary)


def _ways_to_insert(target: TargetRoute, stops: Sequence[int]) -> Floats:
    """Return a row for each way to insert `stops` into the open gaps of a route.

    Its columns are an estimate of the detour, the gap of the first stop, the gap of the last, and
    the depot at which the vehicle reloads for a new trip, or -1. Gap i lies before entry i of the
    itinerary, and is open if `target.open_gaps` allows it.
    """
    route, vehicle = target.route, target.route.vehicle_type
    size, distances = len(route.itinerary), vehicle.travel.distances
    is_open = target.open_gaps or [np.arange(size + 1) >= route.num_fixed] * len(stops)
    firsts, lasts = np.triu_indices(size + 1) if len(stops) > 1 else [np.arange(size + 1)] * 2
    detours = _detours(route, stops[0])[firsts]
    if len(stops) > 1:
        detours += _detours(route, stops[1])[lasts]
    ways = np.column_stack([detours * bool(size), firsts, lasts, np.full(len(firsts), -1)])
    rows = [ways[is_open[0][firsts] & is_open[-1][lasts]]]
    if size and len(route.loaded_trips) <= vehicle.max_reloads:
        gaps = [0, *(trip.stop - route.offset for trip in route.loaded_trips)]
        gaps = [gap for gap in gaps if is_open[0][gap] and is_open[-1][gap]]
        for depot in vehicle.reload_depots:
            detour = distances(np.array([depot, stops[-1]]), np.array([stops[0], depot])).sum()
            rows += [np.array([[detour, gap, gap, depot]]) for gap in gaps]
    return np.vstack(rows)


def _detours(route: EvaluatedRoute, stop: int) -> Floats:
    """Return the distance that `stop` adds before each itinerary entry, and after the last."""
    vehicle, distances = route.vehicle_type, route.vehicle_type.travel.distances
    path = (vehicle.start, *route.itinerary, vehicle.end)
    nodes = np.array([stop if node is None else node for node in path])
    tails, heads, inserted = nodes[:-1], nodes[1:], np.array([stop])
    added = distances(tails, inserted) + distances(inserted, heads)
    detours: Floats = added.clip(max=2 * _FAR) - distances(tails, heads).clip(max=_FAR)
    return detours
