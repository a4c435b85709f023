"""The core and surface of an A123 26650: fitted on one measured cycle, and scored on the other.

The data is Richardson and Howey's (IEEE Trans. Sustainable Energy 6(4), 2015). The model runs open
loop, from the current, the voltage, the chamber's temperature and the first surface reading.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from recording import record
from scipy.optimize import least_squares

from cosim.foundations.text_table import TextTable, number
from plant_models.protocols import Demand
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.model import ThermalModel
from plant_models.thermal.system import BuiltInThermal
from plant_models.thermal.tables import CoreTable

DATA = Path(os.environ["COSIM_DATA"]) / "core_surface"
FIRST_GUESS = {"Core, J/K": 70.0, "Surface, J/K": 5.0, "Core to surface, W/K": 0.5}
FIRST_GUESS["Surface to air, W/K"] = 0.3


def cycle(name):
    """Each second's mean heat, which is the current times the distance from the rested voltage."""
    electrical, heats = (
        pd.read_csv(DATA / f"{name}_{kind}.csv").dropna() for kind in ("electrical", "temperature")
    )
    times_s = np.arange(int(min(electrical["time_s"].max(), heats["time_s"].max())))
    heat_w = electrical["current_a"] * (electrical["voltage_v"] - electrical["voltage_v"][0])
    made_j = (heat_w * electrical["time_s"].diff().fillna(0)).cumsum()
    rows = {name: np.interp(times_s, heats["time_s"], heats[name]) for name in heats}
    rows["heat_w"] = np.diff(np.interp(times_s, electrical["time_s"], made_j), prepend=0)
    return pd.DataFrame(rows)


def errors_k(figures, rows):
    """A row for the core, and one for the surface."""
    core_j_k, surface_j_k, inner_w_k, outer_w_k = map(float, figures)
    model = ThermalModel.of(
        CoolingSystem(plate_w_k=0.0, pack_to_air_w_k=outer_w_k),
        CoreTable(to_surface_w_k=inner_w_k, surface_j_k=surface_j_k),
    )
    core_c, found = rows["surface_c"][0], []
    thermal = BuiltInThermal(model, core_j_k, core_c)
    for air_c, heat_w in zip(rows["chamber_c"], rows["heat_w"], strict=True):
        sink = thermal.sink(Demand(0.0, air_c), core_c, 1.0)
        thermal.exchange(core_c := sink.cells_after_c(core_c, heat_w, core_j_k, 1.0))
        found.append((core_c, core_c - thermal.core_rise_k))
    return (np.array(found) - rows[["core_c", "surface_c"]].to_numpy()).T


def main():
    first, second = cycle("hev1"), cycle("hev2")
    guess = np.log([*FIRST_GUESS.values()])
    figures = np.exp(least_squares(lambda logs: errors_k(np.exp(logs), first).ravel(), guess).x)
    scores = []
    for label, rows in (("First, fitted", first), ("Second, left out", second)):
        misses_k = *errors_k(figures, rows), rows["surface_c"] - rows["core_c"]
        scores.append([label, *(number(np.sqrt(np.mean(each**2)), 2) for each in misses_k)])
    fitted = [[name, number(value, 3)] for name, value in zip(FIRST_GUESS, figures, strict=True)]
    record(
        "core_surface",
        TextTable(
            ("RMS error, K", "Core", "Surface", "The thermometer taken for the core"), scores
        ),
        TextTable(("Fitted", ""), fitted),
    )


if __name__ == "__main__":
    main()
