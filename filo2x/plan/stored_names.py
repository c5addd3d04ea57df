"""This module finds the stops and the vehicles that a stored plan names, in an instance."""

from collections.abc import Iterable

from filo2x.input.plans.cell_text import other_spellings
from filo2x.input.plans.stored import StoredPlan
from filo2x.input.tables.grid import text_of
from filo2x.model.instance import Instance, model_of, sheet_of, vehicle_names
from filo2x.model.parts import whole_orders
from filo2x.plan.assignment import vehicles_in_fleet_order
from filo2x.plan.row_keys import RowMatch, base_id, match_rows

_MAX_VEHICLE_NUMBER = 10**7  # a higher k in "Route #k" is not taken for a vehicle's number


def other_names(instance: Instance) -> dict[str, dict[str, str]]:
    """Return, by heading and then by id, the table's other columns that could name the stops."""
    sheet = sheet_of(instance := whole_orders(instance))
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
    instance = whole_orders(instance)
    points = instance.coords if instance.latlon is None else instance.latlon
    if points is None or isinstance(instance.ids, range):
        return {}
    return dict(zip(map(str, instance.ids), map(tuple, points.tolist()), strict=True))


def vehicle_types(names: Iterable[str], instance: Instance) -> list[int | None]:
    """Return the vehicle type that each name stands for, in any spelling; None if it is unknown."""
    spellings = vehicle_names(instance, with_days=False), vehicle_names(instance)
    types = {name: index for known in spellings for index, name in enumerate(known)}
    folded = {name.casefold(): index for name, index in types.items()}
    types = {form: types[name] for form, name in other_spellings(types).items()} | types
    return [types.get(name, folded.get(name.casefold())) for name in names]


def find_vehicles(stored: StoredPlan, instance: Instance) -> tuple[list[int] | None, list[str]]:
    """Return the vehicle type of each stored route, and the vehicles' names that the fleet lacks.

    A route whose vehicle is unknown gets type 0. If the fleet has none of the names, the types
    come from the numbers in a `.sol` file. They are None if those do not tell either.
    """
    stated_names = stored.vehicle_names or []
    types = vehicle_types(stated_names, instance) if stated_names else []
    if types.count(None) < len(types):
        unknown = [name for name, type_ in zip(stated_names, types, strict=True) if type_ is None]
        return [type_ or 0 for type_ in types], unknown
    if len(instance.vehicles) == 1:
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

    An id that was made up for a table's row is found by that row's content.
    """
    if stored.nodes is not None:
        return stored.nodes
    if stored.is_by_position:
        return None
    nodes = _nodes_by_id(stored, instance)
    if not (by_content := _match_rows(stored, instance).nodes):
        return nodes
    taken = set(by_content.values())
    others = {i: n for i, n in (nodes or {}).items() if i not in by_content and n not in taken}
    return others | {id_: node for id_, node in by_content.items() if node is not None}


def doubtful_stops(stored: StoredPlan, instance: Instance) -> set[int]:
    """Return the stops that a stored plan's made-up ids lead to, but that may be other orders."""
    if stored.row_keys:
        match = _match_rows(stored, instance)
        return {node for id_ in match.doubtful if (node := match.nodes[id_]) is not None}
    ids = list(map(str, instance.ids))
    gone = {id_ for route in stored.ids or () for id_ in route}.difference(ids)
    shrunk = {base_id(id_) for id_ in gone if base_id(id_) != id_}  # A repeat of these is gone.
    return {node for node, id_ in enumerate(ids) if base_id(id_) in shrunk} if shrunk else set()


def _match_rows(stored: StoredPlan, instance: Instance) -> RowMatch:
    """Match the made-up ids of a stored plan with the instance's rows, by their content."""
    old, new = stored.id_column, sheet_of(instance).id_heading
    has_ids, instance = bool(old and new), whole_orders(instance)
    return match_rows({} if has_ids and old != new else stored.row_keys, instance, has_ids)


def _nodes_by_id(stored: StoredPlan, instance: Instance) -> dict[str, int] | None:
    """Return what `find_nodes` does, going by the ids alone.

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
        nodes = {form: nodes[id_] for form, id_ in other_spellings(nodes).items()} | nodes
    if stored.id_column in ("", sheet.id_heading):
        return nodes
    new_ids = stored.other_names.get(sheet.id_heading, {})
    if len(set(new_ids.values())) == len(new_ids) > 0:
        return nodes | {old: nodes[new] for old, new in new_ids.items() if new in nodes}
    if stored.id_column in sheet.headings:
        cells = sheet.columns[sheet.headings.index(stored.id_column)]
        return {text_of(cell): node for node, cell in reversed(list(enumerate(cells)))}
    return nodes
