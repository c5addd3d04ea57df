"""Moves of whole groups: one stop at a time never shows that a vehicle or a far cluster pays."""

from typing import final

from mypy_extensions import i64

from filo2x.engine.common.rng import Rng
from filo2x.engine.rich.constants import MOST_MOVED, TYPE_DRAWS
from filo2x.engine.rich.evaluator.evaluator import HARD
from filo2x.engine.rich.moves.recreate import Recreate
from filo2x.engine.rich.moves.ruin import Ruin
from filo2x.engine.rich.problem import HUGE, NONE, Problem, VehicleType
from filo2x.engine.rich.route import Route
from filo2x.engine.rich.solution import Plan


@final
class Regroup:
    """Each move leaves in the ruin's `pending` the requests that are yet to be inserted."""

    def __init__(self, plan: Plan, rng: Rng, ruin: Ruin, recreate: Recreate) -> None:
        self.plan = plan
        self.rng = rng
        self.ruin = ruin
        self.recreate = recreate
        self.draft = Route(plan.problem.vehicles[0], plan.problem.stops)

    def run(self, seed: i64) -> None:
        """Make one or two of the moves around a seed."""
        plan, problem, rng = self.plan, self.plan.problem, self.rng
        if plan.slots[seed] == NONE:
            self._serve_cluster(plan, problem, seed)
            return
        draw = rng.below(8 if len(problem.vehicles) > 1 else 3)
        if draw == 0:
            self._give_up(plan.route_of(seed))
        elif draw == 1:
            self._split(plan, problem, seed)
        elif draw == 2:
            self._open(plan, problem, seed)
        elif draw == 3:
            self._merge(plan, problem, seed)
        else:
            self._refit(plan, problem, plan.route_of(seed))
            other = problem.neighbor(seed, rng.below(problem.degree)) if problem.degree else seed
            if draw >= 6 and plan.slots[other] != NONE:
                if draw == 6:
                    self._give_up(plan.route_of(other))
                else:
                    self._refit(plan, problem, plan.route_of(other))

    def _give_up(self, route: Route) -> None:
        if route.stops <= MOST_MOVED:
            self.ruin.remove_range(route, 1, route.last)
            self.ruin.purge()

    def _split(self, plan: Plan, problem: Problem, seed: i64) -> None:
        """Give up a route, and let only one type of vehicle take its place."""
        self._give_up(plan.route_of(seed))
        self.recreate.vehicle = self._draw_vehicle(problem, seed, True)

    def _open(self, plan: Plan, problem: Problem, seed: i64) -> None:
        """Give a new vehicle a string of stops."""
        self.ruin.remove_strings(seed)
        self.ruin.purge()
        number = self._draw_vehicle(problem, seed, True)
        if number != NONE:
            slot = self.recreate.insert_alone(problem.vehicles[number], problem.request[seed])
            if slot != NONE and self.rng.coin():
                self._fill(slot, 0)

    def _merge(self, plan: Plan, problem: Problem, seed: i64) -> None:
        """Fill a new vehicle with whole routes near a seed, until one does not fit."""
        self._give_up(plan.route_of(seed))
        number = self._draw_vehicle(problem, seed, True)
        slot = i64(NONE)
        if number != NONE:
            slot = self.recreate.insert_alone(problem.vehicles[number], problem.request[seed])
        if slot == NONE or not self._fill(slot, 0):
            return
        for rank in range(problem.degree):
            other = plan.slots[problem.neighbor(seed, rank)]
            if other != NONE and other != slot:
                filled = self.ruin.pending.size
                self._give_up(plan.routes[other])
                if not self._fill(slot, filled) or self.ruin.pending.size > MOST_MOVED:
                    return

    def _serve_cluster(self, plan: Plan, problem: Problem, seed: i64) -> None:
        """Send a vehicle to the unserved stops around a seed, in place of a route or beside all."""
        ruin, rng = self.ruin, self.rng
        ruin.take_unserved(seed, 1 + rng.below(problem.degree + 1))
        cluster = ruin.pending.size
        if plan.active.size and (rng.coin() or not plan.idle.size or plan.count >= plan.max_routes):
            self._give_up(plan.routes[plan.active.items[rng.below(plan.active.size)]])
        number = self._draw_vehicle(problem, seed, True)
        if number != NONE:
            slot = self.recreate.insert_alone(problem.vehicles[number], problem.request[seed])
            if slot != NONE:
                whole, ruin.pending.size = ruin.pending.size, cluster
                self._fill(slot, 0)
                ruin.pending.size = whole

    def _fill(self, slot: i64, start: i64) -> bool:
        """Put on a route the pending requests from one on, if they fit; return whether all did."""
        plan, pending, evaluator = self.plan, self.ruin.pending, self.plan.evaluator
        penalty, evaluator.penalty, fits = evaluator.penalty, HARD, True
        for index in range(start, pending.size):
            request = pending.items[index]
            if plan.is_wanted(request):
                fits = self.recreate.insert_into(plan.routes[slot], request) and fits
        evaluator.penalty = penalty
        return fits

    def _refit(self, plan: Plan, problem: Problem, route: Route) -> None:
        """Give a route another type of vehicle, or swap vehicles with a route that has it."""
        rng, own, slot = self.rng, route.vehicle, route.slot
        number = self._draw_vehicle(problem, route.nodes[1], False)
        other = self._route_of_type(plan, problem, route, number)
        if number == own.number:
            return
        vehicle = problem.vehicles[number]
        if plan.used[number] < vehicle.count and (other == NONE or rng.below(4)):
            self._change_vehicle(slot, vehicle)
        elif other != NONE:
            self._change_vehicle(other, own)
            self._change_vehicle(slot, vehicle)

    def _route_of_type(self, plan: Plan, problem: Problem, route: Route, number: i64) -> i64:
        """Return the slot of a nearby route of that type, or else of any; or `NONE`."""
        if not plan.used[number]:
            return NONE
        stop, active = route.nodes[1 + self.rng.below(route.last - 1)], plan.active
        for rank in range(problem.degree * i64(stop < problem.stops and self.rng.coin())):
            slot = plan.slots[problem.neighbor(stop, rank)]
            if slot != NONE and plan.routes[slot].vehicle.number == number:
                return slot
        start = self.rng.below(active.size)
        for step in range(min(active.size, i64(1000))):
            other = plan.routes[active.items[(start + step) % active.size]]
            if other.stops and other.vehicle.number == number:
                return other.slot
        return NONE

    def _change_vehicle(self, slot: i64, vehicle: VehicleType) -> None:
        """Drive a route either way round, and take off one end what the vehicle cannot serve."""
        plan, draft, route = self.plan, self.draft, self.plan.routes[slot]
        draft.begin(vehicle)
        if plan.problem.may_reverse and self.rng.coin():
            draft.copy_reversed(route, 1, route.last)
        else:
            draft.copy(route, 1, route.last)
        draft.close()
        plan.replace(slot, draft)
        route, from_start = plan.routes[slot], self.rng.coin()
        while route.excess > 0.0:
            length = 1 + route.stops // 16
            start = i64(1) if from_start else route.last - length
            self.ruin.remove_range(route, start, start + length)
            self.ruin.purge()

    def _draw_vehicle(self, problem: Problem, stop: i64, must_be_idle: bool) -> i64:
        """Return, of a few types, the one that starts nearest to a stop; or `NONE`."""
        idle, rng = self.plan.idle, self.rng
        best, least = i64(NONE), HUGE
        if must_be_idle and not idle.size:
            return NONE
        for _step in range(1 + rng.below(TYPE_DRAWS)):
            number = rng.below(idle.size if must_be_idle else len(problem.vehicles))
            vehicle = problem.vehicles[idle.items[number] if must_be_idle else number]
            start = problem.place[vehicle.start]
            away = problem.arc(problem.vehicles[0].cost_table, start, problem.place[stop])
            if away < least:
                best, least = vehicle.number, away
        return best
