"""The pack's state and the corrections to its calibration, estimated from the readings."""

import math
from typing import Any, NamedTuple

import numpy as np

from controllers.averaging import Averager, Means
from controllers.configuration import Configuration, SensorSheet
from controllers.protocols import Rating, Sample
from controllers.symbols import Evaluator, Floats
from controllers.tables import interpolate
from controllers.temperature.observer import pack
from controllers.temperature.observer.filters import Block, filter_step
from controllers.temperature.observer.model import DRIFT_LASTS_S, Electrical, Thermal, corrected
from controllers.temperature.observer.thermometer import Thermometer
from controllers.temperature.observer.tuning import IN_THE_LOOP, tuning_for
from controllers.thermal_model import ThermalModel, ThermalState

# Readings are averaged over blocks this long: cheaper, and the same at any sampling rate.
_BLOCK_S = 4.95
# After a longer silence the past says nothing.
_LONGEST_GAP_S = 1800.0
_USUAL_COOLANT_SENSOR = SensorSheet(resolution_k=0.5, noise_k=0.2, bias_k=1.0)
_MILD_C, _SHORTEST_LAG_S = 25.0, 0.5
_USUAL_LAG_S, _LAG_DEVIATION = 12.0, 0.5
_FIRST_NOISE_K, _LEAST_NOISE_K, _NOISE_MEMORY_S, _LEAN_MEMORY_S = 0.03, 0.003, 300.0, 60.0
_UNKNOWN_AMBIENT_K = 3.0
# A surprise beyond this many deviations of the noise is sudden, as when a fan starts. Its cause
# may go on to move the temperature this many times as far.
_SUDDEN, _STILL_TO_COME = 5.0, 10.0
_DRIFT, _STORED = (Thermal._fields.index(name) for name in ("drift_k_s", "stored_j"))


class _Readings(NamedTuple):
    """The thermometer's, within a block."""

    taken: int = 0
    sum_s: float = 0.0
    sum_c: float = 0.0
    low_c: float = math.inf
    high_c: float = -math.inf
    last_c: float = 0.0

    def with_another(self, time_s: float, celsius: float) -> "_Readings":
        sums = self.taken + 1, self.sum_s + time_s, self.sum_c + celsius
        return _Readings(*sums, min(self.low_c, celsius), max(self.high_c, celsius), celsius)


_NO_READINGS = _Readings()


