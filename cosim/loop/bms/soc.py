"""Where the BMS's state of charge comes from."""

import math
from collections.abc import Sequence

from controllers.calibration import Calibration
from controllers.estimators import SocEstimator
from controllers.plain_numbers import as_number
from controllers.protocols import Rating, Sample
from controllers.soc_filter import SensorTolerances, SocFilter
from cosim.foundations.errors import ComponentError
from cosim.foundations.scenario.keys import SensorTable
from cosim.loop.guards import guarded
from cosim.loop.part import Part
from cosim.loop.signals import BMS_SOC, BUILT_IN_SOC, ESTIMATED_SOC, SAMPLE
from plant_models.signals import SOC

# An estimate may overshoot a little. Beyond this it is in other units, or has run away.
_MARGIN_SOC = 0.5


class SocEstimation(Part):
    """The user's estimator acts, if there is one. Ours runs wherever there is a calibration."""

    inputs, in_bms = (SAMPLE,), True

    def __init__(
        self,
        users: SocEstimator | None,
        rating: Rating,
        calibration: Calibration | None,
        sensors: SensorTable,
        start_soc: float,
        period_s: float,
    ) -> None:
        errors = sensors.current_bias_a, sensors.current_gain_error, sensors.voltage_bias_v
        tolerances = SensorTolerances(*map(abs, (sensors.stored_soc_error, *errors)))
        self._ours = SocFilter(tolerances) if calibration else None
        self._users, self.period_s, self.label = users, period_s, type(users).__name__
        self.compiles = not users
        self.outputs = (BMS_SOC, ESTIMATED_SOC, *[BUILT_IN_SOC] * bool(users and self._ours))
        stored_soc = max(0.0, min(1.0, start_soc + sensors.stored_soc_error))
        if self._ours:
            self._ours.start(rating, calibration, stored_soc)
        if users:
            self.held = (users,)
            guarded("SOC estimator", self.label, users.start, rating, calibration, stored_soc)

    def restart_from(self, stored_soc: float) -> float:
        """Before the first reading."""
        assert self._ours
        self._ours.soc = stored_soc
        return stored_soc

    def step(self, time_s: float, sample: Sample) -> tuple[float, ...]:
        ours = [self._ours.observe(sample)] if self._ours else []
        if not self._users:
            return ours[0], ours[0]
        given = guarded("SOC estimator", self.label, self._users.observe, sample)
        soc = guarded("SOC estimator", self.label, as_number, given)
        if not -_MARGIN_SOC <= soc <= 1 + _MARGIN_SOC:
            raise ComponentError(f"SOC estimator {self.label} gave {soc:g}; it must give 0 to 1")
        return soc, soc, *ours

    @property
    def warnings(self) -> Sequence[str]:
        return self._ours.warnings if self._ours and not self._users else ()


class PlantGauge(Part):
    """With nothing to estimate from, the plant's SOC is taken as its own gauge's reading."""

    inputs, outputs = (SOC,), (BMS_SOC, ESTIMATED_SOC)
    compiles = True

    def __init__(self, period_s: float) -> None:
        self.period_s = period_s

    def step(self, time_s: float, soc: float) -> tuple[float, float]:
        return soc, math.nan

    @property
    def warnings(self) -> Sequence[str]:
        return [
            "The BMS has no calibration of this plant, so it has no SOC filter and no charge map "
            "made for it: run `cosim calibrate` on the plant, and name the file as bms.calibration."
        ]
