"""Checking routes against an instance, with nothing from the engine."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TypeAlias

import numpy as np

from filo2x.model.errors import SolutionError
from filo2x.model.instance import Instance, arc_costs, label_of
from filo2x.model.values import TOLERANCE, Floats, Ints, all_whole, plain

Routes: TypeAlias = Iterable[Sequence[int]]


def check(instance: Instance, routes: Routes) -> float:
    """Return the routes' cost, recomputed; or raise `SolutionError`, naming the first fault.

    Routes list positions in the input, without the depot. Messages count routes from 1.
    """
    stops, sizes = flatten(instance, routes)
    if len(stops) < instance.num_customers:
        visited = np.zeros(len(instance.demands), dtype=bool)
        visited[stops] = visited[instance.depot] = True
        others = instance.num_customers - len(stops) - 1
        more = f", nor are {others} others" if others else ""
        raise SolutionError(f"{label_of(instance, int(visited.argmin()))} is not visited{more}")
    if not len(stops):
        return 0
    numbers = np.flatnonzero(sizes) + 1
    sizes = sizes[sizes > 0]
    if instance.max_vehicles is not None and len(sizes) > instance.max_vehicles:
        raise SolutionError(f"there are {len(sizes)} routes for {instance.max_vehicles} vehicles")

    ends = np.cumsum(sizes)
    starts = ends - sizes
    previous = np.roll(stops, 1)
    previous[starts] = instance.depot
    distances = np.add.reduceat(arc_costs(instance, previous, stops), starts)
    distances += arc_costs(instance, stops[ends - 1], np.array([instance.depot]))
    if distances.max() == np.inf:
        route = int(distances.argmax())
        tour = np.array([instance.depot, *stops[starts[route] : ends[route]], instance.depot])
        leg = int(arc_costs(instance, tour[:-1], tour[1:]).argmax())
        tail, head = (label_of(instance, int(node)) for node in tour[leg : leg + 2])
        raise SolutionError(f"route {numbers[route]} goes from {tail} to {head}, with no road")
    loads = np.add.reduceat(instance.demands[stops], starts)
    _within(numbers, loads, instance.capacity, "carries {}, over the capacity of {}")
    if instance.max_route_length is not None:
        lengths = distances + sizes * instance.service_time
        _within(numbers, lengths, instance.max_route_length, "has length {}, over the limit of {}")
    return plain(distances.sum() + len(sizes) * instance.vehicle_cost)


def _within(numbers: Ints, totals: Floats, limit: float, fault: str) -> None:
    over = totals > limit * (1 + TOLERANCE)
    over |= (totals > limit) & (totals == np.floor(totals)) & all_whole(limit)
    if over.any():
        route = int(over.argmax())
        raise SolutionError(f"route {numbers[route]} {fault.format(plain(totals[route]), limit)}")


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

    foreign = (stops < 0) | (stops > instance.num_customers) | (stops == instance.depot)
    if foreign.any():
        index = int(foreign.argmax())
        stop = int(stops[index])
        what = "the depot" if stop == instance.depot else "not a customer of this instance"
        raise SolutionError(f"route {route_of(index)} lists {stop}, which is {what}")
    stops = stops.astype(np.int64)
    if len(stops) and (visits := np.bincount(stops)).max() > 1:
        customer = int(visits.argmax())
        first, second = map(route_of, np.flatnonzero(stops == customer)[:2])
        label = label_of(instance, customer)
        raise SolutionError(f"{label} is visited twice, in routes {first} and {second}")
    return stops, sizes
