"""This module turns the user's `Vehicle`s into the vehicle types and depots of a model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from filo2x.model.data.drivers_hours import DriversHours
from filo2x.model.data.travel import Travel
from filo2x.model.data.vehicle import Vehicle, load_columns
from filo2x.model.errors import InstanceError
from filo2x.model.parsing import clock
from filo2x.model.parsing.arrays import NodeLookup
from filo2x.model.parsing.timeline import Timeline
from filo2x.model.parsing.values import Floats

MAX_TYPES = 100_000  # the most vehicle types in an instance


class BreakSpec(NamedTuple):
    """A `BreakSpec` is a `Break` whose times and loads have been converted to numbers."""

    windows: tuple[tuple[float, float], ...]  # the time windows for its start, in order
    duration: float  # in the instance's unit of time
    max_load: tuple[float, ...] | None  # the most on board during it, for each load dimension
    name: str  # for messages and route sheets
    may_skip: bool = False  # whether a route that ends before its last window closes goes without
    is_rest: bool = False  # whether it is no `Break`, but one that the driver's hours call for


def rest_spec(duration: float) -> BreakSpec:
    """Return a break of this length that the driver's hours call for."""
    return BreakSpec(((0.0, math.inf),), duration, None, "from driving", is_rest=True)


class DriverState(NamedTuple):
    """A `DriverState` says how far a driver is from the next break that the hours call for."""

    unrested: float = 0.0  # the driving time since the last such break
    has_first_part: bool = False  # whether the first part of the next one has been taken


class BalancePenalty(NamedTuple):
    """A `BalancePenalty` is a quadratic penalty on a route's duration or workload."""

    level: float = 0.0  # the total up to which a route pays nothing
    weight: float = 0.0  # the cost per squared unit above that level

    def cost(self, total: float) -> float:
        """Return `weight`, a cost factor, times the squared excess of `total` over `level`."""
        return self.weight * max(0.0, total - self.level) ** 2 if self.weight else 0.0


@dataclass(frozen=True, eq=False)
class VehicleType:
    """A `VehicleType` is a `Vehicle` in a model: its depots are positions, its times numbers."""

    spec: Vehicle  # the user's vehicle, with the instance's defaults and without its profile
    count: float  # the number available; infinite if unlimited, and 0 if out of service
    capacity: tuple[float, ...]  # for each load dimension
    start: int | None  # the start depot, or None if a route begins at its first stop
    end: int | None  # the end depot, or None if a route ends at its last stop
    reload_depots: tuple[int, ...]  # the depots where it may reload between trips
    tw_early: float  # the earliest start of a route, by the shift and the start depot's window
    tw_late: float  # the latest end of a route, by the shift and the end depot's window
    breaks: tuple[BreakSpec, ...]  # in the order in which they are taken
    travel: Travel  # its distances, travel times and arc costs
    service_column: int  # its column in `Stops.service` and `Stops.setup`
    # The penalties that even out the routes' durations and workloads. They are immutable.
    duration_balance: BalancePenalty = BalancePenalty()  # noqa: RUF009
    workload_balance: BalancePenalty = BalancePenalty()  # noqa: RUF009
    driver: DriverState = DriverState()  # noqa: RUF009 (as a route starts)

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def max_reloads(self) -> float:
        """Return how often a route may reload: 0 with no reload depot, infinity with no limit."""
        return self.limit("max_reloads") if self.reload_depots else 0

    @property
    def unload_depots(self) -> tuple[int, ...]:
        """Return the depots at one of which it must leave what it has collected, before its end."""
        must_unload = self.spec.end_empty and self.end not in self.reload_depots
        return self.reload_depots if must_unload else ()

    @property
    def drivers_hours(self) -> DriversHours | None:
        """Return its rule on driving without a break, or None."""
        hours = self.spec.drivers_hours
        return hours if isinstance(hours, DriversHours) else None

    @property
    def min_breaks(self) -> int:
        """Return how many of its breaks, from the first, every route takes."""
        return max((n for n, spec in enumerate(self.breaks, 1) if not spec.may_skip), default=0)

    @property
    def min_break_time(self) -> float:
        """Return the total duration of the breaks that every route takes."""
        return float(sum(spec.duration for spec in self.breaks[: self.min_breaks]))

    @property
    def counts_driving(self) -> bool:
        """Return whether a route's total driving time has a limit or a cost."""
        return self.spec.max_driving_time is not None or bool(self.spec.cost_per_driving_time)

    @property
    def gains_by_later_start(self) -> bool:
        """Return whether a route can be cheaper or feasible by not starting as early as it can."""
        drives_less = self.travel.traffic and (self.counts_driving or self.drivers_hours)
        return self.has_duration_terms or bool(drives_less)

    def limit(self, field: str) -> float:
        """Return the `Vehicle` limit named `field`, such as "max_stops", or infinity if unset."""
        limit: float | None = getattr(self.spec, field)
        return math.inf if limit is None else limit

    def rate(self, field: str) -> float:
        """Return the `Vehicle` cost named `field`, such as "cost_per_duration", as a float."""
        return float(getattr(self.spec, field))

    @property
    def has_extra_costs(self) -> bool:
        """Return whether a route's cost is anything but just its distance or just its duration."""
        rates = sorted(value for name, value in vars(self.spec).items() if "cost" in name)
        has_unit_rate = 1 in (self.spec.cost_per_distance, self.spec.cost_per_duration)
        return not has_unit_rate or any(rates[:-1]) or self.travel.cost_matrix is not None

    @property
    def has_duration_terms(self) -> bool:
        """Return whether a route's duration has a limit, a cost or a balance penalty."""
        spec = self.spec
        costs = spec.cost_per_duration, spec.cost_per_overtime, self.duration_balance.weight
        return bool(spec.max_route_duration) or any(costs)


