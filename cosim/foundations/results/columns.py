"""Column names of `timeseries.csv`."""

import math
import re
from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import NDArray

from controllers.protocols import Forecast

# Rows by column. For the short drives of a life or a search, pandas would cost more than the drive.
Columns = dict[str, NDArray[np.float64]]

LEADING_COLUMNS = (
    "time_s",
    "speed_target_kmh",
    "speed_kmh",
    "power_request_w",
    "power_w",
    "current_a",
    "voltage_v",
    "soc",
    "temperature_c",
    "measured_temperature_c",
    "cooling",
    "derate",
    "forecast_20s_c",
    "forecast_60s_c",
    "forecast_300s_c",
    "soh",
    "rul_cycles",
)
UNMET_COLUMNS = ("unmet_derate_w", "unmet_pack_w", "unmet_motor_w")


def forecast_columns(horizon_s: int, shadow: str | None = None) -> tuple[str, str, str, str]:
    """The forecast, the two ends of its 90 % interval, and the forecast without recall."""
    stem = f"forecast_{horizon_s}s" if shadow is None else f"shadow_{shadow}_{horizon_s}s"
    return f"{stem}_c", f"{stem}_lower_c", f"{stem}_upper_c", f"{stem}_without_recall_c"


def warning_column(horizon_s: int) -> str:
    return f"warning_{horizon_s}s_c"


def horizons_in(columns: Iterable[Hashable]) -> list[int]:
    found = (re.fullmatch(r"forecast_(\d+)s_c", str(column)) for column in columns)
    return sorted(int(each[1]) for each in found if each)


def forecast_values(forecast: Forecast | None, horizon_s: int) -> tuple[float, float, float, float]:
    """What goes in those columns."""
    if forecast is None:
        return math.nan, math.nan, math.nan, math.nan
    return (
        forecast.temperature_c.get(horizon_s, math.nan),
        *forecast.interval_c.get(horizon_s, (math.nan, math.nan)),
        forecast.without_recall_c.get(horizon_s, math.nan),
    )
