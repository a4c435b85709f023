"""From a scenario's `[fmu]` table to a plant, and to a draft of its map."""

from pathlib import Path

from pydantic import ValidationError

from cosim.errors import InputError
from cosim.scenario.messages import explain
from cosim.scenario.scenario import Scenario
from cosim.scenario.sources import read_toml
from plant_models.errors import PlantError, PlantInputError
from plant_models.fmu.description import Description, read_description
from plant_models.fmu.mapping.draft import draft_text
from plant_models.fmu.mapping.matching import match
from plant_models.fmu.mapping.probe import Probed, probe
from plant_models.fmu.mapping.schema import FmuMap, Signal
from plant_models.fmu.mapping.signals import Converter, Surroundings
from plant_models.fmu.mapping.wiring import Wiring, lay_wire, lay_wires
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
    wiring = _mapped(fmu, Path(table.map)) if table.map else _matched(fmu)
    around = _surroundings(scenario)
    return probe(wiring, around, kind, table.timeout_s, trust_map=table.trust_map), around, kind


def draft_map(file: Path, *, with_probe: bool) -> str:
    fmu = read_description(file)
    found = match(fmu)
    if found.undecided:
        wires = [
            lay_wire(fmu, key, Signal(variable=[v.name for v in group]), str(file))
            for key, variables in found.chosen.items()
            for group in ([[v] for v in variables] if key == "inputs.cooling" else [variables])
        ]
        return draft_text(fmu, found, wires, None, ["Fill in the tables that are commented out."])
    scenario, wiring, remarks = Scenario(), _matched(fmu), []
    # An FMU with a step of its own may not take the usual one.
    step_s = fmu.step_s if fmu.step_s and fmu.step_is_fixed else 1.0
    around = _surroundings(scenario, step_s * max(1, round(1 / step_s)))
    if with_probe:
        try:
            wiring = probe(wiring, around, choose_kind(fmu), scenario.fmu.timeout_s).wiring
        except (PlantError, PlantInputError) as error:
            remarks = [f"The probe could not check the guesses: {error}"]
    return draft_text(fmu, found, wiring.wires, Converter(wiring, around, 1, 1), remarks)


def _mapped(fmu: Description, file: Path) -> Wiring:
    if not file.is_file():
        raise InputError(f"fmu.map: there is no map file {file}. `cosim fmu map` drafts one.")
    try:
        fmu_map = FmuMap.model_validate(read_toml(file))
    except ValidationError as error:
        raise explain(error, FmuMap, str(file)) from None
    return lay_wires(fmu, fmu_map, str(file))


def _matched(fmu: Description) -> Wiring:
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


def _surroundings(scenario: Scenario, step_s: float | None = None) -> Surroundings:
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
