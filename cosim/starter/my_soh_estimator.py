from cosim import Rating, Usage


class MySohEstimator:
    """Take off a fixed share of the capacity for each cycle."""

    def __init__(self, fade_per_cycle: float = 0.0002) -> None:
        self.fade_per_cycle = fade_per_cycle

    def start(self, rating: Rating, stored_soh: float) -> None:
        self.soh = stored_soh

    def update(self, usage: Usage) -> float:
        self.soh *= 1 - self.fade_per_cycle * usage.cycles * usage.repeats
        return self.soh
