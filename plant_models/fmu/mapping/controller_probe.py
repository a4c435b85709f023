"""Checking a controller's wiring against how it answers a mild, a cold and a hot pack."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

from plant_models.errors import PlantError, PlantInputError
from plant_models.fmu.mapping.pulse import Bench
from plant_models.fmu.mapping.settling import Finding, on_other_scale, other_scale, settle
from plant_models.fmu.mapping.signals import Converter
from plant_models.fmu.mapping.wiring import Origin, Wire, Wiring

# The hot one is last, since a protection may latch.
_TEMPERATURES_C = _MILD_C, _COLD_C, _HOT_C = 22.0, -20.0, 70.0
_HELD_STEPS = 20
_OVERSHOOT = 1.5

# The outputs by role at each temperature, or none if the FMU failed.
_Answers = Mapping[float, Mapping[str, float]]


def probe_controller(
    wiring: Wiring,
    bench: Bench,
    signals_at: Callable[[float], dict[str, float]],
    cells: tuple[int, int],
    *,
    trust_map: bool = False,
) -> tuple[Wiring, list[str]]:
    """`signals_at` gives every input of a pack at rest at one temperature."""

    def ask(tried: Wiring) -> _Answers:
        # The run will meet the same fault, and can save what it has computed by then.
        with suppress(PlantError), bench.open(tried, cells, signals_at(_MILD_C)) as part:
            return {
                celsius: [part.step(signals_at(celsius)) for _ in range(_HELD_STEPS)][-1]
                for celsius in _TEMPERATURES_C
            }
        return {}

    def scale(tried: Wiring, answers: _Answers, _: Bench) -> Iterator[Finding]:
        wires = [wire for wire in _temperatures(tried) if wire.origins["unit"] is Origin.GUESS]
        if wires and _is_deaf(answers):
            flipped = ask(on_other_scale(tried, wires))
            if flipped and not _is_deaf(flipped):
                evidence = "only then does the controller answer to heat"
                yield from (Finding(wire, "unit", other_scale(wire), evidence) for wire in wires)

    wiring, answers, warnings = settle(
        wiring, bench, ask, [scale, _percentages, _direction], trust_map=trust_map
    )
    name = wiring.fmu.path.name
    if not answers:
        return wiring, [*warnings, f"{name} failed in the probe, so its units are unchecked."]
    if _temperatures(wiring) and _is_deaf(answers):
        warnings.append(
            f"{name} gave the same commands at {_MILD_C:g} and {_HOT_C:g} °C in the probe. Check "
            "that its temperature is wired, and in which unit."
        )
    for role, more_c, less_c in (("cooling", _HOT_C, _COLD_C), ("heating", _COLD_C, _HOT_C)):
        if answers[less_c].get(role, 0) > max(0, answers[more_c].get(role, 0)):
            warnings.append(f"{name} asked for more {role} at {less_c:g} than at {more_c:g} °C.")
    return wiring, [*warnings, *_out_of_range(wiring, answers, bench)]


def _temperatures(wiring: Wiring) -> list[Wire]:
    return [wire for wire in wiring.inputs if wire.quantity == "temperature"]


def _is_deaf(answers: _Answers) -> bool:
    return bool(answers) and answers[_MILD_C] == answers[_HOT_C] == answers[_COLD_C]


def _shares(wiring: Wiring, answers: _Answers) -> Iterator[tuple[Wire, float]]:
    """Each command that is a share, with the highest value that it took."""
    for wire in wiring.outputs if answers else ():
        if wire.quantity == "fraction" and wire.full is None:
            yield wire, max(answer[wire.role] for answer in answers.values())


def _percentages(wiring: Wiring, answers: _Answers, _: Bench) -> Iterator[Finding]:
    for wire, highest in _shares(wiring, answers):
        if wire.unit == "1" and abs(highest - 100) < 1e-6:
            yield Finding(wire, "unit", "%", "it stops at 100")


def _direction(wiring: Wiring, answers: _Answers, _: Bench) -> Iterator[Finding]:
    wire = wiring.get("outputs.derate")
    if wire and answers and answers[_MILD_C]["derate"] <= 0 < answers[_HOT_C]["derate"]:
        evidence = "it rises from 0 with heat, so is the share taken away and not the share allowed"
        yield Finding(wire, "sign", -wire.sign, evidence)
    for role, celsius in (("cooling", _HOT_C), ("heating", _COLD_C)):
        for wire in wiring.all(f"outputs.{role}") if answers else ():
            if wire.kind == "heat" and answers[celsius][role] < 0:
                yield Finding(wire, "sign", -wire.sign, f"it is negative at {celsius:g} °C")


def _out_of_range(wiring: Wiring, answers: _Answers, bench: Bench) -> Iterator[str]:
    for wire, highest in _shares(wiring, answers):
        if highest > _OVERSHOOT:
            full = Converter(wiring, bench.around).ends(wire)[1]
            said = f"{wire.name} reached {highest * full:.4g} in the probe, where {full:g} is full"
            remedy = "Set full to its highest value, in a map."
            if not wire.variables[0].real:
                raise PlantInputError(f"{wiring.place}: {said}. {remedy}")
            yield f"{said}, and is clipped there. If that is wrong: {remedy}"
