import math

import numpy as np
import pytest

from controllers.protocols import Command, Rating, Sample
from controllers.temperature.channels import ChannelTracker
from controllers.temperature.channels.heat_flows import HEAT_FLOWS

RATING = Rating(100.0, 360.0, 108_000.0, 96)


def newest_row(samples):
    tracker = ChannelTracker(HEAT_FLOWS, RATING)
    for sample in samples:
        tracker.observe(sample)
    return dict(zip(HEAT_FLOWS, tracker.row(), strict=True))


def test_the_ohmic_heat_is_that_of_a_resistor():
    amps = np.random.default_rng(0).uniform(-100, 200, 200)
    row = newest_row(Sample(t, 370 - 0.15 * a, a, 25.0) for t, a in enumerate(amps))
    assert row["ohmic_w_per_ah"] * 96 * 100 == pytest.approx(0.15 * amps[-1] ** 2, rel=1e-3)


@pytest.mark.parametrize(("later_c", "crossing_k"), [(31.0, -0.5), (29.0, 0.5), (30.5, -0.25)])
def test_a_change_of_reading_marks_the_level_passed_and_restarts_the_means(later_c, crossing_k):
    cooled = Command(cooling=0.5)
    row = newest_row(Sample(t, 360, 0, 30.0 if t < 100 else later_c, cooled) for t in range(401))
    assert row["crossing_k"] == crossing_k
    assert row["time_since_change"] == pytest.approx(1 - math.exp(-1))
    assert row["cooling_since_change"] == pytest.approx(0.5 * (1 - math.exp(-1)))


def test_voltage_current_and_temperature_are_enough_even_after_a_lost_reading():
    row = newest_row(Sample(t, 360, 10, c) for t, c in enumerate([30.0, math.nan, 30.0]))
    assert np.isfinite([*row.values()]).all()
    assert (row["has_coolant"], row["crossing_k"]) == (0, 0)
