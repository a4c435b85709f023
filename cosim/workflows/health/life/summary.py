"""A campaign's rows, scored against what the plant really did."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cosim.foundations.results.folder import finite_or_none
from cosim.foundations.results.forecast_scores import rms
from cosim.foundations.results.versions import versions
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.scenario.uses import YEAR_DAYS
from cosim.foundations.text_table import percent
from cosim.foundations.user_classes import names_a_class
from cosim.loop.packs import spec_of
from cosim.loop.plugins import short_label
from cosim.loop.problems import KEPT_UP_WITHIN, missed_life_target, outside_ageing_tests
from cosim.loop.surroundings import yearly_climate
from cosim.workflows.health.daily_use import use_label
from cosim.workflows.health.life.campaign import Campaign, Progress
from cosim.workflows.health.life.day import SUMMED_KPIS
from cosim.workflows.health.outlook import BUILT_IN
from cosim.workflows.health.scores import score_rul
from cosim.workflows.health.twin import KnownAgeing, known_ageing
from plant_models.cell.cell_file import read_cell_file

FORMAT_VERSION = 1

_AVERAGED = (*SUMMED_KPIS, "charged_to_soc")
_OTHER_FIGURES = ("missed_charge", "charge_c_rate", "coldest_c", "plating_share")
_MUCH_PLATING, _MOST_SOH_UNCERTAINTY = 0.25, 0.02


def summarise_life(campaign: Campaign, progress: Progress) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A life that outlasts the horizon has no length, and its RUL no score."""
    scenario = campaign.scenario
    rows, end_of_life = pd.DataFrame(progress.rows, dtype=float), scenario.life.end_of_life
    # Checkpoints of the first release lack some of a day's figures.
    rows = rows.reindex(columns=list(dict.fromkeys([*rows, *_AVERAGED, *_OTHER_FIGURES])))
    rows["life_protection"] = rows["life_care"]
    ended = progress.soh <= end_of_life
    first = pd.DataFrame([{"day": 0.0, "cycles": 0.0, "soh": progress.memory.history[0][2]}])
    last_two = pd.concat([first, rows]).tail(2)[::-1]
    days, cycles = (
        float(np.interp(end_of_life, last_two["soh"], last_two[name])) if ended else np.nan
        for name in ("day", "cycles")
    )
    rows.insert(7, "true_rul_cycles", (cycles - rows["cycles"]).clip(lower=0))
    late = rows[rows["cycles"] >= (cycles if ended else rows["cycles"].iloc[-1]) / 2]
    means = {name: np.average(rows[name], weights=rows["span_days"]) for name in _AVERAGED}
    ageing = known_ageing(scenario, built_in=scenario.has_built_in_pack, exact=True)
    ages_itself = not scenario.has_built_in_pack and "aged_by_our_law" not in rows
    by_day = np.r_[0.0, rows["day"]], np.r_[first["soh"], rows["soh"]]
    years_days = np.arange(YEAR_DAYS, (days if ended else progress.day) + 1, YEAR_DAYS)
    if "kind_of_day" in rows:
        rows["kind_of_day"] = [campaign.routines[int(n)].name for n in rows["kind_of_day"]]
    faded = -np.diff(np.r_[first["soh"], rows["soh"]])
    summary = {
        "format_version": FORMAT_VERSION,
        "scenario": scenario.name,
        "controller": scenario.controller.name,
        "life_target_cycles": scenario.controller.life_target_cycles,
        "stop_reason": "end_of_life" if ended else "horizon",
        "life_cycles": cycles,
        "life_days": days,
        "life_years": days / YEAR_DAYS,
        "life_km": days * means["distance_km"],
        "use": use_label(scenario),
        "soh_by_year": np.interp(years_days, *by_day).tolist(),
        "final_soh": progress.soh,
        "simulated_days": len(rows),
        "stranded_days": float(rows["stranded"] @ rows["span_days"]),
        "missed_charge_days": float(rows["missed_charge"].fillna(0) @ rows["span_days"]),
        "borrowed_ageing": None if ages_itself else ageing.borrowed,
        "assumption": _assumption(scenario, means["distance_km"], ageing, ages_itself=ages_itself),
        "plating_share": float(rows["plating_share"] @ faded / faded.sum()),
        "peak_temperature_c": float(rows["peak_temperature_c"].max()),
        "daily": {name: float(mean) for name, mean in means.items()},
        **_scores(late, ""),
        "estimators": _side_by_side(scenario, late),
        "versions": versions(),
    }
    found = finite_or_none(summary)
    warnings = [*_warnings(found, rows["cycles"].iloc[-1]), *campaign.warnings]
    if (sigma := progress.memory.covariance[0][0] ** 0.5) > _MOST_SOH_UNCERTAINTY:
        warnings.append(
            f"The gauge could not measure this pack's health to better than ±{100 * sigma:.0f} "
            "points, so the BMS leant on its model. A rest-voltage gauge needs a sloping curve, "
            "fine sensors and a deep enough day."
        )
    spec = spec_of(scenario)
    by_mechanisms = scenario.has_built_in_pack and spec.ageing
    if by_mechanisms and (file := read_cell_file(spec.parameters)) and file.ageing:
        warnings.append(
            "This life went by PyBaMM's mechanisms, as a scenario of format 1 does, and not by the "
            'ageing that was fitted to this cell. For that, set ageing.model = "fitted".'
        )
    if ageing.tested and not (ages_itself or by_mechanisms):
        extremes_c = rows["coldest_c"].min(), found["peak_temperature_c"]
        warnings += outside_ageing_tests(ageing.tested, *extremes_c, rows["charge_c_rate"].max())
    return rows, found | {"warnings": warnings}


