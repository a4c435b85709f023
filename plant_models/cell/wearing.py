"""Any cell, ageing by a fitted law."""

import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from plant_models.cell.bank import Bank, InLanes
from plant_models.cell.buffers import Buffers
from plant_models.cell.fast import FastCell
from plant_models.cell.protocol import ROW, Cell, CellReading, Wear, pulse_resistance_ohm
from plant_models.compiler import in_python
from plant_models.fade_law import FadeLaw, Floats, Steps, depths, paces
from plant_models.lag import lagged
from plant_models.stateful import Stateful

# Steps are weighed in batches, since the law is slow for one and wear is slow to matter.
_BATCH = 1024
# A circuit has no electrodes. Its stand-in is graphite, which takes half of the overvoltage.
_GRAPHITE_SOCS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.55, 0.65, 1.0)
_GRAPHITE_V = (0.6, 0.26, 0.21, 0.17, 0.135, 0.125, 0.095, 0.085)
_ANODE_SHARE = 0.5
# What plates in a burst of braking strips again, so only a sustained potential counts.
_SUSTAINED_S = 120.0
_OCV_SOCS = np.linspace(0, 1, 41)


class WearLaw:
    """What a law does to one type of cell.

    Wear takes active material, which brings the anode nearer to plating, and adds resistance.
    """

    def __init__(self, cell: Cell, law: FadeLaw) -> None:
        self.law, self._capacity_ah = law, cell.facts.nominal_capacity_ah
        cell.perturb("wear", 0.5)
        self._halved_ohm = pulse_resistance_ohm(cell)
        cell.perturb("wear")
        self._new_ohm = pulse_resistance_ohm(cell)
        self._ocv_v = None
        if math.isnan(cell.reset(0.5, 25.0).anode_v):
            self._ocv_v = [cell.reset(soc, 25.0).voltage_v for soc in _OCV_SOCS]

    def perturbation(self, lost: float) -> tuple[float, float]:
        """The lost material explains part of the resistance, and a film in series the rest."""
        explained_ohm = self._new_ohm + (self._halved_ohm - self._new_ohm) * lost / (1 - lost)
        return 1 - lost, self._new_ohm * self.law.resistance_growth(lost) - explained_ohm

    def steps(self, rows: Floats, lost: float, before: list[float]) -> tuple[Steps, list[float]]:
        """Each row is a step's seconds and current, and the reading at its end.

        The list is what the next rows need to know of these, and is empty at first.
        """
        seconds, amps, *fields = rows.T
        volts, celsius, socs, anode_v = (
            fields[ROW[name]] for name in ("voltage_v", "temperature_c", "soc", "anode_v")
        )
        if self._ocv_v:
            over_v = volts - np.interp(socs, _OCV_SOCS, self._ocv_v)
            anode_v = np.interp(socs, _GRAPHITE_SOCS, _GRAPHITE_V) - _ANODE_SHARE * over_v
        c_rates = -amps / self._capacity_ah
        felt = np.c_[anode_v, c_rates]
        felt = lagged(felt, seconds, _SUSTAINED_S, before[:2] or felt[0])[1:]
        gained = (c_rates * seconds)[1:] / 3600
        days = seconds[1:] / 86_400
        depth, turned_soc = depths(socs, before[2] if before else socs[0])
        levels = _mean(celsius), _mean(socs), depth, *felt.T, np.full(len(days), 1 - lost)
        return Steps(days, np.abs(gained), gained.clip(0), *levels), [*felt[-1:].flat, turned_soc]


class _Ledger(Stateful):
    """One cell's wear. `rows` are its steps since the last batch that was booked."""

    _state_names = ("lost", "_felt", "_exposed")

    def __init__(self, wear: WearLaw, lost: float, rate: float) -> None:
        self._wear, self._law, self.lost, self._rate = wear, wear.law, lost, rate
        self._felt: list[float] = []
        self._exposed = np.zeros(len(self._law.slowings))

    def steps(self, rows: Floats) -> Steps:
        return self._wear.steps(rows, self.lost, self._felt)[0]

    def book(self, rows: Floats) -> None:
        steps, self._felt = self._wear.steps(rows, self.lost, self._felt)
        exposed = self._law.exposures(steps).sum(axis=0)
        self._exposed += exposed
        self.lost = self._law.worn(self.lost, self._rate * exposed)

    def health(self, rows: Floats) -> tuple[float, Wear]:
        lost = self.lost
        if len(rows) > 1:
            exposed = self._law.exposures(self.steps(rows)).sum(axis=0)
            lost = self._law.worn(lost, self._rate * exposed)
        return 1 - lost, Wear(lost)

    def plating_share(self, rows: Floats) -> float:
        exposed = self._exposed + self._law.exposures(self.steps(rows)).sum(axis=0)
        worn = paces(self._law.slowings, self.lost) * exposed
        return float(worn[-1] / worn.sum())


