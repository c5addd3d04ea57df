"""An instance's vehicle types and depots, from the long way to say them or from the short one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from filo2x.model.data.travel import Travel
from filo2x.model.data.vehicle import Vehicle, load_columns
from filo2x.model.errors import InstanceError
from filo2x.model.parsing import clock
from filo2x.model.parsing.arrays import Positions
from filo2x.model.parsing.frames import columns_of
from filo2x.model.parsing.values import Floats

MAX_TYPES = 100_000


class Rest(NamedTuple):
    """A `Break`, in numbers."""

    windows: tuple[tuple[float, float], ...]
    duration: float
    max_load: tuple[float, ...] | None
    name: str


class Balance(NamedTuple):
    """A price on the square of how far a route's total is above some level."""

    level: float = 0.0
    weight: float = 0.0

    def cost(self, total: float) -> float:
        return self.weight * max(0.0, total - self.level) ** 2 if self.weight else 0.0


@dataclass(frozen=True, eq=False)
class VehicleType:
    """A `Vehicle` as its instance sees it: depots by position, and times in numbers."""

    given: Vehicle  # with the instance's defaults, and without its profile
    count: float
    capacity: tuple[float, ...]
    start: int | None
    end: int | None
    reload_depots: tuple[int, ...]
    opens: float  # within its depots' hours
    closes: float
    breaks: tuple[Rest, ...]
    travel: Travel
    service_column: int  # of `Stops.service` and `Stops.setup`
    duration_balance: Balance = Balance()  # noqa: RUF009 (it is immutable)
    burden_balance: Balance = Balance()  # noqa: RUF009

    @property
    def name(self) -> str:
        return self.given.name

    @property
    def max_reloads(self) -> float:
        return self.limit("max_reloads") if self.reload_depots else 0

    def limit(self, field: str) -> float:
        """Return one of the vehicle's limits; infinity if it has none."""
        given: float | None = getattr(self.given, field)
        return math.inf if given is None else given

    def rate(self, field: str) -> float:
        return float(getattr(self.given, field))

    @property
    def has_prices(self) -> bool:
        """Whether a route costs anything other than its distance, or than its duration."""
        rates = sorted(value for name, value in vars(self.given).items() if "cost" in name)
        is_plain = 1 in (self.given.cost_per_distance, self.given.cost_per_duration)
        return not is_plain or any(rates[:-1]) or self.travel.tolls is not None

    @property
    def minds_duration(self) -> bool:
        """Whether a limit or a cost depends on when a route leaves."""
        given = self.given
        costs = given.cost_per_duration, given.cost_per_overtime, self.duration_balance.weight
        return bool(given.max_route_duration) or any(costs)


def from_frame(frame: Any) -> list[Vehicle]:
    """Return a vehicle for each row. The columns are named as its fields."""
    names, columns = zip(
        *((str(name), own.to_list()) for name, own in columns_of(frame)), strict=True
    )
    if strangers := {*names}.symmetric_difference(
        {"capacity", *names} & vars(Vehicle(capacity=1)).keys()
    ):
        raise InstanceError(
            f"a frame of vehicles has the fields of filo2x.Vehicle as columns, with a capacity; "
            f"see {min(strangers)!r}, or give it to filo2x.read"
        )
    rows = (zip(names, row, strict=True) for row in zip(*columns, strict=True))
    return [
        Vehicle(**{"capacity": None} | {k: v for k, v in row if v is not None and v == v})
        for row in rows
    ]


