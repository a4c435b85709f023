"""What the remaining life in a run rests on: a stated day, and whose ageing."""

from typing import Any

from controllers.health.onboard.drive import DriveMonitor
from controllers.protocols import Rating
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.problems import outside_ageing_tests
from cosim.workflows.health.daily_use import NoDayError, StatedDay, state_day
from cosim.workflows.health.twin import known_ageing

# A car that lost this share of its distance was not driving the stated day.
_MOST_BEHIND = 0.5


class LifeOutlook:
    """`monitor` runs in the loop. `built_in` is false for an FMU or the user's own plant."""

    def __init__(self, scenario: Scenario, rating: Rating, *, built_in: bool) -> None:
        self._ageing = known_ageing(scenario, built_in=built_in, exact=True)
        self._day: StatedDay | None = None
        try:
            self._day = state_day(scenario, rating)
        except NoDayError as error:
            self._no_day = str(error)
        self.monitor = DriveMonitor(
            self._ageing.model,
            rating,
            scenario.plant.least_soh,
            scenario.life.end_of_life,
            self._day.use if self._day else None,
        )

    def summary(self, kpis: dict[str, float]) -> dict[str, Any] | None:
        """The `health` of a run's summary."""
        health, day = self.monitor.health, self._day
        if health is None:
            return None
        found = {"soh": health.soh, "borrowed_ageing": self._ageing.borrowed}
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
            c_rate = -min(spell.c_rate for spell in day.use.spells)
            extremes_c = parking_c - swing_k, parking_c + swing_k
            said += outside_ageing_tests(ageing.tested, *extremes_c, c_rate)
        return " ".join(said)
