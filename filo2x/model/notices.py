"""This module logs notices and warnings to the `filo2x` logger, and helps to word messages."""

import logging
import re
from collections.abc import Sequence

from filo2x.model.wording import with_keywords

logger = logging.getLogger("filo2x")


def notify(message: str) -> None:
    """Log a fact for the user at the level INFO. The command prints it, unless it is quiet."""
    logger.info("%s", with_keywords(message), extra={"notice": True, "as_written": message})


def warn(message: str) -> None:
    """Log a warning to the `filo2x` logger."""
    logger.warning("%s", with_keywords(message), extra={"as_written": message})


def without_passwords(text: str) -> str:
    """Return a text without the user name and password of any address like http://me:pw@host."""
    return re.sub(r"(?<=://)\S*@", "", text)


def list_briefly(names: Sequence[object], limit: int = 5) -> str:
    """Join the first `limit` names with commas, and count the others: "a, b and 3 more"."""
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(map(str, names[:limit])) + more


def pluralize(number: int, noun: str) -> str:
    """Return a number followed by a noun in the singular or plural: "1 stop", "1,200 stops"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
