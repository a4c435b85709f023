"""From the sensors' readings to the sample that the rest of the BMS goes by."""

from dataclasses import replace

from controllers.configuration import Configuration
from controllers.protocols import Command, Rating, Sample
from controllers.supervisor.supervisor import Supervisor
from controllers.temperature.observer.observer import Observer
from cosim.loop.part import Part
from cosim.loop.signals import COMMAND, ESTIMATED_TEMPERATURE_C, READINGS, SAMPLE


class Vetting(Part):
    inputs, outputs, in_bms = (COMMAND, *READINGS), (SAMPLE,), True

    def __init__(self, supervisor: Supervisor | None, period_s: float) -> None:
        self._supervisor, self.period_s = supervisor, period_s
        self.held = (supervisor,) if supervisor else ()

    def step(
        self, time_s: float, command: Command, volts: float, amps: float, *celsius: float
    ) -> tuple[Sample]:
        sample = Sample(time_s, volts, amps, celsius[0], command, celsius[1], celsius[2])
        return (self._supervisor.vet(sample) if self._supervisor else sample,)


class VirtualSensor(Part):
    """With no thermometer in the cells, the observer's estimate takes the reading's place."""

    inputs, outputs, in_bms = (COMMAND, *READINGS), (SAMPLE, ESTIMATED_TEMPERATURE_C), True

    def __init__(
        self, supervisor: Supervisor | None, rating: Rating, bms: Configuration, period_s: float
    ) -> None:
        self._supervisor, self._observer, self.period_s = (
            supervisor,
            Observer(rating, bms),
            period_s,
        )
        self.held = (supervisor,) if supervisor else ()

    def step(
        self, time_s: float, command: Command, volts: float, amps: float, *celsius: float
    ) -> tuple[Sample, float]:
        sample = Sample(time_s, volts, amps, celsius[0], command, celsius[1], celsius[2])
        sample = self._supervisor.vet_electrical(sample) if self._supervisor else sample
        self._observer.observe(sample)
        if self._observer.newest:
            sample = replace(sample, temperature_c=self._observer.temperature_c)
        return sample, sample.temperature_c
