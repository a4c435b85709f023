import numpy as np
import pytest

from plant_models.lag import lagged


@pytest.mark.parametrize("tau_s", [0.01, 1.0, 30.0, 1e5])
@pytest.mark.parametrize("steps", [1, 2, 3000])
def test_a_lag_equals_its_recurrence_over_uneven_steps(tau_s, steps):
    random = np.random.default_rng(0)
    target, step_s = random.normal(size=(steps, 2)), random.choice([0, 0.1, 2, 9000], steps)
    expected = [np.array([1.0, -2.0])]
    for held, each_s in zip(target[1:], step_s[1:], strict=True):
        expected.append(held + (expected[-1] - held) * np.exp(-each_s / tau_s))
    assert lagged(target, step_s, tau_s, expected[0]) == pytest.approx(
        np.array(expected), abs=1e-11
    )
