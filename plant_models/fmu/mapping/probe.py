"""Checking a wiring against how the FMU really answers.

A guess that proves wrong is put right. A stated setting that proves wrong stops the run.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from plant_models.errors import PlantError, PlantInputError
from plant_models.fmu.mapping.pulse import Response, give_pulse
from plant_models.fmu.mapping.signals import Surroundings
from plant_models.fmu.mapping.units import UNITS
from plant_models.fmu.mapping.wiring import Origin, Wire, Wiring

_MOST_ROUNDS = 8
_HIGHEST_CELL_V, _HIGHEST_PACK_V = 5.0, 1600.0
_SUSPICIOUS_DRIFT_K_S = 0.001


class Finding(NamedTuple):
    wire: Wire
    setting: str
    value: Any
    evidence: str


@dataclass(frozen=True, slots=True)
class Probed:
    wiring: Wiring
    response: Response
    warnings: list[str]


Pulse = Callable[..., Response]


def probe(
    wiring: Wiring, around: Surroundings, kind: str, timeout_s: float, *, trust_map: bool = False
) -> Probed:
    def pulse(tried: Wiring, cooling: float = 0.0) -> Response:
        return give_pulse(tried, around, kind, timeout_s, cooling)

    warnings: dict[tuple[str, str], str] = {}
    overruled: set[tuple[str, str]] = set()
    for _ in range(_MOST_ROUNDS):
        response = pulse(wiring)
        findings: list[Finding] = []
        # Each check relies on those before it, so any change means a fresh pulse.
        for check in (_output_units, _input_units, _scales, _signs, _cooling_sign):
            found = check(wiring, response, around, pulse)
            if findings := [f for f in found if (f.wire.name, f.setting) not in overruled]:
                break
        if not findings:
            break
        for wire, setting, value, evidence in findings:
            about = wire.name, setting
            spelled = f"{setting} = {value!r}".replace("'", '"')
            if wire.origins[setting] in (Origin.GUESS, Origin.PROBE):
                wiring = wiring.changed(wire, wire.probed(setting, value))
                warnings[about] = f"{wire.name}: the probe set {spelled}, as {evidence}."
            elif trust_map:
                overruled.add(about)
                warnings[about] = f"{wire.name}: the probe suggests {spelled}, as {evidence}."
            else:
                raise PlantInputError(
                    f"{wiring.place}: {wire.key} ({wire.name}) looks wrong: {evidence}. Set "
                    f"{spelled} for it in the map. If the map is right, set fmu.trust_map = true."
                )
    unchecked = ["The FMU failed during the probe, so its signs are unchecked."]
    return Probed(wiring, response, [*warnings.values(), *unchecked * (not response.pulse)])


def _own_value(wire: Wire, ours: float) -> float:
    return (ours - UNITS[wire.unit].offset) / UNITS[wire.unit].factor


def _output_units(wiring: Wiring, response: Response, *_: object) -> Iterator[Finding]:
    for wire in wiring.outputs:
        ours = getattr(response.rested, wire.key.removeprefix("outputs."))
        own, unit = _own_value(wire, ours), None
        if wire.quantity == "temperature" and not -70 < ours < 130:
            unit = "K" if 200 < own < 400 else "degC" if -70 < own < 130 else None
        elif wire.quantity == "fraction" and 1.5 < ours <= 105:
            unit = "%"
        elif wire.quantity == "fraction" and wire.unit == "%" and 0.05 < own <= 1:
            unit = None if wiring.get("inputs.initial_soc") else "1"
        elif wire.quantity == "voltage" and wire.unit == "V" and ours > _HIGHEST_PACK_V:
            unit = "mV"
        if unit:
            yield Finding(wire, "unit", unit, f"at rest it reads {own:.5g}")


def _input_units(
    wiring: Wiring, response: Response, around: Surroundings, pulse: Pulse
) -> Iterator[Finding]:
    first = response.rest[0]
    wire = wiring.get("inputs.initial_soc")
    if wire and around.initial_soc > 0.05 and first.soc < 0.02 * around.initial_soc:
        evidence = f"asked for SOC {around.initial_soc:g}, the FMU starts at {first.soc:.3g}"
        output = wiring.get("outputs.soc")
        if wire.unit == "1":
            yield Finding(wire, "unit", "%", evidence)
        elif output and output.unit == "%":
            yield Finding(output, "unit", "1", evidence)
        return
    wire = wiring.get("inputs.initial_temperature")
    if wire and abs(first.temperature - around.initial_temperature_c) > 200:
        evidence = f"the FMU starts at {first.temperature:.4g} °C"
        yield Finding(wire, "unit", _other_scale(wire), evidence)
        return
    yield from _surrounding_temperatures(wiring, response, pulse)


def _surrounding_temperatures(
    wiring: Wiring, response: Response, pulse: Pulse
) -> Iterator[Finding]:
    """An ambient that is 273 K off drags the resting pack far faster than a true one can."""
    wires = [w for w in wiring.inputs if w.quantity == "temperature" and w.unit != "degF"]
    wires = [wire for wire in wires if wire.key != "inputs.initial_temperature"]
    if not abs(response.drift_k_s) > _SUSPICIOUS_DRIFT_K_S:
        yield from _like_the_output(wiring, wires)
        return
    for flipped in [wires] + [[wire] for wire in wires] * (len(wires) > 1) if wires else []:
        tried = wiring
        for wire in flipped:
            tried = tried.changed(wire, wire.probed("unit", _other_scale(wire)))
        try:
            calmer = abs(pulse(tried).drift_k_s) < abs(response.drift_k_s) / 4
        except (PlantError, PlantInputError):
            continue
        if calmer:
            evidence = f"otherwise the resting pack drifts by {response.drift_k_s:+.2g} K/s"
            yield from (Finding(wire, "unit", _other_scale(wire), evidence) for wire in flipped)
            return


def _like_the_output(wiring: Wiring, wires: list[Wire]) -> Iterator[Finding]:
    """With no drift to go by, a model that answers in kelvin is taken to be asked in kelvin."""
    output = wiring.get("outputs.temperature")
    for wire in wires:
        if output and output.unit == "K" and wire.is_bare_guess:
            yield Finding(wire, "unit", "K", f"{output.name} is in kelvin")


def _other_scale(wire: Wire) -> str:
    return "degC" if wire.unit == "K" else "K"


def _scales(wiring: Wiring, response: Response, *_: object) -> Iterator[Finding]:
    voltage, rest_v = wiring.get("outputs.voltage"), response.rested.voltage
    if voltage is None:
        return
    if voltage.scale == "pack" and 0 < rest_v < _HIGHEST_CELL_V:
        yield Finding(voltage, "scale", "cell", f"at rest it reads {rest_v:.3g} V")
    elif voltage.scale == "cell" and not _one_voltage_of_many(wiring):
        for wire in wiring.wires:
            if wire.origins.get("scale") is Origin.GUESS and wire.scale == "pack":
                yield Finding(wire, "scale", "cell", f"{voltage.name} is one cell's")


def _one_voltage_of_many(wiring: Wiring) -> bool:
    """An array of cell voltages comes from a string of cells that share one current."""
    voltage = wiring.get("outputs.voltage")
    return voltage is not None and len(voltage.variables) > 1


def _signs(wiring: Wiring, response: Response, *_: object) -> Iterator[Finding]:
    if not response.pulse:
        return
    load = wiring.load
    if abs(response.soc_drop_per_s) > 1e-9:
        if response.soc_drop_per_s < 0:
            yield Finding(load, "sign", -load.sign, "a discharge raised the SOC")
            return
    elif response.voltage_drop < -1e-6:
        yield Finding(load, "sign", -load.sign, "a discharge raised the voltage")
        return
    if (current := wiring.get("outputs.current")) and response.current_rise < 0:
        yield Finding(current, "sign", -current.sign, "it fell during a discharge")


def _cooling_sign(
    wiring: Wiring, response: Response, around: Surroundings, pulse: Pulse
) -> Iterator[Finding]:
    cooling = [wire for wire in wiring.inputs if wire.key == "inputs.cooling"]
    if [wire.kind for wire in cooling] != ["heat"] or cooling[0].full is not None:
        return
    if response.pulse and pulse(wiring, 1.0).drift_k_s > response.drift_k_s + 1e-9:
        yield Finding(cooling[0], "sign", -cooling[0].sign, "cooling warmed the pack")
