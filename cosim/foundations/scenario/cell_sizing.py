"""The cell and the charge limits that give a data sheet's peak power and its 10 to 80 % time."""

from typing import NamedTuple

import numpy as np

SOCS = np.linspace(0.1, 0.8, 8)
# A charge that starts at 23 °C warms the cells about like this, until the chiller holds them.
CELLS_C = (23.0, 29.0, 35.0, 39.0, 41.0, 42.0, 42.0, 42.0)
MARGINS_MV = (10.0, 30.0, 50.0)


class Chemistry(NamedTuple):
    """The automotive cell at a rate factor of 1, as simulated. A test holds the two together.

    `c_rates` keep its anode each of `MARGINS_MV` above plating, at `SOCS` and `CELLS_C`.
    """

    usable_share: float
    mean_v: float
    ocv_v: tuple[float, ...]
    c_rates: tuple[tuple[float, ...], ...]


CHEMISTRIES = {
    "nmc": Chemistry(
        0.9152,
        3.744,
        (3.42, 3.50, 3.59, 3.65, 3.73, 3.82, 3.93, 4.02),
        (
            (1.64, 1.59, 1.58, 1.62, 1.65, 1.56, 1.17, 1.12),
            (1.51, 1.42, 1.37, 1.39, 1.41, 1.33, 0.90, 0.85),
            (1.36, 1.24, 1.15, 1.15, 1.16, 1.07, 0.62, 0.57),
        ),
    ),
    "lfp": Chemistry(
        0.9392,
        3.251,
        (3.16, 3.20, 3.25, 3.26, 3.27, 3.27, 3.31, 3.31),
        (
            (1.44, 1.42, 1.40, 1.44, 1.47, 1.40, 1.09, 1.05),
            (1.35, 1.29, 1.25, 1.27, 1.29, 1.21, 0.85, 0.82),
            (1.24, 1.16, 1.08, 1.07, 1.08, 1.00, 0.60, 0.56),
        ),
    ),
}
# Of a sustained charge at 1C and a rate factor of 1: in the tabs, and in the electrodes.
_TABS_V, _ELECTRODES_V = 0.068, 0.1
_PEAK_UNTIL_SOC = 0.2
_RATE_FACTORS = np.geomspace(0.2, 10, 400)
_NEARLY = 1.005
_FINE = np.linspace(0.105, 0.795, 70)


class Sizing(NamedTuple):
    rate_factor: float
    anode_margin_mv: float
    charge_c_rate: float


def size_cell(cell: Chemistry, peak_w_per_ah: float, minutes: float) -> Sizing:
    """The least margin, and with it the slowest cell, that holds the peak up to 20 % SOC.

    A wider margin tapers a charge more steeply, so it suits a high peak with a long time.
    """
    for margin_mv in np.arange(MARGINS_MV[0], MARGINS_MV[-1] + 1, 5):
        rates = [np.interp(margin_mv, MARGINS_MV, at_soc) for at_soc in np.transpose(cell.c_rates)]
        factors = _RATE_FACTORS[:, None]
        plating = factors * np.interp(_FINE, SOCS, rates)
        ocv_v = np.interp(_FINE, SOCS, cell.ocv_v)
        v_per_c = _TABS_V / np.sqrt(factors) + _ELECTRODES_V / factors
        at_peak = (np.sqrt(ocv_v**2 + 4 * v_per_c * peak_w_per_ah) - ocv_v) / (2 * v_per_c)
        # At a steady current the power rises with the voltage, until plating limits it.
        limit = np.where(plating >= at_peak, at_peak, at_peak[:, :1]).min(axis=1, keepdims=True)
        taken = 60 * 0.7 * cell.usable_share * (1 / np.minimum(plating, limit)).mean(axis=1)
        # Where the current limit alone is too slow, the cell need only stay out of its way.
        wanted = minutes if taken.min() <= minutes else _NEARLY * taken[_unhindered(plating, limit)]
        found = int(np.argmax(taken <= wanted))
        if np.interp(_PEAK_UNTIL_SOC, _FINE, plating[found]) >= limit[found, 0]:
            break
    return Sizing(
        round(float(_RATE_FACTORS[found]), 2), float(margin_mv), round(float(limit[found, 0]), 3)
    )


def _unhindered(plating: np.ndarray, limit: np.ndarray) -> int:
    return int(np.argmax((plating >= limit).all(axis=1)))
