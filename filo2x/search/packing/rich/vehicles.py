"""This module packs the vehicle types for the rich engine."""

from dataclasses import replace

import numpy as np

from filo2x.model.data.fleet import BreakSpec, VehicleType
from filo2x.model.data.model import Model
from filo2x.search.packing.layout import NodeLayout
from filo2x.search.packing.rich.columns import FieldValues, with_tolerance
from filo2x.search.packing.rich.tables import TravelTables


def engine_vehicle_types(model: Model) -> list[VehicleType]:
    """Return the vehicle types, with their depots' opening hours turned into shifts and breaks.

    The hours are the start depot's closing and the end depot's opening. A type for which they leave
    no time gets a shift that ends before it starts. Where they can change a route's feasibility or
    cost, each becomes a break that takes no time: one that is due when the latest loading would
    end, and one that waits for the end depot to open. Breaks slow the search, so all other types
    are returned unchanged.
    """
    stops = model.stops
    if stops.tw_bounds is None:
        return list(model.types)
    last_release = 0.0 if stops.release is None else stops.release.max()
    several = () if stops.windows is None else filter(None, stops.windows)
    last_opening = max([stops.tw_bounds[:, 0].max(), *(windows[-1][0] for windows in several)])
    first_opening = stops.tw_bounds[model.is_customer, 0].min(initial=np.inf)
    types = []
    for vehicle in model.types:
        (closing, opening), breaks = model.depot_hours(vehicle), vehicle.breaks
        if vehicle.tw_early > closing or max(vehicle.tw_early, opening) > vehicle.tw_late:
            types.append(replace(vehicle, tw_late=-1.0))
            continue
        latest_start = last_release  # No route gains by starting after this time.
        if vehicle.has_duration_terms:
            latest_start = max(latest_start, last_opening, *(b.windows[-1][0] for b in breaks))
        if vehicle.start is not None and closing < min(latest_start, vehicle.tw_late):
            loaded = closing + float(stops.service[vehicle.start, vehicle.service_column])
            breaks = (BreakSpec(((0.0, loaded),), 0.0, None, ""), *breaks)
        if vehicle.has_duration_terms and opening > max(vehicle.tw_early, first_opening):
            breaks = (*breaks, BreakSpec(((opening, np.inf),), 0.0, None, ""))
        types.append(vehicle if breaks is vehicle.breaks else replace(vehicle, breaks=breaks))
    return types


def pack_vehicles(
    layout: NodeLayout,
    types: list[VehicleType],
    tables: TravelTables,
    break_nodes: dict[BreakSpec, int],
) -> list[FieldValues]:
    """Return the fields of `RichVehicleType` for each of the `types`, and reserve its `tables`.

    `break_nodes` gives the node that holds each break's time windows. A type whose shift ends
    before it starts gets no vehicles.
    """
    model, dummy_depot = layout.model, len(layout.order)
    nodes = {None: dummy_depot} | {d: i for i, d in enumerate(model.depots, layout.num_stops)}
    packed = []
    for vehicle in types:
        capacity = with_tolerance(np.array(vehicle.capacity, dtype=np.float64))
        has_shift = vehicle.tw_early <= vehicle.tw_late
        by_duration, by_workload = vehicle.duration_balance, vehicle.workload_balance
        fields = {
            "num_available": int(min(vehicle.count, model.fleet_size)) if has_shift else 0,
            "start": nodes[vehicle.start],
            "end": nodes[vehicle.end],
            "capacity": capacity,
            "max_demand": float(capacity[0]),
            "reload_depots": np.array([nodes[depot] for depot in vehicle.reload_depots], np.int64),
            "max_reloads": int(min(vehicle.max_reloads, layout.num_stops)),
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
        }
        if vehicle.breaks:
            fields |= _breaks(vehicle, break_nodes)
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
    if times == costs:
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


def _breaks(vehicle: VehicleType, break_nodes: dict[BreakSpec, int]) -> FieldValues:
    """Return the fields for a vehicle type's breaks: their nodes, durations and load limits.

    `break_nodes` gives the extra node that holds each break's time windows. The load limits are
    left out if no break has one.
    """
    durations = np.array([spec.duration for spec in vehicle.breaks])
    fields = {
        "break_nodes": np.array([break_nodes[spec] for spec in vehicle.breaks]),
        "break_durations": durations,
        "total_break_time": float(durations.sum()),
    }
    if any(spec.max_load is not None for spec in vehicle.breaks):
        capacity = np.array(vehicle.capacity)
        loads = np.array([spec.max_load or np.inf + capacity for spec in vehicle.breaks])
        fields["break_max_loads"] = (loads + with_tolerance(capacity) - capacity).ravel()
    return fields
