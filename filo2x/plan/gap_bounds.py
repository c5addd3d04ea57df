"""This module bounds, in whole arrays, what one more stop would cost at each gap of some routes.

The bounds ignore whatever can only make an insertion dearer or infeasible, such as the windows of
breaks. Times are joined as in Vidal et al. (2013): the visits before a gap and those after it are
each summed up by their duration, their earliest end and their latest start.
"""

import math
from collections.abc import Iterator, Sequence
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from filo2x.model.data.model import Model
from filo2x.model.data.rules import Rule
from filo2x.model.parsing.values import Floats, Ints, tolerance_for
from filo2x.model.routes.resumed import past_of
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.routes.timetable import duration_cost

# The rules under which the bounds hold. Add a rule only if `Travel.times` is still the least that a
# leg can take, a further stop shortens no break, and no cost is left that a further stop can lower.
BOUNDED_RULES = frozenset(
    Rule[name]
    for name in """SEVERAL_DEPOTS MIXED_FLEET DISTANCE_COSTS OPEN_ROUTES SKILLS ALLOWED_VEHICLES
    SHIPMENTS RIDE_LIMITS SEVERAL_LOADS PICKUPS RELOADS SHARED_LOCATIONS PRECEDENCES FIRST_OR_LAST
    BACKHAULS SERVICE_BY_STOP SETUP_TIMES SERVICE_COSTS DISTANCE_LIMITS DRIVING_LIMITS STOP_LIMITS
    TIME_WINDOWS SOFT_WINDOWS RELEASE_TIMES BREAKS TIME_TERMS OPTIONAL_STOPS PRIORITIES
    ALTERNATIVES TOGETHER APART DRIVERS_HOURS TRAFFIC SPLIT_ORDERS""".split()  # noqa: SIM905
)
# The rules under which a gap's bounds can be exact, so that no route needs to be evaluated.
EXACT_RULES = frozenset(
    Rule[name]
    for name in """SEVERAL_DEPOTS MIXED_FLEET DISTANCE_COSTS OPEN_ROUTES SKILLS ALLOWED_VEHICLES
    SHIPMENTS SEVERAL_LOADS PICKUPS RELOADS SHARED_LOCATIONS SERVICE_COSTS STOP_LIMITS TIME_WINDOWS
    TIME_TERMS OPTIONAL_STOPS PRIORITIES ALTERNATIVES""".split()  # noqa: SIM905
)
SLACK = 1e-5  # a time by which a bound may be passed, far above any rounding error
NO_NODE = -1  # stands for the start or the end of a route that has no depot there


class Gap(NamedTuple):
    """A `Gap` is one way to add a stop to a route: between two visits, or on a trip of its own."""

    position: int  # the number of itinerary entries that come before the stop
    depot: int  # the depot at which the vehicle reloads for the new trip, or `NO_NODE`
    tail: int  # the node from which the vehicle drives to the stop
    head: int  # the node to which it drives on
    ready: float  # the earliest departure from the tail
    busy_before: float  # the time of driving and service until then
    start_late: float  # the latest start of the route that the visits until then allow
    due: float  # the latest arrival at the head
    busy_after: float  # the time of driving and service from then on
    end_early: float  # the earliest end of the route that the visits from then on allow
    break_time: float  # the time of the breaks that are still ahead, and are taken in any case
    is_exact: bool  # whether these figures tell all about the route, if only `EXACT_RULES` apply
    spare_distance: float  # the most that the legs to and from the stop may measure
    base_cost: float  # the added cost, apart from those legs, the service and the route's duration
    spare_delivery: Floats  # the largest delivery that fits
    spare_pickup: Floats  # the largest pickup that fits


GapArray = NDArray[np.void]  # has a row for each `Gap`, and a field for each of its fields


class Estimates(NamedTuple):
    """`Estimates` holds what some stops (rows) would cost in each gap (column), and when."""

    added_costs: Floats  # lower bounds; infinity where the stop cannot fit
    # The starts of service. One is NaN unless, with only `EXACT_RULES`, the stop is sure to fit and
    # its cost is exact.
    starts: Floats


class _Segment(NamedTuple):
    """A `_Segment` sums up the times of consecutive visits."""

    busy: float  # the time of their driving and service, without waiting
    end_early: float  # the earliest time at which they can be done
    start_late: float  # the latest time at which they can be begun

    def then(self, travel_time: float, later: "_Segment") -> "_Segment":
        """Return the segment of these visits, a leg, and the `later` visits."""
        return _Segment(
            self.busy + travel_time + later.busy,
            max(self.end_early + travel_time + later.busy, later.end_early),
            min(self.start_late, later.start_late - travel_time - self.busy),
        )


