"""This module defines the objective by which plans are compared."""

from typing import NamedTuple, TypeVar

import numpy as np

from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Floats, Ints, Mask

Values = TypeVar("Values", Ints, Floats)


class Objective(NamedTuple):
    """An `Objective` ranks a plan. Its fields are compared in order, and lower is better."""

    unserved_weight: int  # the total importance of the unserved stops; see `unserved_weights`
    num_vehicles: int  # the number of routes with `minimize="vehicles"`, and else 0
    cost: float  # the cost of the routes, plus the prizes of the stops that are left out


def unserved_weights(model: Model) -> Ints:
    """Return for each node the importance of serving it, which has nothing to do with its load.

    An unserved stop adds this number to `Objective.unserved_weight`. A required stop counts 1, an
    optional one 0, and each point of priority adds more than all stops together. The pickup of a
    shipment counts for both ends. An alternative is required if any of its group is, but has
    its own priority. A stop with a status, such as "cancelled", counts 0.
    """
    stops = model.stops
    weight = _highest_in_group(_by_request(model, model.is_required.astype(np.int64)), stops.group)
    if stops.priority is not None:
        weight = weight + _by_request(model, stops.priority * len(stops) * ~model.is_excluded)
    return weight


def group_weights(model: Model) -> Ints:
    """Return for each node the highest of the `unserved_weights` among it and its alternatives."""
    return _highest_in_group(unserved_weights(model), model.stops.group)


def _by_request(model: Model, values: Values) -> Values:
    """Return the nodes' values, with those of a shipment's two ends added up at its pickup."""
    if (is_pickup := model.stops.is_pickup) is None:
        return values
    is_single = model.partner == np.arange(len(values))
    return np.where(is_single, values, (values + values[model.partner]) * is_pickup)


def request_prizes(model: Model) -> Floats:
    """Return for each node what it costs to leave out the single stop or shipment that it begins.

    The pickup of a shipment has the prizes of both ends. Each alternative gets the highest prize in
    its group. The result is 0 for a shipment's delivery, and a required stop or one that is out of
    the planning (such as "cancelled") adds no prize.
    """
    return _highest_in_group(_by_request(model, _stop_prizes(model)), model.stops.group)


def forgone_prizes(model: Model, is_served: Mask) -> Floats:
    """Return for each node the prize that a plan pays for leaving it out; 0 if it `is_served`.

    A group of alternatives pays its highest prize if none of it is served, and else nothing. That
    prize is put on the group's first node. A required stop, and one that is out of the planning
    (such as "cancelled"), pay 0.
    """
    if model.stops.prize is None:
        return np.zeros(len(is_served))
    groups = model.group_of
    prizes = np.where(~is_served & (groups < 0), _stop_prizes(model), 0.0)
    if (group := model.stops.group) is not None:
        missed = np.flatnonzero((group >= 0) & ~np.isin(group, groups[is_served]))
        firsts = missed[np.unique(group[missed], return_index=True)[1]]
        prizes[firsts] = request_prizes(model)[firsts]
    return prizes


def _stop_prizes(model: Model) -> Floats:
    """Return each node's prize, or 0 for a depot and a stop that is required, done or cancelled.

    Any other status that keeps a stop out of the planning, such as "failed", gives 0 too.
    """
    if (prizes := model.stops.prize) is None:
        return np.zeros(len(model.stops))
    return np.where(model.is_customer & ~model.is_excluded & np.isfinite(prizes), prizes, 0.0)


def _highest_in_group(values: Values, groups: Ints | None) -> Values:
    """Return `values`, none negative, with each raised to the highest in its group.

    `groups` holds each node's label, or -1 for none. It is None if there are no groups.
    """
    if groups is None:
        return values
    highest = np.zeros(groups.max() + 2, dtype=values.dtype)
    np.maximum.at(highest, groups, values)
    return np.where(groups < 0, values, highest[groups])


def objective(model: Model, is_served: Mask, num_routes: int, cost: float) -> Objective:
    """Return a plan's rank: (total importance of its unserved stops, vehicles, `cost`).

    `is_served` marks the nodes that the plan serves. A group of alternatives counts its highest
    importance, less that of the one that is served. The vehicles are `num_routes` with
    `minimize="vehicles"`, and else 0. Lower is better.
    """
    is_missed, group, unserved_weight = ~is_served, model.stops.group, 0
    if group is not None:
        is_first = np.isin(np.arange(len(group)), np.unique(group, return_index=True)[1])
        is_missed = np.where(group < 0, is_missed, is_first)
        best_served = _highest_in_group(unserved_weights(model) * is_served, group)
        unserved_weight -= int(best_served[is_first & (group >= 0)].sum())
    if (order := model.stops.order) is not None:  # A split order counts once, if it lacks a part.
        missed = np.flatnonzero(is_missed)
        is_missed[np.delete(missed, np.unique(order[missed], return_index=True)[1])] = False
    unserved_weight += int(group_weights(model)[is_missed].sum())
    return Objective(unserved_weight, num_routes if model.minimize == "vehicles" else 0, cost)
