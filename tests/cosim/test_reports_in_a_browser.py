"""Every kind of report, offline in a real browser and under a mouse, a keyboard and a finger."""

import re
import xml.etree.ElementTree as ET

import browser as chromium
import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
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
SHORT = ["--set=drive.repeat=1", "--set=plant.period_s=5", "--workers=1"]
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


KINDS = ["run", "compare", "validate", "evaluate", "life", "lives", "sweep", "health", "ageing"]


@pytest.fixture
def report(request, cli, drive, tmp_path):
    """A report of the kind asked for, and what the terminal said."""
    (tmp_path / "fade.csv").write_text(
        "cycle,capacity_ah\n" + "".join(f"{n},{2 - 0.002 * n}\n" for n in range(1, 80))
    )
    (tmp_path / "shelf.csv").write_text(
        "temperature_c,storage_soc,days,capacity_ah\n25,0.5,0,5\n25,0.5,300,4.85\n"
    )
    target = "--set=controller.life_target_cycles=99"
    commands = {
        "compare": [
            "compare",
            "--controllers=none,predictive",
            "--no-tune",
            *SHORT,
            "--set=ambient_c=44",
        ],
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
        "sweep": ["sweep", "--vary=ambient_c=20,48,30", *SHORT],
        "health": ["health", tmp_path / "fade.csv"],
        "ageing": ["validate", tmp_path / "shelf.csv", "--cell=lg-m50"],
    }
    if request.param == "run":
        return drive / "report.html", None
    done = cli(*commands[request.param], "--out", tmp_path / "out")
    assert done.status == 0, done.err
    return tmp_path / "out" / "report.html", done.out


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


def found(browser, selector):
    return browser.find_elements("css selector", selector)


def readouts(browser):
    return [each.text for each in found(browser, ".readout") if each.text.startswith("At ")]


def button(browser, label):
    return found(browser, f".tools button[aria-label='{label}']")[0]


def share_in_view(browser, whole):
    return np.ptp(ranges(browser)[0]) / np.ptp(whole[0])


def touch(browser, element, *moves):
    """A finger lands on the middle of `element`, moves by each (x, y) and lifts."""
    middle = (
        "const b = arguments[0].getBoundingClientRect(); return [b.x + b.width/2, b.y + b.height/2]"
    )
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
    places = np.cumsum([browser.execute_script(middle, element), *moves], axis=0).tolist()
    for n, (x, y) in enumerate(places):
        event = {"type": "touchMove" if n else "touchStart", "touchPoints": [{"x": x, "y": y}]}
        browser.execute_cdp_cmd("Input.dispatchTouchEvent", event)
    browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


@pytest.mark.slow
@pytest.mark.parametrize("report", KINDS, indirect=True)
def test_it_opens_with_the_terminals_verdict_and_fits_a_narrow_window(browser, report):
    file, printed = report
    chromium.show(browser, file, 1280, 720)
    verdict = found(browser, ".verdict")[0]
    assert verdict.rect["y"] + verdict.rect["height"] < 720
    assert len(verdict.text.split()) > 10
    for paragraph in verdict.text.splitlines() if printed else ():
        assert paragraph in " ".join(printed.split())
    chromium.show(browser, file, 360)
    chromium.open_every_part(browser)
    root = "document.documentElement"
    assert browser.execute_script(f"return {root}.scrollWidth - {root}.clientWidth") == 0
    assert min(browser.execute_script("return [...document.images].map(i => i.naturalWidth)"))
    links = [each.get_dom_attribute("href") for each in found(browser, "a:not([href^='#'])")]
    assert [link for link in links if not (file.parent / link).is_file()] == []
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


