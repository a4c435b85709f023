"""The report of `cosim compare`."""

from itertools import cycle
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from cosim.report.page import Page, Picture, Section
from cosim.report.style import (
    INK,
    RED,
    SERIES,
    legend_on_top,
    line,
    literal,
    panels,
    save_figure,
)
from cosim.results.figures import COST_WH, KPI_FORMATS
from cosim.studies.compare.contest import Comparison
from cosim.tables import Table, number

_SHOWN = {
    name: KPI_FORMATS[name]
    for name in (
        *("peak_temperature_c", "over_limit_k_s", "over_limit_s", "cooling_wh", "heating_wh"),
        *("unmet_wh", "charging_s", "life_used_ppm", "switches"),
    )
} | {"cost_wh": ("Cost", "Wh", 0)}
# These mean nothing for a schedule that was found offline.
_ONLINE = {
    "controller_s": ("Compute time", "s", 2),
    "eta_pred_60s": ("η_pred at 60 s", "", 2),
    "rmse_60s_c": ("RMSE at 60 s", "°C", 3),
    "skill_60s": ("Skill at 60 s", "", 2),
}
_COST = " + ".join(f"{weight:g} × {name}" for name, weight in COST_WH.items())
_METHOD = (
    f"Cost is {_COST}. Baselines are tuned for it on this scenario, with other sensor noise. The "
    "optimum is the cheapest schedule found offline with the whole drive known, and its figures "
    "are those of driving that schedule on this plant. It is a local optimum, not a proof."
)


def comparison_table(comparison: Comparison) -> Table:
    rows: list[dict[str, Any]] = [
        each.row() | (dict.fromkeys(_ONLINE) if each is comparison.bound else {})
        for each in comparison.everyone
    ]
    cells = [
        [", ".join(filter(None, (label, unit))), *(number(row[name], digits) for row in rows)]
        for name, (label, unit, digits) in (_SHOWN | _ONLINE).items()
    ]
    if comparison.scenario.requirements:
        cells.append(
            ["Requirements", *("met" if r["requirements_met"] else "FAILED" for r in rows)]
        )
    return Table(("", *(row["controller"] for row in rows)), cells)


def comparison_warnings(comparison: Comparison) -> list[str]:
    found = [
        f"{each.label}: {summary['failure'] or 'the run ended early: ' + summary['stop_reason']}"
        for each in comparison.everyone
        for summary in (result.summary for result in each.results)
        if summary["stop_reason"] != "completed"
    ]
    if bound := comparison.bound:
        found += [
            f"{each.label} cost less than the optimum found, so that is no bound here."
            for each in comparison.entrants
            if each.row()["cost_wh"] < 0.999 * bound.row()["cost_wh"]
        ]
    return list(dict.fromkeys(found))


def write_comparison_report(comparison: Comparison, folder: Path) -> None:
    scenario = comparison.scenario
    tuned = [
        f"{each.label}, best of {len(each.trials)}: "
        + ", ".join(f"{name} = {value:g}" for name, value in each.trials[0].options.items())
        for each in comparison.entrants
        if each.trials
    ]
    traces = Picture(save_figure(_traces(comparison), folder, "traces"), "The first seed.")
    trade_off = Picture(
        save_figure(_trade_off(comparison), folder, "trade_off"),
        "Lower and further left is better. Small dots are the baselines' tuning trials.",
    )
    seeds = len(comparison.everyone[0].results)
    Page(
        title=f"{scenario.name}: controllers compared",
        lead=f"{scenario.description} Means over {seeds} seed(s).",
        warnings=comparison_warnings(comparison),
        sections=[
            Section("KPIs", [_METHOD], [comparison_table(comparison)]),
            Section("Trade-off", pictures=[trade_off]),
            Section("Traces", pictures=[traces]),
            Section("Set-up", tuned, listing=scenario.to_toml()),
        ],
    ).write(folder)


def _colours(comparison: Comparison) -> list[str]:
    pairs = zip(comparison.everyone, cycle(c for c in SERIES if c != INK))
    return [INK if each is comparison.bound else colour for each, colour in pairs]


def _traces(comparison: Comparison) -> Figure:
    figure, axes = panels(3, height_in=7.0, share_x=True)
    labels = {"temperature_c": "Temperature, °C", "cooling": "Cooling", "derate": "Power allowed"}
    for each, colour in zip(comparison.everyone, _colours(comparison), strict=True):
        rows = each.results[0].timeseries[1:]
        for panel, (column, label) in zip(axes, labels.items(), strict=True):
            line(panel, rows["time_s"] / 60, rows[column], color=colour, label=literal(each.label))
            panel.set_ylabel(label)
    limit_c = comparison.scenario.controller.limit_c
    axes[0].axhline(limit_c, color=RED, linestyle="--", linewidth=1, label="Limit")
    axes[1].set_ylim(-0.05, 1.05)
    axes[2].set(xlabel="Time, min", ylim=(-0.05, 1.05))
    legend_on_top(figure, axes[0])
    return figure


def _trade_off(comparison: Comparison) -> Figure:
    charges = any(each.row()["charging_s"] for each in comparison.everyone)
    names = ["over_limit_k_s", "unmet_wh", *["charging_s"] * charges]
    figure, axes = panels(1, len(names), height_in=4.2)
    for panel, name in zip(axes, names, strict=True):
        for each, colour in zip(comparison.everyone, _colours(comparison), strict=True):
            tried = [[trial.kpis[key] for trial in each.trials] for key in ("cooling_wh", name)]
            panel.plot(*tried, ".", color=colour, alpha=0.35)
            row, marker = each.row(), "*" if each is comparison.bound else "o"
            style: dict[str, Any] = {
                "color": colour,
                "label": literal(each.label),
                "markersize": 11,
                "mec": "white",
            }
            panel.plot(row["cooling_wh"], row[name], marker, zorder=3, clip_on=False, **style)
        label, unit, _ = KPI_FORMATS[name]
        panel.set(xlabel="Cooling energy, Wh", ylabel=f"{label}, {unit}")
        if name != "charging_s":
            panel.set_yscale("symlog", linthresh=10)
            panel.set_ylim(-1, max(20, 1.5 * panel.dataLim.y1))
    legend_on_top(figure, axes[0])
    return figure
