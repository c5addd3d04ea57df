"""Where a table's distances and travel times come from."""

from pathlib import Path
from typing import Any

from filo2x.input.tables.identity import has_plain_ids
from filo2x.input.tables.matrix import has_travel_times, read_matrix, read_travel_times
from filo2x.input.tables.matrix_labels import Labels
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.sources import TableOptions
from filo2x.input.tables.vocabulary import unit_text, words_of
from filo2x.model.errors import InstanceError
from filo2x.model.parsing.frames import Frame
from filo2x.model.parsing.units import size_of


def read_roads(
    nodes: Nodes,
    encoding: str | None,
    options: TableOptions,
    durations: Path | Frame | None,
    speed: object,
    wants_times: bool,
) -> dict[str, Any]:
    """Return arguments of `Instance`, and note in the table's scales what they are measured in."""
    table, scales, ids = nodes.table, nodes.table.scales, nodes.ids
    others = [] if nodes.sources else [table.texts(column) for column in table.all("id")]
    id_lists = [ids, *others] if ids else others
    labels = Labels(nodes.count, id_lists, may_count=not has_plain_ids(table))
    roads: dict[str, Any] = {"latlon" if nodes.is_globe else "coords": nodes.places}
    scales.has_minutes = isinstance(speed, str) or (nodes.is_globe and speed is not None)
    if options.osrm is not None:
        from filo2x.roads.protocols import Osrm  # noqa: PLC0415 (slow to import)

        if nodes.places is None or not nodes.is_globe or options.matrix is not None:
            raise InstanceError("--osrm needs sound latitudes and longitudes, and no --matrix")
        server = Osrm(options.osrm, "driving", use_cache=bool(options.osrm_cache))
        roads["matrix"], seconds = server.matrices(nodes.places, ids or range(nodes.count))
        roads |= {"durations": seconds / 60} if speed is None else {}
        scales.distance, scales.has_minutes = "m", True
    elif options.matrix is not None:
        roads["matrix"], scales.distance = read_matrix(
            options.matrix, encoding, options.decimal, labels
        )
        if wants_times and durations is None and speed is None and has_travel_times(options.matrix):
            durations = options.matrix
    elif nodes.is_globe:
        scales.distance = "m"
    elif table.all("x"):
        heading = table.heading(table.all("x")[0])
        unit = "m" if "easting" in words_of(heading) else unit_text(heading, "distance")
        scales.distance = unit if size_of(unit, "distance") else ""
    if durations is not None:
        roads["durations"], scales.has_minutes = read_travel_times(
            durations, encoding, options.decimal, labels
        )
        if "matrix" not in roads and nodes.places is None:
            roads["matrix"], scales.distance = roads["durations"], "min"
    scales.has_own_time = nodes.is_globe or speed is not None or "durations" in roads
    return roads
