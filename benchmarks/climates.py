"""Derive the built-in climates from the typical years under COSIM_DATA, and say what they lose."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from recording import record

from cosim.foundations.files.weather import MONTH_STARTS, read_weather
from cosim.foundations.text_table import TextTable

SHIPPED = Path(__file__).parents[1] / "scenarios" / "weather"


def main() -> None:
    rows = []
    for source in sorted(Path(os.environ["COSIM_DATA"], "weather").glob("*.csv")):
        year, name = pd.read_csv(source), source.stem.replace("_", "-")
        hours = year.pop("hour")
        year["month"] = np.searchsorted(MONTH_STARTS, (hours - 1) // 24, side="right")
        year["hour"] = (hours - 1) % 24 + 1
        days = year.groupby(["month", "hour"]).mean().round({"ambient_c": 1, "solar_w_m2": 0})
        days.to_csv(SHIPPED / f"{name}.csv", float_format="%g", lineterminator="\n")
        whole, ours = read_weather(source), read_weather(SHIPPED / f"{name}.csv")
        misses_k = np.interp(whole.time_s, ours.time_s, ours.ambient_c) - whole.ambient_c
        pairs = [
            [f"{each.ambient_c.mean():.1f}" for each in (ours, whole)],
            [f"{each.ambient_c.min():.0f} to {each.ambient_c.max():.0f}" for each in (ours, whole)],
            [f"{each.solar_w_m2.mean():.0f}" for each in (ours, whole)],
        ]
        rms_k = np.sqrt(np.mean(misses_k**2))
        rows.append([name, *(f"{a} ({b})" for a, b in pairs), f"{rms_k:.1f}"])
    headers = "Climate", "Mean, °C", "Extremes, °C", "Mean sun, W/m²", "Hourly RMS difference, K"
    record("climates", TextTable(headers, rows, "Built-in climates (and their typical years)"))


if __name__ == "__main__":
    main()
