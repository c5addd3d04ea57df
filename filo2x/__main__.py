"""This module starts the `filo2x` command, for its script and for `python -m filo2x`."""

import signal
import sys


def main() -> int:
    """Run the command, and return its exit code.

    Before and after the command handles Ctrl-C itself, that ends the process with no traceback.
    """
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    from filo2x.cli import main as command  # noqa: PLC0415 (Ctrl-C may come during the import)

    return command.main()


if __name__ == "__main__":
    sys.exit(main())
