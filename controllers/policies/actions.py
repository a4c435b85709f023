"""Rules that the policies share."""

from typing import get_type_hints

from controllers.protocols import Observation

HEATER_HYSTERESIS_K = 3.0


def ramp(value: float, start: float, end: float) -> float:
    """Rise from 0 at `start` to 1 at `end`. An unknown (NaN) value gives 0."""
    return min(1.0, (value - start) / (end - start)) if value > start else 0.0


def derate_for(excess: float, min_derate: float) -> float:
    """Map an excess from 0 to 1 onto the power allowed.

    A drive averages a small share of rated power, so the square spends more of the band there.
    """
    return min_derate + (1 - min_derate) * (1 - excess) ** 2


def heater(seen: Observation, heat_below_c: float) -> float:
    threshold_c = heat_below_c + (HEATER_HYSTERESIS_K if seen.last_command.heating else 0.0)
    return float(seen.temperature_c < threshold_c)


def option_meanings(policy: type) -> dict[str, str]:
    """Of the options that are annotated with one. An exported BMS has them as parameters."""
    hints = get_type_hints(policy, include_extras=True).items()
    return {name: hint.__metadata__[0] for name, hint in hints if hasattr(hint, "__metadata__")}


def require(condition: bool, message: str) -> None:
    if not condition:
        raise ValueError(message)
