"""Checking routes against an instance, with nothing from the engine."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TypeAlias

import numpy as np

from filo2x.model.assignment import assign_vehicles
from filo2x.model.errors import SolutionError
from filo2x.model.instance import (
    Instance,
    arc_costs,
    customer_mask,
    label_of,
    must_serve,
    terms_of,
)
from filo2x.model.rules import extra_rules
from filo2x.model.trip import Trip
from filo2x.model.values import Floats, Ints, plain

Routes: TypeAlias = Iterable[Sequence[int]]


def check(instance: Instance, routes: Routes, vehicles: Sequence[int] | None = None) -> float:
    """Return the routes' cost, recomputed; or raise `SolutionError`, naming the first fault.

    Routes list positions in the input, without depots. Messages count routes from 1.

    `vehicles` gives each route's kind, as a position in `instance.vehicles`. Without it, a list
    with empty routes has one for each vehicle in turn, as in a `.sol` file; and other routes get
    the vehicles that cost least.
    """
    routes = list(routes) if isinstance(routes, Iterable) else routes
    stops, sizes = flatten(instance, routes)
    is_left = customer_mask(instance)
    is_left[stops] = False
    if len(missing := np.flatnonzero(is_left & must_serve(instance))):
        more = f", nor are {len(missing) - 1} others" if len(missing) > 1 else ""
        raise SolutionError(f"{label_of(instance, int(missing[0]))} is not visited{more}")
    if instance.max_vehicles is not None and (used := (sizes > 0).sum()) > instance.max_vehicles:
        raise SolutionError(f"there are {used} routes for {instance.max_vehicles} vehicles")
    vehicles = assign_vehicles(instance, routes, vehicles)
    counts = Counter(vehicle for vehicle, size in zip(vehicles, sizes, strict=True) if size)
    for vehicle, kind in enumerate(terms_of(instance)):
        if counts[vehicle] > kind.count:
            of = f" {kind.name!r}" if kind.name else f" of kind {vehicle}"
            raise SolutionError(f"there are {counts[vehicle]} routes for {kind.count} vehicles{of}")
    if not extra_rules(instance) and len(stops):
        distances, is_clear = _screen(instance, stops, sizes[sizes > 0])
        if is_clear:
            return plain(distances.sum() + len(distances) * terms_of(instance)[0].fixed_cost)
    costs = []
    for number, (route, vehicle) in enumerate(zip(routes, vehicles, strict=True), 1):
        if len(route):
            trip = Trip(instance, list(route), vehicle)
            if fault := trip.fault():
                raise SolutionError(f"route {number} {fault}")
            costs.append(trip.cost)
    if instance.prizes is not None:
        costs += instance.prizes[is_left & np.isfinite(instance.prizes)].tolist()
    return plain(_tidy(instance, math.fsum(costs)))


def _screen(instance: Instance, stops: Ints, sizes: Ints) -> tuple[Floats, bool]:
    """All routes at once, for one kind of vehicle: their distances, and whether all surely hold."""
    terms, ends = terms_of(instance)[0], np.cumsum(sizes)
    starts, previous = ends - sizes, np.roll(stops, 1)
    previous[starts] = instance.depot
    distances = np.add.reduceat(arc_costs(instance, previous, stops), starts)
    distances += arc_costs(instance, stops[ends - 1], np.array([instance.depot]))
    lengths = distances + np.add.reduceat(instance.service_times[stops], starts)
    fits = np.add.reduceat(instance.demands[stops], starts).max() <= terms.capacity[0]
    is_short = lengths.max() <= terms.length_limit and lengths.max() < math.inf
    return distances, bool(fits and is_short and instance.rounding != "dimacs")


def _tidy(instance: Instance, cost: float) -> float:
    """Tenths do not add up exactly."""
    return float(f"{cost:.13g}") if instance.rounding == "dimacs" else cost


def flatten(instance: Instance, routes: Routes) -> tuple[Ints, Ints]:
    """All stops in a row, and each route's size. Every stop is a customer, and none repeats."""
    try:
        routes = list(routes)
        sizes = np.array([len(route) for route in routes], dtype=np.int64)
        stops = np.array(list(chain.from_iterable(routes)))
        if len(stops) and (stops.ndim != 1 or stops.dtype.kind not in "iu"):
            raise TypeError
    except (TypeError, ValueError):
        raise SolutionError("routes must be lists of customers' positions") from None

    def route_of(index: int) -> int:
        return int(np.searchsorted(np.cumsum(sizes), index, side="right")) + 1

    foreign = (stops < 0) | (stops >= len(instance.demands)) | np.isin(stops, instance.depots)
    if foreign.any():
        index = int(foreign.argmax())
        stop = int(stops[index])
        what = (
            label_of(instance, stop)
            if stop in instance.depots
            else "not a customer of this instance"
        )
        raise SolutionError(f"route {route_of(index)} lists {stop}, which is {what}")
    stops = stops.astype(np.int64)
    if len(stops) and (visits := np.bincount(stops)).max() > 1:
        customer = int(visits.argmax())
        first, second = map(route_of, np.flatnonzero(stops == customer)[:2])
        label = label_of(instance, customer)
        raise SolutionError(f"{label} is visited twice, in routes {first} and {second}")
    return stops, sizes
