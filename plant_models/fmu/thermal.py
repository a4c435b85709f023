"""An FMU in the place of the thermal system."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from plant_models.errors import PlantError, PlantInputError, ThermalSystemError
from plant_models.fmu.mapping.part import Part
from plant_models.fmu.mapping.probe import Probed
from plant_models.fmu.mapping.pulse import Bench, felt_c
from plant_models.fmu.mapping.signals import Reading, first_known, first_reading
from plant_models.protocols import Demand
from plant_models.signals import COOLANT_C, HEAT_W, Signal
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.effects.cold_plate import PLATE_W, PLATE_W_K, ColdPlate
from plant_models.thermal.network import Network, Sink
from plant_models.thermal.system import BuiltInThermal, ThermalSystem
from plant_models.thermal.tables import CoreTable

# A weak link to a distant sink draws a set flow of heat: this share of the gap closes in a step.
_WEAK_LINK, _SAFE_GAIN = 0.1, 0.4
_MOST_JUMP_K, _MOST_MISPLACED, _NOTABLE_K = 1.0, 0.05, 0.1
HEAT_TO_THERMAL_W = Signal("heat_to_thermal_w", "W", "Heat that the thermal FMU is given")


class _GivenConductance(ColdPlate):
    inputs = (PLATE_W_K,)

    def conductance_w_k(self, net: Network, figures: CoolingSystem) -> Any:
        return net[PLATE_W_K]


class FmuThermal(ThermalSystem):
    """The FMU's outputs are held over its period, and it is then given that period's mean inputs.

    One that gives the coolant's temperature gets the heat through the cold plate. One that gives
    the cells' holds their thermal mass, and gets the heat that they make. Either way it gets
    every joule that the cells gave up. Our own equations go on around it, with its coolant.
    """

    _state_names = (
        *("part", "_own", "_reading", "_sums", "_heat_w", "_heater_share"),
        *("_jump_k", "_misplaced_j", "_passed_j"),
    )

    def __init__(self, probed: Probed, bench: Bench, cells_j_k: float) -> None:
        wiring, response = probed.wiring, probed.response
        around, self._period_s = bench.around, bench.around.step_s
        self._cells_j_k, self._holds_cells = cells_j_k, bool(wiring.get("outputs.temperature"))
        self._can_cool, self._can_heat = (
            bool(wiring.get(f"inputs.{x}ing")) for x in ("cool", "heat")
        )
        plate_w_k = first_known(response.rested.conductance, 0.0) or around.cooling.plate_w_k
        if not self._holds_cells and (gain := plate_w_k * response.warming_k_w) >= 1:
            raise PlantInputError(
                f"{wiring.fmu.path}: a step of {self._period_s:g} s is too long for this coupling. "
                f"In one step the cold plate's heat moves the coolant {gain:.3g} times the gap "
                "that drives it, so the two would oscillate. Set thermal.period_s and "
                f"plant.period_s to {self._period_s / gain / 10:.1g} or less, or check the unit "
                f"of {wiring.load.name}."
            )
        if not self._holds_cells and gain > 0:
            self.longest_step_s = _SAFE_GAIN * self._period_s / gain
        self._gives_conductance = bool(wiring.get("outputs.conductance"))
        model = around.thermal.without(CoreTable) if self._holds_cells else around.thermal
        model = model.with_effect(_GivenConductance) if self._gives_conductance else model
        self._own = BuiltInThermal(model, cells_j_k, around.initial_temperature_c)
        self.inputs, self.outputs = around.thermal.inputs, (*model.outputs, HEAT_TO_THERMAL_W)
        self.part = Part(wiring, around, bench.launch)
        self._probe_warnings = probed.warnings
        self._take(first_reading(self.part.reading, response.rest[0]))
        # Over this period: seconds, and the integrals of the FMU's inputs and of the plate's W/K.
        self._sums = np.zeros(7)
        self._heat_w = self._heater_share = 0.0
        self._jump_k = self._misplaced_j = self._passed_j = 0.0
        self.notes = self._describe()

    @property
    def coolant_c(self) -> float:
        return self._reading.coolant

    @property
    def core_rise_k(self) -> float:
        return self._own.core_rise_k

    @property
    def hvac_w(self) -> float:
        return self._own.hvac_w

    def hold(self, values: Mapping[str, float]) -> None:
        self._own.hold(values)

    def load_w(self, cooling: float, heating: float, ambient_c: float) -> tuple[float, float]:
        """The FMU's own figures for its last step, or else those of the scenario's system."""
        reading, asked = self._reading, (cooling * self._can_cool, heating * self._can_heat)
        cooling_w, heating_w = self._own.load_w(*asked, ambient_c)
        if not math.isnan(reading.power):
            heating_w = first_known(reading.heating_power, reading.power * self._heater_share)
            return reading.power - heating_w, heating_w
        return (
            first_known(reading.cooling_power, cooling_w),
            first_known(reading.heating_power, heating_w),
        )

    def sink(self, demand: Demand, began_c: float, dt_s: float) -> Sink:
        sink = self._own.sink(demand, began_c, dt_s)
        if self._holds_cells:
            # Draw off the heat that they are making, and whatever brings them to the FMU's figure.
            drawn_w = self._heat_w + self._cells_j_k * (began_c - self._reading.temperature) / dt_s
            link_w_k = _WEAK_LINK * self._cells_j_k / dt_s
            sink = Sink(began_c - drawn_w / link_w_k, link_w_k)
        self._under_way = demand, began_c, dt_s, sink
        return sink

    def exchange(self, ended_c: float) -> None:
        demand, began_c, dt_s, sink = self._under_way
        self._own.exchange(ended_c)
        self._impose()
        self._heat_w, link_w_k = self._own.result(PLATE_W), self._own.result(PLATE_W_K)
        if self._holds_cells:
            self._heat_w = sink.heat_made_w(began_c, ended_c, self._cells_j_k, dt_s)
        cell_c = (began_c + ended_c) / 2
        held = 1, self._heat_w, demand.cooling, demand.heating, demand.ambient_c, cell_c, link_w_k
        self._sums += np.multiply(held, dt_s)
        if self._sums[0] > self._period_s - dt_s / 2:
            try:
                self._advance()
            except PlantError as error:
                raise ThermalSystemError(str(error)) from error

    def _advance(self) -> None:
        """Step the FMU over the period that the cells have just been through."""
        _, heat_w, cooling, heating, ambient_c, cell_c, link_w_k = (
            self._sums / self._sums[0]
        ).tolist()
        span_s, before_c = float(self._sums[0]), felt_c(self._reading)
        self._sums[:], commands = 0.0, {"cooling": cooling, "heating": heating}
        signals = {"heat": heat_w, "ambient": ambient_c, "temperature": cell_c, **commands}
        self._take(Reading(**self.part.step(signals, span_s)))
        self._heater_share = heating / (cooling + heating) if heating else 0.0
        jump_k = abs(felt_c(self._reading) - before_c)
        self._jump_k = max(self._jump_k, jump_k)
        if not self._holds_cells:
            self._misplaced_j += link_w_k * jump_k / 2 * self._period_s
            self._passed_j += abs(heat_w) * self._period_s

    def details(self) -> dict[str, float]:
        made = {HEAT_W.name: self._heat_w} if self._holds_cells else {}
        return {**self._own.details(), **made, HEAT_TO_THERMAL_W.name: self._heat_w}

    def diagrams(self) -> list[dict[str, Any]]:
        return [self.part.diagram()]

    def close(self) -> None:
        self.part.close()

    def _describe(self) -> list[str]:
        about = "It is given the heat through the cold plate, whose figures are in [cooling]."
        if self._holds_cells:
            about = "It is given the heat that the cells make, and they take its temperature."
        priced = math.isnan(first_known(self._reading.power, self._reading.cooling_power))
        return [
            *self.part.notes("The thermal system"),
            about,
            *["It gives no power, so the scenario's cooling system prices the commands."] * priced,
        ]

    @property
    def warnings(self) -> list[str]:
        found = [*self._probe_warnings, *self.part.warnings]
        if not self._can_cool:
            found.append(f"{self.part.name} has no cooling input, so derating alone acts.")
        notable_j = max(_MOST_MISPLACED * self._passed_j, _NOTABLE_K * self._cells_j_k)
        if self._jump_k > _MOST_JUMP_K or self._misplaced_j > notable_j:
            found.append(
                f"A step of {self._period_s:g} s is too long for {self.part.name}: its temperature "
                f"moved by up to {self._jump_k:.2g} K while the cells saw it held. Shorten "
                "thermal.period_s, and plant.period_s if need be."
            )
        return found

    def _take(self, reading: Reading) -> None:
        self.part.check("temperature of {:.4g} °C", felt_c(reading), -100, 500)
        self.part.check("conductance of {:.4g} W/K", reading.conductance, 0, math.inf)
        self._reading = reading
        self._impose()

    def _impose(self) -> None:
        reading = self._reading
        self._own.hold({COOLANT_C.name: first_known(reading.coolant, reading.temperature)})
        if self._gives_conductance:
            self._own.hold({PLATE_W_K.name: reading.conductance})
