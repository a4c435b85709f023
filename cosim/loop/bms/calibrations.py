"""The BMS's calibration: a file, or our own pack's, made from another cell of the type."""

import json
import math
from functools import lru_cache
from pathlib import Path

import numpy as np

from controllers.calibration import (
    FORMAT_VERSION,
    RELAXATIONS_S,
    Calibration,
    OcvTable,
    ResistanceTable,
    Tolerances,
)
from controllers.ratings import Rating
from controllers.thermal_model import ThermalModel
from controllers.thermal_supply import ThermalSupply
from cosim.foundations.errors import InputError
from cosim.foundations.files.text import read_text
from cosim.foundations.scenario.keys import TICKS_PER_S
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.packs import cells_in_parallel, spec_of
from cosim.loop.sheet_errors import SheetErrors
from plant_models.cell import open_cell
from plant_models.cell.protocol import Cell, held_step
from plant_models.cell.wear import set_wear, wear_at
from plant_models.pack.groups import Group
from plant_models.thermal.tables import CabinTable, CompressorTable
from plant_models.versioned import FileFormat

_SOCS = np.linspace(0.0, 1.0, 101).clip(0.002, 0.998).tolist()
_TEMPERATURES_C = (-30.0, -15.0, 0.0, 15.0, 30.0, 45.0, 60.0)
_PULSE_C_RATE, _PULSE_S = 0.1, 10.0
_RELAXING_C_RATE, _RELAXING_S = 0.4, (60.0, 600.0)
_SHAPING = {"ambient_c", "plant", "ageing", "cooling", "sensors", "bms", "limits"}
_SHAPING |= {"cabin", "compressor", "radiator", "drivetrain", "core"}
_NOT_SHAPING = {"plant": {"initial_soc", "initial_temperature_c", "options"}}
_KNOWN_EXACTLY = {
    *("coolant_j_k", "still_fraction", "coolant_to_air_w_k", "min_coolant_c", "max_coolant_c")
}
_SAME_SIZE = 0.15
# Of the RMS power at the terminals.
_USUAL_WASTE_SHARE = 0.08
_FORMAT = FileFormat("a calibration", FORMAT_VERSION, "`cosim calibrate` makes one.", InputError)


def calibration_for(scenario: Scenario, rating: Rating, *, own_pack: bool) -> Calibration | None:
    """Our own pack's is for the health that the BMS has stored, and knows of no fault."""
    if stored := stored_calibration(scenario):
        return _of_this_pack(stored, rating, str(scenario.bms.calibration))
    if not own_pack:
        return None
    keys = scenario.model_dump(include=_SHAPING, exclude_none=True, exclude=_NOT_SHAPING)
    cell_file = Path(spec_of(scenario).parameters)
    made = _measured(
        json.dumps(keys), rating, cell_file.read_bytes() if cell_file.is_file() else b""
    )
    return made.model_copy(update={"thermal": None}) if scenario.thermal.file else made


def stored_calibration(scenario: Scenario) -> Calibration | None:
    """The scenario's file, for the health that the BMS has stored if that has fallen since."""
    if not scenario.bms.calibration:
        return None
    read = read_calibration(Path(scenario.bms.calibration))
    if (share := scenario.plant.least_soh / read.soh) >= 1:
        return read
    worn = {"soh": share * read.soh, "capacity_ah": share * read.capacity_ah}
    limit = read.charge_map and read.charge_map.scaled(share)
    return read.model_copy(update=worn | {"charge_map": limit})


def read_calibration(file: Path) -> Calibration:
    if not file.is_file():
        raise InputError(f"there is no calibration file {file}. {_FORMAT.remedy}")
    return _FORMAT.read(Calibration, read_text(file), file)


def _of_this_pack(calibration: Calibration, rating: Rating, source: str) -> Calibration:
    """A log's rating is an estimate, so only another number of cells or another size is refused.

    Nominal voltages are not compared, since an FMU's may be its OCV at the SOC that it starts from.
    """
    own = calibration.rating
    apart = abs(math.log(own.capacity_ah / rating.capacity_ah))
    if own.cells_in_series != rating.cells_in_series or apart > _SAME_SIZE:
        raise InputError(
            f"bms.calibration: {Path(source).name} is of a pack of {own.capacity_ah:.4g} Ah with "
            f"{own.cells_in_series} cells in series, and this one has {rating.capacity_ah:.4g} Ah "
            f"and {rating.cells_in_series}. Run `cosim calibrate` on this plant."
        )
    return calibration


