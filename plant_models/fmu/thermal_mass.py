"""The temperature of a battery FMU that has none of its own."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from plant_models.errors import PlantError, PlantInputError
from plant_models.fmu.mapping.pulse import Bench
from plant_models.fmu.mapping.signals import Reading, first_known
from plant_models.fmu.mapping.sizing import Sizing
from plant_models.fmu.mapping.wiring import Wiring
from plant_models.protocols import Demand
from plant_models.stateful import Stateful
from plant_models.thermal.system import ThermalSystem

# About that of today's cells, with nothing around them.
_USUAL_J_K_WH = 3.9
_CURVE_C_RATE, _CURVE_POINTS, _CURVE_REST_S, _CURVE_STEP_S = 1.0, 25, 600.0, 12.0


class ThermalMass(Stateful):
    """One temperature, warmed by the FMU's heat, or else by its current times its overvoltage."""

    _state_names = ("temperature_c", "_out_ah")

    def __init__(self, wiring: Wiring, bench: Bench, size: Sizing) -> None:
        around, plate = bench.around, size.nameplate
        assumed_j_k = _USUAL_J_K_WH * plate.capacity_ah * plate.nominal_voltage_v
        self.cells_j_k = around.cells_j_k or assumed_j_k
        self.temperature_c, self._out_ah = around.initial_temperature_c, 0.0
        self.warnings = []
        if not around.cells_j_k:
            self.warnings.append(
                f"The cells' heat capacity is assumed to be {assumed_j_k / 1000:.0f} kJ/K, from "
                "their energy. Set fmu.heat_capacity_j_k."
            )
        if wiring.get("outputs.heat"):
            source = "its own heat output"
        elif wiring.get("outputs.ocv"):
            source = "its current times its overvoltage, with no entropic heat"
        else:
            self._curve = np.transpose(sorted(_ocv_curve(wiring, bench, size)))
            source = (
                "its current times its distance from a curve of rest voltages that the probe "
                "measured, with no entropic heat"
            )
            if self._curve.size < 6:
                raise PlantInputError(
                    f"{wiring.place}: the FMU's heat cannot be worked out, as it gives no rest "
                    "voltages. Name its heat or its ocv under [outputs] in a map."
                )
        self.note = (
            f"It has our thermal mass of {self.cells_j_k / 1000:.0f} kJ/K, warmed by {source}."
        )

    def step(
        self,
        thermal: ThermalSystem,
        demand: Demand,
        reading: Reading,
        current_a: float,
        dt_s: float,
    ) -> None:
        self._out_ah += current_a * dt_s / 3600
        heat_w = reading.heat
        if math.isnan(heat_w):
            ocv_v = reading.ocv
            if math.isnan(ocv_v):
                ocv_v = float(np.interp(self._out_ah, *self._curve))
            heat_w = current_a * (ocv_v - reading.voltage)
        sink = thermal.sink(demand, self.temperature_c, dt_s)
        self.temperature_c = sink.cells_after_c(self.temperature_c, heat_w, self.cells_j_k, dt_s)
        thermal.exchange(self.temperature_c)


def _ocv_curve(wiring: Wiring, bench: Bench, size: Sizing) -> Iterator[tuple[float, float]]:
    """Yield the charge taken out and the rested voltage, going down and then up from the start."""
    step_s = bench.around.step_s * max(1, round(_CURVE_STEP_S / bench.around.step_s))
    slow, plate = bench.changed(step_s=step_s), size.nameplate
    steps = max(1, round(3600 / _CURVE_C_RATE / _CURVE_POINTS / step_s))
    for asked_a in (_CURVE_C_RATE * plate.capacity_ah * way for way in (1, -1)):
        with (
            suppress(PlantError),
            slow.open(wiring, (size.series, size.parallel)) as part,
        ):
            out_ah, now = 0.0, Reading(**part.step({}))
            for _ in range(_CURVE_POINTS + 1):
                if math.isnan(now.voltage):
                    return
                yield out_ah, now.voltage
                moved = 0
                while moved < steps and _has_room(now, asked_a, size):
                    load_w = asked_a * now.voltage
                    now = Reading(**part.step({"current": asked_a, "power": load_w}))
                    by_power = wiring.load.role == "power"
                    amps = first_known(now.current, load_w / now.voltage if by_power else asked_a)
                    out_ah, moved = out_ah + amps * step_s / 3600, moved + 1
                if not moved:
                    break
                now = Reading(
                    **[part.step({}) for _ in range(math.ceil(_CURVE_REST_S / step_s))][-1]
                )


def _has_room(now: Reading, current_a: float, size: Sizing) -> bool:
    if current_a > 0:
        return now.voltage > size.min_voltage_v and not now.soc < 0.01
    return now.voltage < size.max_voltage_v and not now.soc > 0.99
