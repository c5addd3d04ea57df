"""The day so far: stops that are not to be planned, and the preferences of a search."""

from typing import Any

from filo2x.model.constraints.arguments import Given, is_blank
from filo2x.model.constraints.base import Constraint
from filo2x.model.data.stops import partners
from filo2x.model.parsing.values import objects

VISITED = ("done", "failed")
# What the status of one end of a shipment makes of the other's, where that is not the same.
_AFTER_PICKUP = {"done": "", "failed": "cancelled"}
_AFTER_DELIVERY = {"failed": "done"}


class Statuses(Constraint):
    """No search sees a stop that has a status: `day.remainder` leaves those out."""

    def read(self, given: Given) -> dict[str, Any]:
        if given["status"] is None:
            return {}
        own = ["" if is_blank(each) else str(each).strip() for each in given.by_node("status")]
        own = [each.lower() if each.lower() in VISITED else each for each in own]
        for node, other in enumerate(partners(given.columns.get("shipment"), given.nodes).tolist()):
            if own[node] and not own[other]:
                ends = _AFTER_PICKUP if given.columns["is_pickup"][node] else _AFTER_DELIVERY
                own[other] = ends.get(own[node], own[node])
        for depot in given.depots:
            own[depot] = ""
        return {"status": objects(own)} if any(own) else {}
