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
# A rated figure may lie this far from what the probe measures, as a factor.
_AGREES = 1.3


@dataclass(frozen=True, slots=True)
class Sizing:
    """`series` and `parallel` multiply the signals that are given for one cell."""

    nameplate: Nameplate
    series: int
    parallel: int
    min_voltage_v: float
    max_voltage_v: float
    resistance_ohm: float
    warnings: list[str]


def size_pack(wiring: Wiring, response: Response, around: Surroundings) -> Sizing:
    """A figure that the FMU only names gives way to one that the probe measured."""
    given, limits, warnings = wiring.pack, around.limits, []

    def believed(source: str, stated: float, measured: float, unit: str) -> float:
        if _agree(stated, measured):
            return stated
        warnings.append(
            f"{source} is {stated:g} {unit}, but the probe measured {measured:.4g} {unit}, which "
            "is used. The [pack] table of a map overrules both."
        )
        return measured

    voltage, listed = wiring.get("outputs.voltage"), wiring.count("outputs.voltage")
    per_cell = (voltage or wiring.load).scale == "cell"
    series = given.cells_in_series or (listed if per_cell and listed > 1 else around.series)
    measured_ah, declared_ah = _measured_ah(response), _declared(wiring, "capacity_ah")
    own_ah = measured_ah or declared_ah or _named_capacity(wiring)
    if declared_ah and not given.capacity_ah:
        own_ah = believed("The FMU's capacity_ah", declared_ah, measured_ah, "Ah")
    parallel = 1
    if wiring.load.scale == "cell":
        wanted_ah = given.capacity_ah or around.capacity_ah
        fitting = max(1, round(wanted_ah / (own_ah or _CELL_AH)))
        parallel = given.cells_in_parallel or around.parallel or fitting
    assumed_ah = _CELL_AH * parallel if wiring.load.scale == "cell" else around.capacity_ah
    capacity_ah = given.capacity_ah or (own_ah * parallel if own_ah else assumed_ah)
    if not (given.capacity_ah or own_ah):
        warnings.append(
            f"The FMU does not show its capacity, so {capacity_ah:g} Ah is assumed. "
            "Set pack.capacity_ah in the map."
        )

    times = series if per_cell else 1
    ocv_v = response.rested.voltage * times
    nominal_v = given.nominal_voltage_v or 0.0
    if not nominal_v and (declared_v := times * _declared(wiring, "nominal_voltage_v")):
        nominal_v = believed("The FMU's nominal_voltage_v", declared_v, ocv_v, "V")
    nominal_v = nominal_v or (ocv_v if ocv_v > 0 else series * _CELL_V)
    cells = given.cells_in_series or round(_declared(wiring, "cells_in_series")) or series
    if not 2 < nominal_v / cells < 4.5:
        cells = max(1, round(nominal_v / _CELL_V))
    for key, measured, unit in (
        ("capacity_ah", measured_ah * parallel, "Ah"),
        ("nominal_voltage_v", ocv_v, "V"),
    ):
        if (stated := getattr(given, key)) and not _agree(stated, measured):
            warnings.append(
                f"The map's pack.{key} of {stated:g} {unit} is used, but the probe measured "
                f"{measured:.4g} {unit}."
            )

    def bound_v(key: str, cell_v: float | None, share: float) -> float:
        stated_v: float = cells * (cell_v or 0) or getattr(given, key)
        declared_v = times * _declared(wiring, key)
        if declared_v and not stated_v and not 0.4 < declared_v / nominal_v < 1.6:
            warnings.append(
                f"The FMU's {key} of {declared_v:g} V cannot be that of this {nominal_v:.0f} V "
                f"pack, and is not used. Set pack.{key} in a map."
            )
            declared_v = 0.0
        return stated_v or declared_v or share * nominal_v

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
        warnings,
    )


def _agree(stated: float, measured: float) -> bool:
    """What was not measured agrees with anything."""
    return not measured > 0 or 1 / _AGREES < stated / measured < _AGREES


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
