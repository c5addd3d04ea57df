"""Why a stop is not served: in any plan, or in this one."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from filo2x.model.constraints import CONSTRAINTS
from filo2x.model.constraints.base import Obstacle
from filo2x.model.constraints.optional import is_replaced
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Ints, Mask, slack
from filo2x.model.routes.route import Route
from filo2x.model.routes.singletons import Alone, Ways

REPLACED = "one of its alternatives is served"
_PASSED = 1 << 30  # the stage of a stop that no obstacle or shortage holds back
_MOST_TRIALS = 30_000_000  # of unserved stops at positions of routes


def impossible(model: Model, stops: Ints) -> dict[int, str]:
    """Return the reason for each of these stops that no plan can serve.

    It is that of the vehicle type that comes closest.
    """
    if not any(own.count for own in model.types):
        return dict.fromkeys(stops.tolist(), "no vehicle is left in service")
    for by_any_way in (False, True):  # the second only for the stops that fail the first
        ways = Ways(model, by_any_way)
        stages, figures = np.full(len(stops), -1), np.zeros(len(stops))
        blamed = np.empty(len(stops), dtype=object)
        for vehicle in (at for at, own in enumerate(model.types) if own.count):
            if not len(left := np.flatnonzero(stages < _PASSED)):
                break
            is_open = np.ones(len(left), dtype=bool)
            for stage, obstacle, fails in _obstacles(Alone(ways, vehicle, stops[left])):
                is_closer = (stage > stages[left]) | (
                    (stage == stages[left]) & (obstacle.figures < figures[left])
                )
                is_closer &= is_open & fails
                at = left[is_closer]
                stages[at], figures[at] = stage, obstacle.figures[is_closer]
                blamed[at] = obstacle.reason
                is_open &= ~fails
            stages[left[is_open]] = _PASSED
        failed = stages < _PASSED
        stops, figures, blamed = stops[failed], figures[failed], blamed[failed]
    rows = zip(stops.tolist(), figures.tolist(), blamed, strict=True)
    return {stop: reason(stop, figure) for stop, figure, reason in rows}


def unserved(model: Model, routes: Sequence[Route]) -> dict[int, str]:
    """Return the reason for each stop that a valid plan leaves out."""
    is_served = ~model.is_customer
    for route in routes:
        is_served[route.nodes] = True
    if not len(stops := np.flatnonzero(~is_served)):
        return {}
    replaced = stops[is_replaced(model, is_served & model.is_customer)[stops]]
    reasons = dict.fromkeys(replaced.tolist(), REPLACED)
    reasons |= {stop: why for stop, why in marked_reasons(model).items() if not is_served[stop]}
    reasons |= impossible(model, np.setdiff1d(stops, list(reasons)))
    reasons |= _crowded_out(model, routes, np.setdiff1d(stops, list(reasons)))
    return dict(sorted(reasons.items()))


def marked_reasons(model: Model) -> dict[int, str]:
    """Return the reasons that statuses give. A status of one word is a mark."""
    statuses = () if model.stops.status is None else enumerate(model.stops.status)
    return {n: own if " " in own else f"it is marked as {own}" for n, own in statuses if own}


def _obstacles(alone: Alone) -> list[tuple[int, Obstacle, Mask]]:
    """Return each obstacle with its stage, and with the stops that it holds back."""
    return [
        (1000 * rank + at, obstacle, obstacle.figures > obstacle.limit + slack(obstacle.limit))
        for rank, constraint in enumerate(CONSTRAINTS)
        for at, obstacle in enumerate(constraint.obstacles(alone))
    ]


def _crowded_out(model: Model, routes: Sequence[Route], stops: Ints) -> dict[int, str]:
    """Blame what the most promising route lacks; or the cost, if a vehicle may have room."""
    stages, reasons = np.full(len(stops), -1), np.empty(len(stops), dtype=object)
    reasons[:] = "the vehicles that could serve it are all in use"
    used, ways = Counter(route.vehicle for route in routes), Ways(model, by_any_way=False)
    by_type: dict[int, list[Route]] = {}
    step = 1 + len(stops) * (len(model.stops) - len(stops)) // _MOST_TRIALS
    for route in routes[::step]:
        by_type.setdefault(route.vehicle, []).append(route)
    may_open = len(routes) < model.fleet_size
    for vehicle, own in enumerate(model.types):
        is_idle = may_open and used[vehicle] < own.count
        if not len(left := np.flatnonzero(stages < _PASSED)):
            break
        if is_idle or vehicle in by_type:
            barred = [fails for _, _, fails in _obstacles(Alone(ways, vehicle, stops[left]))]
            able = left[~np.any(barred, axis=0)]
            if is_idle:
                stages[able] = _PASSED
            for route in by_type.get(vehicle, ()):
                trying = able[stages[able] < _PASSED]
                for stage, constraint in enumerate(CONSTRAINTS):
                    asked = trying
                    for fails, reason in (
                        constraint.shortages(route, stops[asked]) if len(asked) else ()
                    ):
                        closer = asked[fails & (stages[asked] < stage)]
                        stages[closer], reasons[closer] = stage, reason
                        trying = np.setdiff1d(trying, asked[fails], assume_unique=True)
                stages[trying] = _PASSED
    has_room = stages == _PASSED
    reasons[has_room] = "the search found no place for it that keeps all rules"
    reasons[has_room & ~model.is_due[stops]] = "its prize does not pay for the visit"
    return dict(zip(stops.tolist(), reasons, strict=True))
