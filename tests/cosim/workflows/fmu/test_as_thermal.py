"""A thermal FMU around our cells, our thermal mass around a battery FMU, and all slots at once."""

import json

import c_fmu
import numpy as np
import pandas as pd
import pytest

import cosim

CELLS_J_K = {"fmu__heat_capacity_j_k": 1e5}
INSULATED = {
    "cooling__plate_w_k": 0.0,
    "cooling__pack_to_air_w_k": 1e-9,
    "controller__name": "none",
}
PORTS = "in heat_w, in cooling, par T_init=20, out coolant_c, out power_w"
# 40 kJ/K of coolant, with a chiller of 3 kW that takes 1 kW.
TANK = (
    PORTS,
    "coolant_c += (heat_w - 3000 * cooling) * h / 4e4; power_w = 1000 * cooling",
    "coolant_c = T_init",
)


@pytest.fixture(scope="module")
def native(hot):
    return hot(drive__repeat=5, fmu__in_process=False)


def assert_near(result, native, kelvin=0.1):
    apart_k = (result.timeseries["temperature_c"] - native.timeseries["temperature_c"]).abs()
    assert apart_k.max(skipna=False) < kelvin
    for name in ("energy_wh", "cooling_wh", "heating_wh"):
        assert result.summary["kpis"][name] == pytest.approx(
            native.summary["kpis"][name], rel=0.005
        )


@pytest.mark.slow
@pytest.mark.parametrize("fmi", [2, 3])
def test_our_cells_on_our_exported_circuit_match_the_native_run(hot, cli, native, tmp_path, fmi):
    file = tmp_path / "loop.fmu"
    cli("fmu", "export", "--part=cooling", f"--fmi={fmi}", "--platform=here", "--out", file)
    result = hot(drive__repeat=5, thermal__file=file)
    assert_near(result, native)
    assert result.summary["warnings"] == native.summary["warnings"]


@pytest.mark.slow
def test_so_does_heating(hot, loop):
    cold = {"ambient_c": -10.0, "plant__initial_temperature_c": -10.0}
    assert_near(hot(thermal__file=loop, **cold), hot(**cold))


@pytest.mark.slow
@pytest.mark.parametrize("period_s", [1.0, 4.0])
def test_every_joule_that_the_cells_lose_reaches_the_fmu(hot, written, period_s):
    battery, keys = written(*c_fmu.BATTERY), {"cooling__pack_to_air_w_k": 1e-9, **CELLS_J_K}
    result = hot(
        fmu__file=battery, thermal__file=written(*TANK), thermal__period_s=period_s, **keys
    )
    rows, last = result.timeseries, result.timeseries.iloc[-1]
    stored_j = 1e5 * (last["temperature_c"] - 42) + 4e4 * (last["coolant_c"] - 42)
    assert stored_j == pytest.approx(rows["heat_w"].sum() - 3000 * rows["cooling"].sum())
    assert result.summary["kpis"]["cooling_wh"] == pytest.approx(
        rows["cooling"].sum() / 3.6, rel=0.01
    )


@pytest.mark.slow
def test_an_fmu_that_holds_the_cells_mass_is_given_the_heat_that_they_make(hot, written):
    """With our own cells' heat capacity and no losses, it must warm as they do when insulated."""
    native = hot(**INSULATED)
    with cosim.Session(native.scenario) as session:
        j_k = session._system.plant.cells_j_k
    ports = "in Q_gen[kW], out T_cell[K]=300"
    result = hot(thermal__file=written(ports, f"T_cell += 1e3 * Q_gen * h / {j_k}"), **INSULATED)
    assert native.summary["kpis"]["peak_temperature_c"] > 48
    assert_near(result, native)
    twice = hot(thermal__file=written(ports, f"T_cell += 500 * Q_gen * h / {j_k}"), **INSULATED)
    risen_k = twice.timeseries["temperature_c"].iloc[-1] - 42
    assert 2 * j_k * risen_k == pytest.approx(
        twice.timeseries["heat_to_thermal_w"].sum(), rel=0.005
    )


@pytest.mark.slow
def test_a_step_too_long_for_the_coupling_is_detected(hot, written):
    light = written(PORTS, "coolant_c += (heat_w - 30 * cooling) * h / 100", TANK[2])
    with pytest.raises(cosim.InputError, match=r"too long for this coupling.* 3 times"):
        hot(thermal__file=light, cooling__plate_w_k=300.0)
    for period_s, warned in ((2.0, False), (30.0, True)):
        result = hot(thermal__file=written(*TANK), thermal__period_s=period_s)
        assert ("is too long for mine.fmu" in " ".join(result.summary["warnings"])) == warned


@pytest.mark.slow
def test_kelvin_and_a_reversed_heat_are_found(hot, written):
    step = "T_coolant += (-Qdot - 3000 * cooling) * h / 4e4; power_w = 1000 * cooling"
    ports = "in Qdot, in cooling, par T_init=293, out T_coolant, out power_w"
    result = hot(thermal__file=written(ports, step, "T_coolant = T_init"))
    assert_near(result, hot(thermal__file=written(*TANK)), kelvin=1e-6)
    assert "heat cooled it" in " ".join(result.summary["warnings"])


