"""The BMS's thermal model and its supply, as the planner's step."""

from functools import cache, partial
from typing import Any, NamedTuple

import casadi
from pydantic import BaseModel

from controllers.planning.schedules import Dynamics
from controllers.smoothing import smooth_least, smooth_most
from controllers.symbols import Compiler, named
from controllers.temperature.observer.pack import MAP_TEMPERATURES_C
from controllers.thermal_model import ThermalLoad, ThermalModel, ThermalState
from controllers.thermal_supply import Situation, ThermalSupply

# Stored heat is a state in this unit, so that it is about as large as a temperature.
STORED_J = 1e5
# The place of the surface's temperature in the state.
SURFACE = 4
KNOTS_C = tuple(MAP_TEMPERATURES_C)
_DENIED_PRICE = 5.0
# Of each watt moved, so that heat which is free is not moved for nothing.
_LEAST_PRICE = 0.02
_WIDTH_SQUARED = 4e-3


class Weights(NamedTuple):
    """What a Wh of each costs. `drawn` is added while driving: it must be charged again."""

    cooling: Any
    heating: Any
    drawn: Any


@cache
def bms_dynamics(compiler: Compiler) -> Dynamics:
    """Its state is the thermal model's, the drivetrain's temperature and the surface's. Its
    conditions are a `Situation`, the `Weights`, the learnt direct cooling in W, and the figures of
    both models."""
    model_vector, model = _symbolic(ThermalModel)
    supply_vector, supply = _symbolic(ThermalSupply)
    (now_vector, now), (weight_vector, weights) = named(Situation), named(Weights)
    state, commands = casadi.SX.sym("state", 5), casadi.SX.sym("commands", 2)
    lost_w, entropic_w, step_s, direct_w = casadi.vertsplit(casadi.SX.sym("held", 4))
    (cells_c, coolant_c, stored, drivetrain_c, _) = casadi.vertsplit(state)
    cooling, heating = casadi.vertsplit(commands)
    least, most = (partial(f, width_squared=_WIDTH_SQUARED) for f in (smooth_least, smooth_most))

    def of_commands(first: Any, second: Any) -> Any:
        """The two commands are never both on, and a smooth maximum would start the pump."""
        both = casadi.is_equal(first, cooling)
        return cooling + heating if both else most(first, second)

    load = ThermalLoad(lost_w, entropic_w - direct_w * cooling, now.ambient_c, cooling, heating)
    before = ThermalState(cells_c, coolant_c, stored * STORED_J)
    after = model.step(before, load, step_s, least, of_commands)
    surface_c = after.cells_c - model.core_rise_k(after, load, least, of_commands)
    flow = least(1.0, (cooling + heating) / model.full_flow_at)
    asked_w = cooling * model.chiller_w, heating * model.heater_w
    mean_c = 0.3 * coolant_c + 0.7 * after.coolant_c
    bill = supply.bill(asked_w, (mean_c, drivetrain_c), now, step_s, least, most)
    cooling_w = bill.cooling_w + supply.pump_w * flow**3
    cost_w = weights.cooling * cooling_w + weights.heating * bill.heating_w + bill.cabin_w
    cost_w += weights.drawn * (cooling_w + bill.heating_w + bill.cabin_w + lost_w)
    cost_w += _DENIED_PRICE * bill.denied_w + _LEAST_PRICE * sum(asked_w)
    reached = casadi.vertcat(*after[:2], after.stored_j / STORED_J, bill.drivetrain_c, surface_c)
    conditions = casadi.vertcat(now_vector, weight_vector, direct_w, model_vector, supply_vector)
    step = casadi.Function(
        "step",
        [state, commands, lost_w, entropic_w, step_s, conditions],
        [reached, cost_w * step_s / 3600],
    )
    return Dynamics(step, SURFACE, KNOTS_C, compiler)


def _symbolic(kind: type[BaseModel]) -> tuple[Any, Any]:
    vector = casadi.SX.sym(kind.__name__, len(kind.model_fields))
    fields = dict(zip(kind.model_fields, casadi.vertsplit(vector), strict=True))
    return vector, kind.model_construct(**fields)
