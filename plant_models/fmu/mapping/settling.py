"""Putting a wiring right by what its FMU really does.

A guess that proves wrong is corrected, with a warning. A stated setting that proves wrong stops
the run.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from plant_models.errors import PlantInputError
from plant_models.fmu.mapping.pulse import Bench
from plant_models.fmu.mapping.wiring import Origin, Wire, Wiring

_MOST_ROUNDS = 10
_Answer = TypeVar("_Answer")


class Finding(NamedTuple):
    wire: Wire
    setting: str
    value: Any
    evidence: str


def settle(
    wiring: Wiring,
    bench: Bench,
    ask: Callable[[Wiring], _Answer],
    checks: Sequence[Callable[[Wiring, _Answer, Bench], Iterator[Finding]]],
    *,
    trust_map: bool,
) -> tuple[Wiring, _Answer, list[str]]:
    """Return the corrected wiring, its answer, and the warnings."""
    warnings: dict[tuple[str, str, str], str] = {}
    overruled: set[tuple[str, str, str]] = set()

    def about(finding: Finding) -> tuple[str, str, str]:
        return finding.wire.key, finding.wire.name, finding.setting

    for _ in range(_MOST_ROUNDS):
        answer = ask(wiring)
        # Each check relies on those before it, so any change means asking again.
        found = (
            [each for each in check(wiring, answer, bench) if about(each) not in overruled]
            for check in checks
        )
        if not (findings := next(filter(None, found), None)):
            break
        for finding in findings:
            wire, setting, value, evidence = finding
            spelled = f"{setting} = {value!r}".replace("'", '"')
            if wire.origins[setting] in (Origin.GUESS, Origin.PROBE):
                wiring = wiring.changed(wire, wire.probed(setting, value))
                warnings[about(finding)] = f"{wire.name}: the probe set {spelled}, as {evidence}."
            elif trust_map:
                overruled.add(about(finding))
                warnings[about(finding)] = (
                    f"{wire.name}: the probe suggests {spelled}, as {evidence}."
                )
            else:
                raise PlantInputError(
                    f"{wiring.place}: {wire.key} ({wire.name}) looks wrong: {evidence}. Set "
                    f"{spelled} for it in the map. If the map is right, set fmu.trust_map = true."
                )
    return wiring, answer, list(warnings.values())


def other_scale(wire: Wire) -> str:
    return "degC" if wire.unit == "K" else "K"


def on_other_scale(wiring: Wiring, wires: Sequence[Wire]) -> Wiring:
    for wire in wires:
        wiring = wiring.changed(wire, wire.probed("unit", other_scale(wire)))
    return wiring
