"""From the sensors' readings to the sample that the rest of the BMS goes by."""

from controllers.protocols import Command, Sample
from controllers.supervisor.supervisor import Supervisor
from cosim.loop.part import Part
from cosim.loop.signals import COMMAND, READINGS, SAMPLE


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
