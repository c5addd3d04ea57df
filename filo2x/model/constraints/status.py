"""This module reads the statuses, such as "done" or "cancelled", that keep stops out of a plan."""

from collections.abc import Iterator
from typing import Any

from filo2x.model.constraints.arguments import InstanceArgs, is_blank
from filo2x.model.constraints.base import Constraint, RuleViolation
from filo2x.model.data.stops import partners
from filo2x.model.parsing.values import object_array
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import ViolationKind

VISITED = ("done", "failed")  # the statuses that mean that a vehicle has been to the stop
# If only one end of a shipment has a status, the other end gets it too, with these exceptions.
_DELIVERY_STATUS = {"done": "", "failed": "cancelled"}  # by the status of the pickup
_PICKUP_STATUS = {"failed": "done"}  # by the status of the delivery


class StatusConstraint(Constraint):
    """A route must not go to a cancelled stop. `replanning` hides it from the search."""

    def read(self, args: InstanceArgs) -> dict[str, Any]:
        """Return {"status": each node's reason to stay out of the plan, or ""}; {} if none has one.

        A status is a text such as "done" or "cancelled", and a depot never has one. An end of a
        shipment with no status gets the other end's, except that a "done" pickup leaves its
        delivery open, a "failed" pickup cancels it, and a "failed" delivery makes its pickup
        "done".
        """
        if args["status"] is None:
            return {}
        texts = ["" if is_blank(entry) else str(entry).strip() for entry in args.by_node("status")]
        statuses = [_known_status(args, node, text) for node, text in enumerate(texts)]
        other_ends = partners(args.columns.get("shipment"), args.num_nodes)
        for node, partner in enumerate(other_ends.tolist()):
            if statuses[node] and not statuses[partner]:
                implied = _DELIVERY_STATUS if args.columns["is_pickup"][node] else _PICKUP_STATUS
                statuses[partner] = implied.get(statuses[node], statuses[node])
        for depot in args.depots:
            statuses[depot] = ""
        return {"status": object_array(statuses)} if any(statuses) else {}

    def violations(self, route: EvaluatedRoute) -> Iterator[RuleViolation]:
        """Yield a violation for each cancelled stop that the route has still to visit."""
        if (statuses := route.model.stops.status) is None:
            return
        for stop in route.itinerary[route.num_fixed :]:
            if statuses[stop] not in ("", *VISITED):
                text = f"goes to {route.model.label(stop)}, which is {statuses[stop]}"
                yield RuleViolation(ViolationKind.STATUS, text, stop)


def _known_status(args: InstanceArgs, node: int, text: str) -> str:
    """Return a node's status in lower case, with "" for "open"; raise `NodeError` if it is unknown.

    The known ones are "done", "failed" and "cancelled". A depot may have any text. So may any node
    if a file reader wrote the arguments (not `args.is_strict`): the text is then returned as it is,
    and only "done" and "failed" are put in lower case.
    """
    if not args.is_strict:
        return text.lower() if text.lower() in VISITED else text
    if text.lower() not in ("", "open", *VISITED, "cancelled") and node not in args.depots:
        rule = "it must be None, 'open', 'done', 'failed' or 'cancelled'"
        message = f"{args.label(node)} has the status {text!r}; {rule}"
        raise args.node_error(node, "status", message)
    return "" if text.lower() == "open" else text.lower()
