"""An equivalent circuit as tables, and how to read one off an electrochemical cell."""

import numpy as np
from pydantic import BaseModel, ConfigDict, PositiveFloat, model_validator

from plant_models.cell.protocol import Cell, CellReading
from plant_models.errors import PlantInputError
from plant_models.settings import Settings

# Slow logs cannot show the lead at a high rate, so it levels off: in discharge, and in charge.
MOST_LEADS = (0.06, -0.2)
_PULSE_S, _RELAXATION_S = 60, 180
_PULSE_C_RATES = (0.7, 0.35, 0.15, 0.05)
_TIME_CONSTANTS_S = (8.0, 80.0)


class Hysteresis(Settings):
    """The rest voltage lies up to `half_gap_v`, [temperature][SOC], above or below its curve.

    It comes within 1/e of the current's own branch once `passing_soc` has flowed. The curve is
    read at the particles' surface, which runs ahead of the SOC by what a steady current moves in
    `lead_h`, [discharge or charge][temperature], and settles over `lead_tau_s`.
    """

    half_gap_v: list[list[PositiveFloat]]
    passing_soc: PositiveFloat
    lead_h: list[list[PositiveFloat]]
    lead_tau_s: PositiveFloat


class CircuitTables(BaseModel):
    """A series resistance and RC pairs. `resistance_ohm` is [element][temperature][SOC].

    Past its `knee_a`, [element][temperature], a voltage grows as Butler-Volmer's does: with the
    inverse hyperbolic sine of the current.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    nominal_capacity_ah: PositiveFloat
    capacity_ah: PositiveFloat
    min_voltage_v: PositiveFloat
    max_voltage_v: PositiveFloat
    heat_capacity_j_k: PositiveFloat
    ocv_soc: list[float]
    ocv_v: list[PositiveFloat]
    entropic_v_k: list[float]
    soc: list[float]
    temperature_c: list[float]
    time_constants_s: list[PositiveFloat]
    resistance_ohm: list[list[list[PositiveFloat]]]
    knee_a: list[list[PositiveFloat]] | None = None
    hysteresis: Hysteresis | None = None

    @property
    def usual_hysteresis_v(self) -> float:
        if self.hysteresis is None:
            return 0.0
        by_warmth_v = np.median(self.hysteresis.half_gap_v, axis=1)
        return float(np.interp(20.0, self.temperature_c, by_warmth_v))

    @model_validator(mode="after")
    def _tables_agree(self) -> "CircuitTables":
        for name in ("ocv_soc", "ocv_v", "soc", "temperature_c"):
            axis = getattr(self, name)
            if len(axis) < 2 or (np.diff(axis) <= 0).any():
                raise ValueError(f"{name} must hold two or more increasing values")
        if not len(self.ocv_soc) == len(self.ocv_v) == len(self.entropic_v_k):
            raise ValueError("ocv_soc, ocv_v and entropic_v_k must be equally long")
        shape = (1 + len(self.time_constants_s), len(self.temperature_c), len(self.soc))
        if np.shape(self.resistance_ohm) != shape:
            raise ValueError(f"resistance_ohm must have the shape {shape}")
        if self.knee_a is not None and np.shape(self.knee_a) != shape[:2]:
            raise ValueError(f"knee_a must have the shape {shape[:2]}")
        if self.hysteresis and np.shape(self.hysteresis.half_gap_v) != shape[1:]:
            raise ValueError(f"hysteresis.half_gap_v must have the shape {shape[1:]}")
        if self.hysteresis and np.shape(self.hysteresis.lead_h) != (2, shape[1]):
            raise ValueError(f"hysteresis.lead_h must have the shape {(2, shape[1])}")
        return self


def tables_from_pulses(cell: Cell) -> CircuitTables:
    """Give the cell a simulated pulse test, and fit two RC pairs at each SOC and temperature."""
    ocv_soc = np.linspace(0, 1, 51)
    cool_v, ocv_v, warm_v = (
        np.array([cell.reset(soc, temperature_c).voltage_v for soc in ocv_soc])
        for temperature_c in (15.0, 25.0, 35.0)
    )
    socs = [0.08, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95]
    temperatures_c = [-10.0, 5.0, 25.0, 40.0, 55.0]
    resistances = [[_fit_pulse(cell, soc, t) for soc in socs] for t in temperatures_c]
    facts = cell.facts
    return CircuitTables(
        nominal_capacity_ah=facts.nominal_capacity_ah,
        capacity_ah=facts.capacity_ah,
        min_voltage_v=facts.min_voltage_v,
        max_voltage_v=facts.max_voltage_v,
        heat_capacity_j_k=facts.heat_capacity_j_k,
        ocv_soc=ocv_soc.tolist(),
        ocv_v=(np.maximum.accumulate(ocv_v) + 1e-6 * ocv_soc).tolist(),
        entropic_v_k=((warm_v - cool_v) / 20).tolist(),
        soc=socs,
        temperature_c=temperatures_c,
        time_constants_s=list(_TIME_CONSTANTS_S),
        resistance_ohm=np.moveaxis(np.array(resistances), -1, 0).tolist(),
    )


def _fit_pulse(cell: Cell, soc: float, temperature_c: float) -> list[float]:
    from scipy.optimize import nnls

    # A cold and nearly empty cell cannot carry the full pulse, so there it gets a gentler one.
    for c_rate in _PULSE_C_RATES:
        pulse_a = c_rate * cell.facts.nominal_capacity_ah
        current_a = np.repeat([pulse_a, 0.0], [_PULSE_S, _RELAXATION_S])
        readings = _respond(cell, soc, temperature_c, current_a.tolist())
        if all(at.voltage_v >= cell.facts.min_voltage_v for at in readings):
            break
    if not np.isfinite(readings).all():
        raise PlantInputError(
            f"plant.model: this cell cannot take a pulse test at {temperature_c} °C, so no "
            "Thevenin model can be derived from it. Use SPM, SPMe or DFN."
        )
    drop_v = [cell.reset(at.soc, temperature_c).voltage_v - at.voltage_v for at in readings]
    time_s = np.arange(1.0, len(current_a) + 1)
    relaxing_s = np.maximum(time_s - _PULSE_S, 0)
    pairs_a = [
        pulse_a * (np.exp(-relaxing_s / tau_s) - np.exp(-time_s / tau_s))
        for tau_s in _TIME_CONSTANTS_S
    ]
    fitted_ohm = nnls(np.column_stack([current_a, *pairs_a]), drop_v)[0]
    return [float(max(ohm, 1e-3 * fitted_ohm.sum())) for ohm in fitted_ohm]


def _respond(
    cell: Cell, soc: float, temperature_c: float, current_a: list[float]
) -> list[CellReading]:
    isothermal_w_k = cell.facts.heat_capacity_j_k
    cell.reset(soc, temperature_c)
    readings = []
    for step_a in current_a:
        readings.append(cell.try_step(step_a, temperature_c, isothermal_w_k, 1.0))
        cell.accept()
    return readings
