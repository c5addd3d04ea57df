"""This package is the `filo2x` command.

Each subcommand is a module with two functions: `register` adds its parser, and `run` carries it
out. `options` holds the table of options, `arguments` makes flags and keywords from that table, and
`settings_file` reads and writes the same options as TOML.
"""
