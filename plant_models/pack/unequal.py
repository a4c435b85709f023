"""A pack of elements that differ: the weakest limits power, and the hottest is reported."""

from collections.abc import Sequence

import numpy as np

from plant_models.cell.bank import Floats
from plant_models.cell.protocol import ROW, CellReading
from plant_models.pack.pack import Pack
from plant_models.pack.string import String
from plant_models.protocols import Demand, PlantState
from plant_models.signals import Signal
from plant_models.thermal.network import CORE_C

# Under more load than this, a cell's voltage tells of its resistance and not of its charge.
_QUIET_C_RATE = 0.1
_VOLTAGE, _TEMPERATURE = ROW["voltage_v"], ROW["temperature_c"]
SPREAD_OUTPUTS = (
    Signal("cell_voltage_min_v", "V", "Lowest voltage of any cell"),
    Signal("cell_voltage_max_v", "V", "Highest voltage of any cell"),
    Signal("cell_temperature_min_c", "degC", "Lowest temperature of any cell"),
    Signal("cell_soc_min", "1", "Lowest state of charge of any cell"),
    Signal("cell_soc_max", "1", "Highest state of charge of any cell"),
    Signal("balancing_w", "W", "Power that the balancer burns"),
)
_OF_A_CELL = {
    "voltage_v": ("V", "Voltage"),
    "temperature_c": ("degC", "Temperature"),
    "soc": ("1", "State of charge"),
    "anode_v": ("V", "Anode potential"),
}


def group_outputs(number: int) -> list[Signal]:
    described = ((name, *_OF_A_CELL[name]) for name in CellReading._fields)
    return [
        Signal(f"group_{number}_{name}", unit, f"{what} of a cell in group {number}")
        for name, unit, what in described
    ]


class UnequalPack(Pack):
    _cell: String

    def equip(
        self, bleed_a: float, above_v: float, thermometers: Sequence[int], *, by_group: bool
    ) -> None:
        """Fit the balancer, and thermometers at these elements, or at all if there are none."""
        self._bleed_a, self._above_v = bleed_a / self._parallel, above_v
        self._thermometers = np.array(thermometers or range(len(self._cell.shares)))
        numbers = range(1, len(self._cell.shares) + 1) if by_group else ()
        of_groups = [signal for number in numbers for signal in group_outputs(number)]
        self._group_columns = [signal.name for signal in of_groups]
        self._own_outputs += (*SPREAD_OUTPUTS, *of_groups)

    @property
    def cell_readings(self) -> Floats:
        readings = self._cell.readings
        if rise_k := self.thermal.core_rise_k:
            readings = readings.copy()
            readings[_TEMPERATURE] -= rise_k
        return readings

    @property
    def shares(self) -> Floats:
        return self._cell.shares

    @property
    def sensed_temperature_c(self) -> float:
        """Of the hottest element that has a thermometer."""
        cores_c: list[float] = self._cell.readings[_TEMPERATURE][self._thermometers].tolist()
        return max(cores_c) - self.thermal.core_rise_k

    def step(self, demand: Demand, dt_s: float) -> PlantState:
        if self._bleed_a:
            string, lowest_v = self._cell, self._cell.lowest.voltage_v
            is_quiet = abs(self.state.current_a) < _QUIET_C_RATE * self.nameplate.capacity_ah
            # Only in the upper half, so that the elements come level when full.
            if is_quiet and lowest_v > string.facts.nominal_voltage_v:
                are_high = string.readings[_VOLTAGE] > lowest_v + self._above_v
                string.bleeds_a = self._bleed_a * are_high
            else:
                string.bleeds_a = 0.0
        return super().step(demand, dt_s)

    def details(self) -> dict[str, float]:
        string, cells = self._cell, self._series * self._parallel
        by_group = self.cell_readings.T.ravel().tolist() if self._group_columns else ()
        found = {
            "anode_mv": 1000 * self._anode_v,
            "cell_voltage_min_v": string.lowest.voltage_v,
            "cell_voltage_max_v": string.highest.voltage_v,
            "cell_temperature_min_c": string.lowest.temperature_c - self.thermal.core_rise_k,
            "cell_soc_min": string.lowest.soc,
            "cell_soc_max": string.highest.soc,
            "balancing_w": cells * string.bled_w,
            **dict(zip(self._group_columns, by_group, strict=True)),
            **self.thermal.details(),
        }
        if CORE_C.name in found:
            found[CORE_C.name] = self._core_c
        return found

    def _mean_c(self, hottest_c: float) -> float:
        return self._cell.mean.temperature_c

    def _voltage_limits(self) -> tuple[float, float]:
        """The pack's voltages at which, in the last step tried, the first element meets a limit."""
        string = self._cell
        return (
            self.min_voltage_v + self._series * (string.mean.voltage_v - string.lowest.voltage_v),
            self.max_voltage_v + self._series * (string.mean.voltage_v - string.highest.voltage_v),
        )
