"""This module defines the objective by which plans are compared."""

from typing import NamedTuple

import numpy as np

from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Ints, Mask


class Objective(NamedTuple):
    """An `Objective` ranks a plan. Its fields are compared in order, and lower is better."""

    unserved_weight: int  # the total importance of the unserved stops; see `unserved_weights`
    num_vehicles: int  # the number of routes with `minimize="vehicles"`, and else 0
    cost: float  # the cost of the routes, plus the prizes of the stops that are left out


def unserved_weights(model: Model) -> Ints:
    """Return for each node the importance of serving it, which has nothing to do with its load.

    An unserved stop adds this number to `Objective.unserved_weight`. A required stop counts 1, an
    optional one 0, and each point of priority adds more than all stops together. The pickup of a
    shipment counts for both ends. Each alternative gets the highest number in its group.
    """
    stops = model.stops
    weight = model.is_required.astype(np.int64)
    if stops.priority is not None:
        weight += stops.priority * len(stops) * ~model.is_excluded
    if stops.is_pickup is not None:
        is_single = model.partner == np.arange(len(stops))
        weight = np.where(is_single, weight, (weight + weight[model.partner]) * stops.is_pickup)
    if stops.group is not None:
        heaviest = np.zeros(stops.group.max() + 2, dtype=np.int64)
        np.maximum.at(heaviest, stops.group, weight)
        weight = np.where(stops.group < 0, weight, heaviest[stops.group])
    return weight


def objective(model: Model, is_served: Mask, num_routes: int, cost: float) -> Objective:
    """Return a plan's rank: (total importance of its unserved stops, vehicles, `cost`).

    `is_served` marks the nodes that the plan serves. An unserved group of alternatives counts once.
    The vehicles are `num_routes` with `minimize="vehicles"`, and else 0. Lower is better.
    """
    is_missed, group = ~is_served, model.stops.group
    if group is not None:  # An unserved group of alternatives counts once, at its first member.
        is_first = np.isin(np.arange(len(group)), np.unique(group, return_index=True)[1])
        is_missed &= (group < 0) | (is_first & ~np.isin(group, group[is_served]))
    unserved_weight = int(unserved_weights(model)[is_missed].sum())
    return Objective(unserved_weight, num_routes if model.minimize == "vehicles" else 0, cost)
