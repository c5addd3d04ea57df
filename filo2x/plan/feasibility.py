"""This module runs the quick tests that prove, before any search, that a model is infeasible."""

from collections.abc import Iterable

import numpy as np

from filo2x.model.constraints import CONSTRAINTS
from filo2x.model.constraints.roads import RoadConstraint
from filo2x.model.data.model import Model
from filo2x.model.errors import InfeasibleError
from filo2x.plan.reasons import unserviceable_reasons


def raise_if_infeasible(model: Model) -> None:
    """Raise `InfeasibleError` if a quick test proves that no plan serves all required stops.

    The tests look for stops that are cut off, stops that no vehicle can serve, and totals that
    exceed what the fleet offers. A model that passes them may still be infeasible.
    """
    required = np.flatnonzero(model.must_serve)
    if proof := RoadConstraint().infeasibility_proof(model):
        raise _with_stops(InfeasibleError(proof), model, unserviceable_reasons(model, required))
    if reasons := unserviceable_reasons(model, required):
        # Both ends of a shipment may have one reason, which is reported only for the first.
        first_stops = {reason: stop for stop, reason in reversed(reasons.items())}
        texts = [
            model.sheet.row_prefix(stop) + reasons[stop].text
            for stop in sorted(first_stops.values())
        ]
        more = f"; and {len(texts) - 5:,} more stops" if len(texts) > 5 else ""
        error = InfeasibleError(f"{'; '.join(texts[:5])}{more}; `allow_unserved` plans the rest")
        raise _with_stops(error, model, reasons)
    for constraint in CONSTRAINTS:
        if not isinstance(constraint, RoadConstraint) and (
            proof := constraint.infeasibility_proof(model)
        ):
            raise InfeasibleError(proof)


def _with_stops(error: InfeasibleError, model: Model, stops: Iterable[int]) -> InfeasibleError:
    """Set the error's `stops` and `stop` to the ids of the nodes `stops`, and return the error."""
    error.stops = tuple(model.ids[stop] for stop in sorted(stops))
    error.stop = next(iter(error.stops), None)
    return error
