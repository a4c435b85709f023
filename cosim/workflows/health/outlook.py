"""What the remaining life in a run rests on: a stated day, and whose ageing."""

import math
from typing import Any, NamedTuple

from controllers.estimators import Usage
from controllers.health.onboard.drive import DriveHealth
from controllers.protocols import Health, Rating
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.bms.health import HealthMonitor
from cosim.loop.problems import outside_ageing_tests
from cosim.workflows.health.daily_use import NoDayError, StatedDay, state_day
from cosim.workflows.health.twin import known_ageing

# What our own estimators are called beside the user's.
BUILT_IN = "built-in"
# A car that lost this share of its distance was not driving the stated day.
_MOST_BEHIND = 0.5


class Settled(NamedTuple):
    """`health` is `ours` as the user's estimators revise it, whose `labels` are by slot."""

    health: Health
    ours: Health
    labels: dict[str, str]
    life_used: float


class LifeOutlook:
    """The BMS's own model of health in a run. Unless it `forecasts`, it only counts the wear."""

    def __init__(self, scenario: Scenario, *, own_pack: bool, forecasts: bool = True) -> None:
        self._scenario, self._own_pack, self._forecasts = scenario, own_pack, forecasts

    def start(self, rating: Rating) -> None:
        scenario = self._scenario
        self._ageing = known_ageing(scenario, built_in=self._own_pack, exact=True)
        self._day: StatedDay | None = None
        try:
            self._day = state_day(scenario, rating) if self._forecasts else None
        except NoDayError as error:
            self._no_day = str(error)
        self._model = DriveHealth(
            self._ageing.model,
            scenario.plant.least_soh,
            scenario.life.end_of_life,
            self._day.use if self._day else None,
        )

    def update(self, usage: Usage) -> Health:
        return self._model.update(usage)

    def settled(self, monitor: HealthMonitor) -> Settled | None:
        """With all the wear so far: also that of a charge under way, and of part of a minute."""
        if monitor.health is None:
            return None
        ours, scenario = self._model.settled(Usage(monitor.unfinished)), self._scenario
        used = (scenario.plant.least_soh - ours.soh) / (1 - scenario.life.end_of_life)
        return Settled(monitor.slots.as_last_revised(ours), ours, monitor.slots.labels, used)

    def side_by_side(self, settled: Settled | None) -> dict[str, Any]:
        """The last estimates of the user's estimators, and ours. One drive cannot judge them."""
        if settled is None:
            return {}
        return {
            slot: {
                name: {key: getattr(health, key)}
                for name, health in ((label, settled.health), (BUILT_IN, settled.ours))
            }
            for slot, label in settled.labels.items()
            for key in ["soh" if slot == "soh" else "rul_cycles"]
        }

    def summary(self, settled: Settled | None, kpis: dict[str, float]) -> dict[str, Any] | None:
        """The `health` of a run's summary."""
        if settled is None:
            return None
        health, day = settled.health, self._day
        found = {"soh": health.soh, "borrowed_ageing": self._ageing.borrowed}
        if label := settled.labels.get("rul"):
            known = not math.isnan(health.rul_cycles)
            return found | {
                "borrowed_ageing": None,
                "rul_cycles": health.rul_cycles if known else None,
                "rul_interval_cycles": health.rul_interval_cycles if known else None,
                "rul_days": None,
                "daily_use": None,
                "assumption": f"Remaining life is as {label} forecasts it.",
            }
        lost = kpis["behind_km"] > _MOST_BEHIND * (kpis["distance_km"] + kpis["behind_km"])
        if day is None or lost:
            reason = "the car could not do the drive" if lost else self._no_day
            undefined = dict.fromkeys(("rul_cycles", "rul_days", "daily_use"))
            assumption = f"There is no remaining life to give: {reason}."
            return found | undefined | {"rul_interval_cycles": None, "assumption": assumption}
        return found | {
            "rul_cycles": health.rul_cycles,
            "rul_interval_cycles": health.rul_interval_cycles,
            "rul_days": health.rul_cycles / day.use.cycles,
            "daily_use": {
                "distance_km": day.distance_km,
                "charge_to_soc": day.charge_to_soc,
                "parking_c": day.use.parking_c,
                "cycles": day.use.cycles,
            },
            "assumption": self._assumption(day),
        }

    def _assumption(self, day: StatedDay) -> str:
        ageing, parking_c, swing_k = self._ageing, day.use.parking_c, day.use.seasonal_k
        said = [
            f"Remaining life assumes {day.distance_km:.0f} km a day like this drive, charging to "
            f"{100 * day.charge_to_soc:.0f} %, and parking at {parking_c:g} °C"
            + f" ± {swing_k:g} K over the year" * bool(swing_k)
            + " (life.daily_km, life.daily_charge_to_soc, life.parking_c)."
        ]
        if ageing.borrowed:
            said.append(
                f"It borrows the ageing of the {ageing.borrowed}, "
                + (
                    "whose rates act on this cell's own electrodes."
                    if ageing.own_electrodes
                    else "which is not this pack's cell."
                )
            )
        if ageing.tested:
            c_rate = -min(interval.c_rate for interval in day.use.intervals)
            extremes_c = parking_c - swing_k, parking_c + swing_k
            said += outside_ageing_tests(ageing.tested, *extremes_c, c_rate)
        return " ".join(said)
