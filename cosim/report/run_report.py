"""The report of one run."""

from pathlib import Path

from matplotlib.figure import Figure

from cosim.report import run_plots
from cosim.report.page import Page, Picture, Section
from cosim.report.run_tables import (
    KPI_FORMATS,
    MAIN_KPIS,
    forecast_table,
    kpi_cells,
    ranking_table,
)
from cosim.report.style import save_figure
from cosim.results.result import Result
from cosim.results.summary import STOP_REASONS
from cosim.tables import Table

_HOW_TO_READ_SCORES = (
    "η_pred is 100 × R². Temperature changes slowly, so even persistence (“it stays as measured”) "
    "scores near 100; skill, 1 − RMSE / RMSE of persistence, is above 0 only where a forecast "
    "beats that. η_pred is undefined where the temperature is flat. Recorded rows were measured "
    "on NASA's cells by `cosim bench temperature`, and published rows are the paper's own; "
    "neither comes from this run."
)


def write_run_report(result: Result, folder: Path) -> None:
    scenario, rows, summary = result.scenario, result.timeseries, result.summary

    def picture(name: str, figure: Figure, caption: str) -> Picture:
        return Picture(save_figure(figure, folder, name), caption)

    sections = []
    if rows["temperature_c"].notna().any():
        thermal = picture(
            "temperature",
            run_plots.thermal_plot(rows, scenario.controller.limit_c),
            "Each forecast is drawn at the time that it was for, shaded with its 90 % interval. "
            "The controller acts on it, and so changes the future that it was warned about.",
        )
        accuracy = picture(
            "forecast_accuracy", run_plots.accuracy_plot(rows), "Parity and residuals."
        )
        tables = [forecast_table(summary, beside_nasa=True)]
        tables += [ranking_table(summary)] if summary["shadows"] else []
        sections += [
            Section("Temperature and control", pictures=[thermal]),
            Section("Forecast accuracy", [_HOW_TO_READ_SCORES], tables, [accuracy]),
        ]
    drive = picture("drive", run_plots.drive_plot(rows), "Speed, and power at the terminals.")
    electrical = picture(
        "electrical", run_plots.electrical_plot(rows), "Positive current discharges the pack."
    )
    versions = ", ".join(f"{name} {version}" for name, version in summary["versions"].items())
    sections += [
        Section("Drive and pack", pictures=[drive, electrical]),
        Section("All KPIs", tables=[Table(("KPI", ""), kpi_cells(summary["kpis"], KPI_FORMATS))]),
        Section("Set-up", [*summary["notes"], f"Run with {versions}."], listing=scenario.to_toml()),
    ]
    ending = STOP_REASONS.get(summary["stop_reason"], summary["stop_reason"])
    stopped_early = [ending] if summary["stop_reason"] != "completed" else []
    Page(
        title=scenario.name,
        lead=f"{scenario.description} Controller {summary['controller']} with a limit of "
        f"{scenario.controller.limit_c:g} °C, predictor {summary['predictor']}, "
        f"{scenario.ambient_c:g} °C ambient.",
        headlines=kpi_cells(summary["kpis"], (key for key in MAIN_KPIS if key != "regen_wh")),
        warnings=[*stopped_early, *filter(None, [summary["failure"]]), *summary["warnings"]],
        sections=sections,
    ).write(folder)
