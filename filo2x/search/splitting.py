"""This module gives the search spare stops for the parts of split orders, and reads its choice.

The search cannot add stops. So each order that may be split gets a few copies beforehand, and the
search decides which of them it visits, and how many units each has.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from filo2x.model.constraints.loads import largest_load
from filo2x.model.data.model import Model
from filo2x.model.data.stops import blank_column
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, model_of
from filo2x.model.parsing.values import Floats, Ints
from filo2x.model.parts import orders_of, with_copies, with_parts
from filo2x.plan.plan import AnyPlan, Plan
from filo2x.search.packing.layout import FlatRoutes

MAX_FULL_LOADS = 10_000  # the most vehicles that one order may need
_LARGE_SHARE = 0.15  # an order above this share of a vehicle gets two spare parts, and not one


class SpareParts:
    """`SpareParts` holds the model that the search sees, and converts between routes and plans.

    If no order may be split, that model is the instance's own.
    """

    def __init__(self, instance: Instance) -> None:
        """Add the spare parts to the model of an instance, which must have no parts yet."""
        self.instance = instance
        self.model = model = model_of(instance)
        if model.may_split:
            copied = np.repeat(np.arange(len(model.stops)), _num_parts(model) - 1)
            self.model = with_copies(model, copied)
            stops, is_spare = self.model.stops, slice(len(model.stops), None)
            status = stops.status
            if status is None:
                status = blank_column("status", stops.delivery)
            status[is_spare] = "spare"  # so that no plan has to serve them
            if stops.workload is not None:  # The first part stands for the whole order.
                stops.workload[is_spare] = 0
            sheet = replace(model.sheet, label_of=None)
            self.model = replace(self.model, stops=replace(stops, status=status), sheet=sheet)

    def routes_of(self, plan: AnyPlan) -> FlatRoutes:
        """Return the routes of a plan of the instance, whose orders may be split in any way.

        An order is left out if it lacks a part, or if the search cannot express its parts.
        """
        if not self.model.may_split:
            return FlatRoutes(plan.nodes, plan.sizes, plan.vehicle_types)
        quantities = plan.model.stops.quantity
        assert quantities is not None
        nodes, sizes = orders_of(plan.model)[plan.nodes], quantities[plan.nodes]
        units, is_kept = np.zeros(len(nodes), dtype=np.int64), np.ones(len(nodes), dtype=bool)
        stops_of = _by_order(orders_of(self.model), self.model)
        for order, visits in _by_order(nodes, self.model).items():
            visits.sort(key=lambda visit: sizes[visit] % 1 == 0)  # The first part has any fraction.
            if len(visits) <= len(stops_of[order]) and self._is_valid(order, sizes[visits]):
                nodes[visits], units[visits] = stops_of[order][: len(visits)], sizes[visits]
            else:
                is_kept[visits] = False
        route_of = np.repeat(np.arange(len(plan.sizes)), plan.sizes)
        is_stop = self.model.is_customer[nodes]
        for index in np.flatnonzero(~is_stop).tolist():  # Drop each reload of an empty trip.
            others = np.flatnonzero(is_kept & (route_of == route_of[index]))
            before, after = others[others < index], others[others > index]
            is_kept[index] = len(before) and is_stop[before[-1]] and is_stop[after].any()
        counts = np.bincount(route_of[is_kept], minlength=len(plan.sizes))
        types = np.array(plan.vehicle_types, dtype=np.int64)[counts > 0]
        return FlatRoutes(nodes[is_kept], counts[counts > 0], types, units[is_kept])

    def _is_valid(self, order: int, sizes: Floats) -> bool:
        """Return whether parts of these sizes make up an order, and are each large enough."""
        quantity, min_part = self.model.stops.quantity, self.model.stops.min_part
        assert quantity is not None and min_part is not None
        units = np.floor(sizes)
        return bool(units.sum() == np.floor(quantity[order]) and units.min() >= min_part[order])

    def plan_of(self, routes: FlatRoutes, keeps_order: bool = False) -> AnyPlan:
        """Return the search's routes as a plan, whose instance has the parts that they visit.

        The routes are sorted by their vehicle type, unless `keeps_order` is set.
        """
        instance, quantity = self.instance, self.model.stops.quantity
        if routes.units is not None and quantity is not None:
            nodes, parts = orders_of(self.model)[routes.nodes], {}
            next_node = len(model_of(instance).stops)
            for order, visits in _by_order(nodes, self.model).items():
                if len(visits) > 1:
                    fractions = quantity[order] % 1 * (routes.nodes[visits] == order)
                    parts[order] = (routes.units[visits] + fractions).tolist()
                    nodes[visits[1:]] = range(next_node, next_node + len(visits) - 1)
                    next_node += len(visits) - 1
            instance, routes = with_parts(instance, parts), routes._replace(nodes=nodes)
        return Plan(instance, *routes.as_lists(keeps_order))


def _by_order(orders: Ints, model: Model) -> dict[int, list[int]]:
    """Return for each order that may be split the indexes at which `orders` lists it."""
    indexes, groups = np.flatnonzero(model.max_parts[orders] > 1), defaultdict(list)
    for index, order in zip(indexes.tolist(), orders[indexes].tolist(), strict=True):
        groups[order].append(index)
    return groups


def _num_parts(model: Model) -> Ints:
    """Return for each node the number of parts that the search may use for its order.

    That is enough for the smallest vehicles to carry it, if the fleet may need those, and one or
    two more. Raise `InstanceError` for an order of over `MAX_FULL_LOADS` full loads.
    """
    orders, counts = np.flatnonzero(model.max_parts > 1), np.ones(len(model.stops), dtype=np.int64)
    types = [vehicle for vehicle in model.types if vehicle.count]
    if not types:
        return counts
    loads, quantity = largest_load(model, orders), model.stops.quantity
    assert quantity is not None
    trips: dict[tuple[float, ...], float] = defaultdict(float)
    for vehicle in types:
        trips[vehicle.capacity] += vehicle.count * (1 + vehicle.max_reloads)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.array([np.fmin.reduce(capacity / loads, axis=1) for capacity in trips])
        room = np.floor(shares.clip(max=1) * quantity[orders] + 1e-9)  # by capacity, in units
        full_loads = np.where(room > 0, np.ceil(quantity[orders] / room), 0)
    num_trips = np.array(list(trips.values()))[:, None]
    fewest = full_loads.min(axis=0, where=room > 0, initial=np.inf)
    most = np.minimum(full_loads.max(axis=0), np.minimum(full_loads, num_trips).sum(axis=0))
    if (is_huge := np.isfinite(fewest) & (fewest > MAX_FULL_LOADS)).any():
        order = int(orders[is_huge.argmax()])
        cause = f"{model.label(order)} fills over {MAX_FULL_LOADS:,} vehicles, which is the limit"
        raise InstanceError(model.sheet.row_prefix(order) + cause, stop=model.ids[order])
    spare = 1 + (shares.max(axis=0) < 1 / _LARGE_SHARE)
    counts[orders] = np.minimum(most.clip(1, MAX_FULL_LOADS) + spare, model.max_parts[orders])
    return counts
