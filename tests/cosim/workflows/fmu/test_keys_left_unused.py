"""An FMU's ports decide which of the scenario's keys reach it."""

import pandas as pd
import pytest

import cosim

SHORT = {"drive__repeat": 1, "drive__until_km": 0.5, "plant__initial_temperature_c": 44.0}
COOLING = {
    "coolant_j_k": 9e4,
    "plate_w_k": 300.0,
    "still_fraction": 0.5,
    "pack_to_air_w_k": 50.0,
    "coolant_to_air_w_k": 40.0,
    "flow_w_k": 100.0,
    "pump_w": 200.0,
    "chiller_w": 2000.0,
    "carnot_fraction": 0.2,
    "max_cop": 1.0,
    "min_coolant_c": 43.0,
    "heater_w": 100.0,
}
COOLANT = "coolant_c += (heat_w - 3000 * cooling) * h / 4e4"


@pytest.fixture
def slots(toy, written):
    ports = "in heat_w, in cooling, par T_init=20, out coolant_c"
    return {
        "plant": lambda: {"fmu__file": toy()},
        "coolant": lambda: {"thermal__file": written(ports, COOLANT, "coolant_c = T_init")},
        "coolant and power": lambda: {
            "thermal__file": written(
                f"{ports}, out power_w", f"{COOLANT}; power_w = 900 * cooling", "coolant_c = T_init"
            )
        },
    }


@pytest.mark.long
@pytest.mark.parametrize("slot", ["plant", "coolant", "coolant and power"])
def test_a_key_of_the_cooling_is_named_exactly_if_it_changes_nothing(hot, slots, slot):
    plain = hot(**SHORT, **slots[slot]())
    for name, value in COOLING.items():
        # The pump must be off for its still fraction to show.
        base = plain.scenario.with_overrides({"controller.name": "none"} if "still" in name else {})
        rows = cosim.run(base).timeseries if "still" in name else plain.timeseries
        changed = cosim.run(base.with_overrides({f"cooling.{name}": value}))
        named = f"cooling.{name}" in changed.summary["unused_keys"]
        assert (name, named) == (name, changed.timeseries.equals(rows))


@pytest.mark.slow
def test_a_new_fmu_is_not_shown_as_worn(hot, toy):
    plain = hot(**SHORT, fmu__file=toy())
    keys = {"plant.initial_soh": 0.7, "plant.spread.capacity": 0.05, "plant.capacity_ah": 500.0}
    worn = cosim.run(plain.scenario.with_overrides(keys))
    assert worn.summary["health"]["soh"] > 0.999
    assert keys.keys() <= worn.summary["unused_keys"].keys()
    pd.testing.assert_series_equal(worn.timeseries["soh"], plain.timeseries["soh"])
