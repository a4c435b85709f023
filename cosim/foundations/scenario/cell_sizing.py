"""The cell and the charge limits that give a data sheet's peak power and its 10 to 80 % time."""

from typing import NamedTuple

import numpy as np

SOCS = np.linspace(0.1, 0.8, 8)
# A charge that starts at 23 °C warms the cells about like this, until the chiller holds them.
CELLS_C = (23.0, 29.0, 35.0, 39.0, 41.0, 42.0, 42.0, 42.0)
ANODE_MARGIN_MV = 30.0


class Chemistry(NamedTuple):
    """The automotive cell at a rate factor of 1, as simulated. A test holds the two together.

    `c_rates` keep its anode `ANODE_MARGIN_MV` above plating, at `SOCS` and `CELLS_C`.
    """

    usable_share: float
    mean_v: float
    ocv_v: tuple[float, ...]
    c_rates: tuple[float, ...]


CHEMISTRIES = {
    "nmc": Chemistry(
        0.9152,
        3.744,
        (3.42, 3.50, 3.59, 3.65, 3.73, 3.82, 3.93, 4.02),
        (1.51, 1.42, 1.37, 1.39, 1.41, 1.33, 0.90, 0.85),
    ),
    "lfp": Chemistry(
        0.9392,
        3.251,
        (3.16, 3.20, 3.25, 3.26, 3.27, 3.27, 3.31, 3.31),
        (1.35, 1.29, 1.25, 1.27, 1.29, 1.21, 0.85, 0.82),
    ),
}
# Of a sustained charge at 1C and a rate factor of 1: in the tabs, and in the electrodes.
_TABS_V, _ELECTRODES_V = 0.068, 0.1
_LEAST_RATE_FACTOR = 0.8
_FINE = np.linspace(0.105, 0.795, 70)
# The cells start too cool for the peak, and may take until this SOC to reach it.
_WARM_BY_SOC = 0.15
# Where a taper begins and ends, from the quickest charge to the slowest, and what it leaves.
_TAPERS = [
    *((start / 100, 1.0) for start in range(80, 15, -1)),
    *((0.15, end / 100) for end in range(100, 49, -1)),
]
_LAST_SHARE = 0.12


class Sizing(NamedTuple):
    """`taper` holds pairs of an SOC and a share of `charge_c_rate`."""

    rate_factor: float
    charge_c_rate: float
    taper: list[list[float]]
    minutes: float


def size_cell(cell: Chemistry, peak_w_per_ah: float, minutes: float) -> Sizing:
    """As published curves do, the current holds its peak and then falls in a straight line."""
    sizings = (_for_taper(cell, peak_w_per_ah, *taper) for taper in _TAPERS)
    return min(sizings, key=lambda sizing: abs(sizing.minutes - minutes))


def _for_taper(cell: Chemistry, peak_w_per_ah: float, start: float, end: float) -> Sizing:
    """The slowest cell that takes this curve without plating."""
    shares = np.interp(_FINE, (start, end), (1.0, _LAST_SHARE))
    plating = np.interp(_FINE, SOCS, cell.c_rates)
    factor_per_c = float((shares / plating)[_FINE > _WARM_BY_SOC].max())
    # The power peaks where the taper begins, since the voltage has been rising until then.
    volts = ocv_v = float(np.interp(start, SOCS, cell.ocv_v))
    for _ in range(3):
        c_rate = peak_w_per_ah / volts
        factor = max(_LEAST_RATE_FACTOR, factor_per_c * c_rate)
        volts = ocv_v + c_rate * (_TABS_V / factor**0.5 + _ELECTRODES_V / factor)
    c_rates = np.minimum(c_rate * shares, factor * plating)
    minutes = 60 * 0.7 * cell.usable_share * float(np.mean(1 / c_rates))
    return Sizing(round(factor, 2), round(c_rate, 3), [[start, 1.0], [end, _LAST_SHARE]], minutes)
