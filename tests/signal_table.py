"""The manual's table of result columns, from the parts' declarations. As a script, it renews it."""

import re
from contextlib import closing
from pathlib import Path

import cosim
from cosim.foundations.scenario.scenario import thermal_model_of
from cosim.loop.assembly import assemble
from cosim.loop.plugins import Plugins
from cosim.starter.my_soc_estimator import MySocEstimator
from plant_models.fmu.thermal import HEAT_TO_THERMAL_W

PAGE = Path(__file__).parents[1] / "docs" / "results.md"
HEAD = "| Column | Unit | Kind | Meaning |\n|---|---|---|---|\n| `time_s` | s | | Time |\n"


CAR_PAGE = PAGE.with_name("thermal.md")
CAR_HEAD = "| Column | Unit | Meaning |\n|---|---|---|\n"


def car_table():
    bare = cosim.Scenario()
    parts = {key: {} for key in ("cabin", "radiator", "drivetrain", "core")}
    usual, whole = (thermal_model_of(each).outputs for each in (bare, bare.with_overrides(parts)))
    return CAR_HEAD + "".join(
        f"| `{name}` | {unit.replace('degC', '°C').strip('1')} | {meaning} |\n"
        for name, unit, meaning, _ in (signal for signal in whole if signal not in usual)
    )


def table():
    scenario = cosim.Scenario().with_overrides({"sensors.thermometer": False, "plant.groups": [{}]})
    with closing(assemble(scenario, Plugins(soc_estimator=MySocEstimator()))) as system:
        signals = [signal for recorder in system.recorders for signal in recorder.inputs]
    return HEAD + "".join(
        f"| `{name}` | {unit.replace('degC', '°C').strip('1')} | {kind} | {meaning} |\n"
        for name, unit, meaning, kind in (*signals, HEAT_TO_THERMAL_W)
        if not re.match(r"(forecast|warning)_(60|300)s", name)
    )


if __name__ == "__main__":
    for page, new in ((PAGE, table()), (CAR_PAGE, car_table())):
        text = page.read_text("utf-8")
        old = re.search(r"\| Column \| Unit .*?\|\n(?!\|)", text, re.DOTALL)
        page.write_text(text.replace(old[0], new), "utf-8")
