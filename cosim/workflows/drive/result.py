"""A finished run, as scripts and notebooks hold it."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from cosim.foundations.catalogue import suggest
from cosim.foundations.errors import InputError
from cosim.foundations.results.folder import result_folder, write_csv, write_json, write_scenario
from cosim.foundations.results.junit import write_junit
from cosim.foundations.results.stored_run import StoredRun
from cosim.foundations.text_table import counted


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Result(StoredRun):
    """`timeseries`, `summary` and `cells` hold what the files of those names do."""

    def save(
        self, folder: str | PathLike[str], *, report: bool = True, force: bool = False
    ) -> None:
        """Write a result folder. One that is not empty needs `force`."""
        with result_folder(Path(folder), force=force) as staging:
            write_scenario(staging, self.scenario)
            write_csv(staging / "timeseries.csv", self.timeseries)
            write_json(staging / "summary.json", self.summary)
            if self.cells is not None:
                self.cells.to_parquet(staging / "cells.parquet", index=False)
            if self.scenario.requirements:
                outcome = self.summary["requirements"], self.summary["failure"]
                write_junit(staging / "junit.xml", {self.scenario.name: outcome})
            if report:
                from cosim.workflows.drive.report import write_run_report

                write_run_report(self, staging)

    def plot(self, *columns: str) -> Any:
        """A Plotly figure of these columns against time, or else of the main signals."""
        from cosim.foundations.reporting.chart import Chart, Panel, Trace
        from cosim.foundations.reporting.interactive import plotly_figure
        from cosim.foundations.reporting.style import BLUE
        from cosim.workflows.drive import charts

        rows = self.timeseries
        numeric = list(rows.select_dtypes("number"))
        for column in (column for column in columns if column not in numeric):
            raise InputError(f"there is no signal {column!r}. {suggest(column, map(str, numeric))}")
        panels = [Panel(name, [Trace(name, rows["time_s"], rows[name], BLUE)]) for name in columns]
        limit_c = self.scenario.controller.limit_c
        panels = panels or [*charts.thermal_panels(rows, limit_c), *charts.drive_panels(rows)]
        return plotly_figure(Chart(charts.TIME, panels, charts.events_of(self)))

    def __repr__(self) -> str:
        summary = self.summary
        ended = f"{summary['stop_reason']} after {summary['kpis']['duration_s']:g} s"
        warnings = counted(len(summary["warnings"]), "warning")
        return f"<Result of {self.scenario.name!r}: {ended}, {warnings}>"

    def _repr_html_(self) -> str:
        from cosim.workflows.drive.report import summary_html

        return summary_html(self)
