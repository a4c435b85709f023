"""Putting an FMU in the place of a plant's thermal system."""

from cosim.foundations.errors import InputError
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.fmus.slots import wire_slot
from cosim.loop.starting import starting
from plant_models.fmu.mapping.probe import probe
from plant_models.fmu.thermal import FmuThermal
from plant_models.protocols import Plant
from plant_models.thermal.plant import CooledPlant


def attach_thermal(scenario: Scenario, plant: Plant) -> None:
    """From then on the plant steps the FMU, reports on it and closes it."""
    if not (isinstance(plant, CooledPlant) and plant.thermal):
        raise InputError(
            "--thermal: this plant has its own temperature and cooling. A thermal FMU goes around "
            "the built-in cells, or a battery FMU that takes its temperature as an input."
        )
    with starting("the thermal system"):
        wiring, bench = wire_slot(scenario, "thermal")
        probed = probe(wiring, bench, trust_map=scenario.fmu.trust_map)
        plant.replace_thermal(FmuThermal(probed, bench, plant.cells_j_k))
