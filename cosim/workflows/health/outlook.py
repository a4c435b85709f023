"""What the remaining life in a run rests on: a stated day, and whose ageing."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from controllers.health.linear import Floats
from controllers.health.onboard.calibrated import LifeModels, load_life_models
from controllers.health.onboard.drive import DriveMonitor
from controllers.protocols import Rating
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.packs import cell_spec, spec_of
from cosim.workflows.health.daily_use import NoDayError, StatedDay, state_day
from plant_models.cell import open_cell
from plant_models.cell.protocol import CellSpec
from plant_models.cell.stepper_cache import CachedStepper
from plant_models.cell.wear import set_wear, wear_at

_M50 = "lg-m50"
_WORKING_RISE_K, _HEATED_TO_C = 5.0, 15.0
_HELD_W_K = 100.0
_LEAST_FADE = 1e-8
# A car that lost this share of its distance was not driving the stated day.
_MOST_BEHIND = 0.5


def borrowed_ageing(scenario: Scenario, models: LifeModels, *, built_in: bool = True) -> str | None:
    """Name the cell that the life models are of, unless it is the scenario's own."""
    if built_in and Path(scenario.plant.parameters).stem == models.cell:
        return None
    return "LG M50" if models.cell == _M50 else models.cell or "life.models"


class LifeOutlook:
    """`monitor` runs in the loop. `built_in` is false for an FMU or the user's own plant."""

    def __init__(self, scenario: Scenario, rating: Rating, *, built_in: bool) -> None:
        self._scenario, models = scenario, load_life_models(scenario.life.models)
        self._borrowed = borrowed_ageing(scenario, models, built_in=built_in)
        self._day: StatedDay | None = None
        try:
            self._day = state_day(scenario, rating)
        except NoDayError as error:
            self._no_day = str(error)
        use, life = self._day.use if self._day else None, scenario.life
        self.monitor = DriveMonitor(
            models,
            rating,
            scenario.plant.least_soh,
            life.end_of_life,
            use,
            scenario.ageing.sei_rate,
        )
        self._own_physics = False
        if self._day is None:
            return
        working_c = max(scenario.parking_c + _WORKING_RISE_K, _HEATED_TO_C)
        mechanisms = scenario.ageing.mechanisms
        if built_in and (own := spec_of(scenario)).model != "Thevenin":
            own = own if own.ageing else replace(own, model="SPMe", ageing=mechanisms)
            # Not every parameter set can age, and PyBaMM raises whatever it trips over.
            with suppress(Exception):
                self.monitor.anchor(partial(_fading, scenario, own, self._day), working_c)
                self._own_physics = True
        if not self._own_physics and models.cell == _M50:
            m50 = replace(cell_spec("SPMe", _M50), ageing=mechanisms)
            self.monitor.anchor(partial(_fading, scenario, m50, self._day), working_c)

    def summary(self, kpis: dict[str, float]) -> dict[str, Any] | None:
        """The `health` of a run's summary."""
        health, day = self.monitor.health, self._day
        if health is None:
            return None
        found = {"soh": health.soh, "borrowed_ageing": self._borrowed}
        lost = kpis["behind_km"] > _MOST_BEHIND * (kpis["distance_km"] + kpis["behind_km"])
        if day is None or lost:
            reason = "the car could not do the drive" if lost else self._no_day
            undefined = dict.fromkeys(("rul_cycles", "rul_days", "daily_use"))
            assumption = f"There is no remaining life to give: {reason}."
            return found | undefined | {"rul_interval_cycles": None, "assumption": assumption}
        return found | {
            "rul_cycles": health.rul_cycles,
            "rul_interval_cycles": health.rul_interval_cycles,
            "rul_days": health.rul_cycles / day.use.cycles,
            "daily_use": {
                "distance_km": day.distance_km,
                "charge_to_soc": day.charge_to_soc,
                "parking_c": day.use.parking_c,
                "cycles": day.use.cycles,
            },
            "assumption": self._assumption(day),
        }

    def _assumption(self, day: StatedDay) -> str:
        swing_k, whose = day.use.seasonal_k, ""
        if self._borrowed:
            whose = f" It borrows the ageing of the {self._borrowed}" + (
                ", whose rates act on this cell's own electrodes."
                if self._own_physics
                else ", which is not this pack's cell."
            )
        return (
            f"Remaining life assumes {day.distance_km:.0f} km a day like this drive, charging to "
            f"{100 * day.charge_to_soc:.0f} %, and parking at {day.use.parking_c:g} °C"
            + f" ± {swing_k:g} K over the year" * bool(swing_k)
            + " (life.daily_km, life.daily_charge_to_soc, life.parking_c)."
            + whose
        )


def _fading(
    scenario: Scenario, spec: CellSpec, stated: StatedDay, days: Floats, faded: Floats
) -> Floats:
    """On another cell of the type, which is held at each spell's temperature."""
    # These few long steps are not worth a minute of compiling, unless the plant needs that anyway.
    compiled = scenario.plant.compile and spec == spec_of(scenario)
    start = stated.soh, stated.start_soc, scenario.ageing.sei_rate
    spells = tuple(tuple(map(tuple, day)) for day in days.tolist())
    key = CachedStepper(spec).key
    return np.array(
        [_fade(spec, key, compiled, spells, 1 - each, *start) for each in faded.tolist()]
    )


@lru_cache(maxsize=256)
def _fade(
    spec: CellSpec,
    _stepper_key: str,
    compiled: bool,
    days: tuple[tuple[tuple[float, ...], ...], ...],
    soh: float,
    planned_soh: float,
    start_soc: float,
    sei_rate: float,
) -> float:
    """Kept, since a study asks for the same days in every run."""
    cell, fade = open_cell(spec, compiled=compiled), 0.0
    wear = wear_at(cell, soh)
    # The same swing of SOC at every age, so that no charge overshoots.
    one_c_a = cell.facts.capacity_ah * soh / planned_soh
    for day in days:
        fade += set_wear(cell, wear, sei_rate)
        cell.reset(start_soc, day[0][1])
        for hours, celsius, _, c_rate, _ in (spell for spell in day if spell[0]):
            reading = cell.try_step(c_rate * one_c_a, celsius, _HELD_W_K, 3600 * hours)
            if math.isfinite(reading.voltage_v):
                cell.accept()
        fade -= cell.health()[0]
    return max(fade / len(days), _LEAST_FADE)
