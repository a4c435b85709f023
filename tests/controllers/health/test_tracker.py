"""The tracker on a cell whose fade is known in closed form."""

import numpy as np
import pytest
from scipy.integrate import quad

from controllers.estimators import Interval, Rest, Usage
from controllers.health.onboard.calibrated import load_life_models
from controllers.health.onboard.gauge import OcvCurves
from controllers.health.onboard.stress import Ageing
from controllers.health.onboard.tracker import LifeTracker

SOCS = np.linspace(0, 1, 11)
DAY = [Interval(1.0, 25.0, 3.7, 0.5, 0.25, 0.5, 0.9, 0.4), Interval(8.0, 25.0, 3.6)]


def daily_fade(faded, knee):
    return 5e-6 / (faded + 0.005) + knee * 0.02 * faded**3


@pytest.mark.parametrize("knee", [0.3, 1.0, 2.0])
def test_it_learns_how_much_of_a_foreseen_knee_comes(knee):
    curves_v = np.tile(3.2 + SOCS, (2, 1))
    gauge = OcvCurves(np.array([0.5, 1.1]), SOCS, curves_v, 0 * curves_v, 1.0, 2e-4, 0, 0.003, 0)
    model = Ageing(lambda _, faded: daily_fade(faded, 1.0), 0.2)
    tracker = LifeTracker(load_life_models(None), model, gauge, "stress", 0.8)
    memory, faded = tracker.start(1.0), 0.0
    while faded < 0.15:
        for half in range(2):
            for _ in range(50):
                faded += daily_fade(faded, knee) / 10
            if half == 0:
                rests = Rest(4.1, 25.0, 0.0, 3e4), Rest(4.1 - 0.5 / (1 - faded), 25.0, 0.5, 28800)
        tracker.learn(memory, Usage(DAY, rests, 10))
    health = tracker.health(memory)
    left_days, _ = quad(lambda each: 1 / daily_fade(each, knee), faded, 0.2)
    left_cycles = left_days * Usage(DAY).cycles
    assert health.rul_cycles == pytest.approx(left_cycles, rel=0.1)
    assert health.rul_interval_cycles[0] < left_cycles < health.rul_interval_cycles[1]
