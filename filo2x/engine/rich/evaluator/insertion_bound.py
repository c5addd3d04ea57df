"""What a stop adds to a route in arcs and lateness, whatever its load. It sifts the moves."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.buffers import Marks, filled, zeros
from filo2x.engine.rich.evaluator.evaluator import Evaluator
from filo2x.engine.rich.evaluator.order import is_barred
from filo2x.engine.rich.problem import HUGE, Problem
from filo2x.engine.rich.route import Route


@final
class Sieve:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.at: i64 = 0  # the position that the last `cheapest` puts its stop before

    def cheapest(self, problem: Problem, route: Route, stop: i64) -> float:
        vehicle, place, least = route.vehicle, problem.place[stop], HUGE
        if is_barred(problem, vehicle, stop):
            return HUGE
        table, rate, first, last = vehicle.cost_table, vehicle.arc_rate, i64(1), route.last
        if problem.is_timed:
            self.evaluator.prepare(route)
            while first < last and route.latest[first] < problem.opens[stop]:
                first += 1
            before = last - 1
            while before >= first and route.ready[before] > problem.closes[stop]:
                last, before = before, before - 1
        self.evaluator.work += 4 + last - first
        tail = route.places[first - 1]
        for at in range(first, last + 1):
            head = route.places[at]
            arcs = problem.arc_into(vehicle, tail, place) + problem.arc(table, place, head)
            price, tail = rate * (arcs - route.arcs[at]), head
            if price < least and problem.is_timed:
                price += self._lateness(problem, route, at - 1, stop, at)
            if price < least:
                least, self.at = price, at
        return least

    def in_place(self, problem: Problem, route: Route, at: i64, stop: i64, limit: float) -> float:
        """Return what it adds in place of the stop at a position; or at least `limit`."""
        vehicle, place, before, after = route.vehicle, problem.place[stop], at - 1, at + 1
        arcs = problem.arc_into(vehicle, route.places[before], place) - route.arcs[at]
        arcs += problem.arc(vehicle.cost_table, place, route.places[after]) - route.arcs[after]
        price = vehicle.arc_rate * arcs
        if price < limit and is_barred(problem, vehicle, stop):
            return HUGE
        if price < limit and problem.is_timed:
            self.evaluator.prepare(route)
            price += self._lateness(problem, route, before, stop, after)
        return price

    def _lateness(
        self, problem: Problem, route: Route, before: i64, stop: i64, after: i64
    ) -> float:
        """Return the penalty for a visit between two positions."""
        vehicle, place = route.vehicle, problem.place[stop]
        table, cell = vehicle.time_table, vehicle.service_row + stop
        now = route.ready[before] + vehicle.pace * problem.arc(table, route.places[before], place)
        now = problem.start_from(stop, now)
        then = now + problem.service[cell]
        then += vehicle.pace * problem.arc(table, place, route.places[after])
        late = max(0.0, max(now - problem.closes[stop], then - route.latest[after]))
        return self.evaluator.penalty * problem.time_price * late


@final
class Places:
    """Remembers the answers of `Sieve.cheapest`, each under a key of the caller's."""

    def __init__(self, sieve: Sieve, keys: i64) -> None:
        self.sieve = sieve
        self.is_known = Marks(keys)
        self.prices = zeros(keys)
        self.positions = filled(keys, 0)

    def reserve(self, keys: i64) -> None:
        if len(self.prices) < keys:
            self.is_known = Marks(2 * keys)
            self.prices, self.positions = zeros(2 * keys), filled(2 * keys, 0)

    def price(self, problem: Problem, route: Route, stop: i64, key: i64) -> float:
        if self.is_known.add(key):
            self.prices[key] = self.sieve.cheapest(problem, route, stop)
            self.positions[key] = self.sieve.at
        return self.prices[key]
