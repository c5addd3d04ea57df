"""The one order in which plans are compared."""

from typing import NamedTuple

import numpy as np

from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Ints, Mask


class Objective(NamedTuple):
    """The lesser is the better. The engine's `Score` is the same, with its cost in steps."""

    missed: int  # the sum of the `weights` of what is not served
    vehicles: int  # 0 unless the fewest are asked for
    cost: float


def weights(model: Model) -> Ints:
    """Return how much it counts to leave out each node.

    One point of priority outweighs any number of stops, and a stop that is due counts one. A
    shipment's weight is at its pickup. Alternatives each have the weight of their whole group.
    """
    stops = model.stops
    weight = model.is_due.astype(np.int64)
    if stops.priority is not None:
        weight += stops.priority * len(stops) * ~model.is_held
    if stops.is_pickup is not None:
        is_single = model.partner == np.arange(len(stops))
        weight = np.where(is_single, weight, (weight + weight[model.partner]) * stops.is_pickup)
    if stops.group is not None:
        heaviest = np.zeros(stops.group.max() + 2, dtype=np.int64)
        np.maximum.at(heaviest, stops.group, weight)
        weight = np.where(stops.group < 0, weight, heaviest[stops.group])
    return weight


def objective(model: Model, is_served: Mask, routes: int, cost: float) -> Objective:
    is_missed, group = ~is_served, model.stops.group
    if group is not None:  # the first member stands for a group with none served
        is_first = np.isin(np.arange(len(group)), np.unique(group, return_index=True)[1])
        is_missed &= (group < 0) | (is_first & ~np.isin(group, group[is_served]))
    missed = int(weights(model)[is_missed].sum())
    return Objective(missed, routes if model.minimize == "vehicles" else 0, cost)
