"""The search for the current that meets a demand, within the limits.

It has no branches, only `Ops.where`, so that the same lines run on numbers and are compiled from
symbols. Truths are combined as numbers: a product is "and", and a sum "or".
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from plant_models.protocols import CurrentWindow, Demand, Limit

LIMITS = (None, *Limit)
CODES = {limit: code for code, limit in enumerate(LIMITS)}
SEARCHING, LAST_RESORT, FOUND, FAILED = range(4)

_LOW, _HIGH = CODES[Limit.LOW_VOLTAGE], CODES[Limit.HIGH_VOLTAGE]
_MOST_TRIALS, _SECANT_TRIALS = 40, 12
_RELATIVE_TOLERANCE = 1e-4


class Ops(NamedTuple):
    where: Callable[[Any, Any, Any], Any]
    least: Callable[[Any, Any], Any]
    most: Callable[[Any, Any], Any]
    sqrt: Callable[[Any], Any]
    size: Callable[[Any], Any]


def _where(test: Any, yes: Any, no: Any) -> Any:
    return yes if test else no


NUMBERS = Ops(_where, min, max, math.sqrt, abs)


class Ask(NamedTuple):
    """A demand and its limits, all as numbers. Limits are named by their `CODES`."""

    power_w: float
    by_current: float
    current_a: float
    discharge_a: float
    discharge_limit: float
    charge_a: float
    charge_limit: float
    min_voltage_v: float
    max_voltage_v: float


def ask_for(demand: Demand, window: CurrentWindow, min_v: float, max_v: float) -> Ask:
    (out_a, out_limit, in_a, in_limit), given_a = window, demand.current_a
    by_current, out_code, in_code = given_a is not None, CODES[out_limit], CODES[in_limit]
    return Ask(
        demand.power_w, by_current, given_a or 0.0, out_a, out_code, in_a, in_code, min_v, max_v
    )


class Search(NamedTuple):
    """`current_a` is the next to try, or the one found. `ohm` is the slope of the voltage."""

    stage: float
    current_a: float
    limit: float
    ohm: float
    trials: float = 0
    below_a: float = -math.inf
    above_a: float = math.inf
    has_last: float = 0
    last_a: float = 0.0
    last_v: float = 0.0


def current_for(ask: Ask, source_v: float, ohm: float, ops: Ops = NUMBERS) -> tuple[float, float]:
    """For a voltage behind a resistance: the current, and the limit that cut it short."""
    where, least, most, sqrt, size = ops
    discriminant = source_v * source_v - 4 * ohm * ask.power_w
    # Otherwise it is more than the source can give at any current.
    can = (discriminant >= 0) * (source_v > 0)
    giving_a = 2 * ask.power_w / (most(source_v, 1e-9) + sqrt(most(discriminant, 0.0)))
    free_a = where(
        ask.by_current, ask.current_a, where(can, giving_a, most(source_v, 0.0) / (2 * ohm))
    )
    is_out = free_a > 0
    is_capped = size(free_a) > where(is_out, ask.discharge_a, ask.charge_a)
    current_a = where(is_capped, where(is_out, ask.discharge_a, 0.0 - ask.charge_a), free_a)
    limit = where(ask.by_current + can, 0, _LOW)
    limit = where(is_capped, where(is_out, ask.discharge_limit, ask.charge_limit), limit)
    voltage_v = source_v - ohm * current_a
    is_low = (current_a > 0) * (voltage_v < ask.min_voltage_v)
    is_high = (current_a < 0) * (voltage_v > ask.max_voltage_v)
    current_a = where(is_low, most(0.0, (source_v - ask.min_voltage_v) / ohm), current_a)
    current_a = where(is_high, least(0.0, (source_v - ask.max_voltage_v) / ohm), current_a)
    return current_a, where(is_low, _LOW, where(is_high, _HIGH, limit))


def begin(ask: Ask, before_a: float, before_v: float, ohm: float, ops: Ops = NUMBERS) -> Search:
    return Search(SEARCHING, *_wanted(ask, before_a, before_v, ohm, ops), ohm)


def refine(
    search: Search, ask: Ask, reached: float, voltage_v: float, rated_ah: float, ops: Ops = NUMBERS
) -> Search:
    """Take in a trial step: a secant, which bisects whenever it would leave its bracket.

    `reached` is false where the cell could not carry the current at all.
    """
    where, least, most, _, size = ops
    tried_a, small_a = search.current_a, 1e-3 * rated_ah
    voltage_v = where(reached, voltage_v, search.last_v + 1)
    is_apart = reached * search.has_last * (size(tried_a - search.last_a) > small_a)
    slope_ohm = (search.last_v - voltage_v) / where(is_apart, tried_a - search.last_a, 1.0)
    ohm = where(is_apart * (slope_ohm > 0), slope_ohm, search.ohm)
    next_a, limit = _wanted(ask, tried_a, voltage_v, ohm, ops)
    halved_a = where(size(tried_a) > small_a, 0.5 * tried_a, 0.0)
    next_a = where(reached, next_a, halved_a)

    # A limit or a given current is met exactly, a power or a voltage closely.
    is_exact = ask.by_current * (next_a == ask.current_a) + (next_a == 0)
    is_exact += (next_a == ask.discharge_a) + (next_a == -ask.charge_a)
    off_a, tolerance_a = size(next_a - tried_a), _RELATIVE_TOLERANCE * (size(tried_a) + small_a)
    is_met = reached * (off_a <= where(is_exact, 0.0, tolerance_a))
    below_a = where(next_a > tried_a, tried_a, search.below_a)
    above_a = where(next_a > tried_a, search.above_a, tried_a)
    is_stalled = (search.trials > _SECANT_TRIALS) * (above_a - below_a < math.inf)
    is_inside = (below_a < next_a) * (next_a < above_a) * (1 - is_stalled)
    next_a = where(is_inside, next_a, 0.5 * (below_a + above_a))

    # An electrode or the electrolyte ran out, and the voltage jumps past its limit.
    # The bracket's end nearer to zero is a current known to ask no more than is allowed.
    gives_up = (above_a - below_a <= tolerance_a) * (tolerance_a < off_a)
    gives_up += (1 - reached) * (tried_a == 0) + (search.trials + 1 >= _MOST_TRIALS)
    next_a = where(gives_up, most(below_a, least(above_a, 0.0)), next_a)
    was_last = search.stage == LAST_RESORT
    stage = where(is_met, FOUND, where(gives_up, LAST_RESORT, SEARCHING))
    # At such an edge a current may solve once and not again, so only a failure at rest is final.
    last_stage = where(reached, FOUND, where(tried_a == 0, FAILED, LAST_RESORT))
    return Search(
        where(was_last, last_stage, stage),
        where(was_last, where(reached, tried_a, halved_a), where(is_met, tried_a, next_a)),
        where(was_last, where(tried_a < 0, _HIGH, _LOW), limit),
        where(was_last, search.ohm, ohm),
        search.trials + 1,
        below_a,
        above_a,
        most(search.has_last, reached),
        where(reached, tried_a, search.last_a),
        where(reached, voltage_v, search.last_v),
    )


def _wanted(ask: Ask, at_a: float, at_v: float, ohm: float, ops: Ops) -> tuple[float, float]:
    # A slope taken across a jump in voltage would put the peak of power behind us.
    ohm = ops.least(ohm, 0.5 * at_v / ops.most(at_a, 1e-9))
    return current_for(ask, at_v + ohm * at_a, ohm, ops)
