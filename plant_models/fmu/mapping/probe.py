"""Checking the wiring of a plant or a thermal system against how it answers a pulse."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from plant_models.errors import PlantError, PlantInputError
from plant_models.fmu.mapping.pulse import Bench, Response, felt_c
from plant_models.fmu.mapping.settling import Finding, on_other_scale, other_scale, settle
from plant_models.fmu.mapping.tolerance_checks import (
    idle_cooling,
    ignored_starts,
    unmatched_current,
)
from plant_models.fmu.mapping.units import UNITS
from plant_models.fmu.mapping.wiring import Origin, Wire, Wiring

_HIGHEST_CELL_V, _HIGHEST_PACK_V = 5.0, 1600.0
_SUSPICIOUS_DRIFT_K_S = 0.001
_NUDGE_K = 15.0
# The voltage that a real cell loses in the pulse, as a share.
_LEAST_DROP, _MOST_DROP = 2e-5, 0.1
# A current output that moves by less than this share of the pulse shows only a transient.
_LEAST_ANSWER = 0.01


@dataclass(frozen=True, slots=True)
class Probed:
    wiring: Wiring
    response: Response
    warnings: list[str]


def probe(wiring: Wiring, bench: Bench, *, trust_map: bool = False) -> Probed:
    checks = [_output_units, _input_units, _scales, _signs, _cooling_sign]
    if wiring.slot == "plant" and wiring.get("inputs.temperature"):
        wiring = _with_one_temperature(wiring, bench)
        wiring, _, first = settle(
            wiring, bench, lambda _: None, [_given_scale], trust_map=trust_map
        )
    else:
        first = []
    wiring, response, warnings = settle(wiring, bench, bench.pulse, checks, trust_map=trust_map)
    ignored = dict(ignored_starts(wiring, response, bench))
    warnings = [*first, *warnings, *ignored.values()]
    if response.pulse:
        warnings += [*idle_cooling(wiring, bench), *unmatched_current(wiring, response)]
    else:
        warnings.append(f"{wiring.fmu.path.name} failed in the probe, so its signs are unchecked.")
    return Probed(replace(wiring, ignored=tuple(ignored)), response, warnings)


def _with_one_temperature(wiring: Wiring, bench: Bench) -> Wiring:
    """A battery with a temperature both in and out either echoes ours, or has its own."""
    if not (output := wiring.get("outputs.temperature")):
        return wiring
    start_c = bench.around.initial_temperature_c
    with suppress(PlantError, PlantInputError):
        cool, warm = (bench.pulse(wiring, temperature=start_c + k) for k in (0, _NUDGE_K))
        moved = warm.at_rest[output.variables[0]] - cool.at_rest[output.variables[0]]
        if moved > 0.9 * _NUDGE_K:
            return wiring.without("outputs.temperature")
    if wiring.place != str(wiring.fmu.path):
        raise PlantInputError(
            f"{wiring.place}: {output.name} does not follow inputs.temperature, so the FMU has a "
            "temperature of its own. Remove one of the two; the input may be the ambient."
        )
    return wiring.without("inputs.temperature", "outputs.heat", "outputs.ocv")


def _given_scale(wiring: Wiring, _: None, bench: Bench) -> Iterator[Finding]:
    """On the right scale of temperature, a battery's resistance is sane, and moves with it."""
    wires = [wire for wire in wiring.all("inputs.temperature") if wire.unit != "degF"]

    def answers(tried: Wiring) -> bool:
        with suppress(PlantError, PlantInputError):
            pulses = [bench.pulse(tried, temperature=c) for c in (25 - _NUDGE_K, 25)]
            if all(each.pulse and each.rested.voltage > 0 for each in pulses):
                cold, mild = (abs(each.voltage_drop) / each.rested.voltage for each in pulses)
                return _LEAST_DROP < mild < _MOST_DROP and abs(cold / mild - 1) > 0.01
        return False

    if wires and not answers(wiring) and answers(on_other_scale(wiring, wires)):
        evidence = "only then does its resistance make sense"
        yield from (Finding(wire, "unit", other_scale(wire), evidence) for wire in wires)


def _output_units(wiring: Wiring, response: Response, _: Bench) -> Iterator[Finding]:
    for wire in wiring.outputs:
        own, unit = max(response.at_rest[variable] for variable in wire.variables), None
        ours = own * UNITS[wire.unit].factor + UNITS[wire.unit].offset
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


