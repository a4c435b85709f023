"""Vets each reading, and after a fault stands in for the sensor and limits the command.

With one sensor, a low reading and a wrong model cannot be told apart. So after an alarm the
controller is given the higher of the two, which is safe under any single fault.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

from controllers.calibration import Calibration
from controllers.policies.actions import derate_for, ramp
from controllers.protocols import Command, Rating, Sample
from controllers.supervisor.learned import LearnedObserver
from controllers.supervisor.rated import RatedObserver, most_v_per_c
from controllers.supervisor.sensors import ElectricalCheck, TemperatureCheck

_LASTING_S = 15.0
_SAFE_COOLING_K, _SAFE_DERATE_K, _LEAST_DERATE = 3.0, 1.5, 0.01
# Safe limits outlast a passing fault by this long.
_WARY_S = 120.0
_STALE_S, _MOST_DIAGNOSES = 300.0, 32
_CURRENT_MEMORY_S, _OCV_ERROR_V = 600.0, 0.08

_USE_ESTIMATE = "safe limits, on the sensorless estimate"
_USE_SENSOR = "safe limits, on the measured temperature"


class Event(NamedTuple):
    time_s: float
    diagnosis: str
    action: str


class Supervisor:
    """Unless it `acts`, it only logs."""

    def __init__(
        self, rating: Rating, calibration: Calibration | None, tolerance_k: float, *, acts: bool
    ) -> None:
        # Kept apart, since the sensors may be vetted in C while a predictor runs in Python.
        self._of_sensors: deque[Event] = deque(maxlen=_MOST_DIAGNOSES)
        self._of_predictor: deque[Event] = deque(maxlen=_MOST_DIAGNOSES)
        self.acts = acts
        self._rating, self._tolerance_k = rating, tolerance_k
        self._calibration = calibration if calibration and calibration.thermal else None
        self._temperature, self._electrical = TemperatureCheck(), ElectricalCheck(rating)
        self._observer: RatedObserver | LearnedObserver | None = None
        self._last_sound = Sample(0.0, rating.nominal_voltage_v, 0.0, math.nan)
        self._agreed_s = self._checked_s = self._peak_c_rate = self._cooled = 0.0
        self._wary_until_s = -math.inf
        self._evidence = self._evidence_s = self._renewed_at = 0.0
        self._sensor_suspect = self._model_suspect = False

    @property
    def events(self) -> list[Event]:
        return sorted([*self._of_sensors, *self._of_predictor], key=lambda event: event.time_s)

    @property
    def is_learning(self) -> bool:
        """Whether it has no thermal calibration to go by, or has yet to begin from one."""
        return not isinstance(self._observer, RatedObserver)

    def vet(self, sample: Sample) -> Sample:
        """Return the reading that the predictors and the controller should go by."""
        now_s, celsius = sample.time_s, sample.temperature_c
        thermal = self._temperature.fault(now_s, celsius)
        read = sample
        sample, electrical = self._sound(sample)
        if self._observer is None:
            if electrical or (
                thermal and not (self._calibration and math.isfinite(sample.ambient_c))
            ):
                return sample if self.acts else read
            self._observer = self._start(sample)
        observer = self._observer
        if thermal:
            self.log(now_s, thermal, _USE_ESTIMATE)
        observer.observe(sample, math.nan if thermal or self._sensor_suspect else celsius)
        if not (thermal or electrical) and now_s - self._checked_s >= 5:
            self._check_residuals(sample, observer)
        if not self.acts:
            return read
        if thermal or (self._sensor_suspect and not self._model_suspect):
            celsius = observer.highest_c if thermal else max(celsius, observer.highest_c)
            return replace(sample, temperature_c=celsius)
        return sample

    def vet_electrical(self, sample: Sample) -> Sample:
        """For a pack with no thermometer to vet."""
        vetted = self._sound(sample)[0]
        return vetted if self.acts else sample

    def limit(self, command: Command, sample: Sample, limit_c: float) -> Command:
        if not self.acts or (sample.time_s > self._wary_until_s and not self._sensor_suspect):
            return command
        over_k = sample.temperature_c - limit_c
        cooling = ramp(over_k, -_SAFE_COOLING_K, -_SAFE_DERATE_K)
        derate = derate_for(ramp(over_k, -_SAFE_DERATE_K, 0.0), _LEAST_DERATE)
        heating = 0.0 if cooling else command.heating
        cooling, derate = max(command.cooling, cooling), min(command.derate, derate)
        return replace(command, cooling=cooling, derate=derate, heating=heating)

    def log(
        self, time_s: float, diagnosis: str, action: str, *, of_predictor: bool = False
    ) -> None:
        self._wary_until_s = time_s + _WARY_S
        events = self._of_predictor if of_predictor else self._of_sensors
        for event in events:
            if event.diagnosis == diagnosis:
                return
        events.append(Event(time_s, diagnosis, action if self.acts else "none"))

    def _sound(self, read: Sample) -> tuple[Sample, str | None]:
        """The sample with a stand-in for a faulty voltage or current, and the fault."""
        fault, last = self._electrical.fault(read.voltage_v, read.current_a), self._last_sound
        if not fault:
            self._last_sound = read
            return read, None
        self.log(read.time_s, fault, _USE_SENSOR)
        if fault in ("voltage spike", "current spike"):
            return replace(read, voltage_v=last.voltage_v, current_a=last.current_a), fault
        self._model_suspect = True
        # A lasting fault has no stand-in, and the other sensor goes on being used.
        if fault in ("voltage dropped", "voltage stuck"):
            return replace(read, voltage_v=math.nan), fault
        return replace(read, current_a=math.nan), fault

    def _start(self, first: Sample) -> RatedObserver | LearnedObserver:
        if self._calibration is None:
            return LearnedObserver(self._rating, first)
        if math.isnan(first.temperature_c):
            first = replace(first, temperature_c=first.ambient_c)
        return RatedObserver(self._calibration, first)

    def _check_residuals(self, sample: Sample, observer: RatedObserver | LearnedObserver) -> None:
        now_s, electrical = sample.time_s, self._electrical
        kept, self._checked_s = math.exp((self._checked_s - now_s) / _CURRENT_MEMORY_S), now_s
        self._cooled = max(sample.command.cooling, kept * self._cooled)
        self._peak_c_rate = max(
            abs(sample.current_a) / self._rating.capacity_ah, kept * self._peak_c_rate
        )
        # Near empty the resistance rises, and the rest voltage falls away, in a sound cell too.
        # What was seen there, or before a long steady current, must first be replaced. And it is
        # judged only when fresh, since the temperature moves on.
        if electrical.evidence > self._evidence:
            self._evidence, self._evidence_s = electrical.evidence, now_s
        if observer.soc < 0.25 or now_s - self._evidence_s > _STALE_S:
            self._renewed_at = electrical.evidence + 1
        if not observer.soc < 0.25:
            most = (
                most_v_per_c(self._calibration, sample.temperature_c)
                if self._calibration
                else math.inf
            )
            risen = electrical.resistance_has_risen or electrical.v_per_c > most
            if risen and self._evidence_s == now_s and self._evidence > self._renewed_at:
                self.log(now_s, "resistance", _USE_SENSOR)
            reach_v = _OCV_ERROR_V + 4 * electrical.v_per_c * (0.2 + self._peak_c_rate)
            if abs(observer.lost_v) > reach_v:
                self.log(now_s, "voltage or current drift", _USE_SENSOR)
                self._model_suspect = True
        residual_k = sample.temperature_c - observer.temperature_c
        if self._model_suspect or abs(residual_k) < self._tolerance_k + observer.uncertainty_k:
            self._agreed_s = now_s
        elif now_s - self._agreed_s >= _LASTING_S and not self._sensor_suspect:
            if residual_k < 0:
                self._sensor_suspect = True
                self.log(now_s, "temperature reads low", _USE_ESTIMATE)
            else:
                cause = "weak cooling" if self._cooled > 0.1 else "temperature reads high"
                self.log(now_s, cause, _USE_SENSOR)
