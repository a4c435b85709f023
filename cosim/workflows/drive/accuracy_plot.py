"""A run's forecasts against their outcomes."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from controllers.protocols import HORIZONS_S
from cosim.foundations.reporting.style import (
    GREY,
    HORIZON_COLOURS,
    INK,
    legend_above,
    line,
    panels,
)
from cosim.foundations.results.columns import forecast_columns
from cosim.foundations.results.run_forecasts import outcome_c

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DOTS = 3000


def accuracy_plot(rows: pd.DataFrame) -> "Figure":
    """Parity above and residuals below, one column for each horizon."""
    count = len(HORIZONS_S)
    figure, axes = panels(2, count, height_in=5.8, laid_out=False)
    figure.subplots_adjust(0.075, 0.085, 0.975, 0.95, wspace=0.3, hspace=0.42)
    for horizon_s, parity, residuals in zip(HORIZONS_S, axes[:count], axes[count:], strict=True):
        forecast_c, actual_c = rows[forecast_columns(horizon_s)[0]], outcome_c(rows, horizon_s)
        scored = np.flatnonzero(forecast_c.notna() & actual_c.notna())
        # A stated height spares Matplotlib the search for one.
        parity.set_title(f"{horizon_s} s ahead", y=1)
        parity.set(xlabel="Actual, °C", ylabel="Forecast, °C")
        residuals.set(xlabel="Time of forecast, s", ylabel="Forecast − actual, K")
        if not scored.size:
            parity.text(0.5, 0.5, "No forecast came due", ha="center", transform=parity.transAxes)
            continue
        colour = HORIZON_COLOURS[horizon_s]
        dots = scored[:: 1 + len(scored) // _MOST_DOTS]
        parity.plot(actual_c.iloc[dots], forecast_c.iloc[dots], ".", markersize=3, color=colour)
        parity.axline((actual_c.iloc[dots[0]],) * 2, slope=1, color=INK, linewidth=0.7)
        made_s = rows["time_s"].iloc[scored]
        persistence_k = (rows["measured_temperature_c"] - actual_c).iloc[scored]
        line(residuals, made_s, persistence_k, color=GREY, label="Persistence")
        error_k = (forecast_c - actual_c).iloc[scored]
        line(residuals, made_s, error_k, color=colour, label="Forecast")
        legend_above(residuals)
    return figure
