"""The report of `cosim sweep`."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from cosim.foundations.errors import InputError
from cosim.foundations.kpi_names import FIGURE_NAMES, KPI_FORMATS, as_shown, kpi_heading
from cosim.foundations.reporting.page import Page, Picture, Section
from cosim.foundations.reporting.style import BLUE, INK, RED, literal, panels
from cosim.foundations.results.folder import scenario_text
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.text_table import TextTable, counted, listed, number, percent

TABLE = "sweep.csv"
_PLOTTED = ("peak_temperature_c", "over_limit_k_s", "cooling_wh", "unmet_wh")
_MOST_LISTED, _MOST_LEVELS = 200, 12


def sweep_verdicts(table: pd.DataFrame) -> list[str]:
    troubled, keys = int(_troubles(table).astype(bool).sum()), _keys_of(table)
    said = [f"All {counted(len(table), 'run')} went without a problem."]
    if troubled:
        said = [
            f"{troubled:,} of {counted(len(table), 'run')} had a problem, and the table marks each."
        ]
    if len(peaks_c := table["peak_temperature_c"].dropna()):
        hottest = table.nlargest(1, "peak_temperature_c").iloc[0]
        settings = listed(f"{key} = {_value(hottest[key])}" for key in keys or ["stop_reason"])
        said.append(
            f"The cells peaked at {peaks_c.min():z.1f} to {peaks_c.max():z.1f} °C. They were "
            f"hottest with {settings}."
        )
    if (unmet_wh := table["unmet_wh"].dropna()).max() >= 1:
        said[0] += f" The drives lacked {unmet_wh.min():,.0f} to {unmet_wh.max():,.0f} Wh."
    varied = [key for key in keys if key != "seed" and table[key].nunique() > 1]
    if len(varied) > 1 and peaks_c.nunique() > 1:
        shares = {key: _explained(table[key], peaks_c) for key in varied}
        key = max(shares, key=shares.__getitem__)
        said[-1] += f" {key} matters most, and explains {percent(shares[key])} of the variance."
    if "controller.name" in varied:
        said.append(_on_the_controllers(table))
    return said


def _on_the_controllers(table: pd.DataFrame) -> str:
    done = table[table["peak_temperature_c"].notna()]
    each_one = [
        f"the controller {name} peaked at {runs['peak_temperature_c'].mean():z.1f} °C on "
        f"{(runs['cooling_wh'] + runs['heating_wh']).mean():,.0f} Wh of cooling and heating"
        for name, runs in done.groupby("controller.name", sort=False)
    ]
    means = f"On average, {listed(each_one)}. " if each_one else ""
    return f"{means}`cosim compare` says which controller is better at equal other costs."


def spread_table(table: pd.DataFrame) -> TextTable:
    rows = [
        [kpi_heading(name), *(_cell(name, x) for x in table[name].quantile([0, 0.5, 0.95, 1]))]
        for name in (*_PLOTTED, "energy_wh_per_km", "life_used_ppm")
    ]
    return TextTable(("KPI", "Least", "Median", "95th percentile", "Most"), rows)


def failure_notes(table: pd.DataFrame) -> list[str]:
    counts = table["reason"].value_counts().head(5)
    notes = [f"{counted(count, 'run')} failed: {reason}" for reason, count in counts.items()]
    missed = int((~table["requirements_met"] & table["reason"].isna()).sum())
    earlier = int((table["reason"].isna() & table["unmet_derate_wh"].isna()).sum())
    notes += [
        f"{counted(earlier, 'run')} came from an earlier release, whose skill was over plain "
        "persistence and whose unmet energy was all that a lagging car asked for. Add --force to "
        "run them again."
    ] * bool(earlier)
    troubled = table["problem"].dropna()
    notes += [
        f"{counted(len(troubled), 'run')} had a problem, the first: {x}" for x in troubled[:1]
    ]
    return notes + [f"{counted(missed, 'run')} missed a requirement."] * bool(missed)


def write_sweep_report(base: Scenario, table: pd.DataFrame, folder: Path) -> None:
    keys = _keys_of(table)
    pictures = [
        Picture.saved(
            _against(table, key),
            folder,
            f"key-{count}",
            f"Each run against {key}. Crosses had a problem."
            + " Bars are medians." * _has_levels(table[key]),
        )
        for count, key in enumerate([key for key in keys if key != "seed"] or keys, start=1)
    ]
    # Of too many to list, those with a problem are kept first.
    troubles = _troubles(table)
    kept = sorted(troubles.eq("").sort_values(kind="stable").index[:_MOST_LISTED])
    cells = [
        [
            *(_value(row[key]) for key in keys),
            *(_cell(n, row[n]) for n in _PLOTTED),
            trouble or "None",
        ]
        for row, trouble in zip(table.loc[kept].to_dict("records"), troubles[kept], strict=True)
    ]
    runs = TextTable(
        (*keys, *map(kpi_heading, _PLOTTED), "Problem"),
        cells,
        f"{_MOST_LISTED} of the runs; sweep.csv has all" * (len(table) > _MOST_LISTED),
        sortable=True,
        marked=[n for n, trouble in enumerate(troubles[kept]) if trouble],
    )
    Page(
        title=f"{base.name}: a sweep of {counted(len(table), 'run')}",
        lead=f"The scenario {base.name}, with {listed(keys or ['nothing'])} varied.",
        verdicts=sweep_verdicts(table),
        warnings=failure_notes(table),
        sections=[
            Section("Spread", tables=[spread_table(table)], pictures=pictures),
            Section("Runs", tables=[runs]),
            Section("Set-up", listing=scenario_text(base, folder)),
        ],
    ).write(folder)


def redraw_sweep_report(folder: Path) -> None:
    try:
        table = pd.read_csv(folder / TABLE)
        _keys_of(table)
        # The first release wrote fewer columns.
        table = table.reindex(columns=list(dict.fromkeys([*table, *FIGURE_NAMES, "problem"])))
        table = table.astype(dict.fromkeys(FIGURE_NAMES, float) | {"requirements_met": bool})
    except (ValueError, KeyError) as error:
        raise InputError(f"{folder / TABLE} is damaged ({error}). Run its sweep again.") from error
    write_sweep_report(Scenario.load(folder / "scenario.toml"), table, folder)


def _keys_of(table: pd.DataFrame) -> list[str]:
    return [*map(str, table)][: [*table].index("stop_reason")]


def _troubles(table: pd.DataFrame) -> "pd.Series[str]":
    """Each run's first, or an empty string."""
    missed = table["requirements_met"].map({False: "It missed a requirement.", True: ""})
    return table["reason"].combine_first(table["problem"]).combine_first(missed).astype(str)


