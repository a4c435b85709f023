"""What the observer knows, for a learner that corrects its forecast."""

import math

from controllers.protocols import HORIZONS_S, Rating, Sample
from controllers.temperature.observer.predictor import ObserverPredictor
from controllers.thermal_model import ThermalLoad

_MEANS_S = (15.0, 60.0, 200.0, 900.0)

PHYSICAL_FORECASTS = tuple(f"physical_{horizon_s}s_k" for horizon_s in HORIZONS_S)
# How much this plant's temperature is apt to move just now.
SCALE = "scale_k"
# Rates of warming are given as the kelvins of one minute.
PHYSICAL_KELVINS = (
    *PHYSICAL_FORECASTS,
    *("filtered_k", "noise_k", "heat_k", "expected_heat_k", "stored_heat_k"),
    *("entropic_k", "loss_k", "coolant_k", "chiller_k"),
    *(f"{name}_{mean_s:.0f}s_k" for name in ("heat", "rise") for mean_s in _MEANS_S),
)
PHYSICAL_SHARES = (
    *("youth", "steadiness", "loss_share", "cell_v", "cooled", "mean_cooled"),
    *("derated", "mean_derated", "heated", "charging", "bare_cell"),
)
# Stored models may ask for these, which the observer has no counterpart of.
RETIRED = {"lean_k": 0.0, "chilling_k": 0.0, "sag_k": 0.0, "novelty": 1.0}


class PhysicalTracker:
    names: tuple[str, ...] = (SCALE, *PHYSICAL_KELVINS, *PHYSICAL_SHARES, *RETIRED)

    def __init__(self, rating: Rating) -> None:
        self.predictor, self._series = ObserverPredictor(), rating.cells_in_series
        self.predictor.start(rating)
        self._updated_s = -math.inf

    def observe(self, sample: Sample) -> None:
        self.predictor.observe(sample)
        observer = self.predictor.observer
        if observer.newest is None or observer.updated_s == self._updated_s:
            return
        step_s, self._updated_s = observer.updated_s - self._updated_s, observer.updated_s
        celsius, age_s = observer.temperature_c, observer.updated_s - observer.started_s
        if not age_s:
            self._heats_w, self._levels_c = [0.0] * len(_MEANS_S), [celsius] * len(_MEANS_S)
            self._cooled = self._derated = 0.0
            return
        for index, mean_s in enumerate(_MEANS_S):
            share = max(-math.expm1(-step_s / mean_s), step_s / age_s)
            self._heats_w[index] += share * (observer.heat_w - self._heats_w[index])
            self._levels_c[index] += share * (celsius - self._levels_c[index])
        share = -math.expm1(-step_s / 200)
        self._cooled += share * (sample.command.cooling - self._cooled)
        self._derated += share * (1 - sample.command.derate - self._derated)

    def row(self) -> tuple[float, ...]:
        observer, loads = self.predictor.observer, self.predictor.loads
        sample = observer.newest
        if sample is None or not (forecast := self.predictor.what_if(sample.command)):
            return (math.nan,) * len(self.names)
        state, model, command = observer.state, observer.model, sample.command
        k_per_w, celsius = 60 / model.cells_j_k, observer.temperature_c
        changes_k = [value_c - sample.temperature_c for value_c in forecast.temperature_c.values()]
        expected_k, noise_k = k_per_w * abs(self._heats_w[-1]), observer.noise_k2**0.5
        rises_k = [
            (celsius - level_c) * min(1.0, 60 / mean_s)
            for level_c, mean_s in zip(self._levels_c, _MEANS_S, strict=True)
        ]
        air_k = observer.ambient_c + state.ambient_offset_k - state.cells_c
        plate_w_k = model.flowing_w_k(ThermalLoad(0, 0, 0, command.cooling, command.heating))
        return (
            0.02 + noise_k + 0.3 * (expected_k + abs(changes_k[1]) + abs(rises_k[1])),
            *changes_k,
            celsius - sample.temperature_c,
            noise_k,
            k_per_w * observer.heat_w,
            expected_k,
            state.stored_j / model.cells_j_k,
            k_per_w * observer.entropic_w,
            k_per_w * model.cells_to_air_w_k * air_k + 60 * state.drift_k_s,
            k_per_w * plate_w_k * (state.coolant_c - state.cells_c),
            k_per_w * model.chiller_w * command.cooling,
            *(k_per_w * heat_w for heat_w in self._heats_w),
            *rises_k,
            1 / (1 + (sample.time_s - observer.started_s) / 200),
            loads.steady_s / (loads.steady_s + 60),
            min(1.0, 200 * model.cells_to_air_w_k / model.cells_j_k),
            sample.voltage_v / self._series,
            command.cooling,
            self._cooled,
            1 - command.derate,
            self._derated,
            command.heating,
            min(1.0, max(0.0, -loads.means[0][0])),
            float(self._series == 1),
            *RETIRED.values(),
        )
