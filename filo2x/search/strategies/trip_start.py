"""This module gives first routes to a day on which many shipments go to or come from one place.

Such a place, as a tip or a warehouse, is called a *hub* here. Its shipments are served in trips, so
they are a CVRP whose depot is the hub. The CVRP engine plans the trips, and the vehicles take them
in turn. The rich engine then repairs any route that breaks a rule, and inserts the other stops.
"""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from filo2x.engine.common.search import Budget
from filo2x.model.data.model import Model
from filo2x.model.data.stops import Stops
from filo2x.model.data.vehicle import Vehicle
from filo2x.model.parsing.values import Ints
from filo2x.search.packing.layout import FlatRoutes
from filo2x.search.packing.rich.packing import RichPacking
from filo2x.search.settings import Settings
from filo2x.search.strategies.fast import anneal
from filo2x.search.strategies.savings_start import as_cvrp
from filo2x.search.strategies.sisr import SisrStrategy
from filo2x.search.threads.control import RunControl

_MIN_SHIPMENTS = 50  # of a hub; with fewer, insertion is as good
_ITERATIONS_PER_STOP = 10  # of the annealing that improves the trips from savings
_TIME_SHARE = 0.1  # the largest share of the time limit that this annealing takes
_MIN_SECONDS = 0.3  # the time that it may take, however short the limit is


def trip_routes(packing: RichPacking, settings: Settings, control: RunControl) -> FlatRoutes | None:
    """Return routes that serve the hubs' shipments in trips, or None if trips do not suit the day.

    They suit one vehicle type, with no split orders, and no time windows that differ by stop.
    """
    model = packing.layout.model
    if "shared_end" not in packing.fields or len(model.types) > 1 or model.travel.has_missing_roads:
        return None
    windows = model.stops.tw_bounds
    has_own_windows = windows is not None and len(np.unique(windows[model.is_customer], axis=0)) > 1
    if has_own_windows or model.may_split:
        return None
    hubs = list(_hubs(packing))
    trips = [trip for ends in hubs for trip in _trips(model, ends, settings, control, len(hubs))]
    return _share_out(model, trips) if trips else None


def _hubs(packing: RichPacking) -> Iterator[Ints]:
    """Yield, for each hub, the ends there of the required shipments that have no alternative.

    A shipment between two hubs belongs to the one that has more.
    """
    model, nodes = packing.layout.model, packing.layout.order[: packing.layout.num_stops]
    assert model.stops.is_pickup is not None
    labels = np.zeros(len(model.stops), dtype=np.int64)  # by hub and kind of end; under 2 for none
    labels[nodes] = 2 * (packing.fields["shared_end"][: len(nodes)] + 1)
    labels += model.stops.is_pickup
    sizes = np.where(labels > 1, np.bincount(labels)[labels], 0)
    ranks = 2 * sizes + model.stops.is_pickup
    is_due = model.is_required & (model.group_of < 0) & (model.group_of[model.partner] < 0)
    is_at_hub = (ranks > ranks[model.partner]) & (sizes >= _MIN_SHIPMENTS) & is_due
    for label in np.unique(labels[is_at_hub]):
        yield np.flatnonzero(is_at_hub & (labels == label))


def _trips(
    model: Model, ends: Ints, settings: Settings, control: RunControl, num_hubs: int
) -> list[Ints]:
    """Return trips for the shipments that have these `ends` at one hub, each as its stops."""
    hub, started = int(ends[0]), time.perf_counter()
    assert model.stops.shipment_load is not None and model.stops.is_pickup is not None
    vehicle = replace(model.types[0], spec=Vehicle(), tw_late=np.inf, reload_depots=())
    vehicle = replace(vehicle, start=hub, end=hub)
    stops = Stops(delivery=abs(model.stops.shipment_load), service=model.stops.service)
    stops.delivery[hub] = 0
    others = model.partner[ends]
    around_hub = replace(model, stops=stops, types=(vehicle,), depots=(hub,))
    cvrp = as_cvrp(around_hub.submodel(others, [len(ends)], len(ends)))
    strategy = SisrStrategy(replace(cvrp, minimize="cost"), settings, control)
    packing, start = strategy.prepare(), strategy.construct(None)
    search = strategy.independent_search(
        start.state, Budget(), 0.3, np.random.default_rng(settings.seed)
    )
    seconds = max(_MIN_SECONDS, _TIME_SHARE * (control.deadline - started)) / num_hubs
    iterations = _ITERATIONS_PER_STOP * len(ends)
    anneal(
        search, iterations, lambda: control.is_stopped + (time.perf_counter() - started) / seconds
    )
    routes, _ = packing.unpack_routes(search.best_solution()).as_lists()
    first, second = (ends, others) if model.stops.is_pickup[hub] else (others, ends)
    return [np.append(first[trip], second[trip]) for trip in (np.array(r) - 1 for r in routes)]


def _share_out(model: Model, trips: list[Ints]) -> FlatRoutes:
    """Return routes that take the trips in turn, each while its time lasts, within the fleet."""
    vehicle = model.types[0]
    limit = min(vehicle.limit("max_route_duration"), vehicle.tw_late - vehicle.tw_early)
    limit -= vehicle.min_break_time
    routes: list[list[Ints]] = [[]]
    elapsed, place = 0.0, vehicle.start

    def drive(tail: int | None, head: int | None) -> float:
        """Return the travel time between two nodes, or 0 at the open end of a route."""
        if tail is None or head is None:
            return 0.0
        return float(vehicle.travel.times(np.array([tail]), np.array([head]))[0])

    for trip in trips:
        duration = float(vehicle.travel.times(trip[:-1], trip[1:]).sum())
        duration += float(model.stops.service[trip, vehicle.service_column].sum())
        elapsed += drive(place, trip[0]) + duration
        if routes[-1] and elapsed + drive(trip[-1], vehicle.end) > limit:
            routes.append([])
            elapsed = drive(vehicle.start, trip[0]) + duration
        routes[-1].append(trip)
        place = trip[-1]
    nodes = [np.concatenate(route) for route in routes[: model.fleet_size]]
    return FlatRoutes(np.concatenate(nodes), np.array(list(map(len, nodes))), [0] * len(nodes))
