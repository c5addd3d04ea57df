"""`filo2x geocode` writes a table of addresses again, with the place of each on a map."""

from argparse import Namespace
from collections import Counter
from dataclasses import replace
from pathlib import Path

from filo2x.cli.arguments import add_file_and_options, keywords_for
from filo2x.cli.options import OPTIONS
from filo2x.cli.parser import AddParser, add_force
from filo2x.input.tables.context import ReadContext, TableOptions
from filo2x.input.tables.located import LocatedTable
from filo2x.input.text import errors_in, read_bytes
from filo2x.maps.extract import open_extract
from filo2x.model.errors import InstanceError
from filo2x.model.notices import notify
from filo2x.output.atomic import is_stream
from filo2x.output.located import SUFFIXES, write_located
from filo2x.output.overwriting import check_replaceable

_FLAGS = "--map --column --ignore-column --sheet --hidden-rows --decimal --encoding"


def register(add_parser: AddParser) -> None:
    """Add the parser of `filo2x geocode`."""
    parser = add_parser(
        usage="%(prog)s FILE --map MAP -o OUT.csv [options]",
        description="Add the columns lat, lon, match and matched address to a table of addresses. "
        "Rows that have coordinates keep them, and so do your corrections of an earlier output.",
        epilog="example:\n  filo2x geocode orders.csv --map town.osm.pbf -o located.csv",
    )
    parser.set_defaults(**{option.name: None for option in OPTIONS.values()} | {"run": run})
    help_ = f"the table to write: {', '.join(SUFFIXES)}"
    parser.add_argument(
        "-o", "--output", dest="out", type=Path, metavar="OUT", required=True, help=help_
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="print only warnings")
    add_force(parser)
    options = [option for option in OPTIONS.values() if option.flag in _FLAGS.split()]
    add_file_and_options(parser, {"the table and the map": options}, "a table with addresses")


def run(arguments: Namespace) -> int:
    """Locate the addresses, write the table, list those that need a look, and return 0."""
    path, keywords = arguments.out, keywords_for("read", arguments)
    if "map" not in keywords:
        raise InstanceError("give a `map`: an OpenStreetMap extract, such as town.osm.pbf")
    if path.suffix.lower() not in SUFFIXES and not is_stream(path):
        raise InstanceError(f"cannot write {path}: the extension must be {', '.join(SUFFIXES)}")
    encoding = keywords.pop("encoding", None)
    options = TableOptions(**keywords | {"map": open_extract(keywords["map"])})
    earlier = LocatedTable.earlier_output(path, replace(options, sheet=None))
    inputs = [arguments.map, None if earlier else arguments.file]
    check_replaceable(path, inputs, arguments.force, lambda _: earlier is not None)
    with errors_in(arguments.file):
        located = LocatedTable(read_bytes(arguments.file), ReadContext(options, encoding, None))
    if earlier is not None and not (arguments.file.exists() and path.samefile(arguments.file)):
        lost = located.take_corrections(earlier)
        if lost and not arguments.force:
            raise InstanceError(
                f"cannot write {path}: its {lost} has an edit that would be lost, since "
                f"{arguments.file} does not have that address; give {path} itself as FILE, name "
                "another output, or set `force`"
            )
    with errors_in(arguments.file):
        located.review()
    write_located(path, located)
    counts = Counter(answer.match for rows in located.answers.values() for answer in rows.values())
    notify(f"wrote {path}: " + ", ".join(f"{n:,} {match}" for match, n in counts.most_common()))
    return 0
