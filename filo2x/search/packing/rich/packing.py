"""A whole problem for `engine.rich`, and its plans in both numberings."""

import threading
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64, u8

from filo2x.engine.rich import links
from filo2x.engine.rich.buffers import Buffers
from filo2x.engine.rich.problem import HUGE, Problem, VehicleType
from filo2x.engine.rich.replay import Replayer
from filo2x.engine.rich.solution import Plan
from filo2x.model.constraints import bundles
from filo2x.model.data.rules import Rule, rules_in_force
from filo2x.model.parsing.values import Ints, plain
from filo2x.plan.objective import weights
from filo2x.search.packing.base import Packing, Standing
from filo2x.search.packing.layout import FlatPlan, Layout
from filo2x.search.packing.rich import rules
from filo2x.search.packing.rich.columns import Fields, rings
from filo2x.search.packing.rich.guidance import Scales, pack_guidance, pack_prices
from filo2x.search.packing.rich.tables import Tables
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
}
# The same for a shipment, with any of these fields of `VehicleType`.
_BEYOND_PAIRS = ("has_limits", "minds_duration", "driving_rate", "service_rate", "max_reloads")

T = TypeVar("T")


class RichPacking(Packing):
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.scales = Scales(layout)
        self._own = threading.local()
        model, tables = layout.model, Tables(layout)
        breaks = list(dict.fromkeys(rest for own in model.types for rest in own.breaks))
        break_nodes = {rest: len(layout.order) + at for at, rest in enumerate(breaks, 1)}
        self._vehicles = pack_vehicles(layout, tables, break_nodes)
        self.fields = fields = tables.fields() | pack_prices(layout, self.scales)
        fields |= rules.pack_loads(layout) | rules.pack_times(layout, breaks)
        fields |= rules.pack_compatibility(layout) | rules.pack_order(layout)
        fields |= rules.pack_preferences(layout) | self._requests()
        fields |= pack_guidance(layout, self.scales, fields["prize"], fields["weight"])
        has_limits = any(each["has_limits"] for each in self._vehicles)
        in_force = rules_in_force(model)
        fields["only_sizes_bind"] = in_force <= _CAPACITY_ONLY_RULES and not (
            has_limits or fields["no_road"] < HUGE
        )
        if "setup" not in fields:  # nothing depends on the time, so setup times have no effect
            in_force -= {Rule.SETUP_TIMES}
        fields["estimates_are_exact"] = in_force <= _EXACTLY_ESTIMATED_RULES and not (
            fields.get("needs_scheduler")
            or fields["no_road"] < HUGE
            or ("traits" in fields and model.reload_depots)
        )
        if "partner" in fields and fields["estimates_are_exact"] and "traits" not in fields:
            is_bare = (
                not (fields["delivery"] + fields["pickup"])
                .reshape(-1, fields["loads"])[fields["partner"] >= 0]
                .any()
            )
            for own in self._vehicles:
                own["has_exact_pairs"] = is_bare and not any(map(own.get, _BEYOND_PAIRS))
        fields |= {"max_routes": model.fleet_size, "counts_routes": model.minimize == "vehicles"}

    def _requests(self) -> Fields:
        layout, model, stops = self.layout, self.layout.model, self.layout.model.stops
        nodes, own = layout.order[: layout.stops], np.arange(layout.stops)
        partner = layout.vertices(model.partner[nodes])
        leads = (
            own == partner if stops.is_pickup is None else stops.is_pickup[nodes] | (own == partner)
        )
        prizes = (
            np.zeros(len(nodes))
            if stops.prize is None
            else np.nan_to_num(stops.prize[nodes], posinf=0)
        )
        prizes = (prizes + prizes[partner] * (own != partner)) * leads
        grain = self.fields["cost_grain"]
        return {
            "request": np.where(leads, own, partner),
            "tied": rings(bundles(len(stops), [stops.shipment, stops.chain])[nodes]),
            "rival": own if stops.group is None else rings(stops.group[nodes]),
            "prize": (prizes + grain) - grain,
            "weight": weights(model)[nodes],
            "is_hopeless": np.zeros(len(nodes), dtype=bool),
            "has_optional": stops.prize is not None,
        }

    def plan(self, state: vec[i64] | None = None) -> Plan:
        """Return a plan that the calling thread owns."""
        if not hasattr(self._own, "problem"):
            self._own.problem = self._problem()
        plan = Plan(self._own.problem)
        if state is not None:
            Replayer(plan).become(state)
        return plan

    def _problem(self) -> Problem:
        """Each thread has its own copy of all but the tables."""
        fleet = [_filled(partial(VehicleType, at), own) for at, own in enumerate(self._vehicles)]
        problem = partial(Problem, self.layout.stops, len(self.layout.model.depots), fleet)
        return _filled(problem, self.fields)

    def links(self, plan: FlatPlan) -> vec[i64]:
        """Return any routes as links, less what links cannot say.

        That is half a shipment, one that is out of order, a second alternative, or an empty trip.
        """
        stops, nodes = self.layout.stops, self.layout.vertices(plan.nodes)
        route_of = np.repeat(np.arange(len(plan.sizes)), plan.sizes)
        at = np.flatnonzero(nodes < stops)
        at = at[self._is_whole(nodes[at], route_of[at])]
        served, routes = nodes[at], route_of[at]
        is_first = np.diff(routes, prepend=-1) != 0
        words = np.where(np.roll(is_first, -1), links.END, np.roll(served, -1))
        depots = np.append(np.flatnonzero(nodes >= stops), len(nodes))
        reload = depots[np.searchsorted(depots, at)]
        reloads = (reload < np.roll(at, -1)) & (words != links.END)
        words[reloads] |= (nodes[reload[reloads]] - stops + 1) << links.RELOAD_SHIFT
        vehicles = np.asarray(plan.vehicles, dtype=np.int64)[routes[is_first]]
        words[is_first] |= (vehicles + 1) << links.VEHICLE_SHIFT
        state = np.full(stops, links.UNSERVED)
        state[served] = words
        return vec[i64](state)

    def _is_whole(self, served: Ints, routes: Ints) -> np.ndarray:
        request, groups = self.fields["request"][served], self.layout.model.stops.group
        place = np.full(self.layout.stops, -1)
        place[served] = own = np.arange(len(served))
        is_whole = np.ones(len(served), dtype=bool)
        if "partner" in self.fields:
            partner = self.fields["partner"][served]
            other = place[partner]
            in_order = (
                (other >= 0) & (routes[other] == routes) & ((own < other) == (request == served))
            )
            is_whole = (partner < 0) | in_order
        if groups is not None:
            labels = np.where(is_whole, groups[self.layout.order[request]], -1)
            _, firsts, group = np.unique(labels, return_index=True, return_inverse=True)
            is_whole &= (labels < 0) | (request == request[firsts[group]])
        return is_whole

    def giant_tour(self, state: vec[i64]) -> Ints:
        return np.asarray(memoryview(links.giant_tour(state)))

    def standing_of(self, plan: FlatPlan) -> Standing:
        return self.at_rest(self.plan(self.links(plan)))

    def at_rest(self, plan: Plan) -> Standing:
        return self.standing(plan.links[:], (plan.missed, plan.count, plan.cost))

    def engine_cost(self, cost: float) -> float:
        return cost * (1 + 1e-11) + self._cost_error()

    def user_cost(self, cost: float) -> float:
        nearest = round(cost, 6)
        return plain(nearest if abs(nearest - cost) <= self._cost_error() else cost)

    def _cost_error(self) -> float:
        return float(self.fields["cost_grain"] * 2.0**-52 * (1 + self.layout.stops**0.5))


def _filled(make: Callable[[Buffers], T], fields: Fields) -> T:
    numbers = {name: value for name, value in fields.items() if np.isscalar(value)}
    given = Buffers({name: _buffer(fields[name]) for name in fields if name not in numbers})
    target = make(given)
    assert not given.left, given.left.keys()
    for name, value in numbers.items():
        setattr(target, name, value)
    return target


def _buffer(value: object) -> object:
    if not isinstance(value, np.ndarray):
        return value
    array = np.ascontiguousarray(value)
    if array.dtype == bool:
        return vec[u8](array.view(np.uint8))
    return vec[float](array) if array.dtype.kind == "f" else vec[i64](array)
