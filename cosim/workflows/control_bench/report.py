"""The benchmark's verdicts, tables and plot."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cosim.foundations.reporting.page import Page, Picture, Section
from cosim.foundations.reporting.style import GREY, INK, SERIES, legend_above, literal, panels
from cosim.foundations.text_table import TextTable, number
from cosim.workflows.control_bench.scoring import front
from cosim.workflows.rivals.costs import COSTS

OPTIMUM = "optimum"
_METHOD = (
    "The rule is a thermostat that also heats or cools before a fast charge, tuned on other trips. "
    "Its settings trade energy against charging time, and each controller is set beside the "
    "mixture of two settings that charges as quickly. Any more shortfall, heat over the limit, "
    "discomfort or climate control is charged to the controller as energy; any less earns nothing. "
    "Intervals are of 95 %, from drawing the trips again."
)
_FORECASTS = (
    "`predictive` drives the same trips with each forecast. η_pred is the median over the trips. "
    "The perfect forecast runs the plant itself ahead, which no car could."
)
Summary = Mapping[str, Any]


def verdicts(summary: Summary) -> list[str]:
    return [_verdict(label, found) for label, found in _everyone(summary).items()]


def tables(summary: Summary) -> list[TextTable]:
    scored = {label: found for label, found in _everyone(summary).items() if "costs" in found}
    found = [_savings(scored, "Controller", "Against the rule, for each trip on average")]
    found += [_families(label, each) for label, each in scored.items()]
    forecasts = {label: each for label, each in summary["forecasts"].items() if "costs" in each}
    found.append(_savings(forecasts, "Forecast", "What each forecast is worth to predictive"))
    return [table.without_empty_columns() for table in found if table.rows]


def write_report(summary: Summary, rules: Sequence[pd.DataFrame], folder: Path) -> None:
    shown = tables(summary)
    caption = "Lower and further left is better. The line joins the rule's best settings."
    left_out = ", ".join(summary["left_out"])
    Page(
        title="Thermal control on drawn trips",
        lead=lead(summary),
        verdicts=verdicts(summary),
        warnings=[f"Left out, since the rule did not finish them: {left_out}."] * bool(left_out),
        sections=[
            Section(
                "Energy against charging time",
                [_METHOD],
                pictures=[Picture.saved(_plot(summary, rules), folder, "front", caption)],
            ),
            Section("Figures", [_FORECASTS] * bool(summary["forecasts"]), shown),
        ],
    ).write(folder)
    parts = lead(summary), *verdicts(summary), *(table.markdown() for table in shown)
    (folder / "results.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


def lead(summary: Summary) -> str:
    return (
        f"{summary['trips']} trips of version {summary['trips_version']}, drawn from seed "
        f"{summary['seed']}. Each controller has one setting for all of them."
    )


def _everyone(summary: Summary) -> dict[str, Any]:
    return dict(summary["controllers"]) | ({OPTIMUM: summary[OPTIMUM]} if summary[OPTIMUM] else {})


def _verdict(label: str, found: Summary) -> str:
    who = "The optimum, which knows everything," if label == OPTIMUM else label
    if found["saving_percent"] is None:
        name, reason = next(iter(found["unfinished"].items()), ("", "no trip counts"))
        count = len(found["unfinished"])
        return f"{who} has no score: it did not finish {count} trips. In {name}: {reason}."
    saving, (low, high) = found["saving_percent"], found["saving_interval_percent"]
    way = "less" if saving >= 0 else "more"
    text = (
        f"{who} takes {abs(saving):.0f} % {way} thermal energy than the rule at equal other costs."
    )
    text += f" The saving's interval is {low:z.0f} to {high:z.0f} %"
    text += ", so the difference may be chance." if low <= 0 <= high else "."
    minutes = found["minutes_saved"]
    text += f" At equal energy, its charging takes {abs(minutes):.1f} min a trip "
    text += "less." if minutes >= 0 else "more."
    if worse := ", ".join(COSTS[name].label for name in found["worse_in"]):
        text += f" It was worse in {worse}, and is charged for that."
    return text


def _savings(scored: Mapping[str, Any], heading: str, title: str) -> TextTable:
    headers = [
        *(heading, "Energy saved, %", "Or minutes saved", "Thermal energy, Wh", "Charging, min"),
        *("Over the limit, s", "Shortfall, Wh", "Discomfort, K·s", "Switches an hour"),
        *("η_pred at 60 s", "η_pred at 300 s"),
    ]
    rows = [
        [
            label,
            _with_interval(found["saving_percent"], found["saving_interval_percent"]),
            _with_interval(found["minutes_saved"], found["minutes_saved_interval"]),
            *_beside_the_rule(found),
            number(found["switches_per_hour"], 0),
            *(number(found.get(f"eta_pred_{each}s"), 1) for each in (60, 300)),
        ]
        for label, found in scored.items()
    ]
    return TextTable(headers, rows, f"{title}, with the rule's figures in brackets")


def _families(label: str, found: Summary) -> TextTable:
    headers = "Family", "Trips", "Thermal energy, Wh", "Charging, min", "Over the limit, s"
    rows = [
        [family.capitalize(), str(each["trips"]), *_beside_the_rule(each)]
        for family, each in found["families"].items()
    ]
    return TextTable((*headers, "Shortfall, Wh", "Discomfort, K·s"), rows, f"{label}, by family")


def _beside_the_rule(found: Summary) -> list[str]:
    shown = ("thermal_wh", 1, 0), ("charging_s", 60, 1), ("over_limit_s", 1, 0), ("unmet_wh", 1, 0)
    return [
        "{} ({})".format(*(number(found[k][name] / per, digits) for k in ("costs", "rule_costs")))
        for name, per, digits in (*shown, ("discomfort_k_s", 1, 0))
    ]


def _with_interval(value: float, interval: Sequence[float]) -> str:
    return "{} ({} to {})".format(*(number(each, 1) for each in (value, *interval)))


def _plot(summary: Summary, rules: Sequence[pd.DataFrame]) -> Figure:
    figure, (panel,) = panels(1, height_in=4.5)
    points = np.array([each[["charging_s", "thermal_wh"]].mean() for each in rules])
    seconds, energies_wh = points[front(np.nan_to_num(points))].T
    panel.plot(seconds / 60, energies_wh, ".-", color=GREY, label="The rule")
    for n, (label, found) in enumerate(_everyone(summary).items()):
        if costs := found.get("costs"):
            colour, marker = (INK, "*") if label == OPTIMUM else (SERIES[n % 6], "osD^v"[n % 5])
            place = costs["charging_s"] / 60, costs["thermal_wh"]
            panel.plot(*place, marker, color=colour, ms=11, label=literal(label))
    panel.set(xlabel="Mean charging time a trip, min", ylabel="Mean thermal energy a trip, Wh")
    panel.set_ylim(bottom=0)
    legend_above(panel)
    return figure
