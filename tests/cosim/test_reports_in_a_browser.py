"""Every kind of report, offline in a real browser and under a real pointer."""

import browser as chromium
import numpy as np
import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.support.ui import WebDriverWait

import cosim
from cosim.foundations.reporting.chart import Chart, Panel, Trace, spans
from cosim.foundations.reporting.page import Page, Picture, Section

pytestmark = pytest.mark.skipif(
    not (chromium.BROWSER and chromium.DRIVER), reason="needs Chromium and chromedriver"
)

HOSTILE = "</script><script>document.title='ran'</script><img src=x> $\\bad{ η"
DAY = ["commuter", "--set=ageing.sei_rate=60", "--set=plant.period_s=20", "--set=life.seasonal_k=0"]
DAY += ["--set=predictor.name=persistence", "--set=life.horizon_days=3", "--set=life.daily_km=10"]
SHORT = ["--set=drive.repeat=1", "--set=plant.period_s=5", "--set=ambient_c=44", "--workers=1"]
PLOTS = "[...document.querySelectorAll('.js-plotly-plot')]"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    started = chromium.start(tmp_path_factory.mktemp("profile"))
    yield started
    started.quit()


@pytest.fixture(scope="module")
def drive(tmp_path_factory, scenario):
    folder = tmp_path_factory.mktemp("drive")
    faults = [{"kind": "drift", "start_s": 200.0}]
    keys = {"name": HOSTILE, "description": HOSTILE, "faults": faults}
    cosim.run(scenario(ambient_c=44.0, plant__capacity_ah=50, **keys)).save(folder)
    return folder


@pytest.fixture(
    params=["run", "compare", "validate", "evaluate", "life", "lives", "sweep", "health", "ageing"]
)
def report(request, cli, drive, tmp_path):
    (tmp_path / "fade.csv").write_text(
        "cycle,capacity_ah\n" + "".join(f"{n},{2 - 0.002 * n}\n" for n in range(1, 80))
    )
    (tmp_path / "shelf.csv").write_text(
        "temperature_c,storage_soc,days,capacity_ah\n25,0.5,0,5\n25,0.5,300,4.85\n"
    )
    target = "--set=controller.life_target_cycles=99"
    commands = {
        "compare": ["compare", "--controllers=none,predictive", "--no-tune", *SHORT],
        "validate": [
            "validate",
            drive / "timeseries.csv",
            "--cell=lg-m50",
            "--series=96",
            "--parallel=10",
        ],
        "evaluate": ["evaluate", drive],
        "life": ["life", *DAY, target],
        "lives": ["life", *DAY, target, "--compare", "--workers=1"],
        "sweep": ["sweep", "--vary=seed=1,2", *SHORT],
        "health": ["health", tmp_path / "fade.csv"],
        "ageing": ["validate", tmp_path / "shelf.csv", "--cell=lg-m50"],
    }
    if request.param == "run":
        return drive / "report.html", True
    done = cli(*commands[request.param], "--out", tmp_path / "out")
    assert done.status == 0, done.err
    return tmp_path / "out" / "report.html", request.param not in ("sweep", "health", "ageing")


def signal_plots(browser):
    return browser.execute_script(f"return {PLOTS}.filter(plot => plot.signals)")


def ranges(browser):
    return np.array(browser.execute_script(f"return {PLOTS}.map(p => p._fullLayout.xaxis.range)"))


def point_at(browser, plot):
    area = plot.find_element("css selector", ".nsewdrag")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", area)
    return ActionChains(browser).move_to_element(area)


def soon(browser, condition):
    return WebDriverWait(browser, 30, 0.1).until(lambda _: condition())


@pytest.mark.slow
def test_it_fits_zooms_as_one_and_shows_values(browser, report):
    file, has_charts = report
    for width in (360, 1400):
        chromium.show(browser, file, width)
        root = "document.documentElement"
        assert browser.execute_script(f"return {root}.scrollWidth - {root}.clientWidth") == 0
        assert min(browser.execute_script("return [...document.images].map(i => i.naturalWidth)"))
    plots = signal_plots(browser)
    assert bool(plots) == has_charts
    if plots:
        whole = ranges(browser)
        point_at(browser, plots[0]).move_by_offset(3, 0).perform()
        for plot in plots[:2]:
            soon(browser, lambda p=plot: any(map(str.isdigit, hover_text(p))))
        point_at(browser, plots[0]).click_and_hold().move_by_offset(60, 0).move_by_offset(
            60, 0
        ).release().perform()
        soon(browser, lambda: (np.ptp(ranges(browser), axis=1) < np.ptp(whole, axis=1) / 4).all())
        assert not np.ptp(ranges(browser), axis=0).any()
        point_at(browser, plots[-1]).double_click().perform()
        soon(browser, lambda: np.allclose(ranges(browser), whole))
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


def hover_text(plot):
    return plot.find_element("css selector", ".hoverlayer").get_attribute("textContent")


@pytest.mark.slow
def test_events_are_marked_traces_toggle_and_text_stays_text(browser, drive):
    chromium.show(browser, drive / "report.html", 1400)
    assert browser.find_element("css selector", "h1").get_attribute("textContent") == HOSTILE
    assert browser.title.startswith(HOSTILE)
    kinds = browser.execute_script(f"return {PLOTS}[0].data.map(trace => trace.name)")
    assert set(kinds) == {"Derating", "Fault", "Supervisor", "Warning"}
    plot = signal_plots(browser)[0]
    ActionChains(browser).click(plot.find_element("css selector", ".legendtoggle")).perform()
    hidden = "return arguments[0].data.some(trace => trace.visible == 'legendonly')"
    soon(browser, lambda: browser.execute_script(hidden, plot))


@pytest.mark.slow
def test_a_lone_peak_survives_thinning_and_zooming_brings_back_every_point(browser, tmp_path):
    time_s = np.arange(36_000.0)
    values = np.random.default_rng(0).standard_normal(len(time_s))
    values[12_345] = 50.0
    label = '<a href="x">link</a>'
    traces = [Trace(label, time_s, values, "#000000"), Trace("other", time_s, -values, "#999999")]
    chart = Chart("Time, s", [Panel(label, traces)], spans("Derating", time_s, values > 1, label))
    picture = Picture.saved(chart, tmp_path, "long", "")
    Page("", "", [Section("", pictures=[picture])]).write(tmp_path)
    chromium.show(browser, tmp_path / "report.html", 1400)
    (plot,) = signal_plots(browser)
    shown = "return arguments[0].data[0].y"
    assert (max(browser.execute_script(shown, plot)), len(chart.events)) == (50, 150)
    assert len(browser.execute_script(shown, plot)) < 3000
    assert not browser.find_elements("css selector", ".chart svg a")
    browser.execute_script("Plotly.relayout(arguments[0], {'xaxis.range': [100.5, 199.5]})", plot)
    soon(browser, lambda: len(browser.execute_script(shown, plot)) == 101)
    np.testing.assert_allclose(browser.execute_script(shown, plot), values[100:201], atol=1e-3)
