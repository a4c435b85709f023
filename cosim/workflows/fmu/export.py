"""A scenario's pack as an FMU."""

import math
from pathlib import Path

from cosim.foundations.errors import ComponentError, InputError
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.packs import build_pack, cell_spec, cells_in_parallel, spec_of
from plant_models.cell.stepper_cache import CachedStepper
from plant_models.compiler import CompileError
from plant_models.fmu.export.package import PackToExport, build_fmu


def export_fmu(scenario: Scenario, out: Path) -> list[str]:
    """Write the FMU, and return the platforms for which it holds a binary."""
    table = scenario.plant
    if table.custom or scenario.fmu.file:
        raise InputError("only the built-in pack can be exported. Remove plant.custom or fmu.file.")
    if table.groups or spec_of(scenario).ages:
        raise InputError(
            "only a new pack of equal cells can be exported. Remove groups and ageing."
        )
    pack = build_pack(
        scenario.with_overrides({"plant.solver": "fast", "plant.compile": False})
    ).pack
    stepper = CachedStepper(cell_spec(table.model, table.parameters))
    plate = pack.nameplate
    starts = {
        **dict.fromkeys(("current_a", "cooling", "heating"), 0.0),
        "ambient_c": scenario.ambient_c,
        "initial_soc": table.initial_soc,
        "initial_temperature_c": scenario.initial_temperature_c,
        "capacity_ah": plate.capacity_ah,
        "cells_in_series": plate.cells_in_series,
        "nominal_voltage_v": plate.nominal_voltage_v,
        "min_voltage_v": pack.min_voltage_v,
        "max_voltage_v": pack.max_voltage_v,
    }
    about = " ".join(pack.notes)
    parallel = cells_in_parallel(scenario, stepper.facts)
    has_anode = not math.isnan(pack.details()["anode_mv"])
    try:
        content, platforms = build_fmu(
            PackToExport(
                about,
                stepper.kernels(),
                table.series,
                parallel,
                scenario.cooling,
                starts,
                has_anode,
            )
        )
    except CompileError as error:
        raise ComponentError(f"the FMU did not compile: {error}") from error
    partial = out.with_name(f"{out.name}.part")
    partial.write_bytes(content)
    partial.replace(out)
    return platforms
