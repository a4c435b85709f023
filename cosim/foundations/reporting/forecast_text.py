"""Forecast scores as tables, beside those recorded on NASA's cells."""

from collections.abc import Mapping
from typing import Any

from cosim.foundations.results.forecast_scores import owes_to_recall
from cosim.foundations.results.recorded_benches import nasa_rows
from cosim.foundations.text_table import TextTable, number, percent

HOW_TO_READ_SCORES = (
    "η_pred is 100 × R². Temperature changes slowly, so even a forecast of no change scores near "
    "100. Skill is 1 − RMSE / RMSE of the best such forecast: the reading, through whichever "
    "trailing filter does best on this record. It is above 0 only where a predictor foresees "
    "change. Persistence is the bare reading, noise and all, and so is easier to beat. Scores are "
    "undefined where the temperature is flat. Recorded rows were measured on NASA's cells by "
    "the temperature bench, and published rows are the paper's own; neither comes from here."
)
SCORE_HEADERS = (
    *("Horizon", "η_pred", "RMSE, °C", "Skill", "Without recall", "Over persistence"),
    "In 90 % interval",
)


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


def forecast_table(summary: Mapping[str, Any], where: str = "This run") -> TextTable:
    """Shadows appear at the horizon of NASA's rows, and in full in `ranking_table`."""
    rows = [
        [f"{where}: {summary['predictor']}", *score_cells(horizon_s, score)]
        for horizon_s, score in summary["forecast"].items()
    ]
    nasa = nasa_rows()
    rows += [
        [f"{where}: {label}", *score_cells(horizon_s, score)]
        for label, scores in summary["shadows"].items()
        for horizon_s, score in scores.items()
        if any(int(horizon_s) == row["horizon_s"] for row in nasa)
    ]
    rows += [
        [f"{row['label']} ({row['source']})", *score_cells(row["horizon_s"], row)] for row in nasa
    ]
    return TextTable(("Forecast", *SCORE_HEADERS), rows).without_empty_columns()


def bias_sentences(summary: Mapping[str, Any]) -> list[str]:
    shares = [
        f"{percent(share)} at {horizon_s} s"
        for horizon_s, score in summary["forecast"].items()
        if (share := score.get("sensor_bias_share"))
    ]
    said = "The sensor's bias, which no predictor can remove, is this share of the squared error:"
    return [f"{said} {', '.join(shares)}."] * bool(shares)


def ranking_table(summary: Mapping[str, Any]) -> TextTable:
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
        if scores[horizon_s]["samples"]
    ]
    return TextTable(
        ("Predictor", *SCORE_HEADERS), rows, "Predictors ranked"
    ).without_empty_columns()


def print_forecast_scores(summary: Mapping[str, Any], where: str = "This run") -> None:
    if any(score["samples"] for score in summary["forecast"].values()):
        forecast_table(summary, where).print()
        for sentence in bias_sentences(summary):
            print(sentence)
        if summary["shadows"]:
            ranking_table(summary).print()
