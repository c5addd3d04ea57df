"""What is said about the input without refusing it, through the `filo2x` logger."""

import logging
from collections.abc import Sequence

logger = logging.getLogger("filo2x")


def tell(message: str) -> None:
    """A fact that the user should see. The command prints it, unless it is quiet."""
    logger.info("%s", message, extra={"notice": True})


def warn(message: str) -> None:
    logger.warning("%s", message)


def some(names: Sequence[object], most: int = 5) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