@pytest.mark.slow
def test_a_mouse_reads_one_moment_with_units_and_zooms_every_panel(browser, drive):
    chromium.show(browser, drive / "report.html", 1400)
    plots, whole = signal_plots(browser), ranges(browser)
    heights = "return arguments[0]._fullLayout.yaxis.range"
    whole_k = np.ptp(browser.execute_script(heights, plots[0]))
    point_at(browser, plots[0]).move_by_offset(-200, 0).perform()
    said = soon(browser, lambda: readouts(browser))
    assert len(said) == len(plots) > 1
    assert len({each.splitlines()[0] for each in said}) == 1
    assert re.search(r"Cells: \d\d\.\d\d? °C", said[0])
    point_at(browser, plots[0]).move_by_offset(200, 0).perform()
    assert re.search(r"before: [\d.]+ °C \([\d.]+ to [\d.]+\)", readouts(browser)[0])
    drag = point_at(browser, plots[0]).click_and_hold().move_by_offset(40, 0).move_by_offset(40, 0)
    drag.release().perform()
    soon(browser, lambda: (np.ptp(ranges(browser), axis=1) < np.ptp(whole, axis=1) / 4).all())
    assert not np.ptp(ranges(browser), axis=0).any()
    assert np.ptp(browser.execute_script(heights, plots[0])) < 0.8 * whole_k
    point_at(browser, plots[-1]).double_click().perform()
    soon(browser, lambda: np.allclose(ranges(browser), whole))
    point_at(browser, plots[0]).perform()
    top_px = browser.execute_script("return scrollY")
    ActionChains(browser).scroll_from_origin(ScrollOrigin(plots[0], 0, 0), 0, -50).perform()
    soon(browser, lambda: browser.execute_script("return scrollY") < top_px)
    assert np.allclose(ranges(browser), whole)


@pytest.mark.slow
def test_the_keyboard_alone_reads_zooms_hides_and_opens(browser, drive):
    chromium.show(browser, drive / "report.html", 1400)
    whole = ranges(browser)

    def press(*keys):
        ActionChains(browser).send_keys(*keys).perform()

    def tab_to(element):
        for _ in range(60):
            if browser.switch_to.active_element == element:
                return
            press(Keys.TAB)
        pytest.fail("the Tab key never reaches it")

    tab_to(found(browser, ".chart")[0])
    press(Keys.RIGHT)
    first = soon(browser, lambda: readouts(browser))
    press(Keys.RIGHT)
    assert readouts(browser)[0].splitlines()[0] != first[0].splitlines()[0]
    for keys, share in (("++", 0.25), ("-", 0.5), ("0", 1.0)):
        press(keys)
        soon(browser, lambda share=share: np.isclose(share_in_view(browser, whole), share))
    tab_to(found(browser, ".legend button")[0])
    press(Keys.SPACE)
    hidden = "return arguments[0].data.some(trace => trace.visible === false)"
    soon(browser, lambda: browser.execute_script(hidden, signal_plots(browser)[0]))
    closed = found(browser, ".part:not([open])")[0]
    tab_to(closed.find_element("css selector", "summary"))
    press(Keys.ENTER)
    assert closed.get_property("open")


@pytest.mark.slow
def test_a_finger_reads_values_scrolls_the_page_and_zooms_by_the_buttons(browser, drive):
    chromium.show(browser, drive / "report.html", 390, 700, touch=True)
    whole, plot = ranges(browser), signal_plots(browser)[0]
    touch(browser, plot)
    assert "°C" in soon(browser, lambda: readouts(browser))[0]
    assert min(button(browser, "Zoom in").size.values()) >= 32
    for label, share in (("Zoom in", 0.5), ("Show all", 1.0)):
        touch(browser, button(browser, label))
        soon(browser, lambda share=share: np.isclose(share_in_view(browser, whole), share))
    touch(browser, plot)
    top_px = browser.execute_script("return scrollY")
    touch(browser, plot, *[(4, 20)] * 6)
    soon(browser, lambda: browser.execute_script("return scrollY") < top_px)
    assert np.allclose(ranges(browser), whole)


