"""A real browser, which can reach no host."""

import os
import shutil

from selenium import webdriver
from selenium.webdriver.support.ui import WebDriverWait

BROWSER = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
DRIVER = shutil.which("chromedriver")


def start(profile):
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    flags = ["headless", "disable-gpu", "no-first-run", "disable-background-networking"]
    flags += ["disable-component-update", "host-resolver-rules=MAP * ~NOTFOUND"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in (*flags, f"user-data-dir={profile}"):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(DRIVER))


def show(browser, report, width, height=1000, touch=False):
    """Open a report, and wait until its charts are drawn."""
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": touch})
    browser.get(report.resolve().as_uri())
    wait_for_charts(browser)


def open_every_part(browser):
    browser.execute_script("document.querySelectorAll('.part').forEach(part => part.open = true)")
    wait_for_charts(browser)


def wait_for_charts(browser):
    charts = "[...document.querySelectorAll('.part[open] .chart img')]"
    ready = (
        f"return !{charts}.length || document.body.dataset.charts && {charts}.every(i => i.hidden)"
    )
    WebDriverWait(browser, 120, 0.05).until(lambda _: browser.execute_script(ready))
