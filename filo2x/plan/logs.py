"""This module reads what each vehicle of a stored plan was told to do, and resumes the routes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from filo2x.input.plans.stored import (
    ABANDONED_TRIP,
    BREAK,
    DEPOT,
    REST,
    StoredPlan,
    StoredState,
    StoredStep,
)
from filo2x.model.data.fleet import rest_spec
from filo2x.model.data.model import Model
from filo2x.model.instance import Instance, model_of, vehicle_names
from filo2x.model.parsing.arrays import UniqueIds
from filo2x.model.parsing.clock import DAY
from filo2x.model.parsing.values import Floats
from filo2x.model.routes.past import RoutePast
from filo2x.model.routes.resumed import ResumedRoute
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.routes.scheduling import build_timetable
from filo2x.model.routes.timetable import Event
from filo2x.plan.advance import ROUNDING, LoggedStep, LostStop, RouteLog
from filo2x.plan.state import future_of, waiting_state
from filo2x.plan.storing import stored_steps

_TWO_DECIMALS = 0.006  # the most by which a workbook rounds a time that is not a time of day


class LogReader:
    """A `LogReader` turns the timetables and the state of a stored plan into `RouteLog`s."""

    def __init__(
        self, stored: StoredPlan, instance: Instance, nodes_by_id: Mapping[str, int] | None
    ) -> None:
        """Prepare to read. `nodes_by_id` is what `find_nodes` returns."""
        self.stored, self.instance, self.model = stored, instance, model_of(instance)
        if nodes_by_id is None:
            nodes_by_id = {str(node): node for node in range(len(instance.ids))}
            nodes_by_id |= {str(id_): node for node, id_ in enumerate(instance.ids)}
        self.nodes_by_id = nodes_by_id
        self.shift = self._shift()  # what turns a stored time into one of the instance
        now = None if stored.past is None else stored.past.now
        self.now = None if now is None else now + self.shift  # when the plan was made, if known

    def _shift(self) -> float:
        """Return the time from the problem's first midnight to that of the stored plan, or else 0.

        That takes a `Problem` or dated shifts. A plan that starts before the problem's first day is
        an earlier day's, and keeps its times.
        """
        if not (isinstance(self.instance.ids, UniqueIds) or self.model.has_dated_shifts):
            return 0.0
        shift = self.model.sheet.timeline.minutes_until(self.stored.date)
        starts = (steps[0].start + shift for steps in self.stored.timetables if steps)
        return shift if min(starts, default=0) >= 0 else 0.0

    def logs(self, itineraries: Sequence[Sequence[int]], types: Sequence[int]) -> list[RouteLog]:
        """Return a log for each stored route, and then for each vehicle that waits without one.

        `itineraries` and `types` are the stored routes, as matched with the instance. One that has
        no stored times is taken to keep to its cheapest timetable.
        """
        stored, logs = self.stored, []
        states = stored.past.states if stored.past is not None else ()
        numbers = stored.route_numbers or range(1, len(types) + 1)
        for index, (itinerary, type_index) in enumerate(zip(itineraries, types, strict=True)):
            number = numbers[index] if index < len(numbers) else index + 1
            lines = stored.timetables[index] if index < len(stored.timetables) else ()
            state = states[index] if index < len(states) else None
            if lines:
                log = self._log(type_index, [line.shifted(self.shift) for line in lines], state)
                is_known = log.stops or not itinerary
                was_allowed = number not in stored.faulty_routes
                log = replace(log, past=replace(log.past, was_allowed=was_allowed))
            if not lines or not is_known:
                log = self._computed_log(EvaluatedRoute(self.model, itinerary, type_index))
            logs.append(replace(log, number=number))
        types_by_name = {name: index for index, name in enumerate(vehicle_names(self.instance))}
        for name, free_at, ids in stored.past.waiting if stored.past is not None else ():
            if name in types_by_name:
                cargo = (self.nodes_by_id[id_] for id_ in ids if id_ in self.nodes_by_id)
                past = waiting_state(0.0, free_at + self.shift, cargo)
                logs.append(RouteLog(types_by_name[name], (), past))
        return logs

    def _computed_log(self, route: EvaluatedRoute) -> RouteLog:
        """Return the log of a route that keeps to its cheapest timetable."""
        if not route.itinerary:
            return RouteLog(route.type_index, (), RoutePast(free_at=0.0))
        nodes_by_id = {str(self.model.ids[node]): node for node in route.nodes.tolist()}
        steps, _ = self._steps(route.type_index, stored_steps(route), nodes_by_id, 0)
        return RouteLog(route.type_index, steps, RoutePast(free_at=0.0))

    def _log(self, type_index: int, lines: list[StoredStep], state: StoredState | None) -> RouteLog:
        """Return the log of one stored route. Times that a file has rounded are made exact if the
        route's cheapest timetable rounds to them.
        """
        if not self.stored.is_exact:
            lines = sorted(lines, key=lambda line: line.start)
        num_fixed = 0 if state is None else state.fixed_steps
        steps, lost = self._steps(type_index, lines, self.nodes_by_id, num_fixed)
        log = RouteLog(type_index, steps, RoutePast(free_at=0.0), lost=list(lost.values()))
        if state is not None:
            past, unloaded = self._past(state), {id_ for id_, _, _ in state.cargo}
            lost |= {
                i: lost[i]._replace(delivered=0 * lost[i].delivered) for i in unloaded & lost.keys()
            }
            return replace(log, past=past, lost=list(lost.values()), planned_at=self.now or 0.0)
        if self.stored.is_exact or not log.stops:
            return log
        itinerary = [step.node for step in steps[1:-1] if step.node is not None]
        route = EvaluatedRoute(self.model, itinerary, type_index)
        if route.vehicle_type.breaks:  # Of equally cheap timetables, the file may have any.
            breaks = (index for index, step in enumerate(steps) if step.kind == "break")
            legs = {index - earlier for earlier, index in enumerate(breaks)}
            route.timetable = build_timetable(
                route.vehicle_type, route.visits, lambda _, leg: leg in legs
            )
        computed = self._computed_log(route)
        has_clock = self.model.sheet.has_clock
        if [step.node for step in steps] == [step.node for step in computed.steps]:
            times, exact = ([step.event[2:5] for step in s[1:-1]] for s in (steps, computed.steps))
            if np.allclose(times, exact, rtol=0, atol=ROUNDING if has_clock else _TWO_DECIMALS):
                return replace(log, steps=computed.steps)
        return replace(log, is_rounded=has_clock)

    def _steps(
        self, type_index: int, lines: list[StoredStep], nodes: Mapping[str, int], num_fixed: int
    ) -> tuple[list[LoggedStep], dict[str, LostStop]]:
        """Return a route's steps, and by id the stops that are not among `nodes` any more.

        The first `num_fixed` lines were fixed when the plan was made. Breaks that the vehicle does
        not have are skipped. A start or an end that has no line is timed from the line next to it.
        """
        vehicle, is_customer = self.model.types[type_index], self.model.is_customer
        steps, lost, trip, next_break = list[LoggedStep](), dict[str, LostStop](), 0, 0
        for index, line in enumerate(lines):
            event, node = Event(0, None, *line[1:4], line.leg_fraction), nodes.get(line.id or DEPOT)
            is_depot = line.id == DEPOT or (node is not None and not is_customer[node])
            if line.id is BREAK and line.break_index == REST:
                kind, node = "break", None
                event = event._replace(break_spec=rest_spec(line.departure - line.start))
            elif line.id is BREAK:
                position = next_break if line.break_index is None else line.break_index
                if position not in range(len(vehicle.breaks)):
                    continue
                kind, node, next_break = "break", None, position + 1
                event = event._replace(break_spec=vehicle.breaks[position])
            elif is_depot and index == 0:
                kind, node = "start", vehicle.start
            elif is_depot and index == len(lines) - 1 and node not in vehicle.unload_depots:
                kind, node = "end", None if self.stored.is_exact and node is None else vehicle.end
            elif node is None:
                amounts = map(self._amounts, (line.delivered, line.collected))
                lost[line.id] = LostStop(trip, line.arrival, line.start, line.departure, *amounts)
                continue
            else:
                kind, trip = "reload" if is_depot else "stop", trip + is_depot
            steps.append(LoggedStep(kind, node, event, trip, index < num_fixed))
        return self._with_ends(type_index, steps, lines), lost

    def _with_ends(
        self, type_index: int, steps: list[LoggedStep], lines: list[StoredStep]
    ) -> list[LoggedStep]:
        """Return a route's steps with its start and its end, which a table of visits may lack."""
        kinds, nodes = (
            [s.kind for s in steps],
            [s.node for s in steps if s.node is not None and s.kind in ("stop", "reload")],
        )
        if kinds[:1] == ["start"] and kinds[-1] == "end":
            return steps
        route = EvaluatedRoute(self.model, nodes, type_index)
        vehicle, visits = route.vehicle_type, route.visits
        if kinds[:1] != ["start"]:
            driving = visits[1].travel_time * (lines[0].id is not BREAK)
            left = max(lines[0].arrival - driving, vehicle.tw_early + visits[0].service_duration)
            start = left - visits[0].service_duration
            steps = [
                LoggedStep("start", vehicle.start, Event(0, None, start, start, left, 1), 0),
                *steps,
            ]
        if kinds[-1:] != ["end"]:
            end = lines[-1].departure + visits[-1].travel_time
            steps = [
                *steps,
                LoggedStep("end", vehicle.end, Event(0, None, end, end, end, 1), steps[-1].trip),
            ]
        return steps

    def _amounts(self, amounts: Sequence[float]) -> Floats:
        """Return stored amounts with one number for each of the instance's kinds of load."""
        size = self.model.stops.delivery.shape[1]
        return np.array([*amounts, *[0.0] * size][:size], dtype=np.float64)

    def _past(self, state: StoredState) -> RoutePast:
        """Return a stored state without its events. Goods for unknown stops become surplus."""
        surplus = {trip: self._amounts(amounts) for trip, amounts in state.surplus}
        cargo, nodes = {}, self.nodes_by_id
        for id_, trip, amounts in state.cargo:
            if id_ in nodes:
                cargo[nodes[id_]] = trip
            elif trip != ABANDONED_TRIP:
                surplus[trip] = surplus.get(trip, 0.0) + self._amounts(amounts)
        return RoutePast(
            free_at=state.free_at + self.shift,
            cargo=cargo,
            shipments={nodes[id_]: trip for id_, trip in state.shipments if id_ in nodes},
            surplus=surplus,
            extra_breaks=state.extra_breaks,
            extra_driving=state.extra_driving,
            is_broken_down=state.is_broken_down,
            was_allowed=state.was_allowed,
        )


