"""Building the part that was asked for, and writing it."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cosim.codegen.standalone import standalone_c
from cosim.foundations.catalogue import suggest
from cosim.foundations.errors import ComponentError, InputError
from cosim.foundations.scenario.scenario import Scenario
from cosim.workflows.export.bms_model import BmsExport, as_exported, export_bms
from cosim.workflows.export.car import HAS_LIMITS, ExportedCar
from cosim.workflows.export.drive import record_drive
from cosim.workflows.export.pack_in_c import PackInC
from cosim.workflows.export.plant import check_pack, exported_cooling, exported_pack
from cosim.workflows.export.ssp import Component, ssp_archive
from cosim.workflows.export.stepped import stepped_model
from plant_models.compiler import CompileError
from plant_models.fmu.export.package import SYSTEMS, THIS_SYSTEM, Built, build_fmu

# A master passes a signal on one step late. With this many to a period, the readings reach the
# BMS and its commands reach the pack within the period, as they do in our own loop.
_MASTER_STEPS = 4


class Export(NamedTuple):
    built: Built
    bms: BmsExport | None = None


def export_fmu(
    scenario: Scenario, out: Path, part: str = "pack", fmi: int = 2, systems: Sequence[str] = ()
) -> Export:
    """With no `systems`, it has binaries for all that can be built for."""
    systems = [THIS_SYSTEM if system == "here" else system for system in systems]
    for system in set(systems) - set(SYSTEMS):
        raise InputError(f"--platform: there is no {system!r}. {suggest(system, SYSTEMS)}")
    try:
        export = _export(scenario, part, fmi, systems or [*SYSTEMS])
    except CompileError as error:
        raise ComponentError(f"the FMU did not compile: {error}") from error
    partial = out.with_name(f"{out.name}.part")
    partial.write_bytes(export.built.archive)
    partial.replace(out)
    return export


def _export(scenario: Scenario, part: str, fmi: int, systems: Sequence[str]) -> Export:
    if part in ("pack", "cooling"):
        model = exported_pack(scenario).model if part == "pack" else exported_cooling(scenario)
        return Export(build_fmu(model, fmi, systems))
    scenario = as_exported(scenario)
    if part == "system":
        check_pack(scenario)
        if fmi != 2:
            raise InputError("--fmi: an SSP 1.0 holds only FMUs of FMI 2. Leave that flag out.")
    drive = record_drive(scenario)
    bms = export_bms(drive)
    built = build_fmu(bms.model, fmi, systems)
    if part == "bms":
        return Export(built, bms)
    car = ExportedCar(
        drive, pack := PackInC(exported_pack(drive.scenario), scenario.plant.period_s)
    )
    model = stepped_model(
        car, standalone_c(car, pack.extras), acts_last=True, ready_when=HAS_LIMITS
    )
    components = {
        "pack": Component(model, build_fmu(model, fmi, systems).archive),
        "bms": Component(bms.model, built.archive),
    }
    times_s = car.step_s / _MASTER_STEPS, car.step_s * len(drive.waypoints)
    return Export(built._replace(archive=ssp_archive(scenario.name, components, *times_s)), bms)
