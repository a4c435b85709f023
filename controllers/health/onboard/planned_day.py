"""A day that lies ahead, taken through the BMS's own model under the control that it has seen."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from controllers.averaging import Means
from controllers.calibration import Calibration
from controllers.charge_map import GENTLEST_C_RATE, ChargeMap
from controllers.estimators import Interval
from controllers.health.linear import Floats
from controllers.plans import Rule
from controllers.protocols import Command, Rating, Sample
from controllers.thermal_model import ThermalLoad, ThermalState

_CHARGE_STEP_SOC, _LONGEST_CHARGE_STEP_H = 0.02, 1 / 12
_LEAST_C_RATE, _LONGEST_CHARGE_H = 0.02, 12.0
# Parking is taken in growing steps, since the pack cools at first.
_PARKING_PARTS = (np.diff(np.geomspace(1, 12, 17)) / 11).tolist()
_USUAL_COP = 2.5
# The heat is taken to be the calibration's until it has moved the temperature by about this much.
_PRIOR_K2, _TRIED_FACTOR, _FACTORS = 20.0, 1.3, (0.3, 3.0)
_OVER_LIMIT_K = 1.0
_KELVINS_C, _PERCENTS = np.arange(-40.0, 80.0), np.linspace(0, 1, 101)
_COMMON_SHARE = 0.1


class Driving(NamedTuple):
    """Means of the C-rate. A short stop is driving with no load."""

    hours: float
    c_rate: float
    c_rate_squared: float
    c_rate_magnitude: float


class Charging(NamedTuple):
    to_soc: float
    c_rate: float


class Parking(NamedTuple):
    hours: float


class PlannedDay(NamedTuple):
    """It stands for this `share` of the year. What is left of it after its `parts` is spent parked.

    It is `plugged_in` from its last part on, which is then a slow charge. The air's temperatures
    are for each hour from its start.
    """

    share: float
    driving_c: Sequence[float]
    parking_c: Sequence[float]
    parts: Sequence[Driving | Charging | Parking]
    plugged_in: bool


class DayModel:
    """It learns from a drive how the controller acts at each temperature, and how much heat the
    pack really makes. `soh` is the health that the calibration and the map are for. At
    `shutdown_c` a trip ends, and the car stands until it has been parked.
    """

    def __init__(
        self,
        rating: Rating,
        calibration: Calibration,
        charge_map: ChargeMap | None,
        soh: float,
        limit_c: float,
        shutdown_c: float = math.inf,
    ) -> None:
        assert calibration.thermal
        self._shutdown_c = shutdown_c
        self._rating, self._thermal, self._map = rating, calibration.thermal, charge_map
        self._calibration, self._soh, self._limit_c = calibration, soh, limit_c
        self._one_c_w = rating.capacity_ah * rating.nominal_voltage_v
        table = calibration.resistance
        volts_per_c = np.array([table.ohmic_v_per_c, np.sum(table.rc_v_per_c, axis=0)])
        # For each kelvin and each point of SOC, so that a step needs no search.
        all_cells_a = rating.capacity_ah * rating.cells_in_series
        self._w_per_c2 = np.transpose(
            [all_cells_a * np.interp(_KELVINS_C, table.temperatures_c, row) for row in volts_per_c]
        ).tolist()
        ocv = calibration.ocv
        self._entropic_w_per_c = all_cells_a * np.interp(_PERCENTS, ocv.socs, ocv.entropic_v)
        self._seen: list[tuple[Means, Sample]] = []
        self._command = Command()
        self._rule: Rule | None = None

    def observe(self, means: Means, sample: Sample, usual: Rule | None = None) -> None:
        """`usual` is how the controller says that it usually acts."""
        self._command = sample.command
        self._seen.append((means, sample))
        self._rule = usual

    def intervals(self, days: Sequence[PlannedDay], soh: float) -> list[Floats]:
        """Each day's rows of `Interval`, for a pack of this health."""
        self._learn()
        found = []
        for day in days:
            charges = (part.to_soc for part in reversed(day.parts) if isinstance(part, Charging))
            soc = min(next(charges, 0.5), self._command.charge_level)
            state = ThermalState(*[sum(day.parking_c) / len(day.parking_c)] * 2)
            # A day that mostly follows its like starts as it ends.
            for _ in range(2 if day.share > _COMMON_SHARE else 1):
                rows, state, soc = self._lived(day, state, soc, soh)
            table, ocv = np.array(rows), self._calibration.ocv
            table[:, 2] = np.interp(table[:, -2:].mean(axis=1), ocv.socs, ocv.voltage_v)
            found.append(table)
        return found

    def _learn(self) -> None:
        means = Means(*np.transpose([each for each, _ in self._seen]))
        celsius, spans_s = np.asarray(means.temperature_c), np.asarray(means.span_s)
        kelvins, bins = np.unique(celsius.round(), return_inverse=True)
        self._cooling, self._heating = (
            np.interp(
                _KELVINS_C, kelvins, np.bincount(bins, spans_s * x) / np.bincount(bins, spans_s)
            )
            for x in (means.cooling, means.heating)
        )
        # A controller is taken to hold its limit, unless it shows or says that it does not.
        is_held = celsius.max() < self._limit_c + _OVER_LIMIT_K
        if rule := self._rule:
            unseen = np.abs(_KELVINS_C - _KELVINS_C.clip(kelvins[0], kelvins[-1])) > 0
            over_k = _KELVINS_C - rule.cool_above_c + rule.cool_hysteresis_k / 2
            cooling = (over_k > 0) * np.clip(over_k / rule.cool_band_k, rule.least_cooling, 1)
            heating = rule.heat_below_c + rule.heat_hysteresis_k / 2 > _KELVINS_C
            self._cooling[unseen] = np.maximum(cooling, rule.cooling)[unseen]
            self._heating[unseen] = np.maximum(heating, rule.heating)[unseen]
            is_held &= rule.derate_above_c < self._limit_c + _OVER_LIMIT_K
        self._hottest_c = self._limit_c if is_held else math.inf
        shares = [sample.command.charge_share for _, sample in self._seen]
        self._charge_share = float(np.average(shares, weights=spans_s))
        usual_c, hotter_c = (np.array([*self._replayed(x)]) for x in (1.0, _TRIED_FACTOR))
        slopes_k = (hotter_c - usual_c) / (_TRIED_FACTOR - 1)
        more = slopes_k @ (celsius - usual_c) / (slopes_k @ slopes_k + _PRIOR_K2)
        self._heat_factor = float(np.clip(1 + more, *_FACTORS))

    def _replayed(self, heat_factor: float) -> Iterator[float]:
        first_c, one_c_a = self._seen[0][0].temperature_c, self._rating.capacity_ah
        state = ThermalState(first_c, first_c)
        for means, sample in self._seen:
            rates = means.current_a / one_c_a, means.squared_a2 / one_c_a**2
            heat_w = heat_factor * self._heat_w(state.cells_c, *rates)
            air_c = first_c if math.isnan(sample.ambient_c) else sample.ambient_c
            load = ThermalLoad(
                heat_w, self._entropic_w(sample.soc, rates[0]), air_c, means.cooling, means.heating
            )
            before_c, state = state.cells_c, self._thermal.step(state, load, means.span_s)
            yield (before_c + state.cells_c) / 2

    def _heat_w(self, celsius: float, c_rate: float, squared: float) -> float:
        ohmic, relaxing = self._w_per_c2[_place(celsius)]
        return float(ohmic * squared + relaxing * c_rate**2)

    def _entropic_w(self, soc: float, c_rate: float) -> float:
        place = round(100 * min(max(soc, 0.0), 1.0)) if math.isfinite(soc) else 50
        return c_rate * self._entropic_w_per_c.item(place)

    def _lived(
        self, day: PlannedDay, state: ThermalState, soc: float, soh: float
    ) -> tuple[list[Interval], ThermalState, float]:
        rows: list[Interval] = []
        thermal, command, worn = self._thermal, self._command, soh / self._soh
        held, clock_h = worn * self._calibration.capacity_ah / self._rating.capacity_ah, 0.0

        def amid(hours: float, hourly_c: Sequence[float]) -> float:
            return hourly_c[int(clock_h + hours / 2) % len(hourly_c)]

        def go(part: Driving, load: ThermalLoad, most_c: float) -> None:
            nonlocal state, soc, clock_h
            before_c, state = state.cells_c, thermal.step(state, load, 3600 * part.hours)
            if state.cells_c > most_c:
                state = ThermalState(most_c, min(most_c, state.coolant_c), state.stored_j)
            start_soc, soc = soc, soc - part.hours * part.c_rate / held
            mean_c, clock_h = (before_c + state.cells_c) / 2, clock_h + part.hours
            rows.append(Interval(part.hours, mean_c, 0.0, *part[1:], start_soc, soc))

        def work(part: Driving, *, from_the_pack: bool) -> None:
            cooling, heating = (
                each.item(_place(state.cells_c)) for each in (self._cooling, self._heating)
            )
            if from_the_pack and (cooling or heating):
                watts = cooling * thermal.chiller_w / _USUAL_COP + heating * thermal.heater_w
                more, (hours, c_rate, squared, magnitude) = watts / self._one_c_w, part
                squared += more * (2 * c_rate + more)
                part = Driving(hours, c_rate + more, squared, magnitude + more)
            heat_w = self._heat_factor / worn * self._heat_w(state.cells_c, *part[1:3])
            air_c = amid(part.hours, day.driving_c)
            load = ThermalLoad(heat_w, self._entropic_w(soc, part.c_rate), air_c, cooling, heating)
            go(part, load, max(self._hottest_c, air_c))

        def charge(part: Charging) -> None:
            left_h = _LONGEST_CHARGE_H
            while left_h > 0 and (to_go := min(part.to_soc, command.charge_level) - soc) > 1e-6:
                if state.cells_c >= self._shutdown_c:
                    break
                c_rate = max(self._allowed(part.c_rate, soc, state.cells_c, worn), _LEAST_C_RATE)
                hours = min(min(to_go, _CHARGE_STEP_SOC) * held / c_rate, _LONGEST_CHARGE_STEP_H)
                work(Driving(hours, -c_rate, c_rate**2, c_rate), from_the_pack=False)
                left_h -= hours

        def park(hours: float, most_c: float | None = None) -> None:
            for share in _PARKING_PARTS if hours > 0 else ():
                load = ThermalLoad(0.0, 0.0, amid(share * hours, day.parking_c))
                go(Driving(share * hours, 0.0, 0.0, 0.0), load, most_c or math.inf)

        parked_limit_c = command.parked_limit_c if day.plugged_in else None
        for part in day.parts:
            if isinstance(part, Driving):
                if state.cells_c < self._shutdown_c:
                    work(part, from_the_pack=True)
            elif isinstance(part, Parking):
                park(part.hours)
            else:
                if day.plugged_in and part is day.parts[-1] and command.night_charge == "late":
                    charge_h = max(part.to_soc - soc, 0.0) * held / part.c_rate
                    park(23.5 - charge_h - clock_h, parked_limit_c)
                charge(part)
        park(24 - clock_h, parked_limit_c)
        return rows, state, soc

    def _allowed(self, offered: float, soc: float, celsius: float, worn: float) -> float:
        limit = offered
        if self._map:
            limit = self._map.c_rate(soc + _CHARGE_STEP_SOC / 2, celsius)
            limit *= worn if limit < self._map.most_c_rate else 1.0
        if self._charge_share < 1:
            limit = min(limit, max(self._charge_share * limit, GENTLEST_C_RATE))
        return min(offered, limit)


def _place(celsius: float) -> int:
    return min(max(round(celsius - _KELVINS_C.item(0)), 0), len(_KELVINS_C) - 1)
