"""This package holds the rules of a plan, with one `base.Constraint` for each family of rules."""

from collections.abc import Iterator
from functools import cache

from filo2x.model.constraints.base import Constraint, RuleViolation
from filo2x.model.constraints.compatibility import CompatibilityConstraint
from filo2x.model.constraints.goods import GoodsConstraint
from filo2x.model.constraints.grouping import GroupingConstraint
from filo2x.model.constraints.limits import LimitConstraint
from filo2x.model.constraints.loads import LoadConstraint
from filo2x.model.constraints.optional import OptionalStopConstraint
from filo2x.model.constraints.order import OrderConstraint
from filo2x.model.constraints.roads import RoadConstraint
from filo2x.model.constraints.service import ServiceConstraint
from filo2x.model.constraints.shipments import ShipmentConstraint
from filo2x.model.constraints.splitting import SplitConstraint
from filo2x.model.constraints.status import StatusConstraint
from filo2x.model.constraints.times import TimeConstraint
from filo2x.model.constraints.vehicles import FleetConstraint
from filo2x.model.routes.resumed import ResumedRoute
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.violations import ViolationKind

# The constraints, in the order in which they read their arguments and report violations.
CONSTRAINTS: tuple[Constraint, ...] = (
    FleetConstraint(),
    CompatibilityConstraint(),
    ShipmentConstraint(),
    LoadConstraint(),
    GoodsConstraint(),
    RoadConstraint(),
    OrderConstraint(),
    ServiceConstraint(),
    LimitConstraint(),
    TimeConstraint(),
    GroupingConstraint(),
    OptionalStopConstraint(),
    SplitConstraint(),
    StatusConstraint(),
)


def route_violations(route: EvaluatedRoute) -> Iterator[RuleViolation]:
    """Yield every violation of a rule by one route, in the order of `CONSTRAINTS`.

    A past that kept all rules when it was planned is not faulted, though the rules have changed.
    """
    violations = all_violations(route)
    if not isinstance(route, ResumedRoute) or not route.past.was_allowed:
        return violations
    # The past by itself delivers no shipment that is aboard, which does not excuse the whole route.
    excused = (v.text for v in all_violations(route.fixed_part) if v.kind != ViolationKind.SHIPMENT)
    texts = cache(lambda: set(excused))
    return (violation for violation in violations if violation.text not in texts())


def all_violations(route: EvaluatedRoute) -> Iterator[RuleViolation]:
    """Yield every violation of today's rules by one route, even those by an excused past."""
    return (violation for constraint in CONSTRAINTS for violation in constraint.violations(route))


def first_violation(route: EvaluatedRoute) -> str:
    """Return the text of a route's first violation, or "" if the route is feasible."""
    return next((violation.text for violation in route_violations(route)), "")
