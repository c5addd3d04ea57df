"""This module finds the smallest change to a problem that would let a plan serve one more stop."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np

from filo2x.model.constraints import route_violations
from filo2x.model.context import current_call
from filo2x.model.data.model import Model
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.insertion import TargetRoute, insertions, work_of
from filo2x.plan.reasons import ALTERNATIVE_SERVED, Explanation, unserved_reasons

_GRACE_SECONDS = 0.2  # how long after the current call's deadline remedies are still sought
_MAX_STOPS = 25  # the most unserved stops for which a remedy is sought
_MAX_VISITS = 15_000  # about the most visits in all the trial routes that are evaluated for them
_MAX_ROUTES = 50  # the most routes that are tried for one stop


def reasons_with_remedies(
    model: Model, routes: Sequence[EvaluatedRoute], names: Sequence[str] | None
) -> dict[int, Explanation]:
    """Return a reason for each unserved stop, with the smallest change found that would serve it.

    `add_remedies` explains the changes and `names`.
    """
    used = Counter(route.type_index for route in routes)
    idle = [index for index, vehicle in enumerate(model.types) if used[index] < vehicle.count]
    empty = [
        EvaluatedRoute(model, [], index) for index in idle[:20] if len(routes) < model.fleet_size
    ]
    return add_remedies(model, unserved_reasons(model, routes), [*empty, *routes], names)


def add_remedies(
    model: Model,
    reasons: Mapping[int, Explanation],
    routes: Sequence[EvaluatedRoute],
    names: Sequence[str] | None,
) -> dict[int, Explanation]:
    """Return the reasons, by stop, with the smallest change found that fits it on one of `routes`.

    A change reads like "it fits on route 2 if that vehicle carries 5 kg more". One is sought for
    the first 25 required stops that are in no shipment. `names` holds the name of each vehicle
    type; if it is None, the messages call the routes by their numbers. No more changes are sought
    once the current call is cancelled or out of time. A change is offered only for a position that
    breaks exactly one rule; else the remedy is None.
    """
    reasons = dict(reasons)
    stops = [s for s, why in reasons.items() if model.is_required[s] and why != ALTERNATIVE_SERVED]
    stops = [stop for stop in stops if model.partner[stop] == stop][:_MAX_STOPS]
    for stop in stops:
        if current_call().is_over(_GRACE_SECONDS):
            break
        best, budget = (np.inf, ""), _MAX_VISITS // len(stops)
        targets = [TargetRoute(route) for route in _nearest_routes(model, routes, stop)]
        for _, trial in insertions(targets, [stop]):
            violations = list(islice(route_violations(trial), 2))
            if len(violations) == 1 and (remedy := violations[0].remedy):
                name = f"route {trial.number}" if trial.number else "a new route"
                name = names[trial.type_index] if names else name
                best = min(best, (violations[0].relative_change, f"it fits on {name} if {remedy}"))
            budget -= work_of(trial)
            if budget < 0 or current_call().is_cancelled:
                break
        remedy = best[1].replace(f"{model.ids[stop]!r} may be served", "it may arrive")
        reasons[stop] = reasons[stop]._replace(remedy=remedy or None)
    return reasons


def _nearest_routes(
    model: Model, routes: Sequence[EvaluatedRoute], stop: int
) -> Sequence[EvaluatedRoute]:
    """Return the `_MAX_ROUTES` routes that come nearest to a stop. An empty one is nearest."""
    if len(routes) <= _MAX_ROUTES:
        return routes
    distances = model.travel.distances(np.arange(len(model.stops)), np.array([stop]))
    nearest = [distances[route.stops].min() if route.stops else 0.0 for route in routes]
    return [routes[index] for index in np.sort(np.argsort(nearest, kind="stable")[:_MAX_ROUTES])]
