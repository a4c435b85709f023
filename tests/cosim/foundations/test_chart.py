"""Charts are drawn by hand, so nothing else puts their marks in the right places."""

import numpy as np
import pytest
from lxml import etree
from PIL import Image

from cosim.foundations.reporting.canvas import text_width_px
from cosim.foundations.reporting.chart import Chart, Event, Panel, Trace
from cosim.foundations.reporting.chart_picture import save_chart


def texts_of(chart, tmp_path):
    save_chart(chart, file := tmp_path / "chart.svg")
    found = etree.parse(file).iter("{*}text")
    return {t.text: [*map(float, t.get("transform")[10:].split(")")[0].split())] for t in found}


@pytest.mark.parametrize("last_tick_s", [1800, 30_000, 800_000])
def test_a_tick_at_the_very_end_keeps_its_whole_label(last_tick_s, tmp_path):
    trace = Trace("Measured", [0, last_tick_s / 1.0099], [3.0, 4.0], "black")
    x_px, _ = texts_of(Chart("Time, s", [Panel("Voltage, V", [trace])]), tmp_path)[
        f"{last_tick_s:,}"
    ]
    assert x_px + text_width_px(f"{last_tick_s:,}") / 2 <= 1100


def test_a_point_lies_at_its_own_ticks_in_both_formats(tmp_path):
    frame = Trace("Frame <&>", [0, 100], [30.0, 40.0], "#000000")
    chart = Chart(
        "Time, s", [Panel("T, °C", [frame, Trace("Dot", [20], [38.0], "#FF0000", "dots")])]
    )
    texts = texts_of(chart, tmp_path)
    save_chart(chart, tmp_path / "chart.png")
    place = round(texts["20"][0]), round(texts["38"][1])
    assert Image.open(tmp_path / "chart.png").getpixel(place) == (255, 0, 0)
    assert {"Frame <&>", "Time, s", "T, °C"} <= texts.keys()


@pytest.mark.parametrize("values", [[], [np.nan] * 3, [5.0] * 3, [0.0, np.inf, 1e-12]])
@pytest.mark.parametrize("style", ["line", "dashed", "area", "dots"])
def test_awkward_signals_are_drawn(values, style, tmp_path):
    trace = Trace("Signal", np.arange(len(values)), values, "#0072B2", style, (values, values))
    chart = Chart("Time, s", [Panel("V", [trace])], [Event("Fault", 1.0, 1.0, "")])
    save_chart(chart, tmp_path / "chart.png")
    assert len(texts_of(chart, tmp_path)) > 4


def test_a_low_panel_has_two_labels_to_give_its_scale(tmp_path):
    trace = Trace("Error", [10, 11], [-440.0, 440.0], "black")
    texts = texts_of(Chart("Time, s", [Panel("Error, mV", [trace], height=0.4)]), tmp_path)
    assert {"−200", "0", "200"} <= texts.keys()
