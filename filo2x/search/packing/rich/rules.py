"""The stops' rules: loads, times, compatibility and order."""

from typing import Any

import numpy as np

from filo2x.engine.rich.evaluator import order
from filo2x.engine.rich.problem import HUGE, NONE
from filo2x.model.data.fleet import Rest
from filo2x.model.data.stops import blank_column
from filo2x.model.parsing.values import Ints
from filo2x.search.packing.layout import Layout
from filo2x.search.packing.rich.columns import Fields, by_node, padded, rings


def pack_loads(layout: Layout) -> Fields:
    model, stops = layout.model, layout.model.stops
    delivery = by_node(layout, stops.delivery)
    fields = {"loads": delivery.shape[1], "delivery": delivery.ravel(), "size": delivery[:, 0]}
    if (
        stops.pickup is not None
        or stops.shipment is not None
        or any(own.max_reloads or any(b.max_load for b in own.breaks) for own in model.types)
    ):
        fields["loads_vary"] = True
        for name, column in (("pickup", stops.pickup), ("shipped", stops.shipment_load)):
            fields[name] = (0 * delivery if column is None else by_node(layout, column)).ravel()
    return fields


def pack_times(layout: Layout, breaks: list[Rest]) -> Fields:
    model, stops = layout.model, layout.model.stops
    fields: Fields = {}
    if model.is_timed or any(
        own.given.max_route_length or own.given.cost_per_service_time for own in model.types
    ):
        fields["service"] = by_node(layout, stops.service).T.ravel()
        if stops.setup is not None:
            fields["setup"] = by_node(layout, stops.setup * model.is_customer[:, None]).T.ravel()
            fields["site"] = by_node(layout, stops.place, -1)
    if not model.is_timed:
        return fields
    hours = np.tile((0.0, np.inf), (len(layout.order) + 1, 1))
    if stops.hours is not None:
        hours[:-1] = stops.hours[layout.order]
    if stops.late_cost is not None and stops.max_lateness is not None:
        fields["due"], fields["late_cost"] = (
            np.minimum(hours[:, 1], HUGE),
            by_node(layout, stops.late_cost),
        )
        hours[:, 1] += by_node(layout, stops.max_lateness)
        fields["least_late_cost"] = float(
            stops.late_cost.min(where=stops.max_lateness > 0, initial=HUGE / 1e100)
        )
    hours = np.vstack([hours, *([rest.windows[0][0], rest.windows[-1][1]] for rest in breaks)])
    if stops.release is not None:
        fields["release"] = by_node(layout, stops.release)
    if stops.max_ride is not None:
        fields["max_ride"] = np.minimum(by_node(layout, stops.max_ride, np.inf), HUGE)
    minds_duration = any(own.minds_duration for own in model.types)
    has_several = stops.windows is not None
    needs_scheduler = bool(breaks or {"due", "max_ride"} & fields.keys())
    needs_scheduler |= has_several and minds_duration
    if has_several or needs_scheduler:
        several = (
            [None] * len(layout.order) if stops.windows is None else stops.windows[layout.order]
        )
        fields |= _windows(hours, [*several, None, *(rest.windows for rest in breaks)])
    return fields | {
        "is_timed": True,
        "minds_duration": minds_duration,
        "needs_scheduler": needs_scheduler,
        "has_several_windows": has_several,
        "opens": hours[:, 0],
        "closes": padded(hours[:, 1]),
    }


def _windows(hours: np.ndarray, several: list[tuple[tuple[float, float], ...] | None]) -> Fields:
    counts = np.array([1 if each is None else len(each) for each in several])
    firsts, windows = np.append(0, np.cumsum(counts)), np.repeat(hours, counts, axis=0)
    for node in np.flatnonzero(counts > 1).tolist():
        windows[firsts[node] : firsts[node + 1]] = several[node]
    windows[firsts[1:] - 1, 1] = hours[:, 1]
    return {
        "first_window": firsts,
        "window_opens": windows[:, 0],
        "window_closes": padded(windows[:, 1]),
    }


def pack_compatibility(layout: Layout) -> Fields:
    """Stops with the same skills and allowed vehicles share a row of the table."""
    model, stops, nodes = layout.model, layout.model.stops, len(layout.order)
    if stops.skills is None and stops.allowed is None:
        return {}
    none = frozenset[str]()
    skills = [none] * nodes if stops.skills is None else stops.skills[layout.order]
    allowed = [None] * nodes if stops.allowed is None else stops.allowed[layout.order]
    rows: dict[tuple[frozenset[str], frozenset[int] | None], int] = {(none, None): 0}
    needs = [rows.setdefault(need, len(rows)) for need in zip(skills, allowed, strict=True)]
    needs[layout.stops :] = [0] * (nodes + 1 - layout.stops)
    offers = [frozenset(own.given.skills) for own in model.types]
    lacking = {
        each: [not each <= offer for offer in offers] for each in {skill for skill, _ in rows}
    }
    barred = np.array([lacking[skill] for skill, _ in rows], dtype=bool)
    for (_, names), row in rows.items():
        if names is not None:
            barred[row] |= ~np.isin(np.arange(len(offers)), list(names))
    return {"need": np.array(needs) * len(offers), "is_barred": barred.ravel()}


def pack_order(layout: Layout) -> Fields:
    model, stops, fields = layout.model, layout.model.stops, Fields()
    if stops.shipment is not None:
        partner = np.append(layout.vertices(model.partner[layout.order]), NONE)
        fields["partner"] = np.where(partner == np.arange(len(partner)), NONE, partner)
    marks: dict[int, Any] = {order.FIRST: stops.is_first, order.LAST: stops.is_last}
    if model.backhauls != "mixed" and stops.pickup is not None:
        marks |= {
            order.DELIVERS: stops.delivery.any(axis=1),
            order.COLLECTS: stops.pickup.any(axis=1),
        }
        fields["strict_backhauls"] = model.backhauls == "strict"
    if traits := [bit * mask for bit, mask in marks.items() if mask is not None]:
        fields["traits"] = by_node(layout, np.sum(traits, axis=0))
    if stops.chain is not None and stops.step is not None and stops.follows is not None:
        customers: Ints = layout.order[: layout.stops]
        vertices = {step: at for at, step in enumerate(stops.step[customers].tolist())}
        earlier = [
            [vertices[s] for s in steps if s in vertices] for steps in stops.follows[customers]
        ]
        fields["chain"] = rings(stops.chain[customers])
        fields["first_earlier"] = np.cumsum([0, *map(len, earlier)])
        fields["earlier"] = np.array([stop for row in earlier for stop in row], dtype=np.int64)
    return fields


def pack_preferences(layout: Layout) -> Fields:
    stops = layout.model.stops
    if stops.change_cost is None and stops.burden is None:
        return {}
    fields: Fields = {"has_preferences": True}
    for name in ("usual_vehicle", "change_cost", "burden"):
        column = getattr(stops, name)
        fields[name] = by_node(
            layout, blank_column(name, stops.delivery) if column is None else column
        )
    return fields
