"""Cells in series and parallel on a cooling circuit."""

import math

from plant_models.cell.protocol import Cell, CellReading
from plant_models.errors import PlantError, PlantInputError
from plant_models.fitted_range import FittedRange
from plant_models.pack.cooling import CoolingCircuit
from plant_models.pack.limits import UNLIMITED, PackLimits, within_socs
from plant_models.pack.load import current_for
from plant_models.pack.loop import Loop, OwnLoop
from plant_models.protocols import Demand, Limit, Nameplate, PlantState

_MOST_TRIALS, _SECANT_TRIALS = 40, 12
_RELATIVE_TOLERANCE = 1e-4


class Pack:
    """The current is constant over a step, and current times the closing voltage is the power.

    The BMS sets `allowed`. Of itself the pack stops only at its voltages, and when empty or full.
    """

    def __init__(
        self,
        cell: Cell,
        series: int,
        parallel: int,
        limits: PackLimits,
        circuit: CoolingCircuit,
        initial_soc: float,
        initial_temperature_c: float,
        soh: float = 1.0,
    ) -> None:
        self._cell = cell
        self._series, self._parallel = series, parallel
        # In the pack's amperes, where the cell was fitted to logs.
        self.fitted_range: FittedRange | None = None
        self.allowed, facts = UNLIMITED, cell.facts
        self.loop: Loop = OwnLoop(circuit, initial_temperature_c)
        self.cells_j_k = series * parallel * facts.heat_capacity_j_k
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
        self._resistance_ohm = 0.03 * nominal_v / rated_ah
        rest = cell.reset(initial_soc, initial_temperature_c)
        self._anode_v = rest.anode_v
        self.state = PlantState(
            0.0, series * rest.voltage_v, rest.soc, rest.temperature_c, initial_temperature_c
        )

    def thermal_load_w(
        self, cooling: float, heating: float, ambient_c: float
    ) -> tuple[float, float]:
        return self.loop.load_w(cooling, heating, ambient_c)

    def step(self, demand: Demand, dt_s: float) -> PlantState:
        began_c = self._mean_c(self.state.temperature_c)
        sink_c, conductance_w_k = self.loop.sink(demand, began_c, dt_s)
        cell_w_k = conductance_w_k / (self._series * self._parallel)
        current_a, reading, limit = self._find_current(demand, sink_c, cell_w_k, dt_s)
        self._cell.accept()
        self._anode_v = reading.anode_v
        self.loop.exchange(began_c, self._mean_c(reading.temperature_c), dt_s)
        self.state = PlantState(
            current_a,
            self._series * reading.voltage_v,
            reading.soc,
            reading.temperature_c,
            self.loop.coolant_c,
            limit,
        )
        return self.state

    def details(self) -> dict[str, float]:
        """Further columns for the rows of a run."""
        return {"anode_mv": 1000 * self._anode_v}

    def add_resistance(self, extra_ohm: float) -> None:
        """Put this in series with each cell, in place of any added before."""
        self._cell.depart("fault", extra_ohm=extra_ohm)

    def close(self) -> None:
        """Nothing is held."""

    def _mean_c(self, hottest_c: float) -> float:
        return hottest_c

    def _voltage_limits(self) -> tuple[float, float]:
        return self.min_voltage_v, self.max_voltage_v

    def _find_current(
        self, demand: Demand, sink_c: float, cell_w_k: float, dt_s: float
    ) -> tuple[float, CellReading, Limit | None]:
        """Run a secant search on trial steps, bisecting whenever it leaves its bracket."""
        before, rated_ah = self.state, self.nameplate.capacity_ah
        window = within_socs(
            self.allowed, before.soc, 1 - before.soc, self.capacity_ah * 3600 / dt_s
        )

        def wanted(at_a: float, at_v: float) -> tuple[float, Limit | None]:
            # A slope taken across a jump in voltage would put the peak of power behind us.
            ohm = min(self._resistance_ohm, 0.5 * at_v / max(at_a, 1e-9))
            return current_for(demand, at_v + ohm * at_a, ohm, window, *self._voltage_limits())

        current_a, limit = wanted(before.current_a, before.voltage_v)
        below_a, above_a = -math.inf, math.inf
        last_a = last_v = math.nan
        for trial in range(_MOST_TRIALS):
            reading = self._cell.try_step(current_a / self._parallel, sink_c, cell_w_k, dt_s)
            voltage_v = self._series * reading.voltage_v
            tolerance_a = _RELATIVE_TOLERANCE * (abs(current_a) + 1e-3 * rated_ah)
            if math.isnan(voltage_v):
                if current_a == 0:
                    break
                next_a = 0.5 * current_a if abs(current_a) > 1e-3 * rated_ah else 0.0
            else:
                if abs(current_a - last_a) > 1e-3 * rated_ah:
                    slope_ohm = (last_v - voltage_v) / (current_a - last_a)
                    self._resistance_ohm = slope_ohm if slope_ohm > 0 else self._resistance_ohm
                last_a, last_v = current_a, voltage_v
                next_a, limit = wanted(current_a, voltage_v)
                # A limit or a given current is met exactly, a power or a voltage closely.
                exact = next_a in (demand.current_a, window.discharge_a, -window.charge_a, 0.0)
                if abs(next_a - current_a) <= (0.0 if exact else tolerance_a):
                    return current_a, reading, limit
            if next_a > current_a:
                below_a = current_a
            else:
                above_a = current_a
            if above_a - below_a <= tolerance_a < abs(next_a - current_a):
                break
            stalled = trial > _SECANT_TRIALS and math.isfinite(above_a - below_a)
            inside = below_a < next_a < above_a and not stalled
            current_a = next_a if inside else 0.5 * (below_a + above_a)
        # An electrode or the electrolyte ran out, and the voltage jumps past its limit.
        # The bracket's end nearer to zero is a current known to ask no more than is allowed.
        current_a = max(below_a, min(above_a, 0.0))
        reading = self._cell.try_step(current_a / self._parallel, sink_c, cell_w_k, dt_s)
        if math.isnan(reading.voltage_v):
            raise PlantError(
                f"the cell's equations have no solution at SOC {before.soc:.3f} and "
                f"{before.temperature_c:.1f} °C"
            )
        return current_a, reading, Limit.HIGH_VOLTAGE if current_a < 0 else Limit.LOW_VOLTAGE
