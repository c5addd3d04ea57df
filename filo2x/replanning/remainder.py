"""What is left of a day as a problem of its own, and its plans as plans of the whole day.

A vehicle that is on the road becomes a type with no start. Its last fixed stop, the anchor, is
pinned first on it, and takes all the time until the vehicle is free. A shipment that is aboard is
picked up again there, in no time. So the search needs no rule for any of this.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from filo2x.model.constraints.limits import LIMITS
from filo2x.model.constraints.optional import has_served_alternative
from filo2x.model.data.fleet import VehicleType
from filo2x.model.data.model import Model
from filo2x.model.data.stops import Stops, blank_column
from filo2x.model.errors import InfeasibleError
from filo2x.model.instance import Instance
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.plan.check import with_valid_reloads
from filo2x.plan.plan import AnyPlan, Plan
from filo2x.plan.stated_times import event_at
from filo2x.replanning.past import ROUNDING, CommittedPrefix


class ResidualProblem:
    """Its nodes are the depots, the stops that are still open, and then each vehicle's lead."""

    def __init__(
        self, whole: Model, pasts: Sequence[CommittedPrefix], now: float | None, stability: float
    ) -> None:
        self.whole = whole
        self.pasts = pasts
        self.now = now or 0.0
        is_visited = np.zeros(len(whole.stops), dtype=bool)
        is_visited[[node for past in pasts for node in past.nodes]] = True
        is_open = (
            whole.is_customer
            & ~is_visited
            & ~whole.is_excluded
            & ~has_served_alternative(whole, is_visited & whole.is_customer)
        )
        self.stranded = [
            int(whole.partner[n]) for past in pasts if past.is_over for n in past.aboard
        ]
        is_open[self.stranded] = False
        self.rows = [*whole.depots, *np.flatnonzero(is_open).tolist()]  # each node's in the whole
        self._nodes = {row: node for node, row in enumerate(self.rows)}
        # The vehicles that are told apart from the others of their kind, by their new type.
        going = [past for past in pasts if not past.is_over and (past.events or stability)]
        self._going = dict(enumerate(going, len(whole.types)))
        self.kinds = [*range(len(whole.types)), *(past.route.type_index for past in going)]
        self._leads: dict[int, list[int]] = {}
        places = self.rows[:]
        for own, past in self._going.items():
            rows = (
                [past.nodes[-1], *self._riding(past)] if past.events and past.depot is None else []
            )
            self._leads[own] = list(range(len(self.rows), len(self.rows) + len(rows)))
            self.rows += rows
            places += rows[:1] * len(rows)
        part = whole.submodel(
            np.array(places[len(whole.depots) :], dtype=np.int64),
            [own.count for own in whole.types],
            0,
        )
        model = replace(
            part,
            stops=self._stops(stability),
            ids=[whole.ids[row] for row in self.rows],
            sheet=whole.sheet,
        )
        self.model = self._with_fleet(model)

    def _loaded(self, past: CommittedPrefix) -> list[int]:
        """Return the open stops whose goods are aboard from the depot."""
        stops, future = self.whole.stops, past.future if past.events and past.depot is None else []
        trip = future[
            : next((at for at, n in enumerate(future) if not self.whole.is_customer[n]), None)
        ]
        return [node for node in trip if node in self._nodes and stops.delivery[node].any()]

    def _riding(self, past: CommittedPrefix) -> list[int]:
        """Return the stops that are to be delivered as shipments from the anchor.

        Other goods aboard are too, where putting them off past a reload would hide their load.
        """
        whole, riding = self.whole, [int(self.whole.partner[node]) for node in past.aboard]
        fills_up = whole.stops.pickup is not None or whole.stops.shipment is not None
        if past.route.vehicle_type.max_reloads and fills_up and whole.backhauls == "mixed":
            riding += [node for node in self._loaded(past) if whole.partner[node] == node]
        return [node for node in riding if node in self._nodes]

    def _free_at(self, past: CommittedPrefix) -> float:
        last = past.events[-1]
        free = last.departure if past.depot is None else last.arrival
        return max(self.now, free - ROUNDING * past.is_rounded)

    def _stops(self, stability: float) -> Stops:
        rows = np.array(self.rows)
        columns: dict[str, Any] = vars(self.whole.stops.take(rows)) | {"status": None}

        def put(nodes: Any, **values: Any) -> None:
            """None is the value of a stop that does not have the rule."""
            for name, value in values.items():
                blank = blank_column(name, columns["delivery"])
                if columns[name] is None and value is not None:
                    columns[name] = blank
                if columns[name] is not None:
                    unset = blank[nodes] if blank.dtype == object else blank[0]
                    columns[name][nodes] = unset if value is None else value

        self._share_out(columns, put)
        for own, past in self._going.items():
            if self._leads[own]:
                self._lead(own, past, columns, put)
            if stability:
                stops = [
                    self._nodes[n]
                    for n in past.future
                    if n in self._nodes and self.whole.is_customer[n]
                ]
                put(stops, usual_vehicle=own, change_cost=stability)
        return Stops(**columns)

    def _share_out(self, columns: dict[str, Any], put: Any) -> None:
        """Say which of the new types may serve each stop."""
        whole, every = self.whole, frozenset(range(len(self.kinds)))
        if columns["allowed"] is not None:
            widened = {
                kinds: kinds and frozenset(at for at in every if self.kinds[at] in kinds)
                for kinds in set(columns["allowed"])
            }
            for node, kinds in enumerate(columns["allowed"]):
                columns["allowed"][node] = widened[kinds]

        def narrow(nodes: Any, types: frozenset[int]) -> None:
            for node in nodes if types != every else ():
                before = None if columns["allowed"] is None else columns["allowed"][node]
                put(node, allowed=types if before is None else types & before)

        left = {own: past for own, past in self._going.items() if past.events}
        loaded = {
            self._nodes[node]: own for own, past in left.items() for node in self._loaded(past)
        }
        fresh = [
            n
            for n in np.flatnonzero(columns["delivery"][: len(self._nodes)].any(axis=1)).tolist()
            if n not in loaded
        ]
        away = {own for own in left if self._leads[own]}
        reloading = {own for own in away if _reloads_left(left[own])}
        narrow(fresh, every - (away - reloading))
        if reloading:
            put(
                fresh,
                release=self.now
                if columns["release"] is None
                else columns["release"][fresh].clip(self.now),
            )
        for node, own in loaded.items():
            put(node, allowed=frozenset([own]), release=None)
        if columns["is_first"] is not None:
            narrow(np.flatnonzero(columns["is_first"]), every.difference(left))
        types = {id(past): own for own, past in left.items()}
        for past in self.pasts if whole.stops.chain is not None else ():
            assert whole.stops.chain is not None
            is_linked = np.isin(columns["chain"], whole.stops.chain[past.nodes]) & (
                columns["chain"] >= 0
            )
            narrow(
                np.flatnonzero(is_linked), frozenset([types[id(past)]] if id(past) in types else [])
            )

    def _lead(self, own: int, past: CommittedPrefix, columns: dict[str, Any], put: Any) -> None:
        whole, stops, (anchor, *pickups) = self.whole, self.whole.stops, self._leads[own]
        left, free = past.events[0].start, self._free_at(past)
        kept = {"place", "is_last", "status", "delivery", "service"}
        put(self._leads[own], **dict.fromkeys(columns.keys() - kept), delivery=0, service=0)
        put(self._leads[own], allowed=frozenset([own]), tw_bounds=(free, free))
        put(pickups, is_last=None, place=None if stops.place is None else columns["place"][anchor])
        trip = past.nodes[
            max(
                (at + 1 for at, n in enumerate(past.nodes) if not whole.is_customer[n]), default=0
            ) :
        ]
        failed = [n for n in trip if stops.status is not None and stops.status[n] == "failed"]
        collected = stops.delivery[failed].sum(axis=0) * (whole.backhauls == "mixed")
        if stops.pickup is not None:
            collected = collected + stops.pickup[[n for n in trip if n not in failed]].sum(axis=0)
        put(
            anchor,
            tw_bounds=(left, left),
            service=free - left,
            is_first=True,
            delivery=stops.delivery[trip].sum(axis=0),
        )
        put(anchor, pickup=collected if collected.any() else None)
        if whole.allow_unserved:
            put(anchor, priority=1 + (0 if stops.priority is None else stops.priority.sum()))
        for pickup in pickups:
            delivery, load = self._nodes[row := self.rows[pickup]], stops.delivery[row]
            if (origin := int(whole.partner[row])) == row:
                put(delivery, delivery=0, shipment_load=-load)
            else:
                assert stops.shipment_load is not None
                load = stops.shipment_load[origin]
            put(
                [pickup, delivery],
                shipment=len(stops) + pickup,
                allowed=frozenset([own]),
                prize=None,
                group=None,
            )
            put(pickup, is_pickup=True, shipment_load=load)
            if stops.max_ride is not None and origin != row:
                since = next(
                    e.departure
                    for e in past.events
                    if not e.break_spec and e.visit_index == past.nodes.index(origin) + 1
                )
                put(
                    [pickup, delivery],
                    max_ride=max(
                        0.0, stops.max_ride[row] - (free - since) + ROUNDING * past.is_rounded
                    ),
                )

    def _with_fleet(self, model: Model) -> Model:
        whole = self.whole
        apart = [past for past in self.pasts if past.is_over and past.events] + list(
            self._going.values()
        )
        used = Counter(past.route.type_index for past in apart)
        spare = (whole.max_vehicles or math.inf) - len(apart)
        types = [
            _from(
                own,
                self.now,
                max(0, min(own.count - used[kind], spare)) * (own.spec.status is None),
            )
            for kind, own in enumerate(model.types)
        ]
        for own, past in self._going.items():
            usual = model.types[past.route.type_index]
            types.append(
                self._resumed(model, usual, past, self._leads[own])
                if past.events
                else _from(usual, self.now, 1)
            )
        # One that is back to reload keeps its place in the fleet, even if it stays.
        is_shared = (
            whole.max_vehicles is not None
            and sum(own.count for own in types[: len(whole.types)]) > spare
        )
        staying = sum(past.depot is not None for past in self._going.values() if past.events)
        most = max(1, int(spare) + len(self._going) - staying) if is_shared else None
        return replace(model, types=tuple(types), max_vehicles=most)

    def _resumed(
        self, model: Model, usual: VehicleType, past: CommittedPrefix, lead: list[int]
    ) -> VehicleType:
        left, free = past.events[0].start, self._free_at(past)
        start = None if past.depot is None else self._nodes[past.depot]
        nodes = past.nodes if past.depot is None else [*past.nodes[: past.calls - 1], past.depot]
        done = EvaluatedRoute(self.whole, nodes, past.route.type_index, has_end=False)
        again = EvaluatedRoute(
            replace(model, types=(replace(usual, start=start, end=None),)), lead, 0
        )
        changes: dict[str, Any] = {"fixed_cost": 0, "status": None}
        for limit in (each for each in LIMITS if usual.limit(each.field) < math.inf):
            rest = usual.limit(limit.field) - limit.total(done) + limit.total(again)
            changes[limit.field] = (
                max(rest * (1 + 1e-9), 1e-9) if isinstance(rest, float) else max(rest, 0)
            )
        if usual.max_reloads < math.inf:
            changes["max_reloads"] = _reloads_left(past)
        if not lead:
            overtime = usual.spec.overtime_after and max(
                0.0, usual.limit("overtime_after") - (free - left)
            )
            changes |= {"max_route_duration": None, "overtime_after": overtime}
        return replace(
            usual,
            spec=replace(usual.spec, **changes),
            count=1,
            start=start,
            tw_early=left if lead else free,
            tw_late=min(
                usual.tw_late, left + usual.limit("max_route_duration") + ROUNDING * past.is_rounded
            ),
            breaks=usual.breaks[sum(event.break_spec is not None for event in past.events) :],
        )

    def start(self, instance: Instance) -> AnyPlan | None:
        """Return what the earlier plan had still to do."""
        types, routes = {id(past): own for own, past in self._going.items()}, []
        for past in (each for each in self.pasts if not each.is_over):
            own = types.get(id(past), past.route.type_index)
            nodes = [
                *self._leads.get(own, ()),
                *(self._nodes[n] for n in past.future if n in self._nodes),
            ]
            routes += (
                [(with_valid_reloads(self.model, nodes), own)]
                if self.model.types[own].count
                else []
            )
        routes = [route for route in routes if route[0]]
        return Plan(instance, [r for r, _ in routes], [t for _, t in routes]) if routes else None

    def joined(self, plan: AnyPlan) -> list[EvaluatedRoute]:
        """Return the whole day's routes: first those of the vehicles that have left."""
        planned = [
            EvaluatedRoute(self.model, nodes, own)
            for nodes, own in zip(plan.itineraries, plan.vehicle_types, strict=True)
        ]
        by_past = {
            id(self._going[route.type_index]): route
            for route in planned
            if route.type_index in self._going
        }
        routes = [
            self._continued(past, by_past.get(id(past))) for past in self.pasts if past.events
        ]
        for route in (
            r
            for r in planned
            if r.type_index not in self._going or not self._going[r.type_index].events
        ):
            own = EvaluatedRoute(
                self.whole,
                [self.rows[node] for node in route.itinerary],
                self.kinds[route.type_index],
            )
            routes.append(own.with_timetable(route.timetable.events) if self.now else own)
        return routes

    def _continued(self, past: CommittedPrefix, route: EvaluatedRoute | None) -> EvaluatedRoute:
        kind, (*events, last), nodes = past.route.type_index, past.events, past.nodes
        if route is None:
            if not past.is_over and past.depot is None:
                raise InfeasibleError(
                    f"the vehicle at {self.whole.label(nodes[-1])} cannot end its day within its "
                    "limits"
                )
            if last.visit_index > len(past.route.itinerary):
                return past.route
            if past.depot is None:  # it broke down
                end = event_at(last.visit_index + 1, None, last.departure)
                return EvaluatedRoute(self.whole, nodes, kind, has_end=False).with_timetable(
                    [*past.events, end]
                )
            home = EvaluatedRoute(self.whole, nodes[:-1], kind)  # and not to the reload
            arrival = (
                last.arrival
                - past.route.visits[last.visit_index].travel_time
                + home.visits[-1].travel_time
            )
            return home.with_timetable([*events, event_at(last.visit_index, None, arrival)])
        lead = len(set(self._leads[route.type_index]).intersection(route.itinerary))
        first, *ahead = route.timetable.events
        if past.depot is not None:
            nodes = [*nodes[: last.visit_index - 1], past.depot]
            last = first._replace(
                visit_index=last.visit_index, arrival=min(last.arrival, first.start)
            )
        ahead = [
            e._replace(visit_index=max(e.visit_index - lead, 1) + last.visit_index)
            for e in ahead
            if e.visit_index > lead or e.break_spec
        ]
        nodes = [*nodes, *(self.rows[node] for node in route.itinerary[lead:])]
        return EvaluatedRoute(self.whole, nodes, kind).with_timetable([*events, last, *ahead])


def _reloads_left(past: CommittedPrefix) -> float:
    own, is_customer = past.route.vehicle_type, past.route.model.is_customer
    made = sum(not is_customer[node] for node in past.nodes) + (
        past.calls > len(past.route.itinerary)
    )
    return max(0, own.max_reloads - made)


def _from(vehicle: VehicleType, now: float, count: float) -> VehicleType:
    """Return a vehicle that has not left. A break whose time is past counts as taken."""
    breaks = tuple(rest for rest in vehicle.breaks if rest.windows[-1][1] >= now)
    return replace(vehicle, count=count, tw_early=max(vehicle.tw_early, now), breaks=breaks)