class WearingCell(Stateful):
    _state_names = ("_cell", "_ledger", "_rows", "_kept")

    def __init__(self, cell: Cell, law: FadeLaw) -> None:
        self._cell, self.law, self.facts, self.perturb = cell, law, cell.facts, cell.perturb
        self.compiled = getattr(cell, "compiled", False)
        self._wear, self._first_lost, self._rate = WearLaw(cell, law), 0.0, 1.0
        # The row after the `_kept` ones holds the step last tried.
        self._rows = np.zeros((_BATCH + 1, 2 + len(ROW)))
        self.reset(0.5, 25.0)

    def tune(self, inputs: list[float]) -> None:
        self._first_lost, self._rate = inputs[0], inputs[-1]

    def reset(self, soc: float, temperature_c: float) -> CellReading:
        self._ledger = _Ledger(self._wear, self._first_lost, self._rate)
        self._cell.perturb("wear", *self._wear.perturbation(self._first_lost))
        reading = self._cell.reset(soc, temperature_c)
        self._rows[0], self._kept = (0.0, 0.0, *reading), 1
        return reading

    def try_step(
        self, current_a: float, sink_c: float, conductance_w_k: float, dt_s: float
    ) -> CellReading:
        reading = self._cell.try_step(current_a, sink_c, conductance_w_k, dt_s)
        self._rows[self._kept] = dt_s, current_a, *reading
        return reading

    def machine(self) -> tuple[Any, Buffers]:
        return cast(FastCell, self._cell).machine()

    def tried(self, current_a: float, dt_s: float) -> CellReading:
        reading = cast(FastCell, self._cell).tried(current_a, dt_s)
        self._rows[self._kept] = dt_s, current_a, *reading
        return reading

    @property
    def books_next_step(self) -> bool:
        return self._kept == _BATCH

    def accept(self) -> None:
        self._cell.accept()
        self._kept += 1
        if self._kept > _BATCH:
            in_python()
            self._ledger.book(self._rows)
            self._cell.perturb("wear", *self._wear.perturbation(self._ledger.lost))
            self._rows[0], self._kept = self._rows[-1], 1

    def health(self) -> tuple[float, Wear]:
        return self._ledger.health(self._rows[: self._kept])

    def plating_share(self) -> float:
        """Of the wear since the last `reset`."""
        return self._ledger.plating_share(self._rows[: self._kept])

    def taken(self) -> Steps:
        """The steps since the last `reset`, or the newest batch of them."""
        return self._ledger.steps(self._rows[: self._kept])


class WearingBank(Stateful):
    """Each cell wears by its own temperature, SOC and anode."""

    _state_names = ("_bank", "_ledgers", "_rows", "_kept")

    def __init__(self, bank: Bank, wear: WearLaw, count: int) -> None:
        self._bank, self._wear, self.facts, self.perturb = bank, wear, bank.facts, bank.perturb
        self._starts, self.compiled = [[0.0, 1.0]] * count, getattr(bank, "compiled", False)
        # By step, field and cell. The row after the `_kept` ones holds the step last tried.
        self._rows, self._kept = np.zeros((_BATCH + 1, 2 + len(ROW), count)), 0

    def tune(self, inputs: Floats) -> None:
        self._starts = inputs[:, [0, -1]].tolist()

    def reset(self, socs: Floats, temperature_c: float) -> Floats:
        self._ledgers = [_Ledger(self._wear, lost, rate) for lost, rate in self._starts]
        self._perturb()
        readings = self._bank.reset(socs, temperature_c)
        self._rows[0, :2], self._rows[0, 2:], self._kept = 0.0, readings, 1
        return readings

    def try_step(
        self, currents_a: Floats, sinks_c: Floats, conductance_w_k: float, dt_s: float
    ) -> Floats | None:
        readings = self._bank.try_step(currents_a, sinks_c, conductance_w_k, dt_s)
        return None if readings is None else self._noted(readings, currents_a, dt_s)

    def machine(self) -> tuple[Any, Buffers]:
        return cast(InLanes, self._bank).machine()

    def tried(self, currents_a: Floats | float, dt_s: float) -> Floats:
        return self._noted(cast(InLanes, self._bank).tried(currents_a, dt_s), currents_a, dt_s)

    def _noted(self, readings: Floats, currents_a: Floats | float, dt_s: float) -> Floats:
        row = self._rows[self._kept]
        row[0], row[1], row[2:] = dt_s, currents_a, readings
        return readings

    def accept(self) -> None:
        self._bank.accept()
        self._kept += 1
        if self._kept > _BATCH:
            for ledger, rows in self._each():
                ledger.book(rows)
            self._perturb()
            self._rows[0], self._kept = self._rows[-1], 1

    def health(self) -> list[tuple[float, Wear]]:
        return [ledger.health(rows) for ledger, rows in self._each()]

    def plating_share(self) -> float:
        """Of the cell in which it is largest."""
        return max(ledger.plating_share(rows) for ledger, rows in self._each())

    def _each(self) -> Iterator[tuple[_Ledger, Floats]]:
        return zip(self._ledgers, np.moveaxis(self._rows[: self._kept], 2, 0), strict=True)

    def _perturb(self) -> None:
        perturbations = [self._wear.perturbation(ledger.lost) for ledger in self._ledgers]
        self._bank.perturb("wear", *np.transpose(perturbations))


def _mean(ends: Floats) -> Floats:
    return (ends[1:] + ends[:-1]) / 2
