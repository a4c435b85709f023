"""The plots of one run."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from controllers.protocols import HORIZONS_S
from cosim.report.style import (
    BLUE,
    GREEN,
    GREY,
    HORIZON_COLOURS,
    INK,
    ORANGE,
    RED,
    SKY,
    legend_above,
    line,
    panels,
    thinned,
)
from cosim.results.columns import forecast_columns
from cosim.results.kpis import outcome_c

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
        forecast, lower, upper = forecast_columns(horizon_s)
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
    legend_above(cells)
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
