"""A scenario's charge limit: flat, derived from the cell, calibrated, or the user's own table."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from controllers.calibration import Calibration
from controllers.charge_map import ChargeMap
from cosim.foundations.errors import InputError
from cosim.foundations.files import read_table
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.packs import spec_of
from cosim.loop.sheet_errors import SheetErrors
from plant_models.pack.limits import PackLimits
from plant_models.pack.plating_limit import SOCS, TEMPERATURES_C, plating_tables

# Currents grow about exponentially with temperature, and the BMS interpolates in straight lines.
_FINE_C = np.arange(TEMPERATURES_C[0], TEMPERATURES_C[-1] + 1, 2.5)
_HEALTH_STEP, _ABOVE_THE_CAP = 0.04, 1.05
_HIGHEST_C_RATE = 30.0
_COLD_AND_MILD_C = (0.0, 20.0)


def charge_map(
    scenario: Scenario, calibration: Calibration | None, *, own_pack: bool
) -> tuple[ChargeMap, str]:
    """Return the map, and a note on where it came from."""
    limits, source = scenario.limits, scenario.bms.calibration
    if limits.charge_map:
        name = Path(limits.charge_map).name
        return _read(limits.charge_map, limits.charge_c_rate), f"Charging follows the map {name}."
    flat = f"Charging is limited to {limits.charge_c_rate:g}C, and less when cold."
    if limits.charge == "flat":
        return _flat(limits), flat
    if source and calibration and calibration.charge_map:
        most_c_rate = min(limits.charge_c_rate, calibration.charge_map.most_c_rate)
        limit = replace(calibration.charge_map, most_c_rate=most_c_rate)
        return limit, f"Charging follows the map in {Path(source).name}."
    if derived := _derived(scenario) if own_pack and not source else None:
        margin = f"{limits.anode_margin_mv:g} mV"
        return derived, f"Charging follows a map that holds the anode {margin} above plating."
    return _flat(
        limits
    ), f"{flat} This plant has no electrodes that the BMS knows of; give a limits.charge_map."


def _flat(limits: PackLimits) -> ChargeMap:
    rates = [[0.0, 0.0], [limits.charge_c_rate] * 2]
    temperatures_c = limits.no_charge_below_c, limits.full_charge_above_c
    return ChargeMap((0.0, 1.0), temperatures_c, rates, rates, limits.charge_c_rate)


def _derived(scenario: Scenario) -> ChargeMap | None:
    limits, table, spec = scenario.limits, scenario.plant, spec_of(scenario)
    groups = table.groups
    # For the weakest group, and in steps of health, as a BMS would store them.
    soh = min([group.soh or table.initial_soh for group in groups] or [table.initial_soh])
    soh = round(1 - _HEALTH_STEP * np.ceil(round((1 - soh) / _HEALTH_STEP, 6)), 6)
    share = min([group.capacity for group in groups] or [1.0])
    margin_v, most = limits.anode_margin_mv / 1000, limits.charge_c_rate
    tables = plating_tables(spec, soh, margin_v, most / share, compiled=table.compile)
    if tables is None:
        return None
    factor = share * (1 + SheetErrors(scenario.bms).drawn.charge_map)
    sustained, pulse = (
        factor * np.exp([np.interp(_FINE_C, TEMPERATURES_C, row) for row in np.log(each).T]).T
        # Far above the cap a figure means nothing, and would spoil its neighbours' interpolation.
        for each in np.minimum(tables, _ABOVE_THE_CAP * most / share)
    )
    sustained *= np.interp(_FINE_C, _COLD_AND_MILD_C, (limits.cold_charge_share, 1.0))[:, None]
    if limits.charge_taper:
        socs, shares = np.transpose(limits.charge_taper)
        sustained = np.minimum(sustained, most * np.interp(SOCS, socs, shares))
    return ChargeMap(SOCS, _FINE_C.tolist(), sustained.tolist(), pulse.tolist(), most)


def _read(source: str, most_c_rate: float) -> ChargeMap:
    """A row for each SOC and a column for each temperature, or one row for each pair."""
    try:
        table = read_table(source)
    except InputError as error:
        raise InputError(f"limits.charge_map: {error}") from None
    remedy = (
        "Give it the columns soc, temperature_c and c_rate, or a column soc and then one column "
        "of C-rates for each temperature, headed like 25 °C."
    )
    named = {
        role: header
        for header in table
        for role, pattern in (("soc", "soc|state"), ("celsius", "^temp"), ("c_rate", "rate"))
        if re.search(pattern, str(header).strip(), re.IGNORECASE)
    }
    if len(named) == table.shape[1] == 3:
        points = table[list(named.values())].set_axis(list(named), axis=1)
    elif "soc" in named:
        points = table.melt([named["soc"]]).set_axis(["soc", "celsius", "c_rate"], axis=1)
        written = points["celsius"].str.replace("−", "-").str.replace(",", ".")
        points["celsius"] = written.str.extract(r"(-?\d+(?:\.\d+)?)")[0].astype(float)
    else:
        raise InputError(f"limits.charge_map: {source} has no column of SOC. {remedy}")
    if (
        points[["soc", "celsius"]].isna().any(axis=None)
        or points.duplicated(["soc", "celsius"]).any()
    ):
        raise InputError(
            f"limits.charge_map: {source} repeats or lacks an SOC or a temperature. {remedy}"
        )
    grid = points.pivot(index="celsius", columns="soc", values="c_rate")
    socs = grid.columns.to_numpy(float)
    socs = socs / (100 if socs.max() > 1.5 else 1)
    for wrong, problem in (
        (min(grid.shape) < 2, "needs at least two SOCs and two temperatures"),
        (grid.isna().any(axis=None), "lacks a C-rate for some pair of SOC and temperature"),
        (socs.min() < 0 or socs.max() > 1, "has an SOC outside 0 to 100 %"),
        (np.abs(grid.index).max() > 100, "has temperatures that are not in °C"),
        ((grid < 0).any(axis=None), "has negative C-rates; write them as magnitudes"),
        ((grid > _HIGHEST_C_RATE).any(axis=None), "seems to hold amperes, and not C-rates"),
    ):
        if wrong:
            raise InputError(f"limits.charge_map: {source} {problem}. Correct the table.")
    rates = grid.to_numpy().tolist()
    return ChargeMap(socs.tolist(), grid.index.tolist(), rates, rates, most_c_rate)
