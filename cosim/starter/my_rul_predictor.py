from cosim import Rating, Usage


class MyRulPredictor:
    """A new pack lasts `cycles_at_25_c`, and half as long for each `halving_k` warmer."""

    def __init__(self, cycles_at_25_c: float = 1500.0, halving_k: float = 20.0) -> None:
        self.cycles_at_25_c, self.halving_k = cycles_at_25_c, halving_k

    def start(self, rating: Rating, end_of_life: float) -> None:
        self.end_of_life = end_of_life
        self.hours = self.degree_hours = 0.0

    def predict(self, usage: Usage, soh: float) -> tuple[float, float, float]:
        for interval in usage.intervals:
            self.hours += usage.repeats * interval.hours
            self.degree_hours += usage.repeats * interval.hours * interval.temperature_c
        warmer_k = self.degree_hours / self.hours - 25
        share_left = max(soh - self.end_of_life, 0.0) / (1 - self.end_of_life)
        cycles = share_left * self.cycles_at_25_c * 0.5 ** (warmer_k / self.halving_k)
        return cycles, 0.7 * cycles, 1.4 * cycles  # The forecast, and its 90 % interval.