@lru_cache(maxsize=8)
def _measured(keys: str, rating: Rating, _cell_file: bytes) -> Calibration:
    """Kept, since a study asks for the same one in every run."""
    scenario = Scenario.model_validate_json(keys)
    table, spec, cooling = scenario.plant, spec_of(scenario), scenario.cooling
    cell = open_cell(spec, table.solver, compiled=table.compile)
    groups = table.groups or [Group()]
    sohs = [group.soh or table.initial_soh for group in groups]
    if spec.ages:
        set_wear(cell, wear_at(cell, float(np.mean(sohs))))
    capacities = [group.capacity * soh for group, soh in zip(groups, sohs, strict=True)]
    resistances = [group.resistance for group in groups]
    parallel, celsius = cells_in_parallel(scenario, cell.facts), scenario.ambient_c
    reading_s = scenario.periods.sensors / TICKS_PER_S
    errors = SheetErrors(scenario.bms)
    wrong, unevenness = errors.drawn, float(np.ptp(capacities))
    ocv_v = np.array([cell.reset(soc, celsius).voltage_v for soc in _SOCS])
    entropic_v = np.interp(_SOCS, _SOCS[::4], [_entropic_v(cell, s, celsius) for s in _SOCS[::4]])
    v_per_c = np.array([_v_per_c(cell, each_c, reading_s) for each_c in _TEMPERATURES_C])
    slow_v_per_c = np.transpose([_slow_v_per_c(cell, each_c) for each_c in _TEMPERATURES_C])
    cells_j_k, factor = table.series * parallel * cell.facts.heat_capacity_j_k, 1 + wrong.cooling
    cells_j_k += scenario.core.surface_j_k if scenario.core else 0.0
    typical = errors.tolerances._asdict()
    return Calibration(
        rating=rating,
        # The first group to empty ends a drive.
        capacity_ah=parallel * cell.facts.capacity_ah * min(capacities) * (1 + wrong.capacity),
        soh=table.least_soh,
        ocv=OcvTable(
            socs=_SOCS,
            voltage_v=(ocv_v + errors.ocv_v(np.array(_SOCS))).tolist(),
            entropic_v=(entropic_v * (1 + wrong.entropic)).tolist(),
        ),
        resistance=ResistanceTable(
            temperatures_c=list(_TEMPERATURES_C),
            ohmic_v_per_c=(v_per_c * (1 + wrong.resistance)).tolist(),
            rc_v_per_c=(slow_v_per_c * (1 + wrong.resistance)).tolist(),
        ),
        max_cell_voltage_v=scenario.limits.max_cell_voltage_v or cell.facts.max_voltage_v,
        thermal=ThermalModel(
            cells_j_k=cells_j_k * (1 + wrong.heat_capacity),
            plate_w_k=factor * cooling.plate_w_k,
            cells_to_air_w_k=factor * cooling.pack_to_air_w_k,
            chiller_w=factor * cooling.chiller_w,
            heater_w=factor * cooling.heater_w,
            core_k_w=1 / (factor * scenario.core.to_surface_w_k) if scenario.core else 0.0,
            **cooling.model_dump(include=_KNOWN_EXACTLY),
        ),
        supply=_supply(scenario, factor),
        tolerances=Tolerances(
            **{name: typical[name] for name in typical.keys() & Tolerances.model_fields.keys()}
            | {"ocv_v": errors.tolerances.ocv_v + 2 * cell.facts.hysteresis_v},
            unevenness=unevenness + float(np.ptp(resistances)) + 0.1 * (len(groups) > 1),
        ),
    )


def _supply(scenario: Scenario, factor: float) -> ThermalSupply:
    """From the data sheets of the car's parts, whose sizes are wrong by the factor."""
    figures = scenario.cooling.model_dump(include={"pump_w", "carnot_fraction", "max_cop"})
    sizes = {}
    if scenario.cabin or scenario.compressor:
        cabin, compressor = scenario.cabin or CabinTable(), scenario.compressor or CompressorTable()
        figures["cabin_c"] = cabin.set_c
        sizes["cabin_w_k"] = cabin.hvac * (cabin.body_w_k + cabin.fresh_air_w_k)
        sizes["compressor_w"] = compressor.cooling_w
        sizes["heat_pump_w"] = compressor.heat_pump * compressor.heating_w
    if scenario.radiator:
        sizes["radiator_w_k"] = scenario.radiator.conductance_w_k
    if drivetrain := scenario.drivetrain:
        sizes |= {"waste_share": _USUAL_WASTE_SHARE, "recovery_w_k": drivetrain.recovery_w_k}
        sizes["drivetrain_j_k"] = drivetrain.mass_j_k
        sizes["drivetrain_to_air_w_k"] = drivetrain.to_air_w_k
    return ThermalSupply(**figures, **{name: factor * size for name, size in sizes.items()})


def _slow_v_per_c(cell: Cell, celsius: float) -> list[float]:
    """The parts of the voltage drop that come late, from ten minutes of a steady discharge."""
    one_c_a = cell.facts.nominal_capacity_ah
    cell.reset(0.6, celsius)
    readings = [
        held_step(cell, _RELAXING_C_RATE * one_c_a, celsius, seconds)
        for seconds in (1.0, *_RELAXING_S)
    ]
    if math.isnan(sum(reading.voltage_v for reading in readings)):
        return [0.0] * len(RELAXATIONS_S)
    first_v, *later_v = (cell.reset(r.soc, celsius).voltage_v - r.voltage_v for r in readings)
    risen = -np.expm1(-np.divide.outer(_RELAXING_S, RELAXATIONS_S))
    found: list[float] = np.linalg.solve(risen, np.subtract(later_v, first_v)).tolist()
    return [each / _RELAXING_C_RATE for each in found]


def _entropic_v(cell: Cell, soc: float, celsius: float) -> float:
    """By calorimetry: the part of a small pulse's heat that changes sign with the current."""
    pulse_a = _PULSE_C_RATE * cell.facts.nominal_capacity_ah
    cell.reset(soc, celsius)
    out_c, in_c = (cell.try_step(a, celsius, 0.0, _PULSE_S)[1] for a in (pulse_a, -pulse_a))
    heat_j = cell.facts.heat_capacity_j_k * (out_c - in_c) / 2
    return float(np.nan_to_num(heat_j / (pulse_a * _PULSE_S)))


def _v_per_c(cell: Cell, celsius: float, pulse_s: float) -> float:
    """At a small current, where it is largest."""
    ocv_v, pulse_a = (
        cell.reset(0.5, celsius).voltage_v,
        _PULSE_C_RATE * cell.facts.nominal_capacity_ah,
    )
    return (ocv_v - cell.try_step(pulse_a, celsius, 0.0, pulse_s).voltage_v) / _PULSE_C_RATE
