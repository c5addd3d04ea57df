"""This module compares two plans: their totals, their routes, their stops and their violations.

The plans may belong to different problems. Stops are matched by id, and vehicles by name.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import compress
from typing import Literal, NamedTuple

from filo2x.model.caching import cached_property
from filo2x.model.instance import vehicle_names
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import Violation
from filo2x.plan.plan import AnyPlan


class Totals(NamedTuple):
    """`Totals` holds the sums over a plan's routes, in the units of its instance."""

    vehicles: int
    stops: int  # the number of stops that are served
    unserved: int
    distance: float
    duration: float
    cost: float  # with the prizes of the stops that are left out


class Placement(NamedTuple):
    """A `Placement` says where a plan serves a stop."""

    route: EvaluatedRoute
    vehicle: str  # the name of the route's vehicle
    order: int  # the stop's place among the route's stops, from 1

    @property
    def stop(self) -> int:
        """Return the stop's node, in the model of its route."""
        return self.route.stops[self.order - 1]


class StopChange(NamedTuple):
    """A `StopChange` is a stop that two plans do not serve in the same place."""

    id: str
    kind: Literal["moved", "reordered", "added", "removed"]  # "moved" is to another vehicle
    before: Placement | None
    after: Placement | None


@dataclass(frozen=True)
class PlanComparison:
    """A `PlanComparison` says how the plan `after` differs from the plan `before`."""

    before: AnyPlan
    after: AnyPlan

    @cached_property
    def route_pairs(self) -> list[tuple[EvaluatedRoute | None, EvaluatedRoute | None]]:
        """Return each vehicle's route before and after. None means that the vehicle is not used.

        Where several vehicles have one name, the routes that share the most stops are paired.
        """
        old_routes, new_routes = self.before.evaluated_routes, self.after.evaluated_routes
        old_places, new_places = self._placements
        shared = Counter(
            (old.route, new.route)
            for id_, old in old_places.items()
            if (new := new_places.get(id_)) and old.vehicle == new.vehicle
        )
        only_old, only_new = _only_routes(self.before), _only_routes(self.after)
        shared.update((only_old[name], only_new[name]) for name in only_old if name in only_new)
        successor: dict[EvaluatedRoute, EvaluatedRoute] = {}
        unpaired = dict.fromkeys(new_routes)
        for (old_route, new_route), _ in shared.most_common():
            if old_route not in successor and new_route in unpaired:
                successor[old_route] = new_route
                del unpaired[new_route]
        return [*((r, successor.get(r)) for r in old_routes), *((None, r) for r in unpaired)]

    @cached_property
    def _placements(self) -> tuple[dict[str, Placement], dict[str, Placement]]:
        """Return by id where each stop is served, before and after."""
        return _placements(self.before), _placements(self.after)

    @cached_property
    def stop_changes(self) -> list[StopChange]:
        """Return the stops that are moved, reordered, added or removed, route by route.

        A stop that only shifts, because others come or go before it, is not "reordered".
        """
        old_places, new_places = self._placements
        changes = []
        for old_route, new_route in self.route_pairs:
            old_ids, new_ids = _ids(old_route), _ids(new_route)
            in_order = set(common_sequence(old_ids, new_ids))
            changes += [
                StopChange(id_, "removed", old_places[id_], None)
                for id_ in old_ids
                if id_ not in new_places and not self._is_shared_anew(old_places[id_])
            ]
            for id_ in new_ids:
                old, new = old_places.get(id_), new_places[id_]
                if old is None:
                    changes.append(StopChange(id_, "added", None, new))
                elif old.route is not old_route:
                    changes.append(StopChange(id_, "moved", old, new))
                elif id_ not in in_order:
                    changes.append(StopChange(id_, "reordered", old, new))
        return changes

    def _is_shared_anew(self, old: Placement) -> bool:
        """Return whether a visit is gone only since `after` serves all its order in other parts."""
        if self.after.model.stops.part is None and self.before.model.stops.part is None:
            return False
        return str(old.route.model.order_id(old.stop)) in self._served_orders

    @cached_property
    def _served_orders(self) -> set[str]:
        """Return the ids of the orders that `after` serves in full."""
        ids = list(map(str, map(self.after.model.order_id, range(len(self.after.is_served)))))
        return set(ids).difference(compress(ids, ~self.after.is_served))

    @property
    def new_violations(self) -> list[Violation]:
        """Return the violations of `after` that `before` does not have by that amount."""
        return _lacking(self.after.violations, self.before.violations)

    @property
    def mended_violations(self) -> list[Violation]:
        """Return the violations of `before` that `after` does not have by that amount."""
        return _lacking(self.before.violations, self.after.violations)


def totals(plan: AnyPlan) -> Totals:
    """Return the sums over a plan's routes."""
    routes = plan.evaluated_routes
    distance, duration = sum(r.distance for r in routes), sum(r.duration for r in routes)
    return Totals(len(routes), plan.num_served, plan.num_unserved, distance, duration, plan.cost)


def service_starts(route: EvaluatedRoute) -> dict[str, float]:
    """Return by id when the service starts at each of a route's stops."""
    starts = (step.start for step in route.steps() if step.kind == "stop")
    return dict(zip(_ids(route), starts, strict=True))


def common_sequence(first: Sequence[str], second: Sequence[str]) -> Iterator[str]:
    """Yield the ids that two sequences have in the same order, with the longest runs preferred."""
    for block in SequenceMatcher(None, first, second, autojunk=False).get_matching_blocks():
        yield from first[block.a : block.a + block.size]


def _ids(route: EvaluatedRoute | None) -> list[str]:
    """Return the ids of a route's stops as texts, in order; or [] for None."""
    return [] if route is None else [str(route.model.ids[stop]) for stop in route.stops]


def _placements(plan: AnyPlan) -> dict[str, Placement]:
    """Return by id where a plan serves each of its stops."""
    names = vehicle_names(plan.instance)
    return {
        id_: Placement(route, names[route.type_index], order)
        for route in plan.evaluated_routes
        for order, id_ in enumerate(_ids(route), 1)
    }


def _only_routes(plan: AnyPlan) -> dict[str, EvaluatedRoute]:
    """Return by name the route of each vehicle that is the only one of its type."""
    names = vehicle_names(plan.instance)
    return {names[r.type_index]: r for r in plan.evaluated_routes if r.vehicle_type.count <= 1}


def _lacking(violations: Sequence[Violation], others: Sequence[Violation]) -> list[Violation]:
    """Return those of the `violations` that `others` lacks, whatever the routes' numbers are."""
    known = {(v.kind, v.vehicle, v.stop, v.amount) for v in others}
    return [v for v in violations if (v.kind, v.vehicle, v.stop, v.amount) not in known]
