"""Putting an FMU in the place of a plant's cooling circuit."""

from cosim.foundations.errors import InputError
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.fmus.slots import wire_slot
from cosim.loop.packs import cells_on_a_loop
from cosim.loop.starting import starting
from plant_models.fmu.mapping.probe import probe
from plant_models.fmu.thermal import FmuLoop
from plant_models.protocols import Plant


def attach_thermal(scenario: Scenario, plant: Plant) -> FmuLoop:
    if (cells := cells_on_a_loop(plant)) is None:
        raise InputError(
            "--thermal: this plant has its own temperature and cooling. A thermal FMU goes around "
            "the built-in cells, or a battery FMU that takes its temperature as an input."
        )
    with starting("the thermal system"):
        wiring, bench = wire_slot(scenario, "thermal")
        probed = probe(wiring, bench, trust_map=scenario.fmu.trust_map)
        cells.loop = loop = FmuLoop(probed, bench, cells.cells_j_k)
    return loop
