"""This module tells apart the visits of a split order, which a file lists under one id."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

from filo2x.input.plans.stored import StoredPart, StoredPlan
from filo2x.input.text import quoted
from filo2x.model.constraints.splitting import part_id
from filo2x.model.errors import InstanceError


class StatedVisit(NamedTuple):
    """A `StatedVisit` holds what a file says of one visit. It says nothing by None or 0."""

    id: str  # the id of its order
    quantity: float | None
    part: int | None = None  # the number of its part


def identify_parts(visits: Sequence[StatedVisit]) -> tuple[list[str], dict[str, StoredPart]]:
    """Return an id for each visit, and by those ids the visits that have a quantity.

    An order's only visit keeps the order's id, unless it has a number. A part whose number is
    missing or taken gets the next after all others.
    """
    counts = Counter(visit.id for visit in visits if visit.quantity)
    highest = Counter[str]()
    for visit in visits:
        highest[visit.id] = max(highest[visit.id], visit.part or 0)
    ids, parts = [], dict[str, StoredPart]()
    for order, quantity, stated_number in visits:
        id_, number = order, stated_number or 0
        if quantity and (number or counts[order] > 1):
            if not number or part_id(order, number) in parts:
                number = highest[order] = highest[order] + 1
            id_ = part_id(order, number)
        if quantity:
            parts[id_] = StoredPart(order, number, quantity)
        ids.append(id_)
    return ids, parts


def with_quantities(
    plan: StoredPlan,
    quantities: Iterable[Iterable[float | None]],
    numbers: Iterable[Iterable[int | None]] = (),
    unserved: Iterable[StatedVisit] = (),
) -> StoredPlan:
    """Return a plan whose routes list orders, with an id of its own for each part.

    `quantities` has an entry for each node of each route, and so have the parts' `numbers`, if they
    are known. `unserved` holds the parts that are on no route.
    """
    routes, stated_numbers = plan.shown_ids, chain.from_iterable(numbers)
    pairs = zip(chain.from_iterable(routes), chain.from_iterable(quantities), strict=True)
    visits = [StatedVisit(id_, quantity, next(stated_numbers, None)) for id_, quantity in pairs]
    ids, parts = identify_parts([*visits, *unserved])
    flat = iter(ids)
    return plan._replace(
        ids=[list(islice(flat, len(route))) for route in routes],
        parts=parts,
        is_by_position=plan.ids is None,
    )


def with_recorded_parts(
    ids: Iterable[str], parts: Mapping[str, StoredPart], record: StoredPlan
) -> dict[str, StoredPart]:
    """Return the `parts` of a table whose rows have these `ids`, and those that lost their rows.

    `record` is the plan as it was written. Raise `InstanceError` if an order is shared out anew
    in a way that changes what is loaded or fixed.
    """
    written = {id_: part for id_, part in record.parts.items() if part.number}
    joined = {part.order for part in written.values()}.intersection(ids)  # listed as whole again
    unchanged = {
        id_
        for id_, part in parts.items()
        if id_ in record.parts and math.isclose(part.quantity, record.parts[id_].quantity)
    }
    edited = joined | {part.order for id_, part in parts.items() if id_ not in unchanged}
    if (past := record.past) is not None:
        for id_ in (*past.fixed_stops, *(c[0] for state in past.states for c in state.cargo)):
            if id_ not in unchanged and (written[id_].order if id_ in written else id_) in edited:
                cause = f"{quoted(id_)} is loaded or fixed, so its quantity cannot change"
                raise InstanceError(cause, stop=id_)
    return {id_: part for id_, part in written.items() if part.order not in joined} | dict(parts)
