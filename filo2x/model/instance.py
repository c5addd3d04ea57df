"""The problem to solve."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from filo2x.model import values
from filo2x.model.errors import InstanceError, NodeError
from filo2x.model.frames import Frame, is_frame, matrix_of
from filo2x.model.metric import (
    EARTH_RADIUS,
    ROUNDINGS,
    Matrix,
    Metric,
    Plane,
    Rounding,
    Sphere,
    distances,
)
from filo2x.model.notices import some, warn
from filo2x.model.sheet import Sheet
from filo2x.model.values import Array, Floats, Ints, Table, Vector, plain
from filo2x.model.vrplib_dict import from_dict


class Instance:
    """A capacitated vehicle routing problem. It is immutable, and keeps copies of the arrays.

    A node is a position in the input, from 0; one of them is the depot. Costs come from
    `matrix` if it is given, else from `coords` (Euclidean) or `latlon` (great-circle metres).

    Args:
        coords: (x, y) for each node.
        latlon: (latitude, longitude) in degrees for each node.
        matrix: the cost from each node (row) to each node (column). The diagonal is ignored.
            None, infinity or a negative number means that there is no road. A frame with labels
            is matched with `ids`.
        demands: one for each node; the depot's is 0.
        capacity: of each vehicle.
        depot: the depot's position or, as a string, its id.
        rounding: of each arc's cost: "exact" (the default), "nearest" or "up".
        max_route_length: the limit on a route's arc costs plus its service times.
        service_time: at each customer. It counts towards a route's length, not its cost.
        max_vehicles: the most routes allowed.
        vehicle_cost: added to the cost for each route.
        ids: the user's own name for each node, for messages and output files.
        name: of the instance.
    """

    coords: Floats | None
    latlon: Floats | None
    matrix: Floats | None
    demands: Floats
    capacity: float
    depot: int
    rounding: Rounding
    max_route_length: float | None
    service_time: float
    max_vehicles: int | None
    vehicle_cost: float
    ids: Sequence[str | int]
    name: str
    _metric: Metric
    _sheet: Sheet = Sheet()

    def __init__(
        self,
        *,
        coords: Table | None = None,
        latlon: Table | None = None,
        matrix: Table | Frame | None = None,
        demands: Vector,
        capacity: float,
        depot: int | str = 0,
        rounding: Rounding | None = None,
        max_route_length: float | None = None,
        service_time: float = 0,
        max_vehicles: int | None = None,
        vehicle_cost: float = 0,
        ids: Sequence[str | int] | Array | None = None,
        name: str = "",
    ) -> None:
        loads = values.amounts("demands", demands)
        if loads.ndim != 1 or len(loads) == 0:
            raise InstanceError("demands must be one number for each node, the depot included")
        nodes = len(loads)
        if coords is None and latlon is None and matrix is None:
            raise InstanceError("give coords, latlon or matrix")
        if coords is not None and latlon is not None:
            raise InstanceError("give coords or latlon, not both")
        if rounding is not None and rounding not in ROUNDINGS:
            raise InstanceError(f"rounding must be 'nearest', 'exact' or 'up', not {rounding!r}")
        if max_route_length is not None:
            max_route_length = values.real("max_route_length", max_route_length, positive=True)
        if max_vehicles is not None:
            max_vehicles = values.whole("max_vehicles", max_vehicles, least=1)
        own_ids = _own_ids(ids, nodes)
        vars(self).update(
            coords=None if coords is None else _points("coords", coords, nodes),
            latlon=None if latlon is None else _points("latlon", latlon, nodes),
            matrix=None if matrix is None else _square(matrix, own_ids),
            demands=loads,
            capacity=plain(values.real("capacity", capacity, positive=True)),
            depot=_position(depot, own_ids),
            rounding=rounding or "exact",
            max_route_length=max_route_length and plain(max_route_length),
            service_time=plain(values.real("service_time", service_time)),
            max_vehicles=max_vehicles,
            vehicle_cost=plain(values.real("vehicle_cost", vehicle_cost)),
            ids=own_ids,
            name=str(name),
        )
        self._check_demands()
        self._check_places()
        self.__setstate__({"_metric": vars(self).get("_metric") or self._natural_metric()})
        self._warn_if_flattened()

    @classmethod
    def from_vrplib(
        cls, data: Mapping[str, object], *, rounding: Rounding | None = None
    ) -> "Instance":
        """Take the dictionary that `vrplib.read_instance` returns."""
        return assemble(**from_dict(data, rounding))

    @property
    def num_customers(self) -> int:
        return len(self.demands) - 1

    def distance(self, tail: int, head: int) -> float:
        """The cost of the arc from one node to another; infinity if there is no road."""
        ends = [values.whole("node", node, most=self.num_customers) for node in (tail, head)]
        return plain(arc_costs(self, np.array(ends[:1]), np.array(ends[1:]))[0])

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.num_customers} customers, capacity {self.capacity}>"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Instance is immutable; build a new one")

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def _natural_metric(self) -> Metric:
        if self.matrix is not None:
            return Matrix(self.matrix)
        if self.latlon is not None:
            return Sphere.from_radians(np.radians(self.latlon), EARTH_RADIUS)
        assert self.coords is not None
        return Plane(self.coords)

    def _check_demands(self) -> None:
        demands = self.demands
        slack = 0 if values.all_whole(demands) else values.TOLERANCE / 1000
        for wrong, cause in (
            (~(demands >= 0), "a demand must be a number, at least 0"),
            (demands > self.capacity * (1 + slack), f"the capacity is only {self.capacity}"),
            ((np.arange(len(demands)) == self.depot) & (demands != 0), "a depot's must be 0"),
        ):
            if wrong.any():
                node = int(wrong.argmax())
                message = f"{label_of(self, node)} has demand {demands[node]:.15g}; {cause}"
                raise NodeError.at(node, "demands", message)

    def _check_places(self) -> None:
        for points, bounds, rule in (
            (self.coords, values.MAX_MAGNITUDE, "coordinates must be numbers within ±1e15"),
            (self.latlon, (90, 360), "latitude must be within ±90, and longitude within ±360"),
        ):
            if points is not None and not (fine := (abs(points) <= bounds).all(axis=1)).all():
                node = int(fine.argmin())
                place = "({:.15g}, {:.15g})".format(*points[node])
                raise NodeError.at(node, "coords", f"{label_of(self, node)} is at {place}; {rule}")

    def _warn_if_flattened(self) -> None:
        if self.rounding == "exact":
            return
        nodes = len(self.demands)
        tails, heads = np.random.default_rng(0).integers(nodes, size=(2, 256))
        has_road = np.isfinite(self._metric.unrounded(tails, heads))
        tails, heads = tails[has_road], heads[has_road]
        exact = self._metric.unrounded(tails, heads)
        if np.abs(arc_costs(self, tails, heads) - exact)[exact > 0].sum() > 0.05 * exact.sum():
            warn(
                "rounding to whole numbers changes the distances by over 5%; "
                "use exact rounding, or a smaller unit"
            )


# What the rest of the package needs of an instance. As functions, they stay out of its interface.


def assemble(
    metric: Metric | None = None, sheet: Sheet | None = None, **arguments: Any
) -> Instance:
    """An instance with what only a reader knows: a file's own metric, or the user's table."""
    instance = Instance.__new__(Instance)
    vars(instance).update(_metric=metric, _sheet=sheet or Sheet())
    Instance.__init__(instance, **arguments)
    return instance


def metric_of(instance: Instance) -> Metric:
    return instance._metric


def sheet_of(instance: Instance) -> Sheet:
    return instance._sheet


def arc_costs(instance: Instance, tails: Ints, heads: Ints) -> Floats:
    """The cost of each arc; the index arrays broadcast."""
    return distances(instance._metric, instance.rounding, tails, heads)


def label_of(instance: Instance, node: int) -> str:
    """How messages name a node."""
    label = "the depot" if node == instance.depot else f"customer {node}"
    if not isinstance(instance.ids, range):
        return f"{label} (id {instance.ids[node]!r})"
    return label if instance.ids[node] == node else f"{label} (node {instance.ids[node]})"


def _own_ids(ids: Any, nodes: int) -> Sequence[str | int]:
    if ids is not None and len(ids) != nodes:
        raise InstanceError(f"there are {len(ids)} ids for {nodes} demands")
    if ids is None or isinstance(ids, range):
        return ids or range(nodes)
    own = tuple(ids if set(map(type, ids)) == {str} else map(values.plain_id, ids))
    if len(set(own)) < nodes:
        repeated = [repr(id_) for id_, count in Counter(own).items() if count > 1]
        warn(f"several nodes have the id {some(repeated)}; only positions tell them apart")
    return own


def _position(depot: object, ids: Sequence[str | int]) -> int:
    if not isinstance(depot, str):
        return values.whole("depot", depot, most=len(ids) - 1)
    if depot not in (texts := list(map(str, ids))):
        raise InstanceError(f"no node has the id {depot!r}, given for the depot")
    return texts.index(depot)


def _points(name: str, table: Table, nodes: int) -> Floats:
    points = values.array(name, table)
    if points.shape != (nodes, 2):
        raise InstanceError(f"{name} has shape {points.shape}; {nodes} demands need ({nodes}, 2)")
    return points


def _square(table: Table | Frame, ids: Sequence[str | int]) -> Floats:
    nodes = len(ids)
    if is_frame(table):
        table = matrix_of(table, ids)
    matrix = values.array("matrix", table, values.MAX_MATRIX_NODES)
    if matrix.shape != (nodes, nodes):
        raise InstanceError(f"matrix has shape {matrix.shape}; {nodes} demands need {nodes, nodes}")
    np.fill_diagonal(matrix, 0)
    matrix[~((matrix >= 0) & (matrix <= values.MAX_MAGNITUDE))] = np.inf
    for half in (matrix, matrix.T):
        if nodes > 2 and not any(row[:at].any() for at, row in enumerate(half)) and half.any():
            warn("one triangle of the matrix is all 0, so those arcs are free; is it unfilled?")
    return matrix
