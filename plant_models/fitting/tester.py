"""Taking a cell through a storage or a cycling test."""

import math

import numpy as np

from plant_models.cell.protocol import CellReading, pulse_resistance_ohm
from plant_models.cell.wearing import WearingCell
from plant_models.fade_law import MOST_LOST, ROOM_C, Floats, Steps, paces
from plant_models.fitting.ageing_tests import AgeingTest, Cycling
from plant_models.fitting.replay import matching_soc

_REST_S, _FINISHED_C_RATE = 100.0, 0.05
_STEP_SOC, _LEAST_STEP_S = 0.01, 2.0
_MOST_STEPS, _BATH_W_K_AH = 1000, 0.09
_MOST_LOST_A_SPAN = 0.01
_CHECK_UP = Cycling(1 / 3, 1 / 3)


class Tester:
    """A table gives no cell temperatures, so the cell is taken to lie in a liquid bath."""

    def __init__(self, cell: WearingCell) -> None:
        self._cell = cell

    def steps(self, test: AgeingTest | None, lost: float) -> Steps:
        """One day or one cycle of the test, or with none one cycle of a check-up, at this loss."""
        self._cell.tune([lost, 1.0])
        if test is None:
            self._cycle(_CHECK_UP, ROOM_C)
        elif test.cycling:
            self._cycle(test.cycling, test.temperature_c)
        else:
            self._start(test.storage_soc or 0.0, test.temperature_c)
            self._hold(0.0, 86_400.0)
        return self._cell.taken()

    def replay(self, test: AgeingTest) -> tuple[Floats, Floats]:
        """The loss at each check-up, and the growth of the resistance that a pulse then shows.

        As in a life, one simulated day or cycle stands for a span of them.
        """
        law, path = self._cell.law, [0.0]
        for left in np.diff(test.ages).tolist():
            lost, checks_an_age = path[-1], law.check_up_cycles / left
            checking = checks_an_age * law.exposures(self.steps(None, lost)).sum(axis=0)
            while left > 0 and lost < MOST_LOST:
                exposures = law.exposures(self.steps(test, lost)).sum(axis=0) + checking
                pace = float(paces(law.slowings, lost) @ exposures)
                span = min(left, _MOST_LOST_A_SPAN / max(pace, 1e-12))
                lost, left = law.worn(lost, span * exposures), left - span
            path.append(lost)
        ohms = np.array([self._pulse_ohm(lost) for lost in path])
        return np.array(path), ohms / ohms[0]

    def _pulse_ohm(self, lost: float) -> float:
        self._cell.tune([lost, 1.0])
        return pulse_resistance_ohm(self._cell)

    def _cycle(self, cycling: Cycling, ambient_c: float) -> None:
        """Discharge, rest, charge with a hold at the top voltage, and rest."""
        facts = self._cell.facts
        top_v, bottom_v = (
            limit_v if math.isnan(given_v) else given_v
            for given_v, limit_v in (
                (cycling.top_v, facts.max_voltage_v),
                (cycling.bottom_v, facts.min_voltage_v),
            )
        )
        full = matching_soc(lambda soc: self._cell.reset(soc, ambient_c).voltage_v, top_v, 12)
        top_soc, bottom_soc = cycling.top_soc, cycling.bottom_soc
        # The hold ends a little short of the rest voltage.
        self._start(min(top_soc, full - _STEP_SOC), ambient_c)
        self._move(cycling.discharge_c_rate, bottom_soc, bottom_v)
        self._hold(0.0, _REST_S)
        c_rate = cycling.charge_c_rate
        while c_rate > _FINISHED_C_RATE and not self._move(-c_rate, top_soc, top_v):
            c_rate *= 0.8
        self._hold(0.0, _REST_S)

    def _start(self, soc: float, ambient_c: float) -> None:
        self._ambient_c = ambient_c
        self._cell.reset(soc, ambient_c)

    def _move(self, c_rate: float, end_soc: float, end_v: float) -> bool:
        """Return whether the SOC ended it, and not the voltage."""
        sign, step_s = math.copysign(1, c_rate), 3600 * _STEP_SOC / abs(c_rate)
        for _ in range(_MOST_STEPS):
            reading = self._try(c_rate, step_s)
            short_of_v = sign * (reading.voltage_v - end_v) > 0
            if short_of_v and sign * (reading.soc - end_soc) > 0:
                self._cell.accept()
            elif step_s > _LEAST_STEP_S:
                step_s /= 3
            else:
                return short_of_v
        return True

    def _hold(self, c_rate: float, seconds: float) -> None:
        if not math.isnan(self._try(c_rate, seconds).voltage_v):
            self._cell.accept()

    def _try(self, c_rate: float, seconds: float) -> CellReading:
        rated_ah = self._cell.facts.nominal_capacity_ah
        bath = self._ambient_c, _BATH_W_K_AH * rated_ah
        return self._cell.try_step(c_rate * rated_ah, *bath, seconds)
