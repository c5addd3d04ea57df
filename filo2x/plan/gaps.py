"""This module finds where one more stop fits in a plan, without moving any stop out of its time.

Cheap bounds order the gaps and rule most of them out. Unless the best bound is known to be exact,
the gaps are then tried in that order, by evaluating and checking the route like any other.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from filo2x.model.constraints import CONSTRAINTS, all_violations
from filo2x.model.constraints.compatibility import is_compatible
from filo2x.model.data.model import Model
from filo2x.model.data.rules import Rule, rules_in_force
from filo2x.model.parsing.values import Floats, Mask
from filo2x.model.routes.resumed import ResumedRoute, past_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import ViolationKind
from filo2x.plan.check import CheckedRoutes
from filo2x.plan.gap_bounds import (
    BOUNDED_RULES,
    EXACT_RULES,
    NO_NODE,
    SLACK,
    GapArray,
    GapBounds,
    allowed_starts,
    gaps_of,
)

# A route that has only been late in its past may still take a stop.
_LATENESS = {ViolationKind.TIME_WINDOW, ViolationKind.DEPOT_HOURS, ViolationKind.BREAK}
_LATENESS |= {ViolationKind.MAX_RIDE_TIME}


class Insertion(NamedTuple):
    """An `Insertion` is a way to add a stop to a plan. It holds until the plan changes."""

    added_cost: float
    start: float  # when the stop's service starts
    type_index: int  # the vehicle type
    number: int  # the route's number, which is a new one for an idle vehicle
    row: int  # the gap's index in the `GapTable`


class _OpenRoute(NamedTuple):
    """An `_OpenRoute` is a route that may take a stop, with what is needed to try that."""

    route: EvaluatedRoute  # an idle vehicle's has no stop, and the number 0
    gaps: GapArray
    earliest: Floats  # the earliest start of service that each of its stops may get
    latest: Floats  # the latest one
    excused: frozenset[str]  # the texts of the violations that lie in its past


class GapTable:
    """A `GapTable` knows the gaps of a plan's routes and idle vehicles.

    A stop may go between two visits, or on a new trip of its own. No route takes one if it is
    frozen, out of service or full, or if it breaks a rule other than by lateness in its past.
    """

    def __init__(self, plan: CheckedRoutes) -> None:
        self._model, self._facts = plan.model, plan.facts
        self.routes = {route.number: route for route in plan.evaluated_routes}
        self._used = {number: self._opened(route) for number, route in self.routes.items()}
        idle = (plan.facts.idle_route(plan.model, i) for i in range(len(plan.model.types)))
        self._idle = list(filter(None, map(self._opened, idle)))
        self._rules: dict[tuple[bool, ...], frozenset[Rule]] = {}  # by the fields of `Stops` in use
        self._join()

    def insert(self, model: Model, stop: int, insertion: Insertion) -> None:
        """Add a stop to the plan, in the way that `best_insertions` has just returned."""
        route = self._route_with(model, stop, insertion.row)
        assert route is not None, "an insertion that was taken to be exact breaks a rule"
        self.routes[route.number], self._used[route.number] = route, self._opened(route)
        self._join()

    def _opened(self, route: EvaluatedRoute) -> _OpenRoute | None:
        """Return a route with its gaps, or None if it may take no stop."""
        vehicle, past, ahead = (
            route.vehicle_type,
            past_of(route),
            route.itinerary[route.num_fixed :],
        )
        is_frozen = any(node in self._facts.fixed_stops for node in ahead)
        is_full = len(route.stops) >= vehicle.limit("max_stops")
        if vehicle.spec.status or is_frozen or is_full or (past and past.is_broken_down):
            return None
        excused = frozenset[str]()
        if route.itinerary and (violations := {v.text for v in all_violations(route)}):
            fixed = all_violations(route.fixed_part) if isinstance(route, ResumedRoute) else ()
            excused = frozenset(v.text for v in fixed if v.kind in _LATENESS)
            if not violations <= excused:
                return None
        earliest, latest = (times[route.is_stop] for times in allowed_starts(route))
        return _OpenRoute(route, gaps_of(route), earliest, latest, excused)

    def _join(self) -> None:
        """Join the gaps of all open routes, and of the vehicles that are left, in one table."""
        used = Counter(route.type_index for route in self.routes.values())
        self._open = list(filter(None, self._used.values()))
        if len(self.routes) < (self._model.max_vehicles or math.inf):
            routes = ((idle, idle.route) for idle in self._idle)
            self._open += [idle for idle, r in routes if used[r.type_index] < r.vehicle_type.count]
        if self._open:
            # The index in `_open` of each gap's route.
            self._owners = np.repeat(np.arange(len(self._open)), [len(o.gaps) for o in self._open])
            types = np.array([each.route.type_index for each in self._open])[self._owners]
            gaps = np.concatenate([each.gaps for each in self._open])
            self._bounds = GapBounds(self._model, gaps, types)
            is_idle = np.array([not each.route.itinerary for each in self._open])[self._owners]
            self._ranks = is_idle & (self._model.minimize == "vehicles")  # 1 is a last resort

    def best_insertions(self, model: Model, stops: Sequence[int]) -> list[Insertion | None]:
        """Return each stop's best insertion that keeps all rules, windows and promises, or None.

        `model` is the plan's, with more stops. The `stops` differ only in their windows, and are on
        no route and in no shipment. The best is the cheapest; but a further vehicle comes last, if
        those are to be minimised.
        """
        if not self._open:
            return [None] * len(stops)
        fields = tuple(column is None for column in vars(model.stops).values())
        if fields not in self._rules:
            self._rules[fields] = rules_in_force(model)
        rules, shape = self._rules[fields], (len(stops), len(self._owners))
        if rules <= BOUNDED_RULES:
            bounds, starts = self._bounds.estimates(model, stops)
        else:
            bounds = np.full(shape, -math.inf)
        if not rules <= EXACT_RULES:
            starts = np.full(shape, math.nan)
        bounds = np.where(self._may_serve(model, stops[0])[self._owners], bounds, math.inf)
        return [self._best(model, *row) for row in zip(stops, bounds, starts, strict=True)]

    def _may_serve(self, model: Model, stop: int) -> Mask:
        """Return for each open route whether its vehicle suits a stop, and no link forbids it."""
        routes = [each.route for each in self._open]
        may_serve = np.array([is_compatible(model, route.type_index, stop) for route in routes])
        for constraint in CONSTRAINTS:
            if (labels := constraint.linked_groups(model)) is not None and labels[stop] >= 0:
                route_of = np.full(len(model.stops), -1)
                for number, route in self.routes.items():
                    route_of[route.stops] = number
                before = len(list(constraint.plan_violations(model, route_of, ())))
                for index, route in enumerate(routes):
                    route_of[stop] = route.number
                    after = len(list(constraint.plan_violations(model, route_of, ())))
                    may_serve[index] &= after <= before
        return may_serve

    def _best(self, model: Model, stop: int, bounds: Floats, starts: Floats) -> Insertion | None:
        """Try the gaps in the order of their `bounds`, until none can beat the best insertion."""
        rows = np.flatnonzero(bounds < math.inf)
        best, best_rank = None, (2, 0.0)
        for row in map(int, rows[np.lexsort((bounds[rows], self._ranks[rows]))]):
            rank, cost, start = int(self._ranks[row]), float(bounds[row]), float(starts[row])
            if best_rank <= (rank, cost + 1e-9 * (1 + abs(best_rank[1]))):
                break
            old = self._open[self._owners[row]].route
            if math.isnan(start):
                if (route := self._route_with(model, stop, row)) is None:
                    continue
                cost = route.cost - (old.cost if old.itinerary else 0)
                start = route.service_starts(route.timetable)[route.nodes == stop].item()
            if (rank, cost) < best_rank:
                best = Insertion(cost, start, old.type_index, self._number(old), row)
                best_rank = rank, cost
        return best

    def _number(self, route: EvaluatedRoute) -> int:
        """Return the number that an open route has once it has taken a stop."""
        return route.number or max(self.routes, default=0) + 1

    def _route_with(self, model: Model, stop: int, row: int) -> EvaluatedRoute | None:
        """Return the route that has a stop at the gap in `row`, or None if that is not allowed."""
        old, gaps = self._open[self._owners[row]], self._bounds.gaps
        position, depot = int(gaps.position[row]), int(gaps.depot[row])
        nodes = [stop] if depot == NO_NODE else [depot, stop] if position else [stop, depot]
        itinerary = [*old.route.itinerary[:position], *nodes, *old.route.itinerary[position:]]
        route = old.route.with_itinerary(itinerary, model)
        route.number = self._number(route)
        if any(violation.text not in old.excused for violation in all_violations(route)):
            return None
        return route if _keeps_times(old, route, stop) else None


def _keeps_times(old: _OpenRoute, route: EvaluatedRoute, stop: int) -> bool:
    """Return whether a new stop is on time, and has moved no other out of a window or a promise."""
    stops = route.model.stops
    if stops.late_cost is None and stops.promise is None:
        return True
    starts, index = route.service_starts(route.timetable)[route.is_stop], route.stops.index(stop)
    early, late = (0.0, math.inf) if stops.promise is None else stops.promise[stop].tolist()
    if not early - SLACK <= starts[index] <= min(late, stops.windows_of(stop)[-1][1]) + SLACK:
        return False
    others = np.concatenate([starts[:index], starts[index + 1 :]])
    return bool(((old.earliest - SLACK <= others) & (others <= old.latest + SLACK)).all())
