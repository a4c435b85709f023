"""Replaying a measured current through an FMU."""

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.progress import Report, ignore
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.fmus.slots import wire_slot
from plant_models.fitting.replay import Replay, matching_soc
from plant_models.fitting.trace import Floats, Trace
from plant_models.fmu.mapping.probe import probe
from plant_models.fmu.mapping.signals import Reading

_GIVEN = "current", "power", "ambient", "temperature"


class FmuSubject:
    """The FMU at its own scale, with no cooling and no limits.

    One that takes its temperature as an input is given the measured one.
    """

    pack: tuple[int, int] | None = None

    def __init__(self, scenario: Scenario) -> None:
        wiring, self._bench = wire_slot(scenario, "plant")
        probed = probe(wiring, self._bench, trust_map=scenario.fmu.trust_map)
        self._wiring, self._around = probed.wiring, self._bench.around
        self.label = probed.wiring.fmu.path.name
        if self._wiring.get("outputs.voltage") is None:
            raise InputError(f"{self.label} gives no voltage to compare. Name one in a map.")
        self.nominal_voltage_v = probed.response.rested.voltage
        self.notes = [f"The FMU is stepped every {self._around.step_s:g} s.", *probed.warnings]
        self._soc_is_settable = self._wiring.works("inputs.initial_soc")
        if not self._soc_is_settable:
            self.notes.append("It starts from its own SOC, which may not be the log's.")

    def replay(self, trace: Trace, initial_soc: float | None, show: Report) -> Replay:
        step_s = self._around.step_s
        count = max(1, int((trace.time_s[-1] - trace.time_s[0]) / step_s + 1e-6))
        even = trace.at(trace.time_s[0] + step_s * np.arange(count + 1))
        if initial_soc is None and self._soc_is_settable:
            first = even.at(even.time_s[:2])
            first.current_a[1] = first.current_a[0]
            initial_soc = matching_soc(
                lambda soc: self._run(first, soc, ignore)[0, 0], even.voltage_v[0], halvings=10
            )
        rows = self._run(even, initial_soc or self._around.initial_soc, show)
        voltage_v, temperature_c = (np.interp(trace.time_s, even.time_s[1:], y) for y in rows.T)
        return Replay(voltage_v, temperature_c, np.nan if initial_soc is None else initial_soc)

    def _run(self, trace: Trace, soc: float, show: Report) -> Floats:
        bench = self._bench.changed(
            initial_soc=soc,
            initial_temperature_c=float(trace.cell_c[0]),
            ambient_c=float(trace.ambient_c[0]),
        )
        power_w = trace.current_a * np.nan_to_num(trace.voltage_v, nan=self.nominal_voltage_v)
        given, rows = np.column_stack([trace.current_a, power_w, trace.ambient_c, trace.cell_c]), []
        with bench.open(self._wiring) as part:
            for values in given[1:].tolist():
                reading = Reading(**part.step(dict(zip(_GIVEN, values, strict=True))))
                rows.append((reading.voltage, reading.temperature))
                show(len(rows) / len(given))
        return np.array(rows)
