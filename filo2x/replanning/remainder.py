"""This module states what is left of a day as an ordinary problem, which the search can solve.

Each vehicle that has a state of its own becomes a vehicle type. One that is home starts at its end
depot. One that is on the road has no start, and gets an *anchor*: a stop at its last fixed place,
which must be its first, and which takes all the time until it is free. The anchor also puts aboard
what the vehicle carries. So the search needs no rule for re-planning.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np

from filo2x.model.constraints import route_violations
from filo2x.model.constraints.limits import LIMITS
from filo2x.model.context import current_call
from filo2x.model.data.fleet import VehicleType
from filo2x.model.data.model import Model
from filo2x.model.data.promises import is_promised, promises_as_windows
from filo2x.model.parsing.values import TOLERANCE, Floats, exceeds
from filo2x.model.parts import orders_of, split_like
from filo2x.model.routes.past import RoutePast, with_deadline
from filo2x.model.routes.resumed import ResumedRoute, past_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.routes.timetable import VisitSpec
from filo2x.plan.check import CheckedRoutes, with_valid_reloads
from filo2x.plan.state import DayState, current_trip, driving_time
from filo2x.replanning.new_parts import parts_as_orders, with_new_parts
from filo2x.replanning.open_stops import OpenStops
from filo2x.replanning.stops_draft import StopsDraft

# This share of a load marks a stop as a delivery or a pickup for backhauls, but takes no room.
_TRACE = 1e-12
_INSTANT = 1e-3  # a time that is far above any rounding error, but too short to matter


class ResidualProblem:
    """A `ResidualProblem` is the rest of a day. `joined` turns its plans into routes of the day.

    The nodes of its `model` are the depots, the stops that are still open, and the anchors. Its
    vehicle types are those of the whole model, followed by one for each vehicle that is told apart.
    """

    def __init__(
        self,
        whole: Model,
        routes: Sequence[EvaluatedRoute],
        closed: Collection[int],
        now: float | None,
        stability: float,
        is_strict: bool = True,
        given_up: Collection[int] = (),
    ) -> None:
        """State the rest of the day.

        Args:
            whole: the model of the whole day.
            routes: each vehicle's route if nothing were changed, with its past if there is a `now`.
            closed: the indexes of the routes that must stay as they are.
            now: the time of the re-plan, if the day has begun.
            stability: the penalty for each stop that moves to another vehicle.
            is_strict: whether no stop may be served before its promise begins, or be given up for
                an alternative.
            given_up: the parts of the optional orders that are to be left out.
        """
        self.whole, self.routes, self.closed, self.now = whole, routes, closed, now
        self.stops = OpenStops(whole, routes, closed, given_up)
        self._pasts = [past_of(route) or RoutePast(free_at=0.0) for route in routes]
        apart = [
            index
            for index, past in enumerate(self._pasts)
            if index not in closed and (past.events or stability or past.free_at > (now or 0.0))
        ]
        # The new vehicle type of each route that is told apart, by the route's index.
        self._type_of = {index: new for new, index in enumerate(apart, len(whole.types))}
        # For each vehicle type, the one that it stands for in the whole model.
        self.whole_types = [*range(len(whole.types)), *(routes[i].type_index for i in apart)]
        # For each node, the one that it stands for in the whole model.
        self.whole_nodes = [*whole.depots, *np.flatnonzero(self.stops.is_open).tolist()]
        self._node_of = {whole_node: node for node, whole_node in enumerate(self.whole_nodes)}
        on_road = [i for i in apart if self._pasts[i].events and not self._pasts[i].is_home]
        self._anchors = {index: node for node, index in enumerate(on_road, len(self.whole_nodes))}
        self.whole_nodes += [self._pasts[index].nodes[-1] for index in on_road]
        self._reserved: dict[int, Floats] = {}  # the room that a route's type lacks, by its index
        self.model = self._build_model(stability, is_strict)

    def _build_model(self, stability: float, is_strict: bool) -> Model:
        """Return the model of the rest of the day. Its messages name nodes as the whole's do."""
        whole, nodes = self.whole, self.whole_nodes
        stops = np.array(nodes[len(whole.depots) :], dtype=np.int64)
        model = whole.submodel(stops, [vehicle.count for vehicle in whole.types], 0)
        draft = StopsDraft(model.stops)
        self._restrict_vehicles(draft)
        # A minute past a promise costs as much as the whole earlier plan.
        promise_cost = 1 + sum(filter(math.isfinite, (route.cost for route in self.routes)))
        for index, anchor in self._anchors.items():
            self._add_anchor(draft, index, anchor)
            self._put_goods_aboard(draft, index, anchor)
            self._limit_rides(draft, index, promise_cost)
        self._prefer_promised(draft, promise_cost, is_strict)
        self._prefer_goods_aboard(draft)
        for index, type_index in self._type_of.items() if stability else ():
            planned = self._open_nodes(self.routes[index].stops)
            draft.set(planned, usual_vehicle=type_index, change_cost=stability)
        rest = parts_as_orders(draft.stops(), whole, nodes, self._open_nodes(self.stops.aboard))
        model = replace(
            model,
            stops=promises_as_windows(rest, promise_cost, is_strict),
            ids=[whole.ids[node] for node in nodes],
            sheet=whole.sheet.for_nodes(
                orders_of(whole)[nodes].tolist(), lambda node: whole.label(nodes[node])
            ),
        )
        return self._with_fleet(model)

    def _open_nodes(self, whole_nodes: Iterable[int]) -> list[int]:
        """Return the nodes that stand for those of `whole_nodes` that are depots or open stops."""
        return [self._node_of[node] for node in whole_nodes if node in self._node_of]

    def _reloads_left(self, index: int) -> float:
        """Return how often the vehicle of a route may reload after its fixed part."""
        route, past = self.routes[index], self._pasts[index]
        unloadings = [
            p - route.offset for p in route.unloadings if p - route.offset < len(past.nodes)
        ]
        if len(past.nodes) - 1 in unloadings and not past.is_home:
            return 0  # Its route ends where it has unloaded, and a reload must follow a stop.
        used = current_trip(self.whole, past) - len(unloadings)
        return max(0, route.vehicle_type.max_reloads - used)

    def _may_load(self, index: int) -> bool:
        """Return whether the vehicle of a route can still load goods at a depot."""
        past, vehicle = self._pasts[index], self.routes[index].vehicle_type
        is_at_reload_depot = not past.is_home or vehicle.end in vehicle.reload_depots
        return not past.events or (is_at_reload_depot and self._reloads_left(index) > 0)

    def _restrict_vehicles(self, draft: StopsDraft) -> None:
        """Set which of the new vehicle types may serve each stop, and when its goods can leave."""
        whole, stops, type_of = self.whole, self.whole.stops, self._type_of
        nodes = np.array(self.whole_nodes[: len(self._node_of)])
        has_goods = stops.delivery[nodes].any(axis=1)
        # A stop whose shipment is aboard may still get goods from a depot too.
        loaded = [stop for stop, i in self.stops.aboard.items() if stop in self._pasts[i].cargo]
        at_depot = has_goods & ~np.isin(nodes, loaded)
        cannot_load = {type_of[index] for index in type_of if not self._may_load(index)}
        has_begun = {type_of[index] for index in type_of if self._pasts[index].nodes}

        @cache
        def types(allowed: frozenset[int] | None, loads: bool, is_first: bool) -> frozenset[int]:
            """Return the new types for a stop that allows these types of the whole model."""
            pairs = enumerate(self.whole_types)
            widened = frozenset(new for new, old in pairs if allowed is None or old in allowed)
            return widened - (cannot_load if loads else set()) - (has_begun if is_first else set())

        for node in range(len(whole.depots), len(nodes)) if type_of else ():
            stop = self.whole_nodes[node]
            is_first = stops.is_first is not None and bool(stops.is_first[stop])
            allowed = None if stops.allowed is None else stops.allowed[stop]
            allowed = types(allowed, bool(at_depot[node]), is_first)
            for tied in (self.stops.aboard, self.stops.linked):
                if stop in tied:
                    allowed &= {type_of[tied[stop]]}
            draft.set([node], allowed=allowed if len(allowed) < len(self.whole_types) else None)
        if self.now is None:
            return
        if stops.release is not None:
            is_released = (stops.release[nodes] <= self.now) | (has_goods & ~at_depot)
            draft.set(np.flatnonzero(is_released).tolist(), release=0.0)
        # An anchor's trip starts when its vehicle left, so it cannot take goods released later.
        if starts := [self._pasts[i].events[0].start for i in self._anchors if self._may_load(i)]:
            releases, fresh = draft.column("release"), np.flatnonzero(at_depot)
            releases[fresh] = releases[fresh].clip(min=max(self.now, max(starts) + _INSTANT))

    def _add_anchor(self, draft: StopsDraft, index: int, anchor: int) -> None:
        """Make the node `anchor` stand for the fixed part of the route at `index`."""
        past = self._pasts[index]
        left = past.events[0].start
        draft.clear(anchor, keep=("place", "is_last"))
        draft.set([anchor], tw_bounds=(left, left), service=past.free_at - left, is_first=True)
        draft.set([anchor], allowed=frozenset([self._type_of[index]]))

    def _put_goods_aboard(self, draft: StopsDraft, index: int, anchor: int) -> None:
        """Make the anchor of the route at `index` load all that its vehicle carries.

        Goods that a stop will receive become half shipments, which stay aboard through a reload or
        if the stop is left out. Plain deliveries do if nothing else can ever be loaded. All other
        goods are a pickup at the anchor, which the next depot unloads.
        """
        whole, stops, past = self.whole, self.whole.stops, self._pasts[index]
        fixed = ResumedRoute(whole, past.nodes, self.routes[index].type_index, past).fixed_part
        vehicle, aboard = fixed.vehicle_type, fixed.on_board[-1]
        follows_load = stops.pickup is not None or stops.shipment is not None
        follows_load |= bool(vehicle.max_reloads) or any(b.max_load for b in vehicle.breaks)
        to_deliver = np.zeros_like(aboard)
        for stop in (stop for stop, carrier in self.stops.aboard.items() if carrier == index):
            node = self._node_of[stop]
            draft.set([node], call=None)
            if stops.shipment_load is not None and int(whole.partner[stop]) in past.shipments:
                to_deliver -= stops.shipment_load[stop]
                draft.set([node], shipment=None)
            if stop in past.cargo:
                to_deliver += stops.delivery[stop]
                if follows_load:
                    draft.column("shipment_load")[node] -= stops.delivery[stop]
                    draft.column("delivery")[node] *= _TRACE
        unclaimed = (aboard - to_deliver).clip(min=0)
        unclaimed[unclaimed <= TOLERANCE * aboard] = 0
        if follows_load and to_deliver.any():
            draft.set([anchor], shipment_load=to_deliver, shipment=-1, is_pickup=False)
        trip = fixed.nodes[fixed.trips[-1]]
        if stops.apart is not None:
            carried = [*trip, *past.cargo, *past.shipments]
            draft.set([anchor], apart=next(filter(None, stops.apart[carried]), None))
        draft.set([anchor], delivery=_TRACE * stops.delivery[trip].sum(axis=0))
        collected = 0 * aboard if stops.pickup is None else stops.pickup[trip].sum(axis=0)
        if vehicle.unload_depots and fixed.has_collected and not collected.any():
            collected = np.ones_like(aboard)  # It must unload for a stop that has been deleted.
        # The vehicle has been given more than it may carry, and has to deliver that all the same.
        self._reserved[index] = (np.array(vehicle.capacity) - aboard).clip(max=0)
        if any(map(exceeds, aboard, vehicle.capacity)):
            self._bar_other_stops(draft, index)
        # A pickup would forbid any further delivery, or send the vehicle to unload.
        pickup_matters = whole.backhauls != "mixed" and stops.pickup is not None
        pickup_matters |= bool(vehicle.unload_depots) and not fixed.has_collected
        if pickup_matters and not collected.any():
            self._reserved[index] += unclaimed
        elif (follows_load and unclaimed.any()) or collected.any():
            draft.set([anchor], pickup=unclaimed + _TRACE * collected)

    def _bar_other_stops(self, draft: StopsDraft, index: int) -> None:
        """Forbid the vehicle of the route at `index` each open stop that is not on it."""
        allowed, every = draft.column("allowed"), frozenset(range(len(self.whole_types)))
        planned = set(self._open_nodes(self.routes[index].stops))
        for node in set(range(len(self.whole.depots), len(self._node_of))) - planned:
            types = every if allowed[node] is None else allowed[node]
            allowed[node] = types - {self._type_of[index]}

    def _limit_rides(self, draft: StopsDraft, index: int, late_cost: float) -> None:
        """Turn the ride limit of each shipment aboard the route at `index` into a deadline.

        A shipment must be delivered even if it is overdue. So a deadline that the route does not
        meet as it stands may be passed, at `late_cost` for each unit of time.
        """
        stops, past, route = self.whole.stops, self._pasts[index], self.routes[index]
        departures = [event.departure for event in past.events if not event.break_spec]
        for pickup in past.shipments:
            stop = int(self.whole.partner[pickup])
            if stops.max_ride is None or stops.max_ride[stop] == math.inf:
                continue
            if (node := self._node_of.get(stop)) is None:
                continue
            own_windows = stops.windows_of(stop)
            own_lateness = 0.0 if stops.max_lateness is None else stops.max_lateness[stop]
            deadline = departures[past.nodes.index(pickup) + 1] + stops.max_ride[stop]
            visit = with_deadline(VisitSpec(0.0, 0.0, own_windows, 0.0, own_lateness), deadline)
            windows, lateness = visit.windows, visit.max_lateness
            starts = route.service_starts(route.timetable)[route.nodes == stop]
            if not starts.size or exceeds(starts[0], deadline):
                windows = tuple((early, max(early, late)) for early, late in windows)
                lateness = own_windows[len(windows) - 1][1] - windows[-1][1]
                lateness += own_lateness if len(windows) == len(own_windows) else 0.0
                draft.column("late_cost")[node] += late_cost
                draft.set([node], promise=None)
            draft.set([node], tw_bounds=(windows[0][0], windows[-1][1]), max_ride=None)
            draft.set([node], windows=windows if len(windows) > 1 else None)
            draft.set([node], max_lateness=lateness or None)

    def _prefer_promised(self, draft: StopsDraft, promise_cost: float, is_strict: bool) -> None:
        """Make the search leave out other stops, or with `is_strict` other alternatives, first."""
        stops = draft.stops()
        if not (promised := is_promised(stops)).any():
            return
        if self.whole.allow_unserved:
            draft.column("priority")[promised] += 1
        elif stops.prize is not None:
            draft.column("prize")[promised] += promise_cost
        if is_strict and (group := stops.group) is not None:
            is_rival = (group >= 0) & ~promised & np.isin(group, group[promised])
            draft.set(np.flatnonzero(is_rival).tolist(), allowed=frozenset())

    def _prefer_goods_aboard(self, draft: StopsDraft) -> None:
        """Give anchors and goods aboard a priority that no set of other stops can outweigh."""
        stops, aboard = self.whole.stops, self._open_nodes(self.stops.aboard)
        if self._anchors and (self.whole.allow_unserved or stops.prize is not None):
            priorities = draft.column("priority")
            priorities[aboard] += 1 + priorities.sum()
            priorities[list(self._anchors.values())] = 1 + priorities.sum()

    def _with_fleet(self, model: Model) -> Model:
        """Return `model` with the vehicles that are left, and with those that are told apart."""
        whole, now = self.whole, self.now or 0.0
        apart = [*self._type_of, *(index for index in self.closed if self.routes[index].stops)]
        # A frozen vehicle that has lost all its stops is not available if it is late or away.
        away = (index for index in self.closed if self._pasts[index].free_at > now)
        used = Counter(self.routes[index].type_index for index in {*apart, *away})
        # A vehicle that waits with no stop may go out only if `max_vehicles` leaves room for it.
        waiting = [index for index in self._type_of if not self.routes[index].stops]
        room = (whole.max_vehicles or math.inf) - sum(bool(route.stops) for route in self.routes)
        grounded = {index for rank, index in enumerate(waiting) if rank >= room}
        # If the earlier plan has too many routes, the shortest that have not left are given up.
        not_left = [i for i in self._type_of if self.routes[i].stops and not self._pasts[i].events]
        not_left.sort(key=lambda index: len(self.routes[index].stops))
        grounded.update(index for rank, index in enumerate(not_left) if rank < -room)
        spare = max(0, (whole.max_vehicles or math.inf) - len(apart) + len(grounded))
        counts = [
            max(0, min(vehicle.count - used[index], spare)) if vehicle.spec.status is None else 0
            for index, vehicle in enumerate(whole.types)
        ]
        max_vehicles = None
        if sum(counts) > spare and any(self._pasts[index].is_home for index in self._type_of):
            counts = self._shared_out(counts, int(spare))  # One at home may get no route.
        elif sum(counts) > spare:
            max_vehicles = int(spare) + len(self._type_of) - len(grounded)
        types = [
            replace(self._not_left(model, vehicle, RoutePast(free_at=now)), count=count)
            for vehicle, count in zip(model.types, counts, strict=True)
        ]
        for index in self._type_of:
            vehicle, past = model.types[self.routes[index].type_index], self._pasts[index]
            if past.events:
                vehicle = self._resumed(model, vehicle, index)
            else:
                vehicle = self._not_left(model, vehicle, past)
            types.append(replace(vehicle, count=int(index not in grounded)))
        return replace(model, types=tuple(types), max_vehicles=max_vehicles)

    def _shared_out(self, available: list[float], total: int) -> list[float]:
        """Return `total` of the `available` vehicles by type: those with routes, then in turn."""
        counts = [0.0] * len(available)
        others = set(range(len(self.routes))).difference(self._type_of, self.closed)
        planned = [self.routes[index].type_index for index in sorted(others)]
        for type_index in (*planned, *list(range(len(available))) * total):
            if sum(counts) < total and counts[type_index] < available[type_index]:
                counts[type_index] += 1
        return counts

    def _not_left(self, model: Model, vehicle: VehicleType, past: RoutePast) -> VehicleType:
        """Return a vehicle type of `model` that cannot leave before `past.free_at`."""
        if self.now is None:
            return vehicle
        breaks = past.breaks_left(vehicle, _loading_time(model, vehicle, vehicle.start))
        return replace(vehicle, tw_early=max(vehicle.tw_early, past.free_at), breaks=breaks)

    def _resumed(self, model: Model, vehicle: VehicleType, index: int) -> VehicleType:
        """Return the type that goes on with the route at `index`, with what its limits leave."""
        past, start = self._pasts[index], vehicle.end if self._pasts[index].is_home else None
        left, reserved = past.events[0].start, self._reserved.get(index, 0.0)
        home = [self.whole_nodes[start]] if start is not None else []
        done = EvaluatedRoute(
            self.whole, [*past.nodes, *home], self.routes[index].type_index, 0, False
        )
        anchor = [self._anchors[index]] if start is None else []
        stand_in = replace(model, types=(replace(vehicle, start=start, end=None),))
        counted_again = EvaluatedRoute(stand_in, anchor, 0, has_end=False)
        changes: dict[str, float | None] = {"fixed_cost": 0, "status": None}
        for limit in (limit for limit in LIMITS if vehicle.limit(limit.field) < math.inf):
            if limit.field == "max_driving_time":
                used = driving_time(self.whole, self.routes[index].type_index, past)
            else:
                used = limit.total(done) - limit.total(counted_again)
            least = 0 if limit.field == "max_stops" else TOLERANCE
            changes[limit.field] = max(vehicle.limit(limit.field) - used, least)
        if (reloads := self._reloads_left(index)) < math.inf:
            changes["max_reloads"] = reloads - (past.is_home and self._may_load(index))
        if past.is_home:
            changes["max_route_duration"] = None
            if vehicle.spec.overtime_after is not None:
                overtime_after = vehicle.limit("overtime_after") - (past.free_at - left)
                changes["overtime_after"] = max(0.0, overtime_after)
        breaks = [
            spec._replace(
                max_load=spec.max_load
                and tuple(np.subtract(spec.max_load, np.maximum(reserved, 0)))
            )
            for spec in past.breaks_left(vehicle, _loading_time(model, vehicle, start))
        ]
        return replace(
            vehicle,
            spec=replace(vehicle.spec, **changes),  # type: ignore[arg-type]
            capacity=tuple(np.subtract(vehicle.capacity, reserved).tolist()),
            start=start,
            tw_early=max(past.free_at, model.depot_hours(vehicle)[1]) if past.is_home else left,
            tw_late=min(vehicle.tw_late, left + vehicle.limit("max_route_duration")),
            breaks=tuple(breaks),
            driver=past.driver_state(vehicle),
        )

    def initial_routes(self) -> tuple[list[EvaluatedRoute], list[int]]:
        """Return what the routes had still to do, and the indexes of those that cannot go on.

        If a vehicle is on the road, stops are taken off until each route is feasible. The search
        never returns a worse plan than a feasible start, so it then keeps every anchor.
        """
        routes, stuck = [], []
        for index, earlier in enumerate(self.routes):
            type_index = self._type_of.get(index, earlier.type_index)
            if index in self.closed or not self.model.types[type_index].count:
                continue
            nodes = self._open_nodes(earlier.itinerary[earlier.num_fixed :])
            anchor = [self._anchors[index]] if index in self._anchors else []
            nodes = with_valid_reloads(self.model, [*anchor, *nodes])
            route: EvaluatedRoute | None = EvaluatedRoute(self.model, nodes, type_index)
            if route and (anchor or (self._anchors and self.whole.allow_unserved)):
                route = self._trimmed(route)
            if route is None:
                stuck.append(index)
            elif route.itinerary:
                routes.append(route)
        return routes, stuck

    def _trimmed(self, route: EvaluatedRoute) -> EvaluatedRoute | None:
        """Return a route without the stops that make it infeasible; None if its anchor does."""
        model, aboard = self.model, set(self._open_nodes(self.stops.aboard))
        while route.itinerary and (violation := next(route_violations(route), None)):
            current_call().poll()
            stops = [stop for stop in route.stops if stop < len(self._node_of)]
            if not stops:
                return None
            stop = violation.node
            if stop is None or stop not in stops:
                stop = next((s for s in reversed(stops) if s not in aboard), stops[-1])
            kept = (node for node in route.itinerary if node not in (stop, model.partner[stop]))
            route = route.with_itinerary(with_valid_reloads(model, kept))
        return route

    def split_like(self, plan: CheckedRoutes) -> "ResidualProblem":
        """Return this problem with the further parts that a plan of it has, in both its models."""
        if plan.model.stops.order is None:
            return self
        rest = copy(self)
        rest.model = split_like(self.model, plan.model)
        rest.whole = with_new_parts(self.whole, self.whole_nodes, plan.model)
        rest.whole_nodes = [*self.whole_nodes, *range(len(self.whole.stops), len(rest.whole.stops))]
        rest.routes = [route.with_itinerary(route.itinerary, rest.whole) for route in self.routes]
        return rest

    def joined(self, plan: CheckedRoutes) -> list[EvaluatedRoute]:
        """Return the whole day's routes for a plan of `model`.

        There is one for each of `self.routes`, which may be empty, followed by the other routes.
        One that has not changed is the same object, so that it is not scheduled again.
        """
        index_of = {type_index: index for index, type_index in self._type_of.items()}
        futures, others, day = dict[int, list[int]](), [], DayState(self.now)
        not_left = None if self.now is None else RoutePast(free_at=self.now)
        earlier = {(r.type_index, *r.itinerary): r for r in self.routes if past_of(r) == not_left}
        for nodes, type_index in zip(plan.itineraries, plan.vehicle_types, strict=True):
            itinerary = [self.whole_nodes[node] for node in nodes]
            if (index := index_of.get(type_index)) is None:
                same = earlier.get((type_index, *itinerary))
                others.append(same or day.new_route(self.whole, itinerary, type_index))
            elif index not in self._anchors:
                futures[index] = itinerary
            elif nodes[0] == self._anchors[index]:
                futures[index] = itinerary[1:]
        routes = list(self.routes)
        for index, route in enumerate(routes):
            future = futures.get(index, [])
            if index not in self.closed and future != list(route.itinerary[route.num_fixed :]):
                routes[index] = route.with_future(future)
        return routes + others


def _loading_time(model: Model, vehicle: VehicleType, depot: int | None) -> float:
    """Return the time that a vehicle takes to load at a depot, or 0 if `depot` is None."""
    return 0.0 if depot is None else float(model.stops.service[depot, vehicle.service_column])
