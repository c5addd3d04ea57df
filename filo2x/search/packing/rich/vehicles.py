"""The vehicle types."""

import numpy as np

from filo2x.model.data.fleet import Rest, VehicleType
from filo2x.search.packing.layout import Layout
from filo2x.search.packing.rich.columns import Fields, padded
from filo2x.search.packing.rich.tables import Tables


def pack_vehicles(layout: Layout, tables: Tables, break_nodes: dict[Rest, int]) -> list[Fields]:
    model, nowhere = layout.model, len(layout.order)
    nodes = {None: nowhere} | {depot: layout.stops + at for at, depot in enumerate(model.depots)}
    packed = []
    for own in model.types:
        capacity, given = padded(np.array(own.capacity, dtype=np.float64)), own.given
        fields = {
            "count": int(min(own.count, model.fleet_size)) * (own.opens <= own.closes),
            "start": nodes[own.start],
            "end": nodes[own.end],
            "capacity": capacity,
            "room": float(capacity[0]),
            "reload_depots": np.array([nodes[depot] for depot in own.reload_depots], np.int64),
            "max_reloads": int(min(own.max_reloads, layout.stops)),
            "service_row": own.service_column * (nowhere + 1),
            "fixed_cost": float(given.fixed_cost),
            "service_rate": own.rate("cost_per_service_time"),
            "duration_rate": own.rate("cost_per_duration"),
            "overtime_after": min(float(own.limit("overtime_after")), 1e100),
            "overtime_rate": own.rate("cost_per_overtime"),
            "balanced": max(own.duration_balance.level, own.burden_balance.level),
            "duration_weight": own.duration_balance.weight,
            "burden_weight": own.burden_balance.weight,
            "opens": float(own.opens),
            "closes": float(padded(own.closes)),
            "minds_duration": own.minds_duration,
        }
        if own.breaks:
            fields |= _breaks(own, break_nodes)
        packed.append(fields | _limits(own) | _travel(own, tables, model.is_timed))
    return packed


def _limits(own: VehicleType) -> Fields:
    """A route's length includes its service only where time has no unit of its own."""
    length, distance = own.limit("max_route_length"), own.limit("max_distance")
    if own.travel.has_own_time:
        length, distance = np.inf, min(length, distance)
    limits = {
        "max_distance": distance,
        "max_length": length,
        "max_driving": own.limit("max_driving_time"),
        "max_duration": own.limit("max_route_duration"),
    }
    fields = {name: float(padded(most)) for name, most in limits.items() if most < np.inf}
    if own.given.max_stops is not None:
        fields["max_stops"] = min(own.given.max_stops, 1 << 40)
    return fields | {"has_limits": bool(fields)}


def _travel(own: VehicleType, tables: Tables, is_timed: bool) -> Fields:
    """Where a cost of driving time can be read from one table, that is the cost table."""
    travel, rate = own.travel, float(own.given.cost_per_distance)
    driving_rate, has_gaps = own.rate("cost_per_driving_time"), travel.has_gaps
    pace = 1 / (travel.speed_factor * (1.0 if travel.durations else travel.speed or 1.0))
    by_time = is_timed and not rate
    costs = tables.offset(travel, "times" if by_time else "costs")
    times = tables.offset(travel, "times") if is_timed else costs
    if times == costs:
        rate, driving_rate = rate + driving_rate * pace, 0.0
    has_length = min(own.limit("max_route_length"), own.limit("max_distance")) < np.inf
    return {
        "cost_table": costs,
        "inward_table": tables.transposed(costs),
        "reach": 0.5 / rate if rate and tables.is_like_a_map(costs) else 1e100,
        "time_table": times,
        "distance_table": tables.offset(travel, "distances") if has_length or has_gaps else costs,
        "has_gaps": has_gaps,
        "pace": pace,
        "arc_rate": rate,
        "driving_rate": driving_rate,
    }


def _breaks(own: VehicleType, break_nodes: dict[Rest, int]) -> Fields:
    durations = np.array([rest.duration for rest in own.breaks])
    fields = {
        "breaks": np.array([break_nodes[rest] for rest in own.breaks]),
        "break_durations": durations,
        "rest": float(durations.sum()),
    }
    if any(rest.max_load is not None for rest in own.breaks):
        capacity = np.array(own.capacity)
        loads = np.array([rest.max_load or np.inf + capacity for rest in own.breaks])
        fields["break_loads"] = (loads + padded(capacity) - capacity).ravel()
    return fields
