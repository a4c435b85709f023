"""How far a car goes from full to empty."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cosim.foundations.errors import InputError
from cosim.foundations.reporting.style import BLUE, GREEN, ORANGE, legend_above, panels
from cosim.foundations.results.stored_run import STOP_REASONS
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.text_table import TextTable, number, percent
from cosim.loop.route import Route
from cosim.workflows.ambients.soaked import (
    Study,
    at_ambients,
    best_and_worst,
    run_soaked,
    soaked,
    warnings_of,
)
from cosim.workflows.drive.result import Result

DEFAULT_CYCLE = "wltc_3b"

_FARTHEST_KM, _LEAST_KM, _MOST_PASSES = 3000.0, 0.3, 10_000
# The US EPA tests with no sun in mild air, and with this much at 35 °C.
_SUNNY_FROM_TO_C, _HOT_TEST_W_M2 = (23.0, 35.0), 850.0
_TRUST = "Expect a real car to differ by about a tenth in mild air, and by more in the cold."
_SPENT = ("pack_empty", "voltage_cutoff")
_USES = {
    "driving_wh_per_km": ("Driving", BLUE),
    "cabin_wh_per_km": ("Cabin", ORANGE),
    "pack_thermal_wh_per_km": ("Pack's cooling and heating", GREEN),
}


def range_study(scenario: Scenario, ambients_c: Sequence[float]) -> Study:
    scenario, cycles = _until_empty(scenario)
    limits, rows, warnings = scenario.limits, [], []
    for ambient_c in ambients_c:
        result = run_soaked(
            _in_the_sun(soaked(scenario, ambient_c)), limits.max_soc, limits.min_soc
        )
        rows.append(_figures(result))
        warnings.append(_warnings(result))
    found = pd.DataFrame(rows)
    method = (
        f"The car starts full and at the ambient temperature, and repeats {cycles} until its pack "
        "is spent. Energy is at the pack's terminals, net of regeneration."
    )
    caption = "The range, and what the energy is used for."
    said = at_ambients(ambients_c, warnings)
    return Study(
        "range",
        scenario,
        method,
        found,
        _table(found),
        _plot(found),
        caption,
        said,
        {},
        _verdicts(found),
    )


def _verdicts(rows: pd.DataFrame) -> list[str]:
    best, worst = best_and_worst(rows, "range_km", more_is_better=True)
    said = [f"The car goes {best['range_km']:,.0f} km at {best['ambient_c']:g} °C."]
    if worst["range_km"] < best["range_km"]:
        use = max(_USES, key=lambda name: worst[name] - best[name])
        said.append(
            f"At {worst['ambient_c']:g} °C it goes {worst['range_km']:,.0f} km, which is "
            f"{percent(1 - worst['range_km'] / best['range_km'])} less. What grows most is the "
            f"{_USES[use][0].lower()} energy, by {worst[use] - best[use]:.0f} Wh/km."
        )
    return [*said, _TRUST]


def _in_the_sun(scenario: Scenario) -> Scenario:
    if not scenario.cabin or scenario.solar_w_m2 is not None:
        return scenario
    solar_w_m2 = np.interp(scenario.ambient_c, _SUNNY_FROM_TO_C, (0, _HOT_TEST_W_M2))
    return scenario.with_overrides({"solar_w_m2": round(solar_w_m2)})


def _until_empty(scenario: Scenario) -> tuple[Scenario, str]:
    """The drive's cycles over and over, without its rests and charges."""
    drive = scenario.drive
    if "cycle" not in drive.model_fields_set and not any(leg.cycle for leg in drive.then):
        scenario = scenario.with_overrides({"drive.cycle": DEFAULT_CYCLE})
    driven = [(leg, trace) for leg, trace in Route(scenario).planned() if leg.cycle]
    step_km = scenario.plant.period_s / 1000
    round_km = sum(leg.repeat * step_km * trace.speeds_ms.sum() for leg, trace in driven)
    if round_km < _LEAST_KM:
        raise InputError(
            "the drive covers too little distance for a range. Give --cycle a longer one."
        )
    legs = [leg.model_dump(exclude_defaults=True) for leg, _ in driven]
    rounds = math.ceil(_FARTHEST_KM / round_km)
    if len(legs) == 1:
        keys = legs[0] | {"repeat": min(_MOST_PASSES, rounds * driven[0][0].repeat)}
    else:
        keys = {"repeat": 0, "then": legs * rounds}
    names = ", ".join(dict.fromkeys(Path(str(leg.cycle)).stem for leg, _ in driven))
    full = {"drive": keys, "plant.initial_soc": scenario.limits.max_soc}
    return scenario.with_overrides(full), names


def _figures(result: Result) -> dict[str, float]:
    kpis = result.summary["kpis"]
    distance_km = kpis["distance_km"]
    per_km = 1 / distance_km if distance_km else math.nan
    cabin_wh = kpis["hvac_wh"] or 0.0
    thermal_wh = kpis["cooling_wh"] + kpis["heating_wh"]
    uses_wh = kpis["energy_wh"] - cabin_wh - thermal_wh, cabin_wh, thermal_wh
    return {
        "ambient_c": result.scenario.ambient_c,
        "range_km": distance_km,
        "energy_wh_per_km": per_km * kpis["energy_wh"],
        **{name: per_km * used_wh for name, used_wh in zip(_USES, uses_wh, strict=True)},
        "energy_wh": kpis["energy_wh"],
        "solar_w_m2": result.scenario.solar_w_m2 or 0.0,
    }


def _warnings(result: Result) -> list[str]:
    """A spent pack is the aim here, and no problem."""
    reason, warnings = result.summary["stop_reason"], warnings_of(result)
    if reason == "completed":
        return ["The pack was not yet spent when the drive ended, so it goes further.", *warnings]
    return [each for each in warnings if not (reason in _SPENT and each == STOP_REASONS[reason])]


def _table(rows: pd.DataFrame) -> TextTable:
    longest_km = rows["range_km"].max() or math.nan
    uses = (f"{label}, Wh/km" for label, _ in _USES.values())
    return TextTable(
        ("Ambient", "Range", "Of the longest", "In all, Wh/km", *uses),
        [
            (
                f"{row['ambient_c']:g} °C"
                + f", sun {row['solar_w_m2']:g} W/m²" * bool(row["solar_w_m2"]),
                number(row["range_km"], 0, "km"),
                percent(row["range_km"] / longest_km),
                *(number(row[name], 1) for name in ("energy_wh_per_km", *_USES)),
            )
            for _, row in rows.iterrows()
        ],
    )


def _plot(rows: pd.DataFrame) -> Figure:
    rows = rows.sort_values("ambient_c")
    figure, (distance, energy) = panels(1, 2, height_in=4)
    labels, below = [f"{each:g}" for each in rows["ambient_c"]], np.zeros(len(rows))
    distance.bar_label(distance.bar(labels, rows["range_km"], 0.6, color=BLUE), fmt="%.0f")
    distance.set(xlabel="Ambient (°C)", ylabel="Range (km)")
    for name, (label, colour) in _USES.items():
        bars = energy.bar(labels, rows[name], 0.6, bottom=below, color=colour, label=label)
        below = below + rows[name].to_numpy()
    energy.bar_label(bars, [number(each, 0) for each in below])
    energy.set(xlabel="Ambient (°C)", ylabel="Energy (Wh/km)")
    energy.set_ylim(0, 1.08 * np.fmax.reduce(below, initial=1.0))
    legend_above(energy)
    return figure
