"""What a constraint is."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from filo2x.model.constraints.arguments import Given
from filo2x.model.data.model import Model
from filo2x.model.parsing.values import Floats, Ints, Mask
from filo2x.model.routes.route import Route
from filo2x.model.routes.singletons import Alone


class Fault(NamedTuple):
    """How a route breaks a rule."""

    text: str  # in words that follow the route's name
    node: int | None = None  # where, unless it is of the whole route
    remedy: str = ""  # what would have to hold for it to be none, in words that follow "if"
    size: float = 1.0  # of that change, as a share of what it changes


class Obstacle(NamedTuple):
    """A limit that a vehicle type must keep to serve a stop, however the rest is planned."""

    figures: Floats  # the least that each stop needs
    limit: Floats | float
    reason: Callable[[int, float], str]  # given a stop and its figure


class Shortage(NamedTuple):
    """What a route of a plan has too little left of, for further stops."""

    stops: Mask
    reason: str


class Constraint:
    """A family of rules. It keeps its data in `Stops` or in `Vehicle`, and has no state.

    A worker's part of the problem inherits that data by itself.
    """

    def read(self, given: Given) -> dict[str, Any]:
        """Check its arguments of `Instance`, and return its fields of `Stops`."""
        return {}

    def validate(self, model: Model) -> None:
        """Raise `InstanceError` if its data contradict the rest."""

    def faults(self, route: Route) -> Iterator[Fault]:
        """Yield each way in which a route breaks it."""
        return iter(())

    def plan_fault(self, model: Model, route_of: Ints, vehicles: Sequence[int]) -> str:
        """Return how a whole plan breaks it. `route_of` is each node's route, or -1."""
        return ""

    def proof(self, model: Model) -> str:
        """Return why no plan can serve all that it must, if sums show that; or nothing."""
        return ""

    def obstacles(self, alone: Alone) -> Iterator[Obstacle]:
        """Yield what may keep a vehicle type from some stops in every plan."""
        return iter(())

    def shortages(self, route: Route, stops: Ints) -> Iterator[Shortage]:
        """Yield what surely keeps some unserved stops off a route as it stands."""
        return iter(())

    def ties(self, model: Model) -> Ints | None:
        """Return a label, or -1, for each node: those with one label are planned together."""
        return None
