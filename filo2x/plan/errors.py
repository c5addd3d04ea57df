"""This module defines the error of a search that gave up, which holds a plan."""

from typing import TYPE_CHECKING

from filo2x.model.errors import InfeasibleError

if TYPE_CHECKING:
    from filo2x.plan.plan import AnyPlan


class NoPlanFound(InfeasibleError):
    """This error means that the search ended without a plan that serves all required stops.

    Nothing is proved: such a plan may exist, and a longer search may find it.

    Attributes:
        best: The best plan that was found, whose `violations` say what it lacks; None if the
            search ended before it had any.
    """

    def __init__(self, message: str = "", *, best: "AnyPlan | None" = None) -> None:
        super().__init__(message)
        self.best = best
