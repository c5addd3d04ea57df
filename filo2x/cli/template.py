"""`filo2x template` writes an empty workbook for a planner to fill in."""

from argparse import Namespace
from pathlib import Path

from filo2x.cli.parser import AddParser, add_force
from filo2x.input.tables.fields import STOPS, VEHICLES
from filo2x.model.errors import InstanceError
from filo2x.output.atomic import replacing
from filo2x.output.overwriting import check_replaceable
from filo2x.output.sheets import SheetRow, add_sheet, new_book

# The roles whose columns come first, in this order.
_LEADING = "id", "name", "driver", "type", "lat", "lon", "demand", "capacity", "window", "service"


def register(add_parser: AddParser) -> None:
    """Add the parser of `filo2x template`."""
    parser = add_parser(
        usage="%(prog)s [-o OUT.xlsx]",
        description="Write an empty workbook for stops and vehicles, with every column explained.",
        epilog="example:\n  filo2x template -o orders.xlsx",
    )
    parser.set_defaults(run=run, output=Path("template.xlsx"))
    help_ = "the new workbook to write (default: template.xlsx)"
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.xlsx", help=help_)
    add_force(parser)


def run(arguments: Namespace) -> int:
    """Write a workbook with empty sheets Stops and Vehicles and a sheet Help, and return 0."""
    path = arguments.output
    if path.suffix.lower() != ".xlsx":
        raise InstanceError(f"cannot write {path}: the extension must be .xlsx")
    check_replaceable(path, [], arguments.force, None)
    notes = [SheetRow(["", "", "Only a stop's place is needed. Empty columns do no harm."])]
    with new_book() as book:
        for name, fields in (("Stops", STOPS), ("Vehicles", VEHICLES)):
            columns = [field for field in fields if field.heading]
            columns.sort(key=lambda field: (*_LEADING, field.role).index(field.role))
            add_sheet(book, name, [field.heading for field in columns], iter(()))
            notes += [SheetRow([name, field.heading, field.help]) for field in columns]
        add_sheet(book, "Help", ["Sheet", "Column", "What it says"], iter(notes))
        with replacing(path) as file:
            book.save(file)
    print(f"wrote {path}")
    return 0
