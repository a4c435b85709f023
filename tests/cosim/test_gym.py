import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from cosim.gym import BatteryEnv


def test_passes_gymnasiums_checker(scenario):
    check_env(BatteryEnv(scenario()), skip_render_check=True)


def test_the_rewards_add_up_to_the_cost_of_the_run(scenario):
    env = BatteryEnv(scenario(ambient_c=46.0, controller__period_s=7.0))
    env.reset(seed=3)
    total, ended = 0.0, False
    while not ended:
        _, reward, terminated, ended, _ = env.step(np.array([0.5, 0.3, 0.0], dtype=np.float32))
        assert not terminated
        total += reward
    assert total == pytest.approx(-env.scenario.cost.of(env.session.result().summary["kpis"]))
    assert total < -100


def test_an_empty_pack_terminates_an_episode_and_does_not_truncate_it(scenario):
    env = BatteryEnv(scenario(plant__initial_soc=0.03))
    env.reset(seed=0)
    while not any(flags := env.step(np.array([0.0, 1.0, 0.0], dtype=np.float32))[2:4]):
        pass
    assert flags == (True, False)
