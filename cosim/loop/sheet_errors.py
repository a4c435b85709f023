"""How wrong the BMS's figures are, so that nothing is scored against its own model."""

import numpy as np
from numpy.typing import NDArray

from controllers.data_sheet import Doubts
from cosim.foundations.scenario.keys import BmsTable

# Engineering estimates of how far one pack lies from its type's test cell.
_TYPICAL = Doubts(
    capacity=0.02,
    rest_v=0.005,
    resistance=0.1,
    entropic=0.2,
    heat_capacity=0.05,
    cooling=0.1,
    ambient_k=1.0,
    charge_map=0.04,
)
# Of the logarithm of how fast one cell ages beside another of its type.
SPREAD_OF_AGEING = 0.2


class SheetErrors:
    """The BMS knows the `doubts`, and never what was `drawn` within them."""

    def __init__(self, table: BmsTable) -> None:
        random = np.random.default_rng([table.seed, 2])
        self.doubts = Doubts(*(table.sheet_error * each for each in _TYPICAL))
        # At least half of each, so that no seed gives a nearly perfect sheet.
        shares = random.uniform(0.5, 1, len(_TYPICAL)) * random.choice([-1, 1], len(_TYPICAL))
        self.drawn = Doubts(*(shares * self.doubts).tolist())
        self._phase = random.uniform(0, 2 * np.pi)
        self._table = table

    def ageing(self, count: int) -> NDArray[np.float64]:
        """Factors on that many rates of wear."""
        random = np.random.default_rng([self._table.seed, 3])
        return random.lognormal(0, self._table.sheet_error * SPREAD_OF_AGEING, count)

    def rest_v(self, socs: NDArray[np.float64]) -> NDArray[np.float64]:
        """Half a wave from empty to full, which both shifts and tilts the curve."""
        return self.drawn.rest_v * np.sin(np.pi * socs + self._phase)
