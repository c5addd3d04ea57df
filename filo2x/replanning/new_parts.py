"""This module states split orders for the rest of a day, and takes over the search's new parts.

In the rest of the day, each part of the earlier plan is an order of its own. So the search may put
two on one trip, and those are joined afterwards.
"""

from dataclasses import replace

import numpy as np

from filo2x.model.data.model import Model
from filo2x.model.data.stops import Stops
from filo2x.model.parsing.values import TOLERANCE
from filo2x.model.parts import orders_of, split_model
from filo2x.plan.plan import AnyPlan
from filo2x.plan.promises import promised_stops
from filo2x.plan.restoring import as_given
from filo2x.plan.storing import as_stored, stored_past


def parts_as_orders(stops: Stops, whole: Model, whole_nodes: list[int], aboard: list[int]) -> Stops:
    """Return the stops of the rest of the day, whose node i stands for `whole_nodes[i]`.

    Those that are `aboard` may not be split further. Each part has the prize of its whole order,
    since that is lost if the part is left out.
    """
    if stops.quantity is None or stops.min_part is None:
        return stops
    quantity = np.where(stops.quantity >= 2 * stops.min_part, stops.quantity, 0.0)
    quantity[aboard] = 0
    if stops.prize is not None and whole.stops.prize is not None and stops.order is not None:
        own = np.where(np.isfinite(whole.stops.prize), whole.stops.prize, 0.0)
        of_others = np.bincount(orders_of(whole), own)[orders_of(whole)] - own
        stops = replace(stops, prize=stops.prize + of_others[whole_nodes])
    if not quantity.any():
        return replace(stops, quantity=None, min_part=None, order=None, part=None)
    return replace(stops, quantity=quantity, order=None, part=None)


def with_new_parts(whole: Model, whole_nodes: list[int], rest: Model) -> Model:
    """Return the whole day's model with the parts that a search has added to the `rest` of it.

    Those are the last nodes of both. Each other node i of `rest` stands for `whole_nodes[i]`.
    """
    assert whole.stops.quantity is not None and rest.stops.quantity is not None
    split, stands_for = orders_of(rest)[len(whole_nodes) :], np.array(whole_nodes)
    quantity = np.append(whole.stops.quantity, rest.stops.quantity[len(whole_nodes) :])
    quantity[stands_for[split]] = rest.stops.quantity[split]
    return split_model(whole, np.append(np.arange(len(whole.stops)), stands_for[split]), quantity)


def with_joined_parts(plan: AnyPlan) -> AnyPlan:
    """Return the plan with one visit for an order's parts on a trip, if that is no worse."""
    if not (joins := _joins(plan)):
        return plan
    stored = as_stored(plan, with_times=True)
    parts = dict(stored.parts)
    for gone, kept in joins.items():
        parts[kept] = parts[kept]._replace(quantity=parts[kept].quantity + parts.pop(gone).quantity)
    pairs = zip(stored.routes or (), stored.shown_ids, strict=True)
    stored = stored._replace(
        routes=[[n for n, i in zip(*pair, strict=True) if i not in joins] for pair in pairs],
        ids=[[id_ for id_ in route if id_ not in joins] for route in stored.shown_ids],
        parts=parts,
        past=stored_past(plan),
    )
    joined = as_given(stored, plan.instance)
    before, after = ((len(p.violations), len(p.broken_promises), p.cost) for p in (plan, joined))
    return joined if all(b <= a + TOLERANCE for a, b in zip(before, after, strict=True)) else plan


def _joins(plan: AnyPlan) -> dict[str, str]:
    """Return by id the parts that can join one with a lower number on their trip, and that one.

    A part that is fixed, loaded or promised must keep its quantity and its number.
    """
    model, joins = plan.model, dict[str, str]()
    if (numbers := model.stops.part) is None:
        return joins
    tied = {*plan.facts.fixed_stops, *plan.carriers, *promised_stops(plan).tolist()}
    last_tied = {model.order_of(stop): numbers[stop] for stop in sorted(tied, key=numbers.item)}
    for route in plan.evaluated_routes:
        for trip in route.trips:
            first = dict[int, int]()
            for stop in sorted(set(route.nodes[trip].tolist()) - tied, key=numbers.item):
                kept = first.setdefault(order := model.order_of(stop), stop)
                if kept != stop and numbers[stop] > last_tied.get(order, 0):
                    joins[str(model.ids[stop])] = str(model.ids[kept])
    return joins
