"""The rows of a run, packed as plain doubles."""

import math
from array import array
from collections.abc import Sequence

import numpy as np
import pandas as pd

from controllers.protocols import HORIZONS_S, Command, Forecast, Sample
from cosim.loop.car import CarStep
from cosim.loop.route import Phase
from cosim.results.columns import LEADING_COLUMNS, forecast_columns
from plant_models.protocols import PlantState

_COLUMNS = (
    "time_s",
    "phase",
    "speed_target_kmh",
    "speed_kmh",
    "grade",
    "power_request_w",
    "unmet_power_w",
    "friction_brake_w",
    "cooling_power_w",
    "heating_power_w",
    "current_a",
    "voltage_v",
    "soc",
    "temperature_c",
    "coolant_c",
    "measured_voltage_v",
    "measured_current_a",
    "measured_temperature_c",
    "cooling",
    "derate",
    "heating",
)
_NO_INTERVAL = (math.nan, math.nan)


class Recorder:
    def __init__(self, shadow_labels: Sequence[str]) -> None:
        self._rows, self._forecast_rows = array("d"), array("d")
        self._forecast_columns = [
            column
            for shadow in (None, *shadow_labels)
            for horizon_s in HORIZONS_S
            for column in forecast_columns(horizon_s, shadow)
        ]

    def add(
        self, time_s: float, car: CarStep, truth: PlantState, sample: Sample, applied: Command
    ) -> None:
        measured = sample.voltage_v, sample.current_a, sample.temperature_c
        commanded = applied.cooling, applied.derate, applied.heating
        self._rows.fromlist([time_s, *car, *truth[:5], *measured, *commanded])

    def add_forecasts(self, forecasts: Sequence[Forecast | None]) -> None:
        """Attach forecasts to the newest row."""
        row: list[float] = [len(self._rows) // len(_COLUMNS) - 1]
        for forecast in forecasts:
            made = forecast or Forecast({})
            for horizon_s in HORIZONS_S:
                row.append(made.temperature_c.get(horizon_s, math.nan))
                row.extend(made.interval_c.get(horizon_s, _NO_INTERVAL))
        self._forecast_rows.fromlist(row)

    def table(self) -> pd.DataFrame:
        rows = pd.DataFrame(np.array(self._rows).reshape(-1, len(_COLUMNS)), columns=_COLUMNS)
        rows[["speed_target_kmh", "speed_kmh"]] *= 3.6
        rows["power_w"] = rows["current_a"] * rows["voltage_v"]
        rows["phase"] = pd.Categorical.from_codes(
            rows["phase"].astype(int), pd.Index([phase.name.lower() for phase in Phase])
        )
        made = np.array(self._forecast_rows).reshape(-1, 1 + len(self._forecast_columns))
        rows = rows.join(
            pd.DataFrame(made[:, 1:], index=made[:, 0].astype(int), columns=self._forecast_columns)
        )
        others = [column for column in rows.columns if column not in LEADING_COLUMNS]
        return rows.reindex(columns=[*LEADING_COLUMNS, *others])
