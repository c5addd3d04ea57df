"""This module defines `Constraint`, the base class of all rules, and what its methods return."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from filo2x.model.constraints.arguments import Given
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Floats, Ints, Mask
from filo2x.model.routes.route import Route
from filo2x.model.routes.singletons import Alone


class Fault(NamedTuple):
    """A `RuleViolation` describes one way in which a route or a plan breaks a rule."""

    text: str  # for a route, the words that follow its name, such as "makes 9 stops, over ..."
    node: int | None = None  # the node where it happens, or None if it has no single node
    remedy: str = ""  # a change that removes it, to follow "if", such as "its max_stops is 9"
    size: float = 1.0  # the size of that change: 0.1 for a limit that must rise by 10%


class Obstacle(NamedTuple):
    """An `InfeasibilityBound` compares a vehicle type's limit with what each of some stops needs.

    The vehicle type cannot serve, in any plan, a stop whose lower bound exceeds the limit.
    """

    figures: Floats  # for each stop, the least that a route needs in order to serve it
    limit: Floats | float  # the most that the route may use, for each stop or for all
    reason: Callable[[int, float], str]  # returns the message for a stop and its lower bound


class Shortage(NamedTuple):
    """A `ResidualLimit` names the stops for which a route has too little load or time left."""

    stops: Mask  # for each stop that was asked about, whether the route cannot take it
    reason: str  # the message for those stops


class Constraint:
    """A `Constraint` reads, checks and explains one family of rules.

    A subclass overrides the methods that apply to its rules. It has no state: its data is in
    `Stops` and in `Vehicle`, so a subproblem keeps that data with no code in the subclass.
    """

    def read(self, args: Given) -> dict[str, Any]:
        """Check this family's arguments of `Instance`, and return its fields of `Stops` by name."""
        return {}

    def validate(self, model: Model) -> None:
        """Raise `InstanceError` if this family's data contradicts the rest of the model."""

    def faults(self, route: Route) -> Iterator[Fault]:
        """Yield each violation of this family's rules by one route."""
        return iter(())

    def plan_fault(self, model: Model, route_of: Ints, vehicles: Sequence[int]) -> str:
        """Return a message if the plan as a whole breaks one of this family's rules, or else "".

        `route_of` holds the index of each node's route, or -1 for a depot or an unserved stop.
        `vehicles` holds the vehicle type of each route that is not empty.
        """
        return ""

    def proof(self, model: Model) -> str:
        """Return a message if a quick test proves that no feasible plan exists, or else ""."""
        return ""

    def obstacles(self, singletons: Alone) -> Iterator[Obstacle]:
        """Yield the bounds that show which of some stops a vehicle type can never serve."""
        return iter(())

    def shortages(self, route: Route, stops: Ints) -> Iterator[Shortage]:
        """Yield the limits that show which of the unserved `stops` cannot be added to a route."""
        return iter(())

    def ties(self, model: Model) -> Ints | None:
        """Return a label, or -1, for each node; or None if this family links no nodes.

        A decomposition must keep the nodes that share a label in one subproblem.
        """
        return None
