"""A cell's measured capacity, and its forecast."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from controllers.health.rul.fade import Fade
from cosim.foundations.reporting.style import BLUE, INK, RED, legend_above, panels
from cosim.workflows.health.history import History


def fade_plot(history: History, fade: Fade | None, fleet: Sequence[History]) -> Figure:
    figure, (panel,) = panels(1, height_in=3.8)
    percents, end_percent = 100 * history.soh, 100 * history.end_of_life
    panel.plot(history.cycles, percents, ".", color=INK, markersize=3, label="Measured")
    panel.axhline(end_percent, color=RED, linestyle="--", linewidth=1, label="End of life")
    if fade and fade.rul_cycles and fade.interval_cycles:
        low, high = history.cycles[-1] + np.array(fade.interval_cycles)
        high = min(high, history.cycles[-1] + 3 * fade.rul_cycles)
        cycle, *health = fade.path[fade.path[:, 0] <= 1.05 * high].T
        if len(cycle) > 1:
            panel.plot(cycle, 100 * health[0], color=BLUE, label="Forecast")
        else:
            end = history.cycles[-1] + fade.rul_cycles
            panel.plot(end, end_percent, "o", color=BLUE, ms=8, label="Forecast")
        band = "90 % interval of the capacity" if len(cycle) > 1 else None
        panel.fill_between(
            cycle, 100 * health[1], 100 * health[2], color=BLUE, alpha=0.15, lw=0, label=band
        )
        panel.plot(
            [low, high],
            [end_percent] * 2,
            "|-",
            color=BLUE,
            lw=3,
            ms=10,
            label="90 % interval of the end",
        )
        panel.set_ylim(min(end_percent - 5, percents.min() - 1), percents.max() + 1)
    # The fleet is drawn behind, and does not set the scale.
    panel.set(xlim=panel.get_xlim(), ylim=panel.get_ylim())
    for n, other in enumerate(fleet):
        label = None if n else "The fleet"
        panel.plot(
            other.cycles, 100 * other.soh, color=INK, alpha=0.15, lw=0.6, zorder=1, label=label
        )
    panel.set(xlabel="Cycle", ylabel="Capacity, % of rated")
    legend_above(panel)
    return figure
