"""Columns that measure what others do: the counter, the power, the odometer and the positions."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from cosim.foundations.files.charge_counter import counters, loaded_steps_ah
from cosim.foundations.files.headers import parse_header
from cosim.foundations.files.options import option
from cosim.foundations.files.reconcile import Check, Weight
from cosim.foundations.files.records import Floats, running_integral
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.table import FROM_DISTANCE
from cosim.foundations.files.timeline import Rows, Stretch, end_to_end
from cosim.foundations.files.track import along_km
from cosim.foundations.files.units import FACTORS

_BLOCKS, _FEWEST_STEPS = 8, 4
# How far a witness may be off. A current can be coarsely sampled, and positions cut corners.
_NEAR_COUNTER, _NEAR_POWER, _NEAR_ODOMETER, _NEAR_POSITIONS = 1.3, 1.1, 1.15, 1.25
_WRONG_UNITS = [x**n for x in (1.609344, 2.236936, 3.6, 60, 1000, 3600) for n in (1, -1)]


class Distance(NamedTuple):
    """A count of distance at each of the table's rows, and its ratio to the speed's integral."""

    name: str
    values: Floats
    ratio: float
    # The km in one of its units; several, if it states none.
    units_km: tuple[float, ...]
    tolerance: float
    remedy: str


def steady_ratio(counted: Floats, expected: Floats) -> float | None:
    """The ratio of two series of steps, if it holds throughout. Else they are different things."""
    blocks = min(_BLOCKS, int(np.count_nonzero(counted)) // _FEWEST_STEPS)
    if not blocks or not 0 < expected.sum() < np.inf:
        return None
    block = (blocks * np.cumsum(expected) / expected.sum()).astype(int).clip(max=blocks - 1)
    sums = [np.bincount(block, each) for each in (counted, expected)]
    ratios = sums[0][sums[1] > 0] / sums[1][sums[1] > 0]
    ratio = float(np.median(ratios))
    return ratio if ratio > 0 and np.mean(np.abs(ratios / ratio - 1) < 0.2) >= 0.75 else None


def _is_near(ratio: float, tolerance: float) -> bool:
    return 1 / tolerance < ratio < tolerance


def by_the_counter(signals: Signals, time_s: Floats, current_a: Floats) -> Iterator[Check]:
    rows = np.flatnonzero(~np.isnan(time_s + current_a))
    rows = rows[::-1] if np.sum(np.sign(np.diff(time_s[rows]))) < 0 else rows
    expected_ah, loaded = loaded_steps_ah(time_s[rows], np.abs(current_a[rows]))
    loaded &= np.sign(current_a[rows][1:]) == np.sign(current_a[rows][:-1])
    ratios = {}
    for column, steps in counters(signals, rows) if loaded.sum() >= 2 * _BLOCKS else ():
        per_unit_ah = FACTORS["capacity"].get(parse_header(column.header).unit or "", 0.0)
        if ratio := steady_ratio(per_unit_ah * np.abs(steps[loaded]), expected_ah[loaded]):
            ratios[column.header] = ratio
    if not ratios:
        return
    header = min(ratios, key=lambda header: abs(np.log(ratios[header])))
    signals.heard.add(header)

    def objection(time: float, current: float) -> str:
        ratio = ratios[header] / (time * current)
        said = f"{header!r} counts {ratio:.4g} times the charge that time and current give"
        return said * (not _is_near(ratio, _NEAR_COUNTER))

    remedy = (
        f"Correct a unit with {option('time_unit')} or {option('current_unit')}, or pass over the "
        "counter with --column counter=none."
    )
    yield Check(repr(header), Weight.WITNESS, ("time", "current"), objection, remedy)


def by_the_power(
    signals: Signals, rows: Rows, voltage_v: Floats, current_a: Floats
) -> Iterator[Check]:
    """A power that is voltage times current, but for a factor of thousands, is the battery's."""
    for column in signals.candidates("power")[:1]:
        if not (per_unit_w := FACTORS["power"].get(parse_header(column.header).unit or "")):
            return
        power_w = per_unit_w * signals.loose_numbers(column)[rows]
        known = ~np.isnan(power_w)
        expected_w = np.abs(voltage_v[rows] * current_a[rows])[known]
        ratio = steady_ratio(np.abs(power_w[known]), expected_w)
        if not ratio or not any(_is_near(ratio * 1e3**n, _NEAR_POWER) for n in range(-2, 4)):
            return
        signals.heard.add(column.header)
        name = repr(column.header)

        def objection(voltage: float, current: float, found: float = ratio, who: str = name) -> str:
            said = f"{who} is {found / (voltage * current):.4g} times voltage times current"
            return said * (not _is_near(found / (voltage * current), _NEAR_POWER))

        remedy = (
            f"Correct a unit with {option('current_unit')} or {option('voltage_unit')}, or pass "
            "over the power with --column power=none."
        )
        yield Check(name, Weight.WITNESS, ("voltage", "current"), objection, remedy)


