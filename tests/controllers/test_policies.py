import numpy as np
import pytest

from controllers.policies.predictive import Predictive
from controllers.policies.thermostat import Thermostat
from controllers.protocols import Command, Forecast, Observation, Rating


def commands(policy, temperatures_c, forecast=None):
    given = [Command()]
    for second, celsius in enumerate(temperatures_c):
        seen = Observation(second, 350, 0, celsius, given[-1], forecast, Rating(100, 350, 1e5), 45)
        given.append(policy.decide(seen))
    return given[1:]


def test_thermostat_switches_with_hysteresis():
    given = commands(Thermostat(), [37, 38.5, 36, 34.9, 37])
    assert [command.cooling for command in given] == [0, 1, 1, 0, 0]


def test_thermostat_derates_only_near_the_limit():
    assert [c.derate for c in commands(Thermostat(), [43, 46])] == pytest.approx([1, 0.03])


def test_heater_runs_in_the_cold_with_hysteresis():
    assert [c.heating for c in commands(Thermostat(), [13, 11, 14, 16])] == [0, 1, 1, 0]


def test_predictive_cools_on_a_distant_warning_and_derates_on_a_near_one():
    distant = commands(Predictive(), [35] * 60, Forecast({20: 35, 60: 36, 300: 46}))[-1]
    assert (distant.cooling, distant.derate) == (1, 1)
    assert commands(Predictive(), [35] * 60, Forecast({20: 40, 60: 46, 300: 50}))[-1].derate < 0.1
    assert commands(Predictive(), [35] * 60)[-1] == Command()


def test_predictive_limits_its_rates():
    given = commands(Predictive(), [50] * 40 + [20] * 60)
    assert np.abs(np.diff([command.cooling for command in given])).max() == pytest.approx(0.05)
    changes = np.diff([command.derate for command in given])
    assert (changes.min(), changes.max()) == pytest.approx((-0.1, 0.02))


def test_predictive_does_not_chatter_on_noise():
    noise_k = 0.1 * (-1) ** np.arange(100)
    assert all(command.cooling for command in commands(Predictive(), 41 + noise_k)[3:])
    assert len({c.derate for c in commands(Predictive(), 44.6 + 0.5 * noise_k)[20:]}) == 1
