"""The `filo2x` command, one subcommand a module."""
