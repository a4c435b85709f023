"""An FMU in the place of the pack."""

import math
from contextlib import ExitStack

from plant_models.errors import PlantError
from plant_models.fmu.mapping.probe import Probed
from plant_models.fmu.mapping.signals import Converter, Reading, Surroundings
from plant_models.fmu.mapping.sizing import size_pack
from plant_models.fmu.mapping.wiring import Wiring
from plant_models.fmu.running.opening import open_instance
from plant_models.fmu.running.protocol import absurd_output, unset_inputs_hint, with_log
from plant_models.pack.limits import UNLIMITED, within_socs
from plant_models.pack.load import current_for
from plant_models.protocols import Demand, PlantState

_LEARNING_RATE = 0.3
_WITHOUT = {
    "outputs.temperature": "It gives no temperature: nothing is forecast, cooled or derated, and "
    "the thermal scores are absent.",
    "outputs.soc": "It gives no SOC, so charge is counted from plant.initial_soc.",
    "outputs.voltage": "It gives no voltage, so the nominal one stands in.",
    "inputs.cooling": "It has no cooling input, so derating alone acts.",
    "inputs.ambient": "It has no ambient input, so ambient_c does not reach it.",
    "inputs.initial_soc": "It starts from its own SOC.",
    "inputs.initial_temperature": "It starts from its own temperature.",
}