_NO_VISIT = _Segment(0.0, 0.0, math.inf)


def allowed_starts(route: EvaluatedRoute) -> tuple[Floats, Floats]:
    """Return for each position the earliest and the latest start that an insertion may lead to.

    No service may move out of its window or its promise, or further out than it is already.
    """
    stops, starts = route.model.stops, route.service_starts(route.timetable)
    earliest, latest = np.zeros(len(starts)), np.full(len(starts), math.inf)
    if stops.promise is not None:
        earliest, latest = stops.promise[route.nodes].T
    if stops.tw_bounds is not None:
        latest = np.minimum(latest, stops.tw_bounds[route.nodes, 1])
    return np.minimum(earliest, starts), np.maximum(latest, starts)


def gaps_of(route: EvaluatedRoute) -> GapArray:
    """Return the gaps of a route that lie ahead of its past. Its itinerary may be empty."""
    dimensions = route.model.stops.delivery.shape[1]
    types = {int: np.int64, bool: np.bool_, float: np.float64, Floats: (np.float64, (dimensions,))}
    fields = [(name, types[kind]) for name, kind in Gap.__annotations__.items()]
    return np.array(list(_RouteGaps(route).gaps()), dtype=fields)


class _RouteGaps:
    """A `_RouteGaps` works out the gaps of one route. Gap i lies between its visits i and i + 1."""

    def __init__(self, route: EvaluatedRoute) -> None:
        self.route, self.vehicle, self.past = route, route.vehicle_type, past_of(route)
        ends = (
            NO_NODE if node is None else node for node in (self.vehicle.start, self.vehicle.end)
        )
        self.path = [next(ends), *route.itinerary, next(ends)]  # the node of each visit
        free_at = 0.0 if self.past is None else self.past.free_at
        self.start = _Segment(0.0, max(self.vehicle.tw_early, free_at), math.inf)
        self.before, self.after = self._segments()
        self.legs = self._arcs(self.path[:-1], self.path[1:])
        events = route.timetable.events[len(self.past.events) if self.past else 0 :]
        breaks = (event.break_spec for event in events if event.break_spec)
        self.break_time = sum(b.duration for b in breaks if not (b.is_rest or b.may_skip))
        self.setups = np.append(route.setup_times[route.offset :], 0.0)  # at the head of each gap
        self.is_exact = not (
            (self.past and (self.past.is_home or (self.past.cargo and not self.past.events)))
            or self.vehicle.limit("max_route_length") < math.inf
            or any(len(visit.windows) > 1 for visit in route.visits)
            or route.timetable.violation
            or route.missed_promises(route.timetable).any()
        )

    def _segments(self) -> tuple[dict[int, _Segment], dict[int, _Segment]]:
        """Return by gap the segment of the visits before it, and that of the visits after it."""
        route, visits, first = self.route, self.route.visits, self.route.num_fixed
        earliest, latest = (times[route.offset :].tolist() for times in allowed_starts(route))
        segments = []
        for index, visit in enumerate(visits):
            early, late = visit.windows[0][0], visit.windows[-1][1]
            if 0 < index <= len(route.itinerary):
                early, late = max(early, earliest[index - 1]), latest[index - 1]
            segments.append(_Segment(visit.service_duration, early + visit.service_duration, late))
        before, after = {first: self.start.then(0.0, segments[0])}, {len(visits) - 2: segments[-1]}
        if self.past is not None and self.past.events:
            left = self.past.events[0].start
            before[first] = _Segment(self.past.free_at - left, self.past.free_at, left)
        for gap in range(first + 1, len(visits) - 1):
            before[gap] = before[gap - 1].then(visits[gap].travel_time, segments[gap])
        for gap in reversed(range(first, len(visits) - 2)):
            after[gap] = segments[gap + 1].then(visits[gap + 2].travel_time, after[gap + 1])
        return before, after

    def _arcs(self, tails: Sequence[int], heads: Sequence[int]) -> list[list[float]]:
        """Return the distance, the travel time and the cost of each arc, for this vehicle."""
        route, rates = self.route, (self.vehicle.rate(name) for name in _RATES[:2])
        ends = np.array(tails), np.array(heads)
        distances, times, costs = _measure(route.model, route.type_index, *ends)
        with np.errstate(invalid="ignore"):
            costs = next(rates) * costs + next(rates) * times
        arcs: list[list[float]] = np.column_stack([distances, times, costs]).tolist()
        return arcs

    def gaps(self) -> Iterator[Gap]:
        """Yield each gap between two visits, and then each new trip that the vehicle may make."""
        route, vehicle, size = self.route, self.vehicle, len(self.route.itinerary)
        is_home = self.past is not None and self.past.is_home and route.num_fixed == size
        for position, loads in self._spare_loads():
            tail, head = self.path[position + is_home], self.path[position + 1]
            distance, _, cost = self.legs[position] if size and not is_home else (0.0, 0.0, 0.0)
            segments = self.before[position], self.after[position]
            yield self._gap(position, NO_NODE, tail, head, *segments, -distance, -cost, loads)
        if is_home or not size or len(route.reloads) >= vehicle.max_reloads:
            return
        for position in (0, *(trip.stop - route.offset for trip in route.loaded_trips)):
            if position >= route.num_fixed and (position or not (self.past and self.past.events)):
                yield from (self._new_trip(position, depot) for depot in vehicle.reload_depots)

    def _new_trip(self, position: int, depot: int) -> Gap:
        """Return the gap of a trip for the stop alone: the first trip, or one after another."""
        (tail, head), after = self.path[position : position + 2], self.after[position]
        if position:
            ((distance, time, cost),), tail = self._arcs([tail], [depot]), depot
            before = self.before[position].then(time, _NO_VISIT)
        else:  # The start no longer waits for the release of the old first trip's goods.
            ((distance, time, cost),), head = self._arcs([depot], [head]), depot
            before, after = self.start, _NO_VISIT.then(time, after)
        distance, cost = distance - self.legs[position][0], cost - self.legs[position][2]
        capacity = np.array(self.vehicle.capacity, dtype=np.float64)
        return self._gap(
            position, depot, tail, head, before, after, distance, cost, (capacity,) * 2
        )

    def _gap(
        self,
        position: int,
        depot: int,
        tail: int,
        head: int,
        before: _Segment,
        after: _Segment,
        distance: float,
        cost: float,
        loads: tuple[Floats, Floats],
    ) -> Gap:
        """Return a gap. `distance` and `cost` are the changes on the legs that avoid the stop."""
        route, vehicle, setup = self.route, self.vehicle, self.setups[position]
        # The next stop may lose its setup time, if the new one is at the same place.
        cost -= vehicle.rate("cost_per_service_time") * setup
        if route.itinerary:
            cost -= route.timetable.late_cost + duration_cost(vehicle, route.duration)
            distance += route.distance
            if vehicle.travel.traffic:  # All legs may move to times with less traffic.
                delays = route.timetable.driving - float(route.leg_times.sum())
                cost -= vehicle.rate("cost_per_driving_time") * max(0.0, delays)
        else:
            loading_time = route.visits[0].service_duration
            cost += vehicle.spec.fixed_cost + vehicle.rate("cost_per_service_time") * loading_time
        longest = min(vehicle.limit("max_distance"), vehicle.limit("max_route_length"))
        tolerance = tolerance_for(np.array(vehicle.capacity))
        return Gap(
            position,
            depot,
            tail,
            head,
            ready=before.end_early,
            busy_before=before.busy,
            start_late=before.start_late,
            due=after.start_late + setup,
            busy_after=after.busy - setup,
            end_early=after.end_early - setup,
            break_time=self.break_time,
            is_exact=self.is_exact and depot == NO_NODE,
            spare_distance=longest * (1 + 1e-6) - distance,
            base_cost=cost,
            spare_delivery=loads[0] + 2 * tolerance,
            spare_pickup=loads[1] + 2 * tolerance,
        )

    def _spare_loads(self) -> Iterator[tuple[int, tuple[Floats, Floats]]]:
        """Yield each gap ahead, with the largest delivery and the largest pickup that fit there."""
        route, past, capacity = self.route, self.past, np.array(self.vehicle.capacity, dtype=float)
        size, first = len(route.itinerary), route.num_fixed
        spare = capacity - np.vstack([route.initial_load, route.on_board[route.offset :]])
        is_under_way = past is not None and bool(past.events)
        if past is not None and past.is_home and first == size:
            spare[size] = capacity
        may_load = not is_under_way or (past and past.is_home and self.vehicle.max_reloads)
        reloads = [i for i in range(first + 1, size + 1) if not route.is_stop[i - 1 + route.offset]]
        for begin, end in zip([first, *reloads], [*reloads, size + 1], strict=True):
            deliveries = np.minimum.accumulate(spare[begin:end])
            pickups = np.minimum.accumulate(spare[begin:end][::-1])[::-1]
            if begin == first and not may_load:
                deliveries = np.zeros_like(deliveries)
            yield from enumerate(zip(deliveries, pickups, strict=True), begin)


