"""A map of the pack over time: which elements run hot, empty or low."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cosim.foundations.reporting.style import panels

_MAPS = (
    ("temperature_c", "Temperature, K", 1),
    ("soc", "SOC, points", 100),
    ("voltage_v", "Voltage, mV", 1000),
)
_MOST_MOMENTS = 1000


def pack_map(cells: pd.DataFrame) -> Figure:
    count = int(cells["cell"].max())
    figure, axes = panels(len(_MAPS), height_in=6.5, share_x=True)
    for drawn, (column, label, scale) in zip(axes, _MAPS, strict=True):
        values = scale * cells[column].to_numpy().reshape(-1, count)
        apart = (values - values.mean(axis=1, keepdims=True))[:: 1 + len(values) // _MOST_MOMENTS]
        widest = float(np.abs(apart).max()) or 1.0
        image = drawn.imshow(
            apart.T,
            cmap="RdBu_r",
            vmin=-widest,
            vmax=widest,
            aspect="auto",
            origin="lower",
            interpolation="nearest",
            extent=(0, max(1.0, float(cells["time_s"].max())), 0.5, count + 0.5),
        )
        figure.colorbar(image, ax=drawn, label=f"{label}\nfrom the mean", pad=0.01)
        drawn.grid(visible=False)
        drawn.set_ylabel("Element")
        drawn.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes[-1].set_xlabel("Time, s")
    return figure
