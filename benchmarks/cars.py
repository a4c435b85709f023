"""Shipped cars, and cars made from a data sheet alone, beside their published figures.

It reads the published ranges and charging curves from COSIM_DATA.
"""

import os
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import tomli_w
from recording import record
from scipy.optimize import curve_fit

import cosim
from cosim.foundations.reporting.style import BLUE, INK, legend_on_top, panels
from cosim.foundations.text_table import TextTable
from cosim.workflows.ambients.charging_time import charge_study
from cosim.workflows.ambients.driving_range import range_study

DATA = Path(os.environ.get("COSIM_DATA", ""), "cars")
PLOT = Path(__file__).parent / "results" / "cars.png"
ID3_KM, ID3_COOLING_H = 428.0, 9.1
SHIPPED_CURVES = {"bmw-i3": "e67dc450", "vw-id3": "d8044adf", "tesla-model3-lr": "7de25a64"}


class Unshipped(NamedTuple):
    """Where it is in the two data files, and the maker's figures that those lack.

    The frontal area is 0.84 of the width times the height.
    """

    curve: tuple[str, str, float]
    sheet: str
    cells_in_series: int
    drag_coefficient: float
    frontal_area_m2: float
    motor_kw: float


# Chosen before any was run. No figure that bears on the range was set by them.
UNSHIPPED = {
    "Hyundai Kona 64 kWh": Unshipped(
        ("Hyundai", "Kona", 64), "kona_electric/2023/kona_electric_long_range", 98, 0.29, 2.37, 150
    ),
    "Peugeot e-208": Unshipped(("Peugeot", "e-208", 45), "e_208/2023/e_208", 108, 0.29, 2.10, 100),
    "Nissan Leaf 40 kWh": Unshipped(("Nissan", "Leaf", 38), "leaf/2023/leaf", 96, 0.28, 2.32, 110),
    "Hyundai Ioniq 5": Unshipped(
        ("Hyundai", "Ioniq 5", 72.6), "ioniq_5/2023/ioniq_5", 180, 0.288, 2.55, 160
    ),
}


def published_minutes(curve: pd.DataFrame) -> float:
    """From 10 to 80 %, without losses."""
    power_kw = np.interp(np.arange(10.05, 80, 0.1), curve["soc_pct"], curve["power_kw"])
    return float(60 * 0.7 * curve["usable_kwh"].iloc[0] * np.mean(1 / power_kw))


def off(ours: float, published: float) -> str:
    return f"{100 * (ours / published - 1):+.1f} %"


def ranges_km(car: str, ambients_c: list[float], *, hvac: bool) -> list[float]:
    scenario = cosim.Scenario.of({"car": car, "cabin.hvac": hvac})
    return list(range_study(scenario, ambients_c).rows["range_km"])


def cooling_h(car: str) -> float:
    """As in the measurement: parked for 18 h, from 30 °C. The air is at 10 °C."""
    keys = {"car": car, "ambient_c": 10, "plant.initial_temperature_c": 30, "plant.period_s": 5}
    keys |= {"drive": {"repeat": 0, "then": [{"rest_s": 18 * 3600}]}, "controller.name": "none"}
    rows = cosim.run(cosim.Scenario.of(keys)).timeseries
    fit = curve_fit(
        lambda hours, tau_h: 10 + 20 * np.exp(-hours / tau_h),
        rows["time_s"] / 3600,
        rows["temperature_c"],
        [5.0],
    )
    return float(fit[0][0])


def id3_table() -> TextTable:
    cold, mild, hot = ranges_km("vw-id3", [-7, 23, 35], hvac=True)
    (official,), tau_h = ranges_km("vw-id3", [23], hvac=False), cooling_h("vw-id3")
    rows = [
        ("WLTC range at 23 °C", f"{mild:.0f} km", "428 km", off(mild, ID3_KM)),
        ("The same without climate control", f"{official:.0f} km", "428 km", off(official, ID3_KM)),
        ("Change at -7 °C", off(cold, mild), "-41 % (AAA, five other cars)", ""),
        ("Change at 35 °C, in the sun", off(hot, mild), "-17 % (the same)", ""),
        (
            "Time constant when parked, which the car's insulation was set by",
            *(f"{tau_h:.1f} h", "9.1 h, measured", off(tau_h, ID3_COOLING_H)),
        ),
    ]
    return TextTable(("", "Ours", "Published", "Off by"), rows, "vw-id3")


