"""This module packs the stops' loads, times, compatibility, order and preferences."""

from typing import Any

import numpy as np

from filo2x.engine.rich.evaluator import order
from filo2x.engine.rich.problem import HUGE, NONE
from filo2x.model.constraints.grouping import value_labels
from filo2x.model.data.stops import blank_column
from filo2x.model.parsing.values import Ints
from filo2x.search.packing.layout import NodeLayout
from filo2x.search.packing.rich.columns import FieldValues, by_node, cyclic_links, with_tolerance

_MIN_SHARED_ENDS = 3  # the fewest pickups, or deliveries, at one place that are kept in groups


def pack_loads(layout: NodeLayout) -> FieldValues:
    """Return the engine's fields for the stops' deliveries, and if needed their other loads.

    The pickups, the shipments' loads and `loads_vary` are included only if the engine must follow
    the load along a route: with pickups, shipments, reloads, or breaks with a load limit.
    """
    model, stops = layout.model, layout.model.stops
    delivery = by_node(layout, stops.delivery)
    fields = {"num_loads": delivery.shape[1], "delivery": delivery.ravel()}
    fields["demand"] = delivery[:, 0]
    breaks = (spec for vehicle in model.types for spec in vehicle.breaks)
    fleet_needs_loads = model.reload_depots or any(spec.max_load for spec in breaks)
    if stops.pickup is not None or stops.shipment is not None or fleet_needs_loads:
        fields["loads_vary"] = True
        for name, column in (("pickup", stops.pickup), ("shipment_load", stops.shipment_load)):
            fields[name] = (0 * delivery if column is None else by_node(layout, column)).ravel()
    return fields


def pack_times(layout: NodeLayout, fleet: list[FieldValues]) -> FieldValues:
    """Return the fields for service times, time windows, lateness, release and ride times.

    `fleet` holds the packed vehicle types. Times that no constraint or cost depends on are left
    out.
    """
    model, stops = layout.model, layout.model.stops
    fields: FieldValues = {}
    if model.counts_service:
        fields["service"] = by_node(layout, stops.service).T.ravel()
        if stops.setup is not None:
            fields["setup"] = by_node(layout, stops.setup * model.is_customer[:, None]).T.ravel()
            fields["site"] = by_node(layout, stops.place, -1)
    if not model.is_timed:
        return fields
    bounds = np.tile((0.0, np.inf), (len(layout.order) + 1, 1))  # earliest and latest start
    if stops.tw_bounds is not None:
        bounds[:-1] = stops.tw_bounds[layout.order]
    if stops.late_cost is not None and stops.max_lateness is not None:
        fields["due_time"] = np.minimum(bounds[:, 1], HUGE)
        fields["late_cost"] = by_node(layout, stops.late_cost)
        bounds[:, 1] += by_node(layout, stops.max_lateness)
        min_late_cost = stops.late_cost.min(where=stops.max_lateness > 0, initial=HUGE / 1e100)
        fields["min_late_cost"] = float(min_late_cost)
    if stops.release is not None:
        fields["release"] = by_node(layout, stops.release)
    if stops.max_ride is not None:
        fields["max_ride"] = np.minimum(by_node(layout, stops.max_ride, np.inf), HUGE)
    has_duration_terms = any(vehicle.has_duration_terms for vehicle in model.types)
    has_several_windows = stops.windows is not None
    may_schedule = any(v["needs_scheduler"] or "max_unscheduled_driving" in v for v in fleet)
    if has_several_windows or may_schedule:
        lists = [None] * len(layout.order) if stops.windows is None else stops.windows[layout.order]
        fields |= _pack_windows(bounds, [*lists, None])
    return fields | {
        "is_timed": True,
        "has_duration_terms": has_duration_terms,
        "has_several_windows": has_several_windows,
        "tw_early": bounds[:, 0],
        "tw_late": with_tolerance(bounds[:, 1]),
    }


def _pack_windows(
    bounds: np.ndarray, window_lists: list[tuple[tuple[float, float], ...] | None]
) -> FieldValues:
    """Return the fields that list all nodes' time windows, one node after another.

    `window_lists` has each node's (opening, closing) pairs, or None if its one window is its row of
    `bounds`, which has the earliest and latest start. A node's last window always ends at its
    latest start, which includes any allowed lateness. Closings get the tolerance for rounding.
    """
    counts = np.array([1 if windows is None else len(windows) for windows in window_lists])
    starts, windows = np.append(0, np.cumsum(counts)), np.repeat(bounds, counts, axis=0)
    for node in np.flatnonzero(counts > 1).tolist():
        windows[starts[node] : starts[node + 1]] = window_lists[node]
    windows[starts[1:] - 1, 1] = bounds[:, 1]
    return {
        "first_window": starts,
        "window_early": windows[:, 0],
        "window_late": with_tolerance(windows[:, 1]),
    }


def pack_compatibility(layout: NodeLayout) -> FieldValues:
    """Return the table of which vehicle types may not serve which stops, and each node's offset.

    Stops with the same skills and allowed vehicles share a row. Row 0 bars no vehicle type. The
    offset is where the node's row starts in the flat table. The result is empty if the stops have
    neither skills nor allowed vehicles.
    """
    model, stops, nodes = layout.model, layout.model.stops, len(layout.order)
    if stops.skills is None and stops.allowed is None:
        return {}
    no_skills = frozenset[str]()
    skills = [no_skills] * nodes if stops.skills is None else stops.skills[layout.order]
    allowed = [None] * nodes if stops.allowed is None else stops.allowed[layout.order]
    rows: dict[tuple[frozenset[str], frozenset[int] | None], int] = {(no_skills, None): 0}
    row_of = [rows.setdefault(key, len(rows)) for key in zip(skills, allowed, strict=True)]
    row_of[layout.num_stops :] = [0] * (nodes + 1 - layout.num_stops)
    offers = [frozenset(vehicle.spec.skills) for vehicle in model.types]
    skill_sets = {needed for needed, _ in rows}
    lacking = {needed: [not needed <= offer for offer in offers] for needed in skill_sets}
    barred = np.array([lacking[needed] for needed, _ in rows], dtype=bool)
    for (_, allowed_types), row in rows.items():
        if allowed_types is not None:
            barred[row] |= ~np.isin(np.arange(len(offers)), list(allowed_types))
    return {"barred_offset": np.array(row_of) * len(offers), "is_barred": barred.ravel()}


