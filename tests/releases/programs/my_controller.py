from cosim import Command, Observation


class MyController:
    """Cool when the forecast for a minute ahead nears the limit, and derate past it."""

    def __init__(self, margin_k: float = 5.0) -> None:
        self.margin_k = margin_k

    def decide(self, seen: Observation) -> Command:
        expected_c = seen.forecast.temperature_c[60] if seen.forecast else seen.temperature_c
        return Command(
            cooling=float(expected_c > seen.limit_c - self.margin_k),
            derate=0.2 if expected_c > seen.limit_c else 1.0,
        )
