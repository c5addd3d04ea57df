"""This module states split orders for the rest of a day, and takes over the search's new parts.

In the rest of the day, each part of the earlier plan is an order of its own.
"""

from dataclasses import replace

import numpy as np

from filo2x.model.data.model import Model
from filo2x.model.data.stops import Stops
from filo2x.model.parts import orders_of, split_model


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
