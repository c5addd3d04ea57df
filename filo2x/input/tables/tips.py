"""This module finds the tips, which are depots where vehicles only unload what they collected."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from filo2x.input.tables.depots import rows_without
from filo2x.input.tables.loads import Loads
from filo2x.input.tables.nodes import Nodes
from filo2x.input.tables.table import Table
from filo2x.input.tables.vocabulary import cell_meanings
from filo2x.input.text import quoted
from filo2x.model.data.vehicle import Vehicle


def tip_rows(table: Table) -> list[int]:
    """Return the rows that have a type like "tip" or "landfill" and, unlike others, no load."""
    for column in table.all("type") if table.all("demand", "pickup") else ():
        texts = table.texts(column)
        marks = {text for text in set(texts) if "tip" in cell_meanings(text)}
        marked = [row for row, text in enumerate(texts) if text in marks] if marks else []
        if rows := rows_without(table, "pickup", rows_without(table, "demand", marked)):
            return rows
    return []


def with_tips(nodes: Nodes, vehicles: Sequence[Vehicle], rows: Sequence[int]) -> list[Vehicle]:
    """Return the vehicles, of which each that names none of the tips in `rows` may use them all.

    Such a vehicle ends empty, unless it says otherwise. Ask about a tip that no vehicle may use.
    """
    changed, ids, used = [], nodes.all_ids(), set[int]()
    for vehicle in vehicles:
        own = [row for row in rows if {row, ids[row]} & {*vehicle.reload_depots}]
        depots = [*vehicle.reload_depots, *(() if own else rows)]
        ends_empty = vehicle.end_empty is not False
        changed.append(replace(vehicle, reload_depots=depots, end_empty=ends_empty))
        used.update(own or rows)
    for row in sorted({*rows} - used):
        problem = f"{nodes.table.place(row)}: no vehicle unloads at the tip {quoted(ids[row])}"
        nodes.table.context.ask(f"{problem}; name it under 'Unload at', or delete its row")
    return changed


def review_tips(
    nodes: Nodes, vehicles: Sequence[Vehicle], tips: Collection[int], loads: Loads
) -> None:
    """Ask if the table has deliveries that a vehicle would load at one of the `tips`.

    To the model a tip is a depot like any other, at which a trip can begin.
    """
    table = nodes.table
    reloading = (vehicle for vehicle in vehicles if vehicle.max_reloads != 0)
    if not loads.delivered.any() or not table.read_in("demand"):
        return
    if not loads.collected.any() and tips:
        column = table.read_in("demand")[0]
        problem = "has loads to deliver, but the vehicles unload at a tip"
        table.ask(column, problem, table.use_as("pickup", column))
    elif any(depot in tips for vehicle in reloading for depot in vehicle.reload_depots):
        table.context.ask(
            "some stops get deliveries, which a vehicle cannot load at a tip; give the fleet a "
            "column 'Max trips' with 1, or plan the deliveries and the collections separately"
        )
