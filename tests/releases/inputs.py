"""The reader's own files, which the examples name: small, and made up."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io

HERE = Path(__file__).parent


def write_inputs(folder):
    shutil.copytree(HERE / "programs", folder, dirs_exist_ok=True)
    for name in ("c_fmu.py", "c_fmu.c"):
        shutil.copy(HERE.parents[1] / "examples" / name, folder)
    time_s = np.arange(91)
    tables = {
        "my-trip": pd.DataFrame({"time_s": time_s, "speed_kmh": 90 * np.sin(time_s / 28.7)}),
        "bench-current": pd.DataFrame({"time_s": time_s, "current_a": 4 + np.sin(time_s / 9)}),
        "slow": _cell_log([0.15] * 300, step_s=240.0),
        "my-log": _cell_log(_drive_a(0)),
        **{f"my-logs/{seed}": _cell_log(_drive_a(seed)) for seed in (1, 2, 3)},
        **{f"trips/{seed}": _car_log(seed) for seed in (0, 1)},
        "my-cell": _fade("mine", 80, 0.002),
        "older-cells": pd.concat([_fade(f"old{n}", 160, 0.002 + n / 5000) for n in range(3)]),
        "storage": _storage(),
    }
    for name, table in tables.items():
        (folder / name).parent.mkdir(exist_ok=True)
        table.to_csv(folder / f"{name}.csv", index=False)
    pulses = _cell_log(([0.0] * 10 + [3.0] * 10 + [0.0] * 30) * 3)
    scipy.io.savemat(folder / "pulses.mat", {name: pulses[name].to_numpy() for name in pulses})
    _cell_log(_drive_a(4)).to_excel(folder / "drive.xlsx", index=False)
    with zipfile.ZipFile(folder / "cell.zip", "w") as archive:
        archive.write(folder / "my-log.csv", "my-log.csv")


def _drive_a(seed):
    return np.repeat(np.random.default_rng(seed).uniform(-2, 7, 120), 10)


def _cell_log(currents_a, step_s=1.0):
    current_a = np.r_[0.0, currents_a]
    soc = 1 - np.cumsum(current_a) * step_s / 3600 / 3.0
    rise_k = [0.0]
    for amps in currents_a:
        rise_k.append(rise_k[-1] - np.expm1(-step_s / 500) * (0.4 * amps**2 - rise_k[-1]))
    return pd.DataFrame(
        {
            "time_s": step_s * np.arange(len(soc)),
            "voltage_v": 3.2 + 0.6 * soc + 0.35 * soc**2 - 0.04 * current_a,
            "current_a": current_a,
            "temperature_c": 25 + np.array(rise_k),
        }
    )


def _car_log(seed):
    cell = _cell_log(_drive_a(seed), step_s=2.0)
    soc = 1 - cell["current_a"].cumsum() * 2 / 3600 / 3.0
    pack = {"voltage_v": 96 * cell["voltage_v"], "current_a": 20 * cell["current_a"]}
    return cell.assign(**pack, soc_percent=100 * soc, ambient_c=25.0)


def _fade(name, cycles, share_a_cycle):
    cycle = np.arange(1, cycles + 1)
    return pd.DataFrame(
        {"cell": name, "cycle": cycle, "capacity_ah": 2 - 2 * share_a_cycle * cycle}
    )


def _storage():
    return pd.DataFrame(
        {
            "test": f"{celsius} C, {soc}",
            "temperature_c": celsius,
            "storage_soc": soc,
            "days": days,
            "capacity_ah": 2.9 * (1 - 0.001 * np.exp(0.035 * (celsius - 25) + soc) * days**0.5),
        }
        for celsius in (25, 45)
        for soc in (0.2, 0.9)
        for days in range(0, 361, 90)
    )
