"""What a controller intends to do, which a forecast then follows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from controllers.protocols import Command

# A rule that reads the warning derates on that of this horizon, and cools on the highest.
DERATE_LEAD_S = 20
_NEVER_C = 1000.0


class Rule(NamedTuple):
    """Commands that depend on the temperature, for a controller that cannot tell them in advance.

    `cooling` and `heating` are the least that it will command, and `derate` the most. Each
    hysteresis holds while its actuator is on. It reads the thermometer, or else the forecast's
    warning. If it `keeps_cooling`, that is not eased until it stops.
    Before `preheat_at_s`, the threshold `preheat_c` is lower by `preheat_k_per_s`.
    """

    cooling: float = 0.0
    heating: float = 0.0
    derate: float = 1.0
    charge_level: float = 1.0
    charge_share: float = 1.0
    reads_warning: float = False
    cool_above_c: float = _NEVER_C
    cool_band_k: float = 1.0
    least_cooling: float = 1.0
    cool_hysteresis_k: float = 0.0
    keeps_cooling: float = False
    derate_above_c: float = _NEVER_C
    derate_band_k: float = 1.0
    min_derate: float = 0.0
    heat_below_c: float = -_NEVER_C
    heat_hysteresis_k: float = 0.0
    preheat_c: float = -_NEVER_C
    preheat_at_s: float = 0.0
    preheat_k_per_s: float = 0.0
    preheat_hysteresis_k: float = 0.0
    preheat_level: float = 1.0
    discharge_limit_w: float = math.inf
    charge_limit_w: float = math.inf
    discharge_limit_a: float = math.inf
    charge_limit_a: float = math.inf

    @classmethod
    def holding(cls, command: Command) -> "Rule":
        return cls(**{name: getattr(command, name) for name in _COMMANDED})


_COMMANDED = [name for name in Command.__slots__ if name in Rule._fields]

# Each entry holds from its time, on the run's clock, until the next one's.
Plan = Sequence[tuple[float, Command | Rule]]