class Observer:
    """`newest` is None until there is a reading to start from. A NaN temperature is missing."""

    def __init__(self, rating: Rating, bms: Configuration) -> None:
        self.rating, self.bms, self.tuning = rating, bms, tuning_for(rating, bms)
        self.newest: Sample | None = None
        self.calibration = calibration = pack.calibration_of(rating, bms.calibration, self.tuning)
        sheet, fitted_lag_s = bms.thermometer, calibration.thermometer_lag_s
        lag_s = sheet.lag_s if sheet else _USUAL_LAG_S if fitted_lag_s is None else fitted_lag_s
        lag_s = max(lag_s, _SHORTEST_LAG_S)
        self.parameters = pack.parameters(rating, calibration, bms, lag_s, self.tuning)
        self._step = Evaluator(bms.tracer(filter_step), bms.compiler)
        self._rising_ocv_v = np.maximum.accumulate(calibration.ocv.voltage_v).tolist()
        self._block, self._thermometer = Averager(), Thermometer(math.nan)
        self._readings = _NO_READINGS
        # Each filter's state, its covariance, and how that grows in time and with the charge.
        self.electrical, self._electrical_covariance, self._electrical_wander = _zeros(Electrical)
        self.thermal, self.covariance, self.wander = _zeros(Thermal)
        self.updated_s = self.started_s = self.reading_c = self.ambient_c = math.nan
        self.step_k = self.noise_k2 = self.heat_w = self.entropic_w = 0.0
        self._surprise_k = self._lean_k = self._coolant_variance = 0.0

    @property
    def state(self) -> Thermal:
        return Thermal(*self.thermal.tolist())

    @property
    def temperature_c(self) -> float:
        """Of the hottest cell's surface."""
        state = self.state
        return float(state.surface_c + state.hidden_k)

    @property
    def deviation_k(self) -> float:
        """The standard deviation of that, which grows while nothing is measured."""
        return math.sqrt(self.covariance[0, 0])

    @property
    def model(self) -> ThermalModel:
        assert self.calibration.thermal
        return corrected(self.calibration.thermal.model_dump(), self.state)

    @property
    def hottest(self) -> ThermalState:
        """The state of `model`, were every cell as warm as the hottest."""
        state = self.state
        return ThermalState(
            state.cells_c + state.hidden_k, state.coolant_c + state.hidden_k, state.stored_j
        )

    def unexplained_w(self, c_rates: Floats, steps_s: Floats) -> Floats:
        """The heat that has been seen and that the calibration leaves out, fading over steps."""
        state, all_cells_a = self.state, self.rating.capacity_ah * self.rating.cells_in_series
        moved = (np.abs(c_rates) * steps_s).cumsum() / 3600
        drift_w = state.drift_k_s * self.model.cells_j_k * np.exp(-steps_s.cumsum() / DRIFT_LASTS_S)
        entropic_v = state.entropic_v * np.exp(-moved / self.tuning.entropic_lasts_soc)
        return np.asarray(drift_w + entropic_v * all_cells_a * c_rates)

    def observe(self, sample: Sample) -> Means | None:
        """Return the means of the block that this reading ends, if it ends one."""
        before, celsius = (
            self.newest,
            sample.temperature_c if self.bms.has_thermometer else math.nan,
        )
        if not math.isfinite(sample.voltage_v + sample.current_a):
            return None
        if before is None or sample.time_s - before.time_s > _LONGEST_GAP_S:
            if math.isfinite(celsius) or not self.bms.has_thermometer:
                self._begin(sample, celsius)
            return None
        if sample.time_s <= before.time_s:
            return None
        self.newest = sample
        self._block.add(sample)
        if math.isfinite(celsius):
            self._readings = self._readings.with_another(sample.time_s, celsius)
            if not self.bms.thermometer:
                self._thermometer.add(celsius)
        if sample.time_s - self.updated_s < _BLOCK_S:
            return None
        self._update(means := self._block.take(), sample)
        return means

    def _begin(self, sample: Sample, celsius: float) -> None:
        bms = self.bms
        self.newest, self.updated_s, self.started_s = sample, sample.time_s, sample.time_s
        self._block.restart(sample.time_s)
        self._readings, self.reading_c, sheet = _NO_READINGS, celsius, bms.thermometer
        if not sheet:
            self._thermometer = Thermometer(celsius)
        self.step_k = sheet.resolution_k if sheet and bms.has_thermometer else 0.0
        self.noise_k2, self.heat_w, self.entropic_w = _FIRST_NOISE_K**2, 0.0, 0.0
        self._surprise_k = self._lean_k = 0.0
        self._start_electrical(sample)
        self._start_thermal(sample, celsius)

    def _start_thermal(self, sample: Sample, celsius: float) -> None:
        tuning, tolerances, bms = self.tuning, self.calibration.tolerances, self.bms
        coolant = bms.coolant_sensor or _USUAL_COOLANT_SENSOR
        self._coolant_variance = coolant.noise_k**2 + (coolant.resolution_k / 2) ** 2
        # With no thermometer, the cells have been parked long enough to be as warm as the rest.
        start_c, unsure_k, read_k = _MILD_C, 15.0, _FIRST_NOISE_K + self.step_k / 12**0.5
        for known in ((sample.ambient_c, 3.0), (sample.coolant_c, 0.3), (celsius, read_k)):
            if math.isfinite(known[0]):
                start_c, unsure_k = known
        knows_ambient, is_usual = math.isfinite(sample.ambient_c), not bms.calibration
        self.ambient_c = sample.ambient_c if knows_ambient else start_c
        stored_share = tuning.stored_share * is_usual
        self.thermal[:] = Thermal(*[start_c] * 4)._replace(stored_share=stored_share)
        cooling = min(tolerances.cooling, tuning.widest_tolerance)
        heat = min(tolerances.heat_capacity, tuning.widest_tolerance)
        entropic_v = tuning.entropic_v * (1 + tolerances.entropic)
        in_time = Thermal(
            cells_c=tuning.cells_k,
            coolant_c=tuning.coolant_k + cooling,
            drift_k_s=cooling * tuning.drift_k_s,
        )
        first = in_time._replace(
            ambient_offset_k=tuning.ambient_k if knows_ambient else _UNKNOWN_AMBIENT_K,
            coolant_bias_k=coolant.bias_k * math.isfinite(celsius),
            entropic_v=entropic_v / 4,
            direct_cooling_k_s=cooling * tuning.direct_cooling_k_s,
            stored_share=(tuning if is_usual else IN_THE_LOOP).stored_share_deviation,
            heat=math.hypot(heat, tolerances.unevenness / 2, 0.02),
            **dict.fromkeys(("plate", "chiller", "heater", "air"), math.hypot(cooling, 0.03)),
            lag=0.0 if bms.thermometer else _LAG_DEVIATION,
        )
        _set_independent(self.covariance, first)
        self._widen(unsure_k)
        self.wander[0] = [each * each / 1000 for each in in_time]
        self.wander[1] = [each * each for each in Thermal(entropic_v=entropic_v, heat=0.1)]

    def _start_electrical(self, sample: Sample) -> None:
        rating, calibration = self.rating, self.calibration
        ocv, table, tolerances = calibration.ocv, calibration.resistance, calibration.tolerances
        celsius = sample.temperature_c if math.isfinite(sample.temperature_c) else _MILD_C
        drop_v = interpolate(celsius, table.temperatures_c, table.ohmic_v_per_c)
        drop_v *= sample.current_a / rating.capacity_ah
        ocv_v = sample.voltage_v / rating.cells_in_series + drop_v
        soc = interpolate(ocv_v, self._rising_ocv_v, ocv.socs)
        soc = sample.soc if math.isfinite(sample.soc) else soc
        offset_v = ocv_v - interpolate(soc, ocv.socs, ocv.voltage_v)
        self.electrical[:] = Electrical(soc, ocv_offset_v=offset_v)
        ocv_error_v, share = tolerances.ocv_v + 0.002, tolerances.resistance + 0.05
        first = Electrical(
            ocv_offset_v=0.003 + abs(drop_v) * share,
            ocv_slope_v=6 * ocv_error_v,
            ohmic=share,
            fast=self.tuning.rc_share * share,
            slow=self.tuning.rc_share * share,
            kinetic=self.tuning.kinetic,
        )
        # A resistance that was never measured may also change in any way with the SOC.
        with_charge = first._replace(ocv_offset_v=2 * ocv_error_v, ohmic=3 * share**2, kinetic=0.0)
        _set_independent(self._electrical_covariance, first)
        self._electrical_wander[1] = [each * each for each in with_charge]

    def _widen(self, deviation_k: float) -> None:
        """All the temperatures are that much less sure, together."""
        for row in range(4):
            self.covariance[row, :4] = [
                x + deviation_k**2 for x in self.covariance[row, :4].tolist()
            ]

    def _update(self, means: Means, sample: Sample) -> None:
        rating, span_s = self.rating, means.span_s
        if math.isfinite(sample.ambient_c):
            self.ambient_c += min(1.0, span_s / 60) * (sample.ambient_c - self.ambient_c)
        one_c_a, series = rating.capacity_ah, rating.cells_in_series
        coolant = math.isfinite(sample.coolant_c)
        block = Block(
            *(span_s, means.voltage_v / series, means.current_a / one_c_a),
            *(means.squared_a2 / one_c_a**2, means.power_w / series / one_c_a),
            *(means.cooling, means.heating, self.ambient_c, *self._reading(sample.time_s)),
            *(sample.coolant_c if coolant else 0.0, self._coolant_variance, coolant),
        )
        filters = self.electrical, self._electrical_covariance, self.thermal, self.covariance
        wanders = self._electrical_wander, self.wander
        *found, facts = self._step(*filters, *wanders, block, self.parameters)
        for kept, renewed in zip(filters, found, strict=True):
            kept[:] = renewed
        surprise_k, self.heat_w, self.entropic_w = facts.tolist()
        self.updated_s, self._readings = sample.time_s, _NO_READINGS
        if block.read_weight and not block.half_step_k:
            # Noise changes from one block to the next, and an error of the model does not.
            usual_k2 = min((surprise_k - self._surprise_k) ** 2 / 2, 16 * self.noise_k2 + 1e-4)
            self.noise_k2 += (usual_k2 - self.noise_k2) * span_s / (span_s + _NOISE_MEMORY_S)
        self._surprise_k = surprise_k = surprise_k * bool(block.read_weight)
        self._loosen(max(0.0, abs(surprise_k) - block.half_step_k), surprise_k, span_s)

    def _loosen(self, size_k: float, sign: float, span_s: float) -> None:
        """Surprises that keep their sign, or are sudden, give the model more freedom."""
        missed_k = math.copysign(size_k, sign)
        self._lean_k += (missed_k - self._lean_k) * span_s / (span_s + _LEAN_MEMORY_S)
        freed = self._lean_k**2 * span_s / 1000
        self.covariance[_DRIFT, _DRIFT] += freed * self.tuning.drift_per_s**2
        self._widen(freed**0.5 * self.tuning.cells_per_k)
        if self.tuning.sudden_per_k:
            # Only the next readings can use this freedom, so a single glitch does no harm. The
            # stored heat takes it, since that runs out within minutes, as such causes do.
            sudden_k = max(0.0, size_k - _SUDDEN * math.sqrt(self.noise_k2))
            sudden_k *= self.tuning.sudden_per_k * math.sqrt(span_s / 10)
            assert self.calibration.thermal
            stored_j = _STILL_TO_COME * sudden_k * self.calibration.thermal.cells_j_k
            self.covariance[_STORED, _STORED] += stored_j * stored_j
            self._widen(sudden_k)

    def _reading(self, now_s: float) -> tuple[float, float, float, float, float]:
        """The thermometer's fields of a `Block`."""
        read, tuning, sheet = self._readings, self.tuning, self.bms.thermometer
        if not read.taken:
            return 0.0, 0.0, 0.0, 1.0, 0.0
        mean_c, age_s = read.sum_c / read.taken, now_s - read.sum_s / read.taken
        if not sheet and self._thermometer.step_k != self.step_k:
            # It has turned out to be coarse, so its first readings said less.
            self._widen(max(0.0, self._thermometer.step_k - self.step_k) / 12**0.5)
            self.step_k = self._thermometer.step_k
        before_c, self.reading_c, step_k = self.reading_c, read.last_c, self.step_k
        if step_k < Thermometer.COARSE_K:
            return mean_c, age_s, 0.0, tuning.noise_share * self.noise_k2 + _LEAST_NOISE_K**2, 1.0
        edge_k2 = (tuning.edge_share * step_k) ** 2
        low_c, high_c = min(read.low_c, before_c), max(read.high_c, before_c)
        if not high_c > low_c:
            return mean_c, age_s, step_k / 2, edge_k2, tuning.held_weight
        # A reading that has just changed, or that flickers, is at the edge between two steps.
        edge_c = max(mean_c - step_k / 2, min((low_c + high_c) / 2, mean_c + step_k / 2))
        return edge_c + 2 * tuning.edge_share * (mean_c - edge_c), age_s, 0.0, edge_k2, 1.0


def _zeros(kind: Any) -> tuple[Floats, Floats, Floats]:
    count = len(kind._fields)
    return np.zeros(count), np.zeros((count, count)), np.zeros((2, count))


def _set_independent(covariance: Floats, deviations: tuple[float, ...]) -> None:
    covariance[:] = 0.0
    for n, deviation in enumerate(deviations):
        covariance[n, n] = deviation * deviation