def assign_depots(
    vehicles: Any, depot: Any, lookup: NodeLookup, open_routes: bool, collects: bool
) -> tuple[tuple[Vehicle, ...], tuple[int, ...], list[int]]:
    """Check the `vehicles` argument, and set each vehicle's start, end and reload depots.

    Return the vehicles with those depots as positions, all depots of the instance, and the index in
    `vehicles` that each returned vehicle came from. A vehicle with no start and no count is
    repeated for every start depot. `depot` and `open_routes` are the arguments of `Instance`, and
    `collects` says whether it has pickups. Raise `InstanceError` if a vehicle has a count but no
    start while there are several depots, or if the fleet is empty or has over 100,000 types.
    """
    if not isinstance(vehicles, Sequence) or not vehicles:
        message = "vehicles must be a list of filo2x.Vehicle, with at least one"
        raise InstanceError(message, argument="vehicles")
    for vehicle in vehicles:
        if not isinstance(vehicle, Vehicle):
            raise InstanceError(f"vehicles must be a list of filo2x.Vehicle, not of {vehicle!r}")

    def node(name: object) -> int:
        """Return the position of a depot that is named by its id or its position."""
        return lookup.position("a depot" if isinstance(name, str) else "depot", name)

    names = list(depot) if isinstance(depot, list | tuple | range | np.ndarray) else [depot]
    depots = stated = [node(name) for name in names if name is not None]
    depots = depots or [node(v.start) for v in vehicles if v.start is not None]
    depots = depots or [node(v.end) for v in vehicles if v.open_start and v.end not in (None, ...)]
    depots = list(dict.fromkeys(depots or [0]))
    placed, input_indexes = [], []
    for index, vehicle in enumerate(vehicles):
        starts = depots if vehicle.start is None else [node(vehicle.start)]
        if vehicle.open_start and vehicle.end is not ...:
            starts = starts[:1]
        if len(starts) > 1 and vehicle.count is not None:
            label = vehicle_label(vehicle)
            message = f"there are several depots, so {label} needs a start"
            raise InstanceError(message, vehicle=vehicle.name or None, argument="start")
        for start in starts:
            reloads = tuple(dict.fromkeys(map(node, vehicle.reload_depots)))
            end = None if open_routes else start
            if vehicle.end is not ...:
                end = None if vehicle.end is None else node(vehicle.end)
            at_depots = replace(vehicle, start=start, end=end, reload_depots=reloads)
            placed.append(_with_unloading(at_depots, stated if collects else []))
            input_indexes.append(index)
    if (count := len(placed)) > MAX_TYPES:
        raise InstanceError(f"there are {count:,} types of vehicle; the limit is {MAX_TYPES:,}")
    if all(vehicle.count == 0 for vehicle in placed):
        raise InstanceError("the fleet has no vehicle")
    used = [n for v in placed for n in (v.start, v.end, *v.reload_depots) if isinstance(n, int)]
    return tuple(placed), tuple(dict.fromkeys([*depots, *used])), input_indexes


