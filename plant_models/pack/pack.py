"""Cells in series and parallel in a thermal system."""

import math

from plant_models.cell.protocol import Cell, CellReading
from plant_models.errors import PlantError, PlantInputError
from plant_models.pack.limits import PackLimits, within_socs
from plant_models.pack.search import FOUND, LIMITS, Ask, Search, ask_for, begin, refine
from plant_models.protocols import Demand, Nameplate, PlantState
from plant_models.signals import ANODE_MV
from plant_models.thermal.model import ThermalModel
from plant_models.thermal.plant import CooledPlant
from plant_models.thermal.system import BuiltInThermal, ThermalSystem


class Pack(CooledPlant):
    """The current is constant over a step, and current times the closing voltage is the power.

    The BMS sets `allowed`. Of itself the pack stops only at its voltages, and when empty or full.
    Where the cells have a core, the temperature in `state` is their surface's.
    """

    _state_names: tuple[str, ...] = ("_cell", "_anode_v", "_core_c", "resistance_ohm")

    thermal: ThermalSystem

    def __init__(
        self,
        cell: Cell,
        series: int,
        parallel: int,
        limits: PackLimits,
        thermal: ThermalModel,
        initial_soc: float,
        initial_temperature_c: float,
        soh: float = 1.0,
        *,
        compiled: bool = True,
    ) -> None:
        self._cell = cell
        self._series, self._parallel = series, parallel
        self._own_outputs, facts = (ANODE_MV,), cell.facts
        self.cells_j_k = series * parallel * facts.heat_capacity_j_k
        self.thermal = BuiltInThermal(
            thermal, self.cells_j_k, initial_temperature_c, compiled=compiled
        )
        rated_ah, nominal_v = parallel * facts.nominal_capacity_ah, series * facts.nominal_voltage_v
        self.nameplate = Nameplate(
            rated_ah, nominal_v, limits.discharge_c_rate * rated_ah * nominal_v, series
        )
        self.notes = [f"{series}s{parallel}p pack of {rated_ah * nominal_v / 1000:.1f} kWh."]
        self.capacity_ah = parallel * facts.capacity_ah * soh
        self.min_voltage_v = series * (limits.min_cell_voltage_v or facts.min_voltage_v)
        self.max_voltage_v = series * (limits.max_cell_voltage_v or facts.max_voltage_v)
        if self.min_voltage_v >= self.max_voltage_v:
            raise PlantInputError(
                "limits: the lowest cell voltage must be below the highest; this cell's own are "
                f"{facts.min_voltage_v} and {facts.max_voltage_v} V."
            )
        # A first guess, 3 % of the voltage at 1C; every step refines it.
        self.resistance_ohm = 0.03 * nominal_v / rated_ah
        rest = cell.reset(initial_soc, initial_temperature_c)
        self._anode_v, self._core_c = rest.anode_v, rest.temperature_c
        self.state = PlantState(
            0.0, series * rest.voltage_v, rest.soc, rest.temperature_c, initial_temperature_c
        )

    def thermal_load_w(
        self, cooling: float, heating: float, ambient_c: float
    ) -> tuple[float, float]:
        return self.thermal.load_w(cooling, heating, ambient_c)

    def step(self, demand: Demand, dt_s: float) -> PlantState:
        search, reading = self._advance(demand, dt_s)
        if search.stage != FOUND:
            raise PlantError(
                f"the cell's equations have no solution at SOC {self.state.soc:.3f} and "
                f"{self.state.temperature_c:.1f} °C"
            )
        self._cell.accept()
        self._anode_v, self.resistance_ohm = reading.anode_v, search.ohm
        self._core_c = reading.temperature_c
        self.state = PlantState(
            search.current_a,
            self._series * reading.voltage_v,
            reading.soc,
            reading.temperature_c - self.thermal.core_rise_k,
            self.thermal.coolant_c,
            LIMITS[int(search.limit)],
        )
        return self.state

    def details(self) -> dict[str, float]:
        return {"anode_mv": 1000 * self._anode_v, **self.thermal.details()}

    def add_resistance(self, extra_ohm: float) -> None:
        self._cell.perturb("fault", extra_ohm=extra_ohm)

    def _mean_c(self, hottest_c: float) -> float:
        return hottest_c

    def _voltage_limits(self) -> tuple[float, float]:
        return self.min_voltage_v, self.max_voltage_v

    def _ask(self, demand: Demand, dt_s: float) -> Ask:
        soc, whole_pack_a = self.state.soc, self.capacity_ah * 3600 / dt_s
        window = within_socs(self.allowed, soc, 1 - soc, whole_pack_a)
        min_v, max_v = self._voltage_limits()
        return ask_for(demand, window, min_v, max_v)

    def _advance(self, demand: Demand, dt_s: float) -> tuple[Search, CellReading]:
        """Find the current, and step the thermal system. The cell has only tried its step."""
        before, ask = self.state, self._ask(demand, dt_s)
        began_c = self._mean_c(self._core_c)
        sink_c, conductance_w_k = self.thermal.sink(demand, began_c, dt_s)
        cell_w_k = conductance_w_k / (self._series * self._parallel)
        search = begin(ask, before.current_a, before.voltage_v, self.resistance_ohm)
        while search.stage < FOUND:
            reading = self._cell.try_step(search.current_a / self._parallel, sink_c, cell_w_k, dt_s)
            ask, voltage_v = (
                Ask(*ask[:-2], *self._voltage_limits()),
                self._series * reading.voltage_v,
            )
            reached = not math.isnan(voltage_v)
            search = refine(search, ask, reached, voltage_v, self.nameplate.capacity_ah)
        if search.stage == FOUND:
            self.thermal.exchange(self._mean_c(reading.temperature_c))
        return search, reading
