"""A scenario's pack, or its thermal system, as an FMU."""

import math
from collections.abc import Sequence
from pathlib import Path

from cosim.foundations.catalogue import suggest
from cosim.foundations.errors import ComponentError, InputError
from cosim.foundations.scenario.scenario import Scenario, thermal_model_of
from cosim.loop.packs import build_pack, cells_in_parallel, spec_of
from plant_models.cell.stepper_cache import CachedStepper
from plant_models.compiler import CompileError
from plant_models.fmu.export.models import ExportedCells, Model, cooling_model, pack_model
from plant_models.fmu.export.package import SYSTEMS, THIS_SYSTEM, Built, build_fmu


def export_fmu(
    scenario: Scenario, out: Path, part: str = "pack", fmi: int = 2, systems: Sequence[str] = ()
) -> Built:
    """With no `systems`, it has binaries for all that can be built for."""
    systems = [THIS_SYSTEM if system == "here" else system for system in systems]
    for system in set(systems) - set(SYSTEMS):
        raise InputError(f"--platform: there is no {system!r}. {suggest(system, SYSTEMS)}")
    if scenario.thermal.file:
        raise InputError("only the built-in thermal system can be exported. Remove thermal.file.")
    starts = {
        "ambient_c": scenario.ambient_c,
        "initial_temperature_c": scenario.initial_temperature_c,
    }
    thermal = thermal_model_of(scenario)
    model = _pack(scenario, starts) if part == "pack" else cooling_model(thermal, starts)
    try:
        built = build_fmu(model, fmi, systems or SYSTEMS)
    except CompileError as error:
        raise ComponentError(f"the FMU did not compile: {error}") from error
    partial = out.with_name(f"{out.name}.part")
    partial.write_bytes(built.archive)
    partial.replace(out)
    return built


def _pack(scenario: Scenario, starts: dict[str, float]) -> Model:
    table = scenario.plant
    if table.custom or scenario.fmu.file:
        raise InputError("only the built-in pack can be exported. Remove plant.custom or fmu.file.")
    if table.groups or table.spread or spec_of(scenario).ages:
        raise InputError(
            "only a new pack of equal cells can be exported. Remove groups, spread and ageing."
        )
    pack = build_pack(
        scenario.with_overrides({"plant.solver": "fast", "plant.compile": False})
    ).pack
    stepper = CachedStepper(spec_of(scenario))
    plate = pack.nameplate
    figures = {
        "initial_soc": table.initial_soc,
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
    return pack_model(" ".join(pack.notes), cells, thermal_model_of(scenario), starts | figures)
