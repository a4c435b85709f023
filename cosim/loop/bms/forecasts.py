"""The temperature predictors in the loop. The first acts, and the rest run in shadow."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from controllers.configuration import Configuration
from controllers.plans import Plan
from controllers.protocols import Forecast, Predictor, Rating, RouteSegment, Sample
from controllers.route import planned_at_s
from controllers.supervisor.supervisor import Supervisor
from controllers.temperature.intervals import WithIntervals
from controllers.temperature.observer.predictor import ObserverPredictor
from controllers.temperature.persistence import Persistence
from cosim.foundations.errors import ComponentError
from cosim.foundations.results.columns import forecast_columns, forecast_values, warning_column
from cosim.foundations.scenario.keys import TICKS_PER_S
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.user_classes import describe
from cosim.loop.faults import FaultyPredictor
from cosim.loop.guards import FAILURES, guarded
from cosim.loop.part import Part
from cosim.loop.signals import BMS_SOC, FORECAST, PLAN, ROUTE, SAMPLE
from plant_models.signals import Kind, Signal

_MEANINGS = (
    "Forecast of the temperature that many seconds later; empty where none was made",
    "Lower end of its 90 % interval",
    "Upper end of that",
    "The forecast without recall, while a predictor is recalling a repeated load",
)


def forecast_signals(horizon_s: int, shadow: str | None = None) -> list[Signal]:
    names = forecast_columns(horizon_s, shadow)
    return [Signal(n, "degC", m, Kind.ESTIMATE) for n, m in zip(names, _MEANINGS, strict=True)]


class Predictors(Part):
    """Gives each predictor the readings."""

    inputs, in_bms = (SAMPLE, BMS_SOC, ROUTE), True

    def __init__(
        self, scenario: Scenario, predictors: Mapping[str, Predictor], period_s: float
    ) -> None:
        self.labels, self._bare = list(predictors), list(predictors.values())
        self.horizons_s, self.period_s = scenario.predictor.horizons_s, period_s
        self._forecast_s = scenario.periods.predictor / TICKS_PER_S
        self._wrapped = [WithIntervals(bare) for bare in self._bare]
        if scenario.faults:
            self._wrapped[0] = WithIntervals(FaultyPredictor(self._bare[0], scenario.faults))
        self._route: Sequence[RouteSegment] = ()
        self._planned_at_s = planned_at_s(())
        self.compiles = {*map(type, self._bare)} <= {ObserverPredictor, Persistence}
        self.compiles &= not scenario.faults
        self._whole, self._out_of_reach = False, dict[str, str]()

    def start(self, rating: Rating, bms: Configuration, supervisor: Supervisor | None) -> None:
        self._rating, self._bms, self._supervisor = rating, bms, supervisor
        self.held = (*self._bare, *filter(None, [supervisor]))
        for number in range(len(self._bare)):
            self._start(number)

    def step(
        self, time_s: float, read: Sample, soc: float, route: Sequence[RouteSegment]
    ) -> tuple[()]:
        self._whole = not math.isnan(read.voltage_v + read.current_a + read.temperature_c)
        self._preview(route)
        if self._whole:
            readings = read.voltage_v, read.current_a, read.temperature_c
            sample = Sample(time_s, *readings, read.command, read.coolant_c, read.ambient_c, soc)
            for number, predictor in enumerate(self._wrapped):
                try:
                    predictor.observe(sample)
                except FAILURES as error:
                    self._raised(time_s, number, error)
        return ()

    def forecast(
        self, time_s: float, route: Sequence[RouteSegment], plan: Plan
    ) -> list[Forecast | None]:
        self._preview(route)
        return [self._forecast_of(number, time_s, plan) for number, _ in enumerate(self._bare)]

    @property
    def warnings(self) -> Sequence[str]:
        return [
            f"{label}: {warning}"
            for label, bare in zip(self.labels, self._bare, strict=True)
            for warning in getattr(bare, "warnings", ())
        ] + [*self._out_of_reach.values()]

    def _note_other_horizons(self, label: str, forecast: Forecast) -> None:
        others = ",".join(map(str, sorted(forecast.temperature_c.keys() - self.horizons_s)))
        self._out_of_reach[label] = (
            f"{label}: its forecasts for {others} s ahead were neither recorded nor scored. "
            f"Add --set predictor.horizons_s={others}."
        )

    def _start(self, number: int) -> None:
        bare = self._bare[number]
        self._tell(number, "configure", self._bms)
        self._tell(
            number, "set_horizons" if hasattr(bare, "set_horizons") else "aim_at", self.horizons_s
        )
        guarded("predictor", self.labels[number], self._wrapped[number].start, self._rating)
        self._wrapped[number].expect(self.horizons_s, self._forecast_s)
        if self._route:
            self._tell(number, "preview", self._route)

    def _preview(self, route: Sequence[RouteSegment]) -> None:
        if planned_at_s(route) != self._planned_at_s:
            self._route, self._planned_at_s = route, planned_at_s(route)
            for number, _ in enumerate(self._bare):
                self._tell(number, "preview", route)

    def _forecast_of(self, number: int, time_s: float, plan: Plan) -> Forecast | None:
        self._tell(number, "follow", plan)
        try:
            made = self._wrapped[number].forecast() if self._whole else None
        except FAILURES as error:
            self._raised(time_s, number, error)
            return None
        if made and made.temperature_c.keys() - self.horizons_s:
            self._note_other_horizons(self.labels[number], made)
        is_lost = made is not None and not math.isfinite(sum(made.temperature_c.values()))
        if is_lost and not number and self._replace(time_s, "predictor gave NaN"):
            return None
        return made

    def _tell(self, number: int, method: str, news: object) -> None:
        if call := getattr(self._bare[number], method, None):
            guarded("predictor", self.labels[number], call, news)

    def _raised(self, time_s: float, number: int, error: BaseException) -> None:
        if number or not self._replace(time_s, "predictor raised"):
            label = self.labels[number]
            raise ComponentError(f"predictor {label} raised {describe(error)}") from error

    def _replace(self, time_s: float, diagnosis: str) -> bool:
        """Return whether a supervisor has put another in the acting predictor's place."""
        if self._supervisor is None:
            return False
        self._supervisor.log(
            time_s, diagnosis, "the adaptive predictor, from scratch", of_predictor=True
        )
        if self._supervisor.acts:
            self._bare[0] = ObserverPredictor()
            self._wrapped[0] = WithIntervals(self._bare[0])
            self._start(0)
        return self._supervisor.acts


