"""This module holds the rules on which stops a plan serves: prizes, priorities and alternatives."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from filo2x.model.constraints.arguments import InstanceArgs, checked_list
from filo2x.model.constraints.base import Constraint, RuleViolation
from filo2x.model.data.model import Model
from filo2x.model.data.stops import partners
from filo2x.model.errors import InstanceError
from filo2x.model.notices import list_briefly
from filo2x.model.parsing import arrays
from filo2x.model.parsing.values import Ints, Mask
from filo2x.model.violations import ViolationKind

MAX_PRIORITY = 1000  # the highest priority that a stop can have


class OptionalStopConstraint(Constraint):
    """A plan must serve every required stop, or one of its alternatives, and never two of those.

    With `allow_unserved`, it may leave required stops out.
    """

    def read(self, args: InstanceArgs) -> dict[str, Any]:
        """Return each stop's prize, its priority and the label of its group of alternatives.

        A prize at one end of a shipment makes both ends optional. Raise `InstanceError` for a value
        out of range, or for a stop in two groups. The keys are "prize", "priority" and "group", and
        each is left out if its argument is not given. A required stop's prize is infinite.
        """
        columns: dict[str, Any] = {}
        partner = partners(args.columns.get("shipment"), args.num_nodes)
        if args["prizes"] is not None:
            prizes = arrays.per_node("prizes", args["prizes"], args.num_nodes, math.inf)
            prizes = args.amounts("prizes", prizes, math.inf, "prize")
            # A prize at either end makes a whole shipment optional.
            columns["prize"] = np.where(np.isinf(prizes) & np.isfinite(prizes[partner]), 0, prizes)
        if args["priorities"] is not None:
            priority = arrays.per_node("priorities", args["priorities"], args.num_nodes, 0)
            wrong = (priority < 0) | (priority > MAX_PRIORITY) | (priority != np.floor(priority))
            rule = f"it must be a whole number from 0 to {MAX_PRIORITY}"
            args.raise_if_any("priorities", wrong, priority, "has priority {}", rule)
            columns["priority"] = priority.astype(np.int64) * ~args.is_depot
        groups, is_pickup = np.full(args.num_nodes, -1), args.columns.get("is_pickup")
        for number, members in enumerate(args.as_list("alternatives")):
            for node in checked_list("each group of alternatives", members):
                stop = args.stop("alternatives", node)
                stop = stop if is_pickup is None or is_pickup[stop] else int(partner[stop])
                if groups[stop] not in (-1, number):
                    raise InstanceError(f"{args.label(stop)} is in two groups of alternatives")
                groups[stop] = number
        return columns | ({"group": groups} if groups.max() >= 0 else {})

    def plan_violations(
        self, model: Model, route_of: Ints, vehicles: Sequence[int]
    ) -> Iterator[RuleViolation]:
        """Yield a violation for each unserved required stop or group, and each group served twice.

        A group is a set of alternatives. With `allow_unserved`, nothing unserved is reported.
        `route_of` holds each node's route number, or -1 if it is unserved. `vehicles` is not used.
        """
        for stop in map(int, np.flatnonzero((route_of < 0) & model.must_serve)):
            text = f"{model.label(stop)} is not visited"
            yield RuleViolation(ViolationKind.MISSING_STOP, text, stop)
        if (groups := model.stops.group) is None:
            return
        visits = np.bincount(groups[(groups >= 0) & (route_of >= 0)], minlength=groups.max() + 1)
        visits = np.append(visits, 1)[groups]  # the visits to each node's group; 1 if it has none
        is_missing = (visits == 0) & model.is_required & (not model.allow_unserved)
        for group in np.unique(groups[is_missing | (visits > 1)]):
            members = np.flatnonzero(groups == group).tolist()
            names = list_briefly(list(map(model.label, members)))
            if served := [stop for stop in members if route_of[stop] >= 0]:
                text = f"more than one of the alternatives {names} is visited"
                yield RuleViolation(ViolationKind.ALTERNATIVES, text, served[-1], len(served) - 1)
            else:
                text = f"none of {names} is visited"
                yield RuleViolation(ViolationKind.MISSING_STOP, text, members[0])

    def linked_groups(self, model: Model) -> Ints | None:
        """Return the labels that link the alternatives of each group, or None if there are none."""
        return model.stops.group


def has_served_alternative(model: Model, is_served: Mask) -> Mask:
    """Return for each node whether it is unserved while its group of alternatives is served."""
    groups = model.group_of
    return ~is_served & np.isin(groups, groups[is_served & (groups >= 0)])
