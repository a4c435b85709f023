"""What a classical regressor is fitted to."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from controllers.temperature.channels import Floats, Singles


@dataclass(frozen=True, slots=True)
class Problem:
    """Scaled training rows in random order, and validation rows."""

    x: Singles
    y: Floats
    check_x: Singles
    check_y: Floats
    seed: int

    def best_of(self, fitted: Iterable[Any]) -> Any:
        return min(fitted, key=lambda one: np.mean((one.predict(self.check_x) - self.check_y) ** 2))
