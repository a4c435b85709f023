"""The reports of `cosim life`."""

from collections.abc import Mapping
from itertools import cycle
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.foundations.reporting.chart import Chart, Panel, Trace, level, spans
from cosim.foundations.reporting.page import Page, Picture, Section
from cosim.foundations.reporting.style import (
    BLUE,
    INK,
    RED,
    SERIES,
    SKY,
)
from cosim.foundations.results.folder import scenario_text
from cosim.foundations.results.recorded_benches import rul_rows
from cosim.foundations.scenario.scenario import Scenario, subject_of
from cosim.foundations.text_table import TextTable, counted, number, percent, roughly
from cosim.loop.plugins import short_label

_METHOD = (
    "The estimators saw only what the sensors read while the car was awake. They are scored from "
    "mid-life on against what the plant really did. A simulated cell ages more smoothly than a "
    "real one, and the BMS knows the form of its ageing, so the recorded rows are the "
    "harder test."
)
_TUNING = (
    "The thermostat, its charging and its cooling while plugged in are tuned on days of each "
    "season at mid-life, to wear the pack least with no less range, and no more thermal energy, "
    "time over the limit, charging time or shortfall, than the controller that is judged. "
    "Cooling draws on the pack and so adds cycles: years are the fairer measure."
)
_YEARS_SHOWN = (1, 2, 4, 6, 8, 10, 15, 20, 30)
_DAILY = (
    ("energy_wh", "Energy, kWh a day", 1e-3, 2),
    ("cooling_wh", "Cooling, kWh a day", 1e-3, 2),
    ("charging_s", "Charging, min a day", 1 / 60, 0),
    ("charged_to_soc", "Charged to, %", 100, 0),
    ("unmet_wh", "Unmet, kWh a day", 1e-3, 3),
)


def life_verdicts(scenario: Scenario, summary: Mapping[str, Any]) -> list[str]:
    end, by_year = percent(scenario.life.end_of_life), summary["soh_by_year"]
    left = percent(summary["final_soh"], 1)
    days = scenario.life.horizon_days
    lived = counted(len(by_year), "year") if len(by_year) > 1 else counted(days, "day")
    said = f"The pack did not wear out in {lived}, and ended with {left} of its capacity."
    if years := summary["life_years"]:
        span = f"{years:.1f} years" if years >= 1 else f"{365 * years:.0f} days"
        distance = roughly(summary["life_km"], "km")
        said = f"The pack lasted {span} and {distance}, until {end} of its capacity was left."
    if by_year[3:]:
        said += f" After four years it had {percent(by_year[3], 1)}."
    wear = f"At its hottest it reached {number(summary['peak_temperature_c'], 0, '°C')}"
    if level := summary["daily"].get("charged_to_soc"):
        wear += f", and it was charged to {percent(level)} on average"
    if (share := summary["plating_share"]) is not None:
        wear += f". Lithium plating caused {percent(share)} of the wear"
    trust = f"The BMS knew its health to within {number(summary['soh_worst_points'], 1, 'points')}"
    if (within := summary["rul_within_15_percent"]) is not None:
        trust += f", and {percent(within)} of its forecasts of the remaining life were within 15 %"
    return [said, f"{wear}.", f"{trust}, in the second half of that time."]


def life_table(summaries: Mapping[str, Mapping[str, Any]]) -> TextTable:
    rows = [
        [
            label,
            number(each["life_cycles"], 0),
            number(each["life_years"], 2),
            number(each["life_km"] and each["life_km"] / 1000, 0),
            *(
                number((x := each["daily"].get(key)) and scale * x, digits)
                for key, _, scale, digits in _DAILY
            ),
            number(each["peak_temperature_c"], 1),
        ]
        for label, each in summaries.items()
    ]
    daily = [heading for _, heading, _, _ in _DAILY]
    return TextTable(
        ("Controller", "Life, cycles", "Years", "Thousand km", *daily, "Peak, °C"), rows
    )


def health_by_year_table(summary: Mapping[str, Any]) -> TextTable:
    by_year = dict(enumerate(summary["soh_by_year"], start=1))
    shown = {year: by_year[year] for year in _YEARS_SHOWN if year in by_year}
    row = ["Health", *(percent(soh, 1) for soh in shown.values()), percent(summary["final_soh"], 1)]
    return TextTable(("", *(f"After {counted(n, 'year')}" for n in shown), "At the end"), [row])


def accuracy_table(summary: Mapping[str, Any]) -> TextTable:
    """This life's estimators, and then the recorded results on measured cells."""
    named = {f"This life, {name}": each for name, each in summary["estimators"].items()}
    own = [
        {"label": label, "soh": scores["soh_rmse_points"], **(scores["rul"] or {})}
        for label, scores in (named or {"This life": summary}).items()
    ]
    rows = [
        [
            row["label"],
            number(row.get("rmse"), 1),
            *(percent(row.get(key)) for key in ("alpha_lambda", "coverage_90")),
            number(row.get("soh"), 2),
        ]
        for row in (*own, *rul_rows())
    ]
    headings = "RMSE, cycles", "Within 20 %", "In 90 % interval", "SOH RMSE, points"
    return TextTable(("Remaining life", *headings), rows)


