"""How fast a cell may be charged, by its SOC and temperature."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from controllers.tables import place, places

# A charge any gentler would not end in a night.
GENTLEST_C_RATE = 0.12

_Floats = NDArray[np.float64]
_Table = Sequence[Sequence[float]]


@dataclass(frozen=True, slots=True)
class ChargeMap:
    """C-rates, as [temperature][SOC]: those to be `sustained`, and those for a `pulse` from rest.

    Colder than the table, no charge is allowed. Beyond its other edges, the edge holds.
    """

    socs: Sequence[float]
    temperatures_c: Sequence[float]
    sustained: _Table
    pulse: _Table
    most_c_rate: float

    def c_rate(self, soc: float, temperature_c: float) -> float:
        """The C-rate that a charger may hold."""
        if temperature_c < self.temperatures_c[0]:
            return 0.0
        at = place(temperature_c, self.temperatures_c) + place(soc, self.socs)
        return min(self.most_c_rate, _between(self.sustained, *at))

    def scaled(self, share: float) -> "ChargeMap":
        sustained, pulse = (np.multiply(share, t).tolist() for t in (self.sustained, self.pulse))
        return replace(self, sustained=sustained, pulse=pulse)

    def c_rates(self, socs: _Floats, temperatures_c: _Floats) -> _Floats:
        """`c_rate` for many points at once."""
        (row, warmer), (column, fuller) = (
            places(temperatures_c, self.temperatures_c),
            places(socs, self.socs),
        )
        table = np.asarray(self.sustained)
        cold, warm = (
            table[at, column] + fuller * (table[at, column + 1] - table[at, column])
            for at in (row, row + 1)
        )
        allowed = np.minimum(self.most_c_rate, cold + warmer * (warm - cold))
        return np.where(temperatures_c < self.temperatures_c[0], 0.0, allowed)

    def braking_c_rate(self, soc: float, temperature_c: float, recent_c_rate: float) -> float:
        """A pulse's C-rate, falling to the sustained one as the recent mean charge nears that."""
        if temperature_c < self.temperatures_c[0]:
            return 0.0
        at = place(temperature_c, self.temperatures_c) + place(soc, self.socs)
        sustained = _between(self.sustained, *at)
        if sustained < self.most_c_rate and recent_c_rate < sustained:
            pulse = _between(self.pulse, *at)
            sustained += max(0.0, pulse - sustained) * (1 - recent_c_rate / sustained)
        return min(self.most_c_rate, sustained)


def _between(table: _Table, row: int, warmer: float, column: int, fuller: float) -> float:
    cold, warm = table[row], table[row + 1]
    colder_c_rate = cold[column] + fuller * (cold[column + 1] - cold[column])
    warmer_c_rate = warm[column] + fuller * (warm[column + 1] - warm[column])
    return colder_c_rate + warmer * (warmer_c_rate - colder_c_rate)