_RATES = (
    "cost_per_distance",
    "cost_per_driving_time",
    "cost_per_service_time",
    "cost_per_duration",
    "cost_per_overtime",
)


def _measure(model: Model, type_index: int, tails: Ints, heads: Ints) -> Floats:
    """Return three rows: the distance, time and cost of each arc; 0 if an end is `NO_NODE`."""
    travel = model.types[type_index].travel
    distances = travel.distances(tails, heads)
    costs = distances if travel.cost_matrix is None else travel.costs(tails, heads)
    measures = [distances, travel.times(tails, heads), costs]
    return np.where((tails == NO_NODE) | (heads == NO_NODE), 0.0, measures)


class GapBounds:
    """A `GapBounds` holds the gaps of many routes, and bounds the cost of a stop in each."""

    def __init__(self, model: Model, gaps: GapArray, types: Ints) -> None:
        """Take `gaps`, and in `types` the vehicle type of each."""
        # This has an array for each field of `Gap`.
        self.gaps = SimpleNamespace(**{name: gaps[name].copy() for name in Gap._fields})
        self.types = types
        names = (*_RATES, "overtime_after", "max_route_duration")
        self.terms = np.array([[v.limit(name) for v in model.types] for name in names])[:, types]
        self.service_columns = np.array([v.service_column for v in model.types])[types]
        # Loads that leave this much of the spare room are sure to fit, whatever is rounded.
        self.margins = 1.5 * tolerance_for(np.array([v.capacity for v in model.types]))[types]
        # The gaps of the vehicles that travel alike, by the first type of those.
        first_types: dict[object, int] = {}
        alike = np.array([first_types.setdefault(v.travel, i) for i, v in enumerate(model.types)])
        self.groups = {i: np.flatnonzero(alike[types] == i) for i in first_types.values()}

    def estimates(self, model: Model, stops: Sequence[int]) -> Estimates:
        """Return the estimates for some stops, which may differ only in their time windows."""
        gaps, data, stop = self.gaps, model.stops, np.array(stops[:1])
        inward, outward = np.empty((2, 3, len(self.types)))
        for type_index, rows in self.groups.items():
            inward[:, rows] = _measure(model, type_index, gaps.tail[rows], stop)
            outward[:, rows] = _measure(model, type_index, stop, gaps.head[rows])
        distance, driving, arc_cost = inward + outward
        fits = (distance <= gaps.spare_distance) & (distance < math.inf)
        is_sure = gaps.is_exact
        for loads, spare in (
            (data.delivery, gaps.spare_delivery),
            (data.pickup, gaps.spare_pickup),
        ):
            if loads is not None:
                fits &= (loads[stop] <= spare).all(axis=1)
                is_sure = is_sure & (loads[stop] + self.margins <= spare).all(axis=1)
        per_distance, per_driving, per_service, per_duration, per_overtime, *limits = self.terms
        service, (overtime_after, max_duration) = data.service[stop, self.service_columns], limits
        windows = np.array([[0.0, math.inf]]) if data.tw_bounds is None else data.tw_bounds[stops]
        opening, closing = windows[:, :1], windows[:, 1:]
        with np.errstate(invalid="ignore"):  # A missing road takes an infinite time.
            onward = service + outward[1]
            start = np.maximum(gaps.ready + inward[1], opening)
            latest = np.minimum(gaps.due - onward, closing)
            fits = fits & (start <= latest + SLACK)
            cost = gaps.base_cost + per_distance * arc_cost + per_driving * driving
            cost += per_service * service
            # The route ends as early as it can, and then begins as late as it can.
            end = np.maximum(start + (onward + gaps.busy_after), gaps.end_early)
            lead_time = inward[1] + gaps.busy_before
            busy = lead_time + onward + gaps.busy_after + gaps.break_time
            begin = np.minimum(np.minimum(latest - lead_time, gaps.start_late), end - busy)
            duration = end - begin
            fits &= duration <= max_duration + SLACK
            overtime = (duration - overtime_after).clip(min=0)
            cost = cost + per_duration * duration + per_overtime * overtime
            is_sure = is_sure & (start <= latest) & (duration <= max_duration)
            starts = np.where(is_sure, np.maximum(start, begin + lead_time), math.nan)
        tables = np.where(fits, cost, math.inf), starts
        return Estimates(*(np.broadcast_to(t, (len(stops), len(self.types))) for t in tables))
