"""`filo2x inspect` shows how a table is understood, and can save that as a settings file."""

import logging
import math
from argparse import Namespace
from pathlib import Path
from typing import Any

from filo2x.cli.arguments import add_file_and_options, input_paths, read_instance
from filo2x.cli.messages import logging_to
from filo2x.cli.parser import AddParser, add_force
from filo2x.cli.settings_file import format_settings
from filo2x.input.tables.fields import STOPS, VEHICLES
from filo2x.input.tables.grid import text_of
from filo2x.input.tables.table import Table
from filo2x.input.tables.times import CLOCK_UNITS
from filo2x.model.errors import NoCapacityError
from filo2x.model.notices import pluralize, warn
from filo2x.model.parsing import clock
from filo2x.output.files import write_text
from filo2x.output.overwriting import check_replaceable

_SHOWN_ROWS = 4  # how many of each column's first values are shown


def register(add_parser: AddParser) -> None:
    """Add the parser of `filo2x inspect`, whose help lists the roles that a column can have."""
    roles = [
        f"roles in a table of {rows}, for --column:\n"
        + "\n".join(f"  {prefix + field.role:25}{field.help}" for field in fields if field.help)
        for rows, prefix, fields in (("stops", "", STOPS), ("vehicles", "fleet.", VEHICLES))
    ]
    parser = add_parser(
        usage="%(prog)s FILE [options]",
        description="Show how each column is understood: its role, its unit and its first values.",
        epilog="\n\n".join([*roles, "example:\n  filo2x inspect orders.xlsx -o firm.toml"]),
    )
    parser.set_defaults(run=run)
    help_ = "save the columns' roles and your options in a new settings file, for --config"
    # It is not named `output`, since that key of a settings file names the files of a plan.
    parser.add_argument("-o", "--output", dest="save_to", type=Path, metavar="OUT.toml", help=help_)
    add_force(parser)
    add_file_and_options(parser)


class _TableCollector(logging.Handler):
    """A `_TableCollector` keeps the tables that the reader logs, to show them even if it fails."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: dict[str, Table] = {}  # by what their rows are: "stops" or "vehicles"

    def emit(self, record: logging.LogRecord) -> None:
        """Store a record's table, if any, as the latest "stops" or "vehicles" in `tables`."""
        if isinstance(table := getattr(record, "table", None), Table):
            if table.role_prefix or not table.prefix:
                self.tables["vehicles" if table.role_prefix else "stops"] = table


def run(arguments: Namespace) -> int:
    """Print how the tables are read, write the settings file if -o is given, and return 0."""
    path, collector = arguments.save_to, _TableCollector()
    if path is not None:
        check_replaceable(path, input_paths(arguments), arguments.force, None)
    with logging_to(collector, logging.DEBUG):
        try:
            instance = read_instance(arguments)
        except NoCapacityError:
            warn("to plan these loads, give --capacity or --fleet")
            instance = read_instance(arguments, needs_capacity=False)
        finally:
            for name, table in sorted(collector.tables.items()):
                print(name, _format_columns(table), sep="\n", end="\n\n")
    stops = pluralize(instance.num_customers, "stop")
    print(f"{stops}, {pluralize(len(instance.depots), 'depot')}")
    if path is not None:
        headings = []
        for _, table in sorted(collector.tables.items()):
            for column, role in table.roles.items():
                is_open = role == "priority" and table.context.priority_question
                # The columns of a table of places are not those of the stops.
                if column < len(table.header.headings) and not is_open:
                    headings.append((table.role_prefix + role, table.heading(column)))
        write_text(path, [format_settings(arguments, headings, path.parent)])
    return 0


def _format_columns(table: Table) -> str:
    """Return a text with a line for each column of a table: heading, role, unit and first values.

    A role with a question mark fits the heading, but the column has not been read in that role.
    """
    unread = {column: f"{role}?" for role in table.header.candidates for column in table.all(role)}
    unread |= dict.fromkeys(table.header.ignored, "ignored")
    lines = [("column", "role", "unit", "first values")]
    for column in sorted({*table.roles, *table.unused()}):
        role, unit = table.roles.get(column, unread.get(column, "-")), table.units.get(column, "")
        role = ", ".join([role, *(second for at, second in table.second_roles if at == column)])
        values = table.values.get(column, table.columns[column])[:_SHOWN_ROWS]
        sample = " | ".join(_format_cell(value, unit in CLOCK_UNITS)[:30] for value in values)
        lines.append((table.heading(column)[:40], role, unit, sample))
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    text = "\n".join("  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def _format_cell(value: Any, is_clock: bool) -> str:
    """Return a cell's parsed value as text. With `is_clock`, minutes are shown like "08:30".

    A pair of numbers is shown as a range, a list with commas, and a missing value as "".
    """
    if isinstance(value, tuple | list):
        is_pair = isinstance(value, tuple) and len(value) == 2
        separator = "-" if is_pair and isinstance(value[0], int | float) else ", "
        return separator.join(_format_cell(item, is_clock) for item in value)
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    is_time = is_clock and isinstance(value, int | float)
    return clock.format_clock(value) if is_time else text_of(value)
