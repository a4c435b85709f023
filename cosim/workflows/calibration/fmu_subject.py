"""Replaying a measured current through an FMU."""

from dataclasses import replace

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.progress import Report, ignore
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.fmu_plant import probe_fmu
from plant_models.errors import PlantError
from plant_models.fitting.replay import Replay, matching_soc
from plant_models.fitting.trace import Floats, Trace
from plant_models.fmu.mapping.signals import Converter
from plant_models.fmu.running.opening import open_instance
from plant_models.fmu.running.protocol import absurd_output


class FmuSubject:
    """The FMU at its own scale, with no cooling and no limits."""

    def __init__(self, scenario: Scenario) -> None:
        probed, self._around, self._kind = probe_fmu(scenario)
        self._wiring, self._timeout_s = probed.wiring, scenario.fmu.timeout_s
        self.label = probed.wiring.fmu.path.name
        if self._wiring.get("outputs.voltage") is None:
            raise InputError(f"{self.label} gives no voltage to compare. Name one in a map.")
        self.nominal_voltage_v = probed.response.rested.voltage
        self.notes = [f"The FMU is stepped every {self._around.step_s:g} s.", *probed.warnings]
        self._soc_is_settable = self._wiring.get("inputs.initial_soc") is not None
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
        around = replace(
            self._around,
            initial_soc=soc,
            initial_temperature_c=float(trace.cell_c[0]),
            ambient_c=float(trace.ambient_c[0]),
        )
        converter = Converter(self._wiring, around, series=1, parallel=1)
        setup, rows = converter.setup(self._kind), []
        loads = trace.current_a
        if self._wiring.load.key == "inputs.power":
            loads = loads * np.nan_to_num(trace.voltage_v, nan=self.nominal_voltage_v)
        with open_instance(setup, timeout_s=self._timeout_s) as instance:
            for load, ambient_c in np.column_stack([loads, trace.ambient_c])[1:].tolist():
                outputs = instance.step(converter.inputs(load, 0.0, 0.0, ambient_c))
                if problem := absurd_output(setup, outputs, instance):
                    raise PlantError(problem)
                reading = converter.reading(outputs)
                rows.append((reading.voltage, reading.temperature))
                show(len(rows) / len(loads))
        return np.array(rows)
