"""A run as one flat row: the names that requirements, comparisons and sweeps share."""

from collections.abc import Mapping
from typing import Any

from controllers.protocols import HORIZONS_S

# Key: label, unit and digits.
KPI_FORMATS = {
    "distance_km": ("Distance", "km", 2),
    "energy_wh_per_km": ("Net energy", "Wh/km", 1),
    "regen_wh": ("Regenerated", "Wh", 0),
    "peak_temperature_c": ("Peak temperature", "°C", 2),
    "over_limit_k_s": ("Over the limit", "K·s", 1),
    "cooling_wh": ("Cooling energy", "Wh", 0),
    "unmet_wh": ("Unmet energy", "Wh", 0),
    "unmet_derate_wh": ("Unmet for derating", "Wh", 0),
    "unmet_pack_wh": ("Unmet for the pack's limits", "Wh", 0),
    "unmet_motor_wh": ("Unmet for the motor's limits", "Wh", 0),
    "over_limit_s": ("Time over the limit", "s", 0),
    "duration_s": ("Duration", "s", 0),
    "energy_wh": ("Energy used", "Wh", 0),
    "heating_wh": ("Heating energy", "Wh", 0),
    "friction_brake_wh": ("Lost in friction brakes", "Wh", 0),
    "behind_km": ("Behind the trace", "km", 2),
    "charging_s": ("Charging time", "s", 0),
    "charged_wh": ("Charged", "Wh", 0),
    "missed_charges": ("Charges that failed", "", 0),
    "min_anode_mv": ("Lowest anode potential", "mV", 1),
    "plating_s": ("Time plating", "s", 0),
    "soc_rmse_percent": ("SOC error, RMS", "points", 2),
    "life_used_ppm": ("Life used", "%", 3),
    "switches": ("Actuator switches", "", 0),
    "final_soc": ("Final SOC", "%", 1),
    "hvac_wh": ("Climate control", "Wh", 0),
    "discomfort_k_s": ("Cabin off its set point", "K·s", 0),
    "discomfort_s": ("Time off the set point", "s", 0),
}
# From the unit in a key to the one that is shown.
_SCALES = {"life_used_ppm": 1e-4, "final_soc": 100.0}
_SCORES = {
    f"{stem}_{horizon_s}s{unit}": (str(horizon_s), stem + unit)
    for horizon_s in HORIZONS_S
    for stem, unit in (
        *(("eta_pred", ""), ("rmse", "_c"), ("skill", ""), ("coverage_90", "")),
        *(("skill_without_recall", ""), ("skill_over_persistence", "")),
    )
}
FIGURE_NAMES = (*KPI_FORMATS, *_SCORES, "false_alarms", "detection_delay_s", "controller_s")


def kpi_heading(name: str) -> str:
    return ", ".join(filter(None, KPI_FORMATS[name][:2]))


def as_shown(name: str, value: Any) -> Any:
    """In the unit of its heading."""
    return value if value is None else _SCALES.get(name, 1.0) * value


def flat_figures(summary: Mapping[str, Any]) -> dict[str, float | None]:
    """`detection_delay_s` is the longest, and undefined if a fault was missed."""
    delays_s = [fault["delay_s"] for fault in summary["faults"]]
    return {
        **{name: summary["kpis"].get(name) for name in KPI_FORMATS},
        **{name: summary["forecast"][horizon][key] for name, (horizon, key) in _SCORES.items()},
        "false_alarms": sum(event["fault"] is None for event in summary["events"]),
        "detection_delay_s": None if None in delays_s else max(delays_s, default=None),
        "controller_s": summary["timing"]["controller_s"],
    }
