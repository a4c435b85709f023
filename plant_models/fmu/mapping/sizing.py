"""The rated figures of an FMU's pack: from the map, the FMU, the probe or else the scenario."""

import math
from dataclasses import dataclass

from plant_models.errors import PlantInputError
from plant_models.fmu.mapping.matching import has_word, words_in
from plant_models.fmu.mapping.pulse import Response
from plant_models.fmu.mapping.signals import Surroundings
from plant_models.fmu.mapping.wiring import Wiring
from plant_models.protocols import Nameplate

_CELL_V, _CELL_AH = 3.7, 5.0
# Wide of any chemistry, so that the SOC limits act first where the true ones are unknown.
_LOWEST_SHARE, _HIGHEST_SHARE = 0.6, 1.3


@dataclass(frozen=True, slots=True)
class Sizing:
    """`series` and `parallel` multiply the signals that are given for one cell."""

    nameplate: Nameplate
    series: int
    parallel: int
    min_voltage_v: float
    max_voltage_v: float
    resistance_ohm: float
    capacity_is_assumed: bool


def size_pack(wiring: Wiring, response: Response, around: Surroundings) -> Sizing:
    given, limits = wiring.pack, around.limits
    voltage = wiring.get("outputs.voltage")
    per_cell = (voltage or wiring.load).scale == "cell"
    listed = len(voltage.variables) if voltage and len(voltage.variables) > 1 else None
    series = given.cells_in_series or (listed if per_cell else None) or around.series
    own_ah = _declared(wiring, "capacity_ah") or _measured_ah(response) or _named_capacity(wiring)
    parallel = 1
    if wiring.load.scale == "cell":
        wanted_ah = given.capacity_ah or around.capacity_ah
        fitting = max(1, round(wanted_ah / (own_ah or _CELL_AH)))
        parallel = given.cells_in_parallel or around.parallel or fitting
    assumed_ah = _CELL_AH * parallel if wiring.load.scale == "cell" else around.capacity_ah
    capacity_ah = given.capacity_ah or (own_ah * parallel if own_ah else assumed_ah)

    times = series if per_cell else 1
    rest_v = response.rested.voltage * times
    nominal_v = given.nominal_voltage_v or times * _declared(wiring, "nominal_voltage_v")
    nominal_v = nominal_v or (rest_v if rest_v > 0 else series * _CELL_V)
    cells = given.cells_in_series or round(_declared(wiring, "cells_in_series")) or series
    if not 2 < nominal_v / cells < 4.5:
        cells = max(1, round(nominal_v / _CELL_V))

    def bound_v(key: str, cell_v: float | None, share: float) -> float:
        stated_v: float | None = getattr(given, key)
        return (
            cells * (cell_v or 0) or stated_v or times * _declared(wiring, key) or share * nominal_v
        )

    low_v = bound_v("min_voltage_v", limits.min_cell_voltage_v, _LOWEST_SHARE)
    high_v = bound_v("max_voltage_v", limits.max_cell_voltage_v, _HIGHEST_SHARE)
    if low_v >= high_v:
        raise PlantInputError(
            f"{wiring.place}: the lowest voltage, {low_v:g} V, must be below the highest, "
            f"{high_v:g} V. Set pack.min_voltage_v and pack.max_voltage_v for the whole pack."
        )
    ohm = response.voltage_drop / _pulse_a(response) * times / parallel if response.pulse else 0
    power_w = limits.discharge_c_rate * capacity_ah * nominal_v
    return Sizing(
        Nameplate(capacity_ah, nominal_v, power_w, cells),
        series,
        parallel,
        low_v,
        high_v,
        ohm if ohm > 0 else 1e-4 * nominal_v / capacity_ah,
        not (given.capacity_ah or own_ah),
    )


def _pulse_a(response: Response) -> float:
    return response.current_rise if response.current_rise > 0 else response.pulse_a


def _measured_ah(response: Response) -> float:
    if not (response.pulse and response.soc_drop_per_s > 1e-9):
        return 0.0
    return float(f"{_pulse_a(response) / response.soc_drop_per_s / 3600:.3g}")


def _declared(wiring: Wiring, name: str) -> float:
    """A parameter or constant of the FMU with the very name of a `[pack]` key; 0 if none."""
    for variable in wiring.fmu.variables:
        value = wiring.values.get(variable, variable.start)
        if variable.name.lower() == name and isinstance(value, float) and 0 < value < math.inf:
            return value
    return 0.0


def _named_capacity(wiring: Wiring) -> float:
    found = [
        _declared(wiring, variable.name.lower())
        for variable in wiring.fmu.having("parameter")
        if variable.unit.replace(".", "").replace("*", "").lower() in ("ah", "ahr")
        or has_word(words_in(f"{variable.name} {variable.description}"), "ah")
    ]
    return found[0] if len(found) == 1 else 0.0
