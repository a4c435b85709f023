import gymnasium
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


def test_a_loop_that_watches_only_terminated_ends_with_the_whole_cost(scenario, cycle_file):
    env = BatteryEnv(scenario(drive__cycle=cycle_file(range(20)), ambient_c=40.0))
    env.reset(seed=0)
    total, cooling_wh, ended = 0.0, 0.0, False
    while not ended:
        _, reward, ended, _, step_kpis = env.step([1.0, 1.0, 0.0])
        total, cooling_wh = total + reward, cooling_wh + step_kpis["cooling_wh"]
    kpis = env.session.result().summary["kpis"]
    assert (reward, kpis["duration_s"]) == (0, 19)
    assert total == pytest.approx(-env.scenario.cost.of(kpis))
    assert cooling_wh == pytest.approx(kpis["cooling_wh"])
    assert cooling_wh > 0


def test_an_episode_that_is_over_at_its_reset_terminates_at_once(scenario):
    needless_charge = {"repeat": 0, "then": [{"charge_to_soc": 0.5}]}
    env = BatteryEnv(scenario(drive=needless_charge, plant__initial_soc=0.8))
    first, _ = env.reset(seed=0)
    assert env.session.done
    seen, *outcome, _ = env.step([1.0, 1.0, 0.0])
    assert (outcome, list(seen)) == ([0, True, False], list(first))


def test_gymnasium_makes_it_with_a_render_mode_of_none(scenario):
    spec = gymnasium.envs.registration.EnvSpec("Battery-v0", "cosim.gym:BatteryEnv")
    env = gymnasium.make(spec, scenario=scenario(), render_mode=None)
    assert env.reset(seed=0)[0] in env.observation_space