def cold_leaf_table(folder: str) -> TextTable:
    """Motoaki et al., Energy Policy 122 (2018): 24 kWh Leafs, whose packs are not conditioned."""
    sheet = {"usable_kwh": 21.0, "cells_in_series": 96, "chemistry": "nmc", "mass_kg": 1520.0}
    sheet |= {"drag_coefficient": 0.29, "frontal_area_m2": 2.3, "motor_kw": 80.0}
    sheet |= {"peak_charge_kw": 46.0, "charge_10_to_80_min": 28.0, "heat_pump": False}
    sheet |= {"cells_in_parallel": 2}
    (file := Path(folder, "leaf.toml")).write_text(
        tomli_w.dumps({"format_version": 1, "data_sheet": sheet}), encoding="utf-8"
    )
    drive = {"repeat": 0, "then": [{"charge_to_soc": 1.0, "longest_charge_s": 1800}]}
    keys = {"car": file, "drive": drive, "plant.initial_soc": 0.1, "plant.cell.mass_kg": 0.8}
    keys |= {"controller.name": "none"}
    base, rows = cosim.Scenario.of(keys), []
    for share in (1.0, 0.7, 0.5):
        tried = base.with_overrides({"limits.cold_charge_share": share})
        cold, mild = (
            cosim.run(tried.with_overrides({"ambient_c": each})).summary["kpis"]["final_soc"]
            for each in (0, 25)
        )
        rows.append((f"{share:g}" + " (ours)" * (tried == base), off(cold, mild)))
    title = (
        "A 24 kWh Leaf's SOC after 30 minutes at 0 °C, against 25 °C. "
        "The published -36 % set our share"
    )
    return TextTable(("limits.cold_charge_share", "Change"), rows, title)


def car_file(name: str, curve: pd.DataFrame, sheet: pd.Series, folder: str) -> str:
    car = UNSHIPPED[name]
    figures = {key: getattr(car, key) for key in Unshipped._fields[2:]} | {
        "usable_kwh": float(curve["usable_kwh"].iloc[0]),
        "chemistry": "nmc",
        "mass_kg": float(sheet["curb_kg"]),
        "peak_charge_kw": float(curve["power_kw"].max()),
        "charge_10_to_80_min": round(published_minutes(curve), 1),
        "heat_pump": False,
    }
    file = Path(folder, f"{name}.toml")
    file.write_text(tomli_w.dumps({"format_version": 1, "data_sheet": figures}), encoding="utf-8")
    return str(file)


def main(folder: str) -> None:
    curves, sheets = (
        pd.read_csv(DATA / f"{each}.csv") for each in ("charge_curves", "data_sheets")
    )
    cars = {name: (name, curves[curves["id"] == key]) for name, key in SHIPPED_CURVES.items()}
    ranges = []
    for name, car in UNSHIPPED.items():
        alike = curves[(curves[["brand", "model", "usable_kwh"]] == car.curve).all(axis=1)]
        curve = alike[alike["id"] == alike["id"].iloc[0]]
        sheet = sheets[sheets["path"].str.endswith(car.sheet)].iloc[0]
        cars[name] = car_file(name, curve, sheet, folder), curve
        ours_km = [ranges_km(cars[name][0], [23], hvac=hvac)[0] for hvac in (True, False)]
        cells = (f"{km:.0f} km, {off(km, sheet['wltp_km'])}" for km in ours_km)
        ranges.append((name, f"{sheet['wltp_km']:.0f} km", *cells))
    figure, axes = panels(2, 4, height_in=5.5)
    charges = []
    for panel, (name, (car, curve)) in zip(axes, cars.items(), strict=False):
        study = charge_study(cosim.Scenario.of({"car": car}), [23, -7])
        (mild, cold), published = study.rows["charging_s"] / 60, published_minutes(curve)
        peaks_kw = study.rows["peak_power_w"][0] / 1000, curve["power_kw"].max()
        times = f"{mild:.1f} min", f"{published:.1f} min", off(mild, published), off(cold, mild)
        charges.append((name, *times, "{:.0f} ({:.0f}) kW".format(*peaks_kw)))
        ours = study.more["curves"].query("ambient_c == 23")
        panel.plot(curve["soc_pct"], curve["power_kw"], "--", color=INK, label="Published")
        panel.plot(100 * ours["soc"], -ours["power_w"] / 1000, color=BLUE, label="Ours, from 23 °C")
        panel.set(title=name, xlabel="SOC (%)", ylabel="kW", ylim=(0, None))
    axes[-1].remove()
    legend_on_top(figure, axes[0])
    figure.savefig(PLOT)
    record(
        "cars",
        id3_table(),
        TextTable(
            ("Car", "Published WLTP", "Ours", "Without climate control, as in the official test"),
            ranges,
            "From a data sheet alone: WLTC range at 23 °C",
        ),
        TextTable(
            ("Car", "At 23 °C", "Published", "Off by", "From -7 °C", "Peak (published)"),
            charges,
            "10 to 80 %, with the curves in [cars.png](cars.png). The published time and peak are "
            "inputs to the cell's sizing, so only the cold time and the curve's shape are "
            "predictions",
        ),
        cold_leaf_table(folder),
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