def pack_order(layout: NodeLayout) -> FieldValues:
    """Return the fields for shipment partners, first and last stops, backhauls and precedences.

    Only the rules that the model has get fields, so the result may be empty.
    """
    model, stops, fields = layout.model, layout.model.stops, FieldValues()
    if stops.shipment is not None:
        partner = np.append(layout.vertices(model.partner[layout.order]), NONE)
        fields["partner"] = np.where(partner == np.arange(len(partner)), NONE, partner)
    masks: dict[int, Any] = {order.FIRST: stops.is_first, order.LAST: stops.is_last}
    if model.backhauls != "mixed" and stops.pickup is not None:
        masks[order.DELIVERS] = stops.delivery.any(axis=1)
        masks[order.PICKS_UP] = stops.pickup.any(axis=1)
        fields["strict_backhauls"] = model.backhauls == "strict"
    if flags := [bit * mask for bit, mask in masks.items() if mask is not None]:
        fields["order_flags"] = by_node(layout, np.sum(flags, axis=0))
    if stops.chain is not None:
        assert stops.precedence_rank is not None and stops.earlier_ranks is not None
        customers: Ints = layout.order[: layout.num_stops]
        ranks, earlier_ranks = stops.precedence_rank[customers], stops.earlier_ranks[customers]
        vertex_of = {rank: vertex for vertex, rank in enumerate(ranks.tolist())}
        earlier = [[vertex_of[rank] for rank in row if rank in vertex_of] for row in earlier_ranks]
        fields["next_in_chain"] = cyclic_links(stops.chain[customers])
        fields["first_predecessor"] = np.cumsum([0, *map(len, earlier)])
        fields["predecessors"] = np.array([stop for row in earlier for stop in row], dtype=np.int64)
    return fields


def pack_shared_ends(layout: NodeLayout) -> FieldValues:
    """Return the field for the places that several shipments go to or come from, if there are any.

    The engine's numbering has the stops at one place next to each other.
    """
    model, nodes = layout.model, layout.order[: layout.num_stops]
    if model.stops.is_pickup is None:
        return {}
    is_new_place = np.append(True, model.travel.distances(nodes[:-1], nodes[1:]) > 0)
    place, is_end = np.cumsum(is_new_place) - 1, model.partner[nodes] != nodes
    kind = 2 * place + model.stops.is_pickup[nodes]  # Pickups and deliveries are counted apart.
    is_shared = is_end & (np.bincount(kind, is_end)[kind] >= _MIN_SHARED_ENDS)
    if not is_shared.any():
        return {}
    labels = np.full(len(layout.order) + 1, NONE)
    labels[: len(nodes)] = np.where(is_shared, place, NONE)
    return {"shared_end": labels}


def pack_grouping(layout: NodeLayout) -> FieldValues:
    """Return the fields for the calls and for the kinds of goods, where the model has those."""
    model, stops, fields = layout.model, layout.model.stops, FieldValues()
    if stops.call is not None:
        calls = by_node(layout, stops.call, -1)
        _, firsts, labels = np.unique(calls, return_index=True, return_inverse=True)
        fields["call"] = np.where(calls < 0, NONE, firsts[labels])
    if stops.apart is not None:
        kinds, change = value_labels(stops.apart), -model.is_aboard.astype(np.int64)
        if stops.is_pickup is not None:
            is_paired = model.partner != np.arange(len(stops))
            change[is_paired] = np.where(stops.is_pickup, 1, -1)[is_paired]
        fields["goods_kind"] = by_node(layout, kinds, NONE)
        fields["kind_change"] = by_node(layout, change * (kinds >= 0))
    return fields


def pack_parts(layout: NodeLayout, packed: FieldValues) -> FieldValues:
    """Return the fields for split orders, if any. `packed` holds those for loads and requests."""
    stops, nodes = layout.model.stops, layout.order[: layout.num_stops]
    if stops.order is None or stops.quantity is None or stops.min_part is None:
        return {}
    quantity, is_first = stops.quantity[nodes], packed["request"] == np.arange(len(nodes))
    sizes = np.repeat(by_node(layout, stops.quantity).clip(min=1), packed["num_loads"])
    return {
        "next_part": cyclic_links(stops.order[nodes]),
        "order_units": quantity.astype(np.int64),
        "min_units": stops.min_part[nodes].astype(np.int64),
        "odd_units": quantity % 1 * is_first,
    } | {f"unit_{name}": packed[name] / sizes for name in ("delivery", "pickup") if name in packed}


def pack_preferences(layout: NodeLayout) -> FieldValues:
    """Return the fields for keeping stops on their usual vehicles, and for balancing workloads.

    The result is empty if the stops have neither a cost for changing vehicle nor a workload.
    """
    stops = layout.model.stops
    if stops.change_cost is None and stops.workload is None:
        return {}
    fields: FieldValues = {"has_preferences": True}
    for name in ("usual_vehicle", "change_cost", "workload"):
        column = getattr(stops, name)
        if column is None:
            column = blank_column(name, stops.delivery)
        fields[name] = by_node(layout, column)
    return fields
