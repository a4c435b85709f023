"""Any cell, ageing by a fitted law."""

import math

import numpy as np

from plant_models.cell.cell_file import read_cell_file
from plant_models.cell.protocol import Cell, CellReading, CellSpec, Wear, pulse_resistance_ohm
from plant_models.fade_law import FadeLaw, Floats, Steps, paces
from plant_models.lag import lagged

# Steps are weighed in batches, since the law is slow for one and wear is slow to matter.
_BATCH = 1024
# A circuit has no electrodes. Its stand-in is graphite, which takes half of the overvoltage.
_GRAPHITE_SOCS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.55, 0.65, 1.0)
_GRAPHITE_V = (0.6, 0.26, 0.21, 0.17, 0.135, 0.125, 0.095, 0.085)
_ANODE_SHARE = 0.5
# What plates in a burst of braking strips again, so only a sustained potential counts.
_SUSTAINED_S = 120.0
_REST_SOCS = np.linspace(0, 1, 41)


def read_fade_law(spec: CellSpec) -> FadeLaw:
    file = read_cell_file(spec.fade_law)
    assert file
    assert file.ageing
    return file.ageing if spec.fade_law == spec.parameters else file.ageing.lent()


class WearingCell:
    """Wear takes active material, which brings the anode nearer to plating, and adds resistance.

    `taken` has the steps since the last `reset`, or the newest batch of them.
    """

    def __init__(self, cell: Cell, law: FadeLaw) -> None:
        self._cell, self.law, self.facts, self.depart = cell, law, cell.facts, cell.depart
        self.compiled = getattr(cell, "compiled", False)
        cell.depart("wear", 0.5)
        self._halved_ohm = pulse_resistance_ohm(cell)
        cell.depart("wear")
        self._new_ohm = pulse_resistance_ohm(cell)
        self._rest_v = None
        if math.isnan(cell.reset(0.5, 25.0).anode_v):
            self._rest_v = [cell.reset(soc, 25.0).voltage_v for soc in _REST_SOCS]
        self._first_lost, self._rate = 0.0, 1.0
        self.reset(0.5, 25.0)

    def tune(self, inputs: list[float]) -> None:
        self._first_lost, self._rate = inputs[0], inputs[-1]

    def reset(self, soc: float, temperature_c: float) -> CellReading:
        self._lose(self._first_lost)
        reading = self._cell.reset(soc, temperature_c)
        self._rows = [(0.0, 0.0, *reading)]
        self._felt: list[float] = []
        self._exposed = np.zeros(len(self.law.slowings))
        return reading

    def try_step(
        self, current_a: float, sink_c: float, conductance_w_k: float, dt_s: float
    ) -> CellReading:
        reading = self._cell.try_step(current_a, sink_c, conductance_w_k, dt_s)
        self._tried = dt_s, current_a, *reading
        return reading

    def accept(self) -> None:
        self._cell.accept()
        self._rows.append(self._tried)
        if len(self._rows) > _BATCH:
            steps = self.taken()
            self._felt = [steps.anode_v[-1], steps.charging_c_rate[-1]]
            self._exposed += self.law.exposures(steps).sum(axis=0)
            self._lose(self._lost_after(steps))
            del self._rows[:-1]

    def health(self) -> tuple[float, Wear]:
        lost = self._lost_after(self.taken()) if len(self._rows) > 1 else self._lost
        return 1 - lost, Wear(lost)

    def plating_share(self) -> float:
        """Of the wear since the last `reset`."""
        exposed = self._exposed + self.law.exposures(self.taken()).sum(axis=0)
        worn = paces(self.law.slowings, self._lost) * exposed
        return float(worn[-1] / worn.sum())

    def taken(self) -> Steps:
        seconds, amps, volts, celsius, socs, anode_v = np.array(self._rows).T
        if self._rest_v:
            over_v = volts - np.interp(socs, _REST_SOCS, self._rest_v)
            anode_v = np.interp(socs, _GRAPHITE_SOCS, _GRAPHITE_V) - _ANODE_SHARE * over_v
        c_rates = -amps / self.facts.nominal_capacity_ah
        felt = np.c_[anode_v, c_rates / (1 - self._lost)]
        felt = lagged(felt, seconds, _SUSTAINED_S, self._felt or felt[0])[1:]
        gained = (c_rates * seconds)[1:] / 3600
        days = seconds[1:] / 86_400
        return Steps(days, np.abs(gained), gained.clip(0), _mean(celsius), _mean(socs), *felt.T)

    def _lost_after(self, steps: Steps) -> float:
        return self.law.worn(self._lost, self._rate * self.law.exposures(steps).sum(axis=0))

    def _lose(self, lost: float) -> None:
        self._lost = lost
        # The lost material explains part of the resistance, and a film in series the rest.
        explained_ohm = self._new_ohm + (self._halved_ohm - self._new_ohm) * lost / (1 - lost)
        film_ohm = self._new_ohm * self.law.resistance_growth(lost) - explained_ohm
        self._cell.depart("wear", 1 - lost, film_ohm)


def _mean(ends: Floats) -> Floats:
    return (ends[1:] + ends[:-1]) / 2
