"""The figures by which every controller is judged."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.foundations.results.columns import UNMET_COLUMNS, Columns

# The cabin is comfortable within this much of its set point.
COMFORT_K = 2.0


def key_figures(rows: Columns, charging: NDArray[np.bool_], limit_c: float) -> dict[str, float]:
    """Each row's inputs were held over the step that it ends. NaN is undefined."""
    step_s = np.diff(rows["time_s"], prepend=rows["time_s"][:1])

    def over_time(values: ArrayLike) -> float:
        return float(np.asarray(values, dtype=float) @ step_s)

    def distance_km(speed_kmh: NDArray[np.float64]) -> float:
        return float(np.trapezoid(speed_kmh, rows["time_s"])) / 3600

    working = [rows["cooling"] != 0, rows["heating"] != 0, rows["derate"] != 1]
    road_w = np.where(charging, 0.0, rows["power_w"])
    driven_km, energy_wh = distance_km(rows["speed_kmh"]), over_time(road_w) / 3600
    least_anode_mv = float(np.fmin.reduce(rows["anode_mv"]))
    missed = rows["estimated_soc"] - rows["soc"]
    missed = missed[~np.isnan(missed)]
    cabin = dict.fromkeys(("hvac_wh", "discomfort_k_s", "discomfort_s"), math.nan)
    if "cabin_error_k" in rows:
        off_k = np.maximum(np.abs(rows["cabin_error_k"]) - COMFORT_K, 0.0)
        rates = rows["hvac_power_w"] / 3600, off_k, off_k > 0
        cabin = dict(zip(cabin, map(over_time, rates), strict=True))
    return {
        "distance_km": driven_km,
        "energy_wh_per_km": energy_wh / driven_km if driven_km > 0 else math.nan,
        "regen_wh": over_time(np.maximum(-road_w, 0.0)) / 3600,
        "peak_temperature_c": float(np.fmax.reduce(rows["temperature_c"])),
        **costly_figures(rows, charging, limit_c),
        **{f"{column}h": over_time(rows[column]) / 3600 for column in UNMET_COLUMNS},
        "over_limit_s": over_time(rows["temperature_c"] > limit_c),
        "duration_s": float(step_s.sum()),
        "energy_wh": energy_wh,
        "friction_brake_wh": over_time(rows["friction_brake_w"]) / 3600,
        "behind_km": distance_km(rows["speed_target_kmh"] - rows["speed_kmh"]),
        "charged_wh": over_time(np.where(charging, -rows["power_w"], 0.0)) / 3600,
        "switches": float(np.diff(working).sum()),
        "final_soc": float(rows["soc"][-1]),
        "min_anode_mv": least_anode_mv,
        "plating_s": math.nan if math.isnan(least_anode_mv) else over_time(rows["anode_mv"] < 0),
        "soc_rmse_percent": 100 * math.sqrt(np.mean(missed**2)) if missed.size else math.nan,
        **cabin,
    }


def costly_figures(rows: Columns, charging: ArrayLike, limit_c: float) -> dict[str, float]:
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
