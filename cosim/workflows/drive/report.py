"""The report of one run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.foundations.kpi_names import KPI_FORMATS
from cosim.foundations.reporting.chart import Chart, Event, Panel
from cosim.foundations.reporting.forecast_text import (
    HOW_TO_READ_SCORES,
    bias_sentences,
    forecast_table,
)
from cosim.foundations.reporting.page import Page, Picture, Section
from cosim.foundations.results.folder import scenario_text
from cosim.foundations.results.run_forecasts import forecasts_of_run
from cosim.foundations.results.stored_run import StoredRun, record_of_run
from cosim.foundations.text_table import Link, TextTable
from cosim.workflows.drive import charts
from cosim.workflows.drive.summary_text import (
    health_cells,
    kpi_cells,
    kpi_table,
    life_cells,
    supervision_tables,
    whose_ageing,
)
from cosim.workflows.drive.verdict import run_verdicts


def write_run_report(
    result: StoredRun, folder: Path, *, validation: bool = False, parent: Link | None = None
) -> None:
    """The full set of validation plots is drawn when asked for, and where there are shadows."""
    result = result.brought_up_to_date()
    scenario, rows, summary = result.scenario, result.timeseries, result.summary

    events = charts.events_of(result)

    def picture(name: str, panels: list[Panel], caption: str) -> Picture:
        return Picture.saved(Chart(charts.TIME, panels, events), folder, name, caption)

    checks = supervision_tables(summary)
    sections = [Section("Requirements and faults", tables=checks)] if checks else []
    scored: list[Section] = []
    if rows["temperature_c"].notna().any():
        thermal = picture(
            "temperature",
            charts.thermal_panels(rows, scenario.controller.limit_c),
            "The cells' true temperature, and what the controller did. A forecast is drawn at the "
            "time that it was for, in its 90 % interval. The warning is drawn when it was given. "
            "Click a grey name to add that trace.",
        )
        errors = "Each forecast's error, when it was made, beside that of expecting no change."
        accuracy = picture("forecast_accuracy", charts.error_panels(rows), errors)
        tables = [forecast_table(summary)]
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
    if "rule" in summary:
        sections.append(Section("Beside the rule", tables=[kpi_table(summary)]))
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
            from cosim.workflows.drive.pack_map import pack_maps

            pictures.append(pack_maps(result.cells, folder))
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
    replace(_page(result, sections), parent=parent).write(folder)


def summary_html(result: StoredRun) -> str:
    """What the terminal shows, for a notebook."""
    result = result.brought_up_to_date()
    summary = result.summary
    tables = [kpi_table(summary), forecast_table(summary), *supervision_tables(summary)]
    assumed = [summary["health"]["assumption"]] if summary.get("health") else []
    return replace(_page(result, [Section("Summary", assumed, tables)]), headlines=()).fragment()


def _headline_kpis(kpis: Mapping[str, Any]) -> list[str]:
    """What the drive cost. The verdict has told the rest."""
    costs = "energy_wh_per_km", "cooling_wh", "heating_wh", "hvac_wh", "unmet_wh"
    return [name for name in costs if abs(kpis.get(name) or 0.0) >= 0.5]


def _ambient(result: StoredRun) -> str:
    air_c = result.timeseries.get("ambient_c", pd.Series([result.scenario.ambient_c]))
    low, high = (f"{round(each, 1):zg}" for each in (air_c.min(), air_c.max()))
    return low if low == high else f"{low} to {high}"


def _page(result: StoredRun, sections: Sequence[Section]) -> Page:
    scenario, summary = result.scenario, result.summary
    return Page(
        title=scenario.name,
        lead=f"{scenario.description} Controller {summary['controller']} with a limit of "
        f"{scenario.controller.limit_c:g} °C, predictor {summary['predictor']}, "
        f"{_ambient(result)} °C ambient.",
        headlines=kpi_cells(summary["kpis"], _headline_kpis(summary["kpis"]))
        + life_cells(summary) * bool((summary.get("health") or {}).get("use")),
        warnings=[*filter(None, [summary["failure"]]), *summary["warnings"]],
        verdicts=run_verdicts(result),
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
    pictures = validation_pictures(rows, folder, record=record_of_run(result), truth=True)
    return Section("Validation plots", pictures=pictures)
