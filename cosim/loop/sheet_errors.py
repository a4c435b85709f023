"""How wrong the BMS's figures are, so that nothing is scored against its own model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.foundations.scenario.keys import BmsTable


class Errors(NamedTuple):
    """In shares, but for `ocv_v`. `spare` keeps the others' draws as each seed has had them."""

    capacity: float
    ocv_v: float
    resistance: float
    entropic: float
    heat_capacity: float
    cooling: float
    spare: float
    charge_map: float


# Engineering estimates of how far one pack lies from its type's test cell.
_TYPICAL = Errors(
    capacity=0.02,
    ocv_v=0.005,
    resistance=0.1,
    entropic=0.2,
    heat_capacity=0.05,
    cooling=0.1,
    spare=0.0,
    charge_map=0.04,
)
# Of the logarithm of how fast one cell ages beside another of its type.
SPREAD_OF_AGEING = 0.2


class SheetErrors:
    """The BMS knows the `tolerances`, and never what was `drawn` within them."""

    def __init__(self, table: BmsTable) -> None:
        random = np.random.default_rng([table.seed, 2])
        self.tolerances = Errors(*(table.sheet_error * each for each in _TYPICAL))
        # At least half of each, so that no seed gives a nearly perfect sheet.
        shares = random.uniform(0.5, 1, len(_TYPICAL)) * random.choice([-1, 1], len(_TYPICAL))
        self.drawn = Errors(*(shares * self.tolerances).tolist())
        self._phase = random.uniform(0, 2 * np.pi)
        self._table = table

    def ageing(self, count: int) -> NDArray[np.float64]:
        """Factors on that many rates of wear."""
        random = np.random.default_rng([self._table.seed, 3])
        return random.lognormal(0, self._table.sheet_error * SPREAD_OF_AGEING, count)

    def ocv_v(self, socs: NDArray[np.float64]) -> NDArray[np.float64]:
        """Half a wave from empty to full, which both shifts and tilts the curve."""
        return self.drawn.ocv_v * np.sin(np.pi * socs + self._phase)
