"""The figures by which every controller is judged."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.foundations.results.columns import UNMET_COLUMNS


def key_figures(rows: pd.DataFrame, limit_c: float) -> dict[str, float]:
    """Each row's inputs were held over the step that it ends. NaN is undefined."""
    step_s = rows["time_s"].diff().fillna(0).to_numpy()

    def over_time(values: ArrayLike) -> float:
        return float(np.asarray(values, dtype=float) @ step_s)

    def distance_km(speed_kmh: "pd.Series[float]") -> float:
        return float(np.trapezoid(speed_kmh, rows["time_s"])) / 3600

    charging = rows["phase"] == "charge"
    working = rows[["cooling", "heating", "derate"]].to_numpy() != [0, 0, 1]
    road_w = rows["power_w"].mask(charging, 0.0)
    driven_km, energy_wh = distance_km(rows["speed_kmh"]), over_time(road_w) / 3600
    return {
        "distance_km": driven_km,
        "energy_wh_per_km": energy_wh / driven_km if driven_km > 0 else math.nan,
        "regen_wh": over_time((-road_w).clip(lower=0)) / 3600,
        "peak_temperature_c": float(rows["temperature_c"].max()),
        **costly_figures(rows, charging, limit_c),
        **{f"{column}h": over_time(rows[column]) / 3600 for column in UNMET_COLUMNS},
        "over_limit_s": over_time(rows["temperature_c"] > limit_c),
        "duration_s": float(step_s.sum()),
        "energy_wh": energy_wh,
        "friction_brake_wh": over_time(rows["friction_brake_w"]) / 3600,
        "behind_km": distance_km(rows["speed_target_kmh"] - rows["speed_kmh"]),
        "charged_wh": over_time((-rows["power_w"]).where(charging, 0.0)) / 3600,
        "switches": float(np.diff(working, axis=0).sum()),
        "final_soc": float(rows["soc"].iloc[-1]),
        "min_anode_mv": float(rows["anode_mv"].min()),
        "plating_s": over_time(rows["anode_mv"] < 0)
        if rows["anode_mv"].notna().any()
        else math.nan,
        "soc_rmse_percent": 100 * float(((rows["estimated_soc"] - rows["soc"]) ** 2).mean()) ** 0.5,
    }


def costly_figures(
    rows: "pd.DataFrame | Mapping[str, Any]", charging: ArrayLike, limit_c: float
) -> dict[str, float]:
    """The KPIs that a controller trades against each other."""
    step_s = np.diff(rows["time_s"])
    rates = {
        "over_limit_k_s": np.maximum(rows["temperature_c"] - limit_c, 0.0),
        "cooling_wh": rows["cooling_power_w"] / 3600,
        "unmet_wh": sum(rows[column] for column in UNMET_COLUMNS) / 3600,
        "heating_wh": rows["heating_power_w"] / 3600,
        "charging_s": charging,
    }
    return {name: float(np.asarray(rate, float)[1:] @ step_s) for name, rate in rates.items()}