class FmuPlant:
    """An FMU cannot be asked to try a step, so the current for a power comes from an estimate of
    its source voltage and resistance, which every step corrects."""

    def __init__(
        self, probed: Probed, around: Surroundings, kind: str, timeout_s: float, *, in_process: bool
    ) -> None:
        wiring, response = probed.wiring, probed.response
        self._around, self.allowed = around, UNLIMITED
        self._size = size = size_pack(wiring, response, around)
        self._converter = Converter(wiring, around, size.series, size.parallel)
        self._setup = self._converter.setup(kind)
        self._by_power = wiring.load.key == "inputs.power"
        self._can_cool = wiring.get("inputs.cooling") is not None
        self._can_heat = wiring.get("inputs.heating") is not None
        self._late = bool(response.pulse) and response.answers_a_step_late
        self._resistance_ohm = size.resistance_ohm
        # The current that the newest voltage answers.
        self._answered_a = 0.0
        self.nameplate = size.nameplate
        self.notes = self._describe(wiring, kind, in_process)
        self.warnings = [*probed.warnings, *filter(None, [unset_inputs_hint(self._setup)])]
        if size.capacity_is_assumed:
            self.warnings.append(
                f"The FMU does not show its capacity, so {size.nameplate.capacity_ah:g} Ah is "
                "assumed. Set pack.capacity_ah in the map."
            )
        self._held = ExitStack()
        self._instance = self._held.enter_context(
            open_instance(self._setup, in_process=in_process, timeout_s=timeout_s)
        )
        voltage = wiring.get("outputs.voltage")
        times = size.series if voltage and voltage.scale == "cell" else 1
        rested = response.rest[0]._replace(voltage=times * response.rest[0].voltage)
        self._reading = _first_reading(self._converter.reading(self._instance.initial), rested)
        self.state = self._state(self._reading, 0.0, around.initial_soc)

    def thermal_load_w(
        self, cooling: float, heating: float, ambient_c: float
    ) -> tuple[float, float]:
        """The FMU's own figures for the last step, or else those of the scenario's circuit."""
        reading = self._reading
        coolant_c = _first_known(reading.coolant, reading.temperature, ambient_c)
        flows = self._around.circuit.flows(
            coolant_c, ambient_c, cooling * self._can_cool, heating * self._can_heat
        )
        return (
            _first_known(reading.cooling_power, flows.cooling_power_w),
            _first_known(reading.heating_power, flows.heating_power_w),
        )

    def step(self, demand: Demand, dt_s: float) -> PlantState:
        before, size, ohm = self.state, self._size, self._resistance_ohm
        rated_ah = self.nameplate.capacity_ah
        window = within_socs(self.allowed, before.soc, 1 - before.soc, rated_ah * 3600 / dt_s)
        source_v = before.voltage_v + ohm * self._answered_a
        current_a, limit = current_for(
            demand, source_v, ohm, window, size.min_voltage_v, size.max_voltage_v
        )
        load = current_a
        if self._by_power:
            as_asked = limit is None and demand.current_a is None
            load = demand.power_w if as_asked else current_a * (source_v - ohm * current_a)
        inputs = self._converter.inputs(load, demand.cooling, demand.heating, demand.ambient_c)
        outputs = self._instance.step(inputs)
        self._reading = reading = self._converter.reading(outputs)
        problem = absurd_output(self._setup, outputs, self._instance) or self._impossible(reading)
        if problem:
            raise PlantError(problem)
        if self._by_power:
            current_a = load / _first_known(reading.voltage, self.nameplate.nominal_voltage_v)
        measured = not math.isnan(reading.current)
        current_a = reading.current if measured else current_a
        counted_soc = before.soc - current_a * dt_s / 3600 / rated_ah
        self.state = self._state(reading, current_a, counted_soc)._replace(limit=limit)
        answered_a = before.current_a if self._late and not measured else current_a
        if not math.isnan(reading.voltage):
            self._learn(answered_a, source_v - ohm * answered_a - reading.voltage)
        return self.state

    def details(self) -> dict[str, float]:
        return {"anode_mv": 1000 * self._reading.anode}

    def close(self) -> None:
        self._held.close()

    def _state(self, reading: Reading, current_a: float, counted_soc: float) -> PlantState:
        return PlantState(
            current_a,
            _first_known(reading.voltage, self.nameplate.nominal_voltage_v),
            _first_known(reading.soc, counted_soc),
            reading.temperature,
            reading.coolant,
        )

    def _learn(self, answered_a: float, extra_drop_v: float) -> None:
        """A normalised gradient step, which small changes of current barely move."""
        change_a, small_a = answered_a - self._answered_a, 0.1 * self.nameplate.capacity_ah
        shift_ohm = _LEARNING_RATE * extra_drop_v * change_a / (change_a**2 + small_a**2)
        ohm = self._resistance_ohm
        self._resistance_ohm = max(0.5 * ohm, min(ohm + shift_ohm, 2 * ohm + 1e-3), 1e-6)
        self._answered_a = answered_a

    def _impossible(self, reading: Reading) -> str | None:
        nominal_v, rated_ah = self.nameplate.nominal_voltage_v, self.nameplate.capacity_ah
        for label, value, low, high in (
            ("voltage of {:.4g} V", reading.voltage, 1e-6, 3 * nominal_v),
            ("current of {:.4g} A", reading.current, -200 * rated_ah, 200 * rated_ah),
            ("SOC of {:.4g}", reading.soc, -0.5, 1.5),
            ("temperature of {:.4g} °C", reading.temperature, -100, 500),
        ):
            if value < low or value > high:
                time_s = self._instance.steps * self._around.step_s
                message = (
                    f"the FMU gave an impossible {label.format(value)} at {time_s:g} s. "
                    f"Check the units in the map. {unset_inputs_hint(self._setup)}"
                )
                return with_log(message.strip(), self._instance.log())
        return None

    def _describe(self, wiring: Wiring, kind: str, in_process: bool) -> list[str]:
        fmu, size, plate = wiring.fmu, self._size, self.nameplate
        cells = f", as {size.series}s{size.parallel}p" * (wiring.load.scale == "cell")
        signals = "; ".join(
            f"{wire.key} = {'−' * (wire.sign < 0)}{wire.name} [{wire.unit}]"
            + f" and {len(wire.variables) - 1} more" * (len(wire.variables) > 1)
            for wire in wiring.wires
        )
        return [
            f"The plant is {fmu.path.name} (FMI {fmu.fmi_version} {kind}, "
            f"{'in process' if in_process else 'in a worker process'}){cells}: "
            f"{plate.capacity_ah:g} Ah at {plate.nominal_voltage_v:.0f} V.",
            f"Signals: {signals}.",
            *(text for key, text in _WITHOUT.items() if wiring.get(key) is None),
            *["Its voltage answers a current one step late."] * self._late,
            *fmu.warnings,
        ]


def _first_known(*values: float) -> float:
    return next((value for value in values if not math.isnan(value)), math.nan)


def _first_reading(initial: Reading, rested: Reading) -> Reading:
    """Many exports compute no output until their first step; the probe's first stands in."""
    any_at_all = Reading(*[math.inf] * len(Reading._fields))
    tolerances = any_at_all._replace(
        voltage=0.1 * abs(rested.voltage), soc=0.02, temperature=2.0, coolant=2.0, anode=0.005
    )
    return Reading(
        *(
            value if abs(value - later) <= tolerance else later
            for value, later, tolerance in zip(initial, rested, tolerances, strict=True)
        )
    )
