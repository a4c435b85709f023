"""Converting between the testbed's signals and an FMU's numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from plant_models.fmu.mapping.units import UNITS
from plant_models.fmu.mapping.wiring import Wire, Wiring
from plant_models.fmu.running.protocol import Setup
from plant_models.fmu.variables import Variable
from plant_models.pack.cooling import CoolingCircuit
from plant_models.pack.limits import PackLimits

# A common flow through a car's battery circuit.
_FULL_FLOW_L_MIN = 12.0


@dataclass(frozen=True, slots=True)
class Surroundings:
    """What the scenario says. `series`, `capacity_ah` and `parallel` size a pack of FMU cells."""

    step_s: float
    ambient_c: float
    initial_soc: float
    initial_temperature_c: float
    series: int
    capacity_ah: float
    parallel: int | None
    limits: PackLimits
    circuit: CoolingCircuit


class Reading(NamedTuple):
    """The outputs in our units, for the whole pack; NaN where the FMU has none."""

    voltage: float = math.nan
    current: float = math.nan
    soc: float = math.nan
    temperature: float = math.nan
    coolant: float = math.nan
    cooling_power: float = math.nan
    heating_power: float = math.nan
    anode: float = math.nan


_WORST = {Reading._fields.index("temperature"): max, Reading._fields.index("anode"): min}


class Converter:
    """`series` and `parallel` multiply the signals whose scale is `cell`."""

    def __init__(self, wiring: Wiring, around: Surroundings, series: int, parallel: int) -> None:
        self._wiring, self._around = wiring, around
        self._cells = {"voltage": series, "current": parallel, "power": series * parallel}
        self._cells["flow"] = series * parallel
        self._driven = [
            (wire, variable)
            for wire in wiring.inputs
            for variable in wire.variables
            if variable.causality == "input"
        ]
        self._lines = [self._line(wire) for wire, _ in self._driven]
        self._read: list[tuple[int, slice, float, float]] = []
        first = 0
        for wire in wiring.outputs:
            place = Reading._fields.index(wire.key.removeprefix("outputs."))
            last = first + len(wire.variables)
            self._read.append((place, slice(first, last), *self._conversion(wire)))
            first = last
        self.output_variables = [v for wire in wiring.outputs for v in wire.variables]

    def setup(self, kind: str) -> Setup:
        values: dict[Variable, float | str] = dict(self._wiring.values)
        for wire in self._wiring.inputs:
            rest, *_, per_kelvin = self._line(wire)
            values |= dict.fromkeys(wire.variables, rest + per_kelvin * self._around.ambient_c)
        driven = [variable for _, variable in self._driven]
        fmu, step_s = self._wiring.fmu, self._around.step_s
        return Setup(fmu, kind, step_s, values, driven, self.output_variables)

    def inputs(self, load: float, cooling: float, heating: float, ambient_c: float) -> list[float]:
        """`load` is a current or a power, whichever drives the FMU."""
        return [
            rest + per_load * load + per_cooling * cooling + per_heating * heating + k * ambient_c
            for rest, per_load, per_cooling, per_heating, k in self._lines
        ]

    def reading(self, outputs: Sequence[float]) -> Reading:
        """Of several variables the mean counts, but of temperatures and anodes the worst."""
        values = list(Reading())
        for place, span, factor, offset in self._read:
            several = outputs[span]
            pick = _WORST[place](several) if place in _WORST else sum(several) / len(several)
            values[place] = pick * factor + offset
        return Reading(*values)

    def ends(self, wire: Wire) -> tuple[float, float]:
        """The values of a cooling or heating input at commands 0 and 1."""
        circuit, heats = self._around.circuit, wire.key == "inputs.heating"
        off, full = {
            "fraction": (0.0, 1.0),
            "flow": (0.0, _FULL_FLOW_L_MIN),
            "heat": (0.0, circuit.heater_w if heats else circuit.chiller_w),
            "coolant_temperature": (
                self._around.ambient_c,
                circuit.max_coolant_c if heats else circuit.min_coolant_c,
            ),
        }[wire.kind or "fraction"]
        factor, offset = self._conversion(wire)
        off, full = ((value - offset) / factor for value in (off, full))
        if wire.kind == "flow" and 0 < (declared := wire.variables[0].maximum or 0) < 1e6:
            full = declared
        return off if wire.off is None else wire.off, full if wire.full is None else wire.full

    def _conversion(self, wire: Wire) -> tuple[float, float]:
        unit = UNITS[wire.unit]
        cells = self._cells.get(unit.quantity, 1) if wire.scale == "cell" else 1
        return wire.sign * unit.factor * cells, unit.offset

    def _line(self, wire: Wire) -> tuple[float, float, float, float, float]:
        """An input as a constant plus multiples of load, cooling, heating and ambient."""
        factor, offset = self._conversion(wire)
        role = wire.key.removeprefix("inputs.")
        if role in ("cooling", "heating"):
            off, full = self.ends(wire)
            return (
                off,
                0.0,
                (full - off) * (role == "cooling"),
                (full - off) * (role == "heating"),
                0.0,
            )
        if role == "ambient":
            return -offset / factor, 0.0, 0.0, 0.0, 1 / factor
        if role in ("current", "power"):
            return 0.0, 1 / factor, 0.0, 0.0, 0.0
        around = self._around
        start = around.initial_soc if role == "initial_soc" else around.initial_temperature_c
        return (start - offset) / factor, 0.0, 0.0, 0.0, 0.0
