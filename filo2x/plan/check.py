"""This module checks a plan against its model, and computes its cost. It uses no engine code."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import TypeAlias

import numpy as np

from filo2x.model.caching import cached_property
from filo2x.model.constraints import CONSTRAINTS, all_violations, route_violations
from filo2x.model.constraints.base import RuleViolation
from filo2x.model.data.model import Model
from filo2x.model.data.rules import rules_in_force
from filo2x.model.errors import SolutionError
from filo2x.model.parsing.values import Floats, Ints, Mask, int_if_whole
from filo2x.model.parts import orders_of
from filo2x.model.routes.resumed import ResumedRoute, past_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import ViolationKind
from filo2x.plan.assignment import assign_vehicles
from filo2x.plan.objective import Objective, forgone_prizes, objective
from filo2x.plan.state import DayState

Routes: TypeAlias = Iterable[Sequence[int]]
# A CVRP plan with more routes than this is checked in arrays, and any other plan route by route.
_QUICK_CHECK_ROUTES = 50


class CheckedRoutes:
    """`CheckedRoutes` evaluates routes against a model. It is the base class of `Plan`.

    Each itinerary lists a route's stops, and the depots where it reloads. Empty ones are dropped,
    but keep their numbers free. If `vehicle_types` is None, `assign_vehicles` picks them. With
    `timed_routes`, one for each itinerary, the routes keep those timetables. The constructor raises
    `SolutionError` for an unknown or a repeated stop; any other broken rule is a violation. The
    cost and the violations are computed from the routes alone, when they are first read.
    """

    def __init__(
        self,
        model: Model,
        itineraries: Routes,
        vehicle_types: Sequence[int] | None = None,
        timed_routes: Sequence[EvaluatedRoute] | None = None,
        facts: DayState | None = None,
    ) -> None:
        routes = list(itineraries) if isinstance(itineraries, Iterable) else itineraries
        self.model = model
        self.facts = facts or DayState()
        self.nodes, sizes = flatten(
            model, routes, self.facts.now is not None
        )  # all routes, end to end
        self.sizes: Ints = sizes[sizes > 0]  # the number of nodes on each route
        used = np.flatnonzero(sizes).tolist()
        self.numbers: list[int] = [index + 1 for index in used]  # each route's number in messages
        types = assign_vehicles(model, routes, vehicle_types)
        self.vehicle_types = [types[index] for index in used]
        self._timed_routes = timed_routes and [timed_routes[index] for index in used]

    def reuse_routes(self, other: "CheckedRoutes") -> None:
        """Take over what `other` has computed of the routes that this plan has too.

        Call this before any figure of this plan is read. It does nothing for another model, or
        for a CVRP, which is quick to check.
        """
        if other.model is not self.model or self._timed_routes or not rules_in_force(self.model):
            return
        plain = (route for route in other.evaluated_routes if type(route) is EvaluatedRoute)
        known = {(route.type_index, *route.itinerary): route for route in plain}
        for index, route in enumerate(routes := self.evaluated_routes):
            if (same := known.get((route.type_index, *route.itinerary))) is not None:
                routes[index] = same.with_vehicle(route.type_index, route.number)

    @cached_property
    def itineraries(self) -> list[list[int]]:
        """Return each route's stops and reload depots, by position."""
        return split(self.nodes, self.sizes)

    @cached_property
    def route_of(self) -> Ints:
        """Return the index of each node's route, or -1 for a depot or an unserved stop."""
        route_of = np.full(len(self.model.stops), -1)
        route_of[self.nodes] = np.repeat(np.arange(len(self.sizes)), self.sizes)
        route_of[list(self.model.depots)] = -1
        return route_of

    @cached_property
    def has_reloads(self) -> bool:
        """Return whether any vehicle may reload, or has come home and gone out again."""
        return bool(self.model.reload_depots) or not self.model.is_customer[self.nodes].all()

    @property
    def is_served(self) -> Mask:
        """Return for each node whether it is a stop that some route visits."""
        return self.route_of >= 0

    @property
    def num_unserved(self) -> int:
        """Return the number of the user's stops that the plan leaves out, wholly or in part."""
        return len(np.unique(orders_of(self.model)[self.model.is_customer & ~self.is_served]))

    @property
    def num_served(self) -> int:
        """Return the number of the user's stops that the plan serves. A split one counts once."""
        return len(self.model.order_ids) - len(self.model.depots) - self.num_unserved

    @cached_property
    def missing_parts(self) -> list[int]:
        """Return the unserved parts of the optional orders that are served in part.

        An order that was begun is excused, since its delivered or loaded parts cannot be undone.
        """
        model, orders = self.model, self.model.stops.order
        if orders is None:
            return []
        begun = orders[[*self.facts.fixed_stops, *self.carriers]]
        is_partial = np.isin(orders, orders[self.is_served]) & ~np.isin(orders, begun)
        is_optional = ~model.must_serve & ~model.is_excluded
        parts: list[int] = np.flatnonzero(is_partial & is_optional & ~self.is_served).tolist()
        return parts

    @cached_property
    def evaluated_routes(self) -> list[EvaluatedRoute]:
        """Return each route with its distances, loads, timetable and cost."""
        if self._timed_routes is not None:
            timed = zip(self._timed_routes, self.vehicle_types, self.numbers, strict=True)
            return [route.with_vehicle(type_index, number) for route, type_index, number in timed]
        rows = zip(self.itineraries, self.vehicle_types, self.numbers, strict=True)
        return [EvaluatedRoute(self.model, *row) for row in rows]

    @cached_property
    def _cvrp_cost(self) -> float | None:
        """Return the cost of a large CVRP plan if a check in arrays finds its routes feasible.

        Return None for any other plan, whose routes must be evaluated one by one.
        """
        model, num_routes = self.model, len(self.sizes)
        if num_routes <= _QUICK_CHECK_ROUTES or self._timed_routes or rules_in_force(model):
            return None
        distances, is_feasible = _quick_check(model, self.nodes, self.sizes)
        cost = distances.sum() + num_routes * model.types[0].spec.fixed_cost
        return int_if_whole(cost) if is_feasible else None

    @cached_property
    def cost(self) -> float:
        """Return the cost of all routes, plus the prizes of the stops that are left out."""
        if self._cvrp_cost is not None:
            return self._cvrp_cost
        model, costs = self.model, [route.cost for route in self.evaluated_routes]
        prizes = forgone_prizes(model, self.is_served)
        total = math.fsum([*costs, *prizes[prizes != 0]])
        # DIMACS distances are tenths, which floats do not add up exactly.
        return int_if_whole(float(f"{total:.13g}") if model.travel.rounding == "dimacs" else total)

    @property
    def distance(self) -> float:
        """Return the distance of all routes."""
        if self._cvrp_cost is not None:
            return self._cvrp_cost - len(self.sizes) * self.model.types[0].spec.fixed_cost
        return math.fsum(route.distance for route in self.evaluated_routes)

    @property
    def objective(self) -> Objective:
        """Return the value by which plans are compared, whatever rules this one breaks."""
        return objective(self.model, self.is_served, len(self.sizes), self.cost)

    def each_violation(self) -> Iterator[tuple[int | None, RuleViolation]]:
        """Yield each violation with its route's number; first, with None, those of the plan."""
        number_of = np.array([*self.numbers, -1])[self.route_of]
        for constraint in reversed(CONSTRAINTS):
            for violation in constraint.plan_violations(self.model, number_of, self.vehicle_types):
                if not self._has_broken_down(violation.type_index):
                    yield None, violation
        for part in self.missing_parts:
            text = f"{self.model.label(part)} is not visited, though other parts of it are"
            yield None, RuleViolation(ViolationKind.PARTLY_SERVED, text, part)
        if self._cvrp_cost is None:
            for route in self.evaluated_routes:
                for violation in chain(route_violations(route), self._goods_elsewhere(route)):
                    text = f"route {route.number} {violation.text}"
                    yield route.number, violation._replace(text=text, type_index=route.type_index)

    def _has_broken_down(self, type_index: int | None) -> bool:
        """Return whether a vehicle type has routes, and all of them ended in a breakdown."""
        if type_index is None or self.facts.now is None:
            return False
        pasts = [(r, past_of(r)) for r in self.evaluated_routes if r.type_index == type_index]
        return all(
            past and past.is_broken_down and r.num_fixed == len(r.itinerary) for r, past in pasts
        )

    @cached_property
    def carriers(self) -> dict[int, int]:
        """Return, for each stop whose goods from a depot are aboard, the number of that route.

        It is 0 if the vehicle has no route, and is taking the goods back.
        """
        routes = self.evaluated_routes if self.facts.now is not None else ()
        pasts = [(route.number, past_of(route)) for route in routes]
        pasts += [(0, past) for _, past in self.facts.waiting]
        return {stop: number for number, past in pasts if past for stop in past.cargo}

    def _goods_elsewhere(self, route: EvaluatedRoute) -> Iterator[RuleViolation]:
        """Yield a violation for each of a route's stops whose goods another route carries."""
        for stop in route.stops if self.carriers else ():
            if (carrier := self.carriers.get(stop, route.number)) != route.number:
                place = f"route {carrier}" if carrier else "their way back to a depot"
                text = f"delivers to {self.model.label(stop)}, whose goods are on {place}"
                yield RuleViolation(ViolationKind.GOODS, text, stop)

    def is_imposed(self, number: int | None, kind: ViolationKind) -> bool:
        """Return whether the fixed stops account for a violation by the route `number`, or by None.

        They do if that route has no other stop, or if they break that kind of rule by themselves.
        They also account for the ride time of a shipment that is aboard.
        """
        fixed_stops, routes = self.facts.fixed_stops, self.evaluated_routes
        if number is not None:
            route = routes[self.numbers.index(number)]
            if all(stop in fixed_stops for stop in route.stops):
                return True
            if not isinstance(route, ResumedRoute):
                return False
            if kind is ViolationKind.MAX_RIDE_TIME and route.past.shipments:
                return True
            return any(violation.kind is kind for violation in all_violations(route.fixed_part))
        if kind is ViolationKind.PARTLY_SERVED:  # A route needs the other parts to be feasible.
            return True
        if not fixed_stops:
            return False
        route_of = np.where(
            np.isin(np.arange(len(self.route_of)), list(fixed_stops)), self.route_of, -1
        )
        types = [self.vehicle_types[index] for index in np.unique(route_of[route_of >= 0])]
        checks = (rule.plan_violations(self.model, route_of, types) for rule in CONSTRAINTS)
        return any(violation.kind is kind for violation in chain.from_iterable(checks))

    def brief_violations(self) -> Iterator[tuple[int | None, RuleViolation]]:
        """Yield what `each_violation` does, but only one violation for all the missing stops."""
        violations = self.each_violation()
        others = int((self.model.must_serve & ~self.is_served).sum()) - 1
        for number, violation in violations:
            if others > 0 and violation.kind is ViolationKind.MISSING_STOP:
                text = f"{violation.text}, nor are {others} others"
                yield number, violation._replace(text=text)
                yield from islice(violations, others, None)
            else:
                yield number, violation

    @cached_property
    def rule_violations(self) -> list[tuple[int | None, RuleViolation]]:
        """Return the violations to show a reader, each with its route's number or None.

        The stops that must be served but are missing share one violation.
        """
        return list(self.brief_violations())

    @cached_property
    def first_violation(self) -> str:
        """Return the message of the first violation, or "" if the plan is feasible."""
        return next((violation.text for _, violation in self.brief_violations()), "")


