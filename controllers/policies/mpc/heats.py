"""The heat of each stage, and the current that the top voltage allows, by the observer's model."""

from functools import cache
from typing import Any, NamedTuple

import casadi

from controllers.symbols import named
from controllers.temperature.observer.model import Electrical, Model

_WARMER_K = 5.0


class Reference(NamedTuple):
    """A drive's load is of power, and a charge's of current."""

    step_s: Any
    soc: Any
    celsius: Any
    mean_c: Any
    squared_c: Any
    nominal_v: Any
    is_power: Any


class Heats(NamedTuple):
    lost_w: Any
    entropic_w: Any
    fall_per_k: Any
    w_per_c: Any
    top_c_rate: Any


@cache
def stage_heats() -> Any:
    """From the electrical state, a stage's `Reference` and the parameters, to its `Heats`."""
    model = Model()
    (state_vector, state), (given_vector, given) = named(Electrical), named(Reference)
    state = state._replace(soc=given.soc)
    cell, warmer = (model.cell(state, given.celsius + each_k) for each_k in (0, _WARMER_K))
    rms_c = casadi.sqrt(given.squared_c)
    loaded_v = cell.ocv_v - (cell.resistance(rms_c) + cell.fast_v_per_c) * rms_c
    per_volt = 1 + given.is_power * (given.nominal_v / casadi.fmax(loaded_v, cell.ocv_v / 2) - 1)
    mean_c, rms_c = given.mean_c * per_volt, rms_c * per_volt
    after, fast_c, slow_c = model.discharged(state, mean_c, given.step_s)
    polarised_v = cell.fast_v_per_c * fast_c + cell.slow_v_per_c * slow_c
    ohmic = cell.resistance(rms_c)
    drop_v = ohmic * mean_c + polarised_v
    v_per_c = [each.resistance(rms_c) + each.fast_v_per_c + 1e-6 for each in (cell, warmer)]
    room_v = model.figures.top_v + state.ocv_offset_v - cell.ocv_v
    heats = Heats(
        model.all_cells_a * (ohmic * rms_c**2 + mean_c * polarised_v),
        model.all_cells_a * cell.entropic_v * mean_c,
        casadi.log(casadi.fmax(v_per_c[0] / v_per_c[1], 1)) / _WARMER_K,
        model.all_cells_a * (cell.ocv_v - drop_v),
        casadi.fmax(0.05, room_v * rms_c / casadi.fmax(-drop_v, 1e-6)),
    )
    return casadi.Function(
        "heats",
        [state_vector, given_vector, model.parameters],
        [casadi.vertcat(*after), casadi.vertcat(*heats)],
    )
