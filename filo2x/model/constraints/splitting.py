"""This module reads which orders may be split between routes, and into what units."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from filo2x.model.constraints.arguments import InstanceArgs, is_blank
from filo2x.model.constraints.base import Constraint
from filo2x.model.data.model import Model
from filo2x.model.data.stops import Stops
from filo2x.model.errors import wrong_value
from filo2x.model.parsing.units import unit_named
from filo2x.model.parsing.values import Floats, Ints, Mask, checked_flag

_PART_ID = re.compile(r"(.*) \(part [1-9][0-9]*\)", re.DOTALL)


class SplitConstraint(Constraint):
    """An order that may be split is served in parts, each of at least `min_part` whole units.

    A plan has each part as a stop of its own, so the other constraints check the parts.
    """

    def read(self, args: InstanceArgs) -> dict[str, Any]:
        """Return the fields "quantity" and "min_part", if any order is large enough to be split.

        A stop that a shipment, a precedence, `together` or alternatives tie to another is not.
        """
        may_split, stops = _flags(args), Stops(**args.columns)
        if args["min_part"] is not None and args["split"] is False:
            raise wrong_value("min_part", "needs `split`")
        if not may_split.any():
            return {}
        least = 1 if args["min_part"] is None else args["min_part"]
        min_part = np.ceil(args.amounts("min_part", least, 1.0, "least part")).clip(min=1)
        may_split &= is_untied(stops)
        _refuse_unclear_ids(args, may_split)
        quantity = order_sizes(stops, args.load_units or args.load_names)
        quantity = np.where(may_split & (quantity >= 2 * min_part), quantity, 0.0)
        return {"quantity": quantity, "min_part": min_part} if quantity.any() else {}

    def linked_groups(self, model: Model) -> Ints | None:
        """Return the labels that link the parts of each order, or None if there are none."""
        return model.stops.order


def part_id(order_id: str | int, number: int) -> str:
    """Return the id of a part of an order, such as "A17 (part 2)"."""
    return f"{order_id} (part {number})"


def is_untied(stops: Stops) -> Mask:
    """Return for each node whether no shipment, chain or group of alternatives has it."""
    is_free = np.ones(len(stops), dtype=bool)
    for labels in (stops.shipment, stops.chain, stops.group):
        is_free &= True if labels is None else labels < 0
    return is_free


def _refuse_unclear_ids(args: InstanceArgs, may_split: Mask) -> None:
    """Raise `NodeError` if a node has the id of an order that may be split, or of its parts."""
    if isinstance(args.ids, range):
        return
    orders = {str(args.ids[node]): node for node in np.flatnonzero(may_split).tolist()}
    for node, id_ in enumerate(map(str, args.ids)):
        match = _PART_ID.fullmatch(id_)
        if orders.get(id_, node) != node or (match and match[1] in orders):
            cause = "has the id of another stop that may be split, or of a part of it; rename it"
            raise args.node_error(node, "ids", f"{args.label(node)} {cause}")


def _flags(args: InstanceArgs) -> Mask:
    """Return for each node whether the argument `split` allows splitting it."""
    if isinstance(args["split"], bool | np.bool_):
        return ~args.is_depot & args["split"]
    flags = (not is_blank(f) and checked_flag("split", f) for f in args.by_node("split"))
    may_split: Mask = ~args.is_depot & np.fromiter(flags, dtype=bool)
    return may_split


def order_sizes(stops: Stops, units: Sequence[str]) -> Floats:
    """Return the load in which each node's parts are counted; 0 if it has no load.

    That is its smallest load that is a whole number, and if possible not a weight or a volume by
    the `units` of the loads. If none is whole, it is the largest.
    """
    loads = stops.delivery if stops.pickup is None else np.hstack([stops.delivery, stops.pickup])
    is_count = np.resize([not unit_named(unit, "mass", "volume") for unit in units], loads.shape[1])
    is_whole, sizes = (loads > 0) & (loads % 1 == 0), loads.max(axis=1)
    for is_candidate in (is_whole, is_whole & is_count):
        smallest = loads.min(axis=1, where=is_candidate, initial=np.inf)
        sizes = np.where(smallest < np.inf, smallest, sizes)
    return np.asarray(sizes)