def _cell(name: str, value: float) -> str:
    return number(as_shown(name, value), KPI_FORMATS[name][2])


def _value(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _explained(values: "pd.Series[float]", outcomes: "pd.Series[float]") -> float:
    """The share of the outcomes' variance that goes with the values."""
    if _has_levels(values):
        return float(outcomes.groupby(values.astype(str)).transform("mean").var() / outcomes.var())
    return float(outcomes.corr(values) ** 2)


def _has_levels(values: "pd.Series[float]") -> bool:
    return not pd.api.types.is_numeric_dtype(values) or values.nunique() <= _MOST_LEVELS


def _against(table: pd.DataFrame, key: str) -> Figure:
    figure, axes = panels(1, len(_PLOTTED), height_in=3.2)
    values, troubled = table[key], _troubles(table) != ""
    named = values.dtype == bool or not pd.api.types.is_numeric_dtype(values)
    places = values.map(lambda value: literal(str(value))[-24:]) if named else values
    for panel, name in zip(axes, _PLOTTED, strict=True):
        panel.plot(places, table[name], ".", color=BLUE, alpha=0.6)
        panel.plot(places[troubled], table[name][troubled], "x", color=RED)
        if _has_levels(values):
            medians = table[name].groupby(places).median()
            panel.plot(medians.index, medians, "_", color=INK, markersize=18, mew=2)
        panel.set(xlabel=literal(key), ylabel=kpi_heading(name))
        panel.margins(x=0.15)
        panel.tick_params(axis="x", labelrotation=60 * named)
    return figure