@pytest.mark.slow
@pytest.mark.parametrize("report", ["compare"], indirect=True)
def test_a_comparison_hides_a_controller_everywhere_and_links_to_its_run_and_back(browser, report):
    chromium.show(browser, report[0], 1400)
    chromium.open_every_part(browser)
    found(browser, ".legend button[value=none]")[0].click()
    shown = f"return {PLOTS}.flatMap(p => p.data).filter(t => t.name == 'none').map(t => t.visible)"
    assert len(browser.execute_script(shown)) > 1
    soon(browser, lambda: not any(browser.execute_script(shown)))
    browser.find_element("link text", "predictive").click()
    soon(browser, lambda: found(browser, ".parent a"))
    assert browser.current_url.endswith("predictive/report.html")
    found(browser, ".parent a")[0].click()
    soon(browser, lambda: browser.current_url == report[0].resolve().as_uri())


@pytest.mark.slow
@pytest.mark.parametrize("report", ["sweep"], indirect=True)
def test_a_sweeps_table_marks_the_run_with_a_problem_and_sorts(browser, report):
    chromium.show(browser, report[0], 1400)
    chromium.open_every_part(browser)
    place = [each.text for each in found(browser, ".sortable th")].index("ambient_c")
    cells = f".sortable td:nth-child({place + 1})"
    assert [each.text for each in found(browser, cells.replace(" ", " .marked "))] == ["48"]
    for expected in (["20", "30", "48"], ["48", "30", "20"]):
        found(browser, ".sortable th button")[place].click()
        assert [each.text for each in found(browser, cells)] == expected


@pytest.mark.slow
def test_events_are_marked_text_stays_text_and_a_saved_plot_has_its_labels(
    browser, drive, tmp_path
):
    chromium.show(browser, drive / "report.html", 1400)
    assert found(browser, "h1")[0].get_attribute("textContent") == HOSTILE
    assert browser.title.startswith(HOSTILE)
    kinds = browser.execute_script(f"return {PLOTS}[0].data.map(trace => trace.name)")
    assert set(kinds) == {"Derating", "Fault", "Supervisor", "Warning"}
    downloads = {"behavior": "allow", "downloadPath": str(tmp_path)}
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", downloads)
    button(browser, "Save as SVG").click()
    soon(browser, (tmp_path / "plot.svg").exists)
    words = "".join(ET.parse(tmp_path / "plot.svg").getroot().itertext())
    assert all(each in words for each in ("Time, s", "Temperature, °C", "Cooling"))


@pytest.mark.slow
def test_a_lone_peak_survives_thinning_and_zooming_brings_back_every_point(browser, tmp_path):
    time_s = np.arange(36_000.0)
    values = np.random.default_rng(0).standard_normal(len(time_s))
    values[12_345] = 50.0
    label = '<a href="x">link</a>'
    traces = [Trace(label, time_s, values, "#000000"), Trace("other", time_s, -values, "#999999")]
    chart = Chart("Time, s", [Panel(label, traces)], spans("Derating", time_s, values > 1, label))
    picture = Picture.saved(chart, tmp_path, "long", "")
    Page("", "", [Section("", pictures=[picture])], []).write(tmp_path)
    chromium.show(browser, tmp_path / "report.html", 1400)
    (plot,) = signal_plots(browser)
    shown = "return arguments[0].data[0].y"
    assert (max(browser.execute_script(shown, plot)), len(chart.events)) == (50, 150)
    assert len(browser.execute_script(shown, plot)) < 3000
    assert not browser.find_elements("css selector", ".chart svg a")
    browser.execute_script("Plotly.relayout(arguments[0], {'xaxis.range': [100.5, 199.5]})", plot)
    soon(browser, lambda: len(browser.execute_script(shown, plot)) == 101)
    np.testing.assert_allclose(browser.execute_script(shown, plot), values[100:201], atol=1e-3)
