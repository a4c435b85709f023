"""A measured current through a model, open loop."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from plant_models.cell.protocol import Cell
from plant_models.fitting.trace import Floats, Trace

_FIRST_STEP_S = 0.1
_PAST_CUT_OFF_V = 0.5


@dataclass(frozen=True, slots=True)
class Replay:
    """`refused_s` is how long the model could not carry the current, and stood at its cut-off."""

    voltage_v: Floats
    temperature_c: Floats
    initial_soc: float
    refused_s: float = 0.0


def matching_soc(voltage_at: Callable[[float], float], voltage_v: float, halvings: int) -> float:
    """Find the SOC at which a model gives a voltage. A NaN means that it is too empty to answer."""
    low, high = 0.0, 1.0
    for _ in range(halvings):
        middle = 0.5 * (low + high)
        low, high = (low, middle) if voltage_at(middle) > voltage_v else (middle, high)
    return 0.5 * (low + high)


def replay_cell(
    cell: Cell,
    trace: Trace,
    chamber_w_k: float,
    initial_soc: float | None = None,
    show: Callable[[float], None] = lambda fraction_done: None,
) -> Replay:
    """Of the measurements, the model sees only the opening voltage and the first temperature."""
    start_c, first_a = float(trace.cell_c[0]), float(trace.current_a[0])

    def first_voltage_v(soc: float) -> float:
        cell.reset(soc, start_c)
        return cell.try_step(first_a, start_c, chamber_w_k, _FIRST_STEP_S).voltage_v

    if initial_soc is None:
        initial_soc = matching_soc(
            first_voltage_v, float(trace.voltage_v[trace.settled_row]), halvings=24
        )
    rows = [(first_voltage_v(initial_soc), start_c)]
    refused_s, facts = 0.0, cell.facts
    steps = np.column_stack([trace.current_a, trace.ambient_c, trace.step_s])[1:].tolist()
    for current_a, ambient_c, step_s in steps:
        voltage_v, temperature_c, *_ = cell.try_step(current_a, ambient_c, chamber_w_k, step_s)
        # Far past its cut-off a model's voltage plunges, and its heat means nothing.
        if not voltage_v > facts.min_voltage_v - _PAST_CUT_OFF_V:
            refused_s += step_s
            voltage_v = facts.min_voltage_v if current_a > 0 else facts.max_voltage_v
            temperature_c = cell.try_step(0.0, ambient_c, chamber_w_k, step_s).temperature_c
        if math.isnan(temperature_c):
            temperature_c = rows[-1][1]
        else:
            cell.accept()
        rows.append((voltage_v, temperature_c))
        if len(rows) % 2000 == 0:
            show(len(rows) / len(steps))
    voltages_v, temperatures_c = np.array(rows).T
    return Replay(voltages_v, temperatures_c, initial_soc, refused_s)
