"""What the probe can notice and cannot put right, in words for the top of a report."""

import math
from collections.abc import Iterator
from contextlib import suppress

from plant_models.errors import PlantError, PlantInputError
from plant_models.fmu.mapping.pulse import Bench, Response, felt_c
from plant_models.fmu.mapping.signals import Reading
from plant_models.fmu.mapping.wiring import Wiring

_SOC_TOLERANCE, _START_TOLERANCE_K = 0.02, 1.0
_COOLING_S, _WARM_C, _COLDER_AIR_K = 60.0, 40.0, 10.0
_NEXT_TO_NOTHING_K_S = 0.001
_CURRENT_TOLERANCE = 0.25


def ignored_starts(wiring: Wiring, response: Response, bench: Bench) -> Iterator[tuple[str, str]]:
    """Yield the key and the warning for each start value that the FMU does not take up."""
    first, around = response.rest[0], bench.around
    if wire := wiring.get(key := "inputs.initial_soc"):
        said = f"{wire.name} was set for an SOC of {around.initial_soc:g}, but the FMU"
        if abs(first.soc - around.initial_soc) > _SOC_TOLERANCE:
            yield key, f"{said} ignores that, and starts at {first.soc:.3g}."
        elif math.isnan(first.soc):
            other = bench.changed(initial_soc=0.3 if around.initial_soc > 0.5 else 0.7)
            with suppress(PlantError, PlantInputError):
                if other.pulse(wiring).rest[0].voltage == first.voltage:
                    yield key, f"{said} ignores that: it starts at one voltage for any SOC."
    if wire := wiring.get(key := "inputs.initial_temperature"):
        set_c, start_c = around.initial_temperature_c, felt_c(first)
        # Of several temperatures the hottest counts, and a core may start a little above the rest.
        tolerance_k = _START_TOLERANCE_K * (1 + 2 * (wiring.count("outputs.temperature") > 1))
        if abs(start_c - set_c) > tolerance_k + 2 * abs(response.drift_k_s) * around.step_s:
            said = f"{wire.name} was set for {set_c:g} °C, but the FMU"
            yield key, f"{said} ignores that, and starts at {start_c:.1f} °C."


def idle_cooling(wiring: Wiring, bench: Bench) -> Iterator[str]:
    """A warm pack rests for a minute, and is then cooled in full for another."""
    if not (wire := wiring.get("inputs.cooling")):
        return
    around = bench.around
    warm_c = _WARM_C if wiring.get("inputs.initial_temperature") else around.initial_temperature_c
    step_s = around.step_s * max(1, round(1 / around.step_s))
    warm = bench.changed(
        initial_temperature_c=warm_c, ambient_c=warm_c - _COLDER_AIR_K, step_s=step_s
    )
    steps = max(2, round(_COOLING_S / step_s))
    with suppress(PlantError, PlantInputError), warm.open(wiring) as part:
        rested, cooled = (
            [felt_c(Reading(**part.step({"cooling": share}))) for _ in range(steps + 1)]
            for share in (0.0, 1.0)
        )
        gain_k_s = (cooled[0] - cooled[-1] - (rested[0] - rested[-1])) / steps / step_s
        if gain_k_s < _NEXT_TO_NOTHING_K_S:
            yield (
                f"{wire.name}: full cooling does next to nothing in the probe "
                f"({-3600 * gain_k_s:+z.1f} K an hour), yet is billed in full. If this input "
                'runs to 100, set unit = "%" for it in a map, or set full to its highest value.'
            )


def unmatched_current(wiring: Wiring, response: Response) -> Iterator[str]:
    wire = wiring.get("outputs.current")
    share = response.current_rise / response.pulse_a
    if wire and wire.scale == wiring.load.scale and abs(share - 1) > _CURRENT_TOLERANCE:
        yield (
            f"{wire.name} answered with {100 * share:z.0f} % of the load that the probe put on "
            f"{wiring.load.name}. Check both units, and that all of the load reaches the battery."
        )
