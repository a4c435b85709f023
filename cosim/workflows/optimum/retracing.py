"""The heat with which the plant's thermal equations retrace a run."""

from typing import Any, NamedTuple

import casadi
import numpy as np
from scipy.optimize import minimize_scalar

from controllers.planning.schedules import Dynamics
from cosim.foundations.files.records import Floats
from cosim.foundations.scenario.scenario import Scenario, thermal_model_of
from cosim.workflows.optimum.blocks import Blocks
from cosim.workflows.optimum.dynamics import PRICES, command_names, state_names
from plant_models.signals import AMBIENT_C
from plant_models.thermal.effects.cabin import CABIN_GAIN_W, OCCUPIED, SOLAR_W_M2
from plant_models.thermal.effects.drivetrain import DRIVETRAIN_HEAT_W, DRIVETRAIN_LOSS_W
from plant_models.thermal.kernel import first_given
from plant_models.thermal.network import CORE_C, PUMP_MANUAL, VEHICLE_SPEED_KMH

_KILOWATT = 1000.0


class Retraced(NamedTuple):
    """A row for each block, and `states` has one more."""

    heat_w: Floats
    states: Floats
    commands: Floats
    conditions: Floats


def fall_per_k(celsius: Floats) -> Floats:
    """A warmer cell has less resistance. An error here costs little, since runs correct it."""
    return np.interp(celsius, (0.0, 35.0), (0.025, 0.012))


def retrace(scenario: Scenario, dynamics: Dynamics, run: Blocks, cells_j_k: float) -> Retraced:
    model, means = thermal_model_of(scenario), run.means
    given = first_given(model, cells_j_k, 0.0) | {AMBIENT_C.name: means["ambient_c"]}
    known: dict[str, Any] = {
        VEHICLE_SPEED_KMH.name: means["speed_kmh"],
        DRIVETRAIN_LOSS_W.name: means.get(DRIVETRAIN_HEAT_W.name),
        PUMP_MANUAL.name: 1.0,
    }
    if cabin := scenario.cabin:
        known[OCCUPIED.name] = occupied = np.maximum(means["drives"], cabin.occupied_when_parked)
        sun_w = means[CABIN_GAIN_W.name] - occupied * cabin.occupants_w
        known[SOLAR_W_M2.name] = sun_w / (cabin.solar_area_m2 or 1.0)
    given |= {signal.name: known[signal.name] for signal in model.inputs if signal.name in known}
    drawn_wh = _drawn_wh(run, scenario.cost.charging_s)
    prices = [getattr(scenario.cost, name) for name in PRICES[:-1]]
    conditions = np.column_stack(np.broadcast_arrays(*given.values(), *prices, drawn_wh))
    commands = means[command_names(model)].to_numpy()

    cells_c = run.edges.get(CORE_C.name, run.edges["temperature_c"]).to_numpy()
    start = {state_names(model)[0]: cells_c[0]} | model.start(cells_c[0])
    step = dynamics.step
    before, held, now = (casadi.SX.sym("x", step.size1_in(n)) for n in (0, 1, 5))
    step_s, ended_c = casadi.SX.sym("step_s"), casadi.SX.sym("ended_c")
    cold_c, warm_c = (step(before, held, w, 0, step_s, now)[0][0] for w in (0.0, _KILOWATT))
    heat_w = _KILOWATT * (ended_c - cold_c) / (warm_c - cold_c)
    reached = step(before, held, heat_w, 0, step_s, now)[0]
    follow = casadi.Function("follow", [before, held, now, step_s, ended_c], [reached, heat_w])
    first = [*start.values()]
    states, heats_w = follow.mapaccum(len(means))(
        first, commands.T, conditions.T, run.steps_s[None], cells_c[None, 1:]
    )
    return Retraced(
        heats_w.full().ravel(), np.vstack([first, states.full().T]), commands, conditions
    )


def fitted_j_k(scenario: Scenario, dynamics: Dynamics, first: Blocks, second: Blocks) -> float:
    """The heat capacity at which two runs make the same heat, until they part at a charger."""
    count = min(np.append(run.phases, 1).argmax() for run in (first, second))
    first_c, second_c = (run.edges["temperature_c"].to_numpy()[:count] for run in (first, second))
    less = np.exp(fall_per_k(first_c) * (first_c - second_c))

    def mismatch_k2(log_j_k: float) -> float:
        j_k = float(np.exp(log_j_k))
        first_w, second_w = (retrace(scenario, dynamics, run, j_k)[0] for run in (first, second))
        return float(np.sum(np.cumsum((first_w[:count] * less - second_w[:count]) / j_k) ** 2))

    return float(
        np.exp(minimize_scalar(mismatch_k2, bounds=(8.0, 16.0), options={"xatol": 0.01}).x)
    )


def _drawn_wh(run: Blocks, charging_s_wh: float) -> Floats:
    """What a Wh costs that is drawn on the way to a charger, which then takes longer."""
    charge_w = -run.means["power_w"].where(run.means["charges"] > 0)
    first_w = charge_w.groupby(run.phases).transform("first").bfill()
    price = (charging_s_wh * 3600 / first_w.clip(lower=_KILOWATT)).clip(upper=3.0)
    return np.asarray(price.where(charge_w.isna()).fillna(0.0))
