"""This module splits the orders of an instance as a stored plan does, and checks those parts."""

import math
from collections import defaultdict
from itertools import chain
from typing import Literal, TypeAlias

from filo2x.input.plans.stored import StoredPart, StoredPlan
from filo2x.model.data.model import Model
from filo2x.model.errors import SolutionError
from filo2x.model.instance import Instance, model_of
from filo2x.model.notices import list_briefly, warn
from filo2x.model.parts import part_at, quantities_of, whole_orders, with_parts
from filo2x.plan.stored_names import find_nodes

_Sizes: TypeAlias = dict[str, float]  # the quantities of an order's parts, by their stored ids
_REST = ""  # stands for the id of a part that has what the stored ones lack
_TOLERANCE = 1e-6  # the most by which a file rounds a quantity


def stored_parts(model: Model) -> dict[str, StoredPart]:
    """Return each of a model's parts by its id."""
    parts = {}
    for node in () if model.stops.part is None else model.stops.part.nonzero()[0].tolist():
        number, quantity = part_at(model, node)
        parts[str(model.ids[node])] = StoredPart(
            str(model.order_id(node)), number or 0, quantity or 0
        )
    return parts


def with_stored_parts(
    instance: Instance, stored: StoredPlan, use: Literal["given", "start", "past"] = "given"
) -> tuple[Instance, StoredPlan]:
    """Return the instance with the parts of a stored plan, and that plan with their nodes.

    For a plan that is taken as "given", raise `SolutionError` unless its parts are valid. If they
    are too few, what they lack becomes an unserved part. The parts of a "start" are fitted to
    their orders instead. So are those of a plan that has a "past", but none of them may grow, and
    none that it has fixed may shrink.
    """
    instance = whole_orders(instance)
    if not (stored.parts or (stored.record and stored.record.parts)):
        return instance, stored
    model, nodes = model_of(instance), _nodes_of_orders(stored, instance)
    by_order, served = defaultdict[int, _Sizes](dict), set(chain.from_iterable(stored.shown_ids))
    for id_, part in sorted(stored.parts.items(), key=lambda item: item[1].number):
        is_known = part.order in nodes and model.is_customer[nodes[part.order]]
        if is_known and (part.number or use == "given"):
            by_order[nodes[part.order]][id_] = part.quantity
    lines = chain.from_iterable((stored.record or stored).timetables)
    starts = dict.fromkeys(served, 0.0) | {s.id: s.start for s in lines if s.id and s.id in served}
    parts, part_nodes, totals = {}, dict[str, int](), quantities_of(model)
    next_node, refitted = len(model.stops), list[str]()
    for order, stated in by_order.items():
        sizes = _completed(stated, totals[order], served)
        if fault := _fault(model, order, totals[order], sizes):
            if use == "given":
                raise SolutionError(f"{model.label(order)} {fault}", stop=model.ids[order])
            by_time = sorted(stated, key=lambda id_: starts.get(id_, math.inf))
            sizes = _fitted(model, order, totals[order], stated, by_time)
            if use == "past" and any(int(sizes.get(id_, 0)) > stated[id_] for id_ in stated):
                cause = f"{model.label(order)} {fault}, and the day's parts cannot be made larger"
                advice = "plan it as it was, and give any further load a stop of its own"
                raise SolutionError(f"{cause}; {advice}", stop=model.ids[order])
            fixed = stated.keys() & (stored.past.fixed_stops if stored.past else ())
            if use == "past" and any(sizes.get(id_, 0) < int(stated[id_]) for id_ in fixed):
                cause = f"{model.label(order)} {fault}, and more of it is done or under way"
                raise SolutionError(f"{cause}; plan it as it was", stop=model.ids[order])
            refitted.append(repr(model.ids[order]))
        part_nodes |= zip(sizes, [order, *range(next_node, next_node + len(sizes))], strict=False)
        if len(sizes) > 1:
            parts[order], next_node = _exact(sizes, totals[order]), next_node + len(sizes) - 1
    if refitted:
        warn(f"the initial plan's parts of {list_briefly(refitted)} are changed to fit the orders")
    part_nodes.pop(_REST, None)
    if (record := stored.record) is not None:
        record = record._replace(nodes=_nodes_of_orders(record, instance) | part_nodes)
    return with_parts(instance, parts), stored._replace(nodes=nodes | part_nodes, record=record)


def _nodes_of_orders(stored: StoredPlan, instance: Instance) -> dict[str, int]:
    """Return what `find_nodes` does for the whole orders, even if the plan goes by position."""
    if (nodes := find_nodes(stored, instance)) is not None:
        return nodes
    nodes = {} if stored.is_by_position else {str(i): n for n, i in enumerate(instance.ids)}
    routes = chain.from_iterable(stored.routes or ())
    for id_, node in zip(chain.from_iterable(stored.shown_ids), routes, strict=False):
        if 0 <= node < len(instance.ids):
            nodes[stored.parts[id_].order if id_ in stored.parts else id_] = node
    return nodes


def _completed(stated: _Sizes, total: float, served: set[str]) -> _Sizes:
    """Return an order's parts, of which the unserved ones have just what the others lack."""
    if abs(sum(stated.values()) - total) < _TOLERANCE:
        return stated
    rest = total - sum(size for id_, size in stated.items() if id_ in served)
    last = next((id_ for id_ in stated if id_ not in served), _REST)
    sizes = stated | {last: rest}
    return {id_: s for id_, s in sizes.items() if id_ in served or (id_ == last and s > _TOLERANCE)}


def _fault(model: Model, order: int, total: float, sizes: _Sizes) -> str:
    """Return what is wrong with these parts of an order, in words that follow its name; or ""."""
    listed = " + ".join(f"{size:.12g}" for id_, size in sizes.items() if id_ != _REST)
    planned = f"has the quantity {total:.12g}, but is planned with {listed}"
    if abs(sum(sizes.values()) - total) > _TOLERANCE:
        return planned
    if len(sizes) == 1:
        return ""
    if model.stops.min_part is None or model.max_parts[order] < 2:
        return f"{planned}, and may not be split"
    units = [math.floor(size + _TOLERANCE) for size in sizes.values()]
    if sum(units) != int(total) or sum(map(_has_fraction, sizes.values())) > 1:
        return f"{planned}; its parts must be whole units"
    if min(units) < (least := model.stops.min_part[order]):
        return f"{planned}; each of its parts must be at least {least:g}"
    return ""


def _has_fraction(size: float) -> bool:
    """Return whether a stored quantity is no whole number."""
    return abs(size - round(size)) > _TOLERANCE


def _exact(sizes: _Sizes, total: float) -> list[float]:
    """Return the sizes of valid parts without their errors of rounding."""
    return [
        math.floor(size) + total % 1 if _has_fraction(size) else round(size)
        for size in sizes.values()
    ]


def _fitted(model: Model, order: int, total: float, stated: _Sizes, by_time: list[str]) -> _Sizes:
    """Return valid parts of an order that are near to the `stated` ones.

    `by_time` lists those as they are served. The earliest keep their sizes as far as they can.
    """
    if model.stops.min_part is None or model.max_parts[order] < 2:
        return {by_time[0]: total}
    least, left, sizes = model.stops.min_part[order], int(total), dict[str, float]()
    for id_ in (*by_time, _REST):
        if (units := min(left, int(stated.get(id_, left)))) >= least:
            sizes[id_], left = units, left - units
    sizes[next(reversed(sizes))] += left + total % 1
    return {id_: sizes[id_] for id_ in (*stated, _REST) if id_ in sizes}
