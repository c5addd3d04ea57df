"""This module restates split orders as several stops, so that a plan visits each stop once.

The first part keeps the order's node, and each further part is a copy of it after all other nodes.
`Stops.order` has the position of each node's order, and `Stops.quantity` the size of each part.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from filo2x.model.data.metric import Metric
from filo2x.model.data.model import Model
from filo2x.model.data.sheet import Sheet
from filo2x.model.instance import Instance, model_of, stated_of, travel_of, with_model
from filo2x.model.parsing.values import Floats, Ints

# For some nodes, the quantities of the parts into which each is split. They add up to its own.
Parts: TypeAlias = Mapping[int, Sequence[float]]
_SHARED_FIELDS = ("delivery", "pickup", "prize")  # the fields of `Stops` that the parts share out


def part_id(order_id: str | int, number: int) -> str | int:
    """Return the id of the part of an order that has this number. Part 1 has the order's id."""
    return order_id if number == 1 else f"{order_id} (part {number})"


def orders_of(model: Model) -> Ints:
    """Return for each node the position of its order: its own, unless it is a later part."""
    return np.arange(len(model.stops)) if model.stops.order is None else model.stops.order


def with_copies(model: Model, copied: Ints) -> Model:
    """Return the model with a copy of each node of `copied` appended, as a part of its order.

    The loads are not shared out, and the sheet's columns do not grow.
    """
    nodes, cache = np.append(np.arange(len(model.stops)), copied), dict[Metric, Any]()
    travels = {travel: travel.take(nodes, cache) for travel in model.travels}
    orders = orders_of(model)
    counts, ids = Counter(orders[orders != np.arange(len(orders))].tolist()), list(model.ids)
    labels = {}
    for node, order in enumerate(orders[copied].tolist(), len(orders)):
        counts[order] += 1
        ids.append(part_id(ids[order], counts[order] + 1))
        labels[node] = order, counts[order] + 1
    return replace(
        model,
        stops=replace(model.stops.take(nodes), order=orders[nodes]),
        types=tuple(replace(vehicle, travel=travels[vehicle.travel]) for vehicle in model.types),
        ids=ids,
        sheet=replace(model.sheet, label_of=_PartLabels(model, labels)),
    )


class _PartLabels:
    """`_PartLabels` names the nodes of a model with copies. Unlike a closure, it can be pickled."""

    def __init__(self, model: Model, parts: Mapping[int, tuple[int, int]]) -> None:
        self.model = model  # the model without the copies
        self.parts = parts  # for each copy, its order and its number

    def __call__(self, node: int) -> str:
        """Return how messages name a node, such as "part 2 of stop 'A'"."""
        if node not in self.parts:
            return self.model.label(node)
        order, number = self.parts[node]
        return f"part {number} of {self.model.label(order)}"


def with_parts(instance: Instance, parts: Parts) -> Instance:
    """Return the instance in which some nodes are split, or itself if `parts` is empty.

    The new nodes follow in the order of `parts`. The nodes may be parts themselves.
    """
    model = model_of(instance)
    if not parts:
        return instance
    assert model.stops.quantity is not None
    copied = np.array([node for node, sizes in parts.items() for _ in sizes[1:]], dtype=np.int64)
    nodes = np.append(np.arange(len(model.stops)), copied)
    quantity, shares = model.stops.quantity[nodes], np.ones(len(nodes))
    changed = np.append(list(parts), np.arange(len(model.stops), len(nodes)))
    firsts = [sizes[0] for sizes in parts.values()]
    sizes = np.array([*firsts, *(size for sizes in parts.values() for size in sizes[1:])])
    shares[changed], quantity[changed] = sizes / quantity[changed], sizes
    split = with_copies(model, copied)
    columns = {name: _shared(getattr(split.stops, name), shares) for name in _SHARED_FIELDS}
    stops = replace(split.stops, quantity=quantity, **columns)
    split = replace(split, stops=stops, sheet=_grown(split.sheet, nodes))
    result = with_model(instance, split)
    if instance.ids is model.ids:  # Otherwise the model is only the rest of the instance's day.
        vars(result).update(_attributes(instance, split, nodes), _whole=whole_orders(instance))
    return result


def whole_orders(instance: Instance) -> Instance:
    """Return the instance from which `with_parts` has made this one, or else this one."""
    whole: Instance = vars(instance).get("_whole", instance)
    return whole


def _shared(column: Floats | None, shares: Floats) -> Floats | None:
    """Return a column of `Stops` times each node's share, without the errors of rounding."""
    if column is None:
        return None
    exact: Floats = (column.T * shares).T
    return np.where(np.isclose(exact, exact.round(), rtol=1e-14, atol=0), exact.round(), exact)


def _grown(sheet: Sheet, nodes: Ints) -> Sheet:
    """Return the sheet whose node i has the row of `nodes[i]`."""
    indexes, rows = nodes.tolist(), sheet.row_numbers
    columns = [[column[node] for node in indexes] for column in sheet.columns]
    numbers = [rows[node] if node < len(rows) else 0 for node in indexes] if len(rows) else ()
    return replace(sheet, columns=columns, row_numbers=numbers)


def _attributes(instance: Instance, model: Model, nodes: Ints) -> dict[str, object]:
    """Return the attributes of an instance whose node i is a part of `nodes[i]`, as in `model`."""
    arrays = {name: getattr(instance, name) for name in ("coords", "latlon", "time_windows")}
    stated = stated_of(instance)
    shared = {name: getattr(model.stops, name) for name in (*_SHARED_FIELDS, "quantity", "order")}
    stops = replace(stated.stops.take(nodes), **shared)
    return {name: None if array is None else array[nodes] for name, array in arrays.items()} | {
        "ids": model.ids,
        "demands": model.stops.delivery.reshape(-1, *instance.demands.shape[1:]),
        "prizes": model.stops.prize,
        "_travel": travel_of(instance).take(nodes, {}),
        "_stated": stated._replace(stops=stops),
    }
