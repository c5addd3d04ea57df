"""Why a stop cannot be served by any vehicle, even if it is the only one."""

import functools
import math
from collections.abc import Callable

import numpy as np

from filo2x.model.instance import (
    Instance,
    arc_costs,
    arc_times,
    has_own_time,
    is_timed,
    label_of,
    loads_of,
    metric_of,
    sheet_of,
    terms_of,
)
from filo2x.model.metric import FARTHEST
from filo2x.model.trip import shown_time
from filo2x.model.values import TOLERANCE, Floats, Ints, plain
from filo2x.model.vehicle import Terms

Arcs = Callable[[Instance, Ints, Ints], Floats]
# The least cost or time from a depot to each node or, if not outward, from each node to it.
Ways = Callable[[Arcs, int, bool], Floats]

# The tests that a kind of vehicle must pass, in order.
_SKILLS, _LOAD, _LENGTH, _ARRIVAL, _RETURN, _DURATION, _PASSED = range(7)
_MOST_PATH_NODES = 5000


def obstacles(instance: Instance, stops: Ints) -> dict[int, str]:
    """The reason for each of these stops that no plan can serve."""
    nodes = np.arange(len(instance.demands))

    @functools.cache
    def direct(arcs: Arcs, depot: int, outward: bool) -> Floats:
        return arcs(instance, *((nodes[[depot]], nodes) if outward else (nodes, nodes[[depot]])))

    @functools.cache
    def shortest(arcs: Arcs, depot: int, outward: bool) -> Floats:
        """A detour can be shorter than the direct arc: in a matrix, or by rounding."""
        is_matrix = instance.matrix is not None or (
            arcs is arc_times and instance.durations is not None
        )
        if is_matrix or (
            instance.rounding in ("nearest", "dimacs") and len(nodes) <= _MOST_PATH_NODES
        ):
            return _shortest_paths(instance, arcs, depot, outward)
        if instance.rounding not in ("nearest", "dimacs"):
            return direct(arcs, depot, outward)
        least = metric_of(instance).unrounded(nodes[[depot]], nodes) - len(nodes) / 4
        return np.maximum(least, 0) / (instance.speed or 1.0 if arcs is arc_times else 1.0)

    for ways in (direct, shortest):  # the second only for the stops that fail the first
        stages, figures, kinds = np.full(len(stops), -1), np.zeros(len(stops)), np.zeros_like(stops)
        for number, kind in enumerate(terms_of(instance)):
            if kind.count and len(left := np.flatnonzero(stages < _PASSED)):
                stage, figure = _first_failure(instance, kind, stops[left], ways)
                closer = (stage > stages[left]) | (
                    (stage == stages[left]) & (figure < figures[left])
                )
                at = left[closer]
                stages[at], figures[at], kinds[at] = stage[closer], figure[closer], number
        failed = stages < _PASSED
        stops, stages, figures, kinds = (
            stops[failed],
            stages[failed],
            figures[failed],
            kinds[failed],
        )
    return {
        int(stop): _reason(instance, int(stop), int(stage), figure, terms_of(instance)[kind])
        for stop, stage, figure, kind in zip(stops, stages, figures, kinds, strict=True)
    }


def _first_failure(instance: Instance, kind: Terms, stops: Ints, ways: Ways) -> tuple[Ints, Floats]:
    def out_and_back(arcs: Arcs) -> tuple[Floats, Floats | float]:
        back = 0.0 if kind.end is None else ways(arcs, kind.end, False)[stops]
        return ways(arcs, kind.start, True)[stops], back

    stays = instance.service_times[stops]
    tests: list[tuple[int, Floats, Floats | float]] = []  # a figure, and its limit
    if instance.skills is not None:
        lacking = [not instance.skills[stop] <= kind.skills for stop in stops]
        tests.append((_SKILLS, np.array(lacking, dtype=np.float64), 0.0))
    tests += [
        (_LOAD, loads, room)
        for loads, room in zip(loads_of(instance)[stops].T, kind.capacity, strict=True)
    ]
    if kind.length_limit < math.inf or instance.matrix is not None:
        out, back = out_and_back(arc_costs)
        length = out + back + stays * (not has_own_time(instance))
        tests.append((_LENGTH, length, min(kind.length_limit, FARTHEST)))
    if is_timed(instance):
        (out, back), windows = out_and_back(arc_times), instance.time_windows
        opens, closes = (0.0, math.inf) if windows is None else windows[stops].T
        tests.append((_ARRIVAL, kind.opens + out, np.minimum(closes, FARTHEST)))
        tests.append(
            (
                _RETURN,
                np.maximum(kind.opens + out, opens) + stays + back,
                min(kind.closes, FARTHEST),
            )
        )
        tests.append((_DURATION, out + stays + back, kind.duration_limit))
    stages, figures = np.full(len(stops), _PASSED), np.zeros(len(stops))
    for stage, figure, limit in reversed(tests):
        fails = figure > limit * (1 + TOLERANCE)
        stages[fails], figures[fails] = stage, figure[fails]
    return stages, figures


def _reason(instance: Instance, stop: int, stage: int, figure: float, kind: Terms) -> str:
    label, needs = (
        label_of(instance, stop),
        sorted(instance.skills[stop] if instance.skills else ()),
    )
    skills = f"the skill{'s' * (len(needs) > 1)} {', '.join(map(repr, needs))}"
    if stage == _SKILLS:
        return f"no vehicle has {skills}, which {label} needs"
    if stage == _LOAD:
        loads = zip(loads_of(instance)[stop], sheet_of(instance).load_units, strict=True)
        load = " and ".join(f"{plain(amount)} {unit}".strip() for amount, unit in loads)
        return f"no vehicle{f' with {skills}' * bool(needs)} carries the {load} of {label}"
    if figure == math.inf:
        return f"no road leads to {label} and on to a depot"
    if stage == _LENGTH:
        return (
            f"a route that serves {label} has a length of at least {figure:.10g}, over the limit "
            f"of {kind.length_limit}"
        )
    if stage == _DURATION:
        return (
            f"a route that serves {label} takes at least {figure:.10g}, over the limit of "
            f"{kind.duration_limit}"
        )
    earliest = shown_time(instance, figure)
    if stage == _ARRIVAL and instance.time_windows is not None:
        closes = shown_time(instance, instance.time_windows[stop, 1])
        return f"{label} cannot be reached before {earliest}, but its window closes at {closes}"
    closes = shown_time(instance, kind.closes)
    return f"a route that serves {label} ends at {earliest} or later, but must end by {closes}"


def _shortest_paths(instance: Instance, arcs: Arcs, depot: int, outward: bool) -> Floats:
    """Dijkstra, with the service on the way, and with one row of costs at a time."""
    nodes = np.arange(len(instance.demands))
    stays = instance.service_times * (arcs is arc_times or not has_own_time(instance))
    lengths = np.where(nodes == depot, 0.0, np.inf)
    settled = np.zeros(len(nodes), dtype=bool)
    for _ in nodes:
        node = np.where(settled, np.inf, lengths.clip(max=FARTHEST)).argmin(axis=0, keepdims=True)
        settled[node] = True
        row = arcs(instance, *((node, nodes) if outward else (nodes, node)))
        lengths = np.minimum(lengths, lengths[node] + stays[node] + row)
    return lengths
