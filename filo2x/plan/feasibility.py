"""This module runs the quick tests that prove, before any search, that a model is infeasible."""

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
    if proof := RoadConstraint().infeasibility_proof(model):
        raise InfeasibleError(proof)
    if reasons := unserviceable_reasons(model, np.flatnonzero(model.must_serve)):
        # Both ends of a shipment may have one reason, which is reported only for the first.
        first_stops = {reason: stop for stop, reason in reversed(reasons.items())}
        texts = [
            model.sheet.row_prefix(stop) + reasons[stop].text
            for stop in sorted(first_stops.values())
        ]
        more = f"; and {len(texts) - 5:,} more stops" if len(texts) > 5 else ""
        raise InfeasibleError(f"{'; '.join(texts[:5])}{more}; `allow_unserved` plans the rest")
    for constraint in CONSTRAINTS:
        if not isinstance(constraint, RoadConstraint) and (
            proof := constraint.infeasibility_proof(model)
        ):
            raise InfeasibleError(proof)
