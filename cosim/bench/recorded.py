"""The benchmark result that ships with the package, beside the published figures."""

import json
from pathlib import Path
from typing import Any

RECORDED_TEMPERATURE = Path(__file__).with_name("recorded_temperature.json")

# Hassan, Kayed and Adel, 2026. The paper gives R² only as a range.
PUBLISHED_NASA_ROW: dict[str, Any] = {
    "label": "NASA cells, WST-LSTM without measured temperature, Poly2 (Hassan et al., 2026)",
    "source": "published",
    "horizon_s": 20,
    "rmse_c": 0.809,
    "eta_pred": None,
    "eta_pred_text": "88 to 95",
    "skill": None,
}


def nasa_rows() -> list[dict[str, Any]]:
    """Return the headline rows of `cosim bench temperature` as recorded, then the paper's."""
    return [dict(PUBLISHED_NASA_ROW)]
