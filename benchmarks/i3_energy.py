"""The `bmw-i3` on Argonne's dynamometer and on measured road trips, and the fit behind its figures.

The figures in `GUESSES` are fitted to the dynamometer and to every second trip, and the other trips
are scored. The fit is repeated without each of the dynamometer's ambients, which is then scored.
A trip is given its route, its mean ambient and its first temperatures, with no sun or set point.
Its rivals have no cabin, but a steady load that is fitted to the same trips.
"""

import os
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from recording import record
from scipy.optimize import least_squares, lsq_linear

import cosim
from cosim.foundations.catalogue import find_shipped
from cosim.foundations.files import read_cycle
from cosim.foundations.progress import progress_bar
from cosim.foundations.text_table import TextTable, number

DATA = Path(os.environ["COSIM_DATA"])
# Each figure's first guess, and the range that is plausible, which counts as four deviations.
GUESSES = {
    "vehicle.gear_efficiency": (0.94, 0.88, 1.0),
    "vehicle.copper_loss_w_per_kn2": (300.0, 50.0, 800.0),
    "vehicle.regen_full_above_kmh": (15.0, 5.0, 40.0),
    "vehicle.cold_rolling_per_k": (0.008, 0.004, 0.014),
    "cabin.body_w_k": (40.0, 20.0, 70.0),
    "cabin.fresh_air_w_k": (45.0, 20.0, 80.0),
    "cabin.blower_rise_per_k": (0.03, 0.0, 0.08),
    "cabin.air_j_k": (30_000.0, 10_000.0, 60_000.0),
    "cabin.interior_j_k": (80_000.0, 30_000.0, 150_000.0),
    "cabin.interior_w_k": (100.0, 40.0, 200.0),
    "cabin.solar_area_m2": (1.0, 0.5, 1.5),
    "cabin.blower_w": (200.0, 50.0, 400.0),
}
GUESS, LOW, HIGH = np.transpose([*GUESSES.values()])
DEVIATION = (HIGH - LOW) / 4
# The misses that weigh alike in the fit: shares of a segment's and a trip's energy, and the cabin.
# A trip's is as large as their scatter, since wind, payload and set point are not given.
SEGMENT_SHARE, TRIP_SHARE, CABIN_K = 0.02, 0.12, 2.0
WARM_UP_S = (60, 120, 300)
NOMINAL_C, ROUNDS = (-17, 23, 35), 3
# The rivals' loads, each as terms of the ambient that are weighted in watts.
MILD_C = 20.0
STEADY_LOADS = {
    "one steady load": lambda ambient_c: [1.0],
    "a steady load that rises with cold and heat": lambda ambient_c: [
        1.0,
        max(MILD_C - ambient_c, 0.0),
        max(ambient_c - MILD_C, 0.0),
    ],
}
CAR = {"car": "bmw-i3"}
# The fit is quicker with no BMS to speak of. Scores are with the default one.
PLAIN = {"controller.name": "none", "predictor.name": "persistence"}


class Outcome(NamedTuple):
    """`misses` are scaled for the fit, and `ambient_c` is a dynamometer's nominal one."""

    misses: np.ndarray
    scores: pd.DataFrame
    ambient_c: int | None = None


def run(keys):
    return cosim.run(cosim.Scenario().with_overrides(CAR | keys)).timeseries


