"""This module finds the stops and the vehicles that a stored plan names, in an instance."""

from filo2x.input.plans.stored import StoredPlan
from filo2x.input.tables.grid import text_of
from filo2x.model.instance import Instance, model_of, sheet_of, vehicle_names
from filo2x.plan.assignment import vehicles_in_fleet_order
from filo2x.plan.cell_text import escape_text

_MAX_VEHICLE_NUMBER = 10**7  # a higher k in "Route #k" is not taken for a vehicle's number


def other_names(instance: Instance) -> dict[str, dict[str, str]]:
    """Return, by heading and then by id, the table's other columns that could name the stops."""
    sheet = sheet_of(instance)
    return {
        sheet.headings[column]: {
            str(id_): text_of(cell)
            for id_, cell in zip(instance.ids, sheet.columns[column], strict=True)
            if cell != ""
        }
        for column in sheet.driver_columns.get("name", ())
    }


def places_by_id(instance: Instance) -> dict[str, tuple[float, ...]]:
    """Return each node's coordinates by its id; {} unless the instance has both of its own."""
    points = instance.coords if instance.latlon is None else instance.latlon
    if points is None or isinstance(instance.ids, range):
        return {}
    return dict(zip(map(str, instance.ids), map(tuple, points.tolist()), strict=True))


def find_vehicles(stored: StoredPlan, instance: Instance) -> tuple[list[int] | None, list[str]]:
    """Return the vehicle type of each stored route, and the vehicles' names that the fleet lacks.

    A route whose vehicle is unknown gets type 0. If the fleet has none of the names, the types
    come from the numbers in a `.sol` file. They are None if those do not tell either.
    """
    names, stated_names = vehicle_names(instance), stored.vehicle_names or []
    by_name = {name.casefold(): index for index, name in enumerate(names)}
    by_name |= {name: index for index, name in enumerate(names)}
    types = [by_name.get(name, by_name.get(name.casefold())) for name in stated_names]
    if types.count(None) < len(types):
        unknown = [name for name, type_ in zip(stated_names, types, strict=True) if type_ is None]
        return [type_ or 0 for type_ in types], unknown
    if len(names) == 1:
        return None, []
    numbers = stored.vehicle_numbers
    if stored.vehicle_types is not None or not numbers or min(numbers) < 1:
        return stored.vehicle_types, []
    if len(set(numbers)) == len(numbers) and max(numbers) <= _MAX_VEHICLE_NUMBER:
        fleet = vehicles_in_fleet_order(model_of(instance), max(numbers))
        return fleet and [fleet[number - 1] for number in numbers], []
    return None, []


def find_nodes(stored: StoredPlan, instance: Instance) -> dict[str, int] | None:
    """Return the node for each id that a stored plan may use, or None if it goes by position.

    The instance may take its ids from another column than the plan did. The stops are then found
    through whichever of the two columns both the plan and the instance have.
    """
    if stored.ids is None:
        return None
    ids, sheet = list(map(str, instance.ids)), sheet_of(instance)
    nodes = {id_: node for node, id_ in enumerate(ids)}
    has_ids = instance.ids != range(len(ids)) and len(nodes) == len(ids)
    if stored.routes is not None and not has_ids and stored.id_column not in sheet.headings:
        return None
    if not all(id_ in nodes for route in stored.ids for id_ in route):
        nodes = _nodes_by_other_spelling(ids) | nodes
    if stored.id_column in ("", sheet.id_heading):
        return nodes
    new_ids = stored.other_names.get(sheet.id_heading, {})
    if len(set(new_ids.values())) == len(new_ids) > 0:
        return nodes | {old: nodes[new] for old, new in new_ids.items() if new in nodes}
    if stored.id_column in sheet.headings:
        cells = sheet.columns[sheet.headings.index(stored.id_column)]
        return {text_of(cell): node for node, cell in reversed(list(enumerate(cells)))}
    return nodes


def _nodes_by_other_spelling(ids: list[str]) -> dict[str, int]:
    """Return the node for each form in which a spreadsheet or a planner may have saved its id.

    Examples are "7" and "'007" for "007", and "ASH" for "Ash". A form of two ids is left out.
    """
    nodes: dict[str, int] = {}
    for node, id_ in enumerate(ids):
        escaped, number = escape_text(id_), id_.lstrip("0") if id_.isdigit() else id_
        forms = {escaped, escaped.removeprefix("'"), id_.strip(), id_.lower(), id_.upper(), number}
        for form in forms:
            nodes[form] = -1 if form in nodes else node
    return {form: node for form, node in nodes.items() if node >= 0}
