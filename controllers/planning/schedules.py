"""The cheapest cooling, heating and derating over drives and charges.

`mpc` plans on the BMS's model, and the optimum on the plant's. A stage of a charge is a step in
SOC and not in time, so that how long it takes follows from the temperature and the derating.
"""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import casadi
import numpy as np

from controllers.planning.ddp import Ddp, passes_of
from controllers.smoothing import smooth_least, smooth_most
from controllers.symbols import Compiler, Floats, named

# Heat rises a little more slowly than the square of the current, since the kinetics give way.
HEAT_EXPONENT = 1.8
_KNOT_BLUR_K2, _PACE_BLUR_SQUARED, _MARGIN_BLUR_K = 0.5, 1e-4, 0.05
_COLD_WH_PER_K_S, _USUAL_COMMAND_W = 1.0, 1000.0
# Going without the reserve for this long costs as much as giving up that much of the margin.
_RESERVE_S = 300.0


class Stages(NamedTuple):
    """Each is an array. The first six are of a reference, which has a pace of 1.

    The heat falls by `fall_per_k` as the cells warm from `reference_c`. The charge map is read
    `read_above_k` above the stage's first temperature. The charger also feeds `cooling_w` and
    `heating_w` at full command. Refusing a share of a drive's heat costs `shed_wh` times that
    share, and `shed_squared_wh` times its square. The margin under the ceiling is `reserve_k` and
    a part that grows by `uncertain_k_s`, and shrinks by what
    more cooling or less heating could make up.
    """

    step_s: Any
    lost_w: Any
    entropic_w: Any
    charge_w: Any
    reference_c: Any
    read_above_k: Any
    fall_per_k: Any
    ceiling_c: Any
    charger_w: Any
    cooling_w: Any
    heating_w: Any
    shed_wh: Any
    shed_squared_wh: Any
    floor_c: Any = -100.0
    reserve_k: Any = 0.0
    uncertain_k_s: Any = 0.0
    cooling_k_s: Any = 0.0
    heating_k_s: Any = 0.0


class Prices(NamedTuple):
    """In Wh. That of being over the ceiling sets in over `blur_k`. `margin_k` is for giving up a
    kelvin of the margin."""

    charging_s: Any
    over_limit_k_s: Any
    blur_k: Any
    margin_k: Any = 0.0


class Dynamics(NamedTuple):
    """`step` maps the state, the commands, the lost and the entropic heat, the seconds and the
    conditions to the next state and the cost in Wh.

    Commands begin with cooling and heating. The first state makes the heat, and that at `limited`
    has the ceiling and sets the charge's limit, which is given at the temperatures `knots_c`.
    """

    step: Any
    limited: int
    knots_c: tuple[float, ...]
    compiler: Compiler


class Problem(NamedTuple):
    """`fastest` is a charge's highest pace at each knot. The bounds are on the `inputs`."""

    start: Floats
    stages: Stages
    conditions: Floats
    fastest: Floats
    prices: Prices
    lowest: Floats
    highest: Floats


class Schedule(NamedTuple):
    """A row for each stage, but `states` has one more. `inputs` are the commands, and then the
    share that is allowed of the drive's load or of the charge's limit."""

    inputs: Floats
    states: Floats
    paces: Floats
    steps_s: Floats
    cost_wh: float


def solve(
    dynamics: Dynamics, problem: Problem, guess: Floats, tolerance_wh: float, most_iterations: int
) -> Schedule:
    """`guess` is of the inputs. The cost is NaN where the solve fails."""
    count = len(guess)
    stages = np.column_stack([np.broadcast_to(each, count) for each in problem.stages])
    slopes = np.diff(problem.fastest) / np.diff(dynamics.knots_c)
    bends, prices = np.diff(slopes, prepend=0, append=0), np.tile(problem.prices, (count, 1))
    found = _solver(dynamics, count).solve(
        np.append(problem.start, 0.0),
        guess,
        (problem.lowest, problem.highest),
        problem.stages.step_s * _USUAL_COMMAND_W / 3600,
        np.column_stack([stages, problem.fastest[:, 0], bends, prices, problem.conditions]),
        tolerance=tolerance_wh,
        most_iterations=most_iterations,
    )
    states = np.vstack([problem.start, found.facts[:, 2:]])
    return Schedule(found.inputs, states, found.facts[:, 0], found.facts[:, 1], found.cost)


