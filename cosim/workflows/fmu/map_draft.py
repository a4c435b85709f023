"""What `cosim fmu map` writes."""

from pathlib import Path

from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.fmu_plant import surroundings_of, wire_by_names
from plant_models.errors import PlantError, PlantInputError
from plant_models.fmu.description import read_description
from plant_models.fmu.mapping.draft import draft_text
from plant_models.fmu.mapping.matching import match
from plant_models.fmu.mapping.probe import probe
from plant_models.fmu.mapping.schema import Signal
from plant_models.fmu.mapping.signals import Converter
from plant_models.fmu.mapping.wiring import lay_wire
from plant_models.fmu.readiness import choose_kind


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
    scenario, wiring, remarks = Scenario(), wire_by_names(fmu), []
    # An FMU with a step of its own may not take the usual one.
    step_s = fmu.step_s if fmu.step_s and fmu.step_is_fixed else 1.0
    around = surroundings_of(scenario, step_s * max(1, round(1 / step_s)))
    if with_probe:
        try:
            wiring = probe(wiring, around, choose_kind(fmu), scenario.fmu.timeout_s).wiring
        except (PlantError, PlantInputError) as error:
            remarks = [f"The probe could not check the guesses: {error}"]
    return draft_text(fmu, found, wiring.wires, Converter(wiring, around, 1, 1), remarks)
