"""This module restates split orders as several stops, so that a plan visits each stop once.

A plan that splits orders belongs to an instance of its own, which has a node for each *part*. The
first part keeps the order's node, and each further part is a copy of it after the other nodes.
`Stops.order` has the position of each node's order in the instance of the whole orders,
`Stops.part` the number of each part, and `Stops.quantity` its size.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from filo2x.model.constraints.splitting import order_sizes, part_id
from filo2x.model.data.metric import Metric
from filo2x.model.data.model import Model
from filo2x.model.data.sheet import Sheet
from filo2x.model.instance import Instance, model_of, stated_of, travel_of, with_model
from filo2x.model.parsing.values import Floats, Ints, int_if_whole

# For some nodes, the quantities of the parts into which each is split. They add up to its own.
Parts: TypeAlias = Mapping[int, Sequence[float]]
_SHARED_FIELDS = ("delivery", "pickup", "prize")  # the fields of `Stops` that the parts share out


def orders_of(model: Model) -> Ints:
    """Return for each node the position of its order: its own, unless it is a later part."""
    return np.arange(len(model.stops)) if model.stops.order is None else model.stops.order


def quantities_of(model: Model) -> list[float]:
    """Return the size of each part, and of each whole order in the unit of any parts of it."""
    sizes, stops = order_sizes(model.stops, model.sheet.load_units), model.stops
    if stops.quantity is not None:
        sizes = np.where(stops.quantity > 0, stops.quantity, sizes)
    return list(map(int_if_whole, sizes.tolist()))


def part_at(model: Model, node: int | None) -> tuple[int, float] | tuple[None, None]:
    """Return the number and the quantity of the part at a node, or two Nones if it is no part."""
    part, quantity = model.stops.part, model.stops.quantity
    if node is None or part is None or quantity is None or not part[node]:
        return None, None
    return int(part[node]), int_if_whole(round(float(quantity[node]), 9))


def with_copies(model: Model, copied: Ints) -> Model:
    """Return the model with a copy of each node of `copied` appended, as a part of its order.

    The loads are not shared out, and the sheet does not grow.
    """
    return _taken(model, np.append(np.arange(len(model.stops)), copied))


def _taken(model: Model, nodes: Ints) -> Model:
    """Return the model whose node i is a copy of `nodes[i]`. The depots must keep their places."""
    cache = dict[Metric, Any]()
    travels = {travel: travel.take(nodes, cache) for travel in model.travels}
    return replace(
        model,
        stops=replace(model.stops.take(nodes), order=orders_of(model)[nodes]),
        types=tuple(replace(vehicle, travel=travels[vehicle.travel]) for vehicle in model.types),
        ids=[model.ids[node] for node in nodes.tolist()],
    )


def split_model(model: Model, nodes: Ints, quantity: Floats) -> Model:
    """Return the model whose node i is `nodes[i]`, or a part of it that has `quantity[i]`.

    The nodes of `model` may be parts themselves. An order's parts are numbered as they come.
    """
    assert model.stops.quantity is not None
    split, old = _taken(model, nodes), model.stops.quantity[nodes]
    orders, order_ids = orders_of(split), model.order_ids
    part, ids, counts = np.zeros(len(nodes), dtype=np.int64), list(split.ids), Counter[int]()
    for node in np.flatnonzero(np.bincount(orders)[orders] > 1).tolist():
        counts[order := int(orders[node])] += 1
        part[node], ids[node] = counts[order], part_id(order_ids[order], counts[order])
    shares = np.divide(quantity, old, out=np.ones(len(nodes)), where=part > 0)
    columns: dict[str, Any] = {
        name: _shared(getattr(split.stops, name), shares) for name in _SHARED_FIELDS
    }
    stops = replace(split.stops, quantity=np.where(part > 0, quantity, old), part=part, **columns)
    sheet = replace(_sheet_for(model.sheet, nodes, shares), order_ids=order_ids)
    return replace(split, stops=stops, ids=ids, sheet=sheet)


def split_like(whole: Model, example: Model) -> Model:
    """Return a model of whole orders with the parts of `example`, which then numbers its nodes.

    Any orders that `example` lacks must be the last of `whole`, and they stay the last.
    """
    orders, quantity = example.stops.order, example.stops.quantity
    if orders is None or quantity is None:
        return whole
    further = np.arange(orders.max() + 1, len(whole.stops))
    return split_model(whole, np.append(orders, further), np.pad(quantity, (0, len(further))))


def with_parts(instance: Instance, parts: Parts) -> Instance:
    """Return the instance in which some nodes are split, or itself if `parts` is empty.

    The new nodes follow in the order of `parts`. The nodes may be parts themselves.
    """
    if not parts:
        return instance
    model = model_of(instance)
    copied = [node for node, sizes in parts.items() for _ in sizes[1:]]
    assert model.stops.quantity is not None
    quantity = np.append(model.stops.quantity, [s for sizes in parts.values() for s in sizes[1:]])
    quantity[list(parts)] = [sizes[0] for sizes in parts.values()]
    split = split_model(model, np.append(np.arange(len(model.stops)), copied), quantity)
    if instance.ids is not model.ids:  # The model is only the rest of the instance's day.
        return with_model(instance, split)
    return with_split_model(instance, split)


def with_split_model(instance: Instance, model: Model) -> Instance:
    """Return the instance for a model that has the orders of `instance`, split in any way."""
    if model is model_of(instance):
        return instance
    whole, orders = whole_orders(instance), model.stops.order
    result = with_model(whole, model)
    if orders is not None:
        vars(result).update(_attributes(whole, model, orders), _whole=whole)
    return result


def whole_orders(instance: Instance) -> Instance:
    """Return the instance of the whole orders whose parts this one has, or else this one."""
    whole: Instance = vars(instance).get("_whole", instance)
    return whole


def _shared(column: Floats | None, shares: Floats) -> Floats | None:
    """Return a column of numbers times each node's share, without the errors of rounding."""
    if column is None:
        return None
    exact: Floats = (column.T * shares).T
    return np.where(np.isclose(exact, exact.round(), rtol=1e-14, atol=0), exact.round(), exact)


def _sheet_for(sheet: Sheet, nodes: Ints, shares: Floats) -> Sheet:
    """Return the sheet whose node i has the cells of `nodes[i]`, with `shares[i]` of its loads."""
    indexes = nodes.tolist()
    columns: list[Any] = [
        column[nodes] if isinstance(column, np.ndarray) else [column[node] for node in indexes]
        for column in sheet.columns
    ]
    for index in sheet.load_columns if columns else ():
        for node in np.flatnonzero(shares != 1).tolist():
            if isinstance(cell := columns[index][node], float):
                columns[index][node] = float(f"{cell * shares[node]:.12g}")
    return replace(sheet, columns=columns)


def _attributes(whole: Instance, model: Model, orders: Ints) -> dict[str, object]:
    """Return the attributes of the instance of `model`, whose nodes have these `orders`."""
    arrays = {name: getattr(whole, name) for name in ("coords", "latlon", "time_windows")}
    stated = stated_of(whole)
    return {name: None if array is None else array[orders] for name, array in arrays.items()} | {
        "ids": model.ids,
        "demands": model.stops.delivery.reshape(-1, *whole.demands.shape[1:]),
        "prizes": model.stops.prize,
        "_travel": travel_of(whole).take(orders, {}),
        "_stated": stated._replace(stops=stated.stops.take(orders)),
    }
