"""Which stops a plan serves: prizes, priorities, and groups of alternatives."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from filo2x.model.constraints.arguments import Given, listed
from filo2x.model.constraints.base import Constraint
from filo2x.model.data.model import Model
from filo2x.model.data.stops import partners
from filo2x.model.errors import InstanceError
from filo2x.model.notices import some
from filo2x.model.parsing import arrays
from filo2x.model.parsing.values import Ints, Mask

MAX_PRIORITY = 1000


class OptionalStops(Constraint):
    def read(self, given: Given) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        partner = partners(given.columns.get("shipment"), given.nodes)
        if given["prizes"] is not None:
            prizes = arrays.per_node("prizes", given["prizes"], given.nodes, math.inf)
            prizes = given.amounts("prizes", prizes, math.inf, "prize")
            # A prize at either end makes a whole shipment optional.
            columns["prize"] = np.where(np.isinf(prizes) & np.isfinite(prizes[partner]), 0, prizes)
        if given["priorities"] is not None:
            ranks = arrays.per_node("priorities", given["priorities"], given.nodes, 0)
            wrong = (ranks < 0) | (ranks > MAX_PRIORITY) | (ranks != np.floor(ranks))
            cause = f"it must be a whole number from 0 to {MAX_PRIORITY}"
            given.refuse("priorities", wrong, ranks, "has priority {}", cause)
            columns["priority"] = ranks.astype(np.int64) * ~given.is_depot
        groups, is_pickup = np.full(given.nodes, -1), given.columns.get("is_pickup")
        for number, members in enumerate(given.items("alternatives")):
            for node in listed("each group of alternatives", members):
                stop = given.stop("alternatives", node)
                stop = stop if is_pickup is None or is_pickup[stop] else int(partner[stop])
                if groups[stop] not in (-1, number):
                    raise InstanceError(f"{given.label(stop)} is in two groups of alternatives")
                groups[stop] = number
        return columns | ({"group": groups} if groups.max() >= 0 else {})

    def plan_fault(self, model: Model, route_of: Ints, vehicles: Sequence[int]) -> str:
        if len(missing := np.flatnonzero((route_of < 0) & model.must_serve)):
            more = f", nor are {len(missing) - 1} others" if len(missing) > 1 else ""
            return f"{model.label(int(missing[0]))} is not visited{more}"
        if (groups := model.stops.group) is None:
            return ""
        visits = np.bincount(groups[(groups >= 0) & (route_of >= 0)], minlength=groups.max() + 1)
        visits = np.append(visits, 1)[groups]  # for each node, of its group
        for wrong, fault in (
            (visits > 1, "more than one of the alternatives {} is visited"),
            ((visits == 0) & model.is_due & (not model.allow_unserved), "none of {} is visited"),
        ):
            if wrong.any():
                members = np.flatnonzero(groups == groups[wrong.argmax()]).tolist()
                return fault.format(some(list(map(model.label, members))))
        return ""

    def ties(self, model: Model) -> Ints | None:
        return model.stops.group


def is_replaced(model: Model, is_served: Mask) -> Mask:
    """Return which nodes are not served because one of their alternatives is."""
    if (groups := model.stops.group) is None:
        return np.zeros(len(is_served), dtype=bool)
    groups = np.maximum(groups, groups[model.partner])
    return ~is_served & np.isin(groups, groups[is_served & (groups >= 0)])
