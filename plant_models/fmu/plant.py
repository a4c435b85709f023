"""An FMU in the place of the pack."""

import math
from collections.abc import Mapping
from typing import Any

from plant_models.fmu.mapping.part import Part
from plant_models.fmu.mapping.probe import Probed
from plant_models.fmu.mapping.pulse import Bench
from plant_models.fmu.mapping.signals import Reading, first_known, first_reading
from plant_models.fmu.mapping.sizing import size_pack
from plant_models.fmu.mapping.wiring import Wiring
from plant_models.fmu.thermal_mass import ThermalMass
from plant_models.pack.limits import within_socs
from plant_models.pack.search import LIMITS, ask_for, current_for
from plant_models.protocols import Demand, Limit, PlantState
from plant_models.signals import ANODE_MV, HEAT_W, Signal
from plant_models.thermal.beside import BesideThePack
from plant_models.thermal.plant import CooledPlant
from plant_models.thermal.system import BuiltInThermal

_LEARNING_RATE, _HIGHEST_SHARE = 0.3, 2.0
_WITHOUT = {
    "outputs.soc": "It gives no SOC, so charge is counted from plant.initial_soc.",
    "outputs.voltage": "It gives no voltage, so the nominal one stands in.",
    "inputs.initial_soc": "It starts from its own SOC.",
}
_WITHOUT_THERMAL = {
    "outputs.temperature": "It gives no temperature: nothing is forecast, cooled or derated, and "
    "the thermal scores are absent.",
    "inputs.cooling": "It has no cooling input, so derating alone acts.",
    "inputs.ambient": "It has no ambient input, so ambient_c does not reach it.",
    "inputs.initial_temperature": "It starts from its own temperature.",
}