def test_a_pack_with_its_own_temperature_takes_no_thermal_fmu(hot, toy, loop):
    with pytest.raises(cosim.InputError, match="its own temperature"):
        hot(fmu__file=toy(), thermal__file=loop)


def true_heat_w(rows):
    soc = rows["soc"]
    return rows["current_a"] * (96 * (3.3 + 0.5 * soc + 0.3 * soc**2) - rows["voltage_v"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("port", "more", "source"),
    [
        ("", "", "rest voltages"),
        (", out OCV", "OCV = rest", "overvoltage"),
        (", out Q_loss[kW]", "Q_loss = I_batt * (rest - V_batt) / 1e3", "own heat"),
        (", out heat", "heat = I_batt * (V_batt - rest)", "own heat"),
        (", out T_out", "T_out = T_cell", "rest voltages"),
    ],
)
def test_an_electrical_battery_is_warmed_by_its_losses(hot, written, port, more, source):
    ports, step, start = c_fmu.BATTERY
    result = hot(
        fmu__file=written(ports + port, f"{step}; {more}", start), **INSULATED, **CELLS_J_K
    )
    rows = result.timeseries
    assert rows["temperature_c"].iloc[-1] - 42 == pytest.approx(
        true_heat_w(rows).sum() / 1e5, rel=0.01
    )
    assert source in " ".join(result.summary["notes"])
    assert result.summary["forecast"]["60"]["eta_pred"] > 50


@pytest.mark.slow
@pytest.mark.parametrize("offset", ["273.15", "0"])
def test_it_is_given_our_temperature_on_its_own_scale(hot, written, offset):
    ports, step, start = c_fmu.BATTERY
    fmu = written(ports, step.replace("273.15", offset).replace("0.05 *", "0 *"), start)
    rows = hot(fmu__file=fmu).timeseries
    loaded = rows[rows["current_a"] > 50]
    kelvin = rows["temperature_c"].shift()[loaded.index] + 273.15
    ohm = true_heat_w(loaded) / loaded["current_a"] ** 2
    assert ohm.to_numpy() == pytest.approx(0.1 * np.exp(2000 * (1 / kelvin - 1 / 298.15)))
    assert rows["temperature_c"].min() < 40.5


@pytest.fixture
def three(cli, written, tmp_path):
    """Runs a battery, a controller and a tank, with a fault in one of them after 200 s."""

    def run(faulty="", fault="", *more):
        sources = {"fmu": c_fmu.BATTERY, "controller": c_fmu.THERMOSTAT, "thermal": TANK}
        flags = ["--set=controller.period_s=2", "--set=thermal.period_s=3", "--set=fmu.timeout_s=2"]
        for slot, (ports, step, *start) in sources.items():
            # The probes end sooner, or take longer steps.
            step += f'; if (t > 200 && h < 9) {{ SAY("In trouble."); {fault}; }}' * (slot == faulty)
            flags += [f"--{slot}", written(ports, step, *start, name=f"my-{slot}")]
        return cli("run", "--set=drive.repeat=2", *flags, *more, "--out", tmp_path)

    return run


@pytest.mark.slow
def test_three_fmus_run_together_each_at_its_own_period(three, tmp_path):
    done = three()
    assert done.status == 0, done.err
    rows = pd.read_csv(tmp_path / "timeseries.csv", index_col="time_s")
    summary = json.loads((tmp_path / "summary.json").read_bytes())
    for column, phases in (("soc", set(range(6))), ("coolant_c", {0, 3})):
        assert set(rows.index[rows[column].diff().abs() > 0] % 6) == phases
    assert set(rows.index[rows["cooling"].diff().abs() > 0] % 2) == {1}
    assert 33 < rows["temperature_c"].iloc[-1] < 39
    assert summary["forecast"]["60"]["eta_pred"] > 80
    wiring = {each["file"]: each["period_s"] for each in summary["wiring"]}
    assert wiring == {"my-controller.fmu": 2, "my-fmu.fmu": 1, "my-thermal.fmu": 3}
    assert "What was wired to what" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("slot", ["fmu", "controller", "thermal"])
@pytest.mark.parametrize(("fault", "said"), [("CRASH", "crashed"), ("HANG", "hung")])
def test_a_failure_in_any_slot_names_that_fmu_and_saves_the_rest(
    three, tmp_path, slot, fault, said
):
    done = three(slot, fault, "--no-report")
    assert done.status == 1
    assert f"my-{slot}.fmu: the FMU {said}" in done.err
    assert "In trouble." in done.err
    assert "Traceback" not in done.err
    assert 200 <= pd.read_csv(tmp_path / "timeseries.csv")["time_s"].iloc[-1] <= 204
