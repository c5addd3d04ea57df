"""This module shares a shipment's row between its pickup and its delivery, for the outputs."""

from typing import Any

from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import meanings, words_of

# The roles that say where or when the row's own stop is served, which is a shipment's delivery.
_DELIVERY_ROLES = {"lat", "lon", "x", "y", "coordinates", "service", "setup", "appointment"}
_DELIVERY_ROLES |= {"window", "opens", "closes", "closed", "closed_start", "closed_end"}
_PICKUP_AXES = ("pickup_lat", "pickup_x")  # a row with a cell in such a role has a pickup


def separate_ends(table: Table, columns: dict[int, list[Any]]) -> None:
    """Empty the cells of `columns` that belong to the other end of a shipment.

    `columns` has, by a column's index in `table`, a cell for each row and then for each added node.
    A pickup is an added node, and comes in with a copy of its row. It keeps the pickup's columns,
    the order's names, and what has a role for both ends, such as the load. Any other column may be
    the delivery's address or note, so only the delivery keeps it.
    """
    axes = [column for column, role in table.roles.items() if role in _PICKUP_AXES]
    if not axes:
        return
    deliveries = [row for row, text in enumerate(table.texts(axes[0])) if text]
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
