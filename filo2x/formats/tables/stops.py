"""Instances from a table of stops: CSV, TSV or xlsx."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from filo2x.formats.tables.cells import Grid, Row, read_grids, text_of
from filo2x.formats.tables.columns import find_header, normal
from filo2x.formats.tables.matrix import read_matrix
from filo2x.formats.tables.numerals import Numerals
from filo2x.formats.text import errors_in, quoted
from filo2x.model.errors import InstanceError, NodeError
from filo2x.model.instance import Instance
from filo2x.model.values import Floats
from filo2x.model.vrplib_terms import Overrides

_YES = {"1", "true", "yes", "y", "x", "depot"}
_TOTALS = {"total", "totals", "grandtotal", "sum", "totale", "totaal", "summe", "gesamt"}
_NO = {"", "0", "false", "no", "n", "customer"}


@dataclass(frozen=True)
class TableOptions:
    columns: Mapping[str, str] | None = None
    depot: str | int | None = None
    matrix: Path | None = None
    sheet: str | None = None
    decimal: str | None = None


def read_table(
    path: Path, encoding: str | None, options: TableOptions, overrides: Overrides
) -> Instance:
    grids = read_grids(path, encoding, options.sheet)
    stops = _Stops(*find_header(grids, options.columns or {}, options.matrix is None), options)
    ids = stops.ids()
    depot = stops.depot(ids, options.depot)
    coords, latlon = stops.pairs("x", "y"), stops.pairs("lat", "lon")
    demands = stops.numbers("demand", may_be_empty=depot)
    if "capacity" not in overrides:
        raise InstanceError("a table does not say what a vehicle carries; give --capacity")
    matrix = None
    if options.matrix is not None:
        with errors_in(options.matrix):
            matrix = read_matrix(options.matrix, encoding, options.decimal, len(demands), ids)
    try:
        return Instance(
            coords=coords,
            latlon=latlon,
            matrix=matrix,
            demands=demands,
            depot=depot,
            ids=ids,
            name=path.name.partition(".")[0],
            **overrides,
        )
    except NodeError as error:
        is_depot_demand = error.node == depot and error.field == "demands"
        hint = "; if another row is the depot, name it with --depot" * is_depot_demand
        raise InstanceError(f"line {stops.rows[error.node].line}: {error}{hint}") from None


class _Stops:
    """The rows under the header."""

    def __init__(
        self, grid: Grid, header: Row, columns: dict[str, int], options: TableOptions
    ) -> None:
        self.grid = grid
        self.header = header
        self.columns = columns
        self.rows = [row for row in grid.rows() if row.line > header.line]
        if not self.rows:
            raise InstanceError(f"line {header.line}: there are no stops under the header")
        width = max(at for at, cell in enumerate(header.cells) if cell != "") + 1
        for row in self.rows:
            if grid.delimiter and any(row.cells[width:]):
                raise InstanceError(
                    f"line {row.line}: there are more values than the header's {width} columns; "
                    f"is a {grid.delimiter!r} inside a value not in quotes?"
                )
            if any(
                "\n" in str(cell) and str(cell).count(grid.delimiter or "\0") >= width - 1 > 0
                for cell in row.cells
            ):
                raise InstanceError(f"line {row.line}: a quote is left open, over several rows")
        numeric = [at for role, at in columns.items() if role not in ("id", "depot")]
        cells = (row.get(at) for row in self.rows for at in numeric)
        self.numerals = Numerals(cells, grid.delimiter, options.decimal)
        if self._ends_with_totals():
            self.rows.pop()

    def _ends_with_totals(self) -> bool:
        """A customer may be called Total, so the demand must also add up."""
        if len(self.rows) < 3 or _TOTALS.isdisjoint(map(normal, map(text_of, self.rows[-1].cells))):
            return False
        cells = [row.get(self.columns["demand"]) for row in self.rows]
        try:
            *demands, total = (self.numerals.read(cell or 0) for cell in cells)
        except InstanceError:  # reported later, with its place
            return False
        return math.isclose(sum(demands), total, rel_tol=1e-6)

    def numbers(self, role: str, may_be_empty: int = -1) -> Floats:
        column, is_small = self.columns[role], role in ("lat", "lon")
        numbers = np.zeros(len(self.rows))
        for index, row in enumerate(self.rows):
            try:
                if index != may_be_empty or row.get(column) != "":
                    numbers[index] = self.numerals.read(row.get(column), is_small=is_small)
            except InstanceError as error:
                name = quoted(text_of(self.header.cells[column]))
                raise InstanceError(f"line {row.line}: column {name} {error}") from None
        return numbers

    def pairs(self, first: str, second: str) -> Floats | None:
        if first not in self.columns:
            return None
        return np.column_stack([self.numbers(first), self.numbers(second)])

    def ids(self) -> list[str] | None:
        if "id" not in self.columns:
            return None
        lines: dict[str, int] = {}
        for row in self.rows:
            id_ = text_of(row.get(self.columns["id"]))
            if self.grid.is_guess and not id_.isascii():
                raise InstanceError(
                    f"line {row.line}: the file is not UTF-8, so the id {quoted(id_)} is "
                    "ambiguous; name the code page, as in --encoding cp1252"
                )
            if not id_:
                raise InstanceError(f"line {row.line}: the id is empty")
            if id_ in lines:
                raise InstanceError(
                    f"line {row.line}: id {quoted(id_)} is also on line {lines[id_]}"
                )
            lines[id_] = row.line
        return list(lines)

    def depot(self, ids: list[str] | None, wanted: str | int | None) -> int:
        if wanted is not None:
            names = ids or [str(position) for position in range(len(self.rows))]
            if str(wanted) not in names:
                what = "id" if ids else "position (from 0)"
                raise InstanceError(f"no stop has the {what} {wanted!r}, given for the depot")
            return names.index(str(wanted))
        marked = self._marked_depots()
        if not marked and ids:
            marked = [index for index, id_ in enumerate(ids) if id_.casefold() == "depot"]
        if len(marked) > 1:
            first, second = (self.rows[index].line for index in marked[:2])
            raise InstanceError(f"lines {first} and {second}: several depots are not supported")
        return marked[0] if marked else 0

    def _marked_depots(self) -> list[int]:
        if "depot" not in self.columns:
            return []
        column = self.columns["depot"]
        marks = [text_of(row.get(column)).casefold() for row in self.rows]
        is_flag = normal(text_of(self.header.cells[column])) not in ("type", "kind", "role")
        for row, mark in zip(self.rows, marks, strict=True):
            if normal(mark) == "pickup":
                raise InstanceError(f"line {row.line}: pickups are not supported")
            if is_flag and mark not in _YES | _NO and "depot" not in marks:
                raise InstanceError(f"line {row.line}: depot mark {quoted(mark)} is not yes or no")
        return [at for at, mark in enumerate(marks) if mark in (_YES if is_flag else {"depot"})]
