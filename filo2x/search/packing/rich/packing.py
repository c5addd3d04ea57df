"""This module assembles a whole problem for the rich engine, and converts its solutions."""

import threading
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64, u8

from filo2x.engine.rich import links
from filo2x.engine.rich.buffers import Buffers
from filo2x.engine.rich.problem import HUGE, RichProblem, RichVehicleType
from filo2x.engine.rich.replay import RichReplayer
from filo2x.engine.rich.solution import RichSolution
from filo2x.model.data.rules import Rule, rules_in_force
from filo2x.model.data.stops import connected_components
from filo2x.model.parsing.values import Ints, int_if_whole
from filo2x.model.routes.scheduling import shift_of
from filo2x.plan.objective import group_weights, request_prizes, unserved_weights
from filo2x.search.packing.base import PackedSolution, Packing
from filo2x.search.packing.layout import FlatRoutes, NodeLayout
from filo2x.search.packing.rich import rules
from filo2x.search.packing.rich.columns import FieldValues, cyclic_links
from filo2x.search.packing.rich.guidance import TypicalScales, pack_guidance, pack_penalties
from filo2x.search.packing.rich.tables import TravelTables
from filo2x.search.packing.rich.vehicles import pack_vehicles

# With only these rules, a route is feasible whenever its first load fits.
_CAPACITY_ONLY_RULES = {
    *(Rule.SEVERAL_DEPOTS, Rule.MIXED_FLEET, Rule.DISTANCE_COSTS, Rule.OPEN_ROUTES),
    Rule.OPTIONAL_STOPS,
}
# With only these rules, the constant-time estimate of an insertion can be its exact cost.
_EXACTLY_ESTIMATED_RULES = _CAPACITY_ONLY_RULES | {
    *(Rule.SKILLS, Rule.ALLOWED_VEHICLES, Rule.SHIPMENTS, Rule.SEVERAL_LOADS, Rule.PICKUPS),
    *(Rule.RELOADS, Rule.SHARED_LOCATIONS, Rule.FIRST_OR_LAST, Rule.BACKHAULS),
    *(Rule.SERVICE_BY_STOP, Rule.SERVICE_COSTS, Rule.TIME_WINDOWS, Rule.TIME_TERMS),
    *(Rule.DISTANCE_LIMITS, Rule.DRIVING_LIMITS, Rule.STOP_LIMITS),
    *(Rule.PRIORITIES, Rule.ALTERNATIVES, Rule.STABILITY, Rule.BALANCE),
    *(Rule.TOGETHER, Rule.APART, Rule.TRAFFIC, Rule.DRIVERS_HOURS, Rule.SPLIT_ORDERS),
}
# If a `RichVehicleType` has any of these fields set, the estimate for a shipment is not exact.
_INEXACT = (
    "has_limits",
    "has_duration_terms",
    "driving_rate",
    "service_rate",
    "max_reloads",
    "max_unscheduled_driving",
)

T = TypeVar("T")


