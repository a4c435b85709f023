"""A controller for making training data."""

import numpy as np

from controllers.policies.thermostat import Thermostat
from controllers.protocols import Command, Observation


class Explorer:
    """Holds random commands for random times, so that each command's effect shows in the data."""

    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._until_s, self._command = 0.0, Command()
        self._guard = Thermostat(on_margin_k=0.0, derate_margin_k=0.0)

    def decide(self, seen: Observation) -> Command:
        random = self._random
        if seen.time_s >= self._until_s:
            self._until_s = seen.time_s + random.uniform(120, 900)
            self._command = Command(
                cooling=float(random.choice([0.0, random.uniform(), 1.0])),
                derate=float(random.choice([1.0, 1.0, random.uniform(0.1, 0.6)])),
            )
        guard = self._guard.decide(seen)
        return guard if guard.cooling or guard.heating else self._command
