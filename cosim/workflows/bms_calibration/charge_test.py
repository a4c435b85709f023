"""The charge map of a plant that gives its anode's potential.

A plant cannot be held at one temperature from outside. So it is charged from several, as fast as
its anode allows, and the map is read across those charges at each SOC.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controllers.charge_map import ChargeMap
from cosim.workflows.bms_calibration.rig import LONG_STEP_S, Rig, Run
from plant_models.fitting.trace import Floats
from plant_models.pack.limits import PackLimits

_FIRST_SOC, _LAST_SOC, _CHECKED_SOC = 0.05, 0.98, 0.9
# A cold charge warms the cells, so only a later start is still cold when nearly full.
STARTS = [(_FIRST_SOC, celsius) for celsius in (-25.0, -5.0, 15.0, 40.0)]
STARTS += [(soc, celsius) for soc in (0.45, 0.75) for celsius in (-25.0, 5.0)]
# These are for their pulses alone.
STARTS += [(0.95, celsius) for celsius in (0.0, 40.0)]
# The SOC, the temperature and the heater's command of each charge that checks the map.
CHECKS = [(0.2, 5.0, 1.0), (0.1, 25.0, 0.0)]

_SOC_STEP = 0.025
_SOCS = np.round(_SOC_STEP * np.arange(3, 39), 3)
_TEMPERATURES_C = np.arange(-30.0, 60.1, 2.5)
# A rested anode takes more than it can keep taking, until its gradients have grown.
_RUN_IN_SOC = 0.06
_FIRST_C_RATE, _LEAST_C_RATE, _LONGEST_CHARGE_S = 0.05, 0.005, 16 * 3600.0
# The anode falls by at least the first for each e-fold of current, and seldom by over the second.
_TAFEL_MV, _STEEPEST_MV = 50.0, 120.0
_AT_THE_MARGIN_MV, _MOST_GROWTH = 10.0, 1.5
# The map reaches at least this, so that it also serves scenarios with a faster charger.
_FAST_C_RATE, _ABOVE_THE_CAP = 3.0, 1.05
# A particle's surface fills with little warning, so the map keeps to the limit this far ahead.
_AHEAD_SOC = 0.02
_PULSE_S, _PULSES = 10.0, 4
# About 50 kJ/mol: how the limit falls below the coldest charge, at the least.
_LOG_PER_K, _EXTRAPOLATED_K = 0.09, 10.0
_GENTLER, _MOST_RETRIES = 0.9, 5
_HEATED_TO_C = 30.0


class FoundMap(NamedTuple):
    """`lowest_anode_mv` is that of the charges that checked it."""

    table: ChargeMap
    lowest_anode_mv: float


def measure_charge_map(rig: Rig, limits: PackLimits) -> FoundMap | None:
    """None if no charge found a limit."""
    limits = limits.model_copy(update={"charge_c_rate": max(limits.charge_c_rate, _FAST_C_RATE)})
    charges: list[Floats] = []
    pulses: dict[float, list[tuple[float, float]]] = {}
    for soc, celsius in STARTS:
        rows: list[tuple[float, float, float]] = []
        name = f"charge from SOC {soc:g} and {celsius:g} °C"
        with rig.test(name, soc, celsius, LONG_STEP_S if celsius < 0 else LONG_STEP_S / 2) as run:
            if soc > _FIRST_SOC:
                pulses.setdefault(soc, []).append((_celsius(run), _pulse_c_rate(run, limits)))
            for row in _charge(run, limits):
                rows += [row] * (soc == _FIRST_SOC or run.soc > soc + _RUN_IN_SOC)
        charges += [np.array(rows)] * bool(rows)
    if not charges:
        return None
    table = _tabulated(charges, pulses, limits.charge_c_rate)
    lowest_mv = _lowest_anode_mv(rig, table)
    for _ in range(_MOST_RETRIES):
        if not lowest_mv < 0:
            break
        sustained, pulse = (_GENTLER * np.array(each) for each in (table.sustained, table.pulse))
        table = replace(table, sustained=sustained.tolist(), pulse=pulse.tolist())
        lowest_mv = _lowest_anode_mv(rig, table)
    return FoundMap(table, lowest_mv)


def _charge(run: Run, limits: PackLimits) -> Iterator[tuple[float, float, float]]:
    """Yield the SOC, the temperature and the limit at each step that shows one."""
    c_rate, most, began_s = _FIRST_C_RATE, limits.charge_c_rate * _ABOVE_THE_CAP, run.time_s
    while run.soc < _LAST_SOC and run.time_s - began_s < _LONGEST_CHARGE_S:
        run.step(-c_rate)
        room_mv, taken = run.anode_mv - limits.anode_margin_mv, -run.c_rate
        if not (taken > _LEAST_C_RATE / 10 and math.isfinite(room_mv)):
            return
        # At its voltage limit the plant takes less than its anode would allow.
        held_back = taken < 0.95 * c_rate
        if held_back or room_mv < _AT_THE_MARGIN_MV or c_rate == most:
            e_folds = room_mv / _TAFEL_MV if room_mv < 0 else held_back * room_mv / _STEEPEST_MV
            yield run.soc, _celsius(run), min(most, taken * math.exp(np.clip(e_folds, -3, 3)))
        growth = math.exp(max(-1.0, min(room_mv / _STEEPEST_MV, math.log(_MOST_GROWTH))))
        c_rate = max(_LEAST_C_RATE, min(most, growth * min(c_rate, 1.2 * taken)))


def _pulse_c_rate(run: Run, limits: PackLimits) -> float:
    """The C-rate that takes a rested anode to the margin in a pulse.

    The anode falls less than in proportion to the current, so scaling up does not overshoot.
    """
    run.hold(_PULSE_S)
    rest_mv, c_rate = run.anode_mv, _FIRST_C_RATE
    for _ in range(_PULSES):
        run.hold(_PULSE_S, -c_rate)
        share = (rest_mv - limits.anode_margin_mv) / max(rest_mv - run.anode_mv, 1e-3)
        c_rate = max(_LEAST_C_RATE, min(limits.charge_c_rate * _ABOVE_THE_CAP, -run.c_rate * share))
        run.hold(12 * _PULSE_S)
    return c_rate


def _tabulated(
    charges: list[Floats], pulses: dict[float, list[tuple[float, float]]], most: float
) -> ChargeMap:
    coldest_c = min(float(rows[:, 1].min()) for rows in charges)
    temperatures_c = _TEMPERATURES_C[min(coldest_c - _EXTRAPOLATED_K, 50.0) <= _TEMPERATURES_C]
    # From full downwards, since where no charge passed, a fuller cell's limit is a safe one.
    column, columns = np.zeros(len(temperatures_c)), []
    for soc in _SOCS[::-1]:
        nearby = (rows[np.abs(rows[:, 0] - soc - _AHEAD_SOC) < _SOC_STEP / 2] for rows in charges)
        points = np.array([np.median(rows[:, 1:], axis=0) for rows in nearby if len(rows)])
        if len(points):
            passed = temperatures_c >= points[:, 0].min()
            column = np.maximum(_by_temperature(points, temperatures_c), column * ~passed)
        columns.append(column)
    sustained = np.minimum.accumulate(np.transpose(columns[::-1]), axis=1)
    pulse = sustained
    for soc, found in pulses.items():
        # An emptier anode has more room, so a pulse serves for every SOC below its own.
        c_rates = _by_temperature(np.array(found), temperatures_c)
        pulse = np.maximum(pulse, c_rates[:, None] * (soc >= _SOCS))
    return ChargeMap(
        _SOCS.tolist(), temperatures_c.tolist(), sustained.tolist(), pulse.tolist(), most
    )


def _by_temperature(points: Floats, temperatures_c: Floats) -> Floats:
    """From rows of temperature and C-rate. Currents grow about exponentially with temperature."""
    celsius, c_rates = points[np.argsort(points[:, 0])].T
    below = _LOG_PER_K * np.minimum(temperatures_c - celsius[0], 0.0)
    return np.asarray(np.exp(np.interp(temperatures_c, celsius, np.log(c_rates)) + below))


def _lowest_anode_mv(rig: Rig, table: ChargeMap) -> float:
    seen_mv = []
    for soc, celsius, heating in CHECKS:
        with rig.test(f"check of the map from {celsius:g} °C", soc, celsius, 2.0) as run:
            while run.soc < _CHECKED_SOC and run.time_s < _LONGEST_CHARGE_S / 4:
                now_c = _celsius(run)
                run.step(-table.c_rate(run.soc, now_c), heating=heating * (now_c < _HEATED_TO_C))
                seen_mv.append(run.anode_mv)
    return min(seen_mv, default=math.nan)


def _celsius(run: Run) -> float:
    return run.ambient_c if math.isnan(run.state.temperature_c) else run.state.temperature_c
