"""The observer's model, as CasADi expressions: the calibration, and slow corrections to it.

The filters and the roll-out share it. It has no branches, so it can be generated as C.
"""

from typing import Any, NamedTuple

import casadi
import numpy as np

from controllers.calibration import RELAXATIONS_S
from controllers.symbols import named, weights_at
from controllers.temperature.observer import pack
from controllers.thermal_model import ThermalLoad, ThermalModel, ThermalState

DRIFT_LASTS_S = 1500.0


class Electrical(NamedTuple):
    """`fast_c` and `slow_c` are the C-rate as each RC pair has followed it.

    `ohmic` and `kinetic` are logarithms of factors. `fast` and `slow` add shares of the ohmic
    resistance.
    """

    soc: Any = 0.0
    fast_c: Any = 0.0
    slow_c: Any = 0.0
    ocv_offset_v: Any = 0.0
    ocv_slope_v: Any = 0.0
    ohmic: Any = 0.0
    fast: Any = 0.0
    slow: Any = 0.0
    kinetic: Any = 0.0


class Thermal(NamedTuple):
    """Temperatures first. `read_c` is the thermometer's mean over a step's readings, and
    `hidden_k` how much hotter the hottest cell is than any that has a thermometer. `cells_c` is
    of the cores, and lies `core_rise_k` above the surfaces.

    `stored_share` adds to the calibration's. From `heat` to `lag`, each is the logarithm of a
    factor on the calibration's figure.
    """

    cells_c: Any = 0.0
    coolant_c: Any = 0.0
    thermometer_c: Any = 0.0
    read_c: Any = 0.0
    stored_j: Any = 0.0
    hidden_k: Any = 0.0
    core_rise_k: Any = 0.0
    ambient_offset_k: Any = 0.0
    coolant_bias_k: Any = 0.0
    entropic_v: Any = 0.0
    drift_k_s: Any = 0.0
    direct_cooling_k_s: Any = 0.0
    stored_share: Any = 0.0
    heat: Any = 0.0
    plate: Any = 0.0
    chiller: Any = 0.0
    heater: Any = 0.0
    air: Any = 0.0
    lag: Any = 0.0

    @property
    def surface_c(self) -> Any:
        return self.cells_c - self.core_rise_k


class Cell(NamedTuple):
    """One cell, at an SOC and a temperature."""

    ocv_v: Any
    entropic_v: Any
    ohmic_v_per_c: Any
    fast_v_per_c: Any
    slow_v_per_c: Any
    kinetic_v: Any

    def resistance(self, rms_c: Any) -> Any:
        """The ohmic and kinetic drop for each C, at currents of this size."""
        ratio = self.ohmic_v_per_c * rms_c / self.kinetic_v + 1e-3
        return self.ohmic_v_per_c * casadi.asinh(ratio) / ratio


