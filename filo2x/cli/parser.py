"""This module holds the argument parser that all subcommands use."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn, TypeAlias

from filo2x.model.notices import without_passwords

# Creates a subcommand's parser from keywords of `ArgumentParser`, like `description`.
AddParser: TypeAlias = Callable[..., argparse.ArgumentParser]


class CommandParser(argparse.ArgumentParser):
    """A `CommandParser` takes no abbreviated flags, and keeps the line breaks of its examples."""

    def __init__(self, **options: Any) -> None:
        """Pass `options` to `ArgumentParser`; forbid abbreviations, and keep help's line breaks."""
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(formatter_class=formatter, allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        """Print a usage error as one line on stderr, and exit with status 2."""
        message = without_passwords(message)
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def add_force(parser: argparse.ArgumentParser) -> None:
    """Add --force to a command other than `solve`. A settings file cannot set this flag."""
    help_ = "replace the -o file whatever it holds, unless it is an input"
    parser.add_argument("--force", action="store_true", help=help_)
