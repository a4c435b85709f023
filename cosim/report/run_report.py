"""The report of one run."""

from pathlib import Path

from matplotlib.figure import Figure

from cosim.report import run_plots
from cosim.report.page import Page, Picture, Section
from cosim.report.run_tables import (
    HOW_TO_READ_SCORES,
    MAIN_KPIS,
    forecast_table,
    health_cells,
    kpi_cells,
    ranking_table,
    supervision_tables,
    whose_ageing,
)
from cosim.report.style import save_figure
from cosim.results.figures import KPI_FORMATS
from cosim.results.forecasts import forecasts_of_run
from cosim.results.result import Result
from cosim.results.summary import STOP_REASONS
from cosim.tables import Table


def write_run_report(result: Result, folder: Path, *, validation: bool = False) -> None:
    """The full set of validation plots is drawn when asked for, and where there are shadows."""
    result = result.brought_up_to_date()
    scenario, rows, summary = result.scenario, result.timeseries, result.summary

    def picture(name: str, figure: Figure, caption: str) -> Picture:
        return Picture(save_figure(figure, folder, name), caption)

    checks = supervision_tables(summary)
    sections = [Section("Requirements and faults", tables=checks)] if checks else []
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
        tables = [forecast_table(summary)]
        tables += [ranking_table(summary)] if summary["shadows"] else []
        sections += [
            Section("Temperature and control", pictures=[thermal]),
            Section("Forecast accuracy", [HOW_TO_READ_SCORES], tables, [accuracy]),
        ]
        if validation or summary["shadows"]:
            sections.append(_validation_section(result, folder))
    if summary.get("health"):
        cells = health_cells(summary) + kpi_cells(summary["kpis"], ["life_used_ppm"])
        pictures = []
        target = scenario.controller.life_target_cycles
        if target and rows["rul_cycles"].notna().any():
            why = "While the forecast life is short, the controller cools earlier and allows less."
            why += f" The life is forecast{whose_ageing(summary)}." * bool(whose_ageing(summary))
            pictures.append(picture("life_care", run_plots.care_plot(rows, target), why))
        if "group_1_soc" in rows:
            spread = "Each series group, numbered along the coolant's path."
            pictures.append(picture("spread", run_plots.spread_plot(rows), spread))
        table = Table(("Health", ""), cells)
        sections.append(Section("Health", [summary["health"]["assumption"]], [table], pictures))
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
    cut_short = [STOP_REASONS["interrupted"]] * (summary["stop_reason"] == "interrupted")
    Page(
        title=scenario.name,
        lead=f"{scenario.description} Controller {summary['controller']} with a limit of "
        f"{scenario.controller.limit_c:g} °C, predictor {summary['predictor']}, "
        f"{scenario.ambient_c:g} °C ambient.",
        headlines=kpi_cells(summary["kpis"], (key for key in MAIN_KPIS if key != "regen_wh")),
        warnings=[*cut_short, *filter(None, [summary["failure"]]), *summary["warnings"]],
        sections=sections,
    ).write(folder)


def _validation_section(result: Result, folder: Path) -> Section:
    from cosim.report.forecast_report import save_table, validation_pictures
    from cosim.training.sources import record_of_run

    summary = result.summary
    save_table(forecast_table(summary), folder, "eta_pred")
    rows = forecasts_of_run(result.timeseries, summary["predictor"], list(summary["shadows"]))
    pictures = validation_pictures(rows, folder, record=record_of_run(result))
    return Section("Validation plots", pictures=pictures)
