"""The report of `cosim compare`."""

import re
from collections import Counter
from itertools import cycle
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from controllers.policies import SIMPLE
from cosim.foundations.kpi_names import KPI_FORMATS, as_shown
from cosim.foundations.reporting.chart import Chart, Panel, Trace, level
from cosim.foundations.reporting.page import Page, Picture, Section
from cosim.foundations.reporting.style import (
    INK,
    SERIES,
    legend_on_top,
    literal,
    panels,
)
from cosim.foundations.results.folder import scenario_text
from cosim.foundations.text_table import Link, TextTable, counted, listed, number
from cosim.loop.unused_keys import unused_in_all, unused_warnings
from cosim.workflows.compare.comparison import Comparison
from cosim.workflows.compare.front import undominated
from cosim.workflows.compare.verdict import Verdict
from cosim.workflows.drive.charts import SHARE, TIME, events_of
from cosim.workflows.drive.summary_text import whose_ageing
from cosim.workflows.rivals.costs import COSTS, OTHER_COSTS, excesses

_SHOWN = (
    *("peak_temperature_c", "over_limit_k_s", "over_limit_s", "cooling_wh", "heating_wh"),
    *("unmet_wh", "unmet_derate_wh", "charging_s", "life_used_ppm", "switches"),
)
_OF_THE_CABIN = ("hvac_wh", "discomfort_k_s")
# These mean nothing for a schedule that was found offline.
_ONLINE = {
    "controller_s": ("Compute time", "s", 2),
    "eta_pred_60s": ("η_pred at 60 s", "", 2),
    "rmse_60s_c": ("RMSE at 60 s", "K", 3),
    "skill_60s": ("Skill at 60 s", "", 2),
}
_HOW_JUDGED = (
    "Each controller is judged as it was set up. Its rival is the simple setting that takes the "
    "least thermal energy, cooling and heating together, while doing as well in time over the "
    "limit, charging time, shortfall, comfort and wear, and switching no more often than a car "
    "could bear. Rivals are tuned on this very scenario, which no car's "
    "could be, and are then run on the controller's own seeds."
)
_OPTIMUM = (
    "The optimum is the cheapest schedule found offline with the whole drive known, and its "
    "figures are those of driving that schedule on this plant. It is a local optimum, not a proof."
)
_OPENS = "A controller's name opens the report of its run."
_AXES = ("over_limit_s", "charging_s", "unmet_wh")


def verdict_paragraphs(comparison: Comparison) -> list[str]:
    rows = sorted((each.row for each in comparison.everyone), key=lambda row: row["cost_wh"])
    costs = (f"{row['controller']} {number(row['cost_wh'], 0, 'Wh')}" for row in rows)
    ranked = f"With time, shortfall and heat priced as energy, the costs are: {listed(costs)}."
    simple = Counter(t.setting.label for t in comparison.trials if t.setting.name in SIMPLE)
    if not comparison.verdicts:
        return ["Only simple controllers were compared, so there is no gain to judge.", ranked]
    tried = ", ".join(f"{label} ({count})" for label, count in simple.items())
    caveat = (
        "" if comparison.tuned else " They were not tuned, so any gain may be no more than that."
    )
    return [
        *(each.text() + _best_varied(comparison, each) for each in comparison.verdicts),
        ranked,
        f"The simple controllers were tried in this many settings: {tried}.{caveat}",
    ]


def _best_varied(comparison: Comparison, verdict: Verdict) -> str:
    """The verdict is of the controller as it was set up, which `--vary` may have bettered."""
    own = [each for each in comparison.trials if each.setting.label == verdict.setting.label]
    given = next((each for each in own if each.setting == verdict.setting), None)
    as_good = [each for each in own if given and not excesses(each.kpis, given.kpis, OTHER_COSTS)]
    best = min(as_good, key=lambda each: each.kpis["thermal_wh"], default=None)
    if not (given and best and excesses(given.kpis, best.kpis, ["thermal_wh"])):
        return ""
    return (
        f" A better setting is {best.setting}: on the one seed of the sweep, it takes "
        f"{best.kpis['thermal_wh']:,.0f} Wh in place of {given.kpis['thermal_wh']:,.0f}."
    )


