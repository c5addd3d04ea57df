"""The nodes of a table's day: its rows, its depots, and its shipments' pickups."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from filo2x.input.tables import identity
from filo2x.input.tables.angles import split_pair
from filo2x.input.tables.fields import TIME_ROLES
from filo2x.input.tables.loads import Loads
from filo2x.input.tables.matching import BY_WORDS
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.numerals import is_number
from filo2x.input.tables.places import are_degrees, place_roles, read_places
from filo2x.input.tables.table import Table
from filo2x.model.constraints.shipments import Shipment
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn


def is_place(table: Table, depot: str) -> bool:
    pair = split_pair(depot) if "," in depot else None
    is_point = bool(pair and all(map(is_number, pair)))
    return is_point and not any(depot in table.texts(at) for at in table.all("id"))


def staying_rows(table: Table, wanted: list[str], places: list[str]) -> list[int]:
    """Return the rows that no selection drops, as they seem to be depots."""
    stated = identity.stated_depots(table, wanted)
    return stated or ([] if places else identity.likely_depots(table)[:1])


def read_nodes(table: Table, needs_places: bool, speed: object) -> Nodes:
    """Beside a matrix, columns that only might be coordinates need not be."""
    places, is_globe = read_places(table)
    ranks = map(table.header.rank, place_roles(table))
    if table.faults and not needs_places and max(ranks) >= BY_WORDS:
        table.faults, places, is_globe = {}, None, False
        dropped = place_roles(table)
        table.roles = {at: role for at, role in table.roles.items() if role not in dropped}
    needs_unit = needs_places and not is_globe and isinstance(speed, str)
    if places is not None and needs_unit and are_degrees(table, places):
        hint = "if they are not, put a unit like (km) in their headings"
        warn(f"x and y are read as longitude and latitude; {hint}")
        places, is_globe = places[:, ::-1].copy(), True
    return Nodes(table, identity.read_ids(table, places), places, is_globe)


def add_depots(nodes: Nodes, sheet: Table | None, places: Sequence[str]) -> list[int]:
    if (places or sheet) and nodes.places is None:
        raise InstanceError("a depot is given by its place, but the stops have no coordinates")
    if places:
        names = ["depot"] if len(places) == 1 else [f"depot {n + 1}" for n in range(len(places))]
        points = np.array([split_pair(place) for place in places], dtype=np.float64)
        return list(nodes.add(names, points))
    if sheet is None or (own := read_places(sheet))[0] is None:
        return []
    named = [sheet.texts(at) for role in ("from_depot", "id") for at in sheet.all(role)]
    sheet.raise_faults(f", in sheet {sheet.grid.sheet!r}")
    if own[1] != nodes.is_globe:
        raise InstanceError(
            f"sheet {sheet.grid.sheet!r} has other kinds of coordinates than the stops"
        )
    ids = named[0] if named else [f"depot {n + 1}" for n in range(len(sheet))]
    new = [row for row, id_ in enumerate(ids) if id_ not in (nodes.ids or ())]
    existing = [(nodes.ids or []).index(id_) for id_ in ids if id_ in (nodes.ids or ())]
    return [*existing, *nodes.add([ids[r] for r in new], own[0][new], sheet, "", new)]


def start_depots(
    nodes: Nodes, ends: Mapping[str, list[Any]], arguments: Mapping[str, Any]
) -> list[int]:
    """Return the depots that the vehicles' starts imply. Beside homes, a row may be one too."""
    starts = ends.get("start") or [vehicle.start for vehicle in arguments.get("vehicles", ())]
    ids = nodes.ids or []
    bases = [ids.index(s) if s in ids else s for s in dict.fromkeys(starts)]
    bases = [base for base in bases if isinstance(base, int)]
    is_away = bases and min(bases) >= len(nodes.table)
    return [*identity.likely_depots(nodes.table, only_named=True)[:1], *bases] if is_away else bases


def add_shipments(nodes: Nodes, loads: Loads) -> list[Shipment]:
    """What is picked up at a depot, at any time, is an ordinary delivery."""
    table = nodes.table
    origins = read_places(table, "pickup_", may_be_blank=True)[0]
    if origins is None or nodes.places is None:
        return []
    is_plain = (origins[:, None] == nodes.places[sorted(nodes.depots)]).all(axis=2).any(axis=1)
    for column in (at for role in TIME_ROLES for at in table.all(f"pickup_{role}")):
        is_plain &= [not text for text in table.texts(column)]
    is_shipment = ~is_plain & ~np.isnan(origins).any(axis=1)
    rows = [row for row in np.flatnonzero(is_shipment).tolist() if row not in nodes.depots]
    names = [f"{nodes.ids[row] if nodes.ids else row} (pickup)" for row in rows]
    pickups = nodes.add(names, origins[rows], table, "pickup_", rows)
    shipments = [
        Shipment(pickup=node, delivery=row, load=loads.delivered[row].tolist())
        for node, row in zip(pickups, rows, strict=True)
    ]
    loads.delivered[rows] = 0
    return shipments


def place_bad_rows(nodes: Nodes) -> None:
    """A bad row with no place is put at a depot, and stays unserved. A bad depot is an error."""
    if not nodes.depots.isdisjoint(nodes.table.faults):
        nodes.table.raise_faults()
    if (places := nodes.places) is not None:
        for row in nodes.table.faults:
            if not (abs(places[row]) <= ((90, 360) if nodes.is_globe else math.inf)).all():
                places[row] = places[min(nodes.depots)]
