"""A run's forecasts against their outcomes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.foundations.reporting.style import (
    GREY,
    HORIZON_COLOURS,
    INK,
    legend_above,
    line,
    panels,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DOTS = 3000


class Outcomes(NamedTuple):
    """For each row of a run."""

    time_s: NDArray[np.float64]
    measured_c: NDArray[np.float64]
    forecast_c: NDArray[np.float64]
    actual_c: NDArray[np.float64]


def accuracy_plot(by_horizon_s: Mapping[int, Outcomes]) -> "Figure":
    """Parity above and residuals below, one column for each horizon."""
    count = len(by_horizon_s)
    figure, axes = panels(2, count, height_in=5.8, laid_out=False)
    figure.subplots_adjust(0.075, 0.085, 0.975, 0.95, wspace=0.3, hspace=0.42)
    for horizon_s, parity, residuals in zip(by_horizon_s, axes[:count], axes[count:], strict=True):
        time_s, measured_c, forecast_c, actual_c = by_horizon_s[horizon_s]
        scored = np.flatnonzero(~np.isnan(forecast_c + actual_c))
        # A stated height spares Matplotlib the search for one.
        parity.set_title(f"{horizon_s} s ahead", y=1)
        parity.set(xlabel="Actual, °C", ylabel="Forecast, °C")
        residuals.set(xlabel="Time of forecast, s", ylabel="Forecast − actual, K")
        if not scored.size:
            parity.text(0.5, 0.5, "No forecast came due", ha="center", transform=parity.transAxes)
            continue
        colour = HORIZON_COLOURS[horizon_s]
        dots = scored[:: 1 + len(scored) // _MOST_DOTS]
        parity.plot(actual_c[dots], forecast_c[dots], ".", markersize=3, color=colour)
        parity.axline((actual_c[dots[0]],) * 2, slope=1, color=INK, linewidth=0.7)
        made_s = time_s[scored]
        persistence_k = (measured_c - actual_c)[scored]
        line(residuals, made_s, persistence_k, color=GREY, label="Persistence")
        error_k = (forecast_c - actual_c)[scored]
        line(residuals, made_s, error_k, color=colour, label="Forecast")
        legend_above(residuals)
    return figure
