"""Column names of `timeseries.csv`."""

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


def forecast_columns(horizon_s: int, shadow: str | None = None) -> tuple[str, str, str]:
    """The forecast and the two ends of its 90 % interval."""
    stem = f"forecast_{horizon_s}s" if shadow is None else f"shadow_{shadow}_{horizon_s}s"
    return f"{stem}_c", f"{stem}_lower_c", f"{stem}_upper_c"
