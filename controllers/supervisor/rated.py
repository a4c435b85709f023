"""The temperature without its sensor: an energy balance on the pack's rated figures."""

import math

from controllers.averaging import Averager, Means
from controllers.calibration import Calibration
from controllers.protocols import Sample
from controllers.tables import interpolate
from controllers.thermal_model import ThermalLoad, ThermalState

# Errors of the balance add up for ever, so a trusted sensor draws it back over this long.
_FORGETTING_S = 1500.0
_BLOCK_S = 4.95
_RESISTANCE_RISE = 1.5
# A share of the heat, and more for each second between readings, which miss the current's peaks.
_HEAT_ERROR, _HEAT_ERROR_PER_S = 0.02, 0.03


def most_v_per_c(calibration: Calibration, temperature_c: float) -> float:
    """The highest resistance that a sound pack would show."""
    table, tolerances = calibration.resistance, calibration.tolerances
    rise = _RESISTANCE_RISE + tolerances.unevenness + tolerances.resistance
    return rise * interpolate(temperature_c, table.temperatures_c, table.ohmic_v_per_c)


class RatedObserver:
    """`lost_v` is how far a cell's voltage has lately been below its OCV."""

    def __init__(self, calibration: Calibration, first: Sample) -> None:
        self._calibration, self._series = calibration, calibration.rating.cells_in_series
        ocv = calibration.ocv
        self.soc = interpolate(first.voltage_v / self._series, ocv.voltage_v, ocv.socs)
        self._state = ThermalState(first.temperature_c, first.temperature_c)
        self._ambient_c = first.temperature_c
        self.lost_v = self._forgotten_k = self._one_way_k = self._reversible_k = 0.0
        self._core_rise_k = 0.0
        self._block = Averager(first.time_s)

    @property
    def temperature_c(self) -> float:
        return self._state.cells_c - self._core_rise_k

    @property
    def uncertainty_k(self) -> float:
        return self._one_way_k + abs(self._reversible_k)

    @property
    def highest_c(self) -> float:
        """What it would be if the sensor had been reading low all along."""
        return self.temperature_c + self.uncertainty_k + max(0.0, -self._forgotten_k)

    def observe(self, sample: Sample, trusted_c: float) -> None:
        """`trusted_c` is NaN where the temperature's sensor cannot be believed."""
        self._block.add(sample)
        if not math.isnan(sample.ambient_c):
            self._ambient_c = sample.ambient_c
        if self._block.span_s >= _BLOCK_S:
            self._update(self._block.take(), trusted_c)

    def _update(self, means: Means, trusted_c: float) -> None:
        calibration, step_s = self._calibration, means.span_s
        ocv, model, tolerances = calibration.ocv, calibration.thermal, calibration.tolerances
        assert model
        used = step_s * means.current_a / 3600 / calibration.capacity_ah
        ocv_v = interpolate(self.soc - used / 2, ocv.socs, ocv.voltage_v)
        entropic_v = interpolate(self.soc - used / 2, ocv.socs, ocv.entropic_v)
        self.soc -= used
        self.lost_v = ocv_v - means.voltage_v / self._series
        amps, before = self._series * means.current_a, self._state
        heats_w = ocv_v * amps - means.power_w, entropic_v * amps
        load = ThermalLoad(*heats_w, self._ambient_c, means.cooling, means.heating)
        self._state = cells_c, coolant_c, stored_j = model.step(before, load, step_s)
        self._core_rise_k = model.core_rise_k(self._state, load)
        heat_k = (step_s * sum(heats_w) - stored_j + before.stored_j) / model.cells_j_k
        # An error of the OCV changes sign with the current, as the entropic heat does.
        unsure_v = tolerances.ocv_v + tolerances.entropic * abs(entropic_v)
        self._reversible_k += unsure_v * amps * step_s / model.cells_j_k
        share = _HEAT_ERROR + _HEAT_ERROR_PER_S * max(means.step_s, 1.0) + tolerances.unevenness
        self._one_way_k += (share + tolerances.heat_capacity) * abs(heat_k)
        self._one_way_k += tolerances.cooling * abs(cells_c - before.cells_c - heat_k)
        if not math.isnan(trusted_c):
            share = -math.expm1(-step_s / _FORGETTING_S)
            drawn_k = share * (trusted_c - self.temperature_c)
            self._state = ThermalState(cells_c + drawn_k, coolant_c + drawn_k, stored_j)
            self._forgotten_k += drawn_k - share * self._forgotten_k
            self._one_way_k -= share * self._one_way_k
            self._reversible_k -= share * self._reversible_k
