"""This module tries a stop at each position of a plan, to insert it or to say what would let it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from filo2x.model.constraints import route_violations
from filo2x.model.data.model import Model
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.reasons import ALTERNATIVE_SERVED, Explanation, unserved_reasons

_MAX_STOPS = 25  # the most unserved stops for which a remedy is sought
_MAX_VISITS = 30_000  # about the most visits in all the trial routes that are evaluated for them


def reasons_with_remedies(
    model: Model, routes: Sequence[EvaluatedRoute], names: Sequence[str] | None
) -> dict[int, Explanation]:
    """Return a reason for each unserved stop, with the smallest change found that would serve it.

    A change reads like "it fits on route 2 if that vehicle carries 5 kg more". One is sought for
    the first 25 required stops that are in no shipment. `names` holds the name of each vehicle
    type; if it is None, the messages call the routes by their numbers.
    """
    reasons, used = unserved_reasons(model, routes), Counter(route.type_index for route in routes)
    stops = [
        stop
        for stop, reason in reasons.items()
        if model.is_required[stop] and reason != ALTERNATIVE_SERVED
    ]
    stops = [stop for stop in stops if model.partner[stop] == stop][:_MAX_STOPS]
    idle = [index for index, vehicle in enumerate(model.types) if used[index] < vehicle.count]
    empty = [
        EvaluatedRoute(model, [], index) for index in idle[:20] if len(routes) < model.fleet_size
    ]
    for stop in stops:
        best, budget = (np.inf, ""), _MAX_VISITS // len(stops)
        for trial in _insertions([*empty, *routes], stop):
            violations = list(islice(route_violations(trial), 2))
            if len(violations) == 1 and (remedy := violations[0].remedy):
                name = f"route {trial.number}" if trial.number else "a new route"
                name = names[trial.type_index] if names else name
                best = min(best, (violations[0].relative_change, f"it fits on {name} if {remedy}"))
            budget -= 5 + len(trial.nodes)  # To set up a trial takes about as long as 5 visits.
            if budget < 0:
                break
        remedy = best[1].replace(f"{model.ids[stop]!r} may be served", "it may arrive")
        reasons[stop] = reasons[stop]._replace(remedy=remedy or None)
    return reasons


def insert_stop(route: EvaluatedRoute, stop: int) -> EvaluatedRoute:
    """Return a new route with `stop` inserted for the fewest violations, and then least cost.

    On a long route, only the positions with the shortest detours are tried. The result may be
    infeasible, and `route` does not change.
    """
    trials = islice(_insertions([route], stop), 1 + _MAX_VISITS // (1 + len(route.nodes)) // 5)
    return min(trials, key=lambda trial: (len(list(route_violations(trial))), trial.cost))


def _insertions(routes: Sequence[EvaluatedRoute], stop: int) -> Iterator[EvaluatedRoute]:
    """Yield a new route for each position of `stop` in each route, the shortest detour first.

    An empty route counts as having no detour.
    """
    ranked = []
    for index, route in enumerate(routes):
        distances = route.vehicle_type.travel.distances
        path = [route.vehicle_type.start, *route.itinerary]
        nodes = np.array(
            [stop if node is None else node for node in (*path, route.vehicle_type.end)]
        )
        tails, heads, inserted = nodes[:-1], nodes[1:], np.array([stop])
        added = distances(tails, inserted) + distances(inserted, heads)
        detours = added - distances(tails, heads).clip(max=1e300)
        for position, detour in enumerate(detours.tolist()):
            ranked.append((detour if route.itinerary else 0.0, index, position))
    for _, index, position in sorted(ranked):
        route = routes[index]
        itinerary = [*route.itinerary[:position], stop, *route.itinerary[position:]]
        yield EvaluatedRoute(route.model, itinerary, route.type_index, route.number)
