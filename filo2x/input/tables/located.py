"""This module locates all of a table's addresses, and gives the table with the answers added."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from filo2x.input.tables import addresses, selection
from filo2x.input.tables.address_columns import MATCH, MATCHED
from filo2x.input.tables.context import ReadContext, TableOptions
from filo2x.input.tables.grid import Cell, Grid
from filo2x.input.tables.numerals import Unreadable, readings
from filo2x.input.tables.opening import open_grids
from filo2x.input.tables.places import read_coordinates
from filo2x.input.tables.sources import open_tables
from filo2x.input.tables.table import Table
from filo2x.input.text import read_bytes
from filo2x.maps.addresses.corrections import BY_HAND, CANDIDATE_MARK
from filo2x.maps.addresses.geocoder import Located
from filo2x.model.errors import InstanceError
from filo2x.model.notices import warn

_PREFIXES = "", "pickup_"  # of the roles of a row's own address, and of its shipment's start
_MAX_CANDIDATES = 10  # in a cell


class LocatedTable:
    """A `LocatedTable` is a table of stops, with an answer for each of its addresses."""

    def __init__(self, data: bytes, context: ReadContext) -> None:
        tables = open_tables(data, context, needs_places=True, has_vehicles=True)
        self.table = table = tables.places or tables.stops
        sheets = (
            open_grids(data, context.encoding, context.options.sheet) if table.grid.sheet else []
        )
        self.other_sheets: list[Grid] = [g for g in sheets if g.sheet != table.grid.sheet]
        if not table.all("address"):
            raise table.header.error(
                "found no column of addresses; give `columns={'address': 'HEADING'}`"
            )
        selection.keep_visible(table)
        self.texts: dict[str, list[str]] = {}  # each row's address, by the prefix of its role
        self.answers: dict[str, dict[int, Located]] = {}  # the same for the rows' answers
        self._own_places: dict[str, list[tuple[float, float] | None]] = {}
        for prefix in (prefix for prefix in _PREFIXES if table.all(f"{prefix}address")):
            places, is_globe = read_coordinates(table, prefix, may_be_blank=True)
            places = places if places is not None and is_globe else np.full((len(table), 2), np.nan)
            self.texts[prefix] = addresses.address_texts(table, prefix)
            self._own_places[prefix] = own = addresses.positions_of(places)
            given = {
                row: Located("exact", position) for row, position in enumerate(own) if position
            }
            self.answers[prefix] = given | addresses.locate_rows(table, prefix, places)

    @classmethod
    def earlier_output(cls, path: Path, options: TableOptions) -> "LocatedTable | None":
        """Return the table that `filo2x geocode` once wrote to a path, or None if there is none."""
        with suppress(InstanceError):
            if path.is_file():
                earlier = cls(read_bytes(path), ReadContext(options, None, None))
                return earlier if addresses.record_columns(earlier.table) else None
        return None

    def take_corrections(self, earlier: "LocatedTable") -> str:
        """Give each address with no coordinates the place that the user chose in an earlier output.

        Return the first line of that output whose edit cannot be kept, or "" if there is none.
        """
        lost = []
        ids, earlier_ids = _ids(self.table), _ids(earlier.table)
        for prefix in self.texts.keys() & earlier.texts.keys():
            texts, answers, chosen = self.texts[prefix], self.answers[prefix], dict[str, Located]()
            unsure = {ids[row] for row, answer in answers.items() if _needs_a_look(answer)}
            known = set(texts)
            for row, answer in earlier.answers[prefix].items():
                text, is_by_hand = earlier.texts[prefix][row], answer.address.endswith(BY_HAND)
                if text not in known and (is_by_hand or earlier_ids[row] in unsure):
                    lost.append(row)
                elif is_by_hand or (answer.match == "exact" and answer.address):
                    # Rows with one ambiguous address may have been given different places.
                    chosen.setdefault(text, answer)
                    chosen[f"{earlier_ids[row]}\0{text}"] = answer
            for row, text in enumerate(texts):
                answer_or_none = chosen.get(f"{ids[row]}\0{text}", chosen.get(text))
                if answer_or_none and self._own_places[prefix][row] is None:
                    answers[row] = answer_or_none
        return earlier.table.place(min(lost)) if lost else ""

    def review(self) -> None:
        """Raise if the table or the map is unfit. Else warn of each address that needs a look."""
        table = self.table
        table.report_faults()
        for line, column in sorted(table.grid.uncalculated)[:1]:
            problem = f"has formulas with no stored value (line {line})"
            table.ask(column, f"{problem}; open the workbook and save it again")
        # The new columns would settle a decimal mark that the table leaves open.
        for cell in (c for cells in table.numerals.columns for c in cells if isinstance(c, str)):
            try:
                if ("," in cell or "." in cell) and len(set(readings(cell).values())) > 1:
                    table.numerals.read_one(cell, {}, is_small=False)
            except Unreadable as error:
                table.context.ask(f"a cell {error.args[0]}")
                break
        table.context.raise_questions()
        typed = [(self.texts[""][row], answer) for row, answer in self.answers[""].items()]
        addresses.check_map(table.context, typed)
        for prefix, answers in self.answers.items():
            for row in sorted(row for row, answer in answers.items() if _needs_a_look(answer)):
                answer, text = answers[row], addresses.shown(self.texts[prefix][row])
                correction = f"was corrected to {addresses.shown(answer.address)}"
                remark = correction if answer.position else answer.refusal()
                warn(f"{table.place(row)}: the {prefix.replace('_', ' ')}address {text} {remark}")

    def rows(self) -> list[list[Cell]]:
        """Return the headings and the rows, with the answers in new columns or in their old ones.

        A coordinate that the table has stays as it was typed.
        """
        table = self.table
        columns = [
            [table.heading(at) if table.headings[at] else "", *cells]
            for at, cells in enumerate(table.columns)
        ]
        for prefix, answers in self.answers.items():
            axes = [
                at
                for axis in ("lat", "lon")
                for at, role in table.roles.items()
                if role == prefix + axis
            ]
            record = addresses.record_columns(table, prefix)
            has_axes = bool(axes)
            for used, names in (
                (axes, ("lat", "lon")),
                (record, (MATCH, MATCHED)),
            ):
                for name in () if used else names:
                    used.append(len(columns))
                    columns.append([prefix.replace("_", " ") + name, *[""] * len(table)])
            for row, own in enumerate(self._own_places[prefix]):
                answer = answers.get(row, Located("none"))
                cells: dict[int, Cell] = dict(zip(record, _record(answer), strict=True))
                if row not in answers and prefix:
                    continue  # The row is no shipment.
                if not (has_axes and own is not None and own == answer.position):
                    degrees = [round(angle, 6) for angle in answer.position or ()]
                    cells |= dict.fromkeys(axes, "") | dict(zip(axes, degrees, strict=False))
                for column, cell in cells.items():
                    columns[column][row + 1] = cell
        return list(map(list, zip(*columns, strict=True)))


def _record(answer: Located) -> tuple[str, str]:
    """Return an answer's match and matched address, which for an ambiguous one is a list."""
    is_list = answer.match == "ambiguous" and len(answer.candidates) > 1  # One would be a choice.
    candidates = answer.candidates[:_MAX_CANDIDATES] if is_list else ()
    return answer.match, answer.address or CANDIDATE_MARK.join(candidates)


def _needs_a_look(answer: Located) -> bool:
    """Return whether an answer was corrected, or has no place."""
    return answer.position is None or answer.match == "corrected"


def _ids(table: Table) -> list[str]:
    """Return each row's id, or its position if the table has no ids."""
    return next(map(table.texts, table.all("id")), list(map(str, range(len(table)))))
