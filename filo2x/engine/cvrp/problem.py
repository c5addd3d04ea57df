"""This module gives a solver the arc costs, demands and neighbour lists of a CVRP."""

import math
from typing import final

from mypy_extensions import i64

from filo2x.engine.common.limits import NO_LIMIT
from filo2x.engine.common.sphere import great_circle_distance
from filo2x.engine.cvrp import packed

# An `Endpoint` holds what `between` needs to know of one end of an arc: the vertex, the offset of
# its row in the cost table, and its x and y.
Endpoint = tuple[i64, i64, float, float]


@final
class CvrpProblem:
    """A `CvrpProblem` is one thread's view of a shared `PackedCvrp`, and computes arc costs.

    Most fields are those of `PackedCvrp` and `PackedCosts`, which describe them. In the methods
    that give costs, any vertex above `depot` is a route's sentinel, and stands for the depot.
    """

    def __init__(self, cvrp: packed.PackedCvrp) -> None:
        costs = cvrp.costs
        self.depot: i64 = len(cvrp.demand) - 1  # the depot's vertex, and the number of customers
        self.num_nodes: i64 = len(cvrp.input_index)  # the customers and the depot
        self.kind: i64 = costs.kind
        # These flag the two most common kinds of cost, for which `cost` has a fast path.
        self.has_table32 = costs.kind == packed.TABLE_32
        self.is_euclidean = costs.kind == packed.PLANE and costs.unit == 1 and costs.surcharge == 0
        self.symmetric = costs.symmetric
        self.table32 = costs.table32
        self.table64 = costs.table64
        self.x = costs.x
        self.y = costs.y
        self.z = costs.z
        self.radius = costs.radius
        self.divisor = costs.divisor
        self.unit: i64 = costs.unit
        self.surcharge: i64 = costs.surcharge
        self.no_road_cost: i64 = costs.no_road_cost
        self.demand = cvrp.demand
        self.capacity: i64 = cvrp.capacity
        self.has_length_limit = cvrp.length_limit != NO_LIMIT
        self.length_limit: i64 = cvrp.length_limit
        self.service_time: i64 = cvrp.service_time
        self.max_routes: i64 = cvrp.max_routes
        self.neighbors = cvrp.neighbors
        self.neighbor_costs = cvrp.neighbor_costs
        self.num_neighbors: i64 = cvrp.num_neighbors
        self.input_index = cvrp.input_index
        self.tolerance: i64 = cvrp.tolerance
        self.addresses = cvrp.addresses
        self.minimizes_routes = cvrp.minimizes_routes

    def neighbor(self, vertex: i64, rank: i64) -> i64:
        """Return the customer at `rank` in the vertex's neighbour list, where 0 is the nearest."""
        index = vertex * self.num_neighbors + rank
        return i64(self.neighbors[index])

    def cost(self, tail: i64, head: i64) -> i64:
        """Return the cost of the arc from `tail` to `head`.

        Any vertex above `depot` is a route's sentinel, and stands for the depot.
        """
        if self.has_table32:
            index = min(tail, self.depot) * self.num_nodes + min(head, self.depot)
            return i64(self.table32[index])
        if self.is_euclidean:
            squared = self._squared_distance(min(tail, self.depot), min(head, self.depot))
            return i64(int(math.sqrt(squared) + 0.5))
        return self._general_cost(tail, head)

    def cost_into(self, customer: i64, tail: i64) -> i64:
        """Return the cost of the arc from `tail` to `customer`.

        With symmetric costs this reads the customer's row of the table, which is faster than `cost`
        in a loop over many tails.
        """
        if self.symmetric:
            return self.cost(customer, tail)
        return self.cost(tail, customer)

    def endpoint(self, vertex: i64) -> Endpoint:
        """Return the vertex's table offset or coordinates, in the form that `between` takes.

        A caller that needs many arcs at one vertex saves time by looking these up once.
        """
        node = min(vertex, self.depot)
        if self.is_euclidean:
            return vertex, 0, self.x[node], self.y[node]
        return node if self.has_table32 else vertex, node * self.num_nodes, 0.0, 0.0

    def between(self, tail: Endpoint, head: Endpoint) -> i64:
        """Return the cost of the arc from `tail` to `head`, two results of `endpoint`."""
        if self.has_table32:
            index = tail[1] + head[0]
            return i64(self.table32[index])
        if self.is_euclidean:
            dx, dy = tail[2] - head[2], tail[3] - head[3]
            return i64(int(math.sqrt(dx * dx + dy * dy) + 0.5))
        return self._general_cost(tail[0], head[0])

    def _squared_distance(self, tail: i64, head: i64) -> float:
        """Return the squared Euclidean distance between the vertices `tail` and `head`."""
        dx = self.x[tail] - self.x[head]
        dy = self.y[tail] - self.y[head]
        return dx * dx + dy * dy

    def _sphere_distance(self, tail: i64, head: i64) -> float:
        """Return the unrounded great-circle distance between the vertices `tail` and `head`."""
        dx = self.x[tail] - self.x[head]
        dy = self.y[tail] - self.y[head]
        dz = self.z[tail] - self.z[head]
        return great_circle_distance(self.radius, dx * dx + dy * dy + dz * dz)

    def _general_cost(self, tail: i64, head: i64) -> i64:
        """Return the cost of the arc from `tail` to `head`, in the cases with no fast path.

        With a 64-bit table, the result is its entry. Otherwise the distance is rounded as `kind`
        says and multiplied by `unit`, and an arc at the depot gets `surcharge`, half a vehicle's
        fixed cost. An arc from a vertex to itself then costs 0. Every route's sentinel vertex
        counts as the depot.

        This is one large function so that the C compiler does not inline it. That keeps `cost` and
        `between` small enough to be inlined themselves.
        """
        tail, head = min(tail, self.depot), min(head, self.depot)
        if self.kind == packed.TABLE_64:
            index = tail * self.num_nodes + head
            return self.table64[index]
        if tail == head:
            return 0
        if self.kind == packed.PLANE:
            distance = i64(int(math.sqrt(self._squared_distance(tail, head)) + 0.5))
        elif self.kind == packed.PLANE_UP:
            distance = i64(math.ceil(math.sqrt(self._squared_distance(tail, head) / self.divisor)))
        elif self.kind == packed.PLANE_DOWN:
            distance = i64(int(10.0 * math.sqrt(self._squared_distance(tail, head) / self.divisor)))
        elif self.kind == packed.SPHERE_DOWN:
            distance = i64(int(self._sphere_distance(tail, head)))
        elif self.kind == packed.SPHERE:
            distance = i64(int(self._sphere_distance(tail, head) + 0.5))
        elif self.kind == packed.SPHERE_UP:
            distance = i64(math.ceil(self._sphere_distance(tail, head)))
        else:
            distance = i64(int(self._sphere_distance(tail, head) + 1.0))
        if max(tail, head) >= self.depot:
            return distance * self.unit + self.surcharge
        return distance * self.unit
