"""A plan as one web page that needs no network: `page.html`, plotly.js, and the plan's data."""

import html
import json
import re
from collections.abc import Iterator
from importlib.resources import files

import numpy as np

from filo2x.formats.output.plan import Plan, map_places, rounded, share_of, units_of, vehicle_names
from filo2x.formats.output.streets import street_lines
from filo2x.model.instance import loads_of
from filo2x.model.notices import counted
from filo2x.model.trip import Trip


def as_page(plan: Plan) -> Iterator[str]:
    instance, units, trips = plan.instance, units_of(plan.instance), plan.trips()
    places, unserved, streets = map_places(instance), plan.unserved(), street_lines(plan)
    names = vehicle_names(instance)
    distance = f"{units.shown(sum(trip.distance for trip in trips)):,} {units.distance}".strip()
    loads = sum((trip.loads[-1] for trip in trips), np.zeros(len(units.loads)))
    summary = [
        counted(len(trips), "route"),
        counted(instance.num_customers - len(unserved), "stop"),
    ]
    summary += [f"{len(unserved):,} left out"] * bool(unserved)
    summary += [f"distance {distance}", f"load {units.amounts(loads)}"]
    summary += [f"cost {rounded(plan.cost):,}"] * plan.has_fleet

    def cells(trip: Trip) -> dict[str, object]:
        """Of its line in the route list."""
        row: dict[str, object] = {}
        if plan.has_fleet:
            row |= {"Vehicle": names[trip.vehicle], "From": str(instance.ids[trip.terms.start])}
        row |= {"Stops": len(trip.stops), "Load": units.amounts(trip.loads[-1])}
        row["Full"] = f"{share_of(trip.loads[-1], trip.terms.capacity):.0%}"
        row["Distance"] = f"{units.shown(trip.distance):,} {units.distance}".strip()
        if plan.has_times:
            times = plan.times(trip)
            row["Time"] = f"{_time(times[0][-1])}\u2013{_time(times[-1][-1])}"
        return row | ({"Cost": f"{rounded(trip.cost):,}"} if plan.has_fleet else {})

    def hovers(trip: Trip) -> Iterator[str]:
        times = plan.times(trip) if plan.has_times else None
        for order, stop in enumerate(trip.stops, 1):
            lines = [f"route {trip.number}, stop {order} of {len(trip.stops)}"]
            lines += [f"load {units.amounts(loads_of(instance)[stop])}"]
            lines += [f"delivered so far {units.amounts(trip.loads[order])}"]
            if times is not None:
                arrival, start, wait, departure = map(_time, times[order])
                lines += [f"arrival {arrival}, waiting {wait} {units.time}".strip()]
                lines += [f"start of service {start}, departure {departure}"]
            yield "\n".join(lines)

    data = {
        "isGlobe": instance.latlon is not None,
        "x": places[:, 0].tolist(),
        "y": places[:, 1].tolist(),
        "ids": list(map(str, instance.ids)),
        "depots": instance.depots,
        "unserved": list(unserved.items()),
        "routes": [
            {
                "number": trip.number,
                "nodes": trip.nodes.tolist(),
                "cells": cells(trip),
                "hovers": list(hovers(trip)),
                "street": streets.get(trip.number),
            }
            for trip in trips
        ],
    }
    parts = {
        "TITLE": html.escape(instance.name or "Routes"),
        "SUMMARY": html.escape(" · ".join(summary)),
        "DATA": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "PLOTLY": files("plotly").joinpath("package_data", "plotly.min.js").read_text("utf-8"),
        "SCRIPT": files(__package__).joinpath("page.js").read_text("utf-8"),
    }
    template = files(__package__).joinpath("page.html").read_text("utf-8")
    for at, piece in enumerate(re.split(r"\{\{(\w+)\}\}", template)):
        yield parts[piece] if at % 2 else piece


def _time(time: str | float) -> str:
    return time if isinstance(time, str) else f"{rounded(time):,}"
