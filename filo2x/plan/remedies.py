"""Small changes to a plan: where a stop fits best, and what would let an unserved one fit."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from filo2x.model.constraints import route_faults
from filo2x.model.data.model import Model
from filo2x.model.routes.route import Route
from filo2x.plan.reasons import REPLACED, unserved

_MOST_STOPS = 25  # that get a remedy
_MOST_CALLS = 30_000  # in all the routes that are tried for them


def explained(model: Model, routes: Sequence[Route], names: Sequence[str] | None) -> dict[int, str]:
    """Return each unserved stop's reason, and the smallest single change that would serve it.

    `names` are those of the vehicle types. Without them, routes go by their numbers.
    """
    reasons, used = unserved(model, routes), Counter(route.vehicle for route in routes)
    stops = [
        s for s in reasons if model.is_due[s] and reasons[s] != REPLACED and model.partner[s] == s
    ]
    may_open = len(routes) < model.fleet_size
    idle = [
        Route(model, [], at)
        for at, own in enumerate(model.types)
        if may_open and used[at] < own.count
    ]
    for stop in stops[:_MOST_STOPS]:
        best, calls = (np.inf, ""), _MOST_CALLS // min(len(stops), _MOST_STOPS)
        for trial in _insertions([*idle[:20], *routes], stop):
            faults = list(islice(route_faults(trial), 2))
            if len(faults) == 1 and faults[0].remedy:
                name = (
                    names[trial.vehicle]
                    if names
                    else f"route {trial.number}"
                    if trial.number
                    else "a new route"
                )
                best = min(best, (faults[0].size, f"; it fits on {name} if {faults[0].remedy}"))
            if (calls := calls - 5 - len(trial.nodes)) < 0:
                break
        reasons[stop] += best[1].replace(f"{model.ids[stop]!r} may be served", "it may arrive")
    return reasons


def with_stop(route: Route, stop: int) -> Route:
    """Return a route with one more stop, where that breaks the fewest rules at least cost."""
    trials = islice(_insertions([route], stop), 1 + _MOST_CALLS // (1 + len(route.nodes)) // 5)
    return min(trials, key=lambda trial: (len(list(route_faults(trial))), trial.cost))


def _insertions(routes: Sequence[Route], stop: int) -> Iterator[Route]:
    """Yield the routes with a stop at each position, the shortest detour first."""
    ranked = []
    for index, route in enumerate(routes):
        own, ends = route.type, [route.type.start, *route.itinerary, route.type.end]
        nodes = np.array([stop if node is None else node for node in ends])
        tails, heads, here = nodes[:-1], nodes[1:], np.array([stop])
        ways = own.travel.distances(tails, here) + own.travel.distances(here, heads)
        detours = ways - own.travel.distances(tails, heads).clip(max=1e300)
        ranked += [
            (detour * bool(route.itinerary), index, at)
            for at, detour in enumerate(detours.tolist())
        ]
    for _, index, at in sorted(ranked):
        route = routes[index]
        yield Route(
            route.model,
            [*route.itinerary[:at], stop, *route.itinerary[at:]],
            route.vehicle,
            route.number,
        )
