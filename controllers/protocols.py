"""What controllers and predictors are given, and what they give back."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Literal, Protocol, Self, runtime_checkable

from controllers.charge_map import ChargeMap
from controllers.ratings import Rating as Rating

HORIZONS_S = (20, 60, 300)
LONGEST_HORIZON_S = 1800


@dataclass(frozen=True, slots=True)
class Command:
    """Each share runs from 0 to 1. `derate` is the fraction of rated power allowed.

    A charge stops at the SOC `charge_level`, and takes `charge_share` of the BMS's current limit.
    The four limits are magnitudes, and those on charging hold for braking too.

    A car runs its coolant pump as the commands need, unless `pump` gives the flow. It delivers
    `cooling` and `heating` in the cheapest way, unless the `mode` is "passive", for the radiator
    and the waste heat alone, or "active", for the compressor and the heater alone.

    The last two hold for the night, in a life. A "late" `night_charge` ends just before the car
    leaves. While the car is plugged in, its pack is cooled above `parked_limit_c`.
    """

    cooling: float = 0.0
    derate: float = 1.0
    heating: float = 0.0
    charge_level: float = 1.0
    charge_share: float = 1.0
    discharge_limit_w: float = math.inf
    charge_limit_w: float = math.inf
    discharge_limit_a: float = math.inf
    charge_limit_a: float = math.inf
    pump: float | None = None
    mode: Literal["auto", "passive", "active"] = "auto"
    night_charge: Literal["at once", "late"] = "at once"
    parked_limit_c: float | None = None


@dataclass(frozen=True, slots=True)
class Sample:
    """One sensor reading, with the command in force over the interval that it ends.

    Positive current discharges. `soc` is the BMS's estimate. What has no sensor is NaN.
    """

    time_s: float
    voltage_v: float
    current_a: float
    temperature_c: float
    command: Command = Command()
    coolant_c: float = math.nan
    ambient_c: float = math.nan
    soc: float = math.nan


@dataclass(frozen=True, slots=True)
class Forecast:
    """Temperatures, and their 90 % intervals where known, keyed by the horizon in seconds.

    `temperature_c` follows the controller's plan, and is what is scored. `warning_c` is the
    highest temperature within each horizon if nothing is done: no cooling, heating or derating.
    `reading` is what a lagging or coarse thermometer will show. A predictor of your own that
    recalls a repeat of the load may give in `without_recall_c` what it would have said without.
    """

    temperature_c: Mapping[int, float]
    interval_c: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    without_recall_c: Mapping[int, float] = field(default_factory=dict)
    reading: "Forecast | None" = None
    warning_c: Mapping[int, float] = field(default_factory=dict)


@dataclass(frozen=True, slots=True, init=False)
class Health:
    """The BMS's estimates. Life is in equivalent full cycles, with a 90 % interval, or else NaN.

    Over a life, the BMS also works out the `recommended_soc` to stop a charge at, which wears the
    pack least in the day's use. `kindest_soc` is another name for that.
    """

    soh: float
    rul_cycles: float
    rul_interval_cycles: tuple[float, float]
    age_cycles: float = 0.0
    kindest_soc: float = 1.0

    def __init__(
        self,
        soh: float,
        rul_cycles: float,
        rul_interval_cycles: tuple[float, float],
        age_cycles: float = 0.0,
        kindest_soc: float = 1.0,
        *,
        recommended_soc: float | None = None,
    ) -> None:
        level = kindest_soc if recommended_soc is None else recommended_soc
        values = soh, rul_cycles, rul_interval_cycles, age_cycles, level
        for each, value in zip(fields(self), values, strict=True):
            object.__setattr__(self, each.name, value)

    @property
    def recommended_soc(self) -> float:
        return self.kindest_soc


@dataclass(frozen=True, slots=True)
class RouteSegment:
    """A part of the route as a navigation system expects it. Charging is negative.

    At a charger, `charge_to_soc` is the target, and `charger_c_rate` and `charger_w` are the most
    that it can give.
    """

    start_s: float
    end_s: float
    mean_power_w: float
    rms_power_w: float
    charge_to_soc: float | None = None
    charger_c_rate: float = 0.0
    charger_w: float = math.inf

    def __deepcopy__(self, memo: object) -> Self:
        """A route stays the same object until it is planned afresh, through a snapshot too."""
        return self


Stretch = RouteSegment


@dataclass(frozen=True, slots=True)
class Observation:
    """All that a controller knows: the newest readings and forecast, and its own last command.

    `route` is empty unless the scenario sets `controller.preview`. `soc` is the BMS's estimate,
    and `charge_map.c_rate(soc, temperature_c)` is the limit that it holds a charge to. `forecast`
    is None at first. What has no sensor is NaN.
    """

    time_s: float
    voltage_v: float
    current_a: float
    temperature_c: float
    last_command: Command
    forecast: Forecast | None
    rating: Rating
    limit_c: float
    health: Health | None = None
    life_target_cycles: float | None = None
    route: Sequence[RouteSegment] = ()
    soc: float = math.nan
    charge_map: ChargeMap | None = None
    coolant_c: float = math.nan
    ambient_c: float = math.nan


@runtime_checkable
class Controller(Protocol):
    """It may also have `plan(seen)`, which tells the forecast what it intends."""

    def decide(self, seen: Observation) -> Command:
        """Return the command to hold until the next call."""


@runtime_checkable
class Predictor(Protocol):
    """A forecaster of the cells' temperature.

    Four more methods are called if they are there. `configure(bms)` gives what the BMS knows of its
    pack, `set_horizons(horizons_s)` the horizons that are wanted, `preview(route)` each new
    estimate of the route ahead, and `follow(plan)` what the controller intends.
    """

    def start(self, rating: Rating) -> None:
        """Forget any earlier record and begin a new one."""

    def observe(self, sample: Sample) -> None:
        """Take in a reading. Times increase, but need not be evenly spaced."""

    def forecast(self) -> Forecast | None:
        """Forecast from the newest reading's time, or return None while history is too short."""
