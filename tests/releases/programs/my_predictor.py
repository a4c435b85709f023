from collections import deque

from cosim import Forecast, Rating, Sample


class MyPredictor:
    """Carry on at the rate of the last 120 readings."""

    def start(self, rating: Rating) -> None:
        self.recent: deque[Sample] = deque(maxlen=120)

    def observe(self, sample: Sample) -> None:
        self.recent.append(sample)

    def forecast(self) -> Forecast | None:
        if len(self.recent) < 30:
            return None
        first, last = self.recent[0], self.recent[-1]
        rate_k_s = (last.temperature_c - first.temperature_c) / (last.time_s - first.time_s)
        return Forecast({ahead: last.temperature_c + rate_k_s * ahead for ahead in (20, 60, 300)})