def write_life_report(
    scenario: Scenario, rows: pd.DataFrame, summary: Mapping[str, Any], folder: Path
) -> None:
    life = scenario.life
    names = map(short_label, (life.soh_estimator, life.rul_estimator))
    estimators = "Health by {}, remaining life by {}.".format(*names)
    sections = [
        Section(
            "Life",
            [
                summary["assumption"],
                f"{summary['simulated_days']} days were simulated, and each stands for the days "
                "around it.",
            ],
            [life_table({summary["controller"]: summary}), health_by_year_table(summary)],
            [Picture.saved(_life_chart(scenario, rows), folder, "life", estimators)],
        ),
        Section("Accuracy", [_METHOD], [accuracy_table(summary)]),
        Section("Set-up", listing=scenario_text(scenario, folder)),
    ]
    if target := scenario.controller.life_target_cycles:
        why = (
            f"Life protection rises as the forecast life falls short of {target:,.0f} cycles: the "
            "controller then cools earlier, allows less power, charges more slowly, and may stop "
            "a charge sooner."
        )
        sections.insert(1, Section("Acting on the target", [why], [_episodes(rows)]))
    Page(
        title=f"{subject_of(scenario)}: a whole life",
        lead=scenario.description,
        headlines=[
            ("Life", number(summary["life_years"], 1, "years")),
            ("Distance", roughly(summary["life_km"], "km")),
            ("Full cycles", number(summary["life_cycles"], 0)),
        ],
        verdicts=life_verdicts(scenario, summary),
        warnings=summary["warnings"],
        sections=sections,
    ).write(folder)


def write_life_comparison(
    scenario: Scenario, lives: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], folder: Path
) -> None:
    traces = [
        Trace(label, rows["day"] / 365, 100 * rows["soh"], colour)
        for (label, rows), colour in zip(lives.items(), cycle(SERIES))
    ]
    chart = Chart("Years", [Panel("Health, %", traces, height=1.8)])
    picture = Picture.saved(chart, folder, "lives", "The plant's true health.")
    Page(
        title=f"{subject_of(scenario)}: lives compared",
        lead=scenario.description,
        sections=[
            Section("Life and its cost", [_TUNING], [life_table(summary["lives"])], [picture])
        ],
        verdicts=[summary["verdict"]],
        warnings=summary["warnings"],
    ).write(folder)


def _episodes(rows: pd.DataFrame) -> TextTable:
    # A day is driven on the forecast made after the one before.
    rows = rows.assign(forecast=(rows["cycles"] + rows["rul_cycles"]).shift())
    acting = rows["life_protection"] > 0
    cells = [
        [
            f"{part['day'].iloc[0] - part['span_days'].iloc[0]:.0f} to {part['day'].iloc[-1]:.0f}",
            number(part["forecast"].min(), 0),
            number(part["life_protection"].max(), 2),
        ]
        for _, part in rows[acting].groupby((~acting).cumsum()[acting])
    ]
    return TextTable(
        ("Days", "Shortest forecast life, cycles", "Most protection"), cells or [["Never", "", ""]]
    )


def _life_chart(scenario: Scenario, rows: pd.DataFrame) -> Chart:
    target, cycles = scenario.controller.life_target_cycles, rows["cycles"]
    health = [
        Trace("True", cycles, 100 * rows["soh"], INK),
        Trace("Estimated", cycles, 100 * rows["estimated_soh"], BLUE, "dots"),
        level("End of life", cycles, 100 * scenario.life.end_of_life),
    ]
    band = rows["rul_lower_cycles"], rows["rul_upper_cycles"]
    left = [
        Trace("Forecast, with 90 % interval", cycles, rows["rul_cycles"], BLUE, "dots", band),
        Trace("True", cycles, rows["true_rul_cycles"], INK),
    ]
    heat = [
        Trace("Day's peak", cycles, rows["peak_temperature_c"], RED),
        Trace("Ambient", cycles, rows["ambient_c"], SKY),
    ]
    if target:
        left.append(Trace("Needed for the target", cycles, target - cycles, RED, "dashed"))
    most = 1.5 * max(rows["rul_cycles"].quantile(0.9), target or 1)
    protection = Panel(
        "Protection, 0 to 1",
        [Trace("Life protection", cycles, rows["life_protection"], BLUE)],
        0.6,
        (-0.05, 1.05),
    )
    drawn = [
        Panel("Health, %", health),
        Panel("Life left, cycles", left, limits=(0, most)),
        Panel("Temperature, °C", heat),
        *[protection] * bool(target),
    ]
    events = [
        *spans("Warning", cycles, rows["stranded"] > 0, "The car stopped short"),
        *spans("Warning", cycles, rows["missed_charge"] > 0, "A charge failed"),
    ]
    return Chart("Equivalent full cycles", drawn, events)
