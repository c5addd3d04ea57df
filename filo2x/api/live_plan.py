"""`LivePlan` says which time slots can still be offered to a new customer, and books them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from threading import RLock
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from filo2x.api.checking import GivenPlan, given_plan
from filo2x.api.new_roads import (
    RowAndColumn,
    completed_roads,
    padded_roads,
    routers_for,
    stated_roads,
)
from filo2x.model.data.model import Model
from filo2x.model.data.stops import blank_column
from filo2x.model.data.vehicle import Moment
from filo2x.model.errors import InstanceError, SolutionError
from filo2x.model.instance import Instance, model_of, sheet_of, vehicle_names
from filo2x.model.parsing import clock
from filo2x.model.parts import split_like, whole_orders, with_split_model
from filo2x.model.problem.growing import GrowingProblem, NewRoads
from filo2x.model.problem.problem import Problem, as_instance, require_travel_times
from filo2x.model.problem.reading_back import InstanceReader
from filo2x.model.problem.stops import Stop, TimeWindow
from filo2x.plan.gaps import GapTable, Insertion
from filo2x.plan.plan import AnyPlan, Plan, plan_in
from filo2x.plan.promises import with_promises
from filo2x.plan.restoring import as_given
from filo2x.plan.result import Result
from filo2x.plan.storing import as_stored, stored_past

Slot: TypeAlias = TimeWindow | tuple[Moment, Moment]
_Span: TypeAlias = tuple[float, float]  # a slot, in the model's minutes


class _Request(NamedTuple):
    """A `_Request` holds a new stop, with no window yet, and its roads if its place is new."""

    stop: Stop
    stated: NewRoads  # the roads that the user gave
    roads: NewRoads  # those, and the ones that a router gave


@dataclass(frozen=True, kw_only=True)
class SlotOffer:
    """A `SlotOffer` says that a new stop can be served within a window, and at what cost.

    Attributes:
        window: The window in which its service would start.
        added_cost: By how much the cost of the routes would rise.
        vehicle: The `Route.vehicle_name` of the vehicle that would serve it.
        route: The number of that route, which is a new one if the vehicle is idle.
        start: When the service would start, as the plan stands.
    """

    window: TimeWindow
    added_cost: float
    vehicle: str
    route: int
    start: datetime
    _request: _Request = field(repr=False, compare=False)

    @property
    def stop(self) -> Stop:
        """Return the stop as the problem gets it, with `window` as its only window."""
        return replace(self._request.stop, windows=[self.window])


class LivePlan:
    """A `LivePlan` holds a plan that takes new stops one by one, quickly and with no search.

    A new stop goes between two visits, on a trip of its own, or on an idle vehicle. No other stop
    changes its vehicle or its order, or leaves its window or its promise. Threads may share it.
    """

    def __init__(
        self, problem: Problem | Instance, plan: GivenPlan, *, osrm: str | None = None
    ) -> None:
        """Take up a plan, with its past and its promises.

        Args:
            problem: The problem. An `Instance` is converted as by `Problem.from_instance`, and a
                `map` is replaced by its matrices, but is still asked for the roads of new places.
            plan: Its plan, in any form that `assess` takes. An empty list has no routes yet.
            osrm: The address of an OSRM server to ask for the roads of new places, if the problem
                has matrices. By default it is the one with which `read` was called.

        Raises:
            InstanceError: The problem has no travel times, or they are not in minutes.
            SolutionError: The plan names a stop or a vehicle that the problem lacks.
        """
        if not isinstance(problem, Problem | Instance):
            raise InstanceError(
                f"give a Problem or an Instance, not {problem!r}", argument="problem"
            )
        given = plan.plan if isinstance(plan, Result) else plan
        if not (
            isinstance(given, Plan) and given.model.types is model_of(as_instance(problem)).types
        ):
            given = given_plan(as_instance(problem), plan, None)
        sheet = given.model.sheet
        if isinstance(problem, Instance) or problem.map is not None:
            problem, given = _converted(given)
        require_travel_times(given.instance, "LivePlan")
        self._day, self._table = GrowingProblem(problem), GapTable(given)
        self._routers = routers_for(problem, sheet, osrm)
        self._facts, self._names = given.facts, vehicle_names(given.instance)
        self._ids, self._lock = {*given.instance.ids, *given.model.order_ids}, RLock()
        self._first_model = given.model  # Its parts of split orders come before all booked stops.
        stops, types = given.model.stops, given.model.types
        self._hours = min(v.tw_early for v in types), max(v.tw_late for v in types)
        blank = blank_column("promise", stops.delivery)
        self._promises = blank if stops.promise is None else stops.promise
        self._current: tuple[Problem, AnyPlan] | None = problem, given  # None after a booking

    @property
    def problem(self) -> Problem:
        """Return the problem with all booked stops. It is built anew after each booking."""
        return self._compiled()[0]

    @property
    def plan(self) -> Plan[datetime]:
        """Return the plan of `problem`, in which each booked stop is promised its window."""
        return cast(Plan[datetime], self._compiled()[1])

    def _compiled(self) -> tuple[Problem, AnyPlan]:
        """Return the problem and the plan as they stand."""
        with self._lock:
            if self._current is None:
                problem, routes = self._day.problem(), list(self._table.routes.values())
                split = split_like(model_of(whole := as_instance(problem)), self._first_model)
                instance = with_promises(with_split_model(whole, split), self._promises)
                self._current = problem, plan_in(instance, routes, self._facts)
            return self._current

    def slots(
        self,
        stop: Stop,
        windows: Iterable[Slot],
        *,
        matrix: RowAndColumn | None = None,
        durations: RowAndColumn | None = None,
        profiles: Mapping[str, Mapping[str, RowAndColumn]] | None = None,
        road_classes: RowAndColumn | None = None,
        traffic: Mapping[int, RowAndColumn] | None = None,
    ) -> list[SlotOffer]:
        """Return the cheapest offer for each of the windows in which a new stop can be served.

        The offers are in the order of `windows`. Nothing is reserved.

        Args:
            stop: The new stop, with no windows of its own. If the problem has matrices, it is at a
                `MatrixIndex` that they have, or else at a new place, which gets the next index.
            windows: The slots, each a `TimeWindow` or a pair of times like `("10:00", "12:00")`.
            matrix: For a new place, its row and its column in the problem's `matrix`: the entries
                from it to each `MatrixIndex`, booked ones included, and those back.
            durations: Its row and its column in the problem's `durations`.
            profiles: Those for the matrices of profiles, by the name of a vehicle that has the
                profile and then by field, like `{"Truck": {"durations": (row, column)}}`. The
                durations of the profile's first `Period` have the key "traffic[0]", and so on.
            road_classes: Its row and its column in the problem's `road_classes`.
            traffic: Those in the `durations` of each `Period` that has any, by the period's index
                in the problem's `traffic`.

        Raises:
            InstanceError: The stop or a window is wrong, its id is taken, or its roads are missing.
        """
        if not isinstance(stop, Stop):
            raise InstanceError(f"stop must be a filo2x.Stop, not {stop!r}", argument="stop")
        if stop.windows or stop.status != "open":
            message = f"stop {stop.id!r} must be open, and have no windows but the slots"
            raise InstanceError(message, stop=stop.id, argument="stop")
        with self._lock:
            own = {"matrix": matrix, "durations": durations, "road_classes": road_classes}
            own |= {f"traffic[{index}]": pair for index, pair in (traffic or {}).items()}
            stated = stated_roads(self._day, own, profiles or {})
            roads = completed_roads(self._day, stop, stated, self._routers)
            spans = [span for span in map(self._span, windows) if span[1] >= 0]
            return [offer for offer, _, _ in self._offers(_Request(stop, stated, roads), spans)]

    def book(self, offer: SlotOffer) -> SlotOffer:
        """Add an offer's stop to the problem and the plan, and promise it the offer's window.

        Return the offer as it is booked. If other stops have been booked since it was made, its
        vehicle and its cost may have changed. Without a router, no road then leads between its
        place and the new places of those stops.

        Raises:
            SolutionError: Those other bookings have left no room in the window.
            InstanceError: The stop has been booked already.
        """
        if not isinstance(offer, SlotOffer):
            raise InstanceError(f"offer must be a SlotOffer, not {offer!r}", argument="offer")
        with self._lock:
            day, (stop, stated, roads) = self._day, offer._request  # noqa: SLF001
            if any(pair.shape[1] < day.size for pair in roads.values()):
                stop = day.located(stop, is_new_place=True)
                roads = completed_roads(day, stop, padded_roads(day, stated), self._routers)
            span = self._span(offer.window)
            if not (offers := self._offers(_Request(stop, stated, roads), [span])):
                cause = "has been taken by another booking; ask for slots again"
                raise SolutionError(f"the slot for {stop.id!r} {cause}", stop=stop.id)
            ((booked, insertion, model),) = offers
            self._table.insert(self._as_planned(model, [span]), len(self._promises), insertion)
            day.add(booked.stop, roads, model)
            self._promises, self._current = np.vstack([self._promises, span]), None
            self._ids.add(stop.id)
            return booked

    def _span(self, window: Slot) -> _Span:
        """Return a slot in the model's minutes, or raise `InstanceError`. It may end before 0."""
        timeline = self._day.model.sheet.timeline
        if isinstance(window, TimeWindow):
            is_open = window.start.year == datetime.min.year
            start = 0.0 if is_open else max(0.0, timeline.minutes_at(window.start, "a slot"))
            is_open = window.end.year == datetime.max.year
            span = start, math.inf if is_open else timeline.minutes_at(window.end, "a slot")
        else:
            span = clock.window("a slot", window, timeline)
            if clock.has_clock(window):
                (span,) = clock.roll_overnight((span,), self._hours, timeline)
        if span[0] > span[1] >= 0:
            raise InstanceError(f"the slot {window} ends before it starts", argument="windows")
        if span[1] == math.inf:
            raise InstanceError(
                f"a slot must have an end, but {window} has none", argument="windows"
            )
        return span

    def _offers(
        self, request: _Request, spans: Sequence[_Span]
    ) -> list[tuple[SlotOffer, Insertion, Model]]:
        """Return each span's offer, if it has one, with its insertion and the problem's model.

        That model has a copy of the stop for each span.
        """
        day, timeline = self._day, self._day.model.sheet.timeline
        stop, _, roads = request
        if stop.id in self._ids:
            raise InstanceError(f"the id {stop.id!r} is taken already", stop=stop.id)
        stop = day.located(stop, is_new_place=bool(roads))
        windows = [TimeWindow(*map(timeline.datetime_at, span)) for span in spans]
        if not windows:
            return []
        model = day.model_with(replace(stop, windows=windows[:1]), np.array(spans), roads)
        planned, offers = self._as_planned(model, spans), []
        found = self._table.best_insertions(planned, range(len(self._promises), len(planned.stops)))
        request = request._replace(stop=stop)
        for window, insertion in zip(windows, found, strict=True):
            if insertion is not None:
                offer = SlotOffer(
                    window=window,
                    added_cost=insertion.added_cost,
                    vehicle=self._names[insertion.type_index],
                    route=insertion.number,
                    start=timeline.datetime_at(insertion.start),
                    _request=request,
                )
                offers.append((offer, insertion, model))
        return offers

    def _as_planned(self, model: Model, spans: Sequence[_Span]) -> Model:
        """Return the problem's model with the plan's parts and promises, and then with `spans`."""
        model, promises = split_like(model, self._first_model), [self._promises, spans]
        return replace(model, stops=replace(model.stops, promise=np.concatenate(promises)))


def _converted(plan: AnyPlan) -> tuple[Problem, AnyPlan]:
    """Return a plan's instance as a `Problem` with no map, and the plan as one of that problem."""
    instance = plan.instance
    if sheet_of(instance).minutes_per_unit != 1:
        message = "the instance's times are not in minutes; plan Problem.from_instance(instance)"
        raise InstanceError(message, argument="problem")
    problem, stored = (
        Problem(**InstanceReader(whole_orders(instance)).fields()),
        as_stored(plan, with_times=False),
    )
    names = dict(zip(vehicle_names(instance), vehicle_names(as_instance(problem)), strict=True))
    stored = stored._replace(
        routes=None,
        ids=[[str(instance.ids[node]) for node in nodes] for nodes in plan.itineraries],
        vehicle_names=[names[name] for name in stored.vehicle_names or ()] or None,
        id_column="",
        past=stored_past(plan) if plan.facts.fixed_stops else stored.past,
    )
    return problem, as_given(stored, as_instance(problem))