def dynamometer(segments):
    """One test, with no pauses. One that begins from a soak begins full."""
    first, cycles, ambient_c = segments.iloc[0], [*segments["cycle"]], segments["ambient_c"].mean()
    ends_s = np.cumsum([0, *(read_cycle(find_shipped("cycle", c)).time_s[-1] for c in cycles)])
    keys = {
        "drive": {"cycle": cycles[0], "then": [{"cycle": cycle} for cycle in cycles[1:]]},
        "ambient_c": ambient_c,
        "solar_w_m2": 850.0 if "sun" in first["hvac"] else 0.0,
        "cabin.hvac": first["hvac"] != "off",
        "plant.initial_soc": 1.0 if first["start"] == "cold" else 0.6,
    }

    def outcome(figures):
        rows = run(keys | figures)
        used_wh = np.diff(np.interp(ends_s, rows["time_s"], rows["power_w"].cumsum())) / 3600
        share = used_wh / segments["dc_wh"] - 1
        nominal_c = min(NOMINAL_C, key=lambda each: abs(each - ambient_c))
        return Outcome(share.to_numpy() / SEGMENT_SHARE, segments.assign(share=share), nominal_c)

    return outcome


def trip(route, log):
    # The car's own cabin sensor lags, and never reads below 10 °C.
    cabin_c = log["head_driver_c"].dropna() if "head_driver_c" in log else log["cabin_c"]
    cabin_c, is_winter = (log["cabin_c"] if cabin_c.empty else cabin_c), "TripB" in route.name
    used_wh = -np.trapezoid((log["voltage_v"] * log["current_a"]).fillna(0), log["time_s"]) / 3600
    keys = {
        "drive": {"cycle": str(route)},
        "ambient_c": log["ambient_c"].mean(),
        "plant.initial_temperature_c": log["pack_c"].dropna().iloc[0],
        "plant.initial_soc": log["soc_pct"].dropna().iloc[0] / 100,
        "cabin.initial_c": cabin_c.iloc[0],
    }

    def outcome(figures, load_w=None):
        if load_w:
            steady = {"cabin.hvac": False, "vehicle.auxiliary_w": load_w(keys["ambient_c"])}
            figures = figures | steady
        rows = run(keys | figures)
        share = rows["power_w"].sum() / 3600 / used_wh - 1
        cabin_k, pack_k = rows["cabin_c"] - cabin_c, rows["temperature_c"] - log["pack_c"]
        scores = {"winter": is_winter, "share": share}
        scores |= {"cabin_k": (cabin_k**2).mean() ** 0.5, "pack_k": (pack_k**2).mean() ** 0.5}
        warm_up_k = cabin_k.reindex(WARM_UP_S * is_winter).fillna(0)
        return Outcome(np.r_[share / TRIP_SHARE, warm_up_k / CABIN_K], pd.DataFrame([scores]))

    return outcome


def read_trips(folder):
    for name in ("trips_1s", "cabin_trips_1s"):
        with tarfile.open(DATA / "bmw_i3" / f"{name}.tar.xz") as archive:
            archive.extractall(folder / name, filter="data")
    logs = {file.name: pd.read_csv(file) for file in (folder / "cabin_trips_1s").rglob("*.csv")}
    return [trip(file, logs[file.name]) for file in sorted((folder / "trips_1s").rglob("*.csv"))]


def figures_at(deviations):
    values = np.clip(GUESS + DEVIATION * deviations, LOW, HIGH)
    return dict(zip(GUESSES, values.tolist(), strict=True))


def fits(cases, show):
    """By Gauss and Newton. The folds start from the guesses too, and share their slopes."""

    def misses(deviations):
        return np.concatenate([case(PLAIN | figures_at(deviations)).misses for case in cases])

    start, unit = np.zeros(len(GUESSES)), np.eye(len(GUESSES))
    outcomes = [case(PLAIN | figures_at(start)) for case in cases]
    first = np.concatenate([each.misses for each in outcomes])
    ambients_c = np.array([each.ambient_c for each in outcomes for _ in each.misses])
    slopes = np.transpose([(misses(0.5 * step) - first) / 0.5 for step in unit])
    found, bounds = {}, ((LOW - GUESS) / DEVIATION, (HIGH - GUESS) / DEVIATION)
    for left_out in (None, *NOMINAL_C):
        kept = (ambients_c != left_out) | (left_out is None)
        deviations, system = start, np.vstack([slopes[kept], unit])
        for turn in range(ROUNDS):
            now = misses(deviations) if turn else first
            aim = system @ deviations - np.r_[now[kept], deviations]
            deviations = lsq_linear(system, aim, bounds).x
        found[left_out] = figures_at(deviations)
        show(len(found) / (1 + len(NOMINAL_C)))
    return found


