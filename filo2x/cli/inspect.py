"""`filo2x inspect`."""

import argparse
import logging
import math
from pathlib import Path
from typing import Any

from filo2x.cli import config
from filo2x.cli.arguments import add_instance_arguments, read_instance
from filo2x.cli.messages import handled_by
from filo2x.cli.parser import AddParser
from filo2x.input.tables.fields import STOPS, VEHICLES
from filo2x.input.tables.grid import text_of
from filo2x.input.tables.table import Table
from filo2x.model.errors import InstanceError, NoCapacityError
from filo2x.model.instance import Instance
from filo2x.model.notices import counted, warn
from filo2x.model.parsing import clock
from filo2x.output.files import write_text

_SHOWN_ROWS = 4


def register(add_parser: AddParser) -> None:
    roles = [
        f"roles of {what}, for --column:\n"
        + "\n".join(f"  {prefix + f.role:25}{f.help}" for f in fields if f.help)
        for what, prefix, fields in (("stops", "", STOPS), ("vehicles", "fleet.", VEHICLES))
    ]
    parser = add_parser(
        usage="%(prog)s FILE [options]",
        description="Show each column's role, unit and first values as they are understood.",
        epilog="\n\n".join([*roles, "example:\n  filo2x inspect orders.xlsx -o firm.toml"]),
    )
    parser.set_defaults(run=run)
    help_ = "a new file for --config, with these columns and options"
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.toml", help=help_)
    add_instance_arguments(parser)


class _Tables(logging.Handler):
    """Hears of each table as it is opened, so that it can be shown even if reading it fails."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: dict[bool, Table] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if isinstance(table := getattr(record, "table", None), Table):
            self.tables["capacity" in table.fields] = table


def run(arguments: argparse.Namespace) -> int:
    if arguments.output is not None and arguments.output.exists():
        raise InstanceError(f"{arguments.output} exists; name a new file")
    with handled_by(heard := _Tables(), logging.DEBUG):
        try:
            instance = _read(arguments)
        finally:
            for is_fleet, table in sorted(heard.tables.items()):
                print("vehicles" if is_fleet else "stops", _listing(table), sep="\n", end="\n\n")
    print(f"{counted(instance.num_customers, 'stop')}, {counted(len(instance.depots), 'depot')}")
    if arguments.output is not None:
        columns: dict[str, str] = {}
        for is_fleet, table in sorted(heard.tables.items()):
            roles = list(table.roles.values())
            single = {role: at for at, role in table.roles.items() if roles.count(role) == 1}
            columns |= {
                "fleet." * is_fleet + role: table.heading(at) for role, at in single.items()
            }
        write_text(arguments.output, [config.as_toml(arguments, columns)])
    return 0


def _read(arguments: argparse.Namespace) -> Instance:
    try:
        return read_instance(arguments)
    except NoCapacityError:
        warn("to plan these loads, give --capacity or --fleet")
        return read_instance(arguments, needs_capacity=False)


def _listing(table: Table) -> str:
    """A role with a question mark fits the heading, but has not been read."""
    likely = {at: f"{role}?" for role in table.header.candidates for at in table.all(role)}
    lines = [("column", "role", "unit", "first values")]
    for at in sorted({*table.roles, *table.unused()}):
        unit, values = table.units.get(at, ""), table.values.get(at, table.columns[at])
        role = table.roles.get(at, "ignored" if at in table.header.ignored else likely.get(at, "-"))
        shown = " | ".join(
            _shown(value, unit == "time of day")[:30] for value in values[:_SHOWN_ROWS]
        )
        lines.append((table.heading(at)[:40], role, unit, shown))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    text = "\n".join("  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def _shown(value: Any, is_clock: bool) -> str:
    if isinstance(value, tuple | list):
        is_range = (
            isinstance(value, tuple) and len(value) == 2 and isinstance(value[0], int | float)
        )
        return ("-" if is_range else ", ").join(_shown(each, is_clock) for each in value)
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    return clock.shown(value) if is_clock and isinstance(value, int | float) else text_of(value)
