"""This module makes shipments of the rows that have a pickup, and shares each between its ends."""

from typing import Any

import numpy as np

from filo2x.input.tables.fields import TIME_ROLES
from filo2x.input.tables.loads import Loads
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.places import read_places
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import meanings, words_of
from filo2x.model.constraints.shipments import Shipment

# The roles that say where or when the row's own stop is served, which is a shipment's delivery.
_DELIVERY_ROLES = {"lat", "lon", "x", "y", "coordinates", "address", *TIME_ROLES} - {"release"}


def read_shipments(nodes: Nodes, loads: Loads) -> list[Shipment]:
    """Add a node for each row's pickup, and move the row's load from `loads` into a shipment.

    A load that is picked up at a depot, at any time, stays an ordinary delivery.
    """
    table = nodes.table
    origins = read_places(table, "pickup_", may_be_blank=True)[0]
    if origins is None or nodes.places is None:
        return []
    is_plain = (origins[:, None] == nodes.places[sorted(nodes.depots)]).all(axis=2).any(axis=1)
    for column in table.all(*(f"pickup_{role}" for role in TIME_ROLES)):
        is_plain &= [not text for text in table.texts(column)]
    is_shipment = ~is_plain & ~np.isnan(origins).any(axis=1)
    rows = [row for row in np.flatnonzero(is_shipment).tolist() if row not in nodes.depots]
    names = [f"{nodes.ids[row] if nodes.ids else row} (pickup)" for row in rows]
    pickups = nodes.add(names, origins[rows], (table, "pickup_", rows))
    for at in table.all("opens") if rows and not table.is_named("opens") else ():
        if "delivery" not in meanings(table.heading(at)) and not table.all("pickup_opens"):
            table.ask_role(at, "may be for the pickup or the delivery", "pickup_opens", "opens")
    pairs = zip(pickups, rows, loads.delivered[rows].tolist(), strict=True)
    loads.delivered[rows] = 0
    return [Shipment(pickup=node, delivery=row, load=load) for node, row, load in pairs]


def separate_ends(table: Table, columns: dict[int, list[Any]]) -> None:
    """Empty the cells of `columns` that belong to the other end of a shipment.

    `columns` has, by a column's index in `table`, a cell for each row and then for each added node.
    A pickup is an added node, and comes in with a copy of its row. It keeps the pickup's columns,
    the order's names, and what has a role for both ends, such as the load. Any other column may be
    the delivery's address or note, so only the delivery keeps it.
    """
    if not (axes := table.read_in("pickup_lat", "pickup_x", "pickup_address")):
        return
    deliveries = [row for row in range(len(table)) if any(table.columns[at][row] for at in axes)]
    # "Origin address" is the pickup's beside "Origin lat", but "Home phone" is not.
    words = words_of(table.heading(axes[0]))
    pickup_words = {word for word in words if len(word) > 2 and "origin" in meanings(word)}
    for column, cells in columns.items():
        heading = table.heading(column)
        if role := table.roles.get(column):
            for_pickup, for_delivery = role.startswith("pickup_"), role in _DELIVERY_ROLES
        else:
            says_pickup = "pickup" in meanings(heading) or pickup_words & set(words_of(heading))
            says_delivery = "delivery" in meanings(heading)
            for_pickup = bool(says_pickup) and not says_delivery
            for_delivery = says_delivery or column not in table.all("id")
        if for_pickup:
            for row in deliveries:
                cells[row] = ""
        elif for_delivery:
            cells[len(table) :] = [""] * (len(cells) - len(table))