@lru_cache(maxsize=4)
def _solver(dynamics: Dynamics, count: int) -> Ddp:
    return Ddp(_passes(dynamics), count, dynamics.compiler)


@cache
def _passes(dynamics: Dynamics) -> Any:
    step = dynamics.step
    before, commands, conditions = (casadi.SX.sym("x", step.size1_in(n)) for n in (0, 1, 5))
    (stage_vector, stage), (price_vector, prices) = named(Stages), named(Prices)
    bends = casadi.SX.sym("bends", len(dynamics.knots_c) + 1)
    margin_k, allowed = casadi.SX.sym("margin_k"), casadi.SX.sym("allowed")
    cooling, heating, charges = commands[0], commands[1], stage.charge_w > 0

    read_c = before[dynamics.limited] + stage.read_above_k
    above_k = smooth_most(read_c - np.array(dynamics.knots_c), 0, _KNOT_BLUR_K2)
    offered_w = stage.charger_w - cooling * stage.cooling_w - heating * stage.heating_w
    by_map = bends[0] + casadi.dot(bends[1:], above_k)
    fastest = smooth_least(by_map, offered_w / (stage.charge_w + 1), _PACE_BLUR_SQUARED)
    pace = allowed * casadi.if_else(charges, casadi.fmax(fastest, 0.01), 1)
    step_s, kept = stage.step_s / casadi.if_else(charges, pace, 1), pace**HEAT_EXPONENT
    lost_w = stage.lost_w * kept * casadi.exp(stage.fall_per_k * (stage.reference_c - before[0]))
    after, cost_wh = step(before, commands, lost_w, stage.entropic_w * pace, step_s, conditions)

    over_k = after[dynamics.limited] - stage.ceiling_c
    spare_k_s = (1 - cooling) * stage.cooling_k_s + heating * stage.heating_k_s
    grown_k = _above(margin_k + (stage.uncertain_k_s * kept - spare_k_s) * step_s, _MARGIN_BLUR_K)
    # The two guard against errors that are independent.
    both_k = casadi.sqrt(stage.reserve_k**2 + grown_k**2 + 1e-9)
    short_k = _above(over_k + stage.reserve_k, prices.blur_k)
    waived_k = _above(over_k + both_k, prices.blur_k) - short_k
    short_k *= stage.step_s / _RESERVE_S
    cost_wh += charges * prices.charging_s * step_s + prices.margin_k * (waived_k + short_k)
    cost_wh += (1 - kept) * (stage.shed_wh + (1 - kept) * stage.shed_squared_wh)
    cost_wh += prices.over_limit_k_s * stage.step_s * _above(over_k, prices.blur_k)
    cost_wh += _COLD_WH_PER_K_S * step_s * _above(stage.floor_c - after[dynamics.limited], 0.3)
    arguments = [
        casadi.vertcat(before, margin_k),
        casadi.vertcat(commands, allowed),
        casadi.vertcat(stage_vector, bends, price_vector, conditions),
    ]
    reached, facts = casadi.vertcat(after, grown_k - waived_k), casadi.vertcat(pace, step_s, after)
    return passes_of(casadi.Function("stage", arguments, [reached, cost_wh, facts]))


def _above(value: Any, blur: Any) -> Any:
    """0 up to 0, and soon after that a straight line with a slope of 1."""
    return casadi.sqrt(casadi.fmax(value, 0) ** 2 + blur**2) - blur
