"""Our default thermal system beside FASTSim 3's thermal cars, on the same cars and drives.

Set FASTSIM_PYTHON to the Python of an environment that has `fastsim==3.1.0`. Mass, road load,
motor, auxiliaries, the pack's energy and the kind of heating are FASTSim's. Nothing is fitted.
"""

import json
import os
import subprocess
from itertools import product
from pathlib import Path

from recording import record

import cosim
from cosim.foundations.catalogue import find_shipped
from cosim.foundations.files import read_cycle
from cosim.foundations.text_table import TextTable, number

TESTS = list(product(("udds", "hwfet", "us06"), (-7.0, 22.0, 35.0)))
# FASTSim heats a pack to 15 K below its set point of 22 °C.
HEAT_BELOW_C, PACK_V = 7.0, 350.0


def ours(theirs, cycle, ambient_c):
    keys = {f"vehicle.{key}": value for key, value in theirs["vehicle"].items()}
    keys |= {
        "drive": {"cycle": cycle},
        "ambient_c": ambient_c,
        "plant.capacity_ah": theirs["pack_wh"] / PACK_V,
        "plant.initial_soc": 0.7,
        "vehicle.air_follows_ambient": True,
        "controller.name": "thermostat",
        "controller.options.heat_below_c": HEAT_BELOW_C if theirs["heats_pack"] else -30.0,
        "predictor.name": "persistence",
        "compressor.heat_pump": theirs["heat_pump"],
        **{table: {} for table in ("cabin", "radiator", "drivetrain", "core")},
    }
    result = cosim.run(cosim.Scenario().with_overrides(keys))
    last = result.timeseries.iloc[-1]
    return result.summary["kpis"]["energy_wh_per_km"], last["cabin_c"], last["temperature_c"]


def main(python):
    tests = [
        ((read_cycle(find_shipped("cycle", cycle)).speed_kmh / 3.6).tolist(), ambient_c)
        for cycle, ambient_c in TESTS
    ]
    command = [python, str(Path(__file__).with_name("fastsim_cars.py"))]
    answer = subprocess.run(
        command, input=json.dumps(tests), stdout=subprocess.PIPE, text=True, check=True
    )
    rows = []
    for name, drives in json.loads(answer.stdout).items():
        for (cycle, ambient_c), theirs in zip(TESTS, drives, strict=True):
            wh_per_km, cabin_c, pack_c = ours(theirs, cycle, ambient_c)
            pairs = (wh_per_km, "wh_per_km"), (cabin_c, "cabin_c"), (pack_c, "pack_c")
            both = [f"{own:.1f}, {theirs[key]:.1f}" for own, key in pairs]
            apart = number(100 * (wh_per_km / theirs["wh_per_km"] - 1), 1)
            rows.append([name, cycle, number(ambient_c, 0), both[0], apart, *both[1:]])
    headers = "Ours, FASTSim's", "Cycle", "Ambient, °C", "DC Wh/km", "Apart, %"
    record("thermal_rival", TextTable((*headers, "Last cabin, °C", "Last pack, °C"), rows))


if __name__ == "__main__":
    main(os.environ["FASTSIM_PYTHON"])
