"""The figures that the observer starts from: a calibration's, or those of a usual cell or pack."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from controllers.calibration import Calibration, OcvTable, ResistanceTable, Tolerances
from controllers.configuration import Configuration
from controllers.protocols import Rating
from controllers.symbols import Floats
from controllers.temperature.observer.tuning import Tuning
from controllers.thermal_model import ThermalModel

SOCS = np.linspace(0, 1, 26)
TEMPERATURES_C = np.linspace(-30, 60, 10)
MAP_SOCS, MAP_TEMPERATURES_C = np.linspace(0, 1, 11), np.linspace(-25, 45, 15)
NO_LIMIT = 1000.0

# A nickel-based cell's OCV, as a share of its nominal voltage.
_USUAL_SOCS = [0.0, 0.04, 0.12, 0.3, 0.5, 0.75, 1.0]
_USUAL_OCVS = np.array([3.0, 3.3, 3.45, 3.58, 3.7, 3.93, 4.18]) / 3.7
# Its resistance at 25 °C, how that falls with each kelvin, and its RC pairs' shares of it.
_USUAL_V_PER_C, _FALL_PER_K, _RC_SHARES = 0.07, 0.025, (0.4, 0.3)
_UNKNOWN = Tolerances(
    capacity=0.1, ocv_v=0.03, resistance=0.6, entropic=1.0, heat_capacity=0.3, cooling=0.7
)


class Figures(NamedTuple):
    """All but the tables and the thermal model. C-rates are of the rated capacity."""

    rated_ah: float
    cells_in_series: float
    rated_w: float
    capacity_ah: float
    lag_s: float
    top_v: float
    discharge_c_rate: float
    min_soc: float
    max_soc: float
    most_c_rate: float
    coldest_charge_c: float
    hidden_share: float
    missed_share: float
    entropic_lasts_soc: float
    kinetic_v: float


class Tables(NamedTuple):
    """On the grids above. The charge map is by SOC and then by temperature."""

    ocv_v: Floats
    entropic_v: Floats
    ohmic_v_per_c: Floats
    fast_v_per_c: Floats
    slow_v_per_c: Floats
    charge_c_rate: Floats


TABLE_SIZES = (
    *[len(SOCS)] * 2,
    *[len(TEMPERATURES_C)] * 3,
    len(MAP_SOCS) * len(MAP_TEMPERATURES_C),
)


def calibration_of(rating: Rating, given: Calibration | None, usual: Tuning) -> Calibration:
    """The given one, completed with a usual battery's figures."""
    if given and given.thermal:
        return given
    bare = rating.cells_in_series == 1
    j_k = usual.j_k_per_ah * rating.capacity_ah * rating.cells_in_series
    # Thermal systems differ far less than the packs that they serve.
    size = min(1.0, j_k / 100_000)
    thermal = ThermalModel(
        cells_j_k=j_k,
        coolant_j_k=1e-3 * j_k if bare else 40_000 * size,
        plate_w_k=j_k if bare else 500 * size,
        still_fraction=0.15,
        cells_to_air_w_k=j_k / usual.air_tau_s,
        coolant_to_air_w_k=0.0 if bare else 8 * size,
        chiller_w=2000 * size,
        min_coolant_c=15.0,
        heater_w=5000 * size,
        max_coolant_c=50.0,
        stored_share=0.0,
        stored_s=usual.stored_s,
    )
    if given:
        wide = _UNKNOWN.model_dump(include={"heat_capacity", "cooling"})
        tolerances = given.tolerances.model_copy(update=wide)
        return given.model_copy(update={"thermal": thermal, "tolerances": tolerances})
    ohmic = _USUAL_V_PER_C * np.exp(_FALL_PER_K * (25 - TEMPERATURES_C))
    return Calibration(
        rating=replace(rating, power_w=_rated_w(rating)),
        capacity_ah=rating.capacity_ah,
        ocv=OcvTable(
            socs=_USUAL_SOCS,
            voltage_v=(_USUAL_OCVS * rating.nominal_voltage_v / rating.cells_in_series).tolist(),
            entropic_v=[0.0] * len(_USUAL_SOCS),
        ),
        resistance=ResistanceTable(
            temperatures_c=TEMPERATURES_C.tolist(),
            ohmic_v_per_c=ohmic.tolist(),
            rc_v_per_c=np.outer(_RC_SHARES, ohmic).tolist(),
        ),
        thermal=thermal,
        tolerances=_UNKNOWN,
    )


def parameters(
    rating: Rating, calibration: Calibration, bms: Configuration, lag_s: float, tuning: Tuning
) -> Floats:
    """The `Figures`, the thermal model's fields and the `Tables`, end to end."""
    assert calibration.thermal
    ocv, resistance, limit = calibration.ocv, calibration.resistance, bms.charge_map
    # The calibration's C-rates are of its own rating, which a log's may only be near.
    scale = rating.capacity_ah / calibration.rating.capacity_ah
    figures: Any = (
        *(rating.capacity_ah, rating.cells_in_series, _rated_w(rating), calibration.capacity_ah),
        lag_s,
        calibration.max_cell_voltage_v or ocv.voltage_v[-1],
        *np.clip((bms.discharge_c_rate, bms.min_soc, bms.max_soc), -NO_LIMIT, NO_LIMIT),
        limit.most_c_rate if limit else NO_LIMIT,
        limit.temperatures_c[0] if limit else -NO_LIMIT,
        bms.hidden_share,
        *(tuning.missed_share, tuning.entropic_lasts_soc, tuning.kinetic_v),
    )
    socs, celsius = np.meshgrid(MAP_SOCS, MAP_TEMPERATURES_C, indexing="ij")
    rates = limit.c_rates(socs, celsius.clip(limit.temperatures_c[0])) if limit else NO_LIMIT + socs
    by_soc = [np.interp(SOCS, ocv.socs, row) for row in (ocv.voltage_v, ocv.entropic_v)]
    by_temperature = [
        scale * np.interp(TEMPERATURES_C, resistance.temperatures_c, row)
        for row in (resistance.ohmic_v_per_c, *resistance.rc_v_per_c)
    ]
    thermal = [*calibration.thermal.model_dump().values()]
    return np.concatenate([Figures(*figures), thermal, *by_soc, *by_temperature, rates.ravel()])


def _rated_w(rating: Rating) -> float:
    """A parked car's log shows no power, and is given that of 1C."""
    return rating.power_w or rating.capacity_ah * rating.nominal_voltage_v
