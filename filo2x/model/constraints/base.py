"""This module defines `Constraint`, the base class of all rules, and what its methods return."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from filo2x.model.constraints.arguments import InstanceArgs
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Floats, Ints, Mask
from filo2x.model.routes.route import EvaluatedRoute
from filo2x.model.routes.singletons import SingletonRoutes
from filo2x.model.violations import UnservedReason, ViolationKind


class RuleViolation(NamedTuple):
    """A `RuleViolation` describes one way in which a route or a plan breaks a rule."""

    kind: ViolationKind  # the rule that is broken
    text: str  # for a route, the words that follow its name, such as "makes 9 stops, over ..."
    node: int | None = None  # the node where it happens, or None if it has no single node
    amount: float | None = None  # by how much a limit is passed, or None if the rule has none
    remedy: str = ""  # a change that removes it, to follow "if", such as "its max_stops is 9"
    relative_change: float = 1.0  # the size of that change: 0.1 for a limit that must rise by 10%
    type_index: int | None = None  # the vehicle type that breaks the rule, if a single one does


class InfeasibilityBound(NamedTuple):
    """An `InfeasibilityBound` compares a vehicle type's limit with what each of some stops needs.

    The vehicle type cannot serve, in any plan, a stop whose lower bound exceeds the limit.
    """

    lower_bounds: Floats  # for each stop, the least that a route needs in order to serve it
    limit: Floats | float  # the most that the route may use, for each stop or for all
    reason: UnservedReason  # why a stop over the limit is unserved
    explain: Callable[[int, float], str]  # returns the message for a stop and its lower bound


class ResidualLimit(NamedTuple):
    """A `ResidualLimit` names the stops for which a route has too little load or time left."""

    is_blocked: Mask  # for each stop that was asked about, whether the route cannot take it
    reason: UnservedReason  # why those stops are unserved
    text: str  # the message for those stops


class Constraint:
    """A `Constraint` reads, checks and explains one family of rules.

    A subclass overrides the methods that apply to its rules. It has no state: its data is in
    `Stops` and in `Vehicle`, so a subproblem keeps that data with no code in the subclass.
    """

    def read(self, args: InstanceArgs) -> dict[str, Any]:
        """Check this family's arguments of `Instance`, and return its fields of `Stops` by name.

        `Stops` holds an array by node for each field. A rule that no node uses has its field left
        out, or None. The base class returns {}.
        """
        return {}

    def validate(self, model: Model) -> None:
        """Raise `InstanceError` if this family's data contradicts the rest of the model."""

    def violations(self, route: EvaluatedRoute) -> Iterator[RuleViolation]:
        """Yield each violation of this family's rules by one route."""
        return iter(())

    def plan_violations(
        self, model: Model, route_of: Ints, vehicles: Sequence[int]
    ) -> Iterator[RuleViolation]:
        """Yield each violation of this family's rules by the plan as a whole.

        `route_of` holds the number of each node's route, or -1 for a depot or an unserved stop.
        `vehicles` holds the vehicle type of each route that is not empty.
        """
        return iter(())

    def infeasibility_proof(self, model: Model) -> str:
        """Return a message if a quick test proves that no feasible plan exists, or else ""."""
        return ""

    def infeasibility_bounds(self, singletons: SingletonRoutes) -> Iterator[InfeasibilityBound]:
        """Yield the bounds that show which of some stops a vehicle type can never serve."""
        return iter(())

    def residual_limits(self, route: EvaluatedRoute, stops: Ints) -> Iterator[ResidualLimit]:
        """Yield the limits that show which of the unserved `stops` cannot be added to a route."""
        return iter(())

    def linked_groups(self, model: Model) -> Ints | None:
        """Return a label, or -1, for each node; or None if this family links no nodes.

        A decomposition must keep the nodes that share a label in one subproblem.
        """
        return None
