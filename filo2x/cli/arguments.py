"""This module turns the table of options into flags, and parsed flags into Python keywords.

Among the parsed arguments, an option of the table that was not given has the value None.
"""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from filo2x.api.reading import read
from filo2x.cli.options import INPUT_GROUPS, OPTIONS, Option, OptionTarget
from filo2x.model.errors import NoCapacityError
from filo2x.model.instance import Instance
from filo2x.model.parsing.values import MAX_MAGNITUDE

# What argparse needs to be told for each kind of option.
_ACTIONS: dict[str, dict[str, Any]] = {
    "value": {},
    "repeated": {"action": "append"},
    "optional": {"nargs": "?", "const": True},
    "switch": {"action": "store_true"},
    "on/off": {"action": BooleanOptionalAction},
}


def add_file_and_options(
    parser: ArgumentParser,
    groups: Mapping[str, list[Option]] = INPUT_GROUPS,
    content: str = "the problem: a table of stops, a VRPLIB file or VROOM's JSON",
) -> None:
    """Add the argument FILE to a parser, and a flag for each option, under its group's heading.

    `content` says what FILE holds.
    """
    help_ = f"{content}; - reads standard input"
    parser.add_argument("file", type=Path, metavar="FILE", help=help_)
    for heading, options in groups.items():
        add = parser.add_argument_group(heading).add_argument
        for option in options:
            details = {"dest": option.name, "default": None, **_ACTIONS[option.kind]}
            if option.kind not in ("switch", "on/off"):
                details.update(type=option.parse, metavar=option.metavar, choices=option.choices)
            add(*filter(None, [option.short_flag, option.flag]), help=option.help, **details)


def keywords_for(target: OptionTarget, arguments: Namespace) -> dict[str, Any]:
    """Return the options that the user gave for one function, as its keyword arguments.

    `target` names that function: "read", "solve" or "Params", or else "command" for the options
    that the command itself uses.
    """
    return {
        option.name: option.combine(value) if option.kind == "repeated" else value
        for option in OPTIONS.values()
        if option.target == target and (value := getattr(arguments, option.name)) is not None
    }


def input_paths(arguments: Namespace) -> list[Path | None]:
    """Return the files that the instance is read from, which no output may overwrite.

    The list includes the settings file, or None in its place if there is none.
    """
    values = keywords_for("read", arguments).values()
    return [
        arguments.file,
        arguments.config,
        *(value for value in values if isinstance(value, Path)),
    ]


def read_instance(arguments: Namespace, needs_capacity: bool = True) -> Instance:
    """Read the instance in FILE, with the options that the user gave.

    If `needs_capacity` is false, a table that has loads but no capacity gets an unlimited one.
    """
    keywords = keywords_for("read", arguments)
    try:
        return read(arguments.file, **keywords)
    except NoCapacityError:
        if needs_capacity:
            raise
        return read(arguments.file, **keywords | {"capacity": MAX_MAGNITUDE})