def comparison_table(comparison: Comparison) -> TextTable:
    rows: list[dict[str, Any]] = [
        each.row | (dict.fromkeys(_ONLINE) if each is comparison.bound else {})
        for each in comparison.everyone
    ]
    names = *_SHOWN, *_OF_THE_CABIN * bool(comparison.scenario.cabin)
    formats = {name: KPI_FORMATS[name] for name in names} | {"cost_wh": ("Cost", "Wh", 0)} | _ONLINE
    cells = [
        [
            ", ".join(filter(None, (label, unit))),
            *(number(as_shown(name, row[name]), digits) for row in rows),
        ]
        for name, (label, unit, digits) in formats.items()
    ]
    ageing = whose_ageing(comparison.everyone[0].results[0].summary)
    cells[_SHOWN.index("life_used_ppm")][0] += ageing
    if comparison.scenario.requirements:
        cells.append(
            ["Requirements", *("met" if r["requirements_met"] else "FAILED" for r in rows)]
        )
    labels = (each.label for each in comparison.everyone)
    return TextTable(("", *(Link(x, f"{run_folder(x)}/report.html") for x in labels)), cells)


def run_folder(label: str) -> str:
    return "runs/" + re.sub(r"[^\w-]", "-", label)


def comparison_warnings(comparison: Comparison) -> list[str]:
    labels: dict[str, list[str]] = {}
    for each in comparison.candidates:
        summaries = [result.summary for result in each.results]
        # Figures differ a little from seed to seed, so the worst seed speaks for all.
        worst = max(summaries, key=lambda summary: len(summary["problems"]))
        for problem in (*filter(None, [worst["failure"]]), *worst["problems"]):
            # The traces mark when, so that the same problem is told once.
            labels.setdefault(re.sub(r", first at [\d,]+ s", "", problem), []).append(each.label)
    found = [f"{', '.join(names)}: {problem}" for problem, names in labels.items()]
    unused = [each.results[0].summary["unused_keys"] for each in comparison.candidates]
    found += unused_warnings(unused_in_all(unused))
    if bound := comparison.bound:
        found += [
            f"{each.label} cost less than the optimum found, so that is no bound here."
            for each in comparison.candidates
            if each.row["cost_wh"] < 0.999 * bound.row["cost_wh"]
        ]
    return list(dict.fromkeys(found))


def write_comparison_report(comparison: Comparison, front: pd.DataFrame, folder: Path) -> None:
    scenario = comparison.scenario
    weights = " + ".join(f"{weight:g} × {name}" for name, weight in scenario.cost if weight)
    cost = f"Cost is {weights}; set the weights under [cost]."
    cost += " A simple controller that is nobody's rival is tuned for it." * comparison.tuned
    traces = Picture.saved(_traces(comparison), folder, "traces", "The first seed.")
    fronts = Picture.saved(
        _fronts(comparison, front),
        folder,
        "trade_off",
        "Lower and further left is better. Dots are the settings tried, which front.csv lists, and "
        "large marks those of the table. Each line joins a controller's best among the settings "
        "that do no worse in the other costs than the controllers judged; the rest are faint.",
    )
    seeds = len(comparison.everyone[0].results)
    Page(
        title=f"{scenario.name}: controllers compared",
        lead=f"{scenario.description} Means over {counted(seeds, 'seed')}.",
        verdicts=verdict_paragraphs(comparison),
        warnings=comparison_warnings(comparison),
        sections=[
            Section("The runs", [_OPENS], [comparison_table(comparison)], [traces]),
            Section("Trade-offs", [_HOW_JUDGED], pictures=[fronts]),
            Section("The cost", [cost, *[_OPTIMUM] * bool(comparison.bound)]),
            Section(
                "Set-up",
                [str(e.setting) for e in (*comparison.candidates, *comparison.rivals)],
                listing=scenario_text(scenario, folder),
            ),
        ],
    ).write(folder)


