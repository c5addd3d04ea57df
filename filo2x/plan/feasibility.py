"""Proofs, which need no search, that no plan serves all that it must."""

import numpy as np

from filo2x.model.constraints import CONSTRAINTS
from filo2x.model.constraints.roads import Roads
from filo2x.model.data.model import Model
from filo2x.model.errors import InfeasibleError
from filo2x.plan.reasons import impossible


def refuse_if_infeasible(model: Model) -> None:
    if proof := Roads().proof(model):
        raise InfeasibleError(proof)
    if found := impossible(model, np.flatnonzero(model.must_serve)):
        first_stops = {reason: stop for stop, reason in reversed(found.items())}
        reasons = [model.sheet.origin(stop) + found[stop] for stop in sorted(first_stops.values())]
        more = f"; and {len(reasons) - 5:,} more stops" if len(reasons) > 5 else ""
        raise InfeasibleError(f"{'; '.join(reasons[:5])}{more}; `allow_unserved` plans the rest")
    for constraint in CONSTRAINTS:
        if not isinstance(constraint, Roads) and (proof := constraint.proof(model)):
            raise InfeasibleError(proof)
