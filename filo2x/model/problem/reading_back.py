"""This module reads the data of an `Instance` back, as the values that a `Problem` is made of."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from filo2x.model.caching import cached_property
from filo2x.model.constraints.shipments import Shipment
from filo2x.model.constraints.status import VISITED
from filo2x.model.data.drivers_hours import DURATION_FIELDS
from filo2x.model.data.fleet import VehicleType
from filo2x.model.data.metric import Matrix, Plane, Sphere
from filo2x.model.data.traffic import Period, checked_periods
from filo2x.model.data.vehicle import Capacity, Profile, Vehicle, tables_of
from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, model_of, stated_of, travel_of, vehicle_names
from filo2x.model.parsing import arrays, clock
from filo2x.model.parsing.timeline import PLACEHOLDER_DATE, Timeline
from filo2x.model.parsing.values import MAX_MATRIX_NODES, Floats, int_if_whole
from filo2x.model.problem.compiling import STOP_DEFAULTS, STOP_FIELDS
from filo2x.model.problem.stops import XY, Depot, LatLon, Location, MatrixIndex, Stop, TimeWindow

# The fields of `Vehicle` that are durations, and those that are costs per unit of time.
_DURATIONS = ("max_route_duration", "max_driving_time", "overtime_after")
_RATES = (
    "cost_per_driving_time",
    "cost_per_service_time",
    "cost_per_duration",
    "cost_per_overtime",
)


class InstanceReader:
    """An `InstanceReader` builds the `Stop`s and the other values of an instance, on demand."""

    def __init__(
        self, instance: Instance, day: date | None = None, time_unit: timedelta | None = None
    ) -> None:
        """Make a reader for `instance`, whose times count from midnight of `day`.

        `time_unit` is how long one of its units of time lasts. Both default to the instance's own,
        or else to 1 January 1970 and a minute.
        """
        self.instance = instance
        self.model = model_of(instance)
        sheet = self.model.sheet
        self.timeline = Timeline(day or sheet.first_day or PLACEHOLDER_DATE, sheet.zone)
        # The minutes in one of the instance's units of time.
        self.scale = sheet.minutes_per_unit if time_unit is None else time_unit.total_seconds() / 60

    def _speed(self, speed: float) -> float | str:
        """Return one of the instance's speeds per minute; between `LatLon`s, as "500m/min"."""
        if self.instance.latlon is None or self._matrix is not None:
            return speed / self.scale
        return f"{np.format_float_positional(speed / self.scale, trim='-')}m/min"

    def fields(self) -> dict[str, Any]:
        """Return the arguments of `Problem` that state the whole instance.

        Raise `InstanceError` if two nodes have the same id.
        """
        instance, model, travel = self.instance, self.model, travel_of(self.instance)
        if repeated := [id_ for id_, n in Counter(map(str, instance.ids)).items() if n > 1]:
            message = f"several nodes have the id {repeated[0]!r}, but a Problem needs unique ids"
            raise InstanceError(message, stop=repeated[0], argument="ids")
        speed = travel.speed or (1 if self.scale != 1 and not travel.has_time_unit else None)
        vehicles = list(map(self._vehicle, range(len(model.types))))
        has_unit = not model.is_timed or all(travel.has_time_unit for travel in model.travels)
        unit = model.sheet.distance_unit
        return {
            "depots": list(map(self._depot, model.depots)),
            "stops": list(map(self.stop, np.flatnonzero(model.is_customer).tolist())),
            "vehicles": vehicles,
            "shipments": self._shipments(),
            "alternatives": self._groups(model.stops.group),
            "precedences": self._precedences(),
            "date": self.timeline.first_day,
            "matrix": self._matrix,
            "durations": None if instance.durations is None else instance.durations * self.scale,
            "speed": speed and self._speed(speed),
            "speed_factor": travel.speed_factor,
            "traffic": self._periods(stated_of(instance).traffic),
            "road_classes": stated_of(instance).road_classes,
            "distance_unit": unit if has_unit and unit in ("m", "km", "mi") else None,
            "buffer": self._duration(model.buffer),
            **{name: getattr(instance, name) for name in ("name", "rounding", "minimize")},
            **{n: getattr(model, n) for n in ("max_vehicles", "allow_unserved", "backhauls")},
        }

    def stop(self, node: int) -> Stop:
        """Return a new `Stop` with a node's data, and its time windows as the user stated them.

        A status other than "open", "done" or "failed", such as a file's own text, is "cancelled".
        """
        data, fields = stated_of(self.instance).stops, dict[str, Any]()
        for field in STOP_FIELDS:
            if (column := getattr(data, field.column)) is not None:
                entry = column[node, 0] if column.ndim == 2 else column[node]
                fields[field.name] = entry.item() if isinstance(entry, np.generic) else entry
        if not fields.get("max_lateness"):  # The stop's windows are hard.
            fields["late_cost"] = fields["max_lateness"] = None
        converters: dict[str, Callable[[Any], object]] = {
            **dict.fromkeys(("service", "setup", "max_lateness"), self._duration),
            "late_cost": lambda cost: cost / self.scale,
            "release": lambda time: self._moment(time) if time else None,
            "allowed_vehicles": lambda types: [self._names[index] for index in types],
            **dict.fromkeys(("together", "apart"), lambda text: text or None),
            "split": bool,
            "min_part": lambda units: units if units > 1 else None,
            "status": lambda text: text if text in VISITED else "cancelled" if text else "open",
        }
        for name, convert in converters.items():
            value = fields.get(name)
            fields[name] = STOP_DEFAULTS[name] if value in (None, math.inf) else convert(value)
        return Stop(
            id=self._id(node),
            location=self._location(node),
            delivery=self._load(data.delivery[node]),
            pickup=0 if data.pickup is None else self._load(data.pickup[node]),
            windows=self._windows(node),
            first=data.is_first is not None and bool(data.is_first[node]),
            last=data.is_last is not None and bool(data.is_last[node]),
            **fields,
        )

    def _depot(self, node: int) -> Depot:
        """Return the `Depot` at a node."""
        return Depot(
            id=self._id(node),
            location=self._location(node),
            hours=hours[0] if len(hours := self._windows(node)) == 1 else hours or None,
            service=self._duration(self.model.stops.service[node, 0]),
        )

    def _id(self, node: Any) -> str:
        """Return the id of the node at a position, as a string."""
        return str(self.instance.ids[node])

    @cached_property
    def _names(self) -> list[str]:
        """Return a different name for each vehicle type."""
        return vehicle_names(self.instance)

    def _duration(self, duration: float) -> timedelta:
        """Return a duration in the instance's unit as a `timedelta`.

        It is capped at 1e12 minutes.
        """
        return timedelta(minutes=min(duration * self.scale, 1e12))

    def _moment(self, time: float) -> datetime:
        """Return a time in the instance's unit as a `datetime`; infinity is `datetime.max`."""
        return self.timeline.datetime_at(time * self.scale)

    def _windows(self, node: int) -> list[TimeWindow]:
        """Return a node's time windows as the user stated them, with no buffer taken off.

        A node that is always open gets an empty list.
        """
        windows = stated_of(self.instance).stops.windows_of(node)
        if windows == ((0, math.inf),):
            return []
        return [TimeWindow(self._moment(early), self._moment(late)) for early, late in windows]

    def _load(self, amounts: Floats | Sequence[float], is_capacity: bool = False) -> Capacity:
        """Return an amount for each kind of load as a number, a mapping by name, or a tuple.

        With `is_capacity`, a single 0 stays a tuple, as `Vehicle` refuses a capacity of plain 0.
        """
        numbers, names = tuple(map(int_if_whole, amounts)), self.model.sheet.load_units
        if all(names) and len(set(names)) == len(names) > 1:
            return dict(zip(names, numbers, strict=True))
        return numbers[0] if len(numbers) == 1 and (numbers[0] or not is_capacity) else numbers

    @cached_property
    def _has_own_metric(self) -> bool:
        """Return whether a file has its own formula for distances, such as TSPLIB's GEO or ATT."""
        metric = travel_of(self.instance).metric
        is_att = isinstance(metric, Plane) and metric.divisor != 1
        return is_att or (isinstance(metric, Sphere) and metric.is_tsplib)

    @cached_property
    def _has_tables(self) -> bool:
        """Return whether the instance's places need rows: it has a matrix, or will be given one."""
        travels = (travel_of(self.instance), *self.model.travels)
        has_rows = stated_of(self.instance).rows is not None
        return has_rows or self._has_own_metric or any(travel.matrices for travel in travels)

    @property
    def _matrix(self) -> Floats | None:
        """Return the instance's matrix, or one that holds the distances of a file's own formula.

        Return None if the distances come from plain coordinates. Raise `InstanceError` if a
        formula's matrix would have over 20,000 rows.
        """
        travel, nodes = travel_of(self.instance), np.arange(len(self.instance.ids))
        if self.instance.matrix is None and self._has_own_metric:
            if len(nodes) > MAX_MATRIX_NODES:
                raise InstanceError("these distances need a matrix, which would be too large")
            return travel.distances(nodes[:, None], nodes)
        if self.instance.matrix is None and isinstance(travel.metric, Matrix):
            has_points = self.instance.coords is not None or self.instance.latlon is not None
            return None if has_points else travel.metric.costs
        return self.instance.matrix

    def _location(self, node: int) -> Location:
        """Return where a node is: its coordinates, within a `MatrixIndex` if there are matrices."""
        instance, rows = self.instance, stated_of(self.instance).rows
        point: LatLon | XY | None = None
        if instance.latlon is not None:
            point = LatLon(*instance.latlon[node].tolist())
        elif instance.coords is not None:
            point = XY(*instance.coords[node].tolist())
        if point is None or self._has_tables:
            return MatrixIndex(node if rows is None else int(rows[node]), point)
        return point

    def _groups(self, labels: Any) -> list[list[str]]:
        """Return the ids of the nodes that share each label from 0 up. `labels` may be None."""
        groups = defaultdict(list)
        for node, label in enumerate(() if labels is None else labels.tolist()):
            groups[label].append(self._id(node))
        return [groups[label] for label in sorted(groups) if label >= 0]

    def _shipments(self) -> list[Shipment]:
        """Return the instance's shipments, in their order, with ids at their ends."""
        data, shipments = self.model.stops, dict[int, Shipment]()
        if data.shipment is None or data.is_pickup is None or data.shipment_load is None:
            return []
        for node in np.flatnonzero(data.is_pickup).tolist():
            ride = math.inf if data.max_ride is None else data.max_ride[node]
            shipments[data.shipment[node]] = Shipment(
                pickup=self._id(node),
                delivery=self._id(self.model.partner[node]),
                load=self._load(data.shipment_load[node]),
                max_ride_time=None if ride == math.inf else ride * self.scale,
            )
        return [shipments[label] for label in sorted(shipments)]

    def _precedences(self) -> list[list[str]]:
        """Return the instance's sequences of stops, by id."""
        return [list(map(self._id, nodes)) for nodes in stated_of(self.instance).precedences]

    def _vehicle(self, index: int) -> Vehicle:
        """Return vehicle type `index` with ids for its depots, and the instance's limits on it.

        Its times are converted to minutes. A `max_route_length` becomes a `max_distance` if there
        are service times in a unit other than that of distance.
        """
        vehicle_type, model = self.model.types[index], self.model
        spec, is_named = vehicle_type.spec, model.stops.allowed is not None
        changes: dict[str, Any] = {n: getattr(spec, n) / self.scale for n in _RATES}
        changes |= {n: getattr(spec, n) * self.scale for n in _DURATIONS if getattr(spec, n)}
        if spec.max_route_length and vehicle_type.travel.has_time_unit:  # It is only a distance.
            if model.stops.service[:, vehicle_type.service_column].any():
                limit = min(map(vehicle_type.limit, ("max_route_length", "max_distance")))
                changes |= {"max_route_length": None, "max_distance": limit}
        if hours := vehicle_type.drivers_hours:
            lengths = {name: hours.length(name) * self.scale or None for name in DURATION_FIELDS}
            changes["drivers_hours"] = replace(hours, **lengths)  # type: ignore[arg-type]
        breaks = [
            replace(
                break_,
                duration=clock.duration("duration", break_.duration, False) * self.scale,
                window=self._restated(break_.window),
            )
            for break_ in spec.breaks
        ]
        return replace(
            spec,
            name=self._names[index] if is_named else spec.name,
            capacity=None if spec.capacity is None else self._load(vehicle_type.capacity, True),
            start=self._id(spec.start),
            end=None if spec.end is None else self._id(spec.end),
            reload_depots=list(map(self._id, spec.reload_depots)),
            shift=spec.shift and self._restated(spec.shift)[0],
            breaks=breaks,
            profile=self._profile(self.instance.vehicles[index].profile, vehicle_type),
            **changes,
        )

    def _periods(self, periods: Sequence[Period]) -> list[Period]:
        """Return periods of traffic with `datetime`s in place of numbers, and times in minutes."""
        restated = []
        for period in periods:
            ((start, end),) = self._restated((period.start, period.end))
            durations = (
                None if period.durations is None else np.asarray(period.durations) * self.scale
            )
            restated.append(
                replace(period, start=start, end=end or datetime.max, durations=durations)
            )
        return restated

    def _restated(self, windows: Any) -> Any:
        """Return a window or a list of them as a list with `datetime`s in place of numbers.

        Times of day stay as they are, and so does None.
        """
        if windows is None or clock.has_clock(windows):
            return windows and clock.window_list(windows)
        pairs = clock.windows("a window", windows, self.model.sheet.timeline)
        return [tuple(None if t == math.inf else self._moment(t) for t in pair) for pair in pairs]

    @cached_property
    def _profiles(self) -> dict[Profile, Profile]:
        """Return the cache that maps the instance's profiles to their forms for a `Problem`."""
        return {}

    def _profile(self, profile: Profile | None, vehicle_type: VehicleType) -> Profile | None:
        """Return the profile of a vehicle type with plain matrices, and times at stops by id.

        Its times are converted to minutes. The result is cached, and no profile gives None.
        """
        if profile is None or profile in self._profiles:
            return profile and self._profiles[profile]
        ids, rows = self.instance.ids, stated_of(self.instance).rows
        changes: dict[str, Any] = {
            name: arrays.square_matrix(name, table, ids, rows)
            for name, table in tables_of(profile).items()
        }
        if profile.traffic is not None:
            changes["traffic"] = self._periods(checked_periods(profile.traffic))
        if profile.durations is not None:
            changes["durations"] *= self.scale
        if profile.speed is not None and vehicle_type.travel.speed is not None:
            changes["speed"] = self._speed(vehicle_type.travel.speed)
        for name, table in (
            ("service", self.model.stops.service),
            ("setup", self.model.stops.setup),
        ):
            if getattr(profile, f"{name}_time") is not None and table is not None:
                times = table[:, vehicle_type.service_column]
                nodes = np.flatnonzero(times != table[:, 0]).tolist()
                changes[f"{name}_time"] = {self._id(n): times[n].item() * self.scale for n in nodes}
            else:
                changes[f"{name}_time"] = None
        return self._profiles.setdefault(profile, replace(profile, **changes))