def _colours(comparison: Comparison) -> dict[str, str]:
    labels = [each.label for each in comparison.everyone if each is not comparison.bound]
    labels += [trial.setting.label for trial in comparison.trials]
    colours = dict(zip(dict.fromkeys(labels), cycle(c for c in SERIES if c != INK)))
    return colours | ({comparison.bound.label: INK} if comparison.bound else {})


def _traces(comparison: Comparison) -> Chart:
    colours, runs = _colours(comparison), {e.label: e.results[0] for e in comparison.everyone}
    signals = {label: run.timeseries[1:] for label, run in runs.items()}

    def of(column: str) -> list[Trace]:
        return [Trace(n, rows["time_s"], rows[column], colours[n]) for n, rows in signals.items()]

    longest_s = max((run.timeseries["time_s"] for run in runs.values()), key=len)
    limit = level("Limit", longest_s, comparison.scenario.controller.limit_c)
    drawn = [
        Panel("Temperature, °C", [*of("temperature_c"), limit], height=1.6),
        Panel("Cooling, 0 to 1", of("cooling"), limits=SHARE),
        *[Panel("Heating, 0 to 1", of("heating"), limits=SHARE)]
        * any(e.row["heating_wh"] for e in comparison.everyone),
        Panel("Power allowed, 0 to 1", of("derate"), limits=SHARE),
    ]
    # Each controller's derating has a trace of its own, and faults are the same for all.
    events = [
        each if each.kind == "Fault" else each._replace(text=f"{label}: {each.text}")
        for label, run in runs.items()
        for each in events_of(run)
        if each.kind not in ("Derating", "Charging")
    ]
    return Chart(TIME, drawn, list(dict.fromkeys(events)))


def _fronts(comparison: Comparison, front: pd.DataFrame) -> Figure:
    rows, colours = [each.row for each in comparison.everyone], _colours(comparison)
    names = [name for name in _AXES if name == _AXES[0] or front[name].any()]
    judged = [e.row for e in comparison.candidates if e.setting.name not in SIMPLE] or rows
    worst = pd.DataFrame(judged)[list(_AXES)].max()
    figure, axes = panels(1, len(names), height_in=4.2)
    for panel, name in zip(axes, names, strict=True):
        others = [other for other in _AXES if other != name]
        for label, own in front.groupby("controller"):
            colour = colours[str(label)]
            fair = own[[not excesses(dict(k), dict(worst), others) for _, k in own.iterrows()]]
            best = fair[undominated(fair[["thermal_wh", name]].to_numpy())]
            panel.plot(own["thermal_wh"], own[name], ".", color=colour, alpha=0.15)
            panel.plot(fair["thermal_wh"], fair[name], ".", color=colour)
            panel.plot(best["thermal_wh"], best[name], color=colour, label=literal(str(label)))
        for each, row in zip(comparison.everyone, rows, strict=True):
            is_bound = each is comparison.bound
            style: dict[str, Any] = {"color": colours[each.label], "ms": 11, "mec": "white"}
            style |= {"label": each.label, "ms": 16} if is_bound else {}
            marker = "*" if is_bound else "o"
            panel.plot(row["thermal_wh"], row[name], marker, zorder=3, clip_on=False, **style)
        label = f"{COSTS[name].label.capitalize()}, {COSTS[name].unit}"
        panel.set(xlabel="Thermal energy, Wh", ylabel=label)
        if name != "charging_s":
            panel.set_yscale("symlog", linthresh=10)
            panel.set_ylim(-1, max(20, 1.5 * panel.dataLim.y1))
    legend_on_top(figure, axes[0])
    return figure
