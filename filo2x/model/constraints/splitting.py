"""This module reads which orders may be split between routes, and into what units."""

from typing import Any

import numpy as np

from filo2x.model.constraints.arguments import InstanceArgs, is_blank
from filo2x.model.constraints.base import Constraint
from filo2x.model.data.model import Model
from filo2x.model.data.stops import Stops
from filo2x.model.errors import wrong_value
from filo2x.model.parsing.values import Floats, Ints, Mask, checked_flag


class SplitConstraint(Constraint):
    """An order that may be split is served in parts, each of at least `min_part` whole units.

    A plan has each part as a stop of its own, so the other constraints check the parts.
    """

    def read(self, args: InstanceArgs) -> dict[str, Any]:
        """Return the fields "quantity" and "min_part", if any order is large enough to be split.

        A stop that a shipment, a precedence, `together` or alternatives tie to another is not.
        """
        may_split, stops = _flags(args), Stops(**args.columns)
        if args["min_part"] is not None and not may_split.any():
            raise wrong_value("min_part", "needs `split`")
        if not may_split.any():
            return {}
        least = 1 if args["min_part"] is None else args["min_part"]
        min_part = np.ceil(args.amounts("min_part", least, 1.0, "least part")).clip(min=1)
        for labels in (stops.shipment, stops.chain, stops.group):
            may_split &= True if labels is None else labels < 0
        quantity = _quantities(stops)
        quantity = np.where(may_split & (quantity >= 2 * min_part), quantity, 0.0)
        return {"quantity": quantity, "min_part": min_part} if quantity.any() else {}

    def linked_groups(self, model: Model) -> Ints | None:
        """Return the labels that link the parts of each order, or None if there are none."""
        return model.stops.order


def _flags(args: InstanceArgs) -> Mask:
    """Return for each node whether the argument `split` allows splitting it."""
    if isinstance(args["split"], bool | np.bool_):
        return ~args.is_depot & args["split"]
    flags = (not is_blank(f) and checked_flag("split", f) for f in args.by_node("split"))
    return ~args.is_depot & np.fromiter(flags, dtype=bool)


def _quantities(stops: Stops) -> Floats:
    """Return the load in which each node's parts are counted; 0 if it has no load.

    That is its smallest load that is a whole number, such as its pallets and not its kilograms. If
    none is whole, it is the largest.
    """
    loads = stops.delivery if stops.pickup is None else np.hstack([stops.delivery, stops.pickup])
    smallest = loads.min(axis=1, where=(loads > 0) & (loads % 1 == 0), initial=np.inf)
    return np.where(smallest < np.inf, smallest, loads.max(axis=1))
