"""This module locates a row that was located before, and keeps what the user has changed in it."""

from filo2x.maps.addresses.geocoder import Geocoder, Located
from filo2x.maps.addresses.geometry import Position, metres

BY_HAND = "(set by hand)"  # what ends the matched address of a place that the user chose
CANDIDATE_MARK = " | "  # what parts the candidates in the matched address of an ambiguous row
_ROUNDING = 2  # metres; a spreadsheet may save fewer decimals


def relocate(
    geocoder: Geocoder, text: str, position: Position | None, match: str, matched: str
) -> Located:
    """Return the answer for a row with an address, and any earlier answer with the user's edits.

    The user may have changed the address `text`, the `position`, or the `matched` address. Only a
    position that came from the map is ever replaced. `match` is the earlier answer's.
    """
    is_final = matched.endswith(BY_HAND) or (match == "exact" and not matched)
    if position is not None and is_final:
        return Located("exact", position, matched)
    answer = geocoder.locate(text)
    is_other = matched and matched != answer.address and CANDIDATE_MARK not in matched
    other = geocoder.locate(matched) if is_other else Located("none")
    chosen = Located("exact", other.position, f"{other.address} {BY_HAND}")
    has_choice = other.match in ("exact", "interpolated")
    if position is None:
        was_refused = answer.position is None and match in ("ambiguous", "none", "street")
        return chosen if has_choice and was_refused else answer
    if not _is_at(answer, position):
        was_placed = match in ("exact", "interpolated", "corrected", "street")
        is_stale = was_placed and _is_at(other, position) and other.address == matched
        return answer if is_stale else Located("exact", position, BY_HAND)
    if has_choice and not _is_at(other, position):
        return chosen
    # The user confirms a correction by changing its match.
    is_confirmed = (answer.match, match) == ("corrected", "exact")
    return answer._replace(match="exact") if is_confirmed else answer


def _is_at(answer: Located, position: Position) -> bool:
    """Return whether an answer has this position."""
    return answer.position is not None and metres(answer.position, position) < _ROUNDING
