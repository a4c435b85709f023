import pytest

from cosim.foundations.catalogue import shipped


@pytest.fixture
def summary(shipped_run):
    return lambda *arguments: shipped_run(*arguments).summary


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped("scenario"))
def test_completes_within_the_limit(summary, name):
    assert summary(name)["stop_reason"] == "completed"
    assert summary(name)["kpis"]["peak_temperature_c"] <= 45.5
    assert summary(name)["events"] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hot-highway", "mountain-tow", "fast-charge-trip"])
def test_hot_scenarios_overheat_without_control(summary, name):
    assert summary(name, "none")["kpis"]["peak_temperature_c"] >= 47


@pytest.mark.parametrize("horizon_s", ["20", "60", "300"])
def test_the_forecast_has_skill_where_the_load_lasts_and_loses_little_in_bursts(summary, horizon_s):
    assert summary("mountain-tow")["forecast"][horizon_s]["skill"] > 0.1
    assert summary("hot-highway")["forecast"][horizon_s]["skill"] > -0.05


def test_no_limit_touches_the_mild_commute(summary):
    kpis = summary("mild-commute")["kpis"]
    assert kpis["cooling_wh"] == kpis["heating_wh"] == kpis["unmet_wh"] == 0


@pytest.mark.slow
def test_heating_a_cold_pack_spares_the_friction_brakes(summary):
    heated, unheated = (summary("cold-start", *name)["kpis"] for name in ((), ("none",)))
    assert heated["heating_wh"] > 0
    assert heated["friction_brake_wh"] < 0.8 * unheated["friction_brake_wh"]
