"""From a scenario's `[fmu]` table to a plant."""

from pathlib import Path

from pydantic import ValidationError

from cosim.foundations.errors import InputError
from cosim.foundations.scenario.messages import explain
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.scenario.sources import read_toml
from plant_models.fmu.description import Description, read_description
from plant_models.fmu.mapping.matching import match
from plant_models.fmu.mapping.probe import Probed, probe
from plant_models.fmu.mapping.schema import FmuMap
from plant_models.fmu.mapping.signals import Surroundings
from plant_models.fmu.mapping.wiring import Wiring, lay_wires
from plant_models.fmu.plant import FmuPlant
from plant_models.fmu.readiness import check_step, choose_kind
from plant_models.fmu.variables import listed


def make_fmu_plant(scenario: Scenario) -> FmuPlant:
    table = scenario.fmu
    return FmuPlant(*probe_fmu(scenario), table.timeout_s, in_process=table.in_process)


def probe_fmu(scenario: Scenario) -> tuple[Probed, Surroundings, str]:
    """Return the checked wiring, the surroundings and the kind of FMU to run."""
    table = scenario.fmu
    assert table.file is not None
    fmu = read_description(Path(table.file))
    kind = choose_kind(fmu, table.kind)
    check_step(fmu, kind, scenario.plant.period_s, "--set plant.period_s=")
    wiring = _mapped(fmu, Path(table.map)) if table.map else wire_by_names(fmu)
    around = surroundings_of(scenario)
    return probe(wiring, around, kind, table.timeout_s, trust_map=table.trust_map), around, kind


def _mapped(fmu: Description, file: Path) -> Wiring:
    if not file.is_file():
        raise InputError(f"fmu.map: there is no map file {file}. `cosim fmu map` drafts one.")
    try:
        fmu_map = FmuMap.model_validate(read_toml(file))
    except ValidationError as error:
        raise explain(error, FmuMap, str(file)) from None
    return lay_wires(fmu, fmu_map, str(file))


def wire_by_names(fmu: Description) -> Wiring:
    found = match(fmu)
    if found.undecided:
        options = "".join(
            f"\n  {key.replace('inputs.current', 'inputs.current or inputs.power')}: "
            f"{listed(candidates)}"
            for key, candidates in found.undecided.items()
        )
        raise InputError(
            f"{fmu.path}: its names do not settle which variable is which. Draft a map with "
            f"`cosim fmu map {fmu.path.name} --out map.toml`, complete it, and add --map "
            f"map.toml. The candidates:{options}"
        )
    return lay_wires(fmu, FmuMap.model_validate(found.map_keys()), str(fmu.path))


def surroundings_of(scenario: Scenario, step_s: float | None = None) -> Surroundings:
    plant = scenario.plant
    return Surroundings(
        step_s or plant.period_s,
        scenario.ambient_c,
        plant.initial_soc,
        scenario.initial_temperature_c,
        plant.series,
        plant.capacity_ah,
        plant.parallel,
        scenario.limits,
        scenario.cooling,
    )
