"""This module holds the errors of a routing server that a caller may be able to work around."""

from filo2x.model.errors import RoutingError


class RequestTooLarge(RoutingError):
    """This error means that a request had more locations or kilometres than the server allows."""


class RoadsTooSlow(RoutingError):
    """This error means that the matrices would take longer than the time that was allowed."""

    cells_per_second: float  # how many pairs of locations the server has answered in a second
