"""Missing roads: no route drives an arc that has none."""

from collections.abc import Iterator

import numpy as np

from filo2x.model.constraints.base import Constraint, Fault, Obstacle
from filo2x.model.data.metric import FARTHEST, Matrix
from filo2x.model.data.model import Model
from filo2x.model.notices import some, warn
from filo2x.model.parsing.values import plain
from filo2x.model.routes.route import Route
from filo2x.model.routes.singletons import Alone

_STAND_IN = 100  # times the usual cost: the largest entry then seems to mean no road


class Roads(Constraint):
    def faults(self, route: Route) -> Iterator[Fault]:
        for leg in np.flatnonzero(np.isinf(route.legs)).tolist():
            tail, head = route.nodes[leg - 1 : leg + 1].tolist()
            label = route.model.label
            yield Fault(f"goes from {label(tail)} to {label(head)}, with no road", head)

    def proof(self, model: Model) -> str:
        """Name the stops that are cut off. Warn of those that only a huge cost seems to cut off."""
        metric = model.travel.metric
        if len(model.travels) > 1 or not isinstance(metric, Matrix) or metric.rows is not None:
            return ""
        matrix, largest = metric.costs, metric.costs.max()
        if largest < np.inf:
            usual = matrix[:: 1 + len(matrix) // 200]
            usual = usual[(usual > 0) & (usual < largest)]
            if not len(usual) or largest < _STAND_IN * np.quantile(usual, 0.9, method="lower"):
                return ""
        for end, roads, fault in (
            ("start", matrix < largest, "no road reaches {} from the depot"),
            ("end", largest > matrix.T, "no road leads from {} back to the depot"),
        ):
            if any(getattr(own, end) is None for own in model.types):
                continue
            reached = frontier = ~model.is_customer
            while frontier.any():
                frontier = roads[frontier].any(axis=0) & ~reached
                reached = reached | frontier
            if len(cut_off := np.flatnonzero(model.must_serve & ~reached)):
                stops = some([model.label(int(node)) for node in cut_off])
                if largest == np.inf:
                    return fault.format(stops)
                warn(f"{fault.format(stops)}, except at the cost of {plain(largest)}")
        return ""

    def obstacles(self, alone: Alone) -> Iterator[Obstacle]:
        if isinstance(alone.type.travel.metric, Matrix):
            yield Obstacle(
                alone.total("distances"),
                FARTHEST,
                lambda stop, _: f"no road leads to {alone.model.label(stop)} and on to a depot",
            )
