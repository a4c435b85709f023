"""The planner's problem, linearised about the last plan."""

from typing import NamedTuple

import numpy as np

from controllers.planning.schedules import Prices, Problem, Schedule, Stages
from controllers.policies.mpc.dynamics import KNOTS_C, SURFACE, Weights
from controllers.policies.mpc.heats import Heats, Reference
from controllers.policies.mpc.horizon import STAGES, Horizon
from controllers.protocols import Observation
from controllers.symbols import Evaluator, Floats
from controllers.temperature.observer.observer import Observer
from controllers.temperature.observer.uncertainty import CHARGE, PREVIEWED, RECENT
from controllers.thermal_supply import Situation, ThermalSupply

_SLOWEST_PACE, _LEAST_C_RATE, _LEAST_REFERENCE_C_RATE = 0.05, 0.02, 0.1
_OVER_LIMIT_WH_PER_K_S, _BLUR_K = 30.0, 0.3
# Slowing a charge is cheap, so it needs less margin. Refusing power on a climb costs a hundred
# times what cooling does, so even rare errors of the preview are worth covering.
_CHARGE_FACTOR, _CLIMB_FACTOR = 0.6, 1.8
# A soaked cabin needs about twice its steady load at first. The sun is not measured.
_PULL_DOWN_S, _SUN_K = 900.0, 4.0
_SPARE_SOC, _RESERVE_GROWS_S, _USUAL_COP = 0.04, 600.0, 3.0


class Aims(NamedTuple):
    """Prices are in Wh. `reserve_k` is kept under the ceiling, and grows by `reserve_growth_k`.

    The margin covers this many `deviations` of the heat, and at most `most_burst_k` for bursts.
    """

    ceiling_c: float
    floor_c: float
    reserve_k: float
    reserve_growth_k: float
    most_burst_k: float
    deviations: float
    charging_s: float
    unmet_wh: float
    cooling_wh: float
    heating_wh: float


class Loading(NamedTuple):
    """By stage. `c_rates` are the reference's in a charge, and otherwise 0. `allowed` has the
    highest C-rate at each knot."""

    steps_s: Floats
    c_rates: Floats
    allowed: Floats
    heats: Heats


def supply_of(observer: Observer) -> ThermalSupply:
    supply = observer.calibration.supply
    alone_w = max(observer.model.chiller_w, 1.0)
    return supply.model_copy(update={"compressor_w": supply.compressor_w or alone_w})


def situation(observer: Observer, time_s: Floats | float, traction_w: Floats | float) -> Situation:
    supply, driving = observer.calibration.supply, np.greater(traction_w, 0)
    ambient_c = observer.ambient_c + observer.state.ambient_offset_k
    steady_w = supply.cabin_w_k * (supply.cabin_c - ambient_c - _SUN_K)
    cabin_w = steady_w * (1 + np.exp((observer.started_s - time_s) / _PULL_DOWN_S))
    return Situation(ambient_c, driving, traction_w, driving * cabin_w)


def loading_of(
    seen: Observation, ahead: Horizon, guess: Schedule, observer: Observer, heats_of: Evaluator
) -> Loading:
    """The guess's paces are the C-rates of its charges, where it has those."""
    rating, charges, knots_c = seen.rating, ahead.charger_c_rate > 0, np.array(KNOTS_C)
    socs, celsius = ((x[1:] + x[:-1]) / 2 for x in (ahead.socs, guess.states[:, 0]))
    allowed = ahead.charger_c_rate[:, None] + 0 * knots_c
    if seen.charge_map:
        read_c, at_socs = np.meshgrid(knots_c - observer.state.hidden_k, socs)
        allowed = np.minimum(allowed, seen.charge_map.c_rates(at_socs, read_c))
    unplanned = [np.interp(c, knots_c, row) for c, row in zip(celsius, allowed, strict=True)]
    c_rates = np.where(guess.paces, guess.paces, unplanned).clip(_LEAST_REFERENCE_C_RATE)
    whole_s = 3600 * observer.calibration.capacity_ah / rating.capacity_ah / c_rates
    steps_s = np.where(charges, np.diff(ahead.socs).clip(1e-5) * whole_s, np.diff(ahead.edges_s))
    c_rates *= charges
    mean_c, squared_c = ahead.mean_c - c_rates, ahead.squared_c + c_rates**2
    nominal_v = np.full(STAGES, rating.nominal_voltage_v / rating.cells_in_series)
    is_power = ~charges & bool(seen.route)
    given = np.transpose(Reference(steps_s, socs, celsius, mean_c, squared_c, nominal_v, is_power))
    heats = Heats(*heats_of(observer.electrical, given, observer.parameters)[1].T)
    heats = heats._replace(entropic_w=heats.entropic_w + observer.unexplained_w(mean_c, steps_s))
    warmed = np.exp(heats.fall_per_k[:, None] * (knots_c - celsius[:, None]))
    allowed = np.minimum(allowed, heats.top_c_rate[:, None] * warmed).clip(_LEAST_C_RATE)
    return Loading(steps_s, c_rates, allowed, heats)


