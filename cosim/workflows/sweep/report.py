"""The report of `cosim sweep`."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from cosim.foundations.errors import InputError
from cosim.foundations.kpi_names import FIGURE_NAMES, KPI_FORMATS
from cosim.foundations.reporting.page import Page, Picture, Section
from cosim.foundations.reporting.style import BLUE, ORANGE, literal, panels
from cosim.foundations.results.folder import scenario_text
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.text_table import TextTable, number

TABLE = "sweep.csv"
_PLOTTED = ("peak_temperature_c", "over_limit_k_s", "cooling_wh", "unmet_wh")
_MOST_LISTED, _MOST_LEVELS = 200, 12


def spread_table(table: pd.DataFrame) -> TextTable:
    rows = [
        [f"{label}, {unit}", *(number(x, digits) for x in table[name].quantile([0, 0.5, 0.95, 1]))]
        for name in (*_PLOTTED, "energy_wh_per_km", "life_used_ppm")
        for label, unit, digits in [KPI_FORMATS[name]]
    ]
    return TextTable(("KPI", "Least", "Median", "95th percentile", "Most"), rows)


def failure_notes(table: pd.DataFrame) -> list[str]:
    counts = table["reason"].value_counts().head(5)
    notes = [f"{count} run(s) failed: {reason}" for reason, count in counts.items()]
    missed = int((~table["requirements_met"] & table["reason"].isna()).sum())
    earlier = int((table["reason"].isna() & table["unmet_derate_wh"].isna()).sum())
    notes += [
        f"{earlier} run(s) are from an earlier release, whose skill was over plain persistence and "
        "whose unmet energy was all that a lagging car asked for. Add --force to run them again."
    ] * bool(earlier)
    troubled = table["problem"].dropna()
    notes += [f"{len(troubled)} run(s) had a problem, the first: {text}" for text in troubled[:1]]
    return notes + [f"{missed} run(s) missed a requirement."] * bool(missed)


def write_sweep_report(
    base: Scenario, table: pd.DataFrame, keys: Sequence[str], folder: Path
) -> None:
    pictures = [
        Picture.saved(
            _against(table, key),
            folder,
            f"key-{count}",
            f"Each run against {key}." + " Bars are medians." * _has_levels(table[key]),
        )
        for count, key in enumerate([key for key in keys if key != "seed"] or keys, start=1)
    ]
    listed = [
        [
            *(str(row[key]) for key in (*keys, "stop_reason")),
            *(number(row[name], KPI_FORMATS[name][2]) for name in _PLOTTED),
        ]
        for row in table.head(_MOST_LISTED).to_dict("records")
    ]
    headers = (*keys, "Ended", *(", ".join(KPI_FORMATS[name][:2]) for name in _PLOTTED))
    title = f"The first {_MOST_LISTED}; sweep.csv has all" * (len(table) > _MOST_LISTED)
    Page(
        title=f"{base.name}: a sweep of {len(table)} runs",
        lead=base.description,
        warnings=failure_notes(table),
        sections=[
            Section("Spread", tables=[spread_table(table)], pictures=pictures),
            Section("Runs", tables=[TextTable(headers, listed, title)]),
            Section("Set-up", listing=scenario_text(base, folder)),
        ],
    ).write(folder)


def redraw_sweep_report(folder: Path) -> None:
    try:
        table = pd.read_csv(folder / TABLE)
        keys = list(table)[: list(table).index("stop_reason")]
        # The first release wrote fewer columns.
        table = table.reindex(columns=list(dict.fromkeys([*table, *FIGURE_NAMES, "problem"])))
        table = table.astype(dict.fromkeys(FIGURE_NAMES, float) | {"requirements_met": bool})
    except (ValueError, KeyError) as error:
        raise InputError(f"{folder / TABLE} is damaged ({error}). Run its sweep again.") from error
    write_sweep_report(Scenario.load(folder / "scenario.toml"), table, list(map(str, keys)), folder)


def _has_levels(values: "pd.Series[float]") -> bool:
    return not pd.api.types.is_numeric_dtype(values) or values.nunique() <= _MOST_LEVELS


def _against(table: pd.DataFrame, key: str) -> Figure:
    figure, axes = panels(1, len(_PLOTTED), height_in=3.2)
    values = table[key]
    named = values.dtype == bool or not pd.api.types.is_numeric_dtype(values)
    places = values.map(lambda value: literal(str(value))[-24:]) if named else values
    for panel, name in zip(axes, _PLOTTED, strict=True):
        panel.plot(places, table[name], ".", color=BLUE, alpha=0.6)
        if _has_levels(values):
            medians = table[name].groupby(places).median()
            panel.plot(medians.index, medians, "_", color=ORANGE, markersize=18, mew=2)
        panel.set(xlabel=literal(key), ylabel=", ".join(KPI_FORMATS[name][:2]))
        panel.margins(x=0.15)
        panel.tick_params(axis="x", labelrotation=60 * named)
    return figure
