"""RAW, bias and Poly2: corrections of a model's output, one polynomial for each horizon."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controllers.temperature.channels import Floats

# How many polynomial terms each method fits.
METHODS = {"raw": 0, "bias": 1, "poly2": 3}


@dataclass(frozen=True, slots=True)
class Calibration:
    """Adds a + b·x + c·x² to the output x. Beyond the fitted range the addition stays level."""

    terms: Floats  # (a, b, c) × horizon
    limits: Floats  # (lowest, highest) × horizon

    @classmethod
    def fit(cls, method: str, output: Floats, wanted: Floats) -> "Calibration":
        terms = np.zeros((3, output.shape[1]))
        count = METHODS[method]
        for horizon, (x, y) in enumerate(zip(output.T, wanted.T, strict=True)):
            if count:
                powers = np.vander(x, count, increasing=True)
                terms[:count, horizon] = np.linalg.lstsq(powers, y - x)[0]
        return cls(terms, np.array([output.min(axis=0), output.max(axis=0)]))

    def apply(self, output: Floats) -> Floats:
        x = np.minimum(np.maximum(output, self.limits[0]), self.limits[1])
        corrected: Floats = output + self.terms[0] + x * (self.terms[1] + x * self.terms[2])
        return corrected


def cross_fitted_errors(
    method: str, output: Floats, wanted: Floats, first_half: NDArray[np.bool_]
) -> Floats:
    """Each half's errors under a fit to the other; on its own data more terms would always win."""
    errors = np.empty_like(output)
    for half in (first_half, ~first_half):
        fitted = Calibration.fit(method, output[~half], wanted[~half])
        errors[half] = wanted[half] - fitted.apply(output[half])
    return errors
