"""This module packs a plan's JSON into the cells of a table, and unpacks it again.

A workbook, and a `.csv` plan that was made during the day, keep this *record* of the plan as it was
written. It has the exact times and the state of the day, and no edit of the visits changes it.
"""

import base64
import re
import zlib
from collections.abc import Iterable

from filo2x.input.plans.json_plan import read_json_plan
from filo2x.input.plans.stored import StoredPlan
from filo2x.model.errors import InstanceError

RECORD = "filo2x record"  # the heading above the record's cells, and the name of its sheet
_CELL_CHARACTERS = 30_000  # Excel holds at most 32,767 characters in a cell.
_MAX_BYTES = 1 << 30  # the largest record that is unpacked
_CELL = re.compile(r"part (\d{1,9}) of (\d{1,9}): (\S+)")


def pack_record(json_text: str) -> list[str]:
    """Return the texts of the cells that hold a plan's JSON. No spreadsheet alters them."""
    text = base64.b64encode(zlib.compress(json_text.encode())).decode()
    parts = [
        text[start : start + _CELL_CHARACTERS] for start in range(0, len(text), _CELL_CHARACTERS)
    ]
    return [f"part {number} of {len(parts)}: {part}" for number, part in enumerate(parts, 1)]


def unpack_record(cells: Iterable[str]) -> StoredPlan:
    """Return the plan in a record's cells, in any order; raise `InstanceError` if one is lost."""
    matches = filter(None, map(_CELL.fullmatch, cells))
    parts = {int(match[1]): match[3] for match in matches}
    try:
        unpacker = zlib.decompressobj()
        packed = base64.b64decode("".join(parts[number] for number in sorted(parts)))
        text = unpacker.decompress(packed, _MAX_BYTES)
    except (ValueError, zlib.error):
        text = b""
    if not text or not unpacker.eof:
        raise InstanceError(
            f"the cells under {RECORD!r}, which hold the state of the day, have been changed or "
            "deleted; take them from the plan as it was written"
        )
    return read_json_plan(text)
