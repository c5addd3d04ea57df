"""This module builds the cooling parameters for the tuning rules of both engines."""

from dataclasses import replace

from filo2x.engine.common.cooling import CoolingParams

_REHEAT_SHARE = 0.45  # of the initial temperature; from here, a solution keeps its overall shape
_FULL_ITERATIONS_PER_STOP = 20  # a shorter run has all temperatures lowered in proportion


def clamp(value: float, lower: float, upper: float) -> float:
    """Return `value`, limited to the range from `lower` to `upper`."""
    return min(max(value, lower), upper)


def make_cooling(
    initial: float, final: float, num_stops: int, is_warm_start: bool
) -> CoolingParams:
    """Return the parameters of a cooling from the `initial` to the `final` temperature.

    With `is_warm_start` it begins at 45% of `initial`, so that the user's routes keep their overall
    shape. A run of under 20 iterations for each of `num_stops` has all temperatures lowered.
    """
    reheat, full_iterations = _REHEAT_SHARE * initial, _FULL_ITERATIONS_PER_STOP * num_stops
    return CoolingParams(reheat if is_warm_start else initial, final, reheat, full_iterations)


def scaled_cooling(params: CoolingParams, temperature_scale: float) -> CoolingParams:
    """Return `params` with the initial temperature multiplied by `temperature_scale`.

    That temperature stays at least twice the final one. The result also turns off the lowering of
    all temperatures that a run with few iterations otherwise gets.
    """
    initial = max(temperature_scale * params.initial_temperature, 2 * params.final_temperature)
    return replace(params, initial_temperature=initial, full_iterations=1e-9)
