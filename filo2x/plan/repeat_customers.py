"""This module lets a plan of another day guide today's, though the orders have new ids."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from filo2x.input.plans.stored import StoredPlan
from filo2x.model.constraints.compatibility import is_compatible
from filo2x.model.instance import Instance, model_of
from filo2x.model.notices import notify, pluralize
from filo2x.plan.stored_names import find_nodes, find_vehicles, other_names, places_by_id

Keys = Mapping[str, Hashable]  # what identifies a stop's customer, by the stop's id


def with_repeat_customers(stored: StoredPlan, instance: Instance) -> StoredPlan:
    """Return a stored plan in which new stops stand in for those that the instance lacks.

    A new stop takes the place of one with the same customer and place, or else with the same place,
    or else with the same customer. Of several, it takes one whose vehicle may serve it, and that no
    other has taken. The user is told. Only the routes and their vehicles are kept, unless no stop
    is matched: the plan is then returned as it is.
    """
    if stored.ids is None or (nodes := find_nodes(stored, instance)) is None:
        return stored
    model, ids = model_of(instance), list(map(str, instance.ids))
    orders = {id_: part.order for id_, part in stored.parts.items()}
    route_of = {id_: index for index, route in enumerate(stored.ids) for id_ in route}
    known = {nodes[id_] for id_ in route_of if id_ in nodes}
    new = [stop for stop in np.flatnonzero(model.is_customer).tolist() if stop not in known]
    types, successors = find_vehicles(stored, instance)[0], defaultdict[str, list[str]](list)

    def rank(stop: int, old_id: str) -> tuple[bool, int]:
        """Return a key that is lowest for the earlier stop that `stop` should stand in for."""
        may_serve = types is None or is_compatible(model, types[route_of[old_id]], stop)
        return not may_serve, len(successors[old_id])

    reports = []
    for words, old_keys, new_keys in _keys(stored, instance):
        gone, unmatched = defaultdict[Hashable, list[str]](list), []
        for id_ in (id_ for id_ in route_of if id_ not in nodes):
            if (order := orders.get(id_, id_)) in old_keys:
                gone[old_keys[order]].append(id_)
        for stop in new:
            if earlier := gone.get(new_keys.get(ids[stop])):
                successors[min(earlier, key=lambda id_: rank(stop, id_))].append(ids[stop])
            else:
                unmatched.append(stop)
        if len(unmatched) < len(new):
            reports.append(f"{pluralize(len(new) - len(unmatched), 'stop')} by {words}")
        new = unmatched
    if not reports:
        return stored
    notify(f"the initial plan has other ids; matched {', and '.join(reports)}")
    return StoredPlan(
        None,
        [
            [
                new_id
                for id_ in route
                for new_id in ([ids[nodes[id_]]] if id_ in nodes else successors[id_])
            ]
            for route in stored.ids
        ],
        vehicle_names=stored.vehicle_names,
        nodes={id_: node for node, id_ in enumerate(ids)},
    )


def _keys(stored: StoredPlan, instance: Instance) -> Iterator[tuple[str, Keys, Keys]]:
    """Yield each way to match stops, the surest first: its name, the plan's keys, and today's."""
    old_places, new_places = (stored.record or stored).places, places_by_id(instance)
    columns = {h: cells for h, cells in other_names(instance).items() if h in stored.other_names}
    columns.pop(model_of(instance).sheet.id_heading, None)
    old_names = _joined([stored.other_names[heading] for heading in columns])
    new_names = _joined(list(columns.values()))
    customer = f"customer ({', '.join(map(repr, columns))})"
    both = (
        {id_: (name, places.get(id_)) for id_, name in names.items()}
        for names, places in ((old_names, old_places), (new_names, new_places))
    )
    yield f"{customer} and place", next(both), next(both)
    yield "place", old_places, new_places
    yield customer, old_names, new_names


def _joined(columns: list[Mapping[str, str]]) -> dict[str, tuple[str, ...]]:
    """Return by id a stop's cells in all the columns, in lower case. Blank rows are left out."""
    ids = dict.fromkeys(id_ for column in columns for id_ in column)
    return {id_: tuple(column.get(id_, "").strip().casefold() for column in columns) for id_ in ids}