def evaluate(model: Model, routes: Routes, vehicles: Sequence[int] | None = None) -> Objective:
    """Check routes and return their objective, or raise `SolutionError` for the first violation."""
    checked = CheckedRoutes(model, routes, vehicles)
    if checked.first_violation:
        raise SolutionError(checked.first_violation)
    return checked.objective


def _quick_check(model: Model, stops: Ints, sizes: Ints) -> tuple[Floats, bool]:
    """Return each route's distance in a CVRP plan, and whether all routes are surely feasible.

    `stops` holds the routes end to end, and `sizes` the number of stops on each. This test uses no
    tolerance, so False only means that the routes must be checked one by one.
    """
    vehicle, ends, depot = model.types[0], np.cumsum(sizes), np.array(model.depots)
    starts, previous = ends - sizes, np.roll(stops, 1)
    previous[starts] = depot
    distances = np.add.reduceat(vehicle.travel.distances(previous, stops), starts)
    distances += vehicle.travel.distances(stops[ends - 1], depot)
    service = np.add.reduceat(model.stops.service[stops, vehicle.service_column], starts)
    longest = (distances + service).max()
    fits = np.add.reduceat(model.stops.delivery[stops, 0], starts).max() <= vehicle.capacity[0]
    is_short = longest <= vehicle.limit("max_route_length") and longest < math.inf
    return distances, bool(fits and is_short and vehicle.travel.rounding != "dimacs")


