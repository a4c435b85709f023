"""The plots of one run."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from controllers.protocols import HORIZONS_S
from cosim.foundations.reporting.style import (
    BLUE,
    GREEN,
    GREY,
    HORIZON_COLOURS,
    INK,
    ORANGE,
    RED,
    SERIES,
    SKY,
    legend_above,
    line,
    panels,
    thinned,
)
from cosim.foundations.results.columns import forecast_columns
from cosim.foundations.results.run_forecasts import outcome_c

_MOST_DOTS = 3000


def drive_plot(rows: pd.DataFrame) -> Figure:
    figure, (speed, power) = panels(2, height_in=4.8, share_x=True)
    minutes = rows["time_s"] / 60
    line(speed, minutes, rows["speed_target_kmh"], color=ORANGE, label="Target")
    line(speed, minutes, rows["speed_kmh"], color=BLUE, label="Driven")
    speed.set_ylabel("Speed, km/h")
    line(power, minutes, rows["power_request_w"] / 1000, color=ORANGE, label="Requested")
    line(power, minutes, rows["power_w"] / 1000, color=BLUE, label="Delivered")
    for label, colour, shown in (
        ("Regeneration", GREEN, rows["phase"] != "charge"),
        ("Charging", SKY, rows["phase"] == "charge"),
    ):
        taken_in_kw = rows["power_w"].clip(upper=0).where(shown, 0) / 1000
        if taken_in_kw.any():
            power.fill_between(*thinned(minutes, taken_in_kw), color=colour, lw=0, label=label)
    power.set(ylabel="Pack power, kW", xlabel="Time, min")
    legend_above(speed)
    legend_above(power)
    return figure


def electrical_plot(rows: pd.DataFrame) -> Figure:
    figure, axes = panels(3, height_in=5.0, share_x=True)
    signals = {
        "Voltage, V": rows["voltage_v"],
        "Current, A": rows["current_a"],
        "SOC, %": 100 * rows["soc"],
    }
    for panel, (label, values) in zip(axes, signals.items(), strict=True):
        line(panel, rows["time_s"] / 60, values, color=BLUE)
        panel.set_ylabel(label)
    axes[-1].set_xlabel("Time, min")
    return figure


def thermal_plot(rows: pd.DataFrame, limit_c: float) -> Figure:
    figure, (cells, actions) = panels(2, height_in=6.0, share_x=True)
    cells.get_gridspec().set_height_ratios([2.3, 1])  # type: ignore[union-attr]
    minutes = rows["time_s"] / 60
    for horizon_s in reversed(HORIZONS_S):
        forecast, lower, upper, _ = forecast_columns(horizon_s)
        made = rows[rows[forecast].notna() & outcome_c(rows, horizon_s).notna()]
        if made.empty:
            continue
        colour = HORIZON_COLOURS[horizon_s]
        label = f"{horizon_s} s forecast"
        line(cells, (made["time_s"] + horizon_s) / 60, made[forecast], color=colour, label=label)
        band = made.iloc[:: 1 + len(made) // _MOST_DOTS]
        due_min = (band["time_s"] + horizon_s) / 60
        cells.fill_between(due_min, band[lower], band[upper], color=colour, alpha=0.15, lw=0)
    line(cells, minutes, rows["temperature_c"], color=INK, linewidth=1.5, label="Cells")
    if (rows["measured_temperature_c"] - rows["temperature_c"]).abs().max() > 1:
        line(cells, minutes, rows["measured_temperature_c"], color=GREY, label="Sensor")
    if rows["coolant_c"].notna().any():
        line(cells, minutes, rows["coolant_c"], color=SKY, label="Coolant")
    cells.axhline(limit_c, color=RED, linestyle="--", linewidth=1, label="Limit")
    cells.set_ylabel("Temperature, °C")
    for column, colour, label in (
        ("cooling", BLUE, "Cooling"),
        ("heating", RED, "Heating"),
        ("derate", ORANGE, "Power allowed (derate)"),
    ):
        line(actions, minutes[1:], rows[column][1:], color=colour, label=label)
    actions.set(ylabel="Command, 0 to 1", xlabel="Time, min", ylim=(-0.05, 1.05))
    legend_above(cells, 7)
    legend_above(actions)
    return figure


def accuracy_plot(rows: pd.DataFrame) -> Figure:
    """Parity above and residuals below, one column for each horizon."""
    count = len(HORIZONS_S)
    figure, axes = panels(2, count, height_in=5.8)
    for horizon_s, parity, residuals in zip(HORIZONS_S, axes[:count], axes[count:], strict=True):
        forecast_c, actual_c = rows[forecast_columns(horizon_s)[0]], outcome_c(rows, horizon_s)
        scored = np.flatnonzero(forecast_c.notna() & actual_c.notna())
        parity.set(title=f"{horizon_s} s ahead", xlabel="Actual, °C", ylabel="Forecast, °C")
        residuals.set(xlabel="Time of forecast, min", ylabel="Forecast − actual, K")
        if not scored.size:
            parity.text(0.5, 0.5, "No forecast came due", ha="center", transform=parity.transAxes)
            continue
        colour = HORIZON_COLOURS[horizon_s]
        dots = scored[:: 1 + len(scored) // _MOST_DOTS]
        parity.plot(actual_c.iloc[dots], forecast_c.iloc[dots], ".", markersize=3, color=colour)
        parity.axline((actual_c.iloc[dots[0]],) * 2, slope=1, color=INK, linewidth=0.7)
        minutes = rows["time_s"].iloc[scored] / 60
        persistence_k = (rows["measured_temperature_c"] - actual_c).iloc[scored]
        line(residuals, minutes, persistence_k, color=GREY, label="Persistence")
        error_k = (forecast_c - actual_c).iloc[scored]
        line(residuals, minutes, error_k, color=colour, label="Forecast")
        legend_above(residuals)
    return figure


def care_plot(rows: pd.DataFrame, target_cycles: float) -> Figure:
    figure, (life, care) = panels(2, height_in=3.8, share_x=True)
    line(life, rows["time_s"] / 60, rows["rul_cycles"], color=BLUE, label="Forecast")
    life.axhline(target_cycles, color=RED, linestyle="--", linewidth=1, label="Target")
    life.set_ylabel("RUL, cycles")
    line(care, rows["time_s"] / 60, rows["life_care"], color=BLUE)
    care.set(ylabel="Care, 0 to 1", xlabel="Time, min", ylim=(-0.05, 1.05))
    legend_above(life)
    return figure


def spread_plot(rows: pd.DataFrame) -> Figure:
    figure, axes = panels(3, height_in=5.6, share_x=True)
    for panel, (name, label, scale) in zip(
        axes,
        (
            ("temperature_c", "Temperature, °C", 1),
            ("soc", "SOC, %", 100),
            ("voltage_v", "From the mean, mV", 1000),
        ),
        strict=True,
    ):
        groups = scale * rows.filter(regex=rf"^group_\d+_{name}$")
        groups = groups.sub(groups.mean(axis=1), axis=0) if name == "voltage_v" else groups
        for number, (column, colour) in enumerate(zip(groups, cycle(SERIES)), start=1):
            line(panel, rows["time_s"] / 60, groups[column], color=colour, label=f"Group {number}")
        panel.set_ylabel(label)
    legend_above(axes[0], 8)
    axes[-1].set_xlabel("Time, min")
    return figure
