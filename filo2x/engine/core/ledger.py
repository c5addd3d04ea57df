"""The sums along a route that the rules beyond load need, and the verdicts that follow from them.

Times are after Vidal et al. (2013): what is kept for each prefix and suffix is enough to join any
two in constant time, and to find the duration from the latest start that works.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, u8

from filo2x.engine.core.buffers import filled
from filo2x.engine.core.kind import Kind
from filo2x.engine.core.packed import NEVER, NO_LIMIT
from filo2x.engine.core.problem import Problem

# At each vertex, of the route up to it. A sentinel is its route's start here.
_READY: Final = 0  # the earliest departure
_BUSY: Final = 1  # driving and service so far
_LEAVE: Final = 2  # the latest departure from the depot that is still on time here
# Of the route from it on. A sentinel is its route's end here.
_LATE: Final = 3  # the latest arrival that keeps the rest on time
_REST: Final = 4  # driving and service from then on
_FINISH: Final = 5  # the earliest end that the windows from here on allow
_TRAVEL: Final = 6  # of the arc that enters
_WORDS: Final = 7


@final
class Ledger:
    """All but `times` go by a route's slot: its sentinel less `depot`."""

    def __init__(self, problem: Problem, vertices: i64) -> None:
        slots = (vertices - problem.depot) * i64(problem.rich)
        self.times = filled(_WORDS * vertices * i64(problem.timed), 0)
        self.loads = filled(slots * problem.more_loads, 0)
        self.length = filled(slots, 0)
        self.duration = filled(slots, 0)
        self.is_sound = vec[u8]([1] * slots)

    def sum_along(self, problem: Problem, succ: vec[i64], arc: vec[i64], route: i64) -> i64:
        """Bring a route up to date; return by how much its cost exceeds the sum of its arcs."""
        kind, slot = problem.vehicle(route), route - problem.depot
        arcs: i64 = 0
        distance: i64 = 0
        service: i64 = 0
        needs: i64 = 0
        vertex = route
        while True:
            vertex = succ[vertex]
            arcs += arc[vertex]
            distance += arc[vertex] * i64(arc[vertex] < problem.no_road)
            if vertex == route:
                break
            if len(problem.needs):
                needs |= problem.needs[vertex]
            if problem.service_is_length:
                service += problem.stay(vertex)
        self.length[slot] = distance + service
        is_sound = arcs == distance and distance + service <= kind.length_limit
        is_sound = self._sum_loads(problem, kind, succ, route) and is_sound
        if problem.timed:
            is_sound = self._sum_times(problem, kind, succ, arc, route) and is_sound
        self.is_sound[slot] = u8(is_sound and needs & ~kind.skills == 0)
        if succ[route] == route:
            return 0
        return kind.fixed + kind.price(distance, self.duration[slot]) - arcs

    def _sum_loads(self, problem: Problem, kind: Kind, succ: vec[i64], route: i64) -> bool:
        fits = True
        for unit in range(problem.more_loads):
            load: i64 = 0
            vertex = succ[route]
            while vertex != route:
                at = vertex * problem.more_loads + unit
                load += problem.more_demand[at]
                vertex = succ[vertex]
            self.loads[(route - problem.depot) * problem.more_loads + unit] = load
            fits = fits and load <= kind.more_capacity[unit]
        return fits

    def _sum_times(
        self, problem: Problem, kind: Kind, succ: vec[i64], arc: vec[i64], route: i64
    ) -> bool:
        times, on_time = self.times, True
        ready, leave = kind.opens, kind.closes
        busy: i64 = 0
        tail = route
        while True:
            at, head = _WORDS * tail, succ[tail]
            times[at + _READY], times[at + _BUSY], times[at + _LEAVE] = ready, busy, leave
            travel = problem.travel_time(tail, head, arc[head])
            if travel == NEVER:
                on_time, travel = False, 0
            at = _WORDS * head
            times[at + _TRAVEL] = travel
            times[at + _FINISH] = tail  # for a moment, to find the way back
            ready += travel
            busy += travel
            if head == route:
                break
            ready = max(ready, problem.opens(head))
            on_time = on_time and ready <= problem.closes(head)
            leave = min(leave, problem.closes(head) - busy)
            ready += problem.stay(head)
            busy += problem.stay(head)
            tail = head
        duration = max(busy, ready - min(leave, kind.closes - busy))
        self.duration[route - problem.depot] = duration
        late, finish = kind.closes, kind.opens
        rest: i64 = 0
        while True:
            tail = times[at + _FINISH]
            times[at + _LATE], times[at + _REST], times[at + _FINISH] = late, rest, finish
            if tail == route:
                return on_time and ready <= kind.closes and duration <= kind.duration_limit
            step = times[at + _TRAVEL] + problem.stay(tail)
            late = min(late - step, problem.closes(tail))
            rest += step
            finish = max(finish, problem.opens(tail) + rest)
            at = _WORDS * tail

    def ready(self, vertex: i64) -> i64:
        at = _WORDS * vertex + _READY
        return self.times[at]

    def late(self, vertex: i64) -> i64:
        at = _WORDS * vertex + _LATE
        return self.times[at]

    def suits(self, problem: Problem, customer: i64, route: i64) -> bool:
        """Whether the vehicle has the skills for a customer, and room beyond the first load."""
        if not problem.more_loads and not len(problem.needs):
            return True
        kind = problem.vehicle(route)
        for unit in range(problem.more_loads):
            own = customer * problem.more_loads + unit
            load = self.loads[(route - problem.depot) * problem.more_loads + unit]
            if load + problem.more_demand[own] > kind.more_capacity[unit]:
                return False
        return not len(problem.needs) or problem.needs[customer] & ~kind.skills == 0

    def charge(
        self, problem: Problem, route: i64, tail: i64, customer: i64, head: i64, old_arc: i64
    ) -> i64:
        """What a visit between two vertices adds to the cost; `NO_LIMIT` if it breaks a rule."""
        inward, outward = problem.cost_into(customer, tail), problem.cost(customer, head)
        if max(inward, outward) >= problem.no_road:
            return NO_LIMIT
        kind, slot = problem.vehicle(route), route - problem.depot
        delta = inward + outward - old_arc * i64(old_arc < problem.no_road)
        service = problem.stay(customer) * i64(problem.service_is_length)
        if self.length[slot] + delta + service > kind.length_limit:
            return NO_LIMIT
        duration: i64 = 0
        if problem.timed:
            inward = problem.travel_time(tail, customer, inward)
            outward = problem.travel_time(customer, head, outward)
            duration = self._duration_with(problem, tail, inward, customer, outward, head)
            if duration > kind.duration_limit:
                return NO_LIMIT
        return kind.fixed * i64(tail == head) + kind.price(delta, duration - self.duration[slot])

    def _duration_with(
        self, problem: Problem, tail: i64, inward: i64, customer: i64, outward: i64, head: i64
    ) -> i64:
        times, before, after = self.times, _WORDS * tail, _WORDS * head
        start = max(times[before + _READY] + inward, problem.opens(customer))
        onward = problem.stay(customer) + outward
        if start > problem.closes(customer) or start + onward > times[after + _LATE]:
            return NO_LIMIT
        if max(inward, outward) == NEVER:
            return NO_LIMIT
        busy = times[before + _BUSY] + inward
        leave = min(problem.closes(customer), times[after + _LATE] - onward) - busy
        end = max(times[after + _FINISH], start + onward + times[after + _REST])
        return max(busy + onward + times[after + _REST], end - min(leave, times[before + _LEAVE]))
