"""One step of two extended Kalman filters: on the voltage, and then on the temperatures."""

from functools import cache
from typing import Any, NamedTuple

import casadi

from controllers.symbols import clip, named
from controllers.temperature.observer.model import Electrical, Model, Thermal
from controllers.thermal_model import ThermalLoad

# A reading this many standard deviations out counts for less: it may be a glitch.
_SURPRISE = 4.0
_LARGEST_LOG, _LEAST_MISS_V = 2.5, 0.003


class Block(NamedTuple):
    """Means over some seconds, for one cell. A reading with a `weight` of 0 is missing.

    The thermometer was within `half_step_k` of `read_c`, and `read_age_s` before the block's end.
    """

    step_s: float
    cell_v: float
    c_rate: float
    c_rate_squared: float
    power_v_c: float
    cooling: float
    heating: float
    ambient_c: float
    read_c: float
    read_age_s: float
    half_step_k: float
    read_variance: float
    read_weight: float
    coolant_c: float
    coolant_variance: float
    coolant_weight: float


@cache
def filter_step() -> Any:
    """From both states and covariances, how they wander, a block and the parameters, to the next
    states and covariances, the thermometer's surprise and the heat in W.

    Each variance wanders at one rate in time, and at another with the charge that is moved.
    """
    model, (block_symbol, block) = Model(), named(Block)
    (electrical, cell_state), (thermal, state) = named(Electrical), named(Thermal)
    covariances = [casadi.SX.sym("p", x.numel(), x.numel()) for x in (electrical, thermal)]
    wanders = [casadi.SX.sym("q", x.numel(), 2) for x in (electrical, thermal)]
    step_s, c_rate = block.step_s, block.c_rate
    passed = casadi.vertcat(step_s, step_s * casadi.sqrt(block.c_rate_squared) / 3600)

    stepped, *_ = model.discharged(cell_state, c_rate, step_s)
    cell_x, cell_p = _predicted(stepped, electrical, covariances[0], wanders[0] @ passed)
    # Backwards by half a step, to the means over the block.
    middle = model.discharged(cell_state, c_rate, -step_s / 2)[0]
    cell = model.cell(middle, state.cells_c)
    drop_v = cell.resistance(casadi.sqrt(block.c_rate_squared)) * c_rate
    drop_v += cell.fast_v_per_c * middle.fast_c + cell.slow_v_per_c * middle.slow_c
    expected_v = cell.ocv_v - drop_v
    slopes = casadi.jacobian(expected_v, electrical)
    expected_v, drop_v, slopes = casadi.substitute(
        [expected_v, drop_v, slopes], [electrical], [cell_x]
    )
    noise = _LEAST_MISS_V**2 + (model.figures.missed_share * drop_v) ** 2
    cell_x, cell_p = _corrected(cell_x, cell_p, slopes, block.cell_v - expected_v, noise)
    cell_x = _bounded(cell_x, Electrical._fields.index("ohmic"))
    ocv_v, entropic_v = casadi.substitute([cell.ocv_v, cell.entropic_v], [electrical], [cell_x])

    heats_w = (
        model.all_cells_a * each for each in (ocv_v * c_rate - block.power_v_c, entropic_v * c_rate)
    )
    load_symbol, heat = casadi.SX.sym("heat", 2), casadi.vertcat(*heats_w)
    load = ThermalLoad(
        load_symbol[0], load_symbol[1], block.ambient_c, block.cooling, block.heating
    )
    after = model.warmed(state, load, c_rate, step_s)
    back_k = (after.thermometer_c - state.thermometer_c) * block.read_age_s / step_s
    after = after._replace(read_c=after.thermometer_c - back_k)
    x, p = _predicted(after, thermal, covariances[1], wanders[1] @ passed)
    x, p = casadi.substitute([x, p], [load_symbol], [heat])
    surprise_k = block.read_c - Thermal(*casadi.vertsplit(x)).read_c
    slopes = casadi.jacobian(state.read_c, thermal)
    reading = block.read_variance, block.read_weight, block.half_step_k
    x, p = _corrected(x, p, slopes, surprise_k, *reading)
    slopes = casadi.jacobian(state.coolant_c + state.coolant_bias_k, thermal)
    reading_of_coolant = block.coolant_variance, block.coolant_weight
    x, p = _corrected(x, p, slopes, block.coolant_c - slopes @ x, *reading_of_coolant)
    x = _bounded(x, Thermal._fields.index("heat"))
    inputs = [electrical, covariances[0], thermal, covariances[1], *wanders, block_symbol]
    outputs = [cell_x, cell_p, x, p, casadi.vertcat(surprise_k, heat)]
    outputs = [casadi.densify(each) for each in outputs]
    return casadi.Function("observe", [*inputs, model.parameters], outputs, {"cse": True})


def _predicted(after: Any, state: Any, covariance: Any, wander: Any) -> tuple[Any, Any]:
    moved = casadi.vertcat(*after)
    slopes = casadi.jacobian(moved, state)
    return moved, _symmetric(slopes @ _symmetric(covariance) @ slopes.T) + casadi.diag(wander)


def _corrected(
    state: Any,
    covariance: Any,
    slopes: Any,
    surprise: Any,
    noise: Any,
    weight: Any = 1,
    half: Any = 0,
) -> tuple[Any, Any]:
    """A reading that is only known to `half` a step either way truncates the normal distribution.

    The filter then takes on the mean and the variance of what is left.
    """
    shared = covariance @ slopes.T
    deviation = casadi.sqrt(slopes @ shared + noise)
    low, high = (surprise - half) / deviation, (surprise + half) / deviation
    within = (casadi.erf(high / 2**0.5) - casadi.erf(low / 2**0.5)) / 2
    at_low, at_high = (casadi.exp(-(end**2) / 2) / (2 * casadi.pi) ** 0.5 for end in (low, high))
    shift = (at_low - at_high) / casadi.fmax(within, 1e-12)
    shrink = shift**2 + (high * at_high - low * at_low) / casadi.fmax(within, 1e-12)
    # An exact reading, or one far from what was expected, is taken at its nearest end.
    exact, nearest = within < 1e-4, clip(0, low, high)
    heeded = 1 / casadi.fmax(1, casadi.fabs(nearest) / _SURPRISE)
    shift = weight * casadi.if_else(exact, heeded * nearest, shift)
    shrink = weight * casadi.if_else(exact, heeded, clip(shrink, 0, 1))
    gain = shared / deviation
    return state + gain * shift, _symmetric(covariance - (shrink * gain) @ gain.T)


def _symmetric(matrix: Any) -> Any:
    return casadi.triu2symm(casadi.triu(matrix))


def _bounded(state: Any, first: int) -> Any:
    return casadi.vertcat(state[:first], clip(state[first:], -_LARGEST_LOG, _LARGEST_LOG))
