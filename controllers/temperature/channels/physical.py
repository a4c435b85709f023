"""What the adaptive model knows, for a learner that corrects its forecast."""

import math

from controllers.protocols import HORIZONS_S, Rating, Sample
from controllers.temperature.adaptive.predictor import AdaptivePredictor

_MEANS_S = (15.0, 60.0, 200.0, 900.0)

PHYSICAL_FORECASTS = tuple(f"physical_{horizon_s}s_k" for horizon_s in HORIZONS_S)
# How much this plant's temperature is apt to move just now.
SCALE = "scale_k"
# Rates of warming are given as the kelvins of one minute.
PHYSICAL_KELVINS = (
    *PHYSICAL_FORECASTS,
    *("filtered_k", "lean_k", "noise_k", "heat_k", "expected_heat_k", "stored_heat_k"),
    *("entropic_k", "loss_k", "coolant_k", "chilling_k", "chiller_k", "sag_k"),
    *(f"{name}_{mean_s:.0f}s_k" for name in ("heat", "rise") for mean_s in _MEANS_S),
)
PHYSICAL_SHARES = (
    *("youth", "steadiness", "loss_share", "cell_v", "cooled", "mean_cooled"),
    *("derated", "mean_derated", "heated", "charging", "novelty", "bare_cell"),
)


class PhysicalTracker:
    names: tuple[str, ...] = (SCALE, *PHYSICAL_KELVINS, *PHYSICAL_SHARES)

    def __init__(self, rating: Rating) -> None:
        self.adaptive = AdaptivePredictor()
        self.adaptive.start(rating)
        self._series = rating.cells_in_series
        self._updated_s = -math.inf

    def observe(self, sample: Sample) -> None:
        adaptive = self.adaptive
        adaptive.observe(sample)
        if adaptive.updated_s == self._updated_s:
            return
        step_s, self._updated_s = adaptive.updated_s - self._updated_s, adaptive.updated_s
        celsius, age_s = adaptive.state.temperature_c, adaptive.history.age_s
        if not age_s:
            self._heats, self._levels_c = [0.0] * len(_MEANS_S), [celsius] * len(_MEANS_S)
            self._cooled = self._derated = 0.0
            return
        for index, mean_s in enumerate(_MEANS_S):
            share = max(-math.expm1(-step_s / mean_s), step_s / age_s)
            self._heats[index] += share * (adaptive.causes.ohmic - self._heats[index])
            self._levels_c[index] += share * (celsius - self._levels_c[index])
        share = -math.expm1(-step_s / 200)
        self._cooled += share * (sample.command.cooling - self._cooled)
        self._derated += share * (1 - sample.command.derate - self._derated)

    def row(self) -> tuple[float, ...]:
        adaptive, sample = self.adaptive, self.adaptive.newest
        forecast = adaptive.what_if(sample.command) if sample else None
        if forecast is None or sample is None:
            return (math.nan,) * len(self.names)
        gains, causes, history = adaptive.identifier.gains, adaptive.causes, adaptive.history
        celsius, command = adaptive.state.temperature_c, sample.command
        changes_k = [value_c - sample.temperature_c for value_c in forecast.temperature_c.values()]
        heating_k = 60 * (gains.ohmic + 0.3 * max(gains.polarisation, 0.0))
        expected_k = heating_k * history.usual.ohmic
        noise_k = adaptive.identifier.noise_k2**0.5
        rises_k = [
            (celsius - level_c) * min(1.0, 60 / mean_s)
            for level_c, mean_s in zip(self._levels_c, _MEANS_S, strict=True)
        ]
        scale_k = 0.02 + noise_k + 0.3 * (expected_k + abs(changes_k[1]) + abs(rises_k[1]))
        return (
            scale_k,
            *changes_k,
            celsius - sample.temperature_c,
            adaptive.identifier.lean_k,
            noise_k,
            heating_k * causes.ohmic,
            expected_k,
            20 * gains.sensor_lag * adaptive.state.felt_heat,
            60 * gains.entropic * history.recent.c_rate,
            60 * (gains.loss * causes.loss + gains.drift),
            60 * gains.coolant * causes.coolant,
            60 * (gains.chiller * causes.chiller + gains.direct_cooling * causes.direct_cooling),
            60 * (gains.chiller + gains.direct_cooling) * command.cooling,
            60 * gains.sag * history.recent.sag,
            *(heating_k * heat for heat in self._heats),
            *rises_k,
            1 / (1 + history.age_s / 200),
            history.steady_s / (history.steady_s + 60),
            min(1.0, 200 * gains.loss),
            sample.voltage_v / self._series + history.v_per_c * causes.entropic,
            command.cooling,
            self._cooled,
            1 - command.derate,
            self._derated,
            command.heating,
            min(1.0, max(0.0, -history.recent.c_rate)),
            1 - history.repeats.trust,
            float(self._series == 1),
        )