def distances(signals: Signals, found: list[Stretch], speed_kmh: Floats) -> Iterator[Distance]:
    """The odometer and the positions, where they keep step with the speed."""
    rows, time_s = end_to_end(found)
    steps_s = np.diff(time_s)
    expected_km = np.diff(running_integral(time_s, np.abs(speed_kmh[rows])))
    for each in _counts_of_distance(signals, rows):
        moved = np.diff(each.values[rows])
        usual = (steps_s <= 3 * np.median(steps_s)) & (moved >= 0)
        is_count = np.sum(moved < 0) <= 0.1 * np.sum(moved > 0)
        ratio = steady_ratio(moved[usual], expected_km[usual]) if is_count else None
        if ratio := 1 / each.units_km[0] if FROM_DISTANCE in signals.table.facts else ratio:
            signals.heard.update(signals.table.headers_in(each.name))
            yield each._replace(ratio=ratio)


def _counts_of_distance(signals: Signals, rows: Rows) -> Iterator[Distance]:
    remedy = f"Correct a unit with {option('speed_unit')} or {option('time_unit')}, or pass over "
    for column in signals.candidates("distance")[:2]:
        stated_km = FACTORS["distance"].get(parse_header(column.header).unit or "")
        units_km = (stated_km,) if stated_km else tuple({*FACTORS["distance"].values()})
        passing = f"{remedy}the odometer with --column distance=none."
        values = signals.loose_numbers(column)
        yield Distance(repr(column.header), values, 1.0, units_km, _NEAR_ODOMETER, passing)
    for pair in product(signals.candidates("latitude")[:1], signals.candidates("longitude")[:1]):
        north, east = map(signals.loose_numbers, pair)
        # A receiver without a fix reports 0, 0.
        fixed = (np.abs(north) <= 90) & (np.abs(east) <= 360) & ((north != 0) | (east != 0))
        fixes, values = rows[fixed[rows]], np.full(len(north), np.nan)
        values[fixes] = along_km(north[fixes], east[fixes])[: len(fixes)]
        # Few or distant points cut too many corners.
        steps_km = np.diff(values[fixes])
        if np.count_nonzero(steps_km) < 2 * _BLOCKS or np.median(steps_km[steps_km > 0]) > 0.5:
            return
        name = " with ".join(repr(column.header) for column in pair)
        passing = f"{remedy}the positions with --column latitude=none."
        yield Distance(name, values, 1.0, (1.0,), _NEAR_POSITIONS, passing)


def by_the_distance(distance: Distance) -> Check:
    def objection(time: float, speed: float) -> str:
        ratios = [distance.ratio * km / (time * speed) for km in distance.units_km]
        ratio = min(ratios, key=lambda ratio: abs(np.log(ratio)))
        said = f"{distance.name} moves {ratio:.4g} times as far as time and speed give"
        return said * (not _is_near(ratio, distance.tolerance))

    # Only a disagreement that a mistaken unit explains is worth stopping for.
    as_read = distance.ratio * distance.units_km[0]
    is_firm = not distance.units_km[1:] and any(_is_near(as_read / x, 1.1) for x in _WRONG_UNITS)
    weight = Weight.WITNESS if is_firm else Weight.WEAK_WITNESS
    return Check(distance.name, weight, ("time", "speed"), objection, distance.remedy)
