"""This module reads the statuses, such as "done" or "cancelled", that keep stops out of a plan."""

from typing import Any

from filo2x.model.constraints.arguments import InstanceArgs, is_blank
from filo2x.model.constraints.base import Constraint
from filo2x.model.data.stops import partners
from filo2x.model.parsing.values import object_array

VISITED = ("done", "failed")  # the statuses that mean that a vehicle has been to the stop
# If only one end of a shipment has a status, the other end gets it too, with these exceptions.
_DELIVERY_STATUS = {"done": "", "failed": "cancelled"}  # by the status of the pickup
_PICKUP_STATUS = {"failed": "done"}  # by the status of the delivery


class StatusConstraint(Constraint):
    """This constraint only reads the statuses. `replanning` hides those stops from the search."""

    def read(self, args: InstanceArgs) -> dict[str, Any]:
        """Return each stop's status, or "". An end of a shipment may get one from the other end."""
        if args["status"] is None:
            return {}
        texts = ["" if is_blank(entry) else str(entry).strip() for entry in args.by_node("status")]
        statuses = [text.lower() if text.lower() in VISITED else text for text in texts]
        other_ends = partners(args.columns.get("shipment"), args.num_nodes)
        for node, partner in enumerate(other_ends.tolist()):
            if statuses[node] and not statuses[partner]:
                implied = _DELIVERY_STATUS if args.columns["is_pickup"][node] else _PICKUP_STATUS
                statuses[partner] = implied.get(statuses[node], statuses[node])
        for depot in args.depots:
            statuses[depot] = ""
        return {"status": object_array(statuses)} if any(statuses) else {}
