"""The default predictor in the loop and on measured logs, none of which its constants came from.

It takes the folder of measured data, and a few minutes.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import regression
from recording import record

import cosim
from controllers.temperature import load_predictor
from controllers.temperature.learning.records import Stretch, Windowing
from cosim.foundations.files import ReadOptions
from cosim.foundations.progress import progress_bar
from cosim.foundations.results.stored_run import record_of_run
from cosim.foundations.text_table import TextTable, number, percent
from cosim.workflows.bms_calibration.from_logs import calibrate_logs
from cosim.workflows.calibration.fitting import FitRequest
from cosim.workflows.papers.temperature import cars, drives
from cosim.workflows.predictors.forecasting import scores_by_horizon, stream

sys.path.append(str(Path(__file__).parents[1] / "examples"))
import c_fmu

HORIZONS_S, SEEDS = (20, 60, 300, 900), range(5)
ERRORS = "RMSE, K", "No change, K", "Regression, K"
WITH_THE_NETWORK = ("summer-road-trip", "january-trip")
SPREAD = {"plant.spread": {"capacity": 0.02, "resistance": 0.05, "soc": 0.01}}
# A core that makes the heat, a case that the sensor sits on, and a fan in place of any coolant.
AIR_COOLED = (
    "in I_batt, in T_amb, in cooling, par SOC0=0.5, par T0=25, out V_batt, out SOC, out T_cell, "
    "var core, var pair",
    """double ohm = 0.09 * exp(1800 * (1 / (core + 273.15) - 1 / 298.15));
    SOC -= I_batt * h / 540000;
    pair += (0.04 * I_batt - pair) * -expm1(-h / 60);
    V_batt = 96 * (3.3 + 0.5 * SOC + 0.3 * SOC * SOC) - ohm * I_batt - pair;
    double out = 900 * (core - T_cell);
    core += (I_batt * (ohm * I_batt + pair) - out) * h / 160000;
    T_cell += (out - (25 + 220 * cooling) * (T_cell - T_amb)) * h / 50000""",
    "SOC = SOC0; core = T_cell = T0",
)


def cases(fmu):
    sensorless = {"sensors.thermometer": False}
    return {
        "summer-road-trip": ("summer-road-trip", {}),
        "january-trip": ("january-trip", {}),
        "winter-road-trip": ("winter-road-trip", {}),
        "fast-charge-trip": ("fast-charge-trip", {}),
        "worn-pack, four unequal groups": ("worn-pack", {}),
        "fast-charge-trip, 96 unequal cells": ("fast-charge-trip", SPREAD),
        "fast-charge-trip, DFN": ("fast-charge-trip", {"plant.model": "DFN"}),
        "fast-charge-trip, air-cooled FMU, no calibration": (
            "fast-charge-trip",
            {"fmu.file": fmu, "fmu.in_process": True},
        ),
        "summer-road-trip, no thermometer": ("summer-road-trip", sensorless),
        "winter-road-trip, no thermometer": ("winter-road-trip", sensorless),
    }


def steadiness(result):
    """In a charge: the most that cooling was eased while the cells warmed within 5 K of their
    limit, and the largest rise of the power within a minute after its first."""
    rows = result.timeseries[result.timeseries["phase"] == "charge"]
    near = rows["temperature_c"] > result.scenario.controller.limit_c - 5
    eased = (rows["cooling"].cummax() - rows["cooling"])[near & (rows["temperature_c"].diff() > 0)]
    power_kw = -rows["power_w"][60:] / 1000
    return eased.max(), (power_kw - power_kw.rolling(60, min_periods=1).min()).max()


def in_the_loop(fmu):
    scores, charges, network, named = [], [], [], cases(fmu)
    with progress_bar("Driving") as show:
        for label, (name, keys) in named.items():
            keys = keys | {"sensors.grade": "production", "predictor.horizons_s": HORIZONS_S}
            keys |= {"predictor.shadows": ["wst-lstm"] * (label in WITH_THE_NETWORK)}
            runs = [
                cosim.run(cosim.Scenario.load(name, keys | {"seed": seed, "bms.seed": seed}))
                for seed in SEEDS
            ]
            own = [*map(record_of_run, runs)]
            for horizon_s in HORIZONS_S:
                mean = pd.DataFrame([r.summary["forecast"][str(horizon_s)] for r in runs]).mean()
                figures = number(mean["eta_pred"], 1), number(mean["rmse_c"], 2)
                shares = percent(mean["coverage_90"]), percent(mean["sensor_bias_share"])
                rival_k = None
                if keys.get("sensors.thermometer", True):
                    rival_k = np.mean([regression.rmse_k(own, [r], horizon_s) for r in own])
                rivals = number(mean["no_change_rmse_c"], 2), number(rival_k, 2)
                scores.append(
                    [label, f"{horizon_s} s", *figures, *rivals, number(mean["skill"], 2), *shares]
                )
            if label in WITH_THE_NETWORK:
                mean = pd.DataFrame([r.summary["shadows"]["wst-lstm"]["20"] for r in runs]).mean()
                skills = (number(mean[key], 2) for key in ("skill", "skill_over_persistence"))
                network.append(
                    [label, number(mean["eta_pred"], 1), number(mean["rmse_c"], 2), *skills]
                )
            if label == name:
                eased, rise_kw = np.nan_to_num([*map(steadiness, runs)]).max(axis=0)
                charges.append([label, number(eased, 2), number(rise_kw, 1)])
            show(len(scores) / len(HORIZONS_S) / len(named))
    headers = "Drive", "Ahead", "η_pred", *ERRORS, "Skill", "In 90 % interval", "Bias's share"
    title = (
        f"Production sensors, means over {len(SEEDS)} seeds. The regression is fitted to the very "
        "runs that it is scored on, which favours it"
    )
    return [
        TextTable(headers, scores, title),
        TextTable(
            ("Drive", "Cooling eased by", "Power rose within a minute by, kW"),
            charges,
            "While charging, at worst",
        ),
        TextTable(
            ("Drive", "η_pred", "RMSE, K", "Skill", "Over persistence"),
            network,
            "The shipped wst-lstm on the same drives, 20 s ahead",
        ),
    ]


def on_logs(data):
    trips = data / "bmw_i3" / "trips_1s.tar.xz"
    tuning, unseen = cars.i3_trips(trips)
    logs = [f"{trips}#{each.name}" for each in tuning]
    request = FitRequest(logs, Path(), None, 60.0, None, [], None, ReadOptions(), 96)
    calibration = calibrate_logs(request, cosim.Scenario()).calibration
    *_, cold = drives.measured_tracks(data, 0, False)
    cycles = drives.tuning_records(data), [each.record for each in cold.folds[0].test]
    sets = {
        "BMW i3, calibrated on its other trips": (tuning, unseen, calibration),
        "BMW i3, no calibration": (tuning, unseen, None),
        "Fleet car": (*cars.trips_of("fleet", data), None),
        "Cells' drive cycles at −10 and −20 °C": (*cycles, None),
    }
    rows = []
    for label, (others, records, given) in sets.items():
        # At the same moments as in `cosim bench temperature`.
        windowing = cold.windowing if label.startswith("Cells") else Windowing(1, 5.0, (1,))
        predictor = load_predictor("adaptive")
        times_s = [windowing.ends_s(Stretch(each)) for each in records]
        made = pd.concat(
            stream("", predictor, *each, HORIZONS_S, given)
            for each in zip(records, times_s, strict=True)
        )
        for horizon_s, score in scores_by_horizon(made, HORIZONS_S).items():
            rival_k = regression.rmse_k(others, records, int(horizon_s), times_s)
            figures = score["rmse_c"], score["no_change_rmse_c"], rival_k, score["skill"]
            cells = (number(figure, 3) for figure in figures)
            rows.append([label, f"{horizon_s} s", *cells, percent(score["coverage_90"])])
    title = (
        "Forecasts of the thermometer's reading. The regression is fitted to the same car's other "
        "trips, or to the warmer cycles"
    )
    return TextTable(("Logs", "Ahead", *ERRORS, "Skill", "In 90 % interval"), rows, title)


def main():
    with tempfile.TemporaryDirectory() as folder:
        tables = in_the_loop(c_fmu.build(Path(folder, "air-cooled.fmu"), *AIR_COOLED))
    data, sys.argv[1] = Path(sys.argv[1]), "data"
    record("observer", *tables, on_logs(data))


if __name__ == "__main__":
    main()
