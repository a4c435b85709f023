"""Fitted ageing on conditions left out, beside a plain rival and NREL's BLAST-Lite.

Each fifth of the conditions is left out in turn, from the choice of the law's form as well as from
its fit, and is then replayed through the plant. Set COSIM_DATA to the folder of measured data.
BLAST-Lite 1.1.1 needs NumPy 1, so set BLAST_PYTHON to the Python of an environment that has it.
"""

import json
import os
import subprocess
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from recording import record
from scipy.optimize import least_squares

from cosim.foundations.files import ReadOptions, read_measurements
from cosim.foundations.text_table import TextTable, number
from cosim.foundations.workers import local_pool
from cosim.workflows.calibration.ageing import AgeingSubject, ageing_errors, replay_tests
from plant_models.fitting.ageing_fit import fit_ageing, folds_of
from plant_models.fitting.tester import Tester

FOLDS = 5
# Each cell, its tables, and BLAST-Lite's model of it.
CAMPAIGNS = {
    "lg-m50": (
        ("lg_m50_storage", "lg_m50_cycling", "lg_m50t_shallow"),
        "Nmc811_GrSi_LGM50_5Ah_Battery",
    ),
    "a123-lfp": (("sony_lfp_storage",), "Lfp_Gr_SonyMurata3Ah_Battery"),
}


def group_of(cell, test):
    if not test.cycling:
        return "M50 storage" if cell == "lg-m50" else "Sony LFP storage"
    if test.cycling.bottom_soc == 0.7:
        return "M50T, another laboratory's shallow cycles"
    return "M50 cycling, " + (
        "0.3C charge" if test.cycling.charge_c_rate < 0.4 else "faster charges"
    )


def ours(cell, known, left_out):
    subject, started_s = AgeingSubject(cell), time.process_time()
    subject.cell.law = fit_ageing(known, subject.cell, lambda _: None).law
    fit_s = time.process_time() - started_s
    return replay_tests(left_out, subject.cell, lambda _: None).assign(fit_s=fit_s)


def stresses(test):
    warmth = (test.temperature_c - 25) / 20
    if not (cycling := test.cycling):
        soc = test.storage_soc
        return [1, warmth, warmth**2, soc, soc**2, soc**3, soc * warmth]
    top = np.fmin(cycling.top_soc, 1 + cycling.top_v - 4.2)
    depth = top - cycling.bottom_soc
    return [1, warmth, warmth**2, top, depth, cycling.discharge_c_rate, 5 * cycling.charge_c_rate]


def power_law(known, test):
    """The plainest rival: a power of the age, whose logarithm is linear in the stresses."""
    alike = [each for each in known if bool(each.cycling) == bool(test.cycling)]

    def lost(numbers, each):
        return 0.1 * np.exp(numbers[1:] @ stresses(each)) * (each.ages / 500) ** (0.5 + numbers[0])

    def errors(numbers):
        return np.concatenate([*(lost(numbers, e) - e.lost for e in alike), 0.01 * numbers])

    return 100 * lost(least_squares(errors, np.zeros(8), bounds=([-0.4] + [-9] * 7, 9)).x, test)


def blast(python, model, cell, tests):
    """It is given one day or cycle of each test, as our plant goes through it."""
    tester, asked = Tester(AgeingSubject(cell).cell), []
    for test in tests:
        steps = tester.steps(test, 0.0)
        times_s, socs = 86_400 * np.r_[0, steps.days.cumsum()], np.r_[steps.soc[0], steps.soc]
        if not test.cycling:
            times_s, socs = np.linspace(0, 86_400, 25), np.full(25, test.storage_soc)
        asked.append([times_s.tolist(), socs.tolist(), test.temperature_c, test.ages.tolist()])
    script = Path(__file__).with_name("blast_lives.py")
    done = subprocess.run(
        [python, script, model],
        input=json.dumps(asked),
        text=True,
        stdout=subprocess.PIPE,
        check=True,
    )
    return np.concatenate(json.loads(done.stdout))


def campaign(pool, cell, python):
    names, model = CAMPAIGNS[cell]
    folder = Path(os.environ["COSIM_DATA"], "ageing_tests")
    tests = [t for n in names for t in read_measurements(f"{folder / n}.csv", ReadOptions())[1]]
    folds = folds_of(tests, FOLDS)
    splits = [
        [
            [t for t, own in zip(tests, folds, strict=True) if (own == fold) == out]
            for out in (False, True)
        ]
        for fold in range(FOLDS)
    ]
    rows = pd.concat(pool(cell, [partial(ours, cell, *split) for split in splits]))
    in_order = [test for _, left_out in splits for test in left_out]
    return rows.assign(
        group=[group_of(cell, test) for test in in_order for _ in test.ages],
        rival=np.concatenate([power_law(known, t) for known, out in splits for t in out]),
        blast=blast(python, model, cell, in_order) if python else np.nan,
    )


def main():
    python = os.environ.get("BLAST_PYTHON")
    with local_pool(None, FOLDS) as pool:
        rows = pd.concat([campaign(pool, cell, python) for cell in CAMPAIGNS])
    table = []
    for group, part in rows.groupby("group"):
        own, *others = (
            ageing_errors(part.assign(loss_points=part[name]))
            for name in ("loss_points", "rival", "blast")
        )
        unchanged = ageing_errors(part.assign(resistance_ratio=1.0))
        table.append(
            [
                group,
                str(part["test"].nunique()),
                *(number(each["capacity_rmse_points"], 2) for each in (own, *others)),
                *(number(each["resistance_rmse_percent"], 1) for each in (own, unchanged)),
                number(part["fit_s"].max(), 0),
            ]
        )
    headers = (
        *("Conditions left out", "Tests", "Capacity RMSE, points", "A fitted power law"),
        *("BLAST-Lite, which may have seen them", "Resistance RMSE, %", "With no growth", "Fit, s"),
    )
    record("ageing", TextTable(headers, table))


if __name__ == "__main__":
    main()
