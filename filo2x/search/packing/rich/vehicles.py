"""This module packs the vehicle types for the rich engine."""

from collections.abc import Callable

import numpy as np

from filo2x.model.data.fleet import VehicleType
from filo2x.model.data.model import Model
from filo2x.model.data.stops import blank_column
from filo2x.search.packing.layout import NodeLayout
from filo2x.search.packing.rich.columns import FieldValues, with_tolerance
from filo2x.search.packing.rich.tables import TravelTables


def _scheduler_test(model: Model) -> Callable[[VehicleType], bool]:
    """Return a function that says whether the times of a type's routes always need the scheduler.

    They do with breaks, soft windows and limits on rides. With a cost or a limit on duration, they
    do with traffic or several windows. They also do where the hours of the start or end depot can
    change a route's cost or feasibility in a way that its shift does not state.
    """
    stops = model.stops
    bounds = (
        blank_column("tw_bounds", stops.delivery) if stops.tw_bounds is None else stops.tw_bounds
    )
    last_release = 0.0 if stops.release is None else stops.release.max()
    several = () if stops.windows is None else filter(None, stops.windows)
    last_opening = max([bounds[:, 0].max(), *(windows[-1][0] for windows in several)])
    first_opening = bounds[model.is_customer, 0].min(initial=np.inf)

    def needs_scheduler(vehicle: VehicleType) -> bool:
        """Return whether one forward pass cannot give the exact times of this type's routes."""
        if vehicle.breaks or stops.late_cost is not None or stops.max_ride is not None:
            return True
        if vehicle.travel.traffic and (
            vehicle.has_duration_terms or vehicle.spec.cost_per_driving_time
        ):
            return True
        if any(len(windows) > 1 for windows in model.depot_windows(vehicle)):
            return True
        closing, opening = model.depot_hours(vehicle)
        if not vehicle.has_duration_terms:
            return bool(closing < min(last_release, vehicle.tw_late))
        starts_early = closing < min(max(last_release, last_opening), vehicle.tw_late)
        ends_late = opening > max(vehicle.tw_early, first_opening)
        return bool(stops.windows is not None or starts_early or ends_late)

    return needs_scheduler


def _has_single_break(model: Model, vehicle: VehicleType) -> bool:
    """Return whether one break with one window is all that a type needs the scheduler for."""
    stops, breaks = model.stops, vehicle.breaks
    columns = stops.windows, stops.late_cost, stops.max_ride, stops.release
    return (
        len(breaks) == 1
        and len(breaks[0].windows) == 1
        and breaks[0].max_load is None
        and all(column is None for column in columns)
        and all(len(windows) <= 1 for windows in model.depot_windows(vehicle))
        and not (vehicle.has_duration_terms or vehicle.drivers_hours or vehicle.travel.traffic)
    )


def _chooses_start(model: Model, vehicle: VehicleType) -> bool:
    """Return whether the engine tries later starts than the earliest for a vehicle type's routes.

    A later start can also shorten a ride in traffic, or let a break be split. The second is rare,
    so it is tried only where it can change a cost. Elsewhere the engine passes over such routes.
    """
    shortens_rides = vehicle.travel.traffic and model.stops.max_ride is not None
    splits_breaks = vehicle.drivers_hours and vehicle.drivers_hours.first_part
    saves_lateness = splits_breaks and model.stops.late_cost is not None
    return vehicle.gains_by_later_start or bool(shortens_rides or saves_lateness)


def pack_vehicles(layout: NodeLayout, tables: TravelTables) -> list[FieldValues]:
    """Return the fields of `RichVehicleType` for each vehicle type, and reserve its `tables`.

    A type whose shift and depots' hours leave it no time gets no vehicles.
    """
    model, dummy_depot = layout.model, len(layout.order)
    nodes = {None: dummy_depot} | {d: i for i, d in enumerate(model.depots, layout.num_stops)}
    packed, needs_scheduler = [], _scheduler_test(model)
    for vehicle in model.types:
        capacity = with_tolerance(np.array(vehicle.capacity, dtype=np.float64))
        closing, opening = model.depot_hours(vehicle)
        has_shift = vehicle.tw_early <= min(closing, vehicle.tw_late) and opening <= vehicle.tw_late
        unload_depots = () if model.stops.pickup is None else vehicle.unload_depots
        by_duration, by_workload = vehicle.duration_balance, vehicle.workload_balance
        fields = {
            "num_available": int(min(vehicle.count, model.fleet_size)) if has_shift else 0,
            "start": nodes[vehicle.start],
            "end": nodes[vehicle.end],
            "capacity": capacity,
            "max_demand": float(capacity[0]),
            "reload_depots": np.array([nodes[depot] for depot in vehicle.reload_depots], np.int64),
            "max_reloads": int(min(vehicle.max_reloads, layout.num_stops)),
            "unload_depots": np.array([nodes[depot] for depot in unload_depots], np.int64),
            "service_offset": vehicle.service_column * (dummy_depot + 1),
            "fixed_cost": float(vehicle.spec.fixed_cost),
            "service_rate": vehicle.rate("cost_per_service_time"),
            "duration_rate": vehicle.rate("cost_per_duration"),
            "overtime_after": min(float(vehicle.limit("overtime_after")), 1e100),
            "overtime_rate": vehicle.rate("cost_per_overtime"),
            "balance_threshold": max(by_duration.level, by_workload.level),
            "duration_weight": by_duration.weight,
            "workload_weight": by_workload.weight,
            "tw_early": float(vehicle.tw_early),
            "tw_late": float(with_tolerance(vehicle.tw_late)),
            "has_duration_terms": vehicle.has_duration_terms,
            "needs_scheduler": needs_scheduler(vehicle),
            "has_single_break": _has_single_break(model, vehicle),
            "chooses_start": _chooses_start(model, vehicle),
        }
        fields |= _breaks(vehicle) | _traffic(vehicle, tables)
        if unload_depots:
            fields["unload_table"] = tables.offset(vehicle.travel, "costs")
        packed.append(fields | _limits(vehicle) | _travel(vehicle, tables, model.is_timed))
    return packed


