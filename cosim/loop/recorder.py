"""The rows of a run, packed as plain doubles."""

import math
from array import array
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from controllers.protocols import Command, Forecast, Health, Sample
from cosim.foundations.results.columns import (
    LEADING_COLUMNS,
    UNMET_COLUMNS,
    Columns,
    forecast_columns,
    forecast_values,
)
from cosim.loop.car import CarStep
from cosim.loop.route import Phase
from plant_models.protocols import PlantState

_COLUMNS = (
    "time_s",
    "phase",
    "speed_target_kmh",
    "speed_kmh",
    "grade",
    "power_request_w",
    "friction_brake_w",
    "cooling_power_w",
    "heating_power_w",
    *UNMET_COLUMNS,
    "derate",
    "current_a",
    "voltage_v",
    "soc",
    "temperature_c",
    "coolant_c",
    "measured_voltage_v",
    "measured_current_a",
    "measured_temperature_c",
    "cooling",
    "heating",
    "estimated_soc",
)
_HEALTH_COLUMNS = ("soh", "rul_cycles", "rul_lower_cycles", "rul_upper_cycles", "life_care")
_NO_INTERVAL = (math.nan, math.nan)


class Recorder:
    def __init__(self, shadow_labels: Sequence[str], horizons_s: Sequence[int]) -> None:
        self._horizons_s = horizons_s
        self._rows, self._forecast_rows = array("d"), array("d")
        self._details, self._detail_columns = array("d"), list[str]()
        self._forecast_columns = [
            column
            for shadow in (None, *shadow_labels)
            for horizon_s in horizons_s
            for column in forecast_columns(horizon_s, shadow)
        ] + list(_HEALTH_COLUMNS)

    def add(
        self,
        time_s: float,
        car: CarStep,
        truth: PlantState,
        sample: Sample,
        applied: Command,
        estimated_soc: float,
    ) -> None:
        measured = sample.voltage_v, sample.current_a, sample.temperature_c
        commanded = applied.cooling, applied.heating
        self._rows.fromlist([time_s, *car, *truth[:5], *measured, *commanded, estimated_soc])

    def add_details(self, details: Mapping[str, float]) -> None:
        """A plant's further columns, for every row or for none."""
        self._detail_columns = self._detail_columns or list(details)
        self._details.fromlist([*details.values()])

    def add_forecasts(
        self, forecasts: Sequence[Forecast | None], health: Health | None, life_care: float
    ) -> None:
        """Attach them to the newest row."""
        row: list[float] = [len(self._rows) // len(_COLUMNS) - 1]
        for forecast in forecasts:
            made = forecast or Forecast({})
            for horizon_s in self._horizons_s:
                row += forecast_values(made, horizon_s)
        row += (
            (health.soh, health.rul_cycles, *health.rul_interval_cycles)
            if health
            else 2 * _NO_INTERVAL
        )
        self._forecast_rows.fromlist([*row, life_care])

    def newest(self, count: int) -> Columns:
        """The last rows, without their forecasts."""
        return _named(self._rows[-count * len(_COLUMNS) :], _COLUMNS)

    def columns(self) -> Columns:
        """The whole run, with each phase as its number."""
        rows = _named(self._rows, _COLUMNS)
        rows["speed_target_kmh"] *= 3.6
        rows["speed_kmh"] *= 3.6
        rows["power_w"] = rows["current_a"] * rows["voltage_v"]
        rows["unmet_power_w"] = np.nansum([rows[name] for name in UNMET_COLUMNS], axis=0)
        made = _named(self._forecast_rows, ["row", *self._forecast_columns])
        made_at, count = made.pop("row").astype(int), len(rows["time_s"])
        latest = np.searchsorted(made_at, np.arange(count), side="right")
        for name, values in made.items():
            # A forecast is for its moment, but an estimate of health stands until the next.
            if name in _HEALTH_COLUMNS:
                rows[name] = np.append(math.nan, values)[latest]
            else:
                rows[name] = np.full(count, math.nan)
                rows[name][made_at] = values
        if self._detail_columns:
            rows |= _named(self._details, self._detail_columns)
        # A plant with no anode still has the column, empty.
        rows.setdefault("anode_mv", np.full(count, math.nan))
        return {name: rows[name] for name in (*LEADING_COLUMNS, *rows)}


def as_table(rows: Columns) -> pd.DataFrame:
    names = pd.Index([phase.name.lower() for phase in Phase])
    phases = pd.Categorical.from_codes(rows["phase"].astype(int).tolist(), names)
    return pd.DataFrame({**rows, "phase": phases})


def _named(packed: "array[float]", names: Sequence[str]) -> Columns:
    return dict(zip(names, np.array(packed).reshape(-1, len(names)).T.copy(), strict=True))
