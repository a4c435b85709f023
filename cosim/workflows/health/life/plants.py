"""The plants that a life can wear out: our own pack, and an FMU that has a health."""

import math
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Protocol

import numpy as np

from controllers.health.linear import Floats
from controllers.protocols import Health, Rating
from cosim.foundations.errors import InputError
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.packs import build_pack
from cosim.loop.plugins import make_plant
from cosim.workflows.health.life.day import Day, live_day
from cosim.workflows.health.twin import known_ageing
from plant_models.base import BasePlant
from plant_models.cell.protocol import Wear
from plant_models.cell.wear import wear_at

_PERCENT_ABOVE, _ROUNDING = 10.0, 1e-9
_NOT_A_START = "min max minimum limit lim end eol rate loss threshold"


class AgeingPlant(Protocol):
    """Wear is [element][field]. A plant that `jumps` can start a day from any wear.

    `first` is the plant as it was made for the first day.
    """

    first: BasePlant
    first_wear: Floats
    jumps: bool

    def soh(self, wear: Floats) -> float: ...

    def wear_at(self, soh: float) -> Floats: ...

    def live(self, today: Scenario, wear: Floats, health: Health | None) -> tuple[Day, Floats]:
        """Return the day, and the wear at its end."""

    def close(self) -> None: ...


def ageing_plant(scenario: Scenario) -> AgeingPlant:
    if scenario.plant.custom:
        raise InputError(
            "plant.custom: a life needs the built-in pack or an FMU, since it sets their health."
        )
    return _WearingFmu(scenario) if scenario.fmu.file else _OurPack(scenario)


def rating_of(plant: BasePlant) -> Rating:
    return Rating(**asdict(plant.nameplate))


class _OurPack:
    jumps = True

    def __init__(self, scenario: Scenario) -> None:
        self._built = build_pack(scenario)
        self.first_wear = np.array(self._built.wears())
        with closing(make_plant(scenario, self._built.pack)) as self.first:
            pass

    def soh(self, wear: Floats) -> float:
        return min(self._built.sohs([Wear(*each) for each in wear.tolist()]))

    def wear_at(self, soh: float) -> Floats:
        return np.array([wear_at(self._built.spare, soh)] * len(self.first_wear))

    def live(self, today: Scenario, wear: Floats, health: Health | None) -> tuple[Day, Floats]:
        built = build_pack(today, [Wear(*each) for each in wear.tolist()])
        with closing(make_plant(today, built.pack)) as plant:
            day = live_day(today, plant, health)
        day.figures["plating_share"] = built.plating_share()
        return day, np.array(built.wears())

    def close(self) -> None:
        pass


class _WearingFmu:
    """Its wear is the capacity that it has lost.

    Where its health is an output that falls, it ages by itself. Where its health is a parameter,
    each day starts from the wear so far. With only the parameter, our law ages it. With only the
    output, one instance must live every day.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.first = plant = make_plant(scenario)
        self._name, first_soh = Path(str(scenario.fmu.file)).name, plant.soh
        try:
            self._parameter, start = _health_parameter(scenario)
            if math.isnan(plant.state.temperature_c):
                raise InputError(f"{self._name} has no temperature, which a life needs.")
            if not self._parameter and math.isnan(first_soh):
                raise InputError(
                    f"{self._name} shows no health, so it cannot age. A life needs an output or a "
                    "parameter named like SOH. Name the output as outputs.soh in a map, or the "
                    "parameter as life.soh_parameter."
                )
        except InputError:
            plant.close()
            raise
        self._full = 100.0 if start > _PERCENT_ABOVE else 1.0
        self.jumps = bool(self._parameter)
        if self.jumps:
            plant.close()
            first_soh = min(start / self._full, scenario.plant.initial_soh)
        self.first_wear = self.wear_at(first_soh or 1.0)
        self._law = known_ageing(scenario, built_in=False, exact=True).model

    def soh(self, wear: Floats) -> float:
        return 1 - wear.item()

    def wear_at(self, soh: float) -> Floats:
        return np.array([[1 - soh]])

    def live(self, today: Scenario, wear: Floats, health: Health | None) -> tuple[Day, Floats]:
        if not self._parameter:
            day, night_soh = live_day(today, self.first, health), self.first.soh
            if not night_soh < self.soh(wear) and np.array_equal(wear, self.first_wear):
                raise InputError(
                    f"{self._name}: its health did not fall in a day, so it would never end. If "
                    "a parameter sets its health, name that as life.soh_parameter."
                )
            return day, self.wear_at(night_soh)
        options = today.fmu.options | {self._parameter: self._full * self.soh(wear)}
        worn = today.model_copy(update={"fmu": today.fmu.model_copy(update={"options": options})})
        with closing(make_plant(worn)) as plant:
            # A BMS goes by the figures of the new pack, whatever a probe of the worn one finds.
            plant.nameplate, morning_soh = self.first.nameplate, plant.soh
            day = live_day(today, plant, health)
            # Some exports show a stale figure until their first step.
            fade = min(morning_soh, self.soh(wear)) - plant.soh
        if not fade > _ROUNDING:
            fade = self._law.fade(np.array(day.sensed.intervals), wear[0]).item()
            day.figures["aged_by_our_law"] = 1.0
        return day, wear + fade

    def close(self) -> None:
        self.first.close()


def _health_parameter(scenario: Scenario) -> tuple[str | None, float]:
    """Its name, and its value for the first day."""
    from plant_models.fmu.description import read_description
    from plant_models.fmu.mapping.matching import has_word, words_in
    from plant_models.fmu.variables import find_variables

    fmu, named = read_description(Path(str(scenario.fmu.file))), scenario.life.soh_parameter
    sides = ("parameter", "input")
    if named:
        found = find_variables(fmu.variables, named, sides, "life.soh_parameter")
    else:
        settable = (v for v in fmu.variables if v.causality in sides and v.real)
        words = ((v, words_in(v.name.rpartition(".")[2])) for v in settable)
        found = [v for v, its in words if has_word(its, "soh") and not has_word(its, _NOT_A_START)]
    if len(found) > 1:
        raise InputError(
            f"{fmu.path.name}: any of {', '.join(v.name for v in found)} may set its health. Name "
            "one as life.soh_parameter."
        )
    for variable in found:
        usual = 100.0 if variable.unit == "%" else 1.0
        start = scenario.fmu.options.get(variable.name, variable.start)
        return variable.name, float(start or usual)
    return None, 1.0
