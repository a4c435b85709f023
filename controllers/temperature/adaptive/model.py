"""The cells' rate of warming as a weighted sum of known causes.

Only arithmetic is used on states, loads and commands, so a step also takes CasADi's symbols.
"""

import math
from collections.abc import Callable
from operator import mul
from typing import Any, NamedTuple

# A sensor on the can trails the heat inside, and the coolant trails the cells.
SENSOR_LAG_S = 20.0
COOLANT_LAG_S = 100.0
# The share of the coolant's coupling that remains with no flow, and the command for full flow.
STILL_SHARE = 0.15
_FULL_FLOW_AT = 0.25


class Load(NamedTuple):
    """Means over a step. Heats are in W for each Ah of a cell.

    `sag` is that of a voltage falling faster than the resistance explains, as it does near empty.
    """

    ohmic: float
    polarisation: float
    c_rate: float
    sag: float = 0.0

    def scaled(self, heat_share: float) -> "Load":
        ohmic, polarisation, c_rate, sag = self
        return Load(
            heat_share * ohmic,
            heat_share * polarisation,
            heat_share**0.5 * c_rate,
            heat_share * sag,
        )


# A `Load` as a plain tuple, which is several times quicker to make and to read.
BareLoad = tuple[float, float, float, float]


def towards(old: BareLoad, new: BareLoad, share: float) -> BareLoad:
    return (
        old[0] + share * (new[0] - old[0]),
        old[1] + share * (new[1] - old[1]),
        old[2] + share * (new[2] - old[2]),
        old[3] + share * (new[3] - old[3]),
    )


class Causes(NamedTuple):
    """One number for each cause of warming: its strength at a moment, or its gain."""

    ohmic: float
    sensor_lag: float
    polarisation: float
    entropic: float
    loss: float
    drift: float
    coolant: float
    chiller: float
    direct_cooling: float
    heater: float
    sag: float


class ThermalState(NamedTuple):
    """`chill` and `warmth` are the commands that the coolant has stored and not yet passed on."""

    temperature_c: float
    felt_heat: float
    coolant_c: float
    chill: float = 0.0
    warmth: float = 0.0


def advance_lags(
    state: ThermalState,
    load: Load,
    cooling: float,
    heating: float,
    step_s: float,
    origin_c: float,
    least: Callable[[Any, Any], Any] = min,
) -> tuple[tuple[float, ...], tuple[float, float, float, float]]:
    """Return the mean `Causes` over a step, and the state after it but for the temperature."""
    celsius, felt, coolant_c, chill, warmth = state
    ohmic, polarisation, c_rate, sag = load
    felt_change = (ohmic - felt) * -math.expm1(-step_s / SENSOR_LAG_S)
    flow = least(1.0, (cooling + heating) / _FULL_FLOW_AT)
    lags = (STILL_SHARE + (1 - STILL_SHARE) * flow) * step_s / COOLANT_LAG_S
    # 1 − exp(−lags), in a form that stays below 1 however long the step.
    passed = 1 - 1 / (1 + lags + 0.5 * lags * lags)
    coolant_change_k = passed * (celsius - coolant_c)
    chilled = cooling + passed * (chill / step_s - cooling / lags)
    warmed = heating + passed * (warmth / step_s - heating / lags)
    causes = (
        ohmic,
        -felt_change * SENSOR_LAG_S / step_s,
        polarisation,
        c_rate,
        origin_c - celsius,
        1.0,
        -coolant_change_k / step_s,
        -chilled,
        -cooling,
        warmed,
        sag,
    )
    return causes, (
        felt + felt_change,
        coolant_c + coolant_change_k,
        chill + (cooling - chilled) * step_s,
        warmth + (heating - warmed) * step_s,
    )


class ThermalModel(NamedTuple):
    """Gains turn causes into K/s. Loss is counted from `origin_c`; the drift makes up the rest."""

    gains: Causes
    origin_c: float

    def step(
        self,
        state: ThermalState,
        load: Load,
        cooling: float,
        heating: float,
        step_s: float,
        least: Callable[[Any, Any], Any] = min,
    ) -> ThermalState:
        gains, origin_c = self
        causes, lags = advance_lags(state, load, cooling, heating, step_s, origin_c, least)
        # The loss grows during the step.
        change_k = sum(map(mul, gains, causes)) * step_s / (1 + 0.5 * gains.loss * step_s)
        return ThermalState(state.temperature_c + change_k, *lags)
