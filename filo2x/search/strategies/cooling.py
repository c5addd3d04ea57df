"""What the rules that tune both engines share."""

from dataclasses import replace

from filo2x.engine.common.cooling import Cooling

_REHEAT = 0.45  # of the first temperature
_FULL_HEAT_BUDGET = 20  # iterations for each stop


def within(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)


def cooling(hottest: float, coldest: float, stops: int, is_warm: bool) -> Cooling:
    """A start that is the user's own is worth keeping in shape."""
    reheat = _REHEAT * hottest
    return Cooling(reheat if is_warm else hottest, coldest, reheat, _FULL_HEAT_BUDGET * stops)


def at_heat(whole: Cooling, heat: float) -> Cooling:
    """Return a cooling from a share of the first temperature, however short it is."""
    first = max(heat * whole.first_temperature, 2 * whole.last_temperature)
    return replace(whole, first_temperature=first, full_heat_budget=1e-9)
