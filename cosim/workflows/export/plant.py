"""A scenario's pack, or its thermal system, as an FMU."""

import math
from typing import NamedTuple

from cosim.foundations.errors import InputError
from cosim.foundations.scenario.scenario import Scenario, thermal_model_of
from cosim.loop.packs import build_pack, cells_in_parallel, spec_of
from plant_models.cell.stepper_cache import CachedStepper
from plant_models.fmu.export.models import ExportedCells, Model, cooling_model, pack_model
from plant_models.pack.pack import Pack


class ExportedPack(NamedTuple):
    """The `pack` is the same in Python, at its start."""

    model: Model
    pack: Pack
    cell_states: int


def check_pack(scenario: Scenario) -> None:
    table = scenario.plant
    _check_thermal(scenario)
    if table.custom or scenario.fmu.file:
        raise InputError("only the built-in pack can be exported. Remove plant.custom or fmu.file.")
    if table.groups or table.spread or spec_of(scenario).ages:
        raise InputError(
            "only a new pack of equal cells can be exported. Remove groups, spread and ageing."
        )


def exported_cooling(scenario: Scenario) -> Model:
    _check_thermal(scenario)
    return cooling_model(thermal_model_of(scenario), _starts(scenario))


def exported_pack(scenario: Scenario) -> ExportedPack:
    check_pack(scenario)
    pack = build_pack(
        scenario.with_overrides({"plant.solver": "fast", "plant.compile": False})
    ).pack
    stepper = CachedStepper(spec_of(scenario))
    plate = pack.nameplate
    figures = {
        "initial_soc": scenario.plant.initial_soc,
        "capacity_ah": plate.capacity_ah,
        "cells_in_series": plate.cells_in_series,
        "nominal_voltage_v": plate.nominal_voltage_v,
        "min_voltage_v": pack.min_voltage_v,
        "max_voltage_v": pack.max_voltage_v,
    }
    cells = ExportedCells(
        stepper.kernels(),
        cells_in_parallel(scenario, stepper.facts),
        pack.cells_j_k,
        has_anode=not math.isnan(pack.details()["anode_mv"]),
    )
    starts = _starts(scenario) | figures
    model = pack_model(" ".join(pack.notes), cells, thermal_model_of(scenario), starts)
    return ExportedPack(model, pack, cells.kernels["attempt"].numel_in(0))


def _check_thermal(scenario: Scenario) -> None:
    if scenario.thermal.file:
        raise InputError("only the built-in thermal system can be exported. Remove thermal.file.")


def _starts(scenario: Scenario) -> dict[str, float]:
    return {
        "ambient_c": scenario.ambient_c,
        "initial_temperature_c": scenario.initial_temperature_c,
    }
