"""The temperature without its sensor: an energy balance on the pack's rated figures."""

import math

from controllers.data_sheet import DataSheet
from controllers.protocols import Rating, Sample
from controllers.tables import interpolate

# Errors of the balance add up for ever, so a trusted sensor draws it back over this long.
_FORGETTING_S = 1500.0
_BLOCK_S = 4.95
_RESISTANCE_RISE = 1.5
# A share of the heat, and more for each second between readings, which miss the current's peaks.
_HEAT_DOUBT, _HEAT_DOUBT_PER_S = 0.02, 0.03
# Some of the work lost is held in gradients of concentration, and turns to heat later.
_HELD_SHARE, _HELD_S = 0.15, 200.0


def most_v_per_c(sheet: DataSheet, temperature_c: float) -> float:
    """The highest resistance that a sound pack would show."""
    rise = _RESISTANCE_RISE + sheet.unevenness + sheet.doubts.resistance
    return rise * interpolate(temperature_c, sheet.temperatures_c, sheet.v_per_c)


class RatedObserver:
    """`lost_v` is how far a cell's voltage has lately been below its rest voltage."""

    def __init__(self, sheet: DataSheet, rating: Rating, first: Sample) -> None:
        self._sheet, self._series = sheet, rating.cells_in_series
        self.soc = interpolate(first.voltage_v / self._series, sheet.rest_v, sheet.socs)
        self.temperature_c = self._coolant_c = first.temperature_c
        self.lost_v = self._held_j = self._forgotten_k = 0.0
        self._one_way_k = self._reversible_k = 0.0
        self._last_s = self._updated_s = first.time_s
        self._sums = [0.0] * 5

    @property
    def doubt_k(self) -> float:
        return self._one_way_k + abs(self._reversible_k)

    @property
    def highest_c(self) -> float:
        """What it would be if the sensor had been reading low all along."""
        return self.temperature_c + self.doubt_k + max(0.0, -self._forgotten_k)

    def observe(self, sample: Sample, trusted_c: float) -> None:
        """`trusted_c` is NaN where the temperature's sensor cannot be believed."""
        step_s, self._last_s, sums = sample.time_s - self._last_s, sample.time_s, self._sums
        sums[0] += step_s * sample.voltage_v
        sums[1] += step_s * sample.current_a
        sums[2] += step_s * sample.current_a * sample.voltage_v
        sums[3] += step_s * sample.command.cooling
        sums[4] += step_s * sample.command.heating
        if sample.time_s - self._updated_s >= _BLOCK_S:
            doubt = _HEAT_DOUBT + _HEAT_DOUBT_PER_S * max(step_s, 1.0) + self._sheet.unevenness
            self._update(sample.time_s - self._updated_s, trusted_c, doubt)
            self._sums, self._updated_s = [0.0] * 5, sample.time_s

    def _update(self, step_s: float, trusted_c: float, heat_doubt: float) -> None:
        sheet, circuit = self._sheet, self._sheet.circuit
        volt_s, coulombs, work_j, cooling_s, heating_s = self._sums
        used = coulombs / 3600 / sheet.capacity_ah
        rest_v = interpolate(self.soc - used / 2, sheet.socs, sheet.rest_v)
        entropic_v = interpolate(self.soc - used / 2, sheet.socs, sheet.entropic_v)
        self.soc -= used
        self.lost_v = rest_v - volt_s / step_s / self._series
        lost_j = self._series * rest_v * coulombs - work_j
        held_j = _HELD_SHARE * lost_j + self._held_j * math.expm1(-step_s / _HELD_S)
        self._held_j += held_j
        heat_k = (lost_j - held_j + self._series * entropic_v * coulombs) / sheet.cells_j_k
        doubts, began_c = sheet.doubts, self.temperature_c
        parts = math.ceil(step_s / circuit.longest_step_s)
        for _ in range(parts):
            before_c, coolant_c, part_s = self.temperature_c, self._coolant_c, step_s / parts
            flows = circuit.flows(
                coolant_c, sheet.ambient_c, cooling_s / step_s, heating_s / step_s
            )
            sink_c, sink_w_k = circuit.sink(flows, coolant_c, sheet.ambient_c)
            closed = -math.expm1(-part_s * sink_w_k / sheet.cells_j_k)
            self.temperature_c += heat_k / parts + closed * (sink_c - before_c)
            mean_c = (before_c + self.temperature_c) / 2
            self._coolant_c = circuit.coolant_after_c(flows, coolant_c, mean_c, part_s)
        # An error of the rest voltage changes sign with the current, as the entropic heat does.
        unsure_v = doubts.rest_v + doubts.entropic * abs(entropic_v)
        self._reversible_k += self._series * unsure_v * coulombs / sheet.cells_j_k
        self._one_way_k += (heat_doubt + doubts.heat_capacity) * abs(heat_k)
        self._one_way_k += doubts.cooling * abs(self.temperature_c - began_c - heat_k)
        if not math.isnan(trusted_c):
            share = -math.expm1(-step_s / _FORGETTING_S)
            drawn_k = share * (trusted_c - self.temperature_c)
            self.temperature_c += drawn_k
            self._coolant_c += drawn_k
            self._forgotten_k += drawn_k - share * self._forgotten_k
            self._one_way_k -= share * self._one_way_k
            self._reversible_k -= share * self._reversible_k
