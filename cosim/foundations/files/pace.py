"""Whether a log's story could have happened, in its own time and to a cell of its size."""

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.files.options import option
from cosim.foundations.files.records import Log, running_integral
from cosim.foundations.files.signals import Signals

_FASTEST_K_S, _NOTABLE_K = 0.3, 5.0
_FASTEST_C_RATE, _NOTABLE_SOC = 25.0, 0.1
# A cell's rest voltage moves this much only over a good part of its charge, or in a cold pulse.
_NOTABLE_SWING, _SHORTEST_SWING_S = 0.1, 240.0
_PULSE_SWING, _PULSE_S = 0.18, 25.0
_MOST_RATINGS = 5.0


def refuse_if_too_fast(log: Log, signals: Signals, *, unit_is_guessed: bool) -> None:
    """Minutes or hours taken for seconds leave no other trace in a log with one clock."""
    duration_s, story, steps_s = log.time_s[-1], "", np.diff(log.time_s, prepend=0)
    warmed_k = 0 if log.temperature_c is None else np.ptp(log.temperature_c)
    used = 0 if log.soc is None else np.ptp(log.soc)
    if warmed_k > max(_NOTABLE_K, _FASTEST_K_S * duration_s):
        story = f"the temperature moves by {warmed_k:.0f} K in {duration_s:.3g} s"
    elif used > max(_NOTABLE_SOC, _FASTEST_C_RATE * duration_s / 3600):
        story = f"the SOC moves by {100 * used:.0f} points in {duration_s:.3g} s"
    elif unit_is_guessed and len(log.time_s) > 10 and log.current_a.any():
        out_ah = running_integral(
            np.cumsum(steps_s.clip(max=10 * np.median(steps_s))), log.current_a
        )
        swing_s = 3600 * np.ptp(out_ah) / np.abs(log.current_a).max()
        if 0 < swing_s < _SHORTEST_SWING_S:
            causes = np.c_[out_ah / np.ptp(out_ah), log.current_a, np.ones_like(out_ah)]
            swing_v = abs(np.linalg.lstsq(causes, log.voltage_v)[0][0])
            one_way = min(log.current_a.max(), -log.current_a.min()) < 0.1 * np.ptp(log.current_a)
            notable = _PULSE_SWING if swing_s < _PULSE_S and one_way else _NOTABLE_SWING
            if swing_v > notable * np.abs(log.voltage_v).max():
                story = f"the rest voltage moves by {swing_v:.2g} V in {swing_s:.3g} s of load"
    if story and not signals.options.time_unit:
        raise InputError(
            f"{signals.table.where}: {story}, so {signals.used['time']!r} is hardly in the unit "
            f"that it seems to be. Say which it is in, as in {option('time_unit', 'h')}."
        )


def refuse_beyond_rating(name: str, moved_ah: float, rated_ah: float, rating: str) -> None:
    """No cell holds several times its rating, so a unit is wrong."""
    if moved_ah > _MOST_RATINGS * rated_ah:
        raise InputError(
            f"{name} moves {moved_ah:.4g} Ah one way, and {rating} is {rated_ah:.4g} Ah. Check "
            "that, or correct a unit with --current-unit, --capacity-unit or --time-unit."
        )
