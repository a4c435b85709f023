"""The report of one run."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from cosim.foundations.kpi_names import KPI_FORMATS
from cosim.foundations.reporting.chart import Chart, Event, Panel
from cosim.foundations.reporting.forecast_text import (
    HOW_TO_READ_SCORES,
    bias_sentences,
    forecast_table,
    ranking_table,
)
from cosim.foundations.reporting.page import Page, Picture, Section
from cosim.foundations.results.folder import scenario_text
from cosim.foundations.results.run_forecasts import forecasts_of_run
from cosim.foundations.results.stored_run import STOP_REASONS, StoredRun, record_of_run
from cosim.foundations.text_table import TextTable
from cosim.workflows.drive import charts
from cosim.workflows.drive.summary_text import (
    MAIN_KPIS,
    health_cells,
    kpi_cells,
    kpi_table,
    life_cells,
    supervision_tables,
    whose_ageing,
)


def write_run_report(result: StoredRun, folder: Path, *, validation: bool = False) -> None:
    """The full set of validation plots is drawn when asked for, and where there are shadows."""
    result = result.brought_up_to_date()
    scenario, rows, summary = result.scenario, result.timeseries, result.summary

    events = charts.events_of(result)

    def picture(name: str, panels: list[Panel], caption: str) -> Picture:
        return Picture.saved(Chart(charts.TIME, panels, events), folder, name, caption)

    checks = supervision_tables(summary)
    sections = [Section("Requirements and faults", tables=checks)] if checks else []
    if "rule" in summary:
        sections.append(Section("Beside the rule", tables=[kpi_table(summary)]))
    scored: list[Section] = []
    if rows["temperature_c"].notna().any():
        thermal = picture(
            "temperature",
            charts.thermal_panels(rows, scenario.controller.limit_c),
            "Each forecast follows the controller's plan, and is drawn at the time that it was "
            "for. The three usual ones are shaded with their 90 % intervals. The warning is drawn "
            "when it was given: it is how hot the cells would have become had nothing been done.",
        )
        errors = "Each forecast's error, when it was made, beside that of expecting no change."
        accuracy = picture("forecast_accuracy", charts.error_panels(rows), errors)
        tables = [forecast_table(summary)]
        tables += [ranking_table(summary)] if summary["shadows"] else []
        sections += [
            Section("Temperature and control", pictures=[thermal]),
        ]
        scored = [
            Section(
                "Forecast accuracy",
                [*bias_sentences(summary), HOW_TO_READ_SCORES],
                tables,
                [accuracy],
            )
        ]
        if validation or summary["shadows"]:
            scored.append(_validation_section(result, folder))
    if "coolant_loss_w" in rows or "cabin_c" in rows:
        sections.append(_car_section(result, folder, events))
    electrical = picture(
        "electrical", charts.electrical_panels(rows), "Positive current discharges the pack."
    )
    drive = picture("drive", charts.drive_panels(rows), "Speed, and power at the terminals.")
    sections.append(Section("Drive and pack", pictures=[drive, electrical]))
    if "cell_soc_min" in rows or "group_1_soc" in rows:
        spread = "From the lowest element to the highest. Groups are numbered along the coolant."
        pictures = [picture("spread", charts.spread_panels(rows, scenario.plant.series), spread)]
        if result.cells is not None:
            from cosim.workflows.drive.pack_map import pack_map

            caption = "Each element against the mean of all. The coolant meets element 1 first."
            pictures.append(Picture.saved(pack_map(result.cells), folder, "pack_map", caption))
        sections.append(Section("The spread between cells", pictures=pictures))
    sections += scored
    if summary.get("health"):
        cells = health_cells(summary) + kpi_cells(summary["kpis"], ["life_used_ppm"])
        pictures = []
        target = scenario.controller.life_target_cycles
        if target and rows["rul_cycles"].notna().any():
            why = "While the forecast life is short, the controller cools earlier and allows less."
            why += f" The life is forecast{whose_ageing(summary)}." * bool(whose_ageing(summary))
            pictures.append(picture("life_care", charts.care_panels(rows, target), why))
        table = TextTable(("Health", ""), cells)
        sections.append(Section("Health", [summary["health"]["assumption"]], [table], pictures))
    versions = ", ".join(f"{name} {version}" for name, version in summary["versions"].items())
    if summary.get("wiring"):
        from cosim.workflows.drive.wiring_plot import wiring_plot

        caption = "Each FMU's ports, with their units. A minus sign marks one that is reversed."
        diagram = Picture.saved(wiring_plot(summary["wiring"]), folder, "wiring", caption)
        sections.append(Section("What was wired to what", pictures=[diagram]))
    sections += [
        Section(
            "All KPIs", tables=[TextTable(("KPI", ""), kpi_cells(summary["kpis"], KPI_FORMATS))]
        ),
        Section(
            "Set-up",
            [*summary["notes"], f"Run with {versions}."],
            listing=scenario_text(scenario, folder),
        ),
    ]
    _page(result, sections).write(folder)


def summary_html(result: StoredRun) -> str:
    """What the terminal shows, for a notebook."""
    result = result.brought_up_to_date()
    summary = result.summary
    tables = [kpi_table(summary), forecast_table(summary), *supervision_tables(summary)]
    assumed = [summary["health"]["assumption"]] if summary.get("health") else []
    return replace(_page(result, [Section("Summary", assumed, tables)]), headlines=()).fragment()


def _ambient(result: StoredRun) -> str:
    air_c = result.timeseries.get("ambient_c", pd.Series([result.scenario.ambient_c]))
    low, high = (f"{round(each, 1):zg}" for each in (air_c.min(), air_c.max()))
    return low if low == high else f"{low} to {high}"


def _page(result: StoredRun, sections: Sequence[Section]) -> Page:
    scenario, summary = result.scenario, result.summary
    cut_short = [STOP_REASONS["interrupted"]] * (summary["stop_reason"] == "interrupted")
    return Page(
        title=scenario.name,
        lead=f"{scenario.description} Controller {summary['controller']} with a limit of "
        f"{scenario.controller.limit_c:g} °C, predictor {summary['predictor']}, "
        f"{_ambient(result)} °C ambient.",
        headlines=kpi_cells(summary["kpis"], (key for key in MAIN_KPIS if key != "regen_wh"))
        + life_cells(summary) * bool((summary.get("health") or {}).get("use")),
        warnings=[*cut_short, *filter(None, [summary["failure"]]), *summary["warnings"]],
        verdicts=[summary["rule"]["text"]] if "rule" in summary else (),
        sections=sections,
    )


def _car_section(result: StoredRun, folder: Path, events: Sequence[Event]) -> Section:
    from cosim.workflows.drive.thermal_plots import circuit_plot, energy_plot, energy_uses_wh

    rows = result.timeseries
    chart = Chart(charts.TIME, charts.car_panels(rows), events)
    uses_wh = energy_uses_wh(rows, result.scenario.vehicle.auxiliary_w)
    flows = "The net heat along each path over the run. Grey paths were not used."
    pictures = [
        Picture.saved(chart, folder, "car_thermal", "A COP is 0 while the compressor is off."),
        Picture.saved(circuit_plot(rows), folder, "thermal_circuit", flows),
        Picture.saved(energy_plot(uses_wh), folder, "energy_uses", "Where the energy went."),
    ]
    return Section("The car's thermal system", pictures=pictures)


def _validation_section(result: StoredRun, folder: Path) -> Section:
    from cosim.foundations.reporting.validation_plots import save_table, validation_pictures

    summary = result.summary
    save_table(forecast_table(summary), folder, "eta_pred")
    rows = forecasts_of_run(result.timeseries, summary["predictor"], list(summary["shadows"]))
    pictures = validation_pictures(rows, folder, record=record_of_run(result))
    return Section("Validation plots", pictures=pictures)
