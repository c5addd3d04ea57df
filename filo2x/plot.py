"""This module draws routes, and the cost during a search. It needs the `plot` extra: matplotlib."""

import math
from collections.abc import Sequence

import numpy as np

from filo2x.model.errors import InstanceError
from filo2x.model.instance import Instance, model_of
from filo2x.output.report import map_places
from filo2x.plan.assignment import assign_vehicles
from filo2x.plan.check import Routes, flatten
from filo2x.plan.plan import AnyPlan
from filo2x.plan.result import Result
from filo2x.plan.route_lists import PositionLists, split_by_quantities

try:
    from matplotlib import colormaps
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection
except ImportError as error:
    raise ImportError("plots need matplotlib: install it, or filo2x's `plot` extra") from error

__all__ = ["plot_convergence", "plot_routes"]

_MAX_LABELS = 50  # with more nodes than this, only the depots are labelled


def plot_routes(
    instance: AnyPlan | Result | Instance,
    routes: Routes | None = None,
    ax: Axes | None = None,
    *,
    vehicles: Sequence[int] | None = None,
) -> Axes:
    """Draw routes on a map of the stops, each route in a colour, and return the axes.

    Depots are black squares, and unserved stops are grey crosses. The legs to and from a depot are
    drawn fainter, the more routes there are. With at most 50 nodes, each is labelled with its id.

    Args:
        instance: a `Plan` or a `Result`; or an `Instance`, together with `routes`. The stops must
            have coordinates.
        routes: with an `Instance`, the stops of each route in order, like `result.routes`.
            With a plan, giving `routes` or `vehicles` raises `InstanceError`.
        ax: the matplotlib axes to draw on. By default, those of a new figure.
        vehicles: for each route, its vehicle type, like `result.vehicles`. It decides at which
            depots the route starts and ends. The default is the same as for `check`.
    """
    if not isinstance(instance, Instance):
        if routes is not None or vehicles is not None:
            raise InstanceError("a plan has its own routes and vehicles; give the axes as `ax`")
        plan = instance.plan if isinstance(instance, Result) else instance
        instance, routes, vehicles = plan.instance, plan.itineraries, plan.vehicle_types
    if routes is None:
        raise InstanceError("give `routes` with an Instance, or give a Plan alone")
    if isinstance(routes, PositionLists) and routes.quantities is not None:
        instance, routes = split_by_quantities(instance, routes, None)
    routes = list(routes)
    places = map_places(instance)
    model = model_of(instance)
    stops, sizes = flatten(model, routes)
    type_indices = np.array(assign_vehicles(model, routes, vehicles), dtype=int)[sizes > 0]
    sizes = sizes[sizes > 0]
    ax = ax or _new_axes()
    palette = np.delete(colormaps["tab10"](np.arange(10)), 7, axis=0)  # without its grey
    colors = palette[np.arange(len(sizes)) % len(palette)]
    mark_scale = min(1.0, 12 / math.sqrt(len(places)))  # more stops get thinner marks
    if len(stops):
        lines = np.split(places[stops], np.cumsum(sizes)[:-1])
        legs = []
        for line, type_index in zip(lines, type_indices, strict=True):
            start, end = model.types[type_index].start, model.types[type_index].end
            legs += [
                [line[0] if start is None else places[start], line[0]],
                [line[-1], line[-1] if end is None else places[end]],
            ]
        alpha = float(np.clip(6 / len(sizes), 0.015, 0.5))
        width = 0.35 + 1.1 * mark_scale
        leg_colors = np.repeat(colors, 2, axis=0)
        ax.add_collection(
            LineCollection(legs, colors=leg_colors, linewidths=width / 2, alpha=alpha)
        )
        ax.add_collection(LineCollection(lines, colors=colors, linewidths=width))
        stop_colors = np.repeat(colors, sizes, axis=0)
        x, y = places[stops].T
        ax.scatter(x, y, c=stop_colors, s=max(0.3, 16 * mark_scale**1.5), linewidths=0, zorder=3)
    x, y = np.delete(places, np.append(stops, instance.depots), axis=0).T  # the unserved stops
    ax.scatter(x, y, c="grey", s=16 * mark_scale, marker="x", linewidths=0.6)
    x, y = places[list(instance.depots)].T
    ax.scatter(x, y, c="black", edgecolors="white", marker="s", s=60, zorder=4, label="depot")
    ids = model.order_ids
    for node in range(len(ids)) if len(ids) <= _MAX_LABELS else instance.depots:
        is_depot, has_ids = node in instance.depots, not isinstance(ids, range)
        name = "depot" if is_depot and not has_ids else str(ids[node])
        ax.annotate(
            name,
            tuple(places[node]),
            xytext=(5, 5),
            textcoords="offset points",
            fontsize=9 if is_depot else 7,
            fontweight="bold" if is_depot else "normal",
            parse_math=False,
            zorder=5,
        )
    if instance.latlon is None:
        ax.set_aspect("equal")
    else:
        ax.set_aspect(1 / max(0.05, math.cos(math.radians(places[:, 1].mean()))))
        ax.set(xlabel="longitude", ylabel="latitude")
    ax.autoscale_view()
    return ax


def plot_convergence(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the best cost of a search against its seconds, as a step line, and return the axes.

    Args:
        result: what `solve` returned.
        ax: the matplotlib axes to draw on. By default, those of a new figure. To compare runs,
            draw them on the same axes; each line is labelled with its preset and its seed.
    """
    ax = ax or _new_axes()
    history = result.stats.history
    seconds, costs = [point.seconds for point in history], [point.cost for point in history]
    ax.step(seconds, costs, where="post", label=f"{result.preset}, seed {result.seed}")
    ax.set(xlabel="seconds", ylabel="best cost")
    return ax


def _new_axes() -> Axes:
    """Return the axes of a new pyplot figure."""
    from matplotlib import pyplot  # noqa: PLC0415 (it picks a display backend, so import it late)

    return pyplot.figure().add_subplot()
