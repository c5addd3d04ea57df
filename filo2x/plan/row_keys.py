"""This module tells a table's rows apart by their content, where their ids were made up.

A table with no column of ids numbers its rows, and a repeated id becomes "Grocer (2)". Such an id
passes to another order when a row is inserted or deleted. So a stored plan also keeps a *key* for
each id: a hash of the stop's place, and one of its loads and its time window.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from filo2x.model.instance import Instance, model_of
from filo2x.model.parsing.values import Floats
from filo2x.model.parts import whole_orders

_DEPOT_KEY = "depot"  # All depots have this key, so they are matched in their order.
_REPEAT = re.compile(r" \(\d+\)$")  # what is added to a repeated id


class RowMatch(NamedTuple):
    """A `RowMatch` says which of an instance's nodes the ids of a stored plan stand for."""

    nodes: dict[str, int | None]  # by each id that may be made up; None if its row is gone
    doubtful: list[str]  # the ids of changed rows that may as well be new orders at that place


def row_keys(instance: Instance) -> dict[str, str]:
    """Return the key of each node by its id, or {} if the instance was not read from a table."""
    model = model_of(instance := whole_orders(instance))
    if not model.sheet.headings:
        return {}
    places = instance.latlon if instance.coords is None else instance.coords
    if places is None:
        nodes = np.arange(len(model.stops))
        places = model.travel.distances(np.array(model.depots[:1]), nodes)[:, None]
    stops = model.stops
    collected = 0 * stops.delivery if stops.pickup is None else stops.pickup
    windows = np.tile([0, np.inf], (len(stops), 1)) if stops.tw_bounds is None else stops.tw_bounds
    contents = np.column_stack([stops.delivery, collected, windows])
    rows = zip(instance.ids, model.is_customer, _hashes(places), _hashes(contents), strict=True)
    return {
        str(id_): f"{place}-{content}" if is_stop else _DEPOT_KEY
        for id_, is_stop, place, content in rows
    }


def _hashes(rows: Floats) -> list[str]:
    """Return a short hash of each row of numbers. It does not depend on their last digits."""
    rounded = np.ascontiguousarray(rows.round(6) + 0.0, dtype="<f8")
    return [blake2b(row.tobytes(), digest_size=6).hexdigest() for row in rounded]


def base_id(id_: str) -> str:
    """Return an id without the number that tells a repeat apart: "Grocer" for "Grocer (2)"."""
    return _REPEAT.sub("", id_)


def match_rows(old_keys: Mapping[str, str], instance: Instance, has_ids: bool) -> RowMatch:
    """Match the made-up ids of a stored plan, whose keys are `old_keys`, with an instance's rows.

    With `has_ids`, both have ids from one column, and only the repeats of an id are matched among
    themselves. Equal keys are matched first, and then what is left at each place, in order.
    """
    node_of = {str(id_): node for node, id_ in enumerate(instance.ids)}
    old_ids, new_ids = list(old_keys), list(node_of)
    if has_ids:
        repeated = {*_repeated(old_ids), *_repeated(new_ids)}
        old_ids, new_ids = (
            [i for i in ids if base_id(i) in repeated] for ids in (old_ids, new_ids)
        )
    if not old_ids or not (new_keys := row_keys(instance)):
        return RowMatch({}, [])

    def whole(id_: str, keys: Mapping[str, str]) -> str:
        """Return all that is known of a row."""
        return f"{base_id(id_) if has_ids else ''}-{keys[id_]}"

    def place(id_: str, keys: Mapping[str, str]) -> str:
        """Return what is known of a row, apart from its loads and its time window."""
        return whole(id_, keys).rpartition("-")[0]

    def pairs(describe: Callable[[str, Mapping[str, str]], str]) -> dict[str, str]:
        """Return a new id for each old one that has the same description, among those left."""
        waiting: dict[str, list[str]] = {}
        for id_ in reversed(new_ids):
            if id_ not in taken:
                waiting.setdefault(describe(id_, new_keys), []).append(id_)
        left = ((i, waiting.get(describe(i, old_keys))) for i in old_ids if i not in matches)
        return {id_: candidates.pop() for id_, candidates in left if candidates}

    matches, taken = dict[str, str](), set[str]()
    matches = pairs(whole)
    taken = set(matches.values())
    changed = pairs(place)
    matches |= changed
    sizes = Counter(place(i, old_keys) for i in old_ids) | Counter(
        place(i, new_keys) for i in new_ids
    )
    nodes = {id_: node_of[matches[id_]] if id_ in matches else None for id_ in old_ids}
    return RowMatch(nodes, [id_ for id_ in changed if sizes[place(id_, old_keys)] > 1])


def _repeated(ids: Iterable[str]) -> set[str]:
    """Return the ids that several rows have, going by the numbers of the later ones."""
    known = set(ids)
    return {base for id_ in known if (base := base_id(id_)) != id_ and base in known}
