"""A car's thermal system in the report: its circuit, and where the energy went."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cosim.foundations.reporting.style import BLUE, GREY, INK, RED, SKY, legend_above, panels

Point = tuple[float, float]


class _Box(NamedTuple):
    """It is drawn if the run has its `column`."""

    label: str
    column: str
    at: Point


class _Arrow(NamedTuple):
    """An end that is no box lies outside the system."""

    label: str
    column: str
    start: Point
    end: Point


_BOXES = (
    _Box("Cells", "temperature_c", (1.6, 1.5)),
    _Box("Coolant", "coolant_c", (5.0, 1.5)),
    _Box("Drivetrain", "drivetrain_c", (1.6, 3.7)),
    _Box("Compressor", "compressor_load", (8.4, 3.7)),
    _Box("Cabin", "cabin_c", (5.0, 5.9)),
)
_ARROWS = (
    _Arrow("Made in the cells", "heat_w", (-0.7, 1.5), (0.9, 1.5)),
    _Arrow("To the air", "housing_loss_w", (1.6, 1.1), (1.6, -0.1)),
    _Arrow("Cold plate", "plate_w", (2.3, 1.5), (4.3, 1.5)),
    _Arrow("Heater", "pack_heater_w", (3.6, -0.1), (4.5, 1.1)),
    _Arrow("Radiator", "radiator_heat_w", (5.0, 1.1), (5.0, -0.1)),
    _Arrow("To the air", "coolant_loss_w", (5.5, 1.1), (6.4, -0.1)),
    _Arrow("Chiller", "chiller_heat_w", (5.7, 1.3), (8.8, 3.3)),
    _Arrow("Heat pump", "heat_pump_to_pack_w", (7.7, 3.4), (5.2, 1.9)),
    _Arrow("Losses", "drivetrain_heat_w", (-0.7, 3.7), (0.9, 3.7)),
    _Arrow("To the air", "drivetrain_to_air_w", (1.3, 4.1), (0.4, 5.3)),
    _Arrow("Waste heat", "waste_to_pack_w", (2.3, 3.4), (4.6, 1.9)),
    _Arrow("Waste heat", "waste_to_heat_pump_w", (2.3, 3.7), (7.7, 3.7)),
    _Arrow("Waste heat", "waste_to_cabin_w", (2.3, 4.0), (4.6, 5.5)),
    _Arrow("Evaporator", "evaporator_heat_w", (5.7, 6.1), (8.8, 4.1)),
    _Arrow("Heat pump", "heat_pump_to_cabin_w", (7.7, 4.0), (5.2, 5.5)),
    _Arrow("Sun and people", "cabin_gain_w", (2.3, 5.9), (4.3, 5.9)),
    _Arrow("Heater", "cabin_heater_w", (3.6, 7.5), (4.6, 6.3)),
    _Arrow("To the air", "cabin_loss_w", (5.4, 6.3), (6.4, 7.5)),
)
_THERMAL_LOADS = {
    "Climate control": "hvac_power_w",
    "Cooling the pack": "cooling_power_w",
    "Heating the pack": "heating_power_w",
}


def circuit_plot(rows: pd.DataFrame) -> Figure:
    """Each arrow has its net heat over the run, and points the way that this went."""
    figure, (panel,) = panels(1, height_in=5.6)
    panel.set(xlim=(-0.8, 9.4), ylim=(-0.2, 7.6))
    panel.set_axis_off()
    for label, column, (x, y) in _BOXES:
        if column in rows:
            values = rows[column]
            note = f"{values.iloc[0]:.0f} to {values.iloc[-1]:.0f} °C"
            if not column.endswith("_c"):
                note = f"at most {100 * values.max():.0f} % load"
            panel.fill_between(
                (x - 0.7, x + 0.7), y - 0.4, y + 0.4, facecolor=(BLUE, 0.12), edgecolor=BLUE
            )
            panel.text(x, y + 0.13, label, ha="center", va="center", weight="bold")
            panel.text(x, y - 0.18, note, ha="center", va="center", fontsize=8.5)
    heats_wh = {arrow: _wh(rows, rows[arrow.column]) for arrow in _ARROWS if arrow.column in rows}
    for arrow, heat_wh in heats_wh.items():
        _draw(panel, arrow, heat_wh, max(map(abs, heats_wh.values())))
    return figure


def _draw(panel: Axes, arrow: _Arrow, heat_wh: float, most_wh: float) -> None:
    is_used = abs(heat_wh) >= 0.5
    start, end, label = arrow.start, arrow.end, arrow.label
    if is_used and heat_wh < 0:
        start, end, label = end, start, label.replace("To the air", "From the air")
    width = 1 + 4 * math.sqrt(abs(heat_wh) / most_wh) if is_used else 0.6
    style = {"arrowstyle": "-|>", "color": RED if is_used else GREY, "linewidth": width}
    panel.annotate("", end, start, arrowprops=style)
    panel.text(
        (start[0] + end[0]) / 2,
        (start[1] + end[1]) / 2,
        f"{label}\n{abs(heat_wh):,.0f} Wh" if is_used else label,
        ha="center",
        va="center",
        fontsize=8.5,
        color=INK if is_used else GREY,
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 1.5},
    )


def energy_uses_wh(rows: pd.DataFrame, auxiliary_w: float) -> pd.DataFrame:
    """What each use took from the pack, and from a charger."""
    charging = rows["phase"] == "charge"
    uses_w = {label: rows[name] for label, name in _THERMAL_LOADS.items() if name in rows}
    # A measured load has no speed, and says nothing of what it went to.
    if rows["speed_kmh"].any():
        uses_w["Auxiliaries"] = auxiliary_w * (rows["phase"] == "drive")
        uses_w["Friction brakes"] = rows["friction_brake_w"]
        rest = "Driving"
        if "drivetrain_heat_w" in rows:
            uses_w["Drivetrain losses"] = rows["drivetrain_heat_w"].shift(-1, fill_value=0.0)
            rest = "Air, tyres and climbing"
        uses_w[rest] = (rows["power_w"] - sum(uses_w.values())).mask(charging, 0.0)
    if "heat_w" in rows:
        uses_w["Heat in the cells"] = rows["heat_w"]
    found = {
        label: (_wh(rows, watts.mask(charging, 0.0)), _wh(rows, watts.where(charging, 0.0)))
        for label, watts in uses_w.items()
    }
    return pd.DataFrame(found, index=["From the pack", "From the charger"]).T


def energy_plot(uses_wh: pd.DataFrame) -> Figure:
    totals_wh = uses_wh.sum(axis=1).sort_values()
    figure, (panel,) = panels(1, height_in=1.0 + 0.3 * len(uses_wh))
    left_wh = np.zeros(len(totals_wh))
    for (source, each_wh), colour in zip(
        uses_wh.loc[totals_wh.index].items(), (BLUE, SKY), strict=True
    ):
        if each_wh.any():
            panel.barh(totals_wh.index, each_wh, left=left_wh, color=colour, label=source)
            left_wh = left_wh + each_wh.to_numpy()
    for place, total_wh in enumerate(totals_wh):
        panel.text(max(total_wh, 0.0), place, f" {total_wh:,.0f}", va="center", fontsize=9)
    panel.set(xlabel="Energy, Wh")
    panel.set_xlim(right=1.08 * max(totals_wh.max(), 1.0))
    if uses_wh["From the charger"].any():
        legend_above(panel)
    return figure


def _wh(rows: pd.DataFrame, watts: pd.Series) -> float:
    return float((watts * rows["time_s"].diff()).sum()) / 3600