def dynamometer_table(tests, found):
    rows = []
    for test in tests:
        shipped = test({})
        left_out = test(found[shipped.ambient_c])
        still_air = test({"vehicle.air_follows_ambient": False})
        for place, segment in shipped.scores.iterrows():
            shares = (each.scores["share"][place] for each in (shipped, left_out, still_air))
            about = f"{segment['test']}, {segment['cycle']}, {segment['start']} start"
            measured = number(segment["ambient_c"], 0), number(segment["dc_wh"], 0)
            rows.append([about, *measured, *(f"{100 * share:+.1f}" for share in shares)])
    errors = "As shipped, %", "Its ambient left out, %", "As shipped, at one air density, %"
    return TextTable(("Segment", "Ambient, °C", "Measured, Wh", *errors), rows)


def fitted_load(trips, terms):
    """The load, as a function of the ambient, that best gives these trips' energy."""

    def load(weights_w):
        return lambda ambient_c: float(weights_w @ terms(ambient_c))

    def shares(weights_w):
        return [case(PLAIN, load(weights_w)).scores["share"][0] for case in trips]

    first_w = np.full(len(terms(MILD_C)), 100.0)
    found = least_squares(shares, first_w, bounds=(0, np.inf), x_scale="jac", diff_step=0.01)
    return load(found.x)


def trip_table(trips):
    rows, fitted, left_out = [], trips[::2], trips[1::2]
    rivals = [
        (f"Left out, {name}", left_out, fitted_load(fitted, terms))
        for name, terms in STEADY_LOADS.items()
    ]
    for label, chosen, load_w in (("Fitted", fitted, None), ("Left out", left_out, None), *rivals):
        scores = pd.concat(case({}, load_w).scores for case in chosen)
        seasons = {"all": scores, "summer": scores[~scores["winter"]]}
        for season, part in (seasons | {"winter": scores[scores["winter"]]}).items():
            percent = 100 * part["share"]
            energy = f"{percent.abs().median():.1f}", f"{percent.mean():+.1f}"
            others = percent.abs().max(), part["cabin_k"].median(), part["pack_k"].median()
            rows.append(
                [f"{label}: {season}", str(len(part)), *energy, *map("{:.1f}".format, others)]
            )
    energy = "Median error in energy, %", "Bias, %", "Worst, %"
    temperatures = "Cabin, median RMS, K", "Pack, median RMS, K"
    return TextTable(("Trips", "Number", *energy, *temperatures), rows)


def figure_table(found):
    shipped = cosim.Scenario().with_overrides(CAR).model_dump()
    rows = []
    for key, (guess, *_) in GUESSES.items():
        table, name = key.split(".")
        values = guess, shipped[table][name], *(figures[key] for figures in found.values())
        rows.append([f"`{key}`", *(f"{float(f'{value:.3g}'):,g}" for value in values)])
    folds = (f"Without {ambient_c} °C" for ambient_c in NOMINAL_C)
    return TextTable(("Figure", "Guess", "Shipped", "Fitted", *folds), rows)


def main():
    segments = pd.read_csv(DATA / "argonne_i3" / "segments.csv")
    tests = [dynamometer(each) for _, each in segments.groupby("test", sort=False)]
    with tempfile.TemporaryDirectory() as folder:
        trips = read_trips(Path(folder))
        with progress_bar("Fitting") as show:
            found = fits([*tests, *trips[::2]], show)
        record("i3_energy", dynamometer_table(tests, found), trip_table(trips), figure_table(found))


if __name__ == "__main__":
    main()
