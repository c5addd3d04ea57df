"""This module defines the errors that bad input raises."""


class InstanceError(ValueError):
    """This error means that the input is wrong. Its message says what is wrong, and where.

    It is a `ValueError`, and the base class of `SolutionError` and `InfeasibleError`.
    """


class SolutionError(InstanceError):
    """This error means that the routes that you gave are malformed or break a rule.

    For example, `check` raises it if a route is over capacity, or if a stop is visited twice.
    """


class InfeasibleError(InstanceError):
    """This error means that no plan serves all required stops within the rules.

    Either a test has proved that there is no such plan, or the search has ended without finding
    one. `Instance(allow_unserved=True)` asks for a plan that serves as many stops as it can.
    """


class RoutingError(InstanceError):
    """This error means that a routing server did not return the matrix or the path asked for."""


class NoCapacityError(InstanceError):
    """This error means that a table gives no capacity. A command that only draws can go on."""


class NodeError(InstanceError):
    """This error means that one node's data is wrong. A file reader adds the node's line to it."""

    node = 0  # the position of the node
    field = ""  # the argument of `Instance` that holds the wrong data

    @classmethod
    def for_node(cls, node: int, field: str, message: str) -> "NodeError":
        """Return an error about the data of `node` in the argument `field`."""
        error = cls(message)
        error.node, error.field = node, field
        return error
