"""Forecast scores as tables, beside those recorded on NASA's cells."""

from collections.abc import Mapping
from typing import Any

from cosim.foundations.results.forecast_scores import owes_to_recall
from cosim.foundations.results.recorded_benches import nasa_rows
from cosim.foundations.text_table import TextTable, listed, number, percent

HOW_TO_READ_SCORES = (
    "η_pred is 100 × R². Temperature changes slowly, so even a forecast of no change scores near "
    "100. Skill is 1 − RMSE / RMSE of the best such forecast: the reading, through whichever "
    "trailing filter does best on this record. It is above 0 only where a predictor foresees "
    "change. Persistence is the bare reading, noise and all, and so is easier to beat. Scores are "
    "undefined where the temperature is flat. Recorded rows were measured on NASA's cells by "
    "the temperature bench, and published rows are the paper's own; neither comes from here."
)
_CLEAR_SKILL = 0.05
SCORE_HEADERS = (
    *("Horizon", "η_pred", "RMSE, K", "Skill", "Without recall", "Over persistence"),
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


def forecast_verdict(summary: Mapping[str, Any]) -> list[str]:
    """How far ahead the first predictor can be trusted, and how any others compare with it."""
    made = {h: score for h, score in summary["forecast"].items() if score["samples"]}
    if not (scores := {h: score for h, score in made.items() if score["skill"] is not None}):
        why = "the temperature hardly moved" if made else "none came due"
        return [f"The temperature forecasts cannot be judged, since {why}."]
    better = [h for h, score in scores.items() if score["skill"] >= _CLEAR_SKILL]
    worse = [h for h, score in scores.items() if score["skill"] <= -_CLEAR_SKILL]
    level = [h for h in scores if h not in better + worse]
    clauses = [
        f"{words} at {listed(horizons)} s"
        for words, horizons in (("better", better), ("no better", level), ("worse", worse))
        if horizons
    ]
    clauses[0] = clauses[0].replace(" at ", " than expecting no change at ", 1)
    farthest = (better or [*scores])[-1]
    errors = (_error(scores[farthest][key]) for key in ("rmse_c", "no_change_rmse_c"))
    said = f"The forecast ({summary['predictor']}) is {', and '.join(clauses)} ahead. "
    said += "At {} s it is off by {} RMS, against {}.".format(farthest, *errors)
    if held := [score["coverage_90"] for score in scores.values() if score.get("coverage_90")]:
        shares = dict.fromkeys(f"{100 * share:.0f}" for share in (min(held), max(held)))
        said += f" Its 90 % intervals held {' to '.join(shares)} % of the outcomes."
    others: dict[str, list[str]] = {}
    for label, own in summary["shadows"].items():
        for h in [h for h in scores if own[h]["samples"]][-1:]:
            others.setdefault(h, []).append(f"{label} by {_error(own[h]['rmse_c'])}")
    for h, theirs in others.items():
        ours, no_change = (_error(scores[h][key]) for key in ("rmse_c", "no_change_rmse_c"))
        said += f" At {h} s it is off by {listed([ours, *theirs, f'no change by {no_change}'])}."
    return [said]


def _error(rmse_c: float | None) -> str:
    return number(rmse_c, 3 if rmse_c and rmse_c < 0.1 else 2, "K")


def forecast_table(summary: Mapping[str, Any], where: str = "This run") -> TextTable:
    rows = [
        [f"{where}: {summary['predictor']}", *score_cells(horizon_s, score)]
        for horizon_s, score in summary["forecast"].items()
    ]
    rows += [
        [f"{where}: {label}", *score_cells(horizon_s, score)]
        for label, scores in summary["shadows"].items()
        for horizon_s, score in scores.items()
        if score["samples"]
    ]
    rows += [
        [f"{row['label']} ({row['source']})", *score_cells(row["horizon_s"], row)]
        for row in nasa_rows()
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


def print_forecast_scores(summary: Mapping[str, Any], where: str = "This run") -> None:
    if any(score["samples"] for score in summary["forecast"].values()):
        forecast_table(summary, where).print()
        for sentence in bias_sentences(summary):
            print(sentence)
