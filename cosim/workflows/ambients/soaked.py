"""Running one scenario from a soak at each of several ambients, and saving what came of it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from cosim.foundations.progress import progress_bar
from cosim.foundations.reporting.page import Page, Picture, Section
from cosim.foundations.results.folder import result_folder, write_csv, write_json, write_scenario
from cosim.foundations.results.forecast_scores import forecast_warnings
from cosim.foundations.results.versions import versions
from cosim.foundations.scenario.scenario import Scenario, subject_of
from cosim.foundations.text_table import TextTable
from cosim.workflows.drive.result import Result
from cosim.workflows.drive.session import Session, stepping

FORMAT_VERSION = 1


class Study(NamedTuple):
    """`name` is that of the CSV file and the plot. `more` holds further CSV files."""

    name: str
    scenario: Scenario
    method: str
    rows: pd.DataFrame
    table: TextTable
    figure: Figure
    caption: str
    warnings: list[str]
    more: dict[str, pd.DataFrame]
    verdicts: list[str]


def soaked(scenario: Scenario, ambient_c: float) -> Scenario:
    """The whole car starts at the ambient, which then stays as it is."""
    starts = [f"{table}.initial_c" for table in ("cabin", "drivetrain") if getattr(scenario, table)]
    unset = dict.fromkeys(["plant.initial_temperature_c", *starts])
    return scenario.with_overrides({"ambient_c": ambient_c, "logged_ambient": False, **unset})


def run_soaked(scenario: Scenario, from_soc: float, to_soc: float) -> Result:
    """Its progress is that of the SOC."""
    with progress_bar(f"{scenario.ambient_c:g} °C") as show, Session(scenario) as session:
        for step in stepping(session):
            if step % 256 == 0:
                done = (session.observation.soc - from_soc) / (to_soc - from_soc)
                show(min(1.0, max(0.0, done)))
        return session.result()


def warnings_of(result: Result) -> list[str]:
    """Without those on the forecast's scores, which are not shown here."""
    summary = result.summary
    scored = [*forecast_warnings({summary["predictor"]: summary["forecast"], **summary["shadows"]})]
    return [text for text in summary["warnings"] if text not in scored]


def at_ambients(ambients_c: Sequence[float], warnings: Sequence[Sequence[str]]) -> list[str]:
    """What holds at every ambient is said once."""
    common = [text for text in warnings[0] if all(text in each for each in warnings)]
    return common + [
        f"At {ambient_c:g} °C: {text}"
        for ambient_c, each in zip(ambients_c, warnings, strict=True)
        for text in each
        if text not in common
    ]


def best_and_worst(
    rows: pd.DataFrame, column: str, *, more_is_better: bool
) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    ordered = rows.sort_values(column, ascending=not more_is_better)
    return ordered.iloc[0], ordered.dropna(subset=column).iloc[-1]


def save_study(study: Study, out: Path, *, force: bool) -> None:
    with result_folder(out, force=force) as staging:
        write_scenario(staging, study.scenario)
        for name, rows in {study.name: study.rows, **study.more}.items():
            write_csv(staging / f"{name}.csv", rows)
        summary: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "method": study.method,
            "warnings": study.warnings,
            "versions": versions(),
        }
        write_json(staging / "summary.json", summary)
        picture = Picture.saved(study.figure, staging, study.name, study.caption)
        section = Section("By ambient temperature", tables=[study.table], pictures=[picture])
        title = f"{study.name.title()} of {subject_of(study.scenario)}"
        Page(title, study.method, [section], study.verdicts, warnings=study.warnings).write(staging)
