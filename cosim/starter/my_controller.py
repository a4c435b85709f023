from cosim import Command, Observation, Rule

# Once cooling has started it runs for this much more, so that it does not chatter.
HYSTERESIS_K = 1.0


class MyController:
    """Cool when the temperature nears the limit, and derate if the forecast passes it."""

    def __init__(self, margin_k: float = 5.0) -> None:
        self.margin_k = margin_k

    def decide(self, seen: Observation) -> Command:
        threshold_c = seen.limit_c - self.margin_k - HYSTERESIS_K * seen.last_command.cooling
        expected_c = seen.forecast.temperature_c[60] if seen.forecast else seen.temperature_c
        return Command(
            cooling=float(seen.temperature_c > threshold_c),
            derate=0.2 if expected_c > seen.limit_c else 1.0,
        )

    def plan(self, seen: Observation) -> list[tuple[float, Rule]]:
        """Optional. Without it, the forecast assumes that the last command holds for ever."""
        rule = Rule(cool_above_c=seen.limit_c - self.margin_k, cool_hysteresis_k=HYSTERESIS_K)
        return [(seen.time_s, rule)]
