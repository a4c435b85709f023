"""A map of the pack over time: which elements run hot, empty or low."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from cosim.foundations.reporting.chart import Chart, Panel, Trace
from cosim.foundations.reporting.page import Picture
from cosim.foundations.reporting.style import INK, panels
from cosim.workflows.drive.charts import TIME

_MAPS = (
    ("temperature_c", "Temperature, K", 1),
    ("soc", "SOC, points", 100),
    ("voltage_v", "Voltage, mV", 1000),
)
_MOST_MOMENTS, _ELEMENTS_A_PANEL, _TALLEST = 400, 36, 3.0


def pack_maps(cells: pd.DataFrame, folder: Path) -> Picture:
    count = int(cells["cell"].max())
    kept = slice(None, None, 1 + len(cells) // count // _MOST_MOMENTS)
    time_s, height = cells["time_s"].to_numpy()[::count][kept], count / _ELEMENTS_A_PANEL
    height, maps = min(max(height, 0.8), _TALLEST), []
    figure, axes = panels(len(_MAPS), height_in=1 + 1.6 * height * len(_MAPS), share_x=True)
    for drawn, (column, label, scale) in zip(axes, _MAPS, strict=True):
        values = scale * cells[column].to_numpy().reshape(-1, count)[kept]
        apart = (values - values.mean(axis=1, keepdims=True)).T
        widest = float(np.abs(apart).max()) or 1.0
        image = drawn.imshow(
            apart,
            cmap="RdBu_r",
            vmin=-widest,
            vmax=widest,
            aspect="auto",
            origin="lower",
            interpolation="nearest",
            extent=(0, max(1.0, float(time_s[-1])), 0.5, count + 0.5),
        )
        figure.colorbar(image, ax=drawn, label=f"{label}\nfrom the mean", pad=0.01)
        drawn.grid(visible=False)
        drawn.set_ylabel("Element")
        drawn.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        quantity, unit = label.split(", ")
        named = f"{quantity} (±{widest:.2g} {unit}) of element"
        maps.append(Panel(named, [Trace(label, time_s, apart, INK, "map")], height))
    axes[-1].set_xlabel(TIME)
    caption = (
        "Each element against the mean of all: red is above it, and blue below. The coolant meets "
        "element 1 first."
    )
    return replace(Picture.saved(figure, folder, "pack_map", caption), chart=Chart(TIME, maps))
