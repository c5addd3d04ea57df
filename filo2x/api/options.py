"""This module declares the options that `solve`, `start` and `solve_many` share."""

import inspect
import os
import textwrap
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from difflib import get_close_matches
from typing import TypeVar

from filo2x.plan.parameters import RunParameters
from filo2x.plan.plan import AnyPlan
from filo2x.plan.result import Progress, Result
from filo2x.plan.route_lists import RouteLists
from filo2x.plan.vehicle_state import AnyVehicleState

Function = TypeVar("Function", bound=Callable[..., object])
# The default of every other option is None.
DEFAULTS: RunParameters = {"seed": 0, "without_moves": (), "stability": 0, "frozen": ()}


class SolveOptions(RunParameters, total=False):
    """`SolveOptions` is the dictionary of the keywords of `solve`, `start` and `solve_many`.

    It has all keys of `RunParameters`, and four more. Every key may be left out.

    Attributes:
        initial: a plan to start from: a `Plan`, a `Result`, the path of a plan's file, or a list
            of routes by positions or ids. If the plan has ids, its stops are matched by id, and
            those that the problem lacks are dropped. Missing stops are inserted, and overloaded
            routes are repaired. If the plan is feasible, the result is never worse than it.
        states: corrections, as `VehicleState`s, to how far the vehicles of `initial` have got by
            `now`. A vehicle that has none is taken to be on time.
        on_progress: a function that takes a `Progress`, and may return True to stop the search. It
            is called at the first plan, then up to ten times a second, and at the end. It is also
            called, with no plan, while the search struggles to serve all stops. `solve` calls it
            in your thread, and `start` in the job's.
        executor: runs the workers' tasks in place of local processes, like the executor of a Dask
            cluster. The default of `workers` is then the executor's size.
    """

    initial: RouteLists | AnyPlan | Result | str | os.PathLike[str] | None
    states: Iterable[AnyVehicleState] | None
    on_progress: Callable[[Progress], bool | None] | None
    executor: Executor | None


def refuse_unknown(function: str, options: Mapping[str, object]) -> None:
    """Raise `TypeError` if a key of `options` is not a key of `SolveOptions`.

    The message names the called `function`, and a similar option or else all of them.
    """
    known = list(SolveOptions.__annotations__)
    for name in options:
        if name not in known:
            similar = get_close_matches(name, known, 1)
            hint = f"did you mean {similar[0]!r}?" if similar else f"it takes {', '.join(known)}"
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}; {hint}")


def lists_options(function: Function) -> Function:
    """Spell out a function's `**options` in its signature and its docstring, for `help`.

    This decorator changes the function in place and returns it. The options are the keys of
    `SolveOptions`.
    """
    signature = inspect.signature(function)
    *parameters, _ = signature.parameters.values()
    for name, annotation in SolveOptions.__annotations__.items():
        if name not in signature.parameters:
            kind, default = inspect.Parameter.KEYWORD_ONLY, DEFAULTS.get(name)
            parameters.append(inspect.Parameter(name, kind, default=default, annotation=annotation))
    vars(function)["__signature__"] = signature.replace(parameters=parameters)
    lists = (
        textwrap.dedent(inspect.cleandoc(options.__doc__ or "").partition("Attributes:\n")[2])
        for options in (RunParameters, SolveOptions)
    )
    described = textwrap.indent("\n".join(lists), "    ")
    function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nOptions:\n{described}"
    return function
