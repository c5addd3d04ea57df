"""Arc costs, travel times, demands and neighbour lists."""

import math
from typing import final

from librt.vecs import vec
from mypy_extensions import i64

from filo2x.engine.core.kind import Kind
from filo2x.engine.core.packed import (
    ANYWHERE,
    NARROW_TABLE,
    NEVER,
    NO_LIMIT,
    PLANE,
    PLANE_DOWN,
    PLANE_UP,
    SPHERE,
    SPHERE_DOWN,
    SPHERE_UP,
    WIDE_TABLE,
    Packed,
    PackedKind,
    PackedRules,
)

Place = tuple[i64, i64, float, float]  # a vertex; its row in a table; its x and y, if plain


@final
class Problem:
    """One thread's handle on the shared buffers."""

    def __init__(self, packed: Packed) -> None:
        costs = packed.costs
        self.depot: i64 = len(packed.demand) - 1  # also the number of customers
        self.nodes: i64 = len(packed.origin)  # the places that costs run between
        self.kind: i64 = costs.kind
        rules = packed.rules or PackedRules((PackedKind(packed.fleet, self.depot, self.depot),))
        self.kinds = [Kind(kind) for kind in rules.kinds]
        # By slot, which is a sentinel less `depot`: its kind, start and end. A `Fleet` fills it.
        self.slots = vec[i64]([0, rules.kinds[0].start, rules.kinds[0].end])
        one_depot = all(kind.start == kind.end == self.depot for kind in rules.kinds)
        # The two commonest ways to find a cost, which `cost` tries first.
        self.tabled = one_depot and costs.kind == NARROW_TABLE
        self.plain = one_depot and costs.kind == PLANE
        self.plain = self.plain and costs.unit == 1 and costs.surcharge == 0
        self.symmetric = costs.symmetric and all(kind.start == kind.end for kind in rules.kinds)
        self.narrow = costs.narrow
        self.wide = costs.wide
        self.x = costs.x
        self.y = costs.y
        self.z = costs.z
        self.radius = costs.radius
        self.divisor = costs.divisor
        self.unit: i64 = costs.unit
        self.surcharge: i64 = costs.surcharge
        self.no_road: i64 = costs.no_road
        self.demand = packed.demand
        self.capacity: i64 = packed.capacity
        self.limited = packed.length_limit != NO_LIMIT
        self.length_limit: i64 = packed.length_limit
        self.service: i64 = packed.service
        self.fleet: i64 = packed.fleet
        self.neighbors = packed.neighbors
        self.neighbor_costs = packed.neighbor_costs
        self.degree: i64 = packed.degree
        self.origin = packed.origin
        self.tolerance: i64 = packed.tolerance
        self.addresses = packed.addresses
        self.prizes = packed.prizes
        self.optional = len(packed.prizes) > 0
        self.rich = packed.rules is not None  # whether a `Ledger` keeps the routes' rules
        self.more_loads: i64 = len(rules.kinds[0].more_capacity)
        self.more_demand = rules.more_demand
        self.needs = rules.needs
        self.visits = rules.visits
        self.timed = rules.is_timed
        self.travel = rules.travel
        self.service_is_length = rules.service_is_length

    def neighbor(self, vertex: i64, rank: i64) -> i64:
        index = vertex * self.degree + rank
        return i64(self.neighbors[index])

    def kind_at(self, route: i64) -> i64:
        at = 3 * (route - self.depot)
        return self.slots[at]

    def vehicle(self, route: i64) -> Kind:
        return self.kinds[self.kind_at(route)]

    def opens(self, customer: i64) -> i64:
        at = 3 * customer
        return self.visits[at]

    def closes(self, customer: i64) -> i64:
        at = 3 * customer + 1
        return self.visits[at]

    def stay(self, customer: i64) -> i64:
        """The service time, under `rules`."""
        at = 3 * customer + 2
        return self.visits[at]

    def leaves_from(self, vertex: i64) -> i64:
        """The node that an arc out of a vertex starts at: for a sentinel, its route's depot."""
        at = 3 * (vertex - self.depot) + 1
        return vertex if vertex < self.depot else self.slots[at]

    def arrives_at(self, vertex: i64) -> i64:
        at = 3 * (vertex - self.depot) + 2
        return vertex if vertex < self.depot else self.slots[at]

    def cost(self, tail: i64, head: i64) -> i64:
        if self.tabled:
            index = min(tail, self.depot) * self.nodes + min(head, self.depot)
            return i64(self.narrow[index])
        if self.plain:
            squared = self._squared(min(tail, self.depot), min(head, self.depot))
            return i64(int(math.sqrt(squared) + 0.5))
        return self._general_cost(tail, head)

    def travel_time(self, tail: i64, head: i64, cost: i64) -> i64:
        """Of an arc with that cost; `NEVER` if it has no road. One step of cost is one of time."""
        if cost >= self.no_road:
            return NEVER
        if not len(self.travel):
            return cost
        if min(tail, head) >= self.depot or self.arrives_at(head) == ANYWHERE:
            return 0
        index = self.leaves_from(tail) * self.nodes + self.arrives_at(head)
        return self.travel[index]

    def cost_into(self, customer: i64, tail: i64) -> i64:
        """`cost(tail, customer)`, from the customer's own table row where that is the same."""
        if self.symmetric:
            return self.cost(customer, tail)
        return self.cost(tail, customer)

    def place(self, vertex: i64) -> Place:
        """What `between` needs, for a caller that uses the same vertex many times."""
        node = min(vertex, self.depot)
        if self.plain:
            return vertex, 0, self.x[node], self.y[node]
        return node if self.tabled else vertex, node * self.nodes, 0.0, 0.0

    def between(self, tail: Place, head: Place) -> i64:
        """The same as `cost`."""
        if self.tabled:
            index = tail[1] + head[0]
            return i64(self.narrow[index])
        if self.plain:
            dx, dy = tail[2] - head[2], tail[3] - head[3]
            return i64(int(math.sqrt(dx * dx + dy * dy) + 0.5))
        return self._general_cost(tail[0], head[0])

    def _squared(self, tail: i64, head: i64) -> float:
        dx = self.x[tail] - self.x[head]
        dy = self.y[tail] - self.y[head]
        return dx * dx + dy * dy

    def _spherical(self, tail: i64, head: i64) -> float:
        dx = self.x[tail] - self.x[head]
        dy = self.y[tail] - self.y[head]
        dz = self.z[tail] - self.z[head]
        sine = 0.5 * math.sqrt(dx * dx + dy * dy + dz * dz)
        if sine > 0.1:
            return 2.0 * self.radius * math.asin(min(sine, 1.0))
        # mypyc has no native asin. Up to 1,275 km this series is right to 14 digits.
        s = sine * sine
        series = 1 / 6 + s * (3 / 40 + s * (5 / 112 + s * (35 / 1152 + s * (63 / 2816))))
        return 2.0 * self.radius * sine * (1.0 + s * series)

    def _general_cost(self, tail: i64, head: i64) -> i64:
        """In one piece, too large to inline: `cost` and `between` then stay small enough to."""
        if max(tail, head) >= self.depot:
            if min(tail, head) >= self.depot:  # an empty route
                return 0
            tail, head = self.leaves_from(tail), self.arrives_at(head)
            if head == ANYWHERE:
                return 0
        index = tail * self.nodes + head
        if self.kind == WIDE_TABLE:
            return self.wide[index]
        if self.kind == NARROW_TABLE:
            return i64(self.narrow[index])
        if tail == head:
            return 0
        if self.kind == PLANE:
            distance = i64(int(math.sqrt(self._squared(tail, head)) + 0.5))
        elif self.kind == PLANE_UP:
            distance = i64(math.ceil(math.sqrt(self._squared(tail, head) / self.divisor)))
        elif self.kind == PLANE_DOWN:
            distance = i64(int(10.0 * math.sqrt(self._squared(tail, head) / self.divisor)))
        elif self.kind == SPHERE_DOWN:
            distance = i64(int(self._spherical(tail, head)))
        elif self.kind == SPHERE:
            distance = i64(int(self._spherical(tail, head) + 0.5))
        elif self.kind == SPHERE_UP:
            distance = i64(math.ceil(self._spherical(tail, head)))
        else:
            distance = i64(int(self._spherical(tail, head) + 1.0))
        if max(tail, head) >= self.depot:
            return distance * self.unit + self.surcharge
        return distance * self.unit
