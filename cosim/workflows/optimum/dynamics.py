"""The plant's own thermal equations around one mass of cells, as the planner's step."""

from dataclasses import replace
from typing import Any

import casadi

from controllers.planning.schedules import Dynamics
from controllers.smoothing import smooth_least, smooth_most
from controllers.symbols import Compiler
from cosim.foundations.results.kpis import COMFORT_K
from plant_models.cell.kernels.named import symbols
from plant_models.signals import COOLING, COOLING_POWER_W, HEATING, HEATING_POWER_W
from plant_models.thermal.effects.climate_control import CABIN_ERROR_K
from plant_models.thermal.kernel import first_given, shape_key, with_figures
from plant_models.thermal.model import ThermalModel
from plant_models.thermal.network import CELLS, HVAC_POWER_W, PUMP, SURFACE_C

KNOTS_C = tuple(2.5 * n for n in range(-10, 21))
# Each is what a Wh or a K·s costs. `drawn_wh` is added for energy that must be charged again.
PRICES = ("cooling_wh", "heating_wh", "hvac_wh", "discomfort_k_s", "drawn_wh")
# The corners of the equations are rounded by this share of their size, since their units differ.
_ROUNDED = 0.03

_made: dict[tuple[str, Compiler], Dynamics] = {}


def state_names(model: ThermalModel) -> list[str]:
    return [CELLS.name, *(state.name for state in model.states)]


def command_names(model: ThermalModel) -> list[str]:
    return [COOLING.name, HEATING.name, *[PUMP.name] * (PUMP in model.inputs)]


def plant_dynamics(model: ThermalModel, compiler: Compiler) -> Dynamics:
    """Its conditions are those of `first_given`, and then the `PRICES`."""
    if (key := (shape_key(model), compiler)) not in _made:
        names = state_names(model)
        limited = names.index(SURFACE_C.name) if SURFACE_C.name in names else 0
        _made[key] = Dynamics(_step(model), limited, KNOTS_C, compiler)
    return _made[key]


def _step(model: ThermalModel) -> Any:
    states, commands = symbols(state_names(model)), symbols(command_names(model))
    given, prices = symbols(first_given(model, 1.0, 0.0)), symbols(PRICES)
    lost_w, entropic_w, step_s = symbols(["lost_w", "entropic_w", "step_s"]).values()
    model = replace(model, tables=with_figures(model, given))
    net = model.network(given | states | commands, _rounded(smooth_least), _rounded(smooth_most))
    sink = net.sink(step_s)
    ended_c = sink.cells_after_c(net[CELLS], lost_w + entropic_w, given["cells_j_k"], step_s)
    found = net.after(ended_c, step_s) | {CELLS.name: ended_c}
    powers_w = [found.get(s.name, 0.0) for s in (COOLING_POWER_W, HEATING_POWER_W, HVAC_POWER_W)]
    cost_w = sum(prices[name] * each_w for name, each_w in zip(PRICES, powers_w, strict=False))
    cost_w += prices["drawn_wh"] * (sum(powers_w) + lost_w)
    error_k = casadi.fabs(found.get(CABIN_ERROR_K.name, casadi.SX(0)))
    cost_wh = cost_w / 3600 + prices["discomfort_k_s"] * smooth_most(error_k - COMFORT_K, 0, 1e-2)
    state, command, conditions = (
        casadi.vertcat(*each.values()) for each in (states, commands, given | prices)
    )
    return casadi.Function(
        "step",
        [state, command, lost_w, entropic_w, step_s, conditions],
        [casadi.vertcat(*(found[name] for name in states)), cost_wh * step_s],
    )


def _rounded(pick: Any) -> Any:
    return lambda first, second: pick(first, second, (_ROUNDED * (first + second) / 2) ** 2 + 1e-6)
