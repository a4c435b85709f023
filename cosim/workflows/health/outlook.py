"""What the remaining life in a run rests on: a stated use, and whose ageing."""

import math
from typing import Any, NamedTuple

from controllers.averaging import Means
from controllers.configuration import Configuration
from controllers.estimators import Usage
from controllers.health.onboard.drive import DriveHealth, LifeForecast
from controllers.health.onboard.planned_day import DayModel
from controllers.plans import Rule
from controllers.protocols import Health, Rating, Sample
from controllers.temperature.observer.pack import calibration_of
from controllers.temperature.observer.tuning import IN_THE_LOOP
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.scenario.uses import YEAR_DAYS
from cosim.loop.bms.health import HealthMonitor
from cosim.loop.problems import outside_ageing_tests
from cosim.workflows.health.daily_use import NoDayError, use_label
from cosim.workflows.health.planned_year import PlannedYear, plan_year
from cosim.workflows.health.twin import KnownAgeing, known_ageing

# What our own estimators are called beside the user's.
BUILT_IN = "built-in"
# A car that lost this share of its distance was not driving the stated day.
_MOST_BEHIND = 0.5
# With more of the wear outside the law's tests, only the interval is to be believed.
_MOST_UNTESTED = 0.15
_OF_A_FORECAST = (
    *("rul_cycles", "rul_interval_cycles", "rul_days", "rul_years", "rul_km", "extrapolated"),
    *("use", "trip_cost_days", "daily_use"),
)


class Settled(NamedTuple):
    """`health` is `ours` as the user's estimators revise it, whose `labels` are by slot."""

    health: Health
    ours: Health
    labels: dict[str, str]
    life_used: float
    forecast: LifeForecast | None


class LifeOutlook:
    """The BMS's own model of health in a run. Unless it `forecasts`, it only counts the wear."""

    def __init__(self, scenario: Scenario, *, own_pack: bool, forecasts: bool = True) -> None:
        self._scenario, self._own_pack, self._forecasts = scenario, own_pack, forecasts
        self._use = use_label(scenario)

    def start(self, rating: Rating, bms: Configuration) -> None:
        scenario, soh = self._scenario, self._scenario.plant.least_soh
        self._ageing = known_ageing(scenario, built_in=self._own_pack, exact=True)
        self._year: PlannedYear | None = None
        try:
            self._year = plan_year(scenario, rating) if self._forecasts else None
        except NoDayError as error:
            self._no_day = str(error)
        calibration = calibration_of(rating, bms.calibration, IN_THE_LOOP)
        limits_c = scenario.controller.limit_c, scenario.limits.shutdown_c
        model = DayModel(rating, calibration, bms.charge_map, soh, *limits_c)
        days = self._year.days if self._year else ()
        self._model = DriveHealth(self._ageing.model, soh, scenario.life.end_of_life, days, model)

    def observe(self, means: Means, sample: Sample, usual: Rule | None) -> None:
        self._model.day_model.observe(means, sample, usual)

    def update(self, usage: Usage) -> Health:
        return self._model.update(usage)

    def settled(self, monitor: HealthMonitor) -> Settled | None:
        """With all the wear so far: also that of a charge under way, and of part of a minute."""
        if monitor.health is None:
            return None
        (ours, forecast), scenario = self._model.settled(Usage(monitor.unfinished)), self._scenario
        used = (scenario.plant.least_soh - ours.soh) / (1 - scenario.life.end_of_life)
        revised = monitor.slots.as_last_revised(ours)
        return Settled(revised, ours, monitor.slots.labels, used, forecast)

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
        health, year, made, use = settled.health, self._year, settled.forecast, self._use
        found = {"soh": health.soh, "borrowed_ageing": self._ageing.borrowed}
        found |= dict.fromkeys(_OF_A_FORECAST)
        if label := settled.labels.get("rul"):
            known = not math.isnan(health.rul_cycles)
            return found | {
                "borrowed_ageing": None,
                "rul_cycles": health.rul_cycles if known else None,
                "rul_interval_cycles": health.rul_interval_cycles if known else None,
                "assumption": f"Remaining life is as {label} forecasts it.",
            }
        lost = kpis["behind_km"] > _MOST_BEHIND * (kpis["distance_km"] + kpis["behind_km"])
        if year is None or made is None or (lost and not use):
            failure = "the car could not do the drive" if made else "the pack is too hot to start"
            reason = failure if year else self._no_day
            return found | {"assumption": f"There is no remaining life to give: {reason}."}
        days = health.rul_cycles / made.cycles_a_day
        faded = settled.life_used * (1 - self._scenario.life.end_of_life)
        return found | {
            "rul_cycles": health.rul_cycles,
            "rul_interval_cycles": health.rul_interval_cycles,
            "rul_days": days,
            "rul_years": days / YEAR_DAYS,
            "rul_km": days * year.distance_km,
            "extrapolated": made.untested_share > _MOST_UNTESTED,
            "use": use,
            "trip_cost_days": faded / made.fade_a_day,
            "daily_use": {
                "distance_km": year.distance_km,
                "charge_to_soc": year.charge_to_soc,
                "parking_c": year.parking_c,
                "cycles": made.cycles_a_day,
            },
            "assumption": self._assumption(year, made),
        }

    def _assumption(self, year: PlannedYear, made: LifeForecast) -> str:
        kept = (
            f"charging to {100 * year.charge_to_soc:.0f} %, and parking at {year.parking_c:g} °C"
            + f" ± {year.seasonal_k:g} K over the year" * bool(year.seasonal_k)
        )
        said = [
            f"Remaining life is for the use {self._use}: "
            f"{round(YEAR_DAYS * year.distance_km, -2):,.0f} km a year, {kept} (life.use, weather)."
            if self._use
            else f"Remaining life assumes {year.distance_km:.0f} km a day like this drive, {kept} "
            "(life.daily_km, life.daily_charge_to_soc, life.parking_c). For a car's ordinary year "
            "in its place, set life.use = commuter."
        ]
        said += about_the_ageing(self._ageing)
        if tested := self._ageing.tested:
            said += outside_ageing_tests(tested, made.coldest_c, made.hottest_c, made.charge_c_rate)
        return " ".join(said)


def about_the_ageing(ageing: KnownAgeing) -> list[str]:
    if not ageing.borrowed:
        return [ageing.rests_on] if ageing.rests_on else []
    if ageing.own_electrodes:
        how = "whose rates act on this cell's own electrodes"
    else:
        how = "which is not this pack's cell"
    return [f"It borrows the ageing of the {ageing.borrowed}, {how}."]