def _with_unloading(vehicle: Vehicle, depots: Sequence[int]) -> Vehicle:
    """Return a vehicle with the defaults of its `reload_depots` and its `end_empty` filled in.

    Its depots must be positions. If `depots` are given, collected goods may be left only there and
    at reload depots. Any other start or end is then a place like a driver's home.
    """
    start, end, reloads = vehicle.start, vehicle.end, vehicle.reload_depots
    assert isinstance(start, int)
    ends_at_home = bool(depots) and end not in (None, *depots, *reloads)
    if vehicle.end_empty is None and ends_at_home:
        vehicle = replace(vehicle, end_empty=True)
    if reloads or not (vehicle.max_reloads or vehicle.end_empty):
        return vehicle
    reloads = tuple(dict.fromkeys(depots)) if depots and start not in depots else (start,)
    if vehicle.end_empty and end in reloads:
        cause = f"{vehicle_label(vehicle)} must end empty, but has nowhere else to unload"
        raise InstanceError(
            f"{cause}; give `reload_depots`", vehicle=vehicle.name or None, argument="end_empty"
        )
    return replace(vehicle, reload_depots=reloads, max_reloads=vehicle.max_reloads or 0)


def load_names(demand_names: list[str], vehicles: Sequence[Vehicle]) -> list[str]:
    """Return the names of the load dimensions, which are usually the `demand_names`.

    If one of those is empty, and the first vehicle's capacity names as many, return its names.
    """
    capacity = vehicles[0].capacity
    if isinstance(capacity, Mapping) and len(capacity) == len(demand_names):
        return demand_names if all(demand_names) else list(capacity)
    return demand_names


def effective_shift(
    vehicle: Vehicle, tw_bounds: Floats | None, timeline: Timeline
) -> tuple[float, float]:
    """Return a vehicle's shift, cut to its start depot's opening and its end depot's closing.

    The vehicle's depots must be positions, and `tw_bounds` holds each node's time window. A route
    with no start depot or no end depot is not cut at that end. A shift in times of day moves to the
    next day if the depots' hours need that.
    """
    early, late = clock.window("shift", vehicle.shift, timeline)
    opening, closing = 0.0, math.inf
    if tw_bounds is not None:
        assert isinstance(vehicle.start, int)
        opening = 0.0 if vehicle.open_start else float(tw_bounds[vehicle.start, 0])
        closing = float(tw_bounds[vehicle.end, 1]) if isinstance(vehicle.end, int) else math.inf
    if clock.has_clock(vehicle.shift):
        ((early, late),) = clock.roll_overnight(((early, late),), (opening, closing), timeline)
    return max(early, opening), min(late, closing)


def build_vehicle_type(
    vehicle: Vehicle,
    names: Sequence[str],
    tw_bounds: Floats | None,
    travel: Travel,
    column: int,
    timeline: Timeline,
) -> VehicleType:
    """Return the `VehicleType` for a vehicle whose depots are positions already.

    `names` are those of the load dimensions, `tw_bounds` holds each node's time window, and
    `column` is the vehicle's column in `Stops.service`. `timeline` converts its `datetime`s. A
    vehicle that is out of service gets a count of 0, and one with no capacity a capacity of 1. The
    breaks are sorted by their windows.
    """
    assert isinstance(vehicle.start, int) and isinstance(vehicle.end, int | None)
    early, late = effective_shift(vehicle, tw_bounds, timeline)
    breaks = []
    for break_ in vehicle.breaks:
        windows = clock.windows("the window of a break", break_.window, timeline)
        if clock.has_clock(break_.window):
            windows = clock.roll_overnight(windows, (early, late), timeline)
        subject = f"max_load in a break of {vehicle_label(vehicle)}"
        limit = None if break_.max_load is None else load_columns(subject, break_.max_load, names)
        breaks.append(
            BreakSpec(
                windows,
                float(clock.duration("a break", break_.duration, False)),
                limit,
                break_.name,
                break_.skip_if_finished,
            )
        )
    count = math.inf if vehicle.count is None else vehicle.count
    # A vehicle has no capacity only if nothing is carried, and then any capacity will do.
    capacity = (1,) * len(names) if vehicle.capacity is None else vehicle.capacity
    return VehicleType(
        spec=replace(vehicle, profile=None),
        count=0 if vehicle.status == "out of service" else count,
        capacity=load_columns(f"the capacity of {vehicle_label(vehicle)}", capacity, names),
        start=None if vehicle.open_start else vehicle.start,
        end=vehicle.end,
        reload_depots=tuple(map(int, vehicle.reload_depots)),
        tw_early=early,
        tw_late=late,
        breaks=tuple(sorted(breaks, key=lambda break_spec: break_spec.windows[0])),
        travel=travel,
        service_column=column,
    )


def vehicle_label(vehicle: Vehicle) -> str:
    """Return how messages name a vehicle: "vehicle 'van'", or "a vehicle" if it has no name."""
    return f"vehicle {vehicle.name!r}" if vehicle.name else "a vehicle"