def with_actual_times(model: Model, log: RouteLog, times: Mapping[int, float]) -> RouteLog:
    """Return a log with those of the actual times, by stop, that concern its route.

    A time of day is put on the day that brings it nearest to the planned time.
    """
    actual_times = {}
    for step in log.steps:
        if step.kind == "stop" and step.node is not None and step.node in times:
            time = times[step.node]
            if model.sheet.has_clock:
                time = model.sheet.timeline.from_clock(
                    time + DAY * round((step.event.start - time) / DAY)
                )
            actual_times[step.node] = time
    return replace(log, actual_times=actual_times)


def resume_routes(
    model: Model,
    routes: Sequence[EvaluatedRoute],
    logs: Sequence[RouteLog],
    pasts: Sequence[RoutePast],
    now: float,
) -> list[ResumedRoute]:
    """Return `routes`, each after its vehicle's past; and then the other pasts, as routes.

    `pasts` holds the state at `now` for each log. The routes may have been edited since the logs
    were written, so a past goes to the route of its vehicle type that has most of the log's stops.
    A stop that is fixed in one past is taken off all other routes.
    """
    route_of = {stop: index for index, route in enumerate(routes) for stop in route.stops}
    unmatched = {i: logs[i] for i, past in enumerate(pasts) if past.events or past.free_at > now}
    shared = Counter(
        (i, route_of[s]) for i, log in unmatched.items() for s in log.stops if s in route_of
    )
    # The only vehicle of its type keeps its route, even if an edit has replaced all the stops.
    only = {
        r.type_index: i for i, r in enumerate(routes) if r.itinerary and r.vehicle_type.count <= 1
    }
    shared.update(
        (i, only[log.type_index]) for i, log in unmatched.items() if log.type_index in only
    )
    past_of: dict[int, RoutePast] = {}
    for (log_index, index), _ in shared.most_common():
        is_open = log_index in unmatched and index not in past_of
        if is_open and logs[log_index].type_index == routes[index].type_index:
            past_of[index] = pasts[log_index]
            del unmatched[log_index]
    fixed = {node for past in pasts for node in past.nodes if model.is_customer[node]}
    resumed = []
    for index, route in enumerate(routes):
        past = past_of.get(index, RoutePast(free_at=now))
        own = set(past.nodes)
        future = future_of(model, past, (n for n in route.itinerary if n in own or n not in fixed))
        begun = ResumedRoute(model, past.nodes, route.type_index, past, route.number)
        resumed.append(begun.with_itinerary([*past.nodes, *future]))
    for index, log in unmatched.items():
        resumed.append(ResumedRoute(model, pasts[index].nodes, log.type_index, pasts[index]))
    return resumed


def edited_past(routes: Sequence[EvaluatedRoute], resumed: Sequence[EvaluatedRoute]) -> list[int]:
    """Return the fixed stops of `resumed` that `routes`, from which they came, lacks or moves."""
    route_of = {stop: index for index, route in enumerate(routes) for stop in route.stops}
    moved = []
    for index, route in enumerate(resumed):
        fixed = [n for n in route.itinerary[: route.num_fixed] if route.model.is_customer[n]]
        moved += [stop for stop in fixed if route_of.get(stop) != index]
        staying = [stop for stop in fixed if route_of.get(stop) == index]
        given = routes[index].stops if staying else []
        moved += [stop for stop, other in zip(staying, given, strict=False) if stop != other][:1]
    return moved
