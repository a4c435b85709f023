"""Which of a log's voltages and currents are the battery's own."""

import numpy as np

from cosim.foundations.files.records import Floats
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.table import Column

_STARTER_V, _LEAST_TRACTION_V = (10.0, 15.5), 30.0
_MOST_TRIED = 4
_DEAF, _ANSWERS = 0.3, 0.6


def voltage_and_current(signals: Signals) -> tuple[Floats, Floats]:
    """Go by the names, unless they pick the 12 V battery, or a pair that do not move together."""
    columns = {role: signals.plausible(role) for role in ("voltage", "current")}
    why = dict.fromkeys(columns, "")
    if len(columns["voltage"]) > 1 and not signals.is_named("voltage"):
        usual_v = {
            c: np.nanmedian(np.append(signals.rough(c, "voltage"), 0)) for c in columns["voltage"]
        }
        traction = [column for column, volts in usual_v.items() if volts > _LEAST_TRACTION_V]
        if traction and any(_STARTER_V[0] < volts < _STARTER_V[1] for volts in usual_v.values()):
            columns["voltage"], why["voltage"] = traction, "another is the 12 V battery's"
    tried = [c[: 1 if signals.is_named(role) else _MOST_TRIED] for role, c in columns.items()]
    if len(tried[0]) * len(tried[1]) > 1:
        volts, amps = ([_steps(signals, column) for column in each] for each in tried)
        together = np.abs(np.array(volts) @ np.array(amps).T)
        if together[0, 0] < _DEAF and together.max() > _ANSWERS:
            best = np.argwhere(together > _ANSWERS)[0]
            for role, place, each in zip(why, best, tried, strict=True):
                if place:
                    columns[role], why[role] = [each[place]], "voltage and current then agree"
    voltage_v = signals.take("voltage", columns["voltage"], why["voltage"])
    return voltage_v, signals.take("current", columns["current"], why["current"])


def _steps(signals: Signals, column: Column) -> Floats:
    """Scaled to unit length, so that the product of two is their correlation."""
    steps = np.nan_to_num(np.diff(signals.loose_numbers(column)))
    return np.asarray(steps / (np.linalg.norm(steps) or 1.0))
