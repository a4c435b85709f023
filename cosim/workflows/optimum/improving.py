"""From a run to a cheaper schedule, by one solve about it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from controllers.configuration import Configuration
from controllers.planning.schedules import HEAT_EXPONENT, Dynamics, Prices, Problem, Stages, solve
from controllers.protocols import Command
from cosim.foundations.files.records import Floats
from cosim.foundations.scenario.scenario import Scenario
from cosim.workflows.optimum.blocks import MOST_SHED, Blocks, Shedding
from cosim.workflows.optimum.retracing import fall_per_k, retrace

_CLEARANCE_K, _BLURS_K = 0.01, (0.2, 0.02)
_TOLERANCE_WH, _MOST_ITERATIONS, _LEAST_COMMAND = 0.02, 80, 0.004
# A charge's blocks lengthen as it slows, and the equations are stable only for short ones.
_SLOWEST_CHARGE = 0.5
_USUAL_COP, _NO_LIMIT = 3.0, 1000.0


def improved(
    scenario: Scenario,
    dynamics: Dynamics,
    rows: pd.DataFrame,
    run: Blocks,
    cells_j_k: float,
    bms: Configuration,
    rating: Mapping[str, float],
) -> list[Command]:
    """A command for each of the run's blocks."""
    means, cost, rated_w = run.means, scenario.cost, rating["power_w"]
    heat_w, states, commands, conditions = retrace(scenario, dynamics, run, cells_j_k)
    shedding, charges = Shedding.of(rows, run, rated_w, cost), means["charges"].to_numpy() > 0
    current_a, limited_c = means["current_a"].to_numpy(), states[:, dynamics.limited]
    entropic_w = 0 * heat_w
    if bms.calibration:
        ocv = bms.calibration.ocv
        entropic_v = np.interp(means["bms_soc"], ocv.socs, ocv.entropic_v)
        entropic_w = charges * entropic_v * current_a * rating["cells_in_series"]
    kept = np.where(charges, 1.0, shedding.kept_now)
    read_c = means["measured_temperature_c"].fillna(means["temperature_c"]).to_numpy()
    charge_w = charges * np.maximum(-means["power_w"].to_numpy(), 1.0)
    fastest, charger_w, allowed = _charge_limits(scenario, dynamics, run, read_c, bms, rating)
    peak_k = np.maximum(run.peak_k, np.append(run.peak_k[1:], 0.0)) + _CLEARANCE_K
    hotter_k = run.edges["temperature_c"].to_numpy()[1:] - limited_c[1:]
    stages = Stages(
        step_s=run.steps_s,
        lost_w=(heat_w - entropic_w) / kept,
        entropic_w=entropic_w,
        charge_w=charge_w,
        reference_c=states[:-1, 0],
        read_above_k=read_c - limited_c[:-1],
        fall_per_k=fall_per_k(states[:-1, 0]),
        ceiling_c=scenario.controller.limit_c - peak_k - hotter_k,
        charger_w=charger_w,
        cooling_w=scenario.cooling.chiller_w / _USUAL_COP,
        heating_w=scenario.cooling.heater_w,
        shed_wh=shedding.linear_wh * ~charges,
        shed_squared_wh=shedding.squared_wh * ~charges,
    )
    inputs = np.column_stack([commands, np.where(charges, allowed, kept ** (1 / HEAT_EXPONENT))])
    lowest, highest = 0 * inputs, 1 + 0 * inputs
    lowest[:, -1] = np.where(
        charges, _SLOWEST_CHARGE * allowed, (1 - MOST_SHED) ** (1 / HEAT_EXPONENT)
    )
    for blur_k in _BLURS_K:
        prices = Prices(cost.charging_s, cost.over_limit_k_s, blur_k)
        problem = Problem(states[0], stages, conditions, fastest, prices, lowest, highest)
        found = solve(dynamics, problem, inputs, _TOLERANCE_WH, _MOST_ITERATIONS)
        inputs = found.inputs
    cooling, heating, *pump, allowed = (inputs * (inputs > _LEAST_COMMAND)).T.tolist()
    derates = np.where(charges, 1.0, shedding.derates(inputs[:, -1] ** HEAT_EXPONENT, rated_w))
    limits_a = np.where(charges & (np.array(allowed) < 0.995), -current_a * found.paces, np.inf)
    pumps = pump[0] if pump else [None] * len(cooling)
    return [
        Command(cool, derate, heat, charge_limit_a=limit_a, pump=flow)
        for cool, derate, heat, limit_a, flow in zip(
            cooling, derates.tolist(), heating, limits_a.tolist(), pumps, strict=True
        )
    ]


def _charge_limits(
    scenario: Scenario,
    dynamics: Dynamics,
    run: Blocks,
    read_c: Floats,
    bms: Configuration,
    rating: Mapping[str, float],
) -> tuple[Floats, Floats, Floats]:
    """Each block's highest pace at each knot, its charger's power, and the share that the run took.

    Where no command held the charge back, the limit is scaled to what the run showed.
    """
    means, knots_c, rated_ah = run.means, np.array(dynamics.knots_c), rating["capacity_ah"]
    charges = means["charges"].to_numpy() > 0
    legs = [leg for leg in scenario.drive.legs if leg.charge_to_soc for _ in range(leg.repeat)]
    # A charge to an SOC that the pack already has never begins.
    offers, waiting = np.full((len(means), 2), _NO_LIMIT), iter(legs)
    for phase in np.unique(run.phases[charges]):
        soc = run.starts[run.phases == phase][0]
        if leg := next((each for each in waiting if (each.charge_to_soc or 0) > soc), None):
            offers[run.phases == phase] = leg.charger_c_rate(rated_ah), leg.charger_w
    c_rates = np.maximum(-means["current_a"].to_numpy() / rated_ah, 1e-3)
    allowed = offers[:, :1] + 0 * knots_c
    if bms.charge_map:
        grid = np.meshgrid(knots_c, means["bms_soc"].to_numpy())
        allowed = np.minimum(allowed, bms.charge_map.c_rates(*grid[::-1]))
    fastest = np.maximum(allowed, 0.01) / c_rates[:, None]
    by_map = np.array([np.interp(c, knots_c, row) for c, row in zip(read_c, fastest, strict=True)])
    power_w = np.maximum(-means["power_w"].to_numpy(), 1.0)
    thermal_w = (means["cooling_power_w"] + means["heating_power_w"]).to_numpy()
    by_charger = (offers[:, 1] - thermal_w) / power_w
    held = means["derate"].to_numpy() < 0.999
    by_neither = ~held & (np.minimum(by_map, by_charger) > 1.05)
    # Then the top voltage set the current, and that eases as the resistance falls.
    by_voltage = np.exp(fall_per_k(read_c)[:, None] * (knots_c - read_c[:, None]))
    fastest = np.where(by_neither[:, None], np.minimum(fastest, by_voltage), fastest)
    by_the_map = ~held & ~by_neither & (by_map < by_charger)
    fastest /= np.where(by_the_map, by_map, 1.0)[:, None]
    shares = np.where(held, 1 / np.minimum(by_map, by_charger).clip(1.0), 1.0)
    return np.where(charges[:, None], fastest, 1.0), offers[:, 1].clip(max=1e8), shares
