import math

from cosim import Calibration, Rating, Sample


class MySocEstimator:
    """Count the charge from the SOC that the BMS has stored."""

    def start(self, rating: Rating, calibration: Calibration | None, stored_soc: float) -> None:
        self.capacity_ah = calibration.capacity_ah if calibration else rating.capacity_ah
        self.soc, self.last_s = stored_soc, 0.0

    def observe(self, sample: Sample) -> float:
        hours, self.last_s = (sample.time_s - self.last_s) / 3600, sample.time_s
        if not math.isnan(sample.current_a):  # A dropped reading is NaN.
            self.soc -= hours * sample.current_a / self.capacity_ah
        return self.soc
