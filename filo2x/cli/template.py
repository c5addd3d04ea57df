"""`filo2x template`."""

import argparse
from pathlib import Path

from filo2x.cli.parser import AddParser
from filo2x.input.tables.fields import STOPS, VEHICLES
from filo2x.model.errors import InstanceError
from filo2x.output.atomic import replacing
from filo2x.output.sheets import Line, add_sheet, new_book

_FIRST = "id", "name", "driver", "type", "lat", "lon", "demand", "capacity", "window", "service"


def register(add_parser: AddParser) -> None:
    parser = add_parser(
        usage="%(prog)s [-o OUT.xlsx]",
        description="Write an empty workbook for stops and vehicles, with every column explained.",
    )
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("path", type=Path, nargs="?", help=argparse.SUPPRESS)
    add(
        "-o", "--output", type=Path, default="template.xlsx", metavar="OUT", help="a new .xlsx file"
    )


def run(arguments: argparse.Namespace) -> int:
    path = arguments.path or arguments.output
    if path.suffix.lower() != ".xlsx" or path.exists():
        raise InstanceError(f"cannot write {path}: name a new .xlsx file")
    book, notes = (
        new_book(),
        [Line(["", "", "Only a stop's place is needed. Empty columns do no harm."])],
    )
    for name, fields in (("Stops", STOPS), ("Vehicles", VEHICLES)):
        own = [field for field in fields if field.heading]
        own.sort(key=lambda field: (*_FIRST, field.role).index(field.role))
        add_sheet(book, name, [field.heading for field in own], iter(()))
        notes += [Line([name, field.heading, field.help]) for field in own]
    add_sheet(book, "Help", ["Sheet", "Column", "What it says"], iter(notes))
    with replacing(path) as file:
        book.save(file)
    print(f"wrote {path}")
    return 0
