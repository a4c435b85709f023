"""A run's summary as tables."""

from collections.abc import Iterable, Mapping
from typing import Any

from cosim.bench.headlines import nasa_rows
from cosim.results.columns import UNMET_COLUMNS
from cosim.results.figures import KPI_FORMATS
from cosim.results.verdicts import wording
from cosim.scores import owes_to_recall
from cosim.tables import Table, number, percent

MAIN_KPIS = tuple(KPI_FORMATS)[:7]

HOW_TO_READ_SCORES = (
    "η_pred is 100 × R². Temperature changes slowly, so even a forecast of no change scores near "
    "100. Skill is 1 − RMSE / RMSE of the best such forecast: the reading, through whichever "
    "trailing filter does best on this record. It is above 0 only where a predictor foresees "
    "change. Persistence is the bare reading, noise and all, and so is easier to beat. Scores are "
    "undefined where the temperature is flat. Recorded rows were measured on NASA's cells by "
    "`cosim bench temperature`, and published rows are the paper's own; neither comes from here."
)
SCORE_HEADERS = (
    *("Horizon", "η_pred", "RMSE, °C", "Skill", "Without recall", "Over persistence"),
    "In 90 % interval",
)


def kpi_cells(kpis: Mapping[str, Any], keys: Iterable[str]) -> list[tuple[str, str]]:
    formats = [(key, *KPI_FORMATS[key]) for key in keys]
    return [(label, number(kpis.get(key), digits, unit)) for key, label, unit, digits in formats]


def score_cells(horizon_s: object, score: Mapping[str, Any]) -> list[str]:
    flat = score["eta_pred"] is None and score.get("samples")
    return [
        f"{horizon_s} s",
        score.get("eta_pred_text") or ("undefined" if flat else number(score["eta_pred"], 2)),
        number(score["rmse_c"], 3),
        "undefined" if flat else number(score["skill"], 2),
        number(score["skill_without_recall"] if owes_to_recall(score) else None, 2),
        number(score.get("skill_over_persistence"), 2),
        percent(score.get("coverage_90")),
    ]


def forecast_table(summary: Mapping[str, Any], where: str = "This run") -> Table:
    rows = [
        [f"{where}: {summary['predictor']}", *score_cells(horizon_s, score)]
        for horizon_s, score in summary["forecast"].items()
    ]
    rows += [
        [f"{row['label']} ({row['source']})", *score_cells(row["horizon_s"], row)]
        for row in nasa_rows()
    ]
    return Table(("Forecast", *SCORE_HEADERS), rows).without_empty_columns()


def ranking_table(summary: Mapping[str, Any]) -> Table:
    """The acting predictor and its shadows, best first at each horizon."""
    everyone = {
        summary["predictor"] + " (acting)" * ("kpis" in summary): summary["forecast"],
        **summary["shadows"],
    }
    rows = [
        [label, *score_cells(horizon_s, scores[horizon_s])]
        for horizon_s in summary["forecast"]
        for label, scores in sorted(
            everyone.items(), key=lambda item: item[1][horizon_s]["rmse_c"] or float("inf")
        )
    ]
    return Table(("Predictor", *SCORE_HEADERS), rows, "Predictors ranked").without_empty_columns()


def print_forecast_scores(summary: Mapping[str, Any], where: str = "This run") -> None:
    if any(score["samples"] for score in summary["forecast"].values()):
        forecast_table(summary, where).print()
        if summary["shadows"]:
            ranking_table(summary).print()


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}")


def main_kpis(kpis: Mapping[str, Any]) -> list[str]:
    """With the causes of any shortfall."""
    return [*MAIN_KPIS, *(f"{c}h" for c in UNMET_COLUMNS if (kpis.get(f"{c}h") or 0) >= 0.5)]


def whose_ageing(summary: Mapping[str, Any]) -> str:
    """To follow the name of any figure of life."""
    borrowed = (summary.get("health") or {}).get("borrowed_ageing")
    return f", with the ageing of the {borrowed}" if borrowed else ""


def health_cells(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    cells = []
    if health := summary.get("health"):
        cells.append(("State of health", percent(health["soh"], 1)))
    if health and health["rul_cycles"] is not None:
        low, high = (number(end, 0) for end in health["rul_interval_cycles"])
        years = f", {health['rul_days'] / 365:.1f} years" if health.get("rul_days") else ""
        left = f"{number(health['rul_cycles'], 0)} ({low} to {high}) cycles{years}"
        cells.append((f"Remaining life{whose_ageing(summary)}", left))
    if state := summary.get("pack_state"):
        cells += [
            (f"Good, moderate and bad groups: {side}", ", ".join(map(str, state[side].values())))
            for side in ("estimated", "actual")
        ]
    return cells


def supervision_tables(summary: Mapping[str, Any]) -> list[Table]:
    """Requirements, faults and events, wherever there are any."""
    verdicts = [[*wording(v), "met" if v["met"] else "FAILED"] for v in summary["requirements"]]
    faults = [
        [f["fault"], number(f["start_s"], 0), f["diagnosis"] or "missed", number(f["delay_s"], 0)]
        for f in summary["faults"]
    ]
    events = [
        [e["diagnosis"], number(e["time_s"], 0), e["action"], e["fault"] or "none injected"]
        for e in summary["events"]
    ]
    tables = (
        Table(("Requirement", "Found", "Verdict"), verdicts),
        Table(("Fault", "From, s", "Detected as", "Delay, s"), faults),
        Table(("Supervisor's event", "At, s", "Action", "Fault"), events),
    )
    return [table for table in tables if table.rows]
