"""How long a fast charge takes."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from cosim.foundations.errors import InputError
from cosim.foundations.reporting.style import legend_on_top, line, panels
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.text_table import TextTable, listed, number, percent
from cosim.workflows.ambients.soaked import (
    Study,
    at_ambients,
    best_and_worst,
    run_soaked,
    soaked,
    warnings_of,
)
from cosim.workflows.drive.result import Result
from cosim.workflows.health.daily_use import is_slow_charge

_CURVE_COLUMNS = ["time_s", "soc", "power_w", "current_a", "voltage_v", "temperature_c"]
# A charger that holds back no car.
_AMPLE_W = 350_000.0
_TRUST = (
    "The car takes no more than its own peak power and its charge map allow. Its cells are sized "
    "from its data sheet, which says nothing of the cold, so those times are the less certain."
)


def charge_study(
    scenario: Scenario,
    ambients_c: Sequence[float],
    from_soc: float = 0.1,
    to_soc: float = 0.8,
    charger: dict[str, float] | None = None,
) -> Study:
    """The charger is the drive's first fast one, if it has any, under the keys in `charger`."""
    if not 0 <= from_soc < to_soc <= 1:
        raise InputError(
            f"--from is {from_soc:g} and --to is {to_soc:g}. Give shares from 0 to 1, the lower "
            "one first, as in --from 0.1 --to 0.8."
        )
    own = (leg for leg in scenario.drive.then if leg.charge_to_soc and not is_slow_charge(leg))
    ample = {"charger_w": _AMPLE_W, "charge_c_rate": scenario.limits.charge_c_rate}
    leg = next((each.model_dump(exclude_none=True) for each in own), ample)
    drive = {"repeat": 0, "then": [leg | (charger or {}) | {"charge_to_soc": to_soc, "repeat": 1}]}
    scenario = scenario.with_overrides({"drive": drive, "plant.initial_soc": from_soc})
    results = [run_soaked(soaked(scenario, each), from_soc, to_soc) for each in ambients_c]
    rows = pd.DataFrame(map(_figures, results))
    curves = pd.concat(
        result.timeseries[_CURVE_COLUMNS].iloc[1:].assign(ambient_c=result.scenario.ambient_c)
        for result in results
    )
    used = scenario.drive.then[0]
    method = (
        f"The car starts at the ambient temperature, and charges from {percent(from_soc)} until "
        f"its BMS reads {percent(to_soc)}, on a charger of {used.charger_w / 1000:g} kW"
        + (f" and {used.charger_a:g} A" if used.charger_a else "")
        + ". Power is at the pack's terminals."
    )
    caption = "The charging curve, the SOC over time, and how the cells warm."
    said = at_ambients(ambients_c, [warnings_of(result) for result in results])
    verdicts = _verdicts(rows, f"from {100 * from_soc:.0f} to {percent(to_soc)}")
    verdicts += [_TRUST] * bool(scenario.car)
    figure, more = _plot(curves), {"curves": curves}
    return Study(
        "charge", scenario, method, rows, _table(rows), figure, caption, said, more, verdicts
    )


def _verdicts(rows: pd.DataFrame, span: str) -> list[str]:
    failed = [f"{each:g}" for each in rows["ambient_c"][rows["charging_s"].isna()]]
    said = [f"At {listed(failed)} °C the charge did not reach its target."] if failed else []
    if len(failed) == len(rows):
        return said
    best, worst = best_and_worst(rows, "charging_s", more_is_better=False)
    times = [
        f"At {row['ambient_c']:g} °C the charge {span} takes {row['charging_s'] / 60:.0f} min, and "
        f"peaks at {row['peak_power_w'] / 1000:.0f} kW."
        for row in ([best, worst] if worst["charging_s"] > best["charging_s"] else [best])
    ]
    return [*times, *said]


def _figures(result: Result) -> dict[str, float]:
    """A charge that fell short has no time."""
    kpis, summary = result.summary["kpis"], result.summary
    reached = summary["stop_reason"] == "completed" and not kpis["missed_charges"]
    return {
        "ambient_c": result.scenario.ambient_c,
        "charging_s": kpis["charging_s"] if reached else math.nan,
        "peak_power_w": max(0.0, -float(result.timeseries["power_w"].min())),
        "charged_wh": kpis["charged_wh"],
        "pack_thermal_wh": kpis["cooling_wh"] + kpis["heating_wh"],
        "peak_temperature_c": kpis["peak_temperature_c"],
        "final_soc": kpis["final_soc"],
    }


def _table(rows: pd.DataFrame) -> TextTable:
    return TextTable(
        ("Ambient", "Time", "Peak power", "Charged", "Pack's cooling and heating", "Hottest cell"),
        [
            (
                f"{row['ambient_c']:g} °C",
                number(row["charging_s"] / 60, 1, "min"),
                number(row["peak_power_w"] / 1000, 0, "kW"),
                number(row["charged_wh"] / 1000, 1, "kWh"),
                number(row["pack_thermal_wh"] / 1000, 1, "kWh"),
                number(row["peak_temperature_c"], 0, "°C"),
            )
            for _, row in rows.iterrows()
        ],
    )


def _plot(curves: pd.DataFrame) -> Figure:
    figure, (power, soc, cells) = panels(1, 3, height_in=4)
    by_ambient = curves.groupby("ambient_c")
    colours = colormaps["plasma"](np.linspace(0, 0.8, len(by_ambient)))
    for (ambient_c, rows), colour in zip(by_ambient, colours, strict=True):
        style = {"color": colour, "linewidth": 1.6, "label": f"{ambient_c:g} °C"}
        line(power, 100 * rows["soc"], -rows["power_w"] / 1000, **style)
        line(soc, rows["time_s"] / 60, 100 * rows["soc"], **style)
        line(cells, rows["time_s"] / 60, rows["temperature_c"], **style)
    power.set(xlabel="SOC (%)", ylabel="Power into the pack (kW)", ylim=(0, None))
    soc.set(xlabel="Time (min)", ylabel="SOC (%)")
    cells.set(xlabel="Time (min)", ylabel="Cells (°C)")
    legend_on_top(figure, power)
    return figure