def _assumption(
    scenario: Scenario, daily_km: float, ageing: KnownAgeing, *, ages_itself: bool
) -> str:
    mean_c, swing_k = yearly_climate(scenario)
    what = f"The use is {label}" if (label := use_label(scenario)) else "Every day is alike"
    said = (
        f"{what}: {round(YEAR_DAYS * daily_km, -2):,.0f} km a year, in air of {mean_c:g} °C"
        f"{f' ± {swing_k:g} K over the year' * bool(swing_k)}."
    )
    whose = "The FMU ages by its own model." if ages_itself else ageing.rests_on
    return f"{said} {whose or ''}".strip()


def _scores(late: pd.DataFrame, prefix: str) -> dict[str, Any]:
    """Of the estimates whose columns begin with `prefix`."""
    errors = 100 * (late[f"{prefix}estimated_soh"] - late["soh"])
    late = late[late["true_rul_cycles"] > 0]
    truth = late["true_rul_cycles"]
    made, *interval = (late[f"{prefix}rul_{end}cycles"] for end in ("", "lower_", "upper_"))
    return {
        "soh_rmse_points": rms(errors),
        "soh_worst_points": float(errors.abs().max()),
        "rul_within_15_percent": float(((made - truth).abs() <= 0.15 * truth).mean()),
        "rul": score_rul(0 * truth, late["cycles"], truth, made, *interval) if len(late) else None,
    }


def _side_by_side(scenario: Scenario, late: pd.DataFrame) -> dict[str, Any]:
    """The scores of the user's estimators, and of ours on the same days."""
    names = scenario.life.soh_estimator, scenario.life.rul_estimator
    if not (label := " and ".join(short_label(name) for name in names if names_a_class(name))):
        return {}
    return {label: _scores(late, ""), BUILT_IN: _scores(late, "built_in_")}


def _warnings(summary: Mapping[str, Any], lived_cycles: float) -> Iterator[str]:
    if days := summary["stranded_days"]:
        yield f"On {days:.0f} days the car stopped short, empty or hot."
    if days := summary["missed_charge_days"]:
        yield f"On {days:.0f} days a charge failed to reach its target."
    driven_km, behind_km = summary["daily"]["distance_km"], summary["daily"]["behind_km"] or 0.0
    if behind_km > KEPT_UP_WITHIN * (driven_km + behind_km):
        wanted_km = driven_km + behind_km
        yield f"The car did not keep up: it covered {driven_km:.1f} of {wanted_km:.1f} km a day."
    yield from missed_life_target(summary["life_cycles"], summary["life_target_cycles"], "lasted")
    if summary["life_cycles"] is None:
        yield (
            f"The pack outlasted life.horizon_days, at {percent(summary['final_soh'], 1)} after "
            f"{lived_cycles:,.0f} cycles."
        )
    if (summary["plating_share"] or 0.0) > _MUCH_PLATING:
        yield (
            f"Plating caused {percent(summary['plating_share'])} of the wear. Charge more slowly, "
            "warmer or less full, or set controller.life_target_cycles."
        )
    if cell := summary["borrowed_ageing"]:
        yield (
            f"This life borrows the ageing of the {cell}. `cosim fit` gives a cell its own, from a "
            "table of ageing tests."
        )