class RichPacking(Packing):
    """A `RichPacking` holds the field values from which each thread builds its `RichProblem`.

    A solution's state is one link for each stop, as the rich engine encodes it.
    """

    def __init__(self, layout: NodeLayout) -> None:
        """Pack the layout's model into `fields`: its travel tables, fleet, stops and rules."""
        self.layout = layout
        self.scales = TypicalScales(layout)
        self._thread_local = threading.local()  # holds each thread's `problem`
        model, tables = layout.model, TravelTables(layout)
        self._vehicle_fields = pack_vehicles(layout, tables)
        self.fields = fields = tables.fields() | pack_penalties(layout, self.scales)
        fields |= rules.pack_loads(layout) | rules.pack_times(layout, self._vehicle_fields)
        fields |= (
            rules.pack_compatibility(layout)
            | rules.pack_order(layout)
            | rules.pack_grouping(layout)
        )
        fields |= rules.pack_preferences(layout) | self._pack_requests()
        fields |= rules.pack_parts(layout, fields) | rules.pack_shared_ends(layout)
        fields["part_cost"] = fields["cost_rounder"] * 2.0**-50 * ("next_part" in fields)
        fields |= pack_guidance(layout, self.scales, fields["prize"], fields["weight"])
        # The engine charges the prize of every unserved alternative, so a group of k requests
        # always pays k - 1 prizes that the user does not.
        groups = model.group_of[layout.order[: layout.num_stops]]
        is_member = (groups >= 0) & (fields["request"] == np.arange(layout.num_stops))
        prizes, firsts = (
            fields["prize"][is_member],
            np.unique(groups[is_member], return_index=True)[1],
        )
        self._surplus_prizes = float(prizes.sum() - prizes[firsts].sum())
        has_limits = any(vehicle["has_limits"] for vehicle in self._vehicle_fields)
        in_force, has_all_roads = rules_in_force(model), fields["no_road"] >= HUGE
        has_only_capacity = in_force <= _CAPACITY_ONLY_RULES and not has_limits
        fields["only_demand_binds"] = has_only_capacity and has_all_roads
        if "setup" not in fields:  # nothing depends on the time, so setup times have no effect
            in_force -= {Rule.SETUP_TIMES}
        is_exact = in_force <= _EXACTLY_ESTIMATED_RULES
        is_exact &= not any(vehicle["needs_scheduler"] for vehicle in self._vehicle_fields)
        is_exact &= not any(v.travel.traffic and v.gains_by_later_start for v in model.types)
        has_ordered_trips = bool(
            {"order_flags", "next_part"} & fields.keys() and model.reload_depots
        )
        fields["estimates_are_exact"] = is_exact and has_all_roads and not has_ordered_trips
        if (
            "partner" in fields
            and fields["estimates_are_exact"]
            and not {"order_flags", "call"} & fields.keys()
        ):
            # The estimate for a shipment also needs its stops to have no other load.
            loads = (fields["delivery"] + fields["pickup"]).reshape(-1, fields["num_loads"])
            has_other_loads = loads[fields["partner"] >= 0].any()
            for vehicle in self._vehicle_fields:
                is_inexact = has_other_loads or any(map(vehicle.get, _INEXACT))
                vehicle["has_exact_shipment_estimates"] = not is_inexact
        fields |= {"max_routes": model.fleet_size, "minimizes_routes": model.minimize == "vehicles"}

    def _pack_requests(self) -> FieldValues:
        """Return the fields that group stops into requests, and give their prizes and weights.

        A request is a single stop or a shipment. A shipment is known by its pickup, which carries
        the prizes of both its stops. A weight is not a load, but the importance of serving a
        request.
        """
        layout, model, stops = self.layout, self.layout.model, self.layout.model.stops
        nodes, vertices = layout.order[: layout.num_stops], np.arange(layout.num_stops)
        partner = layout.vertices(model.partner[nodes])
        is_single = vertices == partner
        is_request = is_single if stops.is_pickup is None else stops.is_pickup[nodes] | is_single
        first_part = layout.vertices(connected_components(len(stops), [stops.order])[nodes])
        rounder = self.fields["cost_rounder"]  # adding and subtracting it rounds like the engine
        linked = connected_components(len(stops), [stops.shipment, stops.chain])
        return {
            "request": np.where(is_request, first_part, partner),
            "next_linked": cyclic_links(linked[nodes]),
            "next_in_group": vertices if stops.group is None else cyclic_links(stops.group[nodes]),
            "prize": (request_prizes(model)[nodes] + rounder) - rounder,
            "weight": unserved_weights(model)[nodes],
            "max_weight": group_weights(model)[nodes],
            "is_unserviceable": np.zeros(len(nodes), dtype=bool),
            "has_optional": stops.prize is not None,
        }

    def solution(self, state: vec[i64] | None = None) -> RichSolution:
        """Return a new editable solution for the calling thread: `state` decoded, or else empty.

        A thread's first call also builds and keeps that thread's own `RichProblem`. With split
        orders every solution gets one, since it changes the loads of the parts.
        """
        if not hasattr(self._thread_local, "problem") or "next_part" in self.fields:
            self._thread_local.problem = self._new_problem()
        solution = RichSolution(self._thread_local.problem)
        if state is not None:
            RichReplayer(solution).load_solution(state)
        return solution

    def _new_problem(self) -> RichProblem:
        """Return a new `RichProblem`. It copies all data but the travel and neighbour tables."""
        types = enumerate(zip(self.layout.model.types, self._vehicle_fields, strict=True))
        fleet = [
            _build(partial(RichVehicleType, index, shift_of(vehicle)), fields)
            for index, (vehicle, fields) in types
        ]
        num_stops, num_depots = self.layout.num_stops, len(self.layout.model.depots)
        return _build(partial(RichProblem, num_stops, num_depots, fleet), self.fields)

    def encode(self, routes: FlatRoutes) -> vec[i64]:
        """Return routes in the user's numbering as a solution's state. They need not be feasible.

        What the state cannot express is dropped: half a shipment, a delivery before its pickup, a
        second stop from a group of alternatives, and a trip with no stop.
        """
        stops, nodes = self.layout.num_stops, self.layout.vertices(routes.nodes)
        route_of = np.repeat(np.arange(len(routes.sizes)), routes.sizes)
        positions = np.flatnonzero(nodes < stops)
        positions = positions[self._is_encodable(nodes[positions], route_of[positions])]
        served, served_routes = nodes[positions], route_of[positions]
        is_first = np.diff(served_routes, prepend=-1) != 0
        words = np.where(np.roll(is_first, -1), links.END, np.roll(served, -1))
        depot_positions = np.append(np.flatnonzero(nodes >= stops), len(nodes))
        next_depot = depot_positions[np.searchsorted(depot_positions, positions)]
        has_reload = (next_depot < np.roll(positions, -1)) & (words != links.END)
        words[has_reload] |= (nodes[next_depot[has_reload]] - stops + 1) << links.RELOAD_SHIFT
        types = np.asarray(routes.vehicle_types, dtype=np.int64)[served_routes[is_first]]
        words[is_first] |= (types + 1) << links.VEHICLE_SHIFT
        state = np.full(stops, links.UNSERVED)
        state[served] = words
        if "next_part" in self.fields:
            assert routes.units is not None
            state = np.append(state, np.zeros(stops, dtype=np.int64))
            state[stops + served] = routes.units[positions]
        return vec[i64](state)

    def _is_encodable(self, served: Ints, routes: Ints) -> np.ndarray:
        """Return which of the `served` stops, listed in visiting order, a solution can keep.

        `routes` has each stop's route. A shipment must be on one route, with its pickup first. Of a
        group of alternatives, only the first request is kept.
        """
        request, groups = self.fields["request"][served], self.layout.model.stops.group
        position_of = np.full(self.layout.num_stops, -1)
        position_of[served] = positions = np.arange(len(served))
        is_kept = np.ones(len(served), dtype=bool)
        if "partner" in self.fields:
            partner = self.fields["partner"][served]
            partner_position = position_of[partner]
            on_same_route = (partner_position >= 0) & (routes[partner_position] == routes)
            in_order = (positions < partner_position) == (request == served)
            is_kept = (partner < 0) | (on_same_route & in_order)
        if groups is not None:
            labels = np.where(is_kept, groups[self.layout.order[request]], -1)
            _, firsts, group = np.unique(labels, return_index=True, return_inverse=True)
            is_kept &= (labels < 0) | (request == request[firsts[group]])
        return is_kept

    def giant_tour(self, state: vec[i64]) -> Ints:
        """Return the routes of `state` in one array, each followed by `-1 - vehicle_type`."""
        return np.asarray(memoryview(links.giant_tour(state, self.layout.num_stops)))

    def unpack_routes(self, state: vec[i64]) -> FlatRoutes:
        """Decode a solution's `state`, and return its routes, with the units of any parts."""
        routes, stops = super().unpack_routes(state), self.layout.num_stops
        if "next_part" not in self.fields:
            return routes
        units = np.zeros(len(self.layout.order), dtype=np.int64)
        units[self.layout.order[:stops]] = np.asarray(memoryview(state))[stops:]
        return routes._replace(units=units[routes.nodes])

    def pack_routes(self, routes: FlatRoutes) -> PackedSolution:
        """Return feasible routes in the user's numbering as a packed solution.

        As in `encode`, stops that a solution cannot hold, such as half a shipment, are dropped.
        """
        return self.snapshot(self.solution(self.encode(routes)))

    def snapshot(self, solution: RichSolution) -> PackedSolution:
        """Return a packed copy of an editable solution, with its objective."""
        score = solution.missed_weight, solution.num_routes, solution.cost
        return self.with_score(solution.links[:], score)

    def engine_cost(self, cost: float) -> float:
        """Return a user's cost as the engine counts it, plus the engine's rounding error.

        Unlike the user, the engine also charges the prizes of the alternatives that were not chosen
        in each group, so those are added.
        """
        return cost * (1 + 1e-11) + self._surplus_prizes + self._cost_error()

    def user_cost(self, cost: float) -> float:
        """Convert a cost from the engine's count to the user's.

        This subtracts the prizes that only the engine charges, for the unchosen requests in each
        group of alternatives. The result is rounded to six decimals if that moves it by no more
        than the engine's rounding error.
        """
        cost -= self._surplus_prizes
        nearest = round(cost, 6)
        return int_if_whole(nearest if abs(nearest - cost) <= self._cost_error() else cost)

    def _cost_error(self) -> float:
        """Return an estimate of how far the engine's rounding moves a solution's cost."""
        stops = self.layout.num_stops
        rounding = self.fields["cost_rounder"] * 2.0**-52 * (1 + stops**0.5)
        return float(rounding + self.fields["part_cost"] * stops)


def _build(make: Callable[[Buffers], T], fields: FieldValues) -> T:
    """Return an engine object: `make` gets the arrays of `fields`, and the scalars are then set."""
    scalars = {name: value for name, value in fields.items() if np.isscalar(value)}
    buffers = Buffers({name: _to_vec(fields[name]) for name in fields if name not in scalars})
    target = make(buffers)
    assert not buffers.unclaimed, buffers.unclaimed.keys()
    for name, value in scalars.items():
        setattr(target, name, value)
    return target


def _to_vec(value: object) -> object:
    """Return a NumPy array as a `vec` of bytes, floats or integers, and anything else unchanged."""
    if not isinstance(value, np.ndarray):
        return value
    array = np.ascontiguousarray(value)
    if array.dtype == bool:
        return vec[u8](array.view(np.uint8))
    return vec[float](array) if array.dtype.kind == "f" else vec[i64](array)
