"""Which of a log's voltages and currents are the battery's own."""

import numpy as np

from cosim.foundations.files.headers import parse_header
from cosim.foundations.files.records import Floats
from cosim.foundations.files.signals import HIGHEST_PACK_V, Signals
from cosim.foundations.files.spelled_numbers import numbers
from cosim.foundations.files.table import Column
from cosim.foundations.files.timeline import interleaved
from cosim.foundations.files.units import FACTORS

_STARTER_V, _LEAST_TRACTION_V = (10.0, 15.5), 30.0
_MOST_TRIED = 4
_DEAF, _ANSWERS = 0.3, 0.6


def voltage_and_current(signals: Signals) -> tuple[Floats, Floats]:
    """Go by the names, unless they pick the 12 V battery, or a pair that do not move together."""
    columns = {role: signals.live(role) for role in ("voltage", "current")}
    why = dict.fromkeys(columns, "")
    if len(columns["voltage"]) > 1 and not signals.is_named("voltage"):
        usual_v = {column: _usual_v(signals, column) for column in columns["voltage"]}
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
    if (usual := np.nanmedian(voltage_v)) > HIGHEST_PACK_V and not signals.options.voltage_unit:
        problem = f"is too high for volts, at {usual:,.0f}"
        raise signals.unit_needed(columns["voltage"][0], "voltage", problem)
    return voltage_v, signals.take("current", columns["current"], why["current"])


def _usual_v(signals: Signals, column: Column) -> float:
    values = numbers(column, signals.table.decimal)
    factor = FACTORS["voltage"].get(parse_header(column.header).unit or "", 1.0)
    return 0.0 if np.isnan(values).all() else factor * float(np.nanmedian(values))


def _steps(signals: Signals, column: Column) -> Floats:
    """Scaled to unit length, so that the product of two is their correlation."""
    values = numbers(column, signals.table.decimal)
    if signals.time_s is not None and signals.is_sparse(~np.isnan(values)):
        values = interleaved(signals.time_s, values)
    steps = np.nan_to_num(np.diff(values))
    return np.asarray(steps / (np.linalg.norm(steps) or 1.0))
