"""A run's summary as tables."""

from collections.abc import Iterable, Mapping
from typing import Any

from cosim.foundations.kpi_names import KPI_FORMATS, as_shown
from cosim.foundations.results.columns import UNMET_COLUMNS
from cosim.foundations.results.junit import wording
from cosim.foundations.text_table import TextTable, number, percent, roughly

MAIN_KPIS = tuple(KPI_FORMATS)[:7]
_WHERE_THEY_APPLY = ("heating_wh", "hvac_wh", "discomfort_k_s", "charging_s", "plating_s")
_LONGEST_YEARS = 20.0
_ESTIMATED = {
    "soc": ("RMS error of the SOC in points", 1),
    "soh": ("State of health in %", 100),
    "rul": ("Remaining life in cycles", 1),
}


def kpi_cells(kpis: Mapping[str, Any], keys: Iterable[str]) -> list[tuple[str, str]]:
    formats = [(as_shown(key, kpis.get(key)), *KPI_FORMATS[key]) for key in keys]
    return [(label, number(value, digits, unit)) for value, label, unit, digits in formats]


def kpi_table(summary: Mapping[str, Any]) -> TextTable:
    """The main KPIs, the causes of any shortfall, the others that apply, and health."""
    kpis = summary["kpis"]
    causes = [f"{column}h" for column in UNMET_COLUMNS if (kpis.get(f"{column}h") or 0) >= 0.5]
    others = [name for name in _WHERE_THEY_APPLY if (kpis.get(name) or 0) >= 0.5]
    others += [name for name in ("min_anode_mv", "soc_rmse_percent") if kpis.get(name) is not None]
    names = [*MAIN_KPIS, *causes, *others]
    rows = kpi_cells(kpis, names) + health_cells(summary)
    if "rule" not in summary:
        return TextTable(("KPI", summary["controller"]), rows)
    theirs = dict(kpi_cells(summary["rule"]["kpis"], names))
    both = [(label, own, theirs.get(label, "")) for label, own in rows]
    return TextTable(("KPI", summary["controller"], "Tuned thermostat"), both)


def whose_ageing(summary: Mapping[str, Any]) -> str:
    """To follow the name of any figure of life."""
    borrowed = (summary.get("health") or {}).get("borrowed_ageing")
    return f", with the ageing of the {borrowed}" if borrowed else ""


def life_cells(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Beyond the tests behind the ageing only the interval is shown, and no age beyond a car's."""
    health = summary.get("health")
    if not health or (cycles := health["rul_cycles"]) is None:
        return []
    most_years = (
        health.get("use")
        and cycles
        and health["rul_years"] * health["rul_interval_cycles"][1] / cycles
    )
    is_open_ended = (most_years or 0) > _LONGEST_YEARS

    def left(whole: float, unit: str) -> str:
        low, high = (roughly(end and whole * end / cycles) for end in health["rul_interval_cycles"])
        if is_open_ended:
            in_reach = not health["extrapolated"] and health["rul_years"] <= _LONGEST_YEARS
            return (
                f"{roughly(whole)} (at least {low}) {unit}"
                if in_reach
                else f"at least {low} {unit}"
            )
        if health.get("extrapolated"):
            return f"{low} to {high} {unit}"
        return f"{roughly(whole)} ({low} to {high}) {unit}"

    label, days = f"Remaining life{whose_ageing(summary)}", health.get("rul_days")
    if not health.get("use"):
        years = days and f", {left(days / 365, 'years')}"
        return [(label, left(cycles, "cycles") + (years or ""))]
    return [
        (f"{label}, in {health['use']} use", left(health["rul_years"], "years")),
        ("Distance in that life", left(health["rul_km"], "km")),
        ("This trip cost, in days of that use", roughly(health["trip_cost_days"])),
    ]


def health_cells(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    cells = []
    if health := summary.get("health"):
        cells.append(("State of health", percent(health["soh"], 1)))
    cells += life_cells(summary)
    if state := summary.get("pack_state"):
        cells += [
            (f"Good, moderate and bad elements: {side}", ", ".join(map(str, state[side].values())))
            for side in ("estimated", "actual")
        ]
    return cells


def supervision_tables(summary: Mapping[str, Any]) -> list[TextTable]:
    """The user's estimators, requirements, faults and events, wherever there are any."""
    verdicts = [[*wording(v), "met" if v["met"] else "FAILED"] for v in summary["requirements"]]
    faults = [
        [f["fault"], number(f["start_s"], 0), f["diagnosis"] or "missed", number(f["delay_s"], 0)]
        for f in summary["faults"]
    ]
    events = [
        [e["diagnosis"], number(e["time_s"], 0), e["action"], e["fault"] or "none injected"]
        for e in summary["events"]
    ]
    estimates = [
        [f"{_ESTIMATED[slot][0]}, by {label}", number(value and _ESTIMATED[slot][1] * value, 2)]
        for slot, scores in summary.get("estimators", {}).items()
        for label, figures in scores.items()
        for value in figures.values()
    ]
    tables = (
        TextTable(("Estimator", "Found"), estimates),
        TextTable(("Requirement", "Found", "Verdict"), verdicts),
        TextTable(("Fault", "From, s", "Detected as", "Delay, s"), faults),
        TextTable(("Supervisor's event", "At, s", "Action", "Fault"), events),
    )
    return [table for table in tables if table.rows]