class Model:
    """`parameters` is the symbol for what `pack.parameters` gives."""

    def __init__(self) -> None:
        figures, self.figures = named(pack.Figures)
        thermal = casadi.SX.sym("thermal", len(ThermalModel.model_fields))
        tables = [casadi.SX.sym("table", size) for size in pack.TABLE_SIZES]
        self.rated = dict(zip(ThermalModel.model_fields, casadi.vertsplit(thermal), strict=True))
        self.tables = pack.Tables(*tables)
        self.parameters = casadi.vertcat(figures, thermal, *tables)
        # The current through all the cells, for each C.
        self.all_cells_a = self.figures.rated_ah * self.figures.cells_in_series

    def cell(self, state: Electrical, celsius: Any) -> Cell:
        by_soc, by_k = weights_at(state.soc, pack.SOCS), weights_at(celsius, pack.TEMPERATURES_C)
        ocv_v, entropic_v = (casadi.dot(by_soc, table) for table in self.tables[:2])
        ohmic, fast, slow = (casadi.dot(by_k, table) for table in self.tables[2:5])
        factor = casadi.exp(state.ohmic)
        rc = factor * (fast + state.fast * ohmic), factor * (slow + state.slow * ohmic)
        return Cell(
            ocv_v + state.ocv_offset_v,
            entropic_v,
            factor * ohmic,
            *rc,
            self.figures.kinetic_v * casadi.exp(state.kinetic),
        )

    def charge_limit(self, soc: Any, celsius: Any) -> Any:
        table = casadi.reshape(self.tables.charge_c_rate, len(pack.MAP_TEMPERATURES_C), -1)
        by_k = weights_at(celsius, pack.MAP_TEMPERATURES_C)
        c_rate = casadi.dot(by_k, table @ weights_at(soc, pack.MAP_SOCS))
        return (celsius >= self.figures.coldest_charge_c) * c_rate

    def discharged(
        self, state: Electrical, c_rate: Any, step_s: Any
    ) -> tuple[Electrical, Any, Any]:
        """The state after a step, and the means of `fast_c` and `slow_c` over it."""
        used = c_rate * step_s / 3600 * self.figures.rated_ah / self.figures.capacity_ah
        gaps_c = state.fast_c - c_rate, state.slow_c - c_rate
        ends, means = [], []
        for gap_c, tau_s in zip(gaps_c, RELAXATIONS_S, strict=True):
            closed = -casadi.expm1(-step_s / tau_s)
            ends.append(c_rate + gap_c * (1 - closed))
            means.append(c_rate + gap_c * closed * tau_s / step_s)
        offset_v = state.ocv_offset_v - used * state.ocv_slope_v
        after = state._replace(soc=state.soc - used, ocv_offset_v=offset_v)
        return after._replace(fast_c=ends[0], slow_c=ends[1]), means[0], means[1]

    def warmed(self, state: Thermal, load: ThermalLoad, c_rate: Any, step_s: Any) -> Thermal:
        """`read_c` is left as it was."""
        model = corrected(self.rated, state, casadi.exp)
        unexplained_k_s = state.drift_k_s - state.direct_cooling_k_s * load.cooling
        further_w = state.entropic_v * c_rate * self.all_cells_a + unexplained_k_s * model.cells_j_k
        load = load._replace(
            entropic_w=load.entropic_w + further_w,
            ambient_c=load.ambient_c + state.ambient_offset_k,
        )
        before = ThermalState(state.cells_c, state.coolant_c, state.stored_j)
        cells_c, coolant_c, stored_j = after = model.step(
            before, load, step_s, casadi.fmin, casadi.fmax
        )
        rise_k = model.core_rise_k(after, load, casadi.fmin, casadi.fmax)
        surface_c = cells_c - rise_k
        # The thermometer follows a temperature that moves steadily over the step.
        lags = step_s / (self.figures.lag_s * casadi.exp(state.lag))
        behind_k = casadi.exp(-lags) * (state.thermometer_c - state.surface_c)
        behind_k += casadi.expm1(-lags) / lags * (surface_c - state.surface_c)
        sink_w_k = model.flowing_w_k(load, casadi.fmin, casadi.fmax) + model.cells_to_air_w_k
        hidden_j = (
            state.hidden_k * model.cells_j_k + self.figures.hidden_share * load.lost_w * step_s
        )
        moved = casadi.fabs(c_rate) * step_s / 3600
        return state._replace(
            cells_c=cells_c,
            coolant_c=coolant_c,
            thermometer_c=surface_c + behind_k,
            core_rise_k=rise_k,
            stored_j=stored_j,
            hidden_k=hidden_j / (model.cells_j_k + sink_w_k * step_s),
            drift_k_s=state.drift_k_s * casadi.exp(-step_s / DRIFT_LASTS_S),
            entropic_v=state.entropic_v * casadi.exp(-moved / self.figures.entropic_lasts_soc),
        )


def corrected(rated: dict[str, Any], state: Thermal, exp: Any = np.exp) -> ThermalModel:
    """The thermal model, with what has been learnt of its figures."""
    logarithms = {
        "cells_j_k": -state.heat,
        "plate_w_k": state.plate,
        "chiller_w": state.chiller,
        "heater_w": state.heater,
        "cells_to_air_w_k": state.air,
        "coolant_to_air_w_k": state.air,
    }
    changed = {name: rated[name] * exp(each) for name, each in logarithms.items()}
    changed["stored_share"] = rated["stored_share"] + state.stored_share
    return ThermalModel.model_construct(**(rated | changed))
