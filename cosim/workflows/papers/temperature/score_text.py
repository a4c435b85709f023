"""A track's scores as a table."""

from collections.abc import Mapping
from typing import Any

from cosim.foundations.results.forecast_scores import owes_to_recall
from cosim.foundations.text_table import UNDEFINED, TextTable, number, percent

_HEADERS = (
    *("Predictor", "Ahead", "RMSE, °C", "Over seeds", "Validation", "Published", "MAE, °C"),
    *("η_pred", "Skill", "Without recall", "By record", "Over persistence"),
    *("Within 0.1 K", "In interval", "kB", "µs"),
)


def track_table(track: Mapping[str, Any]) -> TextTable:
    """Best first at each horizon. A calibration in brackets was not the one chosen."""
    ranked = sorted(track["rows"], key=lambda row: (row["horizon_s"], row["rmse_c"] or 0))
    return TextTable(_HEADERS, [*map(_cells, ranked)]).without_empty_columns()


def _cells(row: Mapping[str, Any]) -> list[str]:
    calibration, seeds = row["calibration"], row["rmse_by_seed_c"]
    suffix = f", {calibration}" if row["chosen"] else f" ({calibration})"
    return [
        row["predictor"] + (suffix if calibration else ""),
        f"{row['horizon_s']} s",
        number(row["rmse_c"], 4),
        f"{min(seeds):.4f} to {max(seeds):.4f}" if len(seeds) > 1 else UNDEFINED,
        number(row.get("validation_rmse_c"), 4),
        number(row["published_rmse_c"], 4),
        number(row["mae_c"], 4),
        number(row["eta_pred"], 2),
        number(row["skill"], 2),
        number(row["skill_without_recall"] if owes_to_recall(row) else None, 2),
        number(row["mean_record_skill"], 2),
        number(row["skill_over_persistence"], 2),
        percent(row["within_100_mk"]),
        percent(row["coverage_90"]),
        number(row["size_kb"], 0),
        number(row["latency_us"], 0),
    ]
