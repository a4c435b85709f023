"""Many records through many variants of the BMS's thermal model, all at once."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from controllers.thermal_model import ThermalLoad, ThermalModel, ThermalState
from cosim.workflows.bms_calibration.records import Record
from plant_models.fitting.trace import Floats, hat_weights

ENTROPIC_SOCS = np.linspace(0, 1, 21)

_SHORTEST_STEP_S, _MOST_STEPS = 4.0, 1000


class Blocks(NamedTuple):
    """Records in longer steps, as [step, record]. A short one is filled with steps of no length.

    `entropic_a` is the current through all the cells, shared among `ENTROPIC_SOCS`.
    `given_coolant_c` is a coolant that was logged without the commands that moved it.
    """

    step_s: Floats
    lost_w: Floats
    entropic_a: Floats
    ambient_c: Floats
    cooling: Floats
    heating: Floats
    cells_c: Floats
    coolant_c: Floats
    given_coolant_c: Floats


def in_blocks(records: Sequence[Record], losses_w: Sequence[Floats], series: int) -> Blocks:
    parts = [_one(*each, series) for each in zip(records, losses_w, strict=True)]
    longest = max(len(part.step_s) for part in parts)

    def stacked(columns: Sequence[Floats]) -> Floats:
        rows = np.arange(longest)
        return np.stack([each[rows.clip(max=len(each) - 1)] for each in columns], axis=1)

    blocks = Blocks(*map(stacked, zip(*parts, strict=True)))
    for n, part in enumerate(parts):
        blocks.step_s[len(part.step_s) :, n] = 0.0
    return blocks


def replayed(
    blocks: Blocks, figures: Mapping[str, Any], entropic_v: Floats, lag_s: Any
) -> tuple[Floats, Floats]:
    """The thermometer's reading and the coolant, as [step, record, variant].

    Each of the model's `figures` is a number or has one for each variant, and `entropic_v` is
    [SOC, variant].
    """
    variants = np.ones(entropic_v.shape[1])
    model = ThermalModel.model_construct(**{name: x * variants for name, x in figures.items()})
    entropic_w = blocks.entropic_a @ entropic_v
    step_s, lost_w, _, ambient_c, cooling, heating, cells_c, coolant_c, given_c = (
        each[..., None] for each in blocks
    )
    step_s = step_s.clip(min=1e-9)
    read_c = cells_c[0] * variants
    state: Any = ThermalState(read_c, np.where(np.isnan(coolant_c[0]), read_c, coolant_c[0]))
    is_given = np.isfinite(given_c)
    any_given = is_given.any()
    # The thermometer follows a temperature that moves steadily over the step.
    lags = step_s / np.maximum(lag_s, 1e-9)
    kept, late = np.exp(-lags), -np.expm1(-lags) / lags
    rows = [(read_c, state.coolant_c)]
    for n in range(1, len(step_s)):
        load: Any = lost_w[n], entropic_w[n], ambient_c[n], cooling[n], heating[n]
        if any_given:
            state = state._replace(coolant_c=np.where(is_given[n], given_c[n], state.coolant_c))
        before_c = state.cells_c
        state = model.step(state, ThermalLoad(*load), step_s[n], np.minimum, np.maximum)
        read_c = state.cells_c + kept[n] * (read_c - before_c)
        read_c -= late[n] * (state.cells_c - before_c)
        rows.append((read_c, state.coolant_c))
    found = np.array(rows)
    return found[:, 0], found[:, 1]


def _one(record: Record, lost_w: Floats, series: int) -> Blocks:
    time_s = record.time_s - record.time_s[0]
    block_s = max(_SHORTEST_STEP_S, time_s[-1] / _MOST_STEPS)
    ends = np.flatnonzero(np.diff(time_s // block_s)) + 1
    switches = np.flatnonzero(np.diff(np.nan_to_num([record.cooling, record.heating])).any(axis=0))
    if len(switches) < _MOST_STEPS / 10:
        ends = np.r_[ends, switches]
    ends = np.unique(np.r_[0, ends, len(time_s) - 1])
    step_s = np.diff(time_s[ends], prepend=0.0)

    def mean(signal: Floats) -> Floats:
        summed = np.cumsum(signal.T * record.step_s, axis=-1)[..., ends]
        return np.asarray((np.diff(summed, prepend=0.0) / step_s.clip(min=1e-9)).T)

    entropic_a = series * record.current_a[:, None] * hat_weights(record.soc, ENTROPIC_SOCS)
    cells_c = np.r_[record.cell_c[0], record.temperature_c[ends[1:]]]
    coolant_c, unknown_c = record.coolant_c[ends], np.full(len(ends), np.nan)
    is_commanded = np.isfinite(record.cooling).any() or np.isfinite(record.heating).any()
    return Blocks(
        step_s,
        mean(np.nan_to_num(lost_w)),
        mean(entropic_a),
        mean(record.ambient_c),
        mean(np.nan_to_num(record.cooling)),
        mean(np.nan_to_num(record.heating)),
        cells_c,
        coolant_c if is_commanded else unknown_c,
        unknown_c if is_commanded else coolant_c,
    )