def _limits(vehicle: VehicleType) -> FieldValues:
    """Return the fields for a vehicle type's limits on a route's distance, time and stops.

    If time has a unit of its own, `max_route_length` is just another limit on the distance.
    Otherwise it limits the distance plus the service times. Only the limits that are set get a
    field, and `has_limits` says whether any is.
    """
    length, distance = vehicle.limit("max_route_length"), vehicle.limit("max_distance")
    if vehicle.travel.has_time_unit:
        length, distance = np.inf, min(length, distance)
    limits = {"max_distance": distance, "max_length": length}
    limits["max_driving"] = vehicle.limit("max_driving_time")
    limits["max_duration"] = vehicle.limit("max_route_duration")
    fields = {key: float(with_tolerance(limit)) for key, limit in limits.items() if limit < np.inf}
    if vehicle.spec.max_stops is not None:
        fields["max_stops"] = min(vehicle.spec.max_stops, 1 << 40)
    return fields | {"has_limits": bool(fields)}


def _travel(vehicle: VehicleType, tables: TravelTables, is_timed: bool) -> FieldValues:
    """Reserve a vehicle type's cost, time and distance tables; return their offsets and rates.

    `is_timed` says that the problem depends on times; otherwise the cost table stands in for the
    time table. If one table gives both, the cost of driving time is folded into the arc rate, so
    that the engine reads each arc once. The cost table also stands in for the distance table, if
    there is no distance limit and no missing road.
    """
    travel, rate = vehicle.travel, float(vehicle.spec.cost_per_distance)
    driving_rate = vehicle.rate("cost_per_driving_time")
    time_per_unit = 1 / (travel.speed_factor * (1.0 if travel.durations else travel.speed or 1.0))
    costs = tables.offset(travel, "times" if is_timed and not rate else "costs")
    times = tables.offset(travel, "times") if is_timed else costs
    if times == costs and not travel.traffic:
        rate, driving_rate = rate + driving_rate * time_per_unit, 0.0
    max_distance = min(vehicle.limit("max_route_length"), vehicle.limit("max_distance"))
    needs_distances = max_distance < np.inf or travel.has_missing_roads
    return {
        "cost_table": costs,
        "transposed_table": tables.transposed(costs),
        "detour_per_cost": 0.5 / rate if rate and tables.is_nearly_metric(costs) else 1e100,
        "time_table": times,
        "distance_table": tables.offset(travel, "distances") if needs_distances else costs,
        "has_missing_arcs": travel.has_missing_roads,
        "time_per_unit": time_per_unit,
        "arc_rate": rate,
        "driving_rate": driving_rate,
    }


def _traffic(vehicle: VehicleType, tables: TravelTables) -> FieldValues:
    """Reserve the tables of a vehicle type's traffic, and return its fields; {} if it has none."""
    travel, traffic = vehicle.travel, vehicle.travel.traffic
    if traffic is None:
        return {}
    usual = tables.offset(travel, "times")
    offsets = [usual if table is None else tables.matrix_offset(table) for table in traffic.tables]
    speeds = [1.0 if table or travel.durations else travel.speed or 1.0 for table in traffic.tables]
    paces = traffic.paces.T / (travel.speed_factor * np.array(speeds))
    fields = {
        "has_traffic": True,
        "traffic_tables": np.array(offsets),
        "traffic_paces": paces.ravel(),
    }
    if traffic.road_classes is not None:
        fields["class_table"] = tables.matrix_offset(traffic.road_classes)
    return fields


def _breaks(vehicle: VehicleType) -> FieldValues:
    """Return the fields for a vehicle type's breaks and drivers' hours that its `Shift` lacks.

    The load limits are left out if no break has one.
    """
    fields: FieldValues = {"total_break_time": vehicle.min_break_time}
    driving = vehicle.limit("max_driving_time") if vehicle.travel.traffic else np.inf
    if hours := vehicle.drivers_hours:
        driving = min(driving, hours.length("break_after") - vehicle.driver.unrested)
    if driving < np.inf:
        fields["max_unscheduled_driving"] = max(float(driving), 1e-300)
    if any(spec.max_load is not None for spec in vehicle.breaks):
        capacity = np.array(vehicle.capacity)
        loads = np.array([spec.max_load or np.inf + capacity for spec in vehicle.breaks])
        fields["break_max_loads"] = (loads + with_tolerance(capacity) - capacity).ravel()
    return fields