def _input_units(wiring: Wiring, response: Response, bench: Bench) -> Iterator[Finding]:
    first, around = response.rest[0], bench.around
    wire = wiring.get("inputs.initial_soc")
    if wire and around.initial_soc > 0.05 and first.soc < 0.02 * around.initial_soc:
        evidence = f"asked for SOC {around.initial_soc:g}, the FMU starts at {first.soc:.3g}"
        output = wiring.get("outputs.soc")
        if wire.unit == "1":
            yield Finding(wire, "unit", "%", evidence)
        elif output and output.unit == "%":
            yield Finding(output, "unit", "1", evidence)
        return
    wires = wiring.all("inputs.initial_temperature")
    if wires and abs(felt_c(first) - around.initial_temperature_c) > 200:
        evidence = f"the FMU starts at {felt_c(first):.4g} °C"
        yield from (Finding(wire, "unit", other_scale(wire), evidence) for wire in wires)
        return
    yield from _surrounding_temperatures(wiring, response, bench)


def _surrounding_temperatures(
    wiring: Wiring, response: Response, bench: Bench
) -> Iterator[Finding]:
    """An ambient that is 273 K off drags the resting pack far faster than a true one can."""
    wires = [w for w in wiring.inputs if w.quantity == "temperature" and w.unit != "degF"]
    wires = [wire for wire in wires if wire.key != "inputs.initial_temperature"]
    if not abs(response.drift_k_s) > _SUSPICIOUS_DRIFT_K_S:
        yield from _like_the_output(wiring, wires)
        return
    for flipped in [wires] + [[wire] for wire in wires] * (len(wires) > 1) if wires else []:
        with suppress(PlantError, PlantInputError):
            drift_k_s = bench.pulse(on_other_scale(wiring, flipped)).drift_k_s
            if abs(drift_k_s) < abs(response.drift_k_s) / 4:
                evidence = f"otherwise the resting pack drifts by {response.drift_k_s:+.2g} K/s"
                yield from (Finding(wire, "unit", other_scale(wire), evidence) for wire in flipped)
                return


def _like_the_output(wiring: Wiring, wires: list[Wire]) -> Iterator[Finding]:
    """With no drift to go by, a model that answers in kelvin is taken to be asked in kelvin."""
    output = wiring.get("outputs.temperature") or wiring.get("outputs.coolant")
    for wire in wires:
        if output and output.unit == "K" and wire.is_bare_guess:
            yield Finding(wire, "unit", "K", f"{output.name} is in kelvin")


def _scales(wiring: Wiring, response: Response, _: Bench) -> Iterator[Finding]:
    voltages, ocv_v = wiring.all("outputs.voltage"), response.rested.voltage
    if not voltages:
        return
    if voltages[0].scale == "pack" and 0 < ocv_v < _HIGHEST_CELL_V:
        for wire in voltages + wiring.all("outputs.ocv"):
            yield Finding(wire, "scale", "cell", f"at rest it reads {ocv_v:.3g} V")
    # Several cell voltages come from a string of cells that share one current.
    elif voltages[0].scale == "cell" and wiring.count("outputs.voltage") == 1:
        for wire in wiring.wires:
            if wire.origins.get("scale") is Origin.GUESS and wire.scale == "pack":
                yield Finding(wire, "scale", "cell", f"{voltages[0].name} is one cell's")


def _signs(wiring: Wiring, response: Response, bench: Bench) -> Iterator[Finding]:
    if not response.pulse:
        return

    def reverse(key: str, evidence: str) -> Iterator[Finding]:
        return (Finding(wire, "sign", -wire.sign, evidence) for wire in wiring.all(key))

    counts = abs(response.soc_drop_per_s) > 1e-8
    if wiring.slot == "thermal":
        if response.warming_k_w < -1e-9:
            yield from reverse("inputs.heat", "heat cooled it")
    elif counts and response.soc_drop_per_s < 0:
        yield from reverse(wiring.load.key, "a discharge raised the SOC")
    elif not counts and response.voltage_drop < -1e-6:
        yield from reverse(wiring.load.key, "a discharge raised the voltage")
    elif response.current_rise < -_LEAST_ANSWER * response.pulse_a:
        yield from reverse("outputs.current", "it fell during a discharge")
    elif response.pulse[-1].heat < response.rested.heat and _makes_cold(wiring, response, bench):
        yield from reverse("outputs.heat", "it fell in both a discharge and a charge")


def _makes_cold(wiring: Wiring, response: Response, bench: Bench) -> bool:
    """Entropic heat changes sign with the current, so a charge cancels it."""
    charge = bench.pulse(wiring, way=-1)
    return bool(charge.pulse) and charge.pulse[-1].heat + response.pulse[-1].heat < 0


def _cooling_sign(wiring: Wiring, response: Response, bench: Bench) -> Iterator[Finding]:
    cooling = wiring.all("inputs.cooling")
    if [wire.kind for wire in cooling] != ["heat"] or cooling[0].full is not None:
        return
    if response.pulse and bench.pulse(wiring, cooling=1.0).drift_k_s > response.drift_k_s + 1e-9:
        yield Finding(cooling[0], "sign", -cooling[0].sign, "cooling warmed the pack")
