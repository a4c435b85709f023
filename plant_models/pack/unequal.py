"""A pack of groups that differ: the weakest limits power, and the hottest is reported."""

from plant_models.pack.groups import String
from plant_models.pack.pack import Pack


class UnequalPack(Pack):
    _cell: String

    def details(self) -> dict[str, float]:
        return super().details() | {
            f"group_{number}_{name}": value
            for number, reading in enumerate(self._cell.readings, start=1)
            for name, value in reading._asdict().items()
        }

    def _mean_c(self, hottest_c: float) -> float:
        return self._cell.mean([reading.temperature_c for reading in self._cell.readings])

    def _voltage_limits(self) -> tuple[float, float]:
        """The pack's voltages at which, in the last step tried, the first group meets a limit."""
        volts = [self._series * reading.voltage_v for reading in self._cell.tried]
        pack_v = self._cell.mean(volts)
        return self.min_voltage_v + pack_v - min(volts), self.max_voltage_v + pack_v - max(volts)
