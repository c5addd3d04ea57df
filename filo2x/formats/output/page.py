"""A plan as one web page that needs no network: `page.html`, plotly.js, and the plan's data."""

import html
import json
import re
from collections.abc import Iterator
from importlib.resources import files

import numpy as np

from filo2x.formats.output.plan import Plan, map_places, rounded, units_of
from filo2x.model.notices import counted


def as_page(plan: Plan) -> Iterator[str]:
    instance, units, trips = plan.instance, units_of(plan.instance), list(plan.trips())
    places = map_places(instance)
    distance = f"{units.shown(sum(trip.distances[-1] for trip in trips)):,} {units.distance}"
    load = f"{rounded(float(instance.demands.sum())):,} {units.load}"
    summary = [counted(len(trips), "route"), counted(instance.num_customers, "stop")]
    data = {
        "isGlobe": instance.latlon is not None,
        "x": np.round(places[:, 0], 12).tolist(),
        "y": np.round(places[:, 1], 12).tolist(),
        "ids": list(map(str, instance.ids)),
        "demands": list(map(rounded, instance.demands.tolist())),
        "depots": [instance.depot],
        "loadUnit": units.load,
        "distanceUnit": units.distance,
        "routes": [
            {
                "number": trip.number,
                "nodes": [instance.depot, *trip.stops, instance.depot],
                "stops": len(trip.stops),
                "loads": list(map(rounded, trip.loads)),
                "share": round(100 * trip.loads[-1] / instance.capacity),
                "distance": units.shown(trip.distances[-1]),
            }
            for trip in trips
        ],
    }
    parts = {
        "TITLE": html.escape(instance.name or "Routes"),
        "SUMMARY": html.escape(" · ".join([*summary, f"distance {distance}", f"load {load}"])),
        "DATA": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "PLOTLY": files("plotly").joinpath("package_data", "plotly.min.js").read_text("utf-8"),
        "SCRIPT": files(__package__).joinpath("page.js").read_text("utf-8"),
    }
    template = files(__package__).joinpath("page.html").read_text("utf-8")
    for at, piece in enumerate(re.split(r"\{\{(\w+)\}\}", template)):
        yield parts[piece] if at % 2 else piece
