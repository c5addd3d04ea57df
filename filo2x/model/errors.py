"""This module defines the errors that bad input raises."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

from filo2x.model.wording import with_keywords

if TYPE_CHECKING:
    from filo2x.model.violations import Violation


class InstanceError(ValueError):
    """This error means that the input is wrong. Its message says what is wrong, and where.

    It is a `ValueError`, and the base class of filo2x's other errors. An attribute is None if the
    error is not about one such thing.

    Attributes:
        stop: The id of the stop or the depot that the error is about; of several, the first.
        vehicle: The name of the vehicle that it is about.
        argument: The keyword whose value is wrong, such as "time_windows".
    """

    def __init__(
        self,
        message: str = "",
        *,
        stop: str | int | None = None,
        vehicle: str | None = None,
        argument: str | None = None,
    ) -> None:
        super().__init__(message)  # `args[0]` keeps any flags, for the command
        self.stop = stop
        self.vehicle = vehicle
        self.argument = argument

    def __str__(self) -> str:
        return with_keywords(super().__str__())

    def reworded(self, message: str) -> Self:
        """Return a copy of the error that has another message, and the same attributes."""
        error = type(self)(message)
        vars(error).update(vars(self))
        return error


class SolutionError(InstanceError):
    """This error means that the routes that you gave are malformed or break a rule.

    For example, `check` raises it if a route is over capacity, or if a stop is visited twice.

    Attributes:
        violation: The first rule that the routes break; None if they are malformed.
    """

    violation: "Violation | None" = None


class InfeasibleError(InstanceError):
    """This error means that no plan serves all required stops within the rules.

    That is proved, unless the error is a `NoPlanFound`. `allow_unserved=True` asks for a plan that
    serves as many stops as it can.

    Attributes:
        stops: The ids of the stops that no vehicle can serve. It is empty if no single stop is the
            cause, as when the fleet is too small.
    """

    stops: tuple[str | int, ...] = ()


class RoutingError(InstanceError):
    """This error means that a routing server did not return the matrix or the path asked for."""


class OpenQuestionsError(InstanceError):
    """This error means that a table could be read in several ways, or has unreadable rows.

    Attributes:
        questions: A text for each unclear column, cell or row, with the options that settle it.
    """

    questions: tuple[str, ...] = ()

    @classmethod
    def listing(cls, questions: list[str]) -> "OpenQuestionsError":
        """Return an error whose message has each of the questions on a line of its own."""
        lines = "".join(f"\n- {question}" for question in questions)
        error = cls(questions[0] if len(questions) == 1 else f"{len(questions)} questions:{lines}")
        error.questions = tuple(questions)
        return error


class NoCapacityError(OpenQuestionsError):
    """This error means that a table gives no capacity. A command that only draws can go on."""


class NodeError(InstanceError):
    """This error means that one node's data is wrong. A file reader adds the node's line to it."""

    node = 0  # the position of the node
    field = ""  # the argument of `Instance` that holds the wrong data


def wrong_value(name: str, complaint: str) -> InstanceError:
    """Return an error that says `name` and then `complaint`, such as "must be a number".

    If `name` is a single word, it is taken for a keyword, and becomes the error's `argument`.
    """
    return InstanceError(f"{name} {complaint}", argument=name if name.isidentifier() else None)


@contextmanager
def errors_about(*, vehicle: str | None = None, argument: str | None = None) -> Iterator[None]:
    """Give an `InstanceError` that the block raises these attributes, where it has none yet."""
    try:
        yield
    except InstanceError as error:
        error.vehicle, error.argument = error.vehicle or vehicle or None, error.argument or argument
        raise