def place_vehicles(
    vehicles: Any, depot: Any, positions: Positions, is_open: bool
) -> tuple[tuple[Vehicle, ...], tuple[int, ...], list[int]]:
    """Return the vehicles with depots by position, all depots, and each one's place as given.

    A vehicle with no start and no count stands at every depot.
    """
    if not isinstance(vehicles, Sequence) or not vehicles:
        raise InstanceError("vehicles must be a list of filo2x.Vehicle")
    for vehicle in vehicles:
        if not isinstance(vehicle, Vehicle):
            raise InstanceError(f"vehicles must be a list of filo2x.Vehicle, not of {vehicle!r}")

    def node(given: object) -> int:
        return positions.of("a depot" if isinstance(given, str) else "depot", given)

    given = list(depot) if isinstance(depot, list | tuple | range | np.ndarray) else [depot]
    homes = [node(each) for each in given if each is not None]
    homes = homes or [node(v.start) for v in vehicles if v.start is not None]
    homes = homes or [node(v.end) for v in vehicles if v.open_start and v.end not in (None, ...)]
    homes = list(dict.fromkeys(homes or [0]))
    placed, origins = [], []
    for origin, vehicle in enumerate(vehicles):
        starts = homes if vehicle.start is None else [node(vehicle.start)]
        if vehicle.open_start and vehicle.end is not ...:
            starts = starts[:1]
        if len(starts) > 1 and vehicle.count is not None:
            raise InstanceError(f"there are several depots, so {called(vehicle)} needs a start")
        for start in starts:
            end = (None if is_open else start) if vehicle.end is ... else vehicle.end
            reloads = tuple(dict.fromkeys(map(node, vehicle.reload_depots)))
            reloads = reloads or ((start,) if vehicle.max_reloads else ())
            end = None if end is None else node(end)
            placed.append(replace(vehicle, start=start, end=end, reload_depots=reloads))
            origins.append(origin)
    if len(placed) > MAX_TYPES:
        raise InstanceError(
            f"there are {len(placed):,} types of vehicle; the limit is {MAX_TYPES:,}"
        )
    if all(vehicle.count == 0 for vehicle in placed):
        raise InstanceError("the fleet has no vehicle")
    ends = [n for v in placed for n in (v.start, v.end, *v.reload_depots) if isinstance(n, int)]
    return tuple(placed), tuple(dict.fromkeys([*homes, *ends])), origins


def load_names(names: list[str], vehicles: Sequence[Vehicle]) -> list[str]:
    """Return the demands' own names for the loads or, if they have none, the capacities'."""
    first = vehicles[0].capacity
    is_named = not all(names) and isinstance(first, Mapping) and len(first) == len(names)
    return list(first) if is_named and isinstance(first, Mapping) else names


def working_hours(vehicle: Vehicle, hours: Floats | None) -> tuple[float, float]:
    """Return a placed vehicle's shift, cut to the hours of its depots."""
    opens, closes = clock.window("shift", vehicle.shift)
    if hours is None:
        return opens, closes
    assert isinstance(vehicle.start, int)
    first = 0.0 if vehicle.open_start else float(hours[vehicle.start, 0])
    last = float(hours[vehicle.end, 1]) if isinstance(vehicle.end, int) else math.inf
    if clock.has_clock(vehicle.shift):
        ((opens, closes),) = clock.overnight(((opens, closes),), (first, last))
    return max(opens, first), min(closes, last)


def vehicle_type(
    vehicle: Vehicle,
    names: Sequence[str],
    hours: Floats | None,
    travel: Travel,
    service_column: int,
) -> VehicleType:
    assert isinstance(vehicle.start, int) and isinstance(vehicle.end, int | None)
    opens, closes = working_hours(vehicle, hours)
    breaks = []
    for each in vehicle.breaks:
        windows = clock.windows("the window of a break", each.window)
        if clock.has_clock(each.window):
            windows = clock.overnight(windows, (opens, closes))
        what = f"max_load in a break of {called(vehicle)}"
        max_load = None if each.max_load is None else load_columns(what, each.max_load, names)
        breaks.append(Rest(windows, float(each.duration), max_load, each.name))
    return VehicleType(
        given=replace(vehicle, profile=None),
        count=0
        if vehicle.status == "out of service"
        else math.inf
        if vehicle.count is None
        else vehicle.count,
        capacity=load_columns(f"the capacity of {called(vehicle)}", vehicle.capacity, names),
        start=None if vehicle.open_start else vehicle.start,
        end=vehicle.end,
        reload_depots=tuple(map(int, vehicle.reload_depots)),
        opens=opens,
        closes=closes,
        breaks=tuple(sorted(breaks, key=lambda rest: rest.windows[0])),
        travel=travel,
        service_column=service_column,
    )


def called(vehicle: Vehicle) -> str:
    return f"vehicle {vehicle.name!r}" if vehicle.name else "a vehicle"
