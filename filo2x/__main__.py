"""This module runs the `filo2x` command for `python -m filo2x`."""

import sys

from filo2x.cli.main import main

sys.exit(main())