class FmuPlant(CooledPlant):
    """An FMU cannot be asked to try a step, so the current for a power comes from an estimate of
    its source voltage and resistance, which every step corrects.

    One that takes its temperature as an input has our thermal mass, in a thermal system.
    """

    _state_names = ("part", "_mass", "_beside", "_reading", "_resistance_ohm", "_answered_a")

    def __init__(self, probed: Probed, bench: Bench) -> None:
        wiring, response, around = probed.wiring, probed.response, bench.around
        self._size = size = size_pack(wiring, response, around)
        self._by_power = wiring.load.key == "inputs.power"
        self._can_cool = wiring.get("inputs.cooling") is not None
        self._can_heat = wiring.get("inputs.heating") is not None
        self._late = bool(response.pulse) and response.answers_a_step_late
        self._resistance_ohm = size.resistance_ohm
        # The current that the newest voltage answers.
        self._answered_a = 0.0
        self.nameplate = size.nameplate
        self._beside: BesideThePack | None = None
        self._mass, self._own_outputs, initial_c = None, (ANODE_MV,), around.initial_temperature_c
        if wiring.get("inputs.temperature"):
            self._mass = ThermalMass(wiring, bench, size)
            self.cells_j_k = self._mass.cells_j_k
            self.thermal = BuiltInThermal(around.thermal, self.cells_j_k, initial_c)
        else:
            self._beside = BesideThePack(around.thermal, initial_c)
            self._own_outputs += (HEAT_W,) * bool(wiring.get("outputs.heat"))
            self._own_outputs += self._beside.outputs
        self.part = Part(wiring, around, bench.launch, (size.series, size.parallel))
        self._load_bounds = self.part.bounds(wiring.load.role)
        self.notes = self._describe(wiring)
        self.own_warnings = [*probed.warnings, *size.warnings]
        self.own_warnings += self._mass.warnings if self._mass else []
        voltage = wiring.get("outputs.voltage")
        times = size.series if voltage and voltage.scale == "cell" else 1
        rested = response.rest[0]._replace(voltage=times * response.rest[0].voltage)
        self._reading = first_reading(self.part.reading, rested)
        self.state = self._state(self._reading, 0.0, around.initial_soc)

    @property
    def inputs(self) -> tuple[Signal, ...]:
        return self._beside.inputs if self._beside else super().inputs

    def hold(self, values: Mapping[str, float]) -> None:
        if around := self.thermal or self._beside:
            around.hold(values)

    @property
    def soh(self) -> float:
        # A bare number in the tens is a percentage.
        return self._reading.soh / (100 if self._reading.soh > _HIGHEST_SHARE else 1)

    @property
    def hvac_w(self) -> float:
        return self._beside.hvac_w if self._beside else super().hvac_w

    def thermal_load_w(
        self, cooling: float, heating: float, ambient_c: float
    ) -> tuple[float, float]:
        """The FMU's own figures for the last step, or else those of the scenario's system."""
        if self.thermal:
            return self.thermal.load_w(cooling, heating, ambient_c)
        assert self._beside
        reading = self._reading
        self._beside.impose(first_known(reading.coolant, reading.temperature, ambient_c))
        asked = cooling * self._can_cool, heating * self._can_heat
        cooling_w, heating_w = self._beside.load_w(*asked, ambient_c)
        return (
            first_known(reading.cooling_power, cooling_w),
            first_known(reading.heating_power, heating_w),
        )

    def step(self, demand: Demand, dt_s: float) -> PlantState:
        before, size, ohm = self.state, self._size, self._resistance_ohm
        rated_ah = self.nameplate.capacity_ah
        window = within_socs(self.allowed, before.soc, 1 - before.soc, rated_ah * 3600 / dt_s)
        source_v = before.voltage_v + ohm * self._answered_a
        ask = ask_for(demand, window, size.min_voltage_v, size.max_voltage_v)
        current_a, code = current_for(ask, source_v, ohm)
        limit = LIMITS[int(code)]
        load = current_a
        if self._by_power:
            as_asked = limit is None and demand.current_a is None
            load = demand.power_w if as_asked else current_a * (source_v - ohm * current_a)
        signals = {
            "power" if self._by_power else "current": load,
            "cooling": demand.cooling,
            "heating": demand.heating,
            "ambient": demand.ambient_c,
            "temperature": self._mass.temperature_c if self._mass else before.temperature_c,
        }
        self._reading = reading = Reading(**self.part.step(signals, dt_s))
        self._check(reading)
        low, high = self._load_bounds
        if not low <= load <= high:
            # This is what the FMU was given.
            load, limit = min(max(load, low), high), Limit.CURRENT
            current_a = load
        if self._by_power:
            current_a = load / first_known(reading.voltage, self.nameplate.nominal_voltage_v)
        measured = not math.isnan(reading.current)
        current_a = reading.current if measured else current_a
        answered_a = before.current_a if self._late and not measured else current_a
        if self._mass and self.thermal:
            self._mass.step(self.thermal, demand, reading, answered_a, dt_s)
        if self._beside:
            self._beside.step(dt_s)
        counted_soc = before.soc - current_a * dt_s / 3600 / rated_ah
        self.state = self._state(reading, current_a, counted_soc)._replace(limit=limit)
        if not math.isnan(reading.voltage):
            self._learn(answered_a, source_v - ohm * answered_a - reading.voltage)
        return self.state

    def details(self) -> dict[str, float]:
        own = {ANODE_MV.name: 1000 * self._reading.anode}
        if HEAT_W in self._own_outputs:
            own[HEAT_W.name] = self._reading.heat
        around = self.thermal or self._beside
        return own | around.details() if around else own

    @property
    def warnings(self) -> list[str]:
        return [*self.own_warnings, *self.part.warnings, *super().warnings]

    def diagrams(self) -> list[dict[str, Any]]:
        return [self.part.diagram(), *super().diagrams()]

    def close(self) -> None:
        self.part.close()
        super().close()

    def _state(self, reading: Reading, current_a: float, counted_soc: float) -> PlantState:
        rise_k = self.thermal.core_rise_k if self.thermal else 0.0
        return PlantState(
            current_a,
            first_known(reading.voltage, self.nameplate.nominal_voltage_v),
            first_known(reading.soc, counted_soc),
            self._mass.temperature_c - rise_k if self._mass else reading.temperature,
            self.thermal.coolant_c if self.thermal else reading.coolant,
        )

    def _learn(self, answered_a: float, extra_drop_v: float) -> None:
        """A normalised gradient step, which small changes of current barely move."""
        change_a, small_a = answered_a - self._answered_a, 0.1 * self.nameplate.capacity_ah
        shift_ohm = _LEARNING_RATE * extra_drop_v * change_a / (change_a**2 + small_a**2)
        ohm = self._resistance_ohm
        self._resistance_ohm = max(0.5 * ohm, min(ohm + shift_ohm, 2 * ohm + 1e-3), 1e-6)
        self._answered_a = answered_a

    def _check(self, reading: Reading) -> None:
        plate, check = self.nameplate, self.part.check
        most_a = 200 * plate.capacity_ah
        check("voltage of {:.4g} V", reading.voltage, 1e-6, 3 * plate.nominal_voltage_v)
        check("current of {:.4g} A", reading.current, -most_a, most_a)
        check("SOC of {:.4g}", reading.soc, -0.5, 1.5)
        check("temperature of {:.4g} °C", reading.temperature, -100, 500)

    def _describe(self, wiring: Wiring) -> list[str]:
        size, plate = self._size, self.nameplate
        about = f", as {size.series}s{size.parallel}p" * (wiring.load.scale == "cell")
        about += f": {plate.capacity_ah:g} Ah at {plate.nominal_voltage_v:.0f} V"
        without = _WITHOUT if self._mass else _WITHOUT_THERMAL | _WITHOUT
        return [
            *self.part.notes("The plant", about),
            *([self._mass.note] if self._mass else []),
            *(text for key, text in without.items() if not wiring.works(key)),
            *["Its voltage answers a current one step late."] * self._late,
        ]
