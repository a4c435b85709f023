"""Converting between the testbed's signals and an FMU's numbers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from plant_models.fmu.mapping.units import UNITS
from plant_models.fmu.mapping.wiring import Wire, Wiring
from plant_models.fmu.variables import Variable
from plant_models.pack.limits import PackLimits
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.model import ThermalModel

# A common flow through a car's battery cooling.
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
    thermal: ThermalModel
    cells_j_k: float | None = None

    @property
    def cooling(self) -> CoolingSystem:
        return self.thermal.table(CoolingSystem)


class Reading(NamedTuple):
    """A plant's or a thermal system's outputs in our units; NaN where the FMU has none."""

    voltage: float = math.nan
    current: float = math.nan
    soc: float = math.nan
    temperature: float = math.nan
    coolant: float = math.nan
    cooling_power: float = math.nan
    heating_power: float = math.nan
    anode: float = math.nan
    ocv: float = math.nan
    heat: float = math.nan
    power: float = math.nan
    conductance: float = math.nan
    soh: float = math.nan


def first_known(*values: float) -> float:
    return next((value for value in values if not math.isnan(value)), math.nan)


def first_reading(initial: Reading, rested: Reading) -> Reading:
    """Many exports compute no output until their first step; the probe's first stands in."""
    tolerances = Reading(*[math.inf] * len(Reading._fields))._replace(
        voltage=0.1 * abs(rested.voltage),
        soc=0.02,
        temperature=2.0,
        coolant=2.0,
        anode=0.005,
        conductance=0.0,
        soh=0.02,
    )
    return Reading(
        *(
            value if abs(value - later) <= tolerance else later
            for value, later, tolerance in zip(initial, rested, tolerances, strict=True)
        )
    )


class Converter:
    """`series` and `parallel` multiply the signals whose scale is `cell`."""

    def __init__(
        self, wiring: Wiring, around: Surroundings, series: int = 1, parallel: int = 1
    ) -> None:
        self._wiring, self._around = wiring, around
        self._cells = {"voltage": series, "current": parallel, "power": series * parallel}
        self._cells["flow"] = series * parallel
        driven = [(w, v) for w in wiring.inputs for v in w.variables if v.causality == "input"]
        self.driven = [variable for _, variable in driven]
        self._written = [(wire.role, *self._line(wire)) for wire, _ in driven]
        self.read = [variable for wire in wiring.outputs for variable in wire.variables]
        self._lines = [self._line(wire) for wire in wiring.outputs for _ in wire.variables]
        self._places: dict[str, list[int]] = {}
        for place, role in enumerate(w.role for w in wiring.outputs for _ in w.variables):
            self._places.setdefault(role, []).append(place)
        self._joins = {wire.role: _join(wire) for wire in wiring.outputs}
        self._held = {
            "ambient": around.ambient_c,
            "initial_soc": around.initial_soc,
            "initial_temperature": around.initial_temperature_c,
            "temperature": around.initial_temperature_c,
        }

    def start_values(self, signals: Mapping[str, float]) -> dict[Variable, float | str]:
        values, given = dict(self._wiring.values), {**self._held, **signals}
        for wire in self._wiring.inputs:
            factor, offset = self._line(wire)
            values |= dict.fromkeys(wire.variables, (given.get(wire.role, 0.0) - offset) / factor)
        return values

    def inputs(self, signals: Mapping[str, float]) -> list[float]:
        """By role. One that is left out stays as the scenario starts it, or at 0."""
        held = self._held
        return [
            (signals.get(role, held.get(role, 0.0)) - offset) / factor
            for role, factor, offset in self._written
        ]

    def bounds(self, role: str) -> tuple[float, float]:
        ends = [
            sorted(end * factor + offset for end in variable.bounds)
            for variable, (its_role, factor, offset) in zip(self.driven, self._written, strict=True)
            if its_role == role
        ]
        return max(low for low, _ in ends), min(high for _, high in ends)

    def outputs(self, numbers: Sequence[float]) -> dict[str, float]:
        """By role."""
        ours = [
            x * factor + offset for x, (factor, offset) in zip(numbers, self._lines, strict=True)
        ]
        return {
            role: ours[places[0]]
            if len(places) == 1
            else self._joins[role]([ours[n] for n in places])
            for role, places in self._places.items()
        }

    def ends(self, wire: Wire) -> tuple[float, float]:
        """The FMU's values for commands of 0 and 1."""
        cooling, heats = self._around.cooling, wire.role == "heating"
        off, full = {
            "fraction": (0.0, 1.0),
            "flow": (0.0, _FULL_FLOW_L_MIN),
            "heat": (0.0, cooling.heater_w if heats else cooling.chiller_w),
            "coolant_temperature": (
                self._around.ambient_c,
                cooling.max_coolant_c if heats else cooling.min_coolant_c,
            ),
        }[wire.kind or "fraction"]
        factor, offset = self._conversion(wire)
        off, full = ((value - offset) / factor for value in (off, full))
        declared = wire.variables[0].maximum or 0
        if wire.quantity == "flow" and 0 < declared < 1e6:
            full = declared
        elif wire.quantity == "fraction":
            # A share cannot be negative, so its sign turns it round.
            off, full = (0.0, declared if 1 < declared < 1e6 else abs(full))[:: wire.sign]
        return off if wire.off is None else wire.off, full if wire.full is None else wire.full

    def _conversion(self, wire: Wire) -> tuple[float, float]:
        unit = UNITS[wire.unit]
        cells = self._cells.get(unit.quantity, 1) if wire.scale == "cell" else 1
        return wire.sign * unit.factor * cells, unit.offset

    def _line(self, wire: Wire) -> tuple[float, float]:
        """Our value is the FMU's times a factor, plus an offset."""
        if "full" not in wire.origins:
            return self._conversion(wire)
        off, full = self.ends(wire)
        # A system with no chiller, or an ambient at the coolant's own limit, leaves no range.
        span = full - off or 1e-9
        return 1 / span, -off / span


def _join(wire: Wire) -> Callable[[list[float]], float]:
    """How several variables of one role make one value."""
    if wire.role.endswith("_limit"):
        return lambda limits: min(map(abs, limits))
    if wire.role in ("anode", "derate", "soh"):
        return min
    if wire.role in ("temperature", "cooling", "heating"):
        return max
    return sum if wire.quantity == "power" and wire.scale == "pack" else fmean
