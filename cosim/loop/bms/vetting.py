"""From the sensors' readings to the sample that the rest of the BMS goes by."""

from dataclasses import replace
from typing import Any

from controllers.configuration import Configuration
from controllers.protocols import Command, Rating, Sample
from controllers.supervisor.supervisor import Supervisor
from controllers.temperature.observer.observer import Observer
from cosim.loop.part import Part
from cosim.loop.signals import COMMAND, ESTIMATED_TEMPERATURE_C, READINGS, SAMPLE
from plant_models.signals import Signal


class Vetting(Part):
    inputs, in_bms = (COMMAND, *READINGS), True
    outputs: tuple[Signal, ...] = (SAMPLE,)

    def __init__(self, supervisor: Supervisor | None, period_s: float) -> None:
        self._supervisor, self.period_s = supervisor, period_s
        self.held = (supervisor,) if supervisor else ()

    def step(
        self, time_s: float, command: Command, volts: float, amps: float, *celsius: float
    ) -> tuple[Any, ...]:
        sample = Sample(time_s, volts, amps, celsius[0], command, celsius[1], celsius[2])
        return (self._supervisor.vet(sample) if self._supervisor else sample,)


class VirtualSensor(Vetting):
    """With no thermometer in the cells, the observer's estimate takes the reading's place."""

    outputs = (SAMPLE, ESTIMATED_TEMPERATURE_C)

    def __init__(
        self, supervisor: Supervisor | None, rating: Rating, bms: Configuration, period_s: float
    ) -> None:
        super().__init__(supervisor, period_s)
        self._observer = Observer(rating, bms)

    def step(
        self, time_s: float, command: Command, volts: float, amps: float, *celsius: float
    ) -> tuple[Any, ...]:
        sample = Sample(time_s, volts, amps, celsius[0], command, celsius[1], celsius[2])
        sample = self._supervisor.vet_electrical(sample) if self._supervisor else sample
        self._observer.observe(sample)
        if self._observer.newest:
            sample = replace(sample, temperature_c=self._observer.temperature_c)
        return sample, sample.temperature_c
