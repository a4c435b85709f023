"""An FMU in the place of the thermal system."""

import math
from typing import Any

import numpy as np

from plant_models.errors import PlantError, PlantInputError, ThermalSystemError
from plant_models.fmu.mapping.part import Part
from plant_models.fmu.mapping.probe import Probed
from plant_models.fmu.mapping.pulse import Bench, felt_c
from plant_models.fmu.mapping.signals import Reading, first_known, first_reading
from plant_models.protocols import Demand
from plant_models.signals import Signal
from plant_models.thermal.system import ThermalSystem

# A weak link to a distant sink draws a set flow of heat: this share of the gap closes in a step.
_WEAK_LINK = 0.1
_MOST_JUMP_K, _MOST_MISPLACED, _NOTABLE_K = 1.0, 0.05, 0.1


class FmuThermal(ThermalSystem):
    """The FMU's outputs are held over its period, and it is then given that period's mean inputs.

    One that gives the coolant's temperature gets the heat through the cold plate. One that gives
    the cells' holds their thermal mass, and gets the heat that they make. Either way it gets
    every joule that the cells gave up.
    """

    _state_names = (
        "part",
        "_reading",
        "_sums",
        "_heat_w",
        "_heater_share",
        "_jump_k",
        "_misplaced_j",
        "_passed_j",
    )

    outputs = (Signal("heat_to_thermal_w", "W", "Heat that the thermal FMU is given"),)

    def __init__(self, probed: Probed, bench: Bench, cells_j_k: float) -> None:
        wiring, response = probed.wiring, probed.response
        self._circuit, self._period_s = bench.around.circuit, bench.around.step_s
        self._cells_j_k, self._holds_cells = cells_j_k, bool(wiring.get("outputs.temperature"))
        self._can_cool, self._can_heat = (
            bool(wiring.get(f"inputs.{x}ing")) for x in ("cool", "heat")
        )
        plate_w_k = first_known(response.rested.conductance, 0.0) or self._circuit.plate_w_k
        if not self._holds_cells and (gain := plate_w_k * response.warming_k_w) >= 1:
            raise PlantInputError(
                f"{wiring.fmu.path}: a step of {self._period_s:g} s is too long for this coupling. "
                f"In one step the cold plate's heat moves the coolant {gain:.3g} times the gap "
                "that drives it, so the two would oscillate. Set thermal.period_s and "
                f"plant.period_s to {self._period_s / gain / 10:.1g} or less, or check the unit "
                f"of {wiring.load.name}."
            )
        self.part = Part(wiring, bench.around, bench.launch)
        self._probe_warnings = probed.warnings
        self._take(first_reading(self.part.reading, response.rest[0]))
        # Over this period: seconds, and the integrals of the FMU's inputs and of the plate's W/K.
        self._sums = np.zeros(7)
        self._heat_w = self._heater_share = 0.0
        self._jump_k = self._misplaced_j = self._passed_j = 0.0
        self.notes = self._describe()

    def load_w(self, cooling: float, heating: float, ambient_c: float) -> tuple[float, float]:
        """The FMU's own figures for its last step, or else those of the scenario's circuit."""
        reading, coolant_c = self._reading, first_known(self.coolant_c, self._reading.temperature)
        if not math.isnan(reading.power):
            heating_w = first_known(reading.heating_power, reading.power * self._heater_share)
            return reading.power - heating_w, heating_w
        asked = cooling * self._can_cool, heating * self._can_heat
        flows = self._circuit.flows(coolant_c, ambient_c, *asked)
        return (
            first_known(reading.cooling_power, flows.cooling_power_w),
            first_known(reading.heating_power, flows.heating_power_w),
        )

    def sink(self, demand: Demand, cell_c: float, dt_s: float) -> tuple[float, float]:
        self._demand, reading = demand, self._reading
        if self._holds_cells:
            # Draw off the heat that they are making, and whatever brings them to the FMU's figure.
            drawn_w = self._heat_w + self._cells_j_k * (cell_c - reading.temperature) / dt_s
            link_w_k = _WEAK_LINK * self._cells_j_k / dt_s
            self._link = cell_c - drawn_w / link_w_k, link_w_k
            return self._link
        flows = self._circuit.flows(
            self.coolant_c, demand.ambient_c, demand.cooling, demand.heating
        )
        flows = flows._replace(plate_w_k=first_known(reading.conductance, flows.plate_w_k))
        self._link = self.coolant_c, flows.plate_w_k
        return self._circuit.sink(flows, self.coolant_c, demand.ambient_c)

    def exchange(self, began_c: float, ended_c: float, dt_s: float) -> None:
        (sink_c, link_w_k), demand, cell_c = self._link, self._demand, (began_c + ended_c) / 2
        self._heat_w = link_w_k * (cell_c - sink_c)
        if self._holds_cells:
            self._heat_w += self._cells_j_k * (ended_c - began_c) / dt_s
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
        self._sums[:], before_c = 0.0, felt_c(self._reading)
        commands = {"cooling": cooling, "heating": heating}
        self._take(
            Reading(
                **self.part.step(
                    {"heat": heat_w, "ambient": ambient_c, "temperature": cell_c, **commands}
                )
            )
        )
        self._heater_share = heating / (cooling + heating) if heating else 0.0
        jump_k = abs(felt_c(self._reading) - before_c)
        self._jump_k = max(self._jump_k, jump_k)
        if not self._holds_cells:
            self._misplaced_j += link_w_k * jump_k / 2 * self._period_s
            self._passed_j += abs(heat_w) * self._period_s

    def details(self) -> dict[str, float]:
        return {"heat_to_thermal_w": self._heat_w}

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
            *["It gives no power, so the scenario's circuit prices the commands."] * priced,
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
        self._reading, self.coolant_c = reading, reading.coolant
