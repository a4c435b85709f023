"""The benchmark results that ship with the package, beside the published figures."""

import json
from functools import cache
from pathlib import Path
from typing import Any

# Copies of the `summary.json` that each bench wrote; `make recorded` renews them.
_RESULTS = Path(__file__).with_name("recorded")

_HEADLINES = {
    ("nasa-strict", "wst-lstm"): "NASA cells, WST-LSTM",
    ("nasa-paper", "wst-lstm-sensorless"): "NASA cells, sensorless WST-LSTM",
}
# Hassan, Kayed and Adel, 2026. The paper gives R² only as a range.
_PUBLISHED_NASA_ROW: dict[str, Any] = {
    "label": "The same in Hassan et al., 2026",
    "source": "published",
    "horizon_s": 20,
    "rmse_c": 0.809,
    "eta_pred": None,
    "eta_pred_text": "88 to 95",
    "skill": None,
}


@cache
def nasa_rows() -> list[dict[str, Any]]:
    """Return the headline rows of `cosim bench temperature` as recorded, then the paper's."""
    tracks = _tracks("temperature")
    recorded = [
        row | {"label": label, "source": "recorded", "coverage_90": None}
        for (track, predictor), label in _HEADLINES.items()
        for row in tracks[track]["rows"]
        if row["predictor"] == predictor and row["chosen"]
    ]
    return [*recorded, _PUBLISHED_NASA_ROW]


@cache
def rul_rows() -> list[dict[str, Any]]:
    tracks = _tracks("rul")
    return [
        row | {"label": f"{row.get('cell', 'HNEI, unseen cells')}, {row['method']} (recorded)"}
        for row in (*tracks["hnei-strict"]["rows"], *tracks["histories"]["rows"])
        if row["method"] == ("Fade model" if "cell" in row else "MTS-BiLSTM")
    ]


def _tracks(bench: str) -> dict[str, Any]:
    tracks: dict[str, Any] = json.loads((_RESULTS / f"{bench}.json").read_bytes())["tracks"]
    return tracks
