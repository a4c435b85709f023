import numpy as np
import pytest

import cosim
from cosim.workflows.health.pack_state import estimate_pack_state


def test_like_groups_are_the_plain_pack(scenario):
    plain = cosim.run(scenario()).timeseries
    grouped = cosim.run(scenario(plant__groups=[{}, {}], cooling__flow_w_k=1e9)).timeseries
    for column in ("voltage_v", "temperature_c", "soc"):
        np.testing.assert_allclose(grouped[column], plain[column], rtol=2e-4)


@pytest.mark.slow
def test_the_weakest_group_ends_the_drive(scenario):
    keys = {"drive__repeat": 9, "plant__initial_soc": 0.25}
    even = cosim.run(scenario(**keys))
    weak = cosim.run(scenario(plant__groups=[{}, {"capacity": 0.6}], **keys))
    assert weak.summary["kpis"]["distance_km"] < 0.75 * even.summary["kpis"]["distance_km"]
    last = weak.timeseries.iloc[-1]
    assert last["group_2_soc"] < 0.05 < 0.09 < last["group_1_soc"]


def test_the_last_group_on_the_coolant_path_is_hottest_and_is_what_is_sensed(scenario):
    keys = {"ambient_c": 42.0, "cooling__flow_w_k": 200.0, "controller__name": "thermostat"}
    last = cosim.run(scenario(plant__groups=[{}, {}, {}], **keys)).timeseries.iloc[-1]
    first_c, second_c, third_c = (last[f"group_{n}_temperature_c"] for n in (1, 2, 3))
    assert first_c + 0.1 < second_c < third_c == last["temperature_c"]
    assert abs(last["measured_temperature_c"] - third_c) < 0.1


@pytest.mark.slow
def test_the_pack_state_is_scored_against_the_truth(scenario, tmp_path):
    groups = [{"soh": 0.98}, {"soh": 0.97}, {"soh": 0.75}, {"soh": 0.74}]
    result = cosim.run(scenario(plant__groups=groups))
    state = result.summary["pack_state"]
    assert state["actual"] == {"good": 2, "moderate": 0, "bad": 2}
    assert sum(state["estimated"].values()) == 4
    result.save(tmp_path / "out")
    assert (tmp_path / "out" / "plots" / "spread.png").is_file()


def test_high_resistance_does_not_pass_for_lost_capacity():
    state = estimate_pack_state(cosim.Scenario.load("worn-pack"))
    assert state["estimated"] == state["actual"] == {"good": 2, "moderate": 2, "bad": 0}
