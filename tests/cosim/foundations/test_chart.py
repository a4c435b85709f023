"""Charts are laid out by hand, so nothing else keeps their text inside the picture."""

import pytest

from cosim.foundations.reporting.chart import Chart, Panel, Trace


@pytest.mark.parametrize("last_tick_s", [1750, 30_000, 800_000])
def test_a_tick_at_the_very_end_keeps_its_whole_label(last_tick_s):
    # The axis runs 5 % past the data.
    trace = Trace("Measured", [0, last_tick_s / 1.0499], [3.0, 4.0], "black")
    figure = Chart("Time, s", [Panel("Voltage, V", [trace])]).figure()
    figure.draw_without_rendering()
    labels = {label.get_text(): label for label in figure.axes[0].get_xticklabels()}
    assert labels[str(last_tick_s)].get_window_extent().x1 <= figure.bbox.x1
