"""What `cosim fmu map` writes."""

from pathlib import Path

from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.fmus.controller import probed
from cosim.loop.fmus.slots import bench_for, surroundings_of, wire_by_names
from plant_models.errors import PlantError, PlantInputError
from plant_models.fmu.description import read_description
from plant_models.fmu.mapping.draft import draft_text
from plant_models.fmu.mapping.matching import horizons_in, match
from plant_models.fmu.mapping.probe import probe
from plant_models.fmu.mapping.roles import Slot, roles_of
from plant_models.fmu.mapping.schema import Signal
from plant_models.fmu.mapping.signals import Converter
from plant_models.fmu.mapping.wiring import Wire, lay_signal


def draft_map(file: Path, slot: Slot, *, with_probe: bool) -> str:
    """There is always a draft: what cannot be settled is left as a comment, with the reason."""
    fmu = read_description(file)
    found = match(fmu, slot)
    roles, undecided = roles_of(slot, horizons_in(found.chosen)), dict(found.undecided)
    wires, remarks = list[Wire](), list[str]()
    for key, variables in found.chosen.items():
        signal = Signal(variable=[variable.name for variable in variables])
        try:
            wires += [*lay_signal(fmu, key, roles[key], signal, file.name)]
        except PlantInputError as error:
            undecided[key] = variables
            remarks.append(str(error))
    if undecided:
        remarks.append("Fill in the tables that are commented out.")
        return draft_text(fmu, slot, wires, undecided, None, remarks)
    scenario, wiring = Scenario(), wire_by_names(fmu, slot)
    # An FMU with a step of its own may not take the usual one.
    step_s = fmu.step_s if fmu.step_s and fmu.step_is_fixed else 1.0
    step_s *= max(1, round(1 / step_s))
    try:
        if with_probe and slot == "controller":
            wiring, remarks = probed(wiring, bench_for(fmu, scenario, step_s), scenario)
        elif with_probe:
            checked = probe(wiring, bench_for(fmu, scenario, step_s))
            wiring, remarks = checked.wiring, checked.warnings
    except (PlantError, PlantInputError) as error:
        remarks = [f"The probe could not check the guesses: {error}"]
    converter = Converter(wiring, surroundings_of(scenario, step_s))
    return draft_text(fmu, slot, wiring.wires, {}, converter, remarks)