def problem_of(
    seen: Observation,
    ahead: Horizon,
    loading: Loading,
    guess: Schedule,
    observer: Observer,
    aims: Aims,
) -> Problem:
    (steps_s, c_rates, allowed, heats), model = loading, observer.model
    charges, ends_s, supply = c_rates > 0, ahead.edges_s[1:], supply_of(observer)
    one_c_w = seen.rating.capacity_ah * seen.rating.nominal_voltage_v
    now = situation(observer, seen.time_s + ends_s, one_c_w * np.sqrt(ahead.squared_c))

    road, heat_k_s = PREVIEWED if seen.route else RECENT, heats.lost_w.clip(0) / model.cells_j_k
    on_the_road = _CLIMB_FACTOR * road.lasting if seen.route else road.lasting
    lasting = np.where(charges, _CHARGE_FACTOR * CHARGE.lasting, on_the_road)
    burst_k = np.minimum(aims.deviations * road.each_minute * 60 * heat_k_s, aims.most_burst_k)
    reserve_k = aims.reserve_k + aims.reserve_growth_k * (ends_s / _RESERVE_GROWS_S).clip(0, 1)
    # Shaving the peaks sheds the first heat for a quarter as much of the energy.
    shed_wh = ~charges * aims.unmet_wh * now.traction_w.clip(0.1 * one_c_w) * steps_s / 3600 / 4
    spare_w = np.clip(supply.compressor_w + now.cabin_w.clip(max=0), 0, model.chiller_w)
    stages = Stages(
        step_s=steps_s,
        lost_w=heats.lost_w,
        entropic_w=heats.entropic_w,
        charge_w=c_rates * heats.w_per_c,
        reference_c=guess.states[:-1, 0],
        read_above_k=np.diff(guess.states[:, SURFACE]) / 2,
        fall_per_k=heats.fall_per_k,
        ceiling_c=aims.ceiling_c,
        charger_w=ahead.charger_w.clip(max=100 * one_c_w),
        cooling_w=model.chiller_w / _USUAL_COP,
        heating_w=model.heater_w,
        shed_wh=shed_wh,
        shed_squared_wh=2 * shed_wh,
        floor_c=aims.floor_c,
        reserve_k=reserve_k + ~charges * burst_k,
        uncertain_k_s=aims.deviations * lasting * heat_k_s,
        cooling_k_s=spare_w / model.cells_j_k,
        heating_k_s=model.heater_w / model.cells_j_k,
    )

    first = int(charges.argmax())
    on_the_way = np.arange(STAGES) < first
    drawn = on_the_way * min(1.0, aims.charging_s * 3600 / max(stages.charge_w[first], 1.0))
    conditions = (
        *now,
        *Weights(aims.cooling_wh, aims.heating_wh, drawn),
        observer.state.direct_cooling_k_s * model.cells_j_k,
        *model.model_dump().values(),
        *supply.model_dump().values(),
    )
    # Heating must not strand the car before its charger.
    strands = on_the_way & (ahead.socs[first] < max(observer.bms.min_soc, 0) + _SPARE_SOC)
    # Otherwise a command would serve only to run the pump.
    can_cool, can_heat = guess.states[1:, 0] > model.min_coolant_c, model.heater_w > 0
    # A kelvin of margin is priced at the heat that it holds. That is more than a chiller takes and
    # less than derating costs, so margin is bought with cooling alone.
    margin_wh = model.cells_j_k / 3600
    return Problem(
        guess.states[0],
        stages,
        np.column_stack(np.broadcast_arrays(*conditions)),
        allowed / np.where(charges, c_rates, 1.0)[:, None],
        Prices(aims.charging_s, _OVER_LIMIT_WH_PER_K_S, _BLUR_K, margin_wh),
        np.tile([0.0, 0.0, _SLOWEST_PACE], (STAGES, 1)),
        np.column_stack([can_cool, can_heat & ~strands, np.ones(STAGES)]),
    )
