"""This module words the options that a message names for its reader.

A message may name an option as a keyword in backticks, or as a flag. A Python caller gets it with
`with_keywords`, and the command prints it with `cli.messages.with_flags`.
"""

import re
from collections.abc import Callable

# The keywords that are not just their flag's words joined by "_".
_KEYWORDS = {"column": "columns", "ignore-column": "ignore_columns", "pin": "pins", "unit": "units"}
_KEYWORDS |= {"open": "open_routes", "vehicles": "max_vehicles", "freeze": "frozen"}
_KEYWORDS |= {"late": "states"}
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)"""
_FLAG = rf"(?<![^\s(])--(?:column ([\w.]+)=({_QUOTED}|\w+)|([a-z][a-z-]*)(?![\w/]|\.\w))"


def replace_unquoted(pattern: str, replace: Callable[[re.Match[str]], str], message: str) -> str:
    """Replace each match of `pattern` in a message, except in quotes, which hold users' text.

    Some group of the pattern must take part in every match.
    """
    return re.sub(
        f"{_QUOTED}|{pattern}",
        lambda match: replace(match) if match.lastindex else match[0],
        message,
    )


def with_keywords(message: str) -> str:
    """Return a message with each flag replaced by its keyword: --time-limit by `time_limit`."""

    def keyword(match: re.Match[str]) -> str:
        """Return the keyword for a flag, or the whole argument for --column ROLE=NAME."""
        role, heading, flag = match.groups()
        if role:
            return f"`columns={{{role!r}: {heading}}}`"
        return f"`{_KEYWORDS.get(flag, flag.replace('-', '_'))}`"

    return replace_unquoted(_FLAG, keyword, message) if "--" in message else message