class Forecasts(Part):
    """Asks the `predictors`, whose state is that part's."""

    inputs, in_bms = (ROUTE, PLAN), True

    def __init__(self, predictors: Predictors, period_s: float) -> None:
        self._predictors, self.period_s = predictors, period_s
        columns = [
            signal
            for shadow in (None, *predictors.labels[1:])
            for horizon_s in predictors.horizons_s
            for signal in forecast_signals(horizon_s, shadow)
        ]
        meaning = "Highest temperature within that time if nothing is done"
        warnings = [
            Signal(warning_column(h), "degC", meaning, Kind.ESTIMATE) for h in predictors.horizons_s
        ]
        self.outputs = (FORECAST, *columns, *warnings)

    def step(self, time_s: float, route: Sequence[RouteSegment], plan: Plan) -> list[Any]:
        forecasts = self._predictors.forecast(time_s, route, plan)
        acting, horizons_s = forecasts[0], self._predictors.horizons_s
        values = [x for each in forecasts for h in horizons_s for x in forecast_values(each, h)]
        warnings_c = [acting.warning_c.get(h, math.nan) if acting else math.nan for h in horizons_s]
        return [acting, *values, *warnings_c]

    def get_state(self) -> None:
        return None

    def set_state(self, state: None) -> None:
        pass