def without_reloads(plan: CheckedRoutes, itineraries: list[list[int]]) -> list[list[int]]:
    """Return a plan's itineraries without the depots where they reload, so with only stops."""
    if not plan.has_reloads:
        return itineraries
    return [[node for node in nodes if plan.model.is_customer[node]] for nodes in itineraries]


def with_valid_reloads(model: Model, nodes: Iterable[int]) -> list[int]:
    """Return `nodes` with a depot kept only if it is a reload depot between two stops."""
    kept: list[int] = []
    for node in nodes:
        may_reload = bool(kept) and model.is_customer[kept[-1]] and node in model.reload_depots
        if model.is_customer[node] or may_reload:
            kept.append(node)
    return kept if not kept or model.is_customer[kept[-1]] else kept[:-1]


def split(nodes: Ints, sizes: Ints) -> list[list[int]]:
    """Return a list for each route, from all routes' nodes end to end and each route's size."""
    flat = nodes.tolist()
    return [flat[start:end] for start, end in pairwise([0, *np.cumsum(sizes).tolist()])]


def flatten(model: Model, routes: Routes, has_past: bool = False) -> tuple[Ints, Ints]:
    """Return the nodes of all routes end to end, and the number of nodes on each route.

    Raise `SolutionError` if a node is unknown or a stop is visited twice. A depot may be listed
    only between two stops, and only if some vehicle may reload. With `has_past` it may be anywhere,
    since a vehicle may have come home and gone out again, and cancelled stops leave gaps.
    """
    try:
        routes = list(routes)
        sizes = np.array([len(route) for route in routes], dtype=np.int64)
        nodes = np.array(list(chain.from_iterable(routes)))
        if len(nodes) and (nodes.ndim != 1 or nodes.dtype.kind not in "iu"):
            raise TypeError
    except (TypeError, ValueError):
        raise SolutionError("routes must be lists of customers' positions") from None

    def route_number(index: int) -> int:
        """Return the number, from 1, of the route that holds `nodes[index]`."""
        return int(np.searchsorted(np.cumsum(sizes), index, side="right")) + 1

    is_depot = np.isin(nodes, model.depots)
    is_invalid = (nodes < 0) | (nodes >= len(model.stops)) | is_depot
    if has_past:
        is_invalid &= ~is_depot
    elif is_depot.any() and model.reload_depots:
        is_inner = ~np.roll(is_depot, 1)
        ends = np.cumsum(sizes[sizes > 0])
        is_inner[ends - 1] = is_inner[ends - sizes[sizes > 0]] = False
        is_invalid &= ~(is_depot & is_inner)
    if is_invalid.any():
        index = int(is_invalid.argmax())
        node = int(nodes[index])
        name = model.label(node) if node in model.depots else "not a customer of this instance"
        raise SolutionError(f"route {route_number(index)} lists {node}, which is {name}")
    nodes = nodes.astype(np.int64)
    if len(nodes) and (visits := np.bincount(nodes[~is_depot])).max() > 1:
        customer = int(visits.argmax())
        first, second = map(route_number, np.flatnonzero(nodes == customer)[:2])
        label = model.label(customer)
        message = f"{label} is visited twice, in routes {first} and {second}"
        if model.max_parts[customer] > 1:
            message += "; to split it, give each of its visits a quantity"
        raise SolutionError(message, stop=model.order_id(customer))
    return nodes, sizes
