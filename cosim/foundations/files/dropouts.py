"""Readings that no battery could give."""

import numpy as np

from cosim.foundations.files.records import Floats
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.timeline import Mask
from cosim.foundations.text_table import counted

_POSSIBLE_C = (-90.0, 1000.0)
# A CAN bus sends a raw 0 for a temperature that it lacks, and its offset is one of these.
_BUS_ZEROS_C = (-40.0, -50.0)
_LEAP_K = 20.0


def possible_c(temperature_c: Floats | None) -> Floats | None:
    """An open thermocouple reads -999, 9999 or the like, or leaps away for a few samples."""
    if temperature_c is None:
        return None
    low_c, high_c = _POSSIBLE_C
    sound = (low_c < temperature_c) & (temperature_c < high_c)
    known_c = temperature_c[sound]
    if known_c.size > 1 and np.abs(np.diff(known_c)).max() > _LEAP_K:
        from scipy.ndimage import median_filter

        is_zero = np.isin(known_c, _BUS_ZEROS_C) & (np.percentile(known_c, 90) > known_c + _LEAP_K)
        strays = np.abs(known_c - median_filter(known_c, 9, mode="mirror")) > _LEAP_K
        sound[sound] = ~(is_zero | strays)
    return np.where(sound, temperature_c, np.nan)


def without_glitches(voltage_v: Floats, signals: Signals) -> Floats:
    """Replace a lone reading that no battery could give: half as high again, or next to zero."""
    if len(voltage_v) < 3:
        return voltage_v
    padded_v = np.pad(voltage_v, 1, mode="reflect")
    before_v, after_v = padded_v[:-2], padded_v[2:]
    ceiling_v = 1.5 * np.maximum(np.maximum(before_v, after_v), np.nanmedian(voltage_v))
    glitches = (voltage_v > ceiling_v) | (voltage_v < 0.1 * np.minimum(before_v, after_v))
    glitches &= np.minimum(before_v, after_v) > 0
    _note(signals, "interpolated", glitches, voltage_v)
    return np.where(glitches, (before_v + after_v) / 2, voltage_v)


def voltage_dropouts(voltage_v: Floats, signals: Signals) -> Mask:
    """Runs of 0 V, of a reversed voltage or of a full scale, far from all the true readings."""
    lost: Mask = voltage_v <= 0
    true_v = voltage_v[voltage_v > 0]
    if true_v.size < 0.1 * lost.sum() or not true_v.size:
        return lost & False
    # A half cell comes down to 0 V smoothly.
    lost &= np.percentile(true_v, 1) > 0.2 * np.median(true_v)
    lower_v = true_v[true_v < true_v.max()]
    if lower_v.size > 0.5 * true_v.size and true_v.max() > 3 * lower_v.max():
        lost |= voltage_v == true_v.max()
    _note(signals, "dropped the rows of", lost, voltage_v)
    return lost


def _note(signals: Signals, done: str, rows: Mask, voltage_v: Floats) -> None:
    if rows.any():
        row = int(np.argmax(rows))
        signals.notes.append(
            f"{done} {counted(int(rows.sum()), 'impossible voltage')} "
            f"(first: {voltage_v[row]:g} V, {signals.table.place(row)})"
        )
