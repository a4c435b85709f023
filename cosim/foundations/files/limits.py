"""What a cell, a pack or a car can do. A reading beyond it has a wrong unit or a wrong column."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.files.options import column_option, option
from cosim.foundations.files.reconcile import Check, Weight
from cosim.foundations.files.records import Floats, running_integral
from cosim.foundations.files.table import Table
from cosim.foundations.files.timeline import Mask, Stretch

HIGHEST_PACK_V = 1500.0
FASTEST_KMH, HARDEST_KMH_PER_S = 450.0, 50.0

_LARGEST = {
    "current": (20_000.0, "A"),
    "power": (1e7, "W"),
    "c_rate": (200.0, "C"),
    "speed": (FASTEST_KMH, "km/h"),
}
_WORKING_C = (-55.0, 500.0)
_FASTEST_K_S, _NOTABLE_K = 0.3, 5.0
_FASTEST_C_RATE, _NOTABLE_SOC = 25.0, 0.1
# No car's pack comes near this. A unit that the file states is believed up to ten times as much.
_MOST_AH = 2000.0
# A cell's rest voltage moves this much only over a good part of its charge, or in a cold pulse.
_NOTABLE_SWING, _SHORTEST_SWING_S = 0.1, 240.0
_PULSE_SWING, _PULSE_S = 0.18, 25.0
_LONGEST_DRIVE_S, _LONGEST_BETWEEN_STOPS_S = 86_400.0, 7200.0
_YEAR_S = 366 * 86_400.0
_MOST_RATINGS = 5.0


def impossible(role: str, values: Floats) -> str:
    """Why a column, in the project's units, cannot be the role's; empty if it can."""
    values = values[~np.isnan(values)]
    if not values.size:
        return ""
    if not values.any():
        return "all 0"
    if role in ("temperature", "ambient", "coolant"):
        usual_c = float(np.median(values))
        is_open = not _WORKING_C[0] < usual_c < _WORKING_C[1]
        return f"it reads {usual_c:g} °C, as an open probe does" * is_open
    most, unit = _LARGEST.get(role, (np.inf, ""))
    peak = float(np.percentile(np.abs(values), 99))
    return f"it reaches {peak:,.0f} {unit}, far beyond any car or battery" * (peak > most)


def of_a_load(role: str, header: str, load: Floats) -> Check:
    def objection(unit: float) -> str:
        cause = impossible(role, unit * load) if load.any() else ""
        return cause and f"{header!r} is hardly the {role}: {cause}"

    units = "" if role == "c_rate" else f", or say its unit with {option(f'{role}_unit')}"
    remedy = f"Choose another column with {column_option(role)}{units}."
    return Check("its size", Weight.LIMIT, (role,), objection, remedy)


def of_a_voltage(header: str, voltage_v: Floats) -> Check:
    usual = float(np.median(voltage_v))

    def objection(unit: float) -> str:
        return f"{header!r} is too high for volts, at {usual:,.0f}" * (
            unit * usual > HIGHEST_PACK_V
        )

    remedy = f"Say which unit it is in, as in {option('voltage_unit', 'mV')}."
    return Check("its size", Weight.LIMIT, ("voltage",), objection, remedy)


def of_a_log(
    clock: str,
    time_s: Floats,
    voltage_v: Floats,
    current_a: Floats,
    temperature_c: Floats | None,
    soc: Floats | None,
    unstated: set[str],
) -> Iterator[Check]:
    """In a log with one clock, a wrong unit of time shows only as a story too fast or too large."""
    warmed_k, used = (0.0 if each is None else np.ptp(each) for each in (temperature_c, soc))
    steps_s = np.diff(time_s, prepend=0)
    out_ah = running_integral(np.cumsum(steps_s.clip(max=10 * np.median(steps_s))), current_a)
    swing_ah, peak_a = float(np.ptp(out_ah)), float(np.abs(current_a).max())
    one_way = min(current_a.max(), -current_a.min()) < 0.1 * np.ptp(current_a)

    @cache
    def swing_v() -> float:
        causes = np.c_[out_ah / swing_ah, current_a / peak_a, np.ones_like(out_ah)]
        return float(abs(np.linalg.lstsq(causes, voltage_v)[0][0]))

    def too_fast(time: float) -> str:
        duration_s, story = time * time_s[-1], ""
        swing_s = 3600 * time * swing_ah / (peak_a or 1)
        if warmed_k > max(_NOTABLE_K, _FASTEST_K_S * duration_s):
            story = f"the temperature moves by {warmed_k:.0f} K in {duration_s:.3g} s"
        elif used > max(_NOTABLE_SOC, _FASTEST_C_RATE * duration_s / 3600):
            story = f"the SOC moves by {100 * used:.0f} points in {duration_s:.3g} s"
        elif "time" in unstated and len(time_s) > 10 and 0 < swing_s < _SHORTEST_SWING_S:
            notable = _PULSE_SWING if swing_s < _PULSE_S and one_way else _NOTABLE_SWING
            if swing_v() > notable * np.abs(voltage_v).max():
                story = f"the rest voltage moves by {swing_v():.2g} V in {swing_s:.3g} s of load"
        return story and f"{story}, so {clock!r} is hardly in the unit that it seems to be"

    remedy = f"Say which it is in, as in {option('time_unit', 'h')}."
    yield Check("its pace", Weight.LIMIT, ("time",), too_fast, remedy)

    follows = bool(soc is not None and used > 0.015 and swing_ah)
    follows = follows and abs(np.corrcoef(out_ah / swing_ah, np.asarray(soc))[0, 1]) > 0.9
    most_ah = _MOST_AH * (1 if unstated & {"time", "current"} else 10)

    def too_large(time: float, current: float) -> str:
        moved_ah = time * current * swing_ah
        if follows and moved_ah > most_ah * used:
            return f"{moved_ah:,.0f} Ah flow for {100 * used:.3g} points of SOC, as in no battery"
        is_large = most_ah == _MOST_AH < moved_ah
        return f"{moved_ah:,.0f} Ah flow one way, which no battery holds" * is_large

    remedy = f"Correct a unit, as in {option('time_unit', 'ms')} or {option('current_unit', 'mA')}."
    yield Check("its size", Weight.LIMIT, ("time", "current"), too_large, remedy)


def of_a_drive(
    table: Table, stretch: Stretch, speed_kmh: Floats, unstated: set[str]
) -> Iterator[Check]:
    steps_s = np.diff(stretch.time_s)
    fastest = int(np.argmax(np.abs(speed_kmh)))

    def too_fast(speed: float) -> str:
        top_kmh = speed * speed_kmh[fastest]
        said = f"at {table.place(stretch.rows[fastest])} the speed is {top_kmh:,.0f} km/h"
        return said * bool(abs(top_kmh) > FASTEST_KMH)

    def too_sudden(time: float, speed: float) -> str:
        # Noise at a high sampling rate is steep too, but small, so longer spans are tried as well.
        for span, noise_kmh in ((1, 1.0), (10, 5.0), (100, 10.0)):
            gains_kmh, taken_s = (np.abs(x[span:] - x[:-span]) for x in (speed_kmh, stretch.time_s))
            violent = speed * gains_kmh > np.maximum(noise_kmh, HARDEST_KMH_PER_S * time * taken_s)
            if violent.sum() > max(10, 0.2 * np.count_nonzero(gains_kmh)):
                first = table.place(stretch.rows[np.argmax(violent)])
                others = f"{violent.sum() - 1:,} more places"
                return f"the speed changes faster than any car's, at {first} and {others}"
        return ""

    moving = speed_kmh > 0.02 * speed_kmh.max()
    driven_s = steps_s.clip(max=10 * np.median(steps_s))[moving[1:]].sum()
    starts = 1 + np.sum(moving[1:] & ~moving[:-1])

    def too_long(time: float) -> str:
        is_long = time * driven_s > max(_LONGEST_DRIVE_S, _LONGEST_BETWEEN_STOPS_S * starts)
        return f"the car drives for {time * driven_s / 3600:,.0f} hours" * bool(is_long)

    remedy = f"Correct the value, or the unit with {option('speed_unit')}."
    yield Check("its size", Weight.HARD_LIMIT, ("speed",), too_fast, remedy)
    remedy = f"Check the unit of time, and set it with {option('time_unit')}."
    yield Check("its pace", Weight.HARD_LIMIT, ("time", "speed"), too_sudden, remedy)
    if "time" in unstated and np.ptp(speed_kmh):
        yield Check("its pace", Weight.LIMIT, ("time",), too_long, remedy)


def stray_speeds(time_s: Floats, speed_kmh: Floats) -> Mask:
    """Lone readings that a car could neither reach from the last one nor leave for the next."""
    changes_kmh = np.diff(speed_kmh)
    sudden = np.abs(changes_kmh) > np.maximum(20, HARDEST_KMH_PER_S * np.diff(time_s))
    returns = np.abs(changes_kmh[1:] + changes_kmh[:-1]) < 0.3 * np.abs(changes_kmh[1:])
    # In a short table written by hand, a leap is meant.
    return np.asarray(np.pad(sudden[1:] & sudden[:-1] & returns, 1) & (len(time_s) >= 30))


def refuse_if_endless(table: Table, stretch: Stretch, years: int = 1) -> None:
    """A stray stamp, or a clock that is set during the log, adds decades."""
    if stretch.time_s[-1] > years * _YEAR_S:
        leap = int(np.argmax(steps_s := np.diff(stretch.time_s)))
        raise InputError(
            f"{table.where} lasts {stretch.time_s[-1] / _YEAR_S:,.3g} years, with a step of "
            f"{steps_s[leap]:,.10g} s to {table.place(stretch.rows[leap + 1])}. Correct that time, "
            f"or the unit with {option('time_unit')}."
        )


def refuse_beyond_rating(name: str, moved_ah: float, rated_ah: float, rating: str) -> None:
    """No cell holds several times its rating, so a unit is wrong."""
    if moved_ah > _MOST_RATINGS * rated_ah:
        raise InputError(
            f"{name} moves {moved_ah:.4g} Ah one way, and {rating} is {rated_ah:.4g} Ah. Check "
            "that, or correct a unit with --current-unit, --capacity-unit or --time-unit."
        )
